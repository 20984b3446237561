"""The cross-spectra of series on different clocks and with gaps, after Welch (1967).

The times are concrete. The values may be traced, and then have no missing samples.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from wavejax.core.status import Status, WaveError, is_concrete, namespace
from wavejax.core.types import Flags, Samples
from wavejax.fitting.gauges import BRIDGED, sampling
from wavejax.numerics.binning import lagrange_weights
from wavejax.records.samples import SKIP
from wavejax.records.spectrum import LONGEST_BRIDGE, fade

Matrices = Complex[Any, "frequencies sensors sensors"]

HANN_BANDWIDTH = 3**-0.5
"""The rms width of a Hann window's spectrum, in steps of frequency."""
_NODES = 6
"""Samples through which a polynomial is put to move a series to the common clock."""
_LONGEST_CURVE = 4.5
"""In steps. Across a longer gap that polynomial would multiply the noise, so a straight line is used."""
_ON_TIME = 0.01
"""In steps. A clock that is this close to even steps is taken for even, with rounded timestamps."""
_WINDOWS_A_SEGMENT = 3
"""Hann windows that overlap by two thirds give every sample the same weight."""
_FADE = 1.5
"""In periods: the record fades out over this time beside a gap or an end."""
_BLOCK = 2**21
"""Samples transformed at once, which bounds the memory."""


class Aligned(NamedTuple):
    """Several series at the same even steps, over the time that they share."""

    values: Float[Any, "sensors steps"]
    known: Flags
    """Where every series has a sample, or a gap short enough to bridge."""
    step: float
    nyquist: Float[np.ndarray, " sensors"]
    """Of each series as it was sampled, in Hz."""

    @classmethod
    def of(cls, series: Sequence[tuple[Samples, Any]], period: float) -> "Aligned":
        """From each sensor's times and values. Gaps are bridged if they are short beside `period`."""
        rates = np.array([sampling(time)[0] for time, _ in series])
        start, end = max(time[0] for time, _ in series), min(time[-1] for time, _ in series)
        if end <= start:
            raise WaveError(
                "the sensors have no time in common, so their phases cannot be compared; check their clocks",
                Status.TOO_FEW_SAMPLES,
            )
        step = 1 / rates.max()
        grid = start + step * np.arange(int((end - start) / step + _ON_TIME) + 1)
        moved = [_resampled(*each, grid, 1 / rate, period) for each, rate in zip(series, rates, strict=True)]
        values, known = zip(*moved, strict=True)
        return cls(namespace(values).stack(values), np.all(known, axis=0), step, rates / 2)

    @property
    def duration(self) -> float:
        """The seconds that are known."""
        return float(self.known.sum() * self.step)


def _resampled(time: Samples, values: Any, grid: Samples, step: float, period: float) -> tuple[Any, Flags]:
    """The values at the times of `grid`, and which of those lie on a sample or in a short gap."""
    if is_concrete(values):
        time, values = time[np.isfinite(values)], values[np.isfinite(values)]
    tolerance = _ON_TIME * (grid[-1] - grid[0]) / max(len(grid) - 1, 1)
    if len(time) == len(grid) and abs(time - grid).max() <= tolerance:
        return values, np.ones(len(grid), bool)
    after = np.clip(np.searchsorted(time, grid), 1, len(time) - 1)
    to_next, from_last = time[after] - grid, grid - time[after - 1]
    gap, is_inside = to_next + from_last, (to_next >= 0) & (from_last >= 0)
    is_smooth = is_inside & (gap <= np.clip(BRIDGED * period, SKIP * step, _LONGEST_CURVE * step))
    is_smooth |= np.minimum(abs(to_next), abs(from_last)) <= tolerance
    is_straight = is_inside & ~is_smooth & (gap <= LONGEST_BRIDGE * period)
    nodes = np.clip(after - _NODES // 2, 0, len(time) - _NODES)[:, None] + np.arange(_NODES)
    curve = (lagrange_weights(0.0, time[nodes.T] - grid).T * is_smooth[:, None] * values[nodes]).sum(axis=1)
    line = (to_next * values[after - 1] + from_last * values[after]) * (is_straight / gap)
    return curve + line, is_smooth | is_straight


class Welch(NamedTuple):
    """The segments of an aligned record."""

    starts: Int[np.ndarray, " segments"]
    size: int
    step: float
    weights: Samples
    """For each step and one beyond each end: zero where a series is not known, rising smoothly to one."""

    @classmethod
    def of(cls, record: Aligned, size: int, period: float) -> "Welch":
        """Segments of `size` steps. They overhang the ends, so that the waves there count too."""
        overhang = size // _WINDOWS_A_SEGMENT
        spare = len(record.known) + 2 * overhang - size
        starts = np.linspace(0, spare, int(np.ceil(_WINDOWS_A_SEGMENT * spare / size)) + 1).astype(int)
        weights = fade(np.pad(record.known, 1), _FADE * period / record.step)
        return cls(starts - overhang, size, record.step, weights)

    @property
    def frequency(self) -> Samples:
        return np.fft.rfftfreq(self.size, self.step)

    @property
    def duration(self) -> float:
        """The seconds that are left after fading."""
        return float((self.weights**2).sum() * self.step)

    @property
    def averages(self) -> float:
        """How many independent segments the overlapping ones are worth."""
        return max(2 * self.duration / (self.size * self.step), 1.0)

    def spectra(self, values: Float[Any, "sensors steps"], kept: slice) -> tuple[Matrices, Any]:
        """The cross-spectral densities at the `kept` frequencies, and each series' density at all.

        Entry `[a, b]` is that of `A B*`, for amplitudes that turn as `exp(−iωt)`.
        """
        xp, hann = namespace(values), np.hanning(self.size + 1)[:-1]
        blocks = min(len(self.starts), 1 + len(self.starts) * self.size * len(values) // _BLOCK)
        cross, own, used = 0.0, 0.0, 0.0
        for starts in np.array_split(self.starts, blocks):
            index = starts[:, None] + np.arange(self.size)
            windows = self.weights.take(index + 1, mode="clip") * hann
            segments = values[:, np.clip(index, 0, values.shape[1] - 1)]
            means = (segments * windows).sum(axis=-1) / np.maximum(windows.sum(axis=-1), 1e-300)
            transforms = xp.fft.rfft((segments - means[..., None]) * windows)
            by_frequency = transforms[..., kept].transpose(2, 0, 1)
            cross += by_frequency.conj() @ by_frequency.mT
            own += (transforms.real**2 + transforms.imag**2).sum(axis=1)
            used += (windows**2).sum()
        return cross * (2 * self.step / used), own * (2 * self.step / used)
