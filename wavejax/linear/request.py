"""The inputs that every theory takes, checked and packed for a compiled solver."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from wavejax.core.inputs import as_floats, check_dimensions, rule_for
from wavejax.core.status import WaveError, namespace

CurrentType = Literal["eulerian", "mass_transport"]
Packed = Float[Array | np.ndarray, "*batch inputs"]


class Request(NamedTuple):
    """One wave as it was asked for. The flags are data, so one compilation serves every kind."""

    height: Float[Array, ""]
    depth: Float[Array, ""]
    scale: Float[Array, ""]
    """The period if `by_period`, else the length."""
    current: Float[Array, ""]
    gravity: Float[Array, ""]
    by_period: Bool[Array, ""]
    mass_transport: Bool[Array, ""]

    @classmethod
    def unpack(cls, packed: Packed) -> "Request":
        *numbers, by_period, mass_transport = (packed[..., i] for i in range(7))
        return cls(*numbers, by_period > 0, mass_transport > 0)  # type: ignore[arg-type, call-arg]

    def rules(self) -> list[tuple[str, str, Array, Array]]:
        """Each number's name, what it must be, its value, and whether it is that."""
        names = ("height", "depth", "{scale}", "current", "gravity")
        rules = zip(names, map(rule_for, names), self, strict=False)
        return [(name, rule, value, keeps(value)) for name, (rule, keeps), value in rules]

    @property
    def valid(self) -> Bool[Array, ""]:
        return jnp.all(jnp.stack([kept for *_, kept in self.rules()]))


def pack(
    height: ArrayLike,
    depth: ArrayLike,
    period: ArrayLike | None,
    length: ArrayLike | None,
    current: ArrayLike,
    current_type: CurrentType,
    gravity: ArrayLike,
    **own: ArrayLike,
) -> Packed:
    """The inputs, and then a theory's `own`, broadcast into one array: cheap to pass, and never retraced."""
    if (period is None) == (length is None):
        raise WaveError("give exactly one of period and length")
    if current_type not in ("eulerian", "mass_transport"):
        raise WaveError(f'current_type must be "eulerian" or "mass_transport", not {current_type!r}')
    scale = length if period is None else period
    flags = (length is None, current_type == "mass_transport")
    values = (height, depth, scale, current, gravity, *flags, *own.values())
    if all(isinstance(value, float | int) for value in values):
        return np.array(values, dtype=float)
    xp = namespace(values)
    names = ("height", "depth", "length" if period is None else "period", "current", "gravity", "", "", *own)
    check_dimensions(dict(zip(names, values, strict=True)))
    arrays = list(map(as_floats, names, values))
    try:
        return xp.stack(xp.broadcast_arrays(*arrays), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(names, arrays, strict=True) if a.ndim)
        raise WaveError(f"the inputs' shapes do not broadcast together: {shapes}") from None
