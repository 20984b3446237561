"""The fields of a fully nonlinear fit, from the joined states of its windows."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from wavejax.core.programs import jit
from wavejax.core.status import Status, warn
from wavejax.core.types import PerWave, Points, Scalar
from wavejax.fields.field import Place, Vectors
from wavejax.fitting.sea.full.trust import cells_of
from wavejax.fitting.sea.result import SeaFit
from wavejax.linear.dispersion import finite_depth, response
from wavejax.numerics.splines import spline
from wavejax.seas.hos.flow import Contour, contour, flow_at
from wavejax.seas.hos.history import History
from wavejax.seas.hos.operators import State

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

    def flow(self, x: Points, z: Points, t: Points) -> tuple[Points, Points, Points]:
        def prepare(state: State) -> tuple[Contour, Scalar]:
            level = state[0, 0].real
            domain = replace(self.domain, depth=self.domain.depth + level)
            return contour(domain, state.at[0, 0].set(0)), level

        def evaluate(prepared: tuple[Contour, Scalar], x: Scalar, z: Scalar) -> tuple[Scalar, Scalar, Scalar]:
            return flow_at(prepared[0], x, z - prepared[1])

        return self._over(prepare, evaluate, 2 * self.domain.points, t, x, z)


class Steps(NamedTuple):
    """What goes with each state of the history."""

    level: Float[Stored, " steps"]
    drift: Float[Stored, " steps"]
    """The current of the longest waves, beside the user's."""
    sampled: Float[Stored, " steps"]
    """How far in time the nearest good sample is, or zero between samples that are close."""
    causes: Int[Stored, "steps cells"]
    """Why each part of the domain is not trusted, or zero."""


class Remainder(NamedTuple):
    """What the gauges measured beyond the model: ripples and noise."""

    time: Float[Stored, " samples"]
    values: Float[Stored, "gauges samples"]


class FullFit(SeaFit):
    """A fully nonlinear sea fitted to a record. At a wave gauge, the surface passes through the samples."""

    sensor_z: PerWave | None
    """The level of the pressure sensors, or None for wave gauges."""
    _windows: Windows
    """Padded with windows whose status is negative."""
    _history: TidalHistory
    _steps: Steps
    _remainder: Remainder
    _ends: Float[Array, "2"]
    _speeds: Float[Array, "2"]
    """The bulk of the energy passes the gauges between these."""
    _shortest: PerWave
    """The wavenumber over which the remainder is forgotten, along and down."""
    _skin: PerWave
    """How far above the surface a point is still wet."""

    _TIMES: ClassVar = ("_span", "_ends", "_windows", "_history", "_steps", "_remainder")

    @property
    def order(self) -> str:
        return "full"

    @property
    def start(self) -> PerWave:
        return self._ends[..., 0]

    @property
    def end(self) -> PerWave:
        return self._ends[..., 1]

    @property
    def windows(self) -> Windows:
        """The times, misfit, convergence and status of each window, as NumPy arrays."""
        windows = jax.device_get(self._windows)
        return Windows(*(column[windows.status >= 0] for column in windows))

    @property
    def flagged(self) -> list[tuple[float, float, Status]]:
        """The first and last time, and the cause, of each stretch that is not covered at a gauge."""
        history, steps = self._history, self._steps
        step, causes = float(history.step), np.asarray(steps.causes)
        time = float(history.start) + step * np.arange(len(causes) + 1)
        first, last = float(self.start), float(self.end)
        causes = causes[:, cells_of(np.asarray(self.x), float(history.domain.length))].max(axis=1)
        causes = np.where(np.asarray(steps.sampled) > step, Status.GAP, causes)
        causes = np.r_[0, causes * (abs(time[:-1] - (first + last) / 2) < (last - first + step) / 2), 0]
        changes = np.flatnonzero(np.diff(causes))
        return [
            (
                max(float(time[a]) - step / 2, first),
                min(float(time[b]) - step / 2, last),
                Status(int(causes[a + 1])),
            )
            for a, b in pairwise(changes)
            if causes[a + 1]
        ]

    def modelled_elevation(self, x: ArrayLike, t: ArrayLike = 0.0) -> Points:
        """The model's own surface in m, without what the gauges measured beyond it, trusted or not."""
        return _modelled(self, self._place_quietly(t, x=x))

    @property
    def _wet_margin(self) -> PerWave:
        return self._skin

    def _position(self, t: Points) -> Points:
        return (t - self._history.start) / self._history.step

    def _step(self, t: Points) -> Int[Array, "*points"]:
        return jnp.clip(jnp.rint(self._position(t)), 0, len(self._steps.level) - 1).astype(jnp.int32)

    def _cause(self, x: Points, t: Points) -> Int[Array, "*points"]:
        cells = self._steps.causes.shape[1]
        cell = jnp.floor(x / self._history.domain.length * cells).astype(jnp.int32) % cells
        return self._steps.causes[self._step(t), cell]

    def _covers(self, at: Place) -> Bool[Array, "*points"]:
        offsets = at.x[..., None] - self.x
        gauge = jnp.argmin(abs(offsets), axis=-1)
        away = at.x - self.x[gauge]
        known = self._in_span(at.t) & (abs(away) <= self.reach) & (self._cause(at.x, at.t) == 0)
        # The waves here passed the nearest gauge earlier or later, at the speeds of their groups.
        grace = jnp.minimum(abs(away) / self._speeds[1], self.peak_period / 2) + self._history.step
        for speed in (*self._speeds, *(-self._speeds if self.reflections else ())):
            passing = at.t - away / speed
            known &= self._steps.sampled[self._step(passing)] <= grace
            known &= self._cause(self.x[gauge], passing) == 0
        return known

    def _warn_outside(self, x: np.ndarray, t: np.ndarray) -> None:
        self._warn_outside_span(t)
        away = np.abs(x[..., None] - np.asarray(self.x)).min(axis=-1)
        if away.max() > float(self.reach):
            warn(f"the record tells of the sea within {self.reach:.3g} m of the gauge; beyond it is NaN")
        first, last = np.asarray(self._ends)
        beyond = (np.maximum(first - t, t - last) - away / float(self._speeds[1])) > float(self._history.step)
        if np.any(beyond & (t >= self._span[0]) & (t <= self._span[1])):
            warn(f"the sea is known from t = {first:.12g} to {last:.12g} s; outside that it is NaN")

    def _level(self, t: Points) -> Points:
        return spline(self._steps.level, self._position(t)).astype(self.depth.dtype)

    def _elevation(self, at: Place) -> Points:
        time, values = self._remainder
        near = jnp.exp(-((self._shortest * (at.x[..., None] - self.x)) ** 2))
        measured = jnp.stack([jnp.interp(at.t, time, row) for row in values], axis=-1)
        remainder = jnp.sum(near * measured, axis=-1) / jnp.maximum(near.sum(axis=-1), 1)
        return (self._history.elevation(at.x, at.t) + remainder).astype(self.depth.dtype)

    def _drift(self, t: Points) -> Points:
        return spline(self._steps.drift, self._position(t))

    def _velocity(self, at: Place) -> Vectors:
        u, w = self._history.velocity(at.x, at.z, at.t)
        return (u + self._drift(at.t)).astype(self.depth.dtype), w.astype(self.depth.dtype)

    def _pressure(self, at: Place) -> Points:
        # The point and the surface above it are evaluated together, so that they share their states.
        z = jnp.stack(jnp.broadcast_arrays(at.z, at.surface))
        (u, w, _), (_, _, rate) = jax.jvp(
            lambda t: self._history.flow(at.x, z, t), (at.t,), (jnp.ones_like(at.t),)
        )
        carried = (self.current + self._drift(at.t)) * u
        here, above = self.gravity * (self._level(at.t) - z) - rate - carried - (u**2 + w**2) / 2
        # What is left on the surface belongs to the remainder, and decays as short waves do.
        below = jnp.where(at.z > at.surface, 0, at.z - at.surface)
        decay = response(self._shortest, below, finite_depth(self.depth) + at.surface)
        return (here - above * decay).astype(self.depth.dtype)


@jit
@jax.numpy_rank_promotion("allow")
def _modelled(sea: FullFit, at: Place) -> Points:
    return jnp.where(sea._in_span(at.t), sea._history.elevation(at.x, at.t), jnp.nan)
