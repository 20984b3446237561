"""Natural-parameter continuation: from a known root to a distant one, in strides that adapt."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wavejax.core.types import Scalar
from wavejax.numerics.newton import Root

Vector = Float[Array, " unknowns"]


class Progress(NamedTuple):
    """The last root accepted, and the way on from it."""

    x: Vector
    slope: Vector
    """The secant through the last two roots."""
    reached: Scalar
    """The parameter at `x`."""
    stride: Scalar
    failures: Int[Array, ""]
    """Attempts that have failed since `x` was accepted."""


Attempt = Callable[[Progress, Scalar], tuple[Vector, Bool[Array, ""], Scalar]]
"""Solves at a value of the parameter. Gives the root, whether to accept it, and the next stride."""


def continue_to(
    goal: Scalar | float, attempt: Attempt, start: Vector, slope: Vector, stride: Scalar, max_attempts: int
) -> Root:
    """Raise the parameter from zero to `goal`, or as far as it will go. A stride of zero or NaN gives up."""

    def advance(state: tuple[Progress, Array, Array]) -> tuple[Progress, Array, Array]:
        last, attempts, _ = state
        value = jnp.minimum(last.reached + last.stride, goal)
        x, accepted, stride = attempt(last, value)
        moved = Progress(x, (x - last.x) / (value - last.reached), value, stride, 0 * last.failures)
        stayed = last._replace(stride=stride, failures=last.failures + 1)
        kept = jax.tree.map(lambda new, old: jnp.where(accepted, new, old), moved, stayed)
        return kept, attempts + 1, accepted & (value == goal)

    def unfinished(state: tuple[Progress, Array, Array]) -> Array:
        last, attempts, arrived = state
        return ~arrived & (last.stride > 0) & (attempts < max_attempts)

    first = Progress(start, slope, jnp.zeros_like(stride), stride, jnp.int32(0))
    last, _, arrived = jax.lax.while_loop(unfinished, advance, (first, jnp.int32(0), jnp.bool_(False)))
    return Root(last.x, arrived)
