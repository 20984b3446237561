"""The CPU time and the memory of a run in Dingemans's flume, and of the design of a steep group on a shelf.

    python benchmarks/tank.py
    python benchmarks/tank.py PATH_TO_HOS_NWT    a regular wave in a level tank, beside that program

Ours are timed once compiled. The memory is the process's peak, compilation included. HOS-NWT (Ducrozet et
al. 2012) must be compiled for a long-crested tank. Its time is less that of its start, which plans its FFTs.
"""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

DEPTH, HINGE, BEACH, LENGTH, DURATION = 5.0, -3.0, 37.0, 46.0, 40.0
GAUGES = np.array([5.0, 12.0, 19.0])
"""The level tank. Its run ends before waves from the beach, which differs in the two programs, return."""


def cpu_time(function):
    """Of the second call, and what that returns."""
    jax.block_until_ready(function())
    begun = time.process_time()
    result = jax.block_until_ready(function())
    return time.process_time() - begun, result


def peak_memory():
    size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{size / (1e9 if sys.platform == 'darwin' else 1e6):.2f} GB at most so far"


def main():
    flume = wj.Tank([(11.01, 0.8), (23.04, 0.2), (27.04, 0.2), (33.07, 0.8)], 38.0)
    t = np.arange(0, 70, 0.05)
    stroke = 0.031 * np.sin(2 * np.pi * t / 2.857) * np.tanh(t / 4) ** 2
    cost, _ = cpu_time(lambda: flume.run(t, stroke))
    print(f"Dingemans's flume: {cost:.2f} s, {cost / t[-1]:.3f} of its duration; {peak_memory()}", flush=True)

    t, frequency = np.arange(-6, 6, 0.02), np.linspace(0.4, 1.1, 60)
    spectrum, shelf = np.exp(-(((frequency - 0.7) / 0.15) ** 2) / 2), wj.Tank([(3.0, 0.8), (8.0, 0.4)], 13.0)
    group = 0.08 * np.cos(2 * np.pi * np.outer(t, frequency)) @ spectrum / spectrum.sum()
    cost, sea = cpu_time(lambda: shelf.fit(wj.Observation("elevation", t, group, x=11.0)))
    print(f"design: {cost:.1f} s, {sea.runs} runs and {sea.gradients} gradients; {peak_memory()}", flush=True)

    times = np.arange(sea.start, sea.end, 0.02)
    gradient = jax.jit(jax.grad(lambda stroke: shelf.run(times, stroke, like=sea).elevation(11.0, t).var()))
    each, _ = cpu_time(lambda: gradient(sea.stroke(times)))
    print(f"one gradient: {each:.2f} s, so the design costs {cost / each:.1f}; misfit {sea.misfits[0]:.1%}")
    finer = wj.Tank(shelf.depth, shelf.length, resolution=2).run(times, sea.stroke(times))
    print(f"at twice the resolution: {np.std(finer.elevation(11.0, t) - group) / group.std():.1%} off")


def hos_nwt(program, duration, tolerance):
    """Its CPU time, the times, the flap's stroke, and the surface at the `GAUGES`."""
    sections = [
        {"xlen": LENGTH, "ylen": 1.0, "h": DEPTH},
        {"icase": 2},
        {"islosh": 1, "aslosh": 0.0},
        {"amp_mono": 0.1, "nu_mono": 0.55, "theta_mono": 0.0, "ph_mono": 0.0, "ibat": 2, "xd_mono": 0.0},
        {"file_name": "none", "i_cut": 0, "nuc_low": 0.0, "nuc_high": 9.0},
        {"Hs": 0.1, "Tp": 1.0, "gamma": 3.3, "iseed": 1},
        {"i_wmk": 2, "igeom": 2, "d_hinge": DEPTH + HINGE, "iramp": 41, "Tramp": 6.0},
        {"iabsnb": 1, "xabsf": BEACH / LENGTH, "coeffabsf": 1.0},
        {"iprobes": 1, "pro_file": "prob.inp"},
        {"T_stop": duration, "toler": f"{tolerance:.1e}", "f_out": 20.0},
        {"idim": 1, "i3d": 0, "imodes": 0, "iwmk": 1, "i_sw": 0},
    ]
    lines = ("".join(f"{name:29}:: {name:17}:: {value}\n" for name, value in s.items()) for s in sections)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Results").mkdir()
        Path(folder, "input_HOS-NWT.dat").write_text("".join("---\n" + section for section in lines))
        np.savetxt(Path(folder, "prob.inp"), GAUGES)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([Path(program).resolve()], cwd=folder, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        texts = (Path(folder, "Results", name).read_text() for name in ("wmk_motion.dat", "probes.dat"))
        flap, gauges = (
            np.loadtxt(text.split("VARIABLES")[1].replace("D", "E").splitlines()[1:]) for text in texts
        )
    return seconds, gauges[:, 0], flap[:, 1], gauges[:, 1:].T


def beside_hos_nwt(program):
    """A flap makes a wave of steepness 0.12. Errors are rms over the rms, from HOS-NWT's tightest run."""
    start = hos_nwt(program, 0.2, 1e-4)[0]
    seconds, t, stroke, truth = hos_nwt(program, DURATION, 1e-6)
    print(f"HOS-NWT, tolerance 1e-06: {seconds - start:.2f} s", flush=True)

    def report(name, seconds, surface):
        errors = np.std(surface - truth, axis=1) / np.std(truth, axis=1)
        print(f"{name}: {seconds:.2f} s, errors {errors.round(4)}", flush=True)

    def ours(tank):
        return tank.run(t, stroke).elevation(GAUGES[:, None], t)

    for tolerance in 1e-4, 1e-3:
        seconds, *_, surface = hos_nwt(program, DURATION, tolerance)
        report(f"HOS-NWT, tolerance {tolerance:.0e}", seconds - start, surface)
    for resolution in 1, 2:
        tank = wj.Tank(DEPTH, BEACH, hinge=HINGE, resolution=resolution)
        report(f"wavejax, resolution {resolution}", *cpu_time(partial(ours, tank)))


if __name__ == "__main__":
    beside_hos_nwt(sys.argv[1]) if sys.argv[1:] else main()
