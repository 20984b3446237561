"""The interface that every wave and sea shares: broadcasting, input errors and the wet mask."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from wavejax.core.inputs import cast, checked
from wavejax.core.programs import jit
from wavejax.core.result import Result
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.types import PerWave, Points

Vectors = tuple[Points, ...]
"""The components along `x`, along `y` if the field has that axis, and along `z`."""
Returned = TypeVar("Returned")


class FieldScales(NamedTuple):
    """The sizes of a field, from which plots and writers choose their grids.

    >>> float(stokes(height=3.0, depth=12.0, period=7.0).scales.period)
    7.0
    """

    height: PerWave
    """A typical wave height in m."""
    length: PerWave
    """A typical wavelength in m."""
    period: PerWave
    """A typical period in s."""
    crest: PerWave
    """A level in m that the surface does not pass, or hardly ever."""
    span: tuple[PerWave, PerWave] | None = None
    """The first and last time, in s, of a field that does not repeat."""


class Place(NamedTuple):
    """Coordinates that broadcast together. Those that do not apply are None."""

    x: Points
    t: Points
    y: Any = None
    z: Any = None
    surface: Any = None
    """The elevation at these points; given to the fields under the surface."""

    def with_times_once(self) -> "Place":
        """The same points, with a concrete time that repeats along an axis given once.

        In a sea that is stepped through time, each time costs more than each point.
        """
        if not is_concrete(self.t) or not self.t.size:
            return self
        times: Any = np.asarray(self.t)
        for axis in range(times.ndim):
            if (times == (first := times.take([0], axis))).all():
                times = first
        if times.shape == self.t.shape:
            return self
        shape = np.broadcast_shapes(self.x.shape, self.t.shape)
        return self._replace(t=times, x=namespace(self.x).broadcast_to(self.x, shape))


def y_follows_x(method: Callable[..., Returned]) -> Callable[..., Returned]:
    """For a method with the keyword `y`: a field that has a `y` axis also takes it by position, after `x`."""

    @wraps(method)
    def call(field: "WaveField", *args: Any, **keywords: Any) -> Returned:
        if len(args) > 1 and "y" in field.horizontal_axes:
            x, y, *rest = args
            return method(field, x, *rest, y=y, **keywords)
        return method(field, *args, **keywords)

    return call


class WaveField(Result):
    """The surface and the flow of any wave or sea: what a load, a plot or a writer needs.

    Units are SI, and `z` is up from the mean level. Coordinates broadcast against each other and against
    the batch. Fields are zero above the surface and below the bed unless `extrapolate`.

    Every field takes `x`, `y`, `z` and `t` as keywords. A long-crested field is the same at every `y`, its
    vectors are `(u, w)`, and by position it takes `(x, z, t)`. A field whose `horizontal_axes` include `y`
    has the vectors `(u, v, w)`, and by position takes `(x, y, z, t)`.

    A new kind of field has the attributes `depth`, `gravity`, `status` and `theory`, and supplies `scales`,
    `_elevation`, `_velocity` and `_pressure`. The last three are JAX functions of a place `at`, whose
    arrays are `at.x`, `at.z` and `at.t`. They run under `jit`, and need neither check nor mask anything.

    Coordinates broadcast by position, even if they are xarray objects. Times are seconds or durations, not
    dates. A point on the surface or the bed is wet. Deep water has no bed, and there `z = -inf` gives NaN. A
    batch has a `len`, and `waves[i]` takes one out.

    >>> wave = stokes(height=3.0, depth=12.0, period=7.0)
    >>> wave.velocity(x=np.zeros((4, 1)), z=np.array([-8.0, -4.0, 0.0]), t=1.0).shape
    (4, 3, 2)
    """

    depth: eqx.AbstractVar[PerWave]
    """In m; infinite for deep water."""
    gravity: eqx.AbstractVar[PerWave]
    """In m/s²."""
    if TYPE_CHECKING:  # to a type checker an AbstractVar is a field, which a property cannot implement

        @property
        def theory(self) -> str: ...

    else:
        theory: eqx.AbstractVar[str]

    @property
    def horizontal_axes(self) -> tuple[str, ...]:
        """`("x",)` for a field that is the same at every `y`, and otherwise `("x", "y")`."""
        return ("x",)

    @property
    @abstractmethod
    def scales(self) -> FieldScales:
        """A typical height, length and period, as `FieldScales`."""

    @y_follows_x
    def elevation(self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0) -> Points:
        """The surface's height above the mean level, in m, at `x` and `y` in m and `t` in s."""
        return self._evaluate_surface(x=x, y=y, t=t)

    @y_follows_x
    def velocity(
        self, x: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0, extrapolate: bool = False
    ) -> Float[Array, "*points parts"]:
        """`(u, w)` or `(u, v, w)` in m/s on the last axis, any current included.

        Args:
            x, y, z: The position in m.
            t: The time in s.
            extrapolate: Whether to continue the field beyond the water instead of giving zero there.
        """
        return self._evaluate("_velocity", extrapolate, x=x, y=y, z=z, t=t)

    @y_follows_x
    def acceleration(
        self,
        x: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        *,
        y: ArrayLike = 0.0,
        convective: bool = False,
        extrapolate: bool = False,
    ) -> Float[Array, "*points parts"]:
        """The rate of change of `velocity`, in m/s².

        Args:
            x, y, z: The position in m.
            t: The time in s.
            convective: Whether to follow the fluid, or to take the rate at a fixed point.
            extrapolate: Whether to continue the field beyond the water instead of giving zero there.
        """
        return self._evaluate(ACCELERATIONS[bool(convective)], extrapolate, x=x, y=y, z=z, t=t)

    @y_follows_x
    def pressure(
        self,
        x: ArrayLike,
        z: ArrayLike,
        t: ArrayLike = 0.0,
        density: ArrayLike = 1025.0,
        *,
        y: ArrayLike = 0.0,
        extrapolate: bool = False,
    ) -> Points:
        """Gauge pressure in Pa, the hydrostatic part included.

        Args:
            x, y, z: The position in m.
            t: The time in s.
            density: Of the water, in kg/m³.
            extrapolate: Whether to continue the field beyond the water instead of giving zero there.
        """
        return self._evaluate_pressure(density, extrapolate, x=x, y=y, z=z, t=t)

    def depth_at(self, x: ArrayLike) -> Points:
        """The depth at `x`, in m, in a shape that broadcasts against it. Only a tank's bed is uneven."""
        return self.depth

    @abstractmethod
    def _elevation(self, at: Place) -> Points: ...

    @abstractmethod
    def _velocity(self, at: Place) -> Vectors: ...

    @abstractmethod
    def _pressure(self, at: Place) -> Points:
        """Pressure over density."""

    def _local_acceleration(self, at: Place) -> Vectors:
        return jax.jvp(lambda t: self._velocity(at._replace(t=t)), (at.t,), (jnp.ones_like(at.t),))[1]

    def _total_acceleration(self, at: Place) -> Vectors:
        names, velocity = (*self.horizontal_axes, "z"), jnp.broadcast_arrays(*self._velocity(at))
        start = {name: jnp.broadcast_to(getattr(at, name), velocity[0].shape) for name in names}
        rates = {name: part.astype(at.x.dtype) for name, part in zip(names, velocity, strict=True)}
        start["t"], rates["t"] = at.t, jnp.ones_like(at.t)
        return jax.jvp(lambda moved: self._velocity(at._replace(**moved)), (start,), (rates,))[1]

    def _known(self, at: Place) -> Points | float:
        """A factor on every field: one, or NaN where the field is not known."""
        return 1.0

    def _seam(self, at: Place) -> Points | None:
        """The level above which the flow is continued by another formula, if there is one."""
        return None

    def _flow_on_verticals(self, at: Place, convective: bool) -> tuple[Vectors, Vectors] | None:
        """The horizontal velocity and acceleration, if the field has a quick way to many levels at once.

        `at.z` has a first axis of levels, and the other coordinates have its remaining shape.
        """
        return None

    @property
    def _wet_margin(self) -> PerWave | float:
        """How far above the surface, beyond round-off, a point still counts as wet."""
        return 0.0

    @property
    def _plan_lengths(self) -> dict[str, PerWave]:
        """The distance along each horizontal axis that shows one wave."""
        return dict.fromkeys(self.horizontal_axes[::-1], self.scales.length)

    @property
    def _like_time(self) -> Array:
        """An array with the precision of the field's clock."""
        return self.depth

    def _place(self, t: ArrayLike, **position: ArrayLike) -> Place:
        """The user's coordinates as arrays of the field's precision, with a `y` only if the field has one."""
        position.setdefault("y", 0.0)
        arrays = cast(self.depth, *position.values()) + cast(self._like_time, t)
        shapes = [array.shape for array in arrays]
        try:
            np.broadcast_shapes(self.status.shape, *shapes)
        except ValueError:
            batch = f" and with the batch, {self.status.shape}" * bool(self.status.ndim)
            raise WaveError(f"the coordinates' shapes, {shapes}, must broadcast together{batch}") from None
        at = Place(**dict(zip((*position, "t"), arrays, strict=True)))
        if "y" in self.horizontal_axes:
            return at
        if at.y.ndim:
            at = at._replace(
                x=namespace(at.x).broadcast_to(at.x, np.broadcast_shapes(at.x.shape, at.y.shape))
            )
        return at._replace(y=None)

    def _evaluate_surface(self, **coordinates: ArrayLike) -> Points:
        return surface_at(self, self._place(**coordinates))

    def _evaluate(self, method: str, extrapolate: bool, **coordinates: ArrayLike) -> Array:
        """The method of that name at the user's coordinates, masked; on the surface if there is no `z`."""
        return in_water(method, extrapolate, self, self._place(**coordinates))

    def _evaluate_pressure(self, density: ArrayLike, extrapolate: bool, **coordinates: ArrayLike) -> Points:
        density = checked("density", density, self.depth.dtype)
        with jax.numpy_rank_promotion("allow"):
            return density * self._evaluate("_pressure", extrapolate, **coordinates)


ACCELERATIONS = {False: "_local_acceleration", True: "_total_acceleration"}
"""The method for each value of `convective`."""


@jit
@jax.numpy_rank_promotion("allow")
def surface_at(field: WaveField, at: Place) -> Points:
    return (field._elevation(at) * field._known(at)).astype(at.x.dtype)


@partial(jit, static_argnums=(0, 1))
@jax.numpy_rank_promotion("allow")
def in_water(method: str, extrapolate: bool, field: WaveField, at: Place) -> Array:
    """Points on the surface or the bed, to within round-off, are wet. A NaN is never taken for dry."""
    surface = surface_at(field, at._replace(z=None)) if at.surface is None else at.surface
    z = surface if at.z is None else at.z
    dry = None
    if not extrapolate:
        slack = float(jnp.finfo(z.dtype).eps) ** 0.7
        top = surface + field._wet_margin + slack * field.scales.height
        dry = ((z > top) | (z < -field.depth_at(at.x) * (1 + slack))) & ~jnp.isnan(surface)
        # A series overflows far from the water, and its NaN would reach the gradient through the mask.
        z = jnp.where(dry, 0, z)
    known = field._known(at)
    values = jax.tree.map(
        lambda part: jnp.asarray(known * (part if dry is None else jnp.where(dry, 0, part)), at.x.dtype),
        getattr(field, method)(at._replace(z=z, surface=surface)),
    )
    return jnp.stack(jnp.broadcast_arrays(*values), axis=-1) if isinstance(values, tuple) else values
