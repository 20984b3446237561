"""`wavejax kinematics`: the flow under a whole irregular record."""

import re
from enum import StrEnum
from typing import Annotated, Any

import numpy as np
from typer import Option
from typer.core import TyperCommand

from wavejax.cli.destinations import check_destinations
from wavejax.cli.options import Density, Depth, Gravity, Output, Plot
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.reading import Reading, reads_record
from wavejax.core.progress import progress_bar
from wavejax.core.status import WaveError, warn
from wavejax.fitting.sea import fit_sea
from wavejax.fitting.sea.result import SeaFit
from wavejax.io.write.tables import TABLE_SUFFIXES, write_table
from wavejax.plot.canvas import save
from wavejax.plot.sea import sea_figure

MOST_VALUES = 10**8

_UNITS = {"u": "m/s", "w": "m/s", "ax": "m/s²", "az": "m/s²", "p": "Pa"}
_LEVELS = re.compile(r"(,|[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(?![\d.])|bed|surface)+", re.IGNORECASE)


class Stretching(StrEnum):
    wheeler = "wheeler"


class Command(TyperCommand):
    """Lets one `--z` take several levels, which would otherwise be read as options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            in_list = joined[-2:-1] == ["--z"] or (joined and joined[-1].startswith("--z="))
            if in_list and _LEVELS.fullmatch(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


@reads_record(pressure_option="sensor_z")
def command(
    reading: Reading,
    depth: Depth,
    z: Annotated[
        list[str] | None,
        Option(
            metavar="LEVELS",
            help="Levels in m, up from the mean level, as in --z -2 -5 or --z -2,-5,bed. "
            "The surface is always given.",
        ),
    ] = None,
    output: Output = None,
    plot: Plot = None,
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
    convective: Annotated[
        bool, Option("--convective", help="Give the acceleration following the fluid, not at a fixed point.")
    ] = False,
    output_rate: Annotated[
        float | None, Option(help="Results a second; by default one for each sample.")
    ] = None,
    keep_spikes: Annotated[bool, Option("--keep-spikes", help="Fit spiked and stuck samples too.")] = False,
    density: Density = 1025.0,
    gravity: Gravity = 9.81,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
) -> None:
    """Velocity, acceleration and pressure under an irregular record."""
    check_destinations(output, TABLE_SUFFIXES, plot, reading.path)
    levels = _parse_levels(z or [], depth)
    time = _times(reading.time, output_rate, len(levels))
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
        elevation = np.asarray(sea.elevation(x, time))
        series = {}
        for level in (None, *levels):
            series[level] = _series(sea, x, level, time, convective, density)
            advance(1)

    for level in levels:
        if level > np.nanmax(elevation):
            warn(f"z = {level:g} m is above every crest; levels under the mean level are negative")
    print_facts(reading.facts | _facts(sea, x, sensor_z, elevation))
    _print_extremes(series, elevation, convective)

    if output is not None:
        columns, units = {"time": time, "elevation": elevation}, {"time": "s", "elevation": "m"}
        for level, fields in series.items():
            place = "surface" if level is None else f"z{level:.12g}"
            columns |= {f"{name}_{place}": values for name, values in fields.items()}
            units |= {f"{name}_{place}": _UNITS[name] for name in fields}
        inputs = {name: value for name, value in asked.items() if value is not None}
        inputs |= {"x": x, "convective": convective}
        inputs |= {
            "band_low": float(sea.band[0]),
            "band_top": float(sea.band[1]),
            "in_range": bool(sea.in_range),
        }
        units |= {"depth": "m", "sensor_z": "m", "x": "m", "density": "kg/m³", "gravity": "m/s²"}
        units |= {"band_low": "Hz", "band_top": "Hz"}
        write_table(output, columns, units=units, inputs=reading.inputs | inputs)
    if plot is not None:
        save(sea_figure(sea, time, levels, x, f"{reading.path.name}, {reading.name}"), plot)
    if written := [str(path) for path in (output, plot) if path is not None]:
        print(f"\nwrote {' and '.join(written)}")


def _parse_levels(given: list[str], depth: float) -> list[float]:
    levels = []
    for word in re.findall(r"[^\s,;]+", " ".join(given).lower().replace("−", "-")):
        if word == "surface":
            continue
        try:
            level = -depth if word == "bed" else float(word) + 0.0
        except ValueError:
            level = np.nan
        if not np.isfinite(level):
            raise WaveError(f"--z takes levels in m, as in --z -2,-5.5, or bed in finite depth; not {word!r}")
        if level < -depth < 0:
            raise WaveError(f"z = {level:g} m is below the bed, which is at {-depth:g} m")
        levels.append(level)
    return list(dict.fromkeys(levels))


def _times(time: np.ndarray, rate: float | None, levels: int) -> np.ndarray:
    if rate is not None and not 0 < rate < np.inf:
        raise WaveError(f"--output-rate must be positive and finite, not {rate:g}")
    count = len(time) if rate is None else np.floor((time[-1] - time[0]) * rate + 1e-6) + 1
    if count * len(_UNITS) * (levels + 1) > MOST_VALUES:
        raise WaveError(
            f"{count:,.0f} times at {levels + 1} levels make more than {MOST_VALUES:,} values; give a lower "
            "--output-rate, fewer levels, or --start and --end"
        )
    return time if rate is None else time[0] + np.arange(count) / rate


def _series(
    sea: SeaFit, x: float, level: float | None, time: np.ndarray, convective: bool, density: float
) -> dict[str, np.ndarray]:
    """The fields at one level, or on the surface, where there is no pressure."""
    z = sea.elevation(x, time) if level is None else np.full_like(time, level)
    fields = [*sea.velocity(x, z, time).T, *sea.acceleration(x, z, time, convective=convective).T]
    if level is not None:
        fields.append(sea.pressure(x, z, time, density))
    return dict(zip(_UNITS, map(np.asarray, fields), strict=False))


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


def _print_extremes(
    series: dict[float | None, dict[str, np.ndarray]], elevation: np.ndarray, convective: bool
) -> None:
    known, rows = ~np.isnan(elevation), []
    for level, fields in series.items():
        wet = known if level is None else known & (elevation >= level)
        cells = ["-"] * 7
        if wet.any():
            u, w, ax, az, *p = (values[wet] for values in fields.values())
            numbers = [u.max(), u.min(), abs(w).max(), abs(ax).max(), abs(az).max()]
            cells[:5] = [f"{round(number, 9):z.3g}" for number in numbers]
            cells[5:] = [f"{extreme(p) / 1000:z.4g}" if p else "-" for extreme in (np.max, np.min)]
        rows.append(["surface" if level is None else f"{level:g}", f"{wet.sum() / known.sum():.1%}", *cells])
    headings = ["z\n(m)", "wet\n", "max u\n(m/s)", "min u\n(m/s)", "max |w|\n(m/s)"]
    headings += ["max |ax|\n(m/s²)", "max |az|\n(m/s²)", "max p\n(kPa)", "min p\n(kPa)"]
    frame = "following the fluid" if convective else "at a fixed point"
    print_table(headings, rows, f"Extremes while wet; accelerations {frame}")
