"""The gauges' records as Fourier amplitudes, carried through gaps and past the ends so that nothing leaks."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline
from scipy.ndimage import distance_transform_edt, gaussian_filter1d

from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.fitting.gauges import (
    BRIDGED,
    BRIDGED_SAMPLES,
    FEWEST_SAMPLES_A_WAVE,
    LONGEST_PERIOD,
    ramp,
    sampling,
)
from wavejax.numerics.periodogram import periodogram, taper, transform_size
from wavejax.records.samples import find_runs

Rows = Float[np.ndarray, "gauges samples"]
Amplitudes = Complex[np.ndarray, "*rows frequencies"]
"""Of `exp(−iωt)`."""

HARMONICS = 8
"""The highest frequency kept, over the peak's. A wave of Ursell number 40 has 0.05% of its height beyond."""
FEWEST_WAVES = 3
"""A record must have more than its two ends, which are trusted less."""
MOST_WAVES = 25_000
"""The bound waves of so many take about 1 GB."""

_CONTINUED = 8
"""Peak periods over which a record is continued past an end and faded out."""
_FROM_GAP = 2
"""Peak periods from a gap over which the samples' weight rises: some of their waves missed a gauge."""
_FROM_END = 6
"""The same from an end. It is what Welch's (1967) method does with Hann windows twelve waves long."""
_INTERPOLATED = 0.15
"""The longest gap that a spline follows better than a prediction does, in peak periods."""
_LAGS, _LAGS_A_WAVE = 32, 12
"""The predictor looks back over nearly three waves."""
_TRAINING = 20_000
"""Rows of the predictor's least squares. More would cost time and change nothing."""


class Transformed(NamedTuple):
    """A record on an even clock that runs on beyond it."""

    amplitudes: Amplitudes
    frequency: Float[np.ndarray, " frequencies"]
    peak: float
    """In Hz."""
    weight: Float[np.ndarray, " steps"]
    """How far each step of the working clock is trusted. That clock has room for products of waves."""
    size: int
    """The number of the record's own steps that the amplitudes span."""
    position: Samples
    """Where each sample lies among those."""
    known: np.ndarray
    """Whether each sample is outside every long gap."""

    def series(self, amplitudes: Amplitudes) -> np.ndarray:
        """On the working clock."""
        return np.fft.irfft(amplitudes.conj(), len(self.weight), norm="forward") / 2

    def transform(self, series: np.ndarray) -> Amplitudes:
        return 2 * np.fft.rfft(series, norm="forward")[..., : len(self.frequency)].conj()

    def weighted(self, amplitudes: Amplitudes) -> Amplitudes:
        """Of the trusted part of the record alone, scaled so that `Σ |a|²/2` is its variance."""
        return self.transform(self.series(amplitudes) * self.weight) / np.sqrt(np.mean(self.weight**2))

    def at_samples(self, amplitudes: Amplitudes) -> Samples:
        even = np.fft.irfft(amplitudes.conj(), self.size, norm="forward") / 2
        return np.where(self.known, _resampled(np.arange(self.size), even, self.position), np.nan)


def _resampled(position: Samples, values: Samples, wanted: Samples) -> Samples:
    return CubicSpline(position, values)(np.clip(wanted, position[0], position[-1]))


def levelled(time: Samples, gauges: Rows) -> Rows:
    """Each gauge less its zero and its drift. The ends count least, as they cut waves in two."""
    part = (time - time[0]) / (time[-1] - time[0])
    rows = []
    for values in gauges:
        good = np.isfinite(values)
        line = np.polyfit(part[good], values[good], 1, w=np.sin(np.pi * part[good]) + 1e-3)
        rows.append(values - np.polyval(line, part))
    return np.array(rows)


def _peak(even: Rows, rate: float) -> float:
    """Young's (1995) estimate near the crest of the gauges' mean spectrum, in Hz."""
    count = even.shape[1]
    size = transform_size(count)
    power = periodogram(even, taper(np.linspace(0, 1, count)), size).mean(axis=0)
    frequency = np.fft.rfftfreq(size, 1 / rate)
    # Variance by the octave rather than by the hertz, or a narrow seiche would pass for the peak.
    edges = np.geomspace(frequency[1], frequency[-1], 16 * size.bit_length())
    energy = gaussian_filter1d(np.diff(np.interp(edges, frequency, np.cumsum(power))), 1.5, mode="constant")
    # Unless nothing is faster, a tide is not taken for the waves.
    crests = (
        (energy >= np.roll(energy, 1)) & (energy >= np.roll(energy, -1)) & (edges[1:] > 1 / LONGEST_PERIOD)
    )
    best = edges[np.argmax(energy * crests if crests.any() else energy)]
    near = abs(np.log((frequency + 1e-300) / best)) < 0.5
    smooth = gaussian_filter1d(power, max(0.02 * frequency[near].mean() / frequency[1], 0.1))[near]
    sharp = (smooth / smooth.max()) ** 4
    return float(sharp @ frequency[near] / sharp.sum())


def _predictor(even: Rows, good: np.ndarray, stride: int) -> np.ndarray:
    """The weights of earlier samples, `stride` apart and the latest first, that best predict the next."""
    lags = max(min(_LAGS, even.shape[1] // (3 * stride)), 2)
    starts = np.arange(even.shape[1] - lags * stride)
    rows = starts[:: len(starts) // _TRAINING + 1, None] + stride * np.arange(lags + 1)
    frames = even[:, rows][good[:, rows].all(axis=-1)]
    frames = np.vstack([frames, frames[:, ::-1]])
    normal = frames.T @ frames
    ridge = (1e-9 * normal[0, 0] + 1e-300) * np.eye(lags)
    roots = np.roots(np.r_[1, -np.linalg.solve(normal[1:, 1:] + ridge, normal[1:, 0])])
    # A root outside the unit circle would make the prediction grow.
    return -np.poly(roots / np.maximum(abs(roots), 1) ** 2).real[1:]


def _predicted(past: Samples, weights: np.ndarray, stride: int, count: int) -> Samples:
    """The `count` samples that follow `past`."""
    needed = len(weights) * stride
    rows = list(np.pad(past[-needed:], (max(needed - len(past), 0), 0)).reshape(-1, stride))
    for _ in range(-(-count // stride)):
        rows.append(weights[::-1] @ rows[-len(weights) :])
    return np.ravel(rows)[needed : needed + count]


def _continued(even: Rows, good: np.ndarray, period: float, margin: int, size: int) -> Rows:
    """`size` steps, `margin` of them before the record, in which each gap is predicted from both sides."""
    stride = max(round(period / _LAGS_A_WAVE), 1)
    weights, widths = _predictor(even, good, stride), ((0, 0), (margin, size - margin - even.shape[1]))
    filled = np.pad(even, widths)
    for row, flags in zip(filled, np.pad(good, widths), strict=True):
        lowest, highest = row.min(), row.max()
        for first, end in zip(*find_runs(~flags), strict=True):
            reach = min(end - first, margin)
            fade = ramp(np.arange(1, reach + 1), reach + 1, 0)
            onward = _predicted(row[:first], weights, stride, reach) * fade
            backward = _predicted(row[end:][::-1], weights, stride, reach) * fade
            row[first:end] = 0
            row[first : first + reach] += onward
            row[end - reach : end] += backward[::-1]
            row[first:end] = row[first:end].clip(lowest, highest)
    return filled


def _trust(covered: np.ndarray, period: float) -> Samples:
    """The weight of each step in the statistics."""
    first, last = np.flatnonzero(covered)[[0, -1]]
    steps = np.arange(len(covered))
    from_end = np.minimum(steps - first, last - steps)
    from_gap = distance_transform_edt(np.pad(covered, 1))[1:-1]
    beside_gap = np.where(from_gap > from_end, 1, ramp(from_gap, 0, _FROM_GAP * period))
    return beside_gap * ramp(from_end, 0, min(_FROM_END * period, from_end.max()))


def _refuse_short(peak: float, rate: float, duration: float) -> None:
    if rate < FEWEST_SAMPLES_A_WAVE * peak:
        message = (
            f"the record's strongest motion has {rate / peak:.2g} samples a period: it is noise, "
            "or sampled too slowly for its waves"
        )
    elif duration * peak < FEWEST_WAVES:
        message = (
            f"the record is too short: all gauges have samples for {duration:.3g} s, less than "
            f"{FEWEST_WAVES} periods of its strongest motion, {1 / peak:.3g} s"
        )
    else:
        return
    raise WaveError(message, Status.TOO_FEW_SAMPLES)


def transformed(time: Samples, gauges: Rows, band: tuple[float, float] | None) -> Transformed:
    """The amplitudes of levelled gauges in which NaN is missing. The peak is looked for within `band`."""
    rate, count = sampling(time)
    position = (time - time[0]) * rate
    steps, even, spans = np.arange(count), [], []
    for values in gauges:
        at = position[np.isfinite(values)]
        after = np.searchsorted(np.r_[-np.inf, at, np.inf], steps).clip(1)
        before, following = np.r_[-np.inf, at, np.inf][[after - 1, after]]
        # The length of the gap that each step lies in, or zero beside a sample.
        spans.append(np.where(np.minimum(steps - before, following - steps) <= 0.5, 0, following - before))
        spline = _resampled(at, values[np.isfinite(values)], steps)
        # A flawed sample beside a gap must not swing the spline beyond the data.
        even.append(np.where(spans[-1] > 0, spline.clip(np.nanmin(values), np.nanmax(values)), spline))
    span = np.array(spans)
    rough = np.where(span <= BRIDGED_SAMPLES, even, 0)
    if band is not None:
        frequency = np.fft.rfftfreq(count, 1 / rate)
        rough = np.fft.irfft(np.fft.rfft(rough) * ((frequency >= band[0]) & (frequency <= band[1])), count)
        if not rough.any():
            raise WaveError(f"the record has nothing in the band, {band[0]:g} to {band[1]:g} Hz")
    peak = _peak(rough, rate)
    period = rate / peak
    good = span <= max(_INTERPOLATED * period, BRIDGED_SAMPLES)
    covered: Any = (span <= max(BRIDGED * period, BRIDGED_SAMPLES)).all(axis=0)
    _refuse_short(peak, rate, covered.sum() / rate)
    if count / period > MOST_WAVES:
        raise WaveError(
            f"the record has {count / period:,.0f} waves, above the {MOST_WAVES:,} allowed; split it"
        )

    margin = round(_CONTINUED * period)
    size = next_fast_len(count + 2 * margin, real=True)
    filled = _continued(np.where(good, even, 0), good, period, margin, size)
    bins = min(int(HARMONICS * size / period), (size - 1) // 2) + 1
    working = next_fast_len(int(2.5 * HARMONICS * size / period), real=True)
    trust = np.pad(_trust(covered, period), (margin, size - margin - count))
    return Transformed(
        amplitudes=2 * np.fft.rfft(filled, norm="forward")[:, :bins].conj(),
        frequency=np.arange(bins) * rate / size,
        peak=peak,
        weight=np.interp(np.arange(working) * size / working, np.arange(size), trust),
        size=size,
        position=margin + position,
        known=covered[np.rint(position).astype(int).clip(0, count - 1)],
    )
