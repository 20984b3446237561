"""Dean's fit of every wave in a record; see docs/fitting.md."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, get_args

import jax
import numpy as np
from jaxtyping import ArrayLike, Float, Int

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.progress import progress_bar
from wavejax.core.result import describe
from wavejax.core.status import Status, WaveError, is_concrete, require_float64, warn
from wavejax.core.types import Flags, Samples
from wavejax.core.wording import option
from wavejax.fitting.dean.wave import UNITS, DeanFit, WaveFit, below_bed
from wavejax.fitting.dean.window import (
    FEWEST_SAMPLES,
    MAX_ORDER,
    RESTRAINT,
    Fitted,
    Measurement,
    Settings,
    fit_window,
    padded_size,
)
from wavejax.records.quality import find_faults
from wavejax.records.samples import as_samples, find_jumps
from wavejax.records.segments import Cut, segment

Indices = Int[np.ndarray, " waves"]

WEIGHT = 3.0
TOLERANCE = 1e-6
RECORD_UNITS = UNITS | {"mean_level": "m"}

_CHUNK = 4096
"""Padded samples in each compiled call on a CPU."""


class RecordFit(DeanFit):
    """Dean's fit of each wave of a record, as NumPy arrays with one entry a wave.

    `fits[i]` is one wave's `WaveFit`; a slice or a mask, as in `fits[fits.ok]`, is a smaller `RecordFit`.
    """

    mean_level: Float[np.ndarray, " waves"]
    """The level that was subtracted, at the middle of each wave, in the gauge's own datum."""
    time: Samples
    elevation: Samples
    """The whole record less its mean level; NaN at gaps and spikes."""

    @property
    def hm0(self) -> float:
        """Four times the standard deviation of the whole record about its mean level."""
        steps, known = np.where(find_jumps(self.time), 0, np.diff(self.time)), ~np.isnan(self.elevation)
        durations = np.r_[0, steps] + np.r_[steps, 0]
        return 4 * float(np.sqrt(np.average(self.elevation[known] ** 2, weights=durations[known])))

    def table(self) -> dict[str, np.ndarray]:
        """One row a wave, as `wavejax fit --output` writes it; `pandas.DataFrame` takes it as it is."""
        labels = np.array([status.label for status in sorted(Status)], dtype=object)
        columns = {name: np.asarray(getattr(self, name)) for name in RECORD_UNITS}
        return columns | {"status": labels[self.status]}

    def __getitem__(self, index: Any) -> Any:
        index = index if isinstance(index, slice) else np.asarray(index)
        columns = {field.name: getattr(self, field.name) for field in fields(DeanFit)}
        part, level = jax.tree.map(lambda column: column[index], (columns, self.mean_level))
        if np.ndim(level):
            return RecordFit(**part, mean_level=level, time=self.time, elevation=self.elevation)
        first, last = nearest_samples(self.time, np.array([part["start"], part["end"]]))
        return WaveFit(**part, time=self.time[first : last + 1], elevation=self.elevation[first : last + 1])

    def __repr__(self) -> str:
        return describe(self, f"Dean's fit of a record with Hm0 {self.hm0:.4g} m", RECORD_UNITS)


def nearest_samples(time: Samples, moments: Float[np.ndarray, " waves"]) -> Indices:
    after = np.clip(np.searchsorted(time, moments), 1, len(time) - 1)
    return after - (moments - time[after - 1] < time[after] - moments)


def fit_record(
    time: Any,
    elevation: Any,
    depth: ArrayLike,
    *,
    cut: Cut = "trough",
    order: int = 5,
    weight: ArrayLike = WEIGHT,
    restraint: ArrayLike = RESTRAINT,
    mean_level: ArrayLike | None = None,
    tide: bool = False,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
    progress: bool | None = False,
) -> RecordFit:
    """Cut a record into waves and fit each as `fit_wave` does; a wave that fails is flagged, not raised.

    Waves run from trough to trough, or between zero crossings with `cut="up"` or `"down"`. The mean
    level follows tide and drift unless `mean_level` fixes it. With `tide`, each wave's depth rises and
    falls with that level about the mean `depth`. `weight` is above `fit_wave`'s 1, which flattens the
    crests of an irregular sea. `progress=None` shows a bar on a terminal only.

    >>> fits = fit_record(record.time, record["eta"], depth=20.0)
    >>> fits.crest_velocity[fits.ok].max(), fits[3].wave.velocity(0.0, -2.0, fits[3].time)
    """
    require_float64("fit_record")
    order = checked_order(order, 1, MAX_ORDER)
    if not is_concrete(time, elevation, depth, weight, restraint, mean_level, current, gravity):
        raise WaveError("fit_record cannot be traced, as the number of waves varies; use fit_wave")
    if cut not in get_args(Cut):
        raise WaveError(f'cut must be "trough", "up" or "down", not {cut!r}')
    depth, *physics = checked_numbers(
        depth=depth, current=current, gravity=gravity, weight=weight, restraint=restraint
    )
    settings = Settings(*physics, np.float64(TOLERANCE), np.float64(1e-3))  # type: ignore[call-arg]
    fixed_level = None if mean_level is None else checked_numbers(mean_level=mean_level)[0]
    time, raw = as_samples(time, elevation)
    spikes, stuck = find_faults(time, raw)
    values = np.where(spikes | stuck, np.nan, raw)
    _check_record(values)

    start, end, level = segment(time, values, cut, fixed_level)
    if not len(start):
        raise WaveError(_why_no_wave(time, values, cut, fixed_level), Status.TOO_FEW_SAMPLES)
    eta, levels = values - level, np.interp((start + end) / 2, time, level)
    first, last = nearest_samples(time, start), nearest_samples(time, end)
    low, high = (_over_windows(extreme, eta, first, last) for extreme in (np.fmin, np.fmax))
    depths = _depths(depth, levels - level.mean(), tide)
    if np.count_nonzero(low <= -depths) > max(0.1 * len(start), min(1, len(start) - 1)):
        raise WaveError(below_bed(np.nanmin(low), depth), Status.BELOW_BED)

    gaps = (np.isnan(values) & ~spikes) | _beside_jumps(time)
    status = np.select(
        [_touches(gaps, first, last), _touches(spikes, first, last)], [Status.GAP, Status.SPIKE]
    )
    with progress_bar("Fitting waves", len(start), progress) as advance:
        # A faulty window is passed on empty, so that it comes back NaN like any other failure.
        windows = (first, np.where(status, first, last), end - start, depths)
        fitted = _fit_all(time, eta, windows, settings, order, advance)
    fitted.wave.status[status != 0] = status[status != 0]
    columns: dict[str, Any] = dict(fitted._asdict(), start=start, end=end, measured_height=high - low)
    return RecordFit(**columns, status=fitted.wave.status, mean_level=levels, time=time, elevation=eta)


def _check_record(values: Samples) -> None:
    good = values[~np.isnan(values)]
    if len(good) < FEWEST_SAMPLES:
        raise WaveError(
            f"the record is shorter than a wave: it has {len(good)} usable samples, and one wave needs "
            f"{FEWEST_SAMPLES}",
            Status.TOO_FEW_SAMPLES,
        )
    if np.ptp(good) <= 1e-12 * np.abs(good).max():
        raise WaveError(f"the record is flat: the elevation stays at {good[0]:g} m; is it the right column?")


def _why_no_wave(time: Samples, values: Samples, cut: Cut, level: float | None) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    if level is not None and not low < level < high:
        return f"the record, {low:.4g} to {high:.4g} m, never crosses the mean level given, {level:g} m"
    ends = "trough to trough" if cut == "trough" else f"one zero {cut}-crossing to the next"
    return (
        f"no whole wave, from {ends}, was found in {time[-1] - time[0]:.6g} s: the record is shorter than a "
        "wave, or flat but for noise and drift"
    )


def _depths(depth: Any, rise: Float[np.ndarray, " waves"], tide: bool) -> Float[np.ndarray, " waves"]:
    if not tide and np.abs(rise).max() > 0.1 * depth:
        warn(
            f"the mean level moves by {np.ptp(rise):.3g} m, yet every wave is fitted in depth {depth:g} m; "
            f"if that is the tide and not the gauge drifting, give {option('tide', True)}"
        )
    return depth + rise * tide


def _over_windows(extreme: np.ufunc, values: Samples, first: Indices, last: Indices) -> Samples:
    return extreme.reduceat(np.r_[values, np.nan], np.stack([first, last + 1], axis=-1).ravel())[::2]


def _beside_jumps(time: Samples) -> Flags:
    jumps = find_jumps(time)
    return np.r_[jumps, False] | np.r_[False, jumps]


def _touches(faults: Flags, first: Indices, last: Indices) -> Flags:
    """Whether a window holds a fault, or ends beside one, which may hide its true end."""
    places = np.flatnonzero(faults)
    return np.searchsorted(places, last + 1, side="right") > np.searchsorted(places, first - 1)


@partial(jax.jit, static_argnums=2)
def _fit_chunk(measured: Measurement, settings: Settings, order: int) -> Fitted:
    fit = partial(fit_window, settings=settings, order=order)
    # On a CPU a batch is no faster a step than one wave, and would wait for its slowest.
    return jax.lax.map(fit, measured) if jax.default_backend() == "cpu" else jax.vmap(fit)(measured)


def _fit_all(
    time: Samples,
    eta: Samples,
    windows: tuple[Indices, Indices, Samples, Samples],
    settings: Settings,
    order: int,
    advance: Callable[[int], None],
) -> Fitted:
    """Fit windows, given by their first and last samples, period and depth, in chunks of a few shapes."""
    first, last, period, depth = windows
    count = last - first + 1
    sizes, budget = padded_size(count), _CHUNK if jax.default_backend() == "cpu" else 16 * _CHUNK
    parts, done = [], []
    for size in np.unique(sizes):
        alike, lanes = np.flatnonzero(sizes == size), max(1, budget // size)
        for offset in range(0, len(alike), lanes):
            waves = alike[offset : offset + lanes]
            i, filled = np.resize(waves, lanes), np.arange(lanes) < len(waves)
            samples = np.minimum(first[i, None] + np.arange(size), last[i, None])
            chunk = (time[samples], eta[samples], np.where(filled, count[i], 1), period[i], depth[i])
            parts.append(jax.tree.map(np.asarray, _fit_chunk(Measurement._make(chunk), settings, order)))
            done.append(i)
            advance(len(waves))
    _, rows = np.unique(np.concatenate(done), return_index=True)
    return jax.tree.map(lambda *chunks: np.concatenate(chunks)[rows], *parts)
