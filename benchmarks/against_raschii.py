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

import jax
import jax.numpy as jnp
import numpy as np
import raschii

import wavejax as wj

jax.config.update("jax_enable_x64", True)

HEIGHT, DEPTH, PERIOD, LENGTH, ORDER = 4.0, 10.0, 8.0, 80.0, 20
solve = partial(wj.stream_function, depth=DEPTH, order=ORDER)
their_solve = partial(raschii.FentonWave, depth=DEPTH, N=ORDER)


def measure(work, seconds=2.0):
    """The result, the median of at least three warm runs, and how much longer the first run took."""

    def timed():
        start = time.perf_counter()
        result = jax.block_until_ready(work())
        return result, time.perf_counter() - start

    result, first = timed()
    times = []
    while len(times) < 3 or sum(times) < seconds:
        times.append(timed()[1])
    return result, np.median(times), max(first - np.median(times), 0)


def readable(seconds):
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3)) if seconds >= pair[1]), ("µs", 1e-6))
    return f"{seconds / size:.3g} {unit}"


def report(work, ours, other, theirs, compiling=None, *, cost=False):
    ratio = f"{ours / theirs:.2f}× the time" if cost else f"{theirs / ours:,.1f}× as fast"
    compiled = "" if compiling is None else readable(compiling)
    print(f"| {work} | {readable(ours)} | {other} {readable(theirs)} | {ratio} | {compiled} |", flush=True)


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def one():
    for name, value in (("period", PERIOD), ("length", LENGTH)):
        wave, ours, compiling = measure(partial(solve, height=HEIGHT, **{name: value}))
        other, theirs, _ = measure(partial(their_solve, HEIGHT, **{name: value}))
        agree([wave.celerity, wave.crest], [other.c, other.eta[0] - DEPTH], 1e-5)
        report(f"One solve from the {name}", ours, "raschii", theirs, compiling)


def _batch(work, theory, their_theory, count, sample, longest):
    rng = np.random.default_rng(0)
    heights, periods = rng.uniform(1, 4.5, count), rng.uniform(6, longest, count)
    waves, ours, compiling = measure(lambda: wj.batch(theory, height=heights, period=periods, progress=False))
    assert waves.ok.all()
    pairs = list(zip(heights[:sample], periods[:sample], strict=True))
    lengths, theirs, _ = measure(lambda: [their_theory(h, period=t).length for h, t in pairs])
    agree(waves.length[:sample], lengths, 1e-5)
    report(f"{work}, per wave of {count:,}", ours / count, "raschii", theirs / sample, compiling)
    return ours / count


def many():
    ours = _batch("Stream function", solve, their_solve, 10_000, 5, longest=10)
    matrices = jnp.asarray(np.random.default_rng(0).normal(size=(2000, ORDER + 4, ORDER + 4)))
    _, factorising, _ = measure(partial(jax.jit(jax.lax.linalg.lu), matrices))
    report("The same", ours, "its five LU factorisations", 5 * factorising / len(matrices), cost=True)


def stokes():
    theirs = partial(raschii.StokesWave, depth=DEPTH, N=5)
    _batch("Stokes, fifth order", partial(wj.stokes, depth=DEPTH), theirs, 10**6, 500, longest=8)


def velocity():
    wave, other = solve(height=HEIGHT, length=LENGTH), their_solve(HEIGHT, length=LENGTH)
    rng = np.random.default_rng(0)
    x, z = rng.uniform(0, LENGTH, 10**6), rng.uniform(-DEPTH, 3, 10**6)
    found, ours, compiling = measure(partial(wave.velocity, jnp.asarray(x), jnp.asarray(z)))
    expected, theirs, _ = measure(partial(other.velocity, x, z + DEPTH))
    clear = np.abs(z - np.asarray(wave.elevation(x))) > 1e-3  # raschii's mask has a margin
    agree(np.asarray(found)[clear], expected[clear], 1e-6)
    report("Velocity at 10⁶ points", ours, "raschii", theirs, compiling)
    if shutil.which("cc"):
        in_c, theirs, _ = measure(_c_loop(jax.device_get(wave), x, z))
        agree(found, in_c, 1e-12)
        report("The same", ours, "a C loop", theirs)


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
    def crest(height, period):
        return solve(height=height, period=period).crest

    value, both = jax.jit(crest), jax.jit(jax.value_and_grad(crest, (0, 1)))
    _, alone, _ = measure(partial(value, HEIGHT, PERIOD))
    (_, slopes), ours, compiling = measure(partial(both, HEIGHT, PERIOD))
    agree(slopes[0], (value(HEIGHT + 1e-5, PERIOD) - value(HEIGHT - 1e-5, PERIOD)) / 2e-5, 1e-8)
    report("Value and gradient", ours, "the value alone", alone, compiling, cost=True)


def start():
    inputs = f"height={HEIGHT}, depth={DEPTH}, period={PERIOD}"
    ours = "import jax, wavejax; jax.config.update('jax_enable_x64', True); "
    ours += f"print(wavejax.stream_function({inputs}, order={ORDER}).length)"
    theirs = f"import raschii; print(raschii.FentonWave({inputs}, N={ORDER}).length)"
    command = f"-m wavejax wave --height {HEIGHT} --depth {DEPTH} --period {PERIOD} --order {ORDER}"
    with tempfile.TemporaryDirectory() as cache:

        def process(*arguments):
            environment = os.environ | {"XDG_CACHE_HOME": cache}
            run = partial(subprocess.check_output, [sys.executable, *arguments], env=environment, text=True)
            return measure(run, seconds=8)

        expected, baseline, _ = process("-c", theirs)
        found, cold, _ = process("-c", ours)
        printed, warm, compiling = process(*command.split())
    agree(float(found), float(expected), 1e-5)
    assert f"{float(found):.6g} m" in printed
    report("A new process, import to first wave", cold, "raschii", baseline, cost=True)
    report("`wavejax wave`, cache warm", warm, "raschii", baseline, compiling, cost=True)


ROWS = {row.__name__: row for row in (one, many, velocity, stokes, gradient, start)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ROWS):
        sys.exit(f"no row named {', '.join(unknown)}; choose from {', '.join(ROWS)}")
    machine = f"{jax.devices()[0].device_kind}, {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}; JAX {jax.__version__}, raschii {version('raschii')}\n")
    print("| Work | wavejax | Beside | Ratio | Compilation |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or ROWS:
        ROWS[name]()
