"""The greatest Morison load on a vertical pile, and its gradient with respect to height and period.

python examples/morison_load.py [--quick]    (--quick takes a Stokes wave in place of the exact one)
"""

import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

theory = wj.stokes if "--quick" in sys.argv else partial(wj.stream_function, order=24)
DEPTH, DIAMETER, DRAG, INERTIA, DENSITY = 25.0, 1.5, 1.0, 2.0, 1025.0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def base_shear(wave, t):
    """The force on a pile at x = 0.

    The levels move with the surface. Fixed levels would give the right load too, since fields are zero
    in the air, but its gradient would miss the change in the wetted length.
    """
    wetted = DEPTH + wave.elevation(0.0, t)
    z = wetted * (NODES + 1) / 2 - DEPTH
    u, acceleration = wave.velocity(0.0, z, t)[:, 0], wave.acceleration(0.0, z, t, convective=True)[:, 0]
    per_metre = DRAG * DIAMETER / 2 * u * jnp.abs(u) + INERTIA * jnp.pi * DIAMETER**2 / 4 * acceleration
    return DENSITY * wetted / 2 * WEIGHTS @ per_metre


def greatest_load(height, period):
    wave = theory(height=height, depth=DEPTH, period=period)
    times = period * jnp.linspace(-0.25, 0, 500)  # it comes in the quarter period before the crest
    return jax.vmap(base_shear, (None, 0))(wave, times).max()


load_and_gradient = jax.jit(jax.value_and_grad(greatest_load, argnums=(0, 1)))
load, (per_height, per_period) = load_and_gradient(9.0, 10.0)
print(f"Greatest base shear {load / 1e3:.1f} kN")
print(f"  {per_height / 1e3:+.2f} kN for each metre of height")
print(f"  {per_period / 1e3:+.2f} kN for each second of period")

difference = (load_and_gradient(9.01, 10.0)[0] - load_and_gradient(8.99, 10.0)[0]) / 0.02
print(f"A finite difference in height gives {difference / 1e3:+.2f} kN")
