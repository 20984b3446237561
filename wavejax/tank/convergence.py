"""Whether a run is resolved, judged by running it again.

A coarser run fits in the same arrays, so it compiles nothing, and it differs from the run by more than a
finer one would. Only if it differs by much is the run repeated at twice the resolution.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import jax
import numpy as np

from wavejax.core.wording import option
from wavejax.tank.bed import Shape
from wavejax.tank.model import Strip, prepare, simulate
from wavejax.tank.paddle import LOCAL_FLOW, REACH, Stroke
from wavejax.tank.plan import Plan

_MOST_CHANGE = 0.03
"""The rms change of the surface, over its rms where that is largest, beyond which a run is not resolved."""
_COARSER, _FINER = Fraction(2, 3), Fraction(2)
_PLACES = 64
"""At which the surfaces are compared."""


def unresolved(
    shape: Shape, plan: Plan, strip: Strip, states: jax.Array, stroke_for: Callable[[Plan], Stroke]
) -> str | None:
    """A warning, if the `states` of this concrete run depend on the resolution."""
    x, stretch, domain = jax.device_get((strip.x, strip.heights, strip.domain))
    plan = replace(
        plan, cut_off=min(plan.cut_off, 2 * np.pi * (plan.modes - 1) * domain.depth / domain.length)
    )
    inside = np.flatnonzero(
        np.isfinite(x[: len(x) // 2]) & (x[: len(x) // 2] > LOCAL_FLOW * shape.depth_at(0.0))
    )
    places = inside[np.linspace(0, len(inside) - 1, _PLACES).astype(int)]
    count = int((plan.end - plan.start) / plan.step) - REACH

    def surface(states: jax.Array, every: int, times: int) -> np.ndarray:
        modes = np.asarray(states)[REACH::every, 0][:times]
        phases = np.outer(np.arange(modes.shape[1]), places * (2 * np.pi / len(x)))
        return modes @ (np.cos(phases) * stretch[0, 0, places])

    def change(factor: Fraction) -> float:
        """Where it is greatest; infinite if the other run blew up."""
        other, times = plan.refined(float(factor)), count // factor.denominator + 1
        run = simulate(prepare(shape, other), stroke_for(other), other.needed_steps)
        ours = surface(states, factor.denominator, times)
        gaps = np.linalg.norm(surface(run.states, factor.numerator, times) - ours, axis=0)
        return (
            gaps.max() / (np.linalg.norm(ours, axis=0).max() + 1e-300) if np.isfinite(gaps).all() else np.inf
        )

    found, when = change(_COARSER), "two thirds of"
    if found > _MOST_CHANGE and plan.refined(float(_FINER)).can_be_stored:
        found, when = change(_FINER), "twice"
    if found <= _MOST_CHANGE:
        return None
    if np.isinf(found):
        return f"the run blows up at {when} the resolution, so its waves may break and it cannot be trusted"
    return (
        f"the waves are not resolved: at {when} the resolution the surface changes by up to {found:.1%} "
        f"(rms); give a higher {option('resolution')}, or make lower waves"
    )
