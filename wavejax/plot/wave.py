"""One wave: its surface and the flow beneath it."""

from typing import TYPE_CHECKING

import numpy as np

from wavejax.fields.field import WaveField
from wavejax.fields.sampling import section, wet_grid
from wavejax.plot.canvas import axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def velocity_field(wave: WaveField, ax: "Axes | None" = None) -> "Axes":
    """The surface of any field over one wavelength, with the speed in colour and the velocity as arrows.

    A wave is drawn at t = 0, and a sea at the middle of its span.

    Args:
        wave: One wave or sea. Lengths are drawn in m, and the speed in m/s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.velocity_field(stokes(height=3.0, depth=12.0, period=7.0))
    """
    ax = axes(ax)
    x, z = wet_grid(wave, 241, 41)
    velocity = np.asarray(wave.velocity(z=z, **section(wave, x)))[..., [0, -1]]
    speed = np.hypot(velocity[..., 0], velocity[..., 1])
    colours = ax.contourf(x, z, speed, levels=14, cmap="YlGnBu", alpha=0.85)
    ax.figure.colorbar(colours, ax=ax, label="speed (m/s)")
    if speed.max() > 0:
        some = np.s_[10::10, 3::5]
        x_some, z_some, (u, w) = x[some][:-1], z[some][:-1], np.moveaxis(velocity[some][:-1], -1, 0)
        ax.quiver(x_some, z_some, u, w, pivot="middle", scale=22 * speed.max(), width=0.0025)
    ax.plot(x[:, -1], z[:, -1], color="k", linewidth=1.5)
    ax.axhline(0, color="0.4", linewidth=0.7, linestyle="--")
    ax.set(xlabel="x (m)", ylabel="z (m)", ylim=(z.min(), z.max() + 0.08 * np.ptp(z)))
    return ax


def wave_figure(wave: WaveField, title: str) -> "Figure":
    """The picture of `wavejax wave`."""
    figure = new_figure(9, 4.4)
    velocity_field(wave, figure.subplots()).set_title(title)
    return figure
