"""The peak memory of two large batches beyond their inputs and results, each in a process of its own."""

import resource
import subprocess
import sys
import time

import jax
import numpy as np

import wavejax as wj

CASES = {"stokes": 10**7, "stream_function": 10**5}

if len(sys.argv) == 1:
    for name in CASES:
        subprocess.run([sys.executable, __file__, name], check=True)
else:
    jax.config.update("jax_enable_x64", True)
    name, rng = sys.argv[1], np.random.default_rng(0)
    cases = {"height": rng.uniform(1, 4, CASES[name]), "period": rng.uniform(6, 8, CASES[name])}
    start = time.perf_counter()
    waves = wj.batch(getattr(wj, name), depth=10.0, **cases)
    seconds = time.perf_counter() - start
    assert waves.ok.all()
    held = sum(leaf.nbytes for leaf in jax.tree.leaves((waves, cases)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{name}: {len(waves):,} waves in {seconds:.0f} s; inputs and results {held / 1e9:.2f} GB, "
        f"peak beyond them {(peak - held) / 1e9:.2f} GB"
    )
