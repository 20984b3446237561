"""Windows joined into one history: each fades into the next where their own parts meet."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from wavejax.core.status import Status, namespace
from wavejax.fitting.sea.full.model import Run
from wavejax.fitting.sea.full.plan import WindowPlan
from wavejax.fitting.sea.full.trust import CELLS
from wavejax.fitting.uncertain import on_host
from wavejax.numerics.binning import padded_size

FADE = 1.5
"""In periods."""
_COUNTS = 0.2
"""The weight from which a window's flags count."""
_LEAST_STEPS, _LEAST_SPREAD_STEPS = 1024, 128
"""Shorter histories are padded to this, and share their programs. A spread sea's states are far larger."""


@jax.tree_util.register_static
class Layout:
    """Where the windows lie among the steps of a history, which starts with the first window's."""

    def __init__(self, plan: WindowPlan, edges: np.ndarray, fitted: np.ndarray) -> None:
        """`edges` count from the span's start, and `fitted` says which windows have enough samples."""
        self.half, self.fade = plan.design.stages[-1].steps, round(FADE * plan.scales.period / plan.step)
        self.first = int(edges[0] + edges[1]) // 2 - self.half
        self.edges, self.fitted = tuple((edges - self.first).tolist()), tuple(np.flatnonzero(fitted).tolist())
        least = _LEAST_SPREAD_STEPS if plan.design.stages[-1].across else _LEAST_STEPS
        self.size = padded_size(self.steps(len(edges) - 2).stop, least)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def steps(self, index: int) -> slice:
        centre = (self.edges[index] + self.edges[index + 1]) // 2
        return slice(centre - self.half, centre + self.half + 1)

    def own(self, index: int) -> np.ndarray:
        """The first and last step of a window, counted from its own start, that no other is nearer to."""
        return np.array(self.edges[index : index + 2]) - self.steps(index).start

    def weights(self, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each of a window's steps: its weight, that weight's rate, and whether it is beside a gap."""
        weight, rate, unknown = np.ones(2 * self.half + 1), 0, np.zeros(2 * self.half + 1, bool)
        for way, edge in zip((-1, 1), self.own(index), strict=True):
            inwards = way * (edge - np.arange(len(weight)))
            if index + way in self.fitted:
                part = np.clip(inwards / self.fade + 0.5, 0, 1)
                weight *= part**3 * (10 + part * (6 * part - 15))
                rate -= way * 30 * (part * (1 - part)) ** 2 / self.fade
            elif 0 <= index + way < len(self.edges) - 1:
                weight, unknown = weight * (inwards > -self.fade / 2), unknown | (inwards < 0)
        return weight, rate + 0 * weight, unknown


class Joined(NamedTuple):
    run: Run
    causes: Any
    """Why each step and cell is not trusted, or zero."""


def added(total: Any, steps: Any, part: Any, combine: Any = None) -> Any:
    """`total` with `part` added at these steps, or combined otherwise; in place if both are concrete."""
    xp = namespace(total, part)
    updated = getattr(xp, combine or "add")(total[steps], part).astype(total.dtype)
    if xp is np:
        total[steps] = updated
        return total
    return xp.asarray(total).at[steps].set(updated)


def join(layout: Layout, windows: Iterable[tuple[Run, Any]], shift: Any) -> Joined:
    """One run from the fitted windows' runs and any causes. It is linear, so it joins their errors too.

    `shift` weighs the modes of the potential whose sum stays continuous. The steps are on the first axis, and
    any batch on the second.
    """
    causes, known = np.zeros((layout.size, CELLS), np.int8), np.zeros(layout.size, bool)
    total: list[Any] = []
    modes = (slice(None),) * shift.ndim
    for index, each in zip(layout.fitted, windows, strict=True):
        (run, own_causes), steps, (weight, rate, unknown) = (
            on_host(each),
            layout.steps(index),
            layout.weights(index),
        )
        # Each potential has its own constant. Fading from one to the other must add no pressure.
        parts = *run, namespace(run, shift).tensordot(run.states[..., 1, *modes], shift, shift.ndim).real
        total = total or [np.zeros((layout.size, *part.shape[1:]), _stored(part)) for part in parts]
        for i, (part, factor) in enumerate(zip(parts, (weight, weight, weight, rate), strict=True)):
            total[i] = added(total[i], steps, (part.T * factor.astype(part.real.dtype)).T)
        known[steps] |= (weight > 0) & ~unknown
        if own_causes is not None:
            # An unstable window has no run at all, so it spoils every step that it is mixed into.
            least = _COUNTS * (own_causes != Status.UNSTABLE.value)
            causes = added(causes, steps, own_causes * (weight[:, None] > least), "maximum")
    readings, states, current, rates = total
    xp = namespace(total, causes)
    constant = xp.cumsum(rates, axis=0) - rates / 2
    states = added(states, (..., 1, *(0,) * shift.ndim), -constant)
    return Joined(Run(readings, states, current), xp.where(known[:, None], causes, np.int8(Status.GAP)))


def _stored(part: Any) -> Any:
    """The states are most of a result's memory, and single precision holds them well enough."""
    return np.complex64 if part.dtype.kind == "c" else part.dtype
