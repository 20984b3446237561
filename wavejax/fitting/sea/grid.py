"""A record on the regular grid of a sea, and the filters that part it into level, waves and remainder."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.types import Scalar
from wavejax.fitting.sea import band as sea_band
from wavejax.fitting.sea.band import BandEstimate, Series, above
from wavejax.fitting.sea.clock import PADDING, GridClock
from wavejax.numerics.periodogram import detrended, periodogram, taper, transform_size
from wavejax.numerics.splines import BLOCK, Grid, fit_spline, spline, spline_response

Gain = Float[Array, " frequencies"]


class Sampled(NamedTuple):
    elapsed: Series
    """Seconds since the first sample."""
    values: Series
    """Elevations or heads of pressure, in metres; NaN where missing."""
    rate: Scalar

    def good(self) -> tuple[Series, Series, Series, Scalar]:
        """Times and values about the mean, the missing ones repeating good ones; which are good; the mean."""
        good = jnp.isfinite(self.values)
        source = lax.cummax(jnp.where(good, jnp.arange(len(good)), jnp.argmax(good)))
        values = jnp.where(good, self.values, 0)
        mean = values.sum() / good.sum()
        return self.elapsed[source], values[source] - mean, good.astype(values.dtype), mean

    def evenly(self, count: int) -> Series:
        """The record at `count` even times, with straight lines across its gaps."""
        time, values, *_ = self.good()
        return jnp.interp(jnp.arange(count) / self.rate, time, values)


class SeaRecord(NamedTuple):
    """A record and its setting, as the compiled fit takes them."""

    start: Scalar
    samples: Sampled
    unit: Scalar
    """How many of the record's own units make a metre."""
    depth: Scalar
    gravity: Scalar
    sensor_z: Scalar | None
    """None for a wave gauge."""


@partial(jax.jit, static_argnums=1)
def estimate_band(record: SeaRecord, count: int) -> BandEstimate:
    even, rate = record.samples.evenly(count), record.samples.rate
    return sea_band.estimate_band(even, rate, record.depth, record.sensor_z, record.gravity)


def grid_step(estimate: BandEstimate, rate: Scalar) -> Scalar:
    """Sixteen steps a peak period, or as many as the band needs, and at most two a sample."""
    return 1 / jnp.minimum(jnp.maximum(5.1 * estimate.top, 16 * estimate.peak), 2 * rate)


class Gridded(NamedTuple):
    clock: GridClock
    smooth: Grid
    """The coefficients of the record's spline."""
    rough: Series
    """What each sample differs from the spline by."""
    measured: Grid
    """The record at each step."""
    covered: Grid
    """One at each step that the record covers, else zero."""
    mean: Scalar


@partial(jax.jit, static_argnums=(3, 4))
@jax.numpy_rank_promotion("allow")
def on_grid(start: Scalar, record: Sampled, estimate: BandEstimate, count: int, size: int) -> Gridded:
    """The spline of the record, carried through its gaps and past its ends by its own spectrum."""
    time, values, good, mean = record.good()
    step, steps = grid_step(estimate, record.rate), jnp.arange(size, dtype=float)
    clock = GridClock(
        start, step, PADDING + time / step, jnp.maximum(0.3 / estimate.peak, 2.5 / record.rate) / step
    )
    last = clock.samples[-1]
    free = (steps < last + PADDING).astype(float)

    even = detrended(record.evenly(count))
    power = periodogram(even, taper(jnp.linspace(0, 1, count)), transform_size(count))
    fine = 4096
    cycles = jnp.fft.rfftfreq(transform_size(count)) * record.rate * clock.step
    power = jax.ops.segment_sum(power, jnp.round(cycles * fine).astype(jnp.int32), fine // 2 + 1)
    covered = clock.covers(steps, 0.5).astype(float)
    # Samples beside a gap or an end are trusted less, or a flaw in them would be carried on, enlarged.
    at_edge = 1 - (jnp.roll(covered, 3) * jnp.roll(covered, -3))[jnp.round(clock.samples).astype(jnp.int32)]
    weights = good / (0.05 * estimate.noise + (1e-7 + 7e-3 * at_edge) * even.var())

    def refine(covariance: Array, _: None) -> tuple[Array, Grid]:
        covariance = covariance.at[0].add(2e-6 * even.var() + 1e-10 * covariance[0])
        fitted = fit_spline(clock.samples, values, weights, covariance, free)
        power = periodogram(fitted, taper((steps - PADDING) / (last - PADDING)), size)
        return jnp.fft.irfft(power, size)[: BLOCK + 1] * (size / 2), fitted

    # The first spectrum has seen straight lines in the gaps; the second has seen waves there.
    smooth = lax.scan(refine, jnp.fft.irfft(power)[: BLOCK + 1] * (fine / 2), length=2)[1][-1]
    measured = filtered(smooth, spline_response(jnp.fft.rfftfreq(size)))
    return Gridded(clock, smooth, values - spline(smooth, clock.samples), measured, covered, mean)


def filtered(series: Grid, gain: Array) -> Grid:
    """`series` through one filter, or through each of a stack of them."""
    return jnp.fft.irfft(jnp.fft.rfft(series) * gain, len(series))


class Filters(NamedTuple):
    """Parts a signal into a slow level, free waves, and a short remainder."""

    long: Gain
    """Below the band."""
    slow: Gain
    short: Gain
    to_surface: Gain
    covered: Grid
    near: Grid
    """One where the record has samples, and fading away from them."""
    moments: Float[Array, "2 frequencies"]
    regression: Float[Array, "2 steps"]
    """The local straight line through a series is the sum of these times its `moments`."""

    @classmethod
    def of(cls, estimate: BandEstimate, step: Scalar, sensitivity: Gain, covered: Grid) -> "Filters":
        cycles = jnp.fft.rfftfreq(len(covered))
        f, angle = cycles / step, 2 * jnp.pi * cycles * PADDING / 2
        bell = jnp.exp(-(angle**2) / 2) * jnp.stack([jnp.ones_like(angle), 1j * angle, 1 - angle**2])
        m0, m1, m2, blurred = filtered(covered, jnp.vstack([bell, jnp.exp(-((angle / 8) ** 2) / 2)]))
        regression = jnp.stack([m2 + 1e-9, -m1]) / ((m0 + 1e-9) * (m2 + 1e-9) - m1**2)
        slow, short = 1 - above(f, estimate.low / 9, 0.3), above(f, estimate.top)
        to_surface = (1 - slow - short) / jnp.maximum(sensitivity, 1e-3)
        near = jnp.maximum(covered, jnp.minimum(2 * blurred, 1))
        return cls(1 - above(f, estimate.low), slow, short, to_surface, covered, near, bell[:2], regression)

    def split(self, signal: Grid) -> tuple[Grid, Grid]:
        """The free waves' surface, and the level.

        What is long is first cut back to the record and levelled, lest the ends of a tide pass for waves.
        """
        long = filtered(signal, self.long)
        trend = jnp.sum(self.regression * filtered(self.covered * long, self.moments), axis=0)
        rest = signal - long + self.near * (long - trend)
        free, slow = filtered(rest, jnp.stack([self.to_surface, self.slow]))
        return free, trend + slow
