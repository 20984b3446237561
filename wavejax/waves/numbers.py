"""Users' numbers as arrays, without the conversions that NumPy would silently get wrong."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from wavejax.waves.status import WaveError, is_concrete


def as_floats(name: str, value: Any, dtype: DTypeLike = float) -> Any:
    """A NumPy array, or a JAX one if traced. Durations become seconds, and masked entries NaN."""
    if isinstance(value, float | int):
        return np.asarray(value, dtype)
    if not is_concrete(value):
        return jnp.asarray(value, dtype)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "M":
            raise WaveError(
                f"{name} cannot be dates; give seconds, which for a fit count from its first date"
            )
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "s")
        if value is None or array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(dtype, copy=False)
    except WaveError:
        raise
    except (TypeError, ValueError):
        raise WaveError(f"{name} must be a real number or an array of them, not {value!r:.60}") from None
    return np.where(np.ma.getmaskarray(value), np.nan, array) if np.ma.isMaskedArray(value) else array


def cast(like: jax.Array, *values: Any) -> list[Any]:
    """`values` as arrays of `like`'s dtype, so that the kind of number passed never causes a retrace."""
    return [
        jnp.asarray(value, like.dtype)
        if isinstance(value, jax.Array)
        else as_floats("a coordinate", value, like.dtype)
        for value in values
    ]


def as_density(value: Any, dtype: DTypeLike = float) -> Any:
    """The water's density. One that is not positive and finite is an error or, if traced, NaN."""
    density = as_floats("density", value, dtype)
    valid = (density > 0) & (density < np.inf)
    if not is_concrete(density):
        return density * jnp.where(valid, 1, jnp.nan).astype(dtype)
    if not valid.all():
        raise WaveError(f"density must be positive and finite, not {density[~valid][0]:g}")
    return density


def check_dimensions(arrays: Mapping[str, Any]) -> None:
    """Refuse xarray inputs that broadcasting by position would pair differently from xarray."""
    named = {name: value.dims for name, value in arrays.items() if getattr(value, "dims", None)}
    longest = max(named.values(), key=len, default=())
    if any(dims != longest[-len(dims) :] for dims in named.values()):
        listed = ", ".join(f"{name} {dims}" for name, dims in named.items())
        raise WaveError(f"inputs broadcast by position, not by name ({listed}); use xarray.broadcast first")
