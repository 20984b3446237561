"""Any theory's parameters, fitted to any mix of sensors."""

import inspect
import warnings
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any, Literal

import numpy as np

from wavejax.core.inputs import real_number
from wavejax.core.status import Status, WaveError, require_float64, warn
from wavejax.fitting.parametric.descent import Minimiser, levenberg_marquardt, with_optax
from wavejax.fitting.parametric.model import Model, Theory
from wavejax.fitting.parametric.problem import LOGARITHMIC, LOSSES
from wavejax.fitting.parametric.report import TheoryFit, report
from wavejax.fitting.parametric.search import search
from wavejax.fitting.parametric.series import Series
from wavejax.linear.request import CurrentType
from wavejax.records.observation import Observation

__all__ = ["TheoryFit", "fit_theory"]

_PARAMETERS = ("height", "period", "length", "depth", "current", "angle")
_NUMBERS = (*_PARAMETERS, "gravity", "density")


def _unwrap(theory: Any, keywords: dict[str, Any]) -> tuple[Any, dict[str, float], dict[str, Hashable]]:
    """The bare function, the numbers given to it by a `partial` or by `keywords`, and its other options."""
    if not callable(theory):
        raise WaveError(f"theory must be a function such as wavejax.stokes, not {theory!r}")
    keywords = {name: value for name, value in keywords.items() if value is not None}
    while isinstance(theory, partial) and not theory.args:
        theory, keywords = theory.func, theory.keywords | keywords
    keywords = {name: value for name, value in keywords.items() if value is not None}
    numbers = {
        name: real_number(name, keywords.pop(name), infinite=name == "depth")
        for name in _NUMBERS
        if name in keywords
    }
    for name, value in numbers.items():
        if name in (*LOGARITHMIC, "gravity", "density") and value <= 0:
            raise WaveError(f"{name} must be positive, not {value:g}")
    if not 0 <= numbers.get("angle", 0) <= np.pi / 2:
        raise WaveError(f"angle must be in radians, from 0 to π/2, not {numbers['angle']:g}")
    options = {name: value.item() if hasattr(value, "item") else value for name, value in keywords.items()}
    return theory, numbers, options


def _inputs(function: Callable[..., Any], given: dict[str, float], free: tuple[str, ...]) -> tuple[str, ...]:
    """The keywords to call the theory with, once each is known to be given or free."""
    for name in free:
        if name not in _PARAMETERS:
            raise WaveError(
                f"free may name {', '.join(_PARAMETERS)}, not {name!r}; the phase is always fitted"
            )
    named, accepted = {*given, *free}, inspect.signature(function).parameters
    if {"period", "length"} <= named:
        raise WaveError(
            "give or free only one of period and length, since the theory ties them; "
            "to let both vary, free the current or the depth as well"
        )
    takes_any = any(each.kind == each.VAR_KEYWORD for each in accepted.values())
    if "angle" in named and "angle" not in accepted and not takes_any:
        raise WaveError("only short_crested has an angle")
    angle = ("angle",) if "angle" in (*accepted, *named) else ()
    for name in ("height", "length" if "length" in named else "period", "depth", *angle):
        if name not in named:
            raise WaveError(f"{name} is neither given nor free; pass {name}=… or add it to free")
    if "depth" in free and given.get("depth") == np.inf:
        raise WaveError("a free depth cannot start from infinity; give a finite one, or none")
    # The records fix the period sharply and on its own, so a free length is fitted by way of it.
    return ("height", "length" if "length" in named - {*free} else "period", "depth", "current", *angle)


def _check_sensors(sensors: Series, inputs: tuple[str, ...], depth: float) -> None:
    for i, each in enumerate(sensors.observations):
        if each.quantity == "v" and "angle" not in inputs:
            raise WaveError(f"observation {i} is of v, which only a short-crested wave has")
        if sensors.placed.z[i] < -depth * (1 + 1e-9):
            raise WaveError(
                f"observation {i}, {each.label}, lies below the bed at z = {-depth:g} m", Status.BELOW_BED
            )


def fit_theory(
    theory: Callable[..., Any],
    observations: Observation | Iterable[Observation],
    depth: float | None = None,
    free: Iterable[str] = ("height", "period"),
    optimizer: Any = None,
    *,
    height: float | None = None,
    period: float | None = None,
    length: float | None = None,
    current: float | None = None,
    angle: float | None = None,
    current_type: CurrentType | None = None,
    gravity: float | None = None,
    density: float = 1025.0,
    loss: Literal["squares", "huber", "cauchy"] = "squares",
    steps: int = 2000,
) -> TheoryFit:
    """Fit the `free` parameters of a regular wave, and its phase, to sensors.

    Data that the theory's waves cannot follow raise `WaveError`. Parameters that the data cannot separate
    are named in a warning and in `inseparable`; their errors are infinite and `ok` is false.

    The start comes from the records' spectrum and a grid search with linear theory, which covers currents up
    to 0.6 of the celerity, all depths and all angles. That search expects a dry sensor to read zero or NaN.
    Each alias of the wavelength is fitted, and the best is kept. A step to an impossible wave is shortened.
    An optax optimiser works on rescaled unknowns, so the usual learning rates serve, as in
    `optax.adam(0.01)`.

    The first fit with a theory compiles it, and other data, sensors and free parameters reuse that program.
    The theory is called traced, so give it an `order` if its traced default is too low.

    Args:
        theory: Any of the theories, or a `functools.partial` of one.
        observations: One `Observation` for each sensor.
        free: Any of height, period or length, depth, current and angle.
        depth, height, period, length, current, angle: In SI units. One that is not free keeps the value given
            here or in the partial. A free one needs no value, but one given settles which alias is meant
            where sensors are far apart.
        optimizer, steps: An optax optimiser in place of Levenberg-Marquardt, and its most steps a stage.
        current_type, gravity: As for the theories, and with their defaults.
        density: In kg/m³, for pressure sensors.
        loss: "huber" and "cauchy" are robust against spikes.

    >>> time, wave = np.arange(200) / 20, stokes(height=0.1, depth=1.0, period=2.0, current=0.2)
    >>> gauges = [Observation("elevation", time, wave.elevation(x, time), x=x) for x in (0.0, 1.9, 2.5)]
    >>> fit = fit_theory(stokes, gauges, depth=1.0, free=("height", "period", "current"))
    >>> round(fit.parameters["current"], 3)
    0.2
    """
    require_float64("fit_theory")
    keywords: dict[str, Any] = {"height": height, "period": period, "length": length, "depth": depth}
    keywords |= {"current": current, "angle": angle, "gravity": gravity, "density": density}
    function, given, options = _unwrap(theory, keywords | {"current_type": current_type})
    gravity, density = given.pop("gravity", 9.81), given.pop("density", 1025.0)
    names = (free,) if isinstance(free, str) else tuple(dict.fromkeys(free))
    inputs, sensors = _inputs(function, given, names), Series(observations)
    _check_sensors(sensors, inputs, np.inf if "depth" in names else given["depth"])
    if loss not in LOSSES:
        raise WaveError(f"loss must be one of {', '.join(LOSSES)}, not {loss!r}")
    if not isinstance(steps, int | np.integer) or not 0 < steps <= 10**6:
        raise WaveError(f"steps must be a whole number from 1 to a million, not {steps!r}")

    hinted = any(name in given for name in names if name not in ("height", "depth"))
    given.setdefault("current", 0.0)
    if "length" in names and "length" in given:
        k = 2 * np.pi / given.pop("length")
        speed = np.sqrt(gravity * np.tanh(k * given.get("depth", np.inf)) / k)
        given["period"] = 2 * np.pi / (k * max(speed + given["current"], speed / 2))
    unknown = tuple("period" if name == "length" else name for name in names)

    descend: Minimiser = levenberg_marquardt if optimizer is None else with_optax(optimizer, steps)
    model = Model(Theory(function, tuple(sorted(options.items())), inputs), sensors, gravity, density)
    fit = report(search(model, given, unknown, hinted, LOSSES[loss], descend), names)

    if fit.inseparable:
        warnings.warn(
            f"these data do not determine {' and '.join(fit.inseparable)}: quite different values fit as "
            "well; fix a value, add a sensor elsewhere or of another kind, or give a start if gauges alias",
            stacklevel=2,
        )
    if not fit.wave.in_range:
        warn(f"the fitted wave is outside the range of {fit.wave.theory} theory; fit stream_function instead")
    return fit
