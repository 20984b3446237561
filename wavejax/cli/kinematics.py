"""`wavejax kinematics`: the flow under a whole irregular record."""

from enum import StrEnum
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax.cli import flow
from wavejax.cli.options import Density, Depth, Gravity
from wavejax.cli.printing import print_facts
from wavejax.cli.reading import Reading, reads_record
from wavejax.cli.results import Results
from wavejax.core.progress import progress_bar
from wavejax.core.status import WaveError
from wavejax.fields.time_series import flow_series, output_times
from wavejax.fitting.sea import fit_sea
from wavejax.fitting.sea.result import SeaFit
from wavejax.plot.sea import sea_figure

Command = flow.Command


class Stretching(StrEnum):
    wheeler = "wheeler"


@reads_record(pressure_option="sensor_z")
@flow.takes_structure
def command(
    reading: Reading,
    depth: Depth,
    z: flow.Levels = None,
    sensor_z: Annotated[
        float | None, Option(help="The record is a pressure, measured at this level in m (negative).")
    ] = None,
    x: Annotated[float, Option(help="Distance from the gauge in m, positive down-wave.")] = 0.0,
    order: Annotated[int | None, Option(help="2 for second-order theory (default), 1 for linear.")] = None,
    stretching: Annotated[Stretching | None, Option(help="Stretch linear theory to the surface.")] = None,
    band: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW TOP", help="The band of free waves in Hz; by default from the spectrum."),
    ] = None,
    convective: flow.Convective = False,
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
    """Velocity, acceleration and pressure under an irregular record."""
    levels = flow.parse_levels(z, depth)
    time = output_times(reading.time, output_rate, len(levels))
    asked: dict[str, Any] = {"depth": depth, "order": (1 if stretching else 2) if order is None else order}
    asked |= {"stretching": stretching and stretching.value, "sensor_z": sensor_z}
    asked |= {"remove_spikes": not keep_spikes, "density": density, "gravity": gravity}

    with progress_bar("Fitting the sea", len(levels) + 2, progress) as advance:
        measured: dict[str, Any] = {reading.quantity: reading.values}
        sea = fit_sea(reading.time, **measured, band=band, **asked)
        advance(1)
        if not np.any(sea.covers(x, time)):
            raise WaveError(
                f"the record does not tell of x = {x:g} m; its reach is {sea.reach:.3g} m at most"
            )
        series = flow_series(sea, time, levels, x=x, convective=convective, density=density, advance=advance)

    print_facts(reading.facts | _facts(sea, x, sensor_z, series.elevation))
    inputs = {name: value for name, value in asked.items() if value is not None}
    inputs |= {"x": x, "convective": convective}
    inputs |= {"band_low": float(sea.band[0]), "band_top": float(sea.band[1]), "in_range": bool(sea.in_range)}
    units = {"depth": "m", "sensor_z": "m", "x": "m", "density": "kg/m³", "gravity": "m/s²"}
    units |= {"band_low": "Hz", "band_top": "Hz"}
    title = f"{reading.path.name}, {reading.name}"
    return flow.report_flow(series, structure, inputs, units, lambda: sea_figure(sea, time, levels, x, title))


def _facts(sea: SeaFit, x: float, sensor_z: float | None, elevation: np.ndarray) -> dict[str, str]:
    facts = {"depth": f"{sea.depth:g} m"}
    if sensor_z is None:
        facts["mean level"] = f"{sea.mean:.4g} m, removed"
    else:
        facts["sensor"] = f"at z = {sensor_z:g} m; its mean, {sea.mean / 1000:.5g} kPa, removed"
    facts |= {
        "theory": f"{sea.theory}, long-crested, no current" + (not sea.in_range) * "; OUTSIDE ITS RANGE",
        "Hm0": f"{sea.significant_height:.3g} m",
        "peak": f"period {sea.peak_period:.3g} s, length {sea.peak_length:.4g} m",
        "band": f"{sea.band[0]:.3g} to {sea.band[1]:.3g} Hz",
        "misfit": f"{sea.misfit:.1%} of the record's rms, in ripples and noise above the band",
        "surface": f"{np.nanmin(elevation):.3g} to {np.nanmax(elevation):.3g} m, at x = {x:g} m",
    }
    if unknown := np.count_nonzero(np.isnan(elevation)):
        facts["not known"] = f"{unknown:,} of {len(elevation):,} times, which the record does not cover"
    return facts
