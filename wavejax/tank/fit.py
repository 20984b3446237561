"""The stroke that gives some series, whether they were measured or are wanted."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, PyTree
from scipy import linalg

from wavejax.core.inputs import checked_numbers
from wavejax.core.programs import jit
from wavejax.core.progress import progress_bar
from wavejax.core.status import require_float64
from wavejax.core.types import PerWave, Scalar
from wavejax.core.wording import option
from wavejax.fitting.uncertain import BATCH, DRAWS, UncertainSea
from wavejax.tank.bed import Shape
from wavejax.tank.model import Strip, simulate
from wavejax.tank.paddle import Stroke
from wavejax.tank.plan import choose_plan
from wavejax.tank.problem import Seen, stroke_basis
from wavejax.tank.sea import TankSea, finished_sea
from wavejax.tank.search import MOST_WORK, Search

_BOUND_FROM = 1.7
"""Over the peak frequency. The first step leaves out what is above, which is mostly bound to longer waves."""
_POOR_FIT, _CLOSE_FIT, _NOISES = 0.2, 0.03, 20
"""The misfit beyond which the series count as not made. The first is for several sensors, among which the
model's own errors show, and the second for a paddle at a limit or waves that break. One series alone is
allowed so many times its noise, between those two, so that a wanted series is held to the second."""


class Request(NamedTuple):
    """The options of a fit."""

    has_wall: bool = False
    resolution: float = 1.0
    limits: tuple[float | None, float | None] = (None, None)
    """On the stroke and on its speed."""
    density: float = 1025.0
    remove_spikes: bool = True
    progress: bool | None = None
    paddle_x: float = 0.0
    """Where the paddle rests on the sensors' axis."""


class TankFit(TankSea, UncertainSea):
    """The sea that `Tank.fit` finds, with its `stroke`.

    `standard_error` takes the posterior of the stroke from the tank's response to low waves, and widens it if
    the misfit is larger than expected. It takes the bed and the model, friction included, as known. So it
    tells where and when the sensors leave the sea unknown, not how the model's errors grow along the tank.

    >>> tank, time = Tank(depth=0.6, length=4.0), np.linspace(-4.0, 4.0, 161)
    >>> wanted = 0.01 * np.exp(-((time / 1.5) ** 2)) * np.cos(4 * time)
    >>> sea = tank.fit(Observation("elevation", time, wanted, x=2.0))
    >>> print(sea.misfits[0] < 0.02, sea.in_range, sea.stroke(sea.start) == 0)
    True True True
    """

    misfits: Float[Array, "*batch sensors"]
    """Each sensor's rms error over the rms of its series, both about a fitted zero."""
    gradients: PerWave
    """How many exact gradients the fit took."""
    runs: PerWave
    """How many runs it took besides."""

    _SHOWN: ClassVar[dict[str, str]] = {"misfits": "", "broke": ""}

    def _uncertain(self) -> PyTree:
        return self._history.stroke.knots, self._history.states

    def _errors(self) -> Iterator[PyTree]:
        strip, stroke = self._history.strip, self._history.stroke
        for first in range(0, DRAWS, BATCH):
            errors = self._posterior[first : first + BATCH]
            yield errors, _changes(strip, stroke, self._plan.needed_steps, errors)


@jit
def _changes(strip: Strip, stroke: Stroke, needed: Scalar, errors: Array) -> Array:
    """What these errors of the knots change the states by."""

    def states(knots: Array) -> Array:
        return simulate(strip, stroke._replace(knots=knots), needed).states

    return jax.vmap(lambda error: jax.jvp(states, (stroke.knots,), (error,))[1])(errors)


def fit_stroke(shape: Shape, observations: Any, request: Request) -> TankFit:
    """See `Tank.fit`."""
    require_float64("Tank")
    names = option("max_stroke"), option("max_speed")
    most = [
        np.inf if each is None else checked_numbers(**{name: each})[0]
        for name, each in zip(names, request.limits, strict=True)
    ]
    seen = Seen.of(observations, shape, request.density, request.remove_spikes, request.paddle_x)
    waves = seen.waves(shape)
    plan = choose_plan(shape, waves, seen.span(shape, waves), request.has_wall, request.resolution)
    basis, omega = stroke_basis(seen, shape, waves, plan)
    low_pass = 1 / (1 + (omega / max(_BOUND_FROM * waves.peak, 0.8 * waves.top)) ** 12)
    with progress_bar("Finding the stroke", MOST_WORK, request.progress) as advance:
        search = Search(plan, basis, low_pass, advance)
        found, gradients = search.best(shape, seen, np.array(most))
        problem, knots = found.linear.problem, basis @ found.unknowns
        used = abs(problem.shares(knots))
        knots /= max(used.max(), 1)
        misfits = problem.misfits(search.read(found.strip, problem.sensors, knots)).reshape(
            problem.weights.shape
        )

    given = problem.misfits(0 * problem.weights).reshape(misfits.shape)
    sizes = np.maximum((given**2).sum(axis=1), 1e-6 * (given**2).sum(axis=1).max())
    more: dict[str, Any] = {
        "misfits": np.sqrt((misfits**2).sum(axis=1) / sizes),
        "gradients": gradients,
        "runs": search.runs + 1,
    }
    jacobian = found.linear.jacobian
    excess = max(np.nan_to_num((misfits**2).sum()) / np.count_nonzero(problem.weights), 1)
    more["_posterior"] = _draws(np.eye(len(omega)) + jacobian.T @ jacobian / excess) @ basis.T
    stroke = Stroke(knots, plan.start, plan.step)
    sea = finished_sea(
        TankFit,
        shape,
        plan,
        lambda each: stroke.resampled(each.start, each.step, each.steps),
        request.paddle_x,
        **more,
    )
    reached = [
        name for name, part in zip(names, np.split(used, [len(knots)]), strict=True) if part.max() > 0.99
    ]
    return _judged(sea, seen, reached)


def _draws(hessian: np.ndarray) -> Float[np.ndarray, "draws unknowns"]:
    """Seeded draws whose covariance is the Hessian's inverse."""
    normal = np.random.default_rng(0).standard_normal((len(hessian), DRAWS))
    return linalg.solve_triangular(linalg.cholesky(hessian), normal).T


def _judged(sea: TankFit, seen: Seen, reached: list[str]) -> TankFit:
    """Warn, and mark the sea, if it is not what was asked. The paddle has `reached` these limits."""
    misfits = np.asarray(sea.misfits)
    allowed = _POOR_FIT if len(misfits) > 1 else _NOISES * seen.noises[0] / seen.deviations[0]
    if (worst := misfits.max()) < np.clip(allowed * (not reached and not sea.broke), _CLOSE_FIT, _POOR_FIT):
        return sea
    if reached:
        cause = f"the paddle is held back by {' and '.join(reached)}"
    elif sea.broke:
        cause = "the waves break"
    elif len(misfits) > 1:
        cause = "no one train of waves gives them all; check the sensors' places and clocks, and the bed"
    else:
        cause = "free waves and the harmonics that they bring cannot take that shape, or the series is noisy"
    label = seen.observations[misfits.argmax()].label
    return sea._out_of_range(f"the series cannot be made: the {label} is {worst:.1%} off (rms), as {cause}")
