"""How well `directional_spectrum` finds the direction and spread of seeded linear seas, and its cost.

    python -m benchmarks.directional [--seeds N]

Each sea has an Hm0 of 3 m, a peak period of 10 s and a spread of 25°, in 30 m of water.
"""

import argparse
import time

import numpy as np

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea

SPREAD = 25.0
INSTRUMENTS = {
    "buoy": lambda sea, t: sea.buoy(t),
    "PUV at 12 m, 5% noise": lambda sea, t: sea.puv(t, noise=0.05),
    "six gauges within 20 m, 2% noise": lambda sea, t: sea.ring(t, 20.0, noise=0.02),
    "six gauges within 0.5 m, 0.1% noise": lambda sea, t: sea.ring(t, 0.5, noise=0.001),
    "three buoys": lambda sea, t: sea.buoy(t) + sea.buoy(t, 80, 30) + sea.buoy(t, -40, 120),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    seeds = parser.parse_args().seeds
    print(f"{'':45}  direction, rms  spread, mean ± sd  CPU time")
    for periods in (24, 120):
        times = np.arange(0, 10 * periods, 0.7)
        for name, instrument in INSTRUMENTS.items():
            errors, spreads, seconds = [], [], []
            for seed, direction in enumerate(np.linspace(-180, 180, seeds, endpoint=False) + 1):
                seen = instrument(SpreadSea(seed, (3.0, 10.0, direction, SPREAD), duration=6000.0), times)
                start = time.process_time()
                found = wj.directional_spectrum(seen, 30.0)
                seconds.append(time.process_time() - start)
                errors.append((np.degrees(found.overall_direction) - direction + 180) % 360 - 180)
                spreads.append(np.degrees(found.overall_spreading))
            print(
                f"{periods:3} periods, {name:35}  {np.sqrt(np.mean(np.square(errors))):9.1f}°"
                f"  {np.mean(spreads):11.1f} ± {np.std(spreads):.1f}°  {np.median(seconds):6.2f} s"
            )


if __name__ == "__main__":
    main()
