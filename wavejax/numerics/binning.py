"""Scattered samples and regular steps: sums by bin, interpolation, and smooth trends.

NumPy arrays stay in NumPy, so that a series of a new length compiles nothing.
"""

import math
from typing import Any

import jax
import numpy as np

from wavejax.core.status import namespace

NODES = np.arange(-3, 4)
"""The steps, counted from the nearest, through which `lagrange_weights` passes a polynomial."""


def sums_by(bins: Any, values: Any, count: int) -> Any:
    """The sum of the `values` in each of `count` bins. Values in later bins are dropped."""
    if namespace(bins, values) is np:
        return np.bincount(np.minimum(bins, count), np.asarray(values, float), count)[:count]
    return jax.ops.segment_sum(values * 1.0, bins, count)


def lagrange_weights(offset: Any, nodes: Any = NODES) -> Any:
    """The weight of each of the `nodes`, on a first axis, in the polynomial through them at these offsets."""
    weights = [
        math.prod((offset - other) / (node - other) for i, other in enumerate(nodes) if i != j)
        for j, node in enumerate(nodes)
    ]
    return namespace(weights).stack(weights)


def local_polynomial(counts: Any, sums: Any, width: float, degree: int) -> Any:
    """In each bin, the value of a polynomial fitted under a Gaussian window `width` bins wide.

    `counts` are the weights of the bins, and `sums` their weighted values. A ridge on the slope and the
    higher terms gives a short burst of samples a level alone.
    """
    xp, size = namespace(counts, sums), degree + 1
    reach = np.arange(-math.ceil(4 * width), math.ceil(4 * width) + 1.0)

    def moment(series: Any, power: int) -> Any:
        kernel = np.exp(-((reach / width) ** 2) / 2) * reach**power
        return xp.convolve(series, kernel)[len(reach) // 2 :][: len(series)]

    moments = [moment(counts, power) for power in range(2 * size - 1)]
    rows = xp.stack([xp.stack([*moments[i : i + size], moment(sums, i)]) for i in range(size)])
    ridge = (moments[0] * (np.arange(size) > 0)[:, None] + 1e-9)[:, None] * np.eye(size, size + 1)[..., None]
    rows = rows + ridge
    for i in range(degree, 0, -1):
        rows = rows[:i] - rows[:i, i : i + 1] / rows[i, i] * rows[i]
    return rows[0, -1] / rows[0, 0]


def padded_size(count: float, least: int) -> int:
    """The next of a few sizes, which programs share: powers of two, and closer rungs where cost matters."""
    power = 2 ** math.ceil(math.log2(max(count, least)))
    unit = power // 4 if count > 4 * least else power
    return unit * math.ceil(max(count, least) / unit)
