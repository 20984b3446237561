"""The result of `fit_theory`: the checks on the best fit, and its parameters with their errors."""

import dataclasses
import warnings
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int

from wavejax.core.status import Status, WaveError
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.fields.wave import Wave
from wavejax.fitting.parametric.descent import QuadraticModel
from wavejax.fitting.parametric.noise import persistent_variance
from wavejax.fitting.parametric.problem import LeastSquares, Point
from wavejax.fitting.parametric.search import VAGUE, Outcome
from wavejax.fitting.parametric.series import Vector
from wavejax.fitting.sensors import stated
from wavejax.records.observation import SENSOR_UNITS

_UNITS = {"height": "m", "period": "s", "length": "m", "depth": "m", "current": "m/s"}
_DOUBTFUL, _POOR = 0.06, 0.25
"""The shares of a sensor's variance, left unexplained, that bring a warning and an error."""


class TheoryFit(eqx.Module):
    """A theory fitted to sensors. The sequences have one entry for each observation.

    A parameter is inseparable if its error exceeds an eighth of its scale (its own size, the celerity, or a
    radian), or if another fit is as good (χ² within 9) more than five errors away. The other parameters
    remain valid. Parameters are in SI units and radians.

    >>> time, wave = np.arange(200) / 20, stokes(height=0.1, depth=1.0, period=2.0)
    >>> fit = fit_theory(stokes, [Observation("elevation", time, wave.elevation(0.0, time))], depth=1.0)
    >>> round(fit.parameters["height"], 3), fit.inseparable
    (0.1, ())
    """

    wave: Wave | ShortCrestedWave
    """On the sensors' common clock and at their positions."""
    parameters: dict[str, float]
    """The free ones, and `phase`: a crest passes `x = 0` at `t = period · phase/2π`."""
    standard_errors: dict[str, float]
    """Infinite for a parameter that the data do not determine."""
    correlations: dict[str, dict[str, float]]
    """Between each pair of parameters, as in `correlations["height"]["current"]`."""
    noise: Vector
    """The standard deviation that each sensor was weighted by."""
    offsets: Vector
    """What each sensor reads too high, in its own unit."""
    clock_offsets: Vector
    """The seconds added to each sensor's times. A fitted one is known only to within whole periods."""
    residuals: tuple[Vector, ...]
    """Measured less fitted; NaN where a sample is missing or dry."""
    status: Int[Array, ""]
    inseparable: tuple[str, ...] = eqx.field(static=True)
    """The free parameters that the data do not determine."""
    sensors: tuple[tuple[str, str], ...] = eqx.field(static=True)
    """Each one's description and unit."""

    @property
    def ok(self) -> Bool[Array, ""]:
        """False if any parameter is `inseparable`; the `status` is then `NOT_IDENTIFIABLE`."""
        return self.status == Status.OK.value

    def __repr__(self) -> str:
        lines = [f"TheoryFit ({self.wave.theory}), {Status(int(self.status)).label}"]
        for name, value in self.parameters.items():
            error, unit = self.standard_errors[name], _UNITS.get(name, "rad")
            known = f"{value:.6g} ± {error:.2g} {unit}" if error < np.inf else "not determined by these data"
            lines.append(f"  {name:7}  {known}")
        for (label, unit), noise, left in zip(self.sensors, self.noise, self.residuals, strict=True):
            lines.append(f"  {label}: {np.isfinite(left).sum()} samples used, noise {noise:.2g} {unit}")
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def _epoch(problem: LeastSquares, point: Point) -> float:
    """When the crest that is in the middle of the data passes `x = 0`."""
    sensors = problem.sensors
    return float(sensors.middle_time + point.guess.delay - sensors.middle_x * point.solution.travel[2])


def _wrapped(angle: Any) -> Any:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _estimates(problem: LeastSquares, point: Point, names: tuple[str, ...]) -> tuple[Vector, Vector]:
    """The parameters `names` and the phase, and their derivatives with respect to the unknowns."""
    count, slopes = len(problem.free), problem.input_slopes(point.guess)
    rows = np.eye(problem.size)
    period, length, _ = point.solution.travel
    of_period, of_length, of_slowness = (
        point.solution.travel_slopes[problem.columns].T * slopes @ rows[:count]
    )
    known = {name: (point.guess.inputs[name], slopes[i] * rows[i]) for i, name in enumerate(problem.free)}
    known["length"] = (length, of_length)

    omega, epoch = 2 * np.pi / period, _epoch(problem, point)
    of_epoch = problem.radian * rows[count] - problem.sensors.middle_x * of_slowness
    known["phase"] = (_wrapped(omega * epoch), omega * (of_epoch - epoch / period * of_period))
    values, derivatives = zip(*(known[name] for name in (*names, "phase")), strict=True)
    return np.array(values), np.array(derivatives)


def _undetermined(outcome: Outcome, names: tuple[str, ...], values: Vector, errors: Vector) -> Vector:
    """Whether each parameter's error is vast, or is belied by an equally good fit far outside it."""
    limits = [VAGUE * outcome.problem.unit(name, value) for name, value in zip(names, values, strict=False)]
    undetermined = errors > np.array([*limits, np.pi])
    for rival in outcome.rivals:
        apart = _estimates(*rival, names)[0] - values
        apart[-1] = _wrapped(apart[-1])
        undetermined |= np.abs(apart) > 5 * errors
    return undetermined


def _unexplained(outcome: Outcome) -> Vector:
    """The share of each sensor's variance that is neither the fitted wave nor white noise."""
    sensors, used = outcome.problem.sensors, outcome.weights.used
    left = outcome.point.residuals * used * (sensors.clipped == sensors.values)  # without the spikes
    shares = []
    for part, scale in zip(sensors.parts, sensors.scale, strict=True):
        measured = sensors.clipped[part]
        series = left[part] if used[part].any() else measured - measured.mean()
        shares.append(persistent_variance(series) / max(measured.var(), 0.05 * scale**2))
    return np.array(shares)


def _stands_out(outcome: Outcome) -> bool:
    """Whether the wave is stronger than the strongest of n frequencies of pure noise, a χ² of 2 log n."""
    problem, point, weights = outcome[:3]
    sensors = problem.sensors
    fitted = (sensors.values + point.residuals) / weights.noise[sensors.index]
    series = [fitted[part][weights.used[part]] for part in sensors.parts]
    return sum(len(each) * each.var() for each in series if len(each)) > 2 * np.log(weights.used.sum()) + 16


def _check(outcome: Outcome, slack: float) -> None:
    """Raise unless the fit is within `slack` of a minimum of χ², and its wave follows the data."""
    problem, point, weights = outcome[:3]
    quadratic, shares = QuadraticModel.at(problem, point, weights), _unexplained(outcome)
    step = np.abs(quadratic.step()).max()
    stalled = quadratic.fall > slack and step > 1e-5
    found = f"height {point.guess.inputs['height']:.3g} m, period {point.solution.travel[0]:.4g} s"
    if stalled and problem.at(point.unknowns + quadratic.step() * min(1, 0.02 / step)) is None:
        raise WaveError(
            f"the data ask for a wave beyond the last that this theory gives ({found}); "
            "check the units and the depth, or fit another theory or order",
            Status.NOT_CONVERGED,
        )

    worst = int(np.argmax(shares))
    sensor = f"observation {worst}, {problem.sensors.observations[worst].label}"
    if shares[worst] > _POOR:
        advice = (
            "check that the waves are regular over these times and travel towards +x; check the positions, "
            'clocks, units, depth and current; and use loss="huber" if there are spikes'
            if weights.used[problem.sensors.parts[worst]].any()
            else "it is never under water, yet records waves; z is up from the mean level"
        )
        raise WaveError(f"the best wave found ({found}) does not follow {sensor}: {advice}", Status.POOR_FIT)
    if weights.used.sum() <= problem.size:
        raise WaveError(
            f"{weights.used.sum()} samples under water cannot determine {problem.size} unknowns",
            Status.TOO_FEW_SAMPLES,
        )
    if not _stands_out(outcome):
        raise WaveError("no regular wave stands out from the noise in these records", Status.POOR_FIT)
    if stalled:
        raise WaveError(
            f"the fit stopped short of a minimum ({found}); give starting values, and if you chose an "
            "optimiser, more steps or another learning rate",
            Status.NOT_CONVERGED,
        )
    if shares[worst] > _DOUBTFUL:
        warnings.warn(
            f"the fitted wave leaves {shares[worst]:.0%} of the variance of {sensor}, unexplained by it or "
            "by white noise; look at the residuals",
            stacklevel=4,
        )


def report(outcome: Outcome, names: tuple[str, ...]) -> TheoryFit:
    """The fit of the parameters `names`; raises if it cannot be trusted at all."""
    problem, point, weights = outcome[:3]
    sensors = problem.sensors
    values, derivatives = _estimates(problem, point, names)
    root = derivatives @ outcome.covariance.root
    errors = np.linalg.norm(root, axis=1)
    undetermined = _undetermined(outcome, names, values, errors)
    inseparable = tuple(name for name, lost in zip(names, undetermined, strict=False) if lost)
    _check(outcome, slack=9 * outcome.covariance.inflation if inseparable else 0.25)

    def named(numbers: Vector) -> dict[str, float]:
        return dict(zip((*names, "phase"), map(float, numbers), strict=True))

    residuals = tuple(np.full(len(present), np.nan) for present in sensors.present)
    for series, present, part in zip(residuals, sensors.present, sensors.parts, strict=True):
        series[present] = np.where(weights.used[part], -point.residuals[part], np.nan)
    correlations = np.clip(root @ root.T / np.outer(errors, errors), -1, 1)
    return TheoryFit(
        wave=dataclasses.replace(point.solution.wave, epoch=jnp.asarray(np.float64(_epoch(problem, point)))),
        parameters=named(values),
        standard_errors=named(np.where(undetermined, np.inf, errors)),
        correlations=dict(zip((*names, "phase"), map(named, correlations), strict=True)),
        noise=weights.noise,
        offsets=point.guess.offsets + [stated(each.offset) for each in sensors.observations],
        clock_offsets=point.guess.clocks + [stated(each.clock_offset) for each in sensors.observations],
        residuals=residuals,
        status=jnp.int32((Status.NOT_IDENTIFIABLE if inseparable else Status.OK).value),
        inseparable=inseparable,
        sensors=tuple((each.label, SENSOR_UNITS[each.quantity]) for each in sensors.observations),
    )
