"""`wavejax tank`: the waves that a stroke makes, or the stroke that makes some waves."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli import flow
from wavejax.cli.bed import Bed, check_structure, observations_on, sea_facts, takes_bed
from wavejax.cli.lists import ListCommand, count_positions, parse_positions
from wavejax.cli.options import UNITS, Density, Depth, Gravity
from wavejax.cli.printing import print_facts
from wavejax.cli.reading import Reading, reads_record
from wavejax.cli.results import Results

Command = ListCommand

_UNITS = UNITS | dict.fromkeys(("hinge", "width", "x", "positions", "max_stroke"), "m") | {"max_speed": "m/s"}


def _columns_wanted(options: Mapping[str, Any]) -> int | None:
    """How many columns the record must give. Mistakes that need no record are found here too."""
    fitting = ("sensors", "stroke", "max_stroke", "max_speed")
    if options["run"] and (clash := next((name for name in fitting if options[name] is not None), None)):
        raise library.WaveError(
            f"--run takes the record as the stroke, so --{clash.replace('_', '-')} cannot go with it"
        )
    if options["run"] and not options["positions"] and options["x"] is None:
        raise library.WaveError("give --positions or --x, where the waves are wanted")
    if not (options["run"] or options["positions"] or options["sensors"]):
        raise library.WaveError(
            "give --positions, the distance from the paddle of each measured or wanted series; "
            "or --run, if the record is the paddle's stroke"
        )
    if options["stroke"] is not None:
        files = [path for name in ("bed", "sensors") if (path := options[name])] + options["context"].params[
            "record"
        ]
        if len(set(options["context"].params["record"])) > 1:
            raise library.WaveError("--stroke holds one stroke; give one record at a time")
        if options["output"] and options["output"].resolve() == options["stroke"].resolve():
            raise library.WaveError("--stroke and --output name the same file")
        library.check_destination(options["stroke"], library.STROKE_SUFFIXES, files)
        library.checked("--stroke-rate", options["stroke_rate"])
    if options["run"]:  # the reader looks for a surface, and doubts a column that is named as a stroke
        warnings.filterwarnings("ignore", ".* was taken for the elevation, but")
    return 1 if options["run"] else count_positions(options)


@takes_bed
@reads_record(gauge_count=_columns_wanted)
@flow.takes_structure
def command(
    reading: Reading,
    depth: Depth,
    length: Annotated[float, Option(help="From the paddle to the beach or the wall, in m.")],
    bed: Bed = None,
    hinge: Annotated[
        float | None, Option(help="The level of a flap's hinge in m (negative); by default a piston.")
    ] = None,
    wall: Annotated[bool, Option("--wall", help="The tank ends in a wall, not a beach.")] = False,
    width: Annotated[float | None, Option(help="The tank's width in m, which adds laminar friction.")] = None,
    run: Annotated[bool, Option("--run", help="The record is the paddle's stroke; find its waves.")] = False,
    positions: Annotated[
        list[str] | None,
        Option(
            metavar="X...",
            help="The distance from the paddle of each of the record's series, in m and in the order of "
            "their columns. With --run, where the surface is wanted.",
        ),
    ] = None,
    sensors: Annotated[
        Path | None, Option(metavar="TABLE", help="Sensors of any kinds, as for wavejax kinematics.")
    ] = None,
    max_stroke: Annotated[
        float | None, Option(help="The farthest that the paddle may go from its rest, either way, in m.")
    ] = None,
    max_speed: Annotated[float | None, Option(help="The paddle's greatest speed in m/s.")] = None,
    stroke: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the stroke as a plain table: .csv, .tsv, .txt or .dat."),
    ] = None,
    stroke_rate: Annotated[float, Option(help="The controller's rate: rows a second in that table.")] = 100.0,
    x: Annotated[float | None, Option(help="Where the flow is wanted, in m from the paddle.")] = None,
    z: flow.Levels = None,
    output_rate: Annotated[
        float | None, Option(help="Results a second; by default one for each sample.")
    ] = None,
    resolution: Annotated[
        float, Option(help="A factor on the modes and the steps; raise it if a warning asks.")
    ] = 1.0,
    keep_spikes: Annotated[bool, Option("--keep-spikes", help="Fit spiked samples too.")] = False,
    density: Density = 1025.0,
    gravity: Gravity = 9.81,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
    *,
    structure: flow.Structure,
) -> Results:
    """A wave tank: the paddle's stroke that gives measured or wanted series, or the waves of a stroke."""
    check_structure(structure, bed, sensors)
    setting: dict[str, Any] = {"hinge": hinge, "end": "wall" if wall else "beach", "width": width}
    setting |= {"gravity": gravity, "resolution": resolution}
    tank = library.Tank(depth if bed is None else library.read_bed(bed), length, **setting)
    gauges = parse_positions(positions) if positions else []
    places = gauges if x is None else [*gauges, x]
    if outside := [place for place in places if not 0 <= place <= length]:
        raise library.WaveError(
            f"x = {outside[0]:g} m is outside the tank, which runs from 0 to {length:g} m"
        )
    if x is None and (z or structure != flow.Structure()):
        raise library.WaveError("give --x, the place at which the flow is wanted")
    levels = [] if x is None else flow.parse_levels(z, float(tank.depth_at(x)))
    time = library.output_times(reading.time, output_rate, len(levels))

    limits = {"max_stroke": max_stroke, "max_speed": max_speed}
    observations = [] if run else observations_on(tank.depth, reading, gauges)
    if run:
        sea = tank.run(reading.time, reading.values)
    else:
        sea = tank.fit(
            observations, **limits, density=density, remove_spikes=not keep_spikes, progress=progress
        )
        gauges = [each.x for each in observations]
    time = time[(time >= float(sea.start) - 1e-9) & (time <= float(sea.end))]
    columns = {"time": time, "stroke": np.asarray(sea.stroke(time))}
    columns |= {f"elevation_x{place:.12g}": np.asarray(sea.elevation(place, time)) for place in gauges}

    print_facts(
        reading.facts | _tank_facts(tank, sea) | sea_facts(sea, observations) | _surface_facts(columns)
    )
    inputs = ({"bed": str(bed)} if bed else {"depth": depth}) | {"length": length} | setting | limits
    inputs |= {"positions": gauges, "x": x, "density": density, "in_range": bool(sea.in_range)}
    inputs = {name: value for name, value in inputs.items() if value is not None}
    units = {name: unit for name, unit in _UNITS.items() if name in inputs}
    units |= dict.fromkeys(columns, "m") | {"time": "s"}
    title = f"{reading.path.name}, {reading.name}"
    results = Results(
        columns, units, inputs, partial(library.tank_figure, sea, observations, places, title, density)
    )
    if x is not None:
        convective = bool(structure.convective)
        series = library.flow_series(sea.near(x), time, levels, x=x, convective=convective, density=density)
        results = flow.report_flow(
            series, structure, inputs | {"convective": convective}, units, results.figure
        )
        results = replace(results, columns={**columns, **results.columns})
    if stroke is not None:
        library.write_stroke(sea, stroke, stroke_rate)
        print(f"\nwrote {stroke}, at {stroke_rate:g} Hz and on the record's clock")
    return results


def _tank_facts(tank: library.Tank, sea: library.TankSea) -> dict[str, str]:
    first, last = float(sea.start), float(sea.end)
    time = np.linspace(first, last, 2 + int(100 * (last - first) / float(sea.peak_period)))
    position, speed = np.asarray(sea.stroke(time)), np.asarray(sea.paddle_speed(time))
    paddle = "a piston" if tank.hinge is None else f"a flap hinged at z = {float(tank.hinge):g} m"
    friction = "no friction" if tank.width is None else "laminar friction"
    return {
        "tank": f"{paddle} in {float(tank.depth_at(0.0)):g} m; a {tank.end} at {tank.length:g} m; {friction}",
        "stroke": f"{position.min():.3g} to {position.max():.3g} m, at up to {abs(speed).max():.3g} m/s, "
        f"from {first:.6g} to {last:.6g} s",
    }


def _surface_facts(columns: Mapping[str, np.ndarray]) -> dict[str, str]:
    return {
        f"surface, x = {name.removeprefix('elevation_x')} m": f"{values.min():.3g} to {values.max():.3g} m"
        for name, values in columns.items()
        if name.startswith("elevation")
    }
