"""Where a fitted window cannot be trusted: where a wave breaks, or the fit does not follow the record."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import gaussian_filter1d, maximum_filter, maximum_filter1d

from wavejax.core.status import Status
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.plan import Plan
from wavejax.fitting.sea.full.samples import interpolation
from wavejax.fitting.sea.full.window import Fitted, steepest_slopes

CELLS = 64
"""The parts of the domain that are judged apart."""
NEAR_BREAKING = 0.5
"""The slope from which a front is flagged. The model rounds a crest off: an overturning one has only 0.6."""
MOST_MISFIT = 0.15
"""Of one wave's rms, or the record's if that is more; ripples that the model cannot hold do not count."""


class Verdict(NamedTuple):
    status: Status
    """The worst in the window's own part, at the gauges."""
    misfit: float
    """In its own part: the rms of the record less the model, over that of the record."""
    slope: float
    """The steepest in its own part, near the gauges."""
    causes: Float[np.ndarray, "steps cells"]
    """The status of each step and cell."""


def cells_of(x: np.ndarray, length: float) -> np.ndarray:
    return np.floor(x / length * CELLS).astype(int) % CELLS


def _poorly_fitted(
    gauges: Gauges, time: np.ndarray, values: np.ndarray, residual: np.ndarray, plan: Plan
) -> Bool[np.ndarray, " steps"]:
    steps, per_period = 2 * plan.design.stages[-1].steps + 1, plan.period / plan.step
    nearest = np.rint((time + plan.half) / plan.step).astype(int)

    def mean(series: np.ndarray, width: float) -> np.ndarray:
        """The mean of the good samples about each step, over `width` periods, for each gauge."""
        sums = [[np.bincount(nearest, row, steps) for row in part] for part in (np.nan_to_num(series), good)]
        total, count = gaussian_filter1d(np.array(sums), width * per_period, mode="constant")
        return total / np.maximum(count, 1e-9)

    good = np.isfinite(values)
    smooth = np.where(good, mean(residual, 0.05)[:, nearest], np.nan)
    scale = np.maximum(mean(values**2, 0.4), np.nanvar(gauges.values))
    return np.mean(mean(smooth**2, 0.4) / scale, axis=0) > MOST_MISFIT**2


def judge(gauges: Gauges, fitted: Fitted, plan: Plan, centre: float, own: slice) -> Verdict:
    """`own` is the steps of the window that no other is nearer to."""
    steps, per_period = plan.design.stages[-1].steps, round(plan.period / plan.step)
    causes = np.zeros((2 * steps + 1, CELLS), np.int8)
    if not np.isfinite(fitted.run.readings).all():
        return Verdict(Status.UNSTABLE, np.nan, np.nan, causes + np.int8(Status.UNSTABLE))

    inside = gauges.between(centre - plan.half, centre + plan.half)
    time, values = gauges.time[inside] - centre, gauges.values[:, inside]
    residual = values - (interpolation(time, plan.half, steps) @ fitted.run.readings.T).T
    place = time / plan.step + steps
    # A part shorter than a period is too short for an rms.
    mine = abs(place - (own.start + own.stop) / 2) <= max(own.stop - own.start, per_period) / 2
    squares = np.nansum(residual[:, mine] ** 2), np.nansum(values[:, mine] ** 2)
    misfit = np.sqrt(squares[0] / squares[1]) if squares[1] else np.nan

    poor = _poorly_fitted(gauges, time, values, residual, plan)
    # Further out the window is not held to the record closely, and another answers for it.
    poor &= abs(np.arange(-steps, steps + 1)) <= (plan.design.hop / 2 + 1) * per_period
    poor = maximum_filter1d(poor, per_period // 2)
    causes[poor] = Status.POOR_FIT if fitted.converged else Status.NOT_CONVERGED

    # A breaking wave is doubtful for a quarter of a length and half a period around its front.
    across = 2 * round(np.pi / 2 / plan.wavenumber / plan.length * CELLS) + 1
    steepest = maximum_filter(
        steepest_slopes(fitted.run, plan, CELLS), (per_period + 1, across), mode=("nearest", "wrap")
    )
    causes[steepest > NEAR_BREAKING] = Status.BREAKING

    at_gauges = cells_of(gauges.x, plan.length)
    worst = Status(int(causes[own, at_gauges].max()))
    return Verdict(worst, float(misfit), float(steepest[own, at_gauges].max()), causes)
