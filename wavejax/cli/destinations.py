"""Checks on --output and --plot, made before any work is done."""

from collections.abc import Collection
from pathlib import Path

from wavejax import library


def check_destinations(
    output: Path | None, suffixes: Collection[str], plot: Path | None, *inputs: Path
) -> None:
    if output is not None:
        library.check_destination(output, suffixes, inputs)
        if output.suffix.lower() == ".nc":
            library.require("xarray", "netcdf")
            library.require("netCDF4", "netcdf")
    if plot is not None:
        library.check_destination(plot, library.PICTURE_SUFFIXES, inputs)
        library.require("matplotlib", "plot")
