"""Windows joined into one history: each fades into the next where their own parts meet."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from wavejax.core.status import Status
from wavejax.fitting.sea.full.model import Run
from wavejax.fitting.sea.full.plan import Plan
from wavejax.fitting.sea.full.trust import CELLS

_FADE = 1.5
"""In periods."""


def padded_size(count: int, least: int) -> int:
    """The next size on a ladder: powers of two, and four rungs to the octave where memory matters."""
    unit = 1 << int(count - 1).bit_length()
    unit = unit // 8 if count > 8 * least else unit
    return max(least, -(-count // unit) * unit)


class Joined:
    """The steps of a whole span, filled in by `add` from first to last.

    They run from the start of the first window to the end of the last; `edges` count from the span's start.
    """

    def __init__(self, plan: Plan, edges: np.ndarray, x: np.ndarray) -> None:
        final = plan.design.stages[-1]
        self.half, self.fade = final.steps, round(_FADE * plan.period / plan.step)
        self.centres = (edges[:-1] + edges[1:]) // 2
        self.first = self.centres[0] - self.half
        self.edges = edges - self.first
        size = padded_size(self.centres[-1] + self.half + 1 - self.first, 1024)
        self.states = np.zeros((size, 2, final.modes), np.complex64)
        self.readings, self.drift = np.zeros((len(x), size)), np.zeros(size)
        self.causes = np.full((size, CELLS), Status.GAP.value, np.int8)
        self._at_gauge = np.exp(2j * np.pi * np.arange(final.modes) * x.mean() / plan.length)
        self._last: int | None = None

    def own(self, index: int) -> slice:
        """The steps of a window, counted from its own start, that no other is nearer to."""
        start = self.centres[index] - self.half - self.first
        return slice(self.edges[index] - start, self.edges[index + 1] - start + 1)

    def add(self, index: int, run: Run, causes: np.ndarray) -> None:
        """Lay a window over the last from their common edge on."""
        start, own = self.centres[index] - self.half - self.first, self.own(index)
        steps = slice(start, start + 2 * self.half + 1)
        states, place = np.array(run.states), np.arange(2 * self.half + 1) - own.start
        if self._last == index - 1:
            part = np.clip(place / self.fade + 0.5, 0, 1)
            weight = part**3 * (10 + part * (6 * part - 15))
            # Each potential has its own constant. Fading from one to the other must add no pressure.
            jump = ((states[:, 1] - self.states[steps, 1]) @ self._at_gauge).real
            shift = cumulative_trapezoid(jump, weight, initial=0)
            # While both windows count, either may spoil a step.
            earlier = self.causes[steps] * (weight < 0.8)[:, None]
            self.causes[steps] = np.maximum(earlier, causes * (weight > 0.2)[:, None])
        else:
            weight, shift = (place >= -self.fade if index else np.ones(len(place))) * 1.0, 0
            self.causes[steps][own.start * bool(index) :] = causes[own.start * bool(index) :]
        self.states[steps] += weight[:, None, None] * (states - self.states[steps])
        self.states[steps, 1, 0] -= shift
        self.readings[:, steps] += weight * (run.readings - self.readings[:, steps])
        self.drift[steps] += weight * (run.drift - self.drift[steps])
        self._last = index

    def leave_out(self, index: int, cause: Status) -> None:
        """Mark the part of a window that has no run, and whatever follows it until another is added."""
        self.causes[self.edges[index] * bool(index) : self.edges[index + 1] + self.half] = cause
