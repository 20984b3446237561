"""The doubly periodic potential of a short-crested wave, `Σ A_ij cos(iY) Z_ij(z) sin(jX)`.

Lengths are scaled by the incident wavenumber. `X` is the phase along the wall and `Y` that across it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from wavejax.core.types import Points
from wavejax.numerics.harmonics import Pair, Series, cos_sin

Sum = TypeVar("Sum")

ANGLE_SLACK = 1e-5
"""An angle this close to π/2 is π/2, however it was rounded."""


class Geometry(NamedTuple):
    p: Points
    """The sine of the angle."""
    q: Points
    """Its cosine: exactly zero for the progressive wave."""
    kd: Points
    """Finite even if `deep`."""
    deep: Bool[Array, "*points"]

    @classmethod
    def of(cls, angle: Points, kd: Points, deep: Array) -> "Geometry":
        along = is_progressive(angle)
        return cls(jnp.where(along, 1, jnp.sin(angle)), jnp.where(along, 0, jnp.cos(angle)), kd, deep)

    def decay(self, i: Points, j: Points) -> Points:
        """`α_ij`. The square root would have no derivative at `i = p = 0`."""
        return jnp.where(i == 0, j * self.p, jnp.sqrt((i * self.q) ** 2 + (j * self.p) ** 2 + (i == 0)))


class Potential(NamedTuple):
    """φ and its derivatives with respect to `X`, `Y` and `z`."""

    value: Points
    X: Points
    Y: Points
    z: Points
    XX: Points
    YY: Points
    zz: Points
    XY: Points
    Xz: Points
    Yz: Points
    flux: Points
    """The integral from the bed of the velocity along the wall."""


def is_progressive(angle: Points) -> Bool[Array, "*points"]:
    return jnp.abs(angle - math.pi / 2) <= ANGLE_SLACK


def mode_numbers(order: int) -> tuple[np.ndarray, np.ndarray]:
    """`i ≤ order − 2` and `1 ≤ j ≤ order` with an even sum; the first is the fundamental, (1, 1)."""
    pairs = [(i, j) for j in range(1, order + 1) for i in range(j % 2, order - 1, 2)]
    i, j = np.array(pairs).T
    return i, j


def profile(alpha: Points, z: Points, geometry: Geometry) -> Pair:
    """`cosh α(z + d)` and `sinh α(z + d)`, over `cosh αd`."""
    # The image in the bed. Deep water has none, even for a mode that does not decay.
    bed = -2 * alpha * geometry.kd - jnp.where(geometry.deep, 1e30, 0).astype(z.dtype)
    direct, image, scale = jnp.exp(alpha * z), jnp.exp(bed - alpha * z), 1 / (1 + jnp.exp(bed))
    return (direct + image) * scale, (direct - image) * scale


def mode(i: Points, j: Points, along: Pair, across: Pair, upward: Pair, geometry: Geometry) -> Potential:
    """One mode, from the cosine and sine of `jX`, those of `iY`, and its `profile`: linear in each pair."""
    (cos_x, sin_x), (cos_y, sin_y), (cosh, sinh) = along, across, upward
    alpha = geometry.decay(i, j)
    value = sin_x * cos_y * cosh
    return Potential(
        value=value,
        X=j * cos_x * cos_y * cosh,
        Y=-i * sin_x * sin_y * cosh,
        z=alpha * sin_x * cos_y * sinh,
        XX=-(j**2) * value,
        YY=-(i**2) * value,
        zz=alpha**2 * value,
        XY=-i * j * cos_x * sin_y * cosh,
        Xz=j * alpha * cos_x * cos_y * sinh,
        Yz=-i * alpha * sin_x * sin_y * sinh,
        flux=jnp.where(i == 0, 1, j * geometry.p / (alpha + (i == 0))) * cos_x * cos_y * sinh,
    )


def _accumulate(term: Callable[..., Sum], rows: tuple[Array, ...]) -> Sum:
    """`Σ term(*row)`, one row at a time, so that memory does not grow with their number."""
    shapes = jax.eval_shape(term, *(row[0] for row in rows))
    zero = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)
    return lax.scan(lambda total, row: (jax.tree.map(jnp.add, total, term(*row)), None), zero, rows)[0]


def sum_modes(
    amplitudes: Float[Array, "*batch modes"],
    order: int,
    along: Points,
    across: Points,
    z: Points,
    geometry: Geometry,
) -> Potential:
    """The potential at any points; `along` and `across` are `X` and `Y` in turns."""

    def term(amplitude: Points, i: Points, j: Points) -> Potential:
        cos_x, sin_x = cos_sin(j * along)
        upward = profile(geometry.decay(i, j), z, geometry)
        return mode(i, j, (amplitude * cos_x, amplitude * sin_x), cos_sin(i * across), upward, geometry)

    numbers = (jnp.asarray(n, z.dtype) for n in mode_numbers(order))
    return _accumulate(jax.checkpoint(term), (jnp.moveaxis(amplitudes, -1, 0), *numbers))


def sum_cosines(coefficients: Float[Array, "*batch i j"], along: Points, across: Points) -> Points:
    """`Σ E_ij cos(iY) cos(jX)`, with `i` and `j` from zero and the phases in turns."""
    circle = cos_sin(along)

    def term(row: Array, i: Points) -> Points:
        return (row[..., 0] + Series(row[..., 1:]).on_circle(*circle)) * cos_sin(i * across)[0]

    numbers = jnp.arange(coefficients.shape[-2], dtype=coefficients.dtype)
    return _accumulate(jax.checkpoint(term), (jnp.moveaxis(coefficients, -2, 0), numbers))
