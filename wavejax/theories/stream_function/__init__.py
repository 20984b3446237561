"""The exact steady wave, by Rienecker and Fenton's stream-function method or as a conformal map."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool

from wavejax.core.inputs import checked_order
from wavejax.core.programs import jit
from wavejax.core.status import Status, is_concrete, require_float64
from wavejax.fields.exact import MOST_HARMONICS
from wavejax.fields.wave import Wave
from wavejax.linear.request import CurrentType, Packed, Request, if_sheared, pack
from wavejax.linear.screening import raise_on_failure, screen
from wavejax.numerics.lanes import known_value, over_batch
from wavejax.theories.stream_function.kernel import EITHER, MAP, solve_at_order, solve_by
from wavejax.theories.stream_function.order import OrderEstimate

_MAX_ORDER = 512
_SIZES = (MOST_HARMONICS // 2, MOST_HARMONICS)
"""Most waves need only the first, which is twice as quick to solve and to evaluate."""
_LEAVE_OUT = "or leave it out to have the method chosen"
_ADVICE = {
    Status.ORDER_TOO_LOW: f"{Status.ORDER_TOO_LOW.advice}, {_LEAVE_OUT}",
    Status.ORDER_TOO_HIGH: f"{Status.ORDER_TOO_HIGH.advice}, {_LEAVE_OUT}",
    Status.NOT_CONVERGED: "a sum of harmonics did not converge, as happens within 1–2% of the highest wave; "
    "leave the order out to have the method chosen",
}
_AUTOMATIC_ADVICE = {
    Status.NOT_CONVERGED: "no steady wave was found; it is too near the highest one or, on a sheared "
    "current, would overhang. Lower the height"
}


def advice(order: int | None) -> dict[Status, str]:
    """The wording of the failures that are particular to this theory."""
    return _AUTOMATIC_ADVICE if order is None else _ADVICE


@jit
def _forecast(packed: Packed) -> Bool[Array, "*batch sizes"]:
    """Whether each of the `_SIZES` is likely to settle each wave."""

    def one(row: Packed) -> Array:
        request = Request.unpack(row)
        k, screened = screen(request)
        return jnp.stack(
            [(screened != 0) | OrderEstimate.of(request, k).within_reach(size) for size in _SIZES]
        )

    return over_batch(one, packed)


def _solve_automatically(packed: Packed) -> Wave:
    """Where the inputs can be read, compile only the methods that they turn out to need."""
    values = known_value(packed)
    if values is None or not is_concrete(forecast := _forecast(values)):
        return solve_by(EITHER, packed)[0]
    likely = np.asarray(forecast).reshape(-1, len(_SIZES))
    methods: list[int | str] = [
        size for size, fits in zip(_SIZES, np.asarray(likely.all(0)), strict=True) if fits
    ]
    methods += [MAP] * (len(likely) == 1 or not likely.any()) + [EITHER] * bool(likely.any())
    for method in methods:
        wave, settled = solve_by(method, packed)
        if np.all(known_value(settled)):
            break
    return wave


def stream_function(
    *,
    height: ArrayLike,
    depth: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
    order: int | None = None,
    shear: ArrayLike = 0.0,
) -> Wave:
    """The steady wave that meets the full nonlinear surface conditions, at any depth.

    An ordinary wave is a sum of harmonics (Rienecker and Fenton 1981). One too high or too long for that is a
    conformal map, which reaches the highest wave at any length. Each wave gets its own method, also under
    `jit`, `vmap` and `grad`, and meets the surface conditions to about 1e-9 of its height or better.

    Where the inputs can be read, as they can under `grad` alone, a forecast chooses which method to compile.
    Under `jit`, `vmap` or `batch` both are compiled, which takes a little over twice as long as with an
    `order`, and a CPU runs the map only for the waves that need it. A map's fields cost a few microseconds a
    point, which is some tens of times as much as those of harmonics.

    Args:
        height, depth: In m; `depth` may be infinite.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: To use exactly this many harmonics, from 1 to 512, and never the map. Such a wave fails if its
            surface error exceeds 1e-3 of its height.
        shear: In 1/s: below the troughs the mean current is `wave.current + shear · z` (Dalrymple 1974).

    >>> round(float(stream_function(height=4.0, depth=10.0, period=8.0).length), 2)
    74.99
    """
    require_float64("stream_function")
    packed = pack(height, depth, period, length, current, current_type, gravity, **if_sheared(shear))
    if order is None:
        wave = _solve_automatically(packed)
    else:
        wave = solve_at_order(checked_order(order, 1, _MAX_ORDER), packed)
    raise_on_failure(wave.status, packed, advice(order))
    return wave
