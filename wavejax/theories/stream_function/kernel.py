"""One stream-function wave at a given order: solved, resampled along its streamline, and checked."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from wavejax.core.programs import jit
from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.harmonic import HarmonicWave
from wavejax.linear.limits import estimated_speed, limiting_height
from wavejax.linear.request import Packed, Request
from wavejax.linear.screening import screen
from wavejax.numerics.harmonics import Series
from wavejax.numerics.lanes import in_blocks, over_batch
from wavejax.numerics.newton import converge, implicit
from wavejax.theories.driver import finish
from wavejax.theories.stream_function.continuation import continue_in_height, second_crest
from wavejax.theories.stream_function.equations import (
    Grid,
    Nodes,
    ScaledWave,
    Vector,
    basis,
    interpolating_harmonics,
    linearise,
    residual,
    return_flow,
    split,
    superpose,
    surface_conditions,
)
from wavejax.theories.stream_function.order import MAX_ERROR, OrderEstimate

_REFINEMENT = 4
"""A steep wave's surface needs this many times the harmonics of its flow."""
_BLOCK_ENTRIES = 50_000
"""Matrix entries, over all its lanes, in a block of a batch."""


class _Found(NamedTuple):
    """What the iterations find. None of it has derivatives yet."""

    unit: Scalar
    order: Scalar
    x: Vector
    streamline: Nodes
    error: Scalar
    status: Int[Array, ""]


def _fine_grid(problem: ScaledWave) -> Grid:
    size = problem.grid.cos.shape[1]
    return Grid.over_half_wave(_REFINEMENT * size + 1, _REFINEMENT * size, size, problem.order)


def _on_surface(
    eta: Nodes, x: Vector, problem: ScaledWave, grid: Grid
) -> tuple[Float[Array, "2 nodes"], Nodes]:
    """Both surface conditions at `eta`, and the rate at which the first changes with it: `u − c`."""
    _, coefficients, constants = split(x)
    flow = superpose(basis(eta, constants[3], problem, grid), coefficients)
    relative = constants[3] * problem.amplitude * flow[1] - constants[0]
    return surface_conditions(flow, eta, constants, problem), relative


def _trace_streamline(x: Vector, problem: ScaledWave) -> tuple[Nodes, Scalar]:
    """The surface on the fine grid, and the largest error of either condition there, over the height."""
    grid = _fine_grid(problem)

    def improve(state: Array) -> tuple[Array, Nodes]:
        (offset, head), relative = _on_surface(state[0], x, problem, grid)
        offset = jnp.where(relative < 0, offset, jnp.nan)
        return jnp.stack([state[0] - offset / relative, jnp.abs(head) + jnp.abs(offset)]), offset

    start = grid.cos @ interpolating_harmonics(x, problem)
    eta, errors = converge(improve, jnp.stack([start, start]), tolerance=1e-10, max_steps=8).value
    return eta, jnp.max(jnp.where(jnp.isnan(errors), jnp.inf, errors)) / 2


def _search(size: int, automatic: bool, row: Packed) -> _Found:
    request = Request.unpack(row)
    unit, screened = screen(request)
    estimate = OrderEstimate.of(request, unit)
    order = jnp.fmin(estimate.best_order, size) if automatic else float(size)
    problem = ScaledWave.of(request, unit, size, order)
    speed = estimated_speed(unit, request._replace(mass_transport=jnp.bool_(False)))
    x, converged = continue_in_height(problem, speed * jnp.sqrt(unit / request.gravity))
    eta, error = _trace_streamline(x, problem)
    highest = limiting_height(2 * jnp.pi / (unit * x[-1]), request.depth)
    status = first_failure(
        (screened != 0, screened),
        (~(converged & (error <= MAX_ERROR)), estimate.likely_cause(order, converged)),
        (request.height > highest, Status.ABOVE_HIGHEST),
        (second_crest(eta[::_REFINEMENT]) > 3 * MAX_ERROR, Status.SECOND_CREST),
    )
    return _Found(unit, jnp.asarray(order), x, eta, error, status)


def _differentiable(found: _Found, problem: ScaledWave) -> tuple[Vector, Nodes]:
    """The solution and its streamline as functions of the problem."""
    x = implicit(residual, lambda x, problem, b: linearise(x, problem).solve(b)[0], found.x, problem)
    return x, implicit(
        lambda eta, args: _on_surface(eta, *args)[0][0],
        lambda eta, args, b: b / _on_surface(eta, *args)[1],
        found.streamline,
        (x, problem, _fine_grid(problem)),
    )


def _solve_one(size: int, automatic: bool, row: Packed) -> tuple[HarmonicWave, Scalar]:
    found = in_blocks(partial(_search, size, automatic), max(1, _BLOCK_ENTRIES // size**2))(row)
    request, order = Request.unpack(row), found.order if automatic else float(size)
    problem = ScaledWave.of(request, found.unit, size, order)
    x, eta = _differentiable(found, problem)

    spectrum = jnp.fft.hfft(eta)[: len(eta)] / (len(eta) - 1)
    setup, surface = spectrum[0] / 2, spectrum[1:] * np.r_[np.ones(len(eta) - 2), 0.5]
    nodes, coefficients, constants = split(x)
    # The crest and the trough are nodes, so their derivatives need no streamline.
    ends = nodes[0], nodes[jnp.int32(order)]
    crest, trough = (
        value + (end - lax.stop_gradient(end))
        for value, end in zip(found.streamline[:: len(eta) - 1], ends, strict=True)
    )
    k, half = found.unit * constants[3], request.height / 2
    speed_unit = jnp.sqrt(request.gravity / k)
    current = request.current - speed_unit * return_flow(constants, problem)
    length = jnp.where(request.by_period, 2 * jnp.pi / k, request.scale)
    period = jnp.where(request.by_period, request.scale, length / (speed_unit * constants[0] + current))
    wave = HarmonicWave(
        height=request.height,
        depth=request.depth,
        length=length,
        period=period,
        current=current,
        gravity=request.gravity,
        crest=half * crest,
        trough=half * trough,
        order=found.order.astype(jnp.int32),
        status=found.status,
        in_range=jnp.bool_(True),
        theory="stream function",
        surface=Series(half * surface),
        flow=Series(speed_unit * k * half * np.arange(1.0, size + 1) * coefficients),
        setup=half * setup,
        head=request.gravity * half * constants[2],
    )
    return finish(wave, row), found.error


@partial(jit, static_argnums=(0, 1))
def solve_at_size(size: int, automatic: bool, packed: Packed) -> tuple[HarmonicWave, Array]:
    """Waves of `size` harmonics, or fewer if `automatic` finds that better, and their surface errors."""
    return over_batch(partial(_solve_one, size, automatic), packed)
