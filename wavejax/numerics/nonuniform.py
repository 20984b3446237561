"""Sums of waves of any frequencies at even times, by Gaussian gridding (Greengard and Lee 2004)."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from wavejax.numerics.harmonics import cos_sin

_SPREAD = 12
"""Grid points on each side of a frequency. Each gives about one digit."""


def sum_at_even_steps(
    amplitudes: Complex[Array, " waves"], cycles: Float[Array, " waves"], count: int
) -> Complex[Array, " count"]:
    """`Σ amplitudes exp(−2πi cycles j)` for `j` from 0 to `count − 1`, at the cost of an FFT."""
    size, middle = 2 * count, count // 2
    centred = amplitudes * lax.complex(*cos_sin(-cycles * middle))
    position = cycles[:, None] * size
    points = jnp.floor(lax.stop_gradient(position)) + np.arange(1 - _SPREAD, _SPREAD + 1)[None]
    sharpness = 3 * np.pi / (4 * _SPREAD)
    shares = centred[:, None] * jnp.exp(-sharpness * (points - position) ** 2)
    grid = jnp.zeros(size, centred.dtype).at[points.astype(jnp.int32) % size].add(shares)
    steps = jnp.arange(count) - middle
    blur = np.sqrt(np.pi / sharpness) * jnp.exp(-((np.pi * steps / size) ** 2) / sharpness)
    return jnp.roll(jnp.fft.fft(grid), middle)[:count] / blur
