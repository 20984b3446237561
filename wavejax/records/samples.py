"""Measured series: made into checked arrays, and searched for gaps."""

import datetime
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import Samples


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
