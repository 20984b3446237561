"""Where a record's samples lie on the regular grid of a fitted sea."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wavejax.core.types import Points, Scalar

PADDING = 256
"""Steps of the grid before the record starts, and at least as many after it ends."""


class GridClock(NamedTuple):
    """When the record has samples. Always in double precision, which Unix times need."""

    start: Scalar
    step: Scalar
    """Of the grid, in seconds."""
    samples: Float[Array, " samples"]
    """Where each sample lies on the grid. A missing one repeats its neighbour."""
    bridged: Scalar
    """The longest gap that is bridged, in steps."""

    def position(self, t: Points) -> Points:
        return PADDING + (t - self.start) / self.step

    def bracket(self, position: Points) -> tuple[Int[Array, "*points"], Points, Points]:
        """The sample before each position, and the distances to it and to the next."""
        i = jnp.clip(jnp.searchsorted(self.samples, position, side="right") - 1, 0, len(self.samples) - 2)
        return i, position - self.samples[i], self.samples[i + 1] - position

    def covers(self, position: Points, grace: Scalar | float) -> Bool[Array, "*points"]:
        """Whether each position is between close samples, or within `grace` steps of one."""
        _, since, until = self.bracket(position)
        between = (since >= 0) & (until >= 0) & (since + until <= self.bridged)
        return between | (jnp.minimum(abs(since), abs(until)) <= grace)
