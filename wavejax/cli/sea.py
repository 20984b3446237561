"""`wavejax sea`: a random sea of a given sea state, and the flow under it."""

from __future__ import annotations

import warnings
from enum import StrEnum
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli import flow, options
from wavejax.cli.destinations import check_destinations
from wavejax.cli.printing import print_facts
from wavejax.core.progress import progress_bar

Command = flow.Command

_SAMPLES_A_PERIOD = 20
"""At least, by default. Samples so close miss a crest's height by about 1%."""
_UNITS = {"hs": "m", "tp": "s", "duration": "s", "crest": "m", "crest_time": "s", "x": "m"}


class Order(StrEnum):
    linear = "1"
    second = "2"
    full = "full"


@flow.takes_structure
def command(
    hs: Annotated[float, Option(help="Significant wave height, Hm0, in m.")],
    tp: Annotated[float, Option(help="Peak period seen from a fixed point, in s.")],
    depth: options.Depth,
    duration: Annotated[float, Option(help="Length of the record in s.")],
    seed: Annotated[int, Option(help="The same seed gives the same waves, at every order.")] = 0,
    order: Annotated[Order, Option(help="Linear, second order, or fully nonlinear.")] = Order.second,
    gamma: Annotated[float, Option(help="JONSWAP's peak enhancement; 1 is Pierson-Moskowitz.")] = 3.3,
    crest: Annotated[float | None, Option(help="Embed a crest this many m high at x = 0.")] = None,
    crest_time: Annotated[float | None, Option(help="Its time in s; by default midway.")] = None,
    current: Annotated[float, Option(help="Uniform current in m/s, positive with the waves.")] = 0.0,
    z: flow.Levels = None,
    x: Annotated[float, Option(help="Where the flow is wanted, in m, positive down-wave.")] = 0.0,
    convective: flow.Convective = False,
    output_rate: Annotated[
        float | None, Option(help="Results a second; by default 20 to 50 in a peak period.")
    ] = None,
    density: options.Density = 1025.0,
    gravity: options.Gravity = 9.81,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
    output: options.Output = None,
    plot: options.Plot = None,
    *,
    structure: flow.Structure,
) -> None:
    """Make a random JONSWAP sea: its surface, and the velocity, acceleration and pressure under it."""
    check_destinations(output, library.TABLE_SUFFIXES, plot)
    for flag, value in {"--hs": hs, "--tp": tp, "--duration": duration, "depth": depth, "x": x}.items():
        library.checked(flag, value)
    levels = flow.parse_levels(z, depth)
    rate = _round_rate(_SAMPLES_A_PERIOD / tp) if output_rate is None else output_rate
    time = library.output_times(np.array([0.0, duration]), rate, len(levels))
    asked: dict[str, Any] = {"depth": depth, "duration": duration, "gamma": gamma, "current": current}
    asked |= {"order": "full" if order == Order.full else int(order), "gravity": gravity}
    if crest is not None and crest_time is None:
        crest_time = float(time[len(time) // 2])
    asked |= {
        name: value for name, value in {"crest": crest, "crest_time": crest_time}.items() if value is not None
    }

    if x:
        # The linear sea costs little, and is known as far as any.
        linear: dict[str, Any] = asked | {"order": 1}
        with warnings.catch_warnings(action="ignore"):
            reach = float(library.random_sea(seed, hs, tp, **linear).reach)
        if abs(x) > reach:
            raise library.WaveError(
                f"--x must be within {reach:.4g} m of 0, where a sea this long is known; not {x:g}"
            )
    sea = library.random_sea(seed, hs, tp, **asked, progress=progress)
    with progress_bar("Finding the flow", len(levels) + 1, progress) as advance:
        series = library.flow_series(
            sea, time, levels, x=x, convective=convective, density=density, advance=advance
        )

    inputs = (
        {"hs": hs, "tp": tp, "seed": seed} | asked | {"x": x, "convective": convective, "density": density}
    )
    inputs["in_range"] = bool(sea.in_range)
    print_facts(_facts(sea, inputs, series))
    units = {name: unit for name, unit in (options.UNITS | _UNITS).items() if name in inputs}
    results = flow.report_flow(series, structure, inputs, units)
    if output is not None:
        library.write_table(output, results.columns, units=results.units, inputs=results.inputs)
    if plot is not None:
        title = f"Hs = {hs:g} m, Tp = {tp:g} s, d = {depth:g} m, seed {seed}"
        library.save(library.design_figure(sea, time, levels, x, title), plot)
    if written := [str(path) for path in (output, plot) if path is not None]:
        print(f"\nwrote {' and '.join(written)}")


def _round_rate(least: float) -> float:
    """The next of 1, 2 and 5 times a power of ten, so that the times are round."""
    power = 10.0 ** np.floor(np.log10(least))
    return next((factor * power for factor in (1, 2, 5) if factor * power >= least), 10 * power)


def _facts(sea: library.PeriodicSea, inputs: dict[str, Any], series: library.FlowSeries) -> dict[str, str]:
    eta, time, highest = series.elevation, series.time, series.elevation.argmax()
    current = f"current {inputs['current']:g} m/s" if inputs["current"] else "no current"
    outside = not sea.in_range and not isinstance(sea, library.NonlinearSea)
    facts = {
        "spectrum": "JONSWAP, Hs {hs:g} m, Tp {tp:g} s, gamma {gamma:g}; seed {seed}".format(**inputs),
        "depth": f"{inputs['depth']:g} m; peak length {float(sea.peak_length):.4g} m",
        "theory": f"{sea.theory}, long-crested, {current}" + outside * "; OUTSIDE ITS RANGE",
        "record": f"{len(time):,} times from 0 to {time[-1]:g} s, at x = {series.x:g} m",
        "Hm0": f"{4 * eta.std():.3g} m",
        "surface": f"{eta.min():.3g} to {eta.max():.3g} m; highest at t = {time[highest]:.10g} s",
    }
    if isinstance(sea, library.NonlinearSea):
        drift, damped, breakers = float(sea.energy_drift), float(sea.damped_share), sea.breakers
        facts["energy"] = f"drift {drift:.1e}; damping took {damped:.2%}"
        facts["breaking"] = "none"
        if breakers:
            near = min(breakers, key=lambda breaker: abs(breaker.x - series.x))
            count = "1 wave" if len(breakers) == 1 else f"{len(breakers)} waves, the nearest"
            facts["breaking"] = f"{count} at x = {near.x:.4g} m, t = {near.time:.5g} s"
    return facts
