"""A record on the regular grid of a sea, and the filters that part it into level, waves and remainder.

A spline of about 20 steps a peak period is fitted to the samples. An autoregressive model of the record
continues it through gaps and past the ends, which therefore need not join. Records are padded to a few
lengths, and all those of up to about 350 waves share one, so another record seldom compiles anything.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from wavejax.core.programs import jit
from wavejax.core.status import namespace
from wavejax.core.types import Scalar
from wavejax.fitting.sea.band import Band, above
from wavejax.fitting.sea.record import Series, Values, distance_to_samples, numpy_or_compiled
from wavejax.linear.doppler import FreeWaves
from wavejax.numerics.binning import sums_by
from wavejax.numerics.periodogram import detrended, periodogram, taper, transform_size
from wavejax.numerics.splines import BLOCK, Grid, fit_spline, spline_response
from wavejax.records.samples import SKIP

Gain = Float[Array, " frequencies"]

PADDING = 256
"""Steps of the grid before the record starts, and at least as many after it ends."""
_COVARIANCE_BINS = 4096
"""Many times the lags of the covariance, so that binning its spectrum changes nothing."""
_NOISE_SMOOTHED = 0.05
"""The share of the noise's variance that the spline may depart from a sample by: it nearly interpolates."""
_LEAST_DOUBT = 1e-7
"""The same, of the record's variance, in one without noise. Less would make the equations singular."""
_EDGE_DOUBT, _EDGE_STEPS = 7e-3, 3
"""The same within so many steps of a gap or an end, or a flaw there would be carried on, enlarged."""
_WHITE_FLOOR = 2e-6
"""White noise, as a share of the variance, that keeps the predictor of a smooth record well conditioned."""
_SLOWEST, _SLOW_EDGE = 1 / 9, 0.3
"""The slowest free wave over the band's bottom, and that edge's width. Slower ones outlast the windows."""


@numpy_or_compiled
def autocovariance(series: Series, step: Scalar, count: int) -> Float[Array, " lags"]:
    """At whole steps of the grid, of the series with straight lines across its gaps."""
    xp, size = namespace(series, step), transform_size(count)
    power: Any = periodogram(detrended(series.evenly(count)), taper(xp.linspace(0, 1, count)), size)
    bins = xp.round(xp.fft.rfftfreq(size) * series.rate * step * _COVARIANCE_BINS).astype(np.int32)
    return xp.fft.irfft(sums_by(bins, power, _COVARIANCE_BINS // 2 + 1))[: BLOCK + 1] * (_COVARIANCE_BINS / 2)


class Smoother(NamedTuple):
    """The linear map from one sensor's samples to its record at each step of the grid."""

    positions: Values
    """Of the samples, in steps. A missing one repeats its neighbour, with no weight."""
    weights: Values
    covariance: Float[Array, " lags"]
    free: Grid
    """One at the steps that the spline may use."""

    def coefficients(self, values: Values) -> Grid:
        return fit_spline(self.positions, values, self.weights, self.covariance, self.free)


def at_steps(coefficients: Grid) -> Grid:
    """The band-limited series whose spline has these coefficients."""
    return filtered(coefficients, spline_response(jnp.fft.rfftfreq(coefficients.shape[-1])))


class Gridded(NamedTuple):
    smoother: Smoother
    measured: Grid
    """The record at each step, about its mean."""
    covered: Grid
    """One at each step that the record covers, else zero."""


@partial(jit, static_argnames="size")
@jax.numpy_rank_promotion("allow")
def on_grid(
    series: Series, noise: Scalar, period: Scalar, step: Scalar, covariance: Array, size: int
) -> Gridded:
    """The spline of a series, carried through its gaps and past its ends by its own spectrum."""
    (time, values, good), steps = series.filled(), jnp.arange(size, dtype=float)
    positions, variance = PADDING + time / step, covariance[0]
    first, last = positions[0], positions[-1]
    free = ((steps >= first - PADDING - 0.5) & (steps < last + PADDING)).astype(float)

    covered = (distance_to_samples(positions, steps, series.bridged(period) / step) <= 0.5).astype(float)
    inside = jnp.roll(covered, _EDGE_STEPS) * jnp.roll(covered, -_EDGE_STEPS)
    at_edge = 1 - inside[jnp.round(positions).astype(jnp.int32)]
    weights = good / (_NOISE_SMOOTHED * noise + (_LEAST_DOUBT + _EDGE_DOUBT * at_edge) * variance)

    def refine(covariance: Array, _: None) -> tuple[Array, tuple[Array, Grid]]:
        covariance = covariance.at[0].add(_WHITE_FLOOR * variance)
        fitted = Smoother(positions, weights, covariance, free).coefficients(values)
        power = periodogram(fitted, taper((steps - first) / (last - first)), size)
        return jnp.fft.irfft(power, size)[: BLOCK + 1] * (size / 2), (covariance, fitted)

    # The first spectrum has seen straight lines in the gaps; the second has seen waves there.
    covariance, smooth = (each[-1] for each in lax.scan(refine, covariance, length=2)[1])
    in_gap = distance_to_samples(positions, steps, SKIP / (series.rate * step)) > 0
    smooth = jnp.where(in_gap & (steps > first) & (steps < last), _within(smooth, positions, values), smooth)
    return Gridded(Smoother(positions, weights, covariance, free), at_steps(smooth), covered)


def _within(coefficients: Grid, positions: Values, values: Values) -> Grid:
    """The coefficients, held to the range of the nearby samples.

    A spline stays within the range of its coefficients, so a flawed sample beside a gap cannot swing it.
    """

    def highest(values: Values) -> Grid:
        top = jax.ops.segment_max(values, (positions // BLOCK).astype(jnp.int32), len(coefficients) // BLOCK)
        top = jnp.maximum(top, jnp.maximum(jnp.roll(top, 1), jnp.roll(top, -1)))
        return jnp.repeat(jnp.where(top > -jnp.inf, top, values.max()), BLOCK)

    return jnp.clip(coefficients, -highest(-values), highest(values))


def filtered(series: Grid, gain: Array) -> Grid:
    """`series` through a filter. Either may be a stack."""
    return jnp.fft.irfft(jnp.fft.rfft(series) * gain, series.shape[-1])


def beyond(top: Scalar, frequency: Gain, waves: FreeWaves) -> Gain:
    """A smooth step up at `top`, as seen from the moving water; one wherever the waves are blocked."""
    return jnp.where(waves.unblocked, above(waves.intrinsic, jnp.interp(top, frequency, waves.intrinsic)), 1)


class Filters(NamedTuple):
    """Parts a signal into a slow level, free waves, and a short remainder."""

    long: Gain
    """Below the band."""
    slow: Gain
    short: Gain
    covered: Grid
    near: Grid
    """One where the record has samples, and fading away from them."""
    moments: Complex[Array, "2 frequencies"]
    regression: Float[Array, "2 steps"]
    """The local straight line through a series is the sum of these times its `moments`."""

    @classmethod
    def of(cls, band: Band, step: Scalar, waves: FreeWaves, covered: Grid) -> "Filters":
        """`waves` are those of the grid's frequencies."""
        cycles = jnp.fft.rfftfreq(len(covered))
        f, angle = cycles / step, 2 * jnp.pi * cycles * PADDING / 2
        bell = jnp.exp(-(angle**2) / 2) * jnp.stack([jnp.ones_like(angle), 1j * angle, 1 - angle**2])
        m0, m1, m2, blurred = filtered(covered, jnp.vstack([bell, jnp.exp(-((angle / 8) ** 2) / 2)]))
        regression = jnp.stack([m2 + 1e-9, -m1]) / ((m0 + 1e-9) * (m2 + 1e-9) - m1**2)
        slow, short = 1 - above(f, _SLOWEST * band.low, _SLOW_EDGE), beyond(band.top, f, waves)
        near = jnp.maximum(covered, jnp.minimum(2 * blurred, 1))
        return cls(1 - above(f, band.low), slow, short, covered, near, bell[:2], regression)

    def split(self, signal: Grid) -> tuple[Complex[Array, " frequencies"], Grid]:
        """The transform of the part that is free waves, and the level.

        What is long is first cut back to the record and levelled, lest the ends of a tide pass for waves.
        """
        long = filtered(signal, self.long)
        trend = jnp.sum(self.regression * filtered(self.covered * long, self.moments), axis=0)
        rest = jnp.fft.rfft(signal - long + self.near * (long - trend))
        return rest * (1 - self.slow - self.short), trend + jnp.fft.irfft(rest * self.slow, len(signal))
