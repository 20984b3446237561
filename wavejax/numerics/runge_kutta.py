"""Explicit Runge-Kutta steps that integrate a linear part exactly (Lawson 1967)."""

from collections.abc import Callable
from typing import NamedTuple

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
    embedded: tuple[float, ...] | None = None
    """The weights of a step of one order less, if the method has one."""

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

CASH_KARP = Tableau(
    (
        (1 / 5,),
        (3 / 40, 9 / 40),
        (3 / 10, -9 / 10, 6 / 5),
        (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
        (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
        (37 / 378, 0.0, 250 / 621, 125 / 594, 0.0, 512 / 1771),
    ),
    5,
    (2825 / 27648, 0.0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4),
)
"""Cash and Karp (1990). On a sea it has a quarter of the error of Dormand and Prince's, at the same cost."""


class Step(NamedTuple):
    end: Array
    first_rate: Array
    """`rate` at the start."""
    error: Array
    """What the embedded step differs by, or NaN without one; taken back to the start by the linear part."""


def stage_propagators(
    tableau: Tableau, propagator: Callable[[Array], PyTree], step: Scalar
) -> tuple[PyTree, PyTree]:
    """`propagator` from the step's start to each later stage and its end, and from each stage back."""
    return propagator(step * tableau.nodes[1:]), propagator(-step * tableau.nodes[:-1])


def lawson_stepper(
    tableau: Tableau,
    rate: Callable[[Scalar, Array], Array],
    propagators: tuple[PyTree, PyTree],
    apply: Callable[[PyTree, Array], Array],
    step: Scalar,
) -> Callable[[Scalar, Array], Step]:
    """A function of `(t, y)` that takes one `step` of `y' = L y + rate(t, y)`.

    `apply(propagator(t), y)` is `exp(L t) y`; see `stage_propagators`. The stages are a loop, so `rate` is
    compiled once.
    """
    offsets, weights, (ahead, back) = step * tableau.nodes, step * tableau.matrix, propagators

    def combined(row: Array, slopes: Array) -> Array:
        return sum((row[j] * slopes[j] for j in range(1, tableau.stages)), row[0] * slopes[0])

    def take_step(t: Scalar, start: Array) -> Step:
        def stage(carry: tuple[Array, Array], table: tuple) -> tuple[tuple[Array, Array], None]:
            (y, slopes), (index, offset, row, ahead, back) = carry, table
            slopes = slopes.at[index].set(apply(back, rate(t + offset, y)))
            return (apply(ahead, start + combined(row, slopes)), slopes), None

        slopes = jnp.zeros((tableau.stages, *start.shape), start.dtype)
        tables = (jnp.arange(tableau.stages), offsets[:-1], weights, ahead, back)
        (end, slopes), _ = lax.scan(stage, (start, slopes), tables)
        if tableau.embedded is None:
            return Step(end, slopes[0], jnp.full_like(end, jnp.nan))
        return Step(end, slopes[0], combined(weights[-1] - step * np.array(tableau.embedded), slopes))

    return take_step
