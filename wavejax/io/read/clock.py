"""Which columns of a table tell the time, and the time they tell."""

import math
import re
from typing import NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.io.read.columns import LARGEST_READING, Table
from wavejax.io.read.text.timestamps import DAY, Elapsed, Stamps, parse_moment
from wavejax.records.record import find_column
from wavejax.records.samples import find_jumps
from wavejax.records.units import fold, is_time_name, parse_unit, split_heading

_COUNTER = re.compile(
    r"#|i|n|no\.?|nr\.?|id|idx|index|level_0|unnamed: ?\d+|row|rec|record|scan|frame|step"
    r"|sample.*|count.*|番号"
)
_DATE_PARTS = re.compile(
    r"(?:y\w* m\w* d\w* |m\w* d\w* y\w* |d\w* m\w* y\w* )?h\w* m\w* s\w* (?:(?:ms|msec|milli\w*) )?"
)
# Where the days that Excel and MATLAB count lie in our time, and the day they count from.
_SERIAL_DAYS = {(25_000, 80_000): "1899-12-30", (715_000, 770_000): "-001-12-31"}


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
    counters = [i for i in numbers if _is_counter(names[i], numbers[i])]
    declared = [
        i
        for i, column in enumerate(table.columns)
        if (_is_called_time(names[i], quantities[i], numbers[i], i) if i in numbers else column is not None)
    ]
    bare = [i for i in numbers if i not in counters and not quantities[i]] if len(numbers) > 1 else []
    clocks = declared or [i for i in bare if _advances(numbers[i], is_first=i == bare[0])][:1]
    parts = _date_parts(names, numbers)

    if isinstance(time_column, str) and fold(time_column) == "none":
        return TimeColumn(None, "", counters, {*counters, *parts, *declared, *(clocks[:1] == [0]) * [0]})
    if time_column is not None:
        clocks = [find_column(table.headings, time_column)]
    elif parts:
        elapsed = _from_parts(names, numbers, parts)
        return TimeColumn(elapsed, "the columns of date and time", counters, {*counters, *declared, *parts})
    found = []
    for i in clocks:  # a logger may keep a coarse date beside a fine elapsed time
        elapsed = _elapsed(table, i, units, day_first)
        name = split_heading(table.headings[i])[0] or f"the file's column {i}"
        found.append(TimeColumn(elapsed, name, counters, {*counters, *declared, i}))
        known = elapsed.seconds[np.isfinite(elapsed.seconds)]
        if (known[1:] > known[:-1]).all() and 2 * len(known) > len(elapsed.seconds):
            return found[-1]
    return found[0] if found else TimeColumn(None, "", counters, set(counters))


def _is_counter(name: str, values: Samples) -> bool:
    if _COUNTER.fullmatch(name) and _is_monotonic(values):
        return True
    return _even_step(values) == 1 and not (values % 1 > 0).any()


def _is_called_time(name: str, quantity: str, values: Samples, place: int) -> bool:
    is_named = is_time_name(name) and quantity in ("time", "", "other")
    # `T` may be a temperature, and a column in seconds a period; those must also behave like time.
    if is_named and (len(name) > 1 or quantity == "time" or place == 0):
        return bool(np.isfinite(values).any())
    return (is_named or quantity == "time") and _is_monotonic(values)


def _advances(values: Samples, is_first: bool) -> bool:
    """Whether a column with no telling name is a clock. The first may be a coarse or an uneven one."""
    return bool(_even_step(values)) or (
        is_first and _is_monotonic(values) and len(np.unique(values[:5000])) > 8
    )


def _finite_steps(values: Samples) -> Samples:
    head = values[:100_000]
    return np.diff(head[np.abs(head) < LARGEST_READING])


def _even_step(values: Samples) -> float:
    """The usual step of a column that advances evenly, as no wave does; zero for any other."""
    steps = _finite_steps(values)
    usual = float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0
    is_even = usual and np.mean(np.abs(steps - usual) < 0.9 * abs(usual)) > 0.8
    return usual if is_even and _is_monotonic(values) else 0


def _is_monotonic(values: Samples) -> bool:
    steps = _finite_steps(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return min(rises, falls) <= 0.03 * max(rises, falls) > 0


def _elapsed(table: Table, place: int, units: str | None, day_first: bool | None) -> Elapsed:
    column, heading = table.columns[place], table.headings[place]
    if column is None:
        raise WaveError(f"the time column {heading or place} holds neither numbers nor timestamps")
    if isinstance(column, Stamps):
        return column.elapsed(day_first)
    known = column[~np.isnan(column)]
    if column.dtype.kind == "m" or not known.size:
        return Elapsed(column / np.timedelta64(1, "s") if known.size else np.full(len(column), np.nan), None)
    if column.dtype.kind == "M":
        return Elapsed((column - known[0]) / np.timedelta64(1, "s"), known[0].astype("datetime64[us]"))
    return _from_numbers(column, float(known[0]), heading, units)


def _from_numbers(column: Samples, first: float, heading: str, units: str | None) -> Elapsed:
    name, stated = split_heading(heading)
    unit = parse_unit(units) if units is not None else stated if stated.text else parse_unit(name) or stated
    if unit is None or (unit.text and unit.quantity != "time"):
        wrong = units or stated.text or name
        raise WaveError(f"{wrong!r} is not a unit of time; give --time-units s, ms, min, h or days")
    step, note = abs(_even_step(column)), ""
    if stated.quantity == "time" and stated.factor != unit.factor:
        note = f"the file says that time is in {stated.text}, but it was read in {unit.text}, as asked"
    if since := re.search(r" since ([^\])]*)", heading):
        return _from_epoch(column, first, unit.factor, parse_moment(since[1].strip(), None), note)
    for factor in [unit.factor] if unit.text else [1, 1e-3, 1e-6, 1e-9]:
        if 3e8 < first * factor < 4e9:
            return _from_epoch(column, first, factor, np.datetime64("1970-01-01"), note)
    for (low, high), day in _SERIAL_DAYS.items():
        if low < first < high and (unit.factor == DAY or (not unit.text and 0 < step < 1e-4)):
            note = note if unit.text else "time was read as the serial days of a spreadsheet or of MATLAB"
            return _from_epoch(column, first, DAY, np.datetime64(day), note)
    if not unit.text and step >= 10:
        note = f"samples are {step:g} s apart; if time is not in seconds, give --time-units"
    return Elapsed(column / round(1 / unit.factor) if unit.factor < 1 else column * unit.factor, None, note)


def _from_epoch(
    column: Samples, first: float, factor: float, epoch: np.datetime64 | None, note: str
) -> Elapsed:
    # Counted from long ago, the last digits are round-off, and would look like jitter.
    noise = max(2e-15 * abs(first) * factor, 1e-10)
    decimals = max(3, -math.ceil(math.log10(4 * noise))) if math.isfinite(noise) else 0
    microseconds = round(first * factor, min(6, decimals)) * 1e6
    start = (
        None
        if epoch is None or not abs(microseconds) < 1e18
        else epoch + np.timedelta64(round(microseconds), "us")
    )
    return Elapsed(np.round((column - first) * factor, decimals), start, note)


def _date_parts(names: list[str], numbers: dict[int, Samples]) -> list[int]:
    """Neighbouring columns of year, month, day, hour, minute and second, or of the last three."""
    for i in list(numbers)[:4]:
        match = _DATE_PARTS.match("".join(f"{name.replace(' ', '')} " for name in names[i : i + 7]))
        places = list(range(i, i + (len(match[0].split()) if match else 6)))
        if not all(place in numbers for place in places) or (not match and any(names)):
            continue
        letters = _letters(names, places)
        ranges = {"y": (0 if match else 1950, 2100), "m": (1, 12), "d": (1, 31), "H": (0, 24), "M": (0, 59)}
        values = {letter: numbers[place][:1000] for letter, place in zip(letters, places, strict=False)}
        if all(
            np.isin(values[letter], np.arange(low, high + 1)).mean() > 0.9
            for letter, (low, high) in ranges.items()
            if letter in values
        ):
            return places
    return []


def _letters(names: list[str], places: list[int]) -> str:
    date = "".join(names[place][:1] for place in places[:3]) or "ymd"
    return date * (len(places) > 4) + "HMSf"


def _from_parts(names: list[str], numbers: dict[int, Samples], places: list[int]) -> Elapsed:
    part = {letter: numbers[place] for letter, place in zip(_letters(names, places), places, strict=False)}
    seconds = 3600 * part["H"] + 60 * part["M"] + part["S"] + part.get("f", 0) / 1000
    valid = np.isfinite(seconds + sum(part.get(letter, 0) for letter in "ymd"))
    first = int(np.argmax(valid))
    if "y" not in part:
        turned = np.diff(seconds, prepend=seconds[0]) < -0.9 * DAY
        return Elapsed(np.round(seconds - seconds[first] + DAY * np.cumsum(turned), 9), None)
    year, month, day = (np.where(valid, np.clip(part[letter], 0, 9999), 1).astype(int) for letter in "ymd")
    year = np.where(year > 99, year, year + np.where(year < 69, 2000, 1900))
    days = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]") + (day - 1)
    since = (days - days[first]).astype(float) * DAY + (seconds - seconds[first])
    start = days[first] + np.timedelta64(round(seconds[first] * 1e6), "us")
    return Elapsed(np.where(valid, np.round(since, 9), np.nan), start)


def reconcile(time: Samples, sample_rate: float) -> Samples:
    """The file's `time` if it agrees with the rate given; even steps if it only lacks the digits to."""
    steps = np.diff(time)
    if (steps < 0).any():
        return time
    if steps.all():
        found = 1 / steps[~find_jumps(time)].mean()
        if math.isclose(found, sample_rate, rel_tol=0.01):
            return time
    else:
        even = time[0] + np.arange(len(time)) / sample_rate
        tick = float(np.median(steps[steps > 0])) if steps.any() else 60.0
        if np.ptp(even - time) <= tick * 1.001:
            return even
        found = len(steps) / max(time[-1] - time[0], tick)
    raise WaveError(
        f"the file's time gives {found:.6g} Hz, and does not keep to the {sample_rate:g} Hz of "
        "--sample-rate; leave that out, give --time-units, or ignore the file's time with --time-column none"
    )
