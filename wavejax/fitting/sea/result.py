"""What `fit_sea` returns at every order: a sea, where the record tells of it, and its standard errors."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PyTree

from wavejax.core.programs import jit
from wavejax.core.status import namespace, warn
from wavejax.core.types import PerWave, Points
from wavejax.fields.blocks import blockwise
from wavejax.fields.field import Place, y_follows_x
from wavejax.fitting.gauges import ramp
from wavejax.fitting.sea.plan import Plan
from wavejax.fitting.sea.record import SeaRecord, distance_to_samples
from wavejax.fitting.sensors import Sensors
from wavejax.fitting.uncertain import BATCH, UncertainSea, on_host
from wavejax.linear.dispersion import finite_depth, response
from wavejax.linear.doppler import blocking_frequency
from wavejax.numerics.splines import hermite
from wavejax.records.samples import SKIP
from wavejax.seas.sea import Sea

_CURRENT_ERROR = 0.3
"""The error of the mean flow, unless a meter reads it, over the current that would return the waves' mass
flux. In six simulated seas the mean over a record is about so far from zero."""
_SLACK = 1e-3
"""In peak periods: how far outside the span a time may fall, as one that was rounded does."""
_PASSING_GRACE = 0.5
"""In peak periods: how long before or after its samples a group may have passed a sensor and be known."""
_ABOUT_MEAN = 0.05
"""Of Hm0. A record whose mean is below this is meant as an elevation, and keeps its own samples wet."""
_WET_ROUND_OFF = 1e-6
"""Of Hm0: covers the rounding of a surface that was written to a file and read back."""


class Sampling(NamedTuple):
    """When each sensor has good samples. A missing one repeats its neighbour."""

    time: Float[Array, "sensors samples"]
    remainder: Float[Any, "sensors samples"]
    """What a gauge measured beyond the model: ripples and noise. Zero for the other sensors."""
    bridged: Float[Array, " sensors"]
    """The longest gap that is bridged, in s."""
    skipped: Float[Array, " sensors"]
    """The shortest gap in which a sample is missing, in s."""
    step: PerWave
    """The model's time step. The sea is known for this long beside a sample."""

    def distances(self, t: Points) -> Float[Array, "sensors *points"]:
        found = [distance_to_samples(row, t, most) for row, most in zip(self.time, self.bridged, strict=True)]
        return namespace(found).stack(found)


class SeaFit(UncertainSea):
    """A sea fitted to a record, on the record's clock and with `z` up from its mean level.

    At a wave gauge the surface passes through the samples. The record does not tell of the sea outside its
    own times, in a long gap, or beyond `reach`; nor is the sea given outside the span that was asked for.

    A full fit also has `windows`, with the `start` and `end` in s of the times that each window answers for,
    its `misfit`, whether it `converged`, and its `status`. Its `flagged` lists the first time, last time and
    `Status` of each stretch that is NaN at a gauge. There `in_range` says that no window is flagged, gaps
    aside, and `ok` that some of the span is covered.

    >>> sea = fit_sea(record.time, record["eta"], depth=20.0)
    >>> bool(sea.covers(0.0, 100.0)), bool(sea.covers(5000.0, 100.0))
    (True, False)
    """

    band: Float[Array, "*batch 2"]
    """The lowest and highest frequency of the free waves, in Hz."""
    reach: PerWave
    """How far either way from the nearest sensor the fields are given, in m."""
    mean: PerWave
    """What was subtracted from the first sensor's record, in its own unit."""
    misfit: PerWave
    """The rms of what the waves leave out of the record, over that of the record."""
    x: Float[Array, "*batch sensors"]
    """Where the sensors stand, or their mean places if they move; `y` goes with it."""
    gauge_means: Float[Array, "*batch sensors"]
    """Each sensor's `mean`."""
    gauge_misfits: Float[Array, "*batch sensors"]
    """Each sensor's `misfit`, which is itself their rms."""
    noise: Float[Array, "*batch sensors"]
    """The standard deviation of each sensor's noise, as stated or estimated, in its own unit."""
    current: PerWave
    """Uniform, Eulerian and positive towards `+x` or along a spread sea's `direction`, in m/s.

    The velocities include it.
    """
    reflections: bool = eqx.field(static=True)
    """Whether a second train travels towards `−x`."""
    stretching: str | None = eqx.field(static=True)
    _sensors: Sensors
    _sampling: Sampling
    _span: Float[Array, "*batch 2"]
    """The times for which the flow was asked; infinite if for all."""
    _ends: Float[Array, "*batch 2"]
    _speeds: Float[Array, "*batch speeds"]
    """The sea is known where groups of each of these velocities passed the sensors as they sampled."""
    _shortest: PerWave
    """The wavenumber over which the gauges' remainder is forgotten, along and down."""
    _skin: PerWave
    """How far above the surface a point is still wet."""
    _plan: Plan | None
    _unperturbed: "SeaFit | None" = eqx.field(default=None, kw_only=True)
    """The fitted sea, in a copy that `standard_error` perturbs."""

    _SHOWN: ClassVar = {"band": "Hz", "reach": "m", "misfit": ""}
    _TIMES: ClassVar[tuple[str, ...]] = ("_sampling", "_span", "_ends", "_plan", "_posterior")

    @classmethod
    def of(cls, record: SeaRecord, plan: Plan, span: Any, step: Any, raised: Any = 0.0, **own: Any) -> Self:
        """The sea whose model has the fields `own`, with its surface drawn through the gauges' samples.

        The mean of each gauge is `raised` above the mean level by so much, as that of a float is.
        """
        xp, sensors, padded = namespace(record, plan, own), record.sensors, record.padded()
        means, height = record.each(lambda series: series.mean) - raised, own["significant_height"]
        time, values, _ = xp.moveaxis(padded.each(lambda series: xp.stack(series.filled())), 1, 0)
        bridged = record.each(lambda series: series.bridged(1 / plan.band.peak))
        skipped = record.each(lambda series: SKIP / series.rate)
        values = values + (raised + 0 * means)[:, None]
        skin = xp.where(sensors.measure("elevation") & (means < _ABOUT_MEAN * height), means, 0)
        sea = cls(
            depth=record.water.depth,
            gravity=record.water.gravity,
            current=record.water.current,
            band=xp.stack([plan.band.low, plan.band.top]),
            mean=(means * record.units)[0],
            misfit=xp.sqrt(xp.mean(own["gauge_misfits"] ** 2)),
            x=sensors.x,
            gauge_means=means * record.units,
            noise=xp.sqrt(plan.band.noise) * record.units,
            _sensors=sensors,
            _sampling=Sampling(record.start + time, np.zeros(time.shape), bridged, skipped, step),
            _span=span,
            _skin=xp.maximum(skin.max(), 0) + _WET_ROUND_OFF * height,
            _plan=plan,
            **own,
        )
        remainder = [np.zeros(time.shape[1])] * len(sensors)
        unlimited = replace(sea._bare, _span=np.array([-np.inf, np.inf]))  # type: ignore[arg-type]
        for row in np.flatnonzero(sensors.measure("elevation")).tolist():
            series = record.series[row]
            near = series.between(*(span - record.start + np.array([-3, 3]) / series.rate))
            x, y = record.place(row, padded.series[row].time[near])
            at = Place(x, record.start + time[row, near], y if "y" in sea.horizontal_axes else None)
            left = values[row, near] - on_host(blockwise(_modelled, unlimited, at))
            padding = min(near.start, len(series.time)), time.shape[1] - near.stop
            remainder[row] = namespace(left).pad(left, padding, "edge") if len(left) else remainder[row]
        return replace(sea, _sampling=sea._sampling._replace(remainder=namespace(remainder).stack(remainder)))

    @property
    def start(self) -> PerWave:
        return self._ends[..., 0]

    @property
    def end(self) -> PerWave:
        return self._ends[..., 1]

    @property
    def theory(self) -> str:
        return super().theory + " with Wheeler stretching" * bool(self.stretching)

    @property
    def y(self) -> Float[Array, "*batch sensors"]:
        """Where the sensors stand, or their mean places if they move."""
        return self._sensors.y

    @property
    def direction(self) -> PerWave:
        """Where the waves go on average, in radians from `+x` towards `+y`; zero for a long-crested sea."""
        return 0 * on_host(self.gravity)

    @property
    def spreading(self) -> PerWave:
        """Kuik's spread in radians, as given or estimated; zero for a long-crested sea."""
        return 0 * on_host(self.gravity)

    def sensor_place(self, t: ArrayLike, row: int = 0) -> tuple[Points, Points]:
        """The `x` and `y` in m of the sensor in this `row` at the times `t` in s, which for a buoy change."""
        x, y = self._places(self._place_quietly(t, x=0.0).t)[..., row]
        return x, y

    @property
    def sensor_z(self) -> PerWave | None:
        """The level of the first sensor in m, or None if that is a wave gauge."""
        return None if self._sensors.quantities[0] == "elevation" else self._sensors.z[..., 0]

    @property
    def blocking_frequency(self) -> PerWave:
        """In Hz: above it the current blocks the train that opposes it. Infinite if there is none."""
        depth, current, gravity = on_host((self.depth, self.current, self.gravity))
        opposed = -abs(current) if self.reflections else current
        return blocking_frequency(depth, opposed, gravity) / (2 * np.pi)

    @y_follows_x
    def covers(self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0) -> Bool[Array, "*points"]:
        """Whether the sea is known at these places and times. Elsewhere the fields are NaN."""
        return blockwise(_covered, self._bare, self._place_quietly(t, x=x, y=y))

    def level(self, t: ArrayLike = 0.0) -> Points:
        """The slow rise and fall that the waves ride on, in m: tide, drift and the longest free waves."""
        return blockwise(
            _known_level, self._bare, self._place(t, **dict(zip("xy", self.sensor_place(t), strict=True)))
        )

    @y_follows_x
    def modelled_elevation(self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0) -> Points:
        """The model's own surface in m, without what the gauges measured beyond it, trusted or not."""
        return blockwise(_modelled, self._bare, self._place_quietly(t, x=x, y=y))

    @abstractmethod
    def _uncertain_model(self) -> PyTree:
        """The model's arrays that the record does not fix exactly. The last is its flow at all depths."""

    @abstractmethod
    def _model_errors(self) -> Iterator[PyTree]:
        """`_errors`, for those."""

    def _uncertain(self) -> PyTree:
        return *self._uncertain_model(), self._sampling.remainder

    def _errors(self) -> Iterator[PyTree]:
        time, noise, depth, gravity = on_host((self._sampling.time, self.noise, self.depth, self.gravity))
        height, period, length = on_host((self.significant_height, self.peak_period, self.peak_length))
        # A record's mean misses the mean level by a part of one wave.
        datum = height / 4 * period / (np.pi * (time.max() - time.min()))
        returning = gravity * (height / 4) ** 2 * period / (length * depth)
        current = _CURRENT_ERROR * returning * ~self._sensors.measure("u").any()
        random = np.random.default_rng(0)
        for *waves, flow in self._model_errors():
            draws = random.standard_normal((BATCH, len(time), 2 + time.shape[1]), np.float32)
            remainder = draws[..., 1:2] * datum + draws[..., 2:] * noise[None, :, None]
            yield *waves, on_host(flow) + current * draws[:, 0, :1], remainder

    def _with(self, uncertain: PyTree) -> Self:
        return replace(super()._with(uncertain), _unperturbed=self)

    @abstractmethod
    def _modelled(self, at: Place) -> Points:
        """The model's surface."""

    @abstractmethod
    def _modelled_pressure(self, at: Place) -> Points: ...

    @abstractmethod
    def _sampled(self, t: Points) -> Points:
        """How far in time the record is from having the samples that the model needs."""

    @property
    def _bare(self) -> Self:
        return replace(self, _plan=None, _posterior=None)

    def _evaluate_surface(self, **coordinates: ArrayLike) -> Points:
        return Sea._evaluate_surface(self._bare, **coordinates)

    def _evaluate(self, method: str, extrapolate: bool, **coordinates: ArrayLike) -> Array:
        return Sea._evaluate(self._bare, method, extrapolate, **coordinates)

    @property
    def _like_time(self) -> Array:
        return self._span

    @property
    def _wet_margin(self) -> PerWave:
        return self._skin

    def _in_span(self, t: Points) -> Bool[Array, "*points"]:
        slack = _SLACK * self.peak_period
        return (t >= self._span[0] - slack) & (t <= self._span[1] + slack)

    def _places(self, t: Any) -> Float[Any, "2 *points sensors"]:
        """The `x` and `y` of each sensor at these times."""
        return namespace(self, t).stack(
            [part + 0 * on_host(t)[..., None] for part in on_host((self.x, self.y))]
        )

    def _distances(self, at: Place) -> Float[Any, "*points sensors"]:
        return abs(at.x[..., None] - self.x)

    def _nearest(self, x: Points) -> tuple[Points, Any]:
        """The distance from the nearest sensor, and its row."""
        row = 0 if len(self.x) == 1 else jnp.argmin(abs(x[..., None] - self.x), axis=-1)
        return x - self.x[row], row

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        away = self._nearest(at.x)[0]
        delay = away[..., None] / self._speeds
        grace = jnp.minimum(abs(delay), _PASSING_GRACE * self.peak_period) + self._sampling.step
        passed = (self._sampled(at.t[..., None] - delay) <= grace).all(axis=-1)
        return passed & (abs(away) <= self.reach) & self._in_span(at.t)

    def _warn_outside(self, x: np.ndarray, t: np.ndarray, y: Any = None) -> None:
        sea = jax.device_get(eqx.tree_at(type(self)._uncertain_model, self._bare, replace_fn=lambda _: None))
        at: Any = np.unique(x) if y is None else x, t, y
        away = sea._distances(Place(*at)).min(axis=-1).max()
        first, last = sea._sampling.time[:, 0].min(), sea._sampling.time[:, -1].max()
        if max(first - t.min(), t.max() - last) > sea._sampling.step + away / abs(sea._speeds).max():
            warn(f"the record runs from t = {first:.12g} to {last:.12g} s; outside it the sea is NaN")
        elif not sea._in_span(t).all():
            first, last = sea._span
            warn(f"the sea was fitted for the span from t = {first:.12g} to {last:.12g} s; outside it is NaN")
        if away > sea.reach:
            near = f"the gauge at x = {sea.x[0]:g} m" if np.ptp(sea.x) == 0 else "the gauges"
            near = near if y is None else "the sensors"
            warn(f"the record tells of the sea within {sea.reach:.3g} m of {near}; beyond it is NaN")

    def _elevation(self, at: Place) -> Points:
        model, gauges = self._modelled(at), np.flatnonzero(self._sensors.measure("elevation"))
        error = None if self._unperturbed is None else model - self._unperturbed._modelled(at)
        surface, (time, remainder, _, skipped, _) = model, self._sampling
        distances = self._distances(at)[..., gauges]
        for i, row in enumerate(gauges):
            # The remainder is known at a gauge only. It fades over the shortest wave, or by the next gauge.
            share = jnp.exp(-((self._shortest * distances[..., i]) ** 2))
            if len(gauges) > 1:
                share *= ramp(distances[..., i] / jnp.delete(distances, i, axis=-1).min(axis=-1), 1, 0)
            left = hermite(time[row], remainder[row], at.t)
            if error is not None:
                # Whatever the model's error, the surface still passes through the samples.
                left -= error * (distance_to_samples(time[row], at.t, skipped[row]) == 0)
            surface += share * left.astype(model.dtype)
        return surface

    def _pressure(self, at: Place) -> Points:
        if self.order == 1 and not self.stretching:
            return self._modelled_pressure(at)
        # The point and the surface above it are evaluated together, so that they share their waves.
        here, above = self._modelled_pressure(
            at._replace(z=jnp.stack(jnp.broadcast_arrays(at.z, at.surface)))
        )
        # What the model leaves on the surface belongs to waves too short for it, and decays as they would.
        below = jnp.where(at.z > at.surface, 0, at.z - at.surface)
        return here - above * response(self._shortest, below, finite_depth(self.depth) + at.surface)


@jit
@jax.numpy_rank_promotion("allow")
def _covered(sea: SeaFit, at: Place) -> Bool[Array, "*points"]:
    return sea._covers(at)


@jit
@jax.numpy_rank_promotion("allow")
def _known_level(sea: SeaFit, at: Place) -> Points:
    return sea._level(at.t) * sea._known(at)


@jit
@jax.numpy_rank_promotion("allow")
def _modelled(sea: SeaFit, at: Place) -> Points:
    return jnp.where(sea._in_span(at.t), sea._modelled(at), jnp.nan)
