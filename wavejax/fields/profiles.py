"""The two shapes of a long wave, `m cn² v` and `sech² v`, and the calculus of polynomials in them."""

from abc import abstractmethod
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from wavejax.core.types import PerWave, Points
from wavejax.numerics.elliptic import Elliptic

Polynomial = Float[Array, "*batch powers"]
"""Coefficients of the powers of `y`, from the constant up."""


class Shape(NamedTuple):
    """A profile at the phase `v`, which is 0 at the crest and `±K` at the troughs."""

    v: Points
    y: Points
    fall: Points
    """`−(dy/dv)/2`."""
    area: Points
    """`∫ y dv` from the crest."""


class Profile(eqx.Module):
    """A solution of `(dy/dv)²/4 = y (m − y)(1 − m + y)`, repeated every `2K`."""

    @property
    @abstractmethod
    def K(self) -> PerWave: ...

    @property
    @abstractmethod
    def parameter(self) -> tuple[PerWave, PerWave]:
        """`m`, which is `y` at the crest, and `1 − m`."""

    @abstractmethod
    def _shape(self, v: Points) -> Shape: ...

    @property
    def trough(self) -> Shape:
        return self._shape(self.K)

    def at(self, turns: Points) -> Shape:
        return self._shape(2 * self.K * (turns - jnp.rint(turns)))

    def integral(self, polynomial: Polynomial, shape: Shape) -> Points:
        """`∫ polynomial(y) dv` from the crest, lowering each power by the derivative of `fall · yⁿ`."""
        m, complement = self.parameter
        terms = [shape.v, shape.area]
        for n in range(polynomial.shape[-1] - 2):
            lower = (2 * n + 1) * m * complement * terms[n] + (2 * n + 2) * (m - complement) * terms[n + 1]
            terms.append((shape.fall * shape.y**n + lower) / (2 * n + 3))
        return sum((polynomial[..., n] * term for n, term in enumerate(terms)), jnp.zeros_like(shape.y))

    def mean(self, polynomial: Polynomial) -> PerWave:
        """The mean of `polynomial(y)` over a wavelength."""
        return self.integral(polynomial, self.trough) / self.K


class CnoidalProfile(Profile):
    """`y = m cn²(v|m)`. The factor `m` keeps every coefficient finite as the height vanishes."""

    elliptic: Elliptic

    @property
    def K(self) -> PerWave:
        return self.elliptic.K

    @property
    def parameter(self) -> tuple[PerWave, PerWave]:
        return self.elliptic.m, self.elliptic.complement

    @property
    def trough(self) -> Shape:
        zero = jnp.zeros_like(self.K)
        return Shape(self.K, zero, zero, self.elliptic.E - self.elliptic.complement * self.K)

    def _shape(self, v: Points) -> Shape:
        sn, cn, dn, zeta = self.elliptic.jacobi(v)
        m = self.elliptic.m
        return Shape(v, m * cn**2, m * cn * sn * dn, zeta + v * (self.trough.area / self.K))


class HyperbolicProfile(Profile):
    """`y = sech² v`: a solitary wave cut off at `±K`, which leaves a slight corner at each trough."""

    half_width: PerWave

    @property
    def K(self) -> PerWave:
        return self.half_width

    @property
    def parameter(self) -> tuple[PerWave, PerWave]:
        return jnp.ones_like(self.K), jnp.zeros_like(self.K)

    def _shape(self, v: Points) -> Shape:
        tanh = jnp.tanh(v)
        y = (1 - tanh) * (1 + tanh)
        return Shape(v, y, y * tanh, tanh)
