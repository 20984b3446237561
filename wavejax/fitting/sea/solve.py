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

from wavejax.core.programs import jit
from wavejax.core.types import Scalar
from wavejax.fitting.gauges import ramp
from wavejax.fitting.sea.band import LEAST_RESPONSE, BandEstimate, above, highest_free, sensor_response
from wavejax.fitting.sea.clock import PADDING
from wavejax.fitting.sea.grid import Filters, Gridded, beyond
from wavejax.fitting.sea.record import SeaRecord
from wavejax.fitting.sea.trains import AtGauges, Projection, Trains, spectra_of
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.doppler import FreeWaves, free_waves
from wavejax.numerics.newton import Root, implicit, iterate
from wavejax.numerics.splines import Grid
from wavejax.seas.second_order import BINS, CYCLES, HOP, Components, Means, transfer

_BOUND_SHARE = 0.3
"""The rms of bound waves over that of free ones, beyond which the former are held in check."""
_CALM = 0.1
"""Of the record's mean variance: added to a group's own, so that calm water does not count as steep."""
_LEAST_SENSITIVITY = 1e-3
"""Keeps the gain finite above the band, where a sensor reads nothing."""
_HARMONICS_FROM = (1.2, 2.2)
"""Over the peak frequency: between these the bound waves grow from negligible to as large as the free."""
_MOMENTUM = 2 / (1 + 5**0.5)
_TOLERANCE = 1e-7
"""Of the highest free wave: small enough that derivatives agree with finite differences."""
_MOST_STEPS, _DIVERGED = 300, 1e3
"""A sea within the theory's range takes a few tens of steps, and its corrections never grow so large."""


class Decomposition(NamedTuple):
    """The free waves are those that linear theory finds in the record less their bound waves."""

    measured: AtGauges
    filters: Filters
    projection: Projection
    waves: Components
    sensor_z: Scalar | None
    steps: Scalar
    """How much of the grid is in use."""

    def waves_of(self, free: Trains) -> Components:
        return replace(self.waves, spectra=spectra_of(free))

    def at_gauges(self, waves: Components, quadratic: Callable) -> AtGauges:
        return waves.at_gauge(quadratic, self.steps, len(self.measured)).reshape(self.measured.shape)

    def bound(self, waves: Components) -> AtGauges:
        """What the sensors read of the bound waves, in metres."""
        if self.sensor_z is None:
            return self.at_gauges(waves, waves.bound_elevation)
        read = partial(waves.bound_pressure, z=self.sensor_z, depth=waves.depth)
        return self.at_gauges(waves, read) / waves.gravity

    def split(self, bound: AtGauges | float) -> tuple[AtGauges, AtGauges]:
        """The free surface and the level that each gauge alone gives, less these bound waves."""
        return jax.vmap(self.filters.split)(self.measured - bound)


def _residual(free: Trains, problem: Decomposition) -> Trains:
    return free - problem.projection(problem.split(problem.bound(problem.waves_of(free)))[0])


def _relax(residual: Callable[[Trains], Trains], start: Trains) -> Root:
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

    pair = jnp.stack([start, start]) / unit
    root = iterate(correction, pair, tolerance=_TOLERANCE, max_steps=_MOST_STEPS, give_up=_DIVERGED)
    return Root(root.value[0] * unit, root.converged)


def _linear_solve(free: Trains, problem: Decomposition, b: Trains) -> Trains:
    def solve(apply: Callable[[Trains], Trains], b: Trains) -> Trains:
        x, converged = _relax(lambda x: apply(x) - b, b)
        return jnp.where(converged, x, jnp.nan)

    def jacobian(x: Trains) -> Trains:
        return jax.jvp(lambda free: _residual(free, problem), (free,), (x,))[1]

    return lax.custom_linear_solve(jacobian, b, solve, solve)


def _by_window(series: Grid) -> Float[Array, " windows"]:
    return jnp.roll(series, HOP // 2).reshape(-1, HOP).sum(axis=1)


def _strength(linear: Trains, bound: AtGauges) -> Float[Array, " windows"]:
    """One, except around groups whose bound waves would rival the free ones, which it holds in check."""

    def local(squares: Grid) -> Array:
        return jnp.convolve(_by_window(squares), jnp.array([0.5, 1, 0.5]), "same")

    first = local(jnp.sum(linear**2, axis=(0, 1)))
    ratio = local(jnp.sum(bound**2, axis=0)) / (first + _CALM * first.mean()) / _BOUND_SHARE**2
    return jnp.tile((1 + jnp.maximum(ratio - 1, 0) ** 2) ** -0.25, len(bound))


@partial(jit, static_argnames="reflections")
@jax.numpy_rank_promotion("allow")
def linear_fit(
    record: SeaRecord, estimate: BandEstimate, grids: tuple[Gridded, ...], reflections: bool, order: int
) -> tuple[Decomposition, Trains]:
    """The problem to solve, and linear theory's answer to it. The `order` to come travels as data."""
    depth, g, step = finite_depth(record.depth), record.gravity, grids[0].clock.step
    measured = jnp.stack([grid.measured for grid in grids])
    ways = np.array([[1.0], [-1.0]])[: 1 + reflections]
    # The grid's first frequency is zero, whose wavenumber is the limit.
    f = np.r_[CYCLES, 1e-12, np.fft.rfftfreq(measured.shape[1])[1:]] / step
    both = free_waves(2 * jnp.pi * f + 0 * ways, depth, ways * record.current, g)
    bins, lines = (
        FreeWaves(*(part[:, chosen] for part in both)) for chosen in (slice(BINS), slice(BINS, None))
    )
    incident, reflected = (FreeWaves(*(part[train] for part in lines)) for train in (0, -1))

    covered = jnp.stack([grid.covered for grid in grids]).prod(axis=0)
    sensitivity = jnp.maximum(sensor_response(lines.k, record.sensor_z, depth), _LEAST_SENSITIVITY)
    filters = Filters.of(estimate, step, incident, sensitivity[0], covered)
    may_reflect = 1 - beyond(jnp.minimum(highest_free(depth, -record.current, g), f[-1]), f[BINS:], reflected)
    may_reflect *= ramp(sensitivity[-1], LEAST_RESPONSE / 2, LEAST_RESPONSE)
    cautious = (order == 2) * ramp(f[BINS:] / estimate.peak, *_HARMONICS_FROM)
    projection = Projection.of(record.x, lines.k, sensitivity / sensitivity[0], may_reflect, cautious)
    linear = projection(jax.vmap(filters.split)(measured)[0])

    omega, k = (ways * bins.intrinsic).reshape(-1), bins.k.reshape(-1)
    live = (above(f[:BINS], estimate.low) * bins.unblocked).reshape(-1)
    waves = Components(
        spectra=spectra_of(linear),
        strength=jnp.ones(measured.size // HOP),
        omega=omega,
        k=k,
        depth=depth,
        gravity=g,
        terms=transfer(omega, k, live, depth, g),
        means=Means(jnp.zeros(()), jnp.zeros(BINS + 1), jnp.zeros(BINS + 1)),
        order=1,
    )
    steps = jnp.stack([grid.clock.samples[-1] for grid in grids]).max() + PADDING
    return Decomposition(measured, filters, projection, waves, record.sensor_z, steps), linear


@jit
@jax.numpy_rank_promotion("allow")
def second_order_fit(problem: Decomposition, linear: Trains) -> tuple[Components, AtGauges, Array]:
    """The waves, what the sensors read of the bound ones, and whether the iteration converged."""
    waves = problem.waves
    strength = _strength(linear, problem.at_gauges(waves, waves.bound_elevation))
    problem = problem._replace(waves=replace(waves, strength=strength, order=2))
    fixed, start = lax.stop_gradient((problem, linear))
    root, converged = _relax(partial(_residual, problem=fixed), start)
    weights = jnp.tile(_by_window(problem.filters.covered), len(problem.measured))
    waves = problem.waves_of(implicit(_residual, _linear_solve, root, problem))
    waves = waves.with_means(weights / weights.sum())
    return waves, problem.bound(waves), converged
