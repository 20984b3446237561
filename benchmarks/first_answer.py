"""How long the commands make a user wait, in new processes, as ratios measured in one run.

python benchmarks/first_answer.py RECORD DEPTH [--beside CHECKOUT]

RECORD should last 1,200 s or more. With `--beside`, the cold runs are compared with another checkout's.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS, COLD_ROUNDS = 5, 3
FLOOR = ["-c", "import jax.numpy as jnp; jnp.zeros(3).block_until_ready()"]


def seconds(arguments, cache, checkout=Path(__file__).parents[1]):
    environment = {name: value for name, value in os.environ.items() if "COMPILATION_CACHE" not in name}
    environment |= {"XDG_CACHE_HOME": cache, "PYTHONPATH": str(checkout)}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], env=environment, cwd=checkout, check=True, capture_output=True
    )
    return time.perf_counter() - start


def cold_seconds(arguments, *checkout):
    with tempfile.TemporaryDirectory() as cache:
        return seconds(arguments, cache, *checkout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("depth")
    parser.add_argument("--beside", type=Path)
    given = parser.parse_args()
    record = [str(given.record.resolve()), "--depth", given.depth]
    commands = {
        "kinematics": ["-m", "wavejax", "kinematics", *record, "--z", "-2", "--end", "1200"],
        "fit": ["-m", "wavejax", "fit", *record],
        "wave": ["-m", "wavejax", "wave", "--height", "4", "--depth", "10", "--period", "8"],
        "--help": ["-m", "wavejax", "--help"],
    }
    with tempfile.TemporaryDirectory() as cache:
        cold = {name: seconds(arguments, cache) for name, arguments in commands.items()}
        times = {name: [] for name in ("floor", *commands, "new length")}
        for turn in range(ROUNDS):
            shorter = [*commands["kinematics"][:-1], str(1190 - 17 * turn)]
            for name, arguments in ({"floor": FLOOR} | commands | {"new length": shorter}).items():
                times[name].append(seconds(arguments, cache))
    warm = {name: statistics.median(each) for name, each in times.items()}
    print(f"The floor, a process that imports JAX and makes one array: {warm['floor']:.2f} s")
    for name in commands:
        ratio = warm[name] / warm["floor"]
        print(f"{name}: cold {cold[name]:.1f} s, warm {warm[name]:.2f} s, {ratio:.2f}× the floor")
    print(f"kinematics on a new length: {warm['new length'] / warm['kinematics']:.2f}× one seen before")
    for name in ("kinematics", "fit") if given.beside else ():
        pairs = [
            (cold_seconds(commands[name]), cold_seconds(commands[name], given.beside.resolve()))
            for _ in range(COLD_ROUNDS)
        ]
        ours, other = map(statistics.median, zip(*pairs, strict=True))
        print(f"cold {name}: {ours / other:.2f}× the {other:.1f} s of {given.beside}")


if __name__ == "__main__":
    main()
