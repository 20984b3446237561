"""Measured series: made into checked arrays, and searched for gaps and spikes."""

import datetime
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from wavejax.waves.status import WaveError, is_concrete

Samples = Float[np.ndarray, " samples"]
Flags = Bool[np.ndarray, " samples"]

_WIDEST_SPIKE = 3
_FLANK = 3


def as_samples(time: Any, values: Any, origin: Any = None) -> tuple[Any, Any]:
    """`time` in seconds and `values`, as flat float64 arrays of one length; missing values are NaN.

    Takes lists and NumPy, JAX, pandas and xarray arrays. Dates count from `origin`, by default the
    first of them. Concrete input comes back as NumPy arrays; traced input has only its shape checked.
    """
    time, values = _as_floats(time, "time", origin), _as_floats(values, "the values", None)
    if len(time) != len(values):
        raise WaveError(f"there are {len(time)} times but {len(values)} values; give one time for each value")
    if is_concrete(time):
        check_time(time)
    if is_concrete(values) and np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return time, values


def check_time(
    time: Samples, place: Callable[[int], str] = "sample {}".format, if_repeated: str = "drop the repeats"
) -> None:
    """Raise unless `time` is finite and increases. `place` names a sample in the message."""
    if not np.isfinite(time).all():
        where = place(int(np.argmin(np.isfinite(time))))
        raise WaveError(f"the time of {where} is missing or not finite; drop that sample")
    if (backwards := time[1:] < time[:-1]).any():
        i = int(np.argmax(backwards))
        raise WaveError(
            f"time runs backwards at {place(i + 1)}, from {time[i]:.12g} s to {time[i + 1]:.12g} s; "
            "sort the record, or cut it there"
        )
    if (stalled := time[1:] == time[:-1]).any():
        i = int(np.argmax(stalled))
        raise WaveError(
            f"time repeats at {place(i + 1)} ({time[i]:.12g} s), but must increase; {if_repeated}"
        )


def _as_floats(given: Any, what: str, origin: Any) -> Any:
    array: Any
    if is_concrete(given):
        try:
            array = _to_numpy(given, origin)
        except (TypeError, ValueError) as error:
            raise WaveError(f"{what} must be real numbers: {error}") from error
    else:
        array = jnp.asarray(given, float)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise WaveError(f"{what} must be one series of samples, not an array of shape {array.shape}")
    return array


def _to_numpy(given: Any, origin: Any) -> np.ndarray:
    array = np.asarray(given)
    if array.dtype == object and array.size:
        import pandas as pd

        first = array.flat[0]
        if isinstance(first, datetime.date):
            array = pd.to_datetime(array.ravel(), utc=True).tz_localize(None).to_numpy()
        elif isinstance(first, datetime.timedelta):
            array = pd.to_timedelta(array.ravel()).to_numpy()
        else:
            array = np.where(pd.isna(array), np.nan, array)
    if array.dtype.kind == "M" and array.size:
        array = array - (array.flat[0] if origin is None else _to_datetime64(origin))
    if array.dtype.kind == "c":
        raise TypeError("these are complex")
    array = array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array.astype(float, copy=False)
    return np.where(np.ma.getmaskarray(given), np.nan, array) if np.ma.isMaskedArray(given) else array


def _to_datetime64(moment: Any) -> np.datetime64:
    if getattr(moment, "tzinfo", None):
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(moment)


def find_jumps(time: Samples) -> Bool[np.ndarray, " samples-1"]:
    """Which steps of `time` skip at least one sample, beyond what the clock's jitter explains."""
    steps = np.diff(time)
    if not steps.size:
        return np.zeros(0, bool)
    usual, long = np.quantile(steps, [0.5, 0.9], method="lower")
    return steps > max(1.6 * usual, min(1.4 * long, 4 * usual))


def find_gaps(time: Samples, values: Samples) -> Float[np.ndarray, "gaps 2"]:
    """The times of the good samples on either side of each run of NaN and each jump in time.

    A gap at an end of the record reaches to that end.
    """
    missing = ~np.isfinite(values)
    broken = find_jumps(time) | missing[:-1] | missing[1:]
    joined = missing[1:-1]  # a good sample between two broken steps parts two gaps
    starts = np.flatnonzero(broken & ~np.r_[False, joined][: len(broken)])
    ends = np.flatnonzero(broken & ~np.r_[joined, False][: len(broken)]) + 1
    return np.stack([time[starts], time[ends]], axis=-1)


def find_spikes(values: Samples, time: Samples | None = None) -> Flags:
    """Which samples are no part of the wave: spikes up to three samples wide, and markers such as −999.

    A spike breaks away from the curve and returns to it, both far more abruptly than the samples
    beside it and the record as a whole ever turn. NaN is a gap, not a spike. With `time`, samples
    across a jump in time are not compared.
    """
    values = np.asarray(values, float)
    spikes = np.isin(values, find_markers(values))
    breaks = np.zeros(0, int) if time is None else np.flatnonzero(find_jumps(time)) + 1
    places = np.ones(len(values) + len(breaks), bool)
    places[breaks + np.arange(len(breaks))] = False
    series = np.insert(np.where(spikes | np.isinf(values), np.nan, values), breaks, np.nan)
    for _ in range(3):  # a large spike hides a smaller one beside it
        found = _abrupt(series)
        if not found.any():
            break
        series[found] = np.nan
        spikes |= found[places]
    return spikes


def find_markers(values: Samples) -> list[float]:
    """The extreme values that lie so far from all others that they must stand for "no reading"."""
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < 8:
        return [float(level) for level in levels if level in (-999, -9999) and len(levels) > 1]
    far = 4 * (levels[-3] - levels[2])
    low = [level for level in levels[:2] if levels[2] - level > far]
    high = [level for level in levels[-2:] if level - levels[-3] > far]

    def lasts(level: float) -> bool:
        """A crest over flat troughs can stand as far out, but is neither held nor this large."""
        same = values == level
        return level >= 99 or bool((same[:-2] & same[1:-1] & same[2:]).any())

    return [float(level) for level in low + list(filter(lasts, high))]


def _abrupt(series: Samples) -> Flags:
    margin = _WIDEST_SPIKE + _FLANK + 2
    x = np.pad(series, margin, constant_values=np.nan)
    found = np.zeros(len(x), bool)
    bend = np.abs(np.diff(x, 2, prepend=np.nan, append=np.nan))
    if np.isfinite(bend).sum() < 6:
        return found[margin:-margin]
    ordered = np.sort(series[np.isfinite(series)])
    low, high = ordered[[len(ordered) // 20, -1 - max(len(ordered) // 20, _WIDEST_SPIKE)]]
    steps = np.diff(ordered)
    resolution = steps.min(where=steps > 0, initial=np.inf)
    floor = max(5 * np.nanquantile(bend, 0.7), 0.15 * (high - low), 6 * resolution)
    sharp = np.flatnonzero(bend > floor)
    for width in range(1, _WIDEST_SPIKE + 1):
        # Each candidate starts at `first`. At an end of the data one edge of a single sample is enough.
        first = np.union1d(sharp + 1, sharp - width)
        before, after = first - 1, first + width
        size = (np.fmin if width == 1 else np.minimum)(bend[before], bend[after])
        outward = np.arange(1, _FLANK + 1)
        flanks = np.concatenate([bend[before[:, None] - outward], bend[after[:, None] + outward]], axis=1)
        inside = first[:, None] + np.arange(width)
        left, right = x[before], x[after]
        # Neither a kink in a steep front nor, at an end of the data, the far side of a crest is a spike.
        inward = np.fmax(np.abs(left - x[before - 1]), np.abs(right - x[after + 1]))
        front = np.where(np.isnan(right - left), 2 * inward, 0.75 * np.abs(right - left))
        left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
        off = x[inside] - left[:, None] - (right - left)[:, None] * np.arange(1, width + 1) / (width + 1)
        astray = np.abs(off) > 0.5 * size[:, None]
        spike = (size > floor) & (size > 2.5 * np.fmax.reduce(flanks, axis=1)) & astray[:, 0] & astray[:, -1]
        spike &= np.abs(off).max(axis=1) > front
        spike &= ~((off > 0).all(axis=1) & _could_be_crest(x, first + np.argmax(x[inside], axis=1), ordered))
        found[inside[spike[:, None] & astray]] = True
    return found[margin:-margin]


def _could_be_crest(x: Samples, peaks: np.ndarray, ordered: Samples) -> Flags:
    """Whether each of `x[peaks]` may be a shallow-water crest that falls between few samples.

    Such a crest stands over flat troughs, and either has skirts or is one of many like it.
    """
    trough, level = ordered[[len(ordered) // 10, len(ordered) // 2]]
    rise, ripple = x[peaks] - level, level - trough
    lower = np.fmin(x[peaks - 1], x[peaks + 1]) - level
    near, far = (np.fmax(x[peaks - i], x[peaks + i]) - level for i in (1, 3))
    has_skirts = (near > 3 * ripple) & (near > 2 * far) & ((near < rise / 2) | (lower > 2 * np.abs(far)))
    peers = len(ordered) - np.searchsorted(ordered, level + rise / 4)
    is_one_of_many = peers > max(_WIDEST_SPIKE, 0.015 * len(ordered))
    return (ripple < 0.06 * rise) & (has_skirts | is_one_of_many)
