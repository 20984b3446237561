"""The incident and the reflected train that, with their bound waves, best match the gauges.

Second-order theory gives the bound waves their phase at each gauge. Their size is fitted in bands of
frequency, since theory overstates it in shallow water, and so is the speed of the incident waves.

At each frequency `a exp(ikx) + b exp(−ik′x)` is fitted to the gauges, where `k` and `k′` differ on a current.
The bound waves within each train and between the two are then subtracted, and the fit is repeated, six times
in all. The whole trains are the carriers, so the third and higher harmonics are reached too. There is one
complex factor for the sum waves and one for the difference waves in each half of the peak frequency. Each
train travels faster for its height, as a steady wave does; with three gauges the incident train's speed is
fitted about that value. `fit_sea` fits no such factors.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from wavejax.fitting.gauges import (
    NEARLY_BLOCKED,
    Positions,
    Water,
    blocking_frequencies,
    gauge_response,
    ramp,
)
from wavejax.fitting.reflection.bound import BoundWaves, extra_speed, rms_height
from wavejax.fitting.reflection.series import HARMONICS, Amplitudes, Transformed
from wavejax.fitting.sensors import RESOLVED, UNRESOLVED, Response
from wavejax.linear.doppler import free_waves

_PASSES = 6
"""Of fitting the free waves and the bound ones in turn. More move the coefficient by about 0.001."""
_BANDS_A_PEAK = 2
"""The bound waves have one factor for each half of the peak frequency."""
_OBSERVATIONS = 8.0
"""How many independent readings a band counts as. Few, as a real reflection is coherent with the waves."""
_FACTOR_RANGE = 0.5
"""How far a factor near the peak may stray. Beyond that it would hide the misfit of a faulty gauge."""
_LEAST_FACTOR = 1 / 3
"""The second harmonic of a real wave is at least this much of theory's, up to Ursell numbers of 100."""
GAUGE_ERROR = 0.002
"""The least misfit that is believed, as a fraction of the waves: no gauge is calibrated better."""
_SPEED_DOUBT = 0.5
"""The doubt in the waves' extra speed, as a fraction of it. A closed flume's return flow is about that."""


class Trains(NamedTuple):
    """The amplitudes at each gauge."""

    free: Complex[np.ndarray, "2 gauges frequencies"]
    """Incident and reflected."""
    bound: Complex[np.ndarray, "3 gauges frequencies"]
    """To the incident train, to the reflected one, and to the two together."""
    drift: Float[np.ndarray, " 2"]
    """What each train's speed exceeds that of linear waves on the given current by, in m/s."""

    @property
    def whole(self) -> Complex[np.ndarray, "2 gauges frequencies"]:
        return self.free + self.bound[:2]

    @property
    def surface(self) -> Amplitudes:
        return self.free.sum(axis=0) + self.bound.sum(axis=0)


def wavenumbers(frequency: np.ndarray, water: Water, drift: np.ndarray) -> list[np.ndarray]:
    """Of the incident and the reflected free waves."""
    omega = 2 * np.pi * np.maximum(frequency, 1e-9)
    currents = water.current * np.array([1, -1]) + drift
    return [free_waves(omega, water.depth, current, water.gravity).k for current in currents]


def _free_waves(record: Transformed, readings: Amplitudes, response: Response, water: Water) -> np.ndarray:
    """Each train's free waves at each gauge."""
    f, limits = record.frequency, np.minimum(blocking_frequencies(*water), 1e30)
    onward, back = (ramp(f, limit, NEARLY_BLOCKED * limit) for limit in limits)
    weights = response.weights(ramp(response.resolution, UNRESOLVED, RESOLVED) * onward * back)
    incident, reflected = ((weight * readings).sum(axis=0) for weight in weights)
    return np.array([onward * incident * response.incident, reflected * response.reflected])


def _not_incident(record: Transformed, readings: Amplitudes, response: Response) -> np.ndarray:
    """What a free incident wave cannot explain: the part that a reflected one can, and the rest."""
    rest = readings - response.incident * (response.incident.conj() * readings).mean(axis=-2, keepdims=True)
    unit = response.orthogonal / response.resolution
    reflected = unit * (unit.conj() * rest).mean(axis=-2, keepdims=True)
    return record.weighted(np.stack([reflected, rest - reflected]))


def _variance(amplitudes: Amplitudes) -> np.ndarray:
    """Summed over the gauges, at each frequency."""
    return (abs(amplitudes) ** 2).sum(axis=-2)


def _factors(record: Transformed, response: Response, shapes: Amplitudes) -> tuple[Amplitudes, float]:
    """The factors on the sums and the differences, at each frequency, that leave least to be explained.

    They are complex, as the harmonics of a shoaling wave lean forward. Each is drawn towards the usual
    factor, which is returned too. That is the second harmonic's: one in a mild sea, and zero in a record
    made by linear theory.
    """
    centres = np.arange(HARMONICS * _BANDS_A_PEAK + 1) * record.peak / _BANDS_A_PEAK
    bands = np.array([np.interp(record.frequency, centres, unit) for unit in np.eye(len(centres))])
    parts = _not_incident(record, np.concatenate([shapes, record.amplitudes[None]]), response)
    # Axes: band, the reflected part or the misfit, and twice (sums, differences, readings).
    moments = np.tensordot(bands, np.einsum("pigf,pjgf->fpij", parts.conj(), parts), 1)
    waves = _variance(record.weighted(record.amplitudes))
    floor = GAUGE_ERROR**2 * (bands @ waves + 1e-6 * waves.sum())
    factors, usual = np.ones((len(centres), 2), complex), 1.0
    can_misfit = len(record.amplitudes) > 2
    allowed = np.where(can_misfit & (abs(centres / record.peak - 1) < 0.75), _FACTOR_RANGE, np.inf)[:, None]
    for _ in range(8):
        signed = np.c_[-factors, np.ones(len(centres))]
        left = np.einsum("bi,bpij,bj->bp", signed.conj(), moments, signed).real + floor[:, None]
        normal = _OBSERVATIONS * (moments / left[..., None, None]).sum(axis=1)
        factors = np.linalg.solve(normal[:, :2, :2] + np.eye(2), normal[:, :2, 2:] + usual)[..., 0]
        factors = usual + (factors - usual) / np.maximum(abs(factors - usual) / allowed, 1)
        second = normal[2 * _BANDS_A_PEAK, 0]
        usual = np.clip((second[2].real + 1) / (second[0].real + 1), 0, 1)
    return factors.T @ bands, usual


def _speed_change(
    record: Transformed,
    x: Positions,
    trains: Trains,
    response: Response,
    water: Water,
    expected: float,
) -> float:
    """The change of the incident waves' speed that lessens the misfit, held back towards the `expected`."""
    step = 1e-6 * water.gravity / record.peak
    slower, faster = (wavenumbers(record.frequency, water, trains.drift + way * step)[0] for way in (-1, 1))
    near = ramp(record.frequency, 1.7 * record.peak, 1.3 * record.peak)
    change = 1j * np.outer(x, near * (faster - slower) / (2 * step)) * trains.free[0]
    left = near * (record.amplitudes - trains.bound.sum(axis=0))
    change, misfit = _not_incident(record, np.array([change, left]), response)[1]
    variance = np.sum(_variance(misfit) + GAUGE_ERROR**2 * _variance(record.weighted(record.amplitudes)))
    trust = _OBSERVATIONS * (_SPEED_DOUBT * expected) ** 2 / variance
    pull = trust * np.vdot(change, misfit).real + expected - trains.drift[0]
    return pull / (trust * _variance(change).sum() + 1)


def fit_trains(record: Transformed, x: Positions, water: Water, bound_waves: bool) -> Trains:
    """`x` is measured from any one point of the array."""
    readings = record.amplitudes
    response = gauge_response(x, wavenumbers(record.frequency, water, np.zeros(2)), water)
    trains = Trains(
        _free_waves(record, readings, response, water), np.zeros((3, *readings.shape), complex), np.zeros(2)
    )
    if not bound_waves:
        return trains
    theory = BoundWaves.of(record, water)
    for turn in range(_PASSES):
        # The whole trains carry bound waves, which so reach the third and higher harmonics.
        reflected = trains.whole[1]
        incident = readings - reflected - trains.bound[2]
        shapes = theory(incident, reflected)
        factors, usual = _factors(record, response, shapes.sum(axis=1))
        trains = trains._replace(bound=np.einsum("sf,stgf->tgf", factors, shapes))
        # Waves that show no bound harmonics are linear, and no faster for their height.
        drift = min(usual / _LEAST_FACTOR, 1) * np.array(
            [
                extra_speed(
                    rms_height(record, train[0]), record.peak, water._replace(current=way * water.current)
                )
                for way, train in ((1, incident), (-1, reflected))
            ]
        )
        if turn and len(x) > 2:
            drift[0] = trains.drift[0] + _speed_change(record, x, trains, response, water, drift[0])
        response = gauge_response(x, wavenumbers(record.frequency, water, drift), water)
        free = _free_waves(record, readings - trains.bound.sum(axis=0), response, water)
        trains = Trains(free, trains.bound, drift)
    return trains
