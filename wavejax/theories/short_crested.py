"""Short-crested and standing waves by Okamura's Galerkin method; see docs/short-crested.md."""

import math
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import sequential_vmap
from jaxtyping import Array, ArrayLike, Float, Int

from wavejax.numerics.newton import implicit
from wavejax.theories.short_crested_branch import follow
from wavejax.theories.short_crested_checks import as_wave
from wavejax.theories.short_crested_march import march
from wavejax.theories.short_crested_system import Problem, System, Target
from wavejax.waves.dispersion import Scalar
from wavejax.waves.driver import over_batch, raise_on_failure, screen
from wavejax.waves.request import CurrentType, Request, checked_order, pack
from wavejax.waves.short_crested import ShortCrestedWave
from wavejax.waves.short_crested_modes import ANGLE_SLACK, Geometry, is_progressive
from wavejax.waves.status import Status, WaveError, first_failure, invalidate, is_concrete, require_float64

ORDERS = (16, 24, 32, 48)
"""The orders tried when none is given; traced inputs get the first."""
LOWEST_ORDER, HIGHEST_ORDER = 4, 64
TOLERANCE = 5e-3
_AIM = 1e-6
"""The error at which no higher order is tried."""
_ROUND_OFF = 36
"""The `order × kH` beyond which the highest modes cannot be told apart."""
_HOPELESS = (Status.INVALID_INPUT, Status.BLOCKED, Status.ABOVE_HIGHEST)
_GRAZING = (
    "towards grazing incidence the crests tend to a square wave across the wall, which needs ever more modes; "
    "raise the order, or take the progressive wave, at exactly 90°"
)

Packed = Float[Array | np.ndarray, "*batch 10"]


class _Case(NamedTuple):
    """One row of `_pack`. If `by_acceleration`, the request's height is `A_c`."""

    request: Request
    angle: Scalar
    tolerance: Scalar
    by_acceleration: Array

    @classmethod
    def unpack(cls, row: Packed) -> "_Case":
        return cls(Request.unpack(row), row[..., 7], row[..., 8], row[..., 9] > 0)  # type: ignore[arg-type]

    def rules(self) -> list[tuple[Array, str, Array]]:
        """What `Request.rules` leaves out: whether each is kept, its wording, and the value."""
        angle, size = self.angle, self.request.height
        return [
            (
                (angle >= 0) & (angle <= math.pi / 2 + ANGLE_SLACK),
                "angle must be in radians, from 0 (standing) to π/2 (progressive)",
                angle,
            ),
            (
                (self.tolerance > 0) & (self.tolerance < 1),
                "tolerance must be between 0 and 1",
                self.tolerance,
            ),
            (
                ~self.by_acceleration | ((size >= 0) & (size < np.inf)),
                "crest_acceleration must be zero or positive, and finite",
                size,
            ),
        ]

    def broken_rule(self) -> str:
        """The first of `rules` that concrete values break, in words; empty if none is."""
        for kept, rule, value in self.rules():
            if not kept:
                degrees = rule.startswith("angle") and math.pi / 2 < value <= 90
                hint = f"; for {value:g}°, pass math.radians({value:g})" if degrees else ""
                return f"{rule}, not {value:g}{hint}"
        return ""

    @property
    def grazing(self) -> bool:
        return bool(self.angle > math.radians(82) and not is_progressive(self.angle))

    def pose(self) -> tuple[Problem, Int[Array, ""]]:
        """The problem to solve, and the status of one that is known to have no solution."""
        request, flag = self.request, self.by_acceleration.astype(float)
        # Each of the two trains is a progressive wave of half the height, which feels part of the current.
        share = jnp.where(is_progressive(self.angle), 1, 0.5) * (1 - flag)
        p = Geometry.of(self.angle, flag, self.by_acceleration).p
        k, status = screen(request._replace(height=share * request.height, current=p * request.current))
        valid = jnp.all(jnp.stack([kept for kept, *_ in self.rules()]))
        k = jax.lax.stop_gradient(jnp.where(valid, k, jnp.nan))
        target = Target(1 - flag, flag, request.height * jnp.where(self.by_acceleration, 1, k / 2))
        return Problem(request, self.angle, k, target), first_failure(
            (~valid, Status.INVALID_INPUT), (status != 0, status)
        )


class _Report(NamedTuple):
    """What is known of the last wave reached, even if it failed."""

    height: Array
    steepness: Array
    crest_acceleration: Array
    error: Array
    """What the tolerance limits."""


def _pack(common: Packed, angle: ArrayLike, tolerance: ArrayLike, by_acceleration: bool) -> Packed:
    """The common inputs with this theory's own appended."""
    xp = np if is_concrete(common, angle, tolerance) else jnp
    columns = list(xp.moveaxis(common, -1, 0))
    for name, value in (("angle", angle), ("tolerance", tolerance)):
        try:
            if xp.asarray(value).dtype.kind not in "fiu":
                raise TypeError
            columns = list(xp.broadcast_arrays(*columns, xp.asarray(value, dtype=float)))
        except (TypeError, ValueError):
            raise WaveError(
                f"{name} must be a real number, or an array of them that broadcasts with the other inputs, "
                f"not {value!r}"
            ) from None
    return xp.stack([*columns, xp.full_like(columns[0], by_acceleration)], axis=-1)


@partial(jax.jit, static_argnums=1)
def _run(packed: Packed, order: int) -> tuple[ShortCrestedWave, _Report]:
    system = System(order)

    def one(row: Packed) -> tuple[ShortCrestedWave, _Report]:
        case = _Case.unpack(row)
        problem, screened = case.pose()
        # Lanes go one by one: each needs many megabytes, and its own number of steps.
        x, arrived = sequential_vmap(partial(march, system))(jax.lax.stop_gradient(problem))
        wave = as_wave(system, implicit(system.residual, system.solve, x, problem), problem, case.tolerance)
        status = first_failure(
            (screened != 0, screened), (~arrived, Status.NOT_CONVERGED), (~wave.ok, wave.status)
        )
        error = jnp.maximum(wave.error_estimate, wave.spectral_tail)
        steepness = system.split(x)[1].steepness
        report = _Report(2 * steepness / wave.wavenumber, steepness, wave.crest_acceleration, error)
        wave = eqx.tree_at(lambda w: w.status, wave, status)
        return invalidate(wave, status == 0, row), jax.lax.stop_gradient(report)

    return over_batch(one, packed)


def _rank(wave: ShortCrestedWave, report: _Report) -> tuple[int, float]:
    """Lower is better."""
    return int(np.count_nonzero(wave.status)), float(np.max(report.error, initial=0))


def _climb(packed: Packed) -> tuple[ShortCrestedWave, _Report]:
    """The best of `ORDERS`, going up for as long as that can help."""
    best = last = _run(packed, ORDERS[0])
    for order in ORDERS[1:] if is_concrete(best) else ():
        (failures, error), status = _rank(*best), np.asarray(last[0].status)
        settled = not failures and (error <= _AIM or last is not best)
        hopeless = np.isin(status, _HOPELESS).any() or (order > ORDERS[2] and Status.NOT_CONVERGED in status)
        if settled or hopeless or order * 2 * np.max(last[1].steepness) > _ROUND_OFF:
            break
        last = _run(packed, order)
        best = min(best, last, key=lambda tried: _rank(*tried))
    return best


def _explain(cause: Status, case: _Case, order: int, report: _Report) -> str:
    """Why one case failed; empty if the words that all theories share will do."""
    if cause == Status.INVALID_INPUT:
        return case.broken_rule()
    size, progressive = case.request.height, is_progressive(case.angle)
    if cause == Status.BLOCKED or (cause == Status.ABOVE_HIGHEST and progressive):
        return ""
    asked = f"crest_acceleration {size:g}" if case.by_acceleration else f"height {size:g} m"
    if cause == Status.ABOVE_HIGHEST:
        return f"{asked} is above the highest wave: it is over twice the highest progressive one"
    reached = f"{report.crest_acceleration:.4g}" if case.by_acceleration else f"{report.height:.4g} m"
    what = {
        Status.NOT_CONVERGED: f"the wave could be followed only up to {reached}",
        Status.SPURIOUS: "the equations' solution is not a physical wave",
        Status.ORDER_TOO_LOW: f"the error, {report.error:.2g}, is above the tolerance, {case.tolerance:g}",
    }[cause]
    if case.grazing:
        advice = _GRAZING
    elif cause == Status.ORDER_TOO_LOW:
        advice = (
            "raise the order or the tolerance; near the highest wave, or on a resonance, lower the height"
        )
    else:
        advice = "it is above the highest wave or on a resonance; change the height, or try another order"
    return f"no wave of {asked} at {math.degrees(case.angle):g}° and order {order}: {what}; {advice}"


def _raise_on_failure(wave: ShortCrestedWave, report: _Report, packed: Packed) -> None:
    if is_concrete(wave.status, packed) and (codes := np.asarray(wave.status)).any():
        index = tuple(np.argwhere(codes)[0]) if codes.ndim else ()
        cause, report = Status(codes[index]), jax.tree.map(lambda a: a[index], report)
        message = _explain(cause, _Case.unpack(np.asarray(packed)[index]), int(wave.order[index]), report)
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

    `angle` is in radians: 0 gives a standing wave and π/2 a progressive one. `height` is from crest to trough
    on the wall, and `crest_acceleration`, Okamura's `A_c`, may stand in its place. `length` is the incident
    wave's, and `current` runs along the wall.

    With no `order`, concrete inputs get the first of 16, 24, 32 and 48 whose error is below 1e-6, or else the
    best; traced inputs get 16. A wave whose `error_estimate` or `spectral_tail` is above `tolerance` fails.

    >>> short_crested(height=4.0, depth=10.0, period=8.0, angle=0.5).pressure(0.0, 0.0, -10.0)
    """
    require_float64("short_crested")
    if (height is None) == (crest_acceleration is None):
        raise WaveError("give exactly one of height and crest_acceleration")
    size = crest_acceleration if height is None else height
    packed = _pack(
        pack(size, depth, period, length, current, current_type, gravity), angle, tolerance, height is None
    )
    wave, report = (
        _climb(packed) if order is None else _run(packed, checked_order(order, LOWEST_ORDER, HIGHEST_ORDER))
    )
    _raise_on_failure(wave, report, packed)
    return wave


_pose = jax.jit(lambda row: _Case.unpack(row).pose())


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
    """The waves from the lowest to the largest that meets `tolerance`, as a batch in their order on the branch.

    The keywords are those of `short_crested`. The branch is followed through folds and across harmonic
    resonances, so the height need not grow all the way. The number of waves depends on the inputs, which must
    therefore be single concrete numbers.

    >>> short_crested_branch(depth=10.0, period=8.0, angle=0.5).height.max()
    """
    require_float64("short_crested_branch")
    order = checked_order(order, LOWEST_ORDER, HIGHEST_ORDER)
    packed = _pack(pack(0.0, depth, period, length, current, current_type, gravity), angle, tolerance, False)
    if not is_concrete(packed) or packed.ndim > 1:
        raise WaveError("a branch takes single concrete numbers; for arrays, jit or grad use short_crested")
    case, (problem, status) = _Case.unpack(packed), _pose(packed)
    raise_on_failure(status, packed, {Status.INVALID_INPUT: case.broken_rule()})
    waves = follow(System(order), problem, case.tolerance)
    if not waves:
        advice = _GRAZING if case.grazing else "raise the order or the tolerance"
        raise WaveError(
            f"not even a low wave meets the tolerance at order {order}; {advice}", Status.ORDER_TOO_LOW
        )
    return jax.tree.map(lambda *leaves: jnp.asarray(np.stack(leaves)), *waves)
