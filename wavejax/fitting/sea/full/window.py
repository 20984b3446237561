"""The fit of one window, its derivative with respect to the window's data, and draws of its error.

L-BFGS, preconditioned by the linear problem, descends first at third order on half the modes, and then at
fifth order on all. There the gradient comes from a fourth-order model with half the steps, linearised about
the accurate run, at a quarter of the exact gradient's cost. Near breaking that gradient can fail, and the
descent is repeated with the exact one. A spread sea has third and fourth order, and only the cheap gradient.
"""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from wavejax.core.programs import jit
from wavejax.core.status import WaveError, is_concrete
from wavejax.core.threads import side_by_side
from wavejax.fitting.inverse import (
    MEMORY,
    Descent,
    Memory,
    Preconditioner,
    Residuals,
    Unknowns,
    descend,
    posterior_draws,
    reduced_jacobian,
    response,
)
from wavejax.fitting.sea.full.model import (
    Legs,
    Resolution,
    Run,
    States,
    dispersed,
    in_order,
    linearised,
    run,
    simulate,
)
from wavejax.fitting.sea.full.plan import LOW, Design
from wavejax.fitting.sea.full.prior import Prior, amplitudes, linear_jacobian, linear_start
from wavejax.fitting.sea.full.problem import Binned, Window
from wavejax.fitting.sea.full.trust import NEAR_BREAKING, Verdict, judge, steepest_slopes
from wavejax.fitting.sea.record import without_derivatives
from wavejax.fitting.uncertain import DRAWS, on_host
from wavejax.numerics.lanes import in_blocks
from wavejax.seas.hos.damping import BREAKING_SLOPE

_COARSE, _CHEAP, _EXACT = (0.015, 40, 3), (0.0015, 30, 4), (0.01, 30, 3)
"""The tolerance, the most evaluations and the most restarts: of a coarse stage, and of the last with cheap
and with exact gradients. The cost ends near 30, and one is an error of 0.2% of the rms. A cheap gradient is
no use in a breaking wave, so that descent looks longer for a gentle start."""
_SPREAD = (0.01, 20, 3)
"""The same for each stage of a spread sea, whose error is far more that of the waves that no sensor sees."""
_DRAWN: dict[tuple[bytes, int], Array] = {}
_MOST_DRAWN = 2**26
"""In bytes."""


class Solution(NamedTuple):
    """All that is kept of a window, from which its run and its errors can be made again."""

    window: Window
    deviations: Float[Array, "2 trains *modes"]
    unknowns: Unknowns

    def model(self, resolution: Resolution, legs: Legs, unknowns: Unknowns) -> tuple[Residuals, Run]:
        """The residuals and the run of these unknowns, linearised about their `legs`."""
        states = linearised(self.window.setting, self.trains(resolution, unknowns), resolution, legs)
        return self.outcome(resolution, states, unknowns)

    def outcome(self, resolution: Resolution, states: States, unknowns: Unknowns) -> tuple[Residuals, Run]:
        found = run(
            self.window.setting,
            self.trains(resolution, unknowns),
            resolution,
            states,
            self.window.samples.track,
        )
        return self.window.residuals(found.readings, unknowns), found

    def trains(self, resolution: Resolution, unknowns: Unknowns) -> Array:
        return amplitudes(self.deviations, unknowns, self.window.setting, resolution)

    def legs(self, resolution: Resolution, unknowns: Unknowns) -> Legs:
        return simulate(self.window.setting, self.trains(resolution, lax.stop_gradient(unknowns)), resolution)


def each_window(function: Callable[..., Any], arguments: list[tuple]) -> Iterator[Any]:
    """`function` of each window's arguments: on all cores, or as one loop if `jit` or `vmap` hides them."""
    if len(arguments) > 1 and not is_concrete(without_derivatives(arguments)):
        found = lax.map(lambda row: function(*row), jax.tree.map(lambda *parts: jnp.stack(parts), *arguments))
        yield from (jax.tree.map(lambda part, i=i: part[i], found) for i in range(len(arguments)))
    elif arguments:
        # The first window runs alone, and compiles the programs for the others.
        yield (first := function(*arguments[0]))
        threads = None if is_concrete(first, arguments) else 1
        yield from side_by_side(lambda row: function(*row), arguments[1:], threads)


def _program(*static: str) -> Any:
    """Compile a function of a window. Under `vmap` a CPU takes one lane at a time, and so keeps its loops."""

    def decorate(function: Any) -> Any:
        def lanes(*arguments: Any, **fixed: Any) -> Any:
            with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
                return in_blocks(lambda row: function(*row, **fixed), cpu=1)(arguments)

        return jit(wraps(function)(lanes), static_argnames=static, many_kernels=True)

    return decorate


_start = _program("resolution", "trains", "is_steep")(linear_start)


def _descent(
    window: Window, prior: Prior, start: Unknowns, memory: Memory, *, resolution: Resolution
) -> Descent:
    problem = Solution(window, prior.deviations, start)

    def model(unknowns: Unknowns) -> tuple[Residuals, tuple[Legs | None, Bool[Array, ""]]]:
        trains = problem.trains(resolution, unknowns)
        if resolution.tangent_order:
            legs = problem.legs(resolution, unknowns)
            states = linearised(window.setting, trains, resolution, legs)
        else:
            states = in_order(legs := simulate(window.setting, trains, resolution))
        # A start in which a wave breaks near the centre would hold the fit in a false minimum.
        third = 2 * resolution.steps // 3
        middle = lax.stop_gradient(states)[third:-third]
        slope = steepest_slopes(middle, window.setting, resolution, 1).max() if resolution.stepped else 0.0
        suitable = jnp.less(slope, NEAR_BREAKING if resolution.tangent_order else BREAKING_SLOPE)
        return problem.outcome(resolution, states, unknowns)[0], (
            legs if resolution.is_last else None,
            suitable,
        )

    # Only the last stage's run is kept.
    steps, ramp_steps = resolution.steps, resolution.ramp_steps
    legs = (1 + 2 * steps // ramp_steps, ramp_steps) if resolution.stepped else (1, 2 * steps + 1)
    dtype = complex if resolution.stepped else np.complex64
    empty = jnp.zeros((*legs, 2, *resolution.shape), dtype) if resolution.is_last else None
    limits = _CHEAP if resolution.tangent_order else _EXACT if resolution.is_last else _COARSE
    limits = _SPREAD if resolution.across else limits
    return descend(model, prior.fallback_starts(start), empty, prior.preconditioner, memory, *limits)


_descend = _program("resolution")(_descent)


@_program("resolution")
def _retried(
    window: Window, prior: Prior, coarse: Descent, found: Descent, stuck: Array, *, resolution: Resolution
) -> Descent:
    """The better of `found` and, if that is `stuck`, a descent from the `coarse` one with exact gradients."""

    def retry() -> Descent:
        exact = _descent(window, prior, coarse.unknowns, coarse.memory, resolution=resolution)
        return jax.tree.map(partial(jnp.where, exact.cost < found.cost), exact, found)

    return lax.cond(stuck, retry, lambda: found)


@_program("resolution")
def _outcome(
    solution: Solution, found: Descent, own: Array, *, resolution: Resolution
) -> tuple[Run, Verdict, Solution]:
    """The run, the verdict on it, and the solution as its standard errors take it."""
    outcome = solution.outcome(resolution, in_order(found.output), found.unknowns)[1]
    stable = found.cost < jnp.inf
    outcome = jax.tree.map(lambda part: jnp.where(stable, part, 0), outcome)
    verdict = judge(solution.window, resolution, outcome, own, stable, found.converged)
    return outcome, verdict, solution._replace(window=solution.window.with_misfit(verdict.misfit))


def fit_window(
    window: Window, coarse: tuple[Binned, ...], own: Array, design: Design, trains: int
) -> tuple[Run, Verdict, Solution]:
    """The fit of a window, whose samples the earlier stages of the `design` have as `coarse`.

    `own` is the first and last of the steps that the window answers for. The run has derivatives.
    """
    (fixed, coarse), final = without_derivatives((window, coarse)), design.stages[-1]
    prior, unknowns = _start(fixed, resolution=final, trains=trains, is_steep=design is not LOW)
    memory = Memory(*np.zeros((2, MEMORY, len(unknowns))))
    stages = []
    for resolution, samples in zip(design.stages, (*coarse, fixed.samples), strict=True):
        stages.append(
            _descend(fixed._replace(samples=samples), prior, unknowns, memory, resolution=resolution)
        )
        unknowns, memory = stages[-1].unknowns, stages[-1].memory

    # Near breaking the cheap gradient may lead nowhere. The exact one costs four times as much, which
    # is too much for a spread sea.
    found, exact = stages[-1], final if final.across else final._replace(tangent_order=None)
    stuck = ~on_host(found.converged) & (final != exact)
    if final != exact and (not is_concrete(stuck) or stuck):
        found = _retried(fixed, prior, stages[0], found, stuck, resolution=exact)
    solution = Solution(fixed, prior.deviations, found.unknowns)
    outcome, verdict, judged = _outcome(solution, found, own, resolution=final)
    # The cheap model serves a descent, but is up to a sixth off in the derivatives of a sharp crest.
    fitted = outcome, solution, prior.preconditioner, found.output
    return _with_derivatives(exact, window, fitted), verdict, judged


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_derivatives(resolution: Resolution, window: Window, fitted: tuple) -> Run:
    return fitted[0]


@_with_derivatives.defjvp
def _implicit_derivative(resolution: Resolution, primals: tuple, tangents: tuple) -> tuple[Run, Run]:
    window, (outcome, solution, preconditioner, legs) = primals
    solution = solution._replace(window=_no_second_derivative(window))
    return outcome, _change_of_run(solution, preconditioner, legs, tangents[0], resolution)


@jax.custom_jvp
def _no_second_derivative(window: Window) -> Window:
    return window


@_no_second_derivative.defjvp
def _refuse_second_derivative(*_: Any) -> Any:
    raise WaveError('the fit with order="full" has first derivatives only; order=2 has them all')


@partial(jit, static_argnames="resolution")
@jax.numpy_rank_promotion("allow")
def _change_of_run(
    solution: Solution, preconditioner: Preconditioner, legs: Legs, change: Window, resolution: Resolution
) -> Run:
    """To first order, when the window's data `change` and the fit follows. The prior is held as it is."""
    window, unknowns = solution.window, solution.unknowns

    def model(window: Window, unknowns: Unknowns) -> tuple[Residuals, Run]:
        return solution._replace(window=window).model(resolution, legs, unknowns)

    def read(window: Window, states: States, unknowns: Unknowns) -> Residuals:
        return solution._replace(window=window).outcome(resolution, states, unknowns)[0]

    def stepped(unknowns: Unknowns) -> States:
        return linearised(window.setting, solution.trains(resolution, unknowns), resolution, legs)

    states, pull = jax.vjp(stepped, unknowns)
    misfit, pull_readings = jax.vjp(partial(read, window), states, unknowns)

    def gradient(changed: Window) -> tuple[States, Unknowns]:
        """That of the misfit as it is, through sensors and linear waves that have `changed`."""

        def reread(states: States, unknowns: Unknowns) -> Residuals:
            return read(changed, dispersed(window.setting, changed.setting, resolution, states), unknowns)

        return jax.vjp(reread, states, unknowns)[1](misfit)

    # The gradient of the cost is `Jᵀr`, and both factors change. The change of `J` moves the waves that the
    # sensors hardly see.
    of_residuals = pull_readings(jax.jvp(lambda window: model(window, unknowns)[0], (window,), (change,))[1])
    of_states, direct = jax.tree.map(jnp.add, of_residuals, jax.jvp(gradient, (window,), (change,))[1])
    push = pull(of_states)[0] + direct
    moved = response(lambda unknowns: model(window, unknowns)[0], unknowns, push, preconditioner)
    return jax.jvp(model, (window, unknowns), (change, moved))[1][1]


@_program("resolution")
def _draws(solution: Solution, seed: Array, *, resolution: Resolution) -> Float[Array, "draws unknowns"]:
    rows = linear_jacobian(solution.window.for_linear_theory, solution.deviations, resolution)
    if resolution.stepped:
        legs = solution.legs(resolution, solution.unknowns)
        rows = reduced_jacobian(lambda z: solution.model(resolution, legs, z)[0], solution.unknowns, rows)
    return posterior_draws(rows, jax.random.key(seed), DRAWS).astype(np.float32)


def draw_unknowns(solution: Solution, seed: Array, resolution: Resolution) -> Float[Array, "draws unknowns"]:
    """Draws of the error of the unknowns. The latest are remembered, since a picture asks several times."""
    if not is_concrete(solution, seed):
        return _draws(solution, seed, resolution=resolution)
    key = np.asarray(solution.unknowns).tobytes(), int(seed)
    known = _DRAWN.get(key)
    draws = _draws(solution, seed, resolution=resolution) if known is None else known
    if is_concrete(draws):
        if len(_DRAWN) * draws.nbytes >= _MOST_DRAWN:
            _DRAWN.clear()
        _DRAWN[key] = draws
    return draws


@_program("resolution")
def run_errors(solution: Solution, errors: Float[Array, "batch unknowns"], *, resolution: Resolution) -> Run:
    """What these errors of the unknowns change the run by, on a second axis."""
    legs = solution.legs(resolution, solution.unknowns)

    def change(error: Unknowns) -> Run:
        return jax.jvp(
            lambda z: solution.model(resolution, legs, z)[1], (solution.unknowns,), (error.astype(float),)
        )[1]

    return jax.vmap(change, out_axes=1)(errors)
