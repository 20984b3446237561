"""The sea that matches a record, from overlapping windows that are each fitted on a periodic domain.

This is the fully nonlinear fit, and the fit of a spread sea at every order.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from wavejax.core.progress import progress_bar
from wavejax.core.status import Status, WaveError, is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.fitting.sea.band import noise_above
from wavejax.fitting.sea.full.field import FullFit, Posterior, TidalHistory, Windows
from wavejax.fitting.sea.full.join import Joined, Layout, added, join
from wavejax.fitting.sea.full.model import Setting
from wavejax.fitting.sea.full.plan import WindowPlan, choose_windows
from wavejax.fitting.sea.full.problem import SPREAD_MODEL_ERROR, Binned, Window
from wavejax.fitting.sea.full.report import MOST_UNRESOLVED
from wavejax.fitting.sea.full.spread_field import SpreadFit, severity
from wavejax.fitting.sea.full.tide import Tide
from wavejax.fitting.sea.full.trust import cells_of
from wavejax.fitting.sea.full.window import each_window, fit_window
from wavejax.fitting.sea.plan import Plan
from wavejax.fitting.sea.prior import Spectrum, error_densities, record_spectrum
from wavejax.fitting.sea.record import SeaRecord, distance_to_samples, without_derivatives
from wavejax.fitting.uncertain import on_host
from wavejax.linear.doppler import free_waves
from wavejax.numerics.binning import NODES, lagrange_weights
from wavejax.seas.periodic import turned

_FEWEST_PERIODS, _MIDDLE = 1.5, 0.7
"""A window is fitted if it has so many periods of good samples in this share of it about the centre."""
_REMAINDER = 6
"""The wavenumber over which what the model leaves is forgotten, over that of the main waves."""


def _planned(waves: SeaRecord, plan: Plan, ends: Samples, order: Any, reflections: bool) -> Plan:
    """The plan with its windows, and with the band that they resolve. `waves` is concrete."""
    band, spectrum = plan.band, without_derivatives(record_spectrum(waves, plan.band, plan.errors))
    chosen = choose_windows(waves, plan, spectrum, ends, order, reflections)
    highest = chosen.highest_frequency(waves.water)
    if plan.spread is not None or band.chop > highest:
        band = band._replace(top=np.minimum(band.top, highest))
    if plan.spread is not None:
        noise = np.maximum(band.noise, waves.each(lambda each: noise_above(each, highest)))
        unresolved = spectrum.density @ (spectrum.frequency > highest) / spectrum.density.sum()
        chosen = chosen._replace(noise=noise, unresolved=unresolved)
        plan = plan._replace(errors=error_densities(waves, band._replace(noise=noise)))
    return plan._replace(band=band, windows=chosen)


def _window(
    waves: SeaRecord, plan: Plan, spectrum: Spectrum, slow: Tide, centre: float
) -> tuple[Window, tuple]:
    """The window about this time, and its samples at the steps of the earlier stages.

    It takes the tide and the sensors' places as they are at its centre.
    """
    (design, scales, *_), water, level = plan.windows, waves.water, slow.level(centre)
    sensors, (x, y) = waves.sensors.lowered(level), waves.places(np.array([centre]))
    along, across = turned(slow.u(centre), slow.v(centre), -scales.direction)
    here = water._replace(depth=water.depth + level, current=water.current + along)
    sensors, variance = replace(sensors, x=x[:, 0], y=y[:, 0]), spectrum.variance * scales.gain

    def binned(steps: int) -> Binned:
        samples = Binned.of(waves.series, centre, scales.half, steps)
        if not waves.tracks:
            return samples
        places = waves.places(centre + scales.half * np.linspace(-1, 1, 2 * steps + 1))
        return samples._replace(track=places - places[..., steps, None])

    *coarse, samples = (binned(each.steps) for each in design.stages)
    setting = Setting(here, sensors, variance, scales, waves.cross_current + across)
    variances, intervals = waves.each(lambda each: each.variance), waves.each(lambda each: 1 / each.rate)
    window = Window(setting, samples, plan.band, spectrum, variances, plan.errors, intervals)
    if plan.spread is not None:
        sparse = binned(design.stages[-1].steps // 2)
        window = window._replace(
            model_error=np.float64(SPREAD_MODEL_ERROR), spread=plan.spread, sparse=sparse
        )
    return window, tuple(coarse)


def fit_full(
    record: SeaRecord,
    plan: Plan,
    span: Samples,
    progress: bool | None,
    order: Any,
    floats: bool,
    **method: Any,
) -> FullFit:
    """Fit overlapping windows over `span`, whose ends may be infinite, and join them.

    If the current was measured by `floats`, it still holds their Stokes drift. `method` is `reflections` and
    `stretching`.
    """
    reflections, spread = method["reflections"], plan.spread
    if not is_concrete(plan) or (plan.windows is None and not is_concrete(without_derivatives(record))):
        fit = 'with order="full"' if spread is None else "of a spread sea"
        raise WaveError(
            f"under jit or vmap, fit_sea {fit} needs like=, an earlier fit whose windows and resolution it "
            "uses again"
        )
    slow, waves = Tide.apart(record, 1 / plan.band.peak)
    good = _good_times(waves)
    ends = np.clip(span - record.start, good[0], good[-1])
    if plan.windows is None:
        plan = _planned(without_derivatives(waves), plan, ends, order, reflections)
    noisy = plan._replace(band=plan.band._replace(noise=plan.windows.noise))
    spectrum = record_spectrum(waves, noisy.band, plan.errors)
    (design, scales, speeds, set_up, _, drift, unresolved), step = plan.windows, plan.windows.step
    sensors, water, edges = record.sensors, record.water, plan.windows.edges(ends)
    if floats:
        # A mooring takes away a float's drift, so no more is taken for drift than the float has.
        drift = namespace(water, spectrum).clip(water.current, 0, drift * spectrum.variance)
        record = record._replace(water=(water := water._replace(current=water.current - drift)))
    bounds = np.r_[ends[0], ends[0] + step * edges[1:-1], ends[1]]
    enough = _have_samples(waves, good, plan.windows, bounds)
    # If the whole span is a gap, one window is fitted all the same, to give the result its shape.
    layout = Layout(plan.windows, edges, enough if enough.any() else np.arange(len(enough)) == 0)
    raised = zip(waves.series, set_up, strict=True)
    waves = waves._replace(water=water).with_values(
        [each.values + share * spectrum.variance if share else each.values for each, share in raised]
    )
    time, final = ends[0] + step * (layout.first + np.arange(layout.size)), design.stages[-1]
    centres = [time[layout.steps(index).start + layout.half] for index in layout.fitted]
    given = [
        (*_window(waves, noisy, spectrum, slow, centre), layout.own(index))
        for index, centre in zip(layout.fitted, centres, strict=True)
    ]
    trains, verdicts, solutions = 1 + reflections if spread is None else spread.trains, [], []

    def fitted() -> Iterator[tuple]:
        with progress_bar("Fitting windows", len(given), progress) as advance:
            for run, verdict, solution in each_window(
                partial(fit_window, design=design, trains=trains), given
            ):
                verdicts.append(on_host(verdict[:3]))
                solutions.append(solution)
                advance(1)
                yield run, verdict.causes

    # The potential stays continuous at the sensors of a long-crested sea, and in the mean of a spread one.
    domain, x = (
        Setting(water, sensors, spectrum.variance, scales).domain(final),
        without_derivatives(sensors.x).mean(),
    )
    shift = namespace(x).exp(2j * np.pi * np.arange(final.modes) * x / scales.length)
    shift = shift if spread is None else ~domain.waves * np.complex64(1)
    joined = join(layout, fitted(), shift)
    if not enough.any():
        joined = joined._replace(causes=np.full(joined.causes.shape, Status.GAP, np.int8))
    xp = namespace(joined, record)
    rows = {index: verdict for index, verdict in zip(layout.fitted, verdicts, strict=True) if enough[index]}
    columns = zip(
        *(rows.get(i, (np.nan, False, Status.GAP.value)) for i in range(len(edges) - 1)), strict=True
    )
    windows = Windows(record.start + bounds[:-1], record.start + bounds[1:], *map(xp.asarray, columns))

    levels, mean = slow.level(time), (slice(None), *(0,) * (1 + len(final.shape)))
    states = jax.device_put(added(joined.run.states, mean, levels))
    domain = replace(domain, current=water.current, padding=2.0 if final.stepped else 1.0, single=False)
    misfits, trusted = _misfits(waves, joined, time, ends, scales.length)
    gauges, period = sensors.measure("elevation"), on_host(spectrum).peak_period
    flagged = (windows.status != 0) & (windows.status != Status.GAP.value)
    own: dict[str, Any] = {}
    if spread is not None:
        own["_directions"], own["cross_current"] = np.array(spread[:2]), record.cross_current
        own["_cross"] = record.cross_current + turned(slow.u(time), slow.v(time), -spread.direction)[1]
        own["_tracks"], own["raised"] = record.places(time), set_up * gauges * spectrum.variance
    variance = waves.series[gauges.argmax()].variance if gauges.any() else spectrum.variance
    sea = (FullFit if spread is None else SpreadFit).of(
        record,
        plan,
        span,
        step,
        significant_height=4 * xp.sqrt(variance),
        peak_period=period,
        peak_length=2 * np.pi / free_waves(2 * np.pi / period, *water).k,
        reach=np.float64(plan.windows.reach),
        gauge_misfits=misfits,
        status=xp.where(trusted, 0, windows.status.max()).astype(np.int32),
        in_range=trusted & ~flagged.any() & (unresolved <= MOST_UNRESOLVED),
        _ends=record.start + ends,
        _speeds=np.r_[speeds, -speeds[: 2 * reflections]],
        _shortest=_REMAINDER * scales.wavenumber,
        _posterior=Posterior(design, layout, solutions, shift, windows),
        _history=TidalHistory(domain, states, record.start + time[0], step, final.stepped),
        _levels=levels,
        _drift=joined.run.current - water.current,
        _causes=joined.causes,
        **own,
        **method,
    )
    if order == "full":
        return sea
    return replace(sea, in_range=sea.in_range & on_host(severity(without_derivatives(sea._bare))).in_range)


def _good_times(record: SeaRecord) -> Samples:
    """When any sensor has a sample. Those that are missing are known only if the values are concrete."""
    series = without_derivatives(record.series)
    return np.unique(
        np.hstack(
            [each.time[np.isfinite(each.values)] if is_concrete(each) else each.time for each in series]
        )
    )


def _have_samples(record: SeaRecord, good: Samples, plan: WindowPlan, bounds: Samples) -> np.ndarray:
    """Whether the window between each two `bounds` has enough samples to be fitted."""
    period, centres, reach = plan.scales.period, (bounds[:-1] + bounds[1:]) / 2, _MIDDLE * plan.scales.half
    bridged = max(each.bridged(period) for each in record.series)
    sampled = np.r_[0, np.cumsum(np.diff(good) * (np.diff(good) <= bridged))]
    enough = np.interp(centres + reach, good, sampled) - np.interp(centres - reach, good, sampled)
    nearest = distance_to_samples(good, np.linspace(bounds[:-1], bounds[1:], 64), bridged).min(axis=0)
    return (enough >= _FEWEST_PERIODS * period) & (nearest <= period / 2)


def _misfits(
    waves: SeaRecord, joined: Joined, time: Samples, ends: Samples, length: float
) -> tuple[Any, Any]:
    """Each sensor's misfit over the span, where the fit is trusted; and whether it is trusted anywhere."""
    xp, rows = namespace(waves, joined), []
    for row, series in enumerate(waves.series):
        wanted = series.between(*(ends + np.array([-2, 2]) / series.rate))
        place = np.clip((series.time[wanted] - time[0]) / (time[1] - time[0]), 3, len(time) - 4)
        nearest, values = np.rint(place).astype(int), series.values[wanted]
        modelled = (
            lagrange_weights(place - nearest) * joined.run.readings[nearest + NODES[:, None], row]
        ).sum(0)
        causes = xp.asarray(joined.causes)[nearest, cells_of(waves.sensors.x[row], length)]
        good, values = xp.isfinite(values), xp.where(xp.isfinite(values), values, 0)
        masks = xp.stack([good & (causes == 0), good]) * 1.0
        rows.append(masks @ xp.stack([(values - modelled) ** 2, values**2, 1 + 0 * values], axis=1))
    sums = xp.stack(rows)
    trusted = sums[:, 0, 2].sum() > 0
    # A span with nothing trusted is judged by all that it has.
    errors, sizes, _ = xp.where(trusted, sums[:, 0], sums[:, 1]).T
    return xp.sqrt(errors / xp.maximum(sizes, 1e-300) + 1e-300), trusted
