"""A measured record: one clock and its columns, in SI units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from wavejax.core.inputs import checked
from wavejax.core.status import WaveError
from wavejax.core.types import Flags, Samples
from wavejax.records.channels import check_quantity, choose_columns
from wavejax.records.columns import Column, doubt, find_column
from wavejax.records.instrument import Search, at_level
from wavejax.records.observation import Observation
from wavejax.records.plausibility import check_pressure, check_surfaces
from wavejax.records.samples import find_gaps, find_jumps
from wavejax.records.spikes import find_spikes
from wavejax.records.units import SI, fold

Key = str | int


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`record["eta"]` or `record[0]` is a column in SI units, with NaN where a value is missing.

    Columns are numbered from 0, leaving out the time, a row counter and text.

    `time` is in seconds, as in the file; timestamps and epoch times count from the first, which is `start`.
    The key "eta" finds `eta [mm]` and `ETA_m`, and a full heading works too. Columns with no heading are
    `column_0`, `column_1` and so on. `notes` lists what the reader assumed or left out.

    >>> record = read_record("examples/records/simulated_depth20.csv")
    >>> record.surface(depth=20.0).shape
    (2400,)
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

    def column(self, key: Key) -> Column:
        return self.columns[find_column([column.heading for column in self.columns], key, self.names)]

    def surface(self, column: Key | None = None, *, depth: float | None = None) -> Samples:
        """The elevation in m, chosen and checked as the commands do it. The mean level is left in.

        Volts, a pressure, a pressure head and waves that no water has are refused. A choice in doubt, or
        waves that seem upside down, get a warning.

        Args:
            column: A name or a number; by default the likeliest column.
            depth: Of the water in m, to check the size of the waves against.
        """
        return self.gauges(1 if column is None else [column], depth=depth)[0]

    def gauges(
        self, columns: int | Sequence[Key], *, depth: float | None = None
    ) -> Float[np.ndarray, "gauges samples"]:
        """The elevations in m at several gauges, one a row, each checked as by `surface`.

        Args:
            columns: Their names or numbers; or how many, for the likeliest in the file's order.
            depth: Of the water in m.
        """
        depth = None if depth is None else float(checked("depth", depth))
        chosen = self._checked(columns, "elevation")
        check_surfaces(chosen, depth, self.time, self.start is not None or self.clock == "as given")
        return np.stack([column.values for column in chosen])

    def pressure(
        self,
        column: Key | None = None,
        *,
        sensor_z: float | None = None,
        density: float = 1025.0,
        gravity: float = 9.81,
    ) -> Samples:
        """The pressure in Pa, chosen and checked as the commands do it. Its mean is left in.

        Args:
            column: A name or a number; by default the likeliest column.
            sensor_z: The sensor's level in m, up from the mean level, to check the mean pressure against.
            density: Of the water in kg/m³.
            gravity: In m/s².
        """
        (chosen,) = self._checked(1 if column is None else [column], "pressure")
        if sensor_z is not None:
            weight = checked("density", density) * checked("gravity", gravity)
            check_pressure(chosen, float(checked("sensor_z", sensor_z)), float(weight))
        return chosen.values

    def observations(
        self, column: Key | None = None, *, sensor_z: float | None = None, meter_z: float | None = None
    ) -> list[Observation]:
        """The sensors that tell direction, as the commands find them, for a directional spectrum or a fit.

        They are one buoy or several, an array whose headings give `x` and `y`, or the surface or a pressure
        with `u` and `v`. If the columns are named for the compass, `x` is east and `y` north.

        Args:
            column: The name or number of the surface or the pressure; by default the likeliest.
            sensor_z: The level in m of a pressure sensor, if that is to be used in place of the surface.
            meter_z: The level in m of a current meter; by default that in its headings, or `sensor_z`.

        >>> [each.quantity for each in read_record("examples/records/simulated_buoy.csv").observations()]
        ['elevation', 'u', 'v']
        """
        z = None if sensor_z is None else float(checked("sensor_z", sensor_z))
        wanted = "elevation" if z is None else "pressure"
        (main,) = self._checked(1 if column is None else [column], wanted, z)
        if (found := Search(self.columns, self.time, main, z, meter_z).instrument()) is None:
            raise WaveError(
                f"no columns tell direction with {main.name}: that takes a buoy's two horizontal "
                "displacements, u and v, or gauges with headings such as eta (x=3 m; y=1.5 m)"
            )
        if found.lacks_level:
            raise WaveError(f"give meter_z, the level of {found.names[1]} and {found.names[2]}")
        return found.observations

    def _checked(self, keys: int | Sequence[Key], wanted: str, z: float | None = None) -> list[Column]:
        if (keys if isinstance(keys, int | np.integer) else len(keys)) < 1:
            raise WaveError(f"columns must name or count at least one gauge, not {keys!r}")
        if isinstance(keys, int | np.integer):
            chosen, _, warning = choose_columns(at_level(self.columns, z), self.time, wanted, int(keys))
        else:
            chosen, warning = [self.column(key) for key in ([keys] if isinstance(keys, str) else keys)], ""
        for column in chosen:
            check_quantity(column, self.columns, wanted, "pass record.pressure() to fit_sea with sensor_z")
        if warning:
            doubt(warning)
        return chosen

    def gaps(self, key: Key) -> Float[np.ndarray, "gaps 2"]:
        """The times between which a column has missing values, or the clock jumps."""
        return find_gaps(self.time, self[key])

    def spikes(self, key: Key) -> Flags:
        """Which samples of a column are spikes. They are left in place."""
        return find_spikes(self[key], self.time)

    def __getitem__(self, key: Key) -> Samples:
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
            facts += [f"from {unit.text}"] * (unit.factor != 1) + ["turned over"] * column.downward
            counts = {"gap": len(self.gaps(i)), "spiked sample": int(self.spikes(i).sum())}
            facts += [f"{n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n]
            lines.append(f"  {i} {column.name:{width}}  {', '.join(facts)}")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
