"""Several theories' waves over one another."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from wavejax.fields.field import WaveField
from wavejax.fields.sampling import lowest_level, section
from wavejax.plot.canvas import axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _style(index: int, name: str, wave: WaveField) -> dict[str, Any]:
    """The first wave is the bold one that the others are judged by."""
    style = {"color": f"C{index - 1}", "linewidth": 1.3} if index else {"color": "0.7", "linewidth": 4}
    if getattr(wave, "in_range", True):
        return style | {"label": name}
    return style | {"label": f"{name} (out of range)", "linestyle": "--"}


def surface_profiles(waves: Mapping[str, WaveField], ax: "Axes | None" = None) -> "Axes":
    """One wavelength of each wave, dashed where its theory is out of range.

    Args:
        waves: The waves, by the names that label them. The first is drawn bold. Both axes are in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.surface_profiles(compare_theories(height=2.0, depth=5.0, period=12.0).waves)
    """
    ax = axes(ax)
    turns = np.linspace(-1, 1, 401) ** 3 / 2
    ax.axhline(0, color="0.85", linewidth=0.8)
    for index, (name, wave) in enumerate(waves.items()):
        x = turns * float(wave.scales.length)
        ax.plot(x, wave.elevation(**section(wave, x)), **_style(index, name, wave))
    reach = 2 * max(float(wave.scales.height) for wave in waves.values())
    if reach:  # a series far out of range must not flatten the others
        ax.set_ylim(np.clip(ax.get_ylim(), -reach, reach))
    ax.set(xlabel="x (m)", ylabel="elevation (m)", title="Surface")
    return ax


def crest_velocity_profiles(waves: Mapping[str, WaveField], ax: "Axes | None" = None) -> "Axes":
    """The horizontal velocity at the origin, where a theory's wave has its crest, down to the bed or L/2.

    Args:
        waves: The waves, by the names that label them. The first is drawn bold. The velocity is in m/s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.crest_velocity_profiles(compare_theories(height=2.0, depth=5.0, period=12.0).waves)
    """
    ax = axes(ax)
    bottom = min(float(lowest_level(wave, 0.5)) for wave in waves.values())
    for index, (name, wave) in enumerate(waves.items()):
        origin = section(wave, 0.0)
        z = np.linspace(bottom, float(wave.elevation(**origin)), 401)
        ax.plot(wave.velocity(z=z, **origin, extrapolate=True)[:, 0], z, **_style(index, name, wave))
    ax.set(xlabel="u (m/s)", ylabel="z (m)", title="Velocity under the crest")
    return ax


def comparison_figure(waves: Mapping[str, WaveField], title: str) -> "Figure":
    """The picture of `wavejax compare`."""
    figure = new_figure(10, 4.8)
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    surface_profiles(waves, left)
    crest_velocity_profiles(waves, right)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(title)
    return figure
