"""The arguments of `fit_sea` that say what was measured and when the flow is wanted, checked."""

from dataclasses import replace
from typing import Any

import numpy as np

from wavejax.core.inputs import as_floats, checked_numbers
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.fitting.gauges import MOST_GAUGES, Water, checked_gauges
from wavejax.fitting.sea.record import SeaRecord, without_derivatives
from wavejax.fitting.sensors import Sensors, checked_observations, on_common_clock
from wavejax.records.observation import Observation
from wavejax.records.samples import as_samples


class _Unstated(float):
    """A zero that can be told from one that was given."""


UNSTATED = _Unstated(0.0)


def observations_in(time: Any) -> list[Observation]:
    """The first argument of `fit_sea` as a list of observations, which is empty if it is the times."""
    first = time[0] if isinstance(time, list | tuple) and time else time
    return checked_observations(time) if isinstance(first, Observation) else []


def checked_record(
    time: Any,
    elevation: Any,
    pressure: Any,
    sensor_z: Any,
    x: Any,
    water: Water,
    density: Any,
    reflections: bool,
) -> tuple[SeaRecord, list[Any]]:
    """The record, and each sensor's `Observation`, which is None if the sensors came as arrays."""
    observations: list[Any]
    if observations := observations_in(time):
        arrays = {"elevation": elevation, "pressure": pressure, "sensor_z": sensor_z, "x": x}
        if given := [name for name, value in arrays.items() if value is not None]:
            raise WaveError(f"the observations hold their own values and places, so give no {given[0]}")
        sensors, samples = Sensors.of(observations), on_common_clock(observations)
        _check_observations(observations, without_derivatives(sensors))
    else:
        sensors, samples = _of_arrays(time, elevation, pressure, sensor_z, x)
        observations = [None] * len(sensors)
    if reflections and len(sensors) < 2:
        raise WaveError(
            f"one gauge cannot tell incident from reflected waves; {option('reflections', True)} needs two "
            f"or more, and their {worded('x', '--positions')}"
        )
    density = checked_numbers(density=density)[0] if sensors.measure("pressure").any() else np.float64(1)
    tracks = tuple(
        (each.x + 0 * each.time, each.y + 0 * each.time) if each and each.moves else None
        for each in observations
    )
    record = SeaRecord.of(sensors, samples, water, density)
    return record._replace(tracks=tracks * any(tracks)), observations


def _check_observations(observations: list[Observation], sensors: Sensors) -> None:
    if len(sensors) > MOST_GAUGES:
        raise WaveError(f"a sea is fitted to at most {MOST_GAUGES} sensors, not {len(sensors)}")
    if any(each.moves and each.quantity == "pressure" for each in observations):
        raise WaveError("fit_sea takes no pressure sensor that moves; give its mean place, or leave it out")
    if any(each.clock_offset == "fit" for each in observations):
        raise WaveError('fit_sea takes no clock_offset="fit"; give the offset in s')
    if not is_concrete(sensors):
        return
    if (high := sensors.submerged & (sensors.z >= 0)).any():
        raise WaveError(
            f"{sensors.labels[high.argmax()]} must lie under water; z is up from the mean level, so a sensor "
            "h above the bed is at h - depth"
        )
    if len(np.unique(gauges := (sensors.x + 1j * sensors.y)[sensors.measure("elevation")])) < len(gauges):
        raise WaveError("two gauges have the same x and y, where the sea has one surface; leave one out")


def check_long_crested(record: SeaRecord) -> None:
    """Refuse the sensors that only the fit of a spread sea takes."""
    sensors, way_out = without_derivatives(record.sensors), f"or give {option('spreading')} above zero"
    if sensors.measure("v").any():
        raise WaveError(
            "a long-crested sea has no v; turn the axes so that u is along the waves and leave v out, "
            + way_out
        )
    if record.tracks or sensors.following:
        raise WaveError(
            "a long-crested sea is fitted to fixed sensors, not to one that moves or follows the surface; "
            f"give its elevation at one place, {way_out}"
        )
    gauges = sensors.x[sensors.measure("elevation")]
    if is_concrete(gauges) and len(np.unique(gauges)) < len(gauges):
        raise WaveError(
            f"two gauges have the same x, where a long-crested sea has one surface; leave one out, {way_out}"
        )


def _of_arrays(time: Any, elevation: Any, pressure: Any, sensor_z: Any, x: Any) -> tuple[Sensors, list[Any]]:
    if (elevation is None) == (pressure is None):
        raise WaveError(
            "give exactly one of elevation and pressure, or a list of Observations in place of time"
        )
    if (pressure is None) != (sensor_z is None):
        raise WaveError("a pressure needs sensor_z, the sensor's level, and an elevation takes none")
    if not is_concrete(time):
        raise WaveError("time cannot be traced; close over it")
    values = elevation if pressure is None else pressure
    if x is not None:
        time, values, x = checked_gauges(time, values, x)
    elif len(shape := getattr(values, "shape", None) or _nested_shape(values)) == 2 and 1 not in shape:
        raise WaveError(
            f"the values must be one series of samples, not an array of shape {shape}; "
            f"for several gauges give their positions as {worded('x', '--positions')}"
        )
    else:
        time, values = as_samples(time, values)
        values, x = values[None], np.zeros(1)
    sensors = Sensors.gauges(x)
    if pressure is not None:
        (z,) = checked_numbers(sensor_z=sensor_z)
        sensors = replace(sensors, quantities=("pressure",) * len(x), z=namespace(z).full(len(x), z))
    return sensors, [(time, row) for row in values]


def _nested_shape(values: Any) -> tuple[int, ...]:
    """Of a list, by its first item."""
    return (len(values), *np.shape(values[0])) if isinstance(values, list | tuple) and values else ()


def checked_span(span: Any, time: Samples) -> np.ndarray:
    """`span` as two times in s, which are infinite if it is None. It may overhang the record."""
    if span is None:
        return np.array([-np.inf, np.inf])
    name = option("span")
    if not is_concrete(span):
        raise WaveError(f"{name} cannot be traced; close over it")
    ends = as_floats(name, span)
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise WaveError(f"{name} must be a first and a last time in s, in that order, not {span!r:.60}")
    if ends[1] < time[0] or ends[0] > time[-1]:
        raise WaveError(
            f"{name}, {ends[0]:.12g} to {ends[1]:.12g} s, lies outside the record, which runs from "
            f"{time[0]:.12g} to {time[-1]:.12g} s"
        )
    return ends
