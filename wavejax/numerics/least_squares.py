"""Levenberg-Marquardt, with the implicit derivative of the minimum."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from wavejax.numerics.lanes import linear_solve
from wavejax.numerics.newton import dense_solve, implicit

Vector = Float[Array, " unknowns"]
Residuals = Callable[[Vector, Any], Float[Array, " residuals"]]


class Descent(NamedTuple):
    value: Vector
    cost: Float[Array, ""]
    """The sum of squares; infinite if the residuals at the start are not finite."""
    converged: Bool[Array, ""]
    steps: Int[Array, ""]


class _State(NamedTuple):
    x: Vector
    cost: Float[Array, ""]
    gradient: Vector
    normal: Float[Array, "unknowns unknowns"]
    trial: Vector
    damping: Float[Array, ""]
    converged: Bool[Array, ""]
    steps: Int[Array, ""]


def _curvature(state: _State, cost: Array, gradient: Vector, normal: Array) -> Array:
    """Gauss-Newton's matrix while the cost falls fast; after that, BFGS updates of it (Fletcher and Xu).

    Where the residuals stay large, Gauss-Newton alone converges slowly or not at all.
    """
    step, change = state.trial - state.x, gradient - state.gradient
    expected = state.normal @ step
    found, foreseen = step @ change, step @ expected
    updated = state.normal + jnp.outer(change, change) / found - jnp.outer(expected, expected) / foreseen
    return jnp.where((cost > 0.97 * state.cost) & (found > 0.05 * foreseen), updated, normal)


def descend(
    linearise: Callable[[Vector], tuple[Array, Array]],
    start: Vector,
    *,
    tolerance: float | Float[Array, ""],
    max_steps: int | Int[Array, ""],
) -> Descent:
    """Lower the sum of squares until no unknown moves by more than `tolerance`.

    A step to where the residuals are NaN is refused like any other that does not lower the cost, and
    a start there leaves at once. Not differentiable: pass the result to `at_minimum`.
    """

    def advance(state: _State) -> _State:
        value, jacobian = linearise(state.trial)
        cost, gradient = value @ value, value @ jacobian
        tried = (state.trial, cost, gradient, _curvature(state, cost, gradient, jacobian.T @ jacobian))
        # Near the minimum the cost no longer resolves progress, so allow it its round-off.
        better = (tried[1] <= state.cost * (1 + 1e-13)) & jnp.isfinite(jnp.sum(tried[3]))
        x, cost, gradient, normal = (
            jnp.where(better, new, old) for new, old in zip(tried, state[:4], strict=True)
        )
        damping = jnp.where(better, jnp.maximum(state.damping / 10, 1e-14), state.damping * 10)
        scale = jnp.diag(normal) + 1e-12 * jnp.max(jnp.diag(normal))
        step = linear_solve(normal + jnp.diag(damping * scale), gradient)
        # A step that only heavy damping has made short is a stall, not a minimum.
        converged = jnp.all(jnp.abs(step) * jnp.maximum(1, damping) <= tolerance)
        return _State(x, cost, gradient, normal, x - step, damping, converged, state.steps + 1)

    def unfinished(state: _State) -> Array:
        alive = (state.steps == 0) | jnp.isfinite(state.cost)
        return alive & ~state.converged & (state.steps < max_steps) & (state.damping < 1e12)

    one, blank = jnp.ones((), start.dtype), jnp.zeros_like(start)
    first = _State(start, jnp.inf * one, blank, jnp.diag(blank), start, 1e-3 * one, one < 0, jnp.int32(0))
    last = lax.while_loop(unfinished, advance, first)
    return Descent(jnp.where(last.converged, last.trial, last.x), last.cost, last.converged, last.steps)


def at_minimum(residuals: Residuals, minimum: Vector, args: PyTree) -> Vector:
    """Give a minimum of `|residuals(·, args)|²`, however it was found, its derivatives of every order.

    They use the full Hessian, so they are right where the residuals do not vanish too.
    """

    def stationarity(x: Vector, args: PyTree) -> Vector:
        return jax.grad(lambda x: jnp.sum(residuals(x, args) ** 2) / 2)(x)

    return implicit(stationarity, partial(dense_solve, stationarity), minimum, args)
