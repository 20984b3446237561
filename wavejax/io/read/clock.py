"""Which columns of a table tell the time, and the time they tell.

The time is the column that is named for it, or else one that advances like a clock. These forms are read:

- Timestamps: ISO 8601, `28.02.2024 23:59:50,25`, `2/28/24 11:59:50 PM`, `28-Feb-2024`, or a time of day
  alone, with or without single or double quotes.
- Numbers: seconds or another unit, Unix time, and Excel's and MATLAB's serial days.
- Several columns: a date and a time; year, month and day in any usual order, or the day of the year, followed
  by hour, minute and second; `yyyymmdd` and `hhmmss`; or any coarse clock with a column of its fractions.
- Zones: an offset or a name such as `JST` or `CEST`, in the stamps or the heading, is converted to UTC. A
  name that several zones share (`CST`, `IST`, `BST`) leaves the record's `start` empty.

The order of day and month need not be given if only one order gives valid dates or an unbroken record, or if
both give the same times.
"""

import re
from typing import NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.io.read.clock_parts import find_fraction, find_parts, from_parts
from wavejax.io.read.epochs import from_numbers
from wavejax.io.read.table import FILL_VALUES, Table
from wavejax.io.read.text.timestamps import Elapsed, Stamps
from wavejax.records.columns import find_column
from wavejax.records.names import is_time_name, split_heading
from wavejax.records.summaries import is_frequency
from wavejax.records.units import fold

_COUNTER = re.compile(
    r"#|i|n|no\.?|nr\.?|id|idx|index|level_0|unnamed: ?\d+|row|rec|record|scan|frame|step"
    r"|sample.*|count.*|番号"
)


class TimeColumn(NamedTuple):
    elapsed: Elapsed | None
    """None if the table tells no time."""
    name: str
    counters: list[int]
    """The places of the columns that number the rows."""
    unmeasured: set[int]
    """The places of those, and of every clock."""


def find_clock(
    table: Table, time_column: str | int | None, units: str | None, day_first: bool | None
) -> TimeColumn:
    names = [fold(split_heading(heading)[0]) if heading[:1] != "[" else "" for heading in table.headings]
    quantities = [split_heading(heading)[1].quantity for heading in table.headings]
    numbers = {i: c for i, c in enumerate(table.columns) if isinstance(c, np.ndarray) and c.dtype.kind == "f"}
    spectral = [i for i in numbers if is_frequency(*split_heading(table.headings[i]), numbers[i])]
    counters = [i for i in numbers if i not in spectral and _is_counter(names[i], numbers[i])]
    declared = [
        i
        for i, column in enumerate(table.columns)
        if (
            _is_called_time(names[i], quantities[i], numbers[i], i == 0 and not spectral)
            if i in numbers
            else column is not None
        )
    ]
    bare = (
        [i for i in numbers if i not in counters and not quantities[i]]
        if len(numbers) > 1 and not spectral
        else []
    )
    clocks = declared or [i for i in bare if _advances(numbers[i], is_first=i == bare[0])][:1]
    parts = find_parts(names, numbers)

    if isinstance(time_column, str) and fold(time_column) == "none":
        return TimeColumn(None, "", counters, {*counters, *parts, *declared, *(clocks[:1] == [0]) * [0]})
    if time_column is not None:
        clocks = [find_column(table.headings, time_column)]
    found = []
    if parts and time_column is None:
        elapsed = from_parts(parts, numbers, day_first)
        counters = [i for i in counters if i not in parts]
        found.append(
            TimeColumn(elapsed, "the columns of date and time", counters, {*counters, *declared, *parts})
        )
        clocks = []
    for i in clocks:  # a logger may keep a coarse date beside a fine elapsed time
        name = split_heading(table.headings[i])[0] or f"the file's column {i}"
        found.append(
            TimeColumn(_elapsed(table, i, units, day_first), name, counters, {*counters, *declared, i})
        )
        if _is_fine(found[-1]):
            return found[-1]
    # The clock with the surest date is the one to refine.
    for clock in sorted(found, key=lambda clock: not clock.elapsed or clock.elapsed.start is None):
        taken = {*parts, *clocks} if time_column is not None or parts else {*counters}
        spare = {i: values for i, values in numbers.items() if i not in taken}
        if clock.elapsed and (fraction := find_fraction(clock.elapsed, spare)):
            place, elapsed = fraction
            name = f"{clock.name} and {split_heading(table.headings[place])[0] or f'column {place}'}"
            return TimeColumn(elapsed, name, counters, {*clock.unmeasured, place})
    if table.implied and not found:
        return TimeColumn(*table.implied, counters, set(counters))
    return found[0] if found else TimeColumn(None, "", counters, set(counters))


def _is_fine(clock: TimeColumn) -> bool:
    """Whether most rows have a time, and each one of its own."""
    seconds = clock.elapsed.seconds if clock.elapsed else np.zeros(0)
    known = seconds[np.isfinite(seconds)]
    return bool((known[1:] > known[:-1]).all()) and 2 * len(known) > len(seconds)


def _is_counter(name: str, values: Samples) -> bool:
    if _COUNTER.fullmatch(name) and is_monotonic(values):
        return True
    return _even_step(values) == 1 and not (values % 1 > 0).any()


def _is_called_time(name: str, quantity: str, values: Samples, is_first: bool) -> bool:
    is_named = is_time_name(name) and quantity in ("time", "", "other")
    # `T` may be a temperature, and a column in seconds a period; those must also behave like time.
    if is_named and (len(name) > 1 or quantity == "time" or is_first):
        return bool(np.isfinite(values).any())
    return (is_named or quantity == "time") and is_monotonic(values)


def _advances(values: Samples, is_first: bool) -> bool:
    """Whether a column with no telling name is a clock. The first may be a coarse or an uneven one."""
    return bool(_even_step(values)) or (
        is_first and is_monotonic(values) and len(np.unique(values[:5000])) > 8
    )


def _finite_steps(values: Samples) -> Samples:
    head = values[:100_000]
    return np.diff(head[np.abs(head) < FILL_VALUES])


def _even_step(values: Samples) -> float:
    """The usual step of a column that advances evenly, as no wave does; zero for any other."""
    steps = _finite_steps(values)
    usual = float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0
    is_even = usual and np.mean(np.abs(steps - usual) < 0.9 * abs(usual)) > 0.8
    return usual if is_even and is_monotonic(values) else 0


def is_monotonic(values: Samples) -> bool:
    steps = _finite_steps(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return min(rises, falls) <= 0.03 * max(rises, falls) > 0


def _elapsed(table: Table, place: int, units: str | None, day_first: bool | None) -> Elapsed:
    column, heading = table.columns[place], table.headings[place]
    if column is None:
        raise WaveError(f"the time column {heading or place} holds neither numbers nor timestamps")
    if isinstance(column, Elapsed):
        return column
    if isinstance(column, Stamps):
        return column.elapsed(day_first, heading)
    if column.dtype.kind == "f":
        return from_numbers(column, heading, units)
    known = column[~np.isnan(column)]
    if column.dtype.kind == "m" or not known.size:
        return Elapsed(column / np.timedelta64(1, "s") if known.size else np.full(len(column), np.nan), None)
    return Elapsed((column - known[0]) / np.timedelta64(1, "s"), known[0].astype("datetime64[us]"))
