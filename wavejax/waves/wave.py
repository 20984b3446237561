"""The interface of a wave of permanent form."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from wavejax.waves.dispersion import finite_depth
from wavejax.waves.integrals import Integrals, integrate
from wavejax.waves.limits import limiting_height, ursell_number
from wavejax.waves.numbers import as_density
from wavejax.waves.periodic import PeriodicWave, PerWave, Points, SurfaceErrors
from wavejax.waves.result import describe
from wavejax.waves.wet import on_wet_points


class Wave(PeriodicWave):
    """A periodic wave travelling towards +x, or a batch of them.

    Units are SI, and `z` is up from the mean level. Coordinates broadcast against each other and
    against the batch. Fields are zero above the surface and below the bed unless `extrapolate`.

    A concrete form supplies the methods that take `turns`, the phase `x/length − t/period`.
    """

    in_range: Bool[Array, "*batch"]

    @property
    def ursell(self) -> PerWave:
        """`H L²/d³`."""
        return ursell_number(self.height, self.length, self.depth)

    @property
    def fraction_of_highest(self) -> PerWave:
        """The height over that of the highest wave of this length and depth."""
        return self.height / limiting_height(self.length, self.depth)

    def elevation(self, x: ArrayLike, t: ArrayLike = 0.0) -> Points:
        """The surface's height above the mean level."""
        return _elevation(self, *self._coordinates(x, t=t))

    def velocity(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Float[Array, "*points 2"]:
        """`u` and `w` on the last axis, the current included."""
        return _field(type(self)._velocity, extrapolate, self, *self._coordinates(x, z, t=t))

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
        return _field(rate, extrapolate, self, *self._coordinates(x, z, t=t))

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
        density = as_density(density, self.height.dtype)
        return density * _field(type(self)._pressure, extrapolate, self, *self._coordinates(x, z, t=t))

    def potential(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """The potential whose gradient is `velocity`."""
        return _field(_potential, extrapolate, self, *self._coordinates(x, z, t=t), with_x=True)

    def stream_function(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """Dean's ψ, in the wave's frame: `u = c − ∂ψ/∂z`, `w = ∂ψ/∂x`, and it is constant on the surface."""
        return _field(_stream_function, extrapolate, self, *self._coordinates(x, z, t=t))

    def surface_errors(self) -> SurfaceErrors:
        """How well the two free-surface conditions hold over a whole wavelength."""
        return _surface_errors(self)

    def integrals(self, density: ArrayLike = 1025.0) -> Integrals:
        """Flux, Bernoulli constant, mass transport, energies, radiation stress and power."""
        return _integrals(self, as_density(density, self.height.dtype))

    def __repr__(self) -> str:
        units = {"height": "m", "depth": "m", "length": "m", "period": "s", "celerity": "m/s"}
        units |= {"current": "m/s", "crest": "m", "trough": "m", "order": "", "in_range": ""}
        return describe(self, f"Wave ({self.theory})", units)

    @abstractmethod
    def _elevation(self, turns: Points) -> Points: ...

    @abstractmethod
    def _velocity(self, turns: Points, z: Points) -> tuple[Points, Points]: ...

    @abstractmethod
    def _pressure(self, turns: Points, z: Points) -> Points:
        """Pressure over density."""

    @abstractmethod
    def _wave_potential(self, turns: Points, z: Points) -> Points:
        """The potential less `current · x`."""

    @abstractmethod
    def _wave_flux(self, turns: Points, z: Points) -> Points:
        """The integral of `u − current` from the bed up to `z`."""

    @property
    @abstractmethod
    def _resolution(self) -> int:
        """An even number of points a wavelength that resolves the surface with room to spare."""

    def _turns(self, x: Points, t: Points) -> Points:
        return x * (1 / self.length) - self._cycles(t)

    def _surface(self) -> tuple[Points, Points]:
        """Phase and elevation along one wavelength, on a new first axis."""
        turns = jnp.arange(self._resolution, dtype=self.height.dtype) / self._resolution
        turns = turns.reshape(-1, *(1,) * self.height.ndim)
        return turns, self._elevation(turns)

    def _mean(self, samples: Points) -> PerWave:
        """The mean over a wavelength of values at the points of `_surface`."""
        return samples.mean(0)


@jax.jit
@jax.numpy_rank_promotion("allow")
def _elevation(wave: Wave, x: Points, t: Points) -> Points:
    return wave._elevation(wave._turns(x, t))


@partial(jax.jit, static_argnames=("field", "extrapolate", "with_x"))
@jax.numpy_rank_promotion("allow")
def _field(
    field: Callable, extrapolate: bool, wave: Wave, x: Points, z: Points, t: Points, with_x: bool = False
) -> Array:
    turns = wave._turns(x, t)
    at_level = partial(field, wave, turns, **({"x": x} if with_x else {}))
    surface = None if extrapolate else wave._elevation(turns)
    return on_wet_points(at_level, z, surface, wave.depth, wave.height)


def _rate(wave: Wave, turns: Points, z: Points, u: Points, w: Points) -> tuple[Points, Points]:
    """The rate of change of velocity seen by an observer moving at `(u, w)`."""
    turns, z, u, w = jnp.broadcast_arrays(turns, z, u, w)
    return jax.jvp(wave._velocity, (turns, z), ((u - wave.celerity) / wave.length, w))[1]


def _local_acceleration(wave: Wave, turns: Points, z: Points) -> tuple[Points, Points]:
    return _rate(wave, turns, z, jnp.zeros_like(z), jnp.zeros_like(z))


def _total_acceleration(wave: Wave, turns: Points, z: Points) -> tuple[Points, Points]:
    return _rate(wave, turns, z, *wave._velocity(turns, z))


def _potential(wave: Wave, turns: Points, z: Points, x: Points) -> Points:
    return wave.current * x + wave._wave_potential(turns, z)


def _stream_function(wave: Wave, turns: Points, z: Points) -> Points:
    return (wave.celerity - wave.current) * z - wave._wave_flux(turns, z)


@jax.jit
@jax.numpy_rank_promotion("allow")
def _surface_errors(wave: Wave) -> SurfaceErrors:
    turns, eta = wave._surface()
    psi = _stream_function(wave, turns, eta)
    kinematic = (psi - psi.mean(0)) / (wave.celerity - wave.current)
    dynamic = wave._pressure(turns, eta) / wave.gravity
    height = jnp.where(wave.height == 0, 1, wave.height)
    return SurfaceErrors(jnp.abs(kinematic).max(0) / height, jnp.abs(dynamic).max(0) / height)


@jax.jit
@jax.numpy_rank_promotion("allow")
def _integrals(wave: Wave, density: Points) -> Integrals:
    turns, eta = wave._surface()
    on_bed, _ = wave._velocity(turns, -finite_depth(wave.depth) * jnp.ones_like(eta))
    return integrate(
        variance=wave._mean(eta**2),
        drift=wave._mean(wave._wave_flux(turns, eta)),
        bed_variance=wave._mean((on_bed - wave.current) ** 2),
        speed=wave.celerity - wave.current,
        current=wave.current,
        depth=wave.depth,
        gravity=wave.gravity,
        density=density,
    )
