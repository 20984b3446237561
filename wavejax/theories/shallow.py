"""What the cnoidal and hyperbolic theories share: finding the profile that has the period or length."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.polynomial import PolynomialWave, Table, evaluate, integrate_upward
from wavejax.fields.profiles import Polynomial, Profile
from wavejax.linear.limits import limiting_height
from wavejax.linear.request import Packed, Request
from wavejax.numerics.newton import find_root
from wavejax.theories.driver import Kernel, solve


class LongWave(NamedTuple):
    """A theory's wave at zero mass transport, with `g = d = 1`; the tables are `PolynomialWave`'s."""

    profile: Profile
    length: Scalar
    celerity: Scalar
    in_range: Bool[Array, ""]
    surface: Polynomial
    horizontal: Table
    vertical: Table
    excess: Table


Family = Callable[[Scalar, Scalar], LongWave]
"""`family(H/d, size)`: the waves of one height, which lengthen as the positive number `size` grows."""


def by_continuity(horizontal: Table, profile: Profile, length: Scalar) -> Table:
    """The vertical velocity that conserves mass and vanishes on the bed."""
    powers = jnp.arange(1, len(horizontal), dtype=horizontal.dtype)[:, None]
    return 4 * profile.K / length * powers * integrate_upward(horizontal)[1:]


class _Motion(NamedTuple):
    """One member of a family, in the request's units and on its current."""

    wave: LongWave
    length: Scalar
    celerity: Scalar
    current: Scalar
    mean_flow: Scalar
    """The Eulerian current at zero mass transport, over `√(gd)`."""

    @classmethod
    def of(cls, family: Family, size: Scalar, request: Request) -> "_Motion":
        wave = family(request.height / request.depth, size)
        unit, mean_flow = jnp.sqrt(request.gravity * request.depth), wave.profile.mean(wave.horizontal[:, 0])
        current = request.current + jnp.where(request.mass_transport, unit * mean_flow, 0)
        celerity = unit * (wave.celerity - mean_flow) + current
        return cls(wave, wave.length * request.depth, celerity, current, mean_flow)

    def mismatch(self, request: Request) -> Scalar:
        return jnp.where(request.by_period, self.celerity, 1) * request.scale / self.length - 1


def select(family: Family, request: Request, start: Scalar, order: int, theory: str) -> PolynomialWave:
    """The member of `family` that was asked for, from a `start` for its size."""

    def mismatch(log_size: Scalar, request: Request) -> Scalar:
        return _Motion.of(family, jnp.exp(log_size), request).mismatch(request)

    def motion_at(log_size: Scalar) -> tuple[tuple[Scalar, Scalar], _Motion]:
        motion = _Motion.of(family, jnp.exp(log_size), request)
        return (motion.mismatch(request), motion.length), motion

    log_size, converged = find_root(mismatch, jnp.log(start), request, max_change=0.5)
    _, (slope, growth), motion = jax.jvp(motion_at, (log_size,), (jnp.ones_like(log_size),), has_aux=True)
    # Other roots are waves swept backwards by the current, or lie where the series has turned over.
    found = converged & (slope < 0) & (growth > 0)

    wave, depth, unit = motion.wave, request.depth, jnp.sqrt(request.gravity * request.depth)
    length = jnp.where(request.by_period, motion.length, request.scale)
    crest = evaluate(wave.surface, wave.profile.parameter[0])
    trough = evaluate(wave.surface, wave.profile.trough.y)
    slack = 100 * jnp.finfo(crest.dtype).eps
    wavelike = (motion.celerity > motion.current) & (crest > -slack) & (trough < slack) & (trough > -1)
    return PolynomialWave(
        height=request.height,
        depth=depth,
        length=length,
        period=jnp.where(request.by_period, request.scale, length / motion.celerity),
        current=motion.current,
        gravity=request.gravity,
        crest=depth * crest,
        trough=depth * trough,
        order=jnp.int32(order),
        status=first_failure((~found | ~wavelike, Status.NO_WAVE)),
        in_range=wave.in_range & (request.height <= limiting_height(length, depth)),
        theory=theory,
        profile=wave.profile,
        surface=depth * wave.surface,
        horizontal=unit * wave.horizontal.at[0, 0].add(-motion.mean_flow),
        vertical=unit * wave.vertical,
        excess=unit**2 * wave.excess,
    )


def solve_long_wave(
    kernel: Kernel[PolynomialWave], packed: Packed, option: Hashable, *, needs: str, long_enough: str
) -> PolynomialWave:
    """Run a theory of long waves, and say what it `needs` where it gives no wave."""
    needs = f"This is a theory of long waves in shallow water: it needs {needs}, and holds for {long_enough}"
    valid_range = f"{long_enough} and heights below the highest wave's"
    return solve(kernel, packed, option, valid_range=valid_range, needs=needs)
