"""Single samples that are no part of the wave."""

import numpy as np

from wavejax.core.types import Flags, Samples
from wavejax.records.samples import find_jumps

_WIDEST_SPIKE = 3
_FLANK = 3


def find_spikes(values: Samples, time: Samples | None = None) -> Flags:
    """Which samples are no part of the wave: spikes up to three samples wide, and markers such as −999.

    A spike breaks away from the curve and returns to it, both far more abruptly than the samples
    beside it and the record as a whole ever turn. NaN is a gap, not a spike. With `time`, samples
    across a jump in time are not compared.
    """
    values = np.asarray(values, float)
    spikes = np.isin(values, find_markers(values))
    breaks = np.zeros(0, int) if time is None else np.flatnonzero(find_jumps(time)) + 1
    places = np.ones(len(values) + len(breaks), bool)
    places[breaks + np.arange(len(breaks))] = False
    series = np.insert(np.where(spikes | np.isinf(values), np.nan, values), breaks, np.nan)
    for _ in range(3):  # a large spike hides a smaller one beside it
        found = _abrupt(series)
        if not found.any():
            break
        series[found] = np.nan
        spikes |= found[places]
    return spikes


def find_markers(values: Samples) -> list[float]:
    """The extreme values that lie so far from all others that they must stand for "no reading"."""
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < 8:
        return [float(level) for level in levels if level in (-999, -9999) and len(levels) > 1]
    far = 4 * (levels[-3] - levels[2])
    low = [level for level in levels[:2] if levels[2] - level > far]
    high = [level for level in levels[-2:] if level - levels[-3] > far]

    def lasts(level: float) -> bool:
        """A crest over flat troughs can stand as far out, but is neither held nor this large."""
        same = values == level
        return level >= 99 or bool((same[:-2] & same[1:-1] & same[2:]).any())

    return [float(level) for level in low + list(filter(lasts, high))]


def _abrupt(series: Samples) -> Flags:
    margin = _WIDEST_SPIKE + _FLANK + 2
    x = np.pad(series, margin, constant_values=np.nan)
    found = np.zeros(len(x), bool)
    bend = np.abs(np.diff(x, 2, prepend=np.nan, append=np.nan))
    if np.isfinite(bend).sum() < 6:
        return found[margin:-margin]
    ordered = np.sort(series[np.isfinite(series)])
    low, high = ordered[[len(ordered) // 20, -1 - max(len(ordered) // 20, _WIDEST_SPIKE)]]
    steps = np.diff(ordered)
    resolution = steps.min(where=steps > 0, initial=np.inf)
    floor = max(5 * np.nanquantile(bend, 0.7), 0.15 * (high - low), 6 * resolution)
    sharp = np.flatnonzero(bend > floor)
    for width in range(1, _WIDEST_SPIKE + 1):
        # Each candidate starts at `first`. At an end of the data one edge of a single sample is enough.
        first = np.union1d(sharp + 1, sharp - width)
        before, after = first - 1, first + width
        size = (np.fmin if width == 1 else np.minimum)(bend[before], bend[after])
        outward = np.arange(1, _FLANK + 1)
        flanks = np.concatenate([bend[before[:, None] - outward], bend[after[:, None] + outward]], axis=1)
        inside = first[:, None] + np.arange(width)
        left, right = x[before], x[after]
        # Neither a kink in a steep front nor, at an end of the data, the far side of a crest is a spike.
        inward = np.fmax(np.abs(left - x[before - 1]), np.abs(right - x[after + 1]))
        front = np.where(np.isnan(right - left), 2 * inward, 0.75 * np.abs(right - left))
        left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
        off = x[inside] - left[:, None] - (right - left)[:, None] * np.arange(1, width + 1) / (width + 1)
        astray = np.abs(off) > 0.5 * size[:, None]
        spike = (size > floor) & (size > 2.5 * np.fmax.reduce(flanks, axis=1)) & astray[:, 0] & astray[:, -1]
        spike &= np.abs(off).max(axis=1) > front
        spike &= ~((off > 0).all(axis=1) & _could_be_crest(x, first + np.argmax(x[inside], axis=1), ordered))
        found[inside[spike[:, None] & astray]] = True
    return found[margin:-margin]


def _could_be_crest(x: Samples, peaks: np.ndarray, ordered: Samples) -> Flags:
    """Whether each of `x[peaks]` may be a shallow-water crest that falls between few samples.

    Such a crest stands over flat troughs, and either has skirts or is one of many like it.
    """
    trough, level = ordered[[len(ordered) // 10, len(ordered) // 2]]
    rise, ripple = x[peaks] - level, level - trough
    lower = np.fmin(x[peaks - 1], x[peaks + 1]) - level
    near, far = (np.fmax(x[peaks - i], x[peaks + i]) - level for i in (1, 3))
    has_skirts = (near > 3 * ripple) & (near > 2 * far) & ((near < rise / 2) | (lower > 2 * np.abs(far)))
    peers = len(ordered) - np.searchsorted(ordered, level + rise / 4)
    is_one_of_many = peers > max(_WIDEST_SPIKE, 0.015 * len(ordered))
    return (ripple < 0.06 * rise) & (has_skirts | is_one_of_many)
