"""Turns a root of the short-crested equations into a wave, and judges whether it is one."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.periodic import SurfaceErrors
from wavejax.fields.short_crested import ShortCrestedWave
from wavejax.fields.short_crested_modes import Geometry
from wavejax.numerics.lanes import in_blocks
from wavejax.theories.short_crested.equations import (
    Nodes,
    ScaledCase,
    System,
    Vector,
    frequency_and_current,
    local,
    trapezoid,
)

OVERSHOOT = 0.05
"""How far, as a fraction of the height, some other point of the surface may rise above the crest."""

Spectrum = Float[Array, "i j"]


def surface_spectrum(surface: Nodes, geometry: Geometry) -> Spectrum:
    """The coefficients of `cos(iY) cos(jX)` that interpolate the nodes."""
    whole = jnp.concatenate([surface, jnp.where(geometry.q == 0, surface[1:], surface[-2::-1, ::-1])])
    intervals = len(whole) - 1
    n, weights = np.arange(intervals + 1), trapezoid(intervals)
    transform = np.cos(np.outer(n, n) * np.pi / intervals) * np.outer(2 * intervals * weights, weights)
    return transform @ whole @ transform.T


def surface_on(spectrum: Spectrum, along: np.ndarray, across: np.ndarray) -> tuple[Nodes, Nodes, Nodes]:
    """The surface on a grid, and its derivatives with respect to `X` and `Y`."""
    n = np.arange(len(spectrum))
    x, y = np.outer(n, along), np.outer(across, n)
    rows, slopes = jnp.matmul(np.cos(y), spectrum), jnp.matmul(-n[None] * np.sin(y), spectrum)
    return rows @ np.cos(x), rows @ (-n[:, None] * np.sin(x)), slopes @ np.cos(x)


def _between_nodes(system: System, x: Vector, problem: ScaledCase) -> tuple[Scalar, SurfaceErrors, Array]:
    """The residual and the surface errors on a finer grid, and whether the surface is a physical one."""
    amplitudes, scalars, nodes = system.split(x)
    g, e, geometry = scalars.gravity, scalars.steepness, problem.geometry(scalars.stretch)
    p, q = geometry.p, geometry.q
    along = (np.arange(4 * system.order) + 0.5) * np.pi / (4 * system.order)
    across = along[: 2 * system.order]
    surface, by_x, by_y = surface_on(surface_spectrum(nodes, geometry), along, across)
    phi = system.basis(e * surface, geometry, (along, across)).potential(amplitudes)
    at = local(phi, surface, scalars, geometry)
    a, b = e * p**2 * phi.X - 1, e * q**2 * phi.Y
    leak = a * by_x + b * by_y - phi.z
    # Gravity less the fluid's downward acceleration: where it is negative, the surface is unstable.
    restoring = g + e * (a * phi.Xz + b * phi.Yz + e * phi.z * phi.zz)
    physical = (
        (restoring.min() > 0)
        & (surface.max() < nodes[0, 0] + 2 * OVERSHOOT)
        & (e * surface.min() > -geometry.kd)
        & (e > -1e-12)
    )
    errors = SurfaceErrors(jnp.abs(leak).max() / 2, jnp.abs(at.bernoulli).max() / (2 * g))
    return jnp.abs(e * at.kinematic).max(), errors, physical


def as_wave(system: System, x: Vector, problem: ScaledCase, tolerance: Scalar) -> ShortCrestedWave:
    """The wave in SI units, with the status that its surface earns."""
    amplitudes, scalars, nodes = system.split(x)
    request, geometry = problem.request, problem.geometry(scalars.stretch)
    at, k = system.at_nodes(x, problem), problem.wavenumber * scalars.stretch
    omega, current = frequency_and_current(system.mean(at.flux), scalars, problem)
    height = jnp.where(problem.target.acceleration == 0, request.height, 2 * scalars.steepness / k)
    spectrum = surface_spectrum(nodes, geometry)

    check = in_blocks(lambda root: _between_nodes(system, *root), *system.lanes)
    residual, errors, physical = check((x, problem))
    i, j = system.modes
    outer = (np.maximum(i + 2, j) >= system.order - 1) & (i + j > 2)
    tail = jax.lax.stop_gradient(jnp.abs(amplitudes[outer] / amplitudes[0]).max())
    resolved = (jnp.maximum(*errors) <= tolerance) & (tail <= tolerance)
    rate = omega + k * geometry.p * current
    return ShortCrestedWave(
        height=height,
        depth=request.depth,
        length=jnp.where(request.by_period, 2 * jnp.pi / k, request.scale),
        period=jnp.where(request.by_period, request.scale, 2 * jnp.pi / rate),
        angle=problem.angle,
        current=current,
        gravity=request.gravity,
        crest=height / 2 * nodes[0, 0],
        trough=height / 2 * nodes[0, -1],
        crest_acceleration=scalars.steepness * at.acceleration[0, 0] / scalars.gravity,
        residual=residual,
        spectral_tail=tail,
        errors=errors,
        flow=height / 2 * omega / k * amplitudes,
        surface=height / 2 * spectrum,
        head=height / 2 * omega**2 / k * scalars.head,
        theory="short-crested",
        order=jnp.int32(system.order),
        status=first_failure(
            (~physical, Status.SPURIOUS), (~resolved, Status.ORDER_TOO_LOW), (~(rate > 0), Status.BLOCKED)
        ),
    )
