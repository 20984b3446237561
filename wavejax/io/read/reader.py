"""Reading a measured record from a file."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.core.types import PathLike, Samples
from wavejax.core.wording import option
from wavejax.io.read.arrays import read_npy
from wavejax.io.read.clock import find_clock, reconcile
from wavejax.io.read.columns import read_columns
from wavejax.io.read.formats import file_format
from wavejax.io.read.matlab import read_matlab
from wavejax.io.read.netcdf import read_netcdf
from wavejax.io.read.table import FILL_VALUES, LARGEST_READING, Table
from wavejax.io.read.text.numbers import is_number, to_number
from wavejax.io.read.text.timestamps import DAY, Elapsed, date_order, parse_moment, stamp_kind
from wavejax.io.read.variables import Request
from wavejax.records.columns import Column, calibrate, doubt, is_signal, listing, unconverted
from wavejax.records.meaning import FLAG, meaning
from wavejax.records.names import split_heading, words
from wavejax.records.record import Key, Record
from wavejax.records.samples import check_time
from wavejax.records.units import Unit, parse_unit

Setting = TypeVar("Setting")
Marker = float | str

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
) -> Record:
    """Read a record from delimited text, .xlsx, .npy, .mat or NetCDF, and convert it to SI units.

    The encoding, delimiter, decimal mark, header, units and time column are found from the file.
    Where it is ambiguous, the error names the option that settles it.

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
    bounds = partial(_bounds, start, end, day_first)
    if kind in ("netcdf", "matlab"):
        request = Request(wanted, names, time_column, time_units, sample_rate, bounds)
        table = read_netcdf(path, request) if kind == "netcdf" else read_matlab(path, request)
    elif kind == "npy":
        table = read_npy(path)
    else:
        table = read_columns(path, decimal, encoding, sheet, markers)
    for fault in table.faults:
        doubt(f"{path}: {fault}")

    clock = find_clock(table, time_column, time_units, day_first)
    columns = _measurements(path, table, clock.unmeasured, markers)
    if clock.elapsed:
        rows, time, notes = _timed_rows(path, table, clock.elapsed, columns, sample_rate)
        source, origin = f"from {clock.name}", clock.elapsed.start
    else:
        rows, time, notes = _counted_rows(path, table, clock.counters, columns, sample_rate)
        source, origin = "as given", None
    texts = [name for name in _text_columns(table) if name not in _PROVENANCE]
    notes += [f"left out, as text: {listing(texts)}"] * bool(texts)
    if not any(table.headings) and (counters := [str(place) for place in clock.counters]):
        notes.append(f"left out, as counting the rows: the file's column {listing(counters)}")
    flags = [c.name for c in columns if FLAG.search(words(c.name)) and len(np.unique(c.values)) > 1]
    if flags and not table.faults:
        notes.append(f"no value was dropped for the flags in {listing(flags)}")
    span = _span(time, origin, *bounds(origin, time[-1]))
    kept = tuple(replace(column, values=column.values[rows][span]) for column in columns)
    return Record(time[span], kept, source, origin, tuple(filter(None, [*table.notes, *notes])))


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
        if absent.all() and absent.size and (not name or name in _PROVENANCE):
            continue
        values[absent] = np.nan
        unique = name if name and heading[0] != "[" else f"column_{len(columns)}"
        while unique in columns:
            unique += f"_{len(columns)}"
        columns[unique] = replace(column, name=unique, heading=heading if unique == name else unique)
    if not columns:
        texts = _text_columns(table)
        way = f"if that is the measurement, give {option('time_column', 'none')} and {option('sample_rate')}"
        cause = f"text stands in place of numbers in {listing(texts)}" if texts else way
        raise WaveError(f"{path} has no column of numbers beside its time or row counter; {cause}")
    return list(columns.values())


def _text_columns(table: Table) -> list[str]:
    places = [place for place, column in enumerate(table.columns) if column is None]
    return [table.headings[place] or f"the file's column {place}" for place in places]


def _place(table: Table, row: int) -> str:
    return f"sample {row}" if table.lines is None else f"line {table.lines[row]}"


def _filled(columns: list[Column]) -> np.ndarray:
    filled = np.zeros(len(columns[0].values), bool)
    for column in columns:
        filled |= np.isfinite(column.values)
    return filled


def _check_length(path: Path, count: int) -> None:
    if count < 2:
        raise WaveError(
            f"{path} has too few samples ({count}); write one sample a row", Status.TOO_FEW_SAMPLES
        )


def _timed_rows(
    path: Path, table: Table, elapsed: Elapsed, columns: list[Column], sample_rate: float | None
) -> tuple[Any, Samples, list[str]]:
    time, notes = elapsed.seconds, [elapsed.note]
    timed = np.abs(time) < FILL_VALUES
    if time[:3].tolist() == [-1, -2, -3] and time[3:4] >= 0:
        timed[:3] = False  # waves2Foam puts the positions of its gauges here
    elif (lost := np.flatnonzero(~timed & _filled(columns))).size:
        more = f", as were {len(lost) - 1:,} more" * (len(lost) > 1)
        doubt(f"{path}: {_place(table, lost[0])} has no readable time and was left out{more}")
    rows = slice(None) if timed.all() else timed
    time = time[rows]
    _check_length(path, len(time))
    if sample_rate is not None:
        stamped, time = time, reconcile(time, sample_rate)
        notes.append("the file's time is too coarse, so samples were spaced evenly" * (time is not stamped))
    check_time(
        time,
        lambda i: f"{_place(table, np.flatnonzero(timed)[i])} of {path}",
        f"drop the repeats or, if the clock is coarser than the sampling, give {option('sample_rate')}",
    )
    return rows, time, notes


def _counted_rows(
    path: Path, table: Table, counters: list[int], columns: list[Column], sample_rate: float | None
) -> tuple[Any, Samples, list[str]]:
    filled = np.flatnonzero(_filled(columns))
    _check_length(path, len(filled))
    if sample_rate is None:
        way = (
            f", or {option('time_column', counters[0])} if that column counts seconds"
            if counters
            else f", or name one with {option('time_column')}"
        )
        raise WaveError(f"{path} has no column of time; give {option('sample_rate')}{way}")
    # Empty rows at the end are padding; those within are samples, and keep the clock right.
    rows = slice(0, filled[-1] + 1)
    for place in counters:
        steps = np.diff(np.asarray(table.columns[place])[rows])
        if np.median(steps) == 1 and (steps >= 1).all():
            return rows, np.r_[0, np.cumsum(steps)] / sample_rate, []  # a skipped number is a gap
    notes = []
    if table.lines is not None and (skips := np.diff(table.lines[rows])).min() < skips.max():
        after = table.lines[np.argmax(skips > skips.min())]
        notes.append(f"blank or comment lines, the first after line {after}, were not counted as samples")
    return rows, np.arange(rows.stop) / sample_rate, notes


def _bounds(
    start: Any, end: Any, day_first: bool | None, origin: np.datetime64 | None, last: float
) -> tuple[float, float]:
    """`start` and `end` in seconds, on a clock that runs from `origin` up to `last`."""

    def seconds(bound: Any, default: float) -> float:
        if bound is None:
            return default
        text = str(bound).strip()
        if is_number(text) and not stamp_kind(text):
            return to_number(text, None, Unit("s", "time", 1.0))
        if origin is None or not stamp_kind(text):
            raise WaveError(
                f"cannot place {text!r} on the record's clock; give {option('start')} and {option('end')} "
                "in seconds" + (" or as dates" if origin is not None else ", as it has no sure dates")
            )
        is_clock = stamp_kind(text) == "clock"
        moment = parse_moment(f"{origin.astype('datetime64[D]')} {text}" if is_clock else text, day_first)
        if moment is None:
            raise WaveError(
                f"{text} could have the day or the month first; give {date_order()}, or write 2024-01-31"
            )
        since = float((moment - origin) / np.timedelta64(1, "s"))
        return since + DAY * (is_clock and since < 0 and since + DAY <= last)

    return seconds(start, -math.inf), seconds(end, math.inf)


def _span(time: Samples, origin: np.datetime64 | None, first: float, last: float) -> slice:
    span = slice(np.searchsorted(time, first - 1e-9), np.searchsorted(time, last + 1e-9, side="right"))
    if span.stop - span.start < 2:
        raise WaveError(
            f"{option('start')} and {option('end')} leave too few samples of a record that runs "
            f"from {time[0]:.12g} to {time[-1]:.12g} s" + f", counted from {origin}" * (origin is not None),
            Status.TOO_FEW_SAMPLES,
        )
    return span
