"""The columns of a NumPy or a NetCDF file."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from wavejax.core.extras import require
from wavejax.core.status import WaveError
from wavejax.io.read.columns import Table
from wavejax.io.read.formats import check_size
from wavejax.io.read.text.lines import damage_reported
from wavejax.io.read.text.timestamps import parse_moment
from wavejax.records.units import is_time_name


def read_npy(path: Path) -> Table:
    """One series, a table with samples along its longer side, or an array with named fields."""
    with damage_reported(path, "an array of numbers"):
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    stored = np.atleast_1d(stored.squeeze())
    names = stored.dtype.names
    if stored.ndim > (1 if names else 2) or any(stored.dtype[name].shape for name in names or ()):
        raise WaveError(f"{path} holds an array of shape {stored.shape}; save one column for each sensor")
    check_size(path, max(stored.shape), len(names) if names else min(stored.shape) if stored.ndim > 1 else 1)
    if names:
        return Table(list(names), [_as_column(stored[name]) for name in names], [])
    series = np.atleast_2d(stored.T if stored.shape[0] >= stored.shape[-1] else stored)
    return Table([""] * len(series), [_as_column(values) for values in series], [])


def _as_column(values: np.ndarray) -> np.ndarray | None:
    if values.dtype.kind in "Mm":
        return np.array(values)
    return np.array(values, float) if values.dtype.kind in "fiu" else None


def read_netcdf(path: Path, time_name: str | int | None) -> Table:
    """Every variable that runs along the time; one with further dimensions gives a column for each place."""
    xarray = require("xarray", "netcdf")
    require("netCDF4", "netcdf")
    with damage_reported(path, "NetCDF"):
        _check_declared_size(path)
        with xarray.open_dataset(
            path.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        ) as data:
            dimension = _time_dimension(path, data, time_name)
            variables = {
                str(name): variable
                for name, variable in data.variables.items()
                if dimension in variable.dims
                and variable.dtype.kind in "fiu"
                and not str(name).endswith(("_bnds", "_bounds"))
            }
            rows = data.sizes[dimension]
            check_size(path, rows, sum(variable.size // max(rows, 1) for variable in variables.values()))
            table = Table([], [], [])
            for name, variable in variables.items():
                unit = str(variable.attrs.get("units", "")).strip()
                series = np.asarray(variable.transpose(..., dimension).values).reshape(-1, max(rows, 1))
                for i, values in enumerate(series):
                    label = f"{name}_{i}" if len(series) > 1 else name
                    table.headings.append(f"{label} [{unit}]" if unit.strip("1-") else label)
                    # Nanoseconds since 1970 are too many for a float to keep apart.
                    is_exact = values.dtype.kind == "i" and re.match(r"nanoseconds? since", unit)
                    table.columns.append(
                        _from_nanoseconds(values, unit) if is_exact else values.astype(float)
                    )
    return table


def _from_nanoseconds(values: np.ndarray, unit: str) -> np.ndarray:
    origin = parse_moment(unit.partition(" since ")[2], None)
    elapsed = values.astype("timedelta64[ns]")
    return elapsed if origin is None else origin + elapsed


def _check_declared_size(path: Path) -> None:
    """Before xarray loads the coordinates: a compressed file may declare far more than it holds."""
    with require("netCDF4", "netcdf").Dataset(path.resolve()) as file:
        for name, variable in file.variables.items():
            if variable.dimensions == (name,) or variable.dtype is str:
                check_size(path, math.prod(variable.shape), 1)


def _time_dimension(path: Path, data: Any, time_name: str | int | None) -> Any:
    def likelihood(name: Any) -> tuple[bool, bool, int]:
        variable = data.variables[name]
        is_time = is_time_name(str(name)) or " since " in str(variable.attrs.get("units", ""))
        return name == time_name, is_time and variable.size > 1, max(variable.shape)

    best = max(
        (name for name, variable in data.variables.items() if variable.ndim), key=likelihood, default=None
    )
    if best is None:
        raise WaveError(f"{path} holds no series outside its groups; save the record at the top level")
    variable = data.variables[best]
    return variable.dims[int(np.argmax(variable.shape))]
