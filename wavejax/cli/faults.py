"""The lines of a summary that tell of a series' bursts, gaps, spikes and stuck samples."""

import numpy as np

from wavejax.core.types import Samples
from wavejax.records.quality import Kind, check_quality, counted
from wavejax.records.samples import find_bursts
from wavejax.records.spikes import find_markers


def fault_facts(time: Samples, values: Samples, as_written: Samples) -> dict[str, str]:
    """`values` are in metres of water, and `as_written` are the same as the file has them."""
    report, facts = check_quality(time, values).report, {}
    if len(first := find_bursts(time)):
        length = np.median(time[np.r_[first[1:], len(time)] - 1] - time[first])
        facts["bursts"] = f"{len(first):,} of {length:.6g} s, every {np.median(np.diff(time[first])):.6g} s"
    facts |= {"gaps": "none", "spikes": "none"}
    if len((gaps := report.only(Kind.GAP)).kind):
        facts["gaps"] = f"{len(gaps.kind):,}, {np.sum(gaps.end - gaps.start):.6g} s in all: {gaps.times()}"
    if len((spikes := report.only(Kind.SPIKE)).kind):
        facts["spikes"] = f"{counted(spikes.samples.sum(), 'sample')}, at {spikes.times()}"
        for marker in find_markers(as_written)[:1]:
            facts["spikes"] += f"; if {marker:g} stands for no reading, give --missing {marker:g}"
    if len((stuck := report.only(Kind.STUCK)).kind):
        dropouts = f"{len(stuck.kind):,} where the gauge stuck or dropped out"
        facts["gaps"] = dropouts if not len(gaps.kind) else f"{facts['gaps']}; and {dropouts}"
        facts["stuck"] = (
            f"{counted(stuck.samples.sum(), 'sample')} that do not follow the water: {stuck.times()}"
        )
    if len((doubted := report.only(Kind.DOUBTFUL)).kind):
        facts["in doubt"] = (
            f"{counted(doubted.samples.sum(), 'sample')}, abrupt but kept, at {doubted.times()}"
        )
    if report.in_highest.any():
        facts["HIGHEST WAVES"] = f"touched at {report.highest().times()}"
    return facts
