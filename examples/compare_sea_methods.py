"""Second-order theory, Wheeler stretching and Dean's fit against three simulated, fully nonlinear seas.

Each method sees the elevation alone. The table gives the rms error of the horizontal velocity under the
highest third of the crests, on the surface and at a fixed level. `--quick` tries Wheeler's on one sea.
"""

import sys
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
    "Second order, noise of 1% of Hs": partial(whole_record, noise=0.01),
}
methods = dict(list(METHODS.items())[: 1 if QUICK else None])

print("| Depth | Level |", " | ".join(methods), "|\n|---|---|" + "---|" * len(methods))
for depth in (20,) if QUICK else (8, 20, 100):
    record = wj.read_record(Path(__file__).parent / "records" / f"simulated_depth{depth}.csv")
    upper = next(name for name in record.names if name.startswith("u_z"))
    level, crests = float(upper.removeprefix("u_z")), highest_crests(record["eta"])
    true = np.array([record["u_surface"][crests], record[upper][crests]])
    cells = []
    for method in methods.values():
        found = np.array(method(record.time, record["eta"], depth, level, record.time[crests]))
        errors = np.sqrt(np.nanmean((found - true) ** 2, axis=1) / np.mean(true**2, axis=1))
        cells.append("{:.1%} / {:.1%}".format(*errors))
    print(f"| {depth} m | {level:g} m |", " | ".join(cells), "|", flush=True)
