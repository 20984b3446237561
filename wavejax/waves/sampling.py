"""Points that cover the water under a wave."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from wavejax.waves.periodic import PeriodicWave, PerWave
from wavejax.waves.status import WaveError
from wavejax.waves.wave import Wave

MAX_POINTS = 4_000_000
Plane = Float[np.ndarray, "points levels"]


def lowest_level(wave: PeriodicWave) -> PerWave:
    """The bed or, where that is deeper, one wavelength down."""
    return -jnp.minimum(wave.depth, wave.length)


def check_grid(*sizes: int, least: int = 2) -> None:
    if min(sizes) < least or math.prod(sizes) > MAX_POINTS:
        raise WaveError(
            f"a grid of {' by '.join(f'{size:,}' for size in sizes)} is not possible: "
            f"each size must be at least {least}, and their product at most {MAX_POINTS:,}"
        )


def wet_grid(wave: Wave, points: int, levels: int) -> tuple[Plane, Plane]:
    """`x` over one wavelength about the origin, and `z` from `lowest_level` to the surface, at t = 0."""
    if wave.status.ndim:
        raise WaveError("this needs one wave, not a batch; take one out with wave[i]")
    x = np.linspace(-0.5, 0.5, points) * float(wave.length)
    z = np.linspace(float(lowest_level(wave)), np.asarray(wave.elevation(x)), levels, axis=1)
    return np.broadcast_to(x[:, None], z.shape), z
