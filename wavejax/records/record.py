"""A measured record: one clock and its columns, in SI units."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from wavejax.core.status import WaveError
from wavejax.core.types import Flags, Samples
from wavejax.records.samples import find_gaps, find_jumps
from wavejax.records.spikes import find_spikes
from wavejax.records.units import SI, Unit, fold, split_heading


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    """The heading without its unit."""
    heading: str
    unit: Unit
    """The unit of the numbers in the file."""
    values: Samples


def listing(names: Sequence[str], most: int = 12) -> str:
    """Names for a message, which stays short however many and however long they are."""
    shown = [name if len(name) <= 40 else f"{name[:39]}…" for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def find_column(headings: Sequence[str], key: str | int) -> int:
    """The place of the column that `key` names or numbers; case and the unit need not be given."""
    names = [split_heading(heading)[0] for heading in headings]
    if isinstance(key, str):
        for spell, among in ((str, headings), (str, names), (fold, headings), (fold, names)):
            places = [i for i, name in enumerate(among) if spell(name) == spell(key)]
            if len(places) > 1:
                raise WaveError(f"columns {places} are all called {key!r}; give the number of one")
            if places:
                return places[0]
    if not isinstance(key, str) or (key.removeprefix("-").isdecimal() and len(key) < 10):
        index = int(key) if isinstance(key, str) else operator.index(key)
        if -len(names) <= index < len(names):
            return index % len(names)
    numbered = listing([f"{i} {name}" for i, name in enumerate(names)])
    raise WaveError(f"there is no column {key!r}; give a name or a number from: {numbered}")


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`record["eta"]` or `record[0]` is a column in SI units, with NaN where a value is missing.

    Columns are numbered from 0, leaving out the time, a row counter and text.
    """

    time: Samples
    """In seconds: as in the file, or since `start` if the file has timestamps."""
    columns: tuple[Column, ...]
    clock: str
    """Where the time came from, in words."""
    start: np.datetime64 | None = None
    """The first timestamp, in UTC if the file gives a time zone."""
    notes: tuple[str, ...] = ()
    """What the reader left out or had to assume."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def units(self) -> dict[str, str]:
        """The unit that each column had in the file; empty where none was stated."""
        return {column.name: column.unit.text for column in self.columns}

    @property
    def quantities(self) -> dict[str, str]:
        """What each unit measures: `length`, `pressure`, `velocity` and so on; `other`, or empty."""
        return {column.name: column.unit.quantity for column in self.columns}

    @property
    def sample_rate(self) -> float:
        """The mean rate in Hz, gaps aside."""
        return float(1 / np.diff(self.time)[~find_jumps(self.time)].mean())

    def column(self, key: str | int) -> Column:
        return self.columns[find_column([column.heading for column in self.columns], key)]

    def gaps(self, key: str | int) -> Float[np.ndarray, "gaps 2"]:
        """The times between which a column has missing values, or the clock jumps."""
        return find_gaps(self.time, self[key])

    def spikes(self, key: str | int) -> Flags:
        """Which samples of a column are spikes. They are left in place."""
        return find_spikes(self[key], self.time)

    def __getitem__(self, key: str | int) -> Samples:
        return self.column(key).values

    def __contains__(self, key: str) -> bool:
        return any(fold(key) in (fold(column.name), fold(column.heading)) for column in self.columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        lines = [
            f"Record of {len(self):,} samples at {self.sample_rate:.6g} Hz, "
            f"{self.time[0]:.12g} to {self.time[-1]:.12g} s ({self.clock})"
        ]
        width = max(map(len, self.names))
        for i, column in enumerate(self.columns):
            unit = column.unit
            facts = [SI.get(unit.quantity, unit.text or "no unit stated")]
            facts += [f"from {unit.text}"] * (unit.factor != 1)
            counts = {"gap": len(self.gaps(i)), "spiked sample": int(self.spikes(i).sum())}
            facts += [f"{n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n]
            lines.append(f"  {i} {column.name:{width}}  {', '.join(facts)}")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
