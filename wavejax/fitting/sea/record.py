"""A record as the fits of a sea take it: any sensors, each with its own samples, and the water.

Work at the record's own length stays in NumPy unless the record is traced. What follows is compiled for a
few padded lengths.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax
from jaxtyping import Float

from wavejax.core.status import is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.fitting.gauges import BRIDGED, BRIDGED_SAMPLES, Water, sampling
from wavejax.fitting.sensors import PerSensor, Sensors
from wavejax.numerics.binning import lagrange_weights, padded_size

Values = Float[Any, " samples"]
Number = Float[Any, ""]
"""Like `Values`, in NumPy while it is concrete, and in JAX once traced."""

_LEAST_SAMPLES = 2**15
"""Samples cost little, so every shorter series is padded to this length and shares its programs."""


def without_derivatives(tree: Any) -> Any:
    """The values without their derivatives: in NumPy, even under `grad`, though not under `jit` or `vmap`."""

    def plain(leaf: Any) -> Any:
        leaf = leaf if is_concrete(leaf) else lax.stop_gradient(leaf)
        return np.asarray(leaf)[()] if is_concrete(leaf) else leaf

    return jax.tree.map(plain, tree)


def numpy_or_compiled(function: Callable) -> Callable:
    """Run a function of arrays and a last, static argument in NumPy, or as one program if they are traced."""

    def plain(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    compiled = jax.jit(plain, static_argnums=function.__code__.co_argcount - 1)
    return wraps(function)(lambda *given: (plain if is_concrete(given) else compiled)(*given))


def distance_to_samples(samples: Any, t: Any, bridged: Any) -> Any:
    """How far each `t` is from the nearest of the sorted `samples`, or zero in a gap that is `bridged`."""
    xp = namespace(samples, t, bridged)
    samples = xp.asarray(samples)
    before = xp.clip(xp.searchsorted(samples, t, side="right") - 1, 0, len(samples) - 2)
    since, until = t - samples[before], samples[before + 1] - t
    inside = (since >= 0) & (until >= 0) & (since + until <= bridged)
    return xp.where(inside, 0, xp.minimum(abs(since), abs(until)))


class Series(NamedTuple):
    """One sensor's samples."""

    time: Samples
    """In seconds since the record's start."""
    values: Values
    """In m or m/s; NaN where missing."""
    rate: Number

    @property
    def even_count(self) -> int:
        """How many samples the series would have without its gaps."""
        return round((self.time[-1] - self.time[0]) * self.rate) + 1

    @property
    def mean(self) -> Number:
        xp = namespace(self.values)
        good = xp.isfinite(self.values)
        return xp.where(good, self.values, 0).sum() / good.sum()

    @property
    def variance(self) -> Number:
        _, values, good = self.filled()
        return good @ values**2 / good.sum()

    def filled(self) -> tuple[Values, Values, Values]:
        """The times and the values about the mean, a missing sample repeating a good one; which are good."""
        xp = namespace(self)
        good = xp.isfinite(self.values)
        own = xp.where(good, xp.arange(len(good)), xp.argmax(good))
        source = np.maximum.accumulate(own) if xp is np else lax.cummax(own)
        values = xp.where(good, self.values, 0)[source] - self.mean
        return xp.asarray(self.time)[source], values, good.astype(values.dtype)

    def evenly(self, count: int) -> Values:
        """The series at `count` even times from its first, with straight lines across its gaps."""
        time, values, _ = self.filled()
        return namespace(self).interp(self.time[0] + np.arange(count) / self.rate, time, values)

    def between(self, first: float, last: float) -> slice:
        """The samples from one time to another."""
        return slice(np.searchsorted(self.time, first), np.searchsorted(self.time, last, "right"))

    def bridged(self, period: Number) -> Number:
        """The longest gap that is bridged under waves of this period, in s."""
        return namespace(period, self.rate).maximum(BRIDGED * period, BRIDGED_SAMPLES / self.rate)


class SeaRecord(NamedTuple):
    start: Number
    """The time of the first sample, on the user's clock."""
    sensors: Sensors
    series: tuple[Series, ...]
    units: PerSensor
    """How many of each sensor's own units make a metre, or a metre a second."""
    water: Water
    """In a spread sea its current is the part along the mean direction."""
    cross_current: Any = np.float64(0)
    """To the left of that direction."""
    tracks: tuple[tuple[Values, Values] | None, ...] = ()
    """The `x` and `y` at each sample of each sensor that moves; empty if none does."""

    @classmethod
    def of(cls, sensors: Sensors, samples: list[tuple[Samples, Any]], water: Water, density: Any) -> Any:
        """`samples` are each sensor's times in s and values in SI units."""
        weight = density * water.gravity
        units = namespace(weight).where(sensors.measure("pressure"), weight, 1.0)
        rates = [sampling(time)[0] for time, _ in samples]
        start = min(time[0] for time, _ in samples)
        # Only a pressure is divided, so that a traced density leaves the other values concrete.
        series = [
            Series(time - start, values / weight if quantity == "pressure" else values, rate)
            for quantity, (time, values), rate in zip(sensors.quantities, samples, rates, strict=True)
        ]
        return cls(start, sensors, tuple(series), units, water)

    def each(self, measure: Callable[[Series], Any]) -> Any:
        """A number or an array for each series, stacked."""
        found = [measure(series) for series in self.series]
        return namespace(found).stack(found)

    @property
    def moving(self) -> np.ndarray:
        return np.array([track is not None for track in self.tracks or [None] * len(self.series)])

    def place(self, row: int, time: Samples) -> Float[Any, "2 times"]:
        """The `x` and `y` of a sensor at these times, by cubics through the samples of its track."""
        series, sensors = self.series[row], self.sensors
        if not self.moving[row]:
            return namespace(sensors).stack([sensors.x[row] + 0 * time, sensors.y[row] + 0 * time])
        time = np.clip(time, series.time[0], series.time[-1])
        near = (
            np.clip(np.searchsorted(series.time, time), 2, len(series.time) - 2) + np.arange(-2, 2)[:, None]
        )
        weights, parts = lagrange_weights(time, series.time[near]), self.tracks[row] or ()
        tracks = [series._replace(values=part) for part in parts]
        places = [track.mean + (weights * track.filled()[1][near]).sum(axis=0) for track in tracks]
        return namespace(places).stack(places)

    def places(self, time: Samples) -> Float[Any, "2 sensors times"]:
        found = [self.place(row, time) for row in range(len(self.series))]
        return namespace(found).stack(found, axis=1)

    def with_values(self, values: list[Values]) -> "SeaRecord":
        return self._replace(
            series=tuple(series._replace(values=new) for series, new in zip(self.series, values, strict=True))
        )

    def padded(self) -> "SeaRecord":
        """With missing samples added at the end, which change nothing, up to one length for all."""
        longest = max(len(series.time) for series in self.series)
        length = padded_size(longest, _LEAST_SAMPLES)

        def pad(series: Series) -> Series:
            extra = (0, length - len(series.time))
            values = namespace(series.values).pad(series.values, extra, constant_values=np.nan)
            return Series(np.pad(series.time, extra, "edge"), values, series.rate)

        return self._replace(series=tuple(map(pad, self.series)), tracks=())
