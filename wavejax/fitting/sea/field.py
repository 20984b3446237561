"""The fields of a sea fitted to first or second order."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.status import warn
from wavejax.core.types import PerWave, Points, Scalar
from wavejax.fields.field import Place, Vectors
from wavejax.fitting.sea.clock import PADDING, GridClock
from wavejax.fitting.sea.result import SeaFit
from wavejax.linear.dispersion import response
from wavejax.numerics.lanes import over_points
from wavejax.numerics.splines import spline
from wavejax.seas.second_order import Components


class SpectralFit(SeaFit):
    """Free waves and their bound ones on a slow level. At a gauge, the surface passes through the samples."""

    _waves: Components
    _clock: GridClock
    _slow: Float[Array, "*batch steps"]
    """Spline of what lies below the band and is not bound to the waves: tide, and free long waves."""
    _record: tuple[Float[Array, "*batch steps"], Float[Array, "*batch samples"]] | None
    """Spline of the measured surface, and what each sample differs from it by."""
    _group_speed: PerWave
    """At the peak."""
    _shortest: PerWave
    """The wavenumber at the top of the band."""
    _skin: PerWave
    """How far above the surface a point is still wet."""

    _TIMES = ("_clock", "_span")

    @property
    def order(self) -> int:
        return self._waves.order

    @property
    def start(self) -> PerWave:
        first = self._clock.start + (self._clock.samples[..., 0] - PADDING) * self._clock.step
        return jnp.maximum(first, self._span[..., 0])

    @property
    def end(self) -> PerWave:
        last = self._clock.start + (self._clock.samples[..., -1] - PADDING) * self._clock.step
        return jnp.minimum(last, self._span[..., 1])

    @property
    def _like_time(self) -> Array:
        return self._clock.start

    @property
    def _wet_margin(self) -> PerWave:
        return self._skin

    def _warn_outside(self, x: np.ndarray, t: np.ndarray) -> None:
        start, step, samples, _ = jax.device_get(self._clock)
        first, last = start + (samples[[0, -1]] - PADDING) * step
        if t.min() < first - step or t.max() > last + step:
            warn(f"the record runs from t = {first:.12g} to {last:.12g} s; outside it the sea is NaN")
        else:
            self._warn_outside_span(t)
        if np.abs(x).max() > float(self.reach):
            warn(f"the record tells of the sea within {self.reach:.3g} m of the gauge; beyond it is NaN")

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        clock = self._clock
        # The waves at x passed the gauge earlier or later, at the speed of their groups.
        passing = clock.position(at.t - at.x / self._group_speed)
        passed = clock.covers(passing, 0.5 * self.peak_period / clock.step)
        return (
            clock.covers(clock.position(at.t), 1.0) & passed & (abs(at.x) <= self.reach) & self._in_span(at.t)
        )

    def _level(self, t: Points) -> Points:
        return spline(self._slow, self._clock.position(t))

    def _elevation(self, at: Place) -> Points:
        waves, position, x = self._waves, self._clock.position(at.t), at.x

        def modelled(x: Points) -> Points:
            return over_points(lambda *point: waves.elevation(waves.at(*point)), x, position)

        surface = modelled(x) + self._level(at.t)
        if self._record is None:
            return surface
        # The short remainder is known at the gauge only, and is forgotten over the shortest wave.
        smooth, rough = self._record
        i, since, until = self._clock.bracket(position)
        part = jnp.clip(since / jnp.where(since + until > 0, since + until, 1), 0, 1).astype(rough.dtype)
        measured = spline(smooth - self._slow, position) + rough[i] + part * (rough[i + 1] - rough[i])
        return surface + (measured - modelled(jnp.zeros((), x.dtype))) * jnp.exp(-((self._shortest * x) ** 2))

    def _of_components(self, field: Callable, at: Place) -> Any:
        """A field of the components, which know neither the slow level nor Wheeler's (1970) stretching."""

        def at_point(x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> Array:
            waves, level = self._waves, spline(self._slow, position)
            depth = waves.depth + level
            z = (z - surface) * (depth / (waves.depth + surface)) if self.stretching else z - level
            return field(waves.at(x, position), z, depth)

        return over_points(at_point, at.x, self._clock.position(at.t), at.surface, at.z)

    def _velocity(self, at: Place) -> Vectors:
        return self._of_components(self._waves.velocity, at)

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
