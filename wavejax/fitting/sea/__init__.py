"""The flow under a whole irregular record, from a wave gauge or a pressure sensor."""

import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.status import Status, WaveError, is_concrete, require_float64, warn
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.fitting.sea import band as sea_band
from wavejax.fitting.sea import grid as sea_grid
from wavejax.fitting.sea import solve as sea_solve
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.clock import PADDING, GridClock
from wavejax.fitting.sea.full import Gauges, fit_full, refuse_tracing
from wavejax.fitting.sea.grid import Sampled, SeaRecord
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.sea.span import checked_span
from wavejax.fitting.sea.validity import report_range, report_unseen_waves
from wavejax.records.quality import find_faults
from wavejax.records.samples import as_samples, find_gaps, find_jumps
from wavejax.seas.second_order import WINDOW

FEWEST_SAMPLES = 16
MOST_STEPS = 2**22
"""Of the grid, which has about twenty a wave."""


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
    span: tuple[float, float] | None = None,
    progress: bool | None = False,
) -> SeaFit:
    """Find the sea that matches a record: linear, to second order, or fully nonlinear.

    The record's mean is removed, and NaN marks a missing sample. The sea is taken to be long-crested, to
    travel one way over a level bed, and to have no current.

    At orders 1 and 2 the values, `depth`, `sensor_z`, `density` and `gravity` may be traced; `time`, `band`
    and `span` may not. The full fit refuses `jit`, `vmap` and `grad`, though its fields take all three.

    Args:
        time: The times of the samples in s, or dates.
        elevation: The surface in m. Give this or `pressure`.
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
        span: The first and last time, in s, for which the flow is wanted; by default the whole record.
            The samples around it are used too, so give the whole record. `in_range` judges these times.
        progress: Whether the full fit shows a bar with the time left; None shows it on a terminal.

    >>> sea = fit_sea(record.time, record["eta"], depth=20.0)
    >>> sea.velocity(0.0, -5.0, record.time), sea.surface_velocity(0.0, record.time)
    >>> fit_sea(record.time, pressure=record["p"], sensor_z=-19.0, depth=20.0).elevation(0.0, record.time)
    """
    require_float64("fit_sea")
    order = _checked_order(order)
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

    time, values = as_samples(time, elevation if pressure is None else pressure)
    depth, gravity = checked_numbers(depth=depth, gravity=gravity)
    unit: Any = np.float64(1)
    if sensor_z is not None:
        density, sensor_z = checked_numbers(density=density, sensor_z=sensor_z)
        unit = gravity * density
    rate, count = _sampling(time)
    values, spikes = _without_spikes(time, values, remove_spikes)
    wanted = checked_span(span, time)
    samples = Sampled(time - time[0], values / unit, rate)
    record = SeaRecord(time[0], samples, unit, depth, gravity, sensor_z)
    if order == "full":
        refuse_tracing(record)

    fixed = _without_derivatives(record)
    estimate = sea_grid.estimate_band(fixed, count)
    if band is not None:
        estimate = _with_band(estimate, band, rate)
    if is_concrete(record, estimate):
        _refuse(Status(int(sea_solve.screen(record, estimate))), record, estimate)
    if is_concrete(estimate) and pressure is not None and band is None:
        report_unseen_waves(estimate)
    if order == "full":
        _report_spikes(spikes)
        gauges = Gauges(time, np.asarray(samples.values)[None], np.zeros(1), unit, sensor_z, depth, gravity)
        return fit_full(gauges, estimate, wanted, progress)
    sea, severity = sea_solve.solve(
        record, estimate, count, _grid_size(estimate, rate, count, band), order, stretching, wanted
    )
    if is_concrete(record, estimate):
        _refuse(Status(int(sea.status)), record, estimate)
    if is_concrete(estimate, sea.status) and sea.status == Status.OK.value:
        _report_faults(time, np.asarray(fixed.samples.values), spikes, _without_derivatives(sea._clock))
        report_range(_without_derivatives(severity), order)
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


def _without_derivatives(tree: Any) -> Any:
    """The values without their derivatives: concrete under `grad`, though not under `jit` or `vmap`."""
    return jax.tree.map(lambda leaf: leaf if is_concrete(leaf) else jax.lax.stop_gradient(leaf), tree)


def _sampling(time: Samples) -> tuple[Any, int]:
    """The sample rate, and how many samples the record would have without its gaps."""
    if len(time) < FEWEST_SAMPLES:
        raise WaveError(
            f"the record has {len(time)} samples, and a sea needs at least {FEWEST_SAMPLES}",
            Status.TOO_FEW_SAMPLES,
        )
    rate = 1 / np.diff(time)[~find_jumps(time)].mean()
    count = (time[-1] - time[0]) * rate + 1
    if count > max(10 * len(time), 100_000):
        i = np.argmax(np.diff(time))
        raise WaveError(
            f"the record is mostly gaps, the longest from {time[i]:.12g} to {time[i + 1]:.12g} s; "
            "fit each burst of samples on its own",
            Status.GAP,
        )
    return rate, round(count)


def _without_spikes(time: Samples, values: Any, remove: bool) -> tuple[Any, Samples]:
    """The values with NaN for each spiked or stuck sample, and the times of those."""
    seen = _without_derivatives(values)
    if not (remove and is_concrete(seen)):
        return values, time[:0]
    spikes = find_faults(time, np.asarray(seen)).rejected
    return (np if is_concrete(values) else jnp).where(spikes, np.nan, values), time[spikes]


def _with_band(estimate: BandEstimate, band: Any, rate: float) -> BandEstimate:
    try:
        low, top = map(float, band)
    except (TypeError, ValueError):
        raise WaveError(f"band must be two frequencies in Hz, not {band!r}") from None
    highest = sea_band.HIGHEST * rate
    if not 0 < 1.2 * low <= top <= min(highest, sea_band.WIDEST * low) * (1 + 1e-9):
        raise WaveError(
            f"the band's top must be 1.2 to {sea_band.WIDEST} times its bottom, and at this sample rate no "
            f"more than {highest:.3g} Hz; it is {low:g} to {top:g} Hz"
        )
    peak = jnp.where((estimate.peak > low) & (estimate.peak < top), estimate.peak, math.sqrt(low * top))
    return estimate._replace(low=jnp.float64(low), top=jnp.float64(top), peak=peak)


def _grid_size(estimate: BandEstimate, rate: Any, count: int, band: Any) -> int:
    """Room for the grid. It changes the cost and not the result, so few sizes serve: few compilations."""
    if is_concrete(estimate):
        needed = 1 / (float(sea_grid.grid_step(estimate, rate)) * rate)
    else:
        needed = 2 if band is None else min(2, 16 * float(band[1]) / rate)
    steps = count * 2.0 ** math.ceil(math.log2(needed) - 1e-9) if needed > 0 else count
    steps = max(steps, min(2 * count, 8192)) + 2 * PADDING
    if steps > MOST_STEPS:
        raise WaveError(
            f"this record needs a grid of {steps:,.0f} steps, above the {MOST_STEPS:,} allowed; split it"
        )
    unit = max(WINDOW, 2 ** (int(steps).bit_length() - 5))
    return unit * math.ceil(steps / unit)


def _refuse(status: Status, record: SeaRecord, estimate: BandEstimate) -> None:
    """Raise, in the record's own numbers, unless `status` is OK."""
    if status == Status.OK:
        return
    (_, given, rate), z, depth = record.samples, record.sensor_z, record.depth
    values = given[np.isfinite(given)]
    period, units = 1 / float(estimate.peak), "metres" if z is None else "pascals"
    if len(values) < FEWEST_SAMPLES:
        status, message = Status.GAP, f"only {len(values)} of the {len(given)} values are not missing"
    elif z is not None and z < -depth:
        message = f"sensor_z, {z:g} m, is below the bed at {-depth:g} m"
    elif status == Status.INVALID_INPUT:
        message = "the record is flat: it holds no waves"
    elif status == Status.BELOW_BED:
        message = (
            f"the record falls {values.mean() - values.min():.3g} m of water below its mean, which is below "
            f"the bed at depth {depth:g} m; check the depth, and that the record is in {units}"
        )
    elif status == Status.TOO_FEW_SAMPLES and period * rate < sea_solve.FEWEST_SAMPLES_A_WAVE:
        message = (
            f"the record's strongest motion has {period * rate:.2g} samples a period: it is noise, "
            "or sampled too slowly for its waves; if the waves are slower than that, give their band"
        )
    elif status == Status.TOO_FEW_SAMPLES:
        message = (
            f"the record is too short: its samples span {len(values) / rate:.3g} s, less than "
            f"{sea_solve.FEWEST_WAVES} periods of its strongest motion; use fit_wave for a single wave, or "
            "give the band if the waves are faster than that motion"
        )
    elif status == Status.NOT_IDENTIFIABLE:
        message = (
            f"waves of {period:.3g} s, the record's strongest, would reach a sensor at z = {z:g} m with only "
            f"{float(estimate.response):.1%} of their pressure; check the sensor's level and the depth"
        )
    else:
        message = (
            "no second-order sea matches this record, which is too steep or too shallow for the theory; "
            f"check the depth and that the record is in {units}, lower the band's top from "
            f"{estimate.top:.3g} Hz, or use {option('order', 'full')}"
        )
    raise WaveError(message, status)


def _counted(things: np.ndarray, noun: str) -> str:
    return f"{len(things):,} {noun}{'s' * (len(things) > 1)}"


def _report_spikes(spikes: Samples) -> None:
    if len(spikes):
        warn(f"left out {_counted(spikes, 'spiked or stuck sample')}, the first at t = {spikes[0]:.12g} s")


def _report_faults(time: Samples, values: Samples, spikes: Samples, clock: GridClock) -> None:
    _report_spikes(spikes)
    gaps, longest = find_gaps(time, values), float(clock.bridged * clock.step)
    short = np.diff(gaps)[:, 0] <= longest
    # Each lone spike leaves a gap, which the warning above has told of.
    spiked = np.searchsorted(spikes, gaps[:, 1]) > np.searchsorted(spikes, gaps[:, 0])
    if len(bridged := gaps[short & ~spiked]):
        warn(f"bridged {_counted(bridged, 'short gap')}, the first after t = {bridged[0, 0]:.12g} s")
    if len(long := gaps[~short]):
        warn(
            f"the sea is NaN in {_counted(long, 'gap')} longer than {longest:.2g} s, the first from "
            f"{long[0, 0]:.12g} to {long[0, 1]:.12g} s"
        )
