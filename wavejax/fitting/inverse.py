"""A nonlinear inverse problem with Gaussian errors: its most probable solution, derivative and posterior.

The unknowns `z` and the residuals `r(z)` are both in standard deviations, so the cost is `(r·r + z·z)/2`.
With `J = ∂r/∂z`, the Gauss-Newton Hessian `I + JᵀJ` gives the solution's derivative, by the implicit function
theorem, and its inverse is the posterior covariance. Nothing here knows of waves.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from wavejax.core.types import Scalar
from wavejax.numerics.lanes import linear_solve

Unknowns = Float[Array, " unknowns"]
Residuals = Float[Array, " residuals"]
Matrix = Float[Array, "unknowns unknowns"]

MEMORY = 40
"""The steps that L-BFGS remembers: all of a usual descent."""
_FIRST_STEP = 0.7
"""Of the preconditioned gradient, before any curvature is known."""
_BACKTRACK, _MOST_BACKTRACKS = 0.3, 3
_NEARLY = 5
"""A descent that can go no further counts as converged within so many times its tolerance."""
_SLACK = 0.002
"""The share by which a step may raise the cost, since the gradient of a cheaper model vanishes a little
aside of the minimum."""
_SOLVE_TOLERANCE, _MOST_SOLVE_STEPS = 1e-3, 100
"""Of conjugate gradients. The Gauss-Newton Hessian is itself less exact than this."""
_LEAST_SINGULAR_VALUE = 0.3
"""A combination of residuals that responds less than this to the prior tells next to nothing."""
_ROWS = 16
"""The rows of the Jacobian that are found at once."""


class LowRank(NamedTuple):
    """A diagonal matrix less `rowsᵀ inner rows`, which multiplies vectors without being formed."""

    diagonal: Unknowns
    rows: Float[Array, "residuals unknowns"]
    inner: Float[Array, "residuals residuals"]

    def __matmul__(self, vector: Unknowns) -> Unknowns:
        return self.diagonal * vector - (self.inner @ (self.rows @ vector)) @ self.rows


Preconditioner = Matrix | LowRank


def inverse_hessian(jacobian: Float[Array, "residuals unknowns"], diagonal: Unknowns) -> Preconditioner:
    """The inverse of `diag(diagonal) + JᵀJ`; by Woodbury's identity if there are fewer residuals."""

    def inverse(matrix: Array) -> Array:
        return jax.scipy.linalg.solve(matrix, jnp.eye(len(matrix)), assume_a="pos")

    if len(jacobian) >= len(diagonal):
        return inverse(jnp.diag(diagonal) + jacobian.T @ jacobian)
    rows = jacobian / diagonal[None]
    return LowRank(1 / diagonal, rows, inverse(jnp.eye(len(rows)) + rows @ jacobian.T))


class Memory(NamedTuple):
    """The latest steps of L-BFGS, the newest last, and the changes of the gradient over them."""

    steps: Float[Array, "memory unknowns"]
    changes: Float[Array, "memory unknowns"]

    def with_step(self, step: Unknowns, change: Unknowns) -> "Memory":
        """A step along which the cost is not convex is left out."""
        added = (jnp.concatenate([old[1:], new[None]]) for old, new in zip(self, (step, change), strict=True))
        return jax.tree.map(partial(jnp.where, step @ change > 0), Memory(*added), self)

    def newton_step(self, gradient: Unknowns, preconditioner: Preconditioner) -> Unknowns:
        """The two-loop recursion of Liu and Nocedal (1989)."""
        curvatures = jnp.sum(self.steps * self.changes, axis=1)
        pairs = *self, jnp.where(curvatures > 0, 1 / curvatures, 0)

        def remove(vector: Unknowns, pair: tuple) -> tuple[Unknowns, Scalar]:
            step, change, inverse = pair
            share = inverse * (step @ vector)
            return vector - share * change, share

        def restore(vector: Unknowns, pair: tuple) -> tuple[Unknowns, None]:
            step, change, inverse, share = pair
            return vector + (share - inverse * (change @ vector)) * step, None

        vector, shares = lax.scan(remove, gradient, pairs, reverse=True)
        last = self.changes[-1]
        scale = jnp.where(curvatures[-1] > 0, curvatures[-1] / (last @ (preconditioner @ last)), _FIRST_STEP)
        return -lax.scan(restore, scale * (preconditioner @ vector), (*pairs, shares))[0]


class Descent(NamedTuple):
    unknowns: Unknowns
    cost: Scalar
    """Infinite if no start had a finite one."""
    gradient: Unknowns
    output: PyTree
    """What the model gave beside its residuals."""
    memory: Memory
    converged: Bool[Array, ""]
    evaluations: Int[Array, ""]


def descend(
    model: Callable[..., tuple[Residuals, tuple[PyTree, Bool[Array, ""]]]],
    starts: Float[Array, "starts unknowns"],
    output: PyTree,
    preconditioner: Preconditioner,
    memory: Memory,
    tolerance: float,
    most_evaluations: int,
    restarts: int = 0,
) -> Descent:
    """The minimum, by L-BFGS with backtracking, which also steps back from a model that blew up.

    Args:
        model: Gives the residuals, any other output, and whether the point is suitable as a start.
        starts: Tried in turn until one is suitable.
        output: Zeros in the form of the model's.
        preconditioner: An estimate of the inverse Hessian.
        memory: That of a descent on a coarser model, or zeros.
        tolerance: The descent ends when the next step promises less than this share of the cost.
        most_evaluations: After the start.
        restarts: How many starts may be passed over as unsuitable, though their cost is finite.
    """

    vjp: Callable[..., Any] = jax.vjp  # whose annotations do not allow for `has_aux`

    # One evaluation a turn, whatever it is for, so that the model is compiled once.
    def turn(state: tuple) -> tuple:
        best, trial, failures, limit, _ = state
        residuals, pull, (output, suitable) = vjp(model, trial, has_aux=True)
        cost, begun, count = (
            (residuals @ residuals + trial @ trial) / 2,
            best.cost < jnp.inf,
            best.evaluations + 1,
        )
        better = (cost < best.cost * (1 + _SLACK)) & (begun | suitable | (count > restarts))
        gradient = trial + lax.cond(better, lambda: pull(residuals)[0], lambda: 0 * trial)
        better &= jnp.isfinite(gradient.sum())
        memory = best.memory.with_step(begun * (trial - best.unknowns), gradient - best.gradient)
        step = memory.newton_step(gradient, preconditioner)
        promised = -(gradient @ step) / 2 / (tolerance * (cost + 1))
        found = Descent(trial, cost, gradient, output, memory, promised < _NEARLY, count)
        kept = jax.tree.map(partial(jnp.where, better), found, best._replace(evaluations=count))

        shorter = best.unknowns + _BACKTRACK * (trial - best.unknowns)
        trial = jnp.where(better, trial + step, jnp.where(begun, shorter, starts[count % len(starts)]))
        failures, limit = (
            (failures + 1) * (begun & ~better),
            jnp.where(begun, limit, count + most_evaluations),
        )
        stuck = (failures > _MOST_BACKTRACKS) | ((kept.cost == jnp.inf) & (count == len(starts)))
        return kept, trial, failures, limit, (better & (promised < 1)) | stuck | (count >= limit)

    zero, no = jnp.zeros((), int), jnp.zeros((), bool)
    none = Descent(starts[0], jnp.array(jnp.inf, float), 0 * starts[0], output, memory, no, zero)
    return lax.while_loop(lambda state: ~state[-1], turn, (none, starts[0], zero, zero, no))[0]


def response(
    residuals: Callable[[Unknowns], Residuals], at: Unknowns, push: Unknowns, preconditioner: Preconditioner
) -> Unknowns:
    """How the minimum `at` moves when the gradient of the cost there changes by `push`.

    This is linear in `push`, and NaN if the linear solve does not converge.
    """

    def hessian(vector: Unknowns) -> Unknowns:
        return vector + jax.vjp(residuals, at)[1](jax.jvp(residuals, (at,), (vector,))[1])[0]

    def solve(apply: Callable[[Unknowns], Unknowns], right: Unknowns) -> Unknowns:
        """Conjugate gradients. JAX's own would compile the model twice, and cannot be transposed here."""

        def step(state: tuple) -> tuple:
            found, residual, direction, size, count = state
            image = apply(direction)
            length = size / (direction @ image)
            residual = residual - length * image
            smaller = residual @ (steepest := preconditioner @ residual)
            return (
                found + length * direction,
                residual,
                steepest + smaller / size * direction,
                smaller,
                count + 1,
            )

        first = right @ (preconditioner @ right)
        found, *_, size, _ = lax.while_loop(
            lambda state: (state[3] > _SOLVE_TOLERANCE**2 * first) & (state[4] < _MOST_SOLVE_STEPS),
            step,
            (0 * right, right, preconditioner @ right, first, 0),
        )
        return jnp.where(size <= (10 * _SOLVE_TOLERANCE) ** 2 * first, found, jnp.nan)

    return -lax.custom_linear_solve(hessian, push, solve, symmetric=True)


def reduced_jacobian(
    residuals: Callable[[Unknowns], Residuals], at: Unknowns, approximate: Float[Array, "residuals unknowns"]
) -> Float[Array, "rows unknowns"]:
    """A matrix with few rows that gives nearly the same Hessian as the Jacobian does.

    A row of the Jacobian costs one adjoint run. So the residuals are first reduced to the combinations that
    tell anything, which are the leading singular vectors of an `approximate` Jacobian.
    """
    squares, vectors = (part[..., ::-1] for part in jnp.linalg.eigh(approximate.T @ approximate))
    most = min(approximate.shape) // _ROWS * _ROWS
    combinations = (approximate @ vectors[:, :most] / jnp.sqrt(abs(squares[:most]) + 1e-9)[None]).T
    pull = jax.vjp(residuals, at)[1]

    def add_rows(block: Array, rows: Array) -> Array:
        found = jax.vmap(pull)(lax.dynamic_slice_in_dim(combinations, block * _ROWS, _ROWS))[0]
        return lax.dynamic_update_slice_in_dim(rows, found, block * _ROWS, 0)

    blocks = -(-jnp.sum(squares[:most] > _LEAST_SINGULAR_VALUE**2) // _ROWS)
    return lax.fori_loop(0, blocks, add_rows, jnp.zeros((most, len(at))))


def posterior_draws(
    rows: Float[Array, "rows unknowns"], key: Array, count: int
) -> Float[Array, "count unknowns"]:
    """Draws of the error of a minimum at which the Jacobian has these `rows`."""
    prior, noise = jnp.split(jax.random.normal(key, (sum(rows.shape), count)), [rows.shape[1]])
    return (prior - rows.T @ linear_solve(jnp.eye(len(rows)) + rows @ rows.T, rows @ prior + noise)).T
