"""The flow at the nodes of a pile's wet length, and Morison's equation integrated along it.

The nodes crowd towards the surface. A linear or second-order sea gets 8 more above the mean level, where its
flow has a kink.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.programs import jit
from wavejax.core.status import WaveError
from wavejax.core.types import Points
from wavejax.fields.field import Place, WaveField
from wavejax.loads.pile import Pile, Profile
from wavejax.numerics.chebyshev import chebyshev_nodes, chebyshev_series, chebyshev_sum

AtNodes = Float[Array, "nodes *points axes"]
"""A horizontal vector at the nodes of every column, from the foot up."""
PerMetre = Callable[[Points], Float[Array, "2 axes levels *points"]]
"""The drag and the inertia on each metre, over density, as a function of a column's `ξ`."""

MOST_POINTS = 10**8
"""Times by nodes: the flow at that many points takes several gigabytes."""

_SKIN = 1 / 30
"""In wavelengths: nodes are even within this distance of the surface, and spread geometrically below it."""
_NODES_ABOVE = 8
"""For the length above a field's seam, where the flow is a polynomial of low degree in `z`."""
_GAUSS = np.polynomial.legendre.leggauss(4)
"""The rule within each panel of the pile."""
_DIAMETERS, _DIAMETER_MARGIN = 12, 0.05
"""Diffraction on a pile that varies is found for so many diameters, over its range and this share more."""


class Column(NamedTuple):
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

    def along(self, values: Any) -> Array:
        """`values` on a new first axis."""
        return jnp.asarray(values, self.surface.dtype).reshape(-1, *(1,) * self.surface.ndim)


class Site(NamedTuple):
    """Where the pile stands, and how its flow is evaluated."""

    x: Any
    y: Any
    foot: Any
    """A level, or None for the bed."""
    nodes: int
    convective: bool

    def shape(self, field: WaveField, time: Any) -> tuple[int, ...]:
        """Of the loads at `time`."""
        shapes = [np.shape(array) for array in (self.x, self.y, time, self.foot, field.status)]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise WaveError(
                f"x, y, time, foot and the batch must broadcast together, not be {shapes}"
            ) from None
        if (count := np.prod(shape, dtype=float)) * self.nodes > MOST_POINTS:
            most = MOST_POINTS // self.nodes
            raise WaveError(f"{count:,.0f} loads at once are too many; ask for {most:,} at most")
        return shape

    def flow(self, field: WaveField, time: Any) -> tuple[list[Column], AtNodes, AtNodes]:
        """The wet columns at `time`, and the velocity and the acceleration at their nodes."""
        field = getattr(field, "_simplest", field)
        shape, place = self.shape(field, time), {"x": self.x, "y": self.y, "t": time}
        surface, at = field.elevation(**place), field._place(**place)
        ends = self.foot, _seam(field, at), surface
        columns, z = _nodes(*ends, field.depth, field.scales.length, shape, self.nodes)
        if quick := _flow_on_verticals(field, at._replace(z=z), self.convective):
            return columns, *quick
        velocity = field.velocity(**place, z=z, extrapolate=True)
        acceleration = field.acceleration(**place, z=z, convective=self.convective, extrapolate=True)
        return columns, velocity[..., :-1], acceleration[..., :-1]


@jit
@jax.numpy_rank_promotion("allow")
def _seam(field: WaveField, at: Place) -> Points | None:
    return field._seam(at)


@partial(jit, static_argnums=2)
@jax.numpy_rank_promotion("allow")
def _flow_on_verticals(field: WaveField, at: Place, convective: bool) -> list[AtNodes]:
    plan = jax.tree.map(lambda part: jnp.broadcast_to(part, at.z.shape[1:]), at._replace(z=None))
    vectors = field._flow_on_verticals(plan._replace(z=at.z), convective) or ()
    return [
        jnp.stack([part * field._known(plan) for part in each], -1).astype(at.z.dtype) for each in vectors
    ]


@partial(jit, static_argnums=(5, 6))
@jax.numpy_rank_promotion("allow")
def _nodes(
    foot: Points | None,
    seam: Points | None,
    surface: Points,
    depth: Points,
    length: Points,
    shape: tuple[int, ...],
    nodes: int,
) -> tuple[list[Column], Float[Array, "nodes *points"]]:
    """The columns in which the flow is smooth, from the foot up, and all their Chebyshev nodes.

    A foot in the air, or a seam out of the water, leaves a column no length.
    """
    foot = -depth if foot is None else foot
    foot = jnp.minimum(
        foot * jnp.where(jnp.isfinite(foot) & (foot >= -depth), 1, jnp.nan).astype(foot.dtype), surface
    )
    ends = [foot, surface] if seam is None else [foot, jnp.clip(seam, foot, surface), surface]
    columns = [
        Column(*(jnp.broadcast_to(part, shape) for part in (top, bottom, _SKIN * length)))
        for bottom, top in pairwise(ends)
    ]
    counts = zip(columns, (nodes, _NODES_ABOVE), strict=False)
    return columns, jnp.concatenate([each.level(each.along(chebyshev_nodes(n))) for each, n in counts])


def diameters(diameter: Profile) -> Float[Array, " diameters"]:
    """Those between which the load is interpolated: the pile's own, or Chebyshev nodes of the logarithm."""
    if len(diameter.values) == 1:
        return diameter.values
    middle, half = _logarithmic_range(diameter)
    return jnp.exp(middle + half * chebyshev_nodes(_DIAMETERS).astype(middle.dtype))


def _logarithmic_range(diameter: Profile) -> tuple[Array, Array]:
    logarithms = jnp.log(lax.stop_gradient(diameter.values))
    return (logarithms.max() + logarithms.min()) / 2, jnp.ptp(logarithms) / 2 + _DIAMETER_MARGIN


@jit
@jax.numpy_rank_promotion("allow")
def pile_loads(
    columns: list[Column],
    velocity: AtNodes,
    accelerations: Float[Array, "diameters nodes *points axes"],
    pile: Pile,
    density: Points,
    levels: Float[Array, "*levels"] | None,
) -> dict[str, Array]:
    """The arrays of a `Load`. There is one acceleration, or one for each of the `diameters`."""
    flow = jnp.moveaxis(jnp.concatenate([velocity[None], accelerations]), (1, -1), (0, 2))
    flows = jnp.split(flow, [len(flow) - _NODES_ABOVE]) if len(columns) > 1 else [flow]
    foot, total = columns[0].foot, jnp.zeros((), flow.dtype)
    at_levels = jnp.zeros((), flow.dtype)
    for column, part in zip(columns[::-1], flows[::-1], strict=True):
        per_metre = _morison(column, part, pile)
        total += _integrate(column, per_metre, len(part), foot, pile)
        if levels is not None:
            z = column.along(levels)
            outside = (z > column.surface) | (z < column.foot)
            at_levels = jnp.where(outside, at_levels, per_metre(column.coordinate(z)).sum(0))

    (drags, inertias), moments = total[0], total[1].sum(0)
    vectors = {"force": drags + inertias, "moment": moments}
    if levels is not None:
        vectors["force_per_metre"] = jnp.moveaxis(at_levels, 1, -1).reshape(-1, *foot.shape, *levels.shape)
    loads = {"drag_force": drags[0], "inertia_force": inertias[0]}
    for name, parts in vectors.items():
        loads |= {name: parts[0], f"transverse_{name}": parts[1] if len(parts) > 1 else 0 * parts[0]}
    return {name: density * part for name, part in loads.items()}


def _morison(column: Column, flow: Float[Array, "nodes vectors axes *points"], pile: Pile) -> PerMetre:
    """The flow is smooth and costly, so it is interpolated. Its first vector is the velocity."""
    # Weighted by the length that each node stands for, or a small error far down would count many times.
    weights = column.stretch(column.along(chebyshev_nodes(len(flow))))
    series = chebyshev_series(flow * weights[:, None, None])[:, :, :, None]

    def per_metre(xi: Points) -> Array:
        vectors, z = chebyshev_sum(series, xi) / column.stretch(xi), column.level(xi)
        width, c_d, c_m = (part.at(z) for part in pile)
        u, rate = vectors[:2]
        if len(vectors) > 2:
            middle, half = _logarithmic_range(pile.diameter)
            rate = chebyshev_sum(chebyshev_series(vectors[1:]), (jnp.log(width) - middle) / half)
        return jnp.stack([c_d * width / 2 * u * _speed(u), c_m * jnp.pi * width**2 / 4 * rate])

    return per_metre


def _integrate(
    column: Column, per_metre: PerMetre, panels: int, pivot: Points, pile: Pile
) -> Float[Array, "2 2 axes *points"]:
    """One column's force and its moment about `pivot`. The load has corners, so it takes panels."""

    @jax.checkpoint
    def panel(ends: tuple[Points, Points]) -> Array:
        half = (ends[1] - ends[0]) / 2
        xi = ends[0] + half * (1 + column.along(_GAUSS[0]))
        lengths = column.along(_GAUSS[1]) * half * column.skin * column.growth * column.stretch(xi)
        forces = per_metre(xi) * lengths
        return jnp.stack([forces, forces * (column.level(xi) - pivot)]).sum(3)

    edges = column.along(np.linspace(-1, 1, panels + 1))
    if (fixed := jnp.concatenate([part.edges for part in pile])).size:
        edges = edges + jnp.zeros_like(column.surface)
        edges = jnp.sort(jnp.concatenate([edges, column.coordinate(column.along(fixed))]), axis=0)
    zero = jnp.zeros_like(jax.eval_shape(panel, (edges[0], edges[1])))
    return lax.scan(lambda total, ends: (total + panel(ends), None), zero, (edges[:-1], edges[1:]))[0]


def _speed(u: Float[Array, "axes *points"]) -> Points:
    """The length of a horizontal vector, with a gradient in still water too."""
    squared = (u**2).sum(0)
    return jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))
