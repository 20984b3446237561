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
from wavejax.waves.result import Result, cast, describe
from wavejax.waves.sea_components import Components, Transfer, over_points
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
    _skin: PerWave
    """How far above the surface a point is still wet."""

    @property
    def order(self) -> int:
        return self._waves.order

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
        return _covers(self, *self._place(x, t, check=False))

    def level(self, t: ArrayLike = 0.0) -> Points:
        """The slow rise and fall that the waves ride on: tide, drift and free long waves."""
        return _level(self, *self._place(0.0, t))

    def elevation(self, x: ArrayLike, t: ArrayLike = 0.0) -> Points:
        """The surface's height above the mean level. At a wave gauge it passes through every good sample."""
        return _elevation(self, *self._place(x, t))

    def velocity(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Float[Array, "*points 2"]:
        """`u` and `w` on the last axis."""
        return _field(_velocity, extrapolate, self, *cast(self.depth, z), *self._place(x, t))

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
        return _field(rate, extrapolate, self, *cast(self.depth, z), *self._place(x, t))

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
        density, z = cast(self.depth, density, z)
        with jax.numpy_rank_promotion("allow"):
            return density * _field(_pressure, extrapolate, self, z, *self._place(x, t))

    def surface_velocity(self, x: ArrayLike, t: ArrayLike = 0.0) -> Float[Array, "*points 2"]:
        """`velocity` on the moving surface."""
        return _field(_velocity, True, self, None, *self._place(x, t))

    def surface_acceleration(
        self, x: ArrayLike, t: ArrayLike = 0.0, *, convective: bool = False
    ) -> Float[Array, "*points 2"]:
        """`acceleration` on the moving surface."""
        rate = _total_acceleration if convective else _local_acceleration
        return _field(rate, True, self, None, *self._place(x, t))

    def astype(self, dtype: DTypeLike) -> Self:
        """The same sea, evaluated in another precision; its clock keeps its own."""
        return eqx.tree_at(lambda sea: sea._clock, super().astype(dtype), self._clock)

    def __repr__(self) -> str:
        units = {"significant_height": "m", "peak_period": "s", "peak_length": "m", "depth": "m"}
        units |= {"band": "Hz", "reach": "m", "misfit": "", "in_range": ""}
        theory = "second order" if self.order == 2 else "linear" + ", Wheeler" * bool(self.stretching)
        return describe(self, f"Sea ({theory})", units)

    def _place(self, x: ArrayLike, t: ArrayLike, check: bool = True) -> tuple[Points, Points]:
        """`x` and `t` as arrays, with a warning if they can be seen to lie outside the sea."""
        if self.status.ndim:
            raise WaveError(
                "this is a batch of seas; take one, as in seas[0], or evaluate them with jax.vmap"
            )
        if np.dtype(getattr(t, "dtype", float)).kind in "mMO":
            raise WaveError("t must be in seconds; dates count from the first one of the record")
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
def _covers(sea: Sea, x: Points, t: Points) -> Bool[Array, "*points"]:
    clock, waves = sea._clock, sea._waves
    # The waves at x passed the gauge earlier or later, at the speed of their groups.
    speed = jnp.interp(
        2 * jnp.pi / sea.peak_period, waves.omega, jnp.gradient(waves.omega) / jnp.gradient(waves.k)
    )
    passed = clock.covers(clock.position(t - x / speed), 0.5 * sea.peak_period / clock.step)
    return clock.covers(clock.position(t), 1.0) & passed & (abs(x) <= sea.reach)


def _unknown(sea: Sea, x: Points, t: Points) -> Points:
    """A factor that is NaN where the record does not cover, and so spoils derivatives there too."""
    return jnp.where(_covers(*jax.lax.stop_gradient((sea, x, t))), 1, jnp.nan).astype(sea.depth.dtype)


@jax.jit
def _level(sea: Sea, x: Points, t: Points) -> Points:
    return spline(sea._level, sea._clock.position(t)) * _unknown(sea, x, t)


@jax.jit
@jax.numpy_rank_promotion("allow")
def _elevation(sea: Sea, x: Points, t: Points) -> Points:
    waves, position = sea._waves, sea._clock.position(t)
    terms = waves.transfer()

    def modelled(x: Scalar, position: Scalar) -> Scalar:
        return waves.elevation(terms, waves.at(x, position)) + spline(sea._level, position)

    surface = over_points(modelled, x, position)
    if sea._record is not None:
        # The short remainder is known at the gauge only, and is forgotten over the shortest wave.
        smooth, rough = sea._record
        i, since, until = sea._clock.bracket(position)
        part = jnp.clip(since / jnp.where(since + until > 0, since + until, 1), 0, 1).astype(rough.dtype)
        measured = spline(smooth, position) + rough[i] + part * (rough[i + 1] - rough[i])
        remainder = measured - over_points(modelled, jnp.zeros((), x.dtype), position)
        surface += remainder * jnp.exp(-((_shortest(sea) * x) ** 2))
    return surface * _unknown(sea, x, t)


def _shortest(sea: Sea) -> Scalar:
    """The wavenumber at the top of the band."""
    return jnp.interp(2 * jnp.pi * sea.band[1], sea._waves.omega, sea._waves.k)


@partial(jax.jit, static_argnames=("field", "extrapolate"))
@jax.numpy_rank_promotion("allow")
def _field(field: Callable, extrapolate: bool, sea: Sea, z: Points | None, x: Points, t: Points) -> Array:
    """`field` at the levels `z`, or on the surface."""
    surface, unknown = _elevation(sea, x, t), _unknown(sea, x, t)
    evaluate = partial(field, sea, sea._waves.transfer(), x, sea._clock.position(t), surface)
    top = None if extrapolate else surface + sea._skin
    return on_wet_points(
        lambda z: jax.tree.map(lambda values: values * unknown, evaluate(z)),
        surface if z is None else z,
        top,
        jnp.where(jnp.isnan(unknown), jnp.inf, sea.depth),
        sea.significant_height,
    )


def _at_point(sea: Sea, field: Callable, x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> Array:
    """A field of the components, which know neither the slow level nor Wheeler's stretching."""
    waves, level = sea._waves, spline(sea._level, position)
    depth = waves.depth + level
    z = (z - surface) * (depth / (waves.depth + surface)) if sea.stretching else z - level
    return field(waves.at(x, position), z, depth)


def _velocity(sea: Sea, terms: Transfer, *point: Points) -> tuple[Points, Points]:
    return over_points(partial(_at_point, sea, partial(sea._waves.velocity, terms)), *point)


def _acceleration(convective: bool, sea: Sea, terms: Transfer, *point: Points) -> tuple[Points, Points]:
    def rate(x: Scalar, position: Scalar, surface: Scalar, z: Scalar) -> tuple[Scalar, Scalar]:
        def velocity(x: Scalar, position: Scalar, z: Scalar) -> Array:
            return _at_point(sea, partial(sea._waves.velocity, terms), x, position, surface, z)

        if not convective:
            return jax.jvp(lambda position: velocity(x, position, z), (position,), (1 / sea._clock.step,))[1]
        (u, w), along = jax.linearize(velocity, x, position, z)
        return along(u, 1 / sea._clock.step, w)

    return over_points(rate, *point)


_local_acceleration, _total_acceleration = partial(_acceleration, False), partial(_acceleration, True)


def _pressure(sea: Sea, terms: Transfer, x: Points, position: Points, surface: Points, z: Points) -> Points:
    def theory(z: Points) -> Points:
        dynamic = partial(_at_point, sea, partial(sea._waves.pressure, terms))
        return over_points(dynamic, x, position, surface, z) + sea.gravity * (
            spline(sea._level, position) - z
        )

    if sea.order == 1 and not sea.stretching:
        return theory(z)
    # What the theory leaves on the surface belongs to waves too short for it, and decays as they would.
    k, depth = _shortest(sea), sea._waves.depth
    below = jnp.where(z > surface, 0, z - surface)
    decay = (jnp.exp(k * below) + jnp.exp(-k * (below + 2 * (depth + surface)))) / (
        1 + jnp.exp(-2 * k * (depth + surface))
    )
    return theory(z) - theory(surface) * decay
