"""Whether the kinds and places of some sensors can tell which way waves go, and down to what length."""

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.fitting.sensors import Sensors
from wavejax.records.places import least_spacing

_WIDEST_SPACING = 0.5
"""In wavelengths. Sensors that are further apart alias."""


def tells_direction(sensors: Sensors) -> bool:
    """Whether these sensors, whose places must be concrete, can tell the direction of some waves.

    They can if they measure `u`, `v` and something else, or stand at three places that are not in line.
    """
    return bool(np.isfinite(shortest_wave(sensors)))


def shortest_wave(sensors: Sensors) -> float:
    """The length in m of the shortest wave whose direction the sensors tell; infinite if there is none."""
    places = np.asarray(sensors.x) + 1j * np.asarray(sensors.y)
    is_scalar = ~sensors.measure("u", "v")
    if {"u", "v"} <= set(sensors.quantities) and (is_scalar.any() or len(np.unique(places)) > 1):
        return 0.0
    return least_spacing(places.real[is_scalar], places.imag[is_scalar]) / _WIDEST_SPACING


def refuse_blind(sensors: Sensors) -> None:
    """Raise, with what is lacking, unless the sensors tell direction."""
    if tells_direction(sensors):
        return
    velocities = {"u", "v"} & set(sensors.quantities)
    if len(velocities) == 2:
        cause = "u and v at one place cannot tell a wave from the opposite one; add the surface or a pressure"
    elif velocities:
        (has,), (lacks,) = velocities, {"u", "v"} - velocities
        cause = f"{has} without {lacks} cannot tell a wave from its mirror image; add {lacks}"
    elif np.ptp(sensors.x) or np.ptp(sensors.y):
        cause = (
            "sensors on one line cannot tell a wave from its mirror image; add one to the side, with its y"
        )
    else:
        cause = "one place gives none without u and v; add those, or give the x and y of three gauges or more"
    raise WaveError(f"these sensors cannot tell direction: {cause}", Status.NOT_IDENTIFIABLE)
