"""From a first guess to the solution, in as many steps of height as it turns out to need."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from wavejax.core.types import Scalar
from wavejax.numerics.continuation import Progress, continue_to
from wavejax.numerics.newton import Root, converge
from wavejax.theories.stream_function.equations import Nodes, ScaledWave, Vector, linearise, split

_MAX_STEPS, _MIN_STRIDE = 40, 1e-3
"""Where to give up: strides this short, as fractions of the height, occur only at the highest wave."""
_OTHER_BRANCH = 0.02
"""A `second_crest` above this is no ripple of truncation: Newton's method has left the branch."""


def first_guess(problem: ScaledWave, speed: Scalar) -> Vector:
    """A profile `Σ n cos nθ / sinh nβ`, which is `cn²`, and the flow that linear theory puts under it.

    `β` is chosen to give Stokes's second harmonic to a short wave and the cnoidal width to a long one.
    """
    a, d, grid = problem.amplitude, problem.depth, problem.grid
    t = 1 / jnp.tanh(d)
    nome = a * t * (3 * t * t - 1) / 8 + 1e-30
    y = (0.5 + 0.39 * nome) / ((1 + nome) * jnp.sqrt(nome))
    beta = 2 * jnp.log(y + jnp.sqrt(y * y + 1))
    n = np.arange(1.0, grid.cos.shape[1] + 1)
    shape = jnp.where(n <= problem.order, n * jnp.exp((1 - n) * beta) / -jnp.expm1(-2 * n * beta), 0)
    shape = shape / jnp.sum(shape * (n % 2))
    eta = jnp.where(grid.used, grid.cos @ shape, 0)
    # Each higher harmonic is only felt near the crest, where it has grown by exp(nz).
    coefficients = speed * shape / jnp.tanh(n * d) * jnp.exp(-a * eta[0] * (n - 1))
    return jnp.concatenate([eta, coefficients, jnp.stack([speed, 0 * a, 0 * a, 1 + 0 * a])])


def second_crest(eta: Nodes) -> Scalar:
    """How far the surface climbs again on its way from the crest to the trough, over the height."""
    return jnp.max(jnp.where(np.tri(len(eta), dtype=bool), eta[:, None] - eta[None], 0)) / 2


def continue_in_height(problem: ScaledWave, speed: Scalar) -> Root:
    """Try the full height at once. After a failure halve the stride; after a success extrapolate.

    `speed` estimates the full wave's mean speed. The lower waves on the way keep nearly the same
    length rather than the same period, at which an opposing current might block them.
    """
    linear = jnp.sqrt(jnp.tanh(problem.depth))
    used = problem.grid.used

    def attempt(last: Progress, fraction: Scalar) -> tuple[Vector, Bool[Array, ""], Scalar]:
        weight = problem.by_period * fraction**4
        lower = problem._replace(
            amplitude=problem.amplitude * fraction,
            by_period=weight,
            frequency=jnp.where(
                problem.by_period > 0, weight * problem.frequency + 1 - weight, problem.frequency
            ),
        )

        def newton(x: Vector) -> tuple[Vector, Vector]:
            errors, subcritical, solve = linearise(x, lower)
            change, shortening = solve(errors)
            # Against a current, the shorter of the two waves of one period lengthens with the frequency.
            return x - change, jnp.abs(errors) + jnp.where(subcritical & (shortening > 0), 0.0, 1.0)

        guess = first_guess(lower, linear + (speed - linear) * fraction)
        gone, begun = fraction - last.reached, last.reached > 0
        # The first root has no secant behind it, so its slope is NaN.
        start = jnp.where(begun, last.x + jnp.nan_to_num(last.slope) * gone, guess)
        x, converged = converge(newton, start, tolerance=1e-8, max_steps=12, give_up=30)
        good = converged & (second_crest(jnp.where(used, split(x)[0], -2)) < _OTHER_BRANCH)
        stride = gone * jnp.where(good, jnp.where(begun, 1.5, 0.3), 0.5)
        return x, good, jnp.where(stride > _MIN_STRIDE, stride, 0)

    blank = jnp.full(2 * len(used) + 3, jnp.nan)
    # A NaN speed makes the stride NaN, and so skips a wave that is known to fail.
    return continue_to(1.0, attempt, blank, blank, 1 + 0 * speed, _MAX_STEPS)
