"""The checks of a chosen column: which way is up, and whether a pressure suits its sensor's depth.

A record is suspected of being upside down if its skewness, in windows of four waves, is under −0.1 and three
standard errors from zero, or if its heading says `range` or `m below` and the waves show no side. The test
misses mild or short records, and can warn near a node of a standing wave.

A mean pressure should be gauge, absolute or removed, to within 25% of the sensor's depth. Otherwise it is
refused if no unit is stated and another unit, which is named, would fit; and if not, it gets a warning. A
mean in `mH2O` that equals the sensor's depth in sea water gets a warning with the `scale` for that head.
"""

from collections.abc import Sequence

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.records.columns import Column, doubt, listing
from wavejax.records.meaning import MAYBE_DOWNWARD
from wavejax.records.names import words
from wavejax.records.possible import STEEPEST_SEA, check_sea, described, other_unit, steepness
from wavejax.records.series import LONGEST, sound, span
from wavejax.records.units import FRESH_WATER, is_water_column, parse_unit

ATMOSPHERE = 101_325.0
"""In Pa."""
_WEATHER = 6_000.0
"""How far, in Pa, the air's pressure strays from that."""
_TIDE = 0.25
"""The share by which the mean depth over a sensor may differ from the depth given for it."""
_USUAL_UNITS = ("dbar", "mbar", "kPa", "bar", "psi")
_FAINTEST_HEAD = 1e-4
"""The rms head of the waves, over the sensor's depth, that a good pressure sensor can just resolve."""
_CLEAR_SKEWNESS = 0.1
"""A sea whose bound harmonics give it this skewness has crests some 5% higher than its troughs are deep."""
_STANDARD_ERRORS = 3.0
"""By chance, 1% of linear seas of 30 waves, and fewer longer ones, have a skewness this far below zero."""


def head_per_pressure(values: Samples, pressure: Samples) -> float | None:
    """The slope of `values` against `pressure`, if the one was plainly computed from the other."""
    both = np.flatnonzero(np.isfinite(values + pressure))[:LONGEST]
    if len(both) < 16 or not (np.ptp(values[both]) and np.ptp(pressure[both])):
        return None
    (own, shared), (_, other) = np.cov(values[both], pressure[both])
    return float(shared / other) if shared > 0.999 * np.sqrt(own * other) else None


def is_head_under(head: Samples, surface: Samples, step: float) -> bool:
    """Whether `head` is what a sensor on the bed would read under `surface`, in metres of water.

    Its mean is then the depth, and its waves are the surface's, weakened as linear theory says.
    """
    head, surface = head[:4096], surface[:4096]
    if not np.isfinite(head + surface).all() or not (depth := head.mean()) > np.ptp(surface) > 0:
        return False
    deep = (2 * np.pi * np.fft.rfftfreq(len(head), step)) ** 2 * depth / 9.81
    kd = deep / np.maximum(np.tanh(deep**0.75), 1e-30) ** (2 / 3)  # Fenton and McKee (1990), within 2%
    waves = surface - surface.mean()
    expected = np.fft.irfft(np.fft.rfft(waves) / np.cosh(np.minimum(kd, 50)), len(head))
    error = np.std(head - expected)
    return bool(error < 0.3 * np.std(head) and error < 0.5 * np.std(head - waves))


def crest_side(values: Samples) -> int:
    """1 if the peaked side of the waves is clearly up, as in water; −1 if it is down; 0 if neither is clear.

    The skewness is taken in windows of a few waves, so that neither a tide nor a dropout can decide.
    """
    series = values[sound(values)]
    if len(series) < 32:
        return 0
    waves = series - series.mean()
    for _ in range(3):  # under a tide, the first estimates of the period are too long
        change = span(waves[2:] - waves[:-2])
        period = int(np.clip(4 * np.pi * span(waves) / change if change else np.inf, 4, len(series) / 6))
        totals = np.r_[0, np.cumsum(series)]
        first = np.clip(np.arange(len(series)) - 2 * period, 0, len(series) - 4 * period)
        waves = series - (totals[first + 4 * period] - totals[first]) / (4 * period)
    weights = np.hanning(4 * period) / np.hanning(4 * period).sum()
    windows = np.lib.stride_tricks.sliding_window_view(series, 4 * period)[::period]
    windows = windows - (windows @ weights)[:, None]
    ramp = np.linspace(-1, 1, 4 * period)
    windows -= np.outer(windows @ (weights * ramp) / (weights @ ramp**2), ramp)
    variances, cubes = windows**2 @ weights, windows**3 @ weights
    has_waves = variances > 0.05 * np.quantile(variances, 0.75)
    skewness = cubes[has_waves] / variances[has_waves] ** 1.5
    if len(skewness) < 5:
        return 0
    # Neighbouring windows overlap, so that about half of them are independent.
    error = np.std(skewness, ddof=1) / np.sqrt(len(skewness) / 2 - 1)
    mean, median = np.mean(skewness), np.median(skewness)
    is_clear = abs(mean) > _STANDARD_ERRORS * error and median * np.sign(mean) > _CLEAR_SKEWNESS
    return int(np.sign(mean)) if is_clear else 0


def check_surfaces(
    columns: Sequence[Column], depth: float | None, time: Samples, is_clock_sure: bool
) -> None:
    """Refuse elevations that no water has at this `depth`; warn if they seem too steep or upside down."""
    for column in columns:
        waves = check_sea(time, column.values, depth, column.name, column.unit.text, is_clock_sure)
        is_sea = not (waves.is_regular or column.unit.text or column.scaled)
        if is_sea and steepness(*waves[:2]) > STEEPEST_SEA and (way := other_unit(waves, depth)):
            doubt(f"{described(column.name, waves)}, which is steeper than seas are; {way}")
    sides = [crest_side(column.values) for column in columns]
    names, distance = listing([column.name for column in columns]), option("distance", True)
    # Near a node of a standing wave the troughs can be the sharper, so most of the gauges must agree.
    if 2 * sum(sides) < -len(sides):
        way = (
            f"it was turned over as a distance down; check {option('distance')} and the file's metadata"
            if columns[0].downward
            else f"if it is a distance down to the water, give {distance}"
        )
        doubt(f"{names} looks upside down, with sharp troughs and flat crests (a negative skewness); {way}")
    for column, side in zip(columns, sides, strict=True):
        name, said = column.name, words(f"{column.heading} {column.long_name}")
        if not (side or column.downward or column.scaled) and MAYBE_DOWNWARD.search(said):
            doubt(f"{name} was taken as rising with the surface; if it is measured downward, give {distance}")


def check_pressure(column: Column, sensor_z: float, weight: float) -> None:
    """Refuse a pressure whose mean shows another unit than was assumed, and warn of one that fits no unit.

    `weight` is the water's density times gravity. The mean may be absolute, gauge, or taken out.
    """
    values, name, still = column.values[sound(column.values)], column.name, -sensor_z * weight
    if not values.size or not still > 0:
        return
    mean, spread = float(np.mean(values)), float(np.std(values))

    def error(factor: float) -> float:
        """How far the mean is from that of still water, over how far it may be."""
        allowed = _TIDE * still + spread * factor
        gauge, absolute = mean * factor - still, mean * factor - still - ATMOSPHERE
        return min(abs(gauge) / allowed, abs(absolute) / (allowed + _WEATHER))

    if error(1) <= 1:
        # A logger that has allowed for the density still calls its head mH2O.
        excess = weight / FRESH_WATER
        if is_water_column(column.unit) and not column.scaled and error(excess) < error(1) / 4 > 0.01:
            doubt(
                f"{name} was read as a head of fresh water, but its mean is the sensor's depth in this "
                f"water; if it is that head, give {option('scale', float(f'{excess:.5g}'))}"
            )
        return
    if abs(mean) <= 2 * spread:
        if not column.unit.text and 0 < spread < _FAINTEST_HEAD * still:
            doubt(
                f"{name} varies by only {spread:.2g} Pa rms; if it is not in Pa, give its {option('units')}"
            )
        return
    said = (
        f"the mean of {name}, {mean:.5g} Pa, cannot be {-sensor_z:g} m down, where still water gives "
        f"{still:.5g} Pa, or {still + ATMOSPHERE:.5g} with the air"
    )
    errors = {text: error(unit.factor) for text in _USUAL_UNITS if (unit := parse_unit(text))}
    fitting = sorted((text for text in errors if errors[text] <= 1), key=errors.__getitem__)
    if fitting and not (column.unit.text or column.scaled):
        raise WaveError(
            f"{said}; the file states no unit, so give {option('units', fitting[0])}, or what it is"
        )
    heads = [f"{head / weight:.3g} m" for head in (mean, mean - ATMOSPHERE) if head > 0]
    doubt(
        f"{said}; check {option('units')} and {option('sensor_z')}, which is measured from the surface"
        + f" (that mean is {' or, with the air, '.join(heads)} of water)" * bool(heads)
    )
