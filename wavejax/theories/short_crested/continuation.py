"""Newton's method on the short-crested equations, and the continuation that leads it to a large wave."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from wavejax.core.types import Scalar
from wavejax.numerics.newton import Root, converge
from wavejax.theories.short_crested.equations import ScaledCase, System, Vector

_TOLERANCE = 1e-9
_NEWTON_STEPS = 10
_ATTEMPTS = 60
_RETRIES = (1.0, 0.5, 1.4, 0.25, 0.75, 2.0, 0.12, 0.05)
"""The strides tried in turn from one wave. The long ones clear the gap that a resonance makes in a branch."""
JUMP = 0.25
"""How far the surface may move from its prediction, in half heights, and still be on the same branch."""


def correct(system: System, start: Vector, problem: ScaledCase) -> Root:
    """Newton's method. It watches the residual: high modes are so nearly dependent that steps stay large."""

    def improve(x: Vector) -> tuple[Vector, Array]:
        residual, _, solve = system.linearise(x, problem)
        better = x - solve(residual)
        return better, residual / system.split(x)[1].gravity + 0 * better

    return converge(improve, start, tolerance=_TOLERANCE, max_steps=_NEWTON_STEPS, give_up=1e3)


def first_stride(problem: ScaledCase) -> Scalar:
    """A size at which the second harmonic is still a small part of the wave."""
    tanh, target = jnp.tanh(problem.geometry().kd), problem.target
    return 0.2 * tanh**3 * (target.height + target.acceleration * tanh)


class _March(NamedTuple):
    x: Vector
    slope: Vector
    size: Scalar
    stride: Scalar
    failures: Int[Array, ""]
    attempts: Int[Array, ""]
    arrived: Bool[Array, ""]


def continue_in_height(system: System, problem: ScaledCase) -> Root:
    """Grow the wave from nothing to the problem's target, or else as far as it will go."""
    target, linear = problem.target, system.linear_wave(problem)

    def advance(state: _March) -> _March:
        size = jnp.minimum(state.size + state.stride * jnp.array(_RETRIES)[state.failures], target.value)
        stride = size - state.size
        guess = state.x + stride * state.slope
        x, converged = correct(system, guess, problem._replace(target=target._replace(value=size)))
        jump = jnp.abs(system.split(x - guess)[2]).max()
        growth = jnp.clip(jnp.sqrt(JUMP / 4 / jump), 0.7, 2)
        moved = _March(
            x,
            (x - state.x) / stride,
            size,
            stride * growth,
            0 * state.failures,
            state.attempts,
            size == target.value,
        )
        stayed = state._replace(failures=state.failures + 1)
        kept = _March(
            *(jnp.where(converged & (jump < JUMP), *pair) for pair in zip(moved, stayed, strict=True))
        )
        return kept._replace(attempts=state.attempts + 1)

    def unfinished(state: _March) -> Array:
        hopeful = (
            (state.failures < len(_RETRIES))
            & (state.attempts < _ATTEMPTS)
            & (state.stride > 1e-4 * state.size)
        )
        return hopeful & ~state.arrived

    per_size = 1 / (target.height + target.acceleration * jnp.tanh(problem.geometry().kd))
    slope = system.steepening() * per_size
    none = jnp.int32(0)
    last = lax.while_loop(
        unfinished, advance, _March(linear, slope, 0 * per_size, first_stride(problem), none, none, none > 0)
    )
    return Root(last.x, last.arrived)
