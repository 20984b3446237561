"""One stream-function wave at a given order: solved, resampled along its streamline, and checked."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from wavejax.numerics.harmonics import Series
from wavejax.numerics.newton import converge, implicit
from wavejax.theories.stream_function.continuation import climb, second_crest
from wavejax.theories.stream_function.equations import (
    Grid,
    Nodes,
    Problem,
    Vector,
    basis,
    interpolating_harmonics,
    linearise,
    residual,
    return_flow,
    split,
    surface_conditions,
)
from wavejax.theories.stream_function.order import MAX_ERROR, Outlook
from wavejax.waves.dispersion import Scalar
from wavejax.waves.driver import finish, over_batch, screen
from wavejax.waves.harmonic import HarmonicWave
from wavejax.waves.limits import estimated_speed, limiting_height
from wavejax.waves.request import Packed, Request
from wavejax.waves.status import Status, first_failure

_REFINEMENT = 4
"""A steep wave's surface needs this many times the harmonics of its flow."""

_Streamline = tuple[Vector, Problem, Grid]


def _on_surface(eta: Nodes, args: _Streamline) -> tuple[Float[Array, "2 nodes"], Nodes]:
    """Both surface conditions at `eta`, and the rate at which the first changes with it: `u − c`."""
    x, problem, grid = args
    _, coefficients, constants = split(x)
    flow = basis(eta, constants[3], problem, grid) @ coefficients
    relative = constants[3] * problem.amplitude * flow[1] - constants[0]
    return surface_conditions(flow, eta, constants, problem), relative


def _off_streamline(eta: Nodes, args: _Streamline) -> Nodes:
    return _on_surface(eta, args)[0][0]


def _to_streamline(eta: Nodes, args: _Streamline, offset: Nodes) -> Nodes:
    return offset / _on_surface(eta, args)[1]


def _solve_linearised(x: Vector, problem: Problem, right: Vector) -> Vector:
    return linearise(x, problem).solve(right)


def _trace_surface(x: Vector, problem: Problem) -> tuple[Nodes, Scalar]:
    """The streamline on a finer grid, and the largest surface error on it over the height."""
    size = problem.grid.cos.shape[1]
    fine = _REFINEMENT * size
    args = (x, problem, Grid.over_half_wave(fine + 1, fine, size, problem.order))
    fixed = lax.stop_gradient(args)

    def improve(state: Array) -> tuple[Array, Nodes]:
        (offset, head), relative = _on_surface(state[0], fixed)
        offset = jnp.where(relative < 0, offset, jnp.nan)
        return jnp.stack([state[0] - offset / relative, jnp.abs(head) + jnp.abs(offset)]), offset

    start = fixed[2].cos @ interpolating_harmonics(*fixed[:2])
    eta, errors = converge(improve, jnp.stack([start, start]), tolerance=1e-10, max_steps=8).value
    error = jnp.max(jnp.nan_to_num(errors, nan=jnp.inf)) / 2
    return implicit(_off_streamline, _to_streamline, eta, args), error


def _solve_one(size: int, automatic: bool, row: Packed) -> tuple[HarmonicWave, Scalar]:
    request = Request.unpack(row)
    unit, screened = screen(request)
    outlook = Outlook.of(lax.stop_gradient(request), unit)
    order = jnp.fmin(outlook.best_order, size) if automatic else jnp.asarray(float(size))
    problem = Problem.of(request, unit, size, order)
    eulerian = lax.stop_gradient(request)._replace(mass_transport=jnp.bool_(False))
    speed = estimated_speed(unit, eulerian) * jnp.sqrt(unit / eulerian.gravity)
    x, converged = climb(lax.stop_gradient(problem), speed)
    x = implicit(residual, _solve_linearised, x, problem)
    eta, error = _trace_surface(x, problem)

    spectrum = jnp.fft.hfft(eta)[: len(eta)] / (len(eta) - 1)
    setup, surface = spectrum[0] / 2, spectrum[1:].at[-1].multiply(0.5)
    _, coefficients, constants = split(x)
    k, half = unit * constants[3], request.height / 2
    speed_unit = jnp.sqrt(request.gravity / k)
    current = request.current - speed_unit * return_flow(constants, problem)
    length = jnp.where(request.by_period, 2 * jnp.pi / k, request.scale)
    period = jnp.where(request.by_period, request.scale, length / (speed_unit * constants[0] + current))

    accurate = converged & (error <= MAX_ERROR)
    status = first_failure(
        (accurate & (request.height > limiting_height(length, request.depth)), Status.ABOVE_HIGHEST),
        (accurate & (second_crest(eta) > 3 * MAX_ERROR), Status.SECOND_CREST),
        (~accurate, outlook.blame(order, converged)),
    )
    wave = HarmonicWave(
        height=request.height,
        depth=request.depth,
        length=length,
        period=period,
        current=current,
        gravity=request.gravity,
        crest=half * eta[0],
        trough=half * eta[-1],
        order=order.astype(jnp.int32),
        status=status,
        in_range=jnp.bool_(True),
        theory="stream function",
        surface=Series(half * surface),
        flow=Series(speed_unit * k * half * jnp.arange(1.0, size + 1) * coefficients),
        setup=half * setup,
        head=request.gravity * half * constants[2],
        epoch=jnp.zeros(()),
    )
    return finish(wave, screened, row), lax.stop_gradient(error)


@partial(jax.jit, static_argnums=(0, 1))
def solve_at_size(size: int, automatic: bool, packed: Packed) -> tuple[HarmonicWave, Array]:
    """Waves of `size` harmonics, or fewer if `automatic` finds that better, and their surface errors."""
    return over_batch(partial(_solve_one, size, automatic), packed)
