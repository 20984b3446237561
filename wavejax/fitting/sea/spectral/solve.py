"""The free waves that, with their bound ones, match a record.

The free surface is iterated until it equals what linear theory finds, by weighted least squares at each
frequency, in the records less their bound waves. Around a group whose bound waves exceed 0.3 of the free ones
in rms, the bound waves are scaled down, so that a shallow sea still has a solution.
"""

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
from wavejax.fitting.gauges import Water, ramp
from wavejax.fitting.sea.band import HIGHEST, LEAST_RESPONSE, above, highest_free
from wavejax.fitting.sea.plan import Plan
from wavejax.fitting.sea.spectral.grid import PADDING, Filters, Gridded, beyond
from wavejax.fitting.sea.spectral.trains import AtSensors, Projection, Trains, Transforms, spectra_of
from wavejax.fitting.sensors import PerSensor, Response, Sensors
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.doppler import FreeWaves, free_waves
from wavejax.numerics.newton import Root, implicit, iterate
from wavejax.numerics.splines import Grid
from wavejax.seas.second_order import BINS, CYCLES, HOP, Components, Local, Means, transfer

_BOUND_SHARE = 0.3
"""The rms of bound waves over that of free ones, beyond which the former are held in check."""
_CALM = 0.1
"""Of the record's mean variance: added to a group's own, so that calm water does not count as steep."""
_LEAST_SENSITIVITY = 1e-3
"""Waves of which less than this reaches every sensor are given the response of those of which this does."""
_HARMONICS_FROM = (1.2, 2.2)
"""Over the peak frequency: between these the bound waves grow from negligible to as large as the free."""
_MOMENTUM = 2 / (1 + 5**0.5)
_TOLERANCE = 1e-7
"""Of the highest free wave: small enough that derivatives agree with finite differences."""
_MOST_STEPS, _DIVERGED = 300, 1e3
"""A sea within the theory's range takes a few tens of steps, and its corrections never grow so large."""


class Decomposition(NamedTuple):
    """The free waves are those that linear theory finds in the record less their bound waves."""

    measured: AtSensors
    filters: Filters
    projection: Projection
    waves: Components
    sensors: Sensors
    steps: Scalar
    """How much of the grid is in use."""

    def waves_of(self, free: Trains) -> Components:
        return replace(self.waves, spectra=spectra_of(free))

    def bound(self, waves: Components, sensors: Sensors) -> AtSensors:
        """What these sensors, which stand where the record's do, read of the bound waves."""
        spectra, strength = (
            a.reshape(len(sensors), -1, *a.shape[1:]) for a in (waves.spectra, waves.strength)
        )

        def read(quantity: str, spectra: Array, strength: Array, z: Scalar) -> Grid:
            def reading(v: Local) -> Scalar:
                if quantity == "elevation":
                    return waves.bound_elevation(v)
                if quantity == "pressure":
                    return waves.bound_pressure(v, z, waves.depth) / waves.gravity
                return waves.bound_velocity(v, z, waves.depth)[quantity == "w"]

            return replace(waves, spectra=spectra, strength=strength).at_origin(reading, self.steps)

        readings = jnp.zeros(self.measured.shape)
        for quantity in dict.fromkeys(sensors.quantities):
            rows = np.flatnonzero(sensors.measure(quantity))
            alike = spectra[rows], strength[rows], sensors.z[rows]
            readings = readings.at[rows].set(lax.map(lambda each, q=quantity: read(q, *each), alike))
        return readings

    def split(self, readings: AtSensors) -> tuple[Transforms, AtSensors]:
        """Each sensor's reading of the free waves, and its level."""
        return jax.vmap(self.filters.split)(readings)

    def free_waves(self, readings: AtSensors) -> Trains:
        """By linear theory."""
        return self.projection.trains(self.projection.amplitudes(self.split(readings)[0]))


def _residual(free: Trains, problem: Decomposition) -> Trains:
    return free - problem.free_waves(
        problem.measured - problem.bound(problem.waves_of(free), problem.sensors)
    )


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


def by_window(series: Grid) -> Float[Array, " windows"]:
    """The sum of a series about the centre of each window."""
    return jnp.roll(series, HOP // 2).reshape(-1, HOP).sum(axis=1)


def bound_share(problem: Decomposition, linear: Trains) -> Float[Array, " windows"]:
    """The variance of the bound waves' surface over that of the `linear` ones, around each window."""
    bound = problem.bound(problem.waves, Sensors.gauges(problem.sensors.x))

    def local(squares: Grid) -> Array:
        return jnp.convolve(by_window(squares), jnp.array([0.5, 1, 0.5]), "same")

    first = local(jnp.sum(linear**2, axis=(0, 1)))
    return local(jnp.sum(bound**2, axis=0)) / (first + _CALM * first.mean())


@partial(jit, static_argnames="reflections")
@jax.numpy_rank_promotion("allow")
def linear_fit(
    grids: tuple[Gridded, ...],
    sensors: Sensors,
    rates: PerSensor,
    water: Water,
    plan: Plan,
    step: Scalar,
    reflections: bool,
    order: int,
) -> tuple[Decomposition, Trains]:
    """The problem to solve, and linear theory's answer to it. The `order` to come travels as data."""
    depth, g, band = finite_depth(water.depth), water.gravity, plan.band
    measured = jnp.stack([grid.measured for grid in grids])
    ways = np.array([[1.0], [-1.0]])[: 1 + reflections]
    # The grid's first frequency is zero, whose wavenumber is the limit.
    f = np.r_[CYCLES, 1e-12, np.fft.rfftfreq(measured.shape[1])[1:]] / step
    both = free_waves(2 * jnp.pi * f + 0 * ways, depth, ways * water.current, g)
    bins, lines = (
        FreeWaves(*(part[:, chosen] for part in both)) for chosen in (slice(BINS), slice(BINS, None))
    )
    incident, reflected = (FreeWaves(*(part[train] for part in lines)) for train in (0, -1))

    filters = Filters.of(band, step, incident, jnp.stack([grid.covered for grid in grids]).prod(axis=0))
    reaching = sensors.attenuation(lines.k, depth)
    shortest = jnp.max(
        jnp.where(reaching.max(axis=0) > _LEAST_SENSITIVITY, lines.k, 0), axis=1, keepdims=True
    )
    k = jnp.minimum(lines.k, shortest)
    here = replace(sensors, x=sensors.x - sensors.x[0])
    read, surface = (Response.of(each, k[0], k[-1], depth, g) for each in (here, Sensors.gauges(here.x)))
    trust = jnp.sqrt(plan.errors.min() / plan.errors)[:, None] * jnp.where(
        rates[:, None] < rates.max(), 1 + 1e-6 - above(f[BINS:], HIGHEST * rates[:, None]), 1
    )
    may_reflect = 1 - beyond(jnp.minimum(highest_free(depth, -water.current, g), f[-1]), f[BINS:], reflected)
    may_reflect *= ramp(reaching[:, -1].max(axis=0), LEAST_RESPONSE / 2, LEAST_RESPONSE)
    cautious = (order == 2) * ramp(f[BINS:] / band.peak, *_HARMONICS_FROM)
    projection = Projection.of(read, surface, trust, may_reflect if reflections else None, cautious)
    linear = projection.trains(projection.amplitudes(jax.vmap(filters.split)(measured)[0]))

    omega, k = (ways * bins.intrinsic).reshape(-1), bins.k.reshape(-1)
    live = (above(f[:BINS], band.low) * bins.unblocked).reshape(-1)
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
    steps = jnp.stack([grid.smoother.positions[-1] for grid in grids]).max() + PADDING
    return Decomposition(measured, filters, projection, waves, sensors, steps), linear


@jit
@jax.numpy_rank_promotion("allow")
def second_order_fit(problem: Decomposition, linear: Trains) -> tuple[Components, AtSensors, Array]:
    """The waves, what the sensors read of the bound ones, and whether the iteration converged."""
    # Around a group whose bound waves would rival the free ones, they are held in check.
    excess = jnp.maximum(bound_share(problem, linear) / _BOUND_SHARE**2 - 1, 0)
    strength = jnp.tile((1 + excess**2) ** -0.25, len(problem.sensors))
    problem = problem._replace(waves=replace(problem.waves, strength=strength, order=2))
    fixed, start = lax.stop_gradient((problem, linear))
    root, converged = _relax(partial(_residual, problem=fixed), start)
    weights = jnp.tile(by_window(problem.filters.covered), len(problem.sensors))
    waves = problem.waves_of(implicit(_residual, _linear_solve, root, problem))
    waves = waves.with_means(weights / weights.sum())
    return waves, problem.bound(waves, problem.sensors), converged
