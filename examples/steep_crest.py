"""The highest crest of a simulated steep sea by each method, beside its true flow.

python examples/steep_crest.py [PICTURE]
"""

import sys
import warnings
from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import wavejax as wj

jax.config.update("jax_enable_x64", True)
record = wj.read_record(Path(__file__).parent / "records" / "simulated_steep.csv")
time, eta, top = record.time, record["eta"], np.argmax(record["eta"])

span = (time[top] - 5.0, time[top] + 5.0)
with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):  # too steep for these two
    seas = {
        "Wheeler stretching": wj.fit_sea(time, eta, depth=24.0, order=1, stretching="wheeler"),
        "second order": wj.fit_sea(time, eta, depth=24.0),
    }
seas["fully nonlinear"] = wj.fit_sea(time, eta, depth=24.0, order="full", span=span)

figure = Figure((11, 3.3), layout="constrained")
gauge, surface, profile = figure.subplots(1, 3, width_ratios=(1.2, 1, 1))
shown, near = abs(time - time[top]) < 30, np.linspace(time[top] - 2, time[top] + 2, 161)
gauge.plot(time[shown], eta[shown], color="0.3", linewidth=1)
gauge.axvspan(near[0], near[-1], color="C3", alpha=0.15, linewidth=0)
gauge.set(title="From a gauge's record alone…", xlabel="time (s)", ylabel="elevation (m)")

z = np.linspace(-12.0, eta[top], 100)
for (name, sea), colour in zip(seas.items(), ("C0", "C2", "C3"), strict=True):
    surface.plot(near, sea.surface_velocity(0.0, near)[:, 0], color=colour)
    profile.plot(sea.velocity(0.0, z, time[top], extrapolate=True)[:, 0], z, color=colour, label=name)
    print(
        f"{name}: {sea.surface_velocity(0.0, time[top])[0] / record['u_surface'][top] - 1:+.1%} on the crest"
    )

truth = {"color": "black", "marker": "o", "linestyle": "", "fillstyle": "none", "markersize": 5}
surface.plot(time, record["u_surface"], **truth)
surface.set(title="…the velocity on the surface", xlabel="time (s)", ylabel="u (m/s)", xlim=near[[0, -1]])
surface.set_ylim(bottom=-1)
levels = {"u_surface": eta[top], "u_z-9.964": -9.964}
profile.plot([record[name][top] for name in levels], list(levels.values()), label="simulated truth", **truth)
profile.set(title="…and under the crest", xlabel="u (m/s)", ylabel="z (m)")
profile.legend(loc="lower right", frameon=False)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "steep-crest.png", dpi=100)
