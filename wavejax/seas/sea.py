"""The field of any irregular sea, fitted or generated."""

from abc import abstractmethod
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from wavejax.core.programs import jit
from wavejax.core.result import describe
from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import PerWave, Points
from wavejax.fields.field import (
    ACCELERATIONS,
    FieldScales,
    Place,
    WaveField,
    in_water,
    surface_at,
    y_follows_x,
)

_HIGHEST_CREST = 1.25
"""In significant heights: the usual threshold of a rogue crest."""


class Sea(WaveField):
    """An irregular sea, long-crested or spread, known from the time `start` to `end`.

    The fields are those of `WaveField`. Where the sea is not known they are NaN; see `covers`.
    `random_sea`, `focused_group`, `propagate`, `fit_sea` and a `Tank` make one. Places are in m, times in s.

    A sea from `propagate`, or a design sea at full order, also has these attributes:

    - `energy_drift` and `damped_share` are what the steps added and what damping took, as shares of the
      energy. In a long design sea they are for one crossing of its domain.
    - `broke` says whether waves broke, and `breakers` gives each one's `time`, `x`, `slope` and, in a spread
      sea, `y`.
    - `amplitudes(t)` gives the Fourier modes of the surface and of the potential at `z = 0`, over the
      periodic `length` and `width` in m.

    >>> sea = random_sea(1, significant_height=6.0, peak_period=10.0, depth=30.0, duration=600.0, order=1)
    >>> print(sea.theory, sea.covers(x=0.0, t=np.array([30.0, 700.0])))
    linear [ True False]
    >>> sea.surface_velocity(x=0.0, t=np.arange(0.0, 600.0, 0.5)).shape
    (1200, 2)
    """

    depth: PerWave
    """In m."""
    gravity: PerWave
    """In m/s²."""
    significant_height: PerWave
    """Hm0 in m: four times the standard deviation of the surface about its slowly varying `level`."""
    peak_period: PerWave
    """In s, seen from a fixed point."""
    peak_length: PerWave
    """In m."""
    status: Int[Array, "*batch"]
    """A `Status` code."""
    in_range: Bool[Array, "*batch"]
    """Whether the theory holds for this sea. If not, a `RangeWarning` has said why."""

    @property
    @abstractmethod
    def order(self) -> int | str:
        """1 for linear theory, 2 for second order, or "full"."""

    @property
    @abstractmethod
    def start(self) -> PerWave:
        """The first time at which the sea is known, in s."""

    @property
    @abstractmethod
    def end(self) -> PerWave:
        """The last such time."""

    @property
    def theory(self) -> str:
        """The `order` in words."""
        return {1: "linear", 2: "second order", "full": "fully nonlinear"}[self.order]

    @property
    def scales(self) -> FieldScales:
        height, span = self.significant_height, (self.start, self.end)
        return FieldScales(height, self.peak_length, self.peak_period, _HIGHEST_CREST * height, span)

    @y_follows_x
    def covers(self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0) -> Bool[Array, "*points"]:
        """Whether the sea is known at `x` and `y` in m and `t` in s. Elsewhere the fields are NaN."""
        return _covers(self, self._place_quietly(t, x=x, y=y))

    def level(self, t: ArrayLike = 0.0) -> Points:
        """The slow rise and fall that the waves ride on, in m: tide, drift and free long waves."""
        at = self._place(t, x=0.0)
        return self._level(at.t) * jnp.where(_covers(self, at), 1, jnp.nan).astype(self.depth.dtype)

    @y_follows_x
    def surface_velocity(
        self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0
    ) -> Float[Array, "*points parts"]:
        """`velocity` in m/s on the moving surface, at `x` and `y` in m and `t` in s."""
        return self._evaluate("_velocity", False, x=x, y=y, t=t)

    @y_follows_x
    def surface_acceleration(
        self, x: ArrayLike, t: ArrayLike = 0.0, *, y: ArrayLike = 0.0, convective: bool = False
    ) -> Float[Array, "*points parts"]:
        """`acceleration` in m/s² on the moving surface; `convective` follows the fluid."""
        return self._evaluate(ACCELERATIONS[bool(convective)], False, x=x, y=y, t=t)

    def __repr__(self) -> str:
        units = {"significant_height": "m", "peak_period": "s", "peak_length": "m", "depth": "m"}
        return describe(self, f"Sea ({self.theory})", units | self._SHOWN | {"in_range": ""})

    _SHOWN: ClassVar[dict[str, str]] = {}
    """What a kind of sea adds to the summary, with units."""

    @abstractmethod
    def _covers(self, at: Place) -> Bool[Array, "*points"]: ...

    @abstractmethod
    def _warn_outside(self, x: np.ndarray, t: np.ndarray) -> None:
        """Warn if these concrete coordinates go beyond the sea. If the sea has a `y`, that follows."""

    def _level(self, t: Points) -> Points:
        return jnp.zeros(t.shape, self.depth.dtype)

    def _seam(self, at: Place) -> Points | None:
        return None if self.order == "full" else self._level(at.t)

    def _known(self, at: Place) -> Points:
        return jnp.where(self._covers(at), 1, jnp.nan).astype(self.depth.dtype)

    @property
    def _like_time(self) -> Array:
        return self.start

    def _place_quietly(self, t: ArrayLike, **position: ArrayLike) -> Place:
        if self.status.ndim:
            raise WaveError(
                "this is a batch of seas; take one, as in seas[0], or evaluate them with jax.vmap"
            )
        return super()._place(t, **position)

    def _place(self, t: ArrayLike, **position: ArrayLike) -> Place:
        at = self._place_quietly(t, **position)
        plan = [getattr(at, name) for name in self.horizontal_axes]
        if is_concrete(self, plan, at.t) and all(part.size for part in (*plan, at.t)):
            self._warn_outside(*map(np.asarray, (at.x, at.t, *plan[1:])))
        return at

    def _evaluate(self, method: str, extrapolate: bool, **coordinates: ArrayLike) -> Array:
        """The surface is a program of its own, so that it is compiled once for all the fields."""
        at = self._place(**coordinates)
        return in_water(method, extrapolate, self, at._replace(surface=surface_at(self, at._replace(z=None))))


@jit
@jax.numpy_rank_promotion("allow")
def _covers(sea: Sea, at: Place) -> Bool[Array, "*points"]:
    return sea._covers(at)
