"""The paths of water particles."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.status import WaveError
from wavejax.plot.canvas import axes, legend_above, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def particle_paths(paths: ArrayLike, ax: "Axes | None" = None, *, plan: bool = False) -> "Axes":
    """The result of `wavejax.particle_paths` to scale, with a ring at each start and a dot at each end.

    Args:
        paths: Positions in m, by time and particle, with the coordinates on the last axis.
        ax: The axes to draw on; by default new ones.
        plan: Whether to look from above, at `x` and `y`, rather than from the side.

    >>> wave = stokes(height=3.0, depth=12.0, period=7.0)
    >>> ax = wj.plot.particle_paths(wj.particle_paths(wave, x=0.0, z=-3.0, time=np.linspace(0.0, 14.0, 100)))
    """
    points = np.asarray(paths)
    if points.ndim < 2 or points.shape[-1] not in ((3,) if plan else (2, 3)):
        raise WaveError("this draws what wavejax.particle_paths returns, and in plan only paths with a y")
    ax, points = axes(ax), points.reshape(len(points), -1, points.shape[-1])
    x, up = points[..., 0], points[..., 1 if plan else -1]
    ax.plot(x, up, linewidth=1)
    ax.plot(x[0], up[0], "o", color="k", markerfacecolor="w", markersize=5, label="start")
    ax.plot(x[-1], up[-1], "o", color="k", markersize=4, label="end")
    ax.set(xlabel="x (m)", ylabel="y (m)" if plan else "z (m)")
    ax.set_aspect("equal", adjustable="datalim")
    legend_above(ax)
    return ax


def paths_figure(paths: np.ndarray, title: str) -> "Figure":
    """The picture of `--paths`: from the side and, if there is a `y`, from above."""
    views = paths.shape[-1] - 1
    figure = new_figure(3 + 4 * views, 5.5)
    for plan, ax in enumerate(figure.subplots(1, views, squeeze=False)[0]):
        particle_paths(paths, ax, plan=bool(plan))
    figure.suptitle(title)
    return figure
