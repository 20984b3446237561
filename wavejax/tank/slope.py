"""The flow over an uneven bed, from sensors on it: a tank whose paddle is only a way to let the waves in."""

from typing import Any

import jax
import numpy as np

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import WaveError, is_concrete
from wavejax.fitting.sensors import checked_observations, on_common_clock
from wavejax.records.observation import refuse_moving
from wavejax.tank.bed import Shape, bed_rows, check_bed
from wavejax.tank.fit import Request, TankFit, fit_stroke
from wavejax.tank.paddle import LOCAL_FLOW
from wavejax.tank.plan import travel_time

_BEYOND = 10.0
"""In local depths: the water modelled beyond the last place, whose reflections count."""
_SHALLOWEST = 0.85
"""The model ends sooner if the depth falls to this share of the last place's, before the waves can break."""
_SLOWEST = 1.5
"""Over the peak frequency: the waves that must have come from a sensor for a place to be known."""


def flow_over_bed(
    observations: Any,
    bed: Any,
    x: float,
    *,
    density: float = 1025.0,
    gravity: float = 9.81,
    remove_spikes: bool = True,
    progress: bool | None = None,
) -> TankFit:
    """The fully nonlinear sea at the sensors and at `x`, for waves that come from `−x` over this bed.

    The waves are absorbed a little beyond the last of those places, so a shoreline may lie further on, and
    nothing comes back from it. `known_span` gives the times that the sensors tell of.

    Args:
        observations: An `Observation` or a list of them, on the bed's axis.
        bed: Rows of `(x, depth)` in m, which are joined by straight lines and level beyond them.
        x: Where the flow is wanted, in m.
        density, remove_spikes, progress: As for `Tank.fit`.
        gravity: In m/s².

    >>> time = np.linspace(-4.0, 4.0, 161)
    >>> gauge = Observation("elevation", time, 0.01 * np.exp(-((time / 1.5) ** 2)) * np.cos(4 * time))
    >>> sea = flow_over_bed(gauge, bed=[(0.0, 0.6), (6.0, 0.0)], x=3.0)
    >>> print(f"{sea.velocity(x=3.0, z=-0.29, t=time)[:, 0].max():.2f} m/s")
    0.04 m/s
    """
    seen, rows = checked_observations(observations), bed_rows(bed)
    refuse_moving(seen, "flow_over_bed")
    if not is_concrete(rows, x, gravity, [each.x for each in seen]):
        raise WaveError("flow_over_bed cannot be traced")
    x, gravity = checked_numbers(x=x, gravity=gravity)
    places = np.hstack([x, *(each.x for each in seen)])
    depths = np.interp(places, *rows.T)
    if (depths <= 0).any():
        raise WaveError(
            f"the bed is dry at x = {places[depths.argmin()]:g} m, and a shoreline is not modelled"
        )
    first, last = places.min() - LOCAL_FLOW * depths[places.argmin()], depths[places.argmax()]
    beyond = places.max() + np.linspace(0, _BEYOND * last, 101)
    end = beyond[np.cumprod(np.interp(beyond, *rows.T) > _SHALLOWEST * last).sum() - 1]
    shape = Shape(rows - [first, 0], end - first, gravity, np.float64(0), None, moves=np.float64(0))
    check_bed(shape, first)
    return fit_stroke(
        shape, seen, Request(density=density, remove_spikes=remove_spikes, progress=progress, paddle_x=first)
    )


def known_span(sea: TankFit, observations: Any, x: float) -> tuple[float, float]:
    """The first and last time at which the main waves at `x` are ones that a sensor has recorded."""
    seen, (shape, plan, origin) = (
        checked_observations(observations),
        jax.device_get((sea._shape, sea._plan, sea.paddle_x)),
    )
    spans = []
    for each, (time, _) in zip(seen, on_common_clock(seen), strict=True):
        delay = travel_time(shape, _SLOWEST * plan.peak, each.x - origin, x - origin)
        spans.append((time[0] + max(delay, 0), time[-1] + min(delay, 0)))
    return min(first for first, _ in spans), max(last for _, last in spans)
