"""The fit of one window: the linear waves at its centre that best explain the samples and the spectrum.

It minimises the squared misfit over the variance of the noise, plus the squared amplitudes over those that
the spectrum leads one to expect. The second term keeps noise out, and leaves calm what no gauge has seen.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float
from scipy import linalg

from wavejax.core.programs import jit
from wavejax.core.types import Samples
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.model import Resolution, Run, Setting, misfit_and_gradient
from wavejax.fitting.sea.full.plan import Plan, linear_waves
from wavejax.fitting.sea.full.samples import WindowSamples, weighted_samples
from wavejax.fitting.sea.full.spectrum import Spectrum, surface_spectrum
from wavejax.seas.hos.damping import BREAKING_SLOPE

_TOLERANCE = 1.0
"""The fall of the cost in two iterations that ends a stage. One is an error of 0.2% of the rms."""
_RELATIVE = 0.01
"""What is added to that, as a share of the cost."""
_MOST_EVALUATIONS = {False: 32, True: 16}
"""Of a coarse model, and of the last, which costs seven times as much."""
_DAMPING = 0.2
"""Holds back the steps that the gauges would not see in linear theory, but may in a nonlinear sea."""
_SATURATION = 0.002
"""`k³` times the spectrum in `k` of short free waves: half of the most that Phillips (1958) allows."""
_BLUNTINGS = 3
"""How often a start that breaks is made gentler, before it is taken as it is."""


def _lbfgs() -> Any:
    import optax  # here, because it is slow to import and only a fit needs it

    return optax.scale_by_lbfgs(memory_size=20)


@jit
def _empty_memory(variables: Samples) -> Any:
    return _lbfgs().init(variables)


@jit
def _lbfgs_direction(gradient: Samples, memory: Any, variables: Samples) -> tuple[Samples, Any]:
    return _lbfgs().update(gradient, memory, variables)


class Fitted(NamedTuple):
    run: Run
    """NaN if no start was stable."""
    converged: bool
    evaluations: int


class _Unknowns(NamedTuple):
    """The map from the optimiser's variables, in which the cost is nearly round, to the amplitudes."""

    spread: Float[np.ndarray, "2 trains modes"]
    """The standard deviation that is expected of the real and imaginary part of each amplitude."""
    factor: Float[np.ndarray, "size size"]
    """Cholesky's, of the linear problem's damped Hessian in the amplitudes over their spreads."""

    def standardised(self, variables: Samples) -> Samples:
        return linalg.solve_triangular(self.factor, variables, lower=True, trans="T", check_finite=False)

    def gradient(self, standardised: Samples) -> Samples:
        return linalg.solve_triangular(self.factor, standardised, lower=True, check_finite=False)


def _expected_density(spectra: list[Spectrum], f: Samples, relative: Samples, plan: Plan) -> Samples:
    """Of the free waves at the frequencies `f`; the water sees them as `relative` times the plan's."""
    top = spectra[0].frequency[-1]
    measured = np.mean([np.interp(f, *spectrum) for spectrum in spectra], axis=0)
    # In deep water most of the record's tail is bound to the longer waves.
    free = 1 / (1 + plan.dispersion * (relative / 2.2) ** 4)
    return measured * free * (top / np.maximum(f, top)) ** 10


def _linear_problem(
    gauges: Gauges, spectra: list[Spectrum], samples: WindowSamples, plan: Plan, setting: Setting
) -> tuple[_Unknowns, Samples]:
    """The unknowns, and where they start: at linear theory's answer, less what may be bound harmonics."""
    modes, steps = plan.design.stages[-1].modes, plan.design.stages[-1].steps
    k = np.arange(modes) * (2 * np.pi / plan.length)
    depth = min(float(setting.depth), 1e18)
    omega, speed = linear_waves(k, depth, gauges.gravity)
    way = np.array([1, -1] if gauges.reflections else [1])[:, None]
    seen, passing = omega + way * k * gauges.current, speed + way * gauges.current
    # A wave that the current sweeps backwards has not come past the gauges.
    width = np.where(passing > 0, np.maximum(passing, 0.1 * speed), 0) / plan.length
    relative = omega * plan.period / (2 * np.pi)
    density = _expected_density(spectra, abs(seen) / (2 * np.pi), relative, plan)
    undamped = np.clip((0.9 - np.arange(modes) / modes) / 0.25, 0, 1)
    # No array tells which way the longest waves go. Groups force them, so a weak train has hardly any.
    reflected = plan.reflected ** np.interp(relative, [0.4, 0.6], [3, 1])
    spread = np.stack([np.sqrt(density * width * np.where(way > 0, 1, reflected)) * undamped] * 2)
    spread[1, :, 0] = 0
    # A pressure sensor feels a bound harmonic more than a free wave of its frequency, which linear theory
    # then makes far too large. So the short waves start smaller, and none is expected above saturation.
    response = gauges.response(k)
    felt = response / np.maximum(gauges.response(relative * plan.wavenumber), response + 1e-300)
    saturated = np.sqrt(_SATURATION * k[1] / np.maximum(k, k[1]) ** 3) * np.tanh(k * depth)
    spread = np.where((relative > 1.5) & (felt < 1), np.minimum(spread, saturated), spread)

    normal, right, _ = samples.normal_equations(plan.half, steps)
    time = np.linspace(-plan.half, plan.half, 2 * steps + 1)
    hessian, pull = np.eye(spread.size), np.zeros(spread.size)
    for x, own_normal, own_right in zip(np.asarray(setting.x), normal, right, strict=True):
        angle = time[:, None, None] * seen - way * k * x
        jacobian = (np.stack([np.cos(angle), np.sin(angle)], 1) * (spread * response)).reshape(len(time), -1)
        hessian += jacobian.T @ (own_normal @ jacobian)
        pull += own_right @ jacobian
    start = linalg.solve(hessian, pull, assume_a="pos").reshape(spread.shape)
    if len(plan.design.stages) > 1:
        start *= felt / (1 + (relative / (1.9 + 4 * (1 - plan.dispersion) ** 2)) ** 12)

    # The Hessian's diagonal if the gauges saw each wave all the way round the domain.
    whole = (spread * response) ** 2 * samples.weights.max() / (2 * gauges.interval * (width + 1e-300))
    factor = linalg.cholesky(hessian + _DAMPING * np.diag(whole.ravel()), lower=True)
    return _Unknowns(spread, factor), factor.T @ start.ravel()


class _Point(NamedTuple):
    variables: Samples
    cost: float
    gradient: Samples
    run: Run


def _objective(
    unknowns: _Unknowns, samples: WindowSamples, setting: Setting, plan: Plan, resolution: Resolution
) -> Callable[[Samples], _Point]:
    equations, spread = samples.normal_equations(plan.half, resolution.steps), unknowns.spread
    (normal, right), constant = jax.device_put(equations[:2]), equations.constant
    trains, modes = spread.shape[1], resolution.modes
    if resolution != plan.design.stages[-1]:
        # A coarse model would make up for its blunt crests with short free waves, so it is given none.
        k = np.arange(spread.shape[-1]) * (2 * np.pi / plan.length)
        shortest = min(0.75 * k[modes], plan.wavenumber * (12 - 6 * plan.dispersion))
        spread = spread * np.clip(4 * (1 - k / shortest), 0, 1)

    def evaluate(variables: Samples) -> _Point:
        standardised = unknowns.standardised(variables)
        parts, by_part = np.zeros((2, 2, modes)), np.zeros(spread.shape)
        parts[:, :trains] = (spread * standardised.reshape(spread.shape))[..., :modes]
        (misfit, run), slope = jax.device_get(misfit_and_gradient(parts, setting, normal, right, resolution))
        by_part[..., :modes] = slope[:, :trains]
        gradient = unknowns.gradient((spread * by_part).ravel() + standardised)
        cost = misfit + constant + standardised @ standardised / 2
        return _Point(variables, cost if np.isfinite(cost + gradient.sum()) else np.inf, gradient, run)

    return evaluate


def _descend(
    evaluate: Callable[[Samples], _Point], point: _Point, memory: Any, most: int
) -> tuple[_Point, Any, bool, int]:
    """L-BFGS (Liu and Nocedal 1989) with backtracking, which also steps back from a run that blew up."""
    costs, evaluations = [np.inf, point.cost], 0
    while point.gradient @ point.gradient > _TOLERANCE / 4:
        if evaluations >= most:
            return point, memory, False, evaluations
        direction, memory = _lbfgs_direction(point.gradient, memory, point.variables)
        direction = np.asarray(direction)
        # The variables are scaled for a step of about one, which a memory with nothing in it does not know.
        if memory.count == 1 or not direction @ point.gradient > 0:
            direction = 0.7 * point.gradient
        for length in 0.3 ** np.arange(4):
            trial, evaluations = evaluate(point.variables - length * direction), evaluations + 1
            if trial.cost < point.cost:
                break
        else:
            return point, memory, False, evaluations
        point = trial
        costs.append(point.cost)
        if costs[-3] - costs[-1] < _TOLERANCE + _RELATIVE * point.cost:
            break
    return point, memory, True, evaluations


def steepest_slopes(run: Run, plan: Plan, cells: int) -> Float[np.ndarray, "steps cells"]:
    """At each step, in each of so many equal parts of the domain."""
    surface = np.asarray(run.states)[:, 0]
    modes = surface.shape[1] - 1
    slope = np.fft.irfft(surface * (2j * np.pi / plan.length * np.arange(modes + 1)), 4 * modes) * (2 * modes)
    return np.abs(slope).reshape(len(slope), cells, -1).max(axis=2)


def _is_gentle(run: Run, plan: Plan) -> bool:
    """Whether no wave breaks near the centre, where one that did would hold the fit in a false minimum."""
    slopes = steepest_slopes(run, plan, 1)
    return bool(slopes[len(slopes) // 3 : -len(slopes) // 3].max() < BREAKING_SLOPE)


def _ever_gentler(unknowns: _Unknowns, variables: Samples, plan: Plan) -> Iterator[Samples]:
    """These variables; then with less and less of their short waves; and at last with less of all."""
    yield variables
    standardised = unknowns.standardised(variables).reshape(unknowns.spread.shape)
    k = np.arange(plan.design.stages[-1].modes) * (2 * np.pi / plan.length) / plan.wavenumber
    for shortest, scale in ((7, 1), (4.5, 1), (3, 1), (3, 0.75), (3, 0.4)):
        yield unknowns.factor.T @ (standardised * scale / (1 + (k / shortest) ** 2) ** 0.5).ravel()


def fit_window(
    gauges: Gauges, estimate: BandEstimate, spectrum: Spectrum, plan: Plan, centre: float, level: float
) -> Fitted:
    """Fit the window about the time `centre`, when the water stands at `level`; `gauges` are about that."""
    numbers = plan.length, gauges.depth + level, gauges.gravity, gauges.current, plan.half, plan.ramp
    sensors: Any = np.asarray(gauges.x, float), gauges.sensor_z and np.float64(gauges.sensor_z - level)
    setting = Setting._make([*np.array([*numbers, plan.group_speed, plan.variance]), *sensors])
    samples = weighted_samples(gauges, float(estimate.noise), plan, centre)
    local = surface_spectrum(gauges, estimate, gauges.between(centre - plan.half, centre + plan.half))
    unknowns, variables = _linear_problem(gauges, [spectrum, local], samples, plan, setting)

    memory, gradient, total = _empty_memory(variables), None, 0
    for resolution in plan.design.stages:
        evaluate = _objective(unknowns, samples, setting, plan, resolution)
        for tried, start in enumerate(_ever_gentler(unknowns, variables, plan), 1):
            point = evaluate(start)
            if np.isfinite(point.cost) and (tried > _BLUNTINGS or _is_gentle(point.run, plan)):
                break
        total += tried
        if not np.isfinite(point.cost):
            return Fitted(point.run._replace(readings=np.nan * point.run.readings), False, total)
        # The curvature that the last model showed serves this one, if both gradients of a pair are its own.
        if gradient is None or tried > 1:
            memory = _empty_memory(variables)
        else:
            memory = memory._replace(updates=np.asarray(memory.updates) + point.gradient - gradient)

        most = _MOST_EVALUATIONS[resolution == plan.design.stages[-1]]
        point, memory, converged, evaluations = _descend(evaluate, point, memory, most)
        variables, gradient, total = point.variables, point.gradient, total + evaluations
    return Fitted(point.run, converged, total)
