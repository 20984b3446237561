"""The wave in front of a vertical wall: an oblique train and its reflection."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from wavejax.waves.dispersion import finite_depth
from wavejax.waves.numbers import as_density
from wavejax.waves.periodic import PeriodicWave, PerWave, Points, SurfaceErrors
from wavejax.waves.result import describe
from wavejax.waves.short_crested_modes import Geometry, Potential, sum_cosines, sum_modes
from wavejax.waves.wet import on_wet_points

Triple = tuple[Points, Points, Points]


class CrestAngles(NamedTuple):
    """In radians; π where the section is level."""

    along: PerWave
    """On the wall, `Y = 0`."""
    diagonal: PerWave
    """On `Y = X`, the crest line of one of the two trains."""
    across: PerWave
    """Normal to the wall, `X = 0`."""


class ShortCrestedWave(PeriodicWave):
    """A short-crested or standing wave, or a batch of them.

    The wall is `y = 0`, and the pattern travels along it towards +x with a crest at the origin at `t = 0`.
    The fields are even in `y`, so they are also those of two equal trains crossing in open water. Units are
    SI, and `z` is up from the mean level. Coordinates broadcast against each other and against the batch.
    Fields are zero above the surface and below the bed unless `extrapolate`.

    `height` is from crest to trough on the wall, so about twice the incident wave's. `length` and `celerity`
    are the incident wave's; the pattern moves along the wall at `celerity/sin(angle)`. `current` is along
    the wall.
    """

    angle: PerWave
    """Between the incident wave's direction and the wall's normal."""
    crest_acceleration: PerWave
    """Okamura's `A_c`: `−∂w/∂t` at the crest, in the current's frame, as a fraction of gravity."""
    residual: PerWave
    """The largest `|DB/Dt|` on the surface, between the nodes, in Okamura's units: `k = ω = 1`."""
    spectral_tail: PerWave
    """The largest of the potential's outermost modes, as a fraction of the fundamental."""
    errors: SurfaceErrors
    flow: Float[Array, "*batch modes"]
    """The potential's amplitudes in m²/s, in the order of `mode_numbers`."""
    surface: Float[Array, "*batch i j"]
    """The elevation's coefficients of `cos(iY) cos(jX)`, in metres."""
    head: PerWave
    """Bernoulli's constant in the current's frame."""

    @property
    def pattern_lengths(self) -> tuple[PerWave, PerWave]:
        """The distances over which the pattern repeats along the wall and across it; inf if it is uniform."""
        return self.length / self._geometry.p, self.length / self._geometry.q

    @property
    def steepness(self) -> PerWave:
        """`ε = kH/2`."""
        return self.wavenumber * self.height / 2

    @property
    def scaled_gravity(self) -> PerWave:
        """`G = gk/ω²`, with `ω` relative to the current."""
        return self.gravity * self.wavenumber / self._frequency**2

    @property
    def in_range(self) -> Array:
        """The same as `ok`: the method is exact, so it has no range to leave."""
        return self.ok

    def surface_errors(self) -> SurfaceErrors:
        """How well the two free-surface conditions hold between the nodes, as fractions of the height.

        The kinematic one is the flow through the surface during one radian of the period.
        """
        return self.errors

    def elevation(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Points:
        """The surface's height above the mean level."""
        return _elevation(self, *self._coordinates(x, y, t=t))

    def velocity(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Float[Array, "*points 3"]:
        """`u`, `v` and `w` on the last axis, the current included."""
        return _field(_velocity, extrapolate, self, *self._coordinates(x, y, z, t=t))

    def acceleration(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        *,
        convective: bool = False,
        extrapolate: bool = False,
    ) -> Float[Array, "*points 3"]:
        """The rate of change of velocity at a fixed point or, if `convective`, following the fluid."""
        rate = _total_acceleration if convective else _local_acceleration
        return _field(rate, extrapolate, self, *self._coordinates(x, y, z, t=t))

    def pressure(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        density: ArrayLike = 1025.0,
        *,
        extrapolate: bool = False,
    ) -> Points:
        """Gauge pressure, the hydrostatic part included; `y = 0` gives that on the wall."""
        density = as_density(density, self.height.dtype)
        return density * _field(_pressure, extrapolate, self, *self._coordinates(x, y, z, t=t))

    def potential(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """The potential whose gradient is `velocity`."""
        return _field(_potential, extrapolate, self, *self._coordinates(x, y, z, t=t))

    def crest_angles(self) -> CrestAngles:
        """The angle between the crest's steepest flanks, in three vertical sections through it."""
        return _crest_angles(self)

    def __repr__(self) -> str:
        units = {"height": "m", "depth": "m", "length": "m", "period": "s", "angle": "rad", "current": "m/s"}
        units |= {
            "crest": "m",
            "trough": "m",
            "steepness": "",
            "order": "",
            "residual": "",
            "spectral_tail": "",
        }
        return describe(self, "Wave (short-crested)", units)

    @property
    def _geometry(self) -> Geometry:
        return Geometry.of(self.angle, self.wavenumber * finite_depth(self.depth), self.depth == jnp.inf)

    @property
    def _frequency(self) -> PerWave:
        """Relative to the current."""
        return 2 * jnp.pi / self.period - self.wavenumber * self._geometry.p * self.current

    def _turns(self, x: Points, y: Points, t: Points) -> tuple[Points, Points]:
        p, q, *_ = self._geometry
        return x * (p / self.length) - self._cycles(t), y * (q / self.length)

    def _modes(self, x: Points, y: Points, z: Points, t: Points) -> Potential:
        order = self.surface.shape[-1] // 2
        return sum_modes(self.flow, order, *self._turns(x, y, t), self.wavenumber * z, self._geometry)

    def _gradient(self, by_x: Points, by_y: Points, by_z: Points) -> Triple:
        """In metres, from derivatives with respect to `X`, `Y` and `kz`."""
        k, (p, q, *_) = self.wavenumber, self._geometry
        return k * p * by_x, k * q * by_y, k * by_z


@jax.jit
@jax.numpy_rank_promotion("allow")
def _elevation(wave: ShortCrestedWave, x: Points, y: Points, t: Points) -> Points:
    return sum_cosines(wave.surface, *wave._turns(x, y, t))


@partial(jax.jit, static_argnums=(0, 1))
@jax.numpy_rank_promotion("allow")
def _field(
    field: Callable, extrapolate: bool, wave: ShortCrestedWave, x: Points, y: Points, z: Points, t: Points
) -> Array:
    surface = None if extrapolate else _elevation(wave, x, y, t)
    return on_wet_points(
        lambda z: field(wave, wave._modes(x, y, z, t), x, z), z, surface, wave.depth, wave.height
    )


def _velocity(wave: ShortCrestedWave, phi: Potential, *_: Points) -> Triple:
    u, v, w = wave._gradient(phi.X, phi.Y, phi.z)
    return wave.current + u, v, w


def _rate(wave: ShortCrestedWave, phi: Potential, x: Points, y: Points | float, z: Points | float) -> Triple:
    """The rate of change of velocity seen while `X`, `Y` and `kz` change at these rates."""
    return wave._gradient(
        x * phi.XX + y * phi.XY + z * phi.Xz,
        x * phi.XY + y * phi.YY + z * phi.Yz,
        x * phi.Xz + y * phi.Yz + z * phi.zz,
    )


def _local_acceleration(wave: ShortCrestedWave, phi: Potential, *_: Points) -> Triple:
    return _rate(wave, phi, -2 * jnp.pi / wave.period, 0.0, 0.0)


def _total_acceleration(wave: ShortCrestedWave, phi: Potential, *_: Points) -> Triple:
    x, y, z = wave._gradient(*_velocity(wave, phi))
    return _rate(wave, phi, x - 2 * jnp.pi / wave.period, y, z)


def _pressure(wave: ShortCrestedWave, phi: Potential, x: Points, z: Points) -> Points:
    u, v, w = wave._gradient(phi.X, phi.Y, phi.z)
    return wave.head + wave._frequency * phi.X - (u**2 + v**2 + w**2) / 2 - wave.gravity * z


def _potential(wave: ShortCrestedWave, phi: Potential, x: Points, z: Points) -> Points:
    return wave.current * x + phi.value


@jax.jit
@jax.numpy_rank_promotion("allow")
def _crest_angles(wave: ShortCrestedWave) -> CrestAngles:
    p, q, *_ = wave._geometry
    # Chords between the solver's nodes: at a sharp crest, the slope of the series between them overshoots.
    intervals = wave.surface.shape[-1] - 1
    turns = jnp.linspace(0, 0.5, intervals + 1, dtype=p.dtype).reshape(-1, *(1,) * p.ndim)
    zero = jnp.zeros_like(turns)
    sections = sum_cosines(wave.surface, jnp.stack([turns, turns, zero]), jnp.stack([zero, turns, turns]))
    steepest = jnp.abs(jnp.diff(sections, axis=1)).max(1) * 2 * intervals / wave.length
    return CrestAngles(*(jnp.pi - 2 * jnp.arctan(steepest * jnp.stack([p, p * q, q]))))
