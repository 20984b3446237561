"""Sums of harmonics by recurrence: one sine and cosine a point, however many terms.

Angles are in turns, so that reducing them to one period is exact.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

Points = Float[Array, "*points"]
Pair = tuple[Points, Points]

_UNROLL = 48
_SINE = [(-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11)]


def horner(coefficients: Sequence[Any], x: Points) -> Points:
    """The polynomial with these few coefficients, highest power first."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _sin_pi(x: Points) -> Points:
    """sin(πx) for |x| ≤ 1/2, by its Taylor series, whose remainder there is below 2e-18."""
    return x * horner(_SINE[::-1], x * x)


@jax.custom_jvp
def cos_sin(turns: Points) -> Pair:
    """Cosine and sine of `2π turns`, as polynomials: XLA's float64 `sin` does not vectorise."""
    half_turns = 2 * (turns - jnp.rint(turns))
    size = jnp.abs(half_turns)
    folded = jnp.where(size > 0.5, jnp.sign(half_turns) - half_turns, half_turns)
    return _sin_pi(0.5 - size), _sin_pi(folded)


@cos_sin.defjvp
def _cos_sin_jvp(primals: tuple[Points], tangents: tuple[Points]) -> tuple[Pair, Pair]:
    cos, sin = cos_sin(*primals)
    angle = 2 * math.pi * tangents[0]
    return (cos, sin), (-sin * angle, cos * angle)


def _power_series(
    coefficients: Float[Array, "*batch terms"], x: Points, y: Points, modulus_squared: Points | float
) -> Pair:
    """Real and imaginary parts of `Σ c_n (x + iy)ⁿ`, n from 1, by Goertzel's recurrence."""
    twice_x = 2 * x

    def descend(state: Pair, coefficient: Array) -> tuple[Pair, None]:
        last, before = state
        return (coefficient - modulus_squared * before + twice_x * last, last), None

    zero = jnp.zeros(jnp.broadcast_shapes(x.shape, coefficients.shape[:-1]), x.dtype)
    terms = jnp.moveaxis(coefficients, -1, 0)
    (first, second), _ = lax.scan(descend, (zero, zero), terms, reverse=True, unroll=_UNROLL)
    return x * first - modulus_squared * second, y * first


class Series(NamedTuple):
    """Coefficients of `cos nθ` and `sin nθ` for n = 1, 2, …; an even function has no `sin`."""

    cos: Float[Array, "*batch terms"]
    sin: Float[Array, "*batch terms"] | None = None

    def scaled(self, factors: Float[Array, "*batch terms"]) -> "Series":
        """Each harmonic multiplied by its own factor."""
        return Series(self.cos * factors, None if self.sin is None else self.sin * factors)

    def at(self, x: Points, y: Points) -> Pair:
        """`Σ rⁿ (a_n cos nθ + b_n sin nθ)` and `Σ rⁿ (a_n sin nθ − b_n cos nθ)` at `x + iy = r exp(iθ)`."""
        return self._sum(x, y, x * x + y * y)

    def on_circle(self, cos: Points, sin: Points) -> Points:
        """`Σ (a_n cos nθ + b_n sin nθ)`."""
        return self._sum(cos, sin, 1.0)[0]

    def _sum(self, x: Points, y: Points, modulus_squared: Points | float) -> Pair:
        even, odd = _power_series(self.cos, x, y, modulus_squared)
        if self.sin is None:
            return even, odd
        real, imaginary = _power_series(self.sin, x, y, modulus_squared)
        return even + imaginary, odd - real
