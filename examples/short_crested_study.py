"""Okamura's study of the largest short-crested waves in deep water, repeated at several orders.

Each branch is followed until its surface error reaches 5% of the height. The table gives the highest wave on
it, and the highest whose error is below 0.1%. The whole study takes about a quarter of an hour; --quick runs
one angle at a low order.
"""

import argparse

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

LOOSE, TIGHT = 0.05, 1e-3
HEADINGS = ["angle", "order", "ε, error < 0.1%", "largest ε", "A_c", "residual", "error", "Y = 0", "Y = X"]


def study(degrees, order):
    """One row of the table."""
    branch = wj.short_crested_branch(
        depth=np.inf, length=2 * np.pi, gravity=1.0, angle=np.radians(degrees), order=order, tolerance=LOOSE
    )
    accurate = np.maximum(branch.error_estimate, branch.spectral_tail) < TIGHT
    largest = branch[int(np.argmax(branch.steepness))]
    along, diagonal, _ = np.degrees(largest.crest_angles())
    return [
        f"{degrees}°",
        f"{order}",
        f"{np.max(branch.steepness, where=accurate, initial=0):.3f}",
        f"{largest.steepness:.4f}",
        f"{largest.crest_acceleration:.2f}",
        f"{largest.residual:.1e}",
        f"{largest.error_estimate:.1%}",
        f"{along:.0f}°",
        f"{diagonal:.0f}°",
    ]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--angles", type=int, nargs="+", default=[20, 30, 45, 60, 80], help="in degrees")
parser.add_argument("--orders", type=int, nargs="+", default=[12, 16, 20, 24, 32])
parser.add_argument("--quick", action="store_true")
options = parser.parse_args()

print("|", " | ".join(HEADINGS), "|")
print("|---" * len(HEADINGS) + "|")
for order in [8] if options.quick else options.orders:
    for degrees in [45] if options.quick else options.angles:
        print("|", " | ".join(study(degrees, order)), "|", flush=True)
