"""`wavejax reflection`: incident and reflected waves from a row of gauges."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from typer import Option

from wavejax import library
from wavejax.cli.lists import ListCommand, count_positions, parse_positions
from wavejax.cli.options import Current, Depth, Gravity
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.reading import Reading, reads_record
from wavejax.cli.results import Results

Command = ListCommand

_UNITS = dict.fromkeys(("incident", "reflected", "remainder", "incident_hm0", "reflected_hm0"), "m")
_UNITS |= dict.fromkeys(("frequency", "band_low", "band_top", "blocking_frequency"), "Hz")
_UNITS |= dict.fromkeys(("incident_spectrum", "reflected_spectrum"), "m²/Hz")
_UNITS |= {
    "time": "s",
    "peak_period": "s",
    "depth": "m",
    "positions": "m",
    "current": "m/s",
    "gravity": "m/s²",
}


@reads_record(gauge_count=count_positions)
def command(
    reading: Reading,
    depth: Depth,
    positions: Annotated[
        list[str],
        Option(
            metavar="X...",
            help="The gauges' places in m, in the order of their columns, as in --positions 0 0.2 0.55. "
            "The incident waves travel towards greater values.",
        ),
    ],
    current: Current = 0.0,
    bound_waves: Annotated[
        bool, Option(help="Tell bound harmonics from reflections; without them the method is linear.")
    ] = True,
    band: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="LOW TOP", help="The frequencies that count, in Hz; by default all that are resolved."
        ),
    ] = None,
    spectra: Annotated[
        bool, Option("--spectra", help="Make --output the spectra and the coefficient by frequency.")
    ] = False,
    keep_spikes: Annotated[bool, Option("--keep-spikes", help="Use spiked and stuck samples too.")] = False,
    gravity: Gravity = 9.81,
) -> Results:
    """Incident and reflected waves, and the reflection coefficient, from two gauges or more."""
    x = parse_positions(positions)
    asked: dict[str, Any] = {"depth": depth, "current": current, "bound_waves": bound_waves}
    asked |= {"remove_spikes": not keep_spikes, "gravity": gravity}
    parts = library.separate(reading.time, reading.gauges, x, band=band, names=reading.names, **asked)

    print_facts(reading.facts | _facts(parts, depth, current, bound_waves))
    if len(x) > 2:
        rows = [
            [name, f"{position:g}", f"{misfit:.1%}", "suspect" * (row in parts.suspects)]
            for row, (name, position, misfit) in enumerate(
                zip(reading.names, x, parts.gauge_misfits, strict=True)
            )
        ]
        print_table(
            ["gauge", "x (m)", "misfit", ""], rows, "What the two trains leave out, over the waves' rms"
        )

    names = ["time", "incident", "reflected", "remainder"]
    if spectra:
        names = ["frequency", "incident_spectrum", "reflected_spectrum", "coefficient_by_frequency"]
    figures = ["reflection_coefficient", "incident_hm0", "reflected_hm0", "peak_period"]
    figures += ["blocking_frequency"] * bool(current) + ["fault"] * bool(parts.fault)
    inputs = asked | {"positions": x, "band_low": parts.band[0], "band_top": parts.band[1]}
    return Results(
        {name: getattr(parts, name) for name in names},
        _UNITS,
        inputs | {name: getattr(parts, name) for name in figures},
        figure=lambda: library.reflection_figure(parts, f"{reading.path.name}, {reading.name}"),
    )


def _facts(parts: library.Separation, depth: float, current: float, bound_waves: bool) -> dict[str, str]:
    facts = {"depth": f"{depth:g} m"}
    if current:
        facts["current"] = f"{current:g} m/s"
    if np.isfinite(parts.blocking_frequency):
        train = "incident" if current < 0 else "reflected"
        facts["current"] += f", which blocks {train} waves above {parts.blocking_frequency:.3g} Hz"
    check = parts.fault or "no fault found; waves that are oblique or spread by under 15° would not show"
    if len(parts.x) < 3:
        check = (
            "not checked: two gauges cannot tell a faulty one or oblique waves from a reflection; three can"
        )
    return facts | {
        "method": "least squares, " + ("with bound waves" if bound_waves else "linear"),
        "peak period": f"{parts.peak_period:.3g} s",
        "band": f"{parts.band[0]:.3g} to {parts.band[1]:.3g} Hz, in which the heights are taken",
        "incident Hm0": f"{parts.incident_hm0:.3g} m, at x = {parts.x[0]:g} m",
        "reflected Hm0": f"{parts.reflected_hm0:.3g} m",
        "reflection coefficient": f"{parts.reflection_coefficient:.3f}",
        "array": check,
    }
