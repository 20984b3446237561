"""The load on a vertical pile by Morison's equation; see docs/loads.md."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.inputs import as_floats, checked
from wavejax.core.programs import jit
from wavejax.core.status import WaveError, is_concrete, namespace, warn
from wavejax.core.types import Points
from wavejax.core.wording import option
from wavejax.fields.field import Place, WaveField
from wavejax.fitting.dean.record import RecordFit
from wavejax.fitting.holders import field_of, waves_at

AlongPile = Any
"""One number, rows of `(z, value)` that are joined by straight lines, or a function of `z`."""

MOST_NODES = 256
"""Far more than any field needs; the work grows with their square."""
MOST_POINTS = 10**8
"""Times by nodes: the flow at that many points takes several gigabytes."""

_SLENDER = 0.2
"""The diameter, in wavelengths, beyond which a pile scatters the wave and Morison's equation fails."""
_SKIN = 1 / 30
"""In wavelengths: nodes are even within this distance of the surface, and spread geometrically below it."""
_NODES_ABOVE = 8
"""For the length above a field's seam, where the flow is a polynomial of low degree in `z`."""
_GAUSS = np.polynomial.legendre.leggauss(4)
"""The rule within each panel of the pile."""
_FUNCTION_PANELS, _FUNCTION_LEVELS = 256, 16
"""A function of `z` may hide a step, so it gets many panels, and is tabulated at many levels in each."""


class Load(eqx.Module):
    """The load on a vertical pile, with the shape of the times asked for."""

    force: Points
    """Along `x`, in N: the base shear."""
    moment: Points
    """Of `force` about the pile's foot, in N m: the overturning moment."""
    drag_force: Points
    inertia_force: Points
    """The two parts of `force`."""
    transverse_force: Points
    transverse_moment: Points
    """As `force` and `moment`, along `y`. They are zero in a long-crested field."""


class _Profile(NamedTuple):
    """A property of the pile, straight between levels and constant beyond them."""

    z: Float[Array, " rows"]
    values: Float[Array, " rows"]
    edges: Float[Array, " edges"]
    """The levels that no panel of the quadrature may straddle."""


class _Column(NamedTuple):
    """A wet length of the pile, and a coordinate `ξ` on it from −1 at `surface` to 1 at `foot`."""

    surface: Points
    foot: Points
    skin: Points

    @property
    def growth(self) -> Points:
        return jnp.log1p((self.surface - self.foot) / self.skin) / 2

    def level(self, xi: Points) -> Points:
        return self.surface - self.skin * jnp.expm1(self.growth * (1 + xi))

    def stretch(self, xi: Points) -> Points:
        """`−dz/dξ` over its value on the surface."""
        return jnp.exp(self.growth * (1 + xi))

    def coordinate(self, z: Points) -> Points:
        below = self.surface - jnp.clip(z, self.foot, self.surface)
        return jnp.log1p(below / self.skin) / jnp.where(self.growth > 0, self.growth, 1) - 1


def morison_load(
    field: Any,
    time: ArrayLike,
    *,
    diameter: AlongPile,
    drag: AlongPile = 1.0,
    inertia: AlongPile = 2.0,
    x: ArrayLike = 0.0,
    y: ArrayLike = 0.0,
    foot: ArrayLike | None = None,
    density: ArrayLike = 1025.0,
    convective: bool = True,
    nodes: int = 32,
) -> Load:
    """The force and moment on a fixed vertical pile, up to the moving surface (Morison et al., 1950).

    Each metre carries `ρ C_D D u|u|/2 + ρ C_M (πD²/4) du/dt`. It works under `jit`, `vmap` and `grad`.
    `time`, `x`, `y` and `foot` broadcast against each other and against a batch of waves.

    Args:
        field: A wave, a sea, or a fit. In a `RecordFit` each time takes the wave whose window holds it.
        time: In s. The load is NaN where the field is not known.
        diameter: In m. One number; rows of `(z, diameter)`, which are joined by straight lines and make a
            step where a level is repeated; or a function of an array of `z`.
        drag, inertia: `C_D` and `C_M`, in any of the same forms. `C_M` is one plus the added mass.
        x, y: Where the pile stands, in m.
        foot: The level in m at which the pile ends and the moment is taken; by default the bed.
        density: Of the water, in kg/m³.
        convective: Whether `du/dt` follows the fluid, or is taken at a fixed point.
        nodes: The number of levels at which the flow is evaluated.

    >>> wave = wj.airy(height=2.0, depth=20.0, period=8.0)
    >>> load = morison_load(wave, np.linspace(0.0, 8.0, 81), diameter=[(-20.0, 6.0), (0.0, 4.0)])
    >>> print(f"{load.force.max() / 1e3:.0f} kN")
    336 kN
    """
    source, field = field, field_of(field, "morison_load")
    if isinstance(source, RecordFit):
        field = waves_at(source, time)
    if not isinstance(nodes, int | np.integer) or not 2 <= nodes <= MOST_NODES:
        raise WaveError(f"nodes must be a whole number from 2 to {MOST_NODES}, not {nodes!r}")
    dtype = field.depth.dtype
    plan = {name: checked(name, value, dtype) for name, value in (("x", x), ("y", y))}
    place = {name: plan[name] for name in field.horizontal_axes} | {"t": as_floats("time", time)}
    bottom = _foot(field, foot)
    shape = _shape(field, nodes, *plan.values(), place["t"], bottom)

    surface, at = field.elevation(**place), field._place(**place)
    columns, z = _nodes(surface, _seam(field, at), bottom, field.scales.length, shape, int(nodes))
    given = {"diameter": diameter, "drag": drag, "inertia": inertia}
    pile = [_profile(name, value, columns, dtype) for name, value in given.items()]
    _warn_if_wide(pile[0], field)
    velocity = field.velocity(**place, z=z, extrapolate=True)
    acceleration = field.acceleration(**place, z=z, convective=convective, extrapolate=True)
    return _load(columns, velocity, acceleration, pile, checked("density", density, dtype))


def _foot(field: WaveField, foot: ArrayLike | None) -> Any:
    bed = -(np.asarray(field.depth) if is_concrete(field.depth) else field.depth)
    level = bed if foot is None else as_floats("foot", foot, bed.dtype)
    if not is_concrete(level, bed):
        return level * jnp.where(jnp.isfinite(level) & (level >= bed), 1, jnp.nan).astype(bed.dtype)
    if foot is None and np.isinf(bed).any():
        raise WaveError(
            "in deep water there is no bed for a pile to stand on; give a finite depth, "
            f"or {option('foot')}, the level at which the pile ends"
        )
    if foot is not None and (not np.isfinite(level).all() or np.min(level) < np.nanmax(bed)):
        raise WaveError(
            f"{option('foot')} must be a finite level, at or above the bed ({np.nanmax(bed):g} m)"
        )
    return level


def _shape(field: WaveField, nodes: int, *coordinates: Any) -> tuple[int, ...]:
    shapes = [array.shape for array in (*coordinates, field.status)]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise WaveError(f"x, y, time, foot and the batch must broadcast together, not be {shapes}") from None
    if (count := np.prod(shape, dtype=float)) * nodes > MOST_POINTS:
        raise WaveError(f"{count:,.0f} loads at once are too many; ask for {MOST_POINTS // nodes:,} at most")
    return shape


def _profile(name: str, given: AlongPile, columns: list[_Column], dtype: DTypeLike) -> _Profile:
    if callable(given):
        return _tabulate(name, given, columns, dtype)
    table = as_floats(name, given, dtype)
    if not table.ndim:
        return _Profile(np.zeros(1, dtype), checked(name, table, dtype)[None], np.zeros(0, dtype))  # type: ignore[arg-type]
    if table.ndim != 2 or table.shape[1] != 2 or not len(table):
        raise WaveError(
            f"{name} must be one number, rows of (z, {name}) or a function of z, not an array of shape "
            f"{table.shape}; for several piles use jax.vmap"
        )
    z, values = checked("z", table[:, 0], dtype), checked(name, table[:, 1], dtype)
    # NumPy spares a command the compilation of these few steps.
    xp = namespace(table)
    z, values = (xp.where(z[0] > z[-1], part[::-1], part) for part in (z, values))
    ordered = xp.all(xp.diff(z) >= 0)
    if xp is np and not ordered:
        raise WaveError(f"the levels of {option(name)} must run one way, up or down the pile")
    return _Profile(z, values * xp.where(ordered, 1, np.nan).astype(dtype), z)


def _tabulate(name: str, function: Callable, columns: list[_Column], dtype: DTypeLike) -> _Profile:
    """A function as a fine table. Its panels stay put as the surface moves, so a step has its gradient."""
    ends = (jnp.nanmin(columns[0].foot, initial=0), jnp.nanmax(columns[-1].surface, initial=-jnp.inf))
    ends = lax.stop_gradient((ends[0], jnp.maximum(*ends)))
    z = jnp.linspace(*ends, _FUNCTION_PANELS * _FUNCTION_LEVELS + 1, dtype=dtype)
    values = checked(name, function(z), dtype)
    if values.shape not in ((), z.shape):
        raise WaveError(f"the function for {name} must give one value for each z, not shape {values.shape}")
    return _Profile(z, jnp.broadcast_to(values, z.shape), z[::_FUNCTION_LEVELS])


def _warn_if_wide(diameter: _Profile, field: WaveField) -> None:
    if is_concrete(diameter, field):
        width, length = np.interp(0, diameter.z, diameter.values), np.asarray(field.scales.length)
        if np.any(width > _SLENDER * length):
            warn(
                f"the pile is {width / np.nanmin(length):.2g} wavelengths wide; beyond {_SLENDER:g} it "
                "scatters the wave, which Morison's equation leaves out"
            )


def _chebyshev_angles(nodes: int) -> np.ndarray:
    return np.pi * (np.arange(nodes) + 0.5) / nodes


def _along_pile(xi: Any, column: _Column) -> Array:
    """Values on a new first axis."""
    return jnp.asarray(xi, column.surface.dtype).reshape(-1, *(1,) * column.surface.ndim)


@jit
@jax.numpy_rank_promotion("allow")
def _seam(field: WaveField, at: Place) -> Points | None:
    return field._seam(at)


@partial(jit, static_argnums=(4, 5))
@jax.numpy_rank_promotion("allow")
def _nodes(
    surface: Points, seam: Points | None, foot: Points, length: Points, shape: tuple[int, ...], nodes: int
) -> tuple[list[_Column], Float[Array, "nodes *points"]]:
    """The columns in which the flow is smooth, from the foot up, and all their Chebyshev nodes.

    A foot in the air, or a seam out of the water, leaves a column no length.
    """
    foot = jnp.minimum(foot, surface)
    ends = [foot, surface] if seam is None else [foot, jnp.clip(seam, foot, surface), surface]
    columns = [
        _Column(*(jnp.broadcast_to(part, shape) for part in (top, bottom, _SKIN * length)))
        for bottom, top in pairwise(ends)
    ]
    return columns, jnp.concatenate(
        [
            column.level(_along_pile(np.cos(_chebyshev_angles(count)), column))
            for column, count in zip(columns, (nodes, _NODES_ABOVE), strict=False)
        ]
    )


@jit
@jax.numpy_rank_promotion("allow")
def _load(
    columns: list[_Column],
    velocity: Float[Array, "nodes *points components"],
    acceleration: Float[Array, "nodes *points components"],
    pile: list[_Profile],
    density: Points,
) -> Load:
    axes = velocity.shape[-1] - 1
    flow = jnp.moveaxis(jnp.concatenate([velocity[..., :axes], acceleration[..., :axes]], -1), -1, 1)
    flows = jnp.split(flow, [len(flow) - _NODES_ABOVE]) if len(columns) > 1 else [flow]
    parts = [_integrate(*part, columns[0].foot, *pile) for part in zip(columns, flows, strict=True)]
    total = jnp.stack(parts).sum(0)
    (drags, inertias), moments = total[0], total[1].sum(0)
    forces = drags + inertias
    across = (forces[1], moments[1]) if axes > 1 else (0 * forces[0], 0 * moments[0])
    return Load(*(density * part for part in (forces[0], moments[0], drags[0], inertias[0], *across)))


def _integrate(
    column: _Column,
    flow: Float[Array, "nodes components *points"],
    pivot: Points,
    diameter: _Profile,
    drag: _Profile,
    inertia: _Profile,
) -> Float[Array, "2 2 axes *points"]:
    """One column's force and its moment about `pivot`, over density, each as drag and inertia.

    The flow is smooth and costly, so it is interpolated. The load has corners, so it takes panels.
    """
    nodes, axes = len(flow), flow.shape[1] // 2
    angles = _chebyshev_angles(nodes)
    transform = np.cos(np.outer(np.arange(nodes), angles)) * np.r_[1, [2] * (nodes - 1)][:, None] / nodes
    # Weighted by the length that each node stands for, or a small error far down would count many times.
    flow *= column.stretch(_along_pile(np.cos(angles), column))[:, None]
    series = jnp.tensordot(transform.astype(flow.dtype), flow, 1, precision="highest")[:, :, None]

    @jax.checkpoint
    def panel(ends: tuple[Points, Points]) -> Array:
        half = (ends[1] - ends[0]) / 2
        xi = ends[0] + half * (1 + _along_pile(_GAUSS[0], column))
        z, stretch = column.level(xi), column.stretch(xi)
        u, rate = jnp.split(_sum_chebyshev(series, xi) / stretch, 2)
        width, c_d, c_m = (jnp.interp(z, part.z, part.values) for part in (diameter, drag, inertia))
        per_metre = jnp.stack([c_d * width / 2 * u * _speed(u), c_m * jnp.pi * width**2 / 4 * rate])
        forces = per_metre * (_along_pile(_GAUSS[1], column) * half * column.skin * column.growth * stretch)
        return jnp.stack([forces, forces * (z - pivot)]).sum(3)

    fixed = jnp.concatenate([diameter.edges, drag.edges, inertia.edges])
    even = _along_pile(np.linspace(-1, 1, nodes + 1), column) + jnp.zeros_like(column.surface)
    edges = jnp.sort(jnp.concatenate([even, column.coordinate(_along_pile(fixed, column))]), axis=0)
    zero = jnp.zeros((2, 2, axes, *column.surface.shape), flow.dtype)
    return lax.scan(lambda total, ends: (total + panel(ends), None), zero, (edges[:-1], edges[1:]))[0]


def _sum_chebyshev(series: Array, xi: Array) -> Array:
    """Clenshaw's recurrence."""
    zero = jnp.zeros(np.broadcast_shapes(series.shape[1:], xi.shape), series.dtype)

    def step(sums: tuple[Array, Array], term: Array) -> tuple[tuple[Array, Array], None]:
        return (term + 2 * xi * sums[0] - sums[1], sums[0]), None

    (last, before), _ = lax.scan(step, (zero, zero), series[1:], reverse=True)
    return series[0] + xi * last - before


def _speed(u: Float[Array, "axes *points"]) -> Points:
    """The length of a horizontal vector, with a gradient in still water too."""
    squared = (u**2).sum(0)
    return jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))
