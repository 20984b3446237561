"""The fields of any wave or fit on a grid, as an xarray Dataset."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.extras import require
from wavejax.core.inputs import checked
from wavejax.core.status import Status, WaveError, is_concrete
from wavejax.core.types import PathLike
from wavejax.core.wording import acceleration_frame
from wavejax.fields.field import WaveField
from wavejax.fitting.dean.record import RECORD_UNITS, RecordFit
from wavejax.fitting.dean.wave import DeanFit, WaveFit
from wavejax.fitting.holders import field_of, waves_at
from wavejax.io.write.cf import with_conventions
from wavejax.io.write.files import atomic
from wavejax.io.write.tables import netcdf_attributes

if TYPE_CHECKING:
    import xarray

MAX_GRID_POINTS = 20_000_000

Grid = dict[str, np.ndarray]

_BLOCK_POINTS = 500_000
_AXES = {
    "t": ("s", "time"),
    "z": ("m", "height above the mean level"),
    "y": ("m", "distance along y"),
    "x": ("m", "distance along x"),
}
_FIELDS = {
    "elevation": ("m", "height of the surface above the mean level"),
    **{name: ("m/s", f"velocity along {axis}") for name, axis in zip("uvw", "xyz", strict=True)},
    **{f"a{axis}": ("m/s2", f"acceleration along {axis} {{frame}}") for axis in "xyz"},
    "pressure": ("Pa", "gauge pressure, the hydrostatic part included"),
}
_PARAMETERS = {"height": "m", "depth": "m", "length": "m", "period": "s", "angle": "rad", "current": "m/s"}
_PARAMETERS |= {"gravity": "m/s2", "crest": "m", "trough": "m", "significant_height": "m", "peak_period": "s"}
_PARAMETERS |= {
    "band": "Hz",
    "order": "",
    "in_range": "",
    "shear": "1/s",
    "direction": "rad",
    "spreading": "rad",
}


def to_dataset(
    source: Any,
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    t: ArrayLike | None = None,
    density: float = 1025.0,
    time_origin: Any = None,
    convective: bool = False,
) -> "xarray.Dataset":
    """Elevation, velocity, acceleration and pressure of a wave, a batch, a fit or a sea, with units.

    Each coordinate is one number, or a list that becomes a dimension; a batch adds the dimension `wave`.
    By default a theory's wave is given over one wavelength at `t = 0`, or at `x = 0` if times are
    listed. A fit is given at its gauge, over its record. `z` runs from the bed, or from one wavelength
    down, to the highest crest. For a `RecordFit`, each time takes the wave whose window holds it, and is
    NaN if that was flagged.

    The wave's parameters become attributes; those of a batch, variables. Names and attributes follow the
    CF conventions.

    A short-crested wave is given over one cell of its pattern, and a sea at the origin, 24 times in each peak
    period. A dataset holds at most 20 million points.

    Args:
        source: A wave, a batch, a fit or a sea.
        x, y, z: Positions in m.
        t: Times in s.
        density: Of the water, in kg/m³.
        time_origin: The date at `t = 0`, such as a record's `start`. Times then open as dates from the file.
        convective: Whether accelerations follow the fluid, or are taken at a fixed point.

    >>> wave = stokes(height=3.0, depth=12.0, period=7.0)
    >>> to_dataset(wave, z=[-8.0, -4.0, 0.0], t=[0.0, 0.5])["u"].size
    6
    """
    xarray = require("xarray", "netcdf")
    wave = field_of(source, "to_dataset")
    if not is_concrete(wave, x, y, z, t):
        raise WaveError("a Dataset cannot be made under jit, vmap or grad; return the wave, then convert it")
    if y is not None and "y" not in wave.horizontal_axes:
        raise WaveError("only a short-crested wave or a spread sea varies with y; leave y out")
    density = float(checked("density", density))
    if not np.any(wave.ok):
        raise WaveError("there are no fields to give, because no wave here is ok")

    shape = wave.status.shape
    batch = ["wave"] if len(shape) == 1 else [f"wave_{i}" for i in range(len(shape))]
    given = {
        name: _as_axis(name, values)
        for name, values in zip("tzyx", (t, z, y, x), strict=True)
        if values is not None
    }
    grid = _default_grid(source, wave, given) | given
    stitched = isinstance(source, RecordFit)
    wave_at = partial(waves_at, source) if stitched else lambda t: wave
    fields = _evaluate(wave_at, grid, () if stitched else shape, density, convective)

    data = xarray.Dataset(
        coords={name: ((name,) * axis.ndim, axis, _labels(*_AXES[name])) for name, axis in grid.items()}
    )
    for name, values in fields.items():
        axes = [axis for axis in grid if grid[axis].ndim and (axis, name) != ("z", "elevation")]
        sizes = [grid[axis].size for axis in axes] + [*shape] * (not stitched)
        unit, meaning = _FIELDS[name]
        labels = _labels(unit, meaning.format(frame=acceleration_frame(convective)))
        data[name] = ([*axes, *batch * (not stitched)], values.reshape(sizes), labels)

    parameters = {name: getattr(wave, name, None) for name in _PARAMETERS}
    parameters = {name: np.asarray(value) for name, value in parameters.items() if value is not None}
    parameters["status"] = np.array([status.label for status in sorted(Status)])[np.asarray(source.status)]
    units = _PARAMETERS | RECORD_UNITS | {"density": "kg/m3"}
    if isinstance(source, DeanFit):
        parameters |= {
            name: np.asarray(getattr(source, name)) for name in RECORD_UNITS if hasattr(source, name)
        }
    for name in list(parameters) if shape else []:
        data[name] = (batch, parameters.pop(name), {"units": units[name]} if units.get(name) else {})
    about = {"source": "wavejax", "theory": wave.theory, "density": density, "convective": bool(convective)}
    about["comment"] = "Fields are zero above the surface and below the bed. The current is the Eulerian one."
    about["stretching"] = getattr(wave, "stretching", None)
    data = data.assign_attrs(netcdf_attributes(about | parameters, units))
    return with_conventions(data, f"Wave kinematics: {wave.theory}", time_origin)


def write_dataset(
    dataset: "xarray.Dataset",
    path: PathLike,
    inputs: Mapping[str, object],
    units: Mapping[str, str] | None = None,
) -> None:
    """Save as NetCDF, whole or not at all. An input that the wave does not bear out is named `input_…`."""
    for name, value in netcdf_attributes(inputs, units or {}).items():
        agrees = np.array_equal(dataset.attrs.get(name, value), value)
        dataset = dataset.assign_attrs({name if agrees else f"input_{name}": value})
    require("netCDF4", "netcdf")
    with atomic(path) as scratch:
        dataset.to_netcdf(scratch)


def _labels(unit: str, meaning: str) -> dict[str, str]:
    return {"units": unit, "long_name": meaning}


def _as_axis(name: str, values: Any) -> np.ndarray:
    _check_size(len(values) if isinstance(values, range) else np.size(values))
    axis = np.asarray(values)
    if axis.dtype.kind not in "fiu" or axis.ndim > 1 or not axis.size or not np.isfinite(axis).all():
        raise WaveError(f"{name} must be a finite number or a flat list of them, in {_AXES[name][0]}")
    return axis.astype(float)


def _check_size(points: int) -> None:
    if points > MAX_GRID_POINTS:
        raise WaveError(
            f"the grid has {points:,} points, and the limit is {MAX_GRID_POINTS:,}; "
            "give fewer values of x, z or t, or convert it in parts"
        )


def _default_grid(source: Any, wave: WaveField, given: Grid) -> Grid:
    """Every coordinate, in the order of the dimensions."""

    def largest(values: ArrayLike) -> float:
        return float(np.nanmax(np.asarray(values)))

    scales, time = wave.scales, np.zeros(())
    if scales.span:
        if wave.status.ndim:
            raise WaveError("this is a batch of seas; take one, as in seas[0]")
        start, end = map(float, scales.span)
        time = np.linspace(start, end, 2 + int(24 * (end - start) / float(scales.period)))
    elif isinstance(source, RecordFit):
        time = source.time[(source.time >= source.start.min()) & (source.time <= source.end.max())]
    elif isinstance(source, WaveFit):
        time = np.unique(source.time)
    bottom = -min(largest(wave.depth), largest(scales.length))
    grid = {"t": time, "z": np.linspace(bottom, largest(scales.crest), 21 if time.ndim else 41)}

    is_series, spans = given.get("t", time).ndim, wave._plan_lengths
    for name, span in spans.items():
        grid[name] = (
            np.zeros(()) if is_series else largest(span) * np.linspace(-0.5, 0.5, 1 + 64 // len(spans))
        )
    return grid


def _evaluate(
    wave_at: Callable[[np.ndarray], Any], grid: Grid, batch: tuple[int, ...], density: float, convective: bool
) -> Grid:
    """Each field with the axes of `grid` and then those of the batch, a block of times at once."""
    per_time = math.prod(axis.size for name, axis in grid.items() if name != "t") * math.prod(batch)
    _check_size(per_time * grid["t"].size)
    # Time goes last but for the batch, so that a batch with one wave for each time broadcasts against it.
    order = [*list(grid)[1:], "t"]
    along = len(order) - 1
    fields: Grid = {}
    times, block = np.atleast_1d(grid["t"]), max(1, _BLOCK_POINTS // per_time)
    for first in range(0, len(times), block):
        part = grid | {"t": times[first : first + block]}
        at = {name: part[name].reshape(-1, *(1,) * (along - i + len(batch))) for i, name in enumerate(order)}
        wave = wave_at(part["t"])
        found = {"elevation": wave.elevation(**{name: at[name] for name in order[1:]})[None]}
        velocities, accelerations = ("uvw", "xyz") if "y" in grid else ("uw", "xz")
        found |= zip(velocities, np.moveaxis(np.asarray(wave.velocity(**at)), -1, 0), strict=True)
        rates = np.moveaxis(np.asarray(wave.acceleration(**at, convective=convective)), -1, 0)
        found |= {f"a{axis}": rate for axis, rate in zip(accelerations, rates, strict=True)}
        found["pressure"] = wave.pressure(**at, density=density)
        for name, values in found.items():
            values = np.moveaxis(np.asarray(values), along, 0)
            if not first:
                fields[name] = np.empty((len(times), *values.shape[1:]), values.dtype)
            fields[name][first : first + block] = values
    return fields
