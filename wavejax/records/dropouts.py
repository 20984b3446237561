"""Stretches in which a gauge gave numbers but did not follow the water."""

import numpy as np

from wavejax.core.types import Flags, Samples

_SHORTEST_HOLD = 5
_LARGEST_SHARE = 0.2
"""Of the record. More than this is how the gauge works, or still water, and not a fault."""


def find_dropouts(values: Samples) -> Flags:
    """Which samples lie on a shelf between two sheer steps, or hold one value while the water moves."""
    steps = np.nan_to_num(np.diff(values))
    found = np.zeros(len(values), bool)
    if not steps.any():
        return found
    for first, last in (_shelves(steps, np.nanmax(values) - np.nanmin(values)), _holds(values, steps)):
        if np.sum(last - first + 1) <= _LARGEST_SHARE * len(values):
            edges = np.bincount(first, minlength=len(values) + 1) - np.bincount(
                last + 1, minlength=len(values) + 1
            )
            found |= np.cumsum(edges)[:-1] > 0
    return found


def _shelves(steps: Samples, extent: float) -> tuple[np.ndarray, np.ndarray]:
    """The first and last samples between each sheer step and the opposite one that follows it."""
    size = np.pad(np.abs(steps), 2)
    beside = np.maximum.reduce([size[:-4], size[1:-3], size[3:-1], size[4:]])
    sheer = np.flatnonzero(size[2:-2] > np.maximum(5 * beside, 0.25 * extent))
    away, back = sheer[: len(sheer) // 2 * 2].reshape(-1, 2).T
    paired = steps[away] * steps[back] < 0
    return away[paired] + 1, back[paired]


def _holds(values: Samples, steps: Samples) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each run of one value that is entered or left by a step too large for rounding."""
    changes = np.flatnonzero(np.diff(values) != 0)
    before, after = changes[:-1], changes[1:]
    resolution = np.abs(steps[steps != 0]).min()
    abrupt = np.maximum(np.abs(steps[before]), np.abs(steps[after])) > max(
        8 * resolution, 0.3 * np.nanstd(values)
    )
    held = abrupt & (after - before >= _SHORTEST_HOLD)
    return before[held] + 1, after[held]
