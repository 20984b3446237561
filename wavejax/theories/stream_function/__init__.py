"""The exact steady wave, by Rienecker and Fenton's stream-function method."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.inputs import checked_order
from wavejax.core.programs import jit
from wavejax.core.status import Status, is_concrete, require_float64
from wavejax.fields.wave import Wave
from wavejax.linear.request import CurrentType, Packed, Request, pack
from wavejax.linear.screening import raise_on_failure, screen
from wavejax.numerics.lanes import over_batch
from wavejax.theories.stream_function.kernel import solve_at_size
from wavejax.theories.stream_function.order import OrderEstimate

SIZES = (32, 64, 128, 256, 512)
TRACED_SIZE = 64
_GOAL = 1e-9
"""The surface error beyond which an automatic order tries the next size."""
ADVICE = {
    Status.ORDER_TOO_LOW: f"{Status.ORDER_TOO_LOW.advice}, or leave it out to have it chosen",
    Status.ORDER_TOO_HIGH: f"{Status.ORDER_TOO_HIGH.advice}, or leave it out to have it chosen",
    Status.NOT_CONVERGED: "the stream function did not converge, as happens within 1–2% of the highest wave; "
    "lower the height (highest_wave gives the limit)",
}
_AUTOMATIC_ADVICE = ADVICE | {
    Status.ORDER_TOO_LOW: f"the wave is too long or too near the highest for {SIZES[-1]} harmonics; "
    "lower it, or use cnoidal for a very long one"
}


@jit
def _estimate_orders(packed: Packed) -> Float[Array, "*batch 2"]:
    """The order that should reach the goal, and the best one; zeros for a wave that cannot exist."""

    def one(row: Packed) -> Array:
        request = Request.unpack(row)
        estimate = OrderEstimate.of(request, screen(request)[0])
        return jnp.nan_to_num(jnp.stack([estimate.order_for(_GOAL), estimate.best_order]))

    return over_batch(one, packed)


def _solve_automatically(packed: Packed) -> Wave:
    """Start at the size that the inputs suggest, and go up while the measured error asks for it."""
    forecast = _estimate_orders(packed) if is_concrete(packed) else packed
    if not is_concrete(forecast):
        return solve_at_size(TRACED_SIZE, True, packed)[0]
    enough, best = np.moveaxis(np.asarray(forecast), -1, 0)
    for size in [size for size in SIZES if size >= enough.max(initial=0)] or SIZES[-1:]:
        wave, error = solve_at_size(size, True, packed)
        if np.all((np.asarray(error) <= _GOAL) | (best <= size)):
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
) -> Wave:
    """The steady wave that meets the full nonlinear surface conditions, at any depth.

    The method is Rienecker and Fenton's (1981). A wave whose surface error exceeds 1e-3 of its height fails,
    whatever the order.

    Args:
        height, depth: In m; `depth` may be infinite.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².
        order: The number of harmonics. `None` picks it: up to 512 for concrete inputs, and up to 64 under
            `jit`, `vmap` or `grad`, where the size must be fixed beforehand.

    >>> round(float(stream_function(height=4.0, depth=10.0, period=8.0).length), 2)
    74.99
    """
    require_float64("stream_function")
    packed = pack(height, depth, period, length, current, current_type, gravity)
    if order is None:
        wave = _solve_automatically(packed)
    else:
        wave = solve_at_size(checked_order(order, 1, SIZES[-1]), False, packed)[0]
    raise_on_failure(wave.status, packed, _AUTOMATIC_ADVICE if order is None else ADVICE)
    return wave
