"""The spectrum of the surface at the gauges, from which the fit takes its scales and what it expects."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import periodogram

from wavejax.core.types import Samples
from wavejax.fitting.sea.band import LEAST_RESPONSE, BandEstimate
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.linear.doppler import free_waves

_SMOOTHING = 0.1
"""As a fraction of the peak's frequency."""


class Spectrum(NamedTuple):
    frequency: Samples
    """In Hz, as the gauges see it, up to the top of the band."""
    density: Samples
    """In m²/Hz, less the noise."""

    def quantile(self, share: float, lowest: float) -> float:
        """The frequency below which lies this share of the variance above the frequency `lowest`."""
        below = np.cumsum(self.density * (self.frequency >= lowest))
        return float(np.interp(share * below[-1], below, self.frequency))

    @property
    def variance(self) -> float:
        return float(np.trapezoid(self.density, self.frequency))

    @property
    def peak_period(self) -> float:
        """Young's (1995) estimate: from the mean frequency under the spectrum's fourth power."""
        sharp = (self.density / self.density.max()) ** 4
        return float(sharp.sum() / (sharp @ self.frequency))


def evenly(gauges: Gauges, samples: slice) -> tuple[np.ndarray, float]:
    """The samples at even times, with still water in their long gaps; and the share that is not in one."""
    time, interval = gauges.time[samples], gauges.interval
    even = time[0] + interval * np.arange(round((time[-1] - time[0]) / interval) + 1)
    rows, shares = [], []
    for row in gauges.values[:, samples]:
        good = time[np.isfinite(row)]
        near = np.searchsorted(good, even + 2 * interval) > np.searchsorted(good, even - 2 * interval)
        rows.append(np.interp(even, good, row[np.isfinite(row)]) * near if len(good) else 0 * even)
        shares.append(near.mean())
    return np.array(rows), max(float(np.mean(shares)), 1e-3)


def surface_spectrum(gauges: Gauges, estimate: BandEstimate, samples: slice = slice(None)) -> Spectrum:
    """The mean spectrum of these samples of the gauges, whose means and level are already removed."""
    (values, sampled), interval = evenly(gauges, samples), gauges.interval
    size = max(values.shape[1], round(40 / (estimate.peak * interval)))
    f, power = periodogram(values, 1 / interval, ("tukey", 0.3), size, detrend=False)
    power = power.mean(0) / sampled
    inside = f <= estimate.top
    power = gaussian_filter1d(power[f <= 1.5 * estimate.top], _SMOOTHING * estimate.peak / f[1])
    f, power = f[inside], power[: inside.sum()]
    k = free_waves(2 * np.pi * np.maximum(f, f[1]), gauges.depth, gauges.current, gauges.gravity).k
    signal = np.maximum(power - 2 * interval * estimate.noise, 0.1 * power + 1e-300)
    return Spectrum(f, signal / np.maximum(gauges.response(k), LEAST_RESPONSE) ** 2)
