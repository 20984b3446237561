"""The single numbers that the fits of a record take, checked."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from wavejax.waves.status import WaveError, is_concrete

_POSITIVE = ("positive and finite", lambda value: 0 < value < np.inf)
_RULES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "depth": ("positive (inf for deep water)", lambda value: value > 0),
    "restraint": ("zero or positive, and finite", lambda value: 0 <= value < np.inf),
    "sensor_z": (
        "negative, as z is up from the mean level (a sensor h above the bed is at h - depth)",
        lambda value: -np.inf < value < 0,
    ),
    "current": ("finite", np.isfinite),
    "mean_level": ("finite", np.isfinite),
}


def checked_numbers(**given: Any) -> list[Any]:
    """The fit's scalar inputs as float64. Concrete ones must keep their rule; traced ones get a status."""
    numbers: list[Any] = []
    for name, value in given.items():
        if np.ndim(value):
            raise WaveError(f"{name} must be one number, not an array of shape {np.shape(value)}")
        if not is_concrete(value):
            numbers.append(jnp.asarray(value, jnp.float64))
            continue
        if np.asarray(value).dtype.kind not in "biuf":
            raise WaveError(f"{name} must be a real number, not {value!r}")
        rule, keeps = _RULES.get(name, _POSITIVE)
        numbers.append(np.float64(np.asarray(value)))
        if not keeps(numbers[-1]):
            raise WaveError(f"{name} must be {rule}, not {numbers[-1]:g}")
    return numbers
