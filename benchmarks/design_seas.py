"""The time and memory of long design seas, and the share of sea states that run.

    python benchmarks/design_seas.py scaling [HOURS]    a sea at full order, and one a quarter as long
    python benchmarks/design_seas.py sweep [SEAS]       seeded sea states, 100 periods each, at full order
    python benchmarks/design_seas.py snoopy [PYTHON]    second-order velocities beside snoopy-bv's
    python benchmarks/design_seas.py spread [HOURS]     flow and load on a pile, spread and long-crested
    python benchmarks/design_seas.py spread-full [S]    a steep spread sea at full order, for so many seconds
    python benchmarks/design_seas.py wavespectra        the direction and spread that it reads back

PYTHON is an interpreter that has snoopy-bv. Times are CPU times, and ours are once compiled.
"""

import json
import resource
import subprocess
import sys
import time
import warnings

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)
warnings.simplefilter("ignore", wj.RangeWarning)

STATE = {"significant_height": 4.0, "peak_period": 10.0, "depth": 30.0}
LEVEL, HOURS, STEP = -5.0, 3, 0.5
PEER = """
import json, sys, time
import numpy as np
from Snoopy import Spectral, WaveKinematic
omega, size, phase, depth, level, times = json.load(sys.stdin)
waves = Spectral.Wif(np.array(omega), np.array(size), np.array(phase), np.zeros(len(omega)), depth)
begun = time.process_time()
flow = WaveKinematic.SecondOrderKinematic(waves)
ready = time.process_time()
u = [flow.getVelocity(t, 0.0, 0.0, level)[0] for t in times]
print(json.dumps([ready - begun, (time.process_time() - ready) / len(times), u]))
"""


def peak_gigabytes():
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )


def spread(hours=HOURS):
    """A second-order sea; its velocity, acceleration and pressure at 20 levels; and Morison's load."""

    def costs(duration, **options):
        times, marks = np.arange(0, duration, STEP), [time.process_time()]
        sea = wj.random_sea(1, **STATE, duration=duration, **options)
        at = {"x": 0.0, "z": np.linspace(-STATE["depth"], 0, 20)[:, None], "t": times}
        jax.block_until_ready([field(**at) for field in (sea.velocity, sea.acceleration, sea.pressure)])
        marks.append(time.process_time())
        jax.block_until_ready(wj.morison_load(sea, times, diameter=3.0))
        flow, load = np.diff([*marks, time.process_time()])
        print(
            f"{duration:.0f} s, {'spread' if options else 'long-crested'}: {flow:.1f} s for the sea and its "
            f"flow and {load:.1f} s for the load, compilation included; {peak_gigabytes():.2f} GB so far",
            flush=True,
        )
        return flow + load

    whole, options = 3600 * float(hours), {"spreading": np.radians(25), "direction": np.radians(30)}
    long, third, along_x = costs(whole, **options), costs(whole / 3, **options), costs(whole)
    print(f"spread over long-crested: ×{long / along_x:.1f}; three times the duration: ×{long / third:.1f}")


def spread_full(duration=600):
    sea = wj.random_sea(1, 6.0, 10.0, 30.0, float(duration), order="full", spreading=np.radians(25))
    print(f"the sea: {time.process_time():.0f} s, compilation included; {peak_gigabytes():.2f} GB\n{sea}")
    eta = np.asarray(sea.elevation(0.0, 0.0, times := np.arange(0, float(duration), STEP)))
    print(f"Hm0 at the origin {4 * eta.std():.2f} m; {len(sea.breakers)} breakers", flush=True)
    for _ in range(2):
        begun = time.process_time()
        sea.velocity(0.0, 0.0, LEVEL, times[:8]).block_until_ready()
    print(f"the velocity: {(time.process_time() - begun) / 8:.2f} s for each time")


def wavespectra():
    """A spectrum that wavespectra makes goes in. What comes out is binned from the sea's Fourier modes."""
    import xarray as xr
    from wavespectra.construct import construct_partition

    frequency, bearing = np.arange(0.03, 0.45, 0.005), np.arange(0.0, 360, 10)
    swell, wind = (
        construct_partition(
            "jonswap",
            "cartwright",
            {"freq": frequency, "fp": 1 / period, "hs": height, "gamma": 3.3},
            {"dir": bearing, "dm": towards, "dspr": width},
        )
        for height, period, towards, width in [(3.0, 10.0, 240.0, 25.0), (2.0, 6.0, 330.0, 35.0)]
    )
    for name, given in {"one sea": swell, "crossing seas": swell + wind}.items():
        sea = wj.random_sea(1, depth=np.inf, duration=600.0, spectrum=given, order=1)
        eta, phi = map(np.asarray, sea.amplitudes(0.0))
        across = np.fft.fftfreq(len(eta), 1 / len(eta))[:, None] / float(sea.width)
        k = 2 * np.pi * (np.arange(eta.shape[1]) / float(sea.length) + 1j * across)
        omega, fine, density = np.sqrt(9.81 * abs(k)), np.arange(360.0), 0
        for sign in 1, -1:
            # A wave along the sea's own y is shared between two modes.
            variance = abs(eta + sign * 1j * omega * phi / 9.81) ** 2 / 8 * np.where(k.real, 1, 2)
            source = (270.5 - np.degrees(np.angle(sign * k) + float(sea.direction))) % 360
            bins = np.r_[frequency, frequency[-1] + 0.005] - 0.0025, np.arange(361)
            density += np.histogram2d(
                omega.ravel() / 2 / np.pi, source.ravel(), bins, weights=variance.ravel()
            )[0]
        found = xr.DataArray(density / 0.005, {"freq": frequency, "dir": fine}, name="efth")
        for label, each in ("in", given), ("out", found):
            print(f"{name}, {label}: from {each.spec.dm():.1f}°, spread {each.spec.dspr():.1f}°")


def scaling(hours=HOURS):
    figures = []
    for duration in 900 * float(hours), 3600 * float(hours):
        begun = time.process_time()
        sea = wj.random_sea(1, **STATE, duration=duration, order="full")
        stepped, times = time.process_time(), np.arange(0, duration, STEP)
        eta = np.asarray(sea.elevation(0.0, times))
        sea.surface_velocity(0.0, times).block_until_ready()
        figures.append(time.process_time() - begun)
        print(
            f"{duration:.0f} s: {stepped - begun:.0f} s to step and {time.process_time() - stepped:.0f} s "
            f"for the surface and its velocity, compilation included; {peak_gigabytes():.2f} GB; "
            f"Hm0 by thirds {[round(float(4 * part.std()), 2) for part in np.array_split(eta, 3)]}",
            flush=True,
        )
    print(f"four times the duration: ×{figures[1] / figures[0]:.1f}")


def sweep(count=8):
    """`k_p d` from 0.35 to infinite, and the upper half of `k_p Hs/2` to 0.15 and of `Hs/d` to 0.3."""
    rng, sound = np.random.default_rng(0), 0
    for seed in range(int(count)):
        kd = np.inf if seed % 4 == 0 else 0.35 * 10 ** rng.random()
        k = (2 * np.pi / 10) ** 2 / (9.81 * np.tanh(kd))
        height = min(0.3 / k, 0.3 * kd / k) * rng.uniform(0.5, 1) ** 0.5
        try:
            sea = wj.random_sea(seed, height, 10.0, kd / k, 1000.0, order="full", gamma=rng.uniform(1, 7))
            outcome = (
                f"drift {sea.energy_drift:.0e}, damped {sea.damped_share:.1%}, {len(sea.breakers)} breakers"
            )
            outcome += f", Hm0/Hs {4 * sea.elevation(0.0, np.arange(0, 1000, STEP)).std() / height:.2f}"
            sound += 1
        except wj.WaveError as error:
            outcome = str(error)
        print(f"kd {kd:.2f}, k Hs/2 {k * height / 2:.3f}, Hs/d {height * k / kd:.2f}: {outcome}", flush=True)
    print(f"{sound} of {count} ran")


def snoopy(python=None):
    """The peer sums all pairs at each time, so it is timed on a few times, and its total is extrapolated."""
    times = np.arange(0, 3600 * HOURS, STEP)
    for _ in range(2):
        begun = time.process_time()
        sea = wj.random_sea(1, **STATE, duration=3600.0 * HOURS)
        u = np.asarray(sea.velocity(0.0, LEVEL, times))[:, 0]
        ours = time.process_time() - begun
    print(f"wavejax: {ours:.2f} s to make the sea and find {len(times):,} velocities")
    if python is None:
        print("snoopy-bv: skipped; give an interpreter that has it")
        return
    # The peer gets the record's own Fourier series, which has fewer terms than our components.
    linear = wj.random_sea(1, **STATE, duration=3600.0 * HOURS, order=1).elevation(0.0, times)
    amplitudes, omega = 2 * np.fft.rfft(linear) / len(times), 2 * np.pi * np.fft.rfftfreq(len(times), STEP)
    band = (omega > 0.5 * 2 * np.pi / 10) & (omega < 3 * 2 * np.pi / 10)
    some = np.linspace(0.2 * len(times), 0.8 * len(times), 8, dtype=int)
    given = [
        omega[band],
        abs(amplitudes[band]),
        np.angle(amplitudes[band]),
        STATE["depth"],
        LEVEL,
        times[some],
    ]
    text = json.dumps([np.asarray(part).tolist() for part in given])
    done = subprocess.run([python, "-c", PEER], input=text, text=True, capture_output=True, check=True)
    setup, each, theirs = json.loads(done.stdout.splitlines()[-1])
    total, apart = setup + each * len(times), u[some] - theirs
    print(
        f"snoopy-bv, {band.sum():,} waves: {each:.3f} s a time, {total:,.0f} s in all; ×{total / ours:,.0f}"
    )
    print(f"they differ by a constant {apart.mean():.4f} m/s, and by {apart.std() / u.std():.1e} of u (rms)")


JOBS = {"scaling": scaling, "sweep": sweep, "snoopy": snoopy, "spread": spread, "wavespectra": wavespectra}
JOBS["spread-full"] = spread_full
if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
    sys.exit(__doc__)
JOBS[sys.argv[1]](*sys.argv[2:])
