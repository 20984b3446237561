"""wavejax beside raschii, in one run, on JAX's default device. Every row checks that the answers agree.

python benchmarks/against_raschii.py [ROW ...]
"""

import ctypes
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import raschii

import wavejax as wj

jax.config.update("jax_enable_x64", True)

HEIGHT, DEPTH, PERIOD, LENGTH, ORDER = 4.0, 10.0, 8.0, 80.0, 20
solve = partial(wj.stream_function, depth=DEPTH, order=ORDER)
their_solve = partial(raschii.FentonWave, depth=DEPTH, N=ORDER)


class Timing(NamedTuple):
    result: Any
    seconds: float
    """The median of the warm runs."""
    compiling: float
    """How much longer the first run took."""


def measure(*works, rounds=7):
    """Time the works in turn, round after round, so that a busy moment slows them all alike."""

    def timed(work):
        start = time.perf_counter()
        result = jax.block_until_ready(work())
        return result, time.perf_counter() - start

    firsts, times = [timed(work) for work in works], [[] for _ in works]
    for _ in range(rounds):
        for work, found in zip(works, times, strict=True):
            until = time.perf_counter() + 0.3
            while time.perf_counter() < until:
                found.append(timed(work)[1])
    medians = map(np.median, times)
    return [Timing(result, warm, first - warm) for (result, first), warm in zip(firsts, medians, strict=True)]


def readable(seconds):
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3)) if seconds >= pair[1]), ("µs", 1e-6))
    return f"{seconds / size:.3g} {unit}"


def report(work, ours, other, theirs, *, cost=False, counts=(1, 1)):
    mine, yours = ours.seconds / counts[0], theirs.seconds / counts[1]
    ratio = (
        f"{mine / yours:.2f}× the time" if cost else f"{yours / mine:,.{int(yours < 20 * mine)}f}× as fast"
    )
    compiled = f"{ours.compiling:.1f} s" * bool(ours.compiling > 0.2 and work != "The same")
    print(f"| {work} | {readable(mine)} | {other}: {readable(yours)} | {ratio} | {compiled} |", flush=True)


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def one():
    for given in ({"period": PERIOD}, {"length": LENGTH}):
        ours, theirs = measure(partial(solve, height=HEIGHT, **given), partial(their_solve, HEIGHT, **given))
        wave, other = ours.result, theirs.result
        agree([wave.celerity, wave.crest], [other.c, other.eta[0] - DEPTH], 1e-5)
        report(f"One solve from the {next(iter(given))}", ours, "raschii", theirs)


def _batch(work, theory, their_theory, counts, longest, *more):
    rng = np.random.default_rng(0)
    heights, periods = rng.uniform(1, 4.5, counts[0]), rng.uniform(6, longest, counts[0])
    ours, theirs, *others = measure(
        lambda: wj.batch(theory, height=heights, period=periods, progress=False),
        lambda: [their_theory(heights[i], period=periods[i]).length for i in range(counts[1])],
        *more,
    )
    assert ours.result.ok.all()
    agree(ours.result.length[: counts[1]], theirs.result, 1e-5)
    report(f"{work}, per wave of {counts[0]:,}", ours, "raschii", theirs, counts=counts)
    return ours, *others


def many():
    matrices = jnp.asarray(np.random.default_rng(0).normal(size=(5 * 2000, ORDER + 4, ORDER + 4)))
    factorise = partial(jax.jit(jax.lax.linalg.lu), matrices)
    ours, alone = _batch("Stream function", solve, their_solve, (10_000, 4), 10, factorise)
    report("The same", ours, "five LU factorisations", alone, cost=True, counts=(10_000, 2000))


def stokes():
    theirs = partial(raschii.StokesWave, depth=DEPTH, N=5)
    _batch("Stokes, fifth order", partial(wj.stokes, depth=DEPTH), theirs, (10**6, 500), 8)


def velocity():
    wave, other = solve(height=HEIGHT, length=LENGTH), their_solve(HEIGHT, length=LENGTH)
    rng = np.random.default_rng(0)
    x, z = rng.uniform(0, LENGTH, 10**6), rng.uniform(-DEPTH, 3, 10**6)
    works = [partial(wave.velocity, jnp.asarray(x), jnp.asarray(z)), partial(other.velocity, x, z + DEPTH)]
    ours, theirs, *in_c = measure(
        *works, *([_c_loop(jax.device_get(wave), x, z)] if shutil.which("cc") else [])
    )
    clear = np.abs(z - np.asarray(wave.elevation(x))) > 1e-3  # raschii's mask has a margin
    agree(np.asarray(ours.result)[clear], theirs.result[clear], 1e-6)
    report("Velocity at 10⁶ points", ours, "raschii", theirs)
    for loop in in_c:
        agree(ours.result, loop.result, 1e-12)
        report("The same", ours, "a C loop", loop)


def _c_loop(wave, x, z):
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("velocity.c"), f"{folder}/velocity.so"
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", built, "-lm"], check=True)
        loop = ctypes.CDLL(built).velocity
    array, real, whole = np.ctypeslib.ndpointer(float), ctypes.c_double, ctypes.c_int
    loop.argtypes = [whole, array, array, real, real, real, whole, array, whole, array, array]
    k, surface, out = 2 * np.pi / LENGTH, wave.surface.cos, np.empty((len(x), 2))
    flow = wave.flow.cos / (1 + np.exp(-2 * np.arange(1, ORDER + 1) * k * DEPTH))

    def run():
        loop(len(x), x, z, k, DEPTH, float(wave.setup), len(surface), surface, ORDER, flow, out)
        return out

    return run


def gradient():
    def response(height, period):
        wave = solve(height=height, period=period)
        return wave.crest + wave.length

    value, both = jax.jit(response), jax.jit(jax.value_and_grad(response, (0, 1)))
    ours, alone = measure(partial(both, HEIGHT, PERIOD), partial(value, HEIGHT, PERIOD))
    agree(ours.result[1][0], (value(HEIGHT + 1e-5, PERIOD) - value(HEIGHT - 1e-5, PERIOD)) / 2e-5, 1e-8)
    report("Value and gradient", ours, "the value alone", alone, cost=True)


def start():
    inputs = f"height={HEIGHT}, depth={DEPTH}, period={PERIOD}"
    setup = "import jax, wavejax; jax.config.update('jax_enable_x64', True)"
    commands = [
        ["-c", f"import raschii; print(raschii.FentonWave({inputs}, N={ORDER}).length)"],
        ["-c", f"{setup}; print(wavejax.stream_function({inputs}, order={ORDER}).length)"],
        f"-m wavejax wave --height {HEIGHT} --depth {DEPTH} --period {PERIOD} --order {ORDER}".split(),
        ["-c", "import jax"],
    ]
    with tempfile.TemporaryDirectory() as cache:
        run = partial(subprocess.check_output, env=os.environ | {"XDG_CACHE_HOME": cache}, text=True)
        theirs, cold, warm, floor = measure(*(partial(run, [sys.executable, *words]) for words in commands))
    agree(float(cold.result), float(theirs.result), 1e-5)
    assert f"{float(cold.result):.6g} m" in warm.result
    report("A new process, import to first wave", cold._replace(compiling=0), "raschii", theirs, cost=True)
    report("`wavejax wave`, cache warm", warm, "raschii", theirs, cost=True)
    report("`import jax` alone", floor._replace(compiling=0), "raschii", theirs, cost=True)


ROWS = {row.__name__: row for row in (one, many, velocity, stokes, gradient, start)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ROWS):
        sys.exit(f"no row named {', '.join(unknown)}; choose from {', '.join(ROWS)}")
    machine = f"{jax.devices()[0].device_kind}, {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}; JAX {jax.__version__}, raschii {version('raschii')}\n")
    print("| Work | wavejax | Beside | Ratio | Compilation |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or ROWS:
        ROWS[name]()
