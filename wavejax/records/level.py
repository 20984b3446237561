"""What in a record is waves, what is the level that they ride on, and what is noise.

White noise that would shorten Tm02 by over 3% is taken off the spectrum, and waves are then counted below the
`cutoff`, where the spectrum sinks into the noise. A crest that stands clear of the noise is not rounded off.
Noise is not sought under 8 samples a period.

Motion slower than about 30 s (4 to 12 peak periods) under a sea is removed if it holds the spectrum's peak or
over 5% of the variance. A skewed sea keeps 0.3 times its squared skewness more, as its own set-down and surf
beat. A seiche or a harbour wave counts as the waves if it is alone or the sea on it has under 5% of its
variance, at any period up to 3 hours of which the record holds 2.5.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavejax.core.types import Samples
from wavejax.numerics.periodogram import detrended, periodogram

LONG_PERIOD = 30.0
"""In s. No swell is longer: a slower wave is a seiche, a harbour wave or surf beat."""
COARSE = 16
"""With fewer steps a peak period, aliasing may make the tail of the spectrum as flat as noise."""

TIDE_PERIOD = 3 * 3600.0
"""In s. Slower motion is the tide, unless the record holds nothing else."""
_SLOWEST = 120.0
"""In s: the longest period that is taken for the waves' without a clear peak in the spectrum."""
_FEWEST_LONG_WAVES = 2.5
"""In the record. Fewer cannot be told from a drift."""
_RIPPLE = 0.05
"""A sea with under this share of the long waves' variance is a ripple on them."""
_TAIL_REACH, _COARSEST = 32, 8
"""Steps a peak period. With fewer, the waves' tail may fill the upper half of the spectrum; and does."""
_CLEAR_PEAK = 5.0
"""A peak this many times the spectrum beside it is waves: noise does not make one."""
_FALLING = 1.5
"""Noise is as strong in the spectrum's third quarter as in its fourth; a tail is 2 to 4 times as strong."""
_WAVES_PER_KNOT = 50
"""Of the mean level: several wave groups, so that the set-down under a group stays in the record."""
_FEWEST_FOR_A_TREND = 20
"""Waves. The means of fewer scatter so much that a drift must first be shown to be real."""
_REAL_DRIFT, _LEAST_DRIFT = 4.0, 0.005
"""Such a drift is this many standard errors, and has this share of the waves' variance."""
_WAVES_PER_TERM = 8
"""The waves that each further power of time in a drift needs."""


class Scales(NamedTuple):
    """Periods are rough, and in s."""

    period: float
    """Of the record's waves: the sea's, unless long waves dwarf it."""
    sea: float
    long: float
    """Of the clear peaks under and over `LONG_PERIOD`; zero where there is none."""
    noise: float
    """The standard deviation of the white noise in a sample."""


def find_scales(values: Samples, step: float) -> Scales:
    """The scales of a series without gaps at even steps of `step` s, from its variance to the octave."""
    count, values = len(values), detrended(values)
    size, hann = 1 << max(count, 256).bit_length(), np.hanning(count + 2)[1:-1]
    # The flat window sees waves at the ends of the record. Hann's leaks less of what is slow and large.
    flat, power = (
        periodogram(values, window, size) * (size / 2) for window in (np.minimum(1, 3 * hann), hann)
    )

    def octaves(power: Samples, longest: float) -> tuple[Samples, Samples, Samples]:
        """Periods, from `longest` steps down; the power in 2/3 of an octave about each; and its bins."""
        edges = np.unique(np.geomspace(size / longest, len(power), 200).astype(int))
        centres, bins = np.sqrt(edges[:-1] * edges[1:]), np.arange(len(power))
        below = np.cumsum(np.where(bins < edges[0], 0, power))
        low, high = (np.interp(centres * factor, bins, below) for factor in (0.8, 1.25))
        return size / centres * step, high - low, np.minimum(1.25 * centres, len(power)) - 0.8 * centres

    periods, variance, _ = octaves(flat, min(count, max(_SLOWEST / step, 16)))
    period = periods[np.argmax(variance)]

    periods, variance, bins = octaves(power, count)
    floor = np.median(power[len(power) // 2 :]) / np.log(2)
    peaks = _clear_peaks(variance, variance / bins, floor * (1 + 2 / np.sqrt(bins * count / size)))
    is_long = (periods > LONG_PERIOD) & (periods * _FEWEST_LONG_WAVES < count * step)
    sea, long, tide = (
        np.where(peaks & chosen, variance, 0)
        for chosen in (periods <= LONG_PERIOD, is_long & (periods < TIDE_PERIOD), is_long)
    )
    long = long if long.any() or sea.any() else tide
    sea_period, long_period = (float(periods[np.argmax(part)] * part.any()) for part in (sea, long))
    if sea.max() < _RIPPLE * long.max():
        period = long_period
    elif sea_period and period > LONG_PERIOD:
        period = sea_period
    return Scales(float(period), sea_period, long_period, _noise(flat, period / step))


def _clear_peaks(variance: Samples, density: Samples, noise: Samples) -> np.ndarray:
    """The maxima of the `variance` that stand clear of the `noise`, and of a trough at longer periods."""
    is_top = (variance >= np.r_[np.inf, variance[:-1]]) & (variance > np.r_[variance[1:], 0])
    is_top &= (density > _CLEAR_PEAK / 2 * noise) & (variance > 1e-12 * variance.max())
    for i in np.flatnonzero(is_top):
        since = np.flatnonzero(variance[:i] > variance[i]).max(initial=0)
        is_top[i] = variance[i] > _CLEAR_PEAK * variance[since:i].min()
    return is_top


def _noise(power: Samples, period: float) -> float:
    """The level of white noise under a periodogram, as a standard deviation. `period` is in steps.

    White noise is as strong at all frequencies. So a spectrum that still falls at the top shows none, and
    neither does that of a coarse record which is weaker below its clear peak than at the top.
    """
    half, peak = len(power) // 2, int(2 * len(power) / period)
    floor = np.median(power[half:])
    is_falling = power[half : half * 3 // 2].mean() > _FALLING * power[half * 3 // 2 :].mean()
    if period < _TAIL_REACH and is_falling:
        return 0.0
    if period < COARSE:
        below = min(floor, np.median(power[: peak // 2]))
        is_aliased = period < _COARSEST or floor > 2 * _FALLING * below
        if is_aliased and power[int(0.8 * peak) : int(1.25 * peak) + 1].mean() > _CLEAR_PEAK * below:
            return 0.0
    return float(np.sqrt(floor / np.log(2)))


def drift(x: Samples, y: Samples, period: float, at: Samples) -> Samples:
    """The clear drift of a record too short for `trend` to follow it: a polynomial through running means."""
    count, window = int(np.ptp(x) / period), np.hanning(int(2 * period) + 2)[1:-1]
    if not 3 <= count < 2 * _WAVES_PER_KNOT or len(x) < len(window) + period:
        return np.zeros(len(at))
    stride = max(int(period / 8), 1)
    place, means = (
        sliding_window_view(series, len(window))[::stride] @ window / window.sum() for series in (x, y)
    )
    found, scatter = np.polynomial.Polynomial([0.0]), np.var(means)
    for degree in range(1, min(3, 1 + count // _WAVES_PER_TERM) + 1):
        curve = np.polynomial.Polynomial.fit(place, means, degree)
        left = np.var(means - curve(place))
        # Means that lie three periods apart are independent.
        is_real = (scatter - left) * count / 3 > _REAL_DRIFT**2 * left
        if is_real and scatter - left > _LEAST_DRIFT * np.var(y - curve(x)):
            found, scatter = curve - np.mean(means), left
    return found(at)


def trend(x: Samples, y: Samples, weights: Samples, waves: float, at: Samples) -> Samples:
    """A broken line through local linear fits some fifty waves apart; for a few waves, a constant."""
    mean = np.average(y, weights=weights)
    if waves < _FEWEST_FOR_A_TREND:
        return np.full(len(at), mean)
    spans = max(1, round(waves / _WAVES_PER_KNOT))
    knots = np.linspace(at[0], at[-1], spans + 1)
    place = (x - at[0]) / (knots[1] - knots[0])
    left = np.minimum(place.astype(int), spans - 1)
    knot, offset = np.r_[left, left + 1], np.r_[place - left, place - left - 1]
    w, y = np.tile(weights, 2) * (1 - np.abs(offset)), np.tile(y - mean, 2)
    s0, s1, s2, t0, t1 = (
        np.bincount(knot, w * term, spans + 1) for term in (1, offset, offset**2, y, offset * y)
    )
    # A knot with few samples near it, or all to one side and far off, would be a wild extrapolation.
    determinant = s0 * s2 - s1**2
    sound = (s0 > 0.1 * s0.max()) & (determinant > 0.1 * s0 * s2)
    if not sound.any():
        return np.full(len(at), mean)
    return mean + np.interp(at, knots[sound], (s2 * t0 - s1 * t1)[sound] / determinant[sound])
