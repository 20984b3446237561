"""How a result says that it failed: a status code, NaN, and an error where values are concrete."""

import os
import sys
import warnings
from enum import IntEnum
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Int, PyTree

Tree = TypeVar("Tree")


class Status(IntEnum):
    """The meaning of the integers in a result's `status`. The numbers never change.

    `Status(code).label` is the name that tables print, and `.advice` gives the cause and the way out.

    >>> Status(2).label, Status(2).advice
    ('above_highest', 'the height is above that of the highest wave; lower it')
    """

    advice: str
    """The cause and the way out, as a sentence."""

    def __new__(cls, code: int, advice: str = "") -> "Status":
        member = int.__new__(cls, code)
        member._value_, member.advice = code, advice
        return member

    OK = 0, "the result is sound"
    INVALID_INPUT = 1, "an input is NaN, infinite or outside its physical range"
    ABOVE_HIGHEST = 2, "the height is above that of the highest wave; lower it"
    BLOCKED = 3, "the opposing current blocks the wave; weaken it, or ask for a longer wave"
    NOT_CONVERGED = 4, "the iteration did not converge"
    ORDER_TOO_LOW = 5, "the order is too low to meet the surface conditions; raise it"
    ORDER_TOO_HIGH = 6, "the order is so high that round-off ruins the solution; lower it"
    SECOND_CREST = 7, "the solution has a spurious second crest"
    NO_WAVE = 8, "the series gives no wave this far outside its range; use stream_function"
    SPURIOUS = 9, "the solution meets the discrete equations but is not a physical wave"
    GAP = 10, "samples are missing"
    SPIKE = 11, "the samples hold a spike"
    TOO_FEW_SAMPLES = 12, "there are too few samples to fit"
    BELOW_BED = 13, "a trough lies below the bed; check the units and the depth"
    CREST_TOO_FAST = 14, "the fluid at the crest is as fast as the wave, which would break"
    RUNAWAY_PERIOD = 15, "the fitted period ran away from the length of the window"
    RUNAWAY_LENGTH = 16, "the fitted length ran away from what the period and depth allow"
    POOR_FIT = 17, "the fitted wave does not follow the measurements"
    NOT_IDENTIFIABLE = 18, "the data cannot separate some of the free parameters"
    BREAKING = 19, "a wave overturns, which potential flow under a single-valued surface cannot follow"
    UNSTABLE = 20, "the time stepping lost its accuracy; lower the steepness or raise the resolution"

    @property
    def label(self) -> str:
        """The name as tables print it: `ok`, `above_highest`, …"""
        return self.name.lower()


class WaveError(ValueError):
    """Input that gives no trustworthy result. `status` classifies the cause that the message names.

    Args:
        message: The cause, and the way out.
        status: The `Status` that a traced call would have returned.

    >>> try:
    ...     stokes(height=40.0, depth=30.0, period=9.0)
    ... except WaveError as error:
    ...     print(error.status.label)
    above_highest
    """

    def __init__(self, message: str, status: Status = Status.INVALID_INPUT) -> None:
        super().__init__(message)
        self.status = status


class RangeWarning(UserWarning):
    """A theory or a fit was used outside the range in which it is accurate.

    The result is still returned, and its `in_range` is false. To stop at such a result, make the warning an
    error.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=RangeWarning):
    ...     airy(height=2.0, depth=5.0, period=12.0)
    Traceback (most recent call last):
    wavejax.core.status.RangeWarning: ...
    """


def require_float64(solver: str) -> None:
    """Raise unless JAX is computing in double precision."""
    if jax.dtypes.canonicalize_dtype(jnp.float64) != jnp.float64:
        raise WaveError(
            f'{solver} needs double precision; first run jax.config.update("jax_enable_x64", True)'
        )


def is_concrete(*trees: Any) -> bool:
    """Whether the values can be read now, as they cannot under `jit`, `vmap` or `grad`."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def first_failure(*checks: tuple[Bool[ArrayLike, "..."], int | Int[Array, "..."]]) -> Int[Array, "..."]:
    """The status of the first `(failed, status)` pair that has failed, or OK."""
    status = jnp.int32(Status.OK.value)
    for failed, code in reversed(checks):
        status = jnp.where(failed, jnp.int32(code.value if isinstance(code, Status) else code), status)
    return status


def namespace(*values: Any) -> Any:
    """NumPy if the values are concrete, so that nothing is compiled; else `jax.numpy`."""
    return np if is_concrete(values) else jnp


def invalidate(result: Tree, ok: Bool[Array, ""], inputs: PyTree = ()) -> Tree:
    """Unless `ok`, make every float in `result` NaN, and its derivatives with respect to `inputs` too.

    `where(ok, x, nan)` would have derivative zero, which looks like an answer. So would a value that
    happens not to depend on some input, hence the link to all of them.
    """
    link = sum(jnp.sum(jnp.where(jnp.isfinite(x), x, 0)) for x in jax.tree.leaves(inputs))
    # Not `1 + poison` as the factor: a compiler may multiply that out, and an infinite depth times 0 is NaN.
    factor, poison = jnp.where(ok, 1.0, jnp.nan), jnp.where(ok, 0.0, jnp.nan)

    def spoil(leaf: Array) -> Array:
        if not jnp.issubdtype(leaf.dtype, jnp.inexact):
            return leaf
        return leaf * factor.astype(leaf.dtype) + (poison * link).astype(leaf.dtype)

    return jax.tree.map(spoil, result)


def warn(message: str, category: type[Warning] = RangeWarning) -> None:
    """Issue a warning from the first caller outside this package."""
    package, level = str(Path(__file__).parents[1]) + os.sep, 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
