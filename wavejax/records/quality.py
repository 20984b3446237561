"""The quality control that every fit and command shares, and its report."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from wavejax.core.status import warn
from wavejax.core.types import Flags, Samples
from wavejax.records.dropouts import find_dropouts, find_sheer_steps
from wavejax.records.samples import find_bursts, find_gaps, find_runs, nearest_samples, ranges
from wavejax.records.segments import FEWEST_SAMPLES, segment
from wavejax.records.spikes import find_outliers, parted_at_jumps

HIGHEST_SHARE = 0.1
"""The highest waves are this share of all, as in H1/10."""
_REACH = 0.6
"""In periods: from anywhere on a wave, this far to either side takes in its crest and a trough."""
_LISTED = 5
"""How many times a message gives. The report's table has them all."""


class Faults(NamedTuple):
    """The samples of a series that do not follow the water."""

    spikes: Flags
    stuck: Flags
    """Held at one value, dropped out, or half recovered from either."""

    @property
    def rejected(self) -> Flags:
        return self.spikes | self.stuck


class Kind(IntEnum):
    GAP = 0
    SPIKE = 1
    STUCK = 2
    DOUBTFUL = 3
    """Kept, because water could have made it: a crest that rests on a sample or two, or a sheer step."""


class QualityReport(NamedTuple):
    """What quality control found, in order of time: one entry a gap, a spike or a stuck stretch."""

    kind: Int[np.ndarray, " faults"]
    start: Float[np.ndarray, " faults"]
    end: Float[np.ndarray, " faults"]
    """The first and last bad sample; for a gap, the good ones on either side. In s."""
    samples: Int[np.ndarray, " faults"]
    """How many samples were removed or doubted; zero for a gap."""
    in_highest: Bool[np.ndarray, " faults"]
    """Whether it touches one of the highest tenth of the waves."""

    def table(self) -> dict[str, np.ndarray]:
        """The entries as columns, with `kind` in words; `pandas.DataFrame` takes it as it is."""
        return self._asdict() | {"kind": np.array([kind.name.lower() for kind in Kind], object)[self.kind]}

    def only(self, *kinds: Kind) -> "QualityReport":
        return self._chosen(np.isin(self.kind, kinds))

    def highest(self) -> "QualityReport":
        return self._chosen(self.in_highest)

    def times(self) -> str:
        """When the first few entries are, for a message."""
        spans = zip(self.start[:_LISTED], self.end[:_LISTED], strict=True)
        listed = ", ".join(" to ".join(dict.fromkeys(f"{end:.12g}" for end in span)) for span in spans)
        more = len(self.kind) - _LISTED
        return f"{listed} s" + f", and {more:,} more" * (more > 0)

    def warn_of_removed(self, place: str = "") -> None:
        """Warn of all that was removed, with its times. `place` says of which gauge, as in " of WG2"."""
        if total := (removed := self.only(Kind.SPIKE, Kind.STUCK)).samples.sum():
            warn(f"left out {counted(total, 'spiked or stuck sample')}{place}, at t = {removed.times()}")

    def warn_of_highest(self, place: str = "", gaps: bool = False) -> None:
        """Warn of what was removed or is in doubt in the highest waves, and of the `gaps` there if asked."""
        highest = self.highest()
        if len((lost := highest.only(Kind.SPIKE, Kind.STUCK, *[Kind.GAP] * gaps)).kind):
            warn(
                f"one of the HIGHEST WAVES{place} has lost samples, at t = {lost.times()}: the highest crest "
                "and the largest velocities may be missing or too low; look at the record there"
            )
        if len((doubted := highest.only(Kind.DOUBTFUL)).kind):
            warn(
                f"one of the HIGHEST WAVES{place} rests on samples that stand out as a spike or a step does, "
                f"at t = {doubted.times()}; they are kept, as water can make them: look at the record there"
            )

    def _chosen(self, mask: np.ndarray) -> "QualityReport":
        return QualityReport._make(column[mask] for column in self)

    def __repr__(self) -> str:
        parts = {kind.name.lower(): self.only(kind) for kind in Kind}
        found = [f"{name} at {part.times()}" for name, part in parts.items() if len(part.kind)]
        return f"QualityReport({'; '.join(found) or 'no faults'})"


class Checked(NamedTuple):
    values: Samples
    """NaN where a sample was removed."""
    faults: Faults
    report: QualityReport


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def find_faults(time: Samples, values: Samples) -> Faults:
    """Spikes, and then the stuck stretches in what remains. NaN is a gap, not a fault."""
    return _search(time, values)[0]


def check_quality(time: Samples, values: Samples, remove: bool = True) -> Checked:
    """Remove what does not follow the water, and report it together with the gaps.

    Args:
        time: In s.
        values: Elevations, or heads of pressure, in m. NaN marks a missing sample.
        remove: If false, every sample is trusted, and only the gaps are reported.
    """
    nothing = np.zeros(len(values), bool)
    faults, doubtful = _search(time, values) if remove else (Faults(nothing, nothing), nothing)
    kept = np.where(faults.rejected, np.nan, values)
    gaps = find_gaps(time, values)
    bursts = find_bursts(time)[1:]
    gaps = gaps[~(np.isin(gaps[:, 0], time[bursts - 1]) & np.isin(gaps[:, 1], time[bursts]))]
    rows = [(np.full(len(gaps), Kind.GAP), gaps[:, 0], gaps[:, 1], np.zeros(len(gaps), int))]
    for kind, flags in zip((Kind.SPIKE, Kind.STUCK, Kind.DOUBTFUL), (*faults, doubtful), strict=True):
        first, after = find_runs(flags)
        rows.append((np.full(len(first), kind), time[first], time[after - 1], after - first))
    kinds, start, end, samples = (np.concatenate(column) for column in zip(*rows, strict=True))
    report = QualityReport(kinds, start, end, samples, _in_highest(time, kept, start, end))
    return Checked(kept, faults, report._chosen(np.argsort(start, kind="stable")))


def _search(time: Samples, values: Samples) -> tuple[Faults, Flags]:
    """The faults, and the samples that are kept but in doubt."""
    spikes, doubtful = find_outliers(values, time)
    series, places = parted_at_jumps(np.where(spikes, np.nan, values), time)
    stuck = find_dropouts(series)
    if stuck.any():  # long dropouts widen the spread against which spikes are judged
        series[stuck] = np.nan
        more, doubtful = find_outliers(series[places], time)
        spikes |= more
        series[places[more]] = np.nan
    return Faults(spikes, stuck[places]), doubtful | find_sheer_steps(series)[places]


def _in_highest(time: Samples, values: Samples, start: Samples, end: Samples) -> Flags:
    """Whether the good samples near each span range as widely as those of one of the highest waves."""
    good = values[np.isfinite(values)]
    if not len(start) or len(good) < FEWEST_SAMPLES or not np.ptp(good):
        return np.zeros(len(start), bool)
    waves = segment(time, values, "up", None)
    if not len(waves.start):
        return np.zeros(len(start), bool)

    def between(since: Samples, until: Samples) -> Samples:
        return np.nan_to_num(ranges(values, nearest_samples(time, since), nearest_samples(time, until) + 1))

    heights = between(waves.start, waves.end)
    least = np.quantile(heights, 1 - HIGHEST_SHARE)
    reach = _REACH * np.median((waves.end - waves.start)[heights >= least])
    return np.maximum(between(start - reach, start + reach), between(end - reach, end + reach)) >= least
