"""Figures and axes: the one place that imports matplotlib."""

from typing import TYPE_CHECKING, Any

from wavejax.extras import require
from wavejax.io.files import PathLike, atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def axes(ax: "Axes | None", **subplot: Any) -> Any:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").figure(layout="constrained").add_subplot(**subplot)


def new_figure(width: float, height: float) -> "Figure":
    """A figure, sized in inches, that needs no display."""
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def save(figure: "Figure", path: PathLike) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=130)
