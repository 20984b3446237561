"""The accuracy of `separate`, of its check of the array, and of `fit_sea` with reflections or a current.

    python benchmarks/reflections.py [steady] [faults] [flow] [current] [--seeds N] [--peer PYTHON]

With no part named, all four run. PYTHON is an interpreter that has deltares-wave-toolbox, whose linear
separation is then compared with ours.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

SIMULATED = Path(__file__).parents[1] / "tests" / "data" / "simulated"
FLUME = np.array([0.0, 0.2, 0.55, 1.0])
ARRAYS = {2: [0, 0.2], 3: [0, 0.1, 0.25], 4: [0, 0.08, 0.2, 0.37], 5: [0, 0.08, 0.2, 0.37, 0.6]}
"""In wavelengths."""

PEER = """
import sys, numpy as np
from deltares_wave_toolbox.cores.core_wave_decomposition import decompose_linear_ZS
given = np.load(sys.argv[1])
x = given["x"]
# Its own limit on the determinant is lowered, or it would give up just inside the ends of our band.
trains = decompose_linear_ZS(given["time"], given["gauges"].T, 0.5, x, np.ones(len(x)), detLim=0.01)
np.save(sys.argv[2], [np.ravel(train) for train in trains])
"""


def flume(name):
    return np.loadtxt(SIMULATED / f"array_{name}.csv", delimiter=",", skiprows=1).T


def error(found, true):
    return np.sqrt(np.mean((np.asarray(found) - true) ** 2) / np.mean(true**2))


def steady():
    print("The coefficient of a steady wave with no reflection: linear method > with bound waves")
    for height, length in ((0.1, 20.0), (0.4, 10.0), (0.553, 8.5), (0.25, 20.0), (0.15, 1.5)):
        for kind in ("eulerian", "mass_transport"):
            wave = wj.stream_function(height=height, depth=1.0, length=length, current_type=kind, order=32)
            time, cells = np.arange(800) * float(wave.period) / 39.3, []
            for count in (2, 3, 5):
                x = length * np.array(ARRAYS[count])
                gauges = [wave.elevation(place, time) for place in x]
                both = (wj.separate(time, gauges, x, 1.0, bound_waves=on) for on in (False, True))
                cells.append(f"{count} gauges " + " > ".join(f"{p.reflection_coefficient:.3f}" for p in both))
            print(f"  H/d {height:5}, Ursell {height * length**2:5.1f}, {kind:14}  {'   '.join(cells)}")


def linear_array(rng, count, regular):
    """A record with 2% of noise, from gauges whose calibrations scatter by 1%."""
    depth, period = rng.uniform(0.3, 2), rng.uniform(1, 2.5)
    ratio = np.ones(80) if regular else rng.uniform(0.6, 2.5, 80)
    shape = ratio**-5 * np.exp(-1.25 / ratio**4) * 3.3 ** np.exp(-((ratio - 1) ** 2) / 0.0128)
    a = np.sqrt(shape / shape.sum()) * np.exp(2j * np.pi * rng.random(80)) * 0.005 * depth
    k = np.asarray(wj.wavenumber(np.r_[period, period / ratio], depth))
    x = 2 * np.pi / k[0] * np.array(ARRAYS[count]) * rng.uniform(0.8, 1.2, count)
    time, to_wall = np.arange(1200) * period / 16.3, rng.uniform(5, 15)
    seen = np.exp(1j * np.outer(x, k[1:])) + rng.uniform(0, 0.7) * np.exp(
        1j * np.outer(2 * to_wall - x, k[1:])
    )
    gauges = ((seen * a) @ np.exp(-2j * np.pi * np.outer(ratio / period, time))).real
    gauges = gauges * rng.normal(1, 0.01, (count, 1)) + rng.normal(0, 0.02 * gauges.std(), gauges.shape)
    return time, gauges, x, depth


def faults(seeds):
    print(f"Planted faults in {seeds} linear records each")
    for regular, count in ((False, 3), (False, 4), (True, 3), (True, 4)):
        outcomes = {name: Counter() for name in ("none", "gain", "swap", "clock")}
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            time, gauges, x, depth = linear_array(rng, count, regular)
            row, rows = rng.integers(count - 1), np.arange(count)
            one = rng.integers(count)
            chosen = (rows == one)[:, None]
            swapped = np.r_[rows[:row], row + 1, row, rows[row + 2 :]]
            planted = {
                "none": (gauges, ()),
                "gain": (gauges * np.where(chosen, rng.choice([0.9, 1.1]), 1), (one,)),
                "swap": (gauges[swapped], (row, row + 1)),
                "clock": (np.where(chosen, np.roll(gauges, 2, axis=1), gauges), (one,)),
            }
            for name, (values, wrong) in planted.items():
                found = wj.separate(time[2:], values[:, 2:], x, depth)
                if not found.fault:
                    outcome = "silent"
                elif wrong and set(wrong) <= set(found.suspects):
                    outcome = "named" if found.suspects == wrong else "among the suspects"
                else:
                    outcome = "another blamed" if found.suspects else "warned"
                outcomes[name][outcome] += 1
        for name, tally in outcomes.items():
            print(f"  {'regular' if regular else 'irregular'}, {count} gauges, {name:5}  {dict(tally)}")


def flow():
    print("The rms error of u at mid-depth in array_reflected.csv")
    table = flume("reflected")
    for rows in ([0], [0, 2], [0, 1, 2, 3]):
        for order in (1, 2):
            array = {"x": FLUME[rows], "reflections": len(rows) > 1}
            sea = wj.fit_sea(table[0], table[1:5][rows], depth=0.5, order=order, **array)
            u = np.asarray(sea.velocity(0.0, -0.25, table[0]))[:, 0]
            print(f"  {len(rows)} gauges, order {order}: {error(u, table[7]):.1%}")


def current():
    """The mean is left out: over a short record it is that of the groups met, which no gauge can tell."""
    print("The rms error of u about its mean at z = -5 m, in a fully nonlinear sea seen from a moving point")
    sea = wj.random_sea(1, significant_height=3.0, peak_period=9.0, depth=20.0, duration=270.0, order="full")
    time = np.arange(0, 270, 0.25)
    for speed in (0.0, 1.0, -1.0, 2.0, -1.5):
        x = -speed * (time - time.mean())
        record, true = np.asarray(sea.elevation(x, time)), np.asarray(sea.velocity(x, -5.0, time))[:, 0]
        errors = []
        for told in (speed, 0.0):
            fit = wj.fit_sea(time, record, depth=20.0, current=told)
            u = np.asarray(fit.velocity(0.0, -5.0 - record.mean(), time))[:, 0]
            errors.append(np.std(u - true) / true.std())
        print(f"  current {speed:4} m/s: {errors[0]:.1%}, and {errors[1]:.1%} if it is ignored")


def peer(python):
    print("The linear method beside deltares-wave-toolbox's, within our band and away from the ends")
    for name, rows in (("reflected", [0, 1, 2, 3]), ("reflected", [0, 2]), ("clean", [0, 1, 2, 3])):
        table, x = flume(name), FLUME[rows]
        time, gauges = np.linspace(0, table[0, -1], table.shape[1]), table[1:5][rows]
        ours = wj.separate(time, gauges, x, 0.5, bound_waves=False)
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "given.npz"), Path(folder, "trains.npy")
            np.savez(files[0], time=time, gauges=gauges, x=x)
            subprocess.run([python, "-c", PEER, *files], check=True)
            theirs = np.load(files[1])
        f = np.fft.rfftfreq(len(time), time[1])
        inside = (f >= ours.band[0]) & (f <= ours.band[1])
        from_end = np.clip(np.minimum(time, time[-1] - time) / (6 * ours.peak_period), 0, 1)
        window = np.sin(np.pi / 2 * from_end) ** 2
        a, b = (
            np.fft.rfft(np.array(pair) * window)[:, inside]
            for pair in ((ours.incident, ours.reflected), theirs)
        )
        heights, apart = np.linalg.norm(b, axis=1), np.linalg.norm(a - b, axis=1)
        print(
            f"  {name}, {len(rows)} gauges: coefficient {ours.reflection_coefficient:.4f} and "
            f"{heights[1] / heights[0]:.4f}; the trains differ by {apart.max() / heights[0]:.2%}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--peer", metavar="PYTHON")
    asked = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", wj.RangeWarning)
    parts = {"steady": steady, "faults": lambda: faults(asked.seeds), "flow": flow, "current": current}
    for part in asked.parts or ([] if asked.peer else parts):
        parts[part]()
    if asked.peer:
        peer(asked.peer)
