"""Where every second of a record went, and whether its waves carry its variance.

The seconds are shared among `waves` that give a result, `flagged` waves that do not, `gaps` (missing or
removed samples), `still` time (still water, noise, or motion slower than any wave), and the part waves at the
`ends`. `variance_in_waves` and `variance_in_flagged` are shares of the variance, and a warning follows if
together they are under 90%. `wavejax stats` also warns if over 5% of the time is still water, which lowers
Hm0, and `wavejax fit` warns if flagged waves carry over a quarter of the variance.
"""

from typing import NamedTuple

import numpy as np

from wavejax.core.status import warn
from wavejax.core.types import Flags, Samples
from wavejax.core.wording import worded
from wavejax.records.samples import durations, find_gaps, mark_runs
from wavejax.records.segments import PerWave

LEAST_VARIANCE = 0.9
"""The share of the variance that the waves must carry. With less, their heights miss Hm0 by over 5%."""
_LONGEST_END = 2.0
"""In the record's longer waves. More than this before the first wave or after the last is still water."""


class Coverage(NamedTuple):
    """The seconds of a record by what they hold. The first five add up to its duration."""

    waves: float
    flagged: float
    """In waves that give no result."""
    gaps: float
    """Missing, or removed by quality control."""
    still: float
    """Without waves: still water, noise, or motion slower than any wave."""
    ends: float
    """In the part waves at the start and the end."""
    variance_in_waves: float
    """The share of the variance, gaps and ends aside, that lies in `waves`."""
    variance_in_flagged: float

    @property
    def duration(self) -> float:
        return self.waves + self.flagged + self.gaps + self.still + self.ends

    def in_words(self) -> str:
        names = ("in waves", "in flagged waves", "in gaps", "still water", "at the ends")
        parts = (
            f"{seconds:,.{1 if seconds < 100 else 0}f} s {name}"
            for seconds, name in zip(self, names, strict=False)
        )
        return ", ".join(parts)

    def warn_if_uncovered(self, place: str = "") -> None:
        if (carried := self.variance_in_waves + self.variance_in_flagged) < LEAST_VARIANCE:
            span = worded("cut the record to its waves", "choose a span with --start and --end")
            warn(
                f"the waves found{place} carry only {carried:.0%} of the variance, and do not describe the "
                f"record: the rest is noise or slow motion in {self.still:.6g} s without waves; {span}"
            )


def account(time: Samples, elevation: Samples, start: PerWave, end: PerWave, ok: Flags) -> Coverage:
    """Share out a record among its waves, its gaps and the rest.

    Args:
        time: In s.
        elevation: Above the mean level, with NaN where a sample is missing or was removed.
        start, end: Of each wave, in s and in order.
        ok: Which waves give a result.
    """
    gaps = find_gaps(time, elevation)
    outer = np.array([[time[0], start[0]], [end[-1], time[-1]]]) if len(start) else np.zeros((0, 2))
    if len(start):
        lost = np.clip(gaps, outer[:, :1, None], outer[:, 1:, None])
        measured = np.diff(outer)[:, 0] - np.diff(lost).sum(axis=(1, 2))
        outer = outer[measured <= _LONGEST_END * np.quantile(end - start, 0.9)]
    spans = {
        "ends": outer.T,
        "flagged": (start[~ok], end[~ok]),
        "waves": (start[ok], end[ok]),
        "gaps": gaps.T,
    }

    # Between two neighbouring moments there is one kind of time; a later kind overrides an earlier one.
    moments = np.unique(np.concatenate([time[[0, -1]], outer.ravel(), start, end, gaps.ravel()]))
    kinds = np.full(len(moments) - 1, Coverage._fields.index("still"))
    for name, (since, until) in spans.items():
        inside = mark_runs(np.searchsorted(moments, since), np.searchsorted(moments, until), len(kinds))
        kinds[inside] = Coverage._fields.index(name)
    energy = np.cumsum(np.nan_to_num(elevation) ** 2 * durations(time))
    waves, flagged, _, still, _ = np.bincount(kinds, np.diff(np.interp(moments, time, energy)), 5)
    shares = np.array([waves, flagged]) / (waves + flagged + still or np.nan)
    return Coverage(*np.bincount(kinds, np.diff(moments), 5).tolist(), *shares.tolist())
