"""Checks on --output and --plot, made before any work is done."""

from collections.abc import Collection
from pathlib import Path

from wavejax.core.extras import require
from wavejax.io.write.files import check_destination
from wavejax.plot.canvas import PICTURE_SUFFIXES


def check_destinations(
    output: Path | None, suffixes: Collection[str], plot: Path | None, *inputs: Path
) -> None:
    if output is not None:
        check_destination(output, suffixes, inputs)
        if output.suffix.lower() == ".nc":
            require("xarray", "netcdf")
            require("netCDF4", "netcdf")
    if plot is not None:
        check_destination(plot, PICTURE_SUFFIXES, inputs)
        require("matplotlib", "plot")
