"""The flow under a whole irregular record, from any mix of gauges, pressure sensors and velocity meters."""

from dataclasses import replace
from typing import Any, Literal

import jax
import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.status import (
    Status,
    WaveError,
    first_failure,
    invalidate,
    is_concrete,
    require_float64,
    warn,
)
from wavejax.core.wording import option
from wavejax.fitting.gauges import Water, report_blocked, report_removed
from wavejax.fitting.sea import checks
from wavejax.fitting.sea.inputs import UNSTATED, check_long_crested, checked_record, checked_span
from wavejax.fitting.sea.plan import Plan, choose_plan, repaired
from wavejax.fitting.sea.record import without_derivatives
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.sea.spectral import fit_spectral
from wavejax.fitting.sea.spectral.validity import report_range
from wavejax.fitting.sea.spread import choose_spread, is_spread, with_measured_current
from wavejax.fitting.uncertain import on_host

_MOST_PERIOD_RATIO, _MOST_HEIGHT_RATIO = 1.4, 2.0
"""Between a sea and the one whose plan it uses. Beyond these the band or the resolution is unsuitable."""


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
    current: ArrayLike = UNSTATED,
    span: tuple[float, float] | None = None,
    progress: bool | None = False,
    like: SeaFit | None = None,
    spreading: float | None = None,
    direction: float | None = None,
) -> SeaFit:
    """Find the sea that matches a record: linear, to second order, or fully nonlinear.

    Give a list of `Observation`s, or `time` with an `elevation` or a `pressure`. Each record's mean is
    removed, and NaN marks a missing sample. The bed is level. The result's `standard_error` says how well
    the record fixes any quantity.

    If the sensors tell direction, as a buoy, a PUV or an array does, or if `spreading` is given, the sea is
    spread: its fields take `y`, and its vectors have three parts. It is the most probable sea under the
    record's own directional spectrum. Otherwise the sea is long-crested, and travels towards `+x` unless
    there are `reflections`.

    `jax.grad` passes through the fit to the values, the sensors' places, `depth`, `current`, `density` and
    `gravity`; at full order or in a spread sea it gives first derivatives only. `jit` and `vmap` pass too,
    and those fits then need `like`. They hide the values, so that no spike is found and nothing warns: read
    `ok`, `in_range` and `covers`. The times, `band`, `span`, `spreading` and `direction` cannot be traced.

    Args:
        time: The times of the samples in s, or dates; or one `Observation` or a list, of elevation,
            pressure, `u`, `v` or `w`, each with its own place, clock and noise.
        elevation: The surface in m, with one row a gauge if there are several.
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
        remove_spikes: Whether to leave out spikes and stuck stretches, with a warning.
        gravity: In m/s².
        x: The gauges' positions in m, on the axis that the sea then uses. One gauge is at zero by default.
        reflections: Whether a second train travels towards `−x`. It takes two gauges or more, or `u`
            beside an elevation or a pressure.
        current: In m/s: uniform, Eulerian, and positive towards `+x` or along a spread sea's
            `direction`. The velocities include it. If it is not given it is the mean that any velocity
            meters read, or a buoy's drift less that of Stokes, or else zero.
        span: The first and last time, in s, for which the flow is wanted; by default the whole record.
            The samples around it are used too, so give the whole record. `in_range` judges these times.
        progress: Whether a full or spread fit shows a bar with the time left; None shows it on a terminal.
        like: An earlier fit, of the same order to the same sensors in a similar sea, whose plan is used
            again: its band, noise and resolution, and under `jit` or `vmap` its bad samples too.
        spreading: Kuik's spread in radians, of a `cos^2s` prior, in place of what the sensors tell. Zero
            asks for a long-crested sea.
        direction: Where the waves of a spread sea go, in radians from `+x` towards `+y`; by default as the
            sensors tell, or else zero.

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
    water = Water(*checked_numbers(depth=depth, current=current, gravity=gravity))
    record, observations = checked_record(time, elevation, pressure, sensor_z, x, water, density, reflections)
    wanted = checked_span(span, record.start + np.array([0, max(each.time[-1] for each in record.series)]))
    earlier = None if like is None else _plan_of(like, record.sensors.quantities, order, reflections, band)
    if earlier and (spreading is not None or direction is not None):
        raise WaveError("like brings its own spreading and direction; give them to that fit")
    spread = (
        earlier.spread if earlier else is_spread(record.sensors, spreading, direction, reflections) or None
    )
    if spread is None:
        check_long_crested(record)
    record, repairs, checked = repaired(record, bool(remove_spikes), earlier)
    if spread is True:
        spread = choose_spread(without_derivatives(record), spreading, direction)
    record = record if spread is None else spread.seen_by(record)
    windowed = order == "full" or spread is not None
    # The mean of a float, or of a meter whose offset is not in doubt, is the current.
    trusted = record.moving | [each is None or each.offset != "fit" for each in observations]
    meters = record.sensors.measure("u", "v") & trusted
    if (fixed_meters := meters & record.sensors.submerged).any():
        meters = fixed_meters
    if current is UNSTATED and meters.any():
        record = with_measured_current(record, meters, spread)

    fixed = without_derivatives(record)
    readable = is_concrete(fixed)
    with np.errstate(all="ignore"), jax.numpy_rank_promotion("allow"):
        noise = [each and each.noise for each in observations]
        plan = earlier._replace(repairs=repairs) if earlier else choose_plan(fixed, repairs, band, noise)
        plan = plan._replace(spread=spread)
        screened = checks.failures(fixed, plan.band, reflections)
    failure = next((status for fails, status in screened if fails), Status.OK) if readable else None
    # Under `grad` a failure is NaN, but the full fit cannot even be planned then.
    if failure and (is_concrete(record) or (windowed and not earlier)):
        checks.refuse(failure, fixed, plan.band, reflections)
    reports = readable and not failure
    if reports and not windowed:
        checks.refuse_long_array(fixed, plan.band)
    explained = reports and spread is None and checks.check_array(fixed, plan.band, reflections)

    with jax.numpy_rank_promotion("allow"):
        if windowed:
            # Imported here, so that the other fits do not wait for the time stepper.
            from wavejax.fitting.sea.full import fit_full
            from wavejax.fitting.sea.full.report import report_flagged

            floats = current is UNSTATED and meters.any() and not fixed_meters.any()
            method: dict[str, Any] = {"reflections": reflections, "stretching": stretching}
            sea: SeaFit = fit_full(record, plan, wanted, progress, order, floats, **method)
        else:
            sea, found = fit_spectral(record, plan, wanted, band, order, reflections, stretching)
        chosen = without_derivatives(sea._plan).band
        similar = like is None or _is_similar(sea, like)
        sound = ~checks.leaves_out_chop(chosen) & ~checks.dry_sensors(fixed, sea.significant_height).any()
        sea = replace(sea, in_range=sea.in_range & sound & similar)

    status = without_derivatives(sea.status)
    if not windowed and is_concrete(record, status):
        checks.refuse(Status(int(status)), record, plan.band, reflections)
    if reports and is_concrete(status) and (windowed or not status):
        report_removed(checked, fixed.sensors.labels)
        checks.report_unseen_waves(fixed, chosen._replace(lost=chosen.lost * (band is None)))
        checks.report_sensors(
            fixed, plan.band, without_derivatives(sea.significant_height), meters & (spread is None)
        )
        if not similar:
            warn("this sea is too unlike that of like= for its plan to suit; fit it without like=")
        if windowed:
            checks.report_blocked_record(fixed, reflections)
            report_flagged(without_derivatives(sea))
        else:
            found = without_derivatives(found)
            checks.report_gaps(fixed, plan.band, checked)
            report_blocked(fixed.water, found.blocked)
            if not explained:
                checks.report_disagreement(float(found.disagreement), reflections)
            report_range(found.severity, order)
    if is_concrete(sea):
        # Under a command the programs give NumPy arrays, and the sea keeps to those.
        return sea if isinstance(sea._uncertain_model()[0], np.ndarray) else jax.device_put(sea)
    # The full fit keeps its model where it flags it. Every other failure leaves nothing but NaN.
    failed = first_failure(*screened, (not windowed, sea.status))
    return _invalidated(sea, failed, record)


@jax.jit
def _invalidated(sea: SeaFit, failure: jax.Array, inputs: Any) -> SeaFit:
    status = first_failure((failure != 0, failure), (True, sea.status))
    marked = replace(sea._bare, status=status, in_range=sea.in_range & (failure == 0))
    return replace(invalidate(marked, failure == 0, inputs), _plan=sea._plan, _posterior=sea._posterior)


def _plan_of(like: Any, quantities: tuple[str, ...], order: Any, reflections: bool, band: Any) -> Plan:
    if not isinstance(like, SeaFit):
        raise WaveError(f"like must be an earlier result of fit_sea, not a {type(like).__name__}")
    if like._plan is None or not is_concrete(plan := without_derivatives(like._plan)):
        raise WaveError("like cannot be traced; fit it outside jit and vmap, and close over it")
    if like.status.ndim or not np.isfinite(plan.band.top):
        raise WaveError("like must be one fit that did not fail")
    if band is not None:
        raise WaveError("like brings its own band; give band to that fit")
    same_order = order == like.order or (plan.windows is None and order != "full")
    if not same_order or (quantities, reflections) != (like._sensors.quantities, like.reflections):
        raise WaveError(
            f"like was fitted to {', '.join(like._sensors.quantities)} with order={like.order!r} and "
            f"reflections={like.reflections}; it must have this fit's sensors, order and reflections"
        )
    return plan


def _is_similar(sea: SeaFit, like: SeaFit) -> Any:
    period, height = on_host((like.peak_period, like.significant_height))
    ratio = without_derivatives(sea.peak_period) / period
    near = (ratio < _MOST_PERIOD_RATIO) & (ratio > 1 / _MOST_PERIOD_RATIO)
    return near & (without_derivatives(sea.significant_height) < _MOST_HEIGHT_RATIO * height)


def _checked_order(order: Any) -> Any:
    if isinstance(order, str) and order == "full":
        return order
    try:
        return checked_order(order, 1, 2)
    except WaveError:
        if not is_concrete(order):
            raise
        raise WaveError(f'{option("order")} must be 1, 2 or "full", not {order!r}') from None
