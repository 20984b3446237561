"""Pictures of an irregular sea."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from wavejax.fields.field import WaveField
from wavejax.fields.sampling import lowest_level
from wavejax.fitting.sea.result import SeaFit
from wavejax.plot.canvas import axes, legend_above, new_figure, outline
from wavejax.seas.periodic import turned
from wavejax.seas.sea import Sea

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    from wavejax.fitting.sea.full.field import FullFit

_MOST_NAMED = 7
_POINTS, _SPREAD_POINTS = 256, 64
"""Along a line. The second is for the times about a crest in a spread sea, each of which is costly."""
_BAND_POINTS = 32
"""For up to eight peak periods, or a vertical."""
_LONGEST_BAND = 30
"""In peak periods. Over a longer time a band is too thin to see, and costly."""


def _elevation(sea: WaveField, at: dict[str, Any]) -> Any:
    return sea.elevation(**at)


def _velocity(sea: WaveField, at: dict[str, Any]) -> Any:
    """At the levels `z`, on the first axis, of which NaN stands for the surface."""
    place = {name: value for name, value in at.items() if name != "z"}
    return sea.velocity(z=jnp.where(jnp.isnan(at["z"]), sea.elevation(**place), at["z"]), **place)


def _part_along(sea: WaveField, flow: Any) -> Any:
    """The part of a velocity along the sea's mean direction."""
    if flow.shape[-1] == 2:
        return flow[..., 0]
    direction = getattr(sea, "direction", None)
    return turned(flow[..., 0], flow[..., 1], 0.0 if direction is None else -direction)[0]


def _name_along(sea: WaveField) -> str:
    return "along the waves" if "y" in sea.horizontal_axes else "u"


def _along(sea: WaveField, at: dict[str, Any]) -> Any:
    return _part_along(sea, _velocity(sea, at))[..., None]


def _band(sea: WaveField, function: Any, at: dict[str, Any], along: str = "t") -> np.ndarray | None:
    """Two standard errors of a fitted sea; None for another field, or over so long that none would show.

    They are costly and smooth, so they are found at a few values of the coordinate `along` the line.
    """
    if not isinstance(sea, SeaFit) or (periods := np.ptp(at["t"]) / float(sea.peak_period)) > _LONGEST_BAND:
        return None
    few = np.linspace(np.min(at[along]), np.max(at[along]), _BAND_POINTS * (1 + int(periods / 8)))
    errors = np.asarray(sea._standard_error(function, at | {along: few}))
    return 2 * np.apply_along_axis(
        partial(np.interp, at[along], few), -1 - (function is not _elevation), errors
    )


def _shade(line: "Line2D", band: np.ndarray | None, upright: bool = False) -> None:
    """Shade the `band` on either side of a line, whose values are its `x` if it is `upright`."""
    if band is not None:
        along, values = np.asarray(line.get_data())[:: -1 if upright else 1]
        fill = line.axes.fill_betweenx if upright else line.axes.fill_between  # type: ignore[union-attr]
        fill(along, values - band, values + band, color=line.get_color(), alpha=0.25, linewidth=0)


def sea_surface(
    sea: WaveField, time: ArrayLike, x: float = 0.0, ax: "Axes | None" = None, *, y: float = 0.0
) -> "Axes":
    """The surface over `time` in s, at `x` and `y` in m. A fit has a band of two standard errors.

    Args:
        sea: Any sea.
        time: The times in s.
        x, y: The place in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.sea_surface(random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1), np.arange(0.0, 60.0, 0.5))
    """
    ax, time = axes(ax), np.asarray(time)
    at = {"x": x, "y": y, "t": time}
    surface, band = np.asarray(sea.elevation(**at)), _band(sea, _elevation, at)
    points = outline(time, surface) if band is None else (time, surface)
    _shade(ax.plot(*points, color="0.3", linewidth=0.7)[0], band)
    ax.set(xlabel="time (s)", ylabel="elevation (m)")
    ax.margins(x=0)
    return ax


def sea_velocities(
    sea: WaveField,
    time: ArrayLike,
    levels: Sequence[float] = (),
    x: float = 0.0,
    ax: "Axes | None" = None,
    *,
    y: float = 0.0,
) -> "Axes":
    """The horizontal velocity over `time`, on the surface and at each level while it is wet.

    A fit has bands of two standard errors, and a spread sea has `v` on the surface too.

    Args:
        sea: Any sea.
        time: The times in s.
        levels: Values of `z` in m.
        x, y: The place in m.
        ax: The axes to draw on; by default new ones.

    >>> sea = random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1)
    >>> ax = wj.plot.sea_velocities(sea, np.arange(0.0, 60.0, 0.5), levels=[-5.0, -20.0])
    """
    ax, time = axes(ax), np.asarray(time)
    at: dict[str, Any] = {"x": x, "y": y, "t": time}
    surface, bands = (
        np.asarray(sea.elevation(**at)),
        _band(sea, _velocity, at | {"z": np.c_[[np.nan, *levels]]}),
    )
    flow = np.asarray(sea.velocity(z=surface, **at))
    lines = ax.plot(time, flow[:, 0], color="black", label="surface")
    for i, level in enumerate(levels):
        u = np.where(surface >= level, sea.velocity(z=np.full_like(surface, level), **at)[:, 0], np.nan)
        style = {"label": f"z = {level:g} m"} if i < _MOST_NAMED else {"color": "0.7", "zorder": 1}
        lines += ax.plot(time, u, linewidth=1, **style)
    for i, line in enumerate(lines):
        _shade(line, None if bands is None else bands[i, :, 0])
    if flow.shape[1] == 3:
        ax.plot(time, flow[:, 1], "--", color="0.4", linewidth=1, label="v, surface")
    ax.set(xlabel="time (s)", ylabel="u (m/s)")
    ax.margins(x=0)
    legend_above(ax)
    return ax


def _vertical(
    sea: WaveField, t: float, x: float, y: float, share: float, banded: Any = _velocity
) -> tuple[np.ndarray, np.ndarray, Any]:
    """Levels from at most this `share` of a wavelength down; the velocity; and any band, of `banded`."""
    at: dict[str, Any] = {"x": x, "y": y, "t": np.full(_POINTS, t)}
    z = np.linspace(float(lowest_level(sea, share)), sea.elevation(**at)[0], _POINTS)
    return (
        z,
        np.asarray(sea.velocity(z=z, **at)),
        _band(sea, banded, at | {"t": t, "z": z}, "z") if banded else None,
    )


def sea_profile(
    sea: WaveField, t: float, x: float = 0.0, ax: "Axes | None" = None, *, y: float = 0.0
) -> "Axes":
    """The velocity at one moment, from the surface down to the bed or to where the waves have died away.

    A fit has bands of two standard errors.

    Args:
        sea: Any sea.
        t: The time in s.
        x, y: The place in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.sea_profile(random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1), 60.0)
    """
    ax, (z, flow, band) = axes(ax), _vertical(sea, t, x, y, 0.5)
    for i, name in enumerate("uvw" if flow.shape[1] == 3 else "uw"):
        _shade(ax.plot(flow[:, i], z, label=name)[0], None if band is None else band[:, i], upright=True)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    ax.set(xlabel=f"velocity at t = {np.format_float_positional(t, 2, trim='-')} s (m/s)", ylabel="z (m)")
    legend_above(ax)
    return ax


def _title(title: str, sea: Sea, x: float, y: float) -> str:
    place = f"x = {x:.4g} m" + f", y = {y:.4g} m" * ("y" in sea.horizontal_axes)
    return f"{title}: {sea.theory}, {place}; shaded: two standard errors"


def sea_figure(
    sea: Sea, time: np.ndarray, levels: Sequence[float], x: float, title: str, y: float = 0.0
) -> "Figure":
    """The whole surface, and the flow around its highest crest."""
    figure = new_figure(11, 7.5)
    panels = figure.subplot_mosaic("aaa;bbd;ccd")
    crest, span = time[np.nanargmax(sea.elevation(x=x, y=y, t=time))], 3 * float(sea.peak_period)
    count = 2 * _SPREAD_POINTS if "y" in sea.horizontal_axes else _POINTS
    near = np.linspace(max(crest - span, float(sea.start)), min(crest + span, float(sea.end)), count)
    sea_surface(sea, time, x, panels["a"], y=y).axvspan(near[0], near[-1], color="C1", alpha=0.3, linewidth=0)
    sea_surface(sea, near, x, panels["b"], y=y).set_title(
        "around the highest crest", loc="left", fontsize="medium"
    )
    sea_velocities(sea, near, levels, x, panels["c"], y=y)
    sea_profile(sea, crest, x, panels["d"], y=y)
    figure.suptitle(_title(title, sea, x, y), parse_math=False)
    return figure


def sea_profiles(
    seas: Mapping[str, Sea], t: float, x: float = 0.0, ax: "Axes | None" = None, *, y: float = 0.0
) -> "Axes":
    """The horizontal velocity at one moment by each of several methods, of which the last stands out.

    If that is a fit, it has a band of two standard errors. In a spread sea the velocity is the part along
    the last sea's `direction`.

    Args:
        seas: The seas, by the names that the legend gives them.
        t: The time in s.
        x, y: The place in m.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.sea_profiles({"linear": random_sea(1, 6.0, 10.0, 30.0, 130.0, order=1)}, 60.0)
    """
    ax, last = axes(ax), list(seas.values())[-1]
    for i, (name, sea) in enumerate(seas.items()):
        z, flow, band = _vertical(sea, t, x, y, 0.25, _along if sea is last else None)
        style = {"color": "C3", "linewidth": 2} if sea is last else {"color": f"C{2 * i}"}
        (line,) = ax.plot(
            _part_along(last, flow), z, label=name + " (flagged)" * bool(np.isnan(z[-1])), **style
        )
        _shade(line, None if band is None else band[:, 0], upright=True)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    ax.set(
        xlabel=f"{_name_along(last)} at t = {np.format_float_positional(t, 2, trim='-')} s (m/s)",
        ylabel="z (m)",
    )
    ax.legend(loc="lower right", frameon=False)
    return ax


def full_fit_figure(
    fits: "Sequence[FullFit]",
    simpler: "Mapping[str, SeaFit]",
    time: np.ndarray,
    x: float,
    crest: float,
    title: str,
    y: float = 0.0,
) -> "Figure":
    """Where the record was fitted; the first fit around the time `crest`; and each method's flow there.

    The surface of the first of the `simpler` fits stands for the record, which at a gauge it is.
    """
    figure, sea, whole = new_figure(11, 7.5), fits[0], next(iter(simpler.values()))
    panels = figure.subplot_mosaic("aaa;bbd;ccd")
    time, seas = time[(time >= whole.start) & (time <= whole.end)], {**simpler, sea.theory: sea}
    # The simpler fits do not reach as far, and away from a gauge they are no record.
    is_spread = "y" in sea.horizontal_axes
    sensors = np.array([sea.sensor_place(crest, row) for row in range(len(sea.x))])
    distances = np.hypot(sensors[:, 0] - x, (sensors[:, 1] - y) * is_spread)
    row, away = distances.argmin(), distances.min()
    shown = row if seas.pop("record", None) is None else 0
    seas = {name: each for name, each in seas.items() if away <= each.reach or each is sea}

    def recorded(t: np.ndarray) -> Any:
        x, y = whole.sensor_place(t, shown)
        return whole.elevation(x=x, y=y, t=t)

    panels["a"].plot(*outline(time, np.asarray(recorded(time))), color="0.3", linewidth=0.7)
    panels["a"].set(xlabel="time (s)", ylabel="elevation (m)", xlim=time[[0, -1]])
    stretches = {"fitted": [(float(fit.start), float(fit.end)) for fit in fits]}
    stretches["flagged"] = [stretch[:2] for fit in fits for stretch in fit.flagged]
    for (name, ends), colour in zip(stretches.items(), ("C0", "C1"), strict=True):
        for i, (first, last) in enumerate(ends):
            panels["a"].axvspan(first, last, color=colour, alpha=0.3, label=None if i else name)

    span = 2 * float(sea.peak_period)
    count = _SPREAD_POINTS if is_spread else _POINTS
    near = np.linspace(max(crest - span, float(sea.start)), min(crest + span, float(sea.end)), count)
    sampled = time[(time >= near[0]) & (time <= near[-1])]
    sampled = sampled[:: len(sampled) // _POINTS + 1]
    at: dict[str, Any] = {"x": x, "y": y, "t": near}
    label = "record" if sea.sensor_z is None else "linear theory"
    label += f" at x = {sensors[shown, 0]:g} m" * bool(distances[shown] > 1e-6)
    label += " on the buoy's path" * bool(np.ptp(sea.sensor_place(sampled, shown)[0]))
    panels["b"].plot(sampled, recorded(sampled), ".", color="0.3", label=label)
    fit = panels["b"].plot(near, sea.modelled_elevation(**at), color="C3", label="fit")
    _shade(fit[0], _band(sea, _elevation, at))
    for line, other in zip(sea_profiles(seas, crest, x, panels["d"], y=y).lines, seas.values(), strict=False):
        t = np.clip(near, float(other.start), float(other.end))
        flow = np.asarray(other.surface_velocity(x=x, y=y, t=t))
        panels["c"].plot(t, _part_along(sea, flow), color=line.get_color())
    band = _band(sea, _along, at | {"z": np.full(1, np.nan)})
    _shade(panels["c"].lines[-1], None if band is None else band[:, 0])
    panels["b"].set(xlabel="time (s)", ylabel="elevation (m)", xlim=near[[0, -1]])
    panels["c"].set(
        xlabel="time (s)",
        ylabel=f"{'along the waves' if is_spread else 'u'}, surface (m/s)",
        xlim=near[[0, -1]],
    )
    legend_above(panels["a"])
    legend_above(panels["b"])
    figure.suptitle(_title(title, sea, x, y), parse_math=False)
    return figure
