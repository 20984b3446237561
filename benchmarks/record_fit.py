"""`fit_record` against a loop of `scipy.optimize.least_squares` over the same objective.

    python benchmarks/record_fit.py [RECORD --depth D] [--column NAME] [--waves N]

scipy gets the windows ready cut, the same unknowns, start and step tolerance, and MINPACK's
Levenberg-Marquardt, its fastest method here. It runs twice: on a NumPy objective with its own finite
differences, as one would write the loop, and on wavejax's compiled residuals and Jacobian. Only the
minimisation is timed for scipy; wavejax's time includes cutting the record and building the waves.
"""

import argparse
import time
from pathlib import Path

import jax
import numpy as np
from scipy.optimize import least_squares

import wavejax as wj
from wavejax.fitting.dean import objective
from wavejax.fitting.dean.choices import USUAL_ROOM
from wavejax.fitting.dean.record import TOLERANCE, WEIGHT
from wavejax.fitting.dean.window import RESTRAINT, padded_size

BUNDLED = Path(__file__).parents[1] / "examples" / "records" / "simulated_depth20.csv"


def window_of(fit, k):
    """One wave's samples in the objective's units, `k` being the starting wavenumber."""
    period, height, count = fit.end - fit.start, fit.measured_height, len(fit.time)
    return objective.Window(
        time=(fit.time - fit.time[0]) / period,
        elevation=fit.elevation / height,
        share=np.full(count, 1 / count),
        active=np.ones(fit.order),
        height=k * height,
        depth=k * min(fit.wave.depth, 1e18),
        current=fit.wave.current * k * period,
        gravity=9.81 * k * period**2,
        weight=np.float64(WEIGHT),
        restraint=np.float64(RESTRAINT),
    )


def numpy_residuals(x, window):
    """Dean's objective, with the streamline found by Newton's method from the measured surface."""
    n = np.arange(1, len(window.active) + 1)[:, None]
    nk, phase = n * np.exp(x[0]), -2 * np.pi * np.exp(-x[1]) * n * window.time
    a, b = x[3:].reshape(2, -1, 1) / -np.expm1(-2 * nk * window.depth)
    cos, sin = np.cos(phase), np.sin(phase)
    even, odd, bed = a * cos + b * sin, a * sin - b * cos, np.exp(-2 * nk * window.depth)
    eta = window.elevation
    for _ in range(12):
        rise = np.exp(nk * (window.height * eta))
        image = bed / rise
        sinh, u = rise - image, (nk * (rise + image) * even).sum(0)
        change = (eta - (sinh * even).sum(0) - x[2]) / (1 - window.height * u)
        if np.abs(change).max() < 1e-13:
            break
        eta = eta - change
    else:
        return np.full(2 * len(eta) + 1, 1e3)
    w = (nk * sinh * odd).sum(0)
    celerity = 2 * np.pi * np.exp(-x[0] - x[1]) - window.current
    head = eta + celerity**2 / window.gravity * (window.height * (u * u + w * w) / 2 - u)
    errors = np.concatenate([head - head.mean(), window.weight**0.5 * (eta - window.elevation)])
    return np.append(errors / len(eta) ** 0.5, window.restraint * x[1])


def minimise(residuals, window, **options):
    start = np.zeros(3 + 2 * len(window.active))
    stop = {"xtol": TOLERANCE, "ftol": 1e-12, "gtol": 1e-12}
    return least_squares(residuals, start, method="lm", x_scale=1.0, **stop, **options).x


def with_numpy(window):
    return minimise(lambda x: numpy_residuals(x, window), window)


compiled_residuals, compiled_linearise = jax.jit(objective.residuals), jax.jit(objective.linearise)


def with_compiled_jacobian(window):
    padding, order = (0, padded_size(len(window.time)) - len(window.time)), len(window.active)
    window = window._replace(
        time=np.pad(window.time, padding, "edge"),
        elevation=np.pad(window.elevation, padding, "edge"),
        share=np.pad(window.share, padding),
        active=1.0 * (np.arange(max(order, USUAL_ROOM)) < order),
    )
    on_device = jax.device_put(window)
    return minimise(
        lambda x: np.nan_to_num(np.asarray(compiled_residuals(x, on_device)), nan=1e3),
        window,
        jac=lambda x: np.asarray(compiled_linearise(x, on_device)[1]),
    )


def timed(work):
    """The result, and the seconds it took: of CPU, and on the clock."""
    before = np.array([time.process_time(), time.perf_counter()])
    result = work()
    return result, np.array([time.process_time(), time.perf_counter()]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", nargs="?", type=Path, default=BUNDLED)
    parser.add_argument("--depth", type=float, help="in m; needed with a record")
    parser.add_argument("--column", default=0)
    parser.add_argument("--waves", type=int, help="time scipy on about this many waves, evenly spread")
    given = parser.parse_args()
    if given.depth is None and given.record != BUNDLED:
        parser.error("give the record's --depth")
    depth = 20.0 if given.depth is None else given.depth
    jax.config.update("jax_enable_x64", True)
    record = wj.read_record(given.record)

    def ours():
        return wj.fit_record(record.time, record[given.column], depth)

    fits, first = timed(ours)
    warm = np.median([timed(ours)[1] for _ in range(5)], axis=0)
    good = fits[fits.ok]
    # The few windows that are longer than the usual padded size are thinned, and are left out here.
    sizes = padded_size([len(fit.time) for fit in good])
    some = good[sizes <= np.median(sizes)][:: max(1, len(good) // (given.waves or len(good)))]
    k = np.asarray(wj.wavenumber(some.end - some.start, depth))
    windows = list(map(window_of, some, k))
    print(f"{given.record.name}: {len(fits)} waves, {len(good)} ok; scipy fits {len(some)} of those")
    print(f"{'':38}{'CPU s':>8}{'clock s':>9}{'ratio, CPU':>12}{'clock':>7}  L and T within 1e-4")
    print(f"{'fit_record, compiling':38}{first[0] - warm[0]:8.2f}{first[1] - warm[1]:9.2f}")
    print(f"{'fit_record, running':38}{warm[0]:8.2f}{warm[1]:9.2f}")

    for window in {padded_size(len(window.time)): window for window in windows}.values():
        with_compiled_jacobian(window)
    loops = {
        "scipy, NumPy objective": with_numpy,
        "scipy, wavejax's compiled Jacobian": with_compiled_jacobian,
    }
    for name, fit in loops.items():
        found, seconds = timed(lambda fit=fit: np.array([fit(window)[:2] for window in windows]))
        seconds *= len(good) / len(some)
        ours_found = np.log([2 * np.pi / (some.length * k), some.period / (some.end - some.start)]).T
        agreeing = np.mean(np.abs(found - ours_found).max(axis=1) < 1e-4)
        (cpu, clock), ratio = seconds, seconds / warm
        print(f"{name:38}{cpu:8.2f}{clock:9.2f}{ratio[0]:12.1f}{ratio[1]:7.1f}  {agreeing:.1%} of waves")
        if agreeing < 0.97:
            raise SystemExit("the answers do not agree")


if __name__ == "__main__":
    main()
