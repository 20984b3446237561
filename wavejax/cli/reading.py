"""The RECORD argument and the options that say how to read it, for every command that takes one."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from jaxtyping import Float
from typer import Argument, Option

from wavejax import library
from wavejax.cli.destinations import check_destinations
from wavejax.cli.faults import Series, described
from wavejax.cli.options import Output, Plot
from wavejax.cli.results import Results, run_on_files
from wavejax.cli.sensors import refuse_clashes, worded_for
from wavejax.core.wording import option


class DateOrder(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")
]
Encoding = Annotated[str | None, Option(help="The text encoding, such as cp1251, if it is misjudged.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook: its name, or its number from 0.")]

MeterLevel = Annotated[
    float | None,
    Option(
        help="The level in m (negative) of the record's u and v; by default their headings', or --sensor-z."
    ),
]

_Records = Annotated[
    list[Path],
    Argument(
        metavar="RECORD...",
        help="One file or several: text, Excel, .npy, .mat, NetCDF, .rsk, .tdms or .outb.",
    ),
]
_OneColumn = Annotated[
    str | None, Option(help="The column to use: its name, or its number from 0, not counting time.")
]
_Columns = Annotated[
    list[str] | None,
    Option(
        help="A column to use: its name, or its number from 0, not counting time. Repeat it for each sensor."
    ),
]


@dataclass(frozen=True, eq=False)
class Reading:
    """What a command works on: one series of one file, or one for each of several gauges."""

    path: Path
    names: tuple[str, ...]
    quantity: str
    """`elevation` or `pressure`; with --sensors, the first sensor's."""
    time: library.Samples
    """In seconds, on the record's clock, which jumps between bursts."""
    gauges: Float[np.ndarray, "gauges samples"]
    """In m or Pa. Missing values are NaN; spikes and the mean level are left in."""
    start: np.datetime64 | None
    """The moment at which `time` is zero, if the file tells it."""
    facts: dict[str, str]
    """For `print_facts`: the column, unit and rate used, and the gaps and spikes found."""
    inputs: dict[str, object]
    """For `write_table`: the file and how it was read."""
    observations: list[library.Observation] | None = None
    """With --sensors, one for each row of its table."""
    search: library.Search | None = None
    """Otherwise, finds the record's other channels that tell direction."""
    named: tuple[library.Column, ...] = ()
    """The columns that --column names, as the file has them."""

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @property
    def values(self) -> np.ndarray:
        """The one series, or a row for each gauge if there are several."""
        return self.gauges[0] if len(self.gauges) == 1 else self.gauges


Command = Callable[..., Results]


def reads_record(
    pressure_option: str | None = None, gauge_count: Callable[[Mapping[str, Any]], int | None] | None = None
) -> Callable[[Command], Callable[..., None]]:
    """Make a command of a function that takes one `Reading`, prints its summary and returns its `Results`.

        @reads_record()
        def command(reading: Reading, depth: Depth) -> Results: ...

    The command gains RECORD, which may be several files, the reader's options, --output and --plot.
    If it has a parameter `sensors`, the table that it names takes the place of --column and its kin.

    Args:
        pressure_option: The parameter that places a pressure sensor. When that is given the series is a
            pressure; otherwise it is an elevation.
        gauge_count: For a command that can use several gauges: how many its options call for, or None if
            they leave that to --column.
    """

    def decorate(command: Command) -> Callable[..., None]:
        own = dict(list(inspect.signature(command, eval_str=True).parameters.items())[1:])
        options = [
            p for p in inspect.signature(_read, eval_str=True).parameters.values() if p.kind == p.KEYWORD_ONLY
        ]

        def extended(record: list[Path], column: str | list[str] | None, **given: Any) -> None:
            how = {parameter.name: given.pop(parameter.name) for parameter in options}
            keys = [column] if isinstance(column, str) else column or []
            count = gauge_count(given) if gauge_count else 1
            arguments = {name: given[name] for name in own}

            def handle(path: Path) -> Results:
                reading = _read(path, keys, count, pressure_option, given, **how)
                try:
                    results = command(reading, **arguments)
                except library.WaveError as error:
                    # The summary, which names the column, has not been printed.
                    if keys or reading.facts["column"] == reading.name:
                        raise
                    raise library.WaveError(
                        f"{error}. The column was {reading.facts['column']}", error.status
                    ) from error
                return replace(results, inputs=reading.inputs | dict(results.inputs))

            if table := given.get("sensors"):
                check_destinations(given["output"], library.TABLE_SUFFIXES, given["plot"], table)
            run_on_files(record, handle, given["output"], given["plot"])

        def added(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
            return inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default
            )

        parameters = [
            added("record", _Records, inspect.Parameter.empty),
            *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own.values()),
            added("output", Output),
            added("plot", Plot),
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
    select: Annotated[
        str | None, Option(metavar="NAME", help="The sensor to read, where rows are of several; or all.")
    ] = None,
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
        "select": select,
        "start": start,
        "end": end,
    }
    weight = given.get("density", 1025.0) * given.get("gravity", 9.81)
    if given.get("sensors"):
        clashes = {"column": keys, "units": units, "scale": scale != 1, "distance": distance}
        refuse_clashes(
            clashes | {"positions": given.get("positions"), "sensor_z": given.get("sensor_z") is not None}
        )
        return _read_sensors(record, layout, given["sensors"], given["depth"], weight)

    sensor_z = given[pressure_option] if pressure_option else None
    wanted = "elevation" if sensor_z is None else "pressure"
    whole = library.load_record(record, **layout, wanted=wanted, names=",".join(keys).split(","))
    keys = [
        part.strip() for key in keys for part in ([key] if key in whole or count == 1 else key.split(","))
    ]
    if keys and count not in (None, len(keys)):
        raise library.WaveError(
            f"there are {count} positions, but --column names {len(keys)}; give one for each gauge"
        )
    named = tuple(whole.column(key) for key in keys)
    if len(set(named)) < len(named):
        raise library.WaveError("--column names one column twice; give a different one for each gauge")
    if named:
        # A command that takes a current meter takes a buoy's displacements too, and finds both by `search`.
        takes_vectors = "meter_z" in given and count is None
        main = [each for each in named if not (takes_vectors and library.is_sideways_or_velocity(each))]
        choice = library.Choice(main or list(named), [])
    else:
        factor = partial(library.si_factor, units=units, scale=scale)
        choice = library.choose_columns(
            library.at_level(whole.columns, sensor_z), whole.time, wanted, count or 1, factor
        )
    columns = [library.calibrate(raw, units, scale, distance) for raw in choice.columns]
    way = f"give {option(pressure_option)}" if pressure_option else "use wavejax kinematics --sensor-z"
    _check(whole, columns, sensor_z, given.get("depth"), weight, way)
    if choice.doubt:
        library.doubt(choice.doubt)

    kind = "length" if wanted == "elevation" else wanted
    series = [Series(raw, column, kind, scale) for raw, column in zip(choice.columns, columns, strict=True)]
    facts, inputs = described(record, whole, series, weight, layout, {"scale": scale, "distance": distance})
    if others := [column.name for column in choice.others]:
        facts["column"] += f" (--column chooses from {library.listing(others)})"
    names, gauges = tuple(c.name for c in columns), np.stack([c.values for c in columns])
    search = library.Search(
        whole.columns, whole.time, choice.columns[0], sensor_z, None, (units, scale, distance)
    )
    return Reading(record, names, wanted, whole.time, gauges, whole.start, facts, inputs, None, search, named)


def _read_sensors(record: Path, layout: dict[str, Any], table: Path, depth: float, weight: float) -> Reading:
    sensors = library.read_sensors(table, float(library.checked("depth", depth)))
    whole = library.load_record(record, **layout, names=[sensor.column for sensor in sensors])
    series: list[Series] = []
    observations = []
    for sensor in sensors:
        with worded_for(sensor):
            raw = whole.column(sensor.column)
            if any(raw is each.raw for each in series):
                raise library.WaveError(f"{raw.name} is named twice; give each sensor its own column")
            column = library.calibrate(raw, sensor.units, sensor.scale, False)
            if sensor.kind == "velocity":
                library.check_velocity(column)
            else:
                _check(
                    whole, [column], sensor.settings.get("z"), depth, weight, "give pressure as its quantity"
                )
            series.append(Series(raw, column, sensor.kind, sensor.scale))
            observations.append(sensor.observation(whole.time, column))
    names = tuple(each.column.name for each in series)
    settings = []
    for name, sensor, seen in zip(names, sensors, observations, strict=True):
        stated = sensor.settings | {"noise": seen.noise, "scale": sensor.scale}
        said = [f"{key}={value}" for key, value in stated.items() if value is not None]
        settings.append(" ".join([name, sensor.quantity, *said]))
    facts, inputs = described(record, whole, series, weight, layout, {"sensors": ", ".join(settings)})
    facts["unit"] = facts["unit"].replace("--units sets it", f"units in {table.name} sets it")
    values = np.stack([each.column.values for each in series])
    return Reading(
        record, names, sensors[0].quantity, whole.time, values, whole.start, facts, inputs, observations
    )


def _check(
    whole: library.Record,
    columns: list[library.Column],
    sensor_z: float | None,
    depth: float | None,
    weight: float,
    way: str,
) -> None:
    """Check elevations or, at `sensor_z`, pressures. `way` tells the user how to use a pressure."""
    # Neither dates nor a rate that was given leave a unit of time in doubt.
    is_sure = whole.start is not None or whole.clock == "as given"
    for column in columns:
        library.check_quantity(column, whole.columns, "elevation" if sensor_z is None else "pressure", way)
        if sensor_z is not None and weight > 0:  # otherwise the command refuses the density
            library.check_pressure(column, sensor_z, weight)
            name, unit = f"the head of {column.name}", column.unit.text or "Pa"
            library.check_sea(whole.time, column.values / weight, None, name, unit, is_sure)
    if sensor_z is None:
        library.check_surfaces(columns, depth, whole.time, is_sure)
