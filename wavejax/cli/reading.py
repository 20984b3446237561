"""The RECORD argument and the options that say how to read it, for every command that takes one."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.io.read.reader import load_record
from wavejax.records.channels import calibrate, choose_column, role
from wavejax.records.quality import find_faults
from wavejax.records.record import Column, Record, listing
from wavejax.records.samples import find_gaps
from wavejax.records.spikes import find_markers
from wavejax.records.units import SI


class DateOrder(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")
]
Encoding = Annotated[str | None, Option(help="The text encoding, such as cp1251, if it is misjudged.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook: its name, or its number from 0.")]


@dataclass(frozen=True, eq=False)
class Reading:
    """The one series that a command works on."""

    path: Path
    name: str
    quantity: str
    """`elevation` or `pressure`."""
    time: Samples
    """In seconds, on the record's clock."""
    values: Samples
    """In m or Pa. Missing values are NaN; spikes and the mean level are left in."""
    facts: dict[str, str]
    """For `print_facts`: the column, unit and rate used, and the gaps and spikes found."""
    inputs: dict[str, object]
    """For `write_table`: the file and how it was read."""


def reads_record(pressure_option: str | None = None) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command RECORD and the reader's options in place of its first parameter, a `Reading`.

        @reads_record()
        def command(reading: Reading, depth: Depth) -> None: ...

    A command that can use a pressure names, as `pressure_option`, its parameter that places the
    sensor. When that is given the series is a pressure; otherwise it is an elevation.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
        record, *options = list(inspect.signature(_read).parameters.values())[2:]
        flag = f"--{pressure_option.replace('_', '-')}" if pressure_option else None

        def extended(**given: Any) -> None:
            wanted = "pressure" if pressure_option and given[pressure_option] is not None else "elevation"
            how = {parameter.name: given.pop(parameter.name) for parameter in (record, *options)}
            command(_read(wanted, flag, **how), **given)

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (record, *own, *options)]
        extended.__doc__ = command.__doc__
        extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return extended

    return decorate


def _read(
    wanted: str,
    pressure_flag: str | None,
    record: Annotated[Path, Argument(metavar="RECORD", help="Delimited text, .xlsx, .npy or NetCDF.")],
    column: Annotated[
        str | None, Option(help="The column to use: its name, or its number from 0, not counting time.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Use the record from here: s, or a date.")
    ] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="Use the record up to here.")] = None,
    units: Annotated[str | None, Option(help="The column's unit: m, cm, mm, ft, Pa, kPa, dbar, …")] = None,
    scale: Annotated[float, Option(help="Multiply the column by this, as to calibrate volts.")] = 1.0,
    distance: Annotated[
        bool, Option("--distance", help="The sensor measures the distance down to the water.")
    ] = False,
    missing: Annotated[
        list[str] | None, Option(metavar="MARK", help="What stands for a missing value, such as -999.")
    ] = None,
    sample_rate: Annotated[float | None, Option(help="Samples a second, for a file without time.")] = None,
    time_column: Annotated[
        str | None, Option(help="The column of time: its name, its number in the file from 0, or none.")
    ] = None,
    time_units: Annotated[str | None, Option(help="The unit of time: s, ms, min, h or days.")] = None,
    date_order: Annotated[DateOrder | None, Option(help="How to read a date like 01/02/2024.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> Reading:
    layout: dict[str, Any] = {
        "sample_rate": sample_rate,
        "time_column": time_column,
        "time_units": time_units,
        "missing": missing or None,
        "day_first": None if date_order is None else date_order == DateOrder.day_first,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "start": start,
        "end": end,
    }
    whole = load_record(record, **layout)
    raw, others = choose_column(whole, wanted) if column is None else (whole.column(column), [])
    used = calibrate(raw, units, scale, distance)
    _check_quantity(used, wanted, pressure_flag, scaled=scale != 1, stated=units is not None)
    if np.isnan(used.values).all():
        raise WaveError(f"every value of {used.name} is missing; choose another --column", Status.GAP)

    unit = used.unit.text or SI["length" if wanted == "elevation" else wanted]
    said = f"{unit}, {'as given' if units else 'from the file'}"
    if not used.unit.text:
        said = f"{unit}, assumed: the file states none (--units sets it)"
    facts = {
        "record": f"{record}, {len(whole):,} samples, {whole.time[0]:.12g} to {whole.time[-1]:.12g} s",
        "column": used.name + bool(others) * f" (--column chooses from {listing([c.name for c in others])})",
        "unit": said + (scale != 1) * f"; scaled by {scale:g}" + distance * "; a distance down to the water",
        "sample rate": f"{whole.sample_rate:.6g} Hz, {whole.clock}",
        **_faults(whole, raw),
        **({"note": "; ".join(whole.notes)} if whole.notes else {}),
    }
    inputs = {"record": str(record), "column": used.name, "record_units": unit, "scale": scale}
    inputs |= {"distance": distance, **{name: value for name, value in layout.items() if value is not None}}
    inputs |= {"sample_rate": whole.sample_rate}
    inputs |= {} if whole.start is None else {"time_origin": str(whole.start)}
    return Reading(record, used.name, wanted, whole.time, used.values, facts, inputs)


def _check_quantity(
    column: Column, wanted: str, pressure_flag: str | None, scaled: bool, stated: bool
) -> None:
    name, (unit, quantity, _) = column.name, column.unit
    if quantity == "other" and not scaled:
        raise WaveError(f"{name} is in {unit}; give the --scale that turns it into metres or pascals")
    if wanted == "pressure" and quantity == "length":
        raise WaveError(
            f"{name} is in {unit}, but {pressure_flag} is for a pressure; leave that out, choose another "
            "--column, or give --units mH2O for a head of water"
        )
    if wanted == "elevation" and role(column) == "pressure" and (quantity == "pressure" or not stated):
        way = f"give {pressure_flag}" if pressure_flag else "use wavejax kinematics"
        raise WaveError(
            f"{name} is a pressure, not an elevation; {way}, or choose another --column"
            + (quantity != "pressure") * " (if it is an elevation, give its --units)"
        )
    if quantity in ("velocity", "acceleration", "time"):
        raise WaveError(f"{name} is a {quantity} in {unit}, not the {wanted}; choose another --column")


def _faults(record: Record, column: Column) -> dict[str, str]:
    gaps = find_gaps(record.time, column.values)
    is_spike, is_stuck = find_faults(record.time, column.values)
    spikes = record.time[is_spike]
    facts = {"gaps": "none", "spikes": "none"}
    if len(gaps):
        spans = [f"{before:.10g} to {after:.10g} s" for before, after in gaps[:3]]
        facts["gaps"] = f"{len(gaps):,}, {np.diff(gaps).sum():.6g} s in all: {', '.join(spans)}"
        facts["gaps"] += ", …" * (len(gaps) > 3)
    if len(stuck := record.time[is_stuck]):
        facts["stuck"] = f"{len(stuck):,} samples do not follow the water, the first at {stuck[0]:.10g} s"
    if len(spikes):
        times = ", ".join(f"{time:.10g}" for time in spikes[:5]) + ", …" * (len(spikes) > 5)
        facts["spikes"] = f"{len(spikes):,} sample{'s' * (len(spikes) > 1)}, at {times} s"
        for marker in find_markers(column.values)[:1]:
            facts["spikes"] += f"; if {marker:g} stands for no reading, give --missing {marker:g}"
    return facts
