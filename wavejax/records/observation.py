"""One sensor's record, and where and how it was taken."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wavejax.core.inputs import checked_numbers, real_number
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.records.derivative import Derivative
from wavejax.records.samples import as_samples

SENSOR_UNITS = {"elevation": "m", "pressure": "Pa", "u": "m/s", "v": "m/s", "w": "m/s"}


def _coordinate(name: str, value: Any) -> Any:
    return real_number(name, value) if is_concrete(value) else checked_numbers(**{name: value})[0]


def _track(name: str, value: Any, time: Samples) -> Any:
    """One coordinate, or a series with one for each sample."""
    if not np.ndim(value):
        return _coordinate(name, value)
    if np.size(value) != len(time):
        raise WaveError(
            f"{name} must be one finite number or, for a sensor that moves, one for each of the "
            f"{len(time)} samples; it has shape {np.shape(value)}"
        )
    return as_samples(time, value)[1].copy()


def _level(quantity: str, z: Any) -> Any:
    if quantity == "elevation":
        return None
    if z is None:
        raise WaveError(f"a sensor of {quantity} needs its level z, up from the mean level")
    if not isinstance(z, str):
        return _coordinate("z", z)
    if z != "surface":
        raise WaveError(f'z must be one finite number or "surface", not {z!r:.60}')
    if quantity == "pressure":
        raise WaveError("the gauge pressure on the surface is always zero; give the sensor's level z")
    return z


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Observation:
    """A series from one sensor, in SI units, for `fit_sea`, `directional_spectrum` and the other fits.

    For `fit_sea` the values and the place may be traced, but not the times. `fit_theory` and `Tank.fit`
    take only fixed sensors.

    Args:
        quantity: "elevation" (m), "pressure" (gauge pressure, Pa), or a velocity "u", "v" or "w" (m/s).
        time: The time of each sample in s, or dates.
        values: The samples. NaN marks a missing one.
        x, y: The place in m; for a sensor that moves, one value a sample, where NaN makes the sample
            missing. In a short-crested wave `y` is the distance from the wall.
        z: The level in m, up from the mean level, which all but an elevation need. A velocity may be at
            "surface", and then follows the surface.
        noise: One sample's standard deviation. Left out, it is estimated.
        clock_offset: What to add to `time` to get the common clock, in s, or "fit".
        offset: What the sensor reads too high, or "fit". Left out, it is fitted for elevation and pressure,
            whose zero is seldom exact, and is zero for a velocity, whose mean is the current.

    >>> Observation("pressure", [0.0, 0.5, 1.0], [9.1e4, 9.4e4, 9.2e4], x=2.5, z=-9.0, noise=40.0).quantity
    'pressure'
    """

    quantity: str
    time: Samples
    values: Samples
    x: Any
    """A number, or a series if the sensor moves; so is `y`."""
    y: Any
    z: Any
    """A number, "surface", or None for an elevation."""
    noise: float | None
    clock_offset: float | Literal["fit"]
    offset: float | Literal["fit"]
    date: float | None
    """If `time` came as dates: the first of them in seconds since 1970, from which `time` now counts."""

    def __init__(
        self,
        quantity: str,
        time: Any,
        values: Any,
        x: Any = 0.0,
        z: float | Literal["surface"] | None = None,
        *,
        y: Any = 0.0,
        noise: float | None = None,
        clock_offset: float | Literal["fit"] = 0.0,
        offset: float | Literal["fit"] | None = None,
    ) -> None:
        if not isinstance(quantity, str) or quantity not in SENSOR_UNITS:
            raise WaveError(f"quantity must be one of {', '.join(SENSOR_UNITS)}, not {quantity!r}")
        seconds, series = as_samples(time, values)
        if not is_concrete(seconds, noise, clock_offset, offset):
            raise WaveError("an Observation's time, noise and offsets cannot be traced; close over them")
        x, y, z = _track("x", x, seconds), _track("y", y, seconds), _level(quantity, z)
        if np.ndim(x) or np.ndim(y):
            xp = namespace(series, x, y)
            series = xp.where(xp.isfinite(x + y), series, np.nan)
        if is_concrete(series) and not np.isfinite(series).any():
            raise WaveError(f"this series of {quantity} has no samples, or only missing ones; leave it out")
        if noise is not None and not real_number("noise", noise) > 0:
            raise WaveError(f"noise must be positive, not {noise:g}; leave it out to have it estimated")
        if offset is None:
            offset = "fit" if quantity in ("elevation", "pressure") else 0.0

        fields: dict[str, Any] = {"quantity": quantity, "time": seconds.copy(), "values": series.copy()}
        fields["date"] = as_samples(time, values, np.datetime64(0, "s"))[0][0] - seconds[0] or None
        fields |= {"x": x, "y": y, "z": z}
        fields["noise"] = None if noise is None else float(noise)
        for name, value in (("clock_offset", clock_offset), ("offset", offset)):
            fitted = isinstance(value, str) and value == "fit"
            fields[name] = value if fitted else real_number(f'{name}, unless it is "fit",', value)
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @classmethod
    def buoy(
        cls,
        time: Any,
        x: Any,
        y: Any,
        z: Any,
        *,
        noise: float | None = None,
        clock_offset: float | Literal["fit"] = 0.0,
    ) -> list["Observation"]:
        """The elevation, `u` and `v` that a float measures, all at its moving place on the surface.

        `u` and `v` are the time derivatives of `x` and `y`. Their offsets are fitted, because a mooring
        holds a buoy against the current and the drift.

        Args:
            time: The time of each sample in s, or dates.
            x, y, z: The float's coordinates in m, on right-handed axes with `z` up, such as east, north
                and up. A Waverider's heave, north and west are `x=-west, y=north, z=heave`.
            noise: The standard deviation of one sample of a coordinate, in m. Left out, it is estimated.
            clock_offset: What to add to `time` to get the common clock, in s.

        >>> time = np.arange(200) / 2
        >>> elevation, u, v = Observation.buoy(time, np.sin(time), 0 * time, np.cos(time))
        >>> u.z, round(float(u.values[100] / elevation.values[100]), 4)
        ('surface', 1.0)
        """
        elevation = cls("elevation", time, z, x, y=y, noise=noise, clock_offset=clock_offset)
        if not (np.ndim(elevation.x) and np.ndim(elevation.y)):
            raise WaveError("a buoy needs x, y and z as series, with one value for each sample")
        across = elevation.x + elevation.y
        present = np.isfinite(across) if is_concrete(across) else np.ones(len(across), bool)
        derivative = Derivative(elevation.time, present)
        if np.isnan(derivative.weights).all():
            raise WaveError("the buoy's x and y never have five samples in a row, so give no velocity")
        shared: dict[str, Any] = {"x": x, "y": y, "z": "surface", "clock_offset": clock_offset}
        shared["noise"] = None if noise is None else noise * derivative.noise_gain
        return [
            elevation,
            cls("u", time, derivative(elevation.x), offset="fit", **shared),
            cls("v", time, derivative(elevation.y), offset="fit", **shared),
        ]

    @property
    def moves(self) -> bool:
        """Whether `x` or `y` is a series."""
        return bool(np.ndim(self.x) or np.ndim(self.y))

    @property
    def follows_surface(self) -> bool:
        """Whether this is a velocity at `z="surface"`."""
        return isinstance(self.z, str)

    @property
    def place(self) -> tuple[Any, Any, Any]:
        """The mean `x` and `y`, and `z`, which is zero for an elevation and on the surface."""
        x, y = (namespace(each).nanmean(each) if np.ndim(each) else each for each in (self.x, self.y))
        return x, y, 0.0 if self.z is None or self.follows_surface else self.z

    @property
    def label(self) -> str:
        """The quantity and the place."""
        x, y, z = self.place
        place = {"x": x, "y": y or math.nan, "z": math.nan if self.z is None or self.follows_surface else z}
        digits = "z.2f" if self.moves else "g"
        known = (f"{name} = {value:{digits}} m" for name, value in place.items() if not math.isnan(value))
        where = " on the surface" * self.follows_surface + (" moving about" if self.moves else " at")
        return f"{self.quantity}{where} {', '.join(known)}"

    def __repr__(self) -> str:
        if not is_concrete(self.values, self.x, self.y, self.z):
            return f"Observation({self.quantity}, traced)"
        span = f"from {self.time[0]:g} to {self.time[-1]:g} s"
        return f"Observation({self.label}; {np.isfinite(self.values).sum()} samples {span})"


def refuse_moving(observations: Iterable[Observation], fit: str) -> None:
    """Raise if a sensor moves or follows the surface, for a `fit` that takes only fixed ones."""
    for i, each in enumerate(observations):
        if each.moves or each.follows_surface:
            raise WaveError(
                f"{fit} takes only fixed sensors, but observation {i}, of {each.quantity}, "
                f"{'moves' if each.moves else 'follows the surface'}; leave it out, or use fit_sea"
            )
