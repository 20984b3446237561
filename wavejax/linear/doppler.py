"""Linear waves of many frequencies on a uniform current, of which it may block the highest.

Concrete inputs stay in NumPy, which compiles nothing; traced ones go through JAX.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from wavejax.core.status import namespace
from wavejax.linear.dispersion import group_speed

_DEEP = 1e18
"""A depth that no wave can tell from an infinite one."""
_NEARLY_BLOCKED = 0.999
"""Of the blocking frequency. Beyond it the wavenumber's derivatives grow without bound."""


class FreeWaves(NamedTuple):
    k: Any
    """In rad/m. For blocked frequencies it goes on rising, so that what is built on it stays finite."""
    intrinsic: Any
    """The angular frequency seen from the moving water, `√(gk tanh kd)`."""
    unblocked: Any


def _repeated(xp: Any, times: int, step: Callable[[Any], Any], state: Any) -> Any:
    """`step` applied so many times, without derivatives."""
    if xp is jnp:
        return lax.stop_gradient(lax.fori_loop(0, times, lambda _, s: lax.stop_gradient(step(s)), state))
    for _ in range(times):
        state = step(state)
    return state


def _frequency_and_group_speed(xp: Any, k: Any, depth: Any, gravity: Any) -> tuple[Any, Any]:
    intrinsic = xp.sqrt(gravity * k * xp.tanh(k * depth))
    return intrinsic, group_speed(intrinsic, k, depth)


def blocking_frequency(depth: Any, current: Any, gravity: Any) -> Any:
    """The angular frequency, seen from a fixed point, above which no wave advances against `current`.

    It is infinite unless the current is negative, and zero if that is faster than the longest waves.
    """
    xp = namespace(depth, current, gravity)
    depth, against = xp.minimum(depth, _DEEP), xp.where(current < -1e-12, -current, 1.0)

    def halve(bracket: tuple[Any, Any]) -> tuple[Any, Any]:
        k = (bracket[0] + bracket[1]) / 2
        advances = _frequency_and_group_speed(xp, k, depth, gravity)[1] > against
        return xp.where(advances, k, bracket[0]), xp.where(advances, bracket[1], k)

    shortest = gravity / against**2 + 0 * depth
    k = _repeated(xp, 40, halve, (0 * shortest, shortest))[1]
    highest = _frequency_and_group_speed(xp, k, depth, gravity)[0] - k * against
    return xp.where(current < -1e-12, xp.maximum(highest, 0), np.inf)


def free_waves(omega: Any, depth: Any, current: Any, gravity: Any) -> FreeWaves:
    """The longer root of `(ω − k current)² = gk tanh kd`, for each positive `omega` in rad/s."""
    xp = namespace(omega, depth, current, gravity)
    omega, depth, current, gravity = (xp.asarray(value) for value in (omega, depth, current, gravity))
    limit = xp.maximum(_NEARLY_BLOCKED * blocking_frequency(depth, current, gravity), 1e-9)
    depth, held = xp.minimum(depth, _DEEP), xp.where(omega < limit, omega, limit)
    # A current that blocks every wave has no root to look for.
    current = xp.where(limit > 1e-9, current, 0)

    def newton(k: Any) -> Any:
        intrinsic, speed = _frequency_and_group_speed(xp, k, depth, gravity)
        return k - (intrinsic + k * current - held) / (speed + current)

    # The relation is concave, so Newton's method rises to the root from the long side of it.
    following = xp.maximum(current, 0)
    shallow = held / (xp.sqrt(gravity * depth) + following)
    deep = 4 * held**2 / (xp.sqrt(gravity) + xp.sqrt(gravity + 4 * held * following)) ** 2
    # The last two steps carry the first and second derivatives.
    k = newton(newton(_repeated(xp, 10, newton, xp.maximum(shallow, deep)))) * (omega / held)
    return FreeWaves(k, _frequency_and_group_speed(xp, k, depth, gravity)[0], omega < limit)
