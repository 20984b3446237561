"""What `fit_sea` returns: a sea, and what belongs to its fit."""

from typing import ClassVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float

from wavejax.core.status import is_concrete, warn
from wavejax.core.types import PerWave, Points
from wavejax.linear.doppler import blocking_frequency
from wavejax.seas.sea import Sea

_SLACK = 1e-3
"""In peak periods: how far outside the span a time may fall, as one that was rounded does."""


class SeaFit(Sea):
    """A sea fitted to a record, on the record's clock and with `z` up from its mean level.

    The record does not tell of the sea outside its own times, in a long gap, or beyond `reach`;
    nor is the sea given outside the span that was asked for.
    """

    band: Float[Array, "*batch 2"]
    """The lowest and highest frequency of the free waves, in Hz."""
    reach: PerWave
    """How far either way from the gauge the fields are given."""
    mean: PerWave
    """What was subtracted from the record, in its own unit."""
    misfit: PerWave
    """The rms of what the waves leave out of the record, over that of the record."""
    x: Float[Array, "*batch gauges"]
    """Where the gauges stand. `reach` is measured from the nearest."""
    gauge_means: Float[Array, "*batch gauges"]
    """Each gauge's `mean`, which is itself that of the first."""
    gauge_misfits: Float[Array, "*batch gauges"]
    """Each gauge's `misfit`, which is itself their rms."""
    current: PerWave
    """Uniform, Eulerian and positive towards `+x`, in m/s. The velocities include it."""
    reflections: bool = eqx.field(static=True)
    """Whether a second train travels towards `−x`."""
    stretching: str | None = eqx.field(static=True)
    _span: Float[Array, "*batch 2"]
    """The times for which the flow was asked; infinite if for all."""

    _SHOWN: ClassVar = {"band": "Hz", "reach": "m", "misfit": ""}

    @property
    def theory(self) -> str:
        return super().theory + " with Wheeler stretching" * bool(self.stretching)

    @property
    def blocking_frequency(self) -> PerWave:
        """In Hz: above it the current blocks the train that opposes it. Infinite if there is none."""
        water = self.depth, self.current, self.gravity
        depth, current, gravity = jax.device_get(water) if is_concrete(water) else water
        return blocking_frequency(depth, -abs(current) if self.reflections else current, gravity) / (
            2 * np.pi
        )

    def _in_span(self, t: Points) -> Bool[Array, "*points"]:
        slack = _SLACK * self.peak_period
        return (t >= self._span[0] - slack) & (t <= self._span[1] + slack)

    def _warn_outside_span(self, t: np.ndarray) -> None:
        (first, last), slack = np.asarray(self._span), _SLACK * float(self.peak_period)
        if t.min() < first - slack or t.max() > last + slack:
            warn(f"the sea was fitted for the span from t = {first:.12g} to {last:.12g} s; outside it is NaN")
