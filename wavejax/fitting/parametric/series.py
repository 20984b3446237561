"""All the sensors' samples as one series, on one clock."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wavejax.core.status import Status, WaveError, is_concrete
from wavejax.fitting.sensors import Sensors, checked_observations, on_common_clock
from wavejax.records.observation import SENSOR_UNITS, Observation, refuse_moving

Vector = np.ndarray


class Series:
    """The samples that are not missing, sensor after sensor.

    Time and `x` count from the middle of the data, where the phase is known best.
    """

    def __init__(self, observations: Observation | Iterable[Observation]) -> None:
        given = checked_observations(observations)
        refuse_moving(given, "fit_theory")
        if not is_concrete([(each.values, each.x, each.y, each.z) for each in given]):
            raise WaveError("an Observation cannot be traced: fit_theory searches outside jit, vmap and grad")
        if all(each.clock_offset == "fit" for each in given):
            raise WaveError('not every clock_offset can be "fit": one sensor must keep the common clock')

        self.observations = given
        self.present = [np.isfinite(each.values) for each in given]
        corrected = list(zip(on_common_clock(given), self.present, strict=True))
        times, values = ([both[part][present] for both, present in corrected] for part in range(2))
        self.timed = np.array([each.clock_offset != "fit" for each in given])
        timed = np.flatnonzero(self.timed)
        self.middle_time = float(np.concatenate([times[i] for i in timed]).mean())
        self.middle_x = float(np.mean([given[i].x for i in timed]))
        self.time, self.values = np.concatenate(times) - self.middle_time, np.concatenate(values)

        counts = [len(series) for series in values]
        self.index = np.repeat(np.arange(len(given)), counts)
        self.parts = [slice(end - n, end) for n, end in zip(counts, np.cumsum(counts), strict=True)]
        placed = Sensors.of(given)
        self.placed = replace(placed, x=placed.x - self.middle_x)
        units = np.array([SENSOR_UNITS[each.quantity] for each in given])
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


def _without_wild_values(series: Vector) -> Vector:
    """Clipped, so that spikes do not mislead the search for a start."""
    low, high = np.quantile(series, [0.1, 0.9])
    return np.clip(series, 2 * low - high, 2 * high - low) if high > low else series
