"""Figures and axes: the one place that imports matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wavejax.core.extras import require
from wavejax.core.types import PathLike
from wavejax.io.write.files import atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_COLUMNS = 4000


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


def legend_above(ax: "Axes") -> None:
    """Above the axes, where it hides no data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)


def outline(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A long series as its extremes in each of a few thousand columns, which looks the same."""
    if len(time) <= 10 * _COLUMNS:
        return time, values
    first = np.linspace(0, len(time), _COLUMNS, endpoint=False).astype(int)
    extremes = [np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)]
    return np.repeat(time[first], 2), np.stack(extremes, axis=-1).ravel()
