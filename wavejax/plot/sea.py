"""Pictures of an irregular sea."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wavejax.fields.field import WaveField
from wavejax.fields.sampling import lowest_level, section
from wavejax.plot.canvas import axes, legend_above, new_figure, outline
from wavejax.seas.sea import Sea

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED = 7
_POINTS = 256


def sea_surface(sea: WaveField, time: ArrayLike, x: float = 0.0, ax: "Axes | None" = None) -> "Axes":
    """The surface over `time`."""
    ax, time = axes(ax), np.asarray(time)
    ax.plot(*outline(time, np.asarray(sea.elevation(**section(sea, x, time)))), color="0.3", linewidth=0.7)
    ax.set(xlabel="time (s)", ylabel="elevation (m)")
    ax.margins(x=0)
    return ax


def sea_velocities(
    sea: WaveField, time: ArrayLike, levels: Sequence[float] = (), x: float = 0.0, ax: "Axes | None" = None
) -> "Axes":
    """The horizontal velocity over `time`, on the surface and at each level while it is wet."""
    ax, time = axes(ax), np.asarray(time)
    at = section(sea, x, time)
    surface = np.asarray(sea.elevation(**at))
    ax.plot(time, sea.velocity(z=surface, **at)[:, 0], color="black", label="surface")
    for i, level in enumerate(levels):
        u = np.where(surface >= level, sea.velocity(z=np.full_like(surface, level), **at)[:, 0], np.nan)
        style = {"label": f"z = {level:g} m"} if i < _MOST_NAMED else {"color": "0.7", "zorder": 1}
        ax.plot(time, u, linewidth=1, **style)
    ax.set(xlabel="time (s)", ylabel="u (m/s)")
    ax.margins(x=0)
    legend_above(ax)
    return ax


def sea_profile(sea: WaveField, t: float, x: float = 0.0, ax: "Axes | None" = None) -> "Axes":
    """The velocity at one moment, from the surface down to the bed or to where the waves have died away."""
    ax, at = axes(ax), section(sea, x, np.full(_POINTS, t))
    z = np.linspace(float(lowest_level(sea, 0.5)), sea.elevation(**at)[0], _POINTS)
    for values, name in zip(np.asarray(sea.velocity(z=z, **at)).T[[0, -1]], "uw", strict=True):
        ax.plot(values, z, label=name)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    ax.set(xlabel=f"velocity at t = {np.format_float_positional(t, 2, trim='-')} s (m/s)", ylabel="z (m)")
    legend_above(ax)
    return ax


def sea_figure(sea: Sea, time: np.ndarray, levels: Sequence[float], x: float, title: str) -> "Figure":
    """The whole surface, and the flow around its highest crest."""
    figure = new_figure(11, 7.5)
    panels = figure.subplot_mosaic("aaa;bbd;ccd")
    crest, span = time[np.nanargmax(sea.elevation(x, time))], 3 * float(sea.peak_period)
    near = np.linspace(max(crest - span, float(sea.start)), min(crest + span, float(sea.end)), _POINTS)
    sea_surface(sea, time, x, panels["a"]).axvspan(near[0], near[-1], color="C1", alpha=0.3, linewidth=0)
    sea_surface(sea, near, x, panels["b"]).set_title(
        "around the highest crest", loc="left", fontsize="medium"
    )
    sea_velocities(sea, near, levels, x, panels["c"])
    sea_profile(sea, crest, x, panels["d"])
    figure.suptitle(f"{title}: {sea.theory}, x = {x:g} m", parse_math=False)
    return figure
