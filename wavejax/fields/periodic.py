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
    """From trough to crest, in m."""
    depth: PerWave
    length: PerWave
    """The wavelength in m."""
    period: PerWave
    """In s, as seen from a fixed point."""
    current: PerWave
    """The Eulerian current in m/s, which is the mean of `u` below the troughs, whichever kind was given."""
    gravity: PerWave
    crest: PerWave
    """The crest's elevation above the mean level, in m."""
    trough: PerWave
    """The elevation half a wavelength from the crest, in m.

    A Stokes wave near the end of its range dips a little lower on either side.
    """
    order: Int[Array, "*batch"]
    """The order of the series, or the number of harmonics."""
    status: Int[Array, "*batch"]
    """A `Status` code."""
    theory: str = eqx.field(static=True)
    epoch: PerWave | None = eqx.field(default=None, kw_only=True)
    """For a fitted wave, the time on its record's clock at which the phase at the origin is zero."""

    _TIMES = ("epoch",)

    @property
    def scales(self) -> FieldScales:
        return FieldScales(self.height, self.length, self.period, self.crest)

    @property
    def celerity(self) -> PerWave:
        """The crest's speed past a fixed point, in m/s."""
        return self.length / self.period

    @property
    def wavenumber(self) -> PerWave:
        """`2π/length`, in rad/m."""
        return 2 * jnp.pi / self.length

    @property
    def error_estimate(self) -> PerWave:
        """The larger of the two `surface_errors`, as a fraction of the height."""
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
