"""From the starts to the best fit, and to the other fits that match the data equally well."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wavejax.fitting.parametric.descent import Minimiser, levenberg_marquardt
from wavejax.fitting.parametric.model import Model
from wavejax.fitting.parametric.noise import Covariance, reweigh
from wavejax.fitting.parametric.problem import LOGARITHMIC, LeastSquares, Loss, Point, Weights
from wavejax.fitting.parametric.start import find_starts

VAGUE = 0.125
"""A standard error of an unknown that is too large to mean much."""
_TIE = 9.0
"""A difference in χ² that chance could make: three standard errors."""

Candidate = tuple[LeastSquares, Point]


class Outcome(NamedTuple):
    problem: LeastSquares
    point: Point
    weights: Weights
    covariance: Covariance
    rivals: list[Candidate]
    """Other parameters that fit as well."""


def _settled(problem: LeastSquares, point: Point, weights: Weights, descend: Minimiser) -> Outcome:
    """Alternate between the unknowns, and the noise levels and wet samples."""
    for _ in range(15):
        point = descend(problem, point, weights)
        before, weights = weights, reweigh(problem, point, weights)
        steady = np.allclose(weights.noise, before.noise, rtol=0.02, atol=0)
        if steady and np.sum(weights.used != before.used) <= 1 and not before.dry_reads_zero:
            weights = before
            break
    else:
        point = descend(problem, point, weights)
    return Outcome(problem, point, weights, Covariance.at(problem, point, weights), [])


def _ties(best: Outcome, others: list[Candidate], held: int | None = None) -> list[Candidate]:
    """Those of `others` that come down to the best fit's χ², or below it."""
    level, margin = best.problem.misfit(best.point, best.weights), _TIE * best.covariance.inflation
    ties = []
    for problem, point in others:
        hope = level + 10 * margin + 0.5 * (problem.misfit(point, best.weights) - level)
        point = levenberg_marquardt(problem, point, best.weights, held, goal=hope)
        if problem.misfit(point, best.weights) < level + margin:
            ties.append((problem, point))
    return ties


def _profile_ties(best: Outcome) -> Iterator[Candidate]:
    """Refit with each weakly determined input held well away from its estimate.

    The curvature at the minimum can mislead: near blocking, any wave is very sensitive to the current.
    """
    problem = best.problem
    for i, name in enumerate(problem.free):
        weak = name in ("current", "depth", "angle") or np.linalg.norm(best.covariance.root[i]) > 0.01
        for change in (-2 * VAGUE, 2 * VAGUE) if weak else ():
            moved = best.point.unknowns + change * np.eye(problem.size)[i]
            if (point := problem.at(moved, dry_reads_zero=False)) is not None:
                yield from _ties(best, [(problem, point)], held=i)


def _distance(candidate: Candidate, expected: Mapping[str, float]) -> float:
    problem, point = candidate
    pairs = [(name, point.guess.inputs[name], expected[name]) for name in problem.free if name in expected]
    return sum(
        (np.log(a / b) if name in LOGARITHMIC else (a - b) / problem.unit(name, a)) ** 2
        for name, a, b in pairs
    )


def search(
    model: Model,
    given: Mapping[str, float],
    free: tuple[str, ...],
    hinted: bool,
    loss: Loss,
    descend: Minimiser,
) -> Outcome:
    """Among equal fits, the one nearest to `given` wins; if the user `hinted` at it, it has no alias."""
    sensors = model.sensors
    rough = Weights(0.1 * sensors.scale, np.ones(len(sensors.time), bool), loss)
    candidates = find_starts(model, given, free, rough)
    if len(candidates) > 1:
        candidates = [(problem, descend(problem, point, rough)) for problem, point in candidates]
        candidates.sort(key=lambda candidate: candidate[0].misfit(candidate[1], rough))
    best = _settled(*candidates[0], rough, descend)

    rivals = _ties(best, candidates[1:])
    if rivals:
        tied = [(best.problem, best.point), *rivals]
        misfits = np.array([problem.misfit(point, best.weights) for problem, point in tied])
        tied = [tied[i] for i in np.flatnonzero(misfits < misfits.min() + _TIE * best.covariance.inflation)]
        nearest, *rivals = sorted(tied, key=lambda candidate: _distance(candidate, given))
        if nearest[0] is not best.problem:
            best = _settled(*nearest, best.weights, descend)
    return best._replace(rivals=[*([] if hinted else rivals), *_profile_ties(best)])
