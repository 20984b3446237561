"""The greatest Morison load on a vertical pile, and its gradient with respect to height and period.

python examples/morison_load.py [--quick]    (--quick takes a Stokes wave in place of the exact one)
"""

import sys
from functools import partial

import jax
import jax.numpy as jnp

import wavejax as wj

jax.config.update("jax_enable_x64", True)

theory = wj.stokes if "--quick" in sys.argv else partial(wj.stream_function, order=24)


def greatest_load(height, period):
    wave = theory(height=height, depth=25.0, period=period)
    times = period * jnp.linspace(-0.25, 0, 500)  # it comes in the quarter period before the crest
    return wj.morison_load(wave, times, diameter=1.5, drag=1.0, inertia=2.0).force.max()


load_and_gradient = jax.jit(jax.value_and_grad(greatest_load, argnums=(0, 1)))
load, (per_height, per_period) = load_and_gradient(9.0, 10.0)
print(f"Greatest base shear {load / 1e3:.1f} kN")
print(f"  {per_height / 1e3:+.2f} kN for each metre of height")
print(f"  {per_period / 1e3:+.2f} kN for each second of period")

difference = (load_and_gradient(9.01, 10.0)[0] - load_and_gradient(8.99, 10.0)[0]) / 0.02
print(f"A finite difference in height gives {difference / 1e3:+.2f} kN")
