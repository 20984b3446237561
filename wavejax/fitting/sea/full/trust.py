"""Where a fitted window cannot be trusted: where a wave breaks, or the fit does not follow the record."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wavejax.core.status import Status, first_failure, namespace
from wavejax.core.types import Scalar
from wavejax.fitting.sea.full.model import Resolution, Run, Setting, States, steepest
from wavejax.fitting.sea.full.problem import Window

CELLS = 64
"""The parts of a long-crested domain that are judged apart.

A spread sea is fitted only near the sensors, and is calm elsewhere, so it is judged whole.
"""
NEAR_BREAKING = 0.5
"""The slope from which a front is flagged. The model rounds a crest off: an overturning one has only 0.6."""
MOST_MISFIT = 0.15
"""Of one wave's rms, or the record's if that is more; ripples that the model cannot hold do not count."""
_RIPPLE, _WAVE = 0.05, 0.4
"""In periods: the widths of the Gaussians that smooth ripples away, and that average over a wave."""
_SPREAD_RIPPLE = 0.12
"""The first of those for a spread sea, whose domain holds fewer short waves."""
_AROUND_BREAKING, _AROUND_MISFIT = 0.5, 0.25
"""In periods: how long a flag reaches to either side. That of breaking reaches a quarter of a length too."""


class Verdict(NamedTuple):
    misfit: Scalar
    """In the window's own part: the rms of the record less the model, over that of the record."""
    converged: Bool[Array, ""]
    status: Int[Array, ""]
    """The worst in that part, at the sensors."""
    causes: Int[Array, "steps cells"]
    """The status of each step and cell."""


def cells_of(x: Any, length: Any) -> Any:
    return namespace(x, length).floor(x / length * CELLS).astype(np.int32) % CELLS


def steepest_slopes(
    states: States, setting: Setting, resolution: Resolution, cells: int
) -> Float[Array, "steps cells"]:
    """At each step, in each of so many equal parts of the domain."""
    domain = setting.domain(resolution)
    if resolution.across:
        return jnp.tile(steepest(domain, states[:, 0].astype(np.complex64)).max(axis=1, keepdims=True), cells)
    return steepest(domain, states[:, 0], 4 * (domain.modes - 1)).reshape(len(states), cells, -1).max(axis=2)


def judge(
    window: Window, resolution: Resolution, run: Run, own: Int[Array, " 2"], stable: Array, converged: Array
) -> Verdict:
    """`own` is the first and last of the steps that no other window is nearer to."""
    (count, measured, *_), sensors, scales = window.samples, window.setting.sensors, window.setting.scales
    time, residual = window.time / scales.period, window.samples.sampled(run.readings.T) - measured
    apart, (first, last) = abs(time[:, None] - time), time[own]

    def mean(series: Array, width: float) -> Array:
        """The mean of each sensor's samples about each step."""
        bell = jnp.exp(-((apart / width) ** 2) / 2)
        return (count * series) @ bell / jnp.maximum(count @ bell, 1e-3)

    scale = jnp.maximum(mean(measured**2, _WAVE), sensors.pooled(window.variances)[:, None])
    smooth = mean(residual, _SPREAD_RIPPLE if resolution.across else _RIPPLE)
    poor = jnp.mean(mean(smooth**2, _WAVE) / scale, axis=0) > MOST_MISFIT**2
    # Further out the window is not held to the record closely, and another answers for it.
    poor &= abs(time) <= jnp.maximum(last - first, scales.flat / scales.period) / 2 + 1
    poor = ((apart <= _AROUND_MISFIT) & poor).any(axis=1)

    gap = abs((np.arange(CELLS)[:, None] - np.arange(CELLS) + CELLS // 2) % CELLS - CELLS // 2)
    beside = gap <= jnp.rint(jnp.pi / 2 / scales.wavenumber / scales.length * CELLS)
    breaking = jnp.zeros((len(time), CELLS), bool)
    if resolution.stepped:
        steep = steepest_slopes(run.states, window.setting, resolution, CELLS) > NEAR_BREAKING
        breaking = (apart <= _AROUND_BREAKING) * 1.0 @ steep @ beside > 0
    causes = first_failure(
        (~stable, Status.UNSTABLE),
        (breaking, Status.BREAKING),
        (poor[:, None] & converged, Status.POOR_FIT),
        (poor[:, None], Status.NOT_CONVERGED),
    )

    # A part shorter than a period is too short for an rms.
    mine = count * (abs(time - (first + last) / 2) <= jnp.maximum(last - first, 1) / 2)
    squares = [
        jnp.sum(mine * part**2 / sensors.pooled(window.variances)[:, None]) for part in (residual, measured)
    ]
    at_sensors = causes[:, cells_of(sensors.x, scales.length)] * ((time >= first) & (time <= last))[:, None]
    misfit = jnp.where(stable, jnp.sqrt(squares[0] / squares[1]), jnp.nan)
    # As for a long-crested sea, a poor fit at order 1 or 2 is warned of, and still gives its flow.
    causes *= resolution.stepped | ~stable
    return Verdict(misfit, converged, at_sensors.max(), causes.astype(jnp.int8))
