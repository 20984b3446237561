"""Pictures of a wave tank."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wavejax.fitting.sensors import checked_observations, on_common_clock
from wavejax.plot.canvas import axes, legend_above, new_figure, outline
from wavejax.records.observation import SENSOR_UNITS, Observation
from wavejax.tank.sea import TankSea

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS, _TIMES_A_PERIOD = 512, 32
_MOST_PANELS = 8


def tank_section(sea: TankSea, t: float, places: Sequence[float] = (), ax: "Axes | None" = None) -> "Axes":
    """The bed and the surface at `t` in s, with lines at the `places` and crosses where waves break.

    Args:
        sea: From `Tank.run` or `Tank.fit`.
        t: The time in s.
        places: Values of `x` in m.
        ax: The axes to draw on; by default new ones.

    >>> time = np.linspace(0.0, 12.0, 241)
    >>> sea = Tank(depth=[(3.0, 0.6), (7.0, 0.3)], length=9.0).run(time, 0.01 * np.sin(time / 4) ** 2)
    >>> ax = wj.plot.tank_section(sea, 10.0, places=[5.0])
    """
    ax, x = axes(ax), float(sea.paddle_x) + np.linspace(0, float(sea.length), _POINTS)
    surface, bed = np.asarray(sea.elevation(x, t)), -np.asarray(sea.depth_at(x))
    ax.fill_between(x, bed, surface, color="C0", alpha=0.15, linewidth=0)
    ax.fill_between(x, 1.08 * bed.min(), bed, color="0.7", linewidth=0, label="bed")
    ax.plot(x, surface, color="C0", label=f"surface at t = {round(t, 2):.12g} s")
    for place in places:
        ax.axvline(place, color="0.3", linewidth=0.7, linestyle=":")
    if breaking := [breaker.x for breaker in sea.breakers]:
        ax.scatter(
            breaking, np.full(len(breaking), surface.max()), color="black", marker="x", label="breaking"
        )
    ax.set(xlabel="x (m)", ylabel="z (m)", xlim=(x[0], x[-1]), ylim=(1.08 * bed.min(), None))
    legend_above(ax)
    return ax


def tank_sensor(
    sea: TankSea, observation: Observation, ax: "Axes | None" = None, *, density: float = 1025.0
) -> "Axes":
    """A sensor's series against the model's. A zero that was fitted is taken off the series.

    Args:
        sea: From `Tank.run` or `Tank.fit`.
        observation: The sensor's `Observation`.
        ax: The axes to draw on; by default new ones.
        density: Of the water in kg/m³, for a pressure.

    >>> time = np.linspace(0.0, 12.0, 241)
    >>> sea = Tank(depth=[(3.0, 0.6), (7.0, 0.3)], length=9.0).run(time, 0.01 * np.sin(time / 4) ** 2)
    >>> ax = wj.plot.tank_sensor(sea, Observation("elevation", time, sea.elevation(5.0, time), x=5.0))
    """
    return _against(sea, observation, *on_common_clock([observation])[0], axes(ax), density)


def _against(sea: TankSea, seen: Observation, time: Any, values: Any, ax: "Axes", density: float) -> "Axes":
    place: dict[str, Any] = {"x": seen.x, "z": seen.z, "t": time}
    if seen.quantity == "elevation":
        model = np.asarray(sea.elevation(seen.x, time))
    elif seen.quantity == "pressure":
        model = np.asarray(sea.pressure(**place, density=density))
    else:
        model = np.asarray(sea.velocity(**place))[..., "uw".index(seen.quantity)]
    values = values - np.nanmean(values - model) * (seen.offset == "fit")
    ax.plot(*outline(time, values), color="0.65", linewidth=2, label="given")
    ax.plot(*outline(time, model), color="C0", linewidth=0.8, label="model")
    ax.set(xlabel="time (s)", ylabel=f"{seen.quantity} ({SENSOR_UNITS[seen.quantity]})")
    ax.set_title(seen.label, loc="left", fontsize="medium")
    legend_above(ax)
    return ax


def tank_figure(
    sea: TankSea, observations: Any, places: Sequence[float], title: str, density: float, stroke: bool = True
) -> "Figure":
    """The section at the highest crest, the stroke, each sensor against the model, and other `places`."""
    seen = checked_observations(observations) if observations else []
    others = [x for x in dict.fromkeys(places) if x not in [each.x for each in seen]][:_MOST_PANELS]
    marked, seen = [*(each.x for each in seen), *others], seen[: max(_MOST_PANELS - len(others), 1)]
    count = len(seen) + len(others) + stroke
    figure = new_figure(11, 3 + 1.7 * count)
    section, *panels = figure.subplots(1 + count, height_ratios=[1.8] + [1] * count)
    first, last = float(sea.start), float(sea.end)
    time = np.linspace(first, last, 2 + int(_TIMES_A_PERIOD * (last - first) / float(sea.peak_period)))
    shown = marked[-1] if marked else float(sea.paddle_x) + float(sea.length) / 2
    tank_section(sea, time[np.argmax(np.asarray(sea.elevation(shown, time)))], marked, section)

    curves = [("stroke (m)", "the paddle", sea.stroke(time))] if stroke else []
    curves += [("elevation (m)", f"model at x = {x:g} m", sea.elevation(x, time)) for x in others]
    free = panels[:stroke] + panels[stroke + len(seen) :]
    for ax, (label, heading, values) in zip(free, curves, strict=True):
        ax.plot(*outline(time, np.asarray(values)), color="C0", linewidth=0.8)
        ax.set_ylabel(label)
        ax.set_title(heading, loc="left", fontsize="medium")
    for ax, each, series in zip(panels[stroke:], seen, on_common_clock(seen), strict=False):
        _against(sea, each, *series, ax, density)
    for ax in panels:
        ax.set(xlim=(first, last), xlabel="time (s)" if ax is panels[-1] else "")
    figure.suptitle(title, parse_math=False)
    return figure
