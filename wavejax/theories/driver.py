"""Runs a theory: compiles and batches it, applies the checks all theories share, and reports failure."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

import equinox as eqx
import numpy as np
from jaxtyping import Array, Int

from wavejax.core.programs import jit
from wavejax.core.status import Status, first_failure, invalidate, is_concrete, warn
from wavejax.fields.wave import Wave
from wavejax.linear.request import Packed, Request
from wavejax.linear.screening import raise_on_failure, screen
from wavejax.numerics.lanes import over_batch

W = TypeVar("W", bound=Wave)
Kernel = Callable[..., W]
"""`kernel(request, wavenumber, *options)`: one wave, with its own `status` and `in_range`.

`wavenumber` is exact if the length was given and otherwise a close start. It has no derivative,
and it is NaN for a request that is already known to fail, so that iterations leave at once.
"""


def finish(wave: W, row: Packed, screened: Int[Array, ""] | int = 0) -> W:
    """Settle the status, and make a failed wave NaN."""
    status = first_failure(
        (screened != 0, screened),
        (wave.status != 0, wave.status),
        (~(wave.period > 0), Status.BLOCKED),
    )
    wave = eqx.tree_at(lambda w: (w.status, w.in_range), wave, (status, wave.in_range & (status == 0)))
    return invalidate(wave, status == 0, row)


@partial(jit, static_argnums=(0, 2))
def _run(kernel: Kernel[W], packed: Packed, options: tuple[Hashable, ...]) -> W:
    def one(row: Packed) -> W:
        request = Request.unpack(row)
        k, screened = screen(request)
        return finish(kernel(request, k, *options), row, screened)

    return over_batch(one, packed)


def solve(kernel: Kernel[W], packed: Packed, *options: Hashable, valid_range: str, needs: str = "") -> W:
    """Run a series theory. With concrete inputs, raise on failure, and warn outside `valid_range`.

    `needs` adds to the message where the series gives no wave.
    """
    wave = _run(kernel, packed, options)
    if is_concrete(wave.status) and not np.asarray(wave.in_range).all():
        raise_on_failure(wave.status, packed, remarks={Status.NO_WAVE: needs})
        first = (
            wave[np.unravel_index(np.argmin(wave.in_range), wave.status.shape)] if packed.ndim > 1 else wave
        )
        warn(
            f"{wave.theory} theory holds for {valid_range}, but this wave has an Ursell number of "
            f"{first.ursell:.3g} and {first.fraction_of_highest:.0%} of the highest wave's height; "
            "use stream_function"
        )
    return wave
