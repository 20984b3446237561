"""What a whole record tells of its reflections before any window is fitted."""

from typing import NamedTuple

import numpy as np

from wavejax.core.types import Samples
from wavejax.fitting.gauges import RESOLVED, UNRESOLVED, Response, ramp
from wavejax.fitting.sea.band import LEAST_RESPONSE, BandEstimate
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.spectrum import evenly
from wavejax.linear.doppler import free_waves

_LEAST_SHARE = 0.01
"""A reflection of 0.1 is always allowed for."""


class Standing(NamedTuple):
    share: float
    """The variance of the reflected train over that of the incident one."""
    gain: float
    """The variance of the two trains over that at the gauges, which may stand near nodes or antinodes."""
    set_up: Samples
    """The mean that the two trains together give each gauge, in m: highest under the antinodes."""


def standing_waves(gauges: Gauges, estimate: BandEstimate) -> Standing:
    """By linear separation, and the mean of the second-order surface (Longuet-Higgins and Stewart 1964).

    Each gauge has lost its own mean. Without the set-up the fit would make up for it with false currents.
    """
    if not gauges.reflections:
        return Standing(0.0, 1.0, np.zeros(len(gauges.x)))
    values, _ = evenly(gauges, slice(None))
    f = np.fft.rfftfreq(values.shape[1], gauges.interval)
    band = (f > estimate.low) & (f < min(estimate.top, 2 * estimate.peak))
    amplitudes = np.fft.rfft(values)[:, band].conj() * (2 / values.shape[1])
    k, back = (
        free_waves(2 * np.pi * f[band], gauges.depth, way * gauges.current, gauges.gravity).k
        for way in (1, -1)
    )
    response = Response.of(gauges.x, k, back)
    weights = response.weights(ramp(response.resolution, UNRESOLVED, RESOLVED))
    amplitudes /= np.maximum(gauges.response(k), LEAST_RESPONSE)
    incident, reflected = (np.sum(each * amplitudes, axis=0) for each in weights)

    decay = np.exp(-(k + back) * gauges.depth)
    size = (k + back) / 2 * (1 + decay**2 if gauges.sensor_z is None else 2 * decay) / (1 - decay**2)
    set_up = (response.incident * response.reflected.conj()) @ (size * incident * reflected.conj())
    forward, backward, seen = (np.mean(abs(each) ** 2) for each in (incident, reflected, amplitudes))
    return Standing(np.clip(backward / forward, _LEAST_SHARE, 1), (forward + backward) / seen, set_up.real)
