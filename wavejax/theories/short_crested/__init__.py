"""Short-crested and standing waves by Okamura's Galerkin method; see docs/short-crested.md."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from wavejax.core.inputs import checked_order
from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, first_failure, invalidate, is_concrete, require_float64
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.linear.request import CurrentType, pack
from wavejax.linear.screening import raise_on_failure
from wavejax.numerics.lanes import in_blocks, over_batch
from wavejax.numerics.newton import implicit
from wavejax.theories.short_crested.branch import follow_branch
from wavejax.theories.short_crested.case import Case, Packed, Report, explain
from wavejax.theories.short_crested.checks import as_wave
from wavejax.theories.short_crested.continuation import continue_in_height
from wavejax.theories.short_crested.equations import ScaledCase, System

ORDERS = (16, 24, 32, 48)
"""The orders tried when none is given; traced inputs get the first."""
LOWEST_ORDER, HIGHEST_ORDER = 4, 64
TOLERANCE = 5e-3
_AIM = 1e-6
"""The error at which no higher order is tried."""
_ROUND_OFF = 36
"""The `order × kH` beyond which the highest modes cannot be told apart."""
_HOPELESS = (Status.INVALID_INPUT, Status.BLOCKED, Status.ABOVE_HIGHEST)


@partial(jit, static_argnums=1)
def _run(packed: Packed, order: int) -> tuple[ShortCrestedWave, Report]:
    system = System(order)

    def one(row: Packed) -> tuple[ShortCrestedWave, Report]:
        case = Case.unpack(row)
        problem, screened = case.pose()
        x, arrived = in_blocks(partial(continue_in_height, system), *system.lanes)(problem)
        wave = as_wave(system, implicit(system.residual, system.solve, x, problem), problem, case.tolerance)
        steepness = system.split(x)[1].steepness
        noisy = (order > ORDERS[2]) & (order * 2 * steepness > _ROUND_OFF)
        status = first_failure(
            (screened != 0, screened),
            (noisy & ~(arrived & wave.ok), Status.ORDER_TOO_HIGH),
            (~arrived, Status.NOT_CONVERGED),
            (~wave.ok, wave.status),
        )
        error = jnp.where(arrived, jnp.maximum(wave.error_estimate, wave.spectral_tail), jnp.inf)
        report = Report(2 * steepness / wave.wavenumber, steepness, wave.crest_acceleration, error)
        wave = eqx.tree_at(lambda w: w.status, wave, status)
        return invalidate(wave, status == 0, row), jax.lax.stop_gradient(report)

    return over_batch(one, packed)


def _rank(wave: ShortCrestedWave, report: Report) -> tuple[int, float]:
    """Lower is better."""
    return int(np.count_nonzero(wave.status)), float(np.max(report.error, initial=0))


def _solve_automatically(packed: Packed) -> tuple[ShortCrestedWave, Report]:
    """The best of `ORDERS`, going up for as long as that can help."""
    best, gain = _run(packed, ORDERS[0]), True
    for order in ORDERS[1:] if is_concrete(best) else ():
        failures, error = _rank(*best)
        # The last order takes minutes to fail, so it is tried only while the error is falling fast.
        promising = gain or (failures and order < ORDERS[-1])
        hopeless = np.isin(best[0].status, _HOPELESS).any()
        noisy = order * 2 * np.max(best[1].steepness, initial=0) > _ROUND_OFF
        if (not failures and error <= _AIM) or not promising or hopeless or noisy:
            break
        tried = _run(packed, order)
        gain = _rank(*tried)[1] < error / 3
        best = min(tried, best, key=lambda result: _rank(*result))
    return best


def _raise_on_failure(wave: ShortCrestedWave, report: Report, packed: Packed, chosen: bool) -> None:
    if is_concrete(wave.status, packed) and (codes := np.asarray(wave.status)).any():
        index = tuple(np.argwhere(codes)[0]) if codes.ndim else ()
        cause, report = Status(codes[index]), jax.tree.map(lambda a: a[index], report)
        order = f"order {wave.order[index]}" + (" (the best of those tried)" if chosen else "")
        message = explain(cause, Case.unpack(np.asarray(packed)[index]), order, report)
        raise_on_failure(wave.status, packed, {cause: message})


def short_crested(
    *,
    height: ArrayLike | None = None,
    depth: ArrayLike,
    angle: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    crest_acceleration: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
    order: int | None = None,
    tolerance: ArrayLike = TOLERANCE,
) -> ShortCrestedWave:
    """The wave in front of a wall that a train meets at `angle` from its normal.

    It works under `jit` and `vmap`, and has derivatives of every order. The derivative with respect to the
    angle is one-sided at 0, and zero at π/2. An angle within 1e-5 of π/2 counts as that.

    A wave fails with one of these statuses:

    - `order_too_low`: the error or the spectral tail is above `tolerance`, as in shallow water, near the
      highest wave, at a resonance, or at grazing incidence.
    - `not_converged`: the wave could not be followed up to the size asked for. The message says how far it
      got.
    - `spurious`: the surface falls faster than gravity, dips below the bed, or rises above the crest by 5% of
      the height.
    - `order_too_high`: the wave failed above order 32 with `order · kH` over 36, where round-off takes over.
    - `above_highest`: the height is over twice the highest progressive wave's or, at π/2, over that wave's
      own.

    Args:
        height: From crest to trough on the wall, in m.
        crest_acceleration: Okamura's `A_c`, in place of `height`.
        angle: In radians: 0 gives a standing wave and π/2 a progressive one.
        depth: In m; it may be infinite.
        period, length: Exactly one, in s or m. The length is the incident wave's.
        current, current_type: In m/s along the wall, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: The highest harmonic. With none, concrete inputs get the first of 16, 24, 32 and 48 whose error
            is below 1e-6, or else the best; traced inputs get 16.
        tolerance: A wave whose `error_estimate` or `spectral_tail` is above this fails.

    >>> short_crested(height=4.0, depth=10.0, period=8.0, angle=0.5, order=16).velocity(0.0, 1.0, -5.0).shape
    (3,)
    """
    require_float64("short_crested")
    if (height is None) == (crest_acceleration is None):
        raise WaveError("give exactly one of height and crest_acceleration")
    (size,) = (given for given in (height, crest_acceleration) if given is not None)
    own = {"angle": angle, "tolerance": tolerance, "by_acceleration": height is None}
    packed = pack(size, depth, period, length, current, current_type, gravity, **own)
    if order is None:
        wave, report = _solve_automatically(packed)
    else:
        wave, report = _run(packed, checked_order(order, LOWEST_ORDER, HIGHEST_ORDER))
    _raise_on_failure(wave, report, packed, chosen=order is None)
    return wave


@jit
def _pose(row: Packed) -> tuple[ScaledCase, Array]:
    return Case.unpack(row).pose()


def short_crested_branch(
    *,
    depth: float,
    angle: float,
    period: float | None = None,
    length: float | None = None,
    current: float = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: float = 9.81,
    order: int = ORDERS[0],
    tolerance: float = TOLERANCE,
) -> ShortCrestedWave:
    """The waves from the lowest to the largest that meets `tolerance`, as a batch, in their order.

    The branch is followed through folds and across harmonic resonances, so the height need not grow all the
    way. From a dead end the search backs up and takes a longer step. The number of waves depends on the
    inputs, which must therefore be single concrete numbers.

    Args:
        depth: In m; it may be infinite.
        angle: In radians from the wall's normal.
        period, length: Exactly one, in s or m. The length is the incident wave's.
        current, current_type: In m/s along the wall, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: The highest harmonic, from 4 to 64.
        tolerance: The largest `error_estimate` and `spectral_tail` that are accepted.

    >>> short_crested_branch(depth=10.0, period=8.0, angle=0.5).height.max() > 4
    Array(True, dtype=bool)
    """
    require_float64("short_crested_branch")
    order = checked_order(order, LOWEST_ORDER, HIGHEST_ORDER)
    own = {"angle": angle, "tolerance": tolerance, "by_acceleration": False}
    packed = pack(0.0, depth, period, length, current, current_type, gravity, **own)
    if not is_concrete(packed) or packed.ndim > 1:
        raise WaveError("a branch takes single concrete numbers; for arrays, jit or grad use short_crested")
    case, (problem, status) = Case.unpack(packed), _pose(packed)
    raise_on_failure(status, packed, {Status.INVALID_INPUT: case.broken_rule()})
    waves = follow_branch(System(order), problem, case.tolerance)
    if not waves:
        advice = case.advice() or "raise the order or the tolerance"
        raise WaveError(
            f"not even a low wave meets the tolerance at order {order}; {advice}", Status.ORDER_TOO_LOW
        )
    return jax.tree.map(lambda *leaves: jnp.asarray(np.stack(leaves)), *waves)
