"""What any kind of file holds, before it is known which column is the time."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from wavejax.io.read.text.timestamps import Elapsed, Stamps
from wavejax.records.columns import Column

FILL_VALUES = 1e30
"""Fill values such as NetCDF's 9.97e36 and OpenFOAM's -1e300 lie beyond this, and no time does."""
LARGEST_READING = 1e14
"""No measurement is so large in any unit. waves2Foam and OpenFOAM write ±1e15 for a gauge that is dry."""


class Table(NamedTuple):
    headings: list[str]
    columns: list[np.ndarray | Stamps | Elapsed | None]
    """Floats, NumPy's dates or durations, timestamps, a time that is already known, or None for text."""
    notes: list[str]
    lines: np.ndarray | None = None
    """The line of the file that each row came from."""
    faults: Sequence[str] = ()
    """What was taken as missing, to be warned of."""
    described: Mapping[int, Column] = MappingProxyType({})
    """By place, the columns for which the file has metadata, which outranks their headings."""
    implied: tuple[Elapsed, str] | None = None
    """The time that the file gives other than in a column, and its source in words."""
