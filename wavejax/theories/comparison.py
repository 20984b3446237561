"""How far one theory's wave is from another's."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from wavejax.core.types import PerWave
from wavejax.fields.wave import Wave


class Differences(NamedTuple):
    """Errors against a reference, as fractions. Fields are compared at equal phase and level."""

    celerity: PerWave
    """With its sign. For a given period it is the error in length too."""
    elevation: PerWave
    """The largest along the wave, over the height."""
    velocity: PerWave
    """The largest under the reference's surface, over the largest speed relative to the current."""


@jax.jit
@jax.numpy_rank_promotion("allow")
def differences(wave: Wave, reference: Wave) -> Differences:
    """Compare two symmetric waves, or batches, with their crests at the origin."""
    batch = (1,) * reference.height.ndim
    turns = (jnp.linspace(0, 1, 65) ** 3 / 2).reshape(-1, *batch)  # dense near the crest, for long waves
    submergence = (jnp.linspace(0, 1, 9) ** 2).reshape(-1, 1, *batch)

    surface = reference.elevation(turns * reference.length)
    z = surface - submergence * (surface + jnp.minimum(reference.depth, reference.length / 2))
    exact = reference.velocity(turns * reference.length, z, extrapolate=True)
    error = wave.velocity(turns * wave.length, z, extrapolate=True) - exact
    speed = jnp.hypot(exact[..., 0] - reference.current, exact[..., 1]).max((0, 1))
    still = reference.height == 0
    return Differences(
        wave.celerity / reference.celerity - 1,
        jnp.abs(wave.elevation(turns * wave.length) - surface).max(0) / jnp.where(still, 1, reference.height),
        jnp.hypot(error[..., 0], error[..., 1]).max((0, 1)) / jnp.where(still, 1, speed),
    )
