"""What can be known of a wave without a theory: its linear wavenumber and its greatest height."""

from collections.abc import Callable
from functools import partial

from jaxtyping import Array, ArrayLike, Float

from wavejax.core.programs import jit
from wavejax.core.status import Status, first_failure, invalidate
from wavejax.linear.dispersion import linear_speed, solve_wavenumber
from wavejax.linear.limits import highest_for
from wavejax.linear.request import CurrentType, Packed, Request, pack
from wavejax.linear.screening import raise_on_failure
from wavejax.numerics.lanes import over_batch
from wavejax.numerics.newton import Root


@partial(jit, static_argnums=0)
def _run(quantity: Callable[[Request], Root], packed: Packed) -> tuple[Array, Array]:
    def one(row: Packed) -> tuple[Array, Array]:
        request = Request.unpack(row)
        value, unblocked = quantity(request)
        status = first_failure((~request.valid, Status.INVALID_INPUT), (~unblocked, Status.BLOCKED))
        return invalidate(value, status == 0, row), status

    return over_batch(one, packed)


def _evaluate(quantity: Callable[[Request], Root], packed: Packed) -> Array:
    value, status = _run(quantity, packed)
    raise_on_failure(status, packed)
    return value


def _linear_wavenumber(request: Request) -> Root:
    return solve_wavenumber(linear_speed, request)


def wavenumber(
    period: ArrayLike, depth: ArrayLike, current: ArrayLike = 0.0, *, gravity: ArrayLike = 9.81
) -> Float[Array, "*batch"]:
    """The root `k` of linear dispersion, `(2π/period − k current)² = g k tanh(k depth)`.

    Args:
        period: In s, as seen from a fixed point.
        depth: In m; it may be infinite.
        current: In m/s, positive with the wave.
        gravity: In m/s².

    >>> round(float(wavenumber(8.0, 10.0)), 4)
    0.0886
    """
    return _evaluate(_linear_wavenumber, pack(0.0, depth, period, None, current, "eulerian", gravity))


def highest_wave(
    depth: ArrayLike,
    period: ArrayLike | None = None,
    length: ArrayLike | None = None,
    *,
    current: ArrayLike = 0.0,
    current_type: CurrentType = "eulerian",
    gravity: ArrayLike = 9.81,
) -> Float[Array, "*batch"]:
    """The limiting height of a steady wave, by Fenton's (1990) fit to Williams's (1981) results.

    A period is that of the highest wave itself, which is longer than the linear wave of that period.

    With `r = L/d`, the fit is

        H/d = (0.141063 r + 0.0095721 r² + 0.0077829 r³) / (1 + 0.0788340 r + 0.0317567 r² + 0.0093407 r³)

    Given a period, the length comes from our own fit to the highest wave's celerity. The two fits together
    are good to about 0.5%.

    Args:
        depth: In m; it may be infinite.
        period, length: Exactly one, in s or m.
        current, current_type: In m/s, and which mean it is; see docs/conventions.md.
        gravity: In m/s².

    >>> round(float(highest_wave(10.0, period=8.0)), 1)
    6.8
    """
    return _evaluate(highest_for, pack(0.0, depth, period, length, current, current_type, gravity))
