"""A long-crested irregular sea around a gauge."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from wavejax.numerics.splines import spline
from wavejax.waves.dispersion import Scalar
from wavejax.waves.driver import warn
from wavejax.waves.numbers import as_density, cast
from wavejax.waves.result import Result, describe
from wavejax.waves.sea_components import Components, over_points, response
from wavejax.waves.status import WaveError, is_concrete
from wavejax.waves.wave import PerWave, Points
from wavejax.waves.wet import on_wet_points

PADDING = 256
"""Steps of the grid before the record starts, and at least as many after it ends."""


class Clock(NamedTuple):
    """When the record has samples. Always in double precision, which Unix times need."""

    start: Scalar
    step: Scalar
    """Of the grid, in seconds."""
    samples: Float[Array, " samples"]
    """Where each sample lies on the grid. A missing one repeats its neighbour."""
    bridged: Scalar
    """The longest gap that is bridged, in steps."""

    def position(self, t: Points) -> Points:
        return PADDING + (t - self.start) / self.step

    def bracket(self, position: Points) -> tuple[Int[Array, "*points"], Points, Points]:
        """The sample before each position, and the distances to it and to the next."""
        i = jnp.clip(jnp.searchsorted(self.samples, position, side="right") - 1, 0, len(self.samples) - 2)
        return i, position - self.samples[i], self.samples[i + 1] - position

    def covers(self, position: Points, grace: Scalar | float) -> Bool[Array, "*points"]:
        """Whether each position is between close samples, or within `grace` steps of one."""
        _, since, until = self.bracket(position)
        between = (since >= 0) & (until >= 0) & (since + until <= self.bridged)
        return between | (jnp.minimum(abs(since), abs(until)) <= grace)


class Sea(Result):
    """The waves of a whole record, travelling towards +x, with the gauge at `x = 0` and the record's clock.

    Units are SI, and `z` is up from the record's mean level. The methods are those of `Wave`: coordinates
    broadcast, and fields are zero above the surface and below the bed unless `extrapolate`. Where the
    record cannot tell (outside it, in a long gap, or beyond `reach`) they are NaN; see `covers`.
    """

    depth: PerWave
    gravity: PerWave
    significant_height: PerWave
    """Hm0, four times the standard deviation of the surface about its slowly varying `level`."""
    peak_period: PerWave
    peak_length: PerWave
    band: Float[Array, "*batch 2"]
    """The lowest and highest frequency of the free waves, in Hz."""
    reach: PerWave
    """How far either way from the gauge the fields are given."""
    mean: PerWave
    """What was subtracted from the record, in its own unit."""
    misfit: PerWave
    """The rms of the record's part above the band that the waves leave out, over that of the record."""
    status: Int[Array, "*batch"]
    in_range: Bool[Array, "*batch"]
    stretching: str | None = eqx.field(static=True)
    _waves: Components
    _clock: Clock
    _level: Float[Array, "*batch steps"]
    """Spline of what lies below the band and is not bound to the waves: tide, and free long waves."""
    _record: tuple[Float[Array, "*batch steps"], Float[Array, "*batch samples"]] | None
    """Spline of the measured surface, and what each sample differs from it by."""
    _group_speed: PerWave
    """At the peak."""
    _shortest: PerWave
    """The wavenumber at the top of the band."""
    _skin: PerWave
    """How far above the surface a point is still wet."""

    @property
    def order(self) -> int:
        return self._waves.order

    @property
    def theory(self) -> str:
        return (
            "second order"
            if self.order == 2
            else "linear" + " with Wheeler stretching" * bool(self.stretching)
        )

    @property
    def start(self) -> PerWave:
        """The time of the first good sample."""
        return self._clock.start + (self._clock.samples[..., 0] - PADDING) * self._clock.step

    @property
    def end(self) -> PerWave:
        """The time of the last good sample."""
        return self._clock.start + (self._clock.samples[..., -1] - PADDING) * self._clock.step

    def covers(self, x: ArrayLike, t: ArrayLike = 0.0) -> Bool[Array, "*points"]:
        """Whether the record tells of the waves at `(x, t)`. Elsewhere the fields are NaN."""
        return ~jnp.isnan(_known(self, *self._place(x, t, check=False)))

    def level(self, t: ArrayLike = 0.0) -> Points:
        """The slow rise and fall that the waves ride on: tide, drift and free long waves."""
        x, t = self._place(0.0, t)
        return spline(self._level, self._clock.position(t)) * _known(self, x, t)

    def elevation(self, x: ArrayLike, t: ArrayLike = 0.0) -> Points:
        """The surface's height above the mean level. At a wave gauge it passes through every good sample."""
        return _elevation(self, *self._place(x, t))

    def velocity(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Float[Array, "*points 2"]:
        """`u` and `w` on the last axis."""
        return self._evaluate(_velocity, x, z, t, extrapolate)

    def acceleration(
        self,
        x: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        *,
        convective: bool = False,
        extrapolate: bool = False,
    ) -> Float[Array, "*points 2"]:
        """The rate of change of velocity at a fixed point or, if `convective`, following the fluid."""
        rate = _total_acceleration if convective else _local_acceleration
        return self._evaluate(rate, x, z, t, extrapolate)

    def pressure(
        self,
        x: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        density: ArrayLike = 1025.0,
        *,
        extrapolate: bool = False,
    ) -> Points:
        """Gauge pressure, the hydrostatic part included."""
        density = as_density(density, self.depth.dtype)
        with jax.numpy_rank_promotion("allow"):
            return density * self._evaluate(_pressure, x, z, t, extrapolate)

    def surface_velocity(self, x: ArrayLike, t: ArrayLike = 0.0) -> Float[Array, "*points 2"]:
        """`velocity` on the moving surface."""
        return self._evaluate(_velocity, x, None, t)

    def surface_acceleration(
        self, x: ArrayLike, t: ArrayLike = 0.0, *, convective: bool = False
    ) -> Float[Array, "*points 2"]:
        """`acceleration` on the moving surface."""
        rate = _total_acceleration if convective else _local_acceleration
        return self._evaluate(rate, x, None, t)

    def astype(self, dtype: DTypeLike) -> Self:
        """The same sea, evaluated in another precision; its clock keeps its own."""
        return eqx.tree_at(lambda sea: sea._clock, super().astype(dtype), self._clock)

    def __repr__(self) -> str:
        units = {"significant_height": "m", "peak_period": "s", "peak_length": "m", "depth": "m"}
        units |= {"band": "Hz", "reach": "m", "misfit": "", "in_range": ""}
        return describe(self, f"Sea ({self.theory})", units)

    def _evaluate(
        self, field: Callable, x: ArrayLike, z: ArrayLike | None, t: ArrayLike, extrapolate: bool = False
    ) -> Array:
        """`field` at the levels `z`, or on the surface."""
        x, t = self._place(x, t)
        surface = _elevation(self, x, t)
        return _field(
            field, extrapolate, self, x, t, surface, surface if z is None else cast(self.depth, z)[0]
        )

    def _place(self, x: ArrayLike, t: ArrayLike, check: bool = True) -> tuple[Points, Points]:
        """`x` and `t` as arrays, with a warning if they can be seen to lie outside the sea."""
        if self.status.ndim:
            raise WaveError(
                "this is a batch of seas; take one, as in seas[0], or evaluate them with jax.vmap"
            )
        (x,), (t,) = cast(self.depth, x), cast(self._clock.start, t)
        if check and is_concrete(self._clock, self.reach, x, t) and np.size(x) and np.size(t):
            start, step, samples, _ = jax.device_get(self._clock)
            first, last = start + (samples[[0, -1]] - PADDING) * step
            if np.min(np.asarray(t)) < first - step or np.max(np.asarray(t)) > last + step:
                warn(f"the record runs from t = {first:.12g} to {last:.12g} s; outside it the sea is NaN")
            if np.max(np.abs(np.asarray(x))) > float(self.reach):
                warn(f"the record tells of the sea within {self.reach:.3g} m of the gauge; beyond it is NaN")
        return x, t


@jax.jit
@jax.numpy_rank_promotion("allow")
def _known(sea: Sea, x: Points, t: Points) -> Points:
    """One where the record covers, and elsewhere NaN: a factor that spoils derivatives too."""
    clock = sea._clock
    # The waves at x passed the gauge earlier or later, at the speed of their groups.
    passed = clock.covers(clock.position(t - x / sea._group_speed), 0.5 * sea.peak_period / clock.step)
    covered = clock.covers(clock.position(t), 1.0) & passed & (abs(x) <= sea.reach)
    return jnp.where(covered, 1, jnp.nan).astype(sea.depth.dtype)


@jax.jit
@jax.numpy_rank_promotion("allow")
def _elevation(sea: Sea, x: Points, t: Points) -> Points:
    waves, position = sea._waves, sea._clock.position(t)

    def modelled(x: Points) -> Points:
        return over_points(lambda *point: waves.elevation(waves.at(*point)), x, position)

    surface = modelled(x) + spline(sea._level, position)
    if sea._record is not None:
        # The short remainder is known at the gauge only, and is forgotten over the shortest wave.
        smooth, rough = sea._record
        i, since, until = sea._clock.bracket(position)
        part = jnp.clip(since / jnp.where(since + until > 0, since + until, 1), 0, 1).astype(rough.dtype)
        measured = spline(smooth - sea._level, position) + rough[i] + part * (rough[i + 1] - rough[i])
        surface += (measured - modelled(jnp.zeros((), x.dtype))) * jnp.exp(-((sea._shortest * x) ** 2))
    return surface * _known(sea, x, t)


@partial(jax.jit, static_argnames=("field", "extrapolate"))
@jax.numpy_rank_promotion("allow")
def _field(
    field: Callable, extrapolate: bool, sea: Sea, x: Points, t: Points, surface: Points, z: Points
) -> Array:
    unknown = jnp.isnan(surface)
    evaluate = partial(field, sea, x, sea._clock.position(t), surface)
    return on_wet_points(
        lambda z: jax.tree.map(lambda values: values * jnp.where(unknown, jnp.nan, 1), evaluate(z)),
        z,
        None if extrapolate else surface + sea._skin,
        sea.depth,
        sea.significant_height,
    )


def _at_point(sea: Sea, field: Callable, x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> Array:
    """A field of the components, which know neither the slow level nor Wheeler's stretching."""
    waves, level = sea._waves, spline(sea._level, position)
    depth = waves.depth + level
    z = (z - surface) * (depth / (waves.depth + surface)) if sea.stretching else z - level
    return field(waves.at(x, position), z, depth)


def _velocity(sea: Sea, *points: Points) -> tuple[Points, Points]:
    return over_points(partial(_at_point, sea, sea._waves.velocity), *points)


def _acceleration(convective: bool, sea: Sea, *points: Points) -> tuple[Points, Points]:
    def rate(x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> tuple[Scalar, Scalar]:
        def velocity(x: Scalar, position: Scalar, z: Scalar) -> Array:
            return _at_point(sea, sea._waves.velocity, x, position, surface, z)

        if not convective:
            return jax.jvp(lambda position: velocity(x, position, z), (position,), (1 / sea._clock.step,))[1]
        (u, w), along = jax.linearize(velocity, x, position, z)
        return along(u, 1 / sea._clock.step, w)

    return over_points(rate, *points)


_local_acceleration, _total_acceleration = partial(_acceleration, False), partial(_acceleration, True)


def _pressure(sea: Sea, x: Points, position: Points, surface: Points, z: Points) -> Points:
    def theory(z: Points) -> Points:
        dynamic = over_points(partial(_at_point, sea, sea._waves.pressure), x, position, surface, z)
        return dynamic + sea.gravity * (spline(sea._level, position) - z)

    if sea.order == 1 and not sea.stretching:
        return theory(z)
    # What the theory leaves on the surface belongs to waves too short for it, and decays as they would.
    below = jnp.where(z > surface, 0, z - surface)
    return theory(z) - theory(surface) * response(sea._shortest, below, sea._waves.depth + surface)
