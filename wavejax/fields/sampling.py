"""Points that cover the water under any field."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from wavejax.core.status import WaveError
from wavejax.core.types import PerWave
from wavejax.fields.field import WaveField

MAX_POINTS = 4_000_000
Plane = Float[np.ndarray, "points levels"]


def section(field: WaveField, x: Any, t: Any = None) -> dict[str, Any]:
    """Any field's keywords for points in the plane `y = 0`; by default at `t = 0` or, in a sea, midway."""
    if t is None:
        t = sum(span) / 2 if (span := field.scales.span) else 0.0
    return dict.fromkeys(field.horizontal_axes, 0.0) | {"x": x, "t": t}


def lowest_level(field: WaveField, lengths: float = 1.0) -> PerWave:
    """The bed or, where that is deeper, so many wavelengths down."""
    return -jnp.minimum(field.depth, lengths * field.scales.length)


def check_grid(*sizes: int, least: int = 2) -> None:
    if min(sizes) < least or math.prod(sizes) > MAX_POINTS:
        raise WaveError(
            f"a grid of {' by '.join(f'{size:,}' for size in sizes)} is not possible: "
            f"each size must be at least {least}, and their product at most {MAX_POINTS:,}"
        )


def wet_grid(field: WaveField, points: int, levels: int) -> tuple[Plane, Plane]:
    """`x` over one wavelength about the origin, and `z` from `lowest_level` to the surface of `section`."""
    if field.status.ndim:
        raise WaveError("this needs one wave, not a batch; take one out with wave[i]")
    x = np.linspace(-0.5, 0.5, points) * float(field.scales.length)
    z = np.linspace(
        float(lowest_level(field)), np.asarray(field.elevation(**section(field, x))), levels, axis=1
    )
    return np.broadcast_to(x[:, None], z.shape), z
