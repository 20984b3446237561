"""The fields of a fully nonlinear fit, from the joined states of its windows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PyTree

from wavejax.core.status import Status
from wavejax.core.types import Points, Scalar
from wavejax.fields.field import Place, Vectors
from wavejax.fitting.sea.full.join import Layout, join
from wavejax.fitting.sea.full.plan import Design
from wavejax.fitting.sea.full.trust import cells_of
from wavejax.fitting.sea.full.weak import flow_by_modes
from wavejax.fitting.sea.full.window import Solution, draw_unknowns, each_window, run_errors
from wavejax.fitting.sea.result import SeaFit
from wavejax.fitting.uncertain import BATCH, DRAWS, on_host
from wavejax.numerics.splines import spline
from wavejax.seas.hos.domain import State
from wavejax.seas.hos.flow import contour, flow_at
from wavejax.seas.hos.history import History
from wavejax.seas.hos.levels import flow_on_levels, levels

_TRUNCATION = 0.002
"""The stepper's own relative error in the potential of a wave at the peak, which grows with the wavenumber.
It makes that of the velocity on a steep crest about 0.5%, as six simulated seas show."""

Stored = Any
"""A NumPy array while the fit is put together, and a JAX one in its result."""


class Windows(NamedTuple):
    """How each window of a fully nonlinear fit went."""

    start: Float[Stored, " windows"]
    """The first time, in s, that the window answers for. It is fitted to more on either side."""
    end: Float[Stored, " windows"]
    misfit: Float[Stored, " windows"]
    """The rms of the record less the model over those times, over that of the record."""
    converged: Bool[Stored, " windows"]
    status: Int[Stored, " windows"]
    """OK; or why some of its times are not covered: BREAKING, POOR_FIT, NOT_CONVERGED, UNSTABLE or GAP."""


class TidalHistory(History):
    """A history whose mean level changes the depth, so that a tide does not strain the series in `kη`."""

    stepped: bool = eqx.field(static=True, default=True)
    """If not, the states hold the potential at `z = 0`, as in linear and second-order theory."""
    errors: Any = None
    """What a spread sea's `standard_error` adds to each state."""

    def interpolant(self) -> Callable[[Scalar], State]:
        state = super().interpolant()
        return state if self.errors is None else lambda t: self.errors.added(self.domain, state(t), t)

    def flow(self, x: Points, z: Points, t: Points, y: Any = None) -> tuple[Points, ...]:
        methods: Any = (contour, flow_at) if self.domain.width is None else (levels, flow_on_levels)
        make, flow = methods if self.stepped else (lambda *given: given, flow_by_modes)
        mean = (0,) * (self.states.ndim - 1)

        def prepare(state: State) -> tuple[Any, Scalar]:
            level = state[mean].real
            return make(replace(self.domain, depth=self.domain.depth + level), state.at[mean].set(0)), level

        def evaluate(prepared: tuple[Any, Scalar], x: Scalar, z: Scalar, *y: Scalar) -> tuple[Scalar, ...]:
            return flow(prepared[0], x, z - prepared[1], *y)

        return self._over(prepare, evaluate, 2 * math.prod(self.domain.grid), t, x, z, *self._across(y))


class Posterior(NamedTuple):
    design: Design
    layout: Layout
    solutions: list[Solution]
    """Of the windows that were fitted."""
    shift: Array
    """As `join` takes it."""
    windows: Windows


class FullFit(SeaFit):
    """A fully nonlinear sea fitted to a record."""

    _history: TidalHistory
    _levels: Float[Array, "*batch steps"]
    """The tide at each state of the history, which holds it too."""
    _drift: Float[Array, "*batch steps"]
    """The current of the longest waves and of the tide, beside the user's."""
    _causes: Int[Array, "*batch steps cells"]
    """Why each part of the domain is not trusted, or zero."""

    _TIMES: ClassVar = (*SeaFit._TIMES, "_history", "_levels", "_drift")

    @property
    def order(self) -> str:
        return "full"

    @property
    def windows(self) -> Windows:
        """The times, misfit, convergence and status of each window, as NumPy arrays unless traced."""
        return on_host(self._posterior.windows)

    @property
    def flagged(self) -> list[tuple[float, float, Status]]:
        """The first and last time, and the cause, of each stretch that is not covered at a sensor."""
        history, (first, last) = self._history, np.asarray(self._ends).tolist()
        step, causes = float(history.step), np.asarray(self._causes)
        time = float(history.start) + step * np.arange(len(causes) + 1)
        causes = causes[:, cells_of(np.asarray(self.x), float(history.domain.length))].max(axis=1)
        causes = np.where(on_host(self._sampling).distances(time[:-1]).min(axis=0) > step, Status.GAP, causes)
        causes = np.r_[0, causes * (abs(time[:-1] - (first + last) / 2) < (last - first + step) / 2), 0]
        return [
            (
                max(float(time[a]) - step / 2, first),
                min(float(time[b]) - step / 2, last),
                Status(int(causes[a + 1])),
            )
            for a, b in pairwise(np.flatnonzero(np.diff(causes)))
            if causes[a + 1]
        ]

    def _uncertain_model(self) -> PyTree:
        return self._history.states, self._drift

    def _draws(self) -> list[Any]:
        """Of the error of each window's unknowns."""
        design, _, solutions, *_ = self._posterior
        seeded = list(zip(solutions, np.arange(len(solutions)), strict=True))
        return on_host(list(each_window(partial(draw_unknowns, resolution=design.for_errors), seeded)))

    def _model_errors(self) -> Iterator[PyTree]:
        (design, layout, solutions, shift, _), draws = self._posterior, self._draws()
        random, (known, length) = np.random.default_rng(1), on_host((self._history.states, self.peak_length))
        relative = np.arange(known.shape[-1]) * length / on_host(self._history.domain.length)
        truncation = known * (_TRUNCATION * relative * np.array([[0], [1]])).astype(np.float32)
        for first in range(0, DRAWS, BATCH):
            batch = [(one, each[first : first + BATCH]) for one, each in zip(solutions, draws, strict=True)]
            errors = each_window(
                lambda *given: (run_errors(*given, resolution=design.for_errors), None), batch
            )
            _, states, current = join(layout, errors, on_host(shift)).run
            sizes = random.standard_normal((BATCH, 1, 1, 1), np.float32)
            yield states.swapaxes(0, 1) + sizes * truncation, current.T

    def _position(self, t: Points) -> Points:
        return (t - self._history.start) / self._history.step

    def _cause(self, x: Points, t: Points) -> Int[Array, "*points"]:
        step = jnp.clip(jnp.rint(self._position(t)), 0, len(self._causes) - 1).astype(jnp.int32)
        return self._causes[step, cells_of(x, self._history.domain.length)]

    def _sampled(self, t: Points) -> Points:
        return self._sampling.distances(t).min(axis=0)

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        away, _ = self._nearest(at.x)
        passing = self._cause((at.x - away)[..., None], at.t[..., None] - away[..., None] / self._speeds)
        return super()._covers(at) & (self._cause(at.x, at.t) == 0) & (passing == 0).all(axis=-1)

    def _level(self, t: Points) -> Points:
        return spline(self._levels, self._position(t)).astype(self.depth.dtype)

    def _modelled(self, at: Place) -> Points:
        return self._history.elevation(at.x, at.t)

    def _velocity(self, at: Place) -> Vectors:
        u, w = self._history.velocity(at.x, at.z, at.t)
        return u + spline(self._drift, self._position(at.t)), w

    def _modelled_pressure(self, at: Place) -> Points:
        (u, w, _), (_, _, rate) = jax.jvp(
            lambda t: self._history.flow(at.x, at.z, t), (at.t,), (jnp.ones_like(at.t),)
        )
        carried = (self.current + spline(self._drift, self._position(at.t))) * u
        return self.gravity * (self._level(at.t) - at.z) - rate - carried - (u**2 + w**2) / 2
