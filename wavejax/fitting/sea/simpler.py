"""The fits by Wheeler's stretching and second-order theory that a fully nonlinear one is set beside."""

import warnings
from typing import Any

import numpy as np

from wavejax.core.status import RangeWarning, Status, WaveError
from wavejax.fitting.sea import fit_sea
from wavejax.fitting.sea.inputs import observations_in
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.sea.spread import is_spread
from wavejax.fitting.sensors import Sensors, on_common_clock
from wavejax.records.observation import Observation

RECORD = "record"
_JUST_UNDER = -1e-6
"""In m: the level that stands for the surface in a long-crested fit."""


def simpler_fits(time: Any, elevation: Any = None, *, near: Any = None, **options: Any) -> dict[str, SeaFit]:
    """Wheeler's fit and, if it has a solution, the second-order one. They are for comparison: none warns.

    The first fit is always of the whole record. Those of a spread sea are costly, so there the first is
    named `RECORD` and gives only the surface at the first sensor. The others are for the span `near`, if any.
    """
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        if not _is_spread(time, options):
            return by_each_method(time, elevation, options)
        fits = {RECORD: _surface_at_first_sensor(time, elevation, options)}
    return fits if near is None else fits | by_each_method(time, elevation, options | {"span": near})


def by_each_method(time: Any, elevation: Any, options: dict[str, Any]) -> dict[str, SeaFit]:
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        fits = {"Wheeler": fit_sea(time, elevation, order=1, stretching="wheeler", **options)}
        try:
            return fits | {"second order": fit_sea(time, elevation, order=2, **options)}
        except WaveError as error:
            if error.status != Status.NOT_CONVERGED:
                raise
    return fits


def _is_spread(time: Any, options: dict[str, Any]) -> bool:
    observations = observations_in(time)
    sensors = Sensors.of(observations) if observations else Sensors.gauges(np.zeros(1))
    return is_spread(sensors, *map(options.get, ("spreading", "direction", "reflections")))


def _surface_at_first_sensor(time: Any, elevation: Any, options: dict[str, Any]) -> SeaFit:
    """A long-crested fit to a sensor there that reads waves of all directions alike, if there is one."""
    alone = {name: value for name, value in options.items() if name not in ("spreading", "direction")}
    if not (observations := observations_in(time)):
        return fit_sea(time, elevation, order=1, **alone)
    for quantity in "elevation", "pressure", "w":
        for each, samples in zip(observations, on_common_clock(observations), strict=True):
            if each.quantity == quantity and np.allclose(each.place[:2], observations[0].place[:2]):
                x, _, z = each.place
                return fit_sea(Observation(quantity, *samples, x, z or _JUST_UNDER), order=1, **alone)
    return fit_sea(time, elevation, order=1, **options)
