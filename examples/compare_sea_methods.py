"""Wheeler stretching, Dean's fit, second order and the fully nonlinear fit, against six simulated seas.

Each method sees the elevation alone. A cell gives the error of the horizontal velocity on the highest crest,
and its rms error under the highest third of the crests, on the surface / at a fixed level. The full fits take
some 15 minutes: name the columns to have only those. `--quick` tries Wheeler's on one sea.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)
QUICK = "--quick" in sys.argv


def highest_crests(eta):
    ups = np.flatnonzero((eta[:-1] < 0) & (eta[1:] >= 0))
    crests = np.array([ups[i] + np.argmax(eta[ups[i] : ups[i + 1]]) for i in range(len(ups) - 1)])
    return crests[np.argsort(-eta[crests])[: len(crests) // 3]]


def whole_record(time, eta, depth, level, moments, noise=0.0, **options):
    eta = eta + noise * 4 * eta.std() * np.random.default_rng(0).normal(size=len(eta))
    sea = wj.fit_sea(time, eta, depth=depth, **options)
    return sea.surface_velocity(0.0, moments)[:, 0], sea.velocity(0.0, level, moments)[:, 0]


def wave_by_wave(time, eta, depth, level, moments):
    """NaN under a crest that lies in no whole wave, or in a flagged one."""
    fits = wj.fit_record(time, eta, depth=depth)
    found = np.full((2, len(moments)), np.nan)
    for i, t in enumerate(moments):
        for index in np.flatnonzero((fits.start <= t) & (t < fits.end) & fits.ok):
            wave = fits[index].wave
            found[:, i] = wave.velocity(0.0, np.array([wave.elevation(0.0, t), level]), t)[:, 0]
    return found


METHODS = {
    "Wheeler": partial(whole_record, order=1, stretching="wheeler"),
    "Dean": wave_by_wave,
    "Second order": whole_record,
    "Full": partial(whole_record, order="full"),
    "Second order, noisy": partial(whole_record, noise=0.01),
    "Full, noisy": partial(whole_record, order="full", noise=0.01),
}
ROOT = Path(__file__).parents[1]
SEAS = [("Mild", depth, f"examples/records/simulated_depth{depth}.csv") for depth in (8, 20, 100)]
SEAS += [("Steep", depth, f"tests/data/simulated/steep_depth{depth}.csv") for depth in (8.4, 24, 60)]
names = ["Wheeler"] if QUICK else sys.argv[1:] or list(METHODS)

# The simpler methods are used outside their range on purpose.
warnings.simplefilter("ignore", wj.RangeWarning)
print("| Sea | Level |", " | ".join(names), "|\n|---|---|" + "---|" * len(names))
for kind, depth, path in SEAS[1:2] if QUICK else SEAS:
    record = wj.read_record(ROOT / path)
    upper = next(name for name in record.names if name.startswith("u_z"))
    level, crests = float(upper.removeprefix("u_z")), highest_crests(record["eta"])
    true = np.array([record["u_surface"][crests], record[upper][crests]])
    cells = []
    for name in names:
        if (kind, name) == ("Mild", "Full, noisy"):
            cells.append("")
            continue
        found = np.array(METHODS[name](record.time, record["eta"], depth, level, record.time[crests]))
        errors = 100 * np.sqrt(np.nanmean((found - true) ** 2, axis=1) / np.mean(true**2, axis=1))
        highest = f"{100 * (found[0, 0] / true[0, 0] - 1):+.1f}".replace("+nan", "flagged")
        cells.append("{}; {:.1f} / {:.1f}".format(highest, *errors))
    print(f"| {kind}, {depth} m | {level:.1f} m |", " | ".join(cells), "|", flush=True)
