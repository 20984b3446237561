"""Why a record is refused, and what a fit says of one that it takes."""

from typing import Any

import numpy as np

from wavejax.core.status import Status, WaveError, namespace, warn
from wavejax.core.wording import option
from wavejax.fitting.gauges import (
    FEWEST_SAMPLES,
    FEWEST_SAMPLES_A_WAVE,
    NEARLY_BLOCKED,
    blocking_frequencies,
    of_each,
    refuse_blocked,
    refuse_unresolved,
    report_blocked,
)
from wavejax.fitting.sea.band import LEAST_RESPONSE, Band
from wavejax.fitting.sea.record import SeaRecord
from wavejax.linear.doppler import free_waves
from wavejax.numerics.periodogram import detrended, periodogram, taper
from wavejax.records.quality import Checked, counted
from wavejax.records.samples import find_gaps

FEWEST_WAVES = 2.5
"""With fewer, the spectrum has no peak of its own."""
_LONGEST_ARRAY = 6
"""In peak lengths. The groups cross a longer array in more time than the grid runs on past the record."""
_LONGEST_CHECKED = 2
"""In peak lengths. Along more, the waves themselves change by as much as a faulty gauge would."""
_NOTICEABLE_REFLECTION = 0.1
"""The reflection coefficient above which one train alone has the velocity some 15% wrong."""
_MOST_DISAGREEMENT = 0.15
"""Of the waves' rms: twice what linear theory leaves over a short array of sound gauges."""
_MOST_LOST = 0.25
"""Of the spectrum's peak, at the top of the band. With more, much of the sea is left out."""
_CLEAR_OF_EDGE = 1.15
"""The band's top over the highest frequency that it holds in full."""
_DRY_MARGIN = 1.1
"""On the depth of the deepest trough, since a sensor that falls dry reads no lower than its own level."""
_CURRENT_MISMATCH = 0.02
"""Of the peak's celerity. A current that is wrong by more changes the waves' flow by several percent."""


def failures(record: SeaRecord, band: Band, reflections: bool) -> list[tuple[Any, Status]]:
    """Whether the record fails in each way that it can before it is fitted."""
    xp, sensors, (depth, current, gravity) = namespace(record, band), record.sensors, record.water

    def extremes(series: Any) -> Any:
        time, values, good = series.filled()
        return namespace(values).stack(
            [values.min(), values.max(), time[0], time[-1], good.sum() / series.rate]
        )

    lowest, highest, first, last, sampled = record.each(extremes).T
    valid = (depth > 0) & (gravity > 0) & (record.units.min() > 0) & xp.all(highest > lowest)
    valid &= xp.isfinite(gravity * record.units.max()) & xp.isfinite(current) & xp.isfinite(sensors.x).all()
    valid &= xp.all(~sensors.submerged | (sensors.z < 0) & (sensors.z >= -depth))
    # A pressure may be any way off its mean under a steep wave, so its range is judged.
    fall = xp.where(
        sensors.measure("elevation"), -lowest, sensors.measure("pressure") * (highest - lowest) / 2
    )
    duration = xp.minimum(last.min() - first.max(), sampled.min())
    fastest = max(series.rate for series in record.series)
    enough = (band.peak * duration >= FEWEST_WAVES) & (band.peak * FEWEST_SAMPLES_A_WAVE <= fastest)
    blocking = blocking_frequencies(depth, current, gravity)[: 1 + reflections].min()
    return [
        (~valid, Status.INVALID_INPUT),
        (fall.max() >= depth, Status.BELOW_BED),
        (~enough, Status.TOO_FEW_SAMPLES),
        (band.peak >= NEARLY_BLOCKED * blocking, Status.BLOCKED),
        (band.response < LEAST_RESPONSE, Status.NOT_IDENTIFIABLE),
    ]


def refuse(status: Status, record: SeaRecord, band: Band, reflections: bool) -> None:
    """Raise, in the record's own numbers, unless `status` is OK."""
    if status == Status.OK:
        return
    sensors, depth, period = record.sensors, record.water.depth, 1 / float(band.peak)
    if status == Status.BLOCKED:
        refuse_blocked(float(band.peak), record.water, reflections)
    rows = [series.values[np.isfinite(series.values)] for series in record.series]
    # The sensor with the fewest samples, the flat one, or the one that falls furthest.
    if min(map(len, rows)) < FEWEST_SAMPLES or status == Status.TOO_FEW_SAMPLES:
        worst = np.argmin([len(row) / series.rate for row, series in zip(rows, record.series, strict=True)])
    else:
        falls = np.array([row.mean() - row.min() for row in rows]) * sensors.measure("elevation", "pressure")
        worst = np.argmax(np.where([np.ptp(row) for row in rows], falls, np.inf))
    values, series, where = rows[worst], record.series[worst], of_each(sensors.labels)[worst]
    units = {"elevation": "metres", "pressure": "pascals"}.get(sensors.quantities[worst], "m/s")
    lowest, fastest = np.argmin(sensors.z), max(each.rate for each in record.series)
    shared = min(each.time[-1] for each in record.series) - max(each.time[0] for each in record.series)
    if len(values) < FEWEST_SAMPLES:
        status = Status.GAP
        message = f"only {len(values)} of the {len(series.values)} values{where} are not missing"
    elif sensors.z[lowest] < -depth:
        message = f"{sensors.labels[lowest]} is below the bed at {-depth:g} m"
    elif status == Status.INVALID_INPUT:
        message = f"the record{where} is flat: it holds no waves"
    elif status == Status.BELOW_BED:
        message = (
            f"the record{where} falls {values.mean() - values.min():.3g} m of water below its mean, "
            f"which is below the bed at depth {depth:g} m; check the depth, and that the record is in {units}"
        )
    elif status == Status.TOO_FEW_SAMPLES and period * fastest < FEWEST_SAMPLES_A_WAVE:
        message = (
            f"the record's strongest motion has {period * fastest:.2g} samples a period: it is noise, "
            "or sampled too slowly for its waves; if the waves are slower than that, give their band"
        )
    elif status == Status.TOO_FEW_SAMPLES and shared < FEWEST_WAVES * period <= len(values) / series.rate:
        message = (
            f"the sensors have only {max(shared, 0):.3g} s of their records in common, less than "
            f"{FEWEST_WAVES} periods; check their clocks, or fit them apart"
        )
    elif status == Status.TOO_FEW_SAMPLES:
        message = (
            f"the record{where} is too short: its samples span {len(values) / series.rate:.3g} s, less than "
            f"{FEWEST_WAVES} periods of its strongest motion; use fit_wave for a single wave, or "
            "give the band if the waves are faster than that motion"
        )
    elif status == Status.NOT_IDENTIFIABLE:
        share = "pressure" if sensors.measure("pressure").all() else "motion"
        message = (
            f"waves of {period:.3g} s, the record's strongest, would reach a sensor at "
            f"z = {sensors.z.max():g} m with only {float(band.response):.1%} of their {share}; "
            "check the sensor's level and the depth"
        )
    else:
        message = (
            "no second-order sea matches this record, which is too steep or too shallow for the theory; "
            f"check the depth and that the record is in {units}, lower the band's top from "
            f"{band.top:.3g} Hz, or use {option('order', 'full')}"
        )
    raise WaveError(message, status)


def _peak_wavenumber(record: SeaRecord, band: Band) -> float:
    return float(free_waves(2 * np.pi * band.peak, *record.water).k)


def _in_peak_lengths(record: SeaRecord, band: Band) -> float:
    return float(np.ptp(record.sensors.x)) * _peak_wavenumber(record, band) / (2 * np.pi)


def refuse_long_array(record: SeaRecord, band: Band) -> None:
    if (lengths := _in_peak_lengths(record, band)) > _LONGEST_ARRAY:
        raise WaveError(
            f"the gauges span {np.ptp(record.sensors.x):g} m, or {lengths:.3g} peak lengths, and a sea of "
            f"this order holds for {_LONGEST_ARRAY} at most; check that the positions are in m, "
            "or fit the gauges apart"
        )


def check_array(record: SeaRecord, band: Band, reflections: bool) -> bool:
    """Refuse sensors that cannot find `reflections`. Warn of a faulty gauge, or of reflections left out.

    Returns whether it warned, which then explains why the sensors disagree with the sea.
    """
    sensors, water, time = record.sensors, record.water, record.series[0].time
    if reflections:
        refuse_unresolved(sensors, float(band.peak), water)
    # Only sensors of one kind, at one level and on one clock, can be checked against each other.
    alike = len(set(zip(sensors.quantities, sensors.z, strict=True))) == 1 and not sensors.measure("u").any()
    alike &= all(np.array_equal(series.time, time) for series in record.series)
    if len(sensors) == 1 or not alike or _in_peak_lengths(record, band) > _LONGEST_CHECKED:
        return False
    # Imported here, so that a fit to one gauge does not wait for SciPy.
    from wavejax.fitting.reflection import check, series, trains

    try:
        values = series.levelled(time, record.each(lambda each: each.values))
        gauges = series.transformed(time, values, (float(band.low), float(band.top)))
        refuse_blocked(gauges.peak, water, reflections=True)
        refuse_unresolved(sensors, gauges.peak, water)
    except WaveError:
        return False  # the gauges cannot be checked, though a sea can be fitted to them
    x, of_surface = sensors.x - sensors.x[0], bool(sensors.measure("elevation").all())
    found = trains.fit_trains(gauges, x, water, of_surface)
    fault = check.check_array(gauges, x, water, found, of_surface, sensors.labels).message
    coefficient = check.rough_coefficient(gauges, found, water)
    check.report_array(fault, coefficient)
    ignored = not (reflections or fault) and _NOTICEABLE_REFLECTION < coefficient <= check.MOST_COEFFICIENT
    if ignored:
        warn(
            f"the gauges show reflected waves {coefficient:.2f} times as high as the incident ones, which "
            f"this fit leaves out; give {option('reflections', True)}"
        )
    return bool(fault or ignored)


def report_disagreement(disagreement: float, reflections: bool) -> None:
    if disagreement > _MOST_DISAGREEMENT:
        ways_out = [] if reflections else [option("reflections", True)]
        ways_out += [option("order", "full"), "sensors that are closer together"]
        warn(
            f"the sensors disagree with the fitted sea by {disagreement:.0%} of its rms; check their "
            f"places, signs and clocks, the depth and the current, or use {' or '.join(ways_out)}"
        )


def report_gaps(record: SeaRecord, band: Band, checked: list[Checked]) -> None:
    for series, found, where in zip(record.series, checked, of_each(record.sensors.labels), strict=True):
        time, longest = record.start + series.time, series.bridged(1 / band.peak)
        gaps, spikes = find_gaps(time, found.values), time[found.faults.rejected]
        short = np.diff(gaps)[:, 0] <= longest
        # Each lone spike leaves a gap, which has been told of already.
        spiked = np.searchsorted(spikes, gaps[:, 1]) > np.searchsorted(spikes, gaps[:, 0])
        if len(bridged := gaps[short & ~spiked]):
            warn(
                f"bridged {counted(len(bridged), 'short gap')}{where}, "
                f"the first after t = {bridged[0, 0]:.12g} s"
            )
        if len(long := gaps[~short]):
            warn(
                f"the sea is NaN in {counted(len(long), 'gap')}{where} longer than {longest:.2g} s, "
                f"the first from {long[0, 0]:.12g} to {long[0, 1]:.12g} s"
            )


def report_blocked_record(record: SeaRecord, reflections: bool) -> None:
    """Warn of blocked frequencies from the record alone, whose bound waves may account for some of them."""
    series, limit = record.series[0], blocking_frequencies(*record.water)[: 1 + reflections].min()
    power = periodogram(
        detrended(series.evenly(series.even_count)),
        taper(np.linspace(0, 1, series.even_count)),
        series.even_count,
    )
    near = np.fft.rfftfreq(series.even_count, 1 / series.rate) > NEARLY_BLOCKED * limit
    report_blocked(record.water, power @ near / power.sum())


def leaves_out_chop(band: Band) -> Any:
    return _CLEAR_OF_EDGE * band.chop > band.top


def report_unseen_waves(record: SeaRecord, band: Band) -> None:
    """Warn if much of the sea does not reach the sensors, or is too short for the band."""
    if band.lost > _MOST_LOST and record.sensors.submerged.all():
        warn(
            f"waves shorter than {1 / band.top:.3g} s hardly reach the sensor and are left out, though "
            f"the spectrum is still at {band.lost:.0%} of its peak there; the surface and the flow "
            "near it come out too low"
        )
    if leaves_out_chop(band):
        warn(
            f"the record has a second sea of {1 / band.chop:.3g} s, too short to be fitted beside waves of "
            f"{1 / band.peak:.3g} s, so it carries no flow; the velocity and the acceleration near the "
            f"surface come out too low. Fit it apart, with {option('band')}"
        )


def dry_sensors(record: SeaRecord, height: Any) -> Any:
    """Which sensors under water the troughs of a sea of this significant height leave dry."""
    lowest = record.each(lambda series: series.filled()[1].min() / series.variance**0.5) * height / 4
    return record.sensors.submerged & (record.sensors.z > _DRY_MARGIN * lowest)


def report_sensors(record: SeaRecord, band: Band, height: float, meters: np.ndarray) -> None:
    """Warn of sensors that fall dry, and of `meters` of `u` whose mean is not the current."""
    for label in np.array(record.sensors.labels)[dry_sensors(record, height)]:
        warn(f"{label} is out of the water in the troughs of a sea with Hm0 {height:.3g} m; use a deeper one")
    means, current = record.each(lambda series: series.mean)[meters], record.water.current
    celerity = 2 * np.pi * band.peak / _peak_wavenumber(record, band)
    if len(means) and abs(means - current).max() > _CURRENT_MISMATCH * celerity:
        warn(
            f"the mean of u is {', '.join(f'{mean:.3g}' for mean in means)} m/s, but the sea is fitted on a "
            f"uniform current of {current:.3g} m/s, and its velocities have that mean"
        )
