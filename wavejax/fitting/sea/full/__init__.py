"""The fully nonlinear sea that matches a record."""

from typing import Any

import numpy as np

from wavejax.core.status import WaveError, is_concrete
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.result import SeaFit

__all__ = ["Gauges", "fit_full", "refuse_tracing"]


def refuse_tracing(*inputs: Any) -> None:
    """The fit stops at a tolerance and chooses its own settings, so it has no exact derivative."""
    if not is_concrete(inputs):
        raise WaveError(
            'fit_sea with order="full" cannot run under jit, vmap or grad, and has no derivatives with '
            "respect to the record or the depth; order=2 has them. Fit outside the transformation: the "
            "fields of the result can be traced and differentiated in x, z and t"
        )


def fit_full(gauges: Gauges, estimate: BandEstimate, span: np.ndarray, progress: bool | None) -> SeaFit:
    raise NotImplementedError
