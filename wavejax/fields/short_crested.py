"""The wave in front of a vertical wall: an oblique train and its reflection."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.programs import jit
from wavejax.core.result import describe
from wavejax.core.types import PerWave, Points
from wavejax.fields.field import ACCELERATIONS, Place, Vectors
from wavejax.fields.periodic import PeriodicWave, SurfaceErrors
from wavejax.fields.short_crested_modes import Geometry, Potential, sum_cosines, sum_modes
from wavejax.linear.dispersion import finite_depth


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

    `error_estimate`, `residual` and `spectral_tail` are diagnostics, and carry no derivative.

    >>> wave = short_crested(height=4.0, depth=10.0, period=8.0, angle=0.5, order=16)
    >>> wave.pressure(x=0.0, y=0.0, z=-5.0, t=np.linspace(0.0, 8.0, 33)).shape
    (33,)
    """

    angle: PerWave
    """In radians, between the incident wave's direction and the wall's normal."""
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
    def horizontal_axes(self) -> tuple[str, ...]:
        return ("x", "y")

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
        """The surface's height above the mean level in m, at `x` and `y` in m and `t` in s."""
        return self._evaluate_surface(x=x, y=y, t=t)

    def velocity(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Float[Array, "*points 3"]:
        """`u`, `v` and `w` in m/s on the last axis, the current included."""
        return self._evaluate("_velocity", extrapolate, x=x, y=y, z=z, t=t)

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
        """The rate of change of velocity in m/s², at a fixed point or, if `convective`, with the fluid."""
        return self._evaluate(ACCELERATIONS[bool(convective)], extrapolate, x=x, y=y, z=z, t=t)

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
        """Gauge pressure in Pa, the hydrostatic part included; `y = 0` gives that on the wall."""
        return self._evaluate_pressure(density, extrapolate, x=x, y=y, z=z, t=t)

    def potential(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, extrapolate: bool = False
    ) -> Points:
        """The potential in m²/s, whose gradient is `velocity`."""
        return self._evaluate("_potential", extrapolate, x=x, y=y, z=z, t=t)

    def crest_angles(self) -> CrestAngles:
        """The angles in radians between the crest's steepest flanks, in three vertical sections through it.

        The sections are `along` the wall (`Y = 0`), `diagonal` (`Y = X`) and `across` (`X = 0`).
        """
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

    @property
    def _plan_lengths(self) -> dict[str, PerWave]:
        """The pattern's own lengths, cut to ten of the wave's where it is nearly standing or progressive."""
        along, across = (jnp.minimum(length, 10 * self.length) for length in self.pattern_lengths)
        return {"y": across, "x": along}

    def _turns(self, at: Place) -> tuple[Points, Points]:
        p, q, *_ = self._geometry
        return at.x * (p / self.length) - self._cycles(at.t), at.y * (q / self.length)

    def _modes(self, at: Place) -> Potential:
        order = self.surface.shape[-1] // 2
        return sum_modes(self.flow, order, *self._turns(at), self.wavenumber * at.z, self._geometry)

    def _wave_velocity(self, phi: Potential) -> Vectors:
        k, (p, q, *_) = self.wavenumber, self._geometry
        return k * p * phi.X, k * q * phi.Y, k * phi.z

    def _elevation(self, at: Place) -> Points:
        return sum_cosines(self.surface, *self._turns(at))

    def _velocity(self, at: Place) -> Vectors:
        u, v, w = self._wave_velocity(self._modes(at))
        return self.current + u, v, w

    def _pressure(self, at: Place) -> Points:
        phi = self._modes(at)
        u, v, w = self._wave_velocity(phi)
        return self.head + self._frequency * phi.X - (u**2 + v**2 + w**2) / 2 - self.gravity * at.z

    def _potential(self, at: Place) -> Points:
        return self.current * at.x + self._modes(at).value


@jit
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
