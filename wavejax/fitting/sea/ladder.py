"""The few lengths to which records and grids are padded, so that a new record seldom compiles anything."""

import math

from wavejax.core.status import WaveError
from wavejax.fitting.sea.clock import PADDING
from wavejax.seas.second_order import WINDOW

MOST_STEPS = 2**22
"""Of all the gauges' grids together, which have about twenty a wave. So many take several GB."""

_LEAST_STEPS = 2**13
"""Some 350 waves, and so any ordinary burst. Fitting so many takes a small part of the time to compile."""
_DOUBLING = 2**15
"""Up to here each rung is twice the last. Above it the time to run counts too, and they are closer."""
_SAMPLES_A_STEP = 4
"""Samples cost far less than steps, so a grid has room for this many of them to each of its own."""
_MOST_SPARE_SAMPLES = 2**17
"""Beyond this, that room would take memory that matters."""


def _rung(needed: float, least: int) -> int:
    power = 2 ** math.ceil(math.log2(max(needed, least)))
    return power * 3 // 4 if power > _DOUBLING and max(needed, least) <= power * 3 // 4 else power


def padded_lengths(samples: int, steps: float, gauges: int, on_ladder: bool) -> tuple[int, int]:
    """The number of samples and the size of the grid, for a record that spans so many `steps`.

    A traced fit is part of its caller's program, which has one length anyway, so it need not be `on_ladder`.
    """
    steps += 2 * PADDING
    if steps * gauges > MOST_STEPS:
        raise WaveError(
            f"this record needs a grid of {steps * gauges:,.0f} steps, above the {MOST_STEPS:,} allowed; "
            "split it"
        )
    if not on_ladder:
        # The windows' phases repeat after twice their length, and each gauge's grid must start them anew.
        unit = max(2 * WINDOW, 2 ** (int(steps).bit_length() - 5))
        return samples, unit * math.ceil(steps / unit)
    size = _rung(steps, _LEAST_STEPS)
    return _rung(samples, min(_SAMPLES_A_STEP * size, _MOST_SPARE_SAMPLES)), size
