"""The plan of a fit: every choice that needs concrete data. It is kept on the result, for `like=`."""

import math
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import Samples
from wavejax.fitting.sea.band import HIGHEST, WIDEST, Band, estimate_band, highest_free
from wavejax.fitting.sea.prior import error_densities
from wavejax.fitting.sea.record import SeaRecord, without_derivatives
from wavejax.fitting.sensors import PerSensor
from wavejax.records.quality import Checked, check_quality

_NARROWEST = 1.2
"""The least ratio of a band's top to its bottom, below which its two edges overlap."""


class Plan(NamedTuple):
    band: Band
    errors: PerSensor
    """The spectral density of each sensor's error."""
    repairs: tuple[Samples | None, ...]
    """What quality control adds to each series: NaN for a bad sample, and the shift of a datum that moved."""
    windows: Any = None
    """The `WindowPlan` of a fully nonlinear fit, or of a spread sea."""
    spread: Any = None
    """The `Spread` of a sea that is not long-crested."""


def repaired(record: SeaRecord, remove: bool, like: Plan | None) -> tuple[SeaRecord, tuple, list[Checked]]:
    """The record after quality control, the repairs, and what was found in each series.

    Values that `jit` or `vmap` hides cannot be checked. They lose the bad samples of the earlier plan.
    """
    series = without_derivatives(record.series)
    checked: list[Checked] = []
    repairs: list[Samples | None] = [None] * len(series)
    if is_concrete(series):
        checked = [
            check_quality(record.start + each.time, each.values, remove, is_velocity=meter)
            for each, meter in zip(series, record.sensors.measure("u", "v", "w"), strict=True)
        ]
        changes = [
            np.where(np.isnan(each.values), 0, found.values - each.values)
            for each, found in zip(series, checked, strict=True)
        ]
        repairs = [change if change.any() else None for change in changes]
    elif like is not None and remove:
        repairs = list(like.repairs)
        for each, repair in zip(series, repairs, strict=True):
            if repair is not None and (len(repair) != len(each.time) or np.nan_to_num(repair).any()):
                raise WaveError(
                    "the record of like= had bad samples or a shifted datum that cannot be carried over to "
                    "these values; take like= from a sound record, or give remove_spikes=False"
                )
    values = [
        each.values if repair is None else each.values + repair
        for each, repair in zip(record.series, repairs, strict=True)
    ]
    return record.with_values(values), tuple(repairs), checked


def choose_plan(record: SeaRecord, repairs: tuple, limits: Any, noise: list[float | None]) -> Plan:
    """`record` has no derivatives. `limits` is the user's band, and `noise` what is stated of each sensor."""
    band = without_derivatives(estimate_band(record))
    stated = np.array(noise, float)
    xp = namespace(band, record.units)
    band = band._replace(noise=xp.where(np.isnan(stated), band.noise, (stated / record.units) ** 2))
    band = band if limits is None else _with_limits(band, limits, record)
    with np.errstate(all="ignore"):
        return Plan(band, error_densities(record, band), repairs)


def _with_limits(band: Band, limits: Any, record: SeaRecord) -> Band:
    try:
        low, top = map(float, limits)
    except (TypeError, ValueError):
        raise WaveError(f"band must be two frequencies in Hz, not {limits!r}") from None
    highest = HIGHEST * max(float(series.rate) for series in record.series)
    if not 0 < _NARROWEST * low <= top <= min(highest, WIDEST * low) * (1 + 1e-9):
        raise WaveError(
            f"the band's top must be {_NARROWEST} to {WIDEST} times its bottom, and at this sample "
            f"rate no more than {highest:.3g} Hz; it is {low:g} to {top:g} Hz"
        )
    xp = namespace(band, record.water)
    peak = xp.where((band.peak > low) & (band.peak < top), band.peak, math.sqrt(low * top))
    top = xp.minimum(top, highest_free(*record.water))
    # Whoever gives the band has chosen to leave out what lies above it.
    return band._replace(low=np.float64(low), top=top, peak=peak[()], chop=band.chop * (band.chop < top))
