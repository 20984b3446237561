"""The free waves that, with their bound ones, match a record."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.status import Status, first_failure, invalidate
from wavejax.core.types import Scalar
from wavejax.fitting.sea import band as sea_band
from wavejax.fitting.sea.band import BandEstimate, above, sensor_response
from wavejax.fitting.sea.clock import PADDING
from wavejax.fitting.sea.field import SpectralFit
from wavejax.fitting.sea.grid import Filters, Gridded, SeaRecord, filtered, on_grid
from wavejax.fitting.sea.validity import Severity, Surface, assess
from wavejax.linear.dispersion import finite_depth, group_speed
from wavejax.linear.estimates import wavenumber
from wavejax.numerics.newton import Root, implicit, iterate
from wavejax.numerics.periodogram import periodogram
from wavejax.numerics.splines import Grid
from wavejax.seas.second_order import (
    BINS,
    CYCLES,
    HALF_WIDTH,
    HOP,
    Components,
    Means,
    short_time_spectra,
    transfer,
)

FEWEST_WAVES = 2.5
FEWEST_SAMPLES_A_WAVE = 3.4

_BOUND_SHARE = 0.3
"""The rms of bound waves over that of free ones, beyond which the former are held in check."""
_MOMENTUM = 2 / (1 + 5**0.5)


class _Decomposition(NamedTuple):
    """The free waves are those that linear theory finds in the record less their bound waves."""

    measured: Grid
    filters: Filters
    waves: Components
    sensor_z: Scalar | None
    steps: Scalar
    """How much of the grid is in use."""

    def waves_of(self, free: Grid) -> Components:
        return replace(self.waves, spectra=short_time_spectra(free))

    def bound(self, waves: Components) -> Grid:
        """What the sensor reads of the bound waves, in metres."""
        if self.sensor_z is None:
            return waves.at_gauge(waves.bound_elevation, self.steps)
        read = partial(waves.bound_pressure, z=self.sensor_z, depth=waves.depth)
        return waves.at_gauge(read, self.steps) / waves.gravity


def _residual(free: Grid, problem: _Decomposition) -> Grid:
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
        following = before + _MOMENTUM * (now - residual(now * unit) / unit - before)
        return pair - jnp.stack([following, now])

    root = iterate(correction, jnp.stack([start, start]) / unit, tolerance=1e-7, max_steps=300, give_up=1e3)
    return Root(root.value[0] * unit, root.converged)


def _linear_solve(free: Grid, problem: _Decomposition, b: Grid) -> Grid:
    def solve(apply: Callable[[Grid], Grid], b: Grid) -> Grid:
        x, converged = _relax(lambda x: apply(x) - b, b)
        return jnp.where(converged, x, jnp.nan)

    def jacobian(x: Grid) -> Grid:
        return jax.jvp(lambda free: _residual(free, problem), (free,), (x,))[1]

    return lax.custom_linear_solve(jacobian, b, solve, solve)


def _by_window(series: Grid) -> Float[Array, " windows"]:
    return jnp.roll(series, HOP // 2).reshape(-1, HOP).sum(axis=1)


def _strength(linear: Grid, bound: Grid) -> Float[Array, " windows"]:
    """One, except around groups whose bound waves would rival the free ones, which it holds in check."""

    def local(series: Grid) -> Array:
        return jnp.convolve(_by_window(series**2), jnp.array([0.5, 1, 0.5]), "same")

    first = local(linear)
    ratio = local(bound) / (first + 0.1 * first.mean()) / _BOUND_SHARE**2
    return (1 + jnp.maximum(ratio - 1, 0) ** 2) ** -0.25


@jax.jit
def screen(record: SeaRecord, estimate: BandEstimate) -> Array:
    """The status of a record that cannot be fitted."""
    time, values, good, _ = record.samples.good()
    depth, z = record.depth, record.sensor_z
    valid = (depth > 0) & (record.gravity > 0) & (record.unit > 0) & (jnp.ptp(values) > 0)
    valid &= jnp.isfinite(record.gravity * record.unit)
    lowest = jnp.min(values) if z is None else -jnp.ptp(values) / 2
    if z is not None:
        valid &= (z < 0) & (z >= -depth) & (z > -jnp.inf)
    duration = jnp.minimum(time[-1] - time[0], good.sum() / record.samples.rate)
    enough = (estimate.peak * duration >= FEWEST_WAVES) & (
        estimate.peak * FEWEST_SAMPLES_A_WAVE <= record.samples.rate
    )
    return first_failure(
        (~valid, Status.INVALID_INPUT),
        (lowest <= -depth, Status.BELOW_BED),
        (~enough, Status.TOO_FEW_SAMPLES),
        (estimate.response < sea_band.LEAST_RESPONSE, Status.NOT_IDENTIFIABLE),
    )


@jax.jit
@jax.numpy_rank_promotion("allow")
def _linear(record: SeaRecord, estimate: BandEstimate, grid: Gridded) -> tuple[_Decomposition, Grid]:
    """The problem to solve, and linear theory's answer to it."""
    depth, g, step = finite_depth(record.depth), record.gravity, grid.clock.step
    size = len(grid.measured)
    k = wavenumber(step / jnp.concatenate([CYCLES, jnp.fft.rfftfreq(size)[1:]]), record.depth, gravity=g)
    k, sensitivity = k[:BINS], sensor_response(jnp.pad(k[BINS:], (1, 0)), record.sensor_z, depth)
    filters = Filters.of(estimate, step, sensitivity, grid.covered)
    linear = filters.split(grid.measured)[0]
    omega = 2 * jnp.pi * jnp.asarray(CYCLES) / step
    waves = Components(
        spectra=short_time_spectra(linear),
        strength=jnp.ones(size // HOP),
        omega=omega,
        k=k,
        depth=depth,
        gravity=g,
        terms=transfer(omega, k, above(omega, 2 * jnp.pi * estimate.low), depth, g),
        means=Means(jnp.zeros(()), jnp.zeros(BINS + 1), jnp.zeros(BINS + 1)),
        order=1,
    )
    return _Decomposition(
        grid.measured, filters, waves, record.sensor_z, grid.clock.samples[-1] + PADDING
    ), linear


@jax.jit
@jax.numpy_rank_promotion("allow")
def _second_order(problem: _Decomposition, linear: Grid) -> tuple[Components, Grid, Array]:
    """The waves, what the sensor reads of the bound ones, and whether the iteration converged."""
    waves = problem.waves
    strength = _strength(linear, waves.at_gauge(waves.bound_elevation, problem.steps))
    problem = problem._replace(waves=replace(waves, strength=strength, order=2))
    fixed, start = lax.stop_gradient((problem, linear))
    root, converged = _relax(partial(_residual, problem=fixed), start)
    weights = _by_window(problem.filters.covered)
    waves = problem.waves_of(implicit(_residual, _linear_solve, root, problem))
    waves = waves.with_means(weights / weights.sum())
    return waves, problem.bound(waves), converged


def solve(
    record: SeaRecord,
    estimate: BandEstimate,
    count: int,
    size: int,
    order: int,
    stretching: str | None,
    span: np.ndarray,
) -> tuple[SpectralFit, Severity]:
    """Fit a record of `count` sampling intervals on a grid of `size` steps.

    The stages are compiled apart, so that orders and sensors share those they have in common.
    """
    grid = on_grid(record.start, record.samples, estimate, count, size)
    problem, linear = _linear(record, estimate, grid)
    fitted = (problem.waves, np.zeros(size), np.True_) if order == 1 else _second_order(problem, linear)
    status = screen(*lax.stop_gradient((record, estimate)))
    return _assemble(record, estimate, grid, problem.filters, linear, *fitted, status, span, stretching)


@partial(jax.jit, static_argnames="stretching")
@jax.numpy_rank_promotion("allow")
def _assemble(
    record: SeaRecord,
    estimate: BandEstimate,
    grid: Gridded,
    filters: Filters,
    linear: Grid,
    waves: Components,
    bound: Grid,
    converged: Array,
    screened: Array,
    span: Array,
    stretching: str | None,
) -> tuple[SpectralFit, Severity]:
    depth, step, by_gauge = waves.depth, grid.clock.step, record.sensor_z is None
    level = filters.split(grid.measured - bound)[1]

    def rms(series: Grid) -> Scalar:
        return jnp.sqrt(grid.covered @ series**2 / grid.covered.sum())

    height = 4 * rms(grid.measured - level if by_gauge else linear)
    # Young's estimate of the peak: the mean frequency under the spectrum's fourth power.
    power = periodogram(linear, grid.covered, len(linear))
    sharp = (power / lax.stop_gradient(power.max())) ** 4
    period = step * sharp.sum() / (sharp @ jnp.fft.rfftfreq(len(linear)))
    omega = 2 * jnp.pi * jnp.stack([1 / period, estimate.top])
    k = jnp.interp(omega, waves.omega, waves.k)
    length, speed = 2 * jnp.pi / k[0], group_speed(omega, k, depth)

    first, last = grid.clock.position(span)
    steps = jnp.arange(len(linear))
    wanted = grid.covered * (steps >= first - 1) * (steps <= last + 1)
    surface = grid.measured - level if by_gauge else linear
    severity = assess(Surface(surface, linear, level, wanted, step), height, length, depth, record.gravity)
    status = first_failure((screened != 0, screened), (~converged, Status.NOT_CONVERGED))
    # A record that is already about its mean level keeps its own samples wet.
    skin = jnp.where(by_gauge & (grid.mean < 0.05 * height), jnp.maximum(grid.mean, 0), 0)
    sea = SpectralFit(
        depth=record.depth,
        gravity=record.gravity,
        significant_height=height,
        peak_period=period,
        peak_length=length,
        band=jnp.stack([estimate.low, estimate.top]),
        reach=jnp.minimum(3 * length, speed[1] * HALF_WIDTH * step),
        mean=grid.mean * record.unit,
        misfit=rms(filtered(grid.measured - bound, filters.short)) / rms(grid.measured - level),
        status=status,
        in_range=severity.in_range & (status == 0),
        stretching=stretching,
        _span=span,
        _waves=waves,
        _clock=grid.clock,
        _slow=level,
        _record=(grid.smooth, grid.rough) if by_gauge else None,
        _group_speed=speed[0],
        _shortest=k[1],
        _skin=skin + 1e-6 * height,
    )
    return invalidate(sea, status == 0, record), severity
