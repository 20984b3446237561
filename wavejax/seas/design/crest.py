"""A crest of a given height at the origin, at whatever order the surface is measured.

A NewWave is scaled and shifted until the surface at the origin peaks at that height at `crest_time`. If the
wave breaks first, the status is `breaking`. At full order the sea is run both ways from 2 periods before the
crest, so a wave that breaks earlier loses its energy backwards in time.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree

from wavejax.core.types import Scalar
from wavejax.numerics.newton import dense_solve, implicit
from wavejax.seas.design.components import LinearSea

Measure = Callable[[LinearSea, Any], tuple[Scalar, Scalar]]
"""The surface at the crest's place and time, and its rate of rise, from the waves and other arguments."""

_MOST_TRIALS = 14
_LONGEST_STEP = 0.35
"""Of the crest. A longer one may land among breaking waves, where the surface tells nothing."""


def _linear_sizes(waves: LinearSea, crest: Scalar, time: Scalar) -> Float[Array, "2"]:
    heights = waves.at_origin(time)
    return jnp.stack([crest - heights.real.sum(), -heights.imag @ waves.cycles * waves.peak_period])


def with_linear_crest(waves: LinearSea, crest: Scalar, time: Scalar) -> LinearSea:
    return waves.with_new_wave(_linear_sizes(waves, crest, time), time)


def with_crest(
    waves: LinearSea, crest: Scalar, time: Scalar, measure: Measure, args: PyTree, tolerance: float
) -> tuple[LinearSea, Bool[Array, ""]]:
    """The waves for which `measure` finds this crest, and whether it does, within `tolerance` of its height.

    Broyden's (1965) method scales and shifts the NewWave, starting from linear theory's slopes: each trial
    is a run of the sea, and its derivatives would cost two more.
    """

    def residual(sizes: Array, given: tuple) -> Array:
        waves, crest, time, args = given
        height, rise = measure(waves.with_new_wave(sizes * crest, time), args)
        return jnp.stack([height - crest, rise * waves.peak_period / (2 * jnp.pi)]) / crest

    given = waves, crest, time, args
    fixed = lax.stop_gradient(given)

    def trial(before: tuple) -> tuple:
        sizes, miss, slopes, change, count = before
        new = residual(sizes + change, fixed)
        slopes += (count > 0) * jnp.outer(new - miss - slopes @ change, change) / (change @ change + 1e-300)
        (a, b), (c, d) = slopes
        following = -jnp.stack([d * new[0] - b * new[1], a * new[1] - c * new[0]]) / (a * d - b * c)
        following /= jnp.maximum(1, jnp.linalg.norm(following) / _LONGEST_STEP)
        return sizes + change, new, slopes, following, count + 1

    def unfinished(state: tuple) -> Array:
        return (abs(state[1]).max() > tolerance) & (state[-1] < _MOST_TRIALS)

    # Bound waves add to a crest, by about its steepness.
    steepness = 2 * jnp.pi * waves.layout.stretch / fixed[0].unit * fixed[1]
    guess = _linear_sizes(fixed[0], fixed[1] / (1 + steepness), fixed[2]) / fixed[1]
    first = guess, jnp.ones(2), jnp.eye(2) * (1 + steepness), jnp.zeros(2), 0
    sizes, miss, *_ = lax.while_loop(unfinished, trial, first)
    sizes = implicit(residual, partial(dense_solve, residual), sizes, given)
    return waves.with_new_wave(sizes * crest, time), abs(miss).max() <= tolerance
