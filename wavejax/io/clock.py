"""Which columns of a table tell the time, and the time they tell."""

import math
import re
from typing import NamedTuple

import numpy as np

from wavejax.fitting.samples import Samples, find_jumps
from wavejax.io.columns import Table
from wavejax.io.record import find_column
from wavejax.io.text.timestamps import DAY, Elapsed, Stamps, parse_moment
from wavejax.io.units import fold, is_time_name, parse_unit, split_heading
from wavejax.waves.status import WaveError

_COUNTER = re.compile(
    r"|#|i|n|no\.?|nr\.?|id|idx|index|level_0|unnamed: ?\d+|row|rec(?:ord)?|scan|frame|step|(?:sample|count)\w*|番号"
)
_DATE_PARTS = re.compile(
    r"(?:y\w* m\w* d\w* |m\w* d\w* y\w* |d\w* m\w* y\w* )?h\w* m\w* s\w* (?:(?:ms|msec|milli\w*) )?"
)
_JULIAN_ORIGINS = {(25_000, 80_000): "1899-12-30", (715_000, 770_000): "-001-12-31"}  # Excel's, MATLAB's


class Clock(NamedTuple):
    elapsed: Elapsed
    name: str
    places: list[int]
    """The columns that hold no measurement: this clock, other clocks and row counters."""


def find_clock(
    table: Table, time_column: str | int | None, units: str | None, day_first: bool | None
) -> Clock | list[int]:
    """The table's clock or, if it has none, the places of its row counters."""
    names = [fold(split_heading(heading)[0]) if heading[:1] != "[" else "" for heading in table.headings]
    numbers = {i: c for i, c in enumerate(table.columns) if isinstance(c, np.ndarray) and c.dtype.kind == "f"}
    steps = {i: _even_step(values) for i, values in numbers.items()}
    counters = [
        i for i, values in numbers.items() if steps[i] == 1 and (values[np.isfinite(values)] % 1 == 0).all()
    ]
    counters += [
        i for i in numbers if names[i] and _COUNTER.fullmatch(names[i]) and _is_monotonic(numbers[i])
    ]

    def likelihood(i: int) -> int:
        if i not in numbers:
            return 0 if table.columns[i] is None else 2
        quantity = split_heading(table.headings[i])[1].quantity
        if (is_time_name(names[i]) and quantity in ("time", "", "other")) or quantity == "time":
            # `T` may be a temperature, and a column in seconds a period.
            is_sure = is_time_name(names[i]) and (len(names[i]) > 1 or quantity == "time" or i == 0)
            return 2 * ((is_sure and np.isfinite(numbers[i]).any()) or _is_monotonic(numbers[i]))
        return int(steps[i] is not None and i not in counters and not quantity)

    ranks = [likelihood(i) for i in range(len(names))]
    clocks = [i for i, rank in enumerate(ranks) if rank == 2] or [i for i, rank in enumerate(ranks) if rank][
        :1
    ]
    parts = _date_parts(names, numbers)
    unmeasured = sorted({*clocks, *counters, *parts})
    if isinstance(time_column, str) and fold(time_column) == "none":
        return sorted({*counters, *parts, *(i for i in clocks if ranks[i] == 2 or i == 0)})
    if time_column is not None:
        clocks = [find_column(table.headings, time_column)]
        unmeasured = sorted({*clocks, *counters, *(i for i, rank in enumerate(ranks) if rank == 2)})
    elif parts:
        return Clock(_from_parts(names, numbers, parts), "the columns of date and time", unmeasured)
    if not clocks:
        return counters
    found = []
    for i in clocks:  # a logger may keep a coarse date beside a fine elapsed time
        name = split_heading(table.headings[i])[0] or f"column {i}"
        found.append(Clock(_elapsed(table, i, units, day_first), name, unmeasured))
        seconds = found[-1].elapsed.seconds
        if (np.diff(seconds[np.isfinite(seconds)]) > 0).all() and np.isfinite(seconds).mean() > 0.5:
            return found[-1]
    return found[0]


def _finite_steps(values: Samples) -> Samples:
    head = values[:100_000]
    return np.diff(head[np.isfinite(head)])


def _even_step(values: Samples) -> float | None:
    """The usual step of a column that advances like a clock, as no wave does."""
    steps = _finite_steps(values)
    usual = float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0
    return (
        usual if usual and np.mean(np.abs(steps / usual - 1) < 0.9) > 0.8 and _is_monotonic(values) else None
    )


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

    name, stated = split_heading(heading)
    unit = stated if units is None else parse_unit(units)
    if unit is None or (unit.quantity != "time" and unit.text.strip("-")):
        raise WaveError(
            f"{units or stated.text!r} is not a unit of time; give --time-units s, ms, min, h or days"
        )
    if not unit.text:
        unit = parse_unit(name) or unit
    note, first, step = "", float(known[0]), abs(_even_step(column) or 0)
    if stated.quantity == "time" and stated.factor != unit.factor:
        note = f"the file says that time is in {stated.text}, but it was read in {unit.text}, as asked"
    factor, origin = unit.factor, None
    if since := re.search(r" since ([^\])]*)", heading):
        origin = parse_moment(since[1].strip(), day_first)
    elif unix := [
        f for f in ((1, 1e-3, 1e-6, 1e-9) if not unit.text else (factor,)) if 3e8 < first * f < 4e9
    ]:
        factor, origin = unix[0], np.datetime64("1970-01-01")
    elif factor == DAY or (not unit.text and 0 < step < 1e-4):
        for (low, high), day in _JULIAN_ORIGINS.items():
            if low < first < high:
                factor, origin = DAY, np.datetime64(day)
                note = "time was read as the serial days of a spreadsheet or MATLAB" * (not unit.text)
    if origin is None and not since:
        if not unit.text and step >= 10:
            note = f"samples are {step:g} s apart; if time is not in seconds, give --time-units"
        return Elapsed(
            column if factor == 1 else column / (1 / factor) if factor < 1 else column * factor, None, note
        )
    # Counted from long ago, the last digits are round-off, and would look like jitter.
    noise = float(np.spacing(abs(first))) * factor
    decimals = min(9, -math.ceil(math.log10(4 * noise))) if 1e-12 < noise < 1e-4 else 9
    if origin is not None:
        shift = round(first * factor, min(6, decimals)) * 1e6
        origin = origin + np.timedelta64(round(shift), "us") if abs(shift) < 1e18 else None
    return Elapsed(np.round((column - first) * factor, decimals), origin, note)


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
        f"the file's time gives {found:.6g} Hz, and does not keep to the {sample_rate:g} Hz of --sample-rate; "
        "leave that out, give --time-units, or ignore the file's time with --time-column none"
    )
