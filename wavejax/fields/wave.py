"""The interface of a wave of permanent form."""

from abc import abstractmethod

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool

from wavejax.core.inputs import checked
from wavejax.core.programs import jit
from wavejax.core.result import describe
from wavejax.core.types import PerWave, Points
from wavejax.fields.field import Place, Vectors
from wavejax.fields.integrals import Integrals, integrate
from wavejax.fields.periodic import PeriodicWave, SurfaceErrors
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.limits import limiting_height, ursell_number


class Wave(PeriodicWave):
    """A periodic wave travelling towards +x, or a batch of them.

    The fields are those of `WaveField`. A concrete form supplies the methods that take `turns`, the
    phase `x/length − t/period`.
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

    def potential(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """The potential whose gradient is `velocity`."""
        return self._evaluate("_potential", extrapolate, x=x, z=z, t=t)

    def stream_function(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """Dean's ψ, in the wave's frame: `u = c − ∂ψ/∂z`, `w = ∂ψ/∂x`, and it is constant on the surface."""
        return self._evaluate("_stream_function", extrapolate, x=x, z=z, t=t)

    def surface_errors(self) -> SurfaceErrors:
        """How well the two free-surface conditions hold over a whole wavelength."""
        return _surface_errors(self)

    def integrals(self, density: ArrayLike = 1025.0) -> Integrals:
        """Flux, Bernoulli constant, mass transport, energies, radiation stress and power."""
        return _integrals(self, checked("density", density, self.height.dtype))

    def __repr__(self) -> str:
        units = {"height": "m", "depth": "m", "length": "m", "period": "s", "celerity": "m/s"}
        units |= {"current": "m/s", "crest": "m", "trough": "m", "order": "", "in_range": ""}
        return describe(self, f"Wave ({self.theory})", units)

    @abstractmethod
    def _elevation_by_phase(self, turns: Points) -> Points: ...

    @abstractmethod
    def _velocity_by_phase(self, turns: Points, z: Points) -> tuple[Points, Points]: ...

    @abstractmethod
    def _pressure_by_phase(self, turns: Points, z: Points) -> Points:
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

    def _turns(self, at: Place) -> Points:
        return at.x * (1 / self.length) - self._cycles(at.t)

    def _elevation(self, at: Place) -> Points:
        return self._elevation_by_phase(self._turns(at))

    def _velocity(self, at: Place) -> Vectors:
        return self._velocity_by_phase(self._turns(at), at.z)

    def _pressure(self, at: Place) -> Points:
        return self._pressure_by_phase(self._turns(at), at.z)

    def _potential(self, at: Place) -> Points:
        return self.current * at.x + self._wave_potential(self._turns(at), at.z)

    def _stream_function(self, at: Place) -> Points:
        return self._stream_function_by_phase(self._turns(at), at.z)

    def _stream_function_by_phase(self, turns: Points, z: Points) -> Points:
        return (self.celerity - self.current) * z - self._wave_flux(turns, z)

    def _surface(self) -> tuple[Points, Points]:
        """Phase and elevation along one wavelength, on a new first axis."""
        turns = jnp.arange(self._resolution, dtype=self.height.dtype) / self._resolution
        turns = turns.reshape(-1, *(1,) * self.height.ndim)
        return turns, self._elevation_by_phase(turns)

    def _mean(self, samples: Points) -> PerWave:
        """The mean over a wavelength of values at the points of `_surface`."""
        return samples.mean(0)


@jit
@jax.numpy_rank_promotion("allow")
def _surface_errors(wave: Wave) -> SurfaceErrors:
    turns, eta = wave._surface()
    psi = wave._stream_function_by_phase(turns, eta)
    kinematic = (psi - psi.mean(0)) / (wave.celerity - wave.current)
    dynamic = wave._pressure_by_phase(turns, eta) / wave.gravity
    height = jnp.where(wave.height == 0, 1, wave.height)
    return SurfaceErrors(jnp.abs(kinematic).max(0) / height, jnp.abs(dynamic).max(0) / height)


@jit
@jax.numpy_rank_promotion("allow")
def _integrals(wave: Wave, density: Points) -> Integrals:
    turns, eta = wave._surface()
    on_bed, _ = wave._velocity_by_phase(turns, -finite_depth(wave.depth) * jnp.ones_like(eta))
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
