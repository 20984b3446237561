"""Map each series theory's error against the stream function, over H/d and T√(g/d).

python examples/which_theory.py [PICTURE] [--quick]
"""

import argparse
from functools import partial

import jax
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

import wavejax as wj
from wavejax.theories.comparison import differences

jax.config.update("jax_enable_x64", True)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", nargs="?", default="which_theory.png")
parser.add_argument("--quick", action="store_true", help="one theory, on a coarse grid")
arguments = parser.parse_args()

theories = {
    "Airy": wj.airy,
    "Stokes, order 3": partial(wj.stokes, order=3),
    "Stokes, order 5": wj.stokes,
    "Cnoidal, order 3": wj.cnoidal,
    "Hyperbolic, Laitone": wj.hyperbolic,
    "Hyperbolic, Chappelear": partial(wj.hyperbolic, variant="chappelear"),
}
if arguments.quick:
    theories = {"Airy": wj.airy}

# With g = d = 1, each column of the grid rises to 95% of the highest wave of its period.
periods = np.geomspace(2, 20, 4) if arguments.quick else np.geomspace(2, 50, 45)
highest = np.asarray(wj.highest_wave(1.0, period=periods, gravity=1.0))
heights = np.geomspace(0.004, 0.95 * highest, 4 if arguments.quick else 40)
periods = np.broadcast_to(periods, heights.shape)


def solve(theory):
    """Compiled, a wave that fails is NaN instead of an error; `map` keeps the memory small."""
    cases = (heights.ravel(), periods.ravel())
    return jax.lax.map(lambda case: theory(height=case[0], period=case[1], depth=1.0, gravity=1.0), cases)


exact = solve(partial(wj.stream_function, order=24) if arguments.quick else wj.stream_function)
print(f"{int(exact.ok.sum())} of {heights.size} exact waves solved")

figure = Figure((11, 6.5), layout="constrained")
panels = figure.subplots(*(1, 1) if arguments.quick else (2, 3), sharex=True, sharey=True, squeeze=False)
levels = [0.01, 0.1, 1, 2, 5, 10, 20]
print("Velocity error (%) over the cases in range: median, largest")
for ax, (name, theory) in zip(panels.flat, theories.items(), strict=True):
    waves = solve(theory)
    error = 100 * np.asarray(differences(waves, exact).velocity).reshape(heights.shape)
    in_range = np.asarray(waves.in_range).reshape(heights.shape)
    print(f"  {name:24} {np.nanmedian(error[in_range]):8.2g} {np.nanmax(error[in_range]):8.2g}")
    norm = BoundaryNorm(levels, 256, extend="both")
    shades = ax.contourf(periods, heights, error, levels, norm=norm, cmap="RdYlBu_r", extend="both")
    ax.contourf(periods, heights, 1.0 * in_range, [-1, 0.5], colors="none", hatches=["//"])
    ax.plot(periods[0], highest, "k")
    ax.set(xscale="log", yscale="log", title=name, ylim=(0.004, 1))
    ax.set_xticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])
    ax.set_xticks([], minor=True)
figure.supxlabel("T √(g/d)      (black line: the highest wave; hatched: out of range; white: no wave)")
figure.supylabel("H/d")
figure.colorbar(shades, ax=panels, label="largest error in velocity (% of the largest velocity)", format="%g")
figure.savefig(arguments.picture, dpi=90)
print(f"Saved {arguments.picture}")
