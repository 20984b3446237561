"""A record's bursts, each with the mean level that the tide gave it."""

from typing import Any, NamedTuple

import numpy as np

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.records.observation import Observation
from wavejax.records.samples import Indices, durations, find_bursts
from wavejax.records.spectrum import usual_step
from wavejax.records.statistics import FEWEST_SAMPLES


class Burst(NamedTuple):
    rows: slice
    rise: float
    """Of its mean level above the record's, in m."""

    def of(self, seen: Observation) -> Observation:
        """A sensor on the record's clock, in this burst, with its `z` from this burst's mean level."""
        x, y = (each[self.rows] if np.ndim(each) else each for each in (seen.x, seen.y))
        z = seen.z if seen.z is None or seen.follows_surface else seen.z - self.rise
        kept = {name: getattr(seen, name) for name in ("noise", "clock_offset", "offset")}
        return Observation(seen.quantity, seen.time[self.rows], seen.values[self.rows], x, z, y=y, **kept)


def split_bursts(time: Samples, level: Samples | None, burst: Any) -> list[Burst]:
    """The bursts, for a `burst` as `sea_state` takes it. `level` is the surface or a pressure head in m."""
    spans = list(map(slice, *burst_bounds(time, burst)))
    if level is None or len(spans) == 1:
        return [Burst(rows, 0.0) for rows in spans]
    weights, level = np.isfinite(level) * (durations(time) + 1e-300), np.nan_to_num(level)
    level = level - np.average(level, weights=weights)
    return [Burst(rows, float(level[rows] @ weights[rows] / (weights[rows].sum() or 1))) for rows in spans]


def burst_bounds(time: Samples, burst: Any) -> tuple[Indices, Indices]:
    """The first sample of each entry, and the one after its last."""
    if burst is None or (isinstance(burst, str) and burst == "auto"):
        first = np.union1d(0, find_bursts(time) if burst else 0)
        return first, np.r_[first[1:], len(time)]
    if isinstance(burst, str):
        raise WaveError(f'{option("burst")} must be a number of seconds or "auto", not {burst!r}')
    (burst,), step = checked_numbers(burst=burst), usual_step(time)
    if burst < FEWEST_SAMPLES * step:
        raise WaveError(
            f"a burst of {burst:g} s holds under {FEWEST_SAMPLES} samples; {option('burst')} is in seconds",
            Status.TOO_FEW_SAMPLES,
        )
    # A shorter pause is a gap, unless it is one of those between the record's own bursts.
    runs = np.union1d(np.r_[0, np.flatnonzero(np.diff(time) > burst / 2) + 1], find_bursts(time))
    run = np.searchsorted(runs, np.arange(len(time)), side="right") - 1
    number = (time - time[runs][run] + step / 2) // burst
    first = np.flatnonzero(np.r_[True, (np.diff(number) != 0) | (np.diff(run) != 0)])
    after = np.r_[first[1:], len(time)]
    is_remainder = np.isin(after, np.r_[runs, len(time)]) & (number[first] > 0)
    kept = ~is_remainder | (time[after - 1] - time[first] + 1.5 * step > burst / 2)
    return first[kept], after[kept]
