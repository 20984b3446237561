"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class CurrentKind(StrEnum):
    eulerian = "eulerian"
    mass_transport = "mass_transport"


Height = Annotated[float, Option(help="Wave height, trough to crest, in m.")]
Depth = Annotated[float, Option(help="Mean water depth in m; inf for deep water.")]
Period = Annotated[float | None, Option(help="Period seen from a fixed point, in s.")]
Length = Annotated[float | None, Option(help="Wavelength in m, in place of --period.")]
Current = Annotated[float, Option(help="Current in m/s, positive with the wave.")]
CurrentType = Annotated[
    CurrentKind, Option(help="What --current is: the mean at a fixed point, or the depth-mean transport.")
]
Gravity = Annotated[float, Option(help="Acceleration of gravity in m/s².")]
Density = Annotated[float, Option(help="Density of the water in kg/m³.")]
Output = Annotated[Path | None, Option(metavar="FILE", help="Write the results; the suffix sets the format.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture (.png, .pdf, .svg or .jpg).")]
