"""The flow under a whole irregular record, from wave gauges or pressure sensors."""

import math
from typing import Any, Literal

import jax
import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.status import Status, WaveError, is_concrete, namespace, require_float64
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.fitting.gauges import (
    Positions,
    checked_gauges,
    gauge_places,
    report_blocked,
    report_removed,
    sampling,
)
from wavejax.fitting.sea import band as sea_band
from wavejax.fitting.sea.array import check_array, refuse_long_array, report_disagreement
from wavejax.fitting.sea.assemble import fit
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.messages import refuse, report_blocked_record, report_gaps
from wavejax.fitting.sea.record import Sampled, SeaRecord, estimate_band, failures, grid_step, most_steps
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.sea.span import checked_span
from wavejax.fitting.sea.validity import report_range, report_unseen_waves
from wavejax.records.quality import Checked, check_quality
from wavejax.records.samples import as_samples

_NARROWEST = 1.2
"""The least ratio of a band's top to its bottom, below which its two edges overlap."""


def fit_sea(
    time: Any,
    elevation: Any = None,
    *,
    depth: ArrayLike,
    order: int | Literal["full"] = 2,
    pressure: Any = None,
    sensor_z: ArrayLike | None = None,
    density: ArrayLike = 1025.0,
    stretching: Literal["wheeler"] | None = None,
    band: tuple[float, float] | None = None,
    remove_spikes: bool = True,
    gravity: ArrayLike = 9.81,
    x: ArrayLike | None = None,
    reflections: bool = False,
    current: ArrayLike = 0.0,
    span: tuple[float, float] | None = None,
    progress: bool | None = False,
) -> SeaFit:
    """Find the sea that matches a record: linear, to second order, or fully nonlinear.

    The record's mean is removed, and NaN marks a missing sample. The sea is taken to be long-crested, over a
    level bed, and to travel towards `+x` unless there are `reflections`.

    At orders 1 and 2 the values, `depth`, `sensor_z`, `density`, `gravity` and `current` may be traced;
    `time`, `x`, `band` and `span` may not. The full fit refuses `jit`, `vmap` and `grad`, though its fields
    take all three.

    Args:
        time: The times of the samples in s, or dates.
        elevation: The surface in m, with one row a gauge if there are several. Give this or `pressure`.
        depth: The mean depth in m.
        order: 1 for linear theory, 2 for free waves with their second-order bound waves, or "full" to fit
            the fully nonlinear equations through the high-order spectral method (West et al. 1987),
            which takes seconds a wave.
        pressure: The pressure in Pa at `sensor_z`, with or without its mean.
        sensor_z: The sensor's level in m, up from the mean level and so negative.
        density: Of the water, in kg/m³.
        stretching: "wheeler" stretches linear theory to the surface (Wheeler 1970). Otherwise it is
            continued in a straight line above the mean level.
        band: The lowest and highest frequency of the free waves in Hz; by default from the spectrum.
        remove_spikes: Whether to leave out spikes and stuck stretches, with a warning. They stay in if the
            values are hidden by `jit` or `vmap`.
        gravity: In m/s².
        x: The gauges' positions in m, on the axis that the sea then uses. One gauge is at zero by default.
        reflections: Whether a second train travels towards `−x`. It takes two gauges or more.
        current: In m/s: uniform, Eulerian, and positive towards `+x`. The velocities include it.
        span: The first and last time, in s, for which the flow is wanted; by default the whole record.
            The samples around it are used too, so give the whole record. `in_range` judges these times.
        progress: Whether the full fit shows a bar with the time left; None shows it on a terminal.

    >>> sea = fit_sea(record.time, record["eta"], depth=20.0)
    >>> sea.velocity(0.0, -5.0, record.time).shape
    (2400, 2)
    """
    require_float64("fit_sea")
    order, reflections = _checked_order(order), bool(reflections)
    if stretching not in (None, "wheeler"):
        raise WaveError(f'stretching must be "wheeler" or None, not {stretching!r}')
    if stretching and order != 1:
        raise WaveError("Wheeler stretching belongs to linear theory; give order=1 with it")
    if (elevation is None) == (pressure is None):
        raise WaveError("give exactly one of elevation and pressure")
    if (pressure is None) != (sensor_z is None):
        raise WaveError("a pressure needs sensor_z, the sensor's level, and an elevation takes none")
    if not is_concrete(time):
        raise WaveError("time cannot be traced; close over it")

    time, values, x = _gauges(time, elevation if pressure is None else pressure, x, reflections)
    depth, gravity, current = checked_numbers(depth=depth, gravity=gravity, current=current)
    unit: Any = np.float64(1)
    if sensor_z is not None:
        density, sensor_z = checked_numbers(density=density, sensor_z=sensor_z)
        unit = gravity * density
    rate, count = sampling(time)
    values, checked = _without_spikes(time, values / unit, remove_spikes)
    wanted = checked_span(span, time)
    gauges = tuple(Sampled(time - time[0], row, rate) for row in values)
    record = SeaRecord(time[0], gauges, x, unit, depth, gravity, current, sensor_z)
    if order == "full":
        # Imported here, so that the other orders do not wait for SciPy.
        from wavejax.fitting.sea.full import Gauges, fit_full, refuse_tracing

        refuse_tracing(record)

    fixed = _without_derivatives(record)
    estimate = _without_derivatives(estimate_band(fixed, count))
    if band is not None:
        estimate = _with_band(estimate, band, fixed)
    if is_concrete(record):
        with np.errstate(all="ignore"):
            failed = [status for fails, status in failures(record, estimate, reflections) if fails]
        refuse(failed[0] if failed else Status.OK, record, estimate, reflections)
    if is_concrete(fixed):
        if order != "full":
            refuse_long_array(fixed, estimate)
        if pressure is not None and band is None:
            report_unseen_waves(estimate)
    explained = is_concrete(fixed) and check_array(fixed, estimate, reflections)
    if order == "full":
        report_removed(checked, gauge_places(x))
        report_blocked_record(record, count, reflections)
        setting = unit, sensor_z, depth, gravity, float(current), reflections
        return fit_full(Gauges(time, values, x, *setting), estimate, wanted, progress)

    steps = count / rate / grid_step(estimate, rate) if is_concrete(estimate) else np.nan
    steps = steps if np.isfinite(steps) else most_steps(count, rate, band)
    sea, doubts = fit(record, estimate, count, steps, order, reflections, stretching, wanted)
    if is_concrete(record, sea.status):
        refuse(Status(int(sea.status)), record, estimate, reflections)
    if is_concrete(fixed, sea.status) and int(sea.status) == Status.OK:
        doubts = _without_derivatives(doubts)
        report_removed(checked, gauge_places(x))
        report_gaps(time, x, checked, float(doubts.bridged))
        report_blocked(fixed.water, doubts.blocked)
        if not explained:
            report_disagreement(float(doubts.disagreement), reflections)
        report_range(doubts.severity, order)
    return sea


def _checked_order(order: Any) -> Any:
    if isinstance(order, str) and order == "full":
        return order
    try:
        return checked_order(order, 1, 2)
    except WaveError:
        if not is_concrete(order):
            raise
        raise WaveError(f'{option("order")} must be 1, 2 or "full", not {order!r}') from None


def _gauges(time: Any, values: Any, x: Any, reflections: bool) -> tuple[Samples, Any, Positions]:
    """The times, the values with a row for each gauge, and the gauges' positions."""
    positions = worded("x", "--positions")
    if x is not None:
        time, values, x = checked_gauges(time, values, x)
    elif len(shape := getattr(values, "shape", None) or _nested_shape(values)) == 2 and 1 not in shape:
        raise WaveError(
            f"the values must be one series of samples, not an array of shape {shape}; "
            f"for several gauges give their positions as {positions}"
        )
    else:
        time, values = as_samples(time, values)
        values, x = values[None], np.zeros(1)
    if reflections and len(x) < 2:
        raise WaveError(
            f"one gauge cannot tell incident from reflected waves; {option('reflections', True)} needs two "
            f"or more, and their {positions}"
        )
    return time, values, x


def _nested_shape(values: Any) -> tuple[int, ...]:
    """Of a list, by its first item."""
    return (len(values), *np.shape(values[0])) if isinstance(values, list | tuple) and values else ()


def _without_derivatives(tree: Any) -> Any:
    """The values without their derivatives: in NumPy, even under `grad`, though not under `jit` or `vmap`."""

    def plain(leaf: Any) -> Any:
        leaf = leaf if is_concrete(leaf) else jax.lax.stop_gradient(leaf)
        return np.asarray(leaf)[()] if is_concrete(leaf) else leaf

    return jax.tree.map(plain, tree)


def _without_spikes(time: Samples, values: Any, remove: bool) -> tuple[Any, list[Checked]]:
    """The values in metres with NaN for each spiked or stuck sample, and what was found in each gauge."""
    if not is_concrete(seen := _without_derivatives(values)):
        return values, []
    checked = [check_quality(time, row, bool(remove)) for row in seen]
    rejected = np.array([gauge.faults.rejected for gauge in checked])
    return namespace(values).where(rejected, np.nan, values), checked


def _with_band(estimate: BandEstimate, band: Any, record: SeaRecord) -> BandEstimate:
    try:
        low, top = map(float, band)
    except (TypeError, ValueError):
        raise WaveError(f"band must be two frequencies in Hz, not {band!r}") from None
    highest = sea_band.HIGHEST * float(record.rate)
    if not 0 < _NARROWEST * low <= top <= min(highest, sea_band.WIDEST * low) * (1 + 1e-9):
        raise WaveError(
            f"the band's top must be {_NARROWEST} to {sea_band.WIDEST} times its bottom, and at this sample "
            f"rate no more than {highest:.3g} Hz; it is {low:g} to {top:g} Hz"
        )
    xp = namespace(estimate, record)
    peak = xp.where((estimate.peak > low) & (estimate.peak < top), estimate.peak, math.sqrt(low * top))
    unblocked = xp.minimum(top, sea_band.highest_free(record.depth, record.current, record.gravity))
    return estimate._replace(low=xp.float64(low), top=unblocked, peak=peak[()])
