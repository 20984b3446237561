"""What a command prints and saves of the load on a pile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavejax import library
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.results import Results
from wavejax.core.wording import acceleration_frame

_UNITS = {"force": "N", "moment": "N m", "force_per_metre": "N/m"}
_LEAST_IN_KILO = 100.0
"""In N: the least force that is printed in kN."""


def report_load(
    load: Any, time: library.Samples, levels: Sequence[float], pile: str, foot: str, is_spread: bool
) -> Results:
    """Print the largest loads, and return the table's columns. In a spread sea the largest are resultants."""
    prefixes = ("", "transverse_")[: 1 + is_spread]
    names = [name for name in _UNITS if getattr(load, name) is not None]
    vectors = {name: np.array([getattr(load, prefix + name) for prefix in prefixes]) for name in names}
    sizes = {name: np.linalg.norm(vector, axis=0) for name, vector in vectors.items()}

    kilo, unit = ("k", 1000) if np.nanmax(sizes["force"]) >= _LEAST_IN_KILO else ("", 1)

    def figure(value: float) -> str:
        return np.format_float_positional(value / unit + 0.0, 5, fractional=False, trim="-")

    def largest(name: str) -> str:
        i = np.nanargmax(sizes[name])
        value = sizes[name][i] if is_spread else vectors[name][0, i]
        text = f"{figure(value)} {kilo}{_UNITS[name]} at t = {round(time[i], 4):z.14g} s"
        return (
            text + f", towards {np.degrees(np.arctan2(*vectors[name][::-1, i])):z.0f}°" if is_spread else text
        )

    print()
    facts = {"pile": pile + ", with MacCamy and Fuchs's diffraction" * load.diffraction}
    facts |= {"largest force": largest("force"), "largest moment": f"{largest('moment')}, about {foot}"}
    print_facts(facts | {"acceleration": f"{acceleration_frame(load.convective)}, in the load"})

    series = {(name, name): vectors[name] for name in ("force", "moment")}
    if levels:
        profile = sizes["force_per_metre"] if is_spread else vectors["force_per_metre"][0]
        shown = (
            np.nanmax(abs(profile), 0),
            *(profile[np.nanargmax(sizes[name])] for name in ("force", "moment")),
        )
        rows = ([f"{level:g}", *map(figure, values)] for level, *values in zip(levels, *shown, strict=True))
        headings = ["z (m)", "largest", "at the largest force", "at the largest moment"]
        print_table(headings, rows, f"Force per metre, in {kilo}N/m")
        for i, level in enumerate(levels):
            series["force_per_metre", f"force_per_metre_z{level:.12g}"] = vectors["force_per_metre"][..., i]

    columns, units = {}, {f"largest_{name}": _UNITS[name] for name in ("force", "moment")}
    for (quantity, name), vector in series.items():
        for prefix, values in zip(prefixes, vector, strict=True):
            columns[prefix + name], units[prefix + name] = values, _UNITS[quantity]
    inputs = {f"largest_{name}": float(np.nanmax(sizes[name])) for name in ("force", "moment")}
    return Results(
        columns, units, inputs | {"load_convective": load.convective, "diffraction": load.diffraction}
    )
