"""Sums of harmonics by recurrence: one sine and cosine a point, however many terms.

Angles are in turns, so that reducing them to one period is exact.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from wavejax.core.types import Points

Terms = Float[Array, "*batch terms"]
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


def _goertzel(coefficients: Terms, x: Points, y: Points, on_circle: bool, unroll: int) -> Pair:
    twice_x, modulus_squared = 2 * x, 1.0 if on_circle else x * x + y * y

    def descend(state: Pair, coefficient: Array) -> tuple[Pair, None]:
        last, before = state
        return (coefficient - modulus_squared * before + twice_x * last, last), None

    zero = jnp.zeros(jnp.broadcast_shapes(x.shape, coefficients.shape[:-1]), x.dtype)
    terms = jnp.moveaxis(coefficients, -1, 0)
    (first, second), _ = lax.scan(descend, (zero, zero), terms, reverse=True, unroll=unroll)
    return x * first - modulus_squared * second, y * first


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def _power_series(coefficients: Terms, x: Points, y: Points, on_circle: bool) -> Pair:
    """Real and imaginary parts of `Σ c_n (x + iy)ⁿ`, n from 1, by Goertzel's recurrence."""
    return _goertzel(coefficients, x, y, on_circle, _UNROLL)


@partial(_power_series.defjvp, symbolic_zeros=True)
def _power_series_jvp(
    on_circle: bool, primals: tuple[Array, ...], tangents: tuple[Any, ...]
) -> tuple[Pair, Pair]:
    """The derivative is another such series. Autodiff of the unrolled one would take minutes to compile."""
    (coefficients, x, y), value = primals, _power_series(*primals, on_circle)
    changes, dx, dy = (None if isinstance(t, SymbolicZero) else t for t in tangents)
    parts = [] if changes is None else [_goertzel(changes, x, y, on_circle, 1)]
    slopes = coefficients * harmonic_numbers(coefficients)
    real, imaginary = _power_series(slopes[..., 1:], x, y, on_circle)
    real = real + slopes[..., :1].sum(-1)
    parts += [] if dx is None else [(real * dx, imaginary * dx)]
    parts += [] if dy is None else [(-imaginary * dy, real * dy)]
    return value, (reduce(add, (part[0] for part in parts)), reduce(add, (part[1] for part in parts)))


def harmonic_numbers(like: Terms) -> Terms:
    """1, 2, … along the last axis of `like`."""
    return lax.broadcasted_iota(like.dtype, like.shape, like.ndim - 1) + 1


class Series(NamedTuple):
    """Coefficients of `cos nθ` and `sin nθ` for n = 1, 2, …; an even function has no `sin`."""

    cos: Terms
    sin: Terms | None = None

    def scaled(self, factors: Terms) -> "Series":
        """Each harmonic multiplied by its own factor."""
        return Series(self.cos * factors, None if self.sin is None else self.sin * factors)

    def at(self, x: Points, y: Points) -> Pair:
        """`Σ rⁿ (a_n cos nθ + b_n sin nθ)` and `Σ rⁿ (a_n sin nθ − b_n cos nθ)` at `x + iy = r exp(iθ)`."""
        return self._sum(x, y, False)

    def on_circle(self, cos: Points, sin: Points) -> Points:
        """`Σ (a_n cos nθ + b_n sin nθ)`."""
        return self._sum(cos, sin, True)[0]

    def _sum(self, x: Points, y: Points, on_circle: bool) -> Pair:
        even, odd = _power_series(self.cos, x, y, on_circle)
        if self.sin is None:
            return even, odd
        real, imaginary = _power_series(self.sin, x, y, on_circle)
        return even + imaginary, odd - real
