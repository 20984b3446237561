"""All the sensors' samples as one series, on one clock."""

from collections.abc import Iterable

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.records.observation import UNITS, Observation

Vector = np.ndarray


class Sensors:
    """The samples that are not missing, sensor after sensor.

    Time and `x` count from the middle of the data, where the phase is known best.
    """

    def __init__(self, observations: Observation | Iterable[Observation]) -> None:
        given = list(observations) if isinstance(observations, Iterable) else [observations]
        if not given or not all(isinstance(each, Observation) for each in given):
            raise WaveError("observations must be one Observation or a list of them")
        dates = [each.date for each in given if each.date is not None]
        if 0 < len(dates) < len(given):
            raise WaveError("some sensors' times are dates and others are seconds; give all in one way")
        if all(each.clock_offset == "fit" for each in given):
            raise WaveError('not every clock_offset can be "fit": one sensor must keep the common clock')

        self.observations = given
        self.present = [np.isfinite(each.values) for each in given]
        times, values = [], []
        for each, present in zip(given, self.present, strict=True):
            since_first = 0 if each.date is None else each.date - min(dates)
            times.append(each.time[present] + since_first + stated(each.clock_offset))
            values.append(each.values[present] - stated(each.offset))
        self.timed = np.array([each.clock_offset != "fit" for each in given])
        timed = np.flatnonzero(self.timed)
        self.middle_time = float(np.concatenate([times[i] for i in timed]).mean())
        self.middle_x = float(np.mean([given[i].x for i in timed]))
        self.time, self.values = np.concatenate(times) - self.middle_time, np.concatenate(values)

        counts = [len(series) for series in values]
        self.index = np.repeat(np.arange(len(given)), counts)
        self.parts = [slice(end - n, end) for n, end in zip(counts, np.cumsum(counts), strict=True)]
        self.kind = np.array([list(UNITS).index(each.quantity) for each in given])
        self.x = np.array([each.x - self.middle_x for each in given])
        self.y = np.array([each.y for each in given])
        self.z = np.array([each.z or 0.0 for each in given])
        units = np.array([UNITS[each.quantity] for each in given])
        self.alike = units[:, None] == units
        """Which sensors measure in the same unit."""

        self.clipped = np.concatenate([_without_wild_values(series) for series in values])
        spread = np.array(
            [self.clipped[part].std() * (np.ptp(self.clipped[part]) > 0) for part in self.parts]
        )
        if not spread.any():
            few = max(counts) < 2
            cause = "no sensor has more than one sample" if few else "every sensor's record is flat"
            raise WaveError(f"{cause}, so there is no wave to fit", Status.TOO_FEW_SAMPLES)
        self.scale = (self.alike * spread).max(1)
        """The spread of the liveliest sensor with the same unit."""
        self.scale[self.scale == 0] = 1

    def __len__(self) -> int:
        return len(self.observations)

    def total(self, per_sample: Vector) -> Vector:
        """Each sensor's sum."""
        return np.bincount(self.index, per_sample, len(self))


def stated(offset: float | str) -> float:
    return 0.0 if isinstance(offset, str) else offset


def _without_wild_values(series: Vector) -> Vector:
    """Clipped, so that spikes do not mislead the search for a start."""
    low, high = np.quantile(series, [0.1, 0.9])
    return np.clip(series, 2 * low - high, 2 * high - low) if high > low else series
