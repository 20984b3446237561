"""The fields of a sea fitted to first or second order."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from wavejax.core.inputs import checked
from wavejax.core.programs import jit
from wavejax.core.status import is_concrete, warn
from wavejax.core.types import PerWave, Points, Scalar
from wavejax.fields.blocks import blockwise, like
from wavejax.fields.field import Place, Vectors, in_water, surface_at
from wavejax.fitting.gauges import ramp
from wavejax.fitting.sea.clock import PADDING, GridClock
from wavejax.fitting.sea.result import SeaFit
from wavejax.linear.dispersion import response
from wavejax.numerics.lanes import over_points
from wavejax.numerics.splines import spline
from wavejax.seas.second_order import Components

_PASSING_GRACE = 0.5
"""In peak periods: how long before or after its samples a group may have passed a gauge and be known."""


class SpectralFit(SeaFit):
    """Free waves and their bound ones on a slow level. At a gauge, the surface passes through the samples.

    The grids of the gauges are laid end to end. All hold the same waves, and a point uses the nearest.
    """

    _waves: Components
    _clock: GridClock
    _start: PerWave
    _end: PerWave
    _slow: Float[Array, "*batch steps"]
    """Spline of what lies below the band and is not bound to the waves: tide, and free long waves."""
    _record: tuple[Float[Array, "*batch all_steps"], Float[Array, "*batch samples"]] | None
    """Spline of the measured surface about the level, and what each sample differs from it by."""
    _group_velocities: Float[Array, "*batch trains"]
    """At the peak, over the ground."""
    _shortest: PerWave
    """The wavenumber at the top of the band."""
    _skin: PerWave
    """How far above the surface a point is still wet."""

    _TIMES = ("_clock", "_span", "_start", "_end")

    @property
    def order(self) -> int:
        return self._waves.order

    @property
    def start(self) -> PerWave:
        return self._start

    @property
    def end(self) -> PerWave:
        return self._end

    def covers(self, x: ArrayLike, t: ArrayLike = 0.0) -> Bool[Array, "*points"]:
        """Whether the sea is known at `(x, t)`. Elsewhere the fields are NaN."""
        return blockwise(_covers, self, self._place_quietly(t, x=x))

    def level(self, t: ArrayLike = 0.0) -> Points:
        """The slow rise and fall that the waves ride on, in m: tide, drift and free long waves."""
        first = np.asarray(self.x).flat[0] if is_concrete(self.x) else self.x[..., 0]
        return blockwise(_known_level, self, self._place(t, x=first))

    def _evaluate_surface(self, **coordinates: ArrayLike) -> Points:
        return blockwise(surface_at, self, self._place(**coordinates))

    def _evaluate(self, method: str, extrapolate: bool, **coordinates: ArrayLike) -> Array:
        """The surface is a program of its own, so that it is compiled once for all the fields."""
        at = self._place(**coordinates)
        surface = blockwise(surface_at, self, at._replace(z=None))
        at = at._replace(z=surface if at.z is None else at.z, surface=surface)
        return blockwise(partial(in_water, method, extrapolate), self, at)

    def _evaluate_pressure(self, density: ArrayLike, extrapolate: bool, **coordinates: ArrayLike) -> Points:
        density = checked("density", density, self.depth.dtype)
        over_density = self._evaluate("_pressure", extrapolate, **coordinates)
        if is_concrete(density, over_density):
            return like(over_density, density * np.asarray(over_density))
        with jax.numpy_rank_promotion("allow"):
            return density * over_density

    @property
    def _like_time(self) -> Array:
        return self._clock.start

    @property
    def _wet_margin(self) -> PerWave:
        return self._skin

    def _warn_outside(self, x: np.ndarray, t: np.ndarray) -> None:
        (start, step, samples, _), gauges = jax.device_get((self._clock, self.x))
        ends = samples.reshape(len(gauges), -1)[:, [0, -1]] % len(self._slow)
        first, last = start + (np.array([ends[:, 0].max(), ends[:, 1].min()]) - PADDING) * step
        if t.min() < first - step or t.max() > last + step:
            warn(f"the record runs from t = {first:.12g} to {last:.12g} s; outside it the sea is NaN")
        else:
            self._warn_outside_span(t)
        if abs(np.unique(x)[:, None] - gauges).min(axis=1).max() > (reach := float(self.reach)):
            near = f"the gauge at x = {gauges[0]:g} m" if len(gauges) == 1 else "the gauges"
            warn(f"the record tells of the sea within {reach:.3g} m of {near}; beyond it is NaN")

    def _from_gauge(self, x: Points) -> tuple[Points, Any]:
        """The distance from the nearest gauge, and the step at which that gauge's grid starts."""
        if len(self.x) == 1:
            return x - self.x[0], 0
        nearest = jnp.argmin(abs(x[..., None] - self.x), axis=-1)
        return x - self.x[nearest], nearest * len(self._slow)

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        clock, (x, _) = self._clock, self._from_gauge(at.x)
        starts = len(self._slow) * np.arange(len(self.x))

        def sampled(t: Points, grace: Scalar | float) -> Bool[Array, "*points"]:
            return clock.covers(clock.position(t)[..., None] + starts, grace).all(axis=-1)

        # The waves at x passed the gauge earlier or later, at the speed of their groups.
        passing = at.t[..., None] - x[..., None] / self._group_velocities
        passed = sampled(passing, _PASSING_GRACE * self.peak_period / clock.step).all(axis=-1)
        return sampled(at.t, 1.0) & passed & (abs(x) <= self.reach) & self._in_span(at.t)

    def _level(self, t: Points) -> Points:
        return spline(self._slow, self._clock.position(t))

    def _seam(self, at: Place) -> Points | None:
        return None if self.stretching else super()._seam(at)

    def _elevation(self, at: Place) -> Points:
        waves, (x, start) = self._waves, self._from_gauge(at.x)
        position = self._clock.position(at.t) + start

        def modelled(x: Points) -> Points:
            return over_points(lambda *point: waves.elevation(waves.at(*point)), x, position)

        surface = modelled(x) + self._level(at.t)
        if self._record is None:
            return surface
        smooth, rough = self._record
        i, since, until = self._clock.bracket(position)
        part = jnp.clip(since / jnp.where(since + until > 0, since + until, 1), 0, 1).astype(rough.dtype)
        measured = spline(smooth, position) + rough[i] + part * (rough[i + 1] - rough[i])
        # The remainder is known at a gauge only. It fades over the shortest wave, or half-way to the next.
        remembered = jnp.exp(-((self._shortest * x) ** 2))
        if len(self.x) > 1:
            to_next = jnp.sort(abs(at.x[..., None] - self.x), axis=-1)[..., 1]
            remembered *= ramp(abs(x) / to_next, 1, 0)
        return surface + (measured - modelled(jnp.zeros((), x.dtype))) * remembered

    def _of_components(self, field: Callable, at: Place) -> Any:
        """A field of the components, which know neither the slow level nor Wheeler's (1970) stretching."""

        def at_point(x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> Array:
            waves, level, (x, start) = self._waves, spline(self._slow, position), self._from_gauge(x)
            depth = waves.depth + level
            z = (z - surface) * (depth / (waves.depth + surface)) if self.stretching else z - level
            return field(waves.at(x, position + start), z, depth)

        return over_points(at_point, at.x, self._clock.position(at.t), at.surface, at.z)

    def _velocity(self, at: Place) -> Vectors:
        u, w = self._of_components(self._waves.velocity, at)
        return u + self.current, w

    def _pressure(self, at: Place) -> Points:
        def theory(z: Points) -> Points:
            dynamic = self._of_components(self._waves.pressure, at._replace(z=z))
            return dynamic + self.gravity * (self._level(at.t) - z)

        if self.order == 1 and not self.stretching:
            return theory(at.z)
        # What the theory leaves on the surface belongs to waves too short for it, and decays as they would.
        below = jnp.where(at.z > at.surface, 0, at.z - at.surface)
        decay = response(self._shortest, below, self._waves.depth + at.surface)
        return theory(at.z) - theory(at.surface) * decay


@jit
@jax.numpy_rank_promotion("allow")
def _covers(sea: SpectralFit, at: Place) -> Bool[Array, "*points"]:
    return sea._covers(at)


@jit
@jax.numpy_rank_promotion("allow")
def _known_level(sea: SpectralFit, at: Place) -> Points:
    return sea._level(at.t) * sea._known(at)
