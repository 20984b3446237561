"""Measured series: made into checked arrays, and searched for gaps and bursts."""

import datetime
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import Flags, Samples

Indices = Int[np.ndarray, " indices"]

SKIP = 1.6
"""A step this many times the usual one has skipped a sample. That makes 2, less what jitter may take off."""
_GROWTH = 1.35
"""The most by which an adaptive time step grows from one to the next. Flow solvers mostly allow 1.2."""
_SHORTEST_PAUSE = 30.0
"""Seconds between two bursts. Anything shorter than a few waves is a gap."""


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


def find_runs(flags: Flags) -> tuple[Indices, Indices]:
    """The first index of each run of true flags, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def mark_runs(first: Indices, after: Indices, size: int) -> Flags:
    """Flags that are true from each `first` up to its `after`. The runs may overlap, or overhang the ends."""
    opened, closed = (np.bincount(np.clip(i, 0, size), minlength=size + 1) for i in (first, after))
    return np.cumsum(opened - closed)[:-1] > 0


def over_runs(reduction: np.ufunc, values: Samples, first: Indices, after: Indices) -> Samples:
    """`np.fmax`, `np.add` or the like over each `values[first:after]`, none of which may be empty."""
    return reduction.reduceat(np.r_[values, np.nan], np.stack([first, after], axis=-1).ravel())[::2]


def ranges(values: Samples, first: Indices, after: Indices) -> Samples:
    """From the lowest to the highest of each `values[first:after]`, leaving out NaN."""
    return over_runs(np.fmax, values, first, after) - over_runs(np.fmin, values, first, after)


def nearest_samples(time: Samples, moments: Float[np.ndarray, " moments"]) -> Indices:
    after = np.clip(np.searchsorted(time, moments), 1, len(time) - 1)
    return after - (moments - time[after - 1] < time[after] - moments)


def find_jumps(time: Samples) -> Bool[np.ndarray, " samples-1"]:
    """Which steps of `time` skip at least one sample.

    A clock's jitter does not, nor does a step that lengthens gradually, as a numerical model's does.
    """
    steps = np.diff(time)
    if not steps.size:
        return np.zeros(0, bool)
    usual, long = np.quantile(steps, [0.5, 0.9], method="lower")
    # Timestamps that are rounded to near their step make some steps twice the others, and often.
    limit = max(SKIP * usual, min(1.4 * long, 4 * usual))
    jumps = steps > limit
    if not (jumps[1:] & jumps[:-1]).any():
        return jumps
    # The median passes over a step that was cut short to land on a time of output.
    local = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2, "reflect"), 5), axis=1)
    first, after = find_runs(local > limit)
    padded = np.pad(local, 1, constant_values=0)
    gradual = (local[first] < _GROWTH * padded[first]) | (local[after - 1] < _GROWTH * padded[after + 1])
    return jumps & ~(mark_runs(first[gradual], after[gradual], len(steps)) & (steps < SKIP * local))


def beside_jumps(time: Samples) -> Flags:
    """The samples on either side of each jump in time."""
    jumps = find_jumps(time)
    return np.r_[jumps, False] | np.r_[False, jumps]


def durations(time: Samples) -> Samples:
    """The time that each sample stands for: half of the step on either side, unless that is a jump."""
    steps = np.where(find_jumps(time), 0, np.diff(time))
    return (np.r_[0, steps] + np.r_[steps, 0]) / 2


def find_bursts(time: Samples) -> Indices:
    """The first sample of each burst, if the record was taken in bursts; otherwise nothing.

    Bursts are parted by long pauses, and either last equally long or start on a regular schedule.
    """
    steps = np.diff(time)
    if not steps.size:
        return np.zeros(0, int)
    first = np.r_[0, np.flatnonzero(steps > max(_SHORTEST_PAUSE, 20 * np.median(steps))) + 1]
    lengths, intervals = time[np.r_[first[1:], len(time)] - 1] - time[first], np.diff(time[first])

    def are_alike(spans: Samples) -> bool:
        usual = np.quantile(spans, 0.5, method="higher")
        return len(spans) > 1 and np.mean(np.abs(spans - usual) <= 0.02 * usual) > 0.5

    # Two equal parts may be one record with a gap in the middle, unless the pause is long.
    is_paused = len(first) > 2 or (len(first) == 2 and intervals[0] >= 1.49 * lengths[0])
    return first if is_paused and (are_alike(lengths) or are_alike(intervals)) else first[:0]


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
