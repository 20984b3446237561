"""Pictures of incident and reflected waves."""

from typing import TYPE_CHECKING

import numpy as np

from wavejax.fitting.reflection.result import Separation
from wavejax.plot.canvas import axes, legend_above, new_figure, outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WAVES_IN_DETAIL = 12


def reflection_spectra(parts: Separation, ax: "Axes | None" = None) -> "Axes":
    """The spectra of the two trains.

    Args:
        parts: What `separate` returns. Its spectra are drawn in m²/Hz against Hz.
        ax: The axes to draw on; by default new ones.

    >>> flume = read_record("examples/records/simulated_flume.csv")
    >>> parts = separate(flume.time, flume.gauges(4), x=[0.0, 0.2, 0.55, 1.0], depth=0.5)
    >>> ax = wj.plot.reflection_spectra(parts)
    """
    ax = axes(ax)
    ax.plot(parts.frequency, parts.incident_spectrum, label="incident")
    ax.plot(parts.frequency, parts.reflected_spectrum, label="reflected")
    ax.set(xlabel="frequency (Hz)", ylabel="spectrum (m²/Hz)", xlim=parts.band, ylim=(0, None))
    legend_above(ax)
    return ax


def reflection_coefficients(parts: Separation, ax: "Axes | None" = None) -> "Axes":
    """The coefficient at each frequency that has waves, and overall.

    Args:
        parts: What `separate` returns. Frequencies are drawn in Hz.
        ax: The axes to draw on; by default new ones.

    >>> flume = read_record("examples/records/simulated_flume.csv")
    >>> parts = separate(flume.time, flume.gauges(4), x=[0.0, 0.2, 0.55, 1.0], depth=0.5)
    >>> ax = wj.plot.reflection_coefficients(parts)
    """
    ax, overall = axes(ax), parts.reflection_coefficient
    ax.plot(parts.frequency, parts.coefficient_by_frequency, ".", color="0.2", label="by frequency")
    ax.axhline(overall, color="C1", label=f"overall, {overall:.3f}")
    ax.set(xlabel="frequency (Hz)", ylabel="reflection coefficient", xlim=parts.band)
    ax.set_ylim(0, 1.1 * np.nanmax(np.r_[parts.coefficient_by_frequency, overall, 0.1]))
    legend_above(ax)
    return ax


def reflection_trains(parts: Separation, ax: "Axes | None" = None) -> "Axes":
    """The two trains at the first gauge, over time.

    Args:
        parts: What `separate` returns. Its trains are drawn in m against s.
        ax: The axes to draw on; by default new ones.

    >>> flume = read_record("examples/records/simulated_flume.csv")
    >>> parts = separate(flume.time, flume.gauges(4), x=[0.0, 0.2, 0.55, 1.0], depth=0.5)
    >>> ax = wj.plot.reflection_trains(parts)
    """
    ax = axes(ax)
    ax.plot(*outline(parts.time, parts.incident), linewidth=0.8, label="incident")
    ax.plot(*outline(parts.time, parts.reflected), linewidth=0.8, label="reflected")
    ax.set(xlabel="time (s)", ylabel=f"elevation at x = {parts.x[0]:g} m (m)")
    ax.margins(x=0)
    legend_above(ax)
    return ax


def reflection_figure(parts: Separation, title: str) -> "Figure":
    """The spectra, the coefficient, the whole trains, and a close view around the highest crest."""
    figure = new_figure(11, 8.5)
    panels = figure.subplot_mosaic("ab;cc;dd")
    reflection_spectra(parts, panels["a"])
    reflection_coefficients(parts, panels["b"])
    crest = parts.time[np.nanargmax(parts.incident)]
    near = abs(parts.time - crest) <= _WAVES_IN_DETAIL / 2 * parts.peak_period
    time = parts.time[near]
    reflection_trains(parts, panels["c"]).axvspan(time[0], time[-1], color="0.5", alpha=0.2, linewidth=0)
    close = panels["d"]
    close.plot(time, parts.incident[near], time, parts.reflected[near])
    rest = parts.remainder[near]
    close.plot(time, rest - np.nanmean(rest), color="0.5", linewidth=0.7, label="remainder, less its mean")
    close.set(xlabel="time (s)", ylabel="elevation (m)", xlim=(time[0], time[-1]))
    close.set_title("around the highest crest", loc="left", fontsize="medium")
    legend_above(close)
    figure.suptitle(title, parse_math=False)
    return figure
