"""What the Climate and Forecast (CF) conventions ask of every NetCDF file that we write.

We follow CF-1.11, with standard names where CF has them. CF defines `sea_surface_wave_significant_height` as
H1/3 and has no name for Hm0, so a `comment` says that ours is Hm0. CF requires coordinates that run one way,
so a dataset with others has no `Conventions`. The tests run IOOS's `compliance-checker`, and differ from it
in three points:

- It advises against names such as `u_z-2.5`, and against a batch's dimension coming last. We keep both, which
  CF allows.
- It advises `units_metadata` on dates. That belongs to CF-1.12, and 1.11 allows it only on temperatures.
- It takes any dimension `time` for dates. The plain seconds of an undated table get no standard name.
"""

import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from wavejax.core.status import WaveError

if TYPE_CHECKING:
    import xarray

CONVENTIONS = "CF-1.11"

_STANDARD_NAMES = {
    ("elevation", "m"): "sea_surface_height_above_mean_sea_level",
    ("x", "m"): "projection_x_coordinate",
    ("y", "m"): "projection_y_coordinate",
    ("z", "m"): "height_above_mean_sea_level",
    ("depth", "m"): "sea_floor_depth_below_mean_sea_level",
    ("u", "m/s"): "sea_water_x_velocity",
    ("v", "m/s"): "sea_water_y_velocity",
    ("w", "m/s"): "upward_sea_water_velocity",
    ("pressure", "Pa"): "sea_water_pressure_due_to_sea_water",
    ("p", "Pa"): "sea_water_pressure_due_to_sea_water",
    ("density", "kg/m³"): "sea_water_density",
    ("hm0", "m"): "sea_surface_wave_significant_height",
    ("significant_height", "m"): "sea_surface_wave_significant_height",
    ("h_max", "m"): "sea_surface_wave_maximum_height",
    ("peak_period", "s"): "sea_surface_wave_period_at_variance_spectral_density_maximum",
    ("frequency", "Hz"): "wave_frequency",
    ("spectrum", "m²/Hz"): "sea_surface_wave_variance_spectral_density",
}
"""By our name and unit. The unit tells our columns from a user's that happen to share a name."""
_HM0 = "Hm0, four times the standard deviation, and not the mean of the highest third of the waves"
"""CF has one name for both, and defines it as the second."""
_CLOCKS = ("time", "t", "start", "end")
"""With the names that end in `_time`: moments on the record's clock, as opposed to durations."""


def with_conventions(data: "xarray.Dataset", title: str, time_origin: Any = None) -> "xarray.Dataset":
    """`data` with CF's attributes. If `time_origin` is a date, its clocks are seconds since then."""
    data, since = data.copy(), None if time_origin is None else f"seconds since {_date(time_origin)}"
    for key, variable in data.variables.items():
        name, attributes = str(key), variable.attrs
        unit = attributes.get("units", "")
        attributes.setdefault("long_name", name.replace("_", " "))
        # The columns for a level are named like u_surface and u_z-2.5.
        quantity = name.removesuffix("_surface").partition("_z")[0]
        if standard := _STANDARD_NAMES.get((quantity, unit)):
            attributes["standard_name"] = standard
            if standard == "sea_surface_wave_significant_height":
                attributes["comment"] = _HM0
        if (name, unit) == ("z", "m"):
            attributes["positive"] = "up"
        if name in ("x", "y", "z") and variable.dims == (name,):
            attributes["axis"] = name.upper()
        if since and unit == "s" and (name in _CLOCKS or name.endswith("_time")):
            attributes |= {"units": since, "calendar": "proleptic_gregorian", "standard_name": "time"}
        if key in data.coords:
            variable.encoding["_FillValue"] = None
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    about = {"title": title, "source": "wavejax", "history": f"{now} made by wavejax"}
    data.attrs = {"Conventions": CONVENTIONS} | about | data.attrs | {"Conventions": CONVENTIONS}
    steps = (np.diff(data[name].values) for name in data.indexes if data[name].dtype.kind == "f")
    if not all((step > 0).all() or (step < 0).all() for step in steps):
        del data.attrs["Conventions"]  # CF requires that each coordinate runs one way
    return data


def _date(origin: Any) -> str:
    """In UTC, if it says which zone it is in."""
    try:
        if isinstance(origin, str):
            origin = datetime.datetime.fromisoformat(origin)
        if getattr(origin, "tzinfo", None):
            origin = origin.astimezone(datetime.UTC).replace(tzinfo=None)
        is_date = isinstance(origin, datetime.date | np.datetime64)
        if not is_date or np.isnat(date := np.array(origin, "datetime64[us]")):
            raise ValueError
    except ValueError:
        raise WaveError(f"time_origin must be a date, such as a record's start, not {origin!r}") from None
    return str(date).replace("T", " ").removesuffix(".000000")
