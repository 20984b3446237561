"""The bytes of an SWD file, and what its reader makes of them."""

import datetime
import json
import math
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex

from wavejax.core.types import PathLike, Samples
from wavejax.core.wording import worded
from wavejax.io.write.files import atomic
from wavejax.io.write.span import check_size

Records = Complex[np.ndarray, "times 4 *modes"]
"""`h`, `dh/dt`, `c` and `dc/dt`: `η = Re Σ h exp(−ik·x)`, and the potential at `z = 0` likewise from `c`."""

_EXACT = -1
"""The `order` that asks the reader for exact depth functions above `z = 0`, not their Taylor series."""

BYTES_A_MODE = 32
_BLOCK_BYTES = 2**22


class Spectra(NamedTuple):
    """What a file holds."""

    modes: tuple[int, ...]
    """How many there are along `x`, from zero; and along `y`, either side of zero, if it is short-crested."""
    dk: tuple[float, ...]
    """Their spacing along the same axes, in rad/m."""
    depth: float
    dt: float
    """A single-precision number, so that the reader's clock does not drift from ours."""
    steps: int
    records: Callable[[Samples], Records]
    """At the file's times."""
    about: dict[str, Any]
    """For the header's text."""


def check_file_size(steps: float, modes: float) -> None:
    check_size(steps * modes * BYTES_A_MODE, worded("shorten the duration or lengthen dt", "cover less time"))


def write_spectra(path: PathLike, spectra: Spectra, gravity: float) -> None:
    modes, dk, depth, dt, steps, records, about = spectra
    text, now = json.dumps(about).encode(), datetime.datetime.now().strftime("%Y:%m:%d %H:%M:%S")
    shape = (1 if len(modes) == 1 else 4) + math.isfinite(depth)
    highest = [modes[0] - 1, *(count // 2 for count in modes[1:])]
    header = struct.pack("<fiii", 37.0221, 100, shape, 1) + f"{'wavejax':30}{now:20}".encode()
    header += struct.pack("<i", len(text)) + text + struct.pack("<ffiifi", gravity, 1.0, 0, steps, dt, _EXACT)
    header += struct.pack(f"<{len(dk)}i{len(dk)}f", *highest, *dk)
    header += struct.pack("<f", depth) * math.isfinite(depth)

    block = min(steps, max(1, _BLOCK_BYTES // (BYTES_A_MODE * math.prod(modes))))
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(header)
        for first in range(0, steps, block):
            # The last block is padded, so that all have one shape and compile once.
            time = dt * np.minimum(first + np.arange(block), steps - 1)
            file.write(records(time)[: steps - first].astype("<c8").tobytes())


def depth_functions(k: Any, z: Any, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """`cosh k(z + d)` and `sinh k(z + d)`, over `cosh kd`, without overflow at any depth."""
    # The cap is for short modes that have no potential, whose zero must not meet an infinity.
    direct = np.exp(np.minimum(k * z, 200))
    if math.isinf(depth):
        return direct, direct
    image, scale = np.exp(-k * (z + 2 * depth)), 1 + np.exp(-2 * k * depth)
    return (direct + image) / scale, (direct - image) / scale
