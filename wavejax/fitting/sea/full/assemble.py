"""The result of a fully nonlinear fit, from its joined windows."""

import jax
import numpy as np
from scipy.interpolate import make_interp_spline

from wavejax.core.programs import jit
from wavejax.core.status import Status
from wavejax.core.types import Samples
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.full.field import FullFit, Remainder, Steps, TidalHistory, Windows
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.join import Joined, padded_size
from wavejax.fitting.sea.full.plan import Plan
from wavejax.fitting.sea.full.spectrum import Spectrum
from wavejax.fitting.sea.full.trust import cells_of
from wavejax.linear.doppler import free_waves
from wavejax.seas.hos.operators import Domain

_BRIDGED = 0.3
"""The longest gap that is bridged, in periods."""
_REMAINDER = 6
"""The wavenumber over which what the model leaves is forgotten, over that of the main waves."""


def longest_bridged(gauges: Gauges, period: float) -> float:
    return max(_BRIDGED * period, 2.5 * gauges.interval)


def sample_distance(gauges: Gauges, plan: Plan, time: Samples) -> Samples:
    """How far each time is from a good sample, or zero in a gap that is bridged."""
    good = gauges.time[np.isfinite(gauges.values).any(axis=0)]
    after = np.clip(np.searchsorted(good, time), 1, len(good) - 1)
    since, until = time - good[after - 1], good[after] - time
    bridged = (since >= 0) & (until >= 0) & (since + until <= longest_bridged(gauges, plan.period))
    return np.where(bridged, 0, np.minimum(abs(since), abs(until)))


def _padded(values: np.ndarray, least: int, fill: float | None = None) -> np.ndarray:
    """`values` with their last axis brought up to the ladder of sizes, by repeating the last or by `fill`."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, padded_size(values.shape[-1], least) - values.shape[-1])]
    return np.pad(values, widths, "edge") if fill is None else np.pad(values, widths, constant_values=fill)


def _remainder(history: TidalHistory, gauges: Gauges, time: Samples, surface: np.ndarray) -> Remainder:
    """The measured `surface` less the model's at the gauges, and zero for a pressure."""
    if gauges.sensor_z is not None or len(time) == 0:
        return Remainder(_padded(np.zeros(1), 2048), np.zeros((len(gauges.x), 2048)))
    time, surface = _padded(time, 2048), _padded(surface, 2048)
    rest = surface - np.asarray(_elevation(history, gauges.x[:, None], time))
    rows = [
        np.interp(time, time[good], row[good]) if (good := np.isfinite(row)).any() else 0 * time
        for row in rest
    ]
    return Remainder(time, np.array(rows))


_elevation = jit(jax.numpy_rank_promotion("allow")(TidalHistory.elevation))


def assemble(
    waves: Gauges,
    means: Samples,
    level: Samples,
    estimate: BandEstimate,
    spectrum: Spectrum,
    plan: Plan,
    joined: Joined,
    windows: Windows,
    span: Samples,
) -> FullFit:
    """`waves` are the gauges less their `means` and the `level` at each sample."""
    ends, final = np.array([windows.start[0], windows.end[-1]]), plan.design.stages[-1]
    time = ends[0] + plan.step * (joined.first + np.arange(len(joined.states)))
    levels = np.interp(time, waves.time, level)
    joined.states[:, 0, 0] += levels
    length, depth, gravity, current = np.array([plan.length, waves.depth, waves.gravity, waves.current])
    domain = Domain(length, depth, gravity, final.modes, final.order, current=current)
    history = TidalHistory(domain, *jax.device_put((joined.states, time[0], np.float64(plan.step))))

    wanted = waves.between(ends[0] - 2 * waves.interval, ends[1] + 2 * waves.interval)
    values = waves.values[:, wanted]
    nearest = np.clip(np.rint((waves.time[wanted] - time[0]) / plan.step).astype(int), 0, len(time) - 1)
    causes = joined.causes[nearest][:, cells_of(waves.x, plan.length)].T
    trusted = np.isfinite(values) & (causes == 0)
    # A span shorter than the sampling interval, or with nothing trusted, is judged by what it has.
    judged = trusted if trusted.any() else np.isfinite(values)
    residual = values - make_interp_spline(time, joined.readings, 5, axis=1)(waves.time[wanted])
    errors, sizes = (np.sum(np.where(judged, part, 0) ** 2, axis=1) for part in (residual, values))
    misfits = np.sqrt(errors / np.maximum(sizes, 1e-300))

    by_gauge, period = waves.sensor_z is None, spectrum.peak_period
    height = 4 * np.sqrt(np.nanvar(waves.values[0]) if by_gauge else spectrum.variance)
    peak = free_waves(2 * np.pi / period, waves.depth, waves.current, waves.gravity).k
    spacings = np.diff(np.unique(waves.x))
    # A record that is already about its mean level keeps its own samples wet.
    skin = max(means[0], 0) if by_gauge and means[0] < 0.05 * height else 0
    flagged = ~np.isin(windows.status, [Status.OK, Status.GAP])
    numbers = {
        "depth": waves.depth,
        "gravity": waves.gravity,
        "significant_height": height,
        "peak_period": period,
        "peak_length": 2 * np.pi / peak,
        "band": [estimate.low, estimate.top],
        "reach": plan.reach,
        "mean": means[0] * waves.unit,
        "misfit": np.sqrt(np.mean(misfits**2)),
        "x": waves.x,
        "gauge_means": means * waves.unit,
        "gauge_misfits": misfits,
        "current": waves.current,
        "_span": span,
        "_ends": ends,
        "_speeds": plan.speeds,
        "_shortest": np.max(4 / spacings, initial=_REMAINDER * plan.wavenumber),
        "_skin": skin + 1e-6 * height,
    }
    arrays = {name: np.asarray(value, float) for name, value in numbers.items()} | {
        "sensor_z": None if by_gauge else np.float64(waves.sensor_z),
        "status": np.int32(Status.OK if trusted.any() else windows.status.max()),
        "in_range": np.bool_(trusted.any() and not flagged.any()),
        "_windows": Windows._make(
            [*(_padded(column, 64) for column in windows[:-1]), _padded(windows.status, 64, -1)]
        ),
        "_steps": Steps(
            levels, joined.drift - waves.current, sample_distance(waves, plan, time), joined.causes
        ),
        "_remainder": _remainder(history, waves, waves.time[wanted], values + level[wanted]),
    }
    return FullFit(**jax.device_put(arrays), _history=history, stretching=None, reflections=waves.reflections)
