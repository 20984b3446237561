"""Times that a solver wrote twice, because it was started again from an earlier step.

The later rows replace the earlier ones. A note says so if they agree, and a warning if a short overlap
differs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavejax.core.types import Flags, Samples

_MOST_RESTARTS = 0.05
"""As a share of the rows. A clock that stalls more often is coarser than the sampling."""
_AGREEMENT = 0.1
"""Two runs agree if they differ by less than this share of the series' standard deviation."""
_SHORT = 25
"""Rows. So short an overlap may be dropped even where the runs disagree; a longer one may be real data."""


class Restarts(NamedTuple):
    kept: Flags
    first: int
    """The row at which time first goes back."""
    agree: bool
    """Whether the dropped rows are much the same as those that replace them."""


def find_restarts(time: Samples, series: Sequence[Samples], is_dated: bool) -> Restarts | None:
    """The rows that no later one overwrites; None unless the time goes back as it does at a restart.

    A clock that was reset goes back too, but then the values do not repeat.
    """
    steps = np.diff(time)
    again = np.flatnonzero(steps <= 0) + 1
    if not again.size:
        return None
    kept = time < np.r_[np.minimum.accumulate(time[::-1])[::-1][1:], np.inf]
    if kept.sum() < 2:
        return None
    dropped, later = np.flatnonzero(~kept), time[kept]
    misfit = np.zeros(len(dropped))
    for values in series:
        known = kept & np.isfinite(values)
        if known.any() and (spread := values[known].std()):
            error = np.abs(values[dropped] - np.interp(time[dropped], time[known], values[known]))
            misfit = np.fmax(misfit, error / spread)
    if not misfit.any() and np.isin(time[dropped], later).all():
        return Restarts(kept, int(again[0]), True)  # whole rows were written twice
    # One mistyped time goes back too, but the next row leaps over the rows between.
    reach = np.diff(later, append=later[-1])[np.searchsorted(later, time[dropped], side="right") - 1]
    longest = np.quantile(steps[steps > 0], 0.9)
    if len(again) > max(_MOST_RESTARTS * len(time), 2) or np.mean(reach > 2.5 * longest) > 0.25:
        return None
    overlaps = np.split(misfit, np.flatnonzero(np.diff(dropped) > 1) + 1)
    # A solver's first row at a time may be its initial field, which the first step then replaces.
    if all(len(part) == 1 or np.quantile(part, 0.9) < _AGREEMENT for part in overlaps):
        return Restarts(kept, int(again[0]), True)
    # A restart with new settings starts from the same state, and then departs.
    is_restart = all(len(part) <= _SHORT or _starts_alike(part, len(time)) for part in overlaps)
    return Restarts(kept, int(again[0]), False) if is_restart and not is_dated else None


def _starts_alike(misfit: Samples, rows: int) -> bool:
    """Two separate runs from still water start alike too, but they overlap for much of the file."""
    return bool(misfit[:5].max() < _AGREEMENT and len(misfit) < rows / 4)
