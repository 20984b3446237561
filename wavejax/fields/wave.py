"""The interface of a wave of permanent form."""

from abc import abstractmethod
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, PyTree

from wavejax.core.inputs import checked
from wavejax.core.programs import jit
from wavejax.core.result import describe
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import PerWave, Points
from wavejax.fields.field import Place, Vectors
from wavejax.fields.integrals import Integrals, Moments, integrate
from wavejax.fields.periodic import PeriodicWave, SurfaceErrors
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.limits import limiting_height, ursell_number


class Wave(PeriodicWave):
    """A periodic wave that travels towards `+x`, or a batch of them, with the fields of any `WaveField`.

    A wave is a pytree, so `equinox.tree_serialise_leaves` saves it, and loading needs a template. Every wave
    that `stream_function` solves with no `order` has arrays of the same shapes, whichever method it used. So
    the template must agree only in the shape of the batch, in any `order` that was given, and in having a
    `shear` or not. A file whose wave holds only harmonics, as the first release wrote them, loads with a
    template of `order=32`, or of 64, 128, 256 or 512 for a longer wave. `pickle` needs no template, but it
    runs code from the file, so keep it for your own files.

    A subclass supplies the methods that take `turns`, the phase `x/length − t/period`.

    >>> import equinox as eqx
    >>> eqx.tree_serialise_leaves("design.eqx", stream_function(height=6.7, depth=10.0, period=8.0))
    >>> template = stream_function(height=1.0, depth=10.0, period=8.0)
    >>> print(f"{eqx.tree_deserialise_leaves('design.eqx', like=template).height:.1f} m")
    6.7 m
    """

    in_range: Bool[Array, "*batch"]
    """Whether the wave is within the range in which its theory is accurate."""
    _shear: PerWave | None = eqx.field(default=None, kw_only=True)
    """None if no shear was asked for, so that such a wave does no work for it."""

    @property
    def shear(self) -> PerWave:
        """In 1/s: below the troughs the mean current is `current + shear · z`."""
        return namespace(self.height).zeros_like(self.height) if self._shear is None else self._shear

    @property
    def ursell(self) -> PerWave:
        """The Ursell number, `H L²/d³`."""
        return ursell_number(self.height, self.length, self.depth)

    @property
    def fraction_of_highest(self) -> PerWave:
        """The height over that of the highest wave of this length and depth.

        A current that is strongest at the surface lowers the highest wave, and the opposite shear raises it.
        With shear, the limit is scaled as the square of the linear wave's speed relative to the surface
        current. That is within 20% for the first kind, but can be several times too low for a long wave on a
        strong opposite shear. The solver itself finds whether the wave exists.
        """
        return self.height / limiting_height(self.length, self.depth, self._shear, self.gravity)

    def potential(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0, extrapolate: bool = False
    ) -> Points:
        """The potential in m²/s, whose gradient is `velocity`. A wave on a sheared current has none.

        The arguments are those of `velocity`. A cnoidal or hyperbolic flow is irrotational only to its order.
        Its potential integrates `u` along the bed and then `w` upward, so `∂φ/∂z = w` exactly, and
        `∂φ/∂x = u` to the order of the series.
        """
        if self._shear is not None and is_concrete(self._shear) and np.any(np.abs(self._shear) > 0):
            raise WaveError("a sheared current is rotational, and so has no potential; use stream_function")
        return self._evaluate("_potential", extrapolate, x=x, y=y, z=z, t=t)

    def stream_function(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0, extrapolate: bool = False
    ) -> Points:
        """Dean's ψ in m²/s, in the wave's frame: `u = c − ∂ψ/∂z` and `w = ∂ψ/∂x`.

        It is constant along the surface. The arguments are those of `velocity`.
        """
        return self._evaluate("_stream_function", extrapolate, x=x, y=y, z=z, t=t)

    def surface_errors(self) -> SurfaceErrors:
        """The largest `kinematic` and `dynamic` errors along the surface, as fractions of the height."""
        return _surface_errors(self._simplest)

    def integrals(self, density: ArrayLike = 1025.0) -> Integrals:
        """The wave's means over a wavelength, per metre of crest, in water of `density` kg/m³.

        They are in the fixed frame and include the current. In infinite depth the flux is infinite, and so is
        whatever a current carries.

        - `flux`, in m²/s, is `Q`, the volume that flows under the wave in its own frame.
        - `bernoulli_constant`, in m²/s², is `p/ρ + gz + ((u − c)² + w²)/2`. Add `g · depth` for Fenton's `R`.
        - `mass_transport`, in kg/(m s), is also the impulse.
        - `kinetic_energy` and `potential_energy` are in J/m², the latter above still water's.
        - `radiation_stress`, in N/m, is `S_xx`.
        - `power`, in W/m, is the flux of energy.
        """
        return _integrals(self._simplest, checked("density", density, self.height.dtype))

    def __repr__(self) -> str:
        units = {"height": "m", "depth": "m", "length": "m", "period": "s", "celerity": "m/s"}
        units |= {"current": "m/s"} | ({} if self._shear is None else {"shear": "1/s"})
        units |= {"crest": "m", "trough": "m", "order": "", "in_range": ""}
        return describe(self, f"Wave ({self.theory})", units)

    @abstractmethod
    def _elevation_by_phase(self, turns: Points) -> Points: ...

    @abstractmethod
    def _velocity_by_phase(self, turns: Points, z: Points) -> tuple[Points, Points]:
        """`u` less `shear · z`, and `w`."""

    @abstractmethod
    def _pressure_by_phase(self, turns: Points, z: Points) -> Points:
        """Pressure over density."""

    @abstractmethod
    def _wave_potential(self, turns: Points, z: Points) -> Points:
        """The potential less `current · x`."""

    @abstractmethod
    def _wave_flux(self, turns: Points, z: Points) -> Points:
        """The integral of `u − current − shear · z` from the bed up to `z`."""

    @property
    def _resolution(self) -> int:
        """An even number of points a wavelength that resolves the surface with room to spare."""
        return 256

    @property
    def _simplest(self) -> "Wave":
        """The same wave in the form that is quickest to compile and to evaluate."""
        return self

    def _apply(self, function: Callable[["Wave"], PyTree]) -> PyTree:
        """`function` of this wave. A wave that may hold either of two forms applies it to the one in use."""
        return function(self)

    def _turns(self, at: Place) -> Points:
        return at.x * (1 / self.length) - self._cycles(at.t)

    def _elevation(self, at: Place) -> Points:
        return self._elevation_by_phase(self._turns(at))

    def _velocity(self, at: Place) -> Vectors:
        u, w = self._velocity_by_phase(self._turns(at), at.z)
        return (u if self._shear is None else u + self._shear * at.z), w

    def _pressure(self, at: Place) -> Points:
        return self._pressure_by_phase(self._turns(at), at.z)

    def _potential(self, at: Place) -> Points:
        potential = self.current * at.x + self._wave_potential(self._turns(at), at.z)
        return potential if self._shear is None else potential * jnp.where(self._shear == 0, 1, jnp.nan)

    def _stream_function(self, at: Place) -> Points:
        return self._stream_function_by_phase(self._turns(at), at.z)

    def _stream_function_by_phase(self, turns: Points, z: Points) -> Points:
        return (self.celerity - self.current - self.shear * z / 2) * z - self._wave_flux(turns, z)

    def _linear_pressure(self, z: Points, u: Points, flux: Callable[[], Points]) -> Points:
        """Pressure over density, to first order in the wave's own `u` and its `_wave_flux`.

        With shear, Bernoulli's constant changes from one streamline to the next by `shear` times the flux.
        """
        pressure = (self.celerity - self.current) * u - self.gravity * z
        return pressure if self._shear is None else pressure + self._shear * (flux() - z * u)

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
    return wave._apply(_measure_errors)


def _measure_errors(wave: Wave) -> SurfaceErrors:
    turns, eta = wave._surface()
    psi = wave._stream_function_by_phase(turns, eta)
    kinematic = (psi - psi.mean(0)) / (wave.celerity - wave.current)
    dynamic = wave._pressure_by_phase(turns, eta) / wave.gravity
    height = jnp.where(wave.height == 0, 1, wave.height)
    return SurfaceErrors(jnp.abs(kinematic).max(0) / height, jnp.abs(dynamic).max(0) / height)


@jit
@jax.numpy_rank_promotion("allow")
def _integrals(wave: Wave, density: Points) -> Integrals:
    return integrate(
        wave._apply(_moments),
        speed=wave.celerity - wave.current,
        current=wave.current,
        shear=wave.shear,
        depth=wave.depth,
        gravity=wave.gravity,
        density=density,
    )


def _moments(wave: Wave) -> Moments:
    turns, eta = wave._surface()
    on_bed, _ = wave._velocity_by_phase(turns, -finite_depth(wave.depth) * jnp.ones_like(eta))
    lever = jnp.zeros_like(wave.height)
    if wave._shear is not None:
        # Green's theorem turns the integral over the depth into one along the surface.
        u, w = wave._velocity_by_phase(turns, eta)
        slope = jax.jvp(wave._elevation_by_phase, (turns,), (jnp.ones_like(turns),))[1] / wave.length
        lever = wave._mean(eta**2 * (u - wave.current + w * slope)) / 2
    means = (eta**2, eta**3, wave._wave_flux(turns, eta), (on_bed - wave.current) ** 2)
    return Moments(*map(wave._mean, means), lever)  # type: ignore[call-arg]
