"""Follows the short-crested waves of one depth, angle and period from the lowest to the largest.

The method is pseudo-arclength continuation in the plane of the height and `A_c`, so either may turn back.
A resonance breaks the branch and bends its two ends away, which shows as a sudden rise in the error; the
next wave is then sought farther on, beyond the gap.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from wavejax.core.programs import jit
from wavejax.core.types import Scalar
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.theories.short_crested.checks import as_wave
from wavejax.theories.short_crested.continuation import JUMP, correct, first_stride
from wavejax.theories.short_crested.equations import ScaledCase, System, Target, Vector

_LONGEST_STRIDE = 0.05
_STRIDES = (1.0, 2.0, 3.0, 0.5, 4.5, 0.2)
_LEAPS = (1.5, 2.5, 4.0)
_SUDDEN = 6.0
"""The growth of the error in one stride that betrays a resonance."""
_NEGLIGIBLE = 1e-6
_MOST_STEPS = 250


class _Point(NamedTuple):
    x: np.ndarray
    place: np.ndarray
    """The scaled height and `A_c`."""
    direction: np.ndarray
    slope: np.ndarray
    """The change of `x` over a unit distance in that direction."""
    stride: float
    """The distance to go next."""
    error: float
    wave: ShortCrestedWave | None = None


@partial(jit, static_argnums=0)
def _attempt(
    system: System, guess: Vector, problem: ScaledCase, tolerance: Scalar
) -> tuple[Vector, ShortCrestedWave, Array]:
    x, converged = correct(system, guess, problem)
    wave = as_wave(system, x, problem, tolerance)
    return x, wave, converged & wave.ok & (jnp.abs(system.split(x - guess)[2]).max() < JUMP)


@dataclass(frozen=True)
class _Walker:
    system: System
    problem: ScaledCase
    tolerance: Scalar
    longest: float

    def reach(self, start: _Point, distance: float) -> _Point | None:
        """The wave that far ahead of `start`, if there is one that meets the tolerance."""
        height, acceleration = start.direction
        target = Target(height, acceleration, start.direction @ start.place + distance)
        problem = self.problem._replace(target=target)
        x, wave, found = jax.device_get(
            _attempt(self.system, start.x + distance * start.slope, problem, self.tolerance)
        )
        if not found:
            return None
        place = np.array([wave.height * float(problem.wavenumber) / 2, wave.crest_acceleration])
        gone = float(np.linalg.norm(place - start.place))
        secants = (place - start.place) / gone, (x - start.x) / gone
        return _Point(
            x, place, *secants, min(1.5 * gone, self.longest), max(*wave.errors, wave.spectral_tail), wave
        )

    def step(self, last: _Point) -> _Point | None:
        """The next wave: the first whose error has not shot up, or else the best."""
        found = []
        for point in filter(None, (self.reach(last, last.stride * factor) for factor in _STRIDES)):
            found.append(point)
            if point.error <= max(_SUDDEN * last.error, _NEGLIGIBLE):
                break
        return min(found, key=lambda point: point.error, default=None)

    def escape(self, path: list[_Point]) -> list[_Point] | None:
        """Back out of a dead end, and leap to a wave that is both higher and better than its last."""
        highest = max(point.place[0] for point in path)
        for kept, factor in product(range(len(path) - 2, 0, -2)[:6], _LEAPS):
            point = self.reach(path[kept - 1], self.longest * factor)
            if point and point.place[0] > highest and point.error < path[-1].error / 2:
                return [*path[:kept], point]
        return None


def follow_branch(system: System, problem: ScaledCase, tolerance: Scalar) -> list[ShortCrestedWave]:
    """The waves along the branch, all of which meet the tolerance."""
    tanh = float(np.tanh(problem.geometry().kd))
    walker = _Walker(system, problem, tolerance, _LONGEST_STRIDE * tanh)
    direction = np.array([1, tanh]) / np.hypot(1, tanh)
    slope, stride = (
        np.asarray(system.steepening()) * direction[0],
        min(walker.longest, float(first_stride(problem))),
    )
    path = [_Point(np.asarray(system.linear_wave(problem)), np.zeros(2), direction, slope, stride, 0.0)]
    for _ in range(_MOST_STEPS):
        last, farthest = path[-1], max(point.place.sum() for point in path)
        alive = last.stride > farthest / 500 and last.place.sum() >= 0.9 * farthest
        if alive and (point := walker.step(last)):
            path.append(point)
        elif rerouted := walker.escape(path):
            path = rerouted
        else:
            break
    return [point.wave for point in path if point.wave]
