"""Explicit Runge-Kutta steps that integrate a linear part exactly (Lawson 1967)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, PyTree

from wavejax.core.types import Scalar


class Tableau(NamedTuple):
    """A method's Butcher tableau, in tuples so that it can be a static argument."""

    rows: tuple[tuple[float, ...], ...]
    """The weights of the earlier stages in each stage after the first, and last in the step itself."""
    order: int

    @property
    def stages(self) -> int:
        return len(self.rows)

    @property
    def matrix(self) -> np.ndarray:
        """`rows`, filled out with zeros."""
        return np.array([row + (0.0,) * (self.stages - len(row)) for row in self.rows])

    @property
    def nodes(self) -> np.ndarray:
        """The time of each stage, and last of the step's end, in steps."""
        return np.array([0.0, *map(sum, self.rows[:-1]), 1.0])


RK4 = Tableau(((1 / 2,), (0.0, 1 / 2), (0.0, 0.0, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)), 4)
"""Kutta's (1901) classical method."""

DORMAND_PRINCE = Tableau(
    (
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
    5,
)
"""The fifth-order method of Dormand and Prince (1980)."""


def lawson_stepper(
    tableau: Tableau,
    rate: Callable[[Scalar, Array], tuple[Array, PyTree]],
    propagator: Callable[[Scalar], PyTree],
    apply: Callable[[PyTree, Array], Array],
    step: Scalar,
) -> Callable[[Scalar, Array], tuple[Array, PyTree]]:
    """A function of `(t, y)` that takes one `step` of `y' = L y + rate(t, y)`.

    `apply(propagator(t), y)` is `exp(L t) y`. `rate` also returns anything else that it has found, and
    the step returns what the first stage found, which belongs to `(t, y)`. The stages are a loop, so
    `rate` is compiled once.
    """
    offsets = step * tableau.nodes
    ahead, back = jax.vmap(propagator)(offsets[1:]), jax.vmap(propagator)(-offsets[:-1])
    weights = step * tableau.matrix

    def take_step(t: Scalar, start: Array) -> tuple[Array, PyTree]:
        def stage(carry: tuple[Array, Array], table: tuple) -> tuple[tuple[Array, Array], PyTree]:
            (y, slopes), (index, offset, row, ahead, back) = carry, table
            slope, found = rate(t + offset, y)
            slopes = slopes.at[index].set(apply(back, slope))
            change = sum(row[j] * slopes[j] for j in range(tableau.stages))
            return (apply(ahead, start + change), slopes), found

        slopes = jnp.zeros((tableau.stages, *start.shape), start.dtype)
        tables = (jnp.arange(tableau.stages), offsets[:-1], weights, ahead, back)
        (end, _), found = lax.scan(stage, (start, slopes), tables)
        return end, jax.tree.map(lambda each: each[0], found)

    return take_step
