"""What `fit_sea` returns: a sea, and what belongs to its fit."""

from typing import ClassVar

import equinox as eqx
from jaxtyping import Array, Float

from wavejax.core.types import PerWave
from wavejax.seas.sea import Sea


class SeaFit(Sea):
    """A sea fitted to a record, on the record's clock and with `z` up from its mean level.

    The record does not tell of the sea outside its own times, in a long gap, or beyond `reach`.
    """

    band: Float[Array, "*batch 2"]
    """The lowest and highest frequency of the free waves, in Hz."""
    reach: PerWave
    """How far either way from the gauge the fields are given."""
    mean: PerWave
    """What was subtracted from the record, in its own unit."""
    misfit: PerWave
    """The rms of what the waves leave out of the record, over that of the record."""
    stretching: str | None = eqx.field(static=True)

    _SHOWN: ClassVar = {"band": "Hz", "reach": "m", "misfit": ""}

    @property
    def theory(self) -> str:
        return super().theory + " with Wheeler stretching" * bool(self.stretching)
