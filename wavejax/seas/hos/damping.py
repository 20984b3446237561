"""Where a run loses energy: in waves too short for the method, and on the fronts of breaking waves."""

from typing import NamedTuple

import jax.numpy as jnp
from equinox.internal import unvmap_any
from jax import lax

from wavejax.core.types import Scalar
from wavejax.seas.hos.operators import Domain, Modes, State, Values, to_amplitudes, to_values

BREAKING_SLOPE = 0.55
"""The steepest steady wave has a slope of 0.58, and one of 97% of its height stays below this."""
_DAMPED_SHARE = 0.2
"""The share of the wavenumbers that damping reaches. It is strong only in the top half of these."""
_HIGHEST_K_ETA = 8.0
"""The series in `kη` is unstable for waves that are this much shorter than the surface is high."""
_VISCOSITY = 0.1
"""Over `h √(gh)`, for a crest `h` high whose slope is a tenth beyond breaking."""


class Extremes(NamedTuple):
    """The largest sizes anywhere on the surface."""

    height: Scalar
    """Of the surface about its mean."""
    slope: Scalar
    speed: Scalar
    """Of `∂ψ/∂x`."""
    slopes: Values
    """The size of the slope at each point of the grid."""


def short_wave_damping(domain: Domain) -> Modes:
    """A rate of decay in 1/s that takes away what reaches the shortest waves, within one of their periods."""
    part = (jnp.arange(domain.modes) / (domain.modes - 1) - 1) / _DAMPED_SHARE + 1
    return 2 * domain.omega[-1] * jnp.maximum(part, 0) ** 3


def ripple_damping(domain: Domain, height: Scalar) -> Modes:
    """A rate of decay in 1/s for waves too short for a surface of this `height`, however fine the grid."""
    return 20 * domain.omega * jnp.maximum(domain.k * (height / _HIGHEST_K_ETA) - 1, 0) ** 3


def after_breaking(domain: Domain, state: State, time: Scalar) -> tuple[State, Extremes]:
    """`state` after an eddy viscosity has acted for `time`, and its extremes before.

    The viscosity diffuses `η` and `ψ`, as in Tian, Perlin and Choi (2010), and keeps the mass. It is zero
    but within a few crest heights of a slope above `BREAKING_SLOPE`, and rises smoothly with the excess.
    """
    k, points = domain.k, domain.points
    eta, slope, along = to_values(jnp.concatenate([state[:1].at[0, 0].set(0), 1j * k[None] * state]), points)
    extremes = Extremes(abs(eta).max(), abs(slope).max(), abs(along).max(), abs(slope))

    def diffused() -> State:
        width = jnp.maximum(extremes.height, 4 / k[-1])
        excess = (jnp.maximum(extremes.slopes - BREAKING_SLOPE, 0) / 0.1) ** 2
        spread = to_values(to_amplitudes(excess, domain.modes) * jnp.exp(-((k * width) ** 2) / 2), points)
        diffusion = _VISCOSITY * width * jnp.sqrt(domain.gravity * width) * time * spread
        flux = to_amplitudes(jnp.stack([diffusion * slope, diffusion * along]), domain.modes)
        # The divisor keeps the step stable, however strong the viscosity.
        return state + flux * (1j * k / (1 + diffusion.max() * k**2))[None]

    return lax.cond(unvmap_any(extremes.slope > BREAKING_SLOPE), diffused, lambda: state), extremes
