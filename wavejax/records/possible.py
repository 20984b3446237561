"""The one test of whether a series can be a water surface, and the likely cause if it cannot.

Waves are measured over the middle 100,000 samples. They are refused if they are higher than 40 m or than
`0.25 L tanh kd`, where Miche's limit has 0.142. So are samples over a minute or under a microsecond apart. An
irregular sea that is steeper than 0.1 and has no stated unit gets a warning.
"""

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.records.series import LONGEST, Waves, measure_waves

SLOWEST_STEP = 61.0
"""In s. The slowest gauges of harbour waves and tsunamis sample once a minute."""
_FASTEST_STEP = 1e-6
"""In s. Neither a gauge nor a flow solver writes the surface so often."""
_STEEPEST = 0.25
"""Miche's limit on the height over `L tanh kd` is 0.142, and standing waves reach 0.2."""
STEEPEST_SEA = 0.1
"""The same for the significant height and the peak period of an irregular sea, which seldom passes 0.07."""
_HIGHEST = 40.0
"""In m. The highest measured seas have half this significant height, and design waves stay under it."""
_RIPPLE = 0.01
"""In m. Anything lower may be hum or a ripple, for which gravity sets no limit."""
PERIODS = (0.25, 30.0)
"""In s: those of wind waves and swell, in a flume or at sea."""
USUAL_STEPS = (2e-4, 2.1)
"""In s: those of the instruments that record such waves."""
_SHORTEST_TIDE = 3600.0
"""In s. A shorter smooth record may be a part of a long wave."""
_GRAVITY = 9.81
_LENGTH_UNITS = {"ft": 0.3048, "cm": 0.01, "mm": 0.001}
_TIME_UNITS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
NO_WAVES = {
    "constant": "is constant",
    "noise": "holds only noise",
    "tide": "changes only as a tide or a drift does",
    "code": "switches between a few values, as a status does",
    "counter": "climbs evenly and starts again, as a counter or a clock's fraction does",
}


def steepness(height: float, period: float, depth: float | None = None) -> float:
    """The height over `L tanh kd`, which is what Miche's criterion limits."""
    if not np.isfinite(period):
        return 0.0
    length = _GRAVITY * period**2 / (2 * np.pi)
    # Fenton and McKee's (1990) approximation to tanh kd, within 2%.
    shoaling = np.tanh((2 * np.pi * depth / length) ** 0.75) ** (2 / 3) if depth and depth > 0 else 1.0
    return float(height / (length * shoaling**2))


def is_too_high(height: float, period: float, depth: float | None = None) -> bool:
    """Whether no water has waves of this height in m at this period in s."""
    is_absurd = height > _HIGHEST and np.isfinite(period)
    return bool(is_absurd or (height > _RIPPLE and steepness(height, period, depth) > _STEEPEST))


def sample_step(time: Samples) -> float:
    """The usual time between samples, whichever way they are sorted."""
    steps = np.abs(np.diff(time[:LONGEST]))
    return float(np.median(steps)) if steps.size else 0.0


def check_sea(
    time: Samples,
    values: Samples,
    depth: float | None = None,
    name: str = "the elevation",
    unit: str = "",
    is_clock_sure: bool = False,
) -> Waves:
    """Refuse a series that no water surface can have made, and name the likely cause.

    Still water, noise, gaps, spikes and a tide under the waves pass; quality control reports those.

    Args:
        time: In s.
        values: In m.
        depth: Of the water in m, if it is known.
        name: What the message calls the series.
        unit: The one from which the values were converted, if any was stated.
        is_clock_sure: Whether the time came from dates or from a rate, and so has no unit to doubt.
    """
    step, waves = sample_step(time), measure_waves(time, values)
    setters = f"{option('time_units')} or {option('sample_rate')}"
    clock = f"the clock ({1 / (step or np.inf):.4g} Hz, which {setters} sets)"
    another = f"choose another {option('column')}"
    if step > SLOWEST_STEP or 0 < step < _FASTEST_STEP:
        statistics = "they are statistics or levels of the tide, and no record of the surface"
        otherwise = f"{statistics}, unless {clock} is wrong" if step > SLOWEST_STEP else f"check {clock}"
        raise WaveError(
            f"the {len(time):,} samples of {name} are {step:.6g} s apart, which no wave instrument's are; "
            + _advice(["" if is_clock_sure else other_clock(time, values)], otherwise)
        )
    # Only the middle of a long record is measured, and a gauge may have been idle there.
    is_tide = waves.instead == "tide" and time[-1] - time[0] > _SHORTEST_TIDE
    if waves.instead == "counter" or (len(time) <= LONGEST and (is_tide or waves.instead == "code")):
        raise WaveError(f"{name} {NO_WAVES[waves.instead]}, and is no record of waves; {another}")
    if not is_too_high(waves.height, waves.period, depth):
        return waves
    is_shallow = not is_too_high(waves.height, waves.period)
    is_aground = depth is not None and waves.height > 2 * depth > 0
    where = f" at a depth of {depth or 0:g} m" * (is_shallow or is_aground)
    where += ", as their troughs would lie below the bed" * is_aground
    likely = [
        "one peak above zero may be a spectrum, which is no record of the surface" * _is_one_peak(values),
        other_clock(time, values) if waves.period < PERIODS[0] and not is_clock_sure else "",
        other_unit(waves, depth) if not unit else "",
    ]
    checks = "the depth, " * is_shallow + f"the units ({unit or 'm'}, which {option('units')} sets)"
    raise WaveError(
        f"{described(name, waves)}, which no water has{where}; "
        + _advice(likely, f"check {checks} and {clock}, or {another}"),
        Status.BELOW_BED if is_shallow or is_aground else Status.INVALID_INPUT,
    )


def described(name: str, waves: Waves) -> str:
    height, period = (float(f"{number:.2g}") for number in waves[:2])
    return f"{name} has waves about {height:g} m high at a period of {period:g} s"


def _give() -> str:
    """The options are the reader's, and the analysis that finds the fault may have been given arrays."""
    return worded("give read_record", "give")


def _advice(likely: list[str], otherwise: str) -> str:
    return "; ".join([*filter(None, likely), "otherwise " * any(likely) + otherwise])


def other_unit(waves: Waves, depth: float | None) -> str:
    """Advice on the units of length in which these waves would be usual ones; empty if there are none."""
    heights = {unit: waves.height * factor for unit, factor in _LENGTH_UNITS.items()}
    fitting = [
        f"{option('units', unit)} (for waves of {float(f'{height:.2g}'):g} m)"
        for unit, height in heights.items()
        if _RIPPLE / 10 < height < _HIGHEST / 2 and steepness(height, waves.period, depth) < STEEPEST_SEA
    ]
    return f"if it is not in metres, {_give()} {' or '.join(fitting)}" * bool(fitting)


def other_clock(time: Samples, values: Samples) -> str:
    """Advice on the unit of time in which a series would hold wind waves or swell; empty if there is none."""
    step, fitting = sample_step(time), []
    for unit, factor in _TIME_UNITS.items():
        if USUAL_STEPS[0] <= step * factor <= USUAL_STEPS[1]:
            height, period, *_ = measure_waves(time * factor, values)
            if PERIODS[0] < period < PERIODS[1]:
                fitting.append((is_too_high(height, period), -period, unit))
    if not fitting:
        return ""
    _, period, unit = min(fitting)
    return (
        f"if time is not in seconds, {_give()} {option('time_units', unit)} (for a period of {-period:.2g} s)"
    )


def _is_one_peak(values: Samples) -> bool:
    """Whether a series is never negative, and is near zero at both ends but not between."""
    known = values[np.isfinite(values)]
    return bool(known.min() >= 0 and max(known[0], known[-1], np.median(known) / 10) < 0.02 * known.max())
