"""A record at even steps, its spectrum, and the surface over a pressure sensor. NumPy only."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from wavejax.core.types import Flags, Samples
from wavejax.numerics.periodogram import periodogram
from wavejax.records.samples import find_jumps, find_runs, mark_runs

Spectrum = Float[np.ndarray, " frequencies"]

LONGEST_BRIDGE = 1 / 8
"""In peak periods. A straight line across this much misses a crest by under 8% of its amplitude."""
_JITTER = 0.25
"""Steps within this share of the usual one are taken for even, with rounded timestamps."""
_LONGEST_JUMP = 4.0
"""In peak periods: what a jump in time counts for at most, so that a pause of days costs nothing."""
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


def pressure_response(frequency: Spectrum, sensor_z: float, depth: float, gravity: float) -> Spectrum:
    """`cosh k(z + d)/cosh kd` of linear waves. The twin in `linear.dispersion` would start a compilation."""
    depth = min(depth, 1e9)
    deep = np.maximum((2 * np.pi * frequency) ** 2 * depth / gravity, 1e-12)
    kd = deep / np.sqrt(np.tanh(deep))  # within 5% (Eckart 1952), so that four steps of Newton's method do
    for _ in range(4):
        tanh = np.tanh(kd)
        kd -= (kd * tanh - deep) / (tanh + kd * (1 - tanh**2))
    kz = kd * sensor_z / depth
    return (np.exp(kz) + np.exp(-kz - 2 * kd)) / (1 + np.exp(-2 * kd))


def surface_over(head: EvenRecord, top: float, period: float, *site: float) -> EvenRecord:
    """The linear surface, up to `top` Hz, over a head of pressure; `site` is as for `pressure_response`.

    The transform cannot tell it within a `period` of a gap, where it is NaN, or of an end, which is cut off.
    """
    known, width = np.pad(np.isfinite(head.values), 1), period / head.step
    size = 1 << (len(known) + int(8 * width)).bit_length()
    frequency = np.fft.rfftfreq(size, head.step)
    # A sharp edge to the band would ring for many periods.
    gain = np.sin(np.pi / 2 * np.clip((top - frequency) / (0.05 * top), 0, 1)) ** 2
    gain /= pressure_response(np.minimum(frequency, top), *site)
    faded = np.nan_to_num(head.values) * fade(known, 0.75 * width)[1:-1]
    surface = np.fft.irfft(np.fft.rfft(faded, size) * gain, size)[: len(faded)]
    first, after = find_runs(~known)
    unsure = mark_runs(first - int(width), after + int(width), len(known))[1:-1]
    inner = slice(int(width), len(surface) - int(width))
    return EvenRecord(head.time[inner], np.where(unsure, np.nan, surface)[inner], head.step)
