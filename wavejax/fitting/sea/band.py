"""The band of frequencies in which a record's waves are taken to be free.

Frequencies come from a ladder of sixteen to the octave, so a small change of the record or the depth
leaves the band as it is, and derivatives need not pass through its choice.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.waves.dispersion import Scalar, finite_depth
from wavejax.waves.estimates import wavenumber
from wavejax.waves.sea_components import response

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


class Survey(NamedTuple):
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


def taper(part: Series) -> Series:
    """One over the middle half of `part` from 0 to 1, falling smoothly to zero at those ends."""
    return jnp.sin(2 * jnp.pi * jnp.clip(jnp.minimum(part, 1 - part), 0, 0.25)) ** 2


def detrended(series: Series) -> Series:
    ramp = jnp.linspace(-1, 1, len(series))
    return series - series.mean() - ramp * (ramp @ series) / (ramp @ ramp)


def periodogram(series: Series, window: Series, size: int) -> Float[Array, " frequencies"]:
    """The variance at each frequency of a transform of `size` points."""
    transform = jnp.fft.rfft(series * window, size)
    return (transform.real**2 + transform.imag**2) * (2 / (size * (window @ window)))


def transform_size(samples: int) -> int:
    """A size with only small factors that leaves the record well apart from its periodic images."""
    unit = 2 ** max(samples.bit_length() - 3, 0)
    return unit * next(m for m in (6, 8, 9, 10, 12, 15, 16) if m * unit >= 1.5 * samples)


def sensed(k: Array, sensor_z: Scalar | None, depth: Scalar) -> Array:
    """What the sensor reads, in metres, of a linear wave of unit height."""
    return jnp.ones_like(k) if sensor_z is None else response(k, sensor_z, finite_depth(depth))


def above(frequency: Array, edge: Scalar, width: float = EDGE) -> Array:
    """A smooth step from zero to one at `edge`, over about `width` times that on either side."""
    return (1 + jax.scipy.special.erf((frequency / edge - 1) / width)) / 2


def survey(series: Series, rate: Scalar, depth: Scalar, sensor_z: Scalar | None, gravity: Scalar) -> Survey:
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
    heard = sensed(k, sensor_z, depth)
    peak, density = f[best], energy / width
    clear = density > jnp.maximum(5 * floor, 1e-7 * density[best])

    # A swell under the main sea, or a wind sea over it, widens the band.
    strong = (energy > 0.04 * energy[best]) & (f > peak / 6) & (f > 1 / LONGEST_PERIOD)
    low = jnp.minimum(0.45 * peak, 0.64 * jnp.min(jnp.where(strong, f, peak)))
    usable = (f > low) & (f < 12 * peak) & (heard > LEAST_RESPONSE)
    signal = jnp.where(usable & clear, raw, 0) / jnp.maximum(heard, LEAST_RESPONSE) ** 2
    tail = jnp.cumsum(signal[::-1])[::-1] / jnp.sum(signal)
    top = jnp.maximum(4.2 * peak, 1.2 * highest(tail > 0.01))

    if sensor_z is None:
        audible = jnp.maximum(1.2 * highest(usable & clear), 2.5 * peak)
        top = jnp.where(audible < rate / 4, jnp.minimum(top, audible), top)
    else:
        top = jnp.minimum(top, jnp.maximum(highest(usable & clear), 1.3 * peak))

    # The expansion about z = 0 fails for waves that are short beside the height of those they ride on.
    frequencies = jnp.fft.rfftfreq(size) * rate
    gain = (above(frequencies, low) - above(frequencies, top)) / jnp.maximum(
        jnp.interp(frequencies, f, heard), LEAST_RESPONSE
    )
    surface = jnp.fft.irfft(jnp.fft.rfft(series, size) * gain, size)[: len(series)]
    scale = jnp.maximum(surface.std(), jnp.max(jnp.abs(surface)) / 4)
    top = jnp.minimum(top, jnp.maximum(highest(k * scale < 0.62), 2.5 * peak))

    top = jnp.minimum(top, HIGHEST * rate)
    noise = 2.0 ** jnp.round(jnp.log2(floor * size / 2))
    spectrum = jnp.where(usable & (f <= top), density / heard**2, 0)
    lost = spectrum[jnp.argmax(jnp.where(f <= top, f, 0)) - 1] / spectrum.max()
    return Survey(jnp.maximum(low, top / WIDEST), top, peak, noise, heard[best], lost)
