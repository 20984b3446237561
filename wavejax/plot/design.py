"""Pictures of a sea that we generate."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wavejax.core.extras import require
from wavejax.core.progress import progress_bar
from wavejax.core.status import RangeWarning, WaveError
from wavejax.core.types import PathLike
from wavejax.fields.field import WaveField
from wavejax.io.write.files import atomic
from wavejax.plot.canvas import axes, new_figure
from wavejax.plot.sea import sea_profile, sea_surface, sea_velocities
from wavejax.seas.hos.field import NonlinearSea
from wavejax.seas.periodic import PeriodicSea

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ANIMATION_SUFFIXES = (".gif", ".mp4")
_POINTS, _PLAN_POINTS = 256, 120
_LENGTHS, _PERIODS = 4, 8
"""How far the map of the surface goes on each side of the highest crest."""
_PLAN_LENGTHS = 2.5
"""How far the view from above goes on each side."""
_ANIMATED_PERIODS, _FRAMES_A_PERIOD, _FRAMES_A_SECOND = 2, 12, 10
"""An animation runs from so many periods before the highest crest to as many after."""


def _surface_mesh(ax: "Axes", across: np.ndarray, up: np.ndarray, surface: np.ndarray, top: float) -> Any:
    mesh = ax.pcolormesh(across, up, surface, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="elevation (m)", pad=0.01)
    ax.set(xlim=(across.min(), across.max()), ylim=(up.min(), up.max()))
    return mesh


def sea_map(sea: WaveField, x: ArrayLike, time: ArrayLike, ax: "Axes | None" = None) -> "Axes":
    """The surface along `y = 0` through time. In a sea along `x`, a cross marks each wave that breaks.

    Args:
        sea: Any sea.
        x: The places in m.
        time: The times in s.
        ax: The axes to draw on; by default new ones.

    >>> sea = random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1)
    >>> ax = wj.plot.sea_map(sea, np.linspace(-300.0, 300.0, 100), np.linspace(0.0, 60.0, 100))
    """
    ax, x, time = axes(ax), np.asarray(x), np.asarray(time)
    surface = np.asarray(sea.elevation(x=x[:, None], t=time[None]))
    _surface_mesh(ax, time, x, surface, np.nanmax(abs(surface)))
    ax.set(xlabel="time (s)", ylabel="x (m)")
    if isinstance(sea, NonlinearSea) and "y" not in sea.horizontal_axes:
        length = float(sea.length)
        places = [(b.time, (b.x - x.min()) % length + x.min()) for b in sea.breakers]
        if shown := [(t, at) for t, at in places if time.min() <= t <= time.max() and at <= x.max()]:
            ax.scatter(*np.transpose(shown), s=70, color="black", marker="x", label="breaking")
            ax.legend(loc="upper left")
    return ax


def _plan(field: WaveField, t: float, x: float, y: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates about a point, and the surface `[y, x]` on them; NaN where it is not known."""
    offsets = np.linspace(-1, 1, _PLAN_POINTS) * _PLAN_LENGTHS * float(field.scales.length)
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        surface = field.elevation(x=x + offsets[None], y=y + offsets[:, None], t=t)
    return x + offsets, y + offsets, np.asarray(surface)


def _draw_plan(ax: "Axes", field: WaveField, plan: tuple[np.ndarray, ...], top: float) -> Any:
    mesh, middle = _surface_mesh(ax, plan[0], plan[1], plan[2], top), (plan[0].mean(), plan[1].mean())
    ax.plot(*middle, marker="o", color="black", fillstyle="none")
    if (direction := getattr(field, "direction", None)) is not None:
        arrow = np.cos(float(direction)), np.sin(float(direction))
        ax.quiver(0.12, 0.12, *arrow, transform=ax.transAxes, pivot="middle", scale=6, width=0.008)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    return mesh


def sea_plan(field: WaveField, t: float, x: float = 0.0, y: float = 0.0, ax: "Axes | None" = None) -> "Axes":
    """The surface from above at the time `t` in s, about the point `(x, y)` in m, which is ringed.

    An arrow shows a sea's `direction`.

    Args:
        field: A wave or a sea.
        t: The time in s.
        x, y: The centre of the picture, in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.sea_plan(random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1, spreading=0.4), 60.0)
    """
    ax, plan = axes(ax), _plan(field, t, x, y)
    _draw_plan(ax, field, plan, np.nanmax(abs(plan[2])))
    return ax


def _around_crest(sea: PeriodicSea, time: np.ndarray, x: float, y: float) -> Any:
    """The time of the highest crest, or of an embedded one, and a function that gives times about it."""
    crest = float(getattr(sea, "crest_time", time[np.nanargmax(sea.elevation(x=x, y=y, t=time))]))

    def around(periods: float, count: int = _POINTS) -> np.ndarray:
        span = periods * float(sea.peak_period)
        return np.linspace(max(crest - span, time[0]), min(crest + span, time[-1]), count)

    return crest, around


def _heading(sea: PeriodicSea, title: str, x: float, y: float) -> str:
    return f"{title}: {sea.theory}, x = {x:g} m" + f", y = {y:g} m" * ("y" in sea.horizontal_axes)


def design_figure(
    sea: PeriodicSea, time: np.ndarray, levels: Sequence[float], x: float, title: str, y: float = 0.0
) -> "Figure":
    """The whole record at one place, and around its highest crest the surface and the flow."""
    figure, has_y = new_figure(11, 9), "y" in sea.horizontal_axes
    layout, heights = ("aa;bc;bd", [1, 1.5, 1.5]) if has_y else ("aaa;bbb;ccd", [1, 2.2, 1.3])
    panels = figure.subplot_mosaic(layout, height_ratios=heights, width_ratios=[1.5, 1] if has_y else None)
    crest, around = _around_crest(sea, time, x, y)
    shown, about = (
        around(_PERIODS),
        "the embedded wave" if hasattr(sea, "crest_time") else "the highest crest",
    )
    sea_surface(sea, time, x, panels["a"], y=y).axvspan(*shown[[0, -1]], color="C1", alpha=0.25, linewidth=0)
    if has_y:
        sea_plan(sea, crest, x, y, panels["b"])
    else:
        side, reach = _LENGTHS * float(sea.peak_length), float(sea.reach)
        along = np.linspace(max(x - side, -reach), min(x + side, reach), _POINTS)
        sea_map(sea, along, shown, panels["b"]).axhline(x, color="0.3", linewidth=0.6)
    panels["b"].set_title(f"around {about}, t = {crest:.6g} s", loc="left", fontsize="medium")
    sea_velocities(sea, around(3), levels, x, panels["c"], y=y)
    sea_profile(sea, crest, x, panels["d"], y=y)
    figure.suptitle(_heading(sea, title, x, y), parse_math=False, wrap=True)
    return figure


def animation_writer(path: PathLike) -> Any:
    """Matplotlib's writer for a file of this name."""
    animation, suffix = require("matplotlib.animation", "plot"), Path(path).suffix.lower()
    if suffix not in ANIMATION_SUFFIXES:
        raise WaveError(f"cannot write {path}: an animation's name must end in .gif or .mp4")
    if suffix == ".gif":
        return animation.PillowWriter(_FRAMES_A_SECOND)
    if not animation.FFMpegWriter.isAvailable():
        raise WaveError(f"{path} needs the program ffmpeg; install it, or ask for a .gif")
    return animation.FFMpegWriter(_FRAMES_A_SECOND)


def animate_sea(
    sea: PeriodicSea,
    time: np.ndarray,
    path: PathLike,
    x: float = 0.0,
    y: float = 0.0,
    title: str = "A sea",
    progress: bool | None = None,
) -> None:
    """Write a .gif or .mp4 of the surface from above, as the highest crest of a record passes.

    Args:
        sea: From `random_sea`, `focused_group` or `propagate`.
        time: The times of the record, in s.
        path: The file. An .mp4 needs the program ffmpeg.
        x, y: The place of the record, in m.
        title: The start of the heading.
        progress: Whether to show a bar; by default on a terminal only.

    >>> sea = random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1, spreading=0.4)
    >>> wj.plot.animate_sea(sea, np.arange(0.0, 130.0, 0.5), "sea.gif")
    """
    writer, figure, time = animation_writer(path), new_figure(6.4, 7.2), np.asarray(time)
    above, record = figure.subplots(2, height_ratios=[4, 1])
    frames = _around_crest(sea, time, x, y)[1](
        _ANIMATED_PERIODS, 2 * _ANIMATED_PERIODS * _FRAMES_A_PERIOD + 1
    )
    sea_surface(sea, np.linspace(frames[0], frames[-1], _POINTS), x, record, y=y)
    top = max(*map(abs, record.get_ylim()), float(sea.significant_height) * 0.8)
    mesh, now = (
        _draw_plan(above, sea, _plan(sea, frames[0], x, y), top),
        record.axvline(frames[0], color="C1"),
    )
    figure.suptitle(_heading(sea, title, x, y), parse_math=False, wrap=True, fontsize="medium")
    with (
        atomic(path) as scratch,
        writer.saving(figure, scratch, dpi=100),
        progress_bar("Drawing the frames", len(frames), progress) as advance,
    ):
        for t in frames:
            mesh.set_array(_plan(sea, t, x, y)[2])
            now.set_xdata([t, t])
            writer.grab_frame()
            figure.set_layout_engine("none")  # so that the axes stay where the first frame put them
            advance(1)
