"""The cross-spectra that some sensors would have in a linear sea, and the prior of that sea's unknowns.

At each frequency the distribution over directions is the exponential of a short Fourier series. That is the
form of maximum entropy for given circular moments (Hashimoto, Nagai and Asai 1994). The other unknowns take
up what would otherwise be read as spread: errors of the wavenumber and of the gains, and noise.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float

from wavejax.core.status import namespace
from wavejax.fitting.directional.cross import Matrices
from wavejax.fitting.directional.layout import shortest_wave
from wavejax.fitting.gauges import NEARLY_BLOCKED, Water
from wavejax.fitting.sensors import Sensors
from wavejax.linear.doppler import blocking_frequency, free_waves
from wavejax.records.pressure import LEAST_RESPONSE

Unknowns = Float[Any, "frequencies unknowns"]
"""In standard deviations of their prior, which is independent and normal."""

DIRECTIONS = np.radians(np.arange(-175.0, 181.0, 5.0))

_HARMONIC_SIZES = np.array([200.0, 10.0, 2.0, 1.0, 0.5])
"""The prior deviation of each harmonic of the distribution's logarithm. A sensor at one point tells only two,
so those are nearly free; a spread of 5° needs a first harmonic of 130. Crossing seas need the others."""
_WAVENUMBER_ERROR = 0.15
"""Relative. An unknown current, a wrong depth and bound waves all change the wavenumber."""
_KIND_GAIN, _OWN_GAIN = 1.0, 0.02
"""Prior deviations of the logarithm of a gain: that of all sensors of a kind, and each one's own."""
_USUAL_NOISE, _LEAST_NOISE, _NOISE_RANGE = 2e-4, 1e-5, 2.0
"""Unexplained variance over that which depends on direction, and the prior deviation of its logarithm."""
_MOST_NOISE = 0.9
"""The largest share of a measured density that is put down to known noise."""

_ANGLES = np.arange(1, len(_HARMONIC_SIZES) + 1)[:, None] * DIRECTIONS
HARMONICS = np.concatenate([np.cos(_ANGLES), np.sin(_ANGLES)]) * np.tile(_HARMONIC_SIZES, 2)[:, None]
"""What one deviation of each of the first unknowns adds to the distribution's logarithm."""


class Responses(NamedTuple):
    """How the sensors read linear waves, by frequency and direction. NumPy only."""

    sensors: Sensors
    unit: Complex[np.ndarray, "frequencies directions sensors"]
    """What they read of a wave of unit amplitude."""
    phase: Float[np.ndarray, "frequencies directions sensors"]
    """The part of its phase that is due to their places."""
    coherence: Float[np.ndarray, "frequencies directions sensors sensors"]
    """What is left of a pair's coherence, as their responses differ over the band of one frequency."""
    k: Float[np.ndarray, "frequencies directions"]
    reached: Bool[np.ndarray, "frequencies sensors"]
    """Whether enough of the waves reaches each sensor, and it samples them often enough."""

    @classmethod
    def of(
        cls, sensors: Sensors, frequency: np.ndarray, bandwidth: float, nyquist: np.ndarray, water: Water
    ) -> "Responses":
        """`bandwidth` is the rms width of each frequency's band, and `water.current` is by direction."""
        cos, sin = np.cos(DIRECTIONS), np.sin(DIRECTIONS)
        x, y = sensors.x - sensors.x.mean(), sensors.y - sensors.y.mean()
        centred = Sensors(sensors.quantities, x, y, sensors.z)
        omega = 2 * np.pi * (frequency[:, None] + bandwidth * np.array([0, -0.5, 0.5])[:, None, None])
        waves = free_waves(omega, *water).k
        k, below, above = np.broadcast_to(waves, (*waves.shape[:2], len(DIRECTIONS)))
        unit = np.moveaxis(centred.response(k * cos, water.depth, water.gravity, k * sin), 0, -1)
        along = cos[:, None] * x + sin[:, None] * y

        # Over a Gaussian band, a pair loses coherence as their phases and logarithmic gains drift apart.
        as_u = Sensors(tuple("u" if q == "v" else q for q in sensors.quantities), x, y, sensors.z)
        low, high = (abs(as_u.response(each, water.depth, water.gravity)) + 1e-300 for each in (below, above))
        drift = np.moveaxis(np.log(high / low), 0, -1) + 1j * (above - below)[..., None] * along
        coherence = np.exp(-(abs(drift[..., None] - drift[..., None, :]) ** 2) / 2)

        reached = (sensors.attenuation(np.median(k, axis=1), water.depth).T >= LEAST_RESPONSE) & (
            frequency[:, None] < nyquist
        )
        is_free = omega[0] < NEARLY_BLOCKED * blocking_frequency(*water)
        reached &= is_free.any(axis=1, keepdims=True)
        return cls(sensors, unit, k[..., None] * along, coherence, k, reached)

    @property
    def resolved(self) -> Bool[np.ndarray, " frequencies"]:
        """Where the sensors that the waves reach tell their direction."""
        sets, which = np.unique(self.reached, axis=0, return_inverse=True)
        shortest = [shortest_wave(self.sensors.take(*np.flatnonzero(s))) if s.any() else np.inf for s in sets]
        return 2 * np.pi / np.median(self.k, axis=1) >= np.array(shortest)[which.ravel()]

    def at(self, rows: np.ndarray) -> "Responses":
        """At some of the frequencies."""
        return Responses(self.sensors, *(part[rows] for part in self[1:]))


class Model(NamedTuple):
    """The cross-spectra, scaled so that the mean density of each kind of sensor is about one."""

    kernel: Complex[np.ndarray, "frequencies directions sensors sensors"]
    """The cross-spectra of the waves of each direction."""
    phase: Float[np.ndarray, "frequencies directions sensors"]
    gains: Float[np.ndarray, "gains sensors"]
    """What one deviation of each unknown gain adds to the logarithm of each sensor's."""
    pooling: Float[np.ndarray, "sensors sensors"]
    """Takes the mean over the sensors of each kind and level; `u` and `v` are of one kind."""
    noise_range: Float[np.ndarray, " sensors"]
    signal: Float[np.ndarray, "frequencies 1"]
    """The share of a sensor's variance that depends on direction, which is small in a compact array."""
    reached: Bool[np.ndarray, "frequencies sensors"]

    @classmethod
    def of(cls, responses: Responses) -> "Model":
        sensors, is_velocity = responses.sensors, responses.sensors.measure("u", "v")
        keys = np.c_[np.where(is_velocity, -1, sensors.kinds), sensors.z]
        kind = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        members = np.arange(kind.max() + 1)[:, None] == kind
        pooling = members[kind] / members[kind].sum(axis=1, keepdims=True)
        sizes = np.sqrt((abs(responses.unit) ** 2).mean(axis=1) @ pooling) + 1e-300
        unit = responses.unit * (responses.reached / sizes)[:, None]
        kernel = unit[..., None] * unit[..., None, :].conj() * responses.coherence

        has_own_gain = ~is_velocity & (pooling.diagonal() < 1)
        # The scaling has matched each kind's variance already, unless that depends on direction.
        is_lopsided = members @ (1 * sensors.measure("u") - sensors.measure("v")) != 0
        own_gains = (np.eye(len(sensors)) - pooling)[has_own_gain]
        gains = np.r_[_KIND_GAIN * members[is_lopsided], _OWN_GAIN * own_gains]
        # Noise in u and v cannot be told from spread, nor can that of a sensor which nothing repeats.
        scalars = sensors.take(*np.flatnonzero(~is_velocity)) if (~is_velocity).any() else ()
        is_repeated = ~is_velocity & (len(scalars) > (1 if is_velocity.any() else 3))
        reads_velocity = (responses.reached & is_velocity).any(axis=1)
        signal = np.where(reads_velocity, 1, np.minimum((responses.phase**2).mean(axis=(1, 2)), 1))
        noise_range = _NOISE_RANGE * is_repeated
        return cls(kernel, responses.phase, gains, pooling, noise_range, signal[:, None], responses.reached)

    @property
    def size(self) -> int:
        """The number of unknowns at each frequency."""
        return len(HARMONICS) + 1 + sum(self.gains.shape)

    def scaled(self, cross: Matrices, noise: Any) -> tuple[Matrices, Any]:
        """Measured cross-spectra, and the densities of their known noise, on this model's scale."""
        xp = namespace(cross)
        own = xp.diagonal(cross, axis1=1, axis2=2).real
        noise = xp.minimum(noise, _MOST_NOISE * own)
        density = (own - noise) @ self.pooling + 1e-300
        factors = self.reached / xp.sqrt(density)
        # A sensor that the waves do not reach is given noise alone, as much as the model expects.
        unit = np.eye(len(self.pooling)) * ~self.reached[:, None]
        known = xp.where(self.reached, noise / density, 1)
        return cross * factors[..., None] * factors[:, None] + unit, known

    def cross_spectra(self, unknowns: Unknowns, known_noise: Any) -> tuple[Matrices, Any]:
        """The model's cross-spectra, and their derivatives by the unknowns, which are on the second axis."""
        xp, (count, n) = namespace(unknowns, known_noise), self.reached.shape
        _, stretch, gain, noise = xp.split(unknowns, np.cumsum([len(HARMONICS), 1, len(self.gains)]), axis=1)
        share = distribution(unknowns)
        factors = xp.exp(
            (gain @ self.gains)[:, None] + 1j * _WAVENUMBER_ERROR * stretch[..., None] * self.phase
        )
        kernel = self.kernel * factors[..., None] * factors[..., None, :].conj()

        slopes = (HARMONICS - (share @ HARMONICS.T)[..., None]) * share[:, None]
        sums = xp.concatenate([share[:, None], slopes], axis=1) @ kernel.reshape(count, -1, n * n)
        waves, by_shape = sums[:, 0].reshape(count, n, n), sums[:, 1:].reshape(count, -1, n, n)
        turned = 1j * _WAVENUMBER_ERROR * xp.einsum("fda,fdab->fab", share[..., None] * self.phase, kernel)
        by_stretch = (turned + turned.conj().mT)[:, None]
        by_gain = waves[:, None] * (self.gains[:, None] + self.gains[..., None])

        fitted = _USUAL_NOISE * self.signal * xp.exp(self.noise_range * noise) * (self.noise_range > 0)
        by_noise = (fitted * self.noise_range)[..., None, None] * (np.eye(n)[:, None] * np.eye(n)[..., None])
        total = fitted + _LEAST_NOISE * self.signal + known_noise
        derivatives = xp.concatenate([by_shape, by_stretch, by_gain, by_noise], axis=1)
        return waves + total[:, None] * np.eye(n), derivatives

    def squared_misfits(self, unknowns: Unknowns, cross: Matrices, noise: Any) -> Any:
        """At each frequency, the mean square difference between the scaled cross-spectra and the model's."""
        measured, known = self.scaled(cross, noise)
        errors = measured - self.cross_spectra(unknowns, known)[0]
        return (errors.real**2 + errors.imag**2).sum(axis=(1, 2)) / self.reached.sum(axis=1) ** 2


def wavenumber_ratio(unknowns: Unknowns) -> Any:
    """At each frequency, the fitted wavenumber over that of linear theory."""
    return 1 + _WAVENUMBER_ERROR * unknowns[:, len(HARMONICS)]


def distribution(unknowns: Unknowns) -> Float[Any, "frequencies directions"]:
    """The share of each frequency's variance in each of the `DIRECTIONS`."""
    xp, logarithm = namespace(unknowns), unknowns[:, : len(HARMONICS)] @ HARMONICS
    weights = xp.exp(logarithm - logarithm.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)
