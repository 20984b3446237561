"""Minimise a loss of your own with optax, through the wave solve.

Which wave in 30 m of water has its crest 4.5 m up, and moves the water on the bed at 1.2 m/s?
Any theory can stand in place of `stokes`.
"""

import jax
import jax.numpy as jnp
import optax

import wavejax as wj

jax.config.update("jax_enable_x64", True)


def solve(logarithms):
    """Working in logarithms keeps both parameters positive, and on one scale."""
    height, period = jnp.exp(logarithms)
    return wj.stokes(height=height, period=period, depth=30.0)


def loss(logarithms):
    wave = solve(logarithms)
    on_bed = wave.velocity(0.0, -30.0)[0]
    return jnp.log(wave.crest / 4.5) ** 2 + jnp.log(on_bed / 1.2) ** 2


value_and_gradient = jax.jit(jax.value_and_grad(loss))
optimizer = optax.adam(0.03)
parameters = jnp.log(jnp.array([5.0, 8.0]))
state, change = optimizer.init(parameters), jnp.zeros(2)
for step in range(301):
    value, gradient = value_and_gradient(parameters)
    if jnp.isnan(value):  # no such wave: go half of the way back
        change /= 2
        parameters -= change
        continue
    if step % 100 == 0:
        print(f"step {step:3}  loss {value:.2e}")
    change, state = optimizer.update(gradient, state)
    parameters = optax.apply_updates(parameters, change)

print(solve(parameters))
