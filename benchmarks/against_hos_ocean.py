"""`propagate` beside HOS-ocean (Ducrozet et al. 2016), at equal error, on 100 periods of one deep sea.

    python benchmarks/against_hos_ocean.py [PATH_TO_HOS_OCEAN [SEAS]]

That program must have been compiled for 1,024 by 1 points at order 5, fully dealiased. It makes the sea
(Hs 4 m, Tp 10 s, 64 peak lengths), and its run at a tolerance of 1e-10 is the truth. Its time at our error is
interpolated between two tolerances. Without it our rows start from the tests' copy of such a sea.
Ours are once compiled. HOS-ocean uses one core and a batch uses all, so our wait and CPU time are both given.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

POINTS, LENGTH, DURATION = 1024, 9992.383947081558, 1000.0
SEAS = int(sys.argv[2]) if len(sys.argv) > 2 else 32
FAST = {"steps": 1450, "tolerance": 1e-4}
"""The settings that give about the error of HOS-ocean at its shipped tolerance."""


def hos_ocean(program, tolerance):
    """Its CPU time, its first surface and potential, and its last surface."""
    sections = [
        {"i_restart": 0, "i_case": 3},
        {"xlen": 64.0, "ylen": 1.0},
        {"T_stop": 100.0, "f_out": 0.01, "toler": f"{tolerance:.1e}", "n": 4, "Ta": 0.0},
        {"grav": 9.81, "depth": -1.0},
        {"Tp_real": 10.0, "Hs_real": 4.0, "gamma": 3.3, "beta": 0.3, "random_phases": 0},
        {"tecplot": 11, "i_out_dim": 1, "i_3d": 1, "i_a_3d": 0, "i_2d": 0, "i_prob": 0, "i_sw": 0},
    ]
    lines = ("".join(f"{name:49}:: {value}\n" for name, value in part.items()) for part in sections)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Results").mkdir()
        Path(folder, "input_HOS.dat").write_text("---\n".join(lines))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([program], cwd=folder, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        zones = Path(folder, "Results", "3d.dat").read_text().split("ZONE")[1:]
    first, last = (np.loadtxt(zone.splitlines()[1:])[:, -2:].T for zone in (zones[0], zones[-1]))
    if first.shape != (2, POINTS):
        sys.exit(f"this HOS-ocean has {first.shape[1]} points, not {POINTS}")
    return seconds, first, last[0]


def fast(scale):
    sea = wj.propagate(*(scale * start), length=LENGTH, depth=np.inf, duration=DURATION, **FAST)
    return sea.elevation(np.arange(POINTS) * LENGTH / POINTS, DURATION)


def timed(work, count=1):
    """The wait and the CPU time for each of so many seas, and the result."""
    begun = np.array([time.perf_counter(), time.process_time()])
    result = jax.block_until_ready(work())
    return ([time.perf_counter(), time.process_time()] - begun) / count, result


def error(surface):
    return float(np.std(surface - truth) / np.std(truth))


peer = []
if len(sys.argv) > 1:
    program = Path(sys.argv[1]).resolve()
    _, start, truth = hos_ocean(program, 1e-10)
    for tolerance in 1e-7, 2e-7:
        seconds, _, surface = hos_ocean(program, tolerance)
        peer.append((error(surface), seconds))
        print(f"HOS-ocean, tolerance {tolerance:g}: {seconds:.2f} s, error {error(surface):.1e}", flush=True)
else:
    print("HOS-ocean: skipped; give its path")
    table = np.loadtxt(Path(__file__).parents[1] / "tests/seas/hos_ocean.csv", delimiter=",", skiprows=1).T
    start, truth = table[1:3], table[4]


def report(name, seconds, surface):
    ratio = ""
    if peer:
        theirs = np.exp(np.polyval(np.polyfit(*np.log(peer).T, 1), np.log(error(surface))))
        ratio = "; {:.2f} and {:.2f} times as fast as HOS-ocean at that error".format(*theirs / seconds)
    wait, cpu = seconds
    print(f"{name}: {wait:.2f} s a sea, {cpu:.2f} s of CPU, error {error(surface):.1e}{ratio}", flush=True)


fast(1.0)
report("one sea", *timed(lambda: fast(1.0)))
scales = np.linspace(1, 0.9, SEAS)
wj.batch(fast, scale=scales[:2])
seconds, surfaces = timed(lambda: wj.batch(fast, scale=scales), SEAS)
report(f"a batch of {SEAS}", seconds, surfaces[0])
