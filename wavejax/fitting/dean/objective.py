"""Dean's objective for one window, in the form of Iwagaki, Sakai and Yamada.

With `θ = −2π t/T` at the gauge, `s = z + d`, and `c` the celerity relative to the current,

    ψ/c = z − Σ sinh(nks)/sinh(nkd) (A_n cos nθ + B_n sin nθ)

The predicted surface is the streamline `ψ/c = level`. The unknowns, all of order one, are
`log(k/k_start)`, `log(T/T_start)`, and `level`, the `A_n` and the `B_n` over the measured height.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.types import Scalar
from wavejax.numerics.harmonics import cos_sin
from wavejax.numerics.least_squares import Vector
from wavejax.numerics.newton import implicit, iterate

Samples = Float[Array, " samples"]
Unknowns = Float[Array, "unknowns #samples"]
"""The unknowns as a column, or a copy of them for each sample."""

STRETCH = 1
"""Where `log(T/T_start)` is among the unknowns."""


class Window(NamedTuple):
    """One window, with lengths in units of `1/k_start` and times in units of `T_start`."""

    time: Samples
    elevation: Samples
    """Over `height`."""
    share: Samples
    """Each sample's weight in a mean; zero for padding."""
    active: Float[Array, " order"]
    """One for each harmonic that there are samples enough for, then zero."""
    height: Scalar
    depth: Scalar
    current: Scalar
    gravity: Scalar
    weight: Scalar
    restraint: Scalar


class Flow(NamedTuple):
    """The flow at points `(time, η)`."""

    mismatch: Samples
    """`ψ/c − level`, over the height: zero on the surface."""
    u: Samples
    """Over `c`, without the current. The derivative of `mismatch` with respect to `η` is `1 − u`."""
    head: Samples
    """Dean's `Q` less `c²/2g`, over the height."""


def relative_celerity(x: Array, window: Window) -> Array:
    return 2 * jnp.pi * jnp.exp(-x[0] - x[STRETCH]) - window.current


def _basis(x: Unknowns, eta: Samples, window: Window) -> tuple[Array, Array, Array, Array, Array]:
    """`nk`, `sinh nks` and `cosh nks` over `sinh nkd`, `cos nθ` and `sin nθ`; one row a harmonic."""
    n = jnp.arange(1.0, len(window.active) + 1)[:, None]
    nk, z = n * jnp.exp(x[0]), (window.height * eta)[None]
    scale = -window.active[:, None] / jnp.expm1(-2 * nk * window.depth)
    direct, image = scale * jnp.exp(nk * z), scale * jnp.exp(-nk * (z + 2 * window.depth))
    return nk, direct - image, direct + image, *cos_sin(-n * (window.time * jnp.exp(-x[STRETCH]))[None])


def flow(x: Unknowns, eta: Samples, window: Window) -> Flow:
    nk, sinh, cosh, cos, sin = _basis(x, eta, window)
    a, b = jnp.split(x[3:], 2)
    even, odd = a * cos + b * sin, a * sin - b * cos
    u, w = jnp.sum(nk * cosh * even, axis=0), jnp.sum(nk * sinh * odd, axis=0)
    kinetic = window.height * (u**2 + w**2) / 2 - u
    return Flow(
        mismatch=eta - jnp.sum(sinh * even, axis=0) - x[2],
        u=window.height * u,
        head=eta + relative_celerity(x, window) ** 2 / window.gravity * kinetic,
    )


def _mismatch(eta: Samples, args: tuple[Vector, Window]) -> Samples:
    return flow(args[0][:, None], eta, args[1]).mismatch


def _divide_by_slope(eta: Samples, args: tuple[Vector, Window], b: Samples) -> Samples:
    return b / (1 - flow(args[0][:, None], eta, args[1]).u)


def surface(x: Vector, window: Window) -> Samples:
    """The streamline at the window's times, by Newton's method from its elevations; NaN if there is none."""
    start, fixed = lax.stop_gradient((window.elevation, (x, window)))

    def correction(eta: Samples) -> Samples:
        here = flow(fixed[0][:, None], eta, fixed[1])
        return jnp.where(here.u < 1, here.mismatch / (1 - here.u), jnp.nan)

    eta, converged = iterate(correction, start, tolerance=1e-8, max_steps=12)
    return implicit(_mismatch, _divide_by_slope, jnp.where(converged, eta, jnp.nan), (x, window))


def _assemble(head: Array, misfit: Array, stretch: Array, unused: Array, window: Window) -> Array:
    """The residuals, along the last axis, from their parts; or the Jacobian from the parts' derivatives."""
    root = jnp.sqrt(window.share).reshape(*(1,) * (head.ndim - 1), -1)
    dynamic = head - (head @ window.share)[..., None]
    kinematic = jnp.sqrt(window.weight) * misfit
    return jnp.concatenate([root * dynamic, root * kinematic, window.restraint * stretch, unused], axis=-1)


def residuals(x: Vector, window: Window) -> Float[Array, " residuals"]:
    """Their squares sum to `(E1 + λ E2)/H² + (restraint · log(T/T_start))²`."""
    eta = surface(x, window)
    head = flow(x[:, None], eta, window).head
    return _assemble(head, eta - window.elevation, x[STRETCH, None], x[3:] * _unused(window), window)


def _unused(window: Window) -> Array:
    """Marks the coefficients above the order in use, which residuals of their own hold at zero."""
    return jnp.tile(1 - window.active, 2)


def linearise(x: Vector, window: Window) -> tuple[Array, Array]:
    """`residuals` and their Jacobian.

    Each sample gets its own copy of the unknowns, so that one reverse pass gives every sample's gradient.
    """
    eta = surface(x, window)
    one, zero = jnp.ones_like(eta), jnp.zeros_like(eta)
    here, pull = jax.vjp(lambda x, eta: flow(x, eta, window), x[:, None] * one[None], eta)
    mismatch_x, mismatch_eta = pull(Flow(one, zero, zero))
    head_x, head_eta = pull(Flow(zero, zero, one))
    eta_x = -mismatch_x / mismatch_eta[None]
    identity, unused = jnp.eye(len(x)), _unused(window)
    value = _assemble(here.head, eta - window.elevation, x[STRETCH, None], x[3:] * unused, window)
    jacobian = _assemble(
        head_x + head_eta[None] * eta_x,
        eta_x,
        identity[:, STRETCH, None],
        identity[:, 3:] * unused[None],
        window,
    )
    return value, jacobian.T
