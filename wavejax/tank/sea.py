"""The sea in a tank: its surface and its flow down to the bed, from the states of a run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool

from wavejax.core.inputs import as_floats
from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, first_failure, is_concrete, namespace, warn
from wavejax.core.types import PerWave, Points, Scalar
from wavejax.fields.field import FieldScales, Place, Vectors
from wavejax.fitting.uncertain import on_host
from wavejax.seas.hos.damping import BREAKING_SLOPE
from wavejax.seas.hos.field import Breaker
from wavejax.seas.hos.flow import Contour, contour, flow_at
from wavejax.seas.hos.history import History
from wavejax.seas.periodic import delivered
from wavejax.seas.sea import Sea
from wavejax.tank.bed import Shape
from wavejax.tank.convergence import unresolved
from wavejax.tank.model import Run, Strip, prepare, simulate
from wavejax.tank.paddle import REACH, Stroke
from wavejax.tank.plan import Plan, wavenumber_times_depth

_SURFACE_STEPS = 3
"""Of Newton's method, for the point of the surface above a given `x`. The first starts very near it."""
_BREAKING_HEIGHT = 0.8
"""A crest over the depth. The highest solitary wave has 0.83, and a run's modes blunt so sharp a crest."""
_OVERTURNED = 2.0
"""A slope that only a run that is blowing up reaches."""
_LEAST_ROOM = 0.7
"""The share of the wanted cut-off for which the modes must have room."""


class TankHistory(History):
    """A run's states, read at places in the tank rather than in the strip."""

    strip: Strip
    stroke: Stroke

    @classmethod
    def of(cls, strip: Strip, stroke: Stroke, states: Array) -> "TankHistory":
        return cls(strip.domain, states, stroke.start, stroke.step, strip, stroke)

    def interpolant(self) -> Callable[[Scalar], Any]:
        """The state less the paddle's potential, and the paddle's speed, as a function of one time."""
        whole = super().interpolant()
        return lambda t: self.strip.without_paddle(whole(t).real, self.stroke, t)

    def elevation(self, x: Points, t: Points, y: Any = None) -> Points:
        bed, domain = self.strip.bed, self.domain

        def above(amplitudes: Array, x: Scalar) -> Scalar:
            def step(xi: Scalar, _: None) -> tuple[Scalar, Scalar]:
                place, stretch = bed.at(lax.complex(xi, domain.at(amplitudes, xi)))
                return xi - (place.real - x) / stretch.real, place.imag

            return lax.scan(step, bed.still(x), None, _SURFACE_STEPS)[1][-1]

        return self._over(lambda found: found[0][0], above, domain.modes, t, x)

    def flow(self, x: Points, z: Points, t: Points, y: Any = None) -> tuple[Points, ...]:
        def surround(found: tuple[Array, Scalar]) -> tuple[Contour, Scalar]:
            return contour(self.domain, found[0] + 0j), found[1]

        def evaluate(prepared: tuple[Contour, Scalar], x: Scalar, z: Scalar) -> tuple[Scalar, ...]:
            (surface, speed), point = prepared, self.strip.bed.inverse(x, z)
            u, w, phi = flow_at(surface, point.real, point.imag)
            potential, velocity = self.strip.paddle.at(point)
            velocity = (lax.complex(u, -w) + speed * velocity) / self.strip.bed.at(point)[1]
            return velocity.real, -velocity.imag, phi + speed * potential.real

        return self._over(surround, evaluate, 2 * self.domain.points, t, x, z)


class TankSea(Sea):
    """The sea that a paddle makes in a `Tank`. It is known from the paddle to the tank's `length`.

    `depth` is the greatest depth, and `depth_at` the local one. `significant_height` is taken over the whole
    run, where it is largest. `peak_period` and `peak_length` are those at the paddle, to 5%.

    >>> tank, time = Tank(depth=[(3.0, 0.6), (7.0, 0.3)], length=9.0), np.linspace(0.0, 12.0, 241)
    >>> sea = tank.run(time, 0.01 * np.sin(4 * time) * np.tanh(time / 3) ** 2)
    >>> on_bed = sea.velocity(x=8.0, z=-sea.depth_at(8.0), t=time)
    >>> print(f"{on_bed[:, 0].max():.2f} m/s", sea.breakers)
    0.05 m/s []
    """

    broke: Bool[Array, "*batch"]
    """Whether a wave broke short of the beach; `breakers` says where and when."""
    paddle_x: PerWave
    """Where the paddle rests: at zero, unless `flow_over_bed` placed it."""
    _shape: Shape
    _plan: Plan
    _history: TankHistory
    _steepest: tuple[Array, Array]
    _highest: PerWave

    _TIMES: ClassVar[tuple[str, ...]] = ("_plan", "_history")
    _SHOWN: ClassVar[dict[str, str]] = {"broke": ""}

    @property
    def order(self) -> str:
        return "full"

    @property
    def start(self) -> PerWave:
        return self._plan.start + REACH * self._plan.step

    @property
    def end(self) -> PerWave:
        return self._plan.end

    @property
    def length(self) -> PerWave:
        """From the paddle to the beach or the wall, in m."""
        return self._shape.length

    @property
    def scales(self) -> FieldScales:
        return super().scales._replace(crest=self._highest)

    def depth_at(self, x: ArrayLike) -> Points:
        """The still depth in m at `x` in m."""
        shape, origin = on_host((self._shape, self.paddle_x))
        return shape.depth_at(as_floats("x", x) - origin)

    def near(self, x: ArrayLike) -> Self:
        """The same sea with the `depth` at `x` in m, for code that takes the bed to be level."""
        return replace(self, depth=self.depth_at(x).astype(self.depth.dtype))

    def stroke(self, t: ArrayLike) -> Points:
        """The paddle's displacement at the still level, in m, at `t` in s. Outside the run it is held."""
        return _motion(self, self._place_quietly(t, x=0.0).t)[0]

    def paddle_speed(self, t: ArrayLike) -> Points:
        """The rate of change of `stroke`, in m/s, at `t` in s."""
        return _motion(self, self._place_quietly(t, x=0.0).t)[1]

    @property
    def breakers(self) -> list[Breaker]:
        """Each breaking wave's `time`, `x` and `slope`. Of two that break at once, the steeper is seen."""
        if not is_concrete(self) or self.status.ndim:
            raise WaveError("breakers lists those of one sea, outside jit and vmap; there, use broke")
        (slope, x), plan = jax.device_get((self._steepest, self._plan))
        found: list[Breaker] = []
        for i in np.flatnonzero(slope > BREAKING_SLOPE):
            new = Breaker(
                float(plan.start + (i + 1) * plan.step), float(x[i]) + float(self.paddle_x), float(slope[i])
            )
            if found and new.time - found[-1].time < float(self.peak_period) / 2:
                found[-1] = max(found[-1], new, key=lambda breaker: breaker.slope)
            else:
                found.append(new)
        return found

    def _doubt(self, stroke_for: Callable[[Plan], Stroke]) -> str | None:
        """What makes a concrete sea less than exact."""
        if breakers := self.breakers:
            count = "a wave breaks" if len(breakers) == 1 else f"{len(breakers)} waves break, the first"
            return (
                f"{count} at x = {breakers[0].x:.4g} m, t = {breakers[0].time:.6g} s; an eddy viscosity "
                "takes its energy, so the waves from there on are only an estimate"
            )
        if self.broke:
            return (
                f"a crest passes {_BREAKING_HEIGHT:g} of the depth and would break; from there on, "
                "the model's waves are too high"
            )
        (shape, plan), history = jax.device_get((self._shape, self._plan)), self._history
        if not _has_room(plan, jax.device_get(history.domain)):
            return "these waves need more modes than the sea given as like= has; leave that out"
        return unresolved(shape, plan, history.strip, history.states, stroke_for)

    def _out_of_range(self, warning: str) -> Self:
        warn(warning)
        return replace(self, in_range=jax.device_put(np.asarray(False)))

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        xp, margin, x = namespace(self, at), self._plan.step / 2, at.x - self.paddle_x
        inside = xp.abs(x / self.length - 0.5) <= 0.5 + 1e-9
        return inside & (at.t >= self.start - margin) & (at.t <= self.end + margin)

    def _warn_outside(self, x: np.ndarray, t: np.ndarray) -> None:
        first, length, plan = jax.device_get((self.paddle_x, self.length, self._plan))
        if (abs((x - first) / length - 0.5) > 0.5 + 1e-9).any():
            warn(f"the tank runs from x = {first:.6g} to {first + length:.6g} m; outside it the sea is NaN")
        start = plan.start + REACH * plan.step
        if (t < start - plan.step / 2).any() or (t > plan.end + plan.step / 2).any():
            warn(f"the run lasts from {start:.10g} to {plan.end:.10g} s; at other times the sea is NaN")

    def _along(self, at: Place) -> Points:
        """The distance from the paddle, kept where the map is tabulated."""
        x = (at.x - self.paddle_x).astype(float)
        return jnp.where(abs(x / self.length - 0.5) < 0.5 + 1e-3, x, 0)

    def _elevation(self, at: Place) -> Points:
        return self._history.elevation(self._along(at), at.t)

    def _velocity(self, at: Place) -> Vectors:
        return self._history.velocity(self._along(at), at.z.astype(float), at.t)

    def _pressure(self, at: Place) -> Points:
        return self._history.pressure(self._along(at), at.z.astype(float), at.t)


@jit
def _motion(sea: TankSea, t: Points) -> tuple[Points, Points]:
    inside = jnp.where(t < sea.start, sea.start, jnp.where(t > sea.end, sea.end, t))
    position, speed = sea._history.stroke.motion(inside)
    return position, speed * (inside == t)


def _has_room(plan: Plan, domain: Any) -> Any:
    return 2 * np.pi * (plan.modes - 1) * domain.depth / domain.length >= _LEAST_ROOM * plan.cut_off


@jit
def _parts(shape: Shape, plan: Plan, strip: Strip, stroke: Stroke, run: Run) -> dict[str, Any]:
    """The fields of a `TankSea` but for the large ones."""
    depth, needed = shape.depth_at(0.0), plan.needed_steps
    broke = (run.slope > BREAKING_SLOPE).any() | (run.relative > _BREAKING_HEIGHT)
    status = first_failure(
        (
            ~shape.is_sound | ~jnp.isfinite(stroke.knots.sum() + plan.step + strip.paddle.flux),
            Status.INVALID_INPUT,
        ),
        (~jnp.isfinite(run.states[-1].sum()) | (needed > plan.steps), Status.UNSTABLE),
    )
    return {
        "depth": shape.depth_at(shape.stations(2)).max(),
        "gravity": shape.gravity,
        "significant_height": 4 * jnp.sqrt(run.variance + 1e-300),
        "peak_period": 2 * jnp.pi / plan.peak,
        "peak_length": 2 * jnp.pi * depth / wavenumber_times_depth(plan.peak, depth, shape.gravity),
        "status": status,
        "in_range": ~broke & _has_room(plan, strip.domain),
        "broke": broke,
        "_steepest": (run.slope, run.x),
        "_highest": run.highest,
    }


def finished_sea(
    kind: Any,
    shape: Shape,
    plan: Plan,
    stroke_for: Callable[[Plan], Stroke],
    paddle_x: float = 0.0,
    **more: Any,
) -> Any:
    """Run the tank, and give a sea of this `kind`. A concrete one warns or raises where it must."""
    strip, stroke = prepare(shape, plan), stroke_for(plan)
    run = simulate(strip, stroke, plan.needed_steps)
    parts, history = _parts(shape, plan, strip, stroke, run), TankHistory.of(strip, stroke, run.states)
    sea = kind(_shape=shape, _plan=plan, _history=history, paddle_x=np.float64(paddle_x), **parts, **more)

    def instability() -> str:
        if plan.needed_steps > plan.steps:
            return "this run needs more steps than the sea given as like= has; leave that out"
        slope, x = jax.device_get((run.slope, run.x))
        last = max(int(np.argmin(slope < _OVERTURNED)) - 1, 0)
        return (
            f"the run blew up at t = {plan.start + last * plan.step:.6g} s, "
            f"near x = {x[last] + paddle_x:.4g} m, where the waves are too high for the depth or break "
            "too hard to follow; lower them, or end the tank in deeper water"
        )

    sea = delivered(sea, (shape, stroke), {Status.UNSTABLE: instability})
    if is_concrete(sea) and (doubt := sea._doubt(stroke_for)):
        return sea._out_of_range(doubt)
    return sea
