"""The warnings of a fully nonlinear fit."""

from wavejax.core.status import Status, warn
from wavejax.fitting.sea.full.field import FullFit

CAUSES = {
    Status.BREAKING: "a wave breaks, or is too near breaking for potential flow",
    Status.POOR_FIT: "no long-crested sea over a level bed follows the record",
    Status.NOT_CONVERGED: "the fit did not converge on the record",
    Status.UNSTABLE: "the waves are too steep for the time stepper",
    Status.GAP: "the record has too few samples",
}
"""Why a stretch of time is not covered."""

_MOST_LISTED = 3


def report_fit(sea: FullFit) -> None:
    """Warn once for each cause that leaves some of the span uncovered."""
    for status, cause in CAUSES.items():
        stretches = [f"{a:.1f} to {b:.1f} s" for a, b, found in sea.flagged if found == status]
        if stretches:
            more = f" and {len(stretches) - _MOST_LISTED:,} more stretches" * (len(stretches) > _MOST_LISTED)
            warn(f"the sea is NaN from t = {', '.join(stretches[:_MOST_LISTED])}{more}, where {cause}")
