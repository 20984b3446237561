"""Spikes: up to three samples that are no part of the wave.

Water turns sharply only at a crest. So a spike is known by its feet, the two bends at which it leaves the
curve and rejoins it, and never by its tip or by how rare its height is.

A crest stays if its flanks curve as water's do, and the surface beside it accelerates upwards by under 0.5 g,
or by under 3 g beside a hollow, overturning front. Under about 8 samples a period, a lone sample is removed
only beyond 8 standard deviations up or 5.5 down, and is doubtful beyond 4.5.
"""

from typing import NamedTuple

import numpy as np

from wavejax.core.types import Flags, Samples
from wavejax.records.samples import Indices, find_bursts, find_jumps, find_runs

WIDEST_SPIKE = 3
QUANTA = 6
"""A change of fewer steps of the gauge's resolution than this may be rounding."""

_FLANK = 3
"""How many samples on either side a candidate is compared with."""
_MARGIN = WIDEST_SPIKE + _FLANK + 2
_GRAVITY = 9.81
_NO_LIMIT = 1e300
"""A limit on a bend that nothing reaches. An infinite one stands for a clock that is unknown."""
_STEADY_FOOT, _BREAKING_FOOT = 0.5, 3.0
"""The most upward acceleration, in g, beside a crest; and beside one that overturns, where 2 is reached."""
_RARE_BEND = 5.0
"""A foot bends this many times more than the record usually does: five standard deviations."""
_SMALLEST = 0.15
"""And by this share of the height of the waves. Anything less is noise, which the fits average out."""
_ABRUPT = 2.5
"""And this many times more than the curve beside it."""
_SKIRTLESS = 6.0
"""The same ratio, above which not even a crest has such feet: a crest's flanks curve too."""
_ROGUE, _HIGHEST, _LOWEST = 4.5, 8.0, 5.5
"""In standard deviations of the record: a rogue crest, and a crest and a trough that no sea has shown.

These judge a lone sample in a record too coarse for its bends to tell. The Draupner crest stood at 6.2.
"""
_FREAK = 5.0
"""In the same measure: a crest of 1.25 Hm0, the usual mark of a freak, which few samples cannot confirm."""
_STEADY_SECONDS, _BLOCK = 1800.0, 2048
"""A long record is searched in blocks of at least these seconds and samples, as a sea state changes."""
_FEWEST_FOR_A_RANGE = 50
"""Samples. Fewer do not show how far the record ranges."""
_SAWTOOTH = 1.7
"""A record whose steepest rises are this many times its steepest falls is of bores."""
_FLAT_TROUGHS = 0.06
"""Troughs under this share of a crest's height are those of a shallow-water wave."""


class Outliers(NamedTuple):
    spikes: Flags
    doubtful: Flags
    """Samples that stand out as a spike does, but that water could have made."""


class _Scales(NamedTuple):
    ordered: Samples
    """All the values, sorted."""
    level: float
    deviation: float
    """The standard deviation, from quantiles, which spikes do not move."""
    floor: float
    """The least bend of a foot."""
    front: float
    """As `bore_front` gives it."""


def find_spikes(values: Samples, time: Samples | None = None) -> Flags:
    """Which samples are no part of the wave: spikes, and markers such as −999. NaN is a gap, not a spike."""
    return find_outliers(values, time).spikes


def find_outliers(values: Samples, time: Samples | None = None, is_velocity: bool = False) -> Outliers:
    """The spikes and markers, and the crests that are in doubt.

    Args:
        values: Elevations, or heads of pressure, in m.
        time: In s. With it, samples across a jump are not compared, and gravity limits a crest's shape.
        is_velocity: If so, the values are in m/s, and gravity sets no limit.
    """
    values = np.asarray(values, float)
    spikes = np.isin(values, find_markers(values))
    series, places = parted_at_jumps(np.where(spikes | np.isinf(values), np.nan, values), time)
    free_fall = np.full(len(series), np.inf)
    if time is not None and len(time) > 1:
        free_fall[places] = _NO_LIMIT if is_velocity else _GRAVITY * np.gradient(time) ** 2
    found, doubtful = np.zeros((2, len(series)), bool)
    for block in np.split(np.arange(len(series)), places[_block_starts(time)]) if len(series) else ():
        first, after = max(block[0] - _MARGIN, 0), block[-1] + 1 + _MARGIN
        x, limit = (
            np.pad(array[first:after], _MARGIN, constant_values=np.nan) for array in (series, free_fall)
        )
        own = block - first + _MARGIN
        for _ in range(3):  # a large spike hides a smaller one beside it
            more = _search(x, limit)
            found[block] |= more.spikes[own]
            doubtful[block] = more.doubtful[own]
            if not more.spikes.any():
                break
            x[more.spikes] = np.nan
    return Outliers(spikes | found[places], (doubtful & ~found)[places])


def _block_starts(time: Samples | None) -> Indices:
    """Where a new sea state may start: with each burst that is long enough, or at even intervals."""
    if time is None or len(time) < 2:
        return np.zeros(0, int)
    if len(bursts := find_bursts(time)) and np.diff(bursts, append=len(time)).min() > _FEWEST_FOR_A_RANGE:
        return bursts[1:]
    count = max(int(min(np.ptp(time) / _STEADY_SECONDS, len(time) / _BLOCK)), 1)
    return np.arange(1, count) * len(time) // count


def parted_at_jumps(values: Samples, time: Samples | None) -> tuple[Samples, Indices]:
    """The values with a NaN put in at each jump in time, and where each of them has gone."""
    jumps = np.zeros(max(len(values) - 1, 0), bool) if time is None else find_jumps(time)
    places = np.arange(len(values)) + np.r_[0, np.cumsum(jumps)][: len(values)]
    return np.insert(values, np.flatnonzero(jumps) + 1, np.nan), places


def resolution(values: Samples) -> float:
    """The step to which the gauge rounds; infinite if all its values are the same.

    Where most values recur it is read from those, as a few filled-in samples may have any value.
    """
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    recurring = counts > 1
    if recurring.sum() > 8 and np.minimum(counts, 20)[recurring].sum() > (~recurring).sum():
        return np.quantile(np.diff(levels[recurring]), 0.1, method="lower")
    return np.diff(levels).min(initial=np.inf)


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


def _search(x: Samples, free_fall: Samples) -> Outliers:
    """One pass over a series with margins of NaN. `free_fall` is the bend that an acceleration of g makes."""
    found = Outliers(np.zeros(len(x), bool), np.zeros(len(x), bool))
    bend = np.diff(x, 2, prepend=np.nan, append=np.nan)
    if np.isfinite(bend).sum() < 6:
        return found
    rounding, x = QUANTA * resolution(x), _levelled(x)
    ordered = np.sort(x[np.isfinite(x)])
    count = len(ordered)
    low, level, high = ordered[[count // 20, count // 2, -1 - max(count // 20, WIDEST_SPIKE)]]
    floor = max(_RARE_BEND * np.nanquantile(np.abs(bend), 0.7), _SMALLEST * (high - low), rounding)
    # A twentieth of a Gaussian sea lies over 1.645 deviations up. In a shallow sea the crests set the scale.
    deviation = max((high - low) / 2, high - level) / 1.645
    front = bore_front(np.diff(x))
    scales = _Scales(ordered, level, max(deviation, rounding / _ROGUE), floor, front)

    sharp = np.flatnonzero(np.abs(bend) > floor)
    far, after_far = find_runs(np.abs(x - level) > _ROGUE * scales.deviation)
    for width in range(1, WIDEST_SPIKE + 1):
        first = np.unique(np.r_[sharp + 1, sharp - width, far[after_far - far == width]])
        inside = first[:, None] + np.arange(width)
        for flags, chosen in zip(found, _judge(x, bend, free_fall[first], inside, scales), strict=True):
            flags[inside[chosen]] = True
    # A freak crest that is reached or left in one step is in doubt too, unless it is of shallow water.
    rise = x - level
    is_sheer = np.fmin(np.roll(rise, 1), np.roll(rise, -1)) < rise / 3
    is_sheer &= np.fmax(np.roll(rise, 1), np.roll(rise, -1)) < rise / 0.75  # on the crest, not on its flank
    is_sheer &= ~(np.roll(rise, -WIDEST_SPIKE) > rise / 2)  # the back of a bore falls slowly
    is_freak = (rise > _FREAK * scales.deviation) & (level - ordered[count // 10] > _FLAT_TROUGHS * rise)
    found.doubtful[is_sheer & is_freak & (count >= _FEWEST_FOR_A_RANGE and not front)] = True
    return found


def bore_front(steps: Samples) -> float:
    """The step at the front of a bore, if the record with these `steps` is full of them; otherwise zero."""
    if np.isfinite(steps).sum() < _FEWEST_FOR_A_RANGE:
        return 0.0
    fall, climb = np.nanquantile(steps, [0.01, 0.99])
    return float(climb) if climb > _SAWTOOTH * -fall > 0 else 0.0


def _levelled(x: Samples) -> Samples:
    """`x` less the slope between the medians of its halves, if that is a tide: if it narrows the spread."""
    halves = np.array_split(np.flatnonzero(np.isfinite(x)), 2)
    if len(halves[1]) < _FEWEST_FOR_A_RANGE:
        return x
    slope = (np.median(x[halves[1]]) - np.median(x[halves[0]])) / (halves[1].mean() - halves[0].mean())
    levelled = x - slope * np.arange(len(x))
    before, after = (np.ptp(np.nanquantile(series, [0.1, 0.5])) for series in (x, levelled))
    return levelled if after < 0.8 * before else x


def _judge(x: Samples, bend: Samples, free_fall: Samples, inside: np.ndarray, scales: _Scales) -> Outliers:
    """Which samples of each candidate, a row of `inside`, are spikes, and which are in doubt."""
    width, before, after = inside.shape[1], inside[:, 0] - 1, inside[:, -1] + 1
    outward = np.arange(_FLANK + 1)
    around = np.stack([before[:, None] - outward, after[:, None] + outward], axis=1)
    left, right = x[before], x[after]
    left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
    off = x[inside] - left[:, None] - (right - left)[:, None] * np.arange(1, width + 1) / (width + 1)

    # A foot counts only if it bends towards the spike. At an end of the data there is only one.
    feet = bend[before] * np.sign(off[:, 0]), bend[after] * np.sign(off[:, -1])
    foot, is_at_end = np.fmin(*feet), np.isnan(feet[0] + feet[1])
    flank = np.fmax.reduce(np.abs(bend[around[..., 1:]]), axis=(1, 2))
    astray = np.abs(off) > 0.5 * foot[:, None]
    # Neither a kink in a steep front nor, at an end of the data, the far side of a crest is a spike.
    inward = np.fmax(np.abs(x[before] - x[before - 1]), np.abs(x[after] - x[after + 1]))
    front = np.where(np.isnan(x[after] - x[before]), 2 * inward, 0.75 * np.abs(right - left))
    abrupt = (foot > scales.floor) & astray[:, 0] & astray[:, -1] & (np.abs(off).max(axis=1) > front)
    abrupt &= foot > np.where(is_at_end & (width > 1), _SKIRTLESS, _ABRUPT) * flank

    rise = x[inside] - scales.level
    distance, is_up = np.abs(rise).min(axis=1), (rise > 0).all(axis=1)
    nearby = np.fmax.reduce(np.abs(x[around] - scales.level), axis=(1, 2))
    lone = (distance > _ROGUE * scales.deviation) & (distance > 2 * nearby)
    lone &= len(scales.ordered) >= _FEWEST_FOR_A_RANGE
    is_down = (rise < 0).all(axis=1)
    too_high = (distance > _HIGHEST * scales.deviation) & (distance > 3.5 * nearby)
    beyond = lone & np.where(is_down, distance > _LOWEST * scales.deviation, too_high)

    # A steep crest's flanks are hollow well beyond its feet, where a rounded crest under a spike bulges.
    hollows = bend[before - 1], bend[after + 1]
    is_steep = np.fmax(*hollows) > foot / _SKIRTLESS
    is_possible = ~(foot > np.where(is_steep, _BREAKING_FOOT, _STEADY_FOOT) * free_fall)
    is_hump = is_possible & is_up & (off > 0).all(axis=1)
    is_shallow_crest = is_hump & _stands_over_flat_troughs(rise.max(axis=1), x[around] - scales.level, scales)
    has_crest = ((rise > 0) & (off > 0)).any(axis=1)
    may_be_water = is_possible & has_crest & np.isfinite(free_fall) & (foot < _SKIRTLESS * flank)
    is_steep_crest = is_hump & (np.minimum(*hollows) > 0) & (left + right > 2 * scales.level)
    # A bore rises as suddenly as a spike does, but does not fall so.
    fall = np.fmax.reduce(-np.diff(x[np.c_[before, inside, after]]), axis=1)
    is_water = is_shallow_crest | (bool(scales.front) & ~(fall > scales.front))
    spike = ((abrupt & ~may_be_water) | beyond) & ~is_water
    doubtful = ((abrupt & ~is_steep_crest) | lone) & ~is_water
    return Outliers(*(chosen[:, None] & (astray | lone[:, None]) for chosen in (spike, doubtful)))


def _stands_over_flat_troughs(rise: Samples, around: np.ndarray, scales: _Scales) -> Flags:
    """Whether each candidate may be a shallow-water crest that falls between few samples.

    Such a crest either has skirts or is one of many like it. `rise` is its height above the median, and
    `around` that of the samples outwards from it on either side.
    """
    ordered, level = scales.ordered, scales.level
    ripple = level - ordered[len(ordered) // 10]
    near, far = (np.fmax(*around[..., i].T) for i in (0, 2))
    has_skirts = (near > 3 * ripple) & (near > 2 * far)
    peers = len(ordered) - np.searchsorted(ordered, level + rise / 4)
    is_one_of_many = peers > max(WIDEST_SPIKE, 0.015 * len(ordered))
    return (ripple < _FLAT_TROUGHS * rise) & (has_skirts | is_one_of_many)
