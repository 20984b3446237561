"""`wavejax kinematics` of a record in bursts: each is fitted on its own, at its own depth."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wavejax import library
from wavejax.cli.crests import CrestTable
from wavejax.cli.kinematics_fit import Request, direction_inputs, is_spread, theory_in_words
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.results import Results
from wavejax.core.progress import progress_bar
from wavejax.core.wording import acceleration_frame

Fitted = TypeVar("Fitted")

_MOST_ROWS = 24
"""Of the table on the terminal: a day of hourly bursts."""
_COLUMNS = {
    "start": ("start", "s", ".12g"),
    "depth": ("depth", "m", ".4g"),
    "hm0": ("Hm0", "m", "#.3g"),
    "peak_period": ("Tp", "s", "#.3g"),
    "direction": ("towards", "degree", "z.0f"),
    "spreading": ("spread", "degree", ".0f"),
    "crest_max": ("crest", "m", "#.3g"),
    "misfit": ("misfit", "", ".1%"),
}
"""The heading, unit and format of the figures that every burst has. Those of the flow follow the crest."""


def chosen_bursts(request: Request, burst: float | str | None) -> list[library.Burst]:
    """Those within the span; none if the record is to be fitted as one."""
    weight, measured = request.setting["density"] * request.setting["gravity"], request.measured
    series = [(each.quantity, each.values) for each in request.observations]
    series += [
        (name, np.atleast_2d(measured[name])[0]) for name in ("elevation", "pressure") if name in measured
    ]
    levels = [
        v / (weight if name == "pressure" else 1) for name, v in series if name in ("elevation", "pressure")
    ]
    bursts = library.split_bursts(request.time, levels[0] if levels else None, burst)
    if len(bursts) < 2:
        return []
    first, last = library.checked_span(request.span, request.time)
    bursts = [each for each in bursts if ((t := request.time[each.rows]) >= first).any() and t[0] <= last]
    if not bursts:
        raise library.WaveError(f"no burst lies in --span, from {first:.12g} to {last:.12g} s; widen it")
    return bursts


def _fitted(
    request: Request, bursts: Sequence[library.Burst], fit: Callable[[Request], Fitted]
) -> Iterator[tuple[library.Burst, Request, Fitted | library.WaveError]]:
    """Each burst with its result or its error. Every warning names its burst, and only all can fail."""
    errors, told = [], []
    with progress_bar("Fitting bursts", len(bursts), request.progress) as advance:
        for burst in bursts:
            found: Fitted | library.WaveError
            where, own = f"in the burst from t = {request.time[burst.rows][0]:.12g} s, ", request
            with warnings.catch_warnings(record=True, action="always") as caught:
                try:
                    own = replace(request.within(burst), progress=False)
                    found = fit(own)
                except library.WaveError as error:
                    errors.append(library.WaveError(f"{where}{error}", error.status))
                    found = error
            told += [
                (where + text, kind) for text, kind in {str(w.message): w.category for w in caught}.items()
            ]
            yield burst, own, found
            advance(1)
    if len(errors) == len(bursts):
        raise errors[0]
    for text, kind in told[:_MOST_ROWS]:
        library.warn(text, kind)
    if len(told) > _MOST_ROWS:
        library.warn(
            f"there are {len(told) - _MOST_ROWS:,} more warnings; --span chooses a burst to see its own"
        )
    if errors:
        library.warn(f"{len(errors):,} of {len(bursts):,} bursts were not fitted; {errors[0]}")


def _facts(request: Request, sea: library.SeaFit) -> dict[str, str]:
    """What all the bursts share, going by one's `sea`."""
    depth = f"{request.setting['depth']:g} m on average; each burst's follows its mean level"
    facts = request.sensor_facts() | {"depth": depth, "theory": theory_in_words(sea)}
    if request.levels:
        facts["levels"] = "fixed, and measured from the whole record's mean level"
    return facts | ({} if is_spread(sea) else request.direction_facts(sea))


def _stacked(tables: Sequence[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Tables under one another. A figure stands for a whole column, and what one table lacks is NaN."""
    names = dict.fromkeys(name for table in sorted(tables, key=len, reverse=True) for name in table)
    rows = [max(map(np.size, table.values())) for table in tables]
    return {
        name: np.concatenate(
            [np.broadcast_to(t.get(name, np.nan), n) for t, n in zip(tables, rows, strict=True)]
        )
        for name in names
    }


def report_burst_crests(
    request: Request, bursts: Sequence[library.Burst], count: int, facts: dict[str, str], title: str
) -> Results:
    """A row for each of the `count` highest crests of each burst."""
    tables, best = [], None
    for burst, own, crests in _fitted(request, bursts, lambda each: each.crests(count)):
        if not isinstance(crests, library.WaveError):
            table = CrestTable.of(crests, own.levels, request.levels)
            tables.append({"start": own.time[0], "depth": own.setting["depth"]} | table.columns)
            if best is None or crests.height[0] > best[0].crests.height[0]:
                best = table, own
        else:
            tables.append({"start": request.time[burst.rows][0], "status": crests.status.label})
    assert best is not None
    (table, own), stacked = best, _stacked(tables)
    headings = {"start": "burst from", "depth": "depth"} | table.headings
    table = table._replace(
        columns=stacked, headings=headings, units=table.units | {"start": "s", "depth": "m"}
    )
    print_facts(facts | _facts(request, table.crests.seas[0]))
    table.show()
    return Results(table.columns, table.units, {"order": "full"}, lambda: table.figure(own.time, title))


def report_burst_flows(
    request: Request, bursts: Sequence[library.Burst], extremes: bool, facts: dict[str, str], title: str
) -> Results:
    """Print a row for each burst. The table is that if `extremes`, and otherwise all the bursts' series."""
    rows, tables, best, units = [], [], None, {name: unit for name, (_, unit, _) in _COLUMNS.items()}
    for burst, own, series in _fitted(request, bursts, Request.flow):
        row: dict[str, Any] = {
            "start": request.time[burst.rows][0],
            "depth": request.setting["depth"] + burst.rise,
        }
        if isinstance(series, library.WaveError):
            rows.append(row | {"status": series.status.label})
            continue
        sea: Any = series.field
        # The bursts' levels are the same fixed points, so all take the names that the user gave them.
        fixed = dict(zip([None, *request.levels], series.levels.values(), strict=True))
        columns, more = replace(series, levels=fixed, elevation=series.elevation + burst.rise).table()
        tables += [] if extremes else [columns | {"depth": row["depth"]}]
        row |= {"hm0": sea.significant_height, "peak_period": sea.peak_period} | direction_inputs(sea)
        row["crest_max"] = np.nanmax(series.elevation)
        for place in [name.removeprefix("u_") for name in columns if name.startswith("u_")]:
            for size, (x, y) in {"max_speed": ("u", "v"), "max_accel": ("ax", "ay")}.items():
                sizes = np.hypot(columns[f"{x}_{place}"], columns.get(f"{y}_{place}", 0))
                row[f"{size}_{place}"], units[f"{size}_{place}"] = np.nanmax(sizes), more[f"{x}_{place}"]
        rows.append(row | {"misfit": sea.misfit, "status": "ok" if sea.in_range else "outside_range"})
        units |= more
        if best is None or row["crest_max"] > best[0]:
            best = row["crest_max"], series, own
    assert best is not None
    _, series, own = best
    table = _stacked(rows)
    sea = series.field
    print_facts(facts | _facts(request, sea))
    _print_bursts(table, units, own.place(sea), request.convective)

    def figure() -> Any:
        named = f"{title}, the burst from {own.time[0]:.12g} s"
        return library.sea_figure(sea, series.time, own.levels, own.x, named, own.y)

    inputs = request.method | {"in_range": bool(np.all(table["status"] == "ok"))}
    table = table if extremes else _stacked(tables)
    return Results(
        table, {name: unit for name, unit in units.items() if name in table and unit}, inputs, figure
    )


def _print_bursts(table: dict[str, np.ndarray], units: dict[str, str], place: str, convective: bool) -> None:
    cells = {}
    for name, values in table.items():
        flow = name.removeprefix("max_").replace("_z", " at ").replace("_", ", ")
        heading, _, form = _COLUMNS.get(name, (flow, "", "#.3g"))
        unit = units.get(name, "").replace("degree", "°")
        cells[f"{heading}\n" + f"({unit})" * bool(unit)] = [
            value if name == "status" else "-" if np.isnan(value) else format(value, form)
            for value in values[:_MOST_ROWS]
        ]
    count = len(table["start"])
    title = f"{library.counted(count, 'burst')}: the largest horizontal flow at {place}; "
    title += f"accelerations {acceleration_frame(convective)}"
    more = f". These are the first {_MOST_ROWS}; --extremes --output writes all" * (count > _MOST_ROWS)
    print_table(list(cells), zip(*cells.values(), strict=True), title + more)
