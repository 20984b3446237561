"""From a measured record to the load on a pile under its highest wave.

    python examples/record_to_load.py RECORD --depth 7.2 --diameter 1.5

With no record it takes a simulated one. --quick leaves out the fully nonlinear fit, which is the best.
"""

import argparse
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("record", nargs="?", help="a file with the surface's elevation")
parser.add_argument("--depth", type=float, help="of the water, in m")
parser.add_argument("--diameter", type=float, default=1.5, help="of the pile, in m")
parser.add_argument("--quick", action="store_true")
arguments = parser.parse_args()
path, depth = arguments.record, arguments.depth
if path is None:
    path, depth = Path(__file__).parent / "records" / "simulated_depth20.csv", depth or 20.0
elif depth is None:
    parser.error("a record needs its --depth")

jax.config.update("jax_enable_x64", True)

record = wj.read_record(path)
surface = record.surface(depth=depth)
state = wj.sea_state(record.time, surface)
print(f"Hm0 {state.hm0:.2f} m, peak period {state.peak_period:.1f} s")

waves = wj.fit_record(record.time, surface, depth=depth)
highest = waves[int(np.nanargmax(waves.measured_height))]
span = (float(highest.start), float(highest.end))
print(f"The highest wave, {highest.measured_height:.2f} m, passes from t = {span[0]:.1f} to {span[1]:.1f} s")

fields = {"Dean's fit of that wave alone": highest}
if not arguments.quick:
    fields["The fully nonlinear sea"] = wj.fit_sea(record.time, surface, depth=depth, order="full", span=span)

time = np.linspace(*span, 201)
for name, field in fields.items():
    load = wj.morison_load(field, time, diameter=arguments.diameter, drag=1.0, inertia=2.0)
    force, moment = np.abs(load.force), np.abs(load.moment)
    if np.isnan(force).any():
        print(f"{name} does not cover this wave, which may be breaking")
    else:
        print(f"{name}: {force.max() / 1e3:.1f} kN at t = {time[force.argmax()]:.2f} s", end=", ")
        print(f"and {moment.max() / 1e3:.0f} kN m about the bed")
