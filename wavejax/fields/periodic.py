"""What long-crested and short-crested periodic waves have in common."""

from abc import abstractmethod
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Int

from wavejax.core.types import PerWave, Points
from wavejax.fields.field import FieldScales, WaveField


class SurfaceErrors(NamedTuple):
    """The largest violation of each free-surface condition, as a fraction of the height."""

    kinematic: PerWave
    """How far the surface is from moving with the fluid."""
    dynamic: PerWave
    """The pressure on the surface, as a head of water."""


class PeriodicWave(WaveField):
    """A field that repeats in space and time."""

    height: PerWave
    depth: PerWave
    length: PerWave
    period: PerWave
    """As seen from a fixed point."""
    current: PerWave
    """The Eulerian current: the mean of `u` at a point below the troughs, whichever kind was asked for."""
    gravity: PerWave
    crest: PerWave
    trough: PerWave
    order: Int[Array, "*batch"]
    status: Int[Array, "*batch"]
    theory: str = eqx.field(static=True)
    epoch: PerWave | None = eqx.field(default=None, kw_only=True)
    """For a fitted wave, the time on its record's clock at which the phase at the origin is zero."""

    _TIMES = ("epoch",)

    @property
    def scales(self) -> FieldScales:
        return FieldScales(self.height, self.length, self.period, self.crest)

    @property
    def celerity(self) -> PerWave:
        return self.length / self.period

    @property
    def wavenumber(self) -> PerWave:
        return 2 * jnp.pi / self.length

    @property
    def error_estimate(self) -> PerWave:
        """The larger of the two `surface_errors`."""
        return jnp.maximum(*self.surface_errors())

    @abstractmethod
    def surface_errors(self) -> SurfaceErrors: ...

    @property
    def _like_time(self) -> Array:
        return self.height if self.epoch is None else self.epoch

    def _cycles(self, t: Points) -> Points:
        """The periods since the epoch."""
        elapsed = t if self.epoch is None else (t - self.epoch).astype(self.period.dtype)
        return elapsed * (1 / self.period)
