"""Fixed steps of the high-order spectral method, forwards or backwards, differentiable in everything."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, PyTree

from wavejax.core.types import Scalar
from wavejax.numerics.runge_kutta import RK4, Tableau, lawson_stepper
from wavejax.seas.hos.operators import Domain, Modes, Operators, State, nonlinear_rates, propagated

_DAMPED_SHARE = 0.2
"""The share of the wavenumbers that damping reaches. It is strong only in the top half of these."""


def smooth_ramp(part: ArrayLike) -> Array:
    """0 up to `part` = 0 and 1 from 1 on, with three continuous derivatives (after Dommermuth 2000)."""
    s = jnp.clip(part, 0, 1)
    return s**4 * (35 + s * (s * (70 - 20 * s) - 84))


def short_wave_damping(domain: Domain) -> Modes:
    """A rate of decay in 1/s that takes away what reaches the shortest waves, within one of their periods."""
    part = (jnp.arange(domain.modes) / (domain.modes - 1) - 1) / _DAMPED_SHARE + 1
    return 2 * domain.omega[-1] * jnp.maximum(part, 0) ** 3


def advance(
    domain: Domain,
    state: State,
    step: ArrayLike,
    steps: int,
    *,
    start: ArrayLike = 0.0,
    ramp: Callable[[Scalar], Scalar] | None = None,
    damping: ArrayLike = 1.0,
    observe: Callable[[Scalar, State], PyTree] | None = None,
    tableau: Tableau = RK4,
) -> tuple[State, PyTree]:
    """The state after so many steps, and `observe(t, state)` at the end of each, stacked.

    A gradient keeps one state a step.

    Args:
        domain, state: The water, and its state at the time `start`, in s.
        step: In s; negative to run backwards.
        steps: How many.
        ramp: The factor on the nonlinear terms, as a function of the time.
        damping: The factor on `short_wave_damping`, which takes energy whichever way time runs.
        observe: What to keep of each step.
        tableau: The Runge-Kutta method.
    """
    step, operators = jnp.asarray(step, float), Operators.of(domain)
    decay = jnp.exp(-damping * short_wave_damping(domain) * abs(step))[None]

    def rate(t: Scalar, state: State) -> tuple[State, None]:
        nonlinear, _ = nonlinear_rates(operators, state)
        return nonlinear if ramp is None else ramp(t) * nonlinear, None

    take_step = lawson_stepper(tableau, rate, domain.propagator, propagated, step)

    def one_step(state: State, t: Scalar) -> tuple[State, PyTree]:
        state = decay * take_step(t, state)[0]
        return state, observe and observe(t + step, state)

    return lax.scan(jax.checkpoint(one_step, prevent_cse=False), state, start + step * jnp.arange(steps))
