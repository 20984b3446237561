"""A whole run: states at even times, with the steps between them chosen as it goes, and a log of each.

A frame is the time from one stored state to the next. It is crossed in as many Runge-Kutta steps as the
last frame's error asks for, and ends with the damping.

The steps are Cash and Karp's, with the linear part and any current integrated exactly. States are stored in
single precision beyond 256 MB, and a gradient keeps one more state for each stored one. A run that blows up,
or whose steps change its energy by 1%, has the status `unstable`.
"""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.programs import jit
from wavejax.core.progress import progress_bar
from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import Scalar
from wavejax.numerics.runge_kutta import CASH_KARP, stage_propagators
from wavejax.seas.hos.damping import (
    BREAKING_SLOPE,
    Extremes,
    after_breaking,
    ripple_damping,
    short_wave_damping,
)
from wavejax.seas.hos.domain import Domain, Shape, State, Values
from wavejax.seas.hos.history import STENCIL, History
from wavejax.seas.hos.operators import Operators, energy, nonlinear_rates
from wavejax.seas.hos.stepper import march, smooth_ramp, undamped_stepper

SPARE = STENCIL // 2
"""Frames beyond each end of a run, so that every time in it is in the middle of its stencil."""
_MOST_STEPS = 12
"""In one frame. A run that needs more is blowing up."""
_COURANT = 2.0
"""The most radians by which the flow may carry the shortest wave in a step, for stability."""
_CHUNK, _CHUNK_MODES = 32, 2**16
"""The most frames in one compiled call, so that another duration compiles nothing and a bar can show
progress; and the most frames times modes, so that the bar of a large sea moves every second or so."""
_DOUBLE_BYTES, _MOST_BYTES = 2**28, 2**32
"""Beyond the first size the states are stored in single precision, and beyond the second refused."""
_SINGLE_MODES = 6000
"""From this size a spread sea is worth single precision, which saves a third of its time."""
_WORKING_BYTES = 6000
"""For each mode. XLA reports 4,200 for a step or a velocity of a spread sea at order 5."""


class Setup(eqx.Module):
    """What stays the same through a run."""

    domain: Domain
    origin: Scalar | float
    """The time of frame 0, at which the ramp ends. The ramp runs backwards in time."""
    step: Scalar
    """The length of a frame."""
    tolerance: Scalar
    """The estimated error allowed in a step, relative to the state."""
    damps_top: bool = eqx.field(static=True, default=False)
    """Whether the top of the spectrum is damped, whatever the height of the waves."""
    damps: bool = eqx.field(static=True, default=True)
    ramp: int = eqx.field(static=True, default=0)
    """Frames."""
    reach: Scalar | None = None
    """Breaking is logged this far on each side of `x = 0`, with `y` about 0 too; by default from 0 up."""
    relaxation: Callable[[Scalar, State, Scalar, Scalar], State] | None = None
    """A pytree that maps the time, the state, the frame's length and the ramp to a new state."""


class Log(NamedTuple):
    """One entry for each frame. Energies are over density and area."""

    energy: Float[Array, " frames"]
    """At the frame's start."""
    stepped: Float[Array, " frames"]
    """After its steps, or zero if nothing else has changed the state before the next frame."""
    damped: Float[Array, " frames"]
    """What damping took."""
    slope: Float[Array, " frames"]
    """The steepest within reach."""
    x: Float[Array, " frames"]
    """Where that is."""
    y: Float[Array, " frames"]
    error: Float[Array, " frames"]
    """The largest estimate for a step."""


class _Carry(NamedTuple):
    state: State
    at_origin: State
    steps: Any


def _linear_energy(domain: Domain, state: State) -> Scalar:
    return energy(domain, state, domain.linear_rates(state))


def _damped(setup: Setup, state: State, time: Scalar) -> tuple[State, Extremes, Array]:
    """The state after `time` of damping, its extremes before, and whether any damping acted."""
    domain = setup.domain
    broken, extremes = after_breaking(domain, state, time)
    if not setup.damps:
        return state, extremes, jnp.array(False)
    rate = ripple_damping(domain, extremes.height) + setup.damps_top * short_wave_damping(domain)
    changed = (extremes.slope > BREAKING_SLOPE) | (rate[domain.shortest] > 0)
    return broken * jnp.exp(-rate * time)[None], extremes, changed


def _steepest(setup: Setup, slopes: Values) -> tuple[Scalar, Scalar, Scalar]:
    """The steepest slope within reach, and its `x` and `y`."""
    domain, slopes = setup.domain, jnp.atleast_2d(slopes)
    spaced = np.arange if setup.reach is None else lambda count: count * np.fft.fftfreq(count)
    y, x = (spaced(count) / count for count in slopes.shape)
    x, y = x * domain.length, y * (jnp.zeros(()) if domain.width is None else domain.width)
    if setup.reach is not None:
        slopes = jnp.where(abs(x[None]) <= setup.reach, slopes, 0)
    row, column = jnp.divmod(slopes.argmax(), len(x))
    return slopes.max(), x[column], y[row]


def _frame(
    setup: Setup, operators: Operators, usual: tuple[Array, Array], carry: _Carry, row: Array
) -> tuple[_Carry, tuple[State, Log]]:
    """From frame `index` one frame in the `direction` 1, −1 or 0. `usual` serves for one step forwards."""
    domain, (index, direction), steps = setup.domain, row, carry.steps
    start, t = jnp.where(index == 0, carry.at_origin, carry.state), setup.origin + index * setup.step
    ramping, span = (index > 0) & (direction < 0), direction * setup.step

    def ramp(t: Scalar) -> Scalar:
        return jnp.where(ramping, smooth_ramp(1 - (t - setup.origin) / (max(setup.ramp, 1) * setup.step)), 1)

    step, is_unusual = span / steps, unvmap_any((steps != 1) | (direction != 1))
    propagators = lax.cond(
        is_unusual, lambda: stage_propagators(CASH_KARP, domain.propagator, step), lambda: usual
    )
    take_step = undamped_stepper(
        domain, operators, step, ramp if setup.ramp else None, CASH_KARP, propagators
    )

    def one_step(before: tuple[State, State, Scalar], i: Array) -> tuple[tuple[State, State, Scalar], None]:
        end, rate, error = take_step(t + i * step, before[0])
        rate, error = lax.stop_gradient((rate, _linear_energy(domain, error)))
        return (end, jnp.where(i == 0, rate, before[1]), jnp.maximum(error, before[2])), None

    begun = start, jnp.zeros_like(start), jnp.zeros(())
    (stepped, rate, error), _ = march(one_step, begun, _MOST_STEPS, steps)
    damped, extremes, changed = _damped(setup, stepped, abs(span))
    state = damped if setup.relaxation is None else setup.relaxation(t + span, damped, abs(span), ramp(t))

    def record(domain: Domain, operators: Operators, start: State, stepped: State, damped: State) -> Log:
        def accounts() -> tuple[Scalar, Scalar]:
            rates, change = (
                domain.linear_rates(stepped) + nonlinear_rates(operators, stepped),
                damped - stepped,
            )
            gain = domain.mean_product(rates[0], change[1]) - domain.mean_product(rates[1], change[0])
            return energy(domain, stepped, rates), -gain - _linear_energy(domain, change)

        after, taken = lax.cond(unvmap_any(changed), accounts, lambda: (jnp.zeros(()), jnp.zeros(())))
        relative = jnp.sqrt(error / jnp.maximum(_linear_energy(domain, start), 1e-300))
        before = energy(domain, start, domain.linear_rates(start) + rate)
        return Log(before, after, taken, *_steepest(setup, extremes.slopes), relative)

    log = lax.stop_gradient(record(*lax.stop_gradient((domain, operators, start, stepped, damped))))
    wanted = jnp.maximum(
        steps * (log.error / setup.tolerance) ** 0.2, extremes.turning * setup.step / _COURANT
    )
    wanted = jnp.clip(jnp.ceil(jnp.nan_to_num(lax.stop_gradient(wanted))), 1, _MOST_STEPS).astype(steps.dtype)
    steps = jnp.where(direction == 0, steps, wanted)
    return _Carry(state, jnp.where(ramping, state, carry.at_origin), steps), (start, log)


@partial(jit, static_argnums=3)
def _frames(setup: Setup, carry: _Carry, rows: np.ndarray, dtype: type) -> tuple[_Carry, tuple[Array, Log]]:
    operators = Operators.of(setup.domain)
    usual = stage_propagators(CASH_KARP, setup.domain.propagator, setup.step)

    @partial(jax.checkpoint, prevent_cse=False)
    def frame(carry: _Carry, row: Array) -> tuple[_Carry, tuple[State, Log]]:
        carry, (state, log) = _frame(setup, operators, usual, carry, row)
        return carry, (state.astype(dtype), log)

    return lax.scan(frame, carry, rows)


def _begin(setup: Setup, state: State) -> tuple[_Carry, np.ndarray]:
    """The start of a run, and the rows of its ramp. The first frame errs on the side of many steps."""
    rows = np.stack([np.arange(setup.ramp, 0, -1), np.full(setup.ramp, -1)], axis=1)
    return _Carry(state, state, np.int32(1 if setup.ramp else _MOST_STEPS // 2)), rows


def _leg(direction: int, frames: int) -> np.ndarray:
    """The rows that lead so many frames from frame 0, and one that stays there."""
    index = np.arange(frames + 1)
    return direction * np.stack([index, index < frames], axis=1)


def state_at(setup: Setup, state: State, frame: int) -> State:
    """What `run` will have so many frames after the ramp."""
    carry, ramp = _begin(setup, state)
    return _frames(setup, carry, np.concatenate([ramp, _leg(1, frame)[:-1]]), np.complex128)[0].state


def is_single(precision: Any, shape: Shape) -> bool:
    """Whether the user's `precision` means single precision, for a state of this `shape`."""
    if precision is None:
        return len(shape) == 2 and math.prod(shape) >= _SINGLE_MODES
    if not isinstance(precision, str) or precision not in ("single", "double"):
        raise WaveError(f'precision must be "single" or "double", not {precision!r}')
    return precision == "single"


def _most_bytes() -> float:
    """`_MOST_BYTES`, or a third of this computer's or container's memory if that is less."""
    sizes = [3 * _MOST_BYTES]
    with suppress(AttributeError, ValueError, OSError):  # Windows does not tell
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(size for size in sizes if size > 0) / 3


def storage_type(modes: int, frames: float, advice: str | Callable[[float], str]) -> type:
    """The type in which so many states of so many modes in all are stored.

    If they cannot be, the error gives this `advice`, which may be a function of the share that would fit.
    """
    most, size = _most_bytes(), 2 * modes * frames * np.dtype(np.complex64).itemsize
    if (working := modes * _WORKING_BYTES) > most:
        raise WaveError(
            f"a step on {2 * modes:,} points would need {working / 1e9:,.3g} GB, and {most / 1e9:.1f} is "
            f"the most; {2 * int(most / _WORKING_BYTES):,} points would fit, so make it smaller or coarser"
        )
    if size > most:
        advice = advice if isinstance(advice, str) else advice(most / size)
        raise WaveError(
            f"the run would store {size / 1e9:,.3g} GB, and {most / 1e9:.1f} is the most; {advice}"
        )
    return np.complex64 if 2 * size > _DOUBLE_BYTES else np.complex128


def _aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """An empty array that JAX can take over on a CPU without a copy."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def run(
    setup: Setup, state: State, before: int, after: int, dtype: type, progress: bool | None
) -> tuple[History, Log]:
    """Ramp `state` up to frame 0, and from there run so many frames backwards and forwards, and `SPARE` more.

    The log is in the order of time. A frame before 0 leads away from frame 0, as the later ones do.
    """
    before, after = before + SPARE, after + SPARE
    carry, ramp = _begin(setup, state)
    rows = np.concatenate([ramp, _leg(1, after), _leg(-1, before)])
    kept = setup.ramp + np.r_[after + 1 + before : after + 1 : -1, : after + 1]
    if not is_concrete(setup, state):
        _, found = _frames(setup, carry, rows, dtype)
        states, log = jax.tree.map(lambda each: each[kept], found)
    else:
        chunk = min(_CHUNK, max(_CHUNK_MODES // math.prod(setup.domain.shape), 1))
        rows = np.pad(rows, ((0, -len(rows) % chunk), (0, 0)), mode="edge")
        place = np.full(len(rows), -1)
        place[kept] = np.arange(len(kept))
        stored: list[Any] = [
            _aligned((len(kept), *state.shape), dtype),
            *np.full((len(Log._fields), len(kept)), np.nan),
        ]
        with progress_bar("Stepping the sea", len(rows), progress) as advance:
            for first in range(0, len(rows), chunk):
                carry, found = _frames(setup, carry, rows[first : first + chunk], dtype)
                where = place[first : first + chunk]
                for whole, part in zip(stored, jax.tree.leaves(found), strict=True):
                    whole[where[where >= 0]] = np.asarray(part)[where >= 0]
                advance(chunk)
        states, log = jax.device_put(stored[0], may_alias=True), Log(*stored[1:])
    return History(setup.domain, states, -before * setup.step + setup.origin, setup.step), log
