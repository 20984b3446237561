"""A record as the fit takes it, and all that is worked out at the record's own length.

That work stays in NumPy unless the record is traced. What follows it is compiled for a few padded lengths.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.status import Status, is_concrete, namespace
from wavejax.core.types import Scalar
from wavejax.fitting.gauges import FEWEST_SAMPLES_A_WAVE, NEARLY_BLOCKED, Water, blocking_frequencies
from wavejax.fitting.sea import band as sea_band
from wavejax.fitting.sea.band import BandEstimate, Series
from wavejax.numerics.periodogram import detrended, periodogram, taper, transform_size
from wavejax.numerics.splines import BLOCK

FEWEST_WAVES = 2.5
"""With fewer, the spectrum has no peak of its own."""

_STEPS_A_PEAK = 16
"""The least number of the grid's steps in a peak period; its spline is then true to 1e-4."""
_STEPS_A_TOP = 5.1
"""The same in the period of the band's top, whose edge then ends within the windows' frequencies."""
_STEPS_A_SAMPLE = 2
"""At most: a finer grid would hold nothing more."""
_COVARIANCE_BINS = 4096
"""Many times the lags of the covariance, so that binning its spectrum changes nothing."""


class Sampled(NamedTuple):
    """One gauge."""

    elapsed: Series
    """Seconds since the first sample."""
    values: Series
    """Elevations or heads of pressure, in metres; NaN where missing."""
    rate: Scalar

    def good(self) -> tuple[Series, Series, Series, Scalar]:
        """Times and values about the mean, the missing ones repeating good ones; which are good; the mean."""
        xp = namespace(self)
        good = xp.isfinite(self.values)
        own = xp.where(good, xp.arange(len(good)), xp.argmax(good))
        source = np.maximum.accumulate(own) if xp is np else lax.cummax(own)
        values = xp.where(good, self.values, 0)
        mean = values.sum() / good.sum()
        return xp.asarray(self.elapsed)[source], values[source] - mean, good.astype(values.dtype), mean

    def evenly(self, count: int) -> Series:
        """The record at `count` even times, with straight lines across its gaps."""
        time, values, *_ = self.good()
        return namespace(self).interp(np.arange(count) / self.rate, time, values)

    def padded(self, length: int) -> "Sampled":
        """With missing samples added at the end, which change nothing."""
        extra = (0, length - len(self.values))
        values = namespace(self.values).pad(self.values, extra, constant_values=np.nan)
        elapsed: Any = np.pad(self.elapsed, extra, "edge")
        return Sampled(elapsed, values, self.rate)


class SeaRecord(NamedTuple):
    """A record and its setting."""

    start: Scalar
    gauges: tuple[Sampled, ...]
    x: Float[Array | np.ndarray, " gauges"]
    unit: Scalar
    """How many of the record's own units make a metre."""
    depth: Scalar
    gravity: Scalar
    current: Scalar
    sensor_z: Scalar | None
    """None for wave gauges."""

    @property
    def rate(self) -> Scalar:
        return self.gauges[0].rate

    @property
    def water(self) -> Water:
        """Of a concrete record."""
        return Water(float(self.depth), float(self.current), float(self.gravity))


def _numpy_or_compiled(function: Callable) -> Callable:
    """Run a function of arrays and a last, static argument in NumPy, or as one program if they are traced."""

    def plain(*arguments: Any) -> Any:
        with np.errstate(all="ignore"), jax.numpy_rank_promotion("allow"):
            return function(*arguments)

    compiled = jax.jit(plain, static_argnums=function.__code__.co_argcount - 1)
    return wraps(function)(lambda *given: (plain if is_concrete(given) else compiled)(*given))


@_numpy_or_compiled
def estimate_band(record: SeaRecord, count: int) -> BandEstimate:
    """`count` is the number of samples that the record would have without its gaps."""
    even = namespace(record).stack([gauge.evenly(count) for gauge in record.gauges])
    return sea_band.estimate_band(
        even, record.rate, record.depth, record.sensor_z, record.gravity, record.current
    )


def grid_step(estimate: BandEstimate, rate: Scalar) -> Scalar:
    """In seconds."""
    xp = namespace(estimate, rate)
    wanted = xp.maximum(_STEPS_A_TOP * estimate.top, _STEPS_A_PEAK * estimate.peak)
    return 1 / xp.minimum(wanted, _STEPS_A_SAMPLE * rate)


def most_steps(count: int, rate: Any, band: Any) -> float:
    """The most that a record can span, whatever its spectrum."""
    return count * (
        _STEPS_A_SAMPLE if band is None else min(_STEPS_A_SAMPLE, _STEPS_A_PEAK * float(band[1]) / rate)
    )


class Statistics(NamedTuple):
    variance: Scalar
    covariance: Float[Array, " lags"]
    """At whole steps of the grid."""


@_numpy_or_compiled
def statistics(gauge: Sampled, step: Scalar, count: int) -> Statistics:
    """Of the record with straight lines across its gaps."""
    xp, size = namespace(gauge, step), transform_size(count)
    even = detrended(gauge.evenly(count))
    power: Any = periodogram(even, taper(xp.linspace(0, 1, count)), size)
    bins = xp.round(xp.fft.rfftfreq(size) * gauge.rate * step * _COVARIANCE_BINS).astype(np.int32)
    kept = _COVARIANCE_BINS // 2 + 1
    if xp is np:
        power = np.bincount(bins.clip(0, kept), power, kept)[:kept]
    else:
        power = jax.ops.segment_sum(power, bins, kept)
    return Statistics(even.var(), xp.fft.irfft(power)[: BLOCK + 1] * (_COVARIANCE_BINS / 2))


def failures(record: SeaRecord, estimate: BandEstimate, reflections: bool) -> list[tuple[Any, Status]]:
    """Whether the record fails in each way that it can before it is fitted."""
    xp, depth, z = namespace(record, estimate), record.depth, record.sensor_z
    time, values, good, _ = map(xp.stack, zip(*(gauge.good() for gauge in record.gauges), strict=True))
    ranges = xp.ptp(values, axis=1)
    valid = (depth > 0) & (record.gravity > 0) & (record.unit > 0) & (ranges.min() > 0)
    valid &= xp.isfinite(record.gravity * record.unit) & xp.isfinite(record.current)
    lowest = values.min() if z is None else -ranges.max() / 2
    if z is not None:
        valid &= (z < 0) & (z >= -depth) & (z > -np.inf)
    duration = xp.minimum(time[:, -1].min() - time[:, 0].max(), good.sum(axis=1).min() / record.rate)
    enough = (estimate.peak * duration >= FEWEST_WAVES) & (
        estimate.peak * FEWEST_SAMPLES_A_WAVE <= record.rate
    )
    blocking = blocking_frequencies(depth, record.current, record.gravity)[: 1 + reflections].min()
    return [
        (~valid, Status.INVALID_INPUT),
        (lowest <= -depth, Status.BELOW_BED),
        (~enough, Status.TOO_FEW_SAMPLES),
        (estimate.peak >= NEARLY_BLOCKED * blocking, Status.BLOCKED),
        (estimate.response < sea_band.LEAST_RESPONSE, Status.NOT_IDENTIFIABLE),
    ]
