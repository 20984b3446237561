"""The errors of a spread fit, as linear waves: one state for each window, which serves at all its times.

They come mostly from the waves that the sensors cannot see, so linear theory gives them well enough. The
theory's own error is added to that, in proportion to the sea's steepness.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from wavejax.core.programs import jit
from wavejax.core.status import namespace
from wavejax.core.types import Scalar
from wavejax.fitting.gauges import ramp
from wavejax.fitting.sea.full.join import FADE
from wavejax.fitting.sea.full.model import Resolution, linear_state, uniform_current
from wavejax.fitting.sea.full.window import Solution
from wavejax.seas.hos.domain import Domain, State, phase, propagated

_THEORY_ERROR = {1: (1.0, 1), 2: (2.0, 2), "full": (0.004, 0)}
"""The relative error of a wave at the peak is the first number times the sea's steepness to the
power of the second. It grows as the root of the wavenumber. These match the errors in simulated seas."""


class WindowErrors(NamedTuple):
    states: Complex[Array, "windows 2 *modes"]
    """At the windows' centres."""
    theory: Scalar
    """The relative error of a wave of unit wavenumber."""
    centres: Float[Array, " windows"]
    waters: Float[Array, "windows 3"]
    """The depth, and the current along the domain and across it."""
    fade: Scalar

    @classmethod
    def none(cls, solutions: list[Solution], centres: Any, shape: tuple[int, ...]) -> "WindowErrors":
        settings = [solution.window.setting for solution in solutions]
        waters = [(each.water.depth, each.water.current, each.cross_current) for each in settings]
        zeros: Any = np.zeros((len(solutions), 2, *shape), np.complex64), np.zeros(())
        waters = namespace(waters).asarray(waters)
        return cls(zeros[0], zeros[1], centres, waters, FADE * settings[0].scales.period)

    def added(self, domain: Domain, state: State, t: Scalar) -> State:
        """`state` with the errors of the two windows nearest to its time `t`."""

        def of_window(index: Array) -> State:
            (depth, current, across), time = self.waters[index], t - self.centres[index]
            moved = propagated(
                replace(domain, depth=depth, current=current).propagator(time), self.states[index]
            )
            return moved * phase(-domain.wavevector[1] * across * time / (2 * jnp.pi))[None]

        pair = jnp.clip(jnp.sum(self.centres < t) + np.array([-1, 0]), 0, len(self.centres) - 1)
        before, after = jax.vmap(of_window)(pair)
        part = ramp(t - self.centres[pair].mean(), -self.fade / 2, self.fade / 2)
        scaled = 1 + self.theory * jnp.sqrt(jnp.where(domain.waves, domain.k, 1)) * domain.waves
        return state * scaled[None] + before + part * (after - before)


def theory_error(order: Any, height: Any, length: Any, depth: Any) -> Any:
    """The standard deviation of `WindowErrors.theory` in a sea of this significant height and peak length."""
    peak, (size, power) = 2 * np.pi / length, _THEORY_ERROR[order]
    return size * (peak * height / 4 / namespace(peak, depth).tanh(peak * depth) ** 2) ** power / peak**0.5


@partial(jit, static_argnames="resolution")
@jax.numpy_rank_promotion("allow")
def centre_errors(
    solution: Solution, errors: Float[Array, "draws unknowns"], resolution: Resolution
) -> tuple[Complex[Array, "draws 2 *modes"], Float[Array, " draws"]]:
    """The states at a window's centre, and its currents, that these errors of the unknowns stand for."""
    setting = solution.window.setting

    def one(error: Array) -> tuple[State, Scalar]:
        trains = solution.trains(resolution, error)
        state = linear_state(setting.domain(resolution), trains)
        return state.astype(np.complex64), uniform_current(
            setting, trains, resolution
        ) - setting.water.current

    return jax.vmap(one)(errors)
