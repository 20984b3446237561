"""The RECORD argument and the options that say how to read it, for every command that takes one."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from jaxtyping import Float
from typer import Argument, Option

from wavejax.cli.faults import fault_facts
from wavejax.cli.options import Output, Plot
from wavejax.cli.results import Results, run_on_files
from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.io.read.reader import load_record
from wavejax.records.channels import calibrate, choose_columns, role
from wavejax.records.record import Column, listing
from wavejax.records.units import SI


class DateOrder(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")
]
Encoding = Annotated[str | None, Option(help="The text encoding, such as cp1251, if it is misjudged.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook: its name, or its number from 0.")]


_Records = Annotated[
    list[Path],
    Argument(metavar="RECORD...", help="One file or several: delimited text, .xlsx, .npy, .mat or NetCDF."),
]
_OneColumn = Annotated[
    str | None, Option(help="The column to use: its name, or its number from 0, not counting time.")
]
_Columns = Annotated[
    list[str] | None,
    Option(
        help="A column to use: its name, or its number from 0, not counting time. Repeat it for each gauge."
    ),
]


@dataclass(frozen=True, eq=False)
class Reading:
    """What a command works on: one series of one file, or one for each of several gauges."""

    path: Path
    names: tuple[str, ...]
    quantity: str
    """`elevation` or `pressure`."""
    time: Samples
    """In seconds, on the record's clock, which jumps between bursts."""
    gauges: Float[np.ndarray, "gauges samples"]
    """In m or Pa. Missing values are NaN; spikes and the mean level are left in."""
    start: np.datetime64 | None
    """The moment at which `time` is zero, if the file tells it."""
    facts: dict[str, str]
    """For `print_facts`: the column, unit and rate used, and the gaps and spikes found."""
    inputs: dict[str, object]
    """For `write_table`: the file and how it was read."""

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @property
    def values(self) -> np.ndarray:
        """The one series, or a row for each gauge if there are several."""
        return self.gauges[0] if len(self.gauges) == 1 else self.gauges


Command = Callable[..., Results | None]


def reads_record(
    pressure_option: str | None = None, gauge_count: Callable[[Mapping[str, Any]], int | None] | None = None
) -> Callable[[Command], Callable[..., None]]:
    """Make a command of a function that takes one `Reading`, prints its summary and returns its `Results`.

        @reads_record()
        def command(reading: Reading, depth: Depth) -> Results: ...

    The command gains RECORD, which may be several files, the reader's options, --output and --plot.

    Args:
        pressure_option: The parameter that places a pressure sensor. When that is given the series is a
            pressure; otherwise it is an elevation.
        gauge_count: For a command that can use several gauges: how many its options call for, or None if
            they leave that to --column.
    """

    def decorate(command: Command) -> Callable[..., None]:
        own = dict(list(inspect.signature(command, eval_str=True).parameters.items())[1:])
        options = [p for p in inspect.signature(_read).parameters.values() if p.kind == p.KEYWORD_ONLY]

        def extended(record: list[Path], column: str | list[str] | None, **given: Any) -> None:
            how = {parameter.name: given.pop(parameter.name) for parameter in options}
            keys = [column] if isinstance(column, str) else column or []
            count = gauge_count(given) if gauge_count else None
            arguments = {name: given[name] for name in own}

            def handle(path: Path) -> Results | None:
                reading = _read(path, keys, count, pressure_option, given, **how)
                results = command(reading, **arguments)
                return results and replace(results, inputs=reading.inputs | dict(results.inputs))

            run_on_files(record, handle, given["output"], given["plot"])

        def added(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
            return inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default
            )

        parameters = [
            added("record", _Records, inspect.Parameter.empty),
            *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own.values()),
            *(added(name, kind) for name, kind in (("output", Output), ("plot", Plot)) if name not in own),
            added("column", _Columns if gauge_count else _OneColumn),
            *options,
        ]
        extended.__doc__ = command.__doc__
        extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return extended

    return decorate


def _read(
    record: Path,
    keys: list[str],
    count: int | None,
    pressure_option: str | None,
    given: Mapping[str, Any],
    *,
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
    wanted = "pressure" if pressure_option and given[pressure_option] is not None else "elevation"
    pressure_flag = option(pressure_option) if pressure_option else None
    keys = [part for key in keys for part in ([key] if key in whole else key.split(","))]
    if keys and count not in (None, len(keys)):
        raise WaveError(
            f"there are {count} positions, but --column names {len(keys)}; give one for each gauge"
        )
    raws, others = (
        ([whole.column(key) for key in keys], []) if keys else choose_columns(whole, wanted, count or 1)
    )
    columns = [calibrate(raw, units, scale, distance) for raw in raws]
    for used in columns:
        _check_quantity(used, wanted, pressure_flag, scaled=scale != 1, stated=units is not None)
        if np.isnan(used.values).all():
            raise WaveError(f"every value of {used.name} is missing; choose another --column", Status.GAP)
    names = tuple(column.name for column in columns)
    faults = {
        f"{what}, {used.name}" if len(columns) > 1 else what: text
        for raw, used in zip(raws, columns, strict=True)
        for what, text in fault_facts(whole.time, used.values, raw.values).items()
    }

    unit = used.unit.text or SI["length" if wanted == "elevation" else wanted]
    said = f"{unit}, {'as given' if units else 'from the file'}"
    if not used.unit.text:
        said = f"{unit}, assumed: the file states none (--units sets it)"
    facts = {
        "record": f"{record}, {len(whole):,} samples, {whole.time[0]:.12g} to {whole.time[-1]:.12g} s",
        "column": ", ".join(names)
        + bool(others) * f" (--column chooses from {listing([c.name for c in others])})",
        "unit": said + (scale != 1) * f"; scaled by {scale:g}" + distance * "; a distance down to the water",
        "sample rate": f"{whole.sample_rate:.6g} Hz, {whole.clock}",
        **faults,
        **({"note": "; ".join(whole.notes)} if whole.notes else {}),
    }
    inputs = {"record": str(record), "column": ", ".join(names), "record_units": unit, "scale": scale}
    inputs |= {"distance": distance, **{name: value for name, value in layout.items() if value is not None}}
    inputs |= {"sample_rate": whole.sample_rate}
    inputs |= {} if whole.start is None else {"time_origin": str(whole.start)}
    gauges = np.stack([column.values for column in columns])
    return Reading(record, names, wanted, whole.time, gauges, whole.start, facts, inputs)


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
