"""What a fit says of a record that it refuses, and of the samples that it has had to do without."""

import numpy as np

from wavejax.core.status import Status, WaveError, warn
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.fitting.gauges import (
    FEWEST_SAMPLES,
    FEWEST_SAMPLES_A_WAVE,
    NEARLY_BLOCKED,
    Positions,
    blocking_frequencies,
    gauge_places,
    refuse_blocked,
    report_blocked,
)
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.record import FEWEST_WAVES, SeaRecord
from wavejax.numerics.periodogram import detrended, periodogram, taper
from wavejax.records.quality import Checked, counted
from wavejax.records.samples import find_gaps


def refuse(status: Status, record: SeaRecord, estimate: BandEstimate, reflections: bool) -> None:
    """Raise, in the record's own numbers, unless `status` is OK."""
    if status == Status.OK:
        return
    rate, z, depth = record.rate, record.sensor_z, record.depth
    if status == Status.BLOCKED:
        refuse_blocked(float(estimate.peak), record.water, reflections)
    rows = [np.asarray(gauge.values)[np.isfinite(gauge.values)] for gauge in record.gauges]
    # The gauge with the fewest samples, the flat one, or the one that falls furthest.
    if min(map(len, rows)) < FEWEST_SAMPLES or status == Status.TOO_FEW_SAMPLES:
        worst = np.argmin([len(row) for row in rows])
    else:
        worst = np.argmax([row.mean() - row.min() if np.ptp(row) else np.inf for row in rows])
    values, given, where = rows[worst], record.gauges[worst].values, gauge_places(record.x)[worst]
    period, units = 1 / float(estimate.peak), "metres" if z is None else "pascals"
    if len(values) < FEWEST_SAMPLES:
        status, message = Status.GAP, f"only {len(values)} of the {len(given)} values{where} are not missing"
    elif z is not None and z < -depth:
        message = f"sensor_z, {z:g} m, is below the bed at {-depth:g} m"
    elif status == Status.INVALID_INPUT:
        message = f"the record{where} is flat: it holds no waves"
    elif status == Status.BELOW_BED:
        message = (
            f"the record{where} falls {values.mean() - values.min():.3g} m of water below its mean, "
            f"which is below the bed at depth {depth:g} m; check the depth, and that the record is in {units}"
        )
    elif status == Status.TOO_FEW_SAMPLES and period * rate < FEWEST_SAMPLES_A_WAVE:
        message = (
            f"the record's strongest motion has {period * rate:.2g} samples a period: it is noise, "
            "or sampled too slowly for its waves; if the waves are slower than that, give their band"
        )
    elif status == Status.TOO_FEW_SAMPLES:
        message = (
            f"the record{where} is too short: its samples span {len(values) / rate:.3g} s, less than "
            f"{FEWEST_WAVES} periods of its strongest motion; use fit_wave for a single wave, or "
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


def report_gaps(time: Samples, x: Positions, checked: list[Checked], longest: float) -> None:
    """`longest` is the longest gap that is bridged, in s."""
    for gauge, where in zip(checked, gauge_places(x), strict=True):
        gaps, spikes = find_gaps(time, gauge.values), time[gauge.faults.rejected]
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


def report_blocked_record(record: SeaRecord, count: int, reflections: bool) -> None:
    """Warn of blocked frequencies from the record alone, whose bound waves may account for some of them."""
    limit = blocking_frequencies(*record.water)[: 1 + reflections].min()
    power = periodogram(detrended(record.gauges[0].evenly(count)), taper(np.linspace(0, 1, count)), count)
    near = np.fft.rfftfreq(count, 1 / record.rate) > NEARLY_BLOCKED * limit
    report_blocked(record.water, power @ near / power.sum())
