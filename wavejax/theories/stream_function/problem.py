"""What the two methods share: the wave asked for in scaled units, a first guess, and the climb in height.

The first guess is a `cn²` profile that has Stokes's second harmonic in deep water and the cnoidal width in
shallow water. The solver climbs to the height in adaptive steps only if a single step fails.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, shear_factor
from wavejax.linear.limits import estimated_speed
from wavejax.linear.request import Request
from wavejax.numerics.continuation import Progress, continue_to
from wavejax.numerics.newton import Root, converge

Vector = Float[Array, " unknowns"]

_MAX_ATTEMPTS, _MIN_STRIDE = 40, 2e-4
"""Where to give up: strides this short, as fractions of the height, occur only at the highest wave."""
_OTHER_BRANCH = 0.02
"""A `second_crest` above this is no ripple of truncation: Newton's method has left the branch."""


class ScaledWave(NamedTuple):
    """One wave in units of gravity and of a fixed wavenumber near its own."""

    amplitude: Scalar
    depth: Scalar
    frequency: Scalar
    """`2π/period`; or, if the length was given, `2π/length`."""
    current: Scalar
    shear: Scalar | None
    by_period: Scalar
    """1 to close the system with the period, 0 with the length; a blend on the way up in height."""
    mass_transport: Scalar
    grid: Any
    """The method's own nodes."""

    @classmethod
    def of(cls, request: Request, unit: Scalar, grid: Any) -> "ScaledWave":
        speed = jnp.sqrt(request.gravity / unit)
        return cls(
            amplitude=unit * request.height / 2,
            depth=unit * finite_depth(request.depth),
            frequency=2 * jnp.pi / (request.scale * unit * jnp.where(request.by_period, speed, 1)),
            current=request.current / speed,
            shear=None if request.shear is None else request.shear / (unit * speed),
            by_period=request.by_period.astype(float),
            mass_transport=request.mass_transport.astype(float),
            grid=grid,
        )

    def mismatch(self, k: Scalar, speed: Scalar) -> Scalar:
        """Zero for the period or the length asked for. `speed` is relative to the current, over `√(g/k)`."""
        frequency = jnp.sqrt(k) * speed + k * self.current
        return self.by_period * frequency + (1 - self.by_period) * k - self.frequency

    @property
    def shear_factor(self) -> Scalar | float:
        return 1.0 if self.shear is None else shear_factor(jnp.ones(()), self.depth, self.shear, jnp.ones(()))


class Linearisation(NamedTuple):
    """A method's equations at one point, and what a Newton step needs of their Jacobian `J`."""

    residual: Vector
    subcritical: Bool[Array, ""]
    """Whether the fluid is slower than the wave at every node."""
    surface: Float[Array, " nodes"]
    """From the crest to the trough, over half the height."""
    solve: Callable[[Vector], tuple[Vector, Scalar]]
    """`J⁻¹ right`; and, from the same factors, the change of `k` with the frequency at fixed height."""


def starting_speed(request: Request, k: Scalar, unit: Scalar) -> Scalar:
    """An estimate of the mean speed in the frame of a wave of wavenumber `k`, over `√(g/unit)`."""
    eulerian = request._replace(mass_transport=jnp.bool_(False))
    return estimated_speed(k, eulerian) * jnp.sqrt(unit / request.gravity)


def nonlinearity(problem: ScaledWave) -> Scalar | float:
    """The factor by which shear changes a long wave's nonlinearity over its dispersion (Benjamin 1962)."""
    if problem.shear is None:
        return 1.0
    return (1 + problem.shear**2 * jnp.tanh(problem.depth) / 3) * problem.shear_factor**2


def cnoidal_harmonics(
    problem: ScaledWave, n: np.ndarray, order: Scalar | float
) -> Float[Array, " harmonics"]:
    """The profile `Σ n cos nθ / sinh nβ`, which is `cn²`, with a height of two.

    `β` is chosen to give Stokes's second harmonic to a short wave and the cnoidal width to a long one.
    """
    t = 1 / jnp.tanh(problem.depth)
    nome = nonlinearity(problem) * problem.amplitude * t * (3 * t * t - 1) / 8 + 1e-30
    y = (0.5 + 0.39 * nome) / ((1 + nome) * jnp.sqrt(nome))
    beta = 2 * jnp.log(y + jnp.sqrt(y * y + 1))
    shape = jnp.where(n <= order, n * jnp.exp((1 - n) * beta) / -jnp.expm1(-2 * n * beta), 0)
    return shape / jnp.sum(shape * (n % 2))


def second_crest(eta: Float[Array, " nodes"]) -> Scalar:
    """How far the surface climbs again on its way from the crest to the trough, over the height."""
    return jnp.max(jnp.where(np.tri(len(eta), dtype=bool), eta[:, None] - eta[None], 0)) / 2


def continue_in_height(
    problem: ScaledWave,
    speed: Scalar,
    first_guess: Callable[[ScaledWave, Scalar], Vector],
    linearise: Callable[[Vector, ScaledWave], Linearisation],
    unknowns: int,
) -> Root:
    """Try the full height at once. After a failure halve the stride; after a success extrapolate.

    `speed` estimates the full wave's mean speed. The lower waves on the way keep nearly the same
    length rather than the same period, at which an opposing current might block them.
    """
    linear = jnp.sqrt(jnp.tanh(problem.depth)) * problem.shear_factor

    def attempt(last: Progress, fraction: Scalar) -> tuple[Vector, Bool[Array, ""], Scalar]:
        weight = problem.by_period * fraction**4
        lower = problem._replace(
            amplitude=problem.amplitude * fraction,
            by_period=weight,
            frequency=jnp.where(
                problem.by_period > 0, weight * problem.frequency + 1 - weight, problem.frequency
            ),
        )

        def newton(state: Vector) -> tuple[Vector, Vector]:
            """The state is the unknowns and then the `second_crest`."""
            errors, subcritical, surface, solve = linearise(state[:-1], lower)
            change, shortening = solve(errors)
            # Against a current, the shorter of the two waves of one period lengthens with the frequency.
            errors = jnp.abs(errors) + jnp.where(subcritical & (shortening > 0), 0.0, 1.0)
            return jnp.append(state[:-1] - change, second_crest(surface)), errors

        guess = first_guess(lower, linear + (speed - linear) * fraction)
        gone, begun = fraction - last.reached, last.reached > 0
        # The first root has no secant behind it, so its slope is NaN.
        start = jnp.where(begun, last.x + jnp.nan_to_num(last.slope) * gone, guess)
        state, converged = converge(newton, jnp.append(start, 0), tolerance=1e-8, max_steps=12, give_up=30)
        good = converged & (state[-1] < _OTHER_BRANCH)
        stride = gone * jnp.where(good, jnp.where(begun, 1.5, 0.3), 0.5)
        return state[:-1], good, jnp.where(stride > _MIN_STRIDE, stride, 0)

    blank = jnp.full(unknowns, jnp.nan)
    # A NaN speed makes the stride NaN, and so skips a wave that is known to fail.
    return continue_to(1.0, attempt, blank, blank, 1 + 0 * speed, _MAX_ATTEMPTS)
