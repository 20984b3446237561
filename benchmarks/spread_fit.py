"""The accuracy and the cost of the fit of a spread sea.

    python -m benchmarks.spread_fit accuracy [--order 2] [--seas "90 m" ...] [--instruments ...] [--errors]
    python -m benchmarks.spread_fit cost
    python -m benchmarks.spread_fit swift FILE [--order 2] [--errors]

`accuracy` fits the highest crest of simulated seas, with noise of 0.5% of Hs. `cost` sets a crest's full fit
beside a long-crested one, and fits half an hour of a buoy at second order. `swift` predicts each of four
buoys from the other three, in the record of Thomson, Fisher and Rusch (2024). Times are of the CPU.
"""

import argparse
import resource
import sys
import time
import warnings

import jax
import numpy as np
import pandas as pd

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea
from tests.fitting.steep_spread_seas import FOLDER, INSTRUMENTS, SEAS


def timed(fit):
    start = time.process_time()
    return jax.block_until_ready(fit()), time.process_time() - start


def accuracy(given):
    for name in given.seas:
        true = SEAS[name]()
        for instrument in given.instruments:
            sea = true.fit(instrument, given.order)
            line = "crest {:+.1f}%, lower level {:+.1f}%, surface vector {:.1f}%".format(*true.errors(sea))
            if given.errors:
                line += "; error over standard error {:.2f} here, {:.2f} far off".format(*true.ratios(sea))
            print(f"{name}, {instrument}: {line}{'' if sea.in_range else '; out of range'}", flush=True)


def cost(_):
    steep, true = wj.read_record(FOLDER / "steep_depth24.csv"), SEAS["22 m"]()
    span = steep.time[np.argmax(steep["eta"])] + np.array([-10, 10])
    fits = {
        "long-crested": lambda: wj.fit_sea(steep.time, steep["eta"], depth=24.0, order="full", span=span),
        "spread": lambda: true.fit("buoy"),
    }
    times = {name: np.array([timed(fit)[1], timed(fit)[1]]) for name, fit in fits.items()}
    for name, (first, second) in times.items():
        print(f"a {name} crest: {first:.0f} s the first time, {second:.0f} s again")
    print("ratios: {:.1f} and {:.1f}".format(*times["spread"] / times["long-crested"]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory: {peak / 1e9:.2f} GB", flush=True)
    buoy = SpreadSea(0, (3.0, 10.0, 0.0, 25.0), depth=65.0, duration=1800.0).buoy(
        np.arange(0, 1800, 1 / 1.28)
    )
    print(
        f"half an hour at second order: {timed(lambda: wj.fit_sea(buoy, depth=65.0))[1] / 1800:.3f} of that"
    )


def swift(given):
    """Scored in 0.05 to 0.2 Hz over 30 to 470 s, against the integral of the fourth buoy's `w`."""
    time, *columns = pd.read_csv(given.file).values.T
    buoys, f = np.reshape(columns, (4, 6, -1)), np.fft.rfftfreq(len(time), time[1])
    scored = np.flatnonzero((time >= 30) & (time <= 470))

    def in_band(values, gain=1.0):
        return np.fft.irfft(np.fft.rfft(values) * gain * (f >= 0.05) * (f <= 0.2), len(values))[scored]

    for left_out, (x, y, *_, w) in enumerate(buoys):
        seen = [
            wj.Observation(part, time, values, buoy[0], "surface", y=buoy[1])
            for buoy in np.delete(buoys, left_out, axis=0)
            for part, values in zip("uvw", buoy[3:], strict=True)
        ]
        sea = wj.fit_sea(seen, depth=95.0, order=given.order)
        true = in_band(w, 1 / (2j * np.pi * np.maximum(f, 1e-9)))
        off = in_band(np.nan_to_num(sea.elevation(x=x, y=y, t=time))) - true
        line = f"buoy {22 + left_out}: relative rms error {off.std() / true.std():.2f}"
        if given.errors:
            at = {"x": x[scored[::20]], "y": y[scored[::20]], "t": time[scored[::20]]}
            errors = sea.standard_error(lambda sea, at=at: sea.elevation(**at))
            line += f"; error over standard error {np.sqrt(np.mean((off[::20] / errors) ** 2)):.2f}"
        print(line, flush=True)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", wj.RangeWarning)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["accuracy", "cost", "swift"])
    parser.add_argument("file", nargs="?")
    parser.add_argument("--order", type=lambda order: order if order == "full" else int(order))
    parser.add_argument("--seas", nargs="+", choices=SEAS, default=SEAS)
    parser.add_argument("--instruments", nargs="+", choices=INSTRUMENTS, default=INSTRUMENTS)
    parser.add_argument("--errors", action="store_true")
    given = parser.parse_args()
    given.order = given.order or (2 if given.study == "swift" else "full")
    {"accuracy": accuracy, "cost": cost, "swift": swift}[given.study](given)
