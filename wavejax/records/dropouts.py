"""Stretches in which a gauge gave numbers but did not follow the water.

Each stretch is judged by itself, so one may lie at an end of the record or beside a gap.

A hold of a few samples is missed where the gauge's rounding is as large as the water's motion in that time. A
stretch at the mean level is taken for still water if the water beside it is calm, as for about 1% of holds
and dropouts, or if it fills over a tenth of the record at one end.
"""

import numpy as np

from wavejax.core.types import Flags, Samples
from wavejax.records.samples import Indices, find_runs, mark_runs, over_runs, ranges
from wavejax.records.spikes import QUANTA, WIDEST_SPIKE, bore_front, resolution

_QUIET = (0.03, 0.1)
"""The noise of a gauge that has lost the water, as a share of the record's brisk steps. Each is tried."""
_NOISY_QUANTA = 12
"""The water beside a hold moves this many times as far as the hold's noise."""
_SCATTER = 5.0
"""Times the median deviation of that noise: 3.4 standard deviations, beyond which a sample is the water's."""
_GENTLE = 0.15
"""Water that starts from rest does so by less than this share of a brisk step."""
_GATHERING, _LONGEST_PAUSE = 1.3, 10.0
"""Water gathers speed by this factor a step; and pauses for under this many of the brisk steps that span a
standard deviation, which is about a period."""
_JUMP = 1.5
"""A step of this many brisk ones is no longer a wave's."""
_SHORTEST_LEAD_IN = 0.1
"""Of the record. A shorter stretch at the mean level that ends suddenly is more likely filled with zeros."""
_FEWEST_MOVES = 16
"""A record with fewer moving steps than this does not show how its water moves."""
_FEW_RUNS, _COMMON = 5, 0.25
"""More quiet runs than this, with more than this share of the steps, may be the way of the gauge or waves."""
_CHANCE, _NOISY_CHANCE = 1e-3, 1e-5
"""The accepted number of runs in a record that moving water makes by chance and that are taken for holds.
A noisy hold needs a wider margin, as its spread is taken from the run itself."""
_SHEER = 4.0
"""A sheer step is this many times a brisk one, and this many times those near it."""
_LONGEST_OFFSET = 0.2
"""Of the record. A longer stretch that follows the water on another datum is not removed."""
_RECOVERED = 2.5
"""Beside a dropout, a bend of this many standard deviations is the gauge's rather than the water's."""
_SLOWEST_RECOVERY = 6
"""How many samples a gauge may take to find the water again."""


def find_dropouts(values: Samples) -> Flags:
    """Which samples are held at one value, lie on a shelf away from the water, or have half recovered."""
    x, found = np.array(values, float), np.zeros(len(values), bool)
    for search in (_holds, _shelves, _noisy_holds):
        steps = np.diff(x)
        if not np.nan_to_num(steps).any():
            break
        stuck = _with_recovery(x, search(x, steps) & ~np.isnan(x))
        found |= stuck
        x[stuck] = np.nan
    return found


def find_sheer_steps(values: Samples) -> Flags:
    """The samples on either side of each step that is far larger than any near it, and is no bore."""
    steps = np.diff(values)
    if not np.nan_to_num(steps).any():
        return np.zeros(len(values), bool)
    first, after = find_runs(_is_sheer(values, steps))
    # A bore rises, but to no level that is new and lasts.
    middle = (values[first] + values[after]) / 2
    is_new = np.fmax.accumulate(values)[first] < middle
    lasts = np.fmin.accumulate(values[::-1])[::-1][after] > middle
    is_bore = (values[after] > values[first]) & ~(is_new & lasts)
    return mark_runs(first[~is_bore], after[~is_bore] + 1, len(values))


def _brisk(steps: Samples) -> float:
    """The size of step that the moving water passes one time in ten."""
    return np.quantile(np.abs(steps[np.abs(steps) > 0]), 0.9, method="lower")


def _noisy_holds(x: Samples, steps: Samples) -> Flags:
    return np.any([_holds(x, steps, quiet) for quiet in _QUIET], axis=0)


def _holds(x: Samples, steps: Samples, quiet: float = 0.0) -> Flags:
    """The runs of steps under `quiet` brisk ones that start or end more suddenly than water rests."""
    brisk = _brisk(steps)
    tolerance = quiet * brisk
    is_quiet = np.abs(steps) <= tolerance
    first, last = find_runs(is_quiet)
    moves, after_moves = find_runs(np.abs(steps) > tolerance)
    if not len(first) or np.sum(after_moves - moves) < _FEWEST_MOVES:
        return np.zeros(len(x), bool)
    length = last - first
    # A logger that repeats each reading, and a few samples to a shallow-water wave, make such runs all along.
    is_common = len(first) > _FEW_RUNS and is_quiet.mean() > _COMMON
    is_habit = is_common and np.median(after_moves - moves) <= WIDEST_SPIKE + 1
    unusual = length > (4 * np.median(length) if is_habit else 1)

    low, high = (over_runs(extreme, x, first, last + 1) for extreme in (np.fmin, np.fmax))
    moving = x[mark_runs(moves, after_moves + 1, len(x))]
    spread, deviation = np.maximum(high - low, resolution(x)), np.nanstd(moving)
    # How far the water moves just outside: in a quarter of the run's length, or a fifth of a period.
    reach = np.clip(length // 4, 1, max(1, int(2 * deviation / brisk)))
    motion = _motion_beside(x, first, last, reach)
    sudden = motion > (_NOISY_QUANTA if tolerance else QUANTA) * spread
    if quiet and bore_front(steps):  # the back of a bore may be all but level until the next one comes
        sudden &= length > 4 * deviation / np.nanmedian(np.abs(steps[np.abs(steps) > tolerance]))
    # Each further sample stays within the spread by a chance of about the spread over the motion.
    chance = (_NOISY_CHANCE if quiet else _CHANCE) / len(x)
    sudden &= (spread / np.clip(motion, spread, reach * brisk + spread)) ** length < chance

    size = np.pad(np.abs(steps), 2, constant_values=np.nan)
    edges, beyond = np.stack([size[first + 1], size[last + 2]]), np.stack([size[first], size[last + 3]])
    is_middle, is_bottom = (
        np.abs(low - level) < spread + 0.1 * deviation for level in (np.mean(moving), np.nanmin(x))
    )
    # After a long lead-in of still water the waves may start at full height, but the surface does not jump.
    is_lead_in = ((first == 0) | (last == len(x) - 1)) & (length > _SHORTEST_LEAD_IN * len(x))
    is_slow = _motion_beside(x, first, last, np.maximum(reach, 2)) < _GENTLE * reach * brisk
    is_slow &= np.fmax(*edges) < 2 * _GENTLE * brisk
    is_gentle = np.where(is_lead_in, np.fmax(*edges) < _JUMP * brisk, is_slow)
    # A flat trough is left upwards, and ever faster or without a kink. Under a tide they lie at any level.
    signed = np.pad(steps, 1, constant_values=np.nan)
    rises = ~(signed[first] > 0) & ~(signed[last + 1] < 0)
    is_trough = is_bottom | (rises & (bool(quiet) and is_common))
    is_smooth = np.fmax(*edges) < QUANTA * over_runs(np.fmax, np.abs(steps), first, last)
    is_flat_trough = is_trough & (
        is_smooth | ~((edges > _GENTLE * brisk) & (beyond <= 2 * edges)).any(axis=0)
    )
    # Still water stirs by the least step of the gauge, at whatever level a tide or a solitary wave leaves it.
    stirs = ~(np.fmax(edges, beyond) > 2.5 * resolution(x)).any(axis=0) & (last < len(x) - 1)
    # Water that pauses for a part of a period slows down before, and gathers speed after.
    further = np.pad(steps, 2, constant_values=np.nan)
    gathers = np.stack([further[first] * further[first + 1], further[last + 3] * further[last + 2]])
    is_rounded = ((gathers > _GATHERING * edges**2) | (edges < _GENTLE * brisk)).all(axis=0)
    pauses = is_rounded & bool(quiet) & (length < _LONGEST_PAUSE * deviation / brisk)
    held = unusual & sudden & ~(is_middle & is_gentle) & ~is_flat_trough & ~stirs & ~pauses
    first, last = first[held], last[held]
    if not quiet:
        return mark_runs(first + _is_reading(x, first), last + 1, len(x))
    found = np.zeros(len(x), bool)
    for start, after in zip(first, last + 1, strict=True):
        # The water may have been all but at rest, as on a crest, just before it was lost.
        offset = np.abs(x[start:after] - np.median(x[start:after]))
        level = start + np.flatnonzero(offset <= _SCATTER * np.median(offset))
        found[level[0] : level[-1] + 1] = True
    return found


def _motion_beside(x: Samples, first: Indices, last: Indices, reach: Indices) -> Samples:
    """The range of the `reach` steps before each run or of those after it, whichever is greater."""
    before = ranges(x, np.maximum(first - reach, 0), first + 1)
    return np.fmax(before, ranges(x, last, np.minimum(last + reach + 1, len(x))))


def _is_reading(x: Samples, first: Indices) -> Flags:
    """Whether the value that each hold repeats is the last true one, rather than a filler or a limit."""
    bend = np.abs(np.diff(x, 2, prepend=[np.nan] * 2))
    _, kind, alike = np.unique(x[first], return_inverse=True, return_counts=True)
    before = np.fmax.reduce(bend[np.maximum(first[:, None] - np.arange(1, 4), 0)], axis=1)
    return (bend[first] < np.fmax(_recovered_bend(bend), 1.5 * before)) & (x[first] != 0) & (alike[kind] == 1)


def _recovered_bend(bend: Samples) -> float:
    known = np.abs(bend[np.isfinite(bend)])
    return _RECOVERED * np.quantile(known, 0.7) if len(known) else np.inf


def _is_sheer(x: Samples, steps: Samples) -> Flags:
    """A step's own neighbours are not compared with it, as a half-recovered sample splits a step in two."""
    size = np.pad(np.nan_to_num(np.abs(steps)), 3)
    near = np.maximum.reduce([size[:-6], size[1:-5], size[5:-1], size[6:]])
    low, high = np.nanquantile(x, [0.05, 0.95])
    floor = max(_SHEER * _brisk(steps), QUANTA * resolution(x), 0.05 * (high - low))
    return size[3:-3] > np.maximum(_SHEER * near, floor)


def _shelves(x: Samples, steps: Samples) -> Flags:
    """The stretches, between sheer steps or ends of the data, that lie away from the water's level."""
    sheer = _is_sheer(x, steps) & ~((steps > 0) & (steps < 2 * bore_front(steps)))
    if not sheer.any():
        return np.zeros(len(x), bool)
    first, last = find_runs(~sheer & np.isfinite(steps))
    edges = np.pad(np.where(sheer, steps, np.nan), 1, constant_values=np.nan)
    entry, way_out = edges[first], edges[last + 1]
    bounded = np.flatnonzero(np.isfinite(np.fmin(entry, way_out)) & ~(entry * way_out > 0))
    # The water's level is where the record moves; a shelf adds little to it, however long.
    motion = np.where(sheer, 0, np.nan_to_num(np.abs(steps)))
    if not motion.any():
        return np.zeros(len(x), bool)
    level, brisk = np.average(np.nan_to_num(x[1:]), weights=motion), np.quantile(motion[motion > 0], 0.9)

    found = np.zeros(len(x), bool)
    for i in bounded:
        piece, away = x[first[i] : last[i] + 1], np.nanmean([entry[i], -way_out[i]])
        offset = (np.median(piece) - level) / away
        is_dead = np.ptp(piece) < 0.2 * abs(away) and np.abs(np.diff(piece)).mean() < 0.2 * brisk
        is_enclosed = entry[i] * way_out[i] < 0 and len(piece) < _LONGEST_OFFSET * len(x)
        if len(piece) > WIDEST_SPIKE and offset > 0.4 and (is_dead or is_enclosed):
            found[first[i] : last[i] + 1] = True
    return found


def _with_recovery(x: Samples, stuck: Flags) -> Flags:
    """`stuck`, and the samples beside it that are still on their way between it and the water."""
    if not stuck.any():
        return stuck
    margin = _SLOWEST_RECOVERY + 8
    water = np.pad(np.where(stuck, np.nan, x), margin, constant_values=np.nan)
    bend = np.diff(water, 2, prepend=np.nan, append=np.nan)
    floor = max(_recovered_bend(bend), QUANTA * resolution(x))
    first, after = find_runs(stuck)

    def lagging(edge: Indices, way: int) -> Indices:
        """For how many samples from each edge the curve bends too sharply towards the stuck value."""
        ahead = margin + edge[:, None] + way * np.arange(2, _SLOWEST_RECOVERY + 6)
        towards = np.sign(x[edge] - water[ahead[:, 0]])[:, None]
        own = np.fmax.reduce(np.abs(bend[ahead[:, _SLOWEST_RECOVERY:]]), axis=1)
        # A crest bends as sharply, but is not on its way anywhere.
        lag = np.minimum(bend[ahead] * towards, (water[ahead - way] - water[ahead]) * towards * 2)
        return np.cumprod(lag[:, :_SLOWEST_RECOVERY] > np.fmax(floor, 2 * own)[:, None], axis=1).sum(axis=1)

    # A gauge that sticks does so at once; only one that drops away can be caught halfway there.
    drops_away = np.abs(x[first] - water[margin + first - 2]) > 2 * _JUMP * _brisk(np.diff(x))
    return mark_runs(
        first - drops_away * lagging(first, -1), after + lagging(after - 1, 1), len(x)
    ) & ~np.isnan(x)
