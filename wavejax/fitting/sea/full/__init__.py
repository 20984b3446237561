"""The fully nonlinear sea that matches a record."""

from itertools import chain
from typing import Any

import jax
import numpy as np

from wavejax.core.progress import progress_bar
from wavejax.core.status import Status, WaveError, is_concrete
from wavejax.core.threads import side_by_side
from wavejax.core.types import Samples
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.full.assemble import assemble, sample_distance
from wavejax.fitting.sea.full.field import FullFit, Windows
from wavejax.fitting.sea.full.gauges import Gauges, slow_level
from wavejax.fitting.sea.full.join import Joined
from wavejax.fitting.sea.full.plan import choose_plan, window_edges
from wavejax.fitting.sea.full.report import report_fit
from wavejax.fitting.sea.full.spectrum import surface_spectrum
from wavejax.fitting.sea.full.standing import standing_waves
from wavejax.fitting.sea.full.trust import Verdict, judge
from wavejax.fitting.sea.full.window import Fitted, fit_window

__all__ = ["Gauges", "fit_full", "refuse_tracing"]

_FEWEST_PERIODS = 1.5
"""Of good samples, in a window that is to be fitted."""


def refuse_tracing(*inputs: Any) -> None:
    """The fit stops at a tolerance and chooses its own settings, so it has no exact derivative."""
    if not is_concrete(inputs):
        raise WaveError(
            'fit_sea with order="full" cannot run under jit, vmap or grad, and has no derivatives with '
            "respect to the record or the depth; order=2 has them. Fit outside the transformation: the "
            "fields of the result can be traced and differentiated in x, z and t"
        )


def fit_full(gauges: Gauges, estimate: BandEstimate, span: Samples, progress: bool | None) -> FullFit:
    """Fit overlapping windows over `span`, whose ends may be infinite, and join them."""
    estimate = BandEstimate(*np.array(jax.device_get(estimate), float))
    means = np.nanmean(gauges.values, axis=1)
    level = slow_level(gauges.time, gauges.values - means[:, None], 1 / float(estimate.peak))
    waves = gauges._replace(values=gauges.values - means[:, None] - level)
    standing = standing_waves(waves, estimate)
    raised = waves._replace(values=waves.values + standing.set_up[:, None])
    ends = np.clip(span, *gauges.time[np.isfinite(gauges.values).any(axis=0)][[0, -1]])
    spectrum = surface_spectrum(waves, estimate)
    plan = choose_plan(waves, estimate, spectrum, standing, ends)
    edges = window_edges(plan, ends)
    joined, bounds = Joined(plan, edges, gauges.x), ends[0] + plan.step * edges

    def fit(index: int) -> tuple[Fitted, Verdict] | None:
        centre = ends[0] + plan.step * joined.centres[index]
        near = waves.values[:, waves.between(centre - 0.7 * plan.half, centre + 0.7 * plan.half)]
        enough = np.isfinite(near).any(axis=0).sum() * waves.interval >= _FEWEST_PERIODS * plan.period
        own = np.linspace(bounds[index], bounds[index + 1], 64)
        if not enough or sample_distance(waves, plan, own).min() > plan.period / 2:
            return None
        fitted = fit_window(raised, estimate, spectrum, plan, centre, np.interp(centre, gauges.time, level))
        return fitted, judge(raised, fitted, plan, centre, joined.own(index))

    rows = []
    with progress_bar("Fitting windows", len(edges) - 1, progress) as advance:
        # The first window runs alone, and compiles the programs for the others.
        for index, outcome in enumerate(chain([fit(0)], side_by_side(fit, range(1, len(edges) - 1)))):
            if outcome is None:
                joined.leave_out(index, Status.GAP)
                rows.append((np.nan, False, Status.GAP))
            else:
                fitted, verdict = outcome
                if verdict.status == Status.UNSTABLE:
                    joined.leave_out(index, Status.UNSTABLE)
                else:
                    joined.add(index, fitted.run, verdict.causes)
                rows.append((verdict.misfit, fitted.converged, verdict.status))
            advance(1)

    joined.readings -= standing.set_up[:, None]
    bounds[[0, -1]] = ends
    windows = Windows._make([bounds[:-1], bounds[1:], *map(np.array, zip(*rows, strict=True))])
    sea = assemble(waves, means, level, estimate, spectrum, plan, joined, windows, span)
    report_fit(sea)
    return sea
