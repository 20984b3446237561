"""The band of frequencies in which a record's waves are taken to be free.

Frequencies come from a ladder of sixteen to the octave, so a small change of the record or the depth
leaves the band as it is, and derivatives need not pass through its choice. Concrete records stay in NumPy.

The band runs from 0.45 to 4.2 times the peak frequency, with smooth edges. It is wider for a swell, or for
chop with more than 0.4% of the velocity's variance. Its top comes down to where the spectrum meets the noise,
and to `k Hm0/4 = 0.62`, but not below 2.5 times the peak. Without a gauge it also comes down to where 4% of a
wave reaches the sensor.

Longer waves, up to about 20 peak periods, are free and linear. Anything slower is the `level`, which lifts
the whole flow. Up to about 50 peak periods the level carries the flow of a long wave towards `+x`, unless
there are reflections; a tide or a drift carries none. A meter of `u` gives that slow flow itself.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from wavejax.core.status import namespace
from wavejax.fitting.gauges import LONGEST_PERIOD, Water
from wavejax.fitting.sea.record import Number, SeaRecord, Series, numpy_or_compiled
from wavejax.fitting.sensors import PerSensor, Sensors
from wavejax.linear.doppler import blocking_frequency, free_waves
from wavejax.numerics.periodogram import detrended, periodogram, taper, transform_size

HIGHEST = 0.39
"""The top of any band, as a fraction of the sample rate: its edge then ends at the Nyquist frequency."""
WIDEST = 25
"""The greatest ratio of a band's top to its bottom that the windows resolve."""
LEAST_RESPONSE = 0.04
"""The share of a wave's motion that must reach a sensor, whose noise is enlarged by its inverse."""
EDGE = 0.12
"""The half-width of the band's edges, as a fraction of their frequencies."""
BELOW_BLOCKING = 0.97
"""The top of any band, over the blocking frequency: its edge then ends where the waves are blocked."""

_RUNGS = 16
_BLOCKING_RUNGS = 64
"""The ladder is finer near blocking, where waves of many lengths crowd into a few frequencies."""
_SMOOTHING = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_NOISE_RUNGS = 7
"""The highest rungs, from three quarters of the Nyquist frequency, are taken to hold only noise."""
_NOISE_BAND = (1.25, 2.5)
"""Over the top of a band: the frequencies that lie clear of its edge, and tell of the noise within it."""
_MEDIAN_DEVIATION = 0.6745
"""The median size of a standard normal variable."""
_ABOVE_NOISE = 5
"""A smoothed spectrum of noise alone hardly ever reaches this many times its median."""
_FAINTEST = 1e-7
"""Of the peak's density. In a record without noise, less than this is leakage from the peak."""

_USUAL_BAND = (0.45, 4.2)
"""Over the peak frequency. Outside it the waves of a single sea are mostly bound ones."""
_LEAST_TOP = 2.5
"""Over the peak frequency: neither noise nor steepness may cut off the second harmonic."""
_LEAST_SUBMERGED_TOP = 1.3
"""The same for a sensor under water, which has only to keep the peak inside the band's edge."""
_SECOND_SEA = (1 / 6, 12)
"""Over the peak frequency: where a swell or a wind sea may lie and still fit in the widest band."""
_SWELL_ENERGY = 0.04
"""Of the peak's energy. Bound long waves stay below it, so more is a swell."""
_BELOW_SWELL = 0.64
"""The bottom of the band over a swell's lowest frequency, which keeps that clear of the edge."""
_TAIL = 0.01
"""The share of the variance that may lie above the band."""
PAST_LAST = 1.2
"""The top of the band over the last frequency that it must hold, which keeps that inside the edge."""
_MOST_RIDING = 0.62
"""The wavenumber times the surface's rms. Beyond it, the expansion about z = 0 fails for short waves."""
_CHOP_SHIFTS = range(5, _RUNGS + 1)
"""The rungs below a peak that it must stand above to be chop. A harmonic has the one before it there."""
_CHOP_RISE = 2
"""How many times the velocity's variance must rise over those rungs. The tail of a single sea only falls."""
_LEAST_CHOP = 0.004
"""Of the velocity's variance at the peak. Less changes the flow near the surface by under 6%."""
_RIPPLES = 4.0
"""In Hz. A peak above this is capillary ripples, under 10 cm long, or the vibration of a gauge."""
_CHOP_SKIRT = 0.05
"""Of the chop's own peak: the band reaches up to where its spectrum has fallen to this."""


class Band(NamedTuple):
    """What the spectrum of a record tells before anything is fitted. Frequencies are in Hz, at a sensor."""

    low: Number
    top: Number
    peak: Number
    """Of the record itself, which under water is not that of the surface."""
    chop: Number
    """The peak of a second, much shorter sea, in the band or above it; zero if there is none."""
    response: Number
    """The share of the peak's motion that reaches the sensor."""
    lost: Number
    """The surface's spectrum at the top of the band, as a fraction of its greatest."""
    noise: PerSensor
    """The variance of the white noise in a sample."""


def above(frequency: Any, edge: Number, width: float = EDGE) -> Any:
    """A smooth step from zero to one at `edge`, over about `width` times that on either side."""
    erf = np.vectorize(math.erf) if namespace(frequency, edge) is np else jax.scipy.special.erf
    return (1 + erf((frequency / edge - 1) / width)) / 2


def highest_free(depth: Any, current: Any, gravity: Any) -> Any:
    """The highest frequency, in Hz, that a band may reach on this current."""
    xp = namespace(depth, current, gravity)
    highest = xp.maximum(BELOW_BLOCKING * blocking_frequency(depth, current, gravity) / (2 * np.pi), 1e-9)
    return 2.0 ** (xp.floor(_BLOCKING_RUNGS * xp.log2(highest)) / _BLOCKING_RUNGS)


def noise_above(series: Series, frequency: float) -> Number:
    """The variance of the white noise that would match a concrete series just above this frequency in Hz.

    It comes from a median, so the harmonics of a few steep crests do not count, and steady chop does.
    """
    values = detrended(series.evenly(series.even_count))
    first, last = np.multiply(_NOISE_BAND, frequency)
    f = np.fft.rfftfreq(len(values), 1 / series.rate)
    gain = above(f, first) - above(f, last)
    if first > HIGHEST * series.rate:
        return np.float64(0)
    short = np.fft.irfft(np.fft.rfft(values) * gain, len(values))
    sampled = np.interp(series.filled()[0], series.time[0] + np.arange(len(values)) / series.rate, abs(short))
    variance = (np.median(sampled) / _MEDIAN_DEVIATION) ** 2 / np.mean(gain**2)
    return 2.0 ** (np.round(2 * np.log2(variance + 1e-300)) / 2)


def estimate_band(record: SeaRecord) -> Band:
    """The band of the sensor that sees the sea best, and every sensor's noise.

    That is the one with the most variance at its peak: a gauge, or else a meter on the surface, or else any.
    """
    sensors = record.sensors
    found = [
        _band_of_sensor(series, sensors.take(row), record.water, series.even_count)
        for row, series in enumerate(record.series)
    ]
    xp = namespace(found)
    bands, energies = jax.tree.map(lambda *parts: xp.stack(parts), *found)
    gauges = sensors.measure("elevation")
    gauges = gauges if gauges.any() else ~sensors.submerged
    best = xp.argmax(xp.where(gauges | ~gauges.any(), energies, -1))
    return Band._make(part[best] for part in bands)._replace(noise=bands.noise)


@numpy_or_compiled
def _band_of_sensor(series: Series, sensor: Sensors, water: Water, count: int) -> tuple[Band, Number]:
    """The band that one sensor gives, and the energy of its peak as a head of water."""
    xp, rate, (depth, current, gravity) = namespace(series, sensor, water), series.rate, water
    size, even = transform_size(count), detrended(series.evenly(count))
    power = periodogram(even, taper(xp.linspace(0, 1, count)), size)
    rungs = np.arange(-_RUNGS * (count.bit_length() + 1), 1)
    f = rate / 2 * 2.0 ** (rungs / _RUNGS)
    edges = np.minimum(size / 2 * 2.0 ** (np.r_[rungs - 0.5, 0] / _RUNGS), size // 2)
    raw = xp.diff(xp.interp(edges, xp.arange(len(power)) + 0.5, xp.cumsum(power)))
    energy, width = (xp.convolve(a, _SMOOTHING / _SMOOTHING.sum(), "same") for a in (raw, np.diff(edges)))
    floor = xp.maximum(xp.median((raw / np.diff(edges))[-_NOISE_RUNGS:]), 0)

    crests = (energy >= xp.roll(energy, 1)) & (energy >= xp.roll(energy, -1)) & (f > 1 / LONGEST_PERIOD)
    best = xp.argmax(xp.where(crests, energy, -1))
    k, intrinsic, _ = free_waves(2 * np.pi * f, depth, current, gravity)
    reaching, gain = sensor.attenuation(k, depth)[0], sensor.least_gain(k, depth, gravity, LEAST_RESPONSE)[0]
    peak, density = f[best], energy / width
    clear = density > xp.maximum(_ABOVE_NOISE * floor, _FAINTEST * density[best])

    def highest(where: Any) -> Number:
        return xp.max(xp.where(where, f, 0))

    def times_peak(ratio: float) -> Number:
        """The ratio is that seen from the moving water."""
        shift = xp.interp(ratio * intrinsic[best], intrinsic, f) / xp.minimum(ratio * peak, f[-1])
        return ratio * peak * 2.0 ** (xp.round(_RUNGS * xp.log2(shift)) / _RUNGS)

    # A swell under the main sea, or a wind sea over it, widens the band.
    swell = (energy > _SWELL_ENERGY * energy[best]) & (f > _SECOND_SEA[0] * peak) & (f > 1 / LONGEST_PERIOD)
    low = xp.minimum(times_peak(_USUAL_BAND[0]), _BELOW_SWELL * xp.min(xp.where(swell, f, peak)))
    seen = clear & (f > low) & (reaching > LEAST_RESPONSE)
    usable = seen & (f < _SECOND_SEA[1] * peak)
    signal = xp.where(usable, raw, 0) / gain**2
    tail = xp.cumsum(signal[::-1])[::-1] / xp.sum(signal)
    top = xp.maximum(times_peak(_USUAL_BAND[1]), PAST_LAST * highest(tail > _TAIL))

    # Chop may have little of the surface's variance and yet much of the velocity's.
    velocity = energy * (intrinsic / gain) ** 2
    below = xp.stack([xp.roll(velocity, shift) for shift in _CHOP_SHIFTS]).max(axis=0)
    rises = (
        seen
        & crests
        & (f > _LEAST_TOP * peak)
        & (f < xp.minimum(WIDEST * peak, _RIPPLES))
        & (velocity > _CHOP_RISE * below)
    )
    second = xp.argmax(xp.where(rises, velocity, 0))
    chop = xp.where(rises[second] & (velocity[second] > _LEAST_CHOP * velocity[best]), f[second], 0)
    top = xp.maximum(
        top, PAST_LAST * highest(usable & (f < 2 * chop) & (velocity > _CHOP_SKIRT * velocity[second]))
    )

    if not sensor.submerged[0]:
        above_noise = xp.maximum(PAST_LAST * highest(usable), times_peak(_LEAST_TOP))
        # Near the Nyquist frequency, what passed for noise may be the waves themselves.
        top = xp.where(above_noise < rate / 4, xp.minimum(top, above_noise), top)
    else:
        top = xp.minimum(top, xp.maximum(highest(usable), times_peak(_LEAST_SUBMERGED_TOP)))

    frequencies = xp.fft.rfftfreq(size) * rate
    to_surface = (above(frequencies, low) - above(frequencies, top)) / xp.interp(frequencies, f, gain)
    surface = xp.fft.irfft(xp.fft.rfft(even, size) * to_surface, size)[:count]
    # A short group in calm water counts by its own height.
    scale = xp.maximum(surface.std(), xp.max(xp.abs(surface)) / 4)
    top = xp.minimum(top, xp.maximum(highest(k * scale < _MOST_RIDING), times_peak(_LEAST_TOP)))

    top = xp.minimum(top, xp.minimum(HIGHEST * rate, highest_free(depth, current, gravity)))
    noise = 2.0 ** xp.round(xp.log2(floor * size / 2))
    spectrum = xp.where((f > low) & (f <= top) & (reaching > LEAST_RESPONSE), density / gain**2, 0)
    lost = spectrum[xp.argmax(xp.where(f <= top, f, 0)) - 1] / spectrum.max()
    band = Band(xp.maximum(low, top / WIDEST), top, peak, chop, reaching[best], lost, noise)
    return band, energy[best] * (reaching[best] / gain[best]) ** 2
