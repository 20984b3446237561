"""Cnoidal waves to third order, in the form of Isobe, Nishimura and Horikawa.

The series are in `e = H/d`, with coefficients that are polynomials in `l = (1 − m)/m` and
`μ = E/(mK)`; see docs/theory.md.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.inputs import checked_order
from wavejax.core.types import Scalar
from wavejax.fields.polynomial import PolynomialWave, Table
from wavejax.fields.profiles import CnoidalProfile
from wavejax.fields.wave import Wave
from wavejax.linear.request import CurrentType, Request, pack
from wavejax.numerics.elliptic import Elliptic
from wavejax.numerics.harmonics import horner
from wavejax.theories.shallow import LongWave, by_continuity, select, solve_long_wave

MIN_URSELL = 10
_MONOMIALS = [(degree - b, b) for degree in range(4) for b in range(degree + 1)]


class _Term(NamedTuple):
    """`eⁿ / divisor` times the sum of `weights` times 1, l, μ, l², lμ, μ², l³, l²μ, lμ², μ³."""

    n: int
    weights: tuple[int, ...]
    divisor: int = 1


Terms = Sequence[_Term]

# The first index is the power of cn², and the second that of Z².
# fmt: off
_SURFACE = (
    (_Term(1, (0, 1, -1)), _Term(2, (0, -2, 1, -2, 2), 4),
     _Term(3, (0, 133, -16, 399, -466, 100, 266, -466, 200), 400)),
    (_Term(1, (1,)), _Term(2, (-3,), 4), _Term(3, (50, -1, -60), 80)),
    (_Term(2, (3,), 4), _Term(3, (-151, 1, 60), 80)),
    (_Term(3, (101,), 80),),
)
_FLOW = (
    ((_Term(1, (0, 1, -1)), _Term(2, (0, 1, -1, -2, 0, 2), 4),
      _Term(3, (0, -71, 47, -23, 97, -50, 153, -153, -25, 25), 200)),
     (_Term(2, (0, -3), 4), _Term(3, (0, 6, 0, 24, -21), 8)),
     (_Term(3, (0, 3, 0, -3), 16),)),
    ((_Term(1, (1,)), _Term(2, (1, -6, 2), 4), _Term(3, (-19, -27, 10, 101, -100, 15), 40)),
     (_Term(2, (-3, 3), 2), _Term(3, (6, 36, -21, -24, 21), 4)),
     (_Term(3, (6, -39, 0, 6), 16),)),
    ((_Term(2, (-1,)), _Term(3, (-2, 32, -15), 10)),
     (_Term(2, (9,), 4), _Term(3, (30, -120, 63), 8)),
     (_Term(3, (-45, 45), 16),)),
    ((_Term(3, (6,), 5),), (_Term(3, (-15,), 2),), (_Term(3, (45,), 16),)),
)
_PRESSURE = (
    ((_Term(3, (0, 0, 0, 3, -3), 2),),
     (_Term(2, (0, -3), 4), _Term(3, (0, 3, 0, 24, -18), 8)),
     (_Term(3, (0, 3, 0, -3), 16),)),
    ((_Term(3, (0, 9, -6, -6, 6), 2),),
     (_Term(2, (-3, 3), 2), _Term(3, (3, 36, -18, -24, 18), 4)),
     (_Term(3, (6, -39, 0, 6), 16),)),
    ((_Term(3, (6, -15, 9), 2),),
     (_Term(2, (9,), 4), _Term(3, (39, -120, 54), 8)),
     (_Term(3, (-45, 45), 16),)),
    ((_Term(3, (-9,), 2),), (_Term(3, (-33,), 4),), (_Term(3, (45,), 16),)),
)
_CELERITY = (
    _Term(0, (1,)), _Term(1, (1, 2, -3), 2), _Term(2, (-6, -16, 5, -16, 10, 15), 40),
    _Term(3, (150, 1079, -203, 2337, -2653, 350, 1558, -2653, 700, 175), 2800),
)
# fmt: on
_FREQUENCY = (_Term(0, (1,)), _Term(1, (-1, -2), 4), _Term(2, (8, 33, -10, 33, -20), 40))


class _Expansion(NamedTuple):
    """The series in `e/m`, `m`, `ml` and `mμ`, which all stay finite as the height vanishes."""

    powers: Float[Array, " 4"]
    """Of `e/m`."""
    products: Float[Array, " 64"]
    """Of any three of 1, `m`, `ml` and `mμ`."""

    @classmethod
    def at(cls, e_over_m: Scalar, elliptic: Elliptic) -> "_Expansion":
        one = jnp.ones_like(e_over_m)
        factors = jnp.stack([one, elliptic.m, elliptic.complement, elliptic.E / elliptic.K])
        powers = jnp.stack([one, e_over_m, e_over_m**2, e_over_m**3])
        return cls(powers, jnp.outer(jnp.outer(factors, factors), factors).ravel())

    def sum(self, rows: Sequence[Sequence[Terms]], order: int) -> Table:
        """Each cell's terms up to `e^order`; row `p` becomes the coefficients of `(m cn²)^p`.

        One matrix product evaluates them all, which compiles far faster than their arithmetic would.
        """
        weights = np.zeros((len(rows), len(rows[0]), 4, 4, 4, 4))
        divisors = np.ones(weights.shape[:3])
        for p, j in np.ndindex(weights.shape[:2]):
            for term in (term for term in rows[p][j] if term.n <= order):
                divisors[p, j, term.n] = term.divisor
                for weight, (a, b) in zip(term.weights, _MONOMIALS, strict=False):
                    factors = ([3] * b + [2] * a + [1] * (term.n - p - a - b) + [0] * 3)[:3]
                    weights[(p, j, term.n, *factors)] = weight
        dtype, dot = self.powers.dtype, partial(jnp.dot, precision="highest")
        terms = dot(weights.reshape(*divisors.shape, -1).astype(dtype), self.products)
        return dot(terms / divisors.astype(dtype), self.powers)

    def table(self, rows: Sequence[Sequence[Terms]], order: int) -> Table:
        """Coefficients of all powers of `Z`, from those of the even ones."""
        spaced = [[() if j % 2 else row[j // 2] for j in range(2 * order - 1)] for row in rows[: order + 1]]
        return self.sum(spaced, order)


def _family(order: int, e: Scalar, size: Scalar) -> LongWave:
    """The wave with `−log(1 − m) = e · size`, so that `size` has a limit at zero height."""
    sharpness = e * size
    elliptic = Elliptic.of(sharpness)
    low = sharpness < 1e-3
    m_over_sharpness = jnp.where(
        low,
        horner((1 / 120, -1 / 24, 1 / 6, -1 / 2, 1), jnp.where(low, sharpness, 0)),
        elliptic.m / jnp.where(low, 1, sharpness),
    )
    e_over_m = 1 / (size * m_over_sharpness)
    series, profile = _Expansion.at(e_over_m, elliptic), CnoidalProfile(elliptic)

    celerity, frequency = series.sum([[_CELERITY]], order)[0, 0], series.sum([[_FREQUENCY]], order - 1)[0, 0]
    length = celerity * 4 * elliptic.K / jnp.sqrt(3 * e_over_m * frequency)
    horizontal, pressure = series.table(_FLOW, order), series.table(_PRESSURE, order)
    return LongWave(
        profile=profile,
        length=length,
        celerity=celerity,
        in_range=e * length**2 >= MIN_URSELL,
        surface=series.sum([[terms] for terms in _SURFACE[: order + 1]], order)[:, 0],
        horizontal=horizontal,
        vertical=by_continuity(horizontal, profile, length),
        excess=pressure.at[:, 0].add(-pressure[:, 1:].sum(1)),
    )


def _kernel(request: Request, wavenumber: Scalar, order: int) -> PolynomialWave:
    # To first order m K² = 3 Ur/16. This size meets that for both small and large m.
    width = 3 / 16 * (2 * jnp.pi / (wavenumber * request.depth)) ** 2
    start = width / jnp.sqrt((jnp.pi / 2) ** 4 + width * request.height / request.depth / 4)
    return select(partial(_family, order), request, start, order, "Cnoidal")


def cnoidal(
    *,
    height: ArrayLike,
    depth: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
    order: int = 3,
) -> Wave:
    """A cnoidal wave of order 1 to 3, for long waves in shallow water: Ursell number from 10 up.

    Every series keeps its terms up to `(H/d)^order`. From `H/d` of about 0.4 the third order gives
    too low a velocity under the crest; use `stream_function` for loads there.

    It fails in water so deep that the series has no root. Zero height gives the linear long wave. Second
    derivatives of a field through the solve are slow to compile: about 90 s of CPU time, against 12 s for a
    gradient.

    Args:
        height, depth: In m.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: From 1 to 3. It cannot be traced.

    >>> round(float(cnoidal(height=1.0, depth=4.0, period=12.0).crest), 2)
    0.77
    """
    return solve_long_wave(
        _kernel,
        pack(height, depth, period, length, current, current_type, gravity),
        checked_order(order, 1, 3),
        needs="a finite depth and a length of several depths",
        long_enough=f"Ursell numbers from {MIN_URSELL} up",
    )
