"""The stroke as an inverse problem: the sensors' series, the errors allowed them, and the prior.

The unknowns are the Fourier amplitudes of the paddle's speed, over their expected sizes.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

from wavejax.core.inputs import checked
from wavejax.core.programs import jit
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.fitting.inverse import Residuals, Unknowns
from wavejax.fitting.sea.full.problem import Binned
from wavejax.fitting.sea.record import Series
from wavejax.fitting.sensors import PerSensor, Sensors, checked_observations, on_common_clock
from wavejax.numerics.binning import NODES, padded_size
from wavejax.records.observation import Observation, refuse_moving
from wavejax.records.spikes import find_spikes
from wavejax.tank.bed import Shape
from wavejax.tank.model import Strip
from wavejax.tank.paddle import EXTRA_KNOTS, REACH, Stroke
from wavejax.tank.plan import (
    Plan,
    Rays,
    Waves,
    paddle_gain,
    second_harmonics,
    travel_time,
    wavenumber_times_depth,
)
from wavejax.tank.sea import TankHistory

BySteps = Float[Any, "sensors times"]

_FEWEST_SAMPLES = 8
_LEAST_ATTENUATION = 0.05
"""A sensor under water is not trusted for waves of which it reads less than this share."""
_ABOVE_TOP = 0.02
"""The share of a series' variance that may lie above its top frequency: noise, and bound harmonics."""
_MODEL_ERROR, _ERRORS_A_PERIOD = 0.02, 16
"""What the model is not asked to match, as a share of the rms, and how often that error is new."""
_HIGHEST = 3.4
"""The paddle may make waves up to this multiple of the peak frequency, so as to cancel a third harmonic."""
_RESOLVED = 0.75
"""Nor may it make waves above this share of the cut-off, where damping begins to spoil them."""
_AWAITED = 2.7
"""The paddle starts in time for waves of this multiple, or the top ones if slower, to reach the sensors."""
_RAMP = 1.5
"""The peak periods in which the paddle starts, and in which it comes back to rest."""
_SMOOTHING, _FLOOR, _FLOOR_BAND = 0.1, (0.002, 0.02), (0.15, 3.0)
"""The prior is the series' spectrum smoothed over this share of the peak frequency, plus a share of its
highest density within a band of such multiples. The addition lets the paddle cancel harmonics and a group's
set-down, so its share goes as the square of the second harmonic, between these bounds."""
_MOST_ENTRIES = 1.2e8
"""In the basis and the Jacobian together: 1 GB."""
_OVERRUN = 400.0
"""The weight of the share by which a limit is passed. Against it, no misfit buys more than about 1%."""


class Seen(NamedTuple):
    """The observations, checked, on one clock, and in m or m/s about still water."""

    observations: list[Observation]
    sensors: Sensors
    series: tuple[Series, ...]
    units: Samples
    """What takes each series back to its observation's unit."""
    has_offset: np.ndarray
    """Whether each sensor's zero is fitted."""

    @classmethod
    def of(cls, given: Any, shape: Shape, density: float, remove_spikes: bool, paddle_x: float) -> "Seen":
        observations = checked_observations(given)
        refuse_moving(observations, "Tank.fit")
        if not is_concrete(shape, density, [(each.values, each.x, each.z) for each in observations]):
            raise WaveError(
                "Tank.fit cannot be traced; for derivatives, use Tank.run on the stroke that it finds"
            )
        for each in observations:
            _check_place(each, shape, paddle_x)
        sensors = Sensors.of(observations)
        sensors = Sensors(sensors.quantities, np.maximum(sensors.x - paddle_x, 0), sensors.y, sensors.z)
        is_pressure = sensors.measure("pressure")
        units = np.where(is_pressure, checked("density", density) * shape.gravity, 1)
        series = tuple(
            Series(time, values / unit + still, 1 / np.median(np.diff(time)))
            for (time, values), unit, still in zip(
                on_common_clock(observations), units, sensors.z * is_pressure, strict=True
            )
        )
        for quantity, (time, values, _) in zip(sensors.quantities, series, strict=True):
            if remove_spikes and quantity in ("elevation", "pressure"):
                values[find_spikes(values, time)] = np.nan
        if all(np.nanmin(each.values) == np.nanmax(each.values) for each in series):
            raise WaveError("every series is constant, so there are no waves to make")
        return cls(
            observations, sensors, series, units, np.array([each.offset == "fit" for each in observations])
        )

    @property
    def deviations(self) -> Samples:
        """Each sensor's rms about its mean."""
        return np.array([np.nanstd(each.values) for each in self.series])

    @property
    def noises(self) -> Samples:
        """Each sensor's rms noise, as given or else as estimated."""
        rows = zip(self.observations, self.series, self.units, strict=True)
        return np.array(
            [_noise(series) if each.noise is None else each.noise / unit for each, series, unit in rows]
        )

    def at_paddle(self, row: int, shape: Shape) -> tuple[Samples, Any, Samples]:
        """A series' angular frequencies, the linear waves at the paddle, and how well it sees each."""
        time, values, rate = self.series[row]
        good, sensor = np.isfinite(values), self.sensors.take(row)
        count = min(round((time[-1] - time[0]) * rate) + 1, 16 * len(time))
        even = np.interp(
            np.linspace(time[0], time[-1], count), time[good], values[good] - values[good].mean()
        )
        omega = 2 * np.pi * np.fft.rfftfreq(2 * count, (time[-1] - time[0]) / (count - 1))[1:]
        rays, depth = Rays.of(shape, np.linspace(0, sensor.x[0], 32), omega), shape.depth_at(sensor.x[0])
        gain = sensor.least_gain(rays.k[-1], depth, shape.gravity, _LEAST_ATTENUATION)[0] * rays.transfer[-1]
        trust = sensor.attenuation(rays.k[-1], depth)[0]
        trust = np.minimum(trust / min(_LEAST_ATTENUATION, trust.max()), 1) ** 2
        # A meter of w hardly reads the longest waves either.
        trust *= np.minimum(abs(gain) / abs(gain[abs(np.fft.rfft(even, 2 * count)[1:]).argmax()]) * 3, 1) ** 2
        return omega, np.fft.rfft(even, 2 * count)[1:] / count / gain * trust, trust

    def waves(self, shape: Shape) -> Waves:
        """The frequencies of the first sensor along the tank that reads waves, and the crests of all."""
        each = [Waves.of(shape, *self.at_paddle(i, shape)[:2], _ABOVE_TOP) for i in range(len(self.series))]
        sizes = np.array([waves.crests.max() for waves in each])
        nearest = np.where(sizes > sizes.max() / 4, self.sensors.x, np.inf).argmin()
        return each[nearest]._replace(crests=np.max([waves.crests for waves in each], axis=0))

    def span(self, shape: Shape, waves: Waves) -> tuple[float, float]:
        """When the paddle must start, and when it is at rest again."""
        slowest, ramp = max(_AWAITED * waves.peak, waves.top), _RAMP * 2 * np.pi / waves.peak
        delays = [travel_time(shape, slowest, 0.0, x) for x in self.sensors.x]
        first = min(each.time[0] - delay for each, delay in zip(self.series, delays, strict=True))
        return first - ramp, max(each.time[-1] for each in self.series) + ramp


def _check_place(seen: Observation, shape: Shape, paddle_x: float) -> None:
    if seen.quantity == "v":
        raise WaveError("a tank is long-crested, and has no velocity v; leave that sensor out")
    if seen.clock_offset == "fit":
        raise WaveError("Tank.fit does not fit clock offsets; give each as a number")
    if np.isfinite(seen.values).sum() < _FEWEST_SAMPLES:
        raise WaveError(f"the {seen.label} has fewer than {_FEWEST_SAMPLES} samples")
    if not 0 <= seen.x - paddle_x <= shape.length * (1 + 1e-12):
        raise WaveError(
            f"the {seen.label} is outside the tank, which runs from x = {paddle_x:g} to "
            f"{paddle_x + shape.length:g} m; measure x from the paddle, or lengthen the tank"
        )
    depth = shape.depth_at(seen.x - paddle_x)
    if seen.z is not None and not -depth * (1 + 1e-9) <= seen.z <= 0:
        raise WaveError(
            f"the {seen.label} must be between the still level and the bed, which is at {-depth:.4g} m"
        )
    if seen.quantity == "elevation" and (size := np.nanstd(seen.values)) > depth:
        raise WaveError(
            f"the {seen.label} varies by {size:.3g} m rms in a depth of {depth:.3g} m; check its unit"
        )


def read(history: TankHistory, sensors: Sensors, t: Any) -> BySteps:
    """What the sensors read at these times, less what they read in still water."""
    gauges = sensors.measure("elevation")
    surface = history.elevation(sensors.x[:, None], t[None])
    rows = list(surface)
    if not gauges.all():
        wet = np.flatnonzero(~gauges)
        place = sensors.x[wet, None], jnp.minimum(sensors.z[wet, None], surface[wet]), t[None]
        found = dict(zip("uw", history.velocity(*place), strict=True))
        if sensors.measure("pressure").any():
            found["pressure"] = history.pressure(*place) / history.domain.gravity + sensors.z[wet, None]
        for j, i in enumerate(wet):
            rows[i] = found[sensors.quantities[i]][j]
    return jnp.stack(rows)


@jit
@jax.numpy_rank_promotion("allow")
def readings(strip: Strip, stroke: Stroke, states: Array, sensors: Sensors) -> BySteps:
    """At each of a run's steps."""
    times = stroke.start + stroke.step * jnp.arange(len(states))
    return read(TankHistory.of(strip, stroke, states), sensors, times)


class Problem(NamedTuple):
    sensors: Sensors
    samples: Binned
    weights: BySteps
    """The inverse standard deviation of each of the samples' means."""
    has_offset: PerSensor
    basis: Float[Any, "knots unknowns"]
    """The stroke's knots for each unknown."""
    limits: Float[Any, "2"]
    """One over the most that a knot, and the change from one knot to the next, may be."""

    @classmethod
    def of(cls, seen: Seen, plan: Plan, basis: np.ndarray, limits: Samples) -> "Problem":
        half = plan.steps // 2
        samples = Binned.of(seen.series, plan.start + half * plan.step, half * plan.step, half)
        rates, period = np.array([each.rate for each in seen.series]), 2 * np.pi / plan.peak
        sizes = seen.sensors.pooled(seen.deviations**2) + 1e-12 * seen.deviations.max() ** 2
        errors = seen.noises**2 + _MODEL_ERROR**2 * sizes * np.maximum(period / _ERRORS_A_PERIOD * rates, 1)
        weights = np.sqrt(samples.counts / errors[:, None])
        return cls(
            seen.sensors, samples, weights, 1.0 * seen.has_offset, basis, 1 / (limits * [1, plan.step])
        )

    def weighted(self, values: Any) -> Any:
        """Series less their fitted zeros, over their errors, with sensors and steps on one last axis."""
        squares = self.weights**2
        zeros = (values * squares).sum(axis=-1) / squares.sum(axis=-1) * self.has_offset
        return ((values - zeros[..., None]) * self.weights).reshape(*values.shape[:-2], -1)

    def misfits(self, readings: BySteps) -> Residuals:
        xp = namespace(self, readings)
        sampled = sum(
            self.samples.stencil[:, j] * xp.roll(readings, -node, axis=-1) for j, node in enumerate(NODES)
        )
        return self.weighted(sampled - self.samples.mean * (readings.ndim == 2))

    def shares(self, knots: Any) -> Any:
        """Each knot, and then each change between two, as a share of its limit. They bound the spline."""
        return namespace(self, knots).concatenate(
            [knots * self.limits[0], (knots[1:] - knots[:-1]) * self.limits[1]]
        )

    def overruns(self, unknowns: Unknowns) -> Residuals:
        shares = self.shares(self.basis @ unknowns)
        return _OVERRUN * (shares - namespace(shares).clip(shares, -1, 1))

    def overrun_jacobian(self, unknowns: Unknowns) -> np.ndarray:
        """Its rows that are not zero."""
        passed = self.overruns(unknowns) != 0
        return _OVERRUN * self.shares(self.basis)[passed] if passed.any() else self.basis[:0]

    def linear_jacobian(self, impulse: BySteps, knot: int) -> Float[np.ndarray, "misfits unknowns"]:
        """That of the misfits for low waves, from the readings when only this `knot` is one."""
        times, blocks = impulse.shape[1], np.split(self.basis.T, self.basis.shape[1] // 16)
        columns = (
            fftconvolve(block[:, None], impulse[None], axes=-1)[..., knot : knot + times] for block in blocks
        )
        return np.concatenate([self.misfits(each) for each in columns]).T


def _noise(series: Series) -> float:
    """The standard deviation of the white noise that has the series' power at the highest frequencies."""
    values = series.values[np.isfinite(series.values)]
    window = np.hanning(len(values) + 2)[1:-1]
    power = abs(np.fft.rfft((values - values.mean()) * window)) ** 2 / (window @ window)
    return float(np.sqrt(np.median(power[-len(power) // 4 :]) / np.log(2)))


def stroke_basis(seen: Seen, shape: Shape, waves: Waves, plan: Plan) -> tuple[np.ndarray, Samples]:
    """The knots of the strokes that stand for one standard deviation of the prior, and their frequencies."""
    first, peak, depth = plan.start + REACH * plan.step, plan.peak, shape.depth_at(0.0)
    span = plan.end - first
    omega = (
        2 * np.pi / span * np.arange(1, int(max(_HIGHEST * peak, 1.5 * waves.top) * span / (2 * np.pi)) + 1)
    )
    omega = omega[wavenumber_times_depth(omega, depth, shape.gravity) < plan.cut_off * _RESOLVED]
    time = plan.start - first + plan.step * np.arange(-EXTRA_KNOTS, plan.steps + EXTRA_KNOTS + 1)
    count = padded_size(2 * len(omega) + 1, 64)
    if (entries := len(time) * count * (1 + len(seen.series))) > _MOST_ENTRIES:
        raise WaveError(
            f"{span:.4g} s of these waves are too long for one fit; "
            f"about {0.9 * span * (_MOST_ENTRIES / entries) ** 0.5:.3g} s would do"
        )

    density, weight = np.zeros((2, len(omega)))
    for row in range(len(seen.series)):
        own, amplitudes, trust = seen.at_paddle(row, shape)
        smooth = gaussian_filter1d(abs(amplitudes) ** 2 / own[0], _SMOOTHING * peak / own[0], mode="reflect")
        density, weight = (
            density + np.interp(omega, own, smooth),
            weight + np.interp(omega, own, trust**2, right=0),
        )
    density /= np.maximum(weight, 1)
    (low, high), floor = _FLOOR_BAND, np.clip(second_harmonics(shape, waves).max() ** 2 / 2, *_FLOOR)
    density += floor * density.max() / (1 + (low * peak / omega) ** 4 + (omega / (high * peak)) ** 6)
    sizes = np.sqrt(density * omega[0]) / paddle_gain(shape, omega)

    phase, drift = np.outer(time, omega), time[:, None] * sizes[0] * omega[0]
    columns = np.hstack([np.sin(phase) * sizes, (1 - np.cos(phase)) * sizes, drift])
    ramp = np.clip(np.minimum(time, span - time) / (_RAMP * 2 * np.pi / peak) * 1.1 - 0.1, 0, 1)
    spare = count - columns.shape[1]
    columns *= (ramp - np.sin(2 * np.pi * ramp) / (2 * np.pi))[:, None]
    return np.pad(columns, ((0, 0), (0, spare))), np.pad(np.tile(omega, 2), (0, spare + 1))
