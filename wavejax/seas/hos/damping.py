"""Where a run loses energy: in waves too short for the method, and on the fronts of breaking waves.

Only two things are damped: fronts steeper than 0.55, by a local eddy viscosity, and ripples with `kη` above
8.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any
from jax import lax

from wavejax.core.types import Scalar
from wavejax.seas.hos.domain import Domain, Modes, State, Values, dot, to_amplitudes, to_values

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
    turning: Scalar
    """The rate in rad/s at which `∇ψ` carries the shortest wave past a point."""
    slopes: Values
    """The size of the slope at each point of the grid."""


def short_wave_damping(domain: Domain) -> Modes:
    """A rate of decay in 1/s that takes away what reaches the shortest waves, within one of their periods."""
    rate = jnp.zeros(domain.shape)
    for numbers, k in zip(domain.numbers, domain.wavevector, strict=True):
        if numbers.any():
            part = (abs(numbers) / numbers.max() - 1) / _DAMPED_SHARE + 1
            omega = jnp.sqrt(domain.gravity * domain.vertical(k[domain.shortest]))
            rate = jnp.maximum(rate, 2 * omega * np.maximum(part, 0) ** 3)
    return rate


def ripple_damping(domain: Domain, height: Scalar) -> Modes:
    """A rate of decay in 1/s for waves too short for a surface of this `height`, however fine the grid."""
    return 20 * domain.omega * jnp.maximum(domain.k * (height / _HIGHEST_K_ETA) - 1, 0) ** 3


def after_breaking(domain: Domain, state: State, time: Scalar) -> tuple[State, Extremes]:
    """`state` after an eddy viscosity has acted for `time`, and its extremes before.

    The viscosity diffuses `η` and `ψ`, as in Tian, Perlin and Choi (2010), and keeps the mass. It is zero
    but within a few crest heights of a slope above `BREAKING_SLOPE`, and rises smoothly with the excess.
    """
    k, grid, shape, wavevector = domain.k, domain.grid, domain.shape, domain.wavevector
    fields = to_values(
        jnp.concatenate([state[:1] * domain.waves[None], *(1j * part[None] * state for part in wavevector)]),
        grid,
    )
    eta, slope, along = fields[0], list(fields[1::2]), list(fields[2::2])
    slopes = jnp.sqrt(dot(slope, slope) + 1e-300)  # with a derivative on level water
    turning = dot([abs(part) for part in along], [part[domain.shortest] for part in wavevector])
    extremes = Extremes(abs(eta).max(), slopes.max(), turning.max(), slopes)

    def diffused() -> State:
        width = jnp.maximum(extremes.height, 4 / k[domain.shortest])
        excess = (jnp.maximum(slopes - BREAKING_SLOPE, 0) / 0.1) ** 2
        spread = to_values(to_amplitudes(excess, shape) * jnp.exp(-((k * width) ** 2) / 2), grid)
        diffusion = _VISCOSITY * width * jnp.sqrt(domain.gravity * width) * time * spread
        flux = to_amplitudes(diffusion[None] * fields[1:], shape).reshape(-1, *state.shape)
        divergence = 1j * dot([part[None] for part in wavevector], list(flux))
        # The divisor keeps the step stable, however strong the viscosity.
        return state + divergence / (1 + diffusion.max() * k**2)[None]

    return lax.cond(unvmap_any(extremes.slope > BREAKING_SLOPE), diffused, lambda: state), extremes
