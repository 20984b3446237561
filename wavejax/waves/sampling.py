"""Points that cover the water under a wave."""

import numpy as np
from jaxtyping import Float

from wavejax.waves.status import WaveError
from wavejax.waves.wave import Wave

MAX_POINTS = 4_000_000
Plane = Float[np.ndarray, "points levels"]


def wet_grid(wave: Wave, points: int, levels: int) -> tuple[Plane, Plane]:
    """`x` over one wavelength about the origin, and `z` in equal steps up to the surface, at t = 0.

    The levels start on the bed or, where that is deeper, one wavelength down.
    """
    if wave.status.ndim:
        raise WaveError("this needs one wave, not a batch; take one out with wave[i]")
    if min(points, levels) < 2 or points * levels > MAX_POINTS:
        raise WaveError(
            f"a grid of {points:,} points by {levels:,} levels is not possible: "
            f"each must be at least 2, and their product at most {MAX_POINTS:,}"
        )
    x = np.linspace(-0.5, 0.5, points) * float(wave.length)
    z = np.linspace(
        -min(float(wave.depth), float(wave.length)), np.asarray(wave.elevation(x)), levels, axis=1
    )
    return np.broadcast_to(x[:, None], z.shape), z
