"""The time derivative of a sampled series, accurate enough to keep a wave's harmonics."""

from typing import Any

import numpy as np
from jaxtyping import Float

from wavejax.core.status import namespace
from wavejax.core.types import Flags, Samples

_REACH = 8
"""Samples on either side. The derivative of a wave of 3.5 samples a period is then right to 1%."""
_FEWEST = 5
"""Samples in the stencil at the end of a run. A wider one-sided stencil would multiply the noise."""
_LONGEST_STEP = 2.5
"""In usual steps. A stencil spans one missing sample, but not two in a row."""


class Derivative:
    """The slope at each sample of the polynomial through its neighbours, at any spacing.

    The stencil is centred, and narrows towards a gap or an end. The slope is NaN at samples that are not
    `present`, and in a run of fewer than five.
    """

    def __init__(self, time: Samples, present: Flags) -> None:
        kept = np.flatnonzero(present)
        times, index = time[kept], np.arange(len(kept))
        steps = np.diff(times)
        usual = np.median(steps) if len(steps) else 0.0
        edges = np.r_[0, np.flatnonzero(steps > _LONGEST_STEP * usual) + 1, len(kept)]
        start, stop = (np.repeat(edge, np.diff(edges)) for edge in (edges[:-1], edges[1:]))
        width = np.clip(2 * np.minimum(index - start, stop - 1 - index) + 1, _FEWEST, 2 * _REACH + 1)
        first = np.maximum(np.minimum(index - width // 2, stop - width), start)
        slots = np.arange(2 * _REACH + 1)
        nodes = first[:, None] + slots
        nodes = np.where((slots < width[:, None]) & (nodes < stop[:, None]), nodes, index[:, None])

        self.nodes = np.repeat(np.arange(len(time))[:, None], len(slots), axis=1)
        self.weights = np.full(self.nodes.shape, np.nan)
        self.nodes[kept] = kept[nodes]
        weights = _lagrange_slopes(times[nodes] - times[:, None])
        self.weights[kept] = np.where((stop - start >= _FEWEST)[:, None], weights, np.nan)

    def __call__(self, values: Any) -> Any:
        """The derivative of these values, which may be traced."""
        weights, is_known = np.nan_to_num(self.weights), np.isfinite(self.weights[:, 0])
        slopes = (weights * (values[self.nodes] - values[:, None])).sum(axis=1)
        return namespace(values).where(is_known, slopes, np.nan)

    @property
    def noise_gain(self) -> float:
        """The usual standard deviation of the derivative of white noise of unit size, in 1/s."""
        return float(np.sqrt(np.nanmedian((self.weights**2).sum(axis=1) + self.weights.sum(axis=1) ** 2)))


def _lagrange_slopes(offsets: Float[np.ndarray, "samples nodes"]) -> Float[np.ndarray, "samples nodes"]:
    """The slope at zero of each node's Lagrange polynomial. An offset of zero is no node, and gets zero."""
    is_node = offsets != 0
    slopes = is_node / np.where(is_node, offsets, 1)
    for other in offsets.T[:, :, None]:
        counts = (other != 0) & (other != offsets)
        slopes *= np.where(counts, other, 1) / np.where(counts, other - offsets, 1)
    return slopes
