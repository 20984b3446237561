"""The directional spectrum of a sea, from any sensors that tell direction."""

from typing import Any

import numpy as np

from wavejax.core.inputs import checked, checked_numbers
from wavejax.core.status import RangeWarning, Status, WaveError, is_concrete, require_float64, warn
from wavejax.core.wording import option
from wavejax.fitting.directional.layout import refuse_blind, tells_direction
from wavejax.fitting.directional.model import DIRECTIONS, Model, distribution, wavenumber_ratio
from wavejax.fitting.directional.plan import Plan
from wavejax.fitting.directional.result import DirectionalSpectrum
from wavejax.fitting.directional.solve import most_probable
from wavejax.fitting.gauges import MOST_GAUGES, Water
from wavejax.fitting.sensors import Sensors, checked_observations
from wavejax.records.observation import Observation

__all__ = ["DirectionalSpectrum", "directional_spectrum", "tells_direction"]

_POOR_FIT = 0.25
"""The `misfit`, beyond what chance gives, at which the sensors do not agree on any linear sea."""
_NO_DIRECTION = np.radians(70)
"""Unrelated series give a spread of 81°, less about 10° by chance."""
_WRONG_SIZE, _STRONG = 1.5, 0.2
"""A wavenumber or a sensor's gain is suspect if it is off by this factor, where the density is at least this
share of the peak's."""


class GainWarning(RangeWarning):
    """A sensor reads too much or too little for its level and the depth, which spoils no direction."""


def directional_spectrum(
    observations: list[Observation],
    depth: float,
    *,
    current: float | tuple[float, float] = 0.0,
    band: tuple[float, float] | None = None,
    resolution: float | None = None,
    remove_spikes: bool = True,
    density: float = 1025.0,
    gravity: float = 9.81,
) -> DirectionalSpectrum:
    """The variance of a sea by frequency and direction, from a buoy, a PUV, an array, or any mix of them.

    At each frequency a distribution of maximum-entropy form is fitted to the sensors' cross-spectra, through
    their linear responses, by maximum likelihood. The wavenumber, the gains and the noise are fitted too, so
    the directions need only a rough depth and current. A sensor that moves counts at its mean place.

    The values may be traced by `jit`, `vmap` or `grad` if `band` and `resolution` are given, such as those
    of an earlier result. They must then have no missing samples, and no spikes are removed.

    Args:
        observations: `Observation`s that hold `u`, `v` and a surface, pressure or `w`; or three gauges or
            pressure sensors that are not in line. Their clocks and rates may differ. Only the times at
            which all have samples are used.
        depth: In m; `inf` for deep water.
        current: In m/s: one number, positive with the waves, or its parts along `x` and `y`.
        band: The lowest and highest frequency in Hz. By default it holds all the waves, short of those of
            which under a tenth reaches a submerged sensor.
        resolution: The step of frequency in Hz. By default 6 to 20 steps lie below the peak.
        remove_spikes: Whether to leave out spikes and stuck stretches, with a warning.
        density: Of the water, in kg/m³, for pressures.
        gravity: In m/s².

    >>> time, heading = np.arange(600) / 2, np.radians(30)
    >>> swing, heave = np.sin(0.7 * time), np.cos(0.7 * time)
    >>> buoy = Observation.buoy(time, swing * np.cos(heading), swing * np.sin(heading), heave)
    >>> round(np.degrees(directional_spectrum(buoy, depth=200.0).peak_direction))
    30
    """
    seen = checked_observations(observations)
    if not is_concrete(depth, current, density, gravity, band, resolution):
        raise WaveError("only the observations' values can be traced in directional_spectrum")
    if not is_concrete([each.values for each in seen]):
        require_float64("a traced directional_spectrum")
    depth, density, gravity = checked_numbers(depth=depth, density=density, gravity=gravity)
    sensors, water = _checked_sensors(seen, depth), Water(depth, _along_directions(current), gravity)
    plan = Plan.of(seen, sensors, water, density, remove_spikes, band, resolution)

    rows = np.flatnonzero(resolved := plan.responses.resolved)
    model = Model.of(plan.responses.at(rows))
    unknowns = most_probable(model, plan.cross[rows], plan.noise, plan.averages)
    share = distribution(unknowns)[abs(np.arange(len(resolved))[:, None] - rows).argmin(axis=1)]
    gains = (share[:, None] @ abs(plan.responses.unit) ** 2)[:, 0]
    spectrum = plan.measured / (gains * (plan.responses.reached & plan.reference)).sum(axis=1)

    weights = spectrum[rows] / spectrum[rows].sum()
    misfit = (weights @ model.squared_misfits(unknowns, plan.cross[rows], plan.noise)) ** 0.5
    by_direction = spectrum[:, None] * share * (len(DIRECTIONS) / (2 * np.pi))
    result = DirectionalSpectrum(plan.frequency, DIRECTIONS.copy(), by_direction, resolved, misfit)
    if is_concrete(result):
        _report(result, plan, weights @ wavenumber_ratio(unknowns), spectrum[:, None] * gains)
    return result


def _checked_sensors(seen: list[Observation], depth: float) -> Sensors:
    """The sensors at concrete places. One buoy alone may be traced, as its place does not matter."""
    if len(seen) > MOST_GAUGES:
        raise WaveError(f"a directional spectrum takes at most {MOST_GAUGES} sensors, not {len(seen)}")
    if any(each.clock_offset == "fit" for each in seen):
        raise WaveError('directional_spectrum takes no clock_offset="fit"; give the offset in s')
    sensors = Sensors.of(seen)
    if not is_concrete(sensors):
        if sensors.quantities != ("elevation", "u", "v") or not all(each.moves for each in seen):
            raise WaveError("the sensors' places cannot be traced, but for the path of one buoy")
        sensors = Sensors(sensors.quantities, *np.zeros((3, 3)))
    refuse_blind(sensors)
    for each, z in zip(seen, sensors.z, strict=True):
        if not -depth * (1 + 1e-9) <= z <= 0:
            raise WaveError(
                f"the {each.label} must lie between the bed, at z = {-depth:g} m, and the mean level; "
                "z is up from the mean level, so a sensor h above the bed is at h - depth",
                Status.BELOW_BED if z < 0 else Status.INVALID_INPUT,
            )
    return sensors


def _along_directions(current: Any) -> np.ndarray:
    """The part of the current that runs with the waves of each direction, or of all."""
    current = checked("current", current)
    if current.shape not in ((), (2,)):
        raise WaveError(f"{option('current')} must be one number, or its two parts along x and y")
    return current @ [np.cos(DIRECTIONS), np.sin(DIRECTIONS)] if current.ndim else current


def _report(result: DirectionalSpectrum, plan: Plan, wavenumber: float, expected: np.ndarray) -> None:
    """Warn if the sensors do not agree with linear waves, of which they would read `expected` densities."""
    sensors, reached, misfit = plan.responses.sensors, plan.responses.reached, result.misfit
    own = np.diagonal(plan.cross, axis1=1, axis2=2).real - plan.noise
    strong = reached & (plan.measured > _STRONG * plan.measured.max())[:, None]
    alike = sensors.measure("u", "v")
    pooled = np.eye(len(sensors)) + np.outer(alike, alike) * (abs(sensors.z[:, None] - sensors.z) < 1e-9) > 0
    read, due = (np.maximum(pooled @ (part * strong).sum(axis=0), 1e-300) for part in (own, expected))
    ratios = np.where(strong.any(axis=0), np.sqrt(read / due), 1)
    worst = abs(np.log(ratios)).argmax()
    if misfit**2 > _POOR_FIT**2 + 1 / plan.averages:
        warn(
            f"no linear sea gives these sensors' phases (misfit {misfit:.0%}), so the directions are in "
            "doubt; check their places, clocks and signs, and that u and v are not displacements"
        )
    elif result.peak_spreading > _NO_DIRECTION:
        warn(
            f"the main waves have almost no direction (spread {np.degrees(result.peak_spreading):.0f}°): "
            "they come from opposite sides, or the sensors do not read the same waves on one clock"
        )
    elif not 1 / _WRONG_SIZE < wavenumber < _WRONG_SIZE:
        warn(
            f"the waves cross the array at {1 / wavenumber:.2g} times the speed of linear waves, so the "
            f"directions are in doubt; check the sensors' places, the {option('depth')} and the current"
        )
    elif abs(np.log(ratios[worst])) > np.log(_WRONG_SIZE) + 0.5 * plan.averages**-0.5:
        warn(
            f"{sensors.labels[worst]} reads {ratios[worst]:.2g} times what these waves would give it; check "
            f"the units, the levels and the {option('depth')}",
            GainWarning,
        )
