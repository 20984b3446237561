"""Incident and reflected waves from a row of gauges."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import Status, WaveError, is_concrete, warn
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.fitting.gauges import (
    BRIDGED,
    FEWEST_SAMPLES,
    NEARLY_BLOCKED,
    Water,
    blocking_frequencies,
    checked_gauges,
    gauge_labels,
    gauge_response,
    ramp,
    refuse_blocked,
    refuse_unresolved,
    report_blocked,
    report_removed,
)
from wavejax.fitting.reflection.check import check_array, gauge_misfits, report_array
from wavejax.fitting.reflection.result import Separation
from wavejax.fitting.reflection.series import Rows, Transformed, levelled, transformed
from wavejax.fitting.reflection.spectra import SLOWEST, resolved, spectra, variances
from wavejax.fitting.reflection.trains import Trains, fit_trains, wavenumbers
from wavejax.fitting.sensors import Sensors
from wavejax.records.quality import check_quality, counted
from wavejax.records.samples import find_gaps

_LEAST_RESOLVED = 0.7
"""The share of the record's variance that the band must hold for its coefficient to stand for the whole."""
_UNSTEADY = 0.1
"""The change in the coefficient, when the record's ends count in full, that is worth a warning."""


def separate(
    time: Any,
    gauges: Any,
    x: Any,
    depth: float,
    *,
    current: float = 0.0,
    bound_waves: bool = True,
    band: tuple[float, float] | None = None,
    remove_spikes: bool = True,
    names: Sequence[str] | None = None,
    gravity: float = 9.81,
) -> Separation:
    """Part the records of two gauges or more into incident waves, towards `+x`, and reflected ones.

    The free waves of each frequency are fitted by least squares (Goda and Suzuki 1976; Mansard and Funke
    1980), together with the waves bound to them (after Lin and Huang 2004; Eldrup and Lykke Andersen 2019).
    The bed is taken to be level. Three gauges or more are checked against each other, and one that is wrong
    is named in a warning, as are waves that cross the row at an angle. Two gauges can tell neither. This runs
    in NumPy, so nothing may be traced.

    Args:
        time: The time of each sample in s, or dates.
        gauges: The elevations in m, one row a gauge. NaN marks a missing sample.
        x: The gauges' positions in m, in any order. The trains are given at the first.
        depth: In m.
        current: In m/s: uniform, Eulerian, and positive with the incident waves.
        bound_waves: False gives the linear method, which reads a steep wave's harmonics as reflection.
        band: The lowest and highest frequency that count in the coefficient, in Hz; by default all that
            the spacing resolves about the peak.
        remove_spikes: Whether to leave out spikes and stuck stretches, with a warning.
        names: What messages call the gauges.
        gravity: In m/s².

    >>> time, x, k = np.arange(600) * 0.05, np.array([[0.0], [0.3], [0.8]]), 2.2295
    >>> gauges = 0.01 * np.cos(k * x - 4.2 * time) + 0.004 * np.cos(k * x + 4.2 * time)
    >>> round(separate(time, gauges, x=x[:, 0], depth=0.5).reflection_coefficient, 2)
    0.4
    """
    if not is_concrete(time, gauges, x, depth, current, gravity):
        raise WaveError(
            "separate cannot be traced; under jit, vmap or grad use fit_sea with reflections=True"
        )
    time, gauges, x = checked_gauges(time, gauges, x)
    if len(x) < 2:
        raise WaveError("one gauge cannot tell incident from reflected waves; give two or more")
    water = Water(*map(float, checked_numbers(depth=depth, current=current, gravity=gravity)))
    labels, band = gauge_labels(x, names), _checked_band(band)
    checked = [check_quality(time, row, bool(remove_spikes)) for row in gauges]

    record = _transformed(time, np.array([gauge.values for gauge in checked]), water, band, labels)
    refuse_blocked(record.peak, water, reflections=True)
    refuse_unresolved(Sensors.gauges(x), record.peak, water)
    trains = fit_trains(record, x - x[0], water, bool(bound_waves))
    verdict = check_array(record, x - x[0], water, trains, bool(bound_waves), labels)

    blocking = float(blocking_frequencies(*water).min())
    inside = resolved(
        record, gauge_response(x, wavenumbers(record.frequency, water, trains.drift), water), blocking, band
    )
    parts = variances(record, trains.whole[:, 0])
    heights = 4 * np.sqrt(parts @ inside)
    waves = trains.whole[:, 0] * ramp(record.frequency / record.peak, SLOWEST, 2 * SLOWEST)
    incident, reflected = map(record.at_samples, waves)
    frequency, incident_spectrum, reflected_spectrum, by_frequency = spectra(record, parts, inside)
    result = Separation(
        time=time,
        x=x,
        incident=incident,
        reflected=reflected,
        remainder=gauges[0] - incident - reflected,
        reflection_coefficient=float(heights[1] / heights[0]),
        incident_hm0=float(heights[0]),
        reflected_hm0=float(heights[1]),
        peak_period=1 / record.peak,
        band=(float(record.frequency[inside][0]), float(record.frequency[inside][-1])),
        blocking_frequency=blocking,
        frequency=frequency,
        incident_spectrum=incident_spectrum,
        reflected_spectrum=reflected_spectrum,
        coefficient_by_frequency=by_frequency,
        gauge_misfits=gauge_misfits(record, trains, water) if len(x) > 2 else np.full(2, np.nan),
        suspects=verdict.suspects,
        fault=verdict.message,
        angle=float(verdict.angle),
    )
    report_removed(checked, labels)
    _report_gaps(time, gauges, record, labels)
    _report(result, record, trains, water, inside, chose_band=band is None)
    return result


def _checked_band(band: Any) -> tuple[float, float] | None:
    if band is None:
        return None
    try:
        low, top = map(float, band)
    except (TypeError, ValueError):
        low = top = np.nan
    if not 0 <= low < top:
        raise WaveError(f"{option('band')} must be two frequencies in Hz, the lower first, not {band!r}")
    return low, top


def _transformed(
    time: Samples, gauges: Rows, water: Water, band: tuple[float, float] | None, labels: list[str]
) -> Transformed:
    """The record, unless a gauge holds no waves or impossible ones."""
    for label, values in zip(labels, gauges, strict=True):
        values = values[np.isfinite(values)]
        if len(values) < FEWEST_SAMPLES:
            raise WaveError(
                f"{label} has {len(values)} samples that are not missing, and needs {FEWEST_SAMPLES}",
                Status.TOO_FEW_SAMPLES,
            )
        if not np.ptp(values):
            raise WaveError(f"{label} is flat: it holds no waves; leave it out")
        if (fall := values.mean() - values.min()) >= water.depth:
            raise WaveError(
                f"{label} falls {fall:.3g} m below its mean, which is below the bed at depth "
                f"{water.depth:g} m; check the depth, and {worded('that the record is in m', '--units')}",
                Status.BELOW_BED,
            )
    return transformed(time, levelled(time, gauges), band)


def _report_gaps(time: Samples, gauges: Rows, record: Transformed, labels: list[str]) -> None:
    for label, values in zip(labels, gauges, strict=True):
        if len(gaps := find_gaps(time, values)):
            warn(f"{label} has {counted(len(gaps), 'gap')}, the first after t = {gaps[0, 0]:.12g} s")
    if unknown := time[~record.known].tolist():
        warn(
            f"the trains are NaN at {counted(len(unknown), 'sample')} from t = {unknown[0]:.12g} s on, where "
            f"a gauge has none for more than {BRIDGED / record.peak:.2g} s"
        )


def _report(
    result: Separation,
    record: Transformed,
    trains: Trains,
    water: Water,
    inside: np.ndarray,
    chose_band: bool,
) -> None:
    f, coefficient = record.frequency, result.reflection_coefficient
    waves = f > 2 * SLOWEST * record.peak
    measured, free = variances(
        record, np.array([record.amplitudes, record.amplitudes - trains.bound.sum(axis=0)])
    ).mean(axis=1)
    blocked = free @ (f > NEARLY_BLOCKED * result.blocking_frequency) / (measured @ waves)
    report_blocked(water, blocked)
    report_array(result.fault, coefficient)
    if chose_band and (share := measured @ inside / (measured @ waves)) < _LEAST_RESOLVED:
        warn(
            f"the gauges resolve {result.band[0]:.3g} to {result.band[1]:.3g} Hz, which holds only "
            f"{share:.0%} of the record's variance; the coefficient and heights are of that part"
        )
    with_ends = variances(record._replace(weight=ramp(record.weight, 0, 0.25)), trains.whole[:, 0]) @ inside
    if abs((other := np.sqrt(with_ends[1] / with_ends[0])) - coefficient) > _UNSTEADY * max(coefficient, 1):
        warn(
            f"the waves are not steady: the coefficient is {coefficient:.2f}, but {other:.2f} if the "
            "record's ends count as much as its middle; choose a steady part, or a longer one with calm ends"
        )
