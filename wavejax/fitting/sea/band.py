"""The band of frequencies in which a record's waves are taken to be free.

Frequencies come from a ladder of sixteen to the octave, so a small change of the record or the depth
leaves the band as it is, and derivatives need not pass through its choice.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, response
from wavejax.linear.estimates import wavenumber
from wavejax.numerics.periodogram import detrended, periodogram, taper, transform_size

Series = Float[Array, " samples"]

LONGEST_PERIOD = 60.0
"""In seconds. Anything slower is a change of level, not a wave."""
HIGHEST = 0.39
"""The top of any band, as a fraction of the sample rate."""
WIDEST = 25
"""The greatest ratio of a band's top to its bottom that the windows resolve."""
LEAST_RESPONSE = 0.04
"""The fraction of a wave's pressure that must reach the sensor."""

EDGE = 0.12
"""The half-width of the band's edges, as a fraction of their frequencies."""

_RUNGS = 16
_SMOOTHING = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)


class BandEstimate(NamedTuple):
    """What the spectrum of a record tells before anything is fitted. Frequencies are in Hz."""

    low: Scalar
    top: Scalar
    peak: Scalar
    """Of the record itself, which for a pressure is not that of the surface."""
    noise: Scalar
    """The variance of the white noise in a sample."""
    response: Scalar
    """The sensor's, at the peak."""
    lost: Scalar
    """The surface's spectrum at the top of the band, as a fraction of its greatest."""


def sensor_response(k: Array, sensor_z: Scalar | None, depth: Scalar) -> Array:
    """What the sensor reads, in metres, of a linear wave of unit height."""
    return jnp.ones_like(k) if sensor_z is None else response(k, sensor_z, finite_depth(depth))


def above(frequency: Array, edge: Scalar, width: float = EDGE) -> Array:
    """A smooth step from zero to one at `edge`, over about `width` times that on either side."""
    return (1 + jax.scipy.special.erf((frequency / edge - 1) / width)) / 2


def estimate_band(
    series: Series, rate: Scalar, depth: Scalar, sensor_z: Scalar | None, gravity: Scalar
) -> BandEstimate:
    """Choose the band of an evenly sampled elevation, or of a head of pressure at `sensor_z`."""
    size, series = transform_size(len(series)), detrended(series)
    power = periodogram(series, taper(jnp.linspace(0, 1, len(series))), size)
    rungs = np.arange(-_RUNGS * (len(series).bit_length() + 1), 1)
    f = rate / 2 * 2.0 ** (rungs / _RUNGS)
    edges = np.minimum(size / 2 * 2.0 ** (np.r_[rungs - 0.5, 0] / _RUNGS), size // 2)
    raw = jnp.diff(jnp.interp(edges, jnp.arange(len(power)) + 0.5, jnp.cumsum(power)))
    energy, width = (jnp.convolve(a, _SMOOTHING / _SMOOTHING.sum(), "same") for a in (raw, np.diff(edges)))
    floor = jnp.maximum(jnp.median((raw / np.diff(edges))[-7:]), 0)

    def highest(where: Bool[Array, " rungs"]) -> Scalar:
        return jnp.max(jnp.where(where, f, 0))

    crests = (energy >= jnp.roll(energy, 1)) & (energy >= jnp.roll(energy, -1)) & (f > 1 / LONGEST_PERIOD)
    best = jnp.argmax(jnp.where(crests, energy, -1))
    k = wavenumber(1 / f, depth, gravity=gravity)
    sensitivity = sensor_response(k, sensor_z, depth)
    peak, density = f[best], energy / width
    clear = density > jnp.maximum(5 * floor, 1e-7 * density[best])

    # A swell under the main sea, or a wind sea over it, widens the band.
    strong = (energy > 0.04 * energy[best]) & (f > peak / 6) & (f > 1 / LONGEST_PERIOD)
    low = jnp.minimum(0.45 * peak, 0.64 * jnp.min(jnp.where(strong, f, peak)))
    usable = (f > low) & (f < 12 * peak) & (sensitivity > LEAST_RESPONSE)
    signal = jnp.where(usable & clear, raw, 0) / jnp.maximum(sensitivity, LEAST_RESPONSE) ** 2
    tail = jnp.cumsum(signal[::-1])[::-1] / jnp.sum(signal)
    top = jnp.maximum(4.2 * peak, 1.2 * highest(tail > 0.01))

    if sensor_z is None:
        above_noise = jnp.maximum(1.2 * highest(usable & clear), 2.5 * peak)
        top = jnp.where(above_noise < rate / 4, jnp.minimum(top, above_noise), top)
    else:
        top = jnp.minimum(top, jnp.maximum(highest(usable & clear), 1.3 * peak))

    # The expansion about z = 0 fails for waves that are short beside the height of those they ride on.
    frequencies = jnp.fft.rfftfreq(size) * rate
    gain = (above(frequencies, low) - above(frequencies, top)) / jnp.maximum(
        jnp.interp(frequencies, f, sensitivity), LEAST_RESPONSE
    )
    surface = jnp.fft.irfft(jnp.fft.rfft(series, size) * gain, size)[: len(series)]
    scale = jnp.maximum(surface.std(), jnp.max(jnp.abs(surface)) / 4)
    top = jnp.minimum(top, jnp.maximum(highest(k * scale < 0.62), 2.5 * peak))

    top = jnp.minimum(top, HIGHEST * rate)
    noise = 2.0 ** jnp.round(jnp.log2(floor * size / 2))
    spectrum = jnp.where(usable & (f <= top), density / sensitivity**2, 0)
    lost = spectrum[jnp.argmax(jnp.where(f <= top, f, 0)) - 1] / spectrum.max()
    return BandEstimate(jnp.maximum(low, top / WIDEST), top, peak, noise, sensitivity[best], lost)
