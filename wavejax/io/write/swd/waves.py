"""The spectra of periodic waves: long-crested, fitted, short-crested and standing.

An Airy, Stokes or stream-function wave has SWD's shape 2, or 1 in deep water, and a short-crested or standing
wave has shape 5 or 4. A wave near the highest is a conformal map, and is written as the harmonics that best
fit its surface velocity. They are within 1e-5 up to 96% of the highest; an error over 0.05% gets a warning,
and one over 1% is refused. The format has no set-up and no current, so those of a fitted wave ride on a much
longer wave, and the file holds for 2 to 8 wavelengths or more on either side of the gauge.

The time step is shortened where the reader would be over 5e-4 off, and one that does not resolve the wave is
refused.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from wavejax.core.status import WaveError, warn
from wavejax.core.types import Samples
from wavejax.fields.conformal import ConformalWave
from wavejax.fields.exact import REFINEMENT, common_fields
from wavejax.fields.harmonic import HarmonicWave
from wavejax.fields.periodic import PeriodicWave
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.fields.short_crested_modes import mode_numbers
from wavejax.fields.wave import Wave
from wavejax.io.write.swd.layout import BYTES_A_MODE, Records, Spectra, check_file_size
from wavejax.numerics.harmonics import Series

_NEGLIGIBLE = 1e-8
"""Of the largest term: what single precision cannot tell from none."""
_UNIFORM = 1e-12
"""A wavenumber, over the wave's own, that stands for zero."""

_FIRST_STEP_ERROR = 0.0058
"""The reader is least accurate in its first step, where a harmonic is off by this times `(ω dt)³`."""
_DEFAULT_ERROR, _MOST_ERROR = 3e-6, 5e-4
"""What that may come to, with the default step and with the user's."""

_ORDERS = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
"""The numbers of harmonics to try for a wave that is a conformal map."""
_MOST_MISFIT = 0.01
"""Of the largest velocity: what those harmonics may miss. It is also the default tolerance for a sea."""

_LEAST_SETUP = 1e-6
"""In wave heights: what the reader may drop."""
_CARRIER_LENGTHS, _CARRIER_BYTES = (8, 32), 10**8
"""A fit's setup and current ride on a wave so many times as long: the most that keep the file this small."""
_CARRIER_DEPTHS, _CARRIER_MODES = 19, 32
"""With a length of so many depths and so many modes, the carrier is uniform to 1e-7 over half of it."""
_DEEP = 4
"""In wavelengths: a bed that the wave does not feel, for a current that needs one."""


class _Modes(NamedTuple):
    """Amplitudes at the wave's epoch, on the file's grid of wavenumbers."""

    amplitudes: Complex[np.ndarray, "2 *modes"]
    """Of the surface and of the potential."""
    harmonic: Float[np.ndarray, "*modes"]
    """The frequency of each, over the wave's."""
    dk: tuple[float, ...]
    depth: float
    about: dict[str, float]
    carrier: Complex[np.ndarray, "2 *modes"] | None = None
    """Further amplitudes, which do not change."""


def wave_spectra(wave: PeriodicWave, start: float, duration: float, dt: float | None) -> Spectra:
    if np.any(getattr(wave, "shear", 0)):
        raise WaveError(
            "an SWD file holds a potential, and a sheared current has none; ask for no shear, or save the "
            "fields as NetCDF"
        )
    wave = wave._simplest if isinstance(wave, Wave) else wave
    if isinstance(wave, ConformalWave) and np.isfinite(wave.length):
        wave = _as_harmonics(wave)
    if not isinstance(wave, HarmonicWave | ShortCrestedWave):
        raise WaveError(
            f"an SWD file holds a sum of harmonics, and a wave of {wave.theory} theory is not one; "
            "use stream_function, stokes or airy, or save the fields as NetCDF"
        )
    current = float(wave.current) * bool(abs(wave.current) > 1e-12 * abs(wave.celerity))
    if current and (wave.epoch is None or isinstance(wave, ShortCrestedWave)):
        raise WaveError(
            f"an SWD file cannot hold a current, and this wave has one of {current:.3g} m/s (a "
            "mass-transport current of zero leaves a return flow); ask for no current, of the eulerian "
            "type, or save the fields as NetCDF"
        )
    modes = _long_crested(wave) if isinstance(wave, HarmonicWave) else _short_crested(wave)
    period = float(wave.period)
    step = _time_step(modes, period, float(wave.crest), dt)
    setup = float(getattr(wave, "setup", 0))
    if wave.epoch is not None and (current or abs(setup) > _LEAST_SETUP * wave.height):
        modes = _on_carrier(modes, setup, current, duration / step)
    check_file_size(duration / step, modes.harmonic.size)

    rates = 2j * np.pi * modes.harmonic / period
    h, c = modes.amplitudes
    at_epoch, elapsed = np.stack([h, rates * h, c, rates * c]), (start - float(wave.epoch or 0)) % period

    def records(time: Samples) -> Records:
        turning = at_epoch * np.exp(np.multiply.outer(elapsed + time, rates))[:, None]
        if modes.carrier is not None:
            turning[:, ::2] += modes.carrier
        return turning

    about = {name: float(getattr(wave, name)) for name in ("height", "length", "period")} | modes.about
    about["bernoulli_constant"] = float(wave.head) + current**2 / 2
    # A step beyond the duration keeps the reader's rough last step out of it, and makes the three it needs.
    steps = math.ceil(duration / step) + 2
    return Spectra(h.shape, modes.dk, modes.depth, step, steps, records, about)


def _as_harmonics(wave: ConformalWave) -> HarmonicWave:
    """The sum of harmonics whose velocity on the surface, and so everywhere, is nearest to the wave's."""
    k, depth, points = float(wave.wavenumber), float(wave.depth), REFINEMENT * _ORDERS[-1]
    theta = np.linspace(0, np.pi, points + 1)
    eta = np.asarray(wave.elevation(theta / k))
    exact = (np.asarray(wave.velocity(theta / k, eta, extrapolate=True)) - (float(wave.current), 0)).T.ravel()
    largest, fits = np.abs(exact).max(), []
    for order in _ORDERS:
        n = np.arange(1, order + 1)
        direct, image = (
            np.exp(np.outer(k * z, n)) / (1 + np.exp(-2 * n * k * depth)) for z in (eta, -eta - 2 * depth)
        )
        table = np.concatenate(
            [(direct + image) * np.cos(np.outer(theta, n)), (direct - image) * np.sin(np.outer(theta, n))]
        )
        flow = np.linalg.lstsq(table / table[0], exact)[0] / table[0]
        # Terms that cancel on the surface leave the round-off of the file's single precision.
        round_off = np.finfo(np.float32).eps * np.linalg.norm(table[0] * flow)
        fits.append(((np.abs(table @ flow - exact).max() + round_off) / largest, flow))
        if fits[-1][0] < _DEFAULT_ERROR or round_off > _MOST_MISFIT * largest:
            break
    error, flow = min(fits, key=lambda fit: fit[0])
    if error > _MOST_MISFIT:
        raise WaveError(
            f"an SWD file holds a sum of harmonics, and this wave is too high or too long for one: its "
            f"velocity would be off by {error:.1%}. Lower it, or save the fields as NetCDF or for OpenFAST"
        )
    if error > _MOST_ERROR:
        warn(f"the harmonics of an SWD file miss the velocity at this wave's crest by up to {error:.2%}")
    surface = np.fft.hfft(eta)[1:points] / points
    series: dict[str, Any] = {"surface": Series(surface), "flow": Series(flow), "setup": np.zeros(())}  # type: ignore[arg-type]
    return HarmonicWave(**common_fields(wave), **series, head=wave.head)


def _complex(series: Series) -> np.ndarray:
    """`h_n` such that the series is `Re Σ h_n exp(−inθ)`."""
    return np.asarray(series.cos, float) + 1j * np.asarray(0 if series.sin is None else series.sin, float)


def _last_above(sizes: np.ndarray, fraction: float) -> int:
    return int(np.flatnonzero(sizes > fraction * sizes.max()).max(initial=0))


def _long_crested(wave: HarmonicWave) -> _Modes:
    k, surface, flow = float(wave.wavenumber), _complex(wave.surface), _complex(wave.flow)
    surface = surface[: 1 + _last_above(np.abs(surface), _NEGLIGIBLE)]
    numbers = np.arange(max(len(surface), len(flow)) + 1)
    amplitudes = np.zeros((2, len(numbers)), complex)
    amplitudes[0, : len(surface) + 1] = float(wave.setup), *surface
    amplitudes[1, 1 : len(flow) + 1] = 1j * flow / (k * numbers[1 : len(flow) + 1])
    return _Modes(amplitudes, numbers, (k,), float(wave.depth), {})


def _short_crested(wave: ShortCrestedWave) -> _Modes:
    """Each `cos iY` goes half to `jy = i` and half to `−i`.

    A standing wave gets a tiny `dkx`, not none. The reader would drop the terms that are uniform in space,
    and they carry a pressure that pulses at twice its frequency.
    """
    surface = np.asarray(wave.surface, float).T
    i, j = mode_numbers(len(surface) // 2)
    sizes = np.abs(surface)
    along = max(j.max(), _last_above(sizes.max(1), _NEGLIGIBLE))
    across = max(i.max(), _last_above(sizes.max(0), _NEGLIGIBLE))
    even = np.zeros((2, along + 1, across + 1), complex)
    even[0], even[1, j, i] = surface[: along + 1, : across + 1], 1j * np.asarray(wave.flow, float)
    amplitudes = np.concatenate([even[..., :0:-1] / 2, even[..., :1], even[..., 1:] / 2], axis=-1)
    k = float(wave.wavenumber)
    dk = tuple(max(2 * np.pi / float(length), _UNIFORM * k) for length in wave.pattern_lengths)
    harmonic = np.indices(amplitudes.shape[1:])[0]
    return _Modes(amplitudes, harmonic, dk, float(wave.depth), {"angle": float(wave.angle)})


def _on_carrier(modes: _Modes, setup: float, current: float, steps: float) -> _Modes:
    """The wave on a much longer one, at rest, whose flat crest has the setup and the current.

    The reader drops a uniform rise, and the format has no current. Both are here multiples of
    `1 − sin²ⁿ(θ/2)/mean`, which has no mean and is flat about the gauge, at `θ = 0`.
    """
    length = 2 * np.pi / modes.dk[0]
    depth = _DEEP * length if current and math.isinf(modes.depth) else modes.depth
    harmonics = int(modes.harmonic[-1])
    lengths = int(np.clip(_CARRIER_BYTES / (BYTES_A_MODE * harmonics * steps), *_CARRIER_LENGTHS))
    lengths = max(lengths, math.ceil(_CARRIER_DEPTHS * depth / length) if current else 0)
    count = max(lengths * harmonics, _CARRIER_MODES) + 1
    check_file_size(steps, count)
    (amplitudes, carrier), harmonic = np.zeros((2, 2, count), complex), np.zeros(count)
    own = lengths * modes.harmonic[1:]
    amplitudes[:, own], harmonic[own] = modes.amplitudes[:, 1:], modes.harmonic[1:]

    n, dk = _CARRIER_MODES, modes.dk[0] / lengths
    j = np.arange(1, n + 1)
    flat = -2 * np.cumprod((j - 1 - n) / (n + j))
    carrier[0, j] = setup * flat
    if current:
        carrier[1, j] = 1j * current * flat * np.cosh(j * dk * depth) / (j * dk)
    about = {"setup": setup, "current": current, "half_width": lengths * length / 4}
    return _Modes(amplitudes, harmonic, (dk,), depth, about, carrier)


def _time_step(modes: _Modes, period: float, crest: float, dt: float | None) -> float:
    """`dt`, or the whole fraction of it that the reader needs."""
    numbers = np.indices(modes.harmonic.shape, dtype=float)
    numbers[1:] -= modes.harmonic.shape[-1] // 2
    k = np.sqrt(sum((dk * n) ** 2 for dk, n in zip(modes.dk, numbers, strict=True)))
    surface, potential = np.abs(modes.amplitudes)
    # The exponent is capped for the surface's many short modes, which have no potential.
    speeds = k * potential * np.exp(np.minimum(k * crest, 100))
    sizes = [part.reshape(len(part), -1).sum(1) for part in (surface, speeds)]
    cubes = np.arange(len(surface)) ** 3.0
    roughness = max((cubes @ size / size.max() for size in sizes if size.any()), default=1)

    def longest(error: float) -> float:
        return period / (2 * np.pi) * (error / (_FIRST_STEP_ERROR * roughness)) ** (1 / 3)

    if dt is None:
        return float(np.float32(longest(_DEFAULT_ERROR)))
    highest = max(1, _last_above(sizes[0], 1e-3))
    if dt > (limit := period / (4 * highest)):
        raise WaveError(f"dt = {dt:g} s does not resolve harmonic {highest}; make it at most {limit:.3g} s")
    return float(np.float32(max(1e-30, dt / math.ceil(dt / longest(_MOST_ERROR)))))
