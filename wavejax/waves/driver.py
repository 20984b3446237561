"""Runs a theory: compiles and batches it, applies the checks all theories share, and reports failure."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from wavejax.waves.dispersion import Scalar
from wavejax.waves.limits import estimate_wavenumber, highest_for, limiting_height
from wavejax.waves.request import Packed, Request
from wavejax.waves.status import RangeWarning, Status, WaveError, first_failure, invalidate, is_concrete
from wavejax.waves.wave import Wave

W = TypeVar("W", bound=Wave)
Kernel = Callable[..., W]
"""`kernel(request, wavenumber, *options)`: one wave, with its own `status` and `in_range`.

`wavenumber` is exact if the length was given and otherwise a close start. It has no derivative,
and it is NaN for a request that is already known to fail, so that iterations leave at once.
"""


def over_batch(function: Callable[..., Any], packed: Packed, *more: Array) -> Any:
    """Map `function(packed row, *more)` over all leading axes."""
    if packed.ndim == 1:
        return function(packed, *more)
    shape = packed.shape[:-1]
    flat = (array.reshape(math.prod(shape), *array.shape[len(shape) :]) for array in (packed, *more))
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), jax.vmap(function)(*flat))


def screen(request: Request) -> tuple[Scalar, Int[Array, ""]]:
    """A start for the wavenumber, and the status of a request that no theory can meet."""
    request = jax.lax.stop_gradient(request)
    k, unblocked = estimate_wavenumber(request)
    status = first_failure(
        (~request.valid, Status.INVALID_INPUT),
        (~unblocked, Status.BLOCKED),
        (request.height > limiting_height(2 * jnp.pi / k, request.depth), Status.ABOVE_HIGHEST),
    )
    return jnp.where(status == 0, k, jnp.nan), status


def finish(wave: W, row: Packed, screened: Int[Array, ""] | int = 0) -> W:
    """Settle the status, and make a failed wave NaN."""
    status = first_failure(
        (screened != 0, screened),
        (wave.status != 0, wave.status),
        (~(wave.period > 0), Status.BLOCKED),
    )
    wave = eqx.tree_at(lambda w: (w.status, w.in_range), wave, (status, wave.in_range & (status == 0)))
    return invalidate(wave, status == 0, row)


@partial(jax.jit, static_argnums=(0, 2))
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


def warn(message: str) -> None:
    """Issue a `RangeWarning` from the first caller outside this package."""
    package, level = str(Path(__file__).parents[1]) + os.sep, 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RangeWarning, stacklevel=level)


def raise_on_failure(
    status: Int[Array, "*batch"],
    packed: Packed,
    advice: dict[Status, str] | None = None,
    remarks: dict[Status, str] | None = None,
) -> None:
    """Raise for the first concrete failure. `advice` replaces a status's wording, and `remarks` add to it."""
    if not is_concrete(status, packed) or not (codes := np.asarray(status)).any():
        return
    index = tuple(int(i) for i in np.argwhere(codes)[0]) if codes.ndim else ()
    cause = Status(codes[index])
    message = (advice or {}).get(cause) or explain(cause, np.asarray(packed)[index])
    if remark := (remarks or {}).get(cause):
        message += f". {remark}"
    if index:
        where = ", ".join(map(str, index))
        message += f" (at index {where}; {np.count_nonzero(codes)} of {codes.size} cases failed)"
    raise WaveError(message, cause)


_highest_for = jax.jit(highest_for)


def explain(cause: Status, row: Packed) -> str:
    """Why one request failed, in its own numbers."""
    request = Request.unpack(row)
    scale, unit = ("period", "s") if request.by_period else ("length", "m")
    for name, rule, value, kept in request.rules():
        if not kept:
            return f"{name.format(scale=scale)} must be {rule}, not {value:g}"
    if cause == Status.ABOVE_HIGHEST:
        highest = float(_highest_for(request).value)
        digits = next((n for n in range(2, 9) if float(f"{highest:.{n}g}") < request.height * 0.98), 5)
        return (
            f"height {request.height:g} m is above the highest wave, {float(f'{highest:.{digits}g}'):g} m, "
            f"for this depth and {scale}"
        )
    if cause == Status.BLOCKED:
        return (
            f"a current of {request.current:g} m/s blocks, or all but blocks, a wave of {scale} "
            f"{request.scale:g} {unit} at this depth; weaken the current or raise the {scale}"
        )
    return (
        f"no wave of height {request.height:g} m and {scale} {request.scale:g} {unit} "
        f"in depth {request.depth:g} m: {cause.advice}"
    )
