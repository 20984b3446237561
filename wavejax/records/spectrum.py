"""A record at even steps, its spectrum, and filters for its noise and its slow motion. NumPy only.

The spectrum is Welch's, with Hann windows that overlap by three quarters, scaled to the record's variance.
Gaps under an eighth of a peak period are bridged by straight lines, and the windows fade out beside longer
ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from wavejax.core.types import Flags, Samples
from wavejax.numerics.periodogram import periodogram
from wavejax.records.samples import find_jumps, mark_runs

Spectrum = Float[np.ndarray, " frequencies"]

LONGEST_BRIDGE = 1 / 8
"""In peak periods. A straight line across this much misses a crest by under 8% of its amplitude."""
_JITTER = 0.25
"""Steps within this share of the usual one are taken for even, with rounded timestamps."""
_LONGEST_JUMP = 4.0
"""In peak periods: what a jump in time counts for at most, so that a pause of days costs nothing."""
_ABOVE_NOISE = 2.0
"""The spectrum is the waves' where it is this many times the noise's."""
_BEYOND_NOISE = 5.0
"""In standard deviations of the noise. What a filter takes off beyond this is a sharp crest or a front."""
_SHORTEST_CALM, _CALM = 4, 0.2
"""Water is still if for this many periods it moves by less than this share of the record's deviation."""
_CELLS = 16
"""The slow motion is found from means over this many cells in its shortest period."""
_BLOCK = 2**20
"""Samples transformed at once, which bounds the memory."""


class EvenRecord(NamedTuple):
    time: Samples
    """On the record's clock. Only across a long jump are its steps longer than `step`."""
    values: Samples
    """NaN in the gaps that are too long to bridge."""
    step: float


def usual_step(time: Samples) -> float:
    return float(np.diff(time)[~find_jumps(time)].mean())


def evenly(time: Samples, values: Samples, step: float, period: float) -> EvenRecord:
    """The record every `step` s, with straight lines across the gaps that are short beside `period`."""
    intervals, jumps, good = np.diff(time), find_jumps(time), np.isfinite(values)
    counts = np.where(jumps, np.minimum(intervals, _LONGEST_JUMP * period), intervals) / step
    is_even = (np.abs(counts[~jumps] - 1) < _JITTER).all()
    place = np.r_[0, np.cumsum(np.rint(counts) if is_even else counts)]
    grid = np.arange(int(place[-1]) + 1.0)
    even = np.interp(grid, place[good], values[good])
    follows = np.diff(np.cumsum(np.r_[False, jumps] | ~good)[good]) == 0
    cell = np.clip(np.searchsorted(place[good], grid, side="right") - 1, 0, good.sum() - 2)
    if not is_even:  # straight lines would lower the waves of a coarse record
        from scipy.interpolate import CubicSpline

        even = np.where(follows[cell], CubicSpline(place[good], values[good])(grid), even)
    is_close = follows | (np.diff(place[good]) * step <= LONGEST_BRIDGE * period)
    known = (is_close[cell] & (grid >= place[good][0]) & (grid <= place[good][-1])) | np.isin(
        grid, place[good]
    )
    return EvenRecord(np.interp(grid, place, time), np.where(known, even, np.nan), step)


def fade(known: Flags, width: float) -> Samples:
    """Zero where a sample is not known, rising smoothly to one `width` steps away from any such."""
    index = np.arange(len(known), dtype=float)
    before = np.maximum.accumulate(np.where(known, -np.inf, index))
    after = np.minimum.accumulate(np.where(known, np.inf, index)[::-1])[::-1]
    return np.sin(np.pi / 2 * np.minimum(np.minimum(index - before, after - index) / width, 1)) ** 2


def welch(record: EvenRecord, size: int, period: float) -> Spectrum:
    """The one-sided spectral density at `np.fft.rfftfreq(size, record.step)`, after Welch (1967).

    Hann windows of `size` samples overlap by three quarters or more. Each fades out over a `period` beside a
    gap, and counts by what it has left. The sum is scaled to the variance of the record itself, which the
    windows alone would miss where the waves are not steady.
    """
    known = np.isfinite(record.values)
    values, weights = np.nan_to_num(record.values), fade(known, period / record.step)
    length = min(size, len(values))
    hann = np.hanning(length + 1)[:-1]
    starts = np.linspace(0, len(values) - length, int(np.ceil(4 * (len(values) / length - 1))) + 1).astype(
        int
    )
    power = np.zeros(size // 2 + 1)
    for part in np.array_split(starts, min(len(starts), 1 + len(starts) * size // _BLOCK)):
        index = part[:, None] + np.arange(length)
        windows = weights[index] * hann
        means = (values[index] * windows).sum(axis=1) / np.maximum(windows.sum(axis=1), 1e-300)
        power += periodogram((values[index] - means[:, None]) * weights[index], hann, size).sum(axis=0)
    power[0] = 0
    power[-1] /= 1 + (size % 2 == 0)
    return power * (np.var(values[known]) * size * record.step / (power.sum() or np.inf))


def peak_frequency(frequency: Spectrum, density: Spectrum) -> float:
    """Where the density is greatest, placed between frequencies by a parabola through its logarithm."""
    i = int(np.argmax(density))
    if i in (0, len(density) - 1) or not (density[i - 1 : i + 2] > 0).all():
        return float(frequency[i])
    below, top, above = np.log(density[i - 1 : i + 2])
    return float(frequency[i] + frequency[1] * (above - below) / (2 * (2 * top - below - above) or np.inf))


def top_above_noise(frequency: Spectrum, spectrum: Spectrum, floor: float) -> float:
    """The frequency that keeps the most variance in excess of a few times the noise's, which is `floor`."""
    excess = np.cumsum(spectrum - _ABOVE_NOISE * floor)
    peak = int(np.argmax(spectrum))
    return float(frequency[min(peak + int(np.argmax(excess[peak:])) + 2, len(frequency) - 1)])


def low_pass(frequency: Spectrum, top: float, edge: float) -> Spectrum:
    """A gain that falls to zero at `top`, over the share `edge` of it. A sharp edge would ring for long."""
    return np.sin(np.pi / 2 * np.clip((top - frequency) / (edge * top), 0, 1)) ** 2


def filtered(record: EvenRecord, gain: Callable[[Spectrum], Spectrum], period: float) -> EvenRecord:
    """The record through a `gain` by frequency, with its gaps bridged and its ends mirrored meanwhile."""
    index, known = np.arange(len(record.values)), np.isfinite(record.values)
    margin = min(int(4 * period / record.step) + 1, len(index) - 1)
    padded = np.pad(
        np.interp(index, index[known], record.values[known]), margin, "reflect", reflect_type="odd"
    )
    size = 1 << len(padded).bit_length()
    passed = np.fft.irfft(np.fft.rfft(padded, size) * gain(np.fft.rfftfreq(size, record.step)), size)
    return record._replace(values=np.where(known, passed[margin + index], np.nan))


def without_noise(record: EvenRecord, top: float, noise: float, period: float) -> EvenRecord:
    """The record below `top` Hz, and what is too large above it to be white noise of deviation `noise`."""
    top = max(top, 1.6 / period)  # so that the edge of the filter spares the peak
    smooth = filtered(record, lambda frequency: low_pass(frequency, 1.15 * top, 0.3), period)
    rest = record.values - smooth.values
    values = smooth.values + np.where(np.abs(rest) > _BEYOND_NOISE * noise, rest, 0)
    # The noise that is left would pass for waves in still water, so that is made flat.
    left, width = noise * np.sqrt(2 * top * record.step), int(_SHORTEST_CALM * period / record.step)
    totals = np.r_[0, np.cumsum(np.nan_to_num(values) ** 2)]
    limit = min(2 * left, _CALM * np.nanstd(values))
    first = np.flatnonzero(totals[width:] - totals[:-width] < width * limit**2)
    is_still = mark_runs(first, first + width, len(values)) & (np.abs(values) < _BEYOND_NOISE * left)
    return record._replace(values=np.where(is_still, 0, values))


def slow_motion(record: EvenRecord, period: float) -> Samples:
    """The part of a record that is slower than `period` s.

    This is Whittaker's smoother of third differences: a sixth-order low-pass filter that needs no data
    in the gaps or beyond the ends.
    """
    from scipy.linalg import solveh_banded

    index, known = np.arange(len(record.values)), np.isfinite(record.values)
    width = max(period / record.step / _CELLS, 1)
    place = index / width
    left, part = place.astype(int), place % 1
    # A wave that is cut short by a gap or an end has a mean of its own, so the weights fade there.
    weights = fade(np.pad(known, 1), period / record.step / 4)[1:-1] / width
    count = max(left[-1] + 2, 4)
    sums, totals = (
        np.bincount(left, term * (1 - part), count) + np.bincount(left + 1, term * part, count)
        for term in (weights * np.nan_to_num(record.values), weights)
    )
    stencil, bands = np.array([1.0, -3, 3, -1]), np.zeros((4, count))
    for lag in range(4):
        bands[lag, : count - lag] = np.convolve(np.ones(count - 3), stencil[lag:] * stencil[: 4 - lag])
    bands *= (period / record.step / width / (2 * np.pi)) ** 6
    bands[0] += totals + 1e-6
    return np.interp(place, np.arange(count), solveh_banded(bands, sums, lower=True))
