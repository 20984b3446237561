"""Fixed steps of the high-order spectral method, forwards or backwards, differentiable in everything."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from equinox.internal import unvmap_any
from jax import lax
from jaxtyping import Array, ArrayLike, PyTree

from wavejax.core.types import Scalar
from wavejax.numerics.runge_kutta import RK4, Step, Tableau, lawson_stepper, stage_propagators
from wavejax.seas.hos.damping import after_breaking, short_wave_damping
from wavejax.seas.hos.domain import Domain, State, propagated
from wavejax.seas.hos.operators import Operators, nonlinear_rates

Ramp = Callable[[Scalar], Scalar]


def smooth_ramp(part: ArrayLike) -> Array:
    """0 up to `part` = 0 and 1 from 1 on, with three continuous derivatives (after Dommermuth 2000)."""
    s = jnp.clip(part, 0, 1)
    return s**4 * (35 + s * (s * (70 - 20 * s) - 84))


def undamped_stepper(
    domain: Domain,
    operators: Operators,
    step: Scalar,
    ramp: Ramp | None,
    tableau: Tableau,
    propagators: tuple[Array, Array] | None = None,
) -> Callable[[Scalar, State], Step]:
    """A function of `(t, state)` that takes one `step`, with the nonlinear terms times `ramp(t)`."""

    def rate(t: Scalar, state: State) -> State:
        nonlinear = nonlinear_rates(operators, state)
        return nonlinear if ramp is None else ramp(t) * nonlinear

    propagators = propagators or stage_propagators(tableau, domain.propagator, step)
    return lawson_stepper(tableau, rate, propagators, propagated, step)


def march(
    one_step: Callable[[PyTree, Array], tuple[PyTree, PyTree]],
    start: PyTree,
    steps: int,
    needed: Array | None = None,
    idle: PyTree = None,
) -> tuple[PyTree, PyTree]:
    """`lax.scan` of `one_step(carry, index)`, whose gradient keeps one carry a step.

    A number of steps that is traced cannot be differentiated in reverse. So there is room for `steps`, and
    those beyond the `needed` ones are skipped, and give the output `idle`.
    """

    def if_needed(carry: PyTree, index: Array) -> tuple[PyTree, PyTree]:
        if needed is None:
            return one_step(carry, index)
        # A batch skips only what none of it needs.
        found = lax.cond(unvmap_any(index < needed), one_step, lambda carry, _: (carry, idle), carry, index)
        return jax.tree.map(partial(jnp.where, index < needed), found, (carry, idle))

    return lax.scan(jax.checkpoint(if_needed, prevent_cse=False), start, jnp.arange(steps))


def advance(
    domain: Domain,
    state: State,
    step: ArrayLike,
    steps: int,
    *,
    start: ArrayLike = 0.0,
    ramp: Ramp | None = None,
    damping: ArrayLike = 1.0,
    breaking: bool = False,
    adjust: Callable[[Array, State], State] | None = None,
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
        breaking: Whether a front that is too steep loses energy, by `after_breaking`.
        adjust: A last change to each step's state, given the step's index from 0.
        observe: What to keep of each step.
        tableau: The Runge-Kutta method.
    """
    step = jnp.asarray(step, float)
    decay = jnp.exp(-abs(step) * damping * short_wave_damping(domain))[None]
    take_step = undamped_stepper(domain, Operators.of(domain), step, ramp, tableau)

    def one_step(state: State, index: Array) -> tuple[State, PyTree]:
        t = step * index + start
        state = decay * take_step(t, state).end
        if breaking:
            state = after_breaking(domain, state, abs(step))[0]
        state = state if adjust is None else adjust(index, state)
        return state, observe and observe(t + step, state)

    return march(one_step, state, steps)
