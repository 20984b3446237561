"""`wavejax stats`: the sea state of a record, or of each of its bursts."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli.directions import UNITS as DIRECTION_UNITS
from wavejax.cli.directions import Directions
from wavejax.cli.lists import parse_burst
from wavejax.cli.options import Density, Gravity
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.reading import MeterLevel, Reading, reads_record
from wavejax.cli.results import Results

_MOST_ROWS = 24
"""Of the table of bursts on the terminal: a day of hourly ones."""
_AIR = 10.1
"""The pressure of the atmosphere, in m of sea water."""
_HEADINGS = {"hm0": "Hm0", "peak_period": "Tp", "tm01": "Tm01", "tm02": "Tm02", "te": "Te"}
_HEADINGS |= {"h_third": "H1/3", "h_max": "Hmax", "tz": "Tz"}
_ANGLES = {"peak_direction": "peak towards", "peak_bearing": "peak from", "peak_spreading": "peak spread"}
_ANGLES |= {"direction": "mean towards", "bearing": "mean from", "spreading": "spread"}
_INPUT_UNITS = {"burst": "s", "depth": "m", "sensor_z": "m", "band": "Hz", "resolution": "Hz"}
_INPUT_UNITS |= {"density": "kg/m³", "gravity": "m/s²", "frequency": "Hz", "spectrum": "m²/Hz"}


class Crossing(StrEnum):
    up = "up"
    down = "down"


@reads_record(pressure_option="sensor_z")
def command(
    reading: Reading,
    burst: Annotated[
        str,
        Option(
            metavar="SECONDS", help="One row for each so many s; auto follows the record's bursts; or none."
        ),
    ] = "auto",
    depth: Annotated[float | None, Option(help="Mean water depth in m; a pressure needs it.")] = None,
    sensor_z: Annotated[
        float | None, Option(help="The record is a pressure, measured at this level in m (negative).")
    ] = None,
    meter_z: MeterLevel = None,
    direction: Annotated[
        bool,
        Option(
            help="Give direction and spread too, if the record has a buoy's displacements, u and v, or "
            "gauges whose headings give x and y."
        ),
    ] = True,
    cut: Annotated[Crossing, Option(help="Waves run between zero up- or down-crossings.")] = Crossing.up,
    band: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW TOP", help="The frequencies in Hz that the spectral figures cover."),
    ] = None,
    tail: Annotated[
        bool, Option("--tail", help="Continue a pressure's spectrum above its cut-off with an f^-4 tail.")
    ] = False,
    resolution: Annotated[float | None, Option(help="The spectrum's step in Hz.")] = None,
    spectrum: Annotated[
        bool, Option("--spectrum", help="Make --output the spectrum, with a row a frequency.")
    ] = False,
    keep_spikes: Annotated[
        bool, Option("--keep-spikes", help="Trust every sample: keep spikes, holds and moves.")
    ] = False,
    density: Density = 1025.0,
    gravity: Gravity = 9.81,
) -> Results:
    """Give the sea state of a record, or of each burst: Hm0, Tp, H1/3, Hmax, spectrum, direction and more."""
    asked: dict[str, Any] = {
        "burst": parse_burst(burst),
        "depth": depth,
        "sensor_z": sensor_z,
        "cut": cut.value,
    }
    asked |= {"band": band, "tail": tail, "resolution": resolution, "remove_spikes": not keep_spikes}
    asked |= {"density": density, "gravity": gravity}
    measured: dict[str, Any] = {reading.quantity: reading.values}
    state = library.sea_state(reading.time, **measured, **asked)

    facts = dict(reading.facts)
    if sensor_z is not None:
        facts["sensor"] = f"at z = {sensor_z:g} m in depth {depth:g} m; the surface is linear theory's"
    facts["band"] = _band_fact(state, sensor_z is not None, tail)
    directions = _directions(reading, state, meter_z, asked) if direction else None
    angles, told = (directions.columns(), directions.facts()) if directions else ({}, {})
    if np.size(state.status) == 1:
        print_facts(facts | _facts(state[0] if np.ndim(state.status) else state, cut.value, sensor_z) | told)
    else:
        _print_bursts(state, facts | told, reading, angles)

    columns = _spectra(state) if spectrum else state.table()
    if reading.start is not None:
        columns["date"] = _dates(reading.start, columns["start"], "ms")
    inputs = {name: value for name, value in (asked | {"meter_z": meter_z}).items() if value is not None}
    label = "elevation (m)" if sensor_z is None else "pressure (Pa)"
    title = f"{reading.path.name}, {reading.name}"
    units = library.UNITS | _INPUT_UNITS | {"burst": "s" * isinstance(asked["burst"], float)}
    drawn: dict[str, Any] = {}
    if directions:
        columns |= directions.by_frequency(state.frequency) if spectrum else angles
        inputs |= {
            "direction_from": ", ".join(directions.instrument.names),
            "axes": directions.instrument.axes,
        }
        units |= DIRECTION_UNITS | {"meter_z": "m"}
        drawn = {"directional": directions.spectra, "compass": directions.instrument.has_compass}
    return Results(
        columns,
        units,
        inputs,
        lambda: library.stats_figure(state, reading.time, reading.values, label, title, **drawn),
    )


def _directions(
    reading: Reading, state: library.SeaState, meter_z: float | None, asked: dict[str, Any]
) -> Directions | None:
    """Of each burst, if the record has the channels. A fault in those spoils no other figure."""
    assert reading.search is not None
    try:
        instrument = reading.search._replace(meter_z=meter_z).instrument(all_buoys=False)
    except library.WaveError as error:
        if meter_z is not None:
            raise
        library.doubt(f"no direction is given, as {error}")
        return None
    if meter_z is not None and not (instrument and instrument.observations[-1].z == meter_z):
        raise library.WaveError(
            "--meter-z is the level of the record's u and v, but no such pair is being used"
        )
    if instrument is None:
        return None
    level = reading.values / (1 if asked["sensor_z"] is None else asked["density"] * asked["gravity"])
    bursts = zip(
        library.split_bursts(reading.time, level, asked["burst"]), np.atleast_1d(state.ok), strict=True
    )
    options = {name: asked[name] for name in ("depth", "band", "remove_spikes", "density", "gravity")}
    return Directions.of(instrument, [burst if ok else None for burst, ok in bursts], **options)


def _dates(origin: np.datetime64, seconds: np.ndarray, unit: Any) -> np.ndarray:
    return np.datetime_as_string(origin + np.rint(1e3 * seconds).astype("timedelta64[ms]"), unit)


def _spectra(state: library.SeaState) -> dict[str, np.ndarray]:
    starts = np.atleast_1d(state.start)
    return {
        "start": np.repeat(starts, len(state.frequency)),
        "frequency": np.tile(state.frequency, len(starts)),
        "spectrum": state.spectrum.ravel(),
    }


def _figure(value: float) -> str:
    """Three significant digits, and no exponent for the period of a seiche."""
    return f"{value:#.3g}" if value < 99.95 else f"{value:.0f}"


def _facts(state: library.SeaState, cut: str, sensor_z: float | None) -> dict[str, str]:
    facts = {"time": state.coverage.in_words()}
    has_air = sensor_z is not None and abs(state.mean_level + sensor_z - _AIR) < _AIR / 3
    mean = f"{round(state.mean_level, 4):zg} m{', with the air' * bool(has_air)}, removed"
    facts["mean level" if sensor_z is None else "mean head"] = mean
    facts |= {
        heading: f"{_figure(getattr(state, name))} {library.UNITS[name]}"
        for name, heading in _HEADINGS.items()
    }
    if state.other_hm0:
        facts["set apart"] = f"motion outside the band, with an Hm0 of {state.other_hm0:#.3g} m"
    return facts | {
        "waves": f"{state.waves:,}, between zero {cut}-crossings",
        "highest crest": f"{state.crest_max:#.3g} m",
        "skewness": f"{state.skewness:z.2f}",
        "kurtosis": f"{state.kurtosis:.2f}",
        "spectrum": f"in steps of {state.frequency[1]:.3g} Hz",
    }


def _band_fact(state: library.SeaState, is_pressure: bool, tail: bool) -> str:
    """Which frequencies the figures cover, and why no higher ones."""

    def over_bursts(values: Any) -> str:
        return "–".join(dict.fromkeys(f"{end(values):.3g}" for end in (np.nanmin, np.nanmax)))

    text = f"{over_bursts(state.band[..., 0])} to {over_bursts(state.band[..., 1])} Hz"
    if tail:
        cutoff = over_bursts(state.cutoff)
        return f"{text}; above {cutoff} Hz the spectrum is an f⁻⁴ tail, and H1/3, Hmax and Tz leave it out"
    if is_pressure:
        return f"{text}; the figures leave out shorter waves, which --tail estimates"
    return text + "; noise and ripples above that are left out" * bool(
        np.any((state.band[..., 1] == state.cutoff) & (state.cutoff < state.frequency[-1]))
    )


def _print_bursts(
    state: library.SeaState, facts: dict[str, str], reading: Reading, angles: dict[str, np.ndarray]
) -> None:
    total = library.Coverage._make(np.sum(state.coverage, axis=1))
    facts["time"] = total.in_words()
    if (outside := reading.time[-1] - reading.time[0] - total.duration) > 0.001 * total.duration:
        facts["time"] += f", {outside:,.0f} s between or after the bursts"
    for name in ("hm0", "h_max"):
        i = np.nanargmax(values := getattr(state, name))
        facts[f"highest {_HEADINGS[name]}"] = f"{values[i]:#.3g} m, in the burst from {state.start[i]:.12g} s"
    print_facts(facts)

    table = state[:_MOST_ROWS].table() | {name: values[:_MOST_ROWS] for name, values in angles.items()}
    cells = {"start\n(s)": [f"{start:.12g}" for start in table["start"]]}
    if reading.start is not None:
        cells["date"] = list(_dates(reading.start, table["start"], "s"))
    forms: dict[str, tuple[str, Callable[[Any], str]]]
    forms = {f"{heading}\n({library.UNITS[name]})": (name, _figure) for name, heading in _HEADINGS.items()}
    forms |= {"waves": ("waves", "{:d}".format), "skewness": ("skewness", "{:z.2f}".format)}
    forms |= {
        f"{heading}\n(°)": (name, "{:z.0f}".format) for name, heading in _ANGLES.items() if name in angles
    }
    for heading, (name, form) in forms.items():
        cells[heading] = ["-" if np.isnan(value) else form(value) for value in table[name]]
    cells["status"] = list(table["status"])
    more = f"; these are the first {_MOST_ROWS}, and --output writes all" * (len(state) > _MOST_ROWS)
    print_table(list(cells), zip(*cells.values(), strict=True), f"{len(state):,} bursts{more}")
