"""The checks on a row of gauges to which one sea is to be fitted."""

import numpy as np

from wavejax.core.status import WaveError, warn
from wavejax.core.wording import option
from wavejax.fitting.gauges import gauge_labels, refuse_blocked, refuse_unresolved
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.record import SeaRecord
from wavejax.linear.doppler import free_waves

_LONGEST = 6
"""In peak lengths. The groups cross a longer array in more time than the grid runs on past the record."""
_LONGEST_CHECKED = 2
"""In peak lengths. Along more, the waves themselves change by as much as a faulty gauge would."""
_NOTICEABLE_REFLECTION = 0.1
"""The reflection coefficient above which one train alone has the velocity some 15% wrong."""
_MOST_DISAGREEMENT = 0.15
"""Of the waves' rms: twice what linear theory leaves over a short array of sound gauges."""


def _in_peak_lengths(record: SeaRecord, estimate: BandEstimate) -> float:
    k = free_waves(2 * np.pi * estimate.peak, record.depth, record.current, record.gravity).k
    return float(np.ptp(record.x) * k / (2 * np.pi))


def refuse_long_array(record: SeaRecord, estimate: BandEstimate) -> None:
    if len(record.x) > 1 and (lengths := _in_peak_lengths(record, estimate)) > _LONGEST:
        raise WaveError(
            f"the gauges span {np.ptp(record.x):g} m, or {lengths:.3g} peak lengths, and a sea of this "
            f"order holds for {_LONGEST} at most; check that the positions are in m, or fit the gauges apart"
        )


def check_array(record: SeaRecord, estimate: BandEstimate, reflections: bool) -> bool:
    """Refuse a spacing that cannot find `reflections`. Warn of a faulty gauge, or of reflections left out.

    Returns whether it warned, which then explains why the gauges disagree with the sea.
    """
    if len(record.x) == 1:
        return False
    # Imported here, so that a fit to one gauge does not wait for SciPy.
    from wavejax.fitting.reflection import check, series, trains

    x, time = np.asarray(record.x), np.asarray(record.gauges[0].elapsed)
    water = record.water
    if reflections:
        refuse_unresolved(x, float(estimate.peak), water)
    if _in_peak_lengths(record, estimate) > _LONGEST_CHECKED:
        return False
    try:
        values = series.levelled(time, np.array([gauge.values for gauge in record.gauges]))
        gauges = series.transformed(time, values, (float(estimate.low), float(estimate.top)))
        refuse_blocked(gauges.peak, water, reflections=True)
        refuse_unresolved(x, gauges.peak, water)
    except WaveError:
        return False  # the gauges cannot be checked, though a sea can be fitted to them
    of_surface = record.sensor_z is None
    found = trains.fit_trains(gauges, x - x[0], water, of_surface)
    fault = check.check_array(gauges, x - x[0], water, found, of_surface, gauge_labels(x)).message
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
        ways_out += [option("order", "full"), "gauges that are closer together"]
        warn(
            f"the gauges disagree with the fitted sea by {disagreement:.0%} of its rms; check their "
            f"positions, the depth and the current, or use {' or '.join(ways_out)}"
        )
