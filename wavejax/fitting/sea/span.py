"""The times for which the flow under a record is wanted."""

from typing import Any

import numpy as np

from wavejax.core.inputs import as_floats
from wavejax.core.status import WaveError, is_concrete
from wavejax.core.types import Samples
from wavejax.core.wording import option


def checked_span(span: Any, time: Samples) -> np.ndarray:
    """`span` as two times in s, which are infinite if it is None. It may overhang the record."""
    if span is None:
        return np.array([-np.inf, np.inf])
    name = option("span")
    if not is_concrete(span):
        raise WaveError(f"{name} cannot be traced; close over it")
    ends = as_floats(name, span)
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise WaveError(f"{name} must be a first and a last time in s, in that order, not {span!r:.60}")
    if ends[1] < time[0] or ends[0] > time[-1]:
        raise WaveError(
            f"{name}, {ends[0]:.12g} to {ends[1]:.12g} s, lies outside the record, which runs from "
            f"{time[0]:.12g} to {time[-1]:.12g} s"
        )
    return ends
