"""`propagate` beside HOS-ocean (Ducrozet et al. 2016), at equal error, on a deep sea of Hs 4 m and Tp 10 s.

    python benchmarks/against_hos_ocean.py [PATH_TO_HOS_OCEAN [SEAS]]
    python benchmarks/against_hos_ocean.py spread PATH_TO_HOS_OCEAN [PATH_TO_A_PARTLY_DEALIASED_ONE]

That program must have been compiled for the case's points at order 5, fully dealiased. It makes the sea, and
its run at the tightest tolerance is the truth. Its time at our error is interpolated between two others.
Errors leave out the grid's Nyquist modes, which it keeps and `propagate` does not. Without the program our
long-crested rows start from the tests' copy of such a sea. Ours are timed once compiled. HOS-ocean uses one
core and we may use more, so our wait and our CPU time are both given.
"""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

PERIOD, PEAK_LENGTH = 10.0, 9.81 * 10.0**2 / (2 * np.pi)


class Case(NamedTuple):
    points: tuple
    """Along `x`, and along `y` if the sea is spread."""
    peak_lengths: tuple
    periods: float
    tolerances: tuple
    """HOS-ocean's: for the truth, and the two to interpolate between."""
    settings: dict
    """Ours, which give about the error of HOS-ocean at its shipped tolerance of 1e-7."""


LONG_CRESTED = Case((1024,), (64.0,), 100.0, (1e-10, 1e-7, 2e-7), {"steps": 1450, "tolerance": 1e-4})
SPREAD = Case(
    (256, 64), (16.0, 8.0), 10.0, (1e-8, 1e-7, 4e-7), {"steps": 120, "tolerance": 1e-3, "precision": "double"}
)


def hos_ocean(program, case, tolerance):
    """Its CPU time, its first surface and potential, and its last surface."""
    sections = [
        {"i_restart": 0, "i_case": 3},
        dict(zip(("xlen", "ylen"), (*case.peak_lengths, 1.0), strict=False)),
        {"T_stop": case.periods, "f_out": 1 / case.periods, "toler": f"{tolerance:.1e}", "n": 4, "Ta": 0.0},
        {"grav": 9.81, "depth": -1.0},
        {
            "Tp_real": PERIOD,
            "Hs_real": 4.0,
            "gamma": 3.3,
            "beta": 0.78 if case is SPREAD else 0.3,
            "random_phases": 0,
        },
        {"tecplot": 11, "i_out_dim": 1, "i_3d": 1, "i_a_3d": 0, "i_2d": 0, "i_prob": 0, "i_sw": 0},
    ]
    lines = ("".join(f"{name:49}:: {value}\n" for name, value in part.items()) for part in sections)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Results").mkdir()
        Path(folder, "input_HOS.dat").write_text("---\n".join(lines))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([Path(program).resolve()], cwd=folder, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        zones = Path(folder, "Results", "3d.dat").read_text().split("ZONE")[1:]
    first, last = (np.loadtxt(zone.splitlines()[1:])[:, -2:].T for zone in (zones[0], zones[-1]))
    if first.shape[1] != np.prod(case.points):
        sys.exit(f"this HOS-ocean has {first.shape[1]} points, not {' by '.join(map(str, case.points))}")
    return seconds, first.reshape(2, *case.points[::-1]), last[0].reshape(case.points[::-1])


def ours(case, start, scale, **settings):
    """The last surface."""
    lengths, duration = [PEAK_LENGTH * count for count in case.peak_lengths], case.periods * PERIOD
    sea = wj.propagate(*(scale * start), lengths, np.inf, duration, **settings)
    axes = (np.arange(points) * length / points for points, length in zip(case.points, lengths, strict=True))
    return sea.elevation(*np.meshgrid(*axes), duration)


def timed(work, count=1):
    """The wait and the CPU time for each of so many seas, and the result."""
    begun = np.array([time.perf_counter(), time.process_time()])
    result = jax.block_until_ready(work())
    return ([time.perf_counter(), time.process_time()] - begun) / count, result


def error(surface, truth):
    """The relative rms difference."""
    spectra = np.fft.fftn(surface - truth), np.fft.fftn(truth)
    for axis, points in enumerate(truth.shape):
        spectra = [np.delete(spectrum, points // 2, axis) for spectrum in spectra]
    return np.linalg.norm(spectra[0]) / np.linalg.norm(spectra[1])


def peer_runs(name, program, case, tolerances, truth):
    """HOS-ocean's error and CPU time at each tolerance."""
    runs = []
    for tolerance in tolerances:
        seconds, _, surface = hos_ocean(program, case, tolerance)
        runs.append((error(surface, truth), seconds))
        print(f"{name}, tolerance {tolerance:g}: {seconds:.2f} s, error {runs[-1][0]:.1e}", flush=True)
    return runs


def report(name, seconds, found, peer):
    ratio = ""
    if peer:
        theirs = np.exp(np.polyval(np.polyfit(*np.log(peer).T, 1), np.log(found)))
        ratio = "; {:.2f} and {:.2f} times as fast as HOS-ocean at that error".format(*theirs / seconds)
    print(
        f"{name}: {seconds[0]:.2f} s a sea, {seconds[1]:.2f} s of CPU, error {found:.1e}{ratio}", flush=True
    )


def main(case, program=None, extra=None):
    if program:
        _, start, truth = hos_ocean(program, case, case.tolerances[0])
        peer = peer_runs("HOS-ocean", program, case, case.tolerances[1:], truth)
    elif case is SPREAD:
        sys.exit("the spread sea needs the path of HOS-ocean")
    else:
        print("HOS-ocean: skipped; give its path")
        table = np.loadtxt(
            Path(__file__).parents[1] / "tests/seas/hos_ocean.csv", delimiter=",", skiprows=1
        ).T
        start, truth, peer = table[1:3], table[4], []
    if case is SPREAD and extra:
        peer_runs("HOS-ocean, partly dealiased", extra, case, (1e-7, 1e-6), truth)

    rows = {"one sea": case.settings, "in single precision": case.settings | {"precision": "single"}}
    for name, settings in rows.items():
        work = partial(ours, case, start, 1.0, **settings)
        first, _ = timed(work)
        seconds, surface = timed(work)
        report(
            f"{name} ({first[1] - seconds[1]:.1f} s more to compile)", seconds, error(surface, truth), peer
        )
    seconds, surface = timed(partial(ours, case, start, 1.0))
    report("with the default settings", seconds, error(surface, truth), peer)
    if case is LONG_CRESTED:
        scales, fast = np.linspace(1, 0.9, int(extra or 32)), partial(ours, case, start, **case.settings)
        wj.batch(fast, scale=scales[:2])
        seconds, surfaces = timed(lambda: wj.batch(fast, scale=scales), len(scales))
        report(f"a batch of {len(scales)}", seconds, error(surfaces[0], truth), peer)


if __name__ == "__main__":
    main(SPREAD, *sys.argv[2:]) if sys.argv[1:2] == ["spread"] else main(LONG_CRESTED, *sys.argv[1:])
