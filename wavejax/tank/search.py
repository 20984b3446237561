"""The search for the most probable stroke.

The tank's response to one small pulse gives the Jacobian for low waves exactly. Gauss-Newton steps with that
Jacobian cost one run each, and suffice for a sensor near the paddle, or for gentle waves. High waves far from
the paddle are first carried back to it, by running them backwards in time. If that is not yet close, L-BFGS
goes on with the exact gradient, and the same Hessian is its preconditioner.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from scipy import linalg

from wavejax.core.programs import jit
from wavejax.core.types import Samples
from wavejax.fitting.inverse import MEMORY, Descent, Memory, descend
from wavejax.fitting.sea.record import Series
from wavejax.fitting.sensors import Sensors
from wavejax.records.observation import Observation
from wavejax.tank.bed import Shape
from wavejax.tank.model import Strip, prepare, simulate
from wavejax.tank.paddle import EXTRA_KNOTS, LOCAL_FLOW, REACH, Stroke
from wavejax.tank.plan import Plan, travel_time
from wavejax.tank.problem import Problem, Seen, readings

_PULSE, _PULSE_KNOT = 1e-8, EXTRA_KNOTS + 4
"""The pulse's size over the depth, and its knot, before which the paddle is at rest."""
_TOLERANCE = 0.01
"""The fit ends when its next step promises less than this share of the cost."""
_CLOSE = 0.01
"""A misfit that is half the model's own error, and so not worth any gradients."""
_MOST_CORRECTIONS, _MOST_GRADIENTS = 12, 20
_STALLED = 0.25
"""The share of the promised gain below which the linear Jacobian no longer serves."""
_LEAST_GAIN = 0.05
"""The share of the cost that a step in the main waves alone must then gain."""
_DAMPING, _DESCENT_DAMPING = 0.03, 0.5
"""Of the Hessian's diagonal, in Gauss-Newton's steps and in L-BFGS. It holds back waves that the sensors see
only through their effect on high ones. With less, a descent steers a group by short waves that break."""
_SHORTER = (1.0, 0.5, 0.2)
"""The shares of the first step that are tried, if its waves break too hard."""
_LIMIT_STEPS = 40
"""Of Newton's method, for a step that keeps the paddle's limits."""
_LONG_WAVE = 0.1
"""Over the peak frequency: that of the fastest waves."""
MOST_WORK = 3 * _MOST_CORRECTIONS + _MOST_GRADIENTS
"""For a progress bar."""


def _readings(strip: Strip, plan: Plan, sensors: Sensors, knots: Any) -> Any:
    stroke = Stroke(knots, plan.start, plan.step)
    return readings(strip, stroke, simulate(strip, stroke, plan.needed_steps).states, sensors)


@jit
@jax.numpy_rank_promotion("allow")
def _descend(strip: Strip, plan: Plan, problem: Problem, start: Array, preconditioner: Array) -> Descent:
    def model(unknowns: Array) -> tuple[Array, tuple[tuple, Array]]:
        misfits = problem.misfits(_readings(strip, plan, problem.sensors, problem.basis @ unknowns))
        return jnp.concatenate([misfits, problem.overruns(unknowns)]), ((), jnp.array(True))

    memory = Memory(*jnp.zeros((2, MEMORY, len(start))))
    return descend(model, start[None], (), preconditioner, memory, _TOLERANCE / 2, _MOST_GRADIENTS - 1)


class Linear(NamedTuple):
    """The problem for low waves, in NumPy."""

    problem: Problem
    jacobian: np.ndarray
    hessian: np.ndarray
    """Damped, and without the limits."""

    @classmethod
    def of(cls, problem: Problem, jacobian: np.ndarray) -> "Linear":
        hessian = np.eye(jacobian.shape[1]) + jacobian.T @ jacobian
        return cls(problem, jacobian, hessian + _DAMPING * np.diag(np.diag(hessian)))

    def within_reach(self) -> "Linear":
        """With the errors widened to half the misfit that the paddle's limits will leave.

        Otherwise any gain is worth a wild stroke, such as one for the sake of the beach's faint reflection.
        """
        problem = self.problem
        if not problem.limits.any():
            return self
        misfits = problem.misfits(0 * problem.weights)
        step: Any = self.step(np.zeros(len(self.hessian)), misfits)[0]
        count = int(np.count_nonzero(problem.weights))
        excess = float(linalg.norm(misfits + self.jacobian @ step)) / (2 * count**0.5)
        if excess < 1 or not problem.overruns(step).any():
            return self
        return Linear.of(problem._replace(weights=problem.weights / excess), self.jacobian / excess)

    def cost(self, unknowns: Any, misfits: Any) -> float:
        overruns = self.problem.overruns(unknowns)
        return np.nan_to_num((misfits @ misfits + unknowns @ unknowns + overruns @ overruns) / 2, nan=np.inf)

    def is_close(self, misfits: Any) -> bool:
        return linalg.norm(misfits) < _CLOSE * linalg.norm(self.problem.misfits(0 * self.problem.weights))

    def preconditioner(self, unknowns: Any) -> np.ndarray:
        rows, diagonal = self.problem.overrun_jacobian(unknowns), np.diag(np.diag(self.hessian))
        return linalg.inv(self.hessian + (_DESCENT_DAMPING - _DAMPING) * diagonal + rows.T @ rows)

    def step(self, unknowns: Any, misfits: Any) -> tuple[Samples, float]:
        """Gauss-Newton's step with the limits taken exactly, and the gain that it promises."""
        gradient, problem = unknowns + misfits @ self.jacobian, self.problem

        def change(step: Any) -> float:
            overruns = problem.overruns(unknowns + step)
            return step @ (gradient + self.hessian @ step / 2) + overruns @ overruns / 2

        step = np.zeros(len(unknowns))
        first = last = change(step)
        for _ in range(_LIMIT_STEPS):
            overruns, rows = problem.overruns(unknowns + step), problem.overrun_jacobian(unknowns + step)
            slope = gradient + self.hessian @ step + overruns[overruns != 0] @ rows
            newton = linalg.solve(self.hessian + rows.T @ rows, slope, assume_a="pos")
            step = min((step - newton / 2**halvings for halvings in range(12)), key=change)
            last, before = change(step), last
            if before - last < 1e-6 * (first - last) or not problem.limits.any():
                break
        return step, first - last


def _first_step(linear: Linear, misfits_of: Callable[[Any], Any], low_pass: Samples) -> tuple[Any, Any]:
    """The unknowns that linear theory gives for the main waves, and their misfits."""
    rest = np.zeros(len(low_pass)), linear.problem.misfits(0 * linear.problem.weights)
    first = linear.step(*rest)[0] * low_pass
    for share in _SHORTER:
        if np.isfinite((found := misfits_of(share * first)).sum()):
            return share * first, found
    return rest


def _gauss_newton(
    linear: Linear, misfits_of: Callable[[Any], Any], low_pass: Samples, start: Samples | None = None
) -> tuple[Any, Any, bool]:
    """The unknowns after Gauss-Newton's steps, their misfits, and whether they suffice.

    A `start` is given only when the linear Jacobian has failed for the short waves.
    """
    is_stalled = start is not None
    unknowns, misfits = (
        (start, misfits_of(start)) if is_stalled else _first_step(linear, misfits_of, low_pass)
    )
    for _ in range(_MOST_CORRECTIONS):
        if not np.isfinite(misfits.sum()):
            return unknowns, misfits, False
        cost, (step, promised) = linear.cost(unknowns, misfits), linear.step(unknowns, misfits)
        if promised < _TOLERANCE * (cost + 1):
            return unknowns, misfits, True
        # Short waves that ride on high ones leave linear theory first. The main waves can still be improved.
        trial = unknowns + step * (low_pass if is_stalled else 1)
        gain = cost - linear.cost(trial, found := misfits_of(trial))
        if gain > 0:
            unknowns, misfits = trial, found
        if is_stalled and not gain > _LEAST_GAIN * cost:
            break
        is_stalled |= not gain > _STALLED * promised
    return unknowns, misfits, linear.is_close(misfits)


class Found(NamedTuple):
    strip: Strip
    linear: Linear
    unknowns: Samples
    misfits: Samples
    suffices: bool


@dataclass
class Search:
    """Every run has one plan and one basis, so that nothing is compiled twice."""

    plan: Plan
    basis: np.ndarray
    low_pass: Samples
    """The factor on each unknown in the first step."""
    advance: Callable[[int], None]
    runs: int = 0

    def read(self, strip: Strip, sensors: Sensors, knots: Any) -> np.ndarray:
        self.runs += 1
        self.advance(1)
        return np.asarray(_readings(strip, self.plan, sensors, knots))

    def corrected(self, shape: Shape, seen: Seen, limits: Samples) -> Found:
        """What Gauss-Newton's steps find."""
        problem, strip = Problem.of(seen, self.plan, self.basis, limits), prepare(shape, self.plan)
        size = _PULSE * shape.depth_at(0.0)
        pulse = self.read(strip, seen.sensors, size * (np.arange(len(self.basis)) == _PULSE_KNOT)) / size
        linear = Linear.of(problem, problem.linear_jacobian(pulse, _PULSE_KNOT)).within_reach()
        return Found(
            strip,
            linear,
            *_gauss_newton(linear, partial(self._misfits, strip, linear.problem), self.low_pass),
        )

    def _misfits(self, strip: Strip, problem: Problem, unknowns: Samples) -> Samples:
        return np.asarray(problem.misfits(self.read(strip, problem.sensors, self.basis @ unknowns)))

    def carried_back(self, shape: Shape, seen: Seen) -> Seen | None:
        """A gauge near the paddle that reads the waves of the first sensor; None if that is near already.

        Without friction and breaking, waves retrace their steps when time is reversed. A paddle just
        beyond the sensor makes the reversed series, in the tank's mirror image.
        """
        row, plan = int(np.argmin(seen.sensors.x)), self.plan
        sensor, (time, values, rate) = seen.sensors.take(row), seen.series[row]
        near, beyond = LOCAL_FLOW * shape.depth_at(0.0), LOCAL_FLOW * shape.depth_at(sensor.x)
        if sensor.x[0] < 3 * near:
            return None
        far, turn = (sensor.x + beyond)[0], plan.start + REACH * plan.step + plan.end
        x = np.clip(shape.bed[::-1, 0], 0, shape.length)
        mirrored = shape._replace(
            bed=np.column_stack([far - x, shape.depth_at(x)]), length=far, moves=np.float64(0)
        )
        series = Series(turn - time[::-1], values[::-1] * (-1 if sensor.quantities[0] == "w" else 1), rate)
        own = Seen(
            [seen.observations[row]],
            replace(sensor, x=beyond),
            (series,),
            seen.units[[row]],
            seen.has_offset[[row]],
        )
        back = self.corrected(mirrored, own, np.full(2, np.inf))
        surface = self.read(back.strip, Sensors.gauges(np.array([far - near])), self.basis @ back.unknowns)[0]
        # Later waves cannot reach the sensor in time, and the paddle is free to come back to rest.
        last = time[-1] - travel_time(shape, _LONG_WAVE * plan.peak, near, sensor.x[0])
        time = turn - plan.start - plan.step * np.arange(len(surface))[::-1]
        kept = (time > plan.start + REACH * plan.step) & (time < last)
        gauge = Observation("elevation", time[kept], surface[::-1][kept], near)
        series = Series(gauge.time, gauge.values, 1 / plan.step)
        return Seen([gauge], Sensors.gauges(np.array([near])), (series,), np.ones(1), own.has_offset)

    def best(self, shape: Shape, seen: Seen, limits: Samples) -> tuple[Found, int]:
        """The stroke, and the number of gradients that it took."""
        found = self.corrected(shape, seen, limits)
        strip, linear = found.strip, found.linear
        if not found.suffices and (gauge := self.carried_back(shape, seen)):
            start, misfits_of = (
                self.corrected(shape, gauge, limits).unknowns,
                partial(self._misfits, strip, linear.problem),
            )
            other = Found(strip, linear, *_gauss_newton(linear, misfits_of, self.low_pass, start))
            found = min(found, other, key=lambda each: linear.cost(each.unknowns, each.misfits))
        if found.suffices:
            return found, 0
        descent = _descend(
            strip, self.plan, linear.problem, found.unknowns, linear.preconditioner(found.unknowns)
        )
        return found._replace(unknowns=np.asarray(descent.unknowns)), int(descent.evaluations)
