"""One batch of waves shared among several processes, on one machine or many.

Run the same command once for each process, changing only --index:

    python several_machines.py --coordinator 127.0.0.1:8476 --processes 2 --index 0 --output crests.npy
    python several_machines.py --coordinator 127.0.0.1:8476 --processes 2 --index 1

The coordinator is process 0, at an address of its machine that the others can reach. Every process
passes all the cases and gets all the results. With no options, this runs as one process.

jax.distributed has no authentication and no encryption: whoever can reach its ports can join the job, read
its data or stop it. Run it only on a private network that you trust, never on an address open to others.
"""

import argparse

import jax
import numpy as np

import wavejax as wj

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--coordinator", help="HOST:PORT of process 0, on a private network")
parser.add_argument("--processes", type=int, default=1)
parser.add_argument("--index", type=int, default=0)
parser.add_argument("--output", help="an .npy file for the crest heights")
arguments = parser.parse_args()

jax.config.update("jax_enable_x64", True)
if arguments.coordinator:
    jax.distributed.initialize(
        arguments.coordinator,
        arguments.processes,
        arguments.index,
        coordinator_bind_address=arguments.coordinator,
        cluster_detection_method="deactivate",
    )

cases = np.random.default_rng(0)  # the same seed gives every process the same cases
heights, periods = cases.uniform(1, 12, 50_000), cases.uniform(6, 12, 50_000)
waves = wj.batch(wj.stokes, height=heights, depth=40.0, period=periods)

print(f"{waves.ok.sum()} of {len(waves)} waves exist; solved on {jax.device_count()} devices")
if arguments.output:
    np.save(arguments.output, waves.crest)
