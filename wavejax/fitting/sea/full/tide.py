"""The tide in a record: the slow changes of level and current, which each window takes as steady."""

from typing import Any, NamedTuple

import numpy as np

from wavejax.core.status import namespace
from wavejax.fitting.sea.record import SeaRecord, Series
from wavejax.numerics.binning import local_polynomial, sums_by

_TIDE_WIDTH = 25
"""In peak periods, of the Gaussian under which a line finds the tide. Waves of 50 periods pass it."""


def tide(series: list[Series], period: float) -> Any:
    """The tide and drift that these series, whose means are zero, share: a function of the time.

    A record too short to tell a tide from its own long waves has none.
    """
    count = round(max((each.time[-1] for each in series), default=0) / period) + 1
    if count < 3 * _TIDE_WIDTH:
        return lambda t: 0.0 * t
    xp = namespace(series)
    bins = np.rint(np.concatenate([each.time for each in series]) / period).astype(int)
    values = xp.concatenate([each.values for each in series])
    good = xp.isfinite(values)
    line = local_polynomial(
        sums_by(bins, good, count), sums_by(bins, xp.where(good, values, 0), count), _TIDE_WIDTH, 1
    )
    return lambda t: xp.interp(t / period, np.arange(count), line)


class Tide(NamedTuple):
    """The slow changes of the water, as functions of the time since the record's start."""

    level: Any
    u: Any
    v: Any

    @classmethod
    def apart(cls, record: SeaRecord, period: float) -> tuple["Tide", SeaRecord]:
        """The tide, and the record less its means and that tide."""
        waves = [each._replace(values=each.values - each.mean) for each in record.series]
        parts = []
        for quantities in ("elevation", "pressure"), ("u",), ("v",):
            rows = np.flatnonzero(record.sensors.measure(*quantities))
            parts.append(slow := tide([waves[i] for i in rows], period))
            for i in rows:
                waves[i] = waves[i]._replace(values=waves[i].values - slow(waves[i].time))
        return cls(*parts), record._replace(series=tuple(waves))
