"""Newton's method, and the implicit derivative of a root.

A residual is `residual(x, args)`. Everything it is differentiated with respect to must arrive
through `args`, a pytree of arrays, and not through a closure.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree

from wavejax.numerics.lanes import linear_solve

Unknowns = Float[Array, "*unknowns"]
Residual = Callable[[Unknowns, Any], Unknowns]
LinearSolve = Callable[[Unknowns, Any, Unknowns], Unknowns]
"""`solve(x, args, b)` is `J⁻¹ b`, where `J` is the residual's Jacobian at `x`."""


class Root(NamedTuple):
    value: Unknowns
    converged: Bool[Array, ""]


def converge(
    improve: Callable[[Unknowns], tuple[Unknowns, Float[Array, "..."]]],
    start: Unknowns,
    *,
    tolerance: float | Float[Array, ""],
    max_steps: int,
    give_up: float = jnp.inf,
) -> Root:
    """Repeat `x, errors = improve(x)` until no entry of `errors` exceeds `tolerance`.

    Leaves at once on NaN, or on an error above `give_up`, so that a hopeless lane does not hold
    up a batch. Not differentiable: pass the result to `implicit`.
    """

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        _, size, steps = state
        return (steps == 0) | ((size > tolerance) & (size < give_up) & (steps < max_steps))

    def advance(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        x, errors = improve(state[0])
        # Not every backend's maximum carries NaN.
        return x, jnp.max(jnp.where(jnp.isnan(errors), jnp.inf, jnp.abs(errors))), state[2] + 1

    x, size, _ = lax.while_loop(unfinished, advance, (start, jnp.ones((), start.dtype), jnp.int32(0)))
    return Root(x, size <= tolerance)


def iterate(correction: Callable[[Unknowns], Unknowns], start: Unknowns, **limits: Any) -> Root:
    """`converge` by subtracting `correction(x)` from `x`, until the correction itself is small."""

    def improve(x: Unknowns) -> tuple[Unknowns, Unknowns]:
        change = correction(x)
        return x - change, change

    return converge(improve, start, **limits)


def dense_solve(residual: Residual, x: Unknowns, args: PyTree, b: Unknowns) -> Unknowns:
    """`J⁻¹ b` with the whole Jacobian from autodiff; `x` is a scalar or a vector."""
    if x.ndim == 0:
        return b / jax.jvp(lambda x: residual(x, args), (x,), (jnp.ones_like(x),))[1]
    return linear_solve(jax.jacfwd(residual)(x, args), b)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def implicit(residual: Residual, solve: LinearSolve, root: Unknowns, args: PyTree) -> Unknowns:
    """Give a root of `residual(·, args)`, however it was found, its derivatives of every order."""
    return root


@implicit.defjvp
def _implicit_jvp(
    residual: Residual, solve: LinearSolve, primals: tuple[Array, PyTree], tangents: tuple[Array, PyTree]
) -> tuple[Array, Array]:
    # JAX 0.10 inlines a custom rule when it runs a `scan` in reverse, which makes the next derivative
    # silently zero. It leaves a checkpoint whole; linearising this rule uses up the outer one.
    shielded = jax.checkpoint(jax.checkpoint(partial(implicit, residual, solve)))
    root, args = shielded(*primals), primals[1]
    _, push = jax.jvp(partial(residual, root), (args,), (tangents[1],))
    return root, -solve(root, args, push)


def find_root(
    residual: Residual,
    start: Unknowns,
    args: PyTree,
    *,
    max_steps: int = 40,
    max_change: float = jnp.inf,
    rising: bool = False,
    tolerance: float = 0.0,
) -> Root:
    """Solve `residual(x, args) = 0` for a scalar or a vector of order one, differentiably in `args`.

    Each step is shortened so that no unknown moves by more than `max_change`. If `rising`, a scalar
    iteration fails as soon as it finds the residual falling. The error is about `tolerance` squared.
    """
    solve = partial(dense_solve, residual)
    start, fixed = lax.stop_gradient((start, args))

    def correction(x: Unknowns) -> Unknowns:
        if rising:  # one quotient, or XLA computes the slope twice
            value, slope = jax.jvp(lambda x: residual(x, fixed), (x,), (jnp.ones_like(x),))
            step = value / jnp.where(slope > 0, slope, jnp.nan)
        else:
            step = solve(x, fixed, residual(x, fixed))
        return step if max_change == jnp.inf else step / jnp.maximum(1, jnp.max(jnp.abs(step)) / max_change)

    # Convergence is quadratic, so after a step this small the error is round-off.
    tolerance = max(tolerance, float(jnp.finfo(start.dtype).eps) ** 0.5)
    root = iterate(correction, start, tolerance=tolerance, max_steps=max_steps)
    return Root(implicit(residual, solve, root.value, args), root.converged)
