"""The quality control that every fit and command shares."""

from typing import NamedTuple

import numpy as np

from wavejax.core.types import Flags, Samples
from wavejax.records.dropouts import find_dropouts
from wavejax.records.spikes import find_spikes


class Faults(NamedTuple):
    """The samples of a series that do not follow the water."""

    spikes: Flags
    stuck: Flags
    """Held at one value, or dropped out."""

    @property
    def rejected(self) -> Flags:
        return self.spikes | self.stuck


def find_faults(time: Samples, values: Samples) -> Faults:
    """Spikes, and then the stuck stretches in what remains. NaN is a gap, not a fault."""
    spikes = find_spikes(values, time)
    return Faults(spikes, find_dropouts(np.where(spikes, np.nan, values)))
