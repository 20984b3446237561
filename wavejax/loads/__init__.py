"""The load on a vertical pile by Morison's equation; see docs/loads.md."""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.inputs import as_floats, checked
from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import Points
from wavejax.core.wording import acceleration_frame, option
from wavejax.fields.field import WaveField
from wavejax.fitting.dean.record import RecordFit
from wavejax.fitting.holders import field_of, waves_at
from wavejax.loads.columns import MOST_POINTS, Site, pile_loads
from wavejax.loads.diffraction import diffracted, warn_if_wide
from wavejax.loads.pile import AlongPile, Pile, profile

MOST_NODES = 256
"""Far more than any field needs; the work grows with their square."""

_SHOWN = {"force": "kN", "moment": "kN m", "drag_force": "kN", "inertia_force": "kN"}
_SHOWN |= {"transverse_force": "kN", "transverse_moment": "kN m"}
_SHOWN |= {"force_per_metre": "kN/m", "transverse_force_per_metre": "kN/m"}


class Load(eqx.Module):
    """The load on a vertical pile, with the shape of the times asked for.

    >>> load = morison_load(airy(height=2.0, depth=20.0, period=8.0), 6.0, diameter=4.0)
    >>> print(f"{load.force / 1e3:.0f} kN, acting {load.moment / load.force:.1f} m above the bed")
    225 kN, acting 11.4 m above the bed
    """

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
    force_per_metre: Float[Array, "*points_and_levels"] | None = None
    """Along `x`, in N/m, with the levels `z` on the last axis; None unless they were given. It is zero in the
    air and below the foot."""
    transverse_force_per_metre: Float[Array, "*points_and_levels"] | None = None
    convective: bool = eqx.field(default=True, static=True)
    """Whether the acceleration followed the fluid, or was taken at a fixed point."""
    diffraction: bool = eqx.field(default=False, static=True)
    """Whether MacCamy and Fuchs's correction was applied."""

    def __repr__(self) -> str:
        if not is_concrete(self) or not isinstance(self.force, jax.Array | np.ndarray | np.generic):
            return "Load on a pile, traced"
        rows = {}
        for name, unit in _SHOWN.items():
            values = np.asarray(getattr(self, name), float)
            values = values[~np.isnan(values)] / 1000
            if values.any() or (values.size and name in ("force", "moment")):
                ends = (
                    np.format_float_positional(end + 0, 4, fractional=False, trim="-")
                    for end in (values.min(), values.max())
                )
                rows[name] = f"{' to '.join(dict.fromkeys(ends))} {unit}"
        if unknown := np.isnan(self.force).sum():
            rows["not known"] = f"{unknown:,} of {self.force.size:,}"
        rows["acceleration"] = acceleration_frame(self.convective)
        rows["diffraction"] = "MacCamy and Fuchs" if self.diffraction else "left out"
        width = max(map(len, rows))
        heading = "Load on a pile" + f", of shape {self.force.shape}" * bool(self.force.ndim)
        return "\n".join([heading, *(f"  {name:{width}}  {text}" for name, text in rows.items())])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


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
    diffraction: bool = False,
    z: ArrayLike | None = None,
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
        diffraction: Whether to multiply the inertia force at each frequency by MacCamy and Fuchs's factor
            for the local diameter, phase included. With `inertia=2` that is linear diffraction theory.
            Within half a period of a sea's ends or gaps the filter lacks data, and a warning says so.
            Under `jit` or `vmap`, a sea's times must lie within 120 peak periods or have 8 to a period;
            otherwise the load is NaN.
        z: Levels in m at which to give `force_per_metre` too.

    >>> wave = wj.airy(height=2.0, depth=20.0, period=8.0)
    >>> load = morison_load(wave, np.linspace(0.0, 8.0, 81), diameter=[(-20.0, 6.0), (0.0, 4.0)])
    >>> print(f"{load.force.max() / 1e3:.0f} kN")
    336 kN
    """
    source = field_of(field, "morison_load")
    field_at = partial(waves_at, field) if isinstance(field, RecordFit) else None
    if not isinstance(nodes, int | np.integer) or not 2 <= nodes <= MOST_NODES:
        raise WaveError(f"nodes must be a whole number from 2 to {MOST_NODES}, not {nodes!r}")
    time, dtype = as_floats("time", time), source.depth.dtype
    field = field_at(time) if field_at else source
    x, y, density = (checked(*each, dtype) for each in (("x", x), ("y", y), ("density", density)))
    if hasattr(source, "near"):  # a tank, whose depth is that at the pile
        source = field = source.near(x)
    site = Site(x, y, _checked_foot(field, foot), int(nodes), bool(convective))
    levels = None if z is None else checked("z", z, dtype)
    if levels is not None and levels.size * np.prod(site.shape(field, time), dtype=float) > MOST_POINTS:
        raise WaveError(
            f"the force per metre at {levels.size:,} levels is too large; ask for fewer, or fewer times"
        )

    columns, velocity, acceleration = site.flow(field, time)
    given = {"diameter": diameter, "drag": drag, "inertia": inertia}
    surface = columns[-1].surface
    pile = Pile(*(profile(name, value, columns[0].foot, surface, dtype) for name, value in given.items()))
    if diffraction and velocity.size:
        accelerations = diffracted(source, field_at, site, time, acceleration, pile.diameter)
    else:
        warn_if_wide(source, field_at, site, time, surface, pile.diameter)
        accelerations = acceleration[None]
    arrays = pile_loads(columns, velocity, accelerations, pile, density, levels)
    return Load(**arrays, convective=bool(convective), diffraction=bool(diffraction))


def _checked_foot(field: WaveField, foot: ArrayLike | None) -> Any:
    """The user's level as an array, or None for the bed. A traced one below the bed gives NaN later."""
    level = None if foot is None else as_floats("foot", foot, field.depth.dtype)
    if not is_concrete(level, field.depth):
        return level
    bed = -np.asarray(field.depth)
    if level is None:
        if np.isinf(bed).any():
            raise WaveError(
                "in deep water there is no bed for a pile to stand on; give a finite depth, "
                f"or {option('foot')}, the level at which the pile ends"
            )
        return None
    try:
        levels, bed = np.broadcast_arrays(level, bed)
    except ValueError:
        raise WaveError(f"foot, of shape {level.shape}, must broadcast with the batch, {bed.shape}") from None
    if (wrong := ~np.isfinite(levels) | (levels < bed)).any():
        raise WaveError(f"{option('foot')} must be a finite level, at or above the bed ({bed[wrong][0]:g} m)")
    return level
