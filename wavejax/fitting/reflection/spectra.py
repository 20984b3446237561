"""The band in which two trains are told apart, and their spectra within it.

Heights and spectra weight the record as Welch's method does: the weight rises over six peak periods from each
end, and over two from a long gap. A warning says if counting the ends in full would change the coefficient by
0.1. The band is the resolved range about the peak, up to where the waves sink into the noise.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from wavejax.core.status import Status, WaveError
from wavejax.fitting.gauges import NEARLY_BLOCKED
from wavejax.fitting.reflection.series import Amplitudes, Transformed
from wavejax.fitting.sensors import RESOLVED, Response

SLOWEST = 0.05
"""Over the peak frequency. What is slower is a change of level, and belongs to neither train."""

_LINES_A_PEAK = 16
"""The spectra's resolution, unless the record is too short for it."""
_FAINT = 1e-4
"""Of the peak's density: 1% of its amplitude, which is about the error of a gauge."""
_ABOVE_NOISE = 3
_LEAST_TOP = 2.5
"""Over the peak frequency. Noise does not bring the band's top below the second harmonic."""


def variances(record: Transformed, amplitudes: Amplitudes) -> np.ndarray:
    """At each of the record's frequencies, in m²."""
    return abs(record.weighted(amplitudes)) ** 2 / 2


def _bins_a_line(record: Transformed) -> int:
    return max(round(record.peak / _LINES_A_PEAK / record.frequency[1]), 1)


def resolved(
    record: Transformed, response: Response, blocking: float, band: tuple[float, float] | None
) -> np.ndarray:
    """Which frequencies count: those resolved within `band`, or by default the run of them about the peak."""
    f, peak = record.frequency, record.peak
    usable = (response.resolution >= RESOLVED) & (f < NEARLY_BLOCKED * blocking) & (f > 2 * SLOWEST * peak)
    if band is not None:
        usable &= (f >= band[0]) & (f <= band[1])
    else:
        density = uniform_filter1d(
            variances(record, record.amplitudes).mean(axis=0), 3 * _bins_a_line(record)
        )
        floor = max(_FAINT * density.max(), _ABOVE_NOISE * np.median(density[-len(f) // 4 :]))
        usable &= f <= max(f[density > floor].max(initial=0), _LEAST_TOP * peak)
        run = np.cumsum(~usable)
        usable &= run == run[np.argmin(np.where(usable, abs(f - peak), np.inf))]
    if not usable.any():
        raise WaveError("the gauges resolve no frequency of the band; widen it", Status.NOT_IDENTIFIABLE)
    return usable


def spectra(record: Transformed, trains: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, ...]:
    """The frequencies, the densities of the two `trains` of variances, and the coefficient at each."""
    first, last = np.flatnonzero(inside)[[0, -1]]
    width = _bins_a_line(record)
    starts = np.arange(first, last + 1, width)
    incident, reflected = np.add.reduceat(trains * inside, starts, axis=-1) / (width * record.frequency[1])
    strong = incident > 10 * _FAINT * incident.max()
    coefficient = np.sqrt(reflected / np.where(strong, incident, np.nan))
    return (starts + (width - 1) / 2) * record.frequency[1], incident, reflected, coefficient
