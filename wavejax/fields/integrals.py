"""The integral properties of a steady wave."""

from typing import NamedTuple

import jax.numpy as jnp

from wavejax.core.types import PerWave
from wavejax.linear.dispersion import finite_depth


class Integrals(NamedTuple):
    """Means over a wavelength, per metre of crest, in the fixed frame and with the current included.

    In infinitely deep water the flux is infinite, and so is whatever a current carries.
    """

    flux: PerWave
    """m²/s: the volume that flows under the wave in its own frame, `Q`."""
    bernoulli_constant: PerWave
    """m²/s²: `p/ρ + gz + ((u − c)² + w²)/2`. Add `g · depth` for the `R` that is measured from the bed."""
    mass_transport: PerWave
    """kg/(m s): also the wave's impulse."""
    kinetic_energy: PerWave
    """J/m²."""
    potential_energy: PerWave
    """J/m², above that of still water."""
    radiation_stress: PerWave
    """N/m: the flux of momentum along x, less the thrust of still water."""
    power: PerWave
    """W/m: the flux of energy."""


def integrate(
    *,
    variance: PerWave,
    drift: PerWave,
    bed_variance: PerWave,
    speed: PerWave,
    current: PerWave,
    depth: PerWave,
    gravity: PerWave,
    density: PerWave,
) -> Integrals:
    """Longuet-Higgins's (1975) identities in the frame of the current, then moved to the fixed frame.

    `variance` is the surface's and `bed_variance` that of the velocity on the bed. `drift` is the
    volume that the wave transports, and `speed` its celerity, both relative to the Eulerian `current`.
    """
    d = finite_depth(depth)
    kinetic, potential = speed * drift / 2, gravity * variance / 2
    stress = 4 * kinetic - 3 * potential + d * bed_variance
    power = (3 * kinetic - 2 * potential) * speed + bed_variance * (drift + speed * d) / 2

    # A return flow in deep water is vanishingly slow yet carries a finite volume; any other current
    # there carries an infinite one.
    carried = current * d
    endless = jnp.isinf(depth) & (jnp.abs(current) > 1e-9 * speed)
    unbounded = jnp.where(endless, jnp.inf, 0)
    signed = jnp.where(current < 0, -unbounded, unbounded)
    return Integrals(
        flux=speed * d - drift + jnp.where(jnp.isinf(depth), jnp.inf, 0),
        bernoulli_constant=(speed**2 + bed_variance) / 2,
        mass_transport=density * (drift + carried) + signed,
        kinetic_energy=density * (kinetic + current * (drift + carried / 2)) + unbounded,
        potential_energy=density * potential,
        radiation_stress=density * (stress + current * (2 * drift + carried)) + unbounded,
        power=density
        * (power + current * (stress + kinetic + potential) + current**2 * (3 * drift + carried) / 2)
        + signed,
    )
