"""The lines of a summary that tell of a series' gaps, spikes and stuck samples."""

import numpy as np

from wavejax.core.types import Samples
from wavejax.records.quality import find_faults
from wavejax.records.samples import find_gaps
from wavejax.records.spikes import find_markers


def fault_facts(time: Samples, values: Samples, as_written: Samples) -> dict[str, str]:
    """`values` are in SI units, and `as_written` are the same as the file has them."""
    gaps = find_gaps(time, values)
    is_spike, is_stuck = find_faults(time, values)
    spikes = time[is_spike]
    facts = {"gaps": "none", "spikes": "none"}
    if len(gaps):
        spans = [f"{before:.10g} to {after:.10g} s" for before, after in gaps[:3]]
        facts["gaps"] = f"{len(gaps):,}, {np.diff(gaps).sum():.6g} s in all: {', '.join(spans)}"
        facts["gaps"] += ", …" * (len(gaps) > 3)
    if len(stuck := time[is_stuck]):
        facts["stuck"] = f"{len(stuck):,} samples do not follow the water, the first at {stuck[0]:.10g} s"
    if len(spikes):
        times = ", ".join(f"{moment:.10g}" for moment in spikes[:5]) + ", …" * (len(spikes) > 5)
        facts["spikes"] = f"{len(spikes):,} sample{'s' * (len(spikes) > 1)}, at {times} s"
        for marker in find_markers(as_written)[:1]:
            facts["spikes"] += f"; if {marker:g} stands for no reading, give --missing {marker:g}"
    return facts
