"""The cost of `fit_sea(order="full")`: one steep crest, and a stretch of a field record.

    python benchmarks/full_fit.py [RECORD DEPTH [SECONDS]]

SECONDS is how much of the record to fit, from its start: 200 by default, or `inf` for all. Times are of the
CPU, over all threads, so on several cores the wait is shorter.
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)
warnings.simplefilter("ignore", wj.RangeWarning)
SIMULATED = Path(__file__).parents[1] / "tests" / "data" / "simulated"


def timed(seconds, elevation, depth, span):
    start = time.process_time()
    sea = wj.fit_sea(seconds, elevation, depth=depth, order="full", span=span)
    jax.block_until_ready(sea.surface_velocity(0.0, np.linspace(sea.start, sea.end, 100)))
    return sea, time.process_time() - start


for depth in (60, 24, 8.4):
    record = wj.read_record(SIMULATED / f"steep_depth{depth}.csv")
    crest = record.time[np.argmax(record["eta"])]
    # Each depth may choose a resolution that is not compiled yet.
    first, again = (timed(record.time, record["eta"], depth, (crest - 10, crest + 10))[1] for _ in range(2))
    print(f"the highest crest in {depth} m: {first:.1f} s at first, {again:.1f} s once compiled", flush=True)

if len(sys.argv) > 2:
    record = wj.read_record(sys.argv[1])
    span = record.time[0], record.time[0] + float(sys.argv[3] if len(sys.argv) > 3 else 200)
    sea, cost = timed(record.time, record[record.names[0]], float(sys.argv[2]), span)
    duration, flagged = float(sea.end - sea.start), sum(last - first for first, last, _ in sea.flagged)
    print(
        f"{duration:.0f} s of {Path(sys.argv[1]).name} in {len(sea.windows.status)} windows: {cost:.0f} s, "
        f"or {cost / duration:.2f} of its duration; misfit {sea.misfit:.1%}, {flagged / duration:.1%} flagged"
    )
unit = 1 if sys.platform == "darwin" else 1024
print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB")
