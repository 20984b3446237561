"""Finding, among a record's columns, the channels that tell direction: a buoy's, a meter's or an array's.

The search starts from the column that was chosen for the surface or the pressure, and takes the first of:

1. A buoy: that column is a heave, and two more are horizontal displacements. They are named for the compass
   (`north`, `west`), or for axes (`x`, `outy`). Three columns with no names count if they move as a float
   does; if the heave is the first, the others are taken for north and west, as a Waverider writes them.
   A buoy that also has its own `u`, `v` and `w` is given by those, because its heave is usually filtered.
2. An array: three or more such columns that are not in line, with places as in `eta (x=3 m; y=1.5 m)`.
3. A current meter: two horizontal velocities, whose level is given, in their headings, or the pressure's.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.inputs import rule_for
from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.records.columns import Column, calibrate, listing
from wavejax.records.meaning import meaning, meanings
from wavejax.records.observation import Observation
from wavejax.records.places import Channel, channel, least_spacing
from wavejax.records.series import find_horizontal, measure_waves

_MOST_SENSORS = 32
"""As many as a fit takes. Of a larger array, the nearest are used."""
_LEAST_SWAY = 0.2
"""A float moves sideways by about as much as it heaves, and a fixed sensor by far less than this."""
_FASTEST_FLOW = 10.0
"""In m/s rms. The surface of the highest storm seas moves at a quarter of this."""
_SAME_LEVEL = 0.01
"""In m: the rounding of a level in a heading."""


class Instrument(NamedTuple):
    """Sensors that tell direction, as a record's columns give them."""

    observations: list[Observation]
    names: list[str]
    """Of the columns that are used."""
    description: str
    axes: str
    """Which columns or headings give `x` and `y`, in words."""
    has_compass: bool
    """Whether `x` is known to be east, and `y` north."""
    lacks_level: bool = False
    """Whether the meter's level is unknown, and has been put at the surface."""


class _Pair(NamedTuple):
    """The two horizontal parts of a vector."""

    x: Column
    y: Column
    channels: tuple[Channel, Channel]
    is_guessed: bool = False

    def values(self, calibrated: Callable[[Column], Column]) -> list[Samples]:
        return [
            each.sign * calibrated(c).values for c, each in zip((self.x, self.y), self.channels, strict=True)
        ]

    @property
    def has_compass(self) -> bool:
        return all(each.has_compass for each in self.channels)

    @property
    def axes(self) -> str:
        if self.has_compass and self.is_guessed:
            order = f"{self.y.name} is north and {self.x.name} west"
            return f"x is east and y north, assuming a Waverider's order, in which {order}"
        x, y = (
            c.name + " (reversed)" * (each.sign < 0) for c, each in zip(self[:2], self.channels, strict=True)
        )
        if self.has_compass:
            return f"x is east and y north, from the columns {x} and {y}"
        return f"x and y are those of the columns {x} and {y}, assumed right-handed with z up"


def level_of(column: Column) -> Any:
    """The `z` that a heading gives: a number in m, "surface", or None."""
    return channel(column).place.get("z")


def at_level(columns: Sequence[Column], z: float | None) -> list[Column]:
    """The columns, less any pressure whose heading gives another level if one's gives this `z`."""
    levels = {c: level_of(c) for c in columns if meaning(c).role == "pressure" and level_of(c) is not None}
    others = [c for c, level in levels.items() if z is None or abs(level - z) > _SAME_LEVEL]
    return [c for c in columns if c not in others or len(others) == len(levels)]


def is_sideways_or_velocity(column: Column) -> bool:
    """Whether a column can only go with a surface or a pressure, and not be one."""
    found = channel(column)
    return found.axis in ("x", "y") or (found.is_velocity and found.axis == "z")


def check_velocity(column: Column) -> None:
    """Refuse a calibrated column that cannot be a velocity of the water in m/s."""
    unit = column.unit
    if unit.quantity not in ("", "velocity") and not (unit.quantity == "other" and column.scaled):
        raise WaveError(
            f"{column.name} is in {unit.text}, which is no velocity; "
            "choose another --column, or give its --scale"
        )
    known = column.values[np.isfinite(column.values)]
    if known.size and (rms := np.ptp(np.quantile(known, [0.16, 0.84])) / 2) > _FASTEST_FLOW:
        raise WaveError(
            f"{column.name} varies by {rms:.3g} m/s rms, as no flow under waves does; "
            "give its --units, such as cm/s or mm/s"
        )


class Search(NamedTuple):
    """A record's columns, and what is known of them."""

    columns: Sequence[Column]
    time: Samples
    main: Column
    """The surface, or the pressure if there is a `sensor_z`."""
    sensor_z: float | None = None
    meter_z: float | None = None
    calibration: tuple[str | None, float, bool] | None = None
    """The units, scale and `distance` of the main column, if the columns are still as the file has them."""

    def instrument(self, all_buoys: bool = True) -> Instrument | None:
        """The sensors that tell direction, if there are any. The first is the main column's."""
        if self.meter_z is not None and not -np.inf < self.meter_z < 0:
            raise WaveError(f"{option('meter_z')} must be {rule_for('sensor_z')[0]}, not {self.meter_z:g}")
        channels = {column: channel(column) for column in self.columns}
        return self._buoys(channels, all_buoys) or self._array(channels) or self._meter(channels)

    def _like_main(self, column: Column) -> Column:
        return column if self.calibration is None else calibrate(column, *self.calibration)

    def _beside_main(self, column: Column) -> Column:
        """In SI units. A displacement with no unit of its own has the heave's."""
        if self.calibration is None:
            return column
        if column.unit.text or channel(column).is_velocity:
            return calibrate(column, None, 1.0, False)
        units, scale, _ = self.calibration
        return calibrate(column, units or self.main.unit.text or None, abs(scale), False)

    def _pairs(self, channels: dict[Column, Channel], is_velocity: bool) -> list[_Pair]:
        """Those of velocities or of displacements that hold waves."""
        groups: dict[Any, dict[str, Column]] = {}
        for column, each in channels.items():
            if each.axis in ("x", "y") and each.is_velocity == is_velocity and column is not self.main:
                key = each.numbers, each.has_compass, tuple(each.place.items())
                groups.setdefault(key, {}).setdefault(each.axis, column)
        pairs = [
            _Pair(g["x"], g["y"], (channels[g["x"]], channels[g["y"]]))
            for g in groups.values()
            if len(g) == 2
        ]
        return [
            pair
            for pair in pairs[:_MOST_SENSORS]
            if all(np.isfinite(column.values).any() for column in pair[:2])
            and any(measure_waves(self.time, column.values).height for column in (pair.x, pair.y))
        ]

    def _nameless_pair(self) -> list[_Pair]:
        """The two columns beside the main one, if they are a float's horizontal motion."""
        place = list(self.columns).index(self.main)
        east, north, west = (Channel(a, s, False, True, (), {}) for a, s in (("x", 1), ("y", 1), ("x", -1)))
        after, before = self.columns[place + 1 : place + 3], self.columns[max(place - 2, 0) : place]
        plain = east._replace(has_compass=False), north._replace(has_compass=False)
        for others, channels in ((after[::-1], (west, north)), (before, plain)):
            trio = [self.main, *others]
            is_nameless = all(meaning(c).role in ("", "elevation") and not channel(c).place for c in trio)
            if is_nameless and len(trio) == 3 and find_horizontal([c.values for c in trio]) == {1, 2}:
                return [_Pair(others[0], others[1], channels, is_guessed=True)]
        return []

    def _buoys(self, channels: dict[Column, Channel], all_buoys: bool) -> Instrument | None:
        heaves = [c for c, each in channels.items() if each.axis == "z" and not each.is_velocity]
        # A gauge beside the x, y and z of something else is not that thing's heave.
        if self.sensor_z is not None or (heaves and self.main not in heaves):
            return None
        paths = self._pairs(channels, False) or (self._nameless_pair() if not heaves else [])
        meters = self._pairs(channels, True) if heaves and self.meter_z is None else []
        meters = [pair for pair in meters if pair.channels[0].place.get("z", "surface") == "surface"]
        others = [c for c in heaves if channels[c].numbers != channels[self.main].numbers] * all_buoys
        buoys = []
        for heave in [self.main, *others][: _MOST_SENSORS // 3]:
            numbers = channels[heave].numbers
            path, meter = (
                next((p for p in pairs if p.channels[0].numbers == numbers or len(heaves) < 2), None)
                for pairs in (paths, meters)
            )
            rates = (c for c, each in channels.items() if each[:5] == ("z", 1, True, False, numbers))
            buoys.append(self._buoy(heave, path, meter, next(rates, None)))
        if (first := buoys[0]) is None:
            return None
        # Buoys whose coordinates are each about its own mooring cannot be placed beside one another.
        found = [buoy for buoy in buoys if buoy is not None]
        places = np.array([complex(*buoy.observations[0].place[:2]) for buoy in found])
        wander = max(np.nanstd(buoy.observations[0].x + 1j * buoy.observations[0].y) for buoy in found)
        if len(found) == 1 or not (abs(places[1:] - places[0]) > wander).all():
            return first
        return first._replace(
            observations=[each for buoy in found for each in buoy.observations],
            names=[name for buoy in found for name in buoy.names],
            description=f"{len(found)} buoys; the first: {listing(first.names)}",
        )

    def _buoy(
        self, heave: Column, path: _Pair | None, meter: _Pair | None, rate: Column | None
    ) -> Instrument | None:
        z = self._like_main(heave).values
        x, y = path.values(self._beside_main) if path else (0.0, 0.0)
        if meter is not None and (path is None or path.has_compass == meter.has_compass):
            velocities = dict(zip("uv", self._velocities(meter), strict=True))
            vertical = {"elevation": z} if rate is None else {"w": self._beside_main(rate).values}
            observations = [
                Observation(quantity, self.time, values, x, "surface", y=y, offset="fit")
                for quantity, values in (vertical | velocities).items()
            ]
            names = [(rate or heave).name, meter.x.name, meter.y.name]
            description = f"a buoy: {listing(names)}"
            return Instrument(observations, names, description, meter.axes, meter.has_compass)
        if path is None:
            return None
        sizes = [measure_waves(self.time, np.asarray(values)).height for values in (x, y, z)]
        if not max(sizes[:2]) > _LEAST_SWAY * sizes[2]:
            return None
        names = [heave.name, path.x.name, path.y.name]
        observations = Observation.buoy(self.time, x, y, z)
        return Instrument(observations, names, f"a buoy: {listing(names)}", path.axes, path.has_compass)

    def _scalar(self, column: Column, place: dict[str, Any]) -> Observation:
        quantity = "elevation" if self.sensor_z is None else "pressure"
        z = self.sensor_z if column is self.main else place.get("z", self.sensor_z)
        values = self._like_main(column).values
        return Observation(quantity, self.time, values, place.get("x", 0.0), z, y=place.get("y", 0.0))

    def _array(self, channels: dict[Column, Channel]) -> Instrument | None:
        roles = {column: found.role for column, found in meanings(self.columns).items()}
        wanted = "elevation" if self.sensor_z is None else "pressure"
        places = {
            column: complex(each.place["x"], each.place["y"])
            for column, each in channels.items()
            if {"x", "y"} <= set(each.place) and (column is self.main or roles[column] in (wanted, ""))
        }
        if self.main not in places:
            return None
        nearest = sorted(places, key=lambda c: abs(places[c] - places[self.main]))[:_MOST_SENSORS]
        others = [c for c in places if c in nearest and c is not self.main]
        idle = [c for c in others if not measure_waves(self.time, c.values).height]
        gauges = [self.main, *(c for c in others if c not in idle)]
        points = np.array([places[column] for column in gauges])
        if not np.isfinite(least_spacing(points.real, points.imag)):
            return None
        description = f"an array of {len(gauges)} {'gauges' if wanted == 'elevation' else 'pressure sensors'}"
        description += f", without {listing([c.name for c in idle])}: no waves there" * bool(idle)
        observations = [self._scalar(column, channels[column].place) for column in gauges]
        return Instrument(
            observations, [c.name for c in gauges], description, "x and y are the headings'", False
        )

    def _velocities(self, pair: _Pair) -> list[Samples]:
        for column in (pair.x, pair.y):
            try:
                check_velocity(self._beside_main(column))
            except WaveError as error:
                cause = str(error).partition(";")[0]
                raise WaveError(f"{cause}; give its unit in its heading, as in u [cm/s]") from None
        return pair.values(self._beside_main)

    def _meter(self, channels: dict[Column, Channel]) -> Instrument | None:
        usual = self.sensor_z if self.meter_z is None else self.meter_z

        def distance(pair: _Pair) -> float:
            """From the level asked for, or else from the surface. A level that is not stated comes last."""
            z = pair.channels[0].place.get("z", np.inf)
            return abs((0.0 if z == "surface" else z) - (usual or 0.0))

        if not (pairs := self._pairs(channels, True)):
            return None
        pair, main = min(pairs, key=distance), self._scalar(self.main, channels[self.main].place)
        place = {"x": main.x, "y": main.y} | pair.channels[0].place
        z = place.get("z", self.sensor_z) if self.meter_z is None else self.meter_z
        level = (
            "at an unknown level" if z is None else "on the surface" if z == "surface" else f"at z = {z:g} m"
        )
        if self.meter_z is None and "z" not in place:
            level += f" ({'assumed; ' * (z is not None)}{option('meter_z')} sets it)"
        velocities = [
            Observation(quantity, self.time, values, place["x"], "surface" if z is None else z, y=place["y"])
            for quantity, values in zip("uv", self._velocities(pair), strict=True)
        ]
        names = [self.main.name, pair.x.name, pair.y.name]
        description = f"{names[0]}, and a current meter {level}: {names[1]}, {names[2]}"
        return Instrument([main, *velocities], names, description, pair.axes, pair.has_compass, z is None)
