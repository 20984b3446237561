"""The sizes of a design sea's arrays, which depend on neither its height, depth, current nor spreading."""

import math
from typing import Any, NamedTuple

from wavejax.core.status import namespace
from wavejax.seas.spectra import Band

USUAL_EXTENT = 6
FEEDING_ZONE = 14
"""Units on each side of the known part of a long sea, in which its waves are made and taken away."""
TRAINS = 320
"""In a long spread sea. Each then spans 0.6% of its frequency; the cost grows with their square."""
_MOST_BINS, _MOST_STRETCH = 48, 5
"""Modes and peak lengths to a unit. Their pairs make the cost of second order."""
_LONGEST_UNIT_WAVE = 0.45
"""The squared frequency, over the peak's, of the longest waves that a unit of one peak length resolves."""
_MOST_PERIODIC = 64
"""Peak periods. In a longer time, the groups of a periodic spread sea would pass the origin too often."""


class Layout(NamedTuple):
    stretch: int
    """Peak lengths in the unit of length: 1, unless there is a long swell under the peak."""
    top: float
    """The highest frequency, over the peak's."""
    units: int
    """In a length that no group crosses in the duration."""
    near_units: int
    """In the periodic length that is stepped."""
    extent: int
    """How many units from `x = 0` a long sea is known."""
    rows: int = 0
    """The highest mode number across a spread sea; 0 for a long-crested one."""
    waves_a_train: int = 0
    """In a spread sea that is not periodic; otherwise 0."""

    @classmethod
    def of(cls, band: Band, periods: float, extent: int) -> "Layout":
        """For a long-crested record of so many peak periods."""
        stretch, squared_top = map(int, band_sizes(band))
        near = rounded_up(2 * (extent + FEEDING_ZONE))
        # At any depth the groups that matter travel less than a unit in a peak period.
        units = rounded_up(max(1.05 * periods + 2, 16))
        return cls(stretch, math.sqrt(squared_top), units, min(units, near), extent)

    def spread(self, periods: float, extent: int, is_tabulated: bool, is_stepped: bool) -> "Layout":
        """For a spread sea of the same band and duration. A user's table may hold crossing seas."""
        # The cost of full order goes as the area. At the usual extent, groups that come round leave the
        # autocorrelation at the origin at 0.3 or less, and at four times the cost they would leave 0.15.
        length = rounded_up(max(2 * extent, 4))
        # A third as many rows as columns resolve any cos^2s; crossing seas need more.
        rows = math.ceil(self.bins * length * (0.6 if is_tabulated else 1 / 3))
        if is_stepped or periods <= _MOST_PERIODIC:
            return self._replace(near_units=length, rows=rows)
        # Enough for the frequencies near the peak to be as close as the record can resolve.
        waves = 2 ** min(max(math.ceil(math.log2(1.8 * periods / TRAINS)), 0), 4)
        return self._replace(near_units=length, rows=rows, waves_a_train=waves)

    @property
    def long(self) -> bool:
        """Whether a long-crested sea is followed on a shorter length than that of its modes."""
        return not self.rows and self.units > self.near_units

    @property
    def bins(self) -> int:
        """Linear modes to a unit."""
        return round(self.top**2) * self.stretch

    @property
    def low(self) -> float:
        """The lowest frequency, over the peak's, for which the unit is long enough."""
        return math.sqrt(_LONGEST_UNIT_WAVE / self.stretch)


def band_sizes(band: Band) -> tuple[Any, Any]:
    """The `stretch`, and the square of the `top`, that a band needs."""
    xp = namespace(band)
    stretch = xp.minimum(xp.ceil(_LONGEST_UNIT_WAVE / xp.maximum(band.low, 0.1) ** 2), _MOST_STRETCH)
    return stretch, xp.minimum(xp.ceil(band.high**2), _MOST_BINS // stretch)


def rounded_up(size: float) -> int:
    """To 4, 5 or 6 times a power of two: few shapes to compile, and all quick to transform."""
    power = 2 ** math.floor(math.log2(size / 4))
    return next(factor * power for factor in (4, 5, 6, 8) if factor * power >= size)
