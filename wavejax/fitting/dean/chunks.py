"""A record's windows, fitted in chunks of so few shapes that one compiled program serves most records.

Windows are padded to 64, 256, 1024 or more samples. The few that are up to twice the usual length are thinned
to it, unless an order is given. Longer windows, or waves of over 12 harmonics, take another program.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from wavejax.core.programs import jit, run_each
from wavejax.core.types import Samples
from wavejax.fitting.dean.window import Fitted, Measurement, Settings, fit_window, padded_size
from wavejax.numerics.lanes import by_device
from wavejax.records.samples import Indices
from wavejax.records.segments import PerWave

_CHUNK = 4096
"""Padded samples in each compiled call on a CPU."""
_USUAL = 0.9
"""The share of a record's windows that its usual padded size holds."""


class Windows(NamedTuple):
    first: Indices
    last: Indices
    used: Indices
    """How many samples are fitted, evenly spread from the first to the last."""
    size: Indices
    """To which they are padded."""

    @classmethod
    def of(cls, first: Indices, last: Indices, may_thin: bool) -> "Windows":
        """If `may_thin`, the few windows up to twice as long as the usual size are thinned to it.

        That saves a compilation, which takes as long as fitting five thousand waves.
        """
        count = last - first + 1
        usual = padded_size(np.quantile(count, _USUAL, method="higher"))
        used = np.where(may_thin & (count <= 2 * usual), np.minimum(count, usual), count)
        return cls(first, last, used, np.maximum(padded_size(used), usual))


@partial(jit, static_argnums=2)
def _fit_chunk(measured: Measurement, settings: Settings, room: int) -> Fitted:
    fit = partial(fit_window, settings=settings, room=room)
    # On a CPU a batch is no faster a step than one wave, and would wait for its slowest.
    return jax.lax.map(fit, measured) if jax.default_backend() == "cpu" else jax.vmap(fit)(measured)


def fit_windows(
    time: Samples,
    elevation: Samples,
    windows: Windows,
    given: dict[str, PerWave],
    rooms: Indices,
    settings: Settings,
    advance: Callable[[int], None],
) -> Fitted:
    """Fit each window. `given` holds the other fields of a `Measurement`, with one entry a window.

    `rooms` are the harmonics that each window's program has room for.
    """
    first, last, count, sizes = windows
    stride = (last - first) / np.maximum(count - 1, 1)
    budget = by_device(_CHUNK, 16 * _CHUNK)

    def fit(lanes: int, size: int, room: int, waves: Indices) -> Fitted:
        i, filled = np.resize(waves, lanes), np.arange(lanes) < len(waves)
        steps = np.rint(stride[i, None] * np.arange(size)).astype(int)
        samples = np.minimum(first[i, None] + steps, last[i, None])
        chunk = {
            "time": time[samples],
            "elevation": elevation[samples],
            "used": np.where(filled, count[i], 1),
        }
        measured = Measurement(**chunk, **{name: values[i] for name, values in given.items()})  # type: ignore[arg-type]
        return jax.tree.map(np.asarray, _fit_chunk(measured, settings, room))

    parts, done = [], []
    for size, room in np.unique(np.stack([sizes, rooms], axis=1), axis=0).tolist():
        alike, lanes = np.flatnonzero((sizes == size) & (rooms == room)), max(1, budget // size)
        chunks = [alike[offset : offset + lanes] for offset in range(0, len(alike), lanes)]
        for waves, part in zip(chunks, run_each(partial(fit, lanes, size, room), chunks), strict=True):
            parts.append(part)
            done.append(np.resize(waves, lanes))
            advance(len(waves))
    _, rows = np.unique(np.concatenate(done), return_index=True)
    return jax.tree.map(lambda *chunks: _joined(chunks)[rows], *parts)


def _joined(chunks: tuple[np.ndarray, ...]) -> np.ndarray:
    """One chunk after another; the harmonics that a narrower program has no room for are zero."""
    if chunks[0].ndim == 2:
        width = max(chunk.shape[1] for chunk in chunks)
        chunks = tuple(np.pad(chunk, ((0, 0), (0, width - chunk.shape[1]))) for chunk in chunks)
    return np.concatenate(chunks)
