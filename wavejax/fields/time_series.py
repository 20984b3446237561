"""The flow on one vertical line through time, at fixed levels and on the surface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.status import WaveError, warn
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.fields.field import WaveField

MOST_VALUES = 10**8
"""In one table: 800 MB in memory, and more as text."""

UNITS = {"u": "m/s", "w": "m/s", "ax": "m/s²", "az": "m/s²", "p": "Pa"}

Level = float | None
"""A height above the mean level in m, or None for the moving surface."""


class Extremes(NamedTuple):
    """At one level while it is wet, in SI units. What a level never has is NaN."""

    wet: float
    """The fraction of the known times."""
    max_u: float = np.nan
    min_u: float = np.nan
    max_abs_w: float = np.nan
    max_abs_ax: float = np.nan
    max_abs_az: float = np.nan
    max_p: float = np.nan
    min_p: float = np.nan


@dataclass(frozen=True, eq=False)
class FlowSeries:
    """What `flow_series` returns. Values are zero in the air, and NaN where the field is not known."""

    field: WaveField
    x: float
    time: Samples
    convective: bool
    density: float
    elevation: Samples
    levels: dict[Level, dict[str, Samples]]
    """The quantities of `UNITS` at each level. The surface comes first, and has no pressure."""

    def table(self) -> tuple[dict[str, Samples], dict[str, str]]:
        """Columns with names like `u_surface` and `p_z-2.5`, and their units."""
        columns, units = {"time": self.time, "elevation": self.elevation}, {"time": "s", "elevation": "m"}
        for level, fields in self.levels.items():
            place = "surface" if level is None else f"z{level:.12g}"
            columns |= {f"{name}_{place}": values for name, values in fields.items()}
            units |= {f"{name}_{place}": UNITS[name] for name in fields}
        return columns, units

    def extremes(self, level: Level) -> Extremes:
        known = ~np.isnan(self.elevation)
        wet = known if level is None else known & (self.elevation >= level)
        if not wet.any():
            return Extremes(0.0)
        u, w, ax, az, *pressure = (values[wet] for values in self.levels[level].values())
        pressures = [extreme(p) for p in pressure for extreme in (np.max, np.min)]
        sizes = [np.abs(values).max() for values in (w, ax, az)]
        return Extremes(wet.sum() / known.sum(), u.max(), u.min(), *sizes, *pressures)


def flow_series(
    field: WaveField,
    time: Samples,
    levels: Sequence[float] = (),
    *,
    x: float = 0.0,
    convective: bool = False,
    density: float = 1025.0,
    advance: Callable[[int], None] = lambda count: None,
) -> FlowSeries:
    """The flow of one long-crested field at `x`. `advance(1)` is called after the surface and each level."""
    elevation = np.asarray(field.elevation(x, time))
    series: dict[Level, dict[str, Samples]] = {}
    for level in (None, *levels):
        z = elevation if level is None else np.full(np.shape(time), level)
        vectors = field.velocity(x, z, time), field.acceleration(x, z, time, convective=convective)
        found: list[Any] = [*np.concatenate(vectors, axis=-1).T]
        if level is not None:
            found.append(field.pressure(x, z, time, density))
        series[level] = dict(zip(UNITS, map(np.asarray, found), strict=False))
        advance(1)
    for level in levels:
        if level > np.nanmax(elevation):
            warn(f"z = {level:g} m is above every crest; levels under the mean level are negative")
    return FlowSeries(field, x, time, convective, density, elevation, series)


def output_times(time: Samples, rate: float | None, levels: int) -> Samples:
    """`time` itself, or `rate` times a second from its first to its last, if `levels` of results will fit."""
    if rate is not None and not 0 < rate < np.inf:
        raise WaveError(f"{option('output_rate')} must be positive and finite, not {rate:g}")
    count = len(time) if rate is None else np.floor((time[-1] - time[0]) * rate + 1e-6) + 1
    if count * len(UNITS) * (levels + 1) > MOST_VALUES:
        raise WaveError(
            f"{count:,.0f} times make more than {MOST_VALUES:,} values, at {len(UNITS) * (levels + 1)} each; "
            f"give a lower {option('output_rate')}, {'fewer levels, ' * bool(levels)}or a shorter time"
        )
    return time if rate is None else time[0] + np.arange(count) / rate
