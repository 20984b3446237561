"""The wave group of a given energy that makes the highest crest, found by gradients through `propagate`.

The unknowns are the complex amplitudes of eight linear waves, which start four periods before the crest.
Linear theory's answer is equal amplitudes, all in phase. Steep waves travel faster than it says, so those
phases miss the focus. Gradient ascent corrects them, and favours the waves whose bound harmonics add most.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import wavejax as wj

jax.config.update("jax_enable_x64", True)

length, depth, duration, deviation = 600.0, 30.0, 32.0, 0.75
x = np.arange(128) * length / 128
k = 2 * np.pi / length * np.arange(3, 11)
omega = np.sqrt(9.81 * k * np.tanh(k * depth))


@jax.jit
@jax.value_and_grad
def crest_and_gradient(unknowns):
    amplitudes = (unknowns[0] + 1j * unknowns[1]) * np.sqrt(2) * deviation / jnp.linalg.norm(unknowns)
    waves = amplitudes * jnp.exp(1j * (k * x[:, None] + omega * duration))
    surface, potential = waves.real.sum(axis=1), waves.imag @ (9.81 / omega)
    sea = wj.propagate(surface, potential, length, depth, duration, order=3, steps=100, tolerance=1e-4)
    return sea.elevation(0.0, duration)


unknowns, optimiser = np.stack([np.ones(len(k)), np.zeros(len(k))]), optax.adam(0.1)
state, crests = optimiser.init(unknowns), []
for _ in range(40):
    crest, gradient = crest_and_gradient(unknowns)
    change, state = optimiser.update(-gradient, state)
    unknowns = optax.apply_updates(unknowns, change)
    crests.append(crest)

print(
    f"Linear theory promises {deviation * np.sqrt(2 * len(k)):.2f} m, and its phases give {crests[0]:.2f} m"
)
print(f"The best group has a crest of {crests[-1]:.2f} m")
