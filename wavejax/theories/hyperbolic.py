"""The hyperbolic waves of Iwagaki and Shiota: second-order cnoidal waves with `m = E = 1` and `K` finite.

Here `e = H/d`, `mu = 1/K`, `y = sech² v` and `τ = tanh² v`; see docs/theory.md.
"""

from typing import Literal

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.status import WaveError
from wavejax.core.types import Scalar
from wavejax.fields.polynomial import PolynomialWave, Table
from wavejax.fields.profiles import HyperbolicProfile, Polynomial
from wavejax.fields.wave import Wave
from wavejax.linear.limits import estimated_speed
from wavejax.linear.request import CurrentType, Request, pack
from wavejax.numerics.newton import find_root
from wavejax.theories.shallow import LongWave, by_continuity, select, solve_long_wave

MIN_K = 3
_CURVATURE = (0, -3 / 2, 9 / 4)
"""The polynomial in `y` that multiplies `S`, in both the velocity and the pressure."""


def _table(uniform: Polynomial, varying: Polynomial, S: Float[Array, " 3"]) -> Table:
    """`uniform(y) + varying(y) S(Z)`."""
    return jnp.outer(varying, S).at[:, 0].add(uniform)


def _laitone(e: Scalar, K: Scalar) -> LongWave:
    mu = 1 / K
    shift = mu * (1 - e / 4) * e  # ζ = z/d + shift is measured from the trough
    S = jnp.array([shift**2 - 1, 2 * shift, 1])
    curvature = e**2 * jnp.array(_CURVATURE)
    u = jnp.array([-e * mu + e**2 * (mu**2 / 2 - mu / 4), e + e**2 * (mu / 2 - 5 / 4), e**2 * 5 / 4])
    w = _table(jnp.array([1 + e * (2 * mu - 7 / 8), -e / 2]), e * jnp.array([-1 / 2, 3 / 2]), S)
    return LongWave(
        profile=HyperbolicProfile(K),
        length=4 * K / jnp.sqrt(3 * e) * (1 + e * (5 / 8 - 3 * mu / 2)),
        celerity=1 + e * (1 - 3 * mu) / 2 + e**2 * (-3 / 20 + mu / 8 + 3 * mu**2 / 8),
        in_range=K >= MIN_K,
        surface=jnp.array([-shift, e - e**2 * 3 / 4, e**2 * 3 / 4]),
        horizontal=_table(u, curvature, S),
        vertical=jnp.sqrt(3 * e**3) * jnp.pad(w, ((0, 0), (1, 0))),  # the padding multiplies by Z
        excess=_table(jnp.zeros_like(u), curvature, S),
    )


def chappelear_parameters(e: Scalar, mu: Scalar) -> tuple[Scalar, Scalar]:
    """`L0` and `L3`, which give the wave its height and a mean level of zero; NaN if there are none."""

    def L0_for(L3: Scalar, e: Scalar) -> Scalar:
        """The root of `e = L0 (1 + 17 L0/4 + 6 L3)`."""
        return 2 * e / (1 + 6 * L3 + jnp.sqrt((1 + 6 * L3) ** 2 + 17 * e))

    def mean_level(ratio: Scalar, args: tuple[Scalar, Scalar]) -> Scalar:
        e, mu = args
        L0, L3 = L0_for(ratio * e, e), ratio * e
        return L0 * (1 + mu) + 2 * L3 + L0**2 * (14 / 5 + 4 * mu) + 6 * L0 * L3 * (1 + mu) + L3**2

    start = -0.5 + 0.21 * e**0.59 - 0.33 * mu * jnp.maximum(e, 0.05) ** -0.15
    ratio, converged = find_root(mean_level, start, (e, mu))
    L3 = ratio * e * jnp.where(converged, 1, jnp.nan)
    return L0_for(L3, e), L3


def _in_y(constant: Scalar, linear: Scalar, square: Scalar) -> Polynomial:
    """A quadratic in `τ = 1 − y`."""
    return jnp.array([constant + linear + square, -linear - 2 * square, square])


def _chappelear(e: Scalar, K: Scalar) -> LongWave:
    mu = 1 / K
    L0, L3 = chappelear_parameters(e, mu)
    profile, length = HyperbolicProfile(K), 4 * K / jnp.sqrt(3 * L0)
    S = jnp.array([-1, 0, 1], e.dtype)
    curvature = L0**2 * jnp.array(_CURVATURE)
    crest = 2 * L0 + 2 * L3 + 141 * L0**2 / 20 + 12 * L0 * L3 + L3**2
    crest_speed = (1 - mu) * (L0 + 5 * L0 * L3) + (15 / 4 - 4 * mu + mu**2) * L0**2
    horizontal = _table(_in_y(crest_speed, -(L0 + 5 * L0**2 + 5 * L0 * L3), 5 * L0**2 / 4), curvature, S)
    return LongWave(
        profile=profile,
        length=length,
        celerity=1 + L3 + (1 - mu) * (L0 + (3 - mu) * L0**2 + 5 * L0 * L3),
        in_range=K >= MIN_K,
        surface=_in_y(crest, -(L0 + 5 * L0**2 + 6 * L0 * L3), 3 * L0**2 / 4),
        horizontal=horizontal,
        vertical=by_continuity(horizontal, profile, length),
        excess=_table(jnp.zeros_like(curvature), curvature, S),
    )


_VARIANTS = {"laitone": _laitone, "chappelear": _chappelear}


def _kernel(request: Request, wavenumber: Scalar, variant: str) -> PolynomialWave:
    e = request.height / request.depth
    period_without_current = 2 * jnp.pi / (wavenumber * estimated_speed(wavenumber, request))
    scaled_period = period_without_current * jnp.sqrt(request.gravity / request.depth)
    start = jnp.sqrt(3 * e) / 4 * scaled_period * (1 - 0.168 * e**1.124)
    return select(_VARIANTS[variant], request, start, 2, f"Hyperbolic ({variant.title()})")


def hyperbolic(
    *,
    height: ArrayLike,
    depth: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
    variant: Literal["laitone", "chappelear"] = "laitone",
) -> Wave:
    """A hyperbolic wave, from Laitone's or Chappelear's cnoidal theory, for `K ≥ 3`: very long waves.

    It is a row of solitary waves that meet at the troughs. So `crest − trough` falls short of the
    height by about `sech² K`, which is 1% at `K = 3`, and `w` has a step of that order at each trough.

    It fails in infinite depth, and for `K` below about 1, which includes zero height.

    Args:
        height, depth: In m.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        variant: After Laitone (1960) or Chappelear (1962).

    >>> round(float(hyperbolic(height=1.0, depth=4.0, period=12.0).crest), 2)
    0.76
    """
    if not isinstance(variant, str) or variant not in _VARIANTS:
        raise WaveError(f'variant must be "laitone" or "chappelear", not {variant!r}')
    return solve_long_wave(
        _kernel,
        pack(height, depth, period, length, current, current_type, gravity),
        variant,
        needs="a finite depth, and a height great enough for the crests to stand apart (K above 1)",
        long_enough=f"K from {MIN_K} up (Ursell numbers above about 50)",
    )
