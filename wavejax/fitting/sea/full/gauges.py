"""A record and its setting, as the fully nonlinear fit takes them."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import correlate1d

from wavejax.core.types import Samples
from wavejax.fitting.sea.band import sensor_response

_LEVEL_PERIODS = 25
"""The width of the bell that finds the level. Long waves that groups force are much shorter."""


class Gauges(NamedTuple):
    """What was measured, and where. Every value is concrete."""

    time: Samples
    values: Float[np.ndarray, "gauges samples"]
    """Elevations or heads of pressure, in metres; NaN where missing."""
    x: Float[np.ndarray, " gauges"]
    unit: float
    """How many of the record's own units make a metre."""
    sensor_z: float | None
    """None for wave gauges."""
    depth: float
    gravity: float
    current: float = 0.0
    reflections: bool = False

    def between(self, first: float, last: float) -> slice:
        """The samples from one time to another."""
        return slice(np.searchsorted(self.time, first), np.searchsorted(self.time, last, "right"))

    def response(self, k: Any) -> Any:
        """What the sensors read, in metres, of linear waves of unit height."""
        water: Any = self.sensor_z, self.depth
        return sensor_response(k, *water)

    @property
    def interval(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.time)))


def slow_level(time: Samples, values: Float[np.ndarray, "gauges samples"], period: float) -> Samples:
    """Tide and drift: a local straight line through the gauges, whose means are zero.

    A record too short to tell a tide from its own long waves has none.
    """
    if time[-1] - time[0] < 3 * _LEVEL_PERIODS * period:
        return np.zeros(len(time))
    good, place = np.isfinite(values), (time - time[0]) / period
    bins, reach = np.rint(place).astype(int), np.arange(-4 * _LEVEL_PERIODS, 4 * _LEVEL_PERIODS + 1)
    counts, sums = np.bincount(bins, good.sum(0)), np.bincount(bins, np.nansum(values, 0))
    bell = np.exp(-((reach / _LEVEL_PERIODS) ** 2) / 2)
    n0, n1, n2 = (correlate1d(counts, bell * reach**power, mode="constant") for power in range(3))
    s0, s1 = (correlate1d(sums, bell * reach**power, mode="constant") for power in range(2))
    # A short burst of samples gives a level, but no slope.
    n2 = n2 + n0
    line = (n2 * s0 - n1 * s1) / np.maximum(n0 * n2 - n1**2, 1e-300)
    return np.interp(place, np.arange(len(line)), line)
