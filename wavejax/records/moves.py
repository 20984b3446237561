"""Times at which the instrument moved or was out of the water, and the shifts of its datum.

Moves are sought in the record averaged over about one period, and again over 2.5. A change of that level is
the instrument's if water cannot make it (see `excursions`), if it is rare for the record, and if it exceeds a
standard deviation of the waves. The datum that lasts longest is kept.

A move is missed in a record of under about 10 waves, in a pause between bursts, if it takes over 20 periods,
or if it is no faster than a seiche or surf beat in the same record. A seiche also makes the size of a shift
less sure. A small upward jump that fades within a period is taken for a bore.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wavejax.core.types import Flags, Samples
from wavejax.records.excursions import (
    CALM,
    DEAD,
    HIGHEST_SURGE,
    LEAST_MOVE,
    STEADY,
    UNDER_TROUGHS,
    Cells,
    Event,
    find_events,
)
from wavejax.records.level import LONG_PERIOD
from wavejax.records.samples import find_bursts, find_runs, mark_runs, over_runs
from wavejax.records.spikes import resolution

_CELLS = 8
"""The record is averaged over cells, of which this many make a period if the samples allow."""
_FEWEST_PERIODS = 8
"""A shorter record does not show how its level behaves."""
_CLEAR = 2.0
"""Waves stand this many times above white noise, in amplitude."""
_SCALES = (1.0, 2.5)
"""The search is made at these multiples of the period. The longer averages out surf beat and swell."""
_LONGEST_ABSENCE = 100
"""In periods. Levels are not compared across a longer gap, and a longer stay on another datum is kept."""


class Moves(NamedTuple):
    moving: Flags
    """On the way, or away from its place."""
    dry: Flags
    datum: Samples
    """In m, above the datum that lasts longest."""
    tails: Samples
    """In m: what a passing move leaves in the samples beside it, as it fades."""
    doubtful: Flags
    """The peaks of waves that are far too large for their sea, but are shaped as water's are."""

    @classmethod
    def none(cls, count: int) -> "Moves":
        return cls._make(np.zeros(count, kind) for kind in (bool, bool, float, float, bool))

    def undone(self, values: Samples) -> Samples:
        """The values as an instrument that stayed in its place would have given them, or NaN."""
        return np.where(self.moving | self.dry, np.nan, values - self.datum - self.tails)


def find_moves(time: Samples, values: Samples, stuck: Flags) -> Moves:
    """Search a record, in s and m, whose spikes are NaN and whose `stuck` samples are still in it."""
    found, water = Moves.none(len(time)), np.where(stuck, np.nan, values)
    if not (period := _wave_period(time, water)):
        return found
    found.dry[:] = _find_dry(time, values, water, period)
    kept = np.flatnonzero(np.isfinite(water) & ~found.dry)
    pauses = np.flatnonzero(np.diff(time[kept]) > _LONGEST_ABSENCE * period) + 1
    for run in np.split(kept, np.union1d(pauses, np.searchsorted(kept, find_bursts(time)))):
        series = water[run]
        for scale in np.multiply(
            _SCALES, _wave_period(time[run], series) if len(run) < len(time) else period
        ):
            if len(run) and 0 < _FEWEST_PERIODS * scale < np.ptp(time[run]):
                more = _search(time[run], series, scale)
                for whole, part in zip(found, more, strict=True):
                    whole[run] += part
                series = more.undone(series)
                run, series = run[np.isfinite(series)], series[np.isfinite(series)]
    if found.datum.any() and (known := np.isfinite(found.undone(water))).any():
        found.datum[:] = np.interp(time, time[known], found.datum[known])
    # What is missing or stuck in the course of a move is a part of it; or dry, if it lies below the water.
    first, after = find_runs(np.isnan(water) & ~found.dry)
    on_way = np.r_[False, found.moving | found.dry, False]
    within, beside = on_way[first] & on_way[after + 1], on_way[first] | on_way[after + 1]
    if beside.any() and np.isfinite(left := found.undone(water)).any():
        is_low = beside & (over_runs(np.fmax, values - found.datum, first, after) < np.nanmin(left))
        found.dry[mark_runs(first[is_low], after[is_low], len(time))] = True
        found.moving[mark_runs(first[within & ~is_low], after[within & ~is_low], len(time))] = True
    return found


def _wave_period(time: Samples, values: Samples) -> float:
    """The period of the waves in s, roughly; zero if there are none.

    A spectrum would be swamped by a large move. This takes quantiles, at each scale, of the difference
    between a running mean and its two neighbours, which a move changes only where it happens.
    """
    values = values[known := np.isfinite(values)]
    if len(values) < 6 * _FEWEST_PERIODS:
        return 0.0
    totals = np.r_[0, np.cumsum(values - values[0])]
    widest = len(values) / _FEWEST_PERIODS / 2
    widths = np.unique(np.rint(2 ** np.arange(0, np.log2(widest), 0.25)).astype(int))
    first = (np.linspace(0, 1, min(len(values), 2000)) * (len(values) - 3 * widths[:, None])).astype(int)
    sums = sum(weight * totals[first + i * widths[:, None]] for i, weight in enumerate((1, -3, 3, -1)))
    # The response peaks at 2.3 widths, and at the Nyquist frequency for a width of one.
    periods = np.maximum(2.3 * widths, 3) * np.median(np.diff(time[known]))
    # The second quantile passes over a long move, and the third finds waves that fill little of the record.
    amplitude = np.quantile(np.abs(sums), [0.7, 0.4, 0.95], axis=1) / widths
    white = amplitude * np.sqrt(widths)
    beside = np.pad(amplitude, [(0, 0), (1, 1)], constant_values=(0, np.inf))
    is_peak = (amplitude >= beside[:, :-2]) & (amplitude > beside[:, 2:])
    is_peak &= white > _CLEAR * white.min(axis=1, keepdims=True)
    for peaks in (*(amplitude * is_peak * (periods < LONG_PERIOD)), *(amplitude * is_peak)):
        if peaks.any():
            return float(periods[np.argmax(peaks)])
    return 0.0


def _find_dry(time: Samples, values: Samples, water: Samples, period: float) -> Flags:
    """The stretches of mere noise that lie below all the water. `period` is in s."""
    width, dry = max(round(2 * period / np.median(np.diff(time))), 16), np.zeros(len(values), bool)
    kept = np.flatnonzero(np.isfinite(values))
    index = kept[np.minimum(np.arange(0, len(kept), width), len(kept) - width)[:, None] + np.arange(width)]
    blocks, is_water = values[index], np.isfinite(water[index]).all(axis=1)
    level, spread = blocks.mean(axis=1), blocks.std(axis=1)
    noise = np.maximum(np.diff(blocks).std(axis=1) / np.sqrt(2), resolution(values) / 2)
    # A coarse record of waves looks like noise, but a far louder one than that in air.
    is_live = is_water & ((spread > _CLEAR * noise) | (DEAD * noise > noise.min()))
    if (is_live := is_live if is_live.sum() > _FEWEST_PERIODS / 2 else is_water).sum() < _FEWEST_PERIODS / 2:
        return dry
    size, usual = np.median(spread[is_live]), np.median(level[is_live])
    if np.quantile(np.abs(np.diff(level[is_live])), 0.3) > 2 * size:  # the flanks of a lone wave, and no sea
        return dry
    size = max(size, CALM)
    is_dry = (spread < np.minimum(_CLEAR * noise, DEAD * size)) & (level < usual - UNDER_TROUGHS * size)
    for first, after in zip(*find_runs(is_dry), strict=True):
        start, end = index[first, 0], index[after - 1, -1] + 1
        tolerance = 4 * np.median(noise[first:after])
        before, behind = values[max(start - width, 0) : start][::-1], values[end : end + width]
        start -= np.cumprod(np.abs(before - level[first]) < tolerance).sum()
        end += np.cumprod(np.abs(behind - level[after - 1]) < tolerance).sum()
        # The air's pressure wanders, so only the water that is near in time must lie above it.
        near = slice(max(first - STEADY, 0), after + STEADY)
        is_lowest = not (is_live[near] & (level[near] < level[first:after].min() - size)).any()
        # A gauge that drops out gets there at once, and so does a bore that runs into still water.
        is_deep = usual - level[first] > HIGHEST_SURGE * size
        brief = 2.5 * (time[end - 1] - time[start]) / (end - start) if is_deep else period / 2
        edges = values[slice(*np.searchsorted(time, [time[start] - brief, time[end - 1] + brief]))]
        dry[start:end] = is_lowest and not (edges > usual - 0.3 * (usual - level[first])).any()
    return dry & np.isfinite(values)


def _search(time: Samples, values: Samples, period: float) -> Moves:
    """One run of finite samples, without a long pause. `period` is in s."""
    step = float(np.median(np.diff(time)))
    width = step * max(1, round(period / step / _CELLS))
    cell = ((time - time[0] + step / 2) // width).astype(int)
    cells, events = find_events(np.bincount(cell, values), np.bincount(cell), period / width, width)
    found = Moves.none(len(cells.level))
    for event in events:
        (found.doubtful if event.is_doubtful else found.moving)[event.first : event.after] = True
        found.tails[event.tail_cells] = event.tails
    if steps := [event for event in events if event.shift]:
        _place_between(steps, cells, found)
    tails = np.interp((time - time[0] + step / 2) / width - 0.5, np.arange(len(found.tails)), found.tails)
    moving, dry, datum = (part[cell] for part in found[:3])
    # A move may lie wholly in a gap. The samples on either side then mark it.
    changes = np.flatnonzero((np.diff(datum) != 0) & ~(moving | dry)[1:] & ~(moving | dry)[:-1])
    moving[np.r_[changes, changes + 1]] = True
    return Moves(moving, dry, datum, tails, found.doubtful[cell])


def _place_between(steps: list[Event], cells: Cells, found: Moves) -> None:
    """Enter in `found` whether each stretch between lasting moves is dry, out of place or on a new datum."""
    ends = [0, *(step.after for step in steps), len(cells.level)]
    pieces = [first + np.flatnonzero(~found.moving[first:after]) for first, after in pairwise(ends)]
    lengths, datums = np.array([len(piece) for piece in pieces]), np.cumsum([0, *(s.shift for s in steps)])
    waves = np.abs(cells.surface - cells.level)
    sizes = np.array([waves[piece].sum() for piece in pieces]) / np.maximum(lengths, 1)
    is_dry = (sizes < DEAD * sizes.max()) & (datums < datums[np.argmax(sizes)])
    same = np.abs(datums - datums[:, None]) < min(abs(step.shift) for step in steps) / 2
    home = np.argmax((same @ (lengths * ~is_dry)) * ~is_dry)
    for i, piece in enumerate(pieces):
        is_put_back = 0 < i < len(steps) and steps[i - 1].shift * steps[i].shift < 0
        if is_dry[i]:
            found.dry[piece] = True
        elif is_put_back and not same[home, i] and lengths[i] < _LONGEST_ABSENCE * cells.period:
            found.moving[piece] = True
        elif abs(datums[i] - datums[home]) > LEAST_MOVE * steps[0].size / 2:
            found.datum[piece] = datums[i] - datums[home]
