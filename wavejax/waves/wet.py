"""The mask that makes a field zero outside the water."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Float

Points = Float[Array, "*points"]


def on_wet_points(
    field: Callable[[Points], Points | tuple[Points, ...]],
    z: Points,
    surface: Points | None,
    depth: Points,
    height: Points,
) -> Array:
    """`field(z)` between the bed and `surface`, zero elsewhere; everywhere if `surface` is None.

    A tuple of components is stacked on a last axis. Points on either boundary, to within round-off
    of `height` and `depth`, are wet. A NaN is never taken for a dry point.
    """
    if surface is None:
        values = field(z)
    else:
        slack = float(jnp.finfo(z.dtype).eps) ** 0.7
        dry = (z > surface + slack * height) | (z < -depth * (1 + slack))
        dry &= ~jnp.isnan(surface)
        # A series overflows far from the water, and its NaN would reach the gradient through the mask.
        values = field(jnp.where(dry, 0, z))
        masked = tuple(jnp.where(dry, 0, v) for v in (values if isinstance(values, tuple) else (values,)))
        values = masked if isinstance(values, tuple) else masked[0]
    return jnp.stack(jnp.broadcast_arrays(*values), axis=-1) if isinstance(values, tuple) else values
