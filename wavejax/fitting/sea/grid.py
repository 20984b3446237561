"""A record on the regular grid of a sea, and the filters that part it into level, waves and remainder."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.programs import jit
from wavejax.core.types import Scalar
from wavejax.fitting.gauges import BRIDGED, BRIDGED_SAMPLES
from wavejax.fitting.sea.band import BandEstimate, Series, above
from wavejax.fitting.sea.clock import PADDING, GridClock
from wavejax.fitting.sea.record import Sampled, Statistics, grid_step
from wavejax.linear.doppler import FreeWaves
from wavejax.numerics.periodogram import periodogram, taper
from wavejax.numerics.splines import BLOCK, Grid, fit_spline, spline, spline_response
from wavejax.records.samples import SKIP

Gain = Float[Array, " frequencies"]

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


@partial(jit, static_argnums=4)
@jax.numpy_rank_promotion("allow")
def on_grid(start: Scalar, record: Sampled, estimate: BandEstimate, prior: Statistics, size: int) -> Gridded:
    """The spline of the record, carried through its gaps and past its ends by its own spectrum."""
    time, values, good, mean = record.good()
    step, steps = grid_step(estimate, record.rate), jnp.arange(size, dtype=float)
    bridged = jnp.maximum(BRIDGED / estimate.peak, BRIDGED_SAMPLES / record.rate)
    clock = GridClock(start, step, PADDING + time / step, bridged / step)
    last = clock.samples[-1]
    free = (steps < last + PADDING).astype(float)

    covered = clock.covers(steps, 0.5).astype(float)
    inside = jnp.roll(covered, _EDGE_STEPS) * jnp.roll(covered, -_EDGE_STEPS)
    at_edge = 1 - inside[jnp.round(clock.samples).astype(jnp.int32)]
    weights = good / (
        _NOISE_SMOOTHED * estimate.noise + (_LEAST_DOUBT + _EDGE_DOUBT * at_edge) * prior.variance
    )

    def refine(covariance: Array, _: None) -> tuple[Array, Grid]:
        covariance = covariance.at[0].add(_WHITE_FLOOR * prior.variance + 1e-10 * covariance[0])
        fitted = fit_spline(clock.samples, values, weights, covariance, free)
        power = periodogram(fitted, taper((steps - PADDING) / (last - PADDING)), size)
        return jnp.fft.irfft(power, size)[: BLOCK + 1] * (size / 2), fitted

    # The first spectrum has seen straight lines in the gaps; the second has seen waves there.
    smooth = lax.scan(refine, prior.covariance, length=2)[1][-1]
    rough = values - spline(smooth, clock.samples)
    smooth = _bridges_within_range(smooth, clock, values, SKIP / (record.rate * step))
    measured = filtered(smooth, spline_response(jnp.fft.rfftfreq(size)))
    return Gridded(clock, smooth, rough, measured, covered, mean)


def _bridges_within_range(smooth: Grid, clock: GridClock, values: Series, skip: Scalar) -> Grid:
    """The coefficients, held to the range of the nearby samples wherever two are over `skip` steps apart.

    A spline stays within the range of its coefficients, so a flawed sample beside a gap cannot swing it.
    """
    _, since, until = clock.bracket(jnp.arange(len(smooth), dtype=float))
    in_gap = (since > 0) & (until > 0) & (since + until > skip)
    blocks = (clock.samples // BLOCK).astype(jnp.int32)

    def highest(values: Series) -> Grid:
        top = jax.ops.segment_max(values, blocks, len(smooth) // BLOCK)
        top = jnp.maximum(top, jnp.maximum(jnp.roll(top, 1), jnp.roll(top, -1)))
        return jnp.repeat(jnp.where(top > -jnp.inf, top, values.max()), BLOCK)

    return jnp.where(in_gap, jnp.clip(smooth, -highest(-values), highest(values)), smooth)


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
    to_surface: Gain
    covered: Grid
    near: Grid
    """One where the record has samples, and fading away from them."""
    moments: Float[Array, "2 frequencies"]
    regression: Float[Array, "2 steps"]
    """The local straight line through a series is the sum of these times its `moments`."""

    @classmethod
    def of(
        cls, estimate: BandEstimate, step: Scalar, waves: FreeWaves, sensitivity: Gain, covered: Grid
    ) -> "Filters":
        """`waves` are those of the grid's frequencies."""
        cycles = jnp.fft.rfftfreq(len(covered))
        f, angle = cycles / step, 2 * jnp.pi * cycles * PADDING / 2
        bell = jnp.exp(-(angle**2) / 2) * jnp.stack([jnp.ones_like(angle), 1j * angle, 1 - angle**2])
        m0, m1, m2, blurred = filtered(covered, jnp.vstack([bell, jnp.exp(-((angle / 8) ** 2) / 2)]))
        regression = jnp.stack([m2 + 1e-9, -m1]) / ((m0 + 1e-9) * (m2 + 1e-9) - m1**2)
        slow, short = 1 - above(f, _SLOWEST * estimate.low, _SLOW_EDGE), beyond(estimate.top, f, waves)
        to_surface = (1 - slow - short) / sensitivity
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
