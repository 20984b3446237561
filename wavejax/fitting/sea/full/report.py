"""What a fit by windows says of the stretches that it does not cover, and of a sea outside its range."""

import numpy as np

from wavejax.core.status import Status, warn
from wavejax.core.wording import option
from wavejax.fitting.sea.full.field import FullFit
from wavejax.fitting.sea.full.spread_field import severity
from wavejax.fitting.sea.spectral.validity import report_range
from wavejax.fitting.uncertain import on_host

CAUSES = {
    Status.BREAKING: "a wave breaks, or is too near breaking for potential flow",
    Status.POOR_FIT: "no sea over a level bed, with the directions assumed, follows the record",
    Status.NOT_CONVERGED: "the fit did not converge on the record",
    Status.UNSTABLE: "the waves are too steep for the time stepper",
    Status.GAP: "the record has too few samples",
}
"""Why a stretch of time is not covered."""
MOST_UNRESOLVED = 0.05
"""The share of a spread sea's variance that may be too short for its domain. With that much left out, the rms
velocity on the surface is about a fifth too low."""
_MOST_LISTED = 3


def report_flagged(sea: FullFit) -> None:
    """Warn once for each cause that leaves some of the span uncovered, or the sea out of range."""
    flagged, plan = sea.flagged, sea._plan
    if plan and plan.windows.unresolved > MOST_UNRESOLVED:
        warn(
            f"waves shorter than {1 / plan.band.top:.3g} s hold {plan.windows.unresolved:.0%} of the "
            "variance, but are too short for the fit of this spread sea; the velocity and the acceleration "
            "near the surface come out too low, by more than their standard errors"
        )
    if sea.order != "full":
        report_range(on_host(severity(sea._bare)), int(sea.order))
        windows = sea.windows
        if len(poor := windows.start[np.isin(windows.status, [Status.POOR_FIT, Status.NOT_CONVERGED])]):
            warn(
                f"the fitted sea does not follow the sensors in {len(poor):,} of its {len(windows.start):,} "
                f"windows, the first from t = {poor[0]:.1f} s; check their places, signs and clocks, the "
                f"depth and the current, or use {option('order', 'full')}"
            )
    for status, cause in CAUSES.items():
        if stretches := [f"{a:.1f} to {b:.1f} s" for a, b, found in flagged if found == status]:
            more = f" and {len(stretches) - _MOST_LISTED:,} more stretches" * (len(stretches) > _MOST_LISTED)
            warn(f"the sea is NaN from t = {', '.join(stretches[:_MOST_LISTED])}{more}, where {cause}")
