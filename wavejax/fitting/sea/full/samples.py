"""The samples that one window is fitted to, and how far the model may be from each."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse

from wavejax.core.types import Samples
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.plan import Plan

_MODEL_ERROR = 0.02
"""What the model is not asked to match, as a share of the local rms, in each sixteenth of a period."""
_DISTANT = 0.7
"""The share of a window's flat part beyond which that error grows, as the errors of speed add up."""
_LONG_WAVE_ERROR = 0.2
"""The same share, for the slow error at a window's ends, where the longest waves come round again."""
_NODES = 6
"""Of the polynomial that takes the model from its steps to a sample."""


def interpolation(time: Samples, half: float, steps: int) -> sparse.csr_array:
    """The matrix from a window's steps to these times, counted from its centre."""
    place = (time / half + 1) * steps
    first = np.clip(np.floor(place).astype(int) + 1 - _NODES // 2, 0, 2 * steps + 1 - _NODES)
    nodes = range(_NODES)
    weights = [np.prod([(place - first - m) / (j - m) for m in nodes if m != j], axis=0) for j in nodes]
    entries = np.ravel(weights, "F"), np.add.outer(first, nodes).ravel(), _NODES * np.arange(len(time) + 1)
    return sparse.csr_array(entries, shape=(len(time), 2 * steps + 1))


class NormalEquations(NamedTuple):
    """Half the weighted squared misfit of the model's readings `m` is `m·(normal m/2 − right) + constant`."""

    normal: Float[np.ndarray, "gauges steps steps"]
    right: Float[np.ndarray, "gauges steps"]
    constant: float


class WindowSamples(NamedTuple):
    time: Samples
    """From the window's centre."""
    values: Float[np.ndarray, "gauges samples"]
    weights: Float[np.ndarray, "gauges samples"]
    """Inverse variances, of the errors that samples do not share."""
    slow: Float[np.ndarray, "samples shapes"]
    """The shapes of the errors that they do share, each at its expected size."""

    def normal_equations(self, half: float, steps: int) -> NormalEquations:
        """The shared errors are eliminated by Woodbury's identity."""
        matrix, parts = interpolation(self.time, half, steps), []
        for values, weights in zip(self.values, self.weights, strict=True):
            both = sparse.hstack([matrix, sparse.csr_array(values[:, None])]).tocsr()
            shared = (self.slow.T * weights) @ both
            inner = (self.slow.T * weights) @ self.slow + np.eye(self.slow.shape[1])
            own = (both.T @ sparse.diags_array(weights) @ both).toarray()
            parts.append(own - shared.T @ np.linalg.solve(inner, shared))
        whole = np.stack(parts)
        return NormalEquations(whole[:, :-1, :-1], whole[:, -1, :-1], whole[:, -1, -1].sum() / 2)


def weighted_samples(gauges: Gauges, noise: float, plan: Plan, centre: float) -> WindowSamples:
    inside, (half, flat, *_) = gauges.between(centre - plan.half, centre + plan.half), plan.design
    time, values = gauges.time[inside] - centre, gauges.values[:, inside]
    beyond = np.clip((abs(time) / plan.period - flat) / (half - 0.25 - flat), 0, 1)
    taper, values = np.isfinite(values) * np.cos(np.pi / 2 * beyond) ** 2, np.nan_to_num(values)
    variance = max(np.sum(taper * values**2) / taper.sum(), 0.25 * np.nanvar(gauges.values))
    error = _MODEL_ERROR**2 * variance * max(plan.period / 16 / gauges.interval, 1)
    error *= 1 + (time / (_DISTANT * plan.design.flat * plan.period)) ** 4
    outer = np.maximum(np.stack([time, -time], axis=1) / plan.half - 0.4, 0) / 0.6
    # In shallow water they are no faster than the main waves, for which the domain is long enough.
    slow = _LONG_WAVE_ERROR * plan.dispersion * np.sqrt(variance) * np.hstack([outer, outer**2, outer**3])
    return WindowSamples(time, values, taper**2 / (noise + error), slow)
