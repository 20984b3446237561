"""The fields of a spread sea that was fitted at any order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PyTree

from wavejax.core.programs import jit
from wavejax.core.status import namespace
from wavejax.core.types import PerWave, Points
from wavejax.fields.field import Place, Vectors
from wavejax.fitting.sea.full.field import FullFit
from wavejax.fitting.sea.full.spread_errors import WindowErrors, centre_errors, theory_error
from wavejax.fitting.sea.full.window import each_window
from wavejax.fitting.sea.spectral.validity import Severity, Surface, assess
from wavejax.fitting.uncertain import BATCH, DRAWS, on_host
from wavejax.numerics.splines import spline
from wavejax.seas.hos.domain import dot
from wavejax.seas.periodic import turned


class SpreadFit(FullFit):
    """A spread sea fitted to a record. Its history is on the axes of the mean direction.

    It is the most probable sea: away from the sensors it falls calm, and its standard errors grow to match.
    """

    _directions: Float[Array, "*batch 2"]
    _cross: Float[Array, "*batch steps"]
    """The current across the mean direction, at each state of the history."""
    _tracks: Float[Array, "*batch 2 sensors steps"]
    """The sensors' `x` and `y`, likewise."""
    cross_current: PerWave
    """The mean current to the left of `direction`, in m/s. `current` is the part along `direction`."""

    _SHOWN: ClassVar = {"direction": "rad", "spreading": "rad", **FullFit._SHOWN}
    _TIMES: ClassVar = (*FullFit._TIMES, "_cross")

    @property
    def order(self) -> Any:
        return "full" if self._history.stepped else self._history.domain.order

    @property
    def horizontal_axes(self) -> tuple[str, ...]:
        return "x", "y"

    @property
    def direction(self) -> PerWave:
        return on_host(self._directions)[..., 0]

    @property
    def spreading(self) -> PerWave:
        return on_host(self._directions)[..., 1]

    def _places(self, t: Any) -> Any:
        xp, (tracks, start, step) = (
            namespace(self, t),
            on_host((self._tracks, self._history.start, self._history.step)),
        )
        position, steps = xp.clip((t - start) / step, 0, tracks.shape[-1] - 1), tracks.shape[-1]
        before = xp.clip(xp.nan_to_num(position).astype(int), 0, steps - 2)
        first, second = (xp.moveaxis(xp.asarray(tracks)[..., before + i], 1, -1) for i in (0, 1))
        return first + (position - before)[..., None] * (second - first)

    def _distances(self, at: Place) -> Any:
        x, y = self._places(at.t)
        # The small term gives the distance a derivative at the sensor itself.
        return ((at.x[..., None] - x) ** 2 + (at.y[..., None] - y) ** 2 + 1e-18) ** 0.5

    @property
    def _centres(self) -> Any:
        """The times of those of the windows that were fitted."""
        layout, (start, step) = self._posterior.layout, on_host((self._history.start, self._history.step))
        return start + step * np.array([layout.steps(index).start + layout.half for index in layout.fitted])

    def _standard_error(self, *given: Any, **options: Any) -> PyTree:
        if self._posterior is None or self.status.ndim:
            return super()._standard_error(*given, **options)
        errors = WindowErrors.none(
            on_host(self._posterior.solutions), self._centres, self._history.domain.shape
        )
        return FullFit._standard_error(
            replace(self, _history=replace(self._history, errors=errors)), *given, **options
        )

    def _uncertain_model(self) -> PyTree:
        errors = self._history.errors
        return super()._uncertain_model() if errors is None else (errors.states, errors.theory, self._drift)

    def _model_errors(self) -> Iterator[PyTree]:
        (design, _, solutions, *_), (start, step) = (
            self._posterior,
            on_host((self._history.start, self._history.step)),
        )
        drawn = list(zip(solutions, self._draws(), strict=True))
        found = on_host(list(each_window(partial(centre_errors, resolution=design.for_errors), drawn)))
        xp = namespace(found, self)
        states, currents = (xp.stack(part, axis=1) for part in zip(*found, strict=True))
        time = start + step * np.arange(len(self._drift))
        currents = currents[:, abs(time[:, None] - self._centres).argmin(axis=1)]
        size = theory_error(self.order, *on_host((self.significant_height, self.peak_length, self.depth)))
        theory = size * np.random.default_rng(1).standard_normal(DRAWS)
        for first in range(0, DRAWS, BATCH):
            yield tuple(part[first : first + BATCH] for part in (states, theory, currents))

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        sampled = (self._sampled(at.t) <= self._sampling.step) & (self._cause(0 * at.t, at.t) == 0)
        return sampled & self._in_span(at.t) & (self._distances(at).min(axis=-1) <= self.reach)

    def _place(self, t: ArrayLike, **position: ArrayLike) -> Place:
        return super()._place(t, **position).with_times_once()

    def _flow(self, at: Place) -> tuple[Points, ...]:
        """The waves' velocity on the sea's own axes, and their potential."""
        (x, y), z = turned(at.x, at.y, -self.direction), at.z
        if self.stretching:
            level = self._level(at.t)
            z = level + (z - at.surface) * (self._finite_depth + level) / (self._finite_depth + at.surface)
        return self._history.flow(x, z, at.t, y)

    @property
    def _finite_depth(self) -> PerWave:
        return jnp.minimum(self.depth, 1e9)

    def _currents(self, t: Points) -> list[Points]:
        along, across = (spline(part, self._position(t)) for part in (self._drift, self._cross))
        return [self.current + along, across]

    def _modelled(self, at: Place) -> Points:
        x, y = turned(at.x, at.y, -self.direction)
        return self._history.elevation(x, at.t, y)

    def _velocity(self, at: Place) -> Vectors:
        (u, v, w, _), (along, across) = self._flow(at), self._currents(at.t)
        return *turned(u + along, v + across, self.direction), w

    def _modelled_pressure(self, at: Place) -> Points:
        (*flow, _), (*_, rate) = jax.jvp(
            lambda t: self._flow(at._replace(t=t)), (at.t,), (jnp.ones_like(at.t),)
        )
        kinetic = dot(self._currents(at.t), flow[:2]) + dot(flow, flow) / 2 * (self.order != 1)
        return self.gravity * (self._level(at.t) - at.z) - rate - kinetic


@jit
@jax.numpy_rank_promotion("allow")
def severity(sea: SpreadFit) -> Severity:
    """How far the surface at the first sensor strains linear and second-order theory."""
    history, (x, y) = sea._history, sea._tracks[:, 0]
    time = history.start + history.step * jnp.arange(len(x))
    at = Place(x, time, y)
    waves, by_gauge = sea._modelled(at) - sea._levels, not sea._sensors.submerged.all()
    surface = Surface(waves, waves, sea._levels, sea._covers(at) * 1.0, history.step, by_gauge)
    return assess(
        surface, sea.significant_height, sea.peak_length, sea._finite_depth, sea.gravity, sea.current
    )
