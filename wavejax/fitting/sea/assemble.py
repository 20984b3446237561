"""The stages of a fit at order 1 or 2, and the sea that is made of them."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from wavejax.core.programs import jit
from wavejax.core.status import Status, first_failure, invalidate, is_concrete
from wavejax.core.types import Scalar
from wavejax.fitting.gauges import NEARLY_BLOCKED
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.clock import PADDING
from wavejax.fitting.sea.field import SpectralFit
from wavejax.fitting.sea.grid import Gridded, filtered, on_grid
from wavejax.fitting.sea.ladder import padded_lengths
from wavejax.fitting.sea.record import SeaRecord, failures, grid_step, statistics
from wavejax.fitting.sea.solve import Decomposition, linear_fit, second_order_fit
from wavejax.fitting.sea.trains import AtGauges, Trains
from wavejax.fitting.sea.validity import Severity, Surface, assess
from wavejax.linear.dispersion import group_speed
from wavejax.numerics.periodogram import periodogram, taper
from wavejax.seas.second_order import BINS, CYCLES, HALF_WIDTH, Components

_MOST_REACH = 3
"""In peak lengths. Further off, the third-order changes of speed put even a mild sea out of phase."""
_ABOUT_MEAN = 0.05
"""Of Hm0. A record whose mean is below this is meant as an elevation, and keeps its own samples wet."""
_WET_ROUND_OFF = 1e-6
"""Of Hm0: covers the rounding of a surface that was written to a file and read back."""


class Doubts(NamedTuple):
    """What the warnings about a fit are made from."""

    severity: Severity
    disagreement: Scalar
    """The rms of the free waves at the gauges that the trains leave out, over that of the trains."""
    blocked: Scalar
    """The share of the record's variance that is near or above the blocking frequency, and not bound."""
    bridged: Scalar
    """The longest gap that is bridged, in s."""


def fit(
    record: SeaRecord,
    estimate: BandEstimate,
    count: int,
    steps: float,
    order: int,
    reflections: bool,
    stretching: str | None,
    span: np.ndarray,
) -> tuple[SpectralFit, Doubts]:
    """The sea, and what may be wrong with it.

    The record has `count` sampling intervals, and spans at most so many `steps` of the grid. The stages are
    compiled apart, so that orders, sensors and arrays share those they have in common.
    """
    samples = len(record.gauges[0].values)
    length, size = padded_lengths(samples, steps, len(record.x), on_ladder=is_concrete(estimate))
    priors = [statistics(gauge, grid_step(estimate, record.rate), count) for gauge in record.gauges]
    record = record._replace(gauges=tuple(gauge.padded(length) for gauge in record.gauges))
    grids = tuple(
        on_grid(record.start, gauge, estimate, prior, size)
        for gauge, prior in zip(record.gauges, priors, strict=True)
    )
    problem, linear = linear_fit(record, estimate, grids, reflections, order)
    if order == 1:
        fitted = problem.waves, np.zeros(problem.measured.shape), np.True_
    else:
        fitted = second_order_fit(problem, linear)
    return _assemble(record, estimate, grids, problem, linear, *fitted, span, stretching)


@partial(jit, static_argnames="stretching")
@jax.numpy_rank_promotion("allow")
def _assemble(
    record: SeaRecord,
    estimate: BandEstimate,
    grids: tuple[Gridded, ...],
    problem: Decomposition,
    trains: Trains,
    waves: Components,
    bound: AtGauges,
    converged: Array,
    span: Array,
    stretching: str | None,
) -> tuple[SpectralFit, Doubts]:
    grid, clock = jax.tree.map(lambda *parts: jnp.stack(parts), *grids), grids[0].clock
    depth, step, by_gauge, covered = waves.depth, clock.step, record.sensor_z is None, problem.filters.covered
    linear, size = trains.sum(axis=0), len(covered)
    free, levels = problem.split(bound)
    level, disagreement = levels.mean(axis=0), problem.projection.unexplained(free)

    def variances(series: AtGauges) -> Array:
        return series**2 @ covered / covered.sum()

    surface = grid.measured - levels if by_gauge else linear
    height, variance = 4 * jnp.sqrt(variances(surface).mean()), variances(grid.measured - levels).mean()
    left_out = variances(filtered(grid.measured - bound, problem.filters.short) + disagreement) / variance

    # Young's estimate of the peak: the mean frequency under the spectrum's fourth power.
    power = periodogram(trains, covered, size).sum(axis=(0, 1))
    sharp = (power / lax.stop_gradient(power.max())) ** 4
    period = step * sharp.sum() / (sharp @ jnp.fft.rfftfreq(size))
    # Axes: the train, and the peak or the top of the band.
    f, ways = jnp.stack([1 / period, estimate.top]), np.array([[1.0], [-1.0]])[: len(trains)]
    k = jnp.stack([jnp.interp(f * step, CYCLES, train) for train in waves.k.reshape(-1, BINS)])
    speed = group_speed(2 * jnp.pi * f - k * ways * record.current, k, depth) + ways * record.current
    length = 2 * jnp.pi / k[0, 0]

    first, last = clock.position(span)
    wanted = covered * (jnp.arange(size) >= first - 1) * (jnp.arange(size) <= last + 1)
    worst = jnp.argmax(variances(surface))
    at_worst = Surface(surface[worst], linear[worst], level, wanted, step, by_gauge)
    severity = assess(at_worst, height, length, depth, record.gravity, record.current)
    screened = failures(*lax.stop_gradient((record, estimate)), reflections=len(trains) == 2)
    status = first_failure(*screened, (~converged, Status.NOT_CONVERGED))
    skin = jnp.max(jnp.where(by_gauge & (grid.mean < _ABOUT_MEAN * height), jnp.maximum(grid.mean, 0), 0))
    times = clock.start + (grid.clock.samples[:, jnp.array([0, -1])] - PADDING) * step
    sea = SpectralFit(
        depth=record.depth,
        gravity=record.gravity,
        significant_height=height,
        peak_period=period,
        peak_length=length,
        band=jnp.stack([estimate.low, estimate.top]),
        reach=jnp.minimum(_MOST_REACH * length, speed[0, 1] * HALF_WIDTH * step),
        mean=grid.mean[0] * record.unit,
        misfit=jnp.sqrt(left_out.mean()),
        x=jnp.asarray(record.x),
        gauge_means=grid.mean * record.unit,
        gauge_misfits=jnp.sqrt(left_out),
        current=record.current,
        reflections=len(trains) == 2,
        status=status,
        in_range=severity.in_range & (status == 0),
        stretching=stretching,
        _span=span,
        _start=jnp.maximum(times[:, 0].max(), span[0]),
        _end=jnp.minimum(times[:, 1].min(), span[1]),
        _waves=waves,
        _clock=clock._replace(
            samples=(grid.clock.samples + size * np.arange(len(grids))[:, None]).reshape(-1)
        ),
        _slow=level,
        _record=((grid.smooth - level).reshape(-1), grid.rough.reshape(-1)) if by_gauge else None,
        _group_velocities=ways[:, 0] * speed[:, 0],
        _shortest=k[0, 1],
        _skin=skin + _WET_ROUND_OFF * height,
    )
    window = taper((jnp.arange(size) - PADDING) / (problem.steps - 2 * PADDING))
    unbound = periodogram(grid.measured - bound - levels, window, size).mean(axis=0)
    blocked = unbound @ (jnp.fft.rfftfreq(size) / step > NEARLY_BLOCKED * sea.blocking_frequency) / variance
    apart = jnp.sqrt(variances(disagreement).mean() / variances(linear).mean())
    doubts = Doubts(severity, apart, blocked, clock.bridged * step)
    return invalidate(sea, status == 0, record), lax.stop_gradient(doubts)
