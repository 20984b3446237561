"""The highest crests of a record, each fitted by the fully nonlinear equations and by the simpler methods."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.signal import find_peaks

from wavejax.core.progress import progress_bar
from wavejax.core.status import Status, WaveError, is_concrete, warn
from wavejax.core.types import Samples
from wavejax.core.wording import worded
from wavejax.fitting.sea import fit_sea
from wavejax.fitting.sea.full.field import FullFit
from wavejax.fitting.sea.full.report import CAUSES
from wavejax.fitting.sea.inputs import checked_span
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.sea.simpler import RECORD, by_each_method, simpler_fits

_APART = 0.6
"""In peak periods. A lower top that is nearer than this to a crest belongs to the same wave."""
_FRONT = 0.3
"""In peak periods: the largest acceleration is sought this far to either side of a crest."""
_SPREAD_SPAN = 0.8
"""In peak periods, either side of a crest in a spread sea: what one window holds in a broad spectrum."""
_POINTS, _SPREAD_POINTS = 129, 25
"""Over each stretch of time that is searched. In a spread sea each time costs a hundred times as much."""


class CrestFlow(NamedTuple):
    """What one method finds on the surface at each crest; NaN where it finds nothing."""

    velocity: Samples
    """`u` on the crest, in m/s; in a spread sea, the horizontal speed."""
    acceleration: Samples
    """The largest horizontal acceleration on its front or back, in size, in m/s²."""


class CrestErrors(NamedTuple):
    """The standard errors of the full fit at each crest; NaN where it is flagged."""

    height: Samples
    velocity: Samples
    acceleration: Samples
    at_levels: Float[np.ndarray, "crests levels"]
    """Of `velocity_at`."""


@dataclass(frozen=True, eq=False)
class Crests:
    """What `highest_crests` returns: one entry a crest, the highest first.

    `time` is in s. Each method's largest acceleration is sought within 0.3 peak periods of the crest.

    >>> crests = highest_crests(record.time, record["eta"], depth=20.0, count=1)
    >>> crests.full.velocity.shape, crests.ok.tolist()
    ((1,), [True])
    """

    time: Samples
    height: Samples
    """Of the crest above the record's mean level, in m."""
    full: CrestFlow
    second_order: CrestFlow
    wheeler: CrestFlow
    misfit: Samples
    """Of the full fit, within a peak period of the crest."""
    status: np.ndarray
    """OK, or why the full fit does not cover the crest."""
    seas: tuple[FullFit, ...]
    """The full fit within a peak period of each crest."""
    simpler: dict[str, SeaFit]
    """Wheeler's and the second-order fit: of the whole record or, in a spread sea, of the highest crest that
    was fitted. There "record" comes first, and has the whole record's surface at the first sensor."""
    convective: bool = False
    """Whether the accelerations follow the fluid."""

    @property
    def x(self) -> Samples:
        """Where each crest passes the first sensor, in m. That changes if the sensor is a buoy."""
        return np.array([_place(sea, t)["x"] for sea, t in zip(self.seas, self.time, strict=True)])

    @property
    def y(self) -> Samples:
        """It goes with `x`."""
        return np.array([_place(sea, t)["y"] for sea, t in zip(self.seas, self.time, strict=True)])

    def velocity_at(self, z: Sequence[float]) -> Float[np.ndarray, "crests levels"]:
        """What `full.velocity` is on the surface, under each crest at the levels `z` in m."""
        crests, levels = zip(self.seas, self.time, strict=True), np.asarray(z, float)
        if not len(levels):
            return np.zeros((len(self), 0))
        return np.array(
            [_along(np.asarray(sea.velocity(**_place(sea, t), z=levels, t=t))) for sea, t in crests]
        )

    def standard_errors(self, z: Sequence[float] = ()) -> CrestErrors:
        """Those of `height`, of the `full` flow, and of `velocity_at` the levels `z` in m.

        They take about as long as the fits did.
        """
        levels, function = np.asarray(z, float), _convective_figures if self.convective else _figures
        rows = []
        for sea, t, ok in zip(self.seas, self.time, self.ok, strict=True):
            if ok:
                near, sizes = _accelerations(sea, t, self.convective)
                rows.append(sea._standard_error(function, _place(sea, t), t, near[sizes.argmax()], levels))
            else:
                rows.append((np.nan, np.nan, np.nan, np.nan * levels))
        return CrestErrors(*map(np.array, zip(*rows, strict=True)))

    @property
    def ok(self) -> np.ndarray:
        return self.status == Status.OK

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        rows = zip(self.time, self.height, self.full.velocity, self.status, strict=True)
        lines = [f"  t = {t:.2f} s  {h:.3g} m  u = {u:.3g} m/s  {Status(s).label}" for t, h, u, s in rows]
        return "\n".join(["Crests (fully nonlinear)", *lines])


def highest_crests(
    time: Any,
    elevation: Any = None,
    *,
    depth: float,
    count: int = 10,
    convective: bool = False,
    span: tuple[float, float] | None = None,
    progress: bool | None = False,
    **options: Any,
) -> Crests:
    """Fit the fully nonlinear sea around only the highest crests that pass the first sensor.

    A crest that breaks or cannot be fitted is flagged in `status`, with a warning; its `full` flow is NaN.
    The sea is spread if `fit_sea` would take it so, and each crest then costs about a minute.

    Args:
        time: The times of the samples in s, or dates; or a list of `Observation`s.
        elevation: The surface in m, as for `fit_sea`.
        depth: The mean depth in m.
        count: How many crests.
        convective: Whether the acceleration follows the fluid, or is that at a fixed point.
        span: The first and last time, in s, at which to look for crests.
        progress: Whether to show a bar with the time left; None shows it on a terminal.
        options: The other keywords of `fit_sea`, such as `pressure` and `sensor_z`, but for the method.

    >>> crests = highest_crests(record.time, record["eta"], depth=20.0, count=1)
    >>> print(f"{crests.height[0]:.0f} m")
    3 m
    """
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise WaveError(f"{worded('count', '--highest')} must be a whole number from 1 up, not {count!r}")
    if chosen := {"order", "stretching"} & set(options):
        raise WaveError(f"highest_crests compares the methods, so it takes no {chosen.pop()}")
    options["depth"] = depth
    simpler = simpler_fits(time, elevation, **options)
    if not is_concrete(linear := next(iter(simpler.values()))):
        raise WaveError(
            "highest_crests searches the record, so it cannot run under jit, vmap or grad; "
            'fit_sea with order="full" and a span about the crest can'
        )
    seconds = np.unique(np.asarray(linear._sampling.time)[0])
    period = float(linear.peak_period)
    tops = _highest_tops(linear, seconds, count, checked_span(span, seconds))

    around = np.array([-1, 1]) * period * (_SPREAD_SPAN if RECORD in simpler else 1)
    seas, rows, told = [], [], set()
    with progress_bar("Fitting crests", len(tops), progress) as advance:
        for top in tops:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                sea = fit_sea(time, elevation, order="full", span=top + around, **options)
            assert isinstance(sea, FullFit)
            # What is said of the record is said once. What is said of a window is summed up below.
            for each in caught:
                if (text := str(each.message)) not in told and not text.endswith(tuple(CAUSES.values())):
                    told.add(text)
                    warn(text, each.category)
            seas.append(sea)
            rows.append(_crest(sea, linear, top, np.median(np.diff(seconds))))
            advance(1)

    order = np.argsort([-height for _, height, _ in rows], kind="stable")
    times, heights, status = (np.array(column)[order] for column in zip(*rows, strict=True))
    seas = [seas[i] for i in order]
    for cause in np.unique(status[status != Status.OK]):
        listed = ", ".join(f"{t:.1f}" for t in times[status == cause])
        warn(f"the fully nonlinear flow is NaN at t = {listed} s, where {CAUSES[Status(cause)]}")

    def flows(fits: list[Any]) -> CrestFlow:
        found = [_flow(fit, t, convective) for fit, t in zip(fits, times, strict=True)]
        return CrestFlow(*np.array(found).T)

    full = flows([sea if code == Status.OK else None for sea, code in zip(seas, status, strict=True)])
    others = [simpler] * len(times)
    if RECORD in simpler:
        others = [by_each_method(time, elevation, options | {"span": t + around}) for t in times]
        simpler |= others[np.argmax(status == Status.OK)]
    second_order, wheeler = (
        flows([each.get(name) for each in others]) for name in ("second order", "Wheeler")
    )
    misfit = np.array([sea.windows.misfit[0] for sea in seas])
    return Crests(
        times, heights, full, second_order, wheeler, misfit, status, tuple(seas), simpler, bool(convective)
    )


def _highest_tops(sea: SeaFit, time: Samples, count: int, span: Samples) -> Samples:
    """The times of the samples on the highest crests, about the slow level."""
    time = time[(time >= float(sea.start)) & (time <= float(sea.end))]
    surface = np.nan_to_num(
        np.asarray(sea.elevation(**_place(sea, time), t=time)) - np.asarray(sea.level(time))
    )
    apart = max(_APART * float(sea.peak_period) / np.median(np.diff(time)), 1)
    tops = find_peaks(surface, height=0, distance=apart)[0]
    tops = tops[(time[tops] >= span[0]) & (time[tops] <= span[1])]
    if not len(tops):
        raise WaveError("no crest passes in that time", Status.TOO_FEW_SAMPLES)
    if len(tops) < count:
        warn(f"only {len(tops):,} crests pass, not {count:,}")
    return time[tops[np.argsort(-surface[tops], kind="stable")[:count]]]


def _is_spread(sea: SeaFit) -> bool:
    return "y" in sea.horizontal_axes


def _place(sea: SeaFit, t: Any) -> dict[str, Any]:
    """That of the first sensor."""
    return dict(zip("xy", sea.sensor_place(t), strict=True))


def _along(vectors: Any) -> Any:
    """The part along `x` in a long-crested sea, and the size of the horizontal part in a spread one."""
    if vectors.shape[-1] == 2:
        return vectors[..., 0]
    return (vectors[..., 0] ** 2 + vectors[..., 1] ** 2) ** 0.5


def _around(sea: SeaFit, t: float, half: float, count: int = _POINTS) -> Samples:
    return np.clip(np.linspace(t - half, t + half, count), float(sea.start), float(sea.end))


def _crest(sea: FullFit, linear: SeaFit, top: float, interval: float) -> tuple[float, float, int]:
    """The time, height and status of the crest whose highest sample is at `top`. It may lie between two."""
    near = _around(sea, top, max(interval, 0.05 * float(sea.peak_period)))
    at = _place(sea, near) | {"t": near}
    time = near[np.argmax(np.where(sea.covers(**at), sea.modelled_elevation(**at), -np.inf))]
    # The acceleration is sought on the crest's front and back, so those must be covered too.
    if not np.all(sea.covers(**_place(sea, time), t=_around(sea, time, _FRONT * float(sea.peak_period)))):
        nearest = min(sea.flagged, key=lambda each: abs(np.clip(top, *each[:2]) - top), default=(Status.GAP,))
        return top, float(linear.elevation(**_place(linear, top), t=top)), nearest[-1]
    return time, float(sea.elevation(**_place(sea, time), t=np.full(_POINTS, time))[0]), Status.OK


def _accelerations(sea: SeaFit, t: float, convective: bool) -> tuple[Samples, Samples]:
    """Times on the front and back of a crest, and the size of the surface's horizontal acceleration then."""
    near = _around(sea, t, _FRONT * float(sea.peak_period), _SPREAD_POINTS if _is_spread(sea) else _POINTS)
    found = sea.surface_acceleration(**_place(sea, t), t=near, convective=convective)
    return near, abs(_along(np.asarray(found)))


def _flow(sea: SeaFit | None, t: float, convective: bool) -> tuple[float, float]:
    if sea is None:
        return np.nan, np.nan
    # As many times as are searched, so that the two share their compiled surface.
    velocity = np.asarray(sea.surface_velocity(**_place(sea, t), t=np.full(_POINTS, t)))[0]
    return _along(velocity), _accelerations(sea, t, convective)[1].max()


def _figures(
    sea: SeaFit, place: dict[str, Any], t: Array, sharpest: Array, levels: Array, convective: bool = False
) -> tuple[Array, ...]:
    """At a crest's time `t`, its height and velocities; and its acceleration when that is `sharpest`."""
    height = sea.elevation(**place, t=t)
    u = _along(sea.velocity(**place, z=jnp.append(height, levels), t=t))
    return height, u[0], _along(sea.surface_acceleration(**place, t=sharpest, convective=convective)), u[1:]


def _convective_figures(sea: SeaFit, *given: Any) -> tuple[Array, ...]:
    return _figures(sea, *given, convective=True)  # type: ignore[misc]
