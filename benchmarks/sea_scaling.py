"""The time and memory of `fit_sea` and five levels of velocity, for a record and one ten times as long.

    python benchmarks/sea_scaling.py [RECORD DEPTH]

Each case runs in a process of its own. Time is CPU time once compiled; memory is the process's peak.
With a RECORD, that file is measured too.
"""

import resource
import subprocess
import sys
import time

import jax
import numpy as np

import wavejax as wj

SAMPLES = 24_000
RATE = 4.0


def random_sea(samples):
    """A JONSWAP sea with Tp 9 s and Hm0 2 m."""
    x = np.fft.rfftfreq(samples, 1 / RATE)[1:] * 9
    spectrum = x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-((x - 1) ** 2) / 0.0128)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(x)))
    eta = np.fft.irfft(np.r_[0, np.sqrt(spectrum) * phases])
    return np.arange(samples) / RATE, 0.5 * eta / eta.std()


def measure(times, eta, depth):
    """Seconds to fit and to evaluate, and the peak memory in GB."""
    levels = np.linspace(-0.9 * depth, 0, 5)[:, None]
    for _ in range(2):
        start = time.process_time()
        sea = jax.block_until_ready(wj.fit_sea(times, eta, depth=depth))
        fitted = time.process_time()
        sea.velocity(0.0, levels, times).block_until_ready()
        evaluated = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return fitted - start, evaluated - fitted, peak / 1e9


def in_a_process(name, *case):
    done = subprocess.run([sys.executable, __file__, "--one", *case], check=True, stdout=subprocess.PIPE)
    figures = np.array(done.stdout.split(), float)
    print("{}: fit {:.2f} s, five levels {:.2f} s, peak memory {:.2f} GB".format(name, *figures), flush=True)
    return figures


if sys.argv[1:2] == ["--one"]:
    jax.config.update("jax_enable_x64", True)
    if len(sys.argv) == 3:
        print(*measure(*random_sea(int(sys.argv[2])), 30.0))
    else:
        record = wj.read_record(sys.argv[2])
        print(*measure(record.time, record[0], float(sys.argv[3])))
else:
    short, long = (in_a_process(f"{samples:,} samples", str(samples)) for samples in (SAMPLES, 10 * SAMPLES))
    print("ten times the record: fit ×{:.1f}, five levels ×{:.1f}, memory ×{:.1f}".format(*(long / short)))
    if len(sys.argv) == 3:
        in_a_process(sys.argv[1], *sys.argv[1:])
