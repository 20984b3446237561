"""`wavejax fit`: Dean's stream function fitted to each wave of a record."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli.options import Current, Depth, Gravity
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.reading import Reading, reads_record
from wavejax.cli.results import Results

_CUTS = {
    "trough": "trough to trough",
    "up": "between zero up-crossings",
    "down": "between zero down-crossings",
}
_MOST_FLAGGED = 0.25
"""The share of the variance in flagged waves above which the fitted ones are a poor sample of the sea."""


class CutKind(StrEnum):
    trough = "trough"
    up = "up"
    down = "down"


@reads_record()
def command(
    reading: Reading,
    depth: Depth,
    cut: Annotated[
        CutKind, Option(help="Cut at troughs, or at zero up- or down-crossings.")
    ] = CutKind.trough,
    order: Annotated[int | None, Option(help="Harmonics a wave; by default chosen for each.")] = None,
    weight: Annotated[float, Option(help="Weight of the kinematic error against the dynamic one.")] = 6.0,
    restraint: Annotated[float, Option(help="How firmly T is held to its window; 0 frees it.")] = 1.0,
    mean_level: Annotated[
        float | None, Option(help="The mean level in m, on the gauge's datum; by default it is found.")
    ] = None,
    tide: Annotated[bool, Option("--tide", help="Let the depth rise and fall with the mean level.")] = False,
    current: Current = 0.0,
    long_wave_current: Annotated[
        bool, Option(help="Let each irregular wave ride on the current of the long wave beneath it.")
    ] = True,
    keep_spikes: Annotated[bool, Option("--keep-spikes", help="Fit spiked and stuck samples too.")] = False,
    gravity: Gravity = 9.81,
    top: Annotated[int, Option(min=0, help="How many of the highest waves to list.")] = 5,
    progress: Annotated[bool | None, Option(help="Show a progress bar; by default on a terminal.")] = None,
) -> Results:
    """Fit Dean's stream function to each wave of a gauge record."""
    asked: dict[str, Any] = {"depth": depth, "cut": cut.value, "order": order, "weight": weight}
    asked |= {"restraint": restraint, "mean_level": mean_level, "tide": tide}
    asked |= {"current": current, "gravity": gravity}
    asked |= {"long_wave_current": long_wave_current, "remove_spikes": not keep_spikes}
    fits = library.fit_record(reading.time, reading.values, **asked, progress=progress)

    facts = reading.facts | {
        "depth": f"{depth:g} m" + tide * ", rising and falling with the mean level",
        "current": f"{current:g} m/s, Eulerian" + _long_waves(fits),
        "mean level": f"{_range(fits.mean_level, fits.hm0 / 100)} m, removed",
        "Hm0": f"{fits.hm0:.3g} m",
        "time": fits.coverage.in_words(),
        "variance": f"{fits.coverage.variance_in_waves:.0%} in the ok waves",
        "waves": f"{len(fits):,}, {_CUTS[cut]}: {fits.ok.sum():,} ok, {(~fits.ok).sum():,} flagged",
    }
    for code, count in zip(*np.unique(fits.status[~fits.ok], return_counts=True), strict=True):
        facts[f"  {library.Status(code).label}"] = f"{count:,}: {_cause(code)}"
    if fits.ok.any():
        facts["median period"] = f"{np.nanmedian(fits.period):.4g} s"
        facts["order"] = _range(np.asarray(fits.order[fits.ok]), 1)
    print_facts(facts)
    if top:
        _print_highest(fits[np.argsort(-fits.measured_height, kind="stable")[:top]])

    if fits.ok.any() and fits.coverage.variance_in_flagged > _MOST_FLAGGED:
        library.warn(
            f"flagged waves carry {fits.coverage.variance_in_flagged:.0%} of the variance, so the ok ones do "
            f"not describe the record: {_commonest_cause(fits[~fits.ok])}"
        )
    units = library.RECORD_UNITS | {"depth": "m", "current": "m/s", "gravity": "m/s²", "hm0": "m"}
    # The flag has the name of a column, whose unit is not its own.
    asked["with_long_wave_current"] = asked.pop("long_wave_current")
    return Results(
        fits.table(),
        units,
        asked | {"order": order or "chosen", "hm0": fits.hm0},
        lambda: library.fit_figure(fits, f"{reading.path.name}, {reading.name}"),
        "" if fits.ok.any() else f"no wave could be fitted: {_commonest_cause(fits)}",
    )


def _long_waves(fits: library.RecordFit) -> str:
    currents = np.asarray(fits.long_wave_current[fits.ok])
    return (
        f"; that of the long waves adds {_range(currents, abs(currents).max() / 10)} m/s"
        if currents.any()
        else ""
    )


def _commonest_cause(fits: library.RecordFit) -> str:
    return _cause(int(np.bincount(fits.status).argmax()))


def _range(values: np.ndarray, resolution: float) -> str:
    digits = max(0, -int(np.floor(np.log10(resolution))))
    return " to ".join(dict.fromkeys(f"{end:z.{digits}f}" for end in (values.min(), values.max())))


def _print_highest(fits: library.RecordFit) -> None:
    columns: dict[str, tuple[Any, str]] = {
        "start\n(s)": (fits.start, ".2f"),
        "measured\nH (m)": (fits.measured_height, "#.3g"),
        "fitted\nH (m)": (fits.height, "#.3g"),
        "T\n(s)": (fits.period, "#.4g"),
        "L\n(m)": (fits.length, "#.4g"),
        "crest\n(m)": (fits.crest_elevation, "#.3g"),
        "crest u\n(m/s)": (fits.crest_velocity, "#.3g"),
        "√E1\n/ H": (np.sqrt(fits.dynamic_error) / fits.measured_height, ".1%"),
        "√E2\n/ H": (np.sqrt(fits.kinematic_error) / fits.measured_height, ".1%"),
    }
    cells = [["-" if np.isnan(v) else format(v, form) for v in values] for values, form in columns.values()]
    rows = zip(*cells, fits.table()["status"], strict=True)
    print_table([*columns, "status"], rows, "The highest waves")


def _cause(code: int) -> str:
    """A status's advice, reworded where that does not suit a measured wave."""
    status = library.Status(code)
    return {
        "order_too_low": library.NARROW_CREST,
        "gap": "samples are missing, or the gauge stuck or dropped out",
        "above_highest": "higher than a steady wave of its period can be in this depth; check the units",
        "invalid_input": "the samples do not cross the mean level, or the water is not deep enough",
    }.get(status.label, status.advice)
