"""The prior on a window's waves, and the linear problem that gives a descent its start and preconditioner.

The prior keeps noise out, and leaves calm what no sensor has seen. `band` sets where the record's spectrum
gives way to a tail, which is steep with a gauge and otherwise `f⁻⁵`. Without a gauge, short waves are held
under a saturation level, or a bound harmonic would be read as a large free wave.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.fitting.gauges import ramp
from wavejax.fitting.inverse import Preconditioner, Unknowns, inverse_hessian
from wavejax.fitting.sea.band import Band
from wavejax.fitting.sea.full.model import Resolution, Setting, Trains
from wavejax.fitting.sea.full.plan import FREE_SHARE, linear_waves
from wavejax.fitting.sea.full.problem import Window
from wavejax.linear.dispersion import finite_depth
from wavejax.numerics.harmonics import cos_sin
from wavejax.seas.hos.domain import Domain
from wavejax.seas.periodic import turned

_TAIL = {True: 10, False: 5}
"""The power of the frequency by which the prior falls above the band. A gauge has shown that there is little
there. Other sensors have not, and Phillips's (1958) tail is expected."""
_BOUND_FROM = 2.2
"""Over the main frequency. Above it, most of the spectrum of a sea in deep water is bound to longer waves."""
_SATURATION, _SATURATED_FROM = 0.002, 1.5
"""`k³` times the spectrum in `k` of short free waves, half of the most that Phillips allows; and the relative
frequency from which a sea seen from below is held to that, lest a bound harmonic pass for a large wave."""
_SPREAD_BOUND_FROM = 3.0
"""In place of `_BOUND_FROM`: a spread sea has weaker bound waves."""
_MOST_SATURATION = 0.006
"""A spread sea holds more short waves before they break. It is allowed the level of its own tail, to this."""
_TAIL_FROM, _WELL_SEEN = 1.35, 0.3
"""That tail lies above this relative frequency, where this share of a wave still reaches a sensor."""
_FLOAT_LONG_WAVES, _FLOAT_EDGE = 0.02, (0.9, 1.4)
"""The share of a float's long waves that are free, and where over the band's bottom that rises to all. Under
each group the float rises and drifts, by far more than the water below it does."""
_UNDAMPED = (0.9, FREE_SHARE + 0.05)
"""The shares of the wavenumbers between which free waves fade in, clear of the stepper's damping."""
_LONG_REFLECTIONS = (0.4, 0.6)
"""Relative frequencies between which a weak train's share goes from its cube to itself. No array tells which
way the longest waves go, but groups force them, so a weak train has hardly any."""
_SLOWEST = 0.1
"""The least share of its group speed with which a wave is taken to pass the sensors against a current."""
_COARSE_CUT_OFF, _COARSE_SHARE = (12, 6), 0.75
"""A coarse model would make up for its blunt crests with short free waves. So it has none above these times
the main wavenumber, in shallow and in deep water, nor above this share of its own modes."""
_START_CUT_OFF, _START_SHARPNESS = (1.9, 4), 12
"""The start is linear theory's answer through a low-pass filter of this order, for above the cut-off that is
mostly bound harmonics. Over the main frequency, the cut-off is the first plus, in shallows, the second."""
_FALLBACK_STARTS = ((np.inf, 1), (7, 1), (4.5, 1), (3, 1), (3, 0.75), (3, 0.4))
"""If a start breaks: the cut-off of a gentle low-pass filter, over the main wavenumber, and a factor."""
_AT_ONE_PLACE = 3
"""The sensors of a buoy or a PUV. More are an array."""
_DAMPING = 0.05
"""Holds back the steps that the sensors would not see in linear theory, but may in a nonlinear sea."""


def _crowding(domain: Domain) -> np.ndarray:
    """Each mode's number over the highest, on the axis where that is most."""
    return np.max([abs(numbers) / numbers.max() for numbers in domain.numbers], axis=0)


def amplitudes(deviations: Array, unknowns: Unknowns, setting: Setting, resolution: Resolution) -> Trains:
    """The amplitudes that the unknowns stand for in a run of this resolution."""
    domain, scales = setting.domain(resolution), setting.scales
    trains = domain.embed(lax.complex(*(deviations * unknowns[: deviations.size].reshape(deviations.shape))))
    if resolution.is_last:
        return trains
    cut_off = scales.wavenumber * jnp.interp(scales.dispersion, jnp.arange(2), jnp.array(_COARSE_CUT_OFF))
    return trains * jnp.clip(
        4 * (1 - jnp.maximum(domain.k / cut_off, _crowding(domain) / _COARSE_SHARE)), 0, 1
    )


class Prior(NamedTuple):
    deviations: Float[Array, "2 trains *modes"]
    """The standard deviation of the real and imaginary part of each amplitude."""
    preconditioner: Preconditioner
    """The inverse of the linear problem's damped Hessian."""
    k: Float[Array, "*modes"]
    """Over the main wavenumber."""

    def filtered(self, unknowns: Unknowns, gain: Array) -> Unknowns:
        gains = jnp.broadcast_to(gain, self.deviations.shape).ravel()
        return unknowns * jnp.pad(gains, (0, len(unknowns) - len(gains)), constant_values=1)

    def fallback_starts(self, unknowns: Unknowns) -> Float[Array, "starts unknowns"]:
        """These unknowns; then with less and less of their short waves; and at last with less of all."""
        gains = [size / jnp.hypot(1, self.k / cut_off) for cut_off, size in _FALLBACK_STARTS]
        return jnp.stack([self.filtered(unknowns, gain) for gain in gains])


class LinearWaves(NamedTuple):
    """The modes of a window's domain as linear waves. An axis before those of the modes is the train."""

    domain: Domain
    k: Array
    wavevector: tuple[Array, Array]
    """On the user's axes."""
    relative: Array
    """The frequency seen from the water, over that of the main waves."""
    frequency: Array
    """In Hz, as the sensors see it."""
    width: Array
    """The interval of such frequencies that each mode stands for."""
    share: Array
    """Of the variance in that interval: less than all, if other trains or directions have some."""

    @classmethod
    def of(cls, window: Window, resolution: Resolution, trains: int) -> "LinearWaves":
        setting, domain = window.setting, window.setting.domain(resolution)
        (depth, current, gravity), scales, lowest = setting.water, setting.scales, 2 * jnp.pi / domain.length
        ways = np.array([1, -1])[:trains].reshape(-1, *(1,) * len(domain.shape))
        k, (along, *sideways) = jnp.maximum(domain.k, 1e-9 * lowest), domain.wavevector
        along, across = ways * jnp.where(domain.waves, along, k), ways * sum(sideways)
        (omega, speed), doppler = (
            linear_waves(k, depth, gravity),
            along * current + across * setting.cross_current,
        )
        relative, frequency = omega * scales.period / (2 * jnp.pi), (omega + doppler) / (2 * jnp.pi)
        # The mean level stands for the frequencies up to those of the first mode.
        passing = jnp.minimum(speed, 2 * linear_waves(lowest, depth, gravity)[0] / lowest) + doppler / k
        # A wave that the current sweeps backwards has not come past the sensors.
        width = jnp.where(passing > 0, jnp.maximum(passing, _SLOWEST * speed), 0) / domain.length
        if window.spread is None:
            power = jnp.interp(relative, jnp.array(_LONG_REFLECTIONS), jnp.array([3.0, 1.0]))
            share = jnp.where(ways > 0, 1, scales.reflected**power)
        else:
            share = (
                window.spread.share(abs(frequency), jnp.arctan2(across, along))
                * 2
                * jnp.pi
                / (domain.width * k)
            )
            # The first train has the waves that travel straight across.
            share = jnp.where(domain.waves, jnp.minimum(share, 1), 1) * ((ways > 0) | (domain.numbers[0] > 0))
        return cls(domain, k, turned(along, across, scales.direction), relative, frequency, width, share)

    def response_ratio(self, setting: Setting) -> Array:
        """The best sensor's response to a free wave, over its response to a bound wave of that frequency."""
        bound = self.relative * setting.scales.wavenumber
        free, bound = (setting.sensors.attenuation(k, setting.water.depth) for k in (self.k, bound))
        return jnp.max(free / jnp.maximum(bound, free + 1e-300), axis=0)

    def chop(self, band: Band) -> Array:
        """One for the waves of a second, shorter sea, which are free however short they are."""
        return ramp(abs(self.frequency) / (band.chop + 1e-300), 0.6, 0.75) * (band.chop > 0)


def _densities(window: Window, waves: LinearWaves) -> Float[Array, "trains *modes"]:
    """The expected spectrum of the free waves at each mode's frequency, in m²/Hz."""
    setting, (domain, k, _, relative, frequency, width, _) = window.setting, waves
    decay, depth = _TAIL[not setting.sensors.submerged.all()], setting.water.depth
    density = sum(each.at(abs(frequency), decay) for each in (window.spectrum, window.local_spectrum())) / 2
    if window.samples.track is not None:
        density *= jnp.maximum(ramp(abs(frequency) / window.band.low, *_FLOAT_EDGE), _FLOAT_LONG_WAVES)
    lowest, bound_from, level = 2 * jnp.pi / domain.length, _BOUND_FROM, _SATURATION
    saturated = lowest / jnp.maximum(k, lowest) ** 3 * jnp.tanh(k * depth) ** 2 / (width + 1e-100)
    if window.spread is not None:
        seen = (setting.sensors.attenuation(k, depth).max(axis=0) > _WELL_SEEN) & (relative > _TAIL_FROM)
        own = jnp.max(seen * window.spectrum.at(abs(frequency), decay) / (saturated + 1e-100))
        bound_from, level = _SPREAD_BOUND_FROM, jnp.clip(own, _SATURATION, _MOST_SATURATION)  # type: ignore[assignment]
    if domain.order > 1:
        free = 1 / (1 + setting.scales.dispersion * (relative / bound_from) ** 4)
        density *= jnp.maximum(free, waves.chop(window.band))
    from_below = (relative > _SATURATED_FROM) & (waves.response_ratio(setting) < 1)
    density = jnp.where(from_below, jnp.minimum(density, level * saturated), density)
    return density * np.interp(_crowding(domain), _UNDAMPED[::-1], [1, 0]) ** 2


def linear_jacobian(
    window: Window, deviations: Array, resolution: Resolution
) -> Float[Array, "residuals unknowns"]:
    """That of the residuals in linear theory."""
    setting, track, (weights, shapes) = window.setting, window.samples.track, window.error_model()
    waves = LinearWaves.of(window, resolution, deviations.shape[1])
    kx, ky = waves.wavevector
    response = setting.sensors.response(kx, setting.water.depth, setting.water.gravity, ky)
    turns = -waves.frequency[..., None, None] * window.time
    if track is not None:
        turns += (kx[..., None, None] * track[0] + ky[..., None, None] * track[1]) / (2 * jnp.pi)
    readings = jnp.moveaxis(response, 0, -1)[..., None] * lax.complex(*cos_sin(turns))
    of_waves = (
        window.samples.sampled(jnp.stack([readings.real, -readings.imag])) * deviations[..., None, None]
    )
    of_errors = shapes[:, None] * np.eye(len(weights))[..., None]
    return jnp.vstack([(part * weights).reshape(-1, weights.size) for part in (of_waves, of_errors)]).T


def linear_start(
    window: Window, resolution: Resolution, trains: int, is_steep: bool
) -> tuple[Prior, Unknowns]:
    """The prior, and the unknowns at which a descent starts."""
    window = window.for_linear_theory
    setting, waves, weights = (
        window.setting,
        LinearWaves.of(window, resolution, trains),
        window.error_model()[0],
    )
    densities = _densities(window, waves)
    deviations = jnp.sqrt(densities * waves.width * waves.share)
    if window.spread is not None:
        # The mean level makes up for the long waves that the ramp or the domain's size puts wrong. It
        # may be as large as the set-down under the groups.
        depth = finite_depth(setting.water.depth)
        set_down = setting.variance / (depth * jnp.tanh(setting.scales.wavenumber * depth) ** 2)
        deviations = deviations.at[0, 0, 0].max(set_down)
    deviations = jnp.stack([deviations, deviations * waves.domain.waves])
    jacobian = linear_jacobian(window, deviations, resolution)
    ones = jnp.ones(jacobian.shape[1])
    undamped = inverse_hessian(jacobian, ones)
    prior = Prior(deviations, undamped, waves.k / setting.scales.wavenumber)
    projected = (weights * window.samples.mean).ravel() @ jacobian
    start = undamped @ projected
    if resolution.order == 1:
        return prior, start

    # The Hessian's eigenvalue at each mode's frequency, if the sensors saw its waves all round the domain.
    gains = setting.sensors.least_gain(waves.k, setting.water.depth, setting.water.gravity, 0.0) ** 2
    precision = jnp.max(weights**2 / jnp.maximum(window.samples.counts, 1), axis=1) / (2 * window.intervals)
    whole = densities * jnp.max(precision * jnp.moveaxis(gains, 0, -1), axis=-1) * (deviations > 0)
    whole = (whole * (waves.share if window.spread is None else 1)).ravel()
    damped = inverse_hessian(jacobian, ones.at[: len(whole)].add(_DAMPING * whole))
    prior = prior._replace(preconditioner=damped)
    if window.spread is not None and len(setting.sensors) > _AT_ONE_PLACE:
        # Undamped, linear theory would match an array's bound waves with large free ones that nearly cancel.
        start = damped @ projected

    cut_off = _START_CUT_OFF[0] + _START_CUT_OFF[1] * (1 - setting.scales.dispersion) ** 2
    low_pass = jnp.maximum(1 / (1 + (waves.relative / cut_off) ** _START_SHARPNESS), waves.chop(window.band))
    return prior, prior.filtered(start, waves.response_ratio(setting) * low_pass) if is_steep else start
