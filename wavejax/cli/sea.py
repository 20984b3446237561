"""`wavejax sea`: a random sea of a given sea state, and the flow under it."""

from __future__ import annotations

import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli import flow, options
from wavejax.cli.destinations import check_destinations
from wavejax.cli.printing import print_facts
from wavejax.core.progress import progress_bar
from wavejax.core.wording import option

Command = flow.Command

_SAMPLES_A_PERIOD = 20
"""At least, by default. Samples so close miss a crest's height by about 1%."""
_UNITS = {"hs": "m", "tp": "s", "duration": "s", "crest": "m", "crest_time": "s", "x": "m", "y": "m"}
_UNITS |= {"spreading": "degree", "direction": "degree", "embed_height": "m", "embed_period": "s"}


class Order(StrEnum):
    linear = "1"
    second = "2"
    full = "full"


class Precision(StrEnum):
    single = "single"
    double = "double"


@flow.takes_structure
def command(
    hs: Annotated[float, Option(help="Significant wave height, Hm0, in m.")],
    tp: Annotated[float, Option(help="Peak period seen from a fixed point, in s.")],
    depth: options.Depth,
    duration: Annotated[float, Option(help="Length of the record in s.")],
    seed: Annotated[int, Option(help="The same seed gives the same waves, at every order.")] = 0,
    order: Annotated[Order, Option(help="Linear, second order, or fully nonlinear.")] = Order.second,
    resolution: Annotated[
        int | None, Option(help="At full order, the highest wavenumber over the peak's; by default 15 to 24.")
    ] = None,
    precision: Annotated[
        Precision | None, Option(help="Of full order's nonlinear terms; single in a large spread sea.")
    ] = None,
    gamma: Annotated[float, Option(help="JONSWAP's peak enhancement; 1 is Pierson-Moskowitz.")] = 3.3,
    spreading: Annotated[
        float | None, Option(help="Directional spread (Kuik's) in degrees; by default long-crested.")
    ] = None,
    direction: Annotated[
        float | None, Option(help="Where the waves go, in degrees from +x towards +y; by default 0.")
    ] = None,
    crest: Annotated[float | None, Option(help="Embed a crest this many m high at x = 0.")] = None,
    embed_height: Annotated[
        float | None, Option(help="Or embed a stream-function wave this many m from trough to crest.")
    ] = None,
    embed_period: Annotated[float | None, Option(help="That wave's period in s.")] = None,
    crest_time: Annotated[
        float | None, Option(help="When either crest passes x = 0, in s; by default midway.")
    ] = None,
    current: Annotated[float, Option(help="Uniform current in m/s, positive with the waves.")] = 0.0,
    z: flow.Levels = None,
    x: Annotated[float, Option(help="Where the flow is wanted, in m.")] = 0.0,
    y: Annotated[float, Option(help="The same along y, in m.")] = 0.0,
    output_rate: Annotated[
        float | None, Option(help="Results a second; by default 20 to 50 in a peak period.")
    ] = None,
    density: options.Density = 1025.0,
    gravity: options.Gravity = 9.81,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
    output: options.Output = None,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Save a picture (.png, .pdf, .svg or .jpg) or an animation (.gif or .mp4)."
        ),
    ] = None,
    *,
    structure: flow.Structure,
) -> None:
    """Make a random JONSWAP sea: its surface, and the velocity, acceleration and pressure under it."""
    convective = bool(structure.convective)
    is_animated = plot is not None and plot.suffix.lower() in library.ANIMATION_SUFFIXES
    if plot is not None:
        library.check_destination(plot, (*library.PICTURE_SUFFIXES, *library.ANIMATION_SUFFIXES))
        if is_animated:
            library.animation_writer(plot)
    check_destinations(output, library.TABLE_SUFFIXES, None if is_animated else plot)
    for flag, value in {
        "--hs": hs,
        "--tp": tp,
        "--duration": duration,
        "depth": depth,
        "x": x,
        "y": y,
    }.items():
        library.checked(flag, value)
    levels = flow.parse_levels(z, depth)
    rate = _round_rate(_SAMPLES_A_PERIOD / tp) if output_rate is None else output_rate
    time = library.output_times(np.array([0.0, duration]), rate, len(levels))
    asked: dict[str, Any] = {"depth": depth, "duration": duration, "gamma": gamma, "current": current}
    asked |= {"order": "full" if order == Order.full else int(order), "gravity": gravity}
    if crest_time is None and (crest, embed_height) != (None, None):
        crest_time = float(time[len(time) // 2])
    asked |= _given(crest=crest, crest_time=crest_time)
    asked |= _given(resolution=resolution, precision=precision and precision.value)
    degrees = _given(spreading=spreading, direction=direction)
    regular = _given(embed_height=embed_height, embed_period=embed_period)
    keywords = asked | {
        name: np.radians(np.fmod(a, 360) if name == "direction" else a) for name, a in degrees.items()
    }
    if regular:
        keywords["embed"] = _design_wave(regular, depth, current, gravity)

    if x or y:
        # The linear sea costs little, and is known as far as any.
        with warnings.catch_warnings(action="ignore"):
            first_order: dict[str, Any] = keywords | {"order": 1}
            linear = library.random_sea(seed, hs, tp, **first_order)
        if not linear.covers(x=x, y=y):
            flags = "--x" if linear.direction is None else "--x and --y, along the waves,"
            raise library.WaveError(
                f"{flags} must be within {linear.reach:.4g} m of 0, where a sea this long is known"
            )
    sea = library.random_sea(seed, hs, tp, **keywords, progress=progress)
    place: dict[str, Any] = {"x": x} | ({"y": y} if "y" in sea.horizontal_axes else {})
    with progress_bar("Finding the flow", len(levels) + 1, progress) as advance:
        series = library.flow_series(
            sea, time, levels, **place, convective=convective, density=density, advance=advance
        )

    inputs = {"hs": hs, "tp": tp, "seed": seed} | asked | degrees | regular | place
    inputs |= {"convective": convective, "density": density, "in_range": bool(sea.in_range)}
    print_facts(_facts(sea, inputs, series))
    units = {name: unit for name, unit in (options.UNITS | _UNITS).items() if name in inputs}
    results = flow.report_flow(series, structure, inputs, units)
    if output is not None:
        library.write_table(output, results.columns, units=results.units, inputs=results.inputs)
    if plot is not None:
        title = f"Hs = {hs:g} m, Tp = {tp:g} s, d = {depth:g} m, seed {seed}"
        title += f", spread {spreading:g}°" if spreading else ""
        if is_animated:
            library.animate_sea(sea, time, plot, x, y, title, progress)
        else:
            library.save(library.design_figure(sea, time, levels, x, title, y), plot)
    if written := [str(path) for path in (output, plot) if path is not None]:
        print(f"\nwrote {' and '.join(written)}")


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _design_wave(given: dict[str, float], depth: float, current: float, gravity: float) -> library.Wave:
    if len(given) != 2:
        raise library.WaveError("give both --embed-height and --embed-period")
    height, period = (float(library.checked(option(name), value)) for name, value in given.items())
    try:
        return library.THEORIES["stream_function"](
            height=height, depth=depth, period=period, current=current, gravity=gravity
        )
    except library.WaveError as error:
        raise library.WaveError(f"the wave to embed: {error}", error.status) from None


def _round_rate(least: float) -> float:
    """The next of 1, 2 and 5 times a power of ten, so that the times are round."""
    power = 10.0 ** np.floor(np.log10(least))
    return next((factor * power for factor in (1, 2, 5) if factor * power >= least), 10 * power)


def _facts(sea: library.PeriodicSea, inputs: dict[str, Any], series: library.FlowSeries) -> dict[str, str]:
    eta, time, highest = series.elevation, series.time, series.elevation.argmax()
    current = f"current {inputs['current']:g} m/s" if inputs["current"] else "no current"
    crests = f"spread {inputs['spreading']:g}°" if inputs.get("spreading") else "long-crested"
    random, where = (
        getattr(sea, "background", sea),
        ", ".join(f"{a} = {inputs[a]:g} m" for a in sea.horizontal_axes),
    )
    stepped = random if isinstance(random, library.NonlinearSea) else None
    outside = not sea.in_range and not (stepped and stepped.broke)
    facts = {
        "spectrum": "JONSWAP, Hs {hs:g} m, Tp {tp:g} s, gamma {gamma:g}; seed {seed}".format(**inputs),
        "depth": f"{inputs['depth']:g} m; peak length {float(sea.peak_length):.4g} m",
        "theory": f"{random.theory}, {crests}, {current}" + outside * "; OUTSIDE ITS RANGE",
    }
    if "y" in inputs:
        towards = inputs.get("direction", 0.0)
        facts["direction"] = (
            f"{towards:g}° from +x; from a bearing of {(270 - towards) % 360:g}° if x is east"
        )
    if random is not sea:
        wave = "stream function, H {embed_height:g} m, T {embed_period:g} s; crest at t = {crest_time:.10g} s"
        facts["embedded"] = wave.format(**inputs)
    facts |= {
        "record": f"{len(time):,} times from 0 to {time[-1]:g} s, at {where}",
        "Hm0": f"{4 * eta.std():.3g} m",
        "surface": f"{eta.min():.3g} to {eta.max():.3g} m; highest at t = {time[highest]:.10g} s",
    }
    if stepped:
        facts["energy"] = f"drift {stepped.energy_drift:.1e}; damping took {stepped.damped_share:.2%}"
        facts["breaking"] = "none"
        if breakers := stepped.breakers:
            near: Any = min(
                breakers, key=lambda b: sum((getattr(b, a) - inputs[a]) ** 2 for a in sea.horizontal_axes)
            )
            count = "1 wave" if len(breakers) == 1 else f"{len(breakers)} waves, the nearest"
            place = ", ".join(f"{a} = {getattr(near, a):.4g} m" for a in sea.horizontal_axes)
            facts["breaking"] = f"{count} at {place}, t = {near.time:.5g} s"
    return facts
