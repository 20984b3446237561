"""Okamura's Galerkin equations for a short-crested wave, and their Jacobian.

Lengths are scaled by the incident wavenumber `k` and time by the frequency `ω` relative to the current.
The potential, the surface and the equations are also divided by `ε = kH/2`, so that zero height is a
regular point. The surface's height at each node is an unknown with its own equation, `B = 0`; that
block of the Jacobian is diagonal, and is eliminated. See docs/short-crested.md.

The nodes are `π/2N` apart, and include the crest and the trough. `f` is made orthogonal to each
`cos(iY) sin(jX)` by the trapezoidal rule, Bernoulli's constant makes the mean level zero, and two more
equations fix the size and the length or period. Between the nodes the surface is their cosine interpolant. At
angle 0 the modes with `i = 0` depend on time alone, and carry the pressure at twice the frequency that
reaches any depth. At π/2 the solver sets `Y = 0` and keeps one mode for each `j`.

Newton's method starts from the linear wave and raises the size in steps. Its Jacobian comes from automatic
differentiation of `B` and `f` at one node, combined with the basis. Derivatives of the wave are implicit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.types import Points, Scalar
from wavejax.fields.short_crested_modes import (
    Geometry,
    Potential,
    is_progressive,
    mode,
    mode_numbers,
    profile,
)
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.request import Request
from wavejax.numerics.lanes import linear_solve

Vector = Float[Array, " unknowns"]
"""The amplitudes `A_ij`, then the `Scalars`, then the surface at the nodes."""
Nodes = Float[Array, "across along"]
Grid = tuple[np.ndarray, np.ndarray]
"""Values of `X` and of `Y`, in place of the nodes'."""


class Scalars(NamedTuple):
    gravity: Scalar
    """`G = gk/ω²`."""
    head: Scalar
    """Bernoulli's constant."""
    stretch: Scalar
    """`k` over the problem's `wavenumber`."""
    steepness: Scalar
    """`ε`."""


class Target(NamedTuple):
    """The equation that fixes the size of the wave: a weighted sum of its measures equals `value`."""

    height: Scalar
    """The weight of `H`, in units of `2/wavenumber`."""
    acceleration: Scalar
    """The weight of `A_c`."""
    value: Scalar


class ScaledCase(NamedTuple):
    request: Request
    angle: Scalar
    wavenumber: Scalar
    """An estimate, which serves as the unit of the true one."""
    target: Target

    def geometry(self, stretch: Scalar | float = 1.0) -> Geometry:
        depth = self.request.depth
        return Geometry.of(self.angle, stretch * self.wavenumber * finite_depth(depth), depth == jnp.inf)


class Local(NamedTuple):
    """What the equations need from each node."""

    bernoulli: Nodes
    kinematic: Nodes
    surface: Nodes
    flux: Nodes
    acceleration: Nodes


class Basis(NamedTuple):
    """The modes on a grid, factored so that sums over them are matrix products."""

    factors: Float[Array, "across along 4 modes"]
    """`cosh cos jX`, `cosh sin jX`, `sinh cos jX` and `sinh sin jX`."""
    weights: Float[Array, "fields across 4 modes"]
    """How much of each factor is in each field of the `Potential`."""
    alpha: Float[Array, "1 1 1 modes"]

    def _sum(self, weights: Array, amplitudes: Array) -> Float[Array, "fields across along"]:
        return jnp.einsum("fycm,yxcm->fyx", weights * amplitudes[None, None, None], self.factors)

    def potential(self, amplitudes: Array) -> Potential:
        return Potential(*self._sum(self.weights, amplitudes))

    def potential_and_slopes(self, amplitudes: Array, kd: Scalar) -> list[Array]:
        """The stacked fields of the potential, and their derivatives with respect to `z` and to `kd`."""
        by_z = self.alpha * jnp.roll(self.weights, 2, axis=2)
        by_kd = by_z - self.alpha * jnp.tanh(self.alpha * kd) * self.weights
        return jnp.split(self._sum(jnp.concatenate([self.weights, by_z, by_kd]), amplitudes), 3)

    def combine(self, slopes: Float[Array, "across along fields"]) -> Float[Array, "across along modes"]:
        """A function's derivatives with respect to the amplitudes, from those with respect to the fields."""
        parts = jnp.einsum("yxf,fycm->yxcm", slopes, self.weights) * self.factors
        return parts[:, :, 0] + parts[:, :, 1] + parts[:, :, 2] + parts[:, :, 3]


def local(phi: Potential, surface: Points, scalars: Scalars, geometry: Geometry) -> Local:
    """`B`, the pressure that must vanish on the surface, and `f = DB/Dt`, which must too."""
    g, e, p, q = scalars.gravity, scalars.steepness, geometry.p, geometry.q
    bernoulli = -phi.X + e * ((p * phi.X) ** 2 + (q * phi.Y) ** 2 + phi.z**2) / 2 + g * surface - scalars.head
    a, b, c = e * p**2 * phi.X - 1, e * q**2 * phi.Y, e * phi.z
    kinematic = (
        a**2 * phi.XX
        + b**2 * phi.YY
        + c**2 * phi.zz
        + 2 * (a * b * phi.XY + a * c * phi.Xz + b * c * phi.Yz)
        + g * phi.z
    )
    return Local(bernoulli, kinematic, surface, phi.flux, phi.Xz)


def frequency_and_current(flux: Scalar, scalars: Scalars, problem: ScaledCase) -> tuple[Scalar, Scalar]:
    """`ω` and the Eulerian current in SI units, given the mean of the scaled flux along the wall."""
    request, k = problem.request, problem.wavenumber * scalars.stretch
    omega = jnp.sqrt(request.gravity * k / scalars.gravity)
    drift = omega / k * scalars.steepness * flux / problem.geometry(scalars.stretch).kd
    return omega, request.current - jnp.where(request.mass_transport, drift, 0)


def trapezoid(intervals: int) -> np.ndarray:
    """Weights that average over equally spaced points, both ends included."""
    return np.r_[0.5, np.ones(intervals - 1), 0.5] / intervals


@dataclass(frozen=True)
class System:
    """The equations at one order `N`, on nodes `π/2N` apart over `0 ≤ X ≤ π` and `0 ≤ Y ≤ π/2`.

    The rest follows by symmetry. The first row of nodes is the wall, from crest to trough.
    """

    order: int

    @property
    def lanes(self) -> tuple[int, int]:
        """Waves solved at once on a CPU, and in 2 GB of an accelerator: each takes `500 N⁴` bytes."""
        return 1, max(2**22 // self.order**4, 1)

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        return mode_numbers(self.order)

    @cached_property
    def along(self) -> np.ndarray:
        return np.linspace(0, np.pi, 2 * self.order + 1)

    @cached_property
    def across(self) -> np.ndarray:
        return self.along[: self.order + 1]

    def split(self, x: Vector) -> tuple[Float[Array, " modes"], Scalars, Nodes]:
        n = len(self.modes[0])
        return x[:n], Scalars(*x[n : n + 4]), x[n + 4 :].reshape(len(self.across), -1)

    def join(self, amplitudes: Array, scalars: Scalars, surface: Array) -> Vector:
        return jnp.concatenate([amplitudes, jnp.stack(scalars), surface.ravel()])

    def linear_wave(self, problem: ScaledCase) -> Vector:
        g = 1 / jnp.tanh(problem.geometry().kd)
        amplitudes = jnp.zeros(len(self.modes[0])).at[0].set(g)
        across = jnp.where(is_progressive(problem.angle), 1, np.cos(self.across))
        return self.join(
            amplitudes, Scalars(g, 0 * g, 1 + 0 * g, 0 * g), jnp.outer(across, jnp.cos(self.along))
        )

    def steepening(self) -> Vector:
        """The change of the unknowns that raises `ε` by one and leaves the rest."""
        nodes = jnp.zeros((len(self.across), len(self.along)))
        return self.join(jnp.zeros(len(self.modes[0])), Scalars(*jnp.eye(4)[-1]), nodes)

    def basis(self, z: Nodes, geometry: Geometry, grid: Grid | None = None) -> Basis:
        """Every mode at every node. A progressive wave has `Y = 0` throughout."""
        i, j = (jnp.asarray(n, float) for n in self.modes)
        along, across = grid or (self.along, self.across)
        alpha = geometry.decay(i, j)
        x, y = np.outer(along, self.modes[1]), np.outer(across, self.modes[0])[:, None]
        upward = jnp.stack(profile(alpha[None, None], z[..., None], geometry), axis=2)
        factors = upward[:, :, :, None] * np.stack([np.cos(x), np.sin(x)], axis=1)[None, :, None]
        cos_y, sin_y = jnp.where(geometry.q == 0, 1, np.cos(y)), jnp.where(geometry.q == 0, 0, np.sin(y))
        cos_x, cosh = (jnp.array(flags)[None, :, None] for flags in ([1.0, 0, 1, 0], [1.0, 1, 0, 0]))
        weights = mode(
            i[None, None], j[None, None], (cos_x, 1 - cos_x), (cos_y, sin_y), (cosh, 1 - cosh), geometry
        )
        return Basis(factors.reshape(*z.shape, 4, -1), jnp.stack(weights), alpha[None, None, None])

    def mean(self, values: Float[Array, "across along ..."]) -> Array:
        weights = np.outer(trapezoid(self.order), trapezoid(2 * self.order))
        return jnp.tensordot(weights, values, 2)

    def project(self, values: Float[Array, "across along ..."], geometry: Geometry) -> Array:
        """The coefficients of `cos(iY) sin(jX)`, one direction at a time."""
        n = np.arange(self.order + 1)
        sines = np.sin(np.outer(n, self.along)) * 2 * trapezoid(2 * self.order)
        cosines = (
            jnp.where(geometry.q == 0, 1, np.cos(np.outer(n, self.across))) * 2 * trapezoid(self.order)[None]
        )
        return jnp.einsum("jx,ix...->ij...", sines, jnp.tensordot(cosines, values, 1))[self.modes]

    def idle(self, scalars: Scalars, geometry: Geometry) -> Bool[Array, " modes"]:
        """The modes held at zero, because nothing else determines them.

        A progressive wave needs one mode for each `j`. And in a wave too low to detune them, round-off
        would set the modes that resonate exactly, as `i = j²` do in the deep standing wave.
        """
        i, j = (jnp.asarray(n, float) for n in self.modes)
        alpha = geometry.decay(i, j)
        detuning = alpha * jnp.tanh(alpha * geometry.kd) / jnp.tanh(geometry.kd) / j**2 - 1
        resonant = (jnp.abs(detuning) + scalars.steepness**2 < 1e-8) & (i > 1)
        return jnp.where(geometry.q == 0, i > 1, resonant)

    def _closures(self, sums: Array, scalars: Scalars, problem: ScaledCase) -> Array:
        """The four equations that go with the four `Scalars`."""
        level, half_height, flux, acceleration = sums
        request, target, k = problem.request, problem.target, problem.wavenumber * scalars.stretch
        omega, current = frequency_and_current(flux, scalars, problem)
        rate = jnp.where(request.by_period, omega + k * problem.geometry().p * current, k)
        size = target.height / scalars.stretch + target.acceleration * acceleration / scalars.gravity
        dispersion = rate * request.scale / (2 * jnp.pi) - 1
        return jnp.stack([level, half_height - 1, dispersion, scalars.steepness * size - target.value])

    def _sums(self, at: Local) -> Array:
        half_height = (at.surface[0, 0] - at.surface[0, -1]) / 2
        return jnp.stack([self.mean(at.surface), half_height, self.mean(at.flux), at.acceleration[0, 0]])

    def _assemble(self, at: Local, amplitudes: Array, scalars: Scalars, problem: ScaledCase) -> Vector:
        geometry = problem.geometry(scalars.stretch)
        galerkin = jnp.where(self.idle(scalars, geometry), amplitudes, self.project(at.kinematic, geometry))
        return jnp.concatenate(
            [galerkin, self._closures(self._sums(at), scalars, problem), at.bernoulli.ravel()]
        )

    def at_nodes(self, x: Vector, problem: ScaledCase) -> Local:
        amplitudes, scalars, surface = self.split(x)
        geometry = problem.geometry(scalars.stretch)
        return local(
            self.basis(scalars.steepness * surface, geometry).potential(amplitudes),
            surface,
            scalars,
            geometry,
        )

    def residual(self, x: Vector, problem: ScaledCase) -> Vector:
        return self._assemble(self.at_nodes(x, problem), *self.split(x)[:2], problem)

    def linearise(self, x: Vector, problem: ScaledCase) -> "Linearisation":
        """Differentiate the residual at one node by autodiff, then combine that with the basis."""
        amplitudes, scalars, surface = self.split(x)
        z, geometry = scalars.steepness * surface, problem.geometry(scalars.stretch)
        basis = self.basis(z, geometry)
        phi, phi_z, phi_kd = basis.potential_and_slopes(amplitudes, geometry.kd)

        def nearby(change: Array) -> Array:
            """Each node's equations after a small change of its potential, the scalars and its height."""
            moved, raised = Scalars(*(jnp.stack(scalars) + change[-5:-1])), surface + change[-1]
            # The bound keeps the round-off in `phi_kd` small where the bed is too deep to matter.
            dkd = jnp.where(geometry.deep, 0, jnp.minimum(geometry.kd, 1e6)) * change[-3] / scalars.stretch
            fields = (
                phi + phi_z * (moved.steepness * raised - z)[None] + phi_kd * dkd + change[:-5, None, None]
            )
            return jnp.stack(local(Potential(*fields), raised, moved, geometry))

        at, slopes = (
            local(Potential(*phi), surface, scalars, geometry),
            jax.jacfwd(nearby)(jnp.zeros(len(phi) + 5)),
        )
        lift = Local(*slopes[..., -1])
        # Let each node move so as to keep B unchanged.
        slopes = slopes - slopes[..., -1:] / slopes[:1, ..., -1:] * slopes[:1]
        rows = Local(*(jnp.concatenate([basis.combine(s[..., :-5]), s[..., -5:-1]], axis=-1) for s in slopes))
        by_sums, by_scalars = jax.jacfwd(lambda sums, s: self._closures(sums, Scalars(*s), problem), (0, 1))(
            self._sums(at), jnp.stack(scalars)
        )
        idle, n = self.idle(scalars, geometry), len(amplitudes)
        galerkin = jnp.where(idle[:, None], jnp.eye(n, n + 4), self.project(rows.kinematic, geometry))
        closures = (by_sums @ self._sums(rows)).at[:, n:].add(by_scalars)
        matrix = jnp.concatenate([galerkin, closures])

        def solve(b: Vector) -> Vector:
            rise = b[n + 4 :].reshape(surface.shape) / lift.bernoulli
            pushed = Local(*(up * rise for up in lift))
            known = jnp.concatenate(
                [jnp.where(idle, 0, self.project(pushed.kinematic, geometry)), by_sums @ self._sums(pushed)]
            )
            step = linear_solve(matrix, b[: n + 4] - known)
            return jnp.concatenate([step, (rise + rows.surface @ step).ravel()])

        return Linearisation(self._assemble(at, amplitudes, scalars, problem), matrix, solve)

    def solve(self, x: Vector, problem: ScaledCase, b: Vector) -> Vector:
        return self.linearise(x, problem).solve(b)


class Linearisation(NamedTuple):
    residual: Vector
    matrix: Float[Array, "reduced reduced"]
    """The Jacobian with respect to the amplitudes and the scalars, the surface eliminated."""
    solve: Callable[[Vector], Vector]
    """Applies the inverse of the whole Jacobian."""
