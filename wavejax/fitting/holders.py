"""The field inside whatever a user hands on: a wave, a sea, or a fit that holds one."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import ArrayLike

from wavejax.core.inputs import cast
from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, is_concrete
from wavejax.fields.field import WaveField
from wavejax.fields.wave import Wave
from wavejax.fitting.dean.record import RecordFit


def field_of(source: Any, function: str) -> WaveField:
    """`source` or its `wave`. `function` is the public name to use in an error."""
    field = source if isinstance(source, WaveField) else getattr(source, "wave", source)
    if not isinstance(field, WaveField):
        raise WaveError(f"{function} takes a wave, a fit or a sea, not a {type(source).__name__}")
    return field


def single_field(source: Any, function: str) -> WaveField:
    """`field_of`, for a writer: one concrete field that did not fail."""
    field = field_of(source, function)
    if not is_concrete(field):
        raise WaveError("a file cannot be written under jit, vmap or grad; return the wave, then write it")
    if field.status.ndim:
        raise WaveError(f"{function} writes one wave or sea, and this is a batch; take one, as in waves[0]")
    if status := Status(int(source.status) or int(field.status)):
        raise WaveError(f"this wave cannot be written, because it failed: {status.advice}", status)
    return field


def waves_at(fits: RecordFit, t: ArrayLike) -> Wave:
    """A batch with the wave whose window holds each time, and NaN where none does."""
    if not len(fits):
        raise WaveError("this fit holds no waves")
    return _waves_at(fits.wave, fits.start, fits.end, *cast(jnp.asarray(fits.start), t))


@jit
@jax.numpy_rank_promotion("allow")
def _waves_at(waves: Wave, start: jax.Array, end: jax.Array, t: jax.Array) -> Wave:
    order = jnp.argsort(start)
    # A time shared by two windows belongs to the later one.
    i = order[jnp.maximum(jnp.searchsorted(start[order], t, side="right") - 1, 0)]
    inside = (t >= start[i]) & (t <= end[i])

    def take(leaf: jax.Array) -> jax.Array:
        if not jnp.issubdtype(leaf.dtype, jnp.floating):
            return leaf[i]
        factor = jnp.where(inside, 1, jnp.nan).astype(leaf.dtype)
        return leaf[i] * factor.reshape(i.shape + (1,) * (leaf.ndim - 1))

    return jax.tree.map(take, waves)
