"""`wavejax kinematics`: the flow under a whole irregular record."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli import flow
from wavejax.cli.bed import Bed, kinematics_over, takes_bed
from wavejax.cli.crests import CrestTable
from wavejax.cli.kinematics_bursts import chosen_bursts, report_burst_crests, report_burst_flows
from wavejax.cli.kinematics_fit import Request, direction_inputs, is_spread
from wavejax.cli.lists import ListCommand, count_positions, parse_burst, parse_positions
from wavejax.cli.options import Density, Depth, Gravity
from wavejax.cli.printing import print_facts
from wavejax.cli.reading import MeterLevel, Reading, reads_record
from wavejax.cli.results import Results

Command = ListCommand

_UNITS = dict.fromkeys(("depth", "sensor_z", "meter_z", "x", "y", "positions"), "m")
_UNITS |= {"density": "kg/m³", "gravity": "m/s²", "current": "m/s", "band_low": "Hz", "band_top": "Hz"}
_UNITS |= {"direction": "degree", "spreading": "degree"}
_WIDEST_SPREADING = 81.0
"""In degrees: that of waves which come equally from all directions."""


class Order(StrEnum):
    linear = "1"
    second = "2"
    full = "full"


class Stretching(StrEnum):
    wheeler = "wheeler"


@takes_bed
@reads_record(pressure_option="sensor_z", gauge_count=count_positions)
@flow.takes_structure
def command(
    reading: Reading,
    depth: Depth,
    z: flow.Levels = None,
    bed: Bed = None,
    sensor_z: Annotated[
        float | None, Option(help="The record is a pressure, measured at this level in m (negative).")
    ] = None,
    meter_z: MeterLevel = None,
    sensors: Annotated[
        Path | None,
        Option(
            metavar="TABLE",
            help="Fit several sensors of any kinds. The table has a row for each column that is to be "
            "used, under the headings column, quantity (elevation, pressure, u, v or w), x, y and z; "
            "a velocity's z may be surface.",
        ),
    ] = None,
    x: Annotated[
        float | None,
        Option(help="Where the flow is wanted, in m: down-wave of the gauge, or on the sensors' axes."),
    ] = None,
    y: Annotated[
        float | None,
        Option(
            help="In a spread sea, the y in m at which the flow is wanted; by default the first sensor's."
        ),
    ] = None,
    spreading: Annotated[
        float | None,
        Option(
            metavar="DEGREES",
            help="The sea's directional spread (Kuik's). By default it is estimated if the record has a "
            "buoy's displacements, u and v, or gauges whose headings give x and y; otherwise the sea is "
            "long-crested.",
        ),
    ] = None,
    direction: Annotated[
        float | None,
        Option(
            metavar="DEGREES",
            help="Where a spread sea's waves go, from +x towards +y. By default it is estimated, or else 0.",
        ),
    ] = None,
    long_crested: Annotated[
        bool,
        Option(
            "--long-crested", help="Fit a long-crested sea, and leave out the channels that tell direction."
        ),
    ] = False,
    positions: Annotated[
        list[str] | None,
        Option(
            metavar="X...",
            help="The places of several gauges in m, in the order of their columns, as in --positions 0 0.2 "
            "0.55. The flow is given at the first unless --x says otherwise.",
        ),
    ] = None,
    reflections: Annotated[
        bool, Option("--reflections", help="Fit a reflected train too; this takes two gauges or more.")
    ] = False,
    current: Annotated[
        float | None,
        Option(
            help="A uniform current in m/s, positive with the waves; by default the mean of any u, or none."
        ),
    ] = None,
    order: Annotated[
        Order | None, Option(help="2 for second-order theory (default), 1 for linear, or fully nonlinear.")
    ] = None,
    highest: Annotated[
        int | None,
        Option(metavar="N", help="Fit the fully nonlinear sea at only the N highest crests, and list them."),
    ] = None,
    span: Annotated[
        tuple[float, float] | None,
        Option(metavar="FIRST LAST", help="The times in s for which the flow is wanted; by default all."),
    ] = None,
    burst: Annotated[
        str,
        Option(
            metavar="SECONDS",
            help="Fit each so many s apart, at its own depth; auto follows the record's bursts; or none.",
        ),
    ] = "auto",
    extremes: Annotated[
        bool, Option("--extremes", help="For a record in bursts, make --output a row of extremes for each.")
    ] = False,
    stretching: Annotated[Stretching | None, Option(help="Stretch linear theory to the surface.")] = None,
    band: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW TOP", help="The band of free waves in Hz; by default from the spectrum."),
    ] = None,
    output_rate: Annotated[
        float | None, Option(help="Results a second; by default one for each sample.")
    ] = None,
    keep_spikes: Annotated[bool, Option("--keep-spikes", help="Fit spiked and stuck samples too.")] = False,
    density: Density = 1025.0,
    gravity: Gravity = 9.81,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
    *,
    structure: flow.Structure,
) -> Results:
    """Velocity, acceleration and pressure under the record of a gauge, a buoy, a PUV or an array."""
    levels, gauges = flow.parse_levels(z, depth), parse_positions(positions) if positions else None
    angles = _angles(spreading, direction, long_crested)
    setting: dict[str, Any] = {"depth": depth, "remove_spikes": not keep_spikes}
    setting |= {"density": density, "gravity": gravity}
    lower_order = {"--order 1 or 2": order not in (None, Order.full), "--stretching": stretching}
    if bed is not None:
        level: dict[str, Any] = {"--current": current, "--reflections": reflections, "--band": band}
        level |= lower_order | {"--highest": highest is not None, "--burst": burst not in ("auto", "none")}
        level |= {"--spreading": spreading, "--direction": direction, "--y": y, "--meter-z": meter_z}
        first = reading.observations[0].x if reading.observations else gauges[0] if gauges else 0.0
        asked: dict[str, Any] = {"x": first if x is None else x, "z": z, "span": span, "sensor_z": sensor_z}
        asked |= {"output_rate": output_rate, "progress": progress}
        asked |= {name: value for name, value in setting.items() if name != "depth"}
        return kinematics_over(bed, reading, structure, positions=gauges, others=level, **asked)

    is_in_line = angles.get("spreading") == 0 or bool(gauges) or reflections
    instrument, unused = (None, "") if is_in_line else _instrument(reading, meter_z)
    observations = instrument.observations if instrument else reading.observations
    if observations and angles.get("spreading") == 0:
        observations = [each for each in observations if each.quantity != "v"] or observations
    if meter_z is not None and not (instrument and instrument.observations[-1].z == meter_z):
        raise library.WaveError(
            "--meter-z is the level of the record's u and v, but no such pair is being used"
        )
    tells = observations and library.tells_direction(library.Sensors.of(observations))
    if not angles.get("spreading", tells):
        _refuse({"--direction": direction, "--y": y}, "{} is for a spread sea; give its --spreading too")
    setting |= {"current": current} if current or (observations and current is not None) else {}
    setting |= ({"reflections": True} if reflections else {}) | (
        angles if tells or angles.get("spreading") else {}
    )
    measured = {"time": reading.time, reading.quantity: reading.values, "x": gauges, "sensor_z": sensor_z}
    at = (
        [float(each) for each in observations[0].place]
        if observations
        else [gauges[0] if gauges else 0.0, 0.0]
    )
    chosen = order or (Order.linear if stretching else Order.second)
    method: dict[str, Any] = {"order": chosen.value if chosen == Order.full else int(chosen)}
    request = Request(
        time=reading.time,
        measured={"time": observations} if observations else measured,
        setting=setting | {"band": band},
        method=method | ({"stretching": stretching.value} if stretching else {}),
        x=at[0] if x is None else x,
        y=at[1] if y is None else y,
        levels=levels,
        span=span,
        output_rate=output_rate,
        convective=bool(structure.convective),
        progress=progress,
        instrument=instrument,
        unused=unused or "as asked" * (angles.get("spreading") == 0),
    )

    has_structure = structure != flow.Structure(structure.convective)
    if highest is not None:
        others = lower_order | {"--x": request.x != at[0], "--y": request.y != at[1]}
        _refuse(
            others
            | {"--output-rate": output_rate, "a structure's flags": has_structure, "--extremes": extremes},
            "--highest lists the crests at the gauge by every method, so {} cannot go with it; "
            "for the flow around one crest use --order full --span FIRST LAST",
        )
    if has_structure:
        _refuse(
            {"--burst": burst not in ("auto", "none"), "--extremes": extremes},
            "a structure takes one sea, so {} cannot go with it; --start and --end choose a burst",
        )
    bursts = [] if has_structure else chosen_bursts(request, parse_burst(burst))
    _refuse(
        {"--extremes": extremes and not bursts}, "{} gives a row a burst, and this record is one; see --burst"
    )
    results = _report(request, reading, bursts, highest, extremes, structure)

    inputs = setting | {"sensor_z": sensor_z, "meter_z": meter_z, "x": request.x, "y": y, "positions": gauges}
    inputs |= {"convective": request.convective, "spreading": spreading, "direction": direction}
    inputs |= {"column": ", ".join(instrument.names)} if instrument else {}
    inputs = {name: value for name, value in inputs.items() if value is not None} | dict(results.inputs)
    units = {name: unit for name, unit in _UNITS.items() if name in inputs or name == "sensor_z"}
    return replace(results, inputs=inputs, units=units | dict(results.units))


def _refuse(flags: dict[str, Any], message: str) -> None:
    """Raise if any of the flags was given; the `message` has a place for its name."""
    if clash := next((flag for flag, value in flags.items() if value), None):
        raise library.WaveError(message.format(clash))


def _angles(spreading: float | None, direction: float | None, long_crested: bool) -> dict[str, float]:
    """Those keywords of `fit_sea` that were given, in radians."""
    if long_crested:
        _refuse({"--spreading": spreading, "--direction": direction}, "{} cannot go with --long-crested")
        return {"spreading": 0.0}
    if spreading is not None and not 0 <= spreading <= _WIDEST_SPREADING:
        raise library.WaveError(
            f"--spreading must be from 0 to {_WIDEST_SPREADING:g} degrees, not {spreading:g}"
        )
    if spreading is not None and 0 < spreading < 1:
        library.doubt(f"--spreading is in degrees, and {spreading:g} is almost long-crested")
    if direction is not None:
        library.checked("direction", direction)
    given = {"spreading": spreading, "direction": direction}
    return {name: float(np.radians(value)) for name, value in given.items() if value is not None}


def _instrument(reading: Reading, meter_z: float | None) -> tuple[library.Instrument | None, str]:
    """The record's sensors that tell direction; or, if it has some that cannot be used, how to use them."""
    if reading.search is None:
        return None, ""
    search = reading.search._replace(meter_z=meter_z)
    if len(reading.named) > 1:
        search = search._replace(columns=[each for each in search.columns if each in reading.named])
    elif reading.named and meter_z is None:
        try:
            found = search.instrument()
        except library.WaveError:
            found = None
        return None, f"without --column, its direction would come from {found.description}" if found else ""
    try:
        found = search.instrument()
    except library.WaveError as error:
        raise library.WaveError(
            f"{error}; or --long-crested uses only {reading.name}", error.status
        ) from error
    if left := [
        each.name for each in reading.named if each.name not in (found.names if found else reading.names)
    ]:
        raise library.WaveError(
            f"--column names {library.listing(left)}, which make no buoy, array or current meter with "
            f"{search.main.name}; a table of --sensors takes any mix"
        )
    if found and found.lacks_level:
        way = f"give --meter-z, the level of {found.names[1]} and {found.names[2]}"
        _refuse({way: reading.named}, "{}")
        return None, f"to fit its direction, {way}"
    return found, ""


def _report(
    request: Request,
    reading: Reading,
    bursts: list[library.Burst],
    highest: int | None,
    extremes: bool,
    structure: flow.Structure,
) -> Results:
    """Fit, print the summary, and return the table with the figures that were found."""
    title = f"{reading.path.name}, {reading.name}"
    try:
        if bursts and highest is not None:
            return report_burst_crests(request, bursts, highest, reading.facts, title)
        if bursts:
            return report_burst_flows(request, bursts, extremes, reading.facts, title)
        found = request.flow() if highest is None else request.crests(highest)
    except library.WaveError as error:
        if request.instrument is None:
            raise
        used = f"The sensors were {request.instrument.description}; --long-crested uses only {reading.name}"
        raise library.WaveError(f"{error}. {used}", error.status) from error

    if isinstance(found, library.Crests):
        print_facts(reading.facts | request.sea_facts(found.seas[0]))
        (table := CrestTable.of(found, request.levels, request.levels)).show()
        inputs: dict[str, Any] = {"order": "full"} | direction_inputs(found.seas[0])
        return Results(table.columns, table.units, inputs, lambda: table.figure(request.time, title))

    series, sea = found, cast("library.SeaFit", found.field)
    print_facts(reading.facts | request.sea_facts(sea) | request.fit_facts(sea, series.elevation))
    inputs = request.method | {"band_low": float(sea.band[0]), "band_top": float(sea.band[1])}
    inputs |= (
        {"in_range": bool(sea.in_range)}
        | direction_inputs(sea)
        | ({"y": request.y} if is_spread(sea) else {})
    )

    def figure() -> Any:
        if sea.order != "full":
            return library.sea_figure(sea, series.time, request.levels, request.x, title, request.y)
        crest, near = series.time[np.nanargmax(series.elevation)], 2 * float(sea.peak_period)
        simpler = library.simpler_fits(near=(crest - near, crest + near), **request.keywords)
        fits = [cast("library.FullFit", sea)]
        return library.full_fit_figure(fits, simpler, request.time, request.x, crest, title, request.y)

    return flow.report_flow(series, structure, inputs, {}, figure)
