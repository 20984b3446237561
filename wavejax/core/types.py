"""The array types that the whole package shares."""

import os

import numpy as np
from jaxtyping import Array, Bool, Float

Scalar = Float[Array, ""]
Points = Float[Array, "*points"]
PerWave = Float[Array, "*batch"]
Samples = Float[np.ndarray, " samples"]
Flags = Bool[np.ndarray, " samples"]
PathLike = str | os.PathLike[str]
