"""Okamura's study of the largest short-crested waves in deep water, repeated at several orders.

Each row gives the highest wave on a branch whose error is within 0.5% of its height, and the highest within
5%. The crest angles are along Y = 0 and Y = X. The progressive wave, at 90°, is the control: its limit is
known to be ε = 0.4432 with a crest of 120°. The whole study takes some minutes; --quick runs one low order.
"""

import argparse

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

TOLERANCES = (0.005, 0.05)
HEADINGS = ["angle", "order"]
for tolerance in TOLERANCES:
    HEADINGS += [f"ε to {100 * tolerance:g}%", "A_c", "residual", "crest angles"]


def study(degrees, order):
    """One row of the table."""
    branch = wj.short_crested_branch(
        depth=np.inf,
        length=2 * np.pi,
        gravity=1.0,
        angle=np.radians(degrees),
        order=order,
        tolerance=max(TOLERANCES),
    )
    branch = jax.device_get(branch)
    error = np.max([*branch.surface_errors(), branch.spectral_tail], axis=0)
    row = [f"{degrees}°", f"{order}"]
    for tolerance in TOLERANCES:
        wave = branch[np.argmax(np.where(error <= tolerance, branch.height, 0))]
        along, diagonal, _ = np.degrees(wave.crest_angles())
        row += [f"{wave.steepness:.4f}", f"{wave.crest_acceleration:.2f}", f"{wave.residual:.1e}"]
        row += [f"{along:.0f}°, {diagonal:.0f}°"]
    return row


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--angles", type=int, nargs="+", default=[20, 30, 45, 60, 80, 90], help="in degrees")
parser.add_argument("--orders", type=int, nargs="+", default=[12, 16, 20, 24])
parser.add_argument("--quick", action="store_true")
options = parser.parse_args()

print("|", " | ".join(HEADINGS), "|")
print("|---" * len(HEADINGS) + "|")
for order in [8] if options.quick else options.orders:
    for degrees in [45] if options.quick else options.angles:
        print("|", " | ".join(study(degrees, order)), "|", flush=True)
