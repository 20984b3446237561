"""Linear and second-order theory on a periodic rectangle, for the windows of a spread sea.

A sum over all pairs of the thousands of waves in a window is too costly. The surface conditions give the same
second-order forcing by a few FFTs, and each mode's forced response is found by a filter in time. The states
hold the surface and the potential at `z = 0`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth
from wavejax.seas.hos.domain import Domain, State, phase, to_amplitudes, to_values
from wavejax.seas.hos.operators import Operators, nonlinear_rates

_RESONANT = 0.22
"""Of the main frequency. A forced wave that is nearer than this to a free one is left to the free waves.
The filter then reaches about three periods either way."""
_FILTER_SIZE = 1024


def _integrator(count: int, step: Scalar, period: Scalar) -> Float[Array, "count count"]:
    """The matrix that integrates a series in time, and leaves out its mean and its slowest parts."""
    cycles = np.fft.rfftfreq(_FILTER_SIZE)[1:]
    kept = (
        -jnp.expm1(-((cycles * period / (_RESONANT * step)) ** 4))
        * np.cos(np.pi / 2 * (2 * cycles) ** 16) ** 2
    )
    kernel = jnp.fft.irfft(jnp.pad(kept * step / (2j * np.pi * cycles), (1, 0)))
    return kernel[np.subtract.outer(np.arange(count), np.arange(count))]


def weakly_nonlinear(
    domain: Domain, centre: State, steps: int, step: Scalar, period: Scalar
) -> Complex[Array, "times 2 *modes"]:
    """The states to the domain's order, for so many `steps` either side of the linear state `centre`.

    `period` is that of the main waves. The states are in single precision, which is ample for these orders.
    """
    time = step * np.arange(-steps, steps + 1)
    turning = phase(-domain.omega * time[:, None, None] / (2 * jnp.pi)).astype(np.complex64)
    # In the variables `η ± iωψ/g` each mode is two waves, which turn as `exp(∓iωt)`.
    ratio = (1j * jnp.where(domain.waves, domain.omega, 1) / domain.gravity).astype(np.complex64)

    def to_waves(states: Array) -> tuple[Array, Array]:
        return states[:, 0] + ratio * states[:, 1], states[:, 0] - ratio * states[:, 1]

    def to_states(forward: Array, backward: Array) -> Array:
        forward, backward = forward * turning, backward * turning.conj()
        return jnp.stack([forward + backward, (forward - backward) / ratio], axis=1) / 2

    linear = to_states(*to_waves(centre[None].astype(np.complex64)))
    if domain.order == 1:
        return linear
    operators, vertical = Operators.of(domain), domain.vertical(domain.k).astype(np.float32)

    def products(state: State) -> tuple[State, Array]:
        """The forcing, and by how much the potential on the surface exceeds that at `z = 0`."""
        eta, w = to_values(jnp.stack([state[0], vertical * state[1]]), domain.grid)
        return nonlinear_rates(operators, state), to_amplitudes(eta * w, domain.shape).astype(state.dtype)

    forcing, excess = lax.map(jax.checkpoint(products), linear)
    forward, backward = to_waves(forcing)
    matrix = _integrator(len(time), step, period).astype(np.float32)

    def integrated(series: Array) -> Array:
        return lax.complex(*(jnp.tensordot(matrix, part, 1) for part in (series.real, series.imag)))

    bound = to_states(integrated(forward * turning.conj()), integrated(backward * turning)) * domain.waves
    # The mean potential falls by Bernoulli's constant.
    mean = (step * jnp.cumsum(forcing[:, 1, 0, 0].real))[:, None, None] * ~domain.waves
    return linear + bound.at[:, 1].add((mean - excess).astype(bound.dtype))


def flow_by_modes(prepared: tuple[Domain, State], x: Scalar, z: Scalar, y: Scalar) -> tuple[Scalar, ...]:
    """The velocity's parts and `φ` at one point. Above the mean level they continue in straight lines."""
    domain, state = prepared
    k, depth, held = domain.k, finite_depth(domain.depth), jnp.where(z > 0, 0, z)
    rising, falling = (
        jnp.exp(k * level) / (1 + jnp.exp(-2 * k * depth)) for level in (held, -held - 2 * depth)
    )
    cosh, sinh, above = rising + falling, rising - falling, k * (z - held)
    potential, w = state[1] * (cosh + above * sinh), state[1] * k * (sinh + above * cosh)
    return tuple(
        domain.at(jnp.stack([*(1j * part * potential for part in domain.wavevector), w, potential]), x, y)
    )
