"""A short-crested wave: its surface, and sections through its crest."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wavejax.core.status import WaveError
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.plot.canvas import axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _extent(wave: ShortCrestedWave) -> tuple[float, float]:
    if wave.status.ndim:
        raise WaveError("a picture needs one wave, not a batch; take one out with wave[i]")
    along, across = (float(length) for length in wave.pattern_lengths)
    return (along if along < np.inf else across), (across if across < np.inf else along)


def short_crested_surface(wave: ShortCrestedWave, ax: Any = None) -> Any:
    """Two periods of the pattern along the wall and one away from it, at t = 0.

    Args:
        wave: One `ShortCrestedWave`. All three axes are in m.
        ax: The 3-D axes to draw on; by default new ones.

    >>> wave = short_crested(height=4.0, depth=10.0, period=8.0, angle=0.5, order=16)
    >>> ax = wj.plot.short_crested_surface(wave)
    """
    along, across = _extent(wave)
    ax = axes(ax, projection="3d")
    x, y = np.meshgrid(np.linspace(-1, 1, 129) * along, np.linspace(0, 1, 65) * across)
    z = np.asarray(wave.elevation(x, y))
    unclipped = {"clip_on": False, "in_layout": False}
    ax.plot_surface(
        x, y, z, rstride=1, cstride=1, cmap="YlGnBu_r", linewidth=0, antialiased=False, **unclipped
    )
    ax.plot(x[0], y[0], z[0], color="C3", zorder=3, **unclipped)
    ax.set(xlabel="x, along the wall (m)", ylabel="y (m)", zlabel="z (m)")
    ax.set_box_aspect((2, 1.2, 0.55), zoom=1.15)
    ax.locator_params(nbins=4)
    ax.xaxis.labelpad = 12
    ax.view_init(elev=28, azim=-62)
    return ax


def crest_sections(wave: ShortCrestedWave, ax: "Axes | None" = None) -> "Axes":
    """The surface along the wall and along `Y = X`, with the angles of the crest.

    A standing or progressive wave has no such diagonal; it gets the section normal to the wall.

    Args:
        wave: One `ShortCrestedWave`. Both axes are in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.crest_sections(short_crested(height=4.0, depth=10.0, period=8.0, angle=0.5, order=16))
    """
    along, across = _extent(wave)
    ax = axes(ax)
    angles, half = np.degrees(wave.crest_angles()), np.linspace(-0.5, 0.5, 401)
    sections = [("on the wall, Y = 0", along, 0.0, angles[0], "C3")]
    if np.isfinite(wave.pattern_lengths).all():
        sections.append(("diagonal, Y = X", along / 2, across / 2, angles[1], "C0"))
    else:
        sections.append(("normal to the wall, X = 0", 0.0, across, angles[2], "C0"))
    for name, x, y, angle, colour in sections:
        elevation = np.asarray(wave.elevation(half * x, half * y))
        ax.plot(half * np.hypot(x, y), elevation, color=colour, label=f"{name}: crest angle {angle:.0f}°")
    ax.axhline(0, color="0.4", linewidth=0.7, linestyle="--")
    ax.set(xlabel="distance from the crest (m)", ylabel="elevation (m)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax


def short_crested_figure(wave: ShortCrestedWave, title: str) -> "Figure":
    """The picture of `wavejax short-crested`."""
    figure = new_figure(11, 4.4)
    cells = figure.add_gridspec(1, 2, width_ratios=(1.25, 1))
    short_crested_surface(wave, figure.add_subplot(cells[0], projection="3d"))
    crest_sections(wave, figure.add_subplot(cells[1]))
    figure.suptitle(title)
    return figure
