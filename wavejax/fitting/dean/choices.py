"""What `fit_record` chooses for each wave before it fits: the order, and the current that it rides on.

A wave of Ursell number `U` gets `3 + 1.3 √U` harmonics, from 5 to 12; above `U` = 320 it gets `√U`, up to 32.
Beyond five, each harmonic needs three samples. With an explicit order, a wave of `n` samples gets at most
`(n − 3)/2`. Stay below `n/3`, because near that limit the fit can swing between the samples, and only errors
of over about 20% are flagged.

A window whose mean level is `η̄` rides on a current of `√(g/d) η̄`, besides the user's. `η̄` is measured from
the mean level that was found, even if one was given, because a tide, a drift or a datum carries no such
current. Regular waves get none. A record is regular if its higher waves repeat their troughs to within 4% of
their height, or their mean levels to within 1.5%.
"""

import numpy as np

from wavejax.core.types import Samples
from wavejax.records.samples import Indices, over_runs, ranges
from wavejax.records.segments import PerWave, mean_between

LOWEST_ORDER = 5
"""Enough for a deep-water wave at 90% of the highest, to 0.3% in the velocity at its crest."""
USUAL_ROOM = 12
"""The most harmonics that a wave usually gets. More change the crest velocity in a surf zone by under 1%."""
WIDE_ROOM = 32
"""The same for a wave whose Ursell number is above `_VERY_LONG`, which takes a second compilation."""
_VERY_LONG = 320.0
"""A crest needs √(Ursell/5) harmonics at least. Up to here `USUAL_ROOM` is half as much again."""
_SAMPLES_A_HARMONIC = 3
"""With nearer two, the fit can swing between the samples, and its crest velocity be twice the true one."""
_REGULAR_TROUGHS, _REGULAR_MEANS = 0.04, 0.015
"""In a regular train, nearby waves' troughs or mean levels differ by less than this share of the height."""
_FASTEST = 0.15
"""The most current, as a share of the wave's deep-water celerity. A quarter would block the wave."""


def choose_orders(
    height: PerWave, period: PerWave, depth: PerWave, samples: Indices, gravity: float
) -> Indices:
    """The harmonics that each wave needs, which grow as the root of its Ursell number, and can support."""
    deep = gravity * period**2 / (2 * np.pi)
    depth = np.where(depth > 0, depth, np.inf)
    length = deep * np.sqrt(np.tanh(2 * np.pi * (depth + height / 2) / deep))  # Eckart (1952)
    ursell = np.nan_to_num(height * length**2 / depth**3)
    # The two slopes come from the order at which the crest velocity settles, in seas and in steady waves.
    usual = np.minimum(3 + 1.3 * np.sqrt(ursell), USUAL_ROOM)
    wanted = np.where(ursell > _VERY_LONG, np.minimum(np.sqrt(ursell), WIDE_ROOM), usual)
    return np.maximum(np.minimum(np.ceil(wanted).astype(int), samples // _SAMPLES_A_HARMONIC), LOWEST_ORDER)


def long_wave_currents(
    time: Samples, elevation: Samples, start: PerWave, end: PerWave, depth: PerWave, gravity: float
) -> PerWave:
    """`√(g/d) η̄`, the current under a long wave that lifts each window's mean by `η̄`; zero if regular.

    `elevation` must be measured from a level that follows tide and drift, which carry no such current.
    """
    since, until = (np.interp(moment, time, np.arange(len(time))) for moment in (start, end))
    rise = mean_between(np.nan_to_num(elevation), since, until, time)
    spans = (elevation, since.astype(int), until.astype(int) + 1)
    height = ranges(*spans)
    # Noise moves the cuts, and with them the means, but not the troughs; a swelling train does the reverse.
    if _repeats(over_runs(np.fmin, *spans), height, _REGULAR_TROUGHS) or _repeats(
        rise, height, _REGULAR_MEANS
    ):
        return np.zeros(len(start))
    fastest = _FASTEST * gravity * (end - start) / (2 * np.pi)
    return np.clip(np.sqrt(gravity / np.where(depth > 0, depth, np.inf)) * rise, -fastest, fastest)


def _repeats(level: PerWave, height: PerWave, share: float) -> bool:
    """Whether a level of the higher waves mostly repeats two waves on; neighbours may share a trough."""
    change, height = np.abs(level[2:] - level[:-2]), height[1:-1]
    known = np.isfinite(change) & (height > 0)
    if not known.any():
        return True
    higher = known & (height >= np.quantile(height[known], 0.9) / 2)
    return bool(np.median(change[higher] / height[higher]) < share)
