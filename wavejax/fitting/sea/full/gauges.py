"""A record and its setting, as the fully nonlinear fit takes them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from wavejax.core.types import Samples


class Gauges(NamedTuple):
    """What was measured, and where. Every value is concrete."""

    time: Samples
    values: Float[np.ndarray, "gauges samples"]
    """Elevations or heads of pressure, in metres; NaN where missing."""
    x: Float[np.ndarray, " gauges"]
    unit: float
    """How many of the record's own units make a metre."""
    sensor_z: float | None
    """None for wave gauges."""
    depth: float
    gravity: float
    current: float = 0.0
    reflections: bool = False
