"""From samples to a sea: onto a regular grid, then the free waves that with their bound ones match it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.fitting import sea_band
from wavejax.fitting.sea_band import Series, Survey, above, periodogram, sensed, taper, transform_size
from wavejax.numerics.newton import Root, implicit, iterate
from wavejax.numerics.splines import BLOCK, Grid, fit_spline, spline, spline_response
from wavejax.waves.dispersion import Scalar, finite_depth
from wavejax.waves.estimates import wavenumber
from wavejax.waves.limits import limiting_height, ursell_number
from wavejax.waves.sea import PADDING, Clock, Sea
from wavejax.waves.sea_components import (
    BINS,
    CYCLES,
    HALF_WIDTH,
    HOP,
    Components,
    Means,
    group_speed,
    short_time_spectra,
    transfer,
)
from wavejax.waves.status import Status, first_failure, invalidate

Gain = Float[Array, " frequencies"]

MAX_URSELL = 30
MAX_STEEPNESS = 0.45
"""As a fraction of the height of the highest wave."""
MAX_LEVEL = 0.1
"""The largest change of level, as a fraction of the depth."""
FEWEST_WAVES = 2.5
FEWEST_SAMPLES_A_WAVE = 3.4


class Measurement(NamedTuple):
    """A record and its setting, as the compiled fit takes them."""

    start: Scalar
    elapsed: Series
    """Seconds since `start`."""
    values: Series
    """Elevations or heads of pressure, in metres; NaN where missing."""
    rate: Scalar
    depth: Scalar
    gravity: Scalar
    sensor_z: Scalar | None
    """None for a wave gauge."""

    def good(self) -> tuple[Series, Series, Series, Scalar]:
        """Times and values about the mean, a missing sample repeating a good one; which are good; the mean."""
        good = jnp.isfinite(self.values)
        source = lax.cummax(jnp.where(good, jnp.arange(len(good)), jnp.argmax(good)))
        values = jnp.where(good, self.values, 0)
        mean = values.sum() / good.sum()
        return self.elapsed[source], values[source] - mean, good.astype(values.dtype), mean

    def evenly(self, count: int) -> Series:
        """The record at `count` even times, with straight lines across its gaps."""
        time, values, *_ = self.good()
        return jnp.interp(jnp.arange(count) / self.rate, time, values)


@partial(jax.jit, static_argnums=1)
def survey(record: Measurement, count: int) -> Survey:
    return sea_band.survey(record.evenly(count), record.rate, record.depth, record.sensor_z, record.gravity)


def grid_step(found: Survey, rate: Scalar) -> Scalar:
    """Sixteen steps a peak period, or as many as the band needs, and at most two a sample."""
    return 1 / jnp.minimum(jnp.maximum(5.1 * found.top, 16 * found.peak), 2 * rate)


def _on_grid(record: Measurement, found: Survey, clock: Clock, count: int, size: int) -> Grid:
    """The spline of the record, carried through its gaps and past its ends by its own spectrum."""
    _, values, good, _ = record.good()
    steps = jnp.arange(size)
    last = clock.position(record.start + record.elapsed[-1])
    free = (steps < last + PADDING).astype(float)

    even = sea_band.detrended(record.evenly(count))
    power = periodogram(even, taper(jnp.linspace(0, 1, count)), transform_size(count))
    fine = 4096
    cycles = jnp.fft.rfftfreq(transform_size(count)) * record.rate * clock.step
    power = jax.ops.segment_sum(power, jnp.round(cycles * fine).astype(jnp.int32), fine // 2 + 1)
    weights = good / (0.05 * found.noise + 1e-7 * even.var())

    def refine(covariance: Array, _: None) -> tuple[Array, Grid]:
        covariance = covariance.at[0].add(1e-7 * even.var() + 1e-10 * covariance[0])
        fitted = fit_spline(clock.samples, values, weights, covariance, free)
        power = periodogram(fitted, taper((steps - PADDING) / (last - PADDING)), size)
        return jnp.fft.irfft(power, size)[: BLOCK + 1] * (size / 2), fitted

    # The first spectrum has seen straight lines in the gaps; the second has seen waves there.
    return lax.scan(refine, jnp.fft.irfft(power)[: BLOCK + 1] * (fine / 2), length=2)[1][-1]


def _filtered(series: Grid, gain: Array) -> Grid:
    """`series` through one filter, or through each of a stack of them."""
    return jnp.fft.irfft(jnp.fft.rfft(series) * gain, len(series))


class _Filters(NamedTuple):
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
    def of(cls, found: Survey, step: Scalar, heard: Gain, covered: Grid) -> "_Filters":
        cycles = np.fft.rfftfreq(len(covered))
        f, angle = cycles / step, 2 * np.pi * cycles * PADDING / 2
        bell = np.exp(-(angle**2) / 2) * np.stack([angle**0, 1j * angle, 1 - angle**2])
        m0, m1, m2, blurred = _filtered(covered, np.vstack([bell, np.exp(-((angle / 8) ** 2) / 2)]))
        regression = jnp.stack([m2 + 1e-9, -m1]) / ((m0 + 1e-9) * (m2 + 1e-9) - m1**2)
        slow, short = 1 - above(f, found.low / 9, 0.3), above(f, found.top)
        to_surface = (1 - slow - short) / jnp.maximum(heard, 1e-3)
        near = jnp.maximum(covered, jnp.minimum(2 * blurred, 1))
        return cls(1 - above(f, found.low), slow, short, to_surface, covered, near, bell[:2], regression)

    def split(self, signal: Grid) -> tuple[Grid, Grid]:
        """The free waves' surface, and the level.

        What is long is first cut back to the record and levelled, lest the ends of a tide pass for waves.
        """
        long = _filtered(signal, self.long)
        trend = jnp.sum(self.regression * _filtered(self.covered * long, self.moments), axis=0)
        rest = signal - long + self.near * (long - trend)
        free, slow = _filtered(rest, jnp.stack([self.to_surface, self.slow]))
        return free, trend + slow


class _Problem(NamedTuple):
    """The free waves are those that linear theory finds in the record less their bound waves."""

    measured: Grid
    filters: _Filters
    waves: Components
    sensor_z: Scalar | None
    steps: Scalar
    """How much of the grid is in use."""

    def waves_of(self, free: Grid) -> Components:
        return eqx.tree_at(lambda waves: waves.spectra, self.waves, short_time_spectra(free))

    def bound(self, waves: Components) -> Grid:
        """What the sensor reads of the bound waves, in metres."""
        if self.sensor_z is None:
            return waves.at_gauge(waves.bound_elevation, self.steps)
        read = partial(waves.bound_pressure, z=self.sensor_z, depth=waves.depth)
        return waves.at_gauge(read, self.steps) / waves.gravity


def _residual(free: Grid, problem: _Problem) -> Grid:
    return free - problem.filters.split(problem.measured - problem.bound(problem.waves_of(free)))[0]


def _relax(residual: Callable[[Grid], Grid], start: Grid) -> Root:
    """A root of a residual whose Jacobian has its eigenvalues near the segment from 1 − 2i to 1 + 2i.

    Long waves shift the phase of short ones, which is a rotation, and plain iteration diverges on it.
    This is the stationary Chebyshev iteration for that segment. Every part of the record converges at
    its own pace, so the number of steps does not grow with the length.
    """
    unit = jnp.max(jnp.abs(start)) + 1e-300

    def correction(pair: Array) -> Array:
        now, before = pair
        following = before + WEIGHT * (now - residual(now * unit) / unit - before)
        return pair - jnp.stack([following, now])

    root = iterate(correction, jnp.stack([start, start]) / unit, tolerance=1e-7, max_steps=300, give_up=1e3)
    return Root(root.value[0] * unit, root.converged)


WEIGHT = 0.62


def _linear_solve(free: Grid, problem: _Problem, b: Grid) -> Grid:
    def solve(apply: Callable[[Grid], Grid], b: Grid) -> Grid:
        x, converged = _relax(lambda x: apply(x) - b, b)
        return jnp.where(converged, x, jnp.nan)

    def jacobian(x: Grid) -> Grid:
        return jax.jvp(lambda free: _residual(free, problem), (free,), (x,))[1]

    return lax.custom_linear_solve(jacobian, b, solve, solve)


def _strength(linear: Grid, bound: Grid) -> Float[Array, " windows"]:
    """One, except around groups whose bound waves would rival the free ones, which it holds in check."""

    def local(series: Grid) -> Array:
        energy = jnp.roll(series**2, HOP // 2).reshape(-1, HOP).sum(axis=1)
        return jnp.convolve(energy, jnp.array([0.5, 1, 0.5]), "same")

    first = local(linear)
    ratio = local(bound) / (first + 0.1 * first.mean()) / RATIO**2
    return (1 + jnp.maximum(ratio - 1, 0) ** 2) ** -0.25


RATIO = 0.3


def screen(record: Measurement, found: Survey) -> Array:
    """The status of a record that cannot be fitted."""
    time, values, good, _ = record.good()
    depth, z = record.depth, record.sensor_z
    valid = (depth > 0) & (record.gravity > 0) & (record.gravity < jnp.inf) & (jnp.ptp(values) > 0)
    lowest = jnp.min(values) if z is None else -jnp.ptp(values) / 2
    if z is not None:
        valid &= (z < 0) & (z >= -depth) & (z > -jnp.inf)
    duration = jnp.minimum(time[-1] - time[0], good.sum() / record.rate)
    enough = (found.peak * duration >= FEWEST_WAVES) & (found.peak * FEWEST_SAMPLES_A_WAVE <= record.rate)
    return first_failure(
        (~valid, Status.INVALID_INPUT),
        (lowest <= -depth, Status.BELOW_BED),
        (~enough, Status.TOO_FEW_SAMPLES),
        (found.response < sea_band.LEAST_RESPONSE, Status.NOT_IDENTIFIABLE),
    )


class Severity(NamedTuple):
    """How far a sea strains the theory."""

    ursell: Scalar
    steepness: Scalar
    level: Scalar


@partial(jax.jit, static_argnums=(2, 3, 4, 5))
@jax.numpy_rank_promotion("allow")
def solve(
    record: Measurement, found: Survey, count: int, size: int, order: int, stretching: str | None
) -> tuple[Sea, Severity]:
    """Fit a record of `count` sampling intervals on a grid of `size` steps."""
    time, values, good, mean = record.good()
    depth, g, z = finite_depth(record.depth), record.gravity, record.sensor_z
    step = grid_step(found, record.rate)
    bridged = jnp.maximum(0.3 / found.peak, 2.5 / record.rate) / step
    clock = Clock(record.start, step, PADDING + time / step, bridged)
    smooth = _on_grid(record, found, clock, count, size)
    covered = clock.covers(jnp.arange(size, dtype=float), 0.5)
    weights = covered / covered.sum()

    cycles = jnp.fft.rfftfreq(size)
    k = wavenumber(step / jnp.concatenate([CYCLES, cycles[1:]]), record.depth, gravity=g)
    k, heard = k[:BINS], sensed(jnp.pad(k[BINS:], (1, 0)), z, depth)
    filters = _Filters.of(found, step, heard, covered.astype(float))
    measured = _filtered(smooth, spline_response(cycles))
    free = linear = filters.split(measured)[0]

    no_means = Means(jnp.zeros(()), jnp.zeros(BINS + 1), jnp.zeros(BINS + 1))
    omega = 2 * jnp.pi * CYCLES / step
    waves = Components(
        short_time_spectra(free),
        jnp.ones(size // HOP),
        omega,
        k,
        depth,
        g,
        transfer(omega, k, above(CYCLES / step, found.low), depth, g),
        no_means,
        order,
    )
    screened, converged, bound = screen(*lax.stop_gradient((record, found))), True, jnp.zeros(size)
    if order == 2:
        steps = lax.stop_gradient(clock.samples[-1]) + PADDING
        strength = _strength(linear, waves.at_gauge(waves.bound_elevation, steps))
        problem = _Problem(measured, filters, eqx.tree_at(lambda w: w.strength, waves, strength), z, steps)
        fixed = lax.stop_gradient(problem)
        root, converged = _relax(partial(_residual, problem=fixed), lax.stop_gradient(linear))
        free = implicit(_residual, _linear_solve, root, problem)
        waves = problem.waves_of(free).with_means(jnp.roll(weights, HOP // 2).reshape(-1, HOP).sum(axis=1))
        bound = problem.bound(waves)
    level = filters.split(measured - bound)[1]
    short = _filtered(measured - bound, filters.short)

    surface = linear if z is not None else measured - level
    height = 4 * jnp.sqrt(weights @ surface**2)
    power = periodogram(linear, covered.astype(float), size)
    sharp = (power / lax.stop_gradient(power.max())) ** 4
    period = step * sharp.sum() / (sharp @ cycles)
    peak_k = jnp.interp(2 * jnp.pi / period, omega, k)
    length = 2 * jnp.pi / peak_k
    shortest = jnp.interp(2 * jnp.pi * found.top, omega, k)
    slowest = group_speed(2 * jnp.pi * found.top, shortest, depth)

    # A short group in calm water is judged by its own height, not by the record's.
    severe = jnp.maximum(height, jnp.ptp(jnp.where(covered, linear, 0)) / 2)
    severity = Severity(
        ursell_number(severe, length, depth),
        severe / limiting_height(length, depth),
        jnp.max(jnp.where(covered, jnp.abs(level), 0)) / depth,
    )
    status = first_failure((screened != 0, screened), (~jnp.asarray(converged), Status.NOT_CONVERGED))
    mild = (severity.ursell <= MAX_URSELL) & (severity.steepness <= MAX_STEEPNESS)
    sea = Sea(
        depth=record.depth,
        gravity=g,
        significant_height=height,
        peak_period=period,
        peak_length=length,
        band=jnp.stack([found.low, found.top]),
        reach=jnp.minimum(3 * length, slowest * HALF_WIDTH * step),
        mean=mean,
        misfit=jnp.sqrt((weights @ short**2) / (weights @ (measured - level) ** 2)),
        status=status,
        in_range=mild & (severity.level <= MAX_LEVEL) & (status == 0),
        stretching=stretching,
        _waves=waves,
        _clock=clock,
        _level=level,
        _group_speed=group_speed(2 * jnp.pi / period, peak_k, depth),
        _shortest=shortest,
        _record=(smooth, values - spline(smooth, clock.samples)) if z is None else None,
        # A record that is already about its mean level keeps its own samples wet.
        _skin=jnp.where((z is None) & (mean < 0.05 * height), jnp.maximum(mean, 0), 0) + 1e-6 * height,
    )
    return invalidate(sea, status == 0, (record.values, record.depth, g)), severity
