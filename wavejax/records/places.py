"""Where a column was measured and along which axis, as its heading tells; and the spacing of such places."""

import re
from typing import Any, NamedTuple

import numpy as np

from wavejax.records.columns import Column
from wavejax.records.names import words
from wavejax.records.units import parse_unit

_LEAST_ANGLE = np.radians(20)
"""Between two lines that join sensors. With less, the sensors are taken to lie on one line."""

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_UNIT = r"(?: ?(mm|cm|m|ft)(?![a-z/]))?"
_COORDINATE = re.compile(rf"(?<![a-z])([xyz])(?: ?[=:] ?|(?=[-+])|(?<=_.)(?=\d+\.))({_NUMBER}){_UNIT}")
_COMPASS = {"east": ("x", 1), "west": ("x", -1), "north": ("y", 1), "south": ("y", -1)}
_AXES = {
    "x": r"(?:out|pos|disp|vel|[duv])?x|u|uvel",
    "y": r"(?:out|pos|disp|vel|[duv])?y|v|vvel",
    "z": r"(?:out|pos|disp|vel|[duv])?z|w|wvel|up|upwards?|heave|vert|vertical",
}
_INITIALS = {"e": "east", "n": "north"}
"""These count only after a word for a velocity or a displacement, as in `vel_e`, `vn` or `disp_n`."""
_VELOCITY = re.compile(r"[uvw]|[uv][xyzen]|[uvw]?vel[xyz]?|velocit(?:y|ies)|speed|current")
_NOT_WATER = re.compile(
    r"wind|air|acc\w*|a[xyz]|mag\w*|gyro\w*|amp\w*|corr?\w*|snr|std|err\w*|mean|avg|lat\w*|lon\w*|force|moment"
    r"|paddle|ship|vessel|body|model|flags?|qc|quality|tilt|angle|slope|rot\w*"
)


class Channel(NamedTuple):
    """What a heading says of a column that may be one part of a vector."""

    axis: str
    """`x`, `y` or `z`; empty if the column is no displacement or velocity of the water."""
    sign: int
    """Negative for west and south."""
    is_velocity: bool
    has_compass: bool
    """Whether the axis is named for a point of the compass. Then `x` is east and `y` north."""
    numbers: tuple[str, ...]
    """Those in the name that are no coordinates. They tell one buoy or meter from another."""
    place: dict[str, Any]
    """Whichever of `x`, `y` and `z` it gives, in m; `z` may be "surface"."""


def channel(column: Column) -> Channel:
    """For headings such as `north`, `outx`, `u (z=-10 m)`, `vel_e` and `eta (x=3 m; y=1.5 m)`."""
    name = words(column.name).replace("−", "-")
    place: dict[str, Any] = {
        axis: float(number.replace(",", ".")) * (unit.factor if (unit := parse_unit(symbol)) else 1)
        for axis, number, symbol in _COORDINATE.findall(name)
    }
    name = _COORDINATE.sub(" ", name)
    own, described = (
        re.findall("[a-z]+", text) for text in (name, words(f"{column.standard_name} {column.long_name}"))
    )
    quantity = column.unit.quantity
    is_velocity = quantity == "velocity" or (not quantity and any(map(_VELOCITY.fullmatch, own + described)))
    if is_velocity and "surface" in own:
        place.setdefault("z", "surface")
    numbers = tuple(re.findall(r"\d+", name))
    if quantity not in ("", "length", "velocity") or any(map(_NOT_WATER.fullmatch, own + described)):
        return Channel("", 1, is_velocity, False, numbers, place)

    initials = re.findall(r"(?<![a-z])(?:[uv]|vel|velocity|disp|displacement)[ _]?([en])(?![a-z])", name)
    for tokens in ([*own, *map(_INITIALS.__getitem__, initials)], described):
        if (
            len(points := {p for p in _COMPASS for t in tokens if re.fullmatch(f"{p}(?:wards?|ing)?", t)})
            == 1
        ):
            return Channel(*_COMPASS[points.pop()], is_velocity, True, numbers, place)
    for tokens in (own, described):
        # A bare u, v or w names an axis only for a velocity, and then yields to x, y or z, as in `v_x`.
        for kept in ([t for t in tokens if t not in "uvw"], tokens * is_velocity):
            if len(axes := {a for a, form in _AXES.items() for t in kept if re.fullmatch(form, t)}) == 1:
                return Channel(axes.pop(), 1, is_velocity, False, numbers, place)
    return Channel("", 1, is_velocity, False, numbers, place)


def least_spacing(x: np.ndarray, y: np.ndarray) -> float:
    """The least distance within which these places have neighbours along two directions; else infinite."""
    places = np.unique(np.asarray(x) + 1j * np.asarray(y))
    baselines = (places[:, None] - places)[np.triu_indices(len(places), 1)]
    lengths, angles = abs(baselines), np.angle(baselines)
    cross = abs(np.sin(angles[:, None] - angles)) > np.sin(_LEAST_ANGLE)
    return float(np.maximum(lengths[:, None], lengths)[cross].min(initial=np.inf))
