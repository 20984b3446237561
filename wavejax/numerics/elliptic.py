"""Complete elliptic integrals and Jacobi's functions, for every parameter `0 ≤ m < 1`.

The parameter is given as `sharpness = −log(1 − m)`, which resolves both `m` near 0 and `1 − m` far
below round-off. Everything is a theta series in the nome of the smaller of `m` and `1 − m`. That nome
is at most `exp(−π)`, so a few terms give full precision, with no loop to differentiate through.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from wavejax.numerics.harmonics import cos_sin, horner

Values = Float[Array, "*values"]

_TERMS = range(4)


class Jacobi(NamedTuple):
    sn: Values
    cn: Values
    dn: Values
    zeta: Values
    """`∫ dn² du − u E/K`, which is periodic."""


class Elliptic(NamedTuple):
    """One parameter, or an array of them, and what follows from it."""

    m: Values
    complement: Values
    """`1 − m`."""
    K: Values
    E: Values
    near_one: Bool[Array, "*values"]
    """Whether `nome` belongs to `1 − m`."""
    nome: Values
    decay: Values
    """`−log(nome)` if `near_one`, which stays finite where the nome underflows."""

    @classmethod
    def of(cls, sharpness: Values) -> "Elliptic":
        m, complement = -jnp.expm1(-sharpness), jnp.exp(-sharpness)
        near_one = sharpness > math.log(2)
        smaller = jnp.where(near_one, complement, m)

        # Weierstrass's series for the nome, with the factor `smaller` taken out.
        root = jnp.sqrt(1 - smaller)
        ratio = 0.5 / ((1 + root) * (1 + jnp.sqrt(root)) ** 2)
        ratio = ratio * horner((1707, 150, 15, 2, 1), (smaller * ratio) ** 4)
        q, decay = smaller * ratio, sharpness - jnp.log(ratio)

        _, theta3, theta4 = _theta_constants(q)
        quarter = math.pi / 2 * theta3**2
        deficit = 8 * (q - 4 * q**4 + 9 * q**9) / (theta4 * theta3**4)  # 1 − E/K of the smaller parameter
        K = jnp.where(near_one, decay * theta3**2 / 2, quarter)
        E = jnp.where(near_one, K * deficit + 1 / theta3**2, K * (1 - deficit))  # by Legendre's relation
        return cls(m, complement, K, E, near_one, q, decay)

    def jacobi(self, u: Values) -> Jacobi:
        """The functions at any real `u`."""
        half_periods = jnp.rint(u / (2 * self.K))
        u = u - 2 * self.K * half_periods
        flip = 1 - 2 * (half_periods % 2)
        sn, cn, dn, zeta = (
            jnp.where(self.near_one, hyperbolic, circular)
            for hyperbolic, circular in zip(
                _hyperbolic(u, self.nome, self.decay), _circular(u, self.nome), strict=True
            )
        )
        return Jacobi(flip * sn, flip * cn, dn, zeta)


def _theta_constants(q: Values) -> tuple[Values, Values, Values]:
    """`θ₂(0) / 2q^¼`, `θ₃(0)` and `θ₄(0)`."""
    even, odd = 1 + 2 * q**4, 2 * (q + q**9)
    return 1 + q**2 + q**6 + q**12, even + odd, even - odd


def _circular(u: Values, q: Values) -> Jacobi:
    """From theta functions of `z = πu/2K`, with `q` the nome of `m`."""
    theta2, theta3, theta4 = _theta_constants(q)
    first_cos, first_sin = cos_sin(u / (2 * math.pi * theta3**2))
    cos, sin = [jnp.ones_like(first_cos), first_cos], [jnp.zeros_like(first_sin), first_sin]
    for _ in range(2 * len(_TERMS) - 2):
        cos.append(2 * first_cos * cos[-1] - cos[-2])
        sin.append(2 * first_cos * sin[-1] - sin[-2])

    one = sum((-1) ** n * q ** (n * n + n) * sin[2 * n + 1] for n in _TERMS)
    two = sum(q ** (n * n + n) * cos[2 * n + 1] for n in _TERMS)
    three = 1 + 2 * sum(q ** (n * n) * cos[2 * n] for n in _TERMS[1:])
    four = 1 + 2 * sum((-q) ** (n * n) * cos[2 * n] for n in _TERMS[1:])
    slope = -4 * sum(n * (-q) ** (n * n) * sin[2 * n] for n in _TERMS[1:])
    over = 1 / four
    return Jacobi(
        theta3 / theta2 * one * over,
        theta4 / theta2 * two * over,
        theta4 / theta3 * three * over,
        slope * over / theta3**2,
    )


def _hyperbolic(u: Values, q: Values, decay: Values) -> Jacobi:
    """From theta functions of `iξ`, `ξ = πu/2K′`, with `q` the nome of `1 − m` and `|u| ≤ K`.

    Each is divided by its largest exponential, which leaves powers of two numbers below one: `near`
    decays away from `u = 0`, and `far` away from `u = K`.
    """
    theta2, theta3, theta4 = _theta_constants(q)
    sign = jnp.where(u < 0, -1, 1)  # `abs` has no second derivative at zero
    xi = sign * u / theta3**2
    envelope, far, rise = jnp.exp(-xi), jnp.exp(2 * xi - decay), -jnp.expm1(-2 * xi)
    near = envelope**2

    weights = [q ** (n * n) * far**n for n in _TERMS]
    sinh = [weight * rise * horner((1,) * (2 * n + 1), near) for n, weight in enumerate(weights)]
    cosh = [q ** (n * n - n) * far**n + q ** (n * n) * near**n for n in _TERMS]
    even, odd = 1 + cosh[2], cosh[1] + cosh[3]
    over = 1 / sum(weight * (1 + near ** (2 * n + 1)) for n, weight in enumerate(weights))
    return Jacobi(
        sign * theta3 / theta4 * sum((-1) ** n * term for n, term in enumerate(sinh)) * over,
        2 * theta2 / theta4 * envelope * (even - odd) * over,
        2 * theta2 / theta3 * envelope * (even + odd) * over,
        sign * (sum((2 * n + 1) * term for n, term in enumerate(sinh)) * over - 2 * xi / decay) / theta3**2,
    )
