"""The Spectral Wave Data (SWD) file, from which load and CFD codes read waves."""

import datetime
import json
import math
import struct
from typing import Any

import numpy as np

from wavejax.core.status import Status, WaveError, is_concrete
from wavejax.core.types import PathLike
from wavejax.fields.harmonic import HarmonicWave
from wavejax.io.write.files import atomic
from wavejax.numerics.harmonics import Series

MAX_SWD_BYTES = 2 * 10**9

_PERIODS = 10
_BLOCK = 4096


def write_swd(
    wave: Any, path: PathLike, *, dt: float | None = None, duration: float | None = None, start: float = 0.0
) -> None:
    """Write an Airy, Stokes, stream-function or fitted wave that has no current.

    The file's `t = 0` is the wave's time `start`, and it covers `duration` seconds, by default ten periods.
    Its records are `dt` apart: by default eight to a period of the highest harmonic, and at least 64 a wave.

    The potential has no term in time alone, so a reader's pressure lacks Bernoulli's constant. The text in
    the file's header gives it as `bernoulli_constant`: add the density times that.
    """
    wave = _writable(wave)
    k, period, depth = float(wave.wavenumber), float(wave.period), float(wave.depth)
    surface, flow = _complex(wave.surface), _complex(wave.flow)
    # The surface may have far more harmonics than single precision can tell from none.
    surface = surface[: 1 + np.flatnonzero(np.abs(surface) > 1e-8 * np.abs(surface).max()).max(initial=0)]
    numbers = np.arange(max(len(surface), len(flow)) + 1)
    amplitudes = np.zeros((2, len(numbers)), complex)
    amplitudes[0, : len(surface) + 1] = float(wave.setup), *surface
    amplitudes[1, 1 : len(flow) + 1] = 1j * flow / (k * numbers[1 : len(flow) + 1])
    dt, steps = _time_steps(amplitudes[0], period, dt, _PERIODS * period if duration is None else duration)
    if not math.isfinite(start):
        raise WaveError(f"start must be a time in seconds, not {start}")

    about = {name: float(getattr(wave, name)) for name in ("height", "length", "period")}
    text = json.dumps(
        {
            "theory": wave.theory,
            "order": int(wave.order),
            **about,
            "depth": depth if math.isfinite(depth) else "inf",
        }
        | {"start": float(start), "bernoulli_constant": float(wave.head)}
    ).encode()
    now = datetime.datetime.now().strftime("%Y:%m:%d %H:%M:%S")
    header = struct.pack("<fiii", 37.0221, 100, 1 if math.isinf(depth) else 2, 1)
    header += f"{'wavejax':30}{now:20}".encode() + struct.pack("<i", len(text)) + text
    header += struct.pack("<ffiifiif", float(wave.gravity), 1.0, 0, steps, dt, -1, numbers[-1], k)
    header += b"" if math.isinf(depth) else struct.pack("<f", depth)

    rates = 2j * np.pi * numbers / period
    arrays = np.stack([amplitudes[0], rates * amplitudes[0], amplitudes[1], rates * amplitudes[1]])
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(header)
        for first in range(0, steps, _BLOCK):
            time = (start - float(wave.epoch or 0)) % period + dt * np.arange(
                first, min(first + _BLOCK, steps)
            )
            file.write((arrays * np.exp(rates * time[:, None, None])).astype("<c8").tobytes())


def _complex(series: Series) -> np.ndarray:
    """`h_n` such that the series is `Re Σ h_n exp(−inθ)`."""
    return np.asarray(series.cos, float) + 1j * np.asarray(0 if series.sin is None else series.sin, float)


def _writable(given: Any) -> HarmonicWave:
    wave = getattr(given, "wave", given)
    if not isinstance(wave, HarmonicWave):
        what = f"a wave of {wave.theory} theory" if hasattr(wave, "theory") else f"a {type(wave).__name__}"
        raise WaveError(
            f"an SWD file is written from one long-crested sum of harmonics, and {what} is not one; "
            "use stream_function, stokes or airy, or save the fields as NetCDF"
        )
    if not is_concrete(wave):
        raise WaveError("a file cannot be written under jit, vmap or grad; return the wave, then write it")
    if wave.status.ndim:
        raise WaveError("an SWD file holds one wave, and this is a batch; take one, as in waves[0]")
    if status := Status(int(given.status) or int(wave.status)):
        raise WaveError(f"this wave cannot be written, because it failed: {status.advice}", status)
    if abs(wave.current) > 1e-12 * abs(wave.celerity):
        raise WaveError(
            f"an SWD file cannot hold a current, and this wave has one of {float(wave.current):.3g} m/s (a "
            "mass-transport current of zero leaves a return flow); ask for no current, of the eulerian "
            "type, or save the fields as NetCDF"
        )
    return wave


def _time_steps(surface: np.ndarray, period: float, dt: float | None, duration: float) -> tuple[float, int]:
    """The step as the file stores it, so that a reader's clock does not drift, and the number of records."""
    dt = period / max(64, 8 * (len(surface) - 1)) if dt is None else dt
    if not (1e-30 < dt < math.inf and 0 < duration < math.inf):
        raise WaveError(f"dt and duration must be positive and finite, not {dt:g} and {duration:g} s")
    sizes = np.abs(surface[1:])
    highest = 1 + int(np.flatnonzero(sizes > 1e-3 * sizes.max()).max(initial=0))
    if dt > (longest := period / (4 * highest)):
        raise WaveError(f"dt = {dt:g} s does not resolve harmonic {highest}; make it at most {longest:.3g} s")
    if (size := duration / dt * len(surface) * 32) > MAX_SWD_BYTES:
        raise WaveError(
            f"the file would take {size / 1e9:.3g} GB, and the limit is {MAX_SWD_BYTES / 1e9:g} GB; "
            "shorten the duration or lengthen dt"
        )
    dt = float(np.float32(dt))
    return dt, math.ceil(duration / dt) + 1
