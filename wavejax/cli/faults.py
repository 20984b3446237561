"""The lines of a summary that tell of how a record was read, and of its bursts, gaps and faults."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavejax import library


class Series(NamedTuple):
    """One column that a command uses."""

    raw: library.Column
    column: library.Column
    """Calibrated."""
    kind: str
    """`length`, `pressure` or `velocity`."""
    scale: float


def described(
    record: Path,
    whole: library.Record,
    series: list[Series],
    weight: float,
    layout: dict[str, Any],
    settings: dict[str, Any],
) -> tuple[dict[str, str], dict[str, object]]:
    """The `facts` and the `inputs` of a reading."""
    names = ", ".join(each.column.name for each in series)
    facts = {
        "record": f"{record}, {len(whole):,} samples, {whole.time[0]:.12g} to {whole.time[-1]:.12g} s",
        "column": names,
        "unit": " / ".join(dict.fromkeys(map(_unit_fact, series))),
        "sample rate": f"{whole.sample_rate:.6g} Hz, {whole.clock}",
    }
    for raw, column, kind, _ in series:
        head = column.values / weight if kind == "pressure" and weight > 0 else column.values
        # Quality control knows what a surface and a head can do, but not a velocity.
        for what, text in _fault_facts(whole.time, head, raw.values).items() if kind != "velocity" else ():
            facts[f"{what}, {column.name}" if len(series) > 1 else what] = text
    facts |= {"note": "; ".join(whole.notes)} if whole.notes else {}
    written = ", ".join(dict.fromkeys(each.column.unit.text or library.SI[each.kind] for each in series))
    inputs: dict[str, object] = {"record": str(record), "column": names, "record_units": written, **settings}
    inputs |= {name: value for name, value in layout.items() if value is not None}
    inputs |= {"sample_rate": whole.sample_rate}
    inputs |= {} if whole.start is None else {"time_origin": str(whole.start)}
    return facts, inputs


def _unit_fact(series: Series) -> str:
    _, column, kind, scale = series
    source = f"{column.unit.text}, {'as given' if column.unit_given else 'from the file'}"
    source += f"; fresh water is assumed, at {library.FRESH_WATER:g} Pa a metre" * library.is_water_column(
        column.unit
    )
    said = (
        source if column.unit.text else f"{library.SI[kind]}, assumed: the file states none (--units sets it)"
    )
    return (
        said + column.scaled * f"; scaled by {scale:g}" + column.downward * "; a distance down to the water"
    )


def _fault_facts(
    time: library.Samples, values: library.Samples, as_written: library.Samples
) -> dict[str, str]:
    """`values` are in metres of water, and `as_written` are the same as the file has them."""
    report, facts = library.check_quality(time, values).report, {}
    if len(first := library.find_bursts(time)):
        length = np.median(time[np.r_[first[1:], len(time)] - 1] - time[first])
        facts["bursts"] = f"{len(first):,} of {length:.6g} s, every {np.median(np.diff(time[first])):.6g} s"
    facts |= {"gaps": "none", "spikes": "none"}
    if len((gaps := report.only(library.Kind.GAP)).kind):
        facts["gaps"] = f"{len(gaps.kind):,}, {np.sum(gaps.end - gaps.start):.6g} s in all: {gaps.times()}"
    if len((spikes := report.only(library.Kind.SPIKE)).kind):
        facts["spikes"] = f"{library.counted(spikes.samples.sum(), 'sample')}, at {spikes.times()}"
        for marker in library.find_markers(as_written)[:1]:
            facts["spikes"] += f"; if {marker:g} stands for no reading, give --missing {marker:g}"
    if len((stuck := report.only(library.Kind.STUCK)).kind):
        dropouts = f"{len(stuck.kind):,} where the gauge stuck or dropped out"
        facts["gaps"] = dropouts if not len(gaps.kind) else f"{facts['gaps']}; and {dropouts}"
        facts["stuck"] = (
            f"{library.counted(stuck.samples.sum(), 'sample')} that do not follow the water: {stuck.times()}"
        )
    if len((dry := report.only(library.Kind.DRY)).kind):
        facts["out of the water"] = dry.times()
    if library.Kind.MOVED in report.kind:
        facts["instrument moved"] = report.moves_in_words()
    if len((doubted := report.only(library.Kind.DOUBTFUL)).kind):
        facts["in doubt"] = (
            f"{library.counted(doubted.samples.sum(), 'sample')}, abrupt but kept, at {doubted.times()}"
        )
    if report.in_highest.any():
        facts["HIGHEST WAVES"] = f"touched at {report.highest().times()}"
    return facts
