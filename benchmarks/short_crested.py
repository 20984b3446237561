"""The short-crested solver's Jacobian against plain `jacfwd`, and the memory of a solve at a high order.

    python benchmarks/short_crested.py [--order 20] [--memory-order 32]

`jacfwd` gets every advantage: it sees only the amplitudes and the four scalars as unknowns, and the surface
comes ready solved, with its implicit derivative.
"""

import argparse
import resource
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np

import wavejax as wj
from wavejax.linear.request import pack
from wavejax.theories.short_crested.case import Case
from wavejax.theories.short_crested.continuation import continue_in_height
from wavejax.theories.short_crested.equations import System

WAVE = {"height": 6.0, "depth": 10.0, "period": 8.0}
ANGLE = np.pi / 6


def plain_jacobian(system, x, problem):
    n = len(system.modes[0]) + 4

    def residual(unknowns, surface):
        return system.residual(jnp.concatenate([unknowns, surface]), problem)

    _, slope = jax.jvp(lambda surface: residual(x[:n], surface)[n:], (x[n:],), (jnp.ones_like(x[n:]),))
    return jax.jacfwd(lambda unknowns: residual(unknowns, x[n:] - residual(unknowns, x[n:])[n:] / slope)[:n])(
        x[:n]
    )


def cpu_seconds(function, *arguments):
    """The result, and the median CPU time of a compiled call."""
    seconds = []
    for _ in range(4):
        start = time.process_time()
        result = jax.block_until_ready(function(*arguments))
        seconds.append(time.process_time() - start)
    return result, np.median(seconds[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--order", type=int, default=20)
    parser.add_argument("--memory-order", type=int, default=32)
    given = parser.parse_args()
    jax.config.update("jax_enable_x64", True)

    # First, while the process's peak is still its own.
    wave = wj.short_crested(**WAVE, angle=ANGLE, order=given.memory_order)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"order {given.memory_order}: residual {wave.residual:.1e}, peak memory {peak / 1e9:.2f} GB")

    system = System(given.order)
    row = pack(*WAVE.values(), None, 0.0, "eulerian", 9.81, angle=ANGLE, tolerance=0.1, by_acceleration=False)
    problem, _ = jax.jit(lambda row: Case.unpack(row).pose())(row)
    x, _ = jax.jit(continue_in_height, static_argnums=0)(system, problem)
    ours, fast = cpu_seconds(jax.jit(lambda x, problem: system.linearise(x, problem).matrix), x, problem)
    plain, slow = cpu_seconds(jax.jit(plain_jacobian, static_argnums=0), system, x, problem)
    difference = np.abs(ours - plain).max() / np.abs(plain).max()
    print(f"order {given.order}: Jacobian {1e3 * fast:.1f} ms of CPU, jacfwd {1e3 * slow:.0f} ms")
    print(f"ratio {slow / fast:.1f}; the two differ by {difference:.1e}")
    if not difference < 1e-10:
        raise SystemExit("the Jacobians do not agree")


if __name__ == "__main__":
    main()
