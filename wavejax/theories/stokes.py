"""Stokes waves to fifth order, in the form of Isobe, Nishimura and Horikawa.

The series are in `e = kH/2`, with coefficients that are rational in `t = coth kd`; see docs/theory.md.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked_order
from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.harmonic import HarmonicWave
from wavejax.fields.wave import Wave
from wavejax.linear.dispersion import finite_depth, linear_speed, solve_wavenumber
from wavejax.linear.limits import highest_at, ursell_number
from wavejax.linear.request import CurrentType, Request, pack
from wavejax.numerics.harmonics import Series, horner
from wavejax.theories.driver import solve

MAX_URSELL = 40
VALID_RANGE = f"Ursell numbers up to {MAX_URSELL} and heights below the highest wave's"
_ELSEWHERE = tuple(math.pi * n / 10 for n in range(1, 10))
"""Phases at which the surface is checked for a hump that dwarfs the crest."""


class _Term(NamedTuple):
    """`eⁿ P(t²) / divisor`, times `t` if `odd`, and over the first `poles` of `5t² + 1` and `5t² + 3`."""

    n: int
    polynomial: tuple[int, ...]
    divisor: int = 1
    poles: int = 0
    odd: bool = False


# fmt: off
_SURFACE = (
    (_Term(1, (1,)), _Term(3, (-27, 9, -9, 3), 64),
     _Term(5, (188325, 203310, -764046, -340410, 53932, -6070, 14622, 2370, -225), 12288, poles=2)),
    (_Term(2, (3, -1), 4, odd=True), _Term(4, (-81, 0, 198, -88, 3), 96, odd=True)),
    (_Term(3, (27, -9, 9, -3), 64), _Term(5, (-3645, -1944, 11745, -1332, 225, -252, -45, 0), 1024, poles=1)),
    (_Term(4, (405, 81, 522, -262, 1, 21), 384, poles=1, odd=True),),
    (_Term(5, (30375, 44550, 129330, -2490, -19480, 13090, -2850, -750, 225), 12288, poles=2),),
)
_FLOW = (
    (_Term(1, (1,)), _Term(3, (-27, -3, -41, 39), 64),
     _Term(5, (62775, 89370, -199602, -91438, -131460, -75986, 30114, 12262, 861), 4096, poles=2)),
    (_Term(2, (3, -3), 4, odd=True), _Term(4, (-162, 81, 261, 19, -103), 192, odd=True)),
    (_Term(3, (27, -57, 17, 13), 64),
     _Term(5, (-3645, 4131, 10935, -7569, -6591, 1665, 1413, 173), 1024, poles=1)),
    (_Term(4, (405, -1269, 342, 1466, -747, -197), 384, poles=1, odd=True),),
    (_Term(5, (10125, -39150, -16290, 157690, -89928, -78730, 39970, 15230, 1083), 4096, poles=2),),
)
# fmt: on
_SPEED = (_Term(0, (1,)), _Term(2, (9, -10, 9), 16), _Term(4, (-405, -117, 2454, -2194, 351, 39), 1024))
_DRIFT = (_Term(2, (1,), 2, odd=True), _Term(4, (-9, -3, -7, 3), 64, odd=True))
_HEAD = (_Term(0, (1,), 2), _Term(2, (9, -6, 5), 16), _Term(4, (-405, -27, 1710, -1110, 55, 33), 1024))


class _Expansion(NamedTuple):
    """The series' variables at one wavenumber."""

    e: Scalar
    t: Scalar
    kd: Scalar
    linear_speed: Scalar
    order: int

    @classmethod
    def at(cls, k: Scalar, request: Request, order: int) -> "_Expansion":
        kd = k * finite_depth(request.depth)
        return cls(k * request.height / 2, 1 / jnp.tanh(kd), kd, linear_speed(k, request), order)

    def sum(self, terms: Sequence[_Term]) -> Scalar:
        square, total = self.t**2, jnp.zeros_like(self.e)
        for term in (term for term in terms if term.n <= self.order):
            value = self.t if term.odd else 1.0
            for shift in (1, 3)[: term.poles]:
                value = value * (1 / (5 * square + shift))  # the terms share this division
            polynomial = horner(term.polynomial, square)
            total = total + self.e**term.n * polynomial * value * (1 / term.divisor)
        return total

    def return_flow(self, request: Request) -> Scalar:
        """The speed of the flow that cancels the wave's transport, if the current is defined by that."""
        return jnp.where(request.mass_transport, self.linear_speed * self.sum(_DRIFT) / self.kd, 0)


def _speed(order: int, k: Scalar, request: Request) -> Scalar:
    series = _Expansion.at(k, request, order)
    return series.linear_speed * series.sum(_SPEED) - series.return_flow(request)


def stokes_kernel(request: Request, start: Scalar, order: int, linear: bool = False) -> HarmonicWave:
    """One Stokes wave; `linear` gives Airy's pressure. Only the first order holds with shear."""
    k, converged = solve_wavenumber(partial(_speed, order), request, start)
    series = _Expansion.at(k, request, order)
    c0, speed = series.linear_speed, series.sum(_SPEED)
    current = request.current - series.return_flow(request)
    length = jnp.where(request.by_period, 2 * jnp.pi / k, request.scale)

    surface = [series.sum(terms) * (1 / k) for terms in _SURFACE[:order]]
    crest, trough = sum(surface), sum(surface[1::2]) - sum(surface[::2])
    flow, coth = [], series.t
    for n, terms in enumerate(_FLOW[:order], start=1):
        flow.append(c0 * n * series.sum(terms) * coth)
        coth = (coth * series.t + 1) / (coth + series.t)

    wavelike = (speed > 0) & (surface[0] >= 0) & (crest >= 0) & (trough <= 0) & (trough > -request.depth)
    for angle in _ELSEWHERE:
        level = sum(a * math.cos(n * angle) for n, a in enumerate(surface, start=1))
        wavelike &= level <= crest + request.height / 2
    zero = jnp.zeros_like(k)
    return HarmonicWave(
        height=request.height,
        depth=request.depth,
        length=length,
        period=jnp.where(request.by_period, request.scale, length / (c0 * speed + current)),
        current=current,
        gravity=request.gravity,
        crest=zero + crest,
        trough=zero + trough,
        order=jnp.int32(order),
        status=first_failure(
            (~converged & (request.current < 0) & _moderate(request, start), Status.BLOCKED),
            (~converged | ~wavelike, Status.NO_WAVE),
        ),
        in_range=_moderate(request, k) & (request.height <= highest_at(2 * jnp.pi / length, request)),
        theory="Airy" if linear else "Stokes",
        surface=Series(jnp.stack(surface)),
        flow=Series(jnp.stack(flow)),
        setup=zero,
        head=c0**2 * (series.sum(_HEAD) - speed**2 / 2),
        linear=linear,
        _shear=request.shear,
    )


def _moderate(request: Request, k: Scalar) -> Scalar:
    return ursell_number(request.height, 2 * jnp.pi / k, request.depth) <= MAX_URSELL


def stokes(
    *,
    height: ArrayLike,
    depth: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
    order: int = 5,
) -> Wave:
    """A Stokes wave of order 1 to 5, for deep and intermediate water: Ursell number up to 40.

    Every series keeps its terms up to `(kH/2)^order`.

    The series fails as `no_wave` where it has no root, puts the crest below the mean level, or raises a hump
    that dwarfs the crest. That happens from an Ursell number of about 100.

    Args:
        height, depth: In m; `depth` may be infinite.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: From 1 to 5. It cannot be traced.

    >>> round(float(stokes(height=6.0, depth=30.0, period=9.0).crest), 2)
    3.34
    """
    packed = pack(height, depth, period, length, current, current_type, gravity)
    return solve(stokes_kernel, packed, checked_order(order, 1, 5), valid_range=VALID_RANGE)
