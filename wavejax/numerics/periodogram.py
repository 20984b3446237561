"""The periodogram, and what goes with it. NumPy arrays stay in NumPy, and JAX arrays in JAX."""

from typing import Any, TypeVar

import numpy as np
from jaxtyping import Array, Float

Series = TypeVar("Series", bound=Float[Array | np.ndarray, "*batch samples"])


def taper(part: Series) -> Series:
    """Tukey's window: one over the middle half of `part` from 0 to 1, and zero at those ends."""
    xp: Any = part.__array_namespace__()
    return xp.sin(2 * np.pi * xp.clip(xp.minimum(part, 1 - part), 0, 0.25)) ** 2


def detrended(series: Series) -> Series:
    """One series less its least-squares straight line."""
    ramp = series.__array_namespace__().linspace(-1, 1, len(series))
    return series - series.mean() - ramp * (ramp @ series) / (ramp @ ramp)


def periodogram(series: Series, window: Any, size: int) -> Series:
    """The variance at each frequency of a transform of `size` points along the last axis."""
    tapered = series * window
    transform = tapered.__array_namespace__().fft.rfft(tapered, size)
    return (transform.real**2 + transform.imag**2) * (2 / (size * (window @ window)))


def transform_size(samples: int) -> int:
    """A size with only small factors that leaves the record well apart from its periodic images."""
    unit = 2 ** max(samples.bit_length() - 3, 0)
    return unit * next(m for m in (6, 8, 9, 10, 12, 15, 16) if m * unit >= 1.5 * samples)
