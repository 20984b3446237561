"""Newton's method on the short-crested equations, and the continuation that leads it to a large wave."""

import jax.numpy as jnp
from jaxtyping import Array, Bool

from wavejax.core.types import Scalar
from wavejax.numerics.continuation import Progress, continue_to
from wavejax.numerics.newton import Root, converge
from wavejax.theories.short_crested.equations import ScaledCase, System, Vector

_TOLERANCE = 1e-9
_NEWTON_STEPS = 10
_ATTEMPTS = 60
_STALLED = 1e-4
"""A stride this small a part of the size reached means that the branch has folded."""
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


def continue_in_height(system: System, problem: ScaledCase) -> Root:
    """Grow the wave from nothing to the problem's target, or else as far as it will go."""
    target, linear = problem.target, system.linear_wave(problem)

    retries = jnp.array([*_RETRIES, 0.0])

    def attempt(last: Progress, size: Scalar) -> tuple[Vector, Bool[Array, ""], Scalar]:
        guess = last.x + (size - last.reached) * last.slope
        x, converged = correct(system, guess, problem._replace(target=target._replace(value=size)))
        jump = jnp.abs(system.split(x - guess)[2]).max()
        onward = (size - last.reached) * jnp.clip(jnp.sqrt(JUMP / 4 / jump), 0.7, 2)
        retry = last.stride * retries[last.failures + 1] / retries[last.failures]
        good = converged & (jump < JUMP)
        return x, good, jnp.where(good, jnp.where(onward > _STALLED * size, onward, 0), retry)

    per_size = 1 / (target.height + target.acceleration * jnp.tanh(problem.geometry().kd))
    slope = system.steepening() * per_size
    return continue_to(target.value, attempt, linear, slope, first_stride(problem), _ATTEMPTS)
