"""Evaluating a field at concrete points in blocks of a fixed size, so that no new shape compiles anything."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from wavejax.core.programs import run_each
from wavejax.core.status import is_concrete
from wavejax.fields.field import Place
from wavejax.numerics.lanes import by_device

_FEW = 16
"""So few points have a small block of their own, and a loop over single points stays quick."""
_CPU_BLOCK, _ACCELERATOR_BLOCK = 2**10, 2**16
"""Each takes long enough that the call costs little beside it."""


def blockwise(program: Callable[[Any, Place], Array], field: Any, at: Place) -> Array:
    """`program(field, at)`, for a compiled program that treats each point on its own."""
    shape = np.broadcast_shapes(*(part.shape for part in jax.tree.leaves(at)))
    count = math.prod(shape)
    if not count or not is_concrete(field, at):
        return program(field, at)
    block = _FEW if count <= _FEW else by_device(_CPU_BLOCK, _ACCELERATOR_BLOCK)
    if count > block:
        field = jax.device_put(field)  # once, rather than for each block
    points = jax.tree.map(lambda part: np.broadcast_to(np.asarray(part), shape), at)

    def run(first: int) -> Array:
        chosen = np.minimum(np.arange(first, first + block), count - 1)
        return program(field, jax.tree.map(lambda part: part.flat[chosen], points))

    blocks = run_each(run, range(0, count, block))
    head = next(blocks)
    if not is_concrete(head):  # inside `jit`, which stages even what is concrete
        return program(field, at)
    values = np.concatenate(jax.device_get([head, *blocks]))
    return like(head, values[:count].reshape(shape + values.shape[1:]))


def like(model: Any, values: np.ndarray) -> Any:
    """`values` in NumPy if the `model` is, as under a command, and else as a JAX array."""
    return values if isinstance(model, np.ndarray) else jax.device_put(values)
