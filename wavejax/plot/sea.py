"""Pictures of an irregular sea."""

from collections.abc import Mapping, Sequence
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

    from wavejax.fitting.sea.full.field import FullFit
    from wavejax.fitting.sea.result import SeaFit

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


def sea_profiles(seas: Mapping[str, Sea], t: float, x: float = 0.0, ax: "Axes | None" = None) -> "Axes":
    """The horizontal velocity at one moment by each of several methods, of which the last stands out."""
    ax, time = axes(ax), np.full(_POINTS, t)
    for i, (name, sea) in enumerate(seas.items()):
        z = np.linspace(float(lowest_level(sea, 0.25)), sea.elevation(x, time)[0], _POINTS)
        style = {"color": "C3", "linewidth": 2} if i == len(seas) - 1 else {"color": f"C{2 * i}"}
        ax.plot(sea.velocity(x, z, time)[:, 0], z, label=name + " (flagged)" * bool(np.isnan(z[-1])), **style)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    ax.set(xlabel=f"u at t = {np.format_float_positional(t, 2, trim='-')} s (m/s)", ylabel="z (m)")
    ax.legend(loc="lower right", frameon=False)
    return ax


def full_fit_figure(
    fits: "Sequence[FullFit]",
    simpler: "Mapping[str, SeaFit]",
    time: np.ndarray,
    x: float,
    crest: float,
    title: str,
) -> "Figure":
    """Where the record was fitted; the first fit around the time `crest`; and each method's flow there.

    The surface of the first of the `simpler` fits stands for the record, which at a gauge it is.
    """
    figure, sea, whole = new_figure(11, 7.5), fits[0], next(iter(simpler.values()))
    panels = figure.subplot_mosaic("aaa;bbd;ccd")
    time, seas = time[(time >= whole.start) & (time <= whole.end)], {**simpler, sea.theory: sea}
    # The simpler fits do not reach as far, and away from a gauge they are no record.
    place = float(sea.x[np.argmin(abs(sea.x - x))])
    seas = seas if abs(x - place) <= whole.reach else {sea.theory: sea}
    sea_surface(whole, time, place, panels["a"])
    stretches = {"fitted": [(float(fit.start), float(fit.end)) for fit in fits]}
    stretches["flagged"] = [stretch[:2] for fit in fits for stretch in fit.flagged]
    for (name, ends), colour in zip(stretches.items(), ("C0", "C1"), strict=True):
        for i, (first, last) in enumerate(ends):
            panels["a"].axvspan(first, last, color=colour, alpha=0.3, label=None if i else name)

    span = 2 * float(sea.peak_period)
    near = np.linspace(max(crest - span, float(sea.start)), min(crest + span, float(sea.end)), _POINTS)
    sampled = time[(time >= near[0]) & (time <= near[-1])]
    sampled = sampled[:: len(sampled) // _POINTS + 1]
    label = "record" if sea.sensor_z is None else "linear theory"
    label += f" at x = {place:g} m" * (x != place)
    panels["b"].plot(sampled, whole.elevation(place, sampled), ".", color="0.3", label=label)
    panels["b"].plot(near, sea.modelled_elevation(x, near), color="C3", label=f"fit, misfit {sea.misfit:.1%}")
    for line, other in zip(sea_profiles(seas, crest, x, panels["d"]).lines, seas.values(), strict=False):
        panels["c"].plot(near, other.surface_velocity(x, near)[:, 0], color=line.get_color())
    panels["b"].set(xlabel="time (s)", ylabel="elevation (m)", xlim=near[[0, -1]])
    panels["c"].set(xlabel="time (s)", ylabel="u on the surface (m/s)", xlim=near[[0, -1]])
    legend_above(panels["a"])
    legend_above(panels["b"])
    figure.suptitle(f"{title}: {sea.theory}, x = {x:g} m", parse_math=False)
    return figure
