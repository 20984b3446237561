"""The highest crest of a simulated steep sea by each method, beside its true flow.

    python examples/steep_crest.py [PICTURE]

This draws docs/images/steep-crest.png.
"""

import sys
from pathlib import Path

import jax
import numpy as np

import wavejax as wj
from wavejax.plot.sea import full_fit_figure

jax.config.update("jax_enable_x64", True)
record = wj.read_record(Path(__file__).parents[1] / "tests" / "data" / "simulated" / "steep_depth60.csv")

crests = wj.highest_crests(record.time, record["eta"], depth=60.0, count=1)
top = np.argmax(record["eta"])
print(crests, f"\ntrue u = {record['u_surface'][top]:.3g} m/s")

title = "A simulated sea in 60 m, fitted from its elevation alone"
figure = full_fit_figure(crests.seas, crests.simpler, record.time, 0.0, record.time[top], title)
_, _, profile, surface = figure.axes
truth = {"color": "black", "marker": "o", "linestyle": "", "fillstyle": "none"}
levels = {"u_surface": record["eta"][top], "u_z-9.992": -9.992, "u_z-23.98": -23.98}
profile.plot([record[name][top] for name in levels], list(levels.values()), label="true flow", **truth)
profile.legend(loc="lower right", frameon=False)
surface.plot(record.time[top % 2 :: 2], record["u_surface"][top % 2 :: 2], markersize=4, **truth)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "steep-crest.png", dpi=90)
