"""Pictures of a sea that we generate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wavejax.fields.field import WaveField
from wavejax.plot.canvas import axes, new_figure
from wavejax.plot.sea import sea_profile, sea_surface, sea_velocities
from wavejax.seas.hos.field import NonlinearSea
from wavejax.seas.periodic import PeriodicSea

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 256
_LENGTHS, _PERIODS = 4, 8
"""How far the map of the surface goes on each side of the highest crest."""


def sea_map(sea: WaveField, x: ArrayLike, time: ArrayLike, ax: "Axes | None" = None) -> "Axes":
    """The surface in space and time, with a cross wherever a wave breaks."""
    ax, x, time = axes(ax), np.asarray(x), np.asarray(time)
    surface = np.asarray(sea.elevation(x[:, None], time[None]))
    top = np.nanmax(abs(surface))
    mesh = ax.pcolormesh(time, x, surface, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="elevation (m)", pad=0.01)
    ax.set(xlabel="time (s)", ylabel="x (m)", xlim=(time.min(), time.max()), ylim=(x.min(), x.max()))
    if isinstance(sea, NonlinearSea):
        length = float(sea.length)
        places = [(b.time, (b.x - x.min()) % length + x.min()) for b in sea.breakers]
        if shown := [(t, at) for t, at in places if time.min() <= t <= time.max() and at <= x.max()]:
            ax.scatter(*np.transpose(shown), s=70, color="black", marker="x", label="breaking")
            ax.legend(loc="upper left")
    return ax


def design_figure(
    sea: PeriodicSea, time: np.ndarray, levels: Sequence[float], x: float, title: str
) -> "Figure":
    """The whole record, and around its highest crest the surface in space and time, and the flow."""
    figure = new_figure(11, 9)
    panels = figure.subplot_mosaic("aaa;bbb;ccd", height_ratios=[1, 2.2, 1.3])
    crest, period, reach = (
        time[np.nanargmax(sea.elevation(x, time))],
        float(sea.peak_period),
        float(sea.reach),
    )

    def around(periods: float) -> np.ndarray:
        return np.linspace(
            max(crest - periods * period, time[0]), min(crest + periods * period, time[-1]), _POINTS
        )

    side = _LENGTHS * float(sea.peak_length)
    shown = around(_PERIODS)
    sea_surface(sea, time, x, panels["a"]).axvspan(shown[0], shown[-1], color="C1", alpha=0.25, linewidth=0)
    sea_map(
        sea, np.linspace(max(x - side, -reach), min(x + side, reach), _POINTS), shown, panels["b"]
    ).axhline(x, color="0.3", linewidth=0.6)
    panels["b"].set_title("around the highest crest", loc="left", fontsize="medium")
    sea_velocities(sea, around(3), levels, x, panels["c"])
    sea_profile(sea, crest, x, panels["d"])
    figure.suptitle(f"{title}: {sea.theory}, x = {x:g} m", parse_math=False)
    return figure
