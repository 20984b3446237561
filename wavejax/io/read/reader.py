"""Reading a measured record from a file."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import PathLike
from wavejax.core.wording import option
from wavejax.io.read.arrays import read_npy
from wavejax.io.read.clock import TimeColumn, find_clock
from wavejax.io.read.columns import read_columns
from wavejax.io.read.flag_columns import apply_flag_columns
from wavejax.io.read.formats import file_format
from wavejax.io.read.instruments import read_outb, read_rsk, read_tdms
from wavejax.io.read.interleaving import find_alternating, find_stacked, separate
from wavejax.io.read.matlab import read_matlab
from wavejax.io.read.netcdf import read_netcdf
from wavejax.io.read.table import LARGEST_READING, Table
from wavejax.io.read.text.numbers import is_number, to_number
from wavejax.io.read.timing import Rows, counted_rows, find_span, span_bounds, timed_rows
from wavejax.io.read.variables import Request
from wavejax.records.channels import impossible_in
from wavejax.records.columns import Column, calibrate, doubt, is_signal, listing, unconverted
from wavejax.records.meaning import PROBE_OR_PRESSURE, meaning
from wavejax.records.names import split_heading, words
from wavejax.records.record import Key, Record
from wavejax.records.units import FRESH_WATER, is_water_column, parse_unit

Setting = TypeVar("Setting")
Marker = float | str

_READERS = {"netcdf": read_netcdf, "matlab": read_matlab, "npy": read_npy}
_READERS |= {"rsk": read_rsk, "tdms": read_tdms, "outb": read_outb}
_GAUGE_FILE = re.compile(r"number of gauges", re.IGNORECASE)
"""REEF3D starts its elevations so, and calls them P1, P2, … as others do pressures."""
_PROVENANCE = ("units", "inputs")
"""The last two columns of the tables that wavejax writes."""


def read_record(
    path: PathLike,
    sample_rate: float | None = None,
    *,
    units: str | Mapping[Key, str] | None = None,
    scale: float | Mapping[Key, float] = 1.0,
    distance: bool | Mapping[Key, bool] = False,
    missing: Marker | Iterable[Marker] | None = None,
    start: Any = None,
    end: Any = None,
    time_column: Key | None = None,
    time_units: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Key | None = None,
    select: str | int | None = None,
) -> Record:
    """Read a record from delimited text, Excel, .npy, .mat, NetCDF, .rsk, .tdms or .outb, in SI units.

    The encoding, delimiter, decimal mark, header, units and time column are found from the file.
    Where it is ambiguous, the error names the option that settles it. If the likeliest column of
    elevation is one that no water can have made, a warning says why, and `surface` refuses it.

    A unit that you give replaces the file's, with a warning, and one of another quantity is refused. A scale
    that would repeat the file's own conversion, such as 0.001 on `eta [mm]`, is refused. So is a sample rate
    more than 1% from the file's time, unless `time_column` is "none". `start` and `end` may also be times of
    day, which are in UTC if the file names a zone.

    Args:
        path: The file, whose format is told from its content.
        sample_rate: In Hz, for a file that has no time, or whose timestamps are too coarse.
        units: The unit of columns that state none, or a mapping from some columns to their units.
        scale: A factor on the numbers in the file, applied before their unit; or a mapping.
        distance: Whether the sensor measures down to the water, so that the column is to be turned
            into an elevation about its mean; or a mapping.
        missing: What stands for a missing value, such as -999, or several such markers.
        start, end: The span to keep: in seconds on the record's clock, or as dates.
        time_column: Its name, its number in the file from 0, or "none".
        time_units: "s", "ms", "min", "h" or "days".
        day_first: Whether 01/02/2024 is in February.
        decimal: "." or ",".
        encoding: Of a text file, where the guess is wrong.
        sheet: Of a workbook: its name, or its number from 0.
        select: Of a table with the rows of several sensors: the one to read, or "all" to leave them mixed.

    >>> record = read_record("examples/records/simulated_depth20.csv", start=60, end=180)
    >>> record.names[0], record.units["eta"]
    ('eta', 'm')
    """
    record = load_record(
        path,
        sample_rate=sample_rate,
        missing=missing,
        start=start,
        end=end,
        time_column=time_column,
        time_units=time_units,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        select=select,
    )
    columns = record.columns
    roles = {column: meaning(column).role.replace("depth", "") for column in columns}
    unit = parse_unit(units, factors=True) if isinstance(units, str) else None
    kind = {"length": "elevation", "pressure": "pressure"}.get(unit.quantity if unit else "")
    unstated = [c for c in columns if c.unit.quantity in ("", "other") and roles[c] in (kind, "")]
    unstated = [c for c in unstated if not c.unit.text or scale != 1 or (roles[c] and not is_signal(c.unit))]
    alike = [c for c in columns if unit and c.unit.quantity == unit.quantity]
    gauges = [c for c in columns if roles[c] in ("elevation", "")]
    chosen = zip(
        columns,
        _each(record, units, None, unstated or alike),
        _each(record, scale, 1.0, columns),
        _each(record, distance, False, gauges),
        strict=True,
    )
    calibrated = tuple(calibrate(*settings) for settings in chosen)
    foreign = [c for c in calibrated if c.unit.quantity == "other" and not c.scaled]
    for column in [c for c in foreign if meaning(c).role in ("elevation", "pressure")][:1]:
        doubt(unconverted(column))
    names = listing([f"{column.name} [{column.unit.text}]" for column in foreign])
    notes = [f"left as written, being no SI length, pressure or velocity: {names}"] * bool(foreign)
    if heads := [column.name for column in calibrated if is_water_column(column.unit)]:
        notes.append(f"read as a head of fresh water, {FRESH_WATER:g} Pa a metre: {listing(heads)}")
    if objection := impossible_in(
        calibrated, record.time, record.start is not None or record.clock == "as given"
    ):
        doubt(f"{path}: {objection}")
    return replace(record, columns=calibrated, notes=(*record.notes, *notes))


def _each(
    record: Record, setting: Setting | Mapping[Key, Setting], default: Setting, meant: Iterable[Column]
) -> list[Setting]:
    """A setting for each column. A single one is for the columns `meant`, or for all if there are none."""
    if isinstance(setting, Mapping):
        given = {record.column(key): value for key, value in setting.items()}
    else:
        given = dict.fromkeys(list(meant) or record.columns, setting)
    return [given.get(column, default) for column in record.columns]


def load_record(
    path: PathLike,
    *,
    sample_rate: float | None,
    missing: Marker | Iterable[Marker] | None,
    start: Any,
    end: Any,
    time_column: Key | None,
    time_units: str | None,
    day_first: bool | None,
    decimal: str | None,
    encoding: str | None,
    sheet: Key | None,
    select: str | int | None = None,
    wanted: str = "elevation",
    names: Sequence[str] = (),
) -> Record:
    """The record with its columns still in the file's own units.

    Of a file with several clocks, it is the one of the columns with these `names`, or of what is `wanted`.
    """
    path = Path(path)
    if sample_rate is not None and not 1e-9 < sample_rate < 1e12:
        raise WaveError(
            f"{option('sample_rate')} must be a positive number of samples a second, not {sample_rate}"
        )
    several = isinstance(missing, Iterable) and not isinstance(missing, str)
    markers = [str(mark).strip() for mark in (missing if several else [missing]) if mark is not None]  # type: ignore[union-attr]
    kind = file_format(path)
    bounds = partial(span_bounds, start, end, day_first)
    if kind in _READERS:
        table = _READERS[kind](path, Request(wanted, names, time_column, time_units, sample_rate, bounds))
    else:
        table = read_columns(path, decimal, encoding, sheet, markers)
    for fault in table.faults:
        doubt(f"{path}: {fault}")

    rows, clock, notes = _rows(
        path,
        table,
        markers,
        select,
        partial(find_clock, time_column=time_column, units=time_units, day_first=day_first),
    )
    if clock.elapsed:
        kept, time, more = timed_rows(rows, clock.elapsed, sample_rate)
        source, origin = f"from {clock.name}", clock.elapsed.start
    else:
        counters = {place: np.asarray(table.columns[place]) for place in clock.counters}
        kept, time, more = counted_rows(rows, counters, sample_rate)
        source, origin = "as given", None
    span = find_span(time, origin, *bounds(origin, time[-1]))
    columns = tuple(replace(column, values=column.values[kept][span]) for column in rows.columns)
    said = dict.fromkeys(filter(None, [*table.notes, *more, *notes]))
    return Record(time[span], columns, source, origin, tuple(said))


def _rows(
    path: Path,
    table: Table,
    markers: list[str],
    select: str | int | None,
    clock_of: Callable[[Table], TimeColumn],
) -> tuple[Rows, TimeColumn, list[str]]:
    """The measurements, with their flags applied and their sensors apart; their clock; and notes."""
    select, may_part = None if select is None else str(select), select != "all"
    sensors = find_alternating(table, select) if may_part else None
    # A sensor's number would pass for a fraction of the clock.
    hidden = [None if sensors and i == sensors.place else column for i, column in enumerate(table.columns)]
    clock = clock_of(table._replace(columns=hidden))
    time = clock.elapsed.seconds if clock.elapsed else None
    sensors = sensors or (find_stacked(table, time) if may_part else None)
    unmeasured = clock.unmeasured | ({sensors.place} if sensors else set())
    columns, lines = _measurements(path, table, unmeasured, markers), table.lines
    # The flags of a file with metadata have been applied with it.
    columns, notes = (columns, []) if table.described else apply_flag_columns(path, table, columns)
    texts = [name for name in _text_columns(table, unmeasured) if name not in _PROVENANCE]
    notes += [f"left out, as text: {listing(texts)}"] * bool(texts)
    if not any(table.headings) and (counters := [str(place) for place in clock.counters]):
        notes.append(f"left out, as counting the rows: the file's column {listing(counters)}")
    if sensors:
        own, columns, note = separate(path, table, sensors, columns, time, select)
        elapsed = clock.elapsed and clock.elapsed._replace(seconds=clock.elapsed.seconds[own])
        clock = clock._replace(elapsed=elapsed, counters=[])
        lines = lines[own] if elapsed and lines is not None else None
        notes.append(note)
    elif may_part and select is not None:
        raise WaveError(
            f"no column of {path} tells the rows of several sensors apart; leave {option('select')} out"
        )
    return Rows(path, columns, lines), clock, notes


def _measurements(path: Path, table: Table, unmeasured: set[int], markers: list[str]) -> list[Column]:
    """The columns of numbers, each with a name of its own and with NaN for what is missing."""
    columns: dict[str, Column] = {}
    for place, (heading, values) in enumerate(zip(table.headings, table.columns, strict=True)):
        if place in unmeasured or not isinstance(values, np.ndarray) or values.dtype.kind != "f":
            continue
        absent = ~(np.abs(values) < LARGEST_READING)
        for marker in filter(is_number, markers):
            absent |= np.isclose(values, to_number(marker), rtol=1e-7, atol=0)  # it may have been a float32
        column = table.described.get(place) or Column(
            split_heading(heading)[0], heading, split_heading(heading)[1], values
        )
        name = column.name
        if PROBE_OR_PRESSURE.fullmatch(words(name)) and _GAUGE_FILE.search(table.preamble):
            column = replace(column, long_name="wave gauge")
        if absent.all() and absent.size and (not name or name in _PROVENANCE):
            continue
        values[absent] = np.nan
        unique = name if name and heading[0] != "[" else f"column_{len(columns)}"
        while unique in columns:
            unique += f"_{len(columns)}"
        columns[unique] = replace(column, name=unique, heading=column.heading if unique == name else unique)
    if not columns:
        texts = _text_columns(table, unmeasured)
        way = f"if that is the measurement, give {option('time_column', 'none')} and {option('sample_rate')}"
        cause = f"text stands in place of numbers in {listing(texts)}" if texts else way
        raise WaveError(f"{path} has no column of numbers beside its time or row counter; {cause}")
    return list(columns.values())


def _text_columns(table: Table, used: set[int]) -> list[str]:
    places = [place for place, column in enumerate(table.columns) if column is None and place not in used]
    return [table.headings[place] or f"the file's column {place}" for place in places]
