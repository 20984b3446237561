"""What long-crested and short-crested periodic waves have in common."""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, ArrayLike, Float, Int

from wavejax.waves.numbers import cast
from wavejax.waves.result import Result
from wavejax.waves.status import WaveError

Points = Float[Array, "*points"]
PerWave = Float[Array, "*batch"]


class SurfaceErrors(NamedTuple):
    """The largest violation of each free-surface condition, as a fraction of the height."""

    kinematic: PerWave
    """How far the surface is from moving with the fluid."""
    dynamic: PerWave
    """The pressure on the surface, as a head of water."""


class PeriodicWave(Result):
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

    def astype(self, dtype: DTypeLike) -> Self:
        """The same wave, evaluated in another precision. A record's clock keeps its own."""
        return replace(super().astype(dtype), epoch=self.epoch)

    def _coordinates(self, *position: ArrayLike, t: ArrayLike) -> list[Array]:
        arrays = cast(self.height, *position) + cast(self.height if self.epoch is None else self.epoch, t)
        shapes = [array.shape for array in arrays]
        try:
            np.broadcast_shapes(self.status.shape, *shapes)
        except ValueError:
            batch = f" and with the batch, {self.status.shape}" * bool(self.status.ndim)
            raise WaveError(f"the coordinates' shapes, {shapes}, must broadcast together{batch}") from None
        return arrays

    def _cycles(self, t: Points) -> Points:
        """The periods since the epoch."""
        elapsed = t if self.epoch is None else (t - self.epoch).astype(self.period.dtype)
        return elapsed * (1 / self.period)
