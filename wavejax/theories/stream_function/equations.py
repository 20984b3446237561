"""Rienecker and Fenton's collocation equations, and a Newton step that uses their structure.

Units are those in which g = k = 1. Every wave quantity is also divided by `a = kH/2`, so that zero
height is a regular point: the linear wave. In the wave's frame the flow is

    ψ = −U z + a Σ B_n sinh n(z + d)/cosh nd · cos nθ

and both surface conditions hold at `z = a η_m`, `θ_m = mπ/N`, for m from 0 to N.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.status import namespace
from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.request import Request
from wavejax.numerics.harmonics import cos_sin
from wavejax.numerics.lanes import linear_solve

Vector = Float[Array, " unknowns"]
Nodes = Float[Array, " nodes"]
Table = Float[Array, "nodes harmonics"]
Order = Scalar | float
Constants = Float[Array, " 4"]
"""The mean speed `U`, the wave's transport `q`, its Bernoulli head `r`, and `k` over the problem's unit."""


class Grid(NamedTuple):
    """Equally spaced nodes from crest to trough. With a fixed order it is all NumPy, and so a constant."""

    cos: Table
    sin: Table
    """Of `nθ`; zero for harmonics above the order in use."""
    used: Bool[Array | np.ndarray, " nodes"]
    level: Float[Array, "2 nodes"]
    """What to weight the surface by for its mean level, and for half its height."""

    @classmethod
    def over_half_wave(cls, nodes: int, intervals: Order, size: int, order: Order) -> "Grid":
        xp = namespace(order)
        n, m = np.arange(1.0, size + 1)[None], np.arange(float(nodes))
        turns = n * m[:, None] / (2 * intervals)
        turns -= xp.rint(turns)
        parts = (np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)) if xp is np else cos_sin(turns)
        cos, sin = (xp.where(n <= order, part, 0) for part in parts)
        crest, trough, used = 0.5 * (m == 0), xp.where(m == intervals, 0.5, 0), m <= intervals
        return cls(
            cos,
            sin,
            used,
            xp.stack([(xp.where(used, 1.0, 0.0) - crest - trough) / intervals, crest - trough]),
        )


class ScaledWave(NamedTuple):
    """One wave in units of a fixed wavenumber near its own.

    Arrays have a static size, of which `order` harmonics and `order + 1` nodes are in use. So one
    compilation serves every order up to that size.
    """

    amplitude: Scalar
    depth: Scalar
    frequency: Scalar
    """`2π/period`; or, if the length was given, `2π/length`."""
    current: Scalar
    by_period: Scalar
    """1 to close the system with the period, 0 with the length; a blend on the way up in height."""
    mass_transport: Scalar
    order: Order
    grid: Grid

    @classmethod
    def of(cls, request: Request, unit: Scalar, size: int, order: Order) -> "ScaledWave":
        speed = jnp.sqrt(request.gravity / unit)
        return cls(
            amplitude=unit * request.height / 2,
            depth=unit * finite_depth(request.depth),
            frequency=2 * jnp.pi / (request.scale * unit * jnp.where(request.by_period, speed, 1)),
            current=request.current / speed,
            by_period=request.by_period.astype(float),
            mass_transport=request.mass_transport.astype(float),
            order=order,
            grid=Grid.over_half_wave(size + 1, order, size, order),
        )


def split(x: Vector) -> tuple[Nodes, Float[Array, " harmonics"], Constants]:
    """The surface, the coefficients and the constants."""
    size = (len(x) - 5) // 2
    return x[: size + 1], x[size + 1 : -4], x[-4:]


def basis(eta: Nodes, k: Scalar, problem: ScaledWave, grid: Grid) -> tuple[Table, Table, Table]:
    """Each harmonic's ψ, u and w on the surface."""
    n = np.arange(1.0, grid.cos.shape[1] + 1)[None]
    z, d = k * problem.amplitude * eta[:, None], k * problem.depth
    used = jnp.minimum(n, problem.order)  # an unused harmonic must not overflow
    direct, image, norm = jnp.exp(used * z), jnp.exp(-used * (z + 2 * d)), 1 / (1 + jnp.exp(-2 * n * d))
    sinh, cosh = (direct - image) * norm, (direct + image) * norm
    return sinh * grid.cos, n * cosh * grid.cos, n * sinh * grid.sin


def superpose(
    harmonics: tuple[Table, ...], coefficients: Float[Array, " harmonics"]
) -> Float[Array, "3 nodes"]:
    """ψ, u and w. Stacking the tables first would keep XLA from vectorising them."""
    return jnp.stack([table @ coefficients for table in harmonics])


def surface_conditions(
    flow: Float[Array, "3 nodes"], eta: Nodes, constants: Constants, problem: ScaledWave
) -> Float[Array, "2 nodes"]:
    """The surface is a streamline, and the pressure on it vanishes."""
    (psi, u, w), (speed, transport, head, k) = flow, constants
    kinematic = psi - speed * eta - transport
    dynamic = eta - speed * u + k * problem.amplitude * (u**2 + w**2) / 2 - head
    return jnp.stack([kinematic, dynamic])


def return_flow(constants: Constants, problem: ScaledWave) -> Scalar:
    """The speed of the flow that cancels the wave's transport, if the current is defined by that."""
    return problem.mass_transport * problem.amplitude * constants[1] / problem.depth


def _closure(constants: Constants, problem: ScaledWave) -> Scalar:
    """The wave has the period asked for, or the length."""
    speed, k = constants[0], constants[3]
    frequency = jnp.sqrt(k) * (speed - return_flow(constants, problem)) + k * problem.current
    return problem.by_period * frequency + (1 - problem.by_period) * k - problem.frequency


def _assemble(x: Vector, conditions: Float[Array, "2 nodes"], problem: ScaledWave) -> Vector:
    """All the equations. At a node not in use they set its elevation and its harmonic to zero."""
    eta, coefficients, constants = split(x)
    spare = jnp.stack([eta, jnp.pad(coefficients, (1, 0))])
    conditions = jnp.where(problem.grid.used[None], conditions, spare)
    level = jnp.sum(problem.grid.level * eta[None], axis=1) - jnp.array([0.0, 1.0])
    return jnp.concatenate([conditions.ravel(), level, _closure(constants, problem)[None]])


def residual(x: Vector, problem: ScaledWave) -> Vector:
    eta, coefficients, constants = split(x)
    flow = superpose(basis(eta, constants[3], problem, problem.grid), coefficients)
    return _assemble(x, surface_conditions(flow, eta, constants, problem), problem)


class Linearisation(NamedTuple):
    """The equations at one point, and what a Newton step needs of their Jacobian `J`."""

    residual: Vector
    subcritical: Bool[Array, ""]
    """Whether the fluid is slower than the wave at every node."""
    solve: Callable[[Vector], tuple[Vector, Scalar]]
    """`J⁻¹ right`; and, from the same factors, the change of `k` with the frequency at fixed height."""


def linearise(x: Vector, problem: ScaledWave) -> Linearisation:
    """Autodiff gives the derivatives at each node, and the basis spreads them over the coefficients.

    A node's kinematic condition involves no other node's elevation, so it eliminates that one,
    which halves the matrix to be factorised.
    """
    eta, coefficients, constants = split(x)
    nodes, used = len(eta), problem.grid.used

    def flow_at(rise: Scalar, k: Scalar) -> tuple[Array, tuple[Array, tuple[Table, ...]]]:
        harmonics = basis(eta + rise, k, problem, problem.grid)
        flow = superpose(harmonics, coefficients)
        return flow, (flow, harmonics)

    (flow_rise, flow_k), (flow, harmonics) = jax.jacfwd(flow_at, (0, 1), has_aux=True)(0.0, constants[3])

    def nudged(nudge: Float[Array, " 8"]) -> Array:
        moved = flow + nudge[:3, None] + flow_rise * nudge[3] + flow_k * nudge[7]
        return surface_conditions(moved, eta + nudge[3], constants + nudge[4:], problem)

    local = jax.vmap(lambda unit: jax.jvp(nudged, (np.zeros(8),), (unit,))[1], out_axes=-1)(np.eye(8))
    by_coefficient = sum(local[..., i, None] * harmonics[i][None] for i in range(3))
    spare = np.stack([np.zeros((nodes, nodes + 3)), np.eye(nodes, nodes + 3, k=-1)])
    kinematic, dynamic = jnp.where(
        used[None, :, None], jnp.concatenate([by_coefficient, local[..., 4:]], axis=-1), spare
    )
    kinematic_rise, dynamic_rise = jnp.where(used[None], local[..., 3], jnp.array([[1.0], [0.0]]))

    drop, level = kinematic / kinematic_rise[:, None], problem.grid.level
    closure = jnp.pad(jax.grad(_closure)(constants, problem), (nodes - 1, 0))
    matrix = jnp.concatenate([dynamic - dynamic_rise[:, None] * drop, -level @ drop, closure[None]])

    def solve(right: Vector) -> tuple[Vector, Scalar]:
        first = right[:nodes] / kinematic_rise
        reduced = right[nodes:] - jnp.concatenate([dynamic_rise * first, level @ first, jnp.zeros(1)])
        rest, by_frequency = linear_solve(matrix, jnp.stack([reduced, np.eye(nodes + 3)[-1]], axis=1)).T
        return jnp.concatenate([first - drop @ rest, rest]), by_frequency[-1]

    errors = _assemble(x, surface_conditions(flow, eta, constants, problem), problem)
    return Linearisation(errors, jnp.all(~used | (kinematic_rise < 0)), solve)


def interpolating_harmonics(x: Vector, problem: ScaledWave) -> Float[Array, " harmonics"]:
    """The cosine series that passes through the surface at the nodes."""
    weights = problem.grid.level[0]
    return 2 * problem.order * weights[1:] * ((weights * split(x)[0]) @ problem.grid.cos)
