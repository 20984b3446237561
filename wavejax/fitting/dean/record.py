"""Dean's fit of every wave in a record; see docs/fitting.md."""

from dataclasses import fields
from typing import Any, get_args

import jax
import numpy as np
from jaxtyping import ArrayLike, Float

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.progress import progress_bar
from wavejax.core.result import describe
from wavejax.core.status import Status, WaveError, is_concrete, require_float64, warn
from wavejax.core.types import Flags, Samples
from wavejax.core.wording import option
from wavejax.fitting.dean.choices import USUAL_ROOM, WIDE_ROOM, choose_orders, long_wave_currents
from wavejax.fitting.dean.chunks import Windows, fit_windows
from wavejax.fitting.dean.wave import UNITS, DeanFit, WaveFit, below_bed
from wavejax.fitting.dean.window import FEWEST_SAMPLES, MAX_ORDER, RESTRAINT, Settings
from wavejax.records.coverage import Coverage, account
from wavejax.records.quality import QualityReport, check_quality
from wavejax.records.samples import Indices, as_samples, beside_jumps, durations, nearest_samples, over_runs
from wavejax.records.segments import Cut, segment

WEIGHT = 6.0
"""At this weight the crest velocities of the simulated seas have no bias; at 1 they are 2 to 6% low."""
TOLERANCE = 1e-6
"""Of the unknowns, which are of order one: far below the method's own error."""
RECORD_UNITS = UNITS | {"mean_level": "m", "long_wave_current": "m/s"}

_RELEASE_BELOW = 1e-3
"""The misfit, over the height, below which a free period is tried. Only a steady wave fits so well."""
_MOST_BELOW_BED = 0.1
"""The share of the troughs that faults may put below the bed. More means wrong units or a wrong depth."""
_MOST_TIDE = 0.1
"""The share of the depth by which the level may stray, which changes a shallow-water velocity by 5%."""


class RecordFit(DeanFit):
    """Dean's fit of each wave of a record, as NumPy arrays with one entry a wave.

    `fits[i]` is one wave's `WaveFit`; a slice or a mask, as in `fits[fits.ok]`, is a smaller `RecordFit`.

    >>> fits = fit_record(record.time, record["eta"], depth=20.0)
    >>> good = fits[fits.ok]
    >>> good[good.measured_height.argmax()].wave.velocity(0.0, -5.0, 100.0).shape
    (2,)
    """

    mean_level: Float[np.ndarray, " waves"]
    """The level that was subtracted, at the middle of each wave, in the gauge's own datum."""
    time: Samples
    elevation: Samples
    """The whole record less its mean level; NaN at gaps and spikes."""
    quality: QualityReport
    """The gaps, and what quality control removed, with their times."""
    coverage: Coverage
    """Where each second of the whole record went."""

    _TIMES = (*DeanFit._TIMES, "quality", "coverage")

    @property
    def hm0(self) -> float:
        """Four standard deviations of the whole record about its mean level, still water included, in m."""
        known = ~np.isnan(self.elevation)
        return 4 * float(np.sqrt(np.average(self.elevation[known] ** 2, weights=durations(self.time)[known])))

    def table(self) -> dict[str, np.ndarray]:
        """One row a wave, as `wavejax fit --output` writes it; `pandas.DataFrame` takes it as it is."""
        labels = np.array([status.label for status in sorted(Status)], dtype=object)
        columns = {name: np.asarray(getattr(self, name)) for name in RECORD_UNITS}
        last = {"long_wave_current": columns.pop("long_wave_current")}
        return columns | {"status": labels[self.status]} | last

    def __getitem__(self, index: Any) -> Any:
        index = index if isinstance(index, slice) else np.asarray(index)
        columns = {field.name: getattr(self, field.name) for field in fields(DeanFit)}
        part, level = jax.tree.map(lambda column: column[index], (columns, self.mean_level))
        if np.ndim(level):
            whole = {name: getattr(self, name) for name in ("time", "elevation", "quality", "coverage")}
            return RecordFit(**part, mean_level=level, **whole)
        first, last = nearest_samples(self.time, np.array([part["start"], part["end"]]))
        return WaveFit(**part, time=self.time[first : last + 1], elevation=self.elevation[first : last + 1])

    def __repr__(self) -> str:
        return describe(self, f"Dean's fit of a record with Hm0 {self.hm0:.4g} m", RECORD_UNITS)


def fit_record(
    time: Any,
    elevation: Any,
    depth: ArrayLike,
    *,
    cut: Cut = "trough",
    order: int | None = None,
    weight: ArrayLike = WEIGHT,
    restraint: ArrayLike = RESTRAINT,
    mean_level: ArrayLike | None = None,
    tide: bool = False,
    current: ArrayLike = 0.0,
    long_wave_current: bool = True,
    remove_spikes: bool = True,
    gravity: ArrayLike = 9.81,
    progress: bool | None = False,
) -> RecordFit:
    """Cut a record into waves and fit each as `fit_wave` does; a wave that fails is flagged, not raised.

    The mean level is a broken line through the means of whole waves, with a corner about every 50 peak
    periods; under 20 periods it is a constant. It takes out tide and drift, and leaves the set-down under
    wave groups. Without `tide`, a level that strays by over a tenth of the depth gives a warning.

    Troughs are found in a lightly smoothed copy of the record, but the fit uses the samples themselves. The
    surface has crossed the mean level only when it leaves a band wider than the noise and than about 1% of
    Hm0. Zero crossings are those of `sea_state`.

    Args:
        time: In s, or dates.
        elevation: In m, on any datum. NaN marks a missing sample.
        depth: In m; `inf` for deep water.
        cut: Whether waves run from "trough" to trough, or between zero "up"- or "down"-crossings.
        order: The number of harmonics. By default each wave gets what its Ursell number calls for.
        weight: Of the kinematic error. `fit_wave`'s 1 flattens the crests of an irregular sea.
        restraint: How firmly each period is held to its window's length; 0 frees it.
        mean_level: In m, on the gauge's datum. By default it is found, and follows tide and drift.
        tide: Whether each wave's depth rises and falls with the mean level, about `depth`.
        current: Eulerian, in m/s, and positive with the waves.
        long_wave_current: Whether each wave of an irregular record also rides on the current of the long
            wave beneath it, `√(g/d)` times its window's mean level. Regular waves have none.
        remove_spikes: Whether to search for spikes and stuck stretches, and flag the waves that they touch.
        gravity: In m/s².
        progress: Whether to show a progress bar; None shows it on a terminal only.

    >>> fits = fit_record(record.time, record["eta"], depth=20.0)
    >>> print(f"{len(fits)} waves; at most {fits.crest_velocity[fits.ok].max():.1f} m/s on a crest")
    67 waves; at most 2.6 m/s on a crest
    """
    require_float64("fit_record")
    order = None if order is None else checked_order(order, 1, MAX_ORDER)
    if not is_concrete(time, elevation, depth, weight, restraint, mean_level, current, gravity):
        raise WaveError("fit_record cannot be traced, as the number of waves varies; use fit_wave")
    if cut not in get_args(Cut):
        raise WaveError(f'cut must be "trough", "up" or "down", not {cut!r}')
    depth, *physics = checked_numbers(
        depth=depth, current=current, gravity=gravity, weight=weight, restraint=restraint
    )
    settings = Settings(*physics, np.float64(TOLERANCE), np.float64(_RELEASE_BELOW))  # type: ignore[call-arg]
    fixed_level = None if mean_level is None else checked_numbers(mean_level=mean_level)[0]
    time, raw = as_samples(time, elevation)
    values, (spikes, _), report = check_quality(time, raw, remove_spikes)
    _check_record(values)

    start, end, level = segment(time, values, cut, fixed_level)
    if not len(start):
        raise WaveError(_why_no_wave(time, values, cut, fixed_level), Status.TOO_FEW_SAMPLES)
    eta, levels = values - level, np.interp((start + end) / 2, time, level)
    first, last = nearest_samples(time, start), nearest_samples(time, end)
    low, high = (over_runs(extreme, eta, first, last + 1) for extreme in (np.fmin, np.fmax))
    depths = _depths(depth, levels - level.mean(), tide)
    if np.count_nonzero(low <= -depths) > max(_MOST_BELOW_BED * len(start), min(1, len(start) - 1)):
        raise WaveError(below_bed(np.nanmin(low), depth), Status.BELOW_BED)

    gaps = (np.isnan(values) & ~spikes) | beside_jumps(time)
    status = np.select(
        [_touches(gaps, first, last), _touches(spikes, first, last)], [Status.GAP, Status.SPIKE]
    )
    # A faulty window is passed on empty, so that it comes back NaN like any other failure.
    windows = Windows.of(first, np.where(status, first, last), may_thin=order is None)
    if order is None:
        orders = choose_orders(high - low, end - start, depths, windows.used, float(settings.gravity))
        rooms = np.where(orders > USUAL_ROOM, WIDE_ROOM, USUAL_ROOM)
    else:
        orders = rooms = np.full(len(start), order)
    riding = np.zeros(len(start))
    if long_wave_current:
        found = level if fixed_level is None else segment(time, values, cut, None).level
        riding = long_wave_currents(time, values - found, start, end, depths, float(settings.gravity))
    given = {"period": end - start, "depth": depths, "long_wave_current": riding, "order": orders}
    with progress_bar("Fitting waves", len(start), progress) as advance:
        fitted = fit_windows(time, eta, windows, given, rooms, settings, advance)
    fitted.wave.status[status != 0] = status[status != 0]

    coverage = account(time, eta, start, end, np.asarray(fitted.wave.ok))
    report.warn_of_highest()
    coverage.warn_if_uncovered()
    columns: dict[str, Any] = dict(fitted._asdict(), start=start, end=end, measured_height=high - low)
    whole: dict[str, Any] = {"time": time, "elevation": eta, "quality": report, "coverage": coverage}
    return RecordFit(**columns, status=fitted.wave.status, mean_level=levels, **whole)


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
    if not tide and np.abs(rise).max() > _MOST_TIDE * depth:
        warn(
            f"the mean level moves by {np.ptp(rise):.3g} m, yet every wave is fitted in depth {depth:g} m; "
            f"if that is the tide and not the gauge drifting, give {option('tide', True)}"
        )
    return depth + rise * tide


def _touches(faults: Flags, first: Indices, last: Indices) -> Flags:
    """Whether a window holds a fault, or ends beside one, which may hide its true end."""
    places = np.flatnonzero(faults)
    return np.searchsorted(places, last + 1, side="right") > np.searchsorted(places, first - 1)
