"""Choosing the columns that hold the surface or a pressure, and refusing those that cannot.

Unless the user names a column, those that hold no waves are passed over, whatever they are called: a
constant, noise, a tide, a status, a counter, a clock's fraction, a channel under 2% of a similar one, or a
float's horizontal motion, which in an irregular sea is a quarter of a period from a third column. A warning
says so if such a column had the better name. The surface is then the first column with the best of these
claims:

1. A CF standard name for the surface.
2. A name such as `eta` or `elevation`.
3. A gauge's name, such as `WG1`, `probe` or `wave`.
4. A vertical motion: `heave`, or the last of `outx`, `outy` and `outz`.
5. A level or a distance, then any column in a unit of length, then any other.

A velocity, a wavemaker's position, a flag or a statistic such as `Hs` is never chosen while there is anything
else. Nor is a nameless column that is what a pressure sensor on the bed would read under another column. If
the claim is of the last two kinds and another column's is nearly as good, a warning names both.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.records.columns import Column, doubt, listing, unconverted
from wavejax.records.meaning import PROBE_OR_PRESSURE, Evidence, meaning, meanings
from wavejax.records.names import words
from wavejax.records.plausibility import head_per_pressure, is_head_under
from wavejax.records.possible import NO_WAVES, check_sea, is_too_high, sample_step
from wavejax.records.series import find_horizontal, measure_waves
from wavejax.records.summaries import summary_in

_IDLE = 0.02
"""A channel whose waves are under this share of a like channel's is taken to be out of the water."""
_MOST_COMPARED = 12
"""Nameless columns are compared in pairs, which only so many are worth."""
_HORIZONTAL = "moves as a horizontal displacement does"


class Choice(NamedTuple):
    columns: list[Column]
    """In the file's order."""
    others: list[Column]
    """Those that could have been chosen too."""
    doubt: str = ""
    """What to warn of, if the choice is a guess."""


def choose_columns(
    columns: Sequence[Column],
    time: Samples,
    wanted: str,
    count: int = 1,
    factor: Callable[[Column], float] = lambda _: 1.0,
) -> Choice:
    """The `count` likeliest columns to hold the `elevation` or the `pressure`.

    What a column does outranks what it is called. `factor` brings a column's values to SI units.
    """
    if summary := summary_in(columns, time):
        raise WaveError(summary)
    meant = meanings(columns)
    roles = {column: found.role for column, found in meant.items()}
    for column in columns:
        if roles[column] == "depth" and not _is_head(column, columns):
            roles[column] = ""
    fitting = [column for column in columns if roles[column] in (wanted, "")]
    # With nothing better, a column of the wrong kind is taken, so that its refusal can say what to do.
    fitting = (
        fitting or [c for c in columns if roles[c] != "other"][:1] or list(columns) * (len(columns) == 1)
    )
    if not fitting:
        names = listing([column.name for column in columns])
        raise WaveError(f"no column looks like the {wanted}; choose one of {names} with {option('column')}")
    if len(fitting) < count:
        raise WaveError(
            f"{count} gauges are called for, but only {listing([c.name for c in fitting])} may be "
            f"the {wanted}; name them with {worded('columns', '--column')}"
        )

    faults, oversized = _judged(fitting, time, factor if wanted == "elevation" else None)
    unknown = [column for column in fitting if not roles[column] and column not in faults][:_MOST_COMPARED]
    step = sample_step(time)
    heads = [
        a for a in unknown if any(is_head_under(a.values, b.values, step) for b in unknown if b is not a)
    ]

    def evidence(column: Column) -> Evidence:
        return meant[column].evidence if roles[column] == wanted else Evidence.NONE

    def rank(column: Column) -> tuple[int, ...]:
        is_p = wanted == "pressure" and bool(PROBE_OR_PRESSURE.fullmatch(words(column.name)))
        suits = (column in heads) == (wanted == "pressure")
        # Waves may not reach a deep sensor, and its pressure is still one.
        merits = column not in faults, evidence(column), is_p, suits, _is_si(column), column not in oversized
        is_sideways = {"x", "y"} & set(re.split(r"[ _]", words(column.name)))
        return (
            roles[column] == wanted == "pressure",
            *merits,
            not (is_sideways and evidence(column) < Evidence.GAUGE),
        )

    best = sorted(fitting, key=rank, reverse=True)[:count]
    weakest, others = best[-1], [column for column in fitting if column not in best]
    chosen = [column for column in fitting if column in best]
    taken = f"{listing([c.name for c in chosen])} {'was' if count == 1 else 'were'} taken for the {wanted}"
    earlier = fitting[: fitting.index(weakest)]
    outranking = [c for c in others if c in faults and evidence(c) > evidence(weakest)]
    sideways = [c for c in others if faults.get(c) == _HORIZONTAL]
    if len(sideways) > 1:
        outranking += [c for c in sideways if c in earlier]
    if outranking:
        reason = f"{outranking[0].name} {faults[outranking[0]]}"
        return Choice(chosen, others, f"{taken}, since {reason}; choose with {option('column')}")
    # Numbered gauges of one kind leave no doubt of what is measured, only of where.
    rivals = [
        c for c in others if c not in faults and (sideways or _is_vector(c) or _kind(c) != _kind(weakest))
    ]
    rivals = [c for c in rivals if _is_si(c) >= _is_si(weakest) and evidence(c) >= evidence(weakest) - 1]
    if rivals and evidence(weakest) < Evidence.GAUGE:
        names = listing([column.name for column in rivals])
        return Choice(chosen, others, f"{taken}, but it could be {names}; choose with {option('column')}")
    caveat = _caveat(weakest, evidence(weakest), columns) if wanted == "elevation" else ""
    return Choice(chosen, others, caveat and f"{taken}, but {caveat}")


def impossible_in(columns: Sequence[Column], time: Samples, is_clock_sure: bool) -> str:
    """Why these calibrated columns are no record of the surface, if they claim to be one; else empty."""
    if summary := summary_in(columns, time):
        return summary
    claims = [found.role for found in meanings(columns).values()]
    if "elevation" not in claims and claims != [""]:
        return ""
    try:
        (column,) = choose_columns(columns, time, "elevation").columns
        if _is_si(column) or column.scaled:
            check_sea(time, column.values, None, column.name, column.unit.text, is_clock_sure)
    except WaveError as error:
        return str(error)
    return ""


def _judged(
    columns: list[Column], time: Samples, factor: Callable[[Column], float] | None
) -> tuple[dict[Column, str], set[Column]]:
    """Why some of the columns hold no waves; and those whose waves are too high in metres.

    Without a `factor` to metres, sizes are not judged. A column that is too high may only lack its unit.
    """
    if len(columns) < 2:
        return {}, set()
    waves = {column: measure_waves(time, column.values) for column in columns}
    faults = {column: NO_WAVES[found.instead] for column, found in waves.items() if found.instead}
    largest: dict[tuple[str, ...], float] = {}
    for column in columns:
        largest[_kind(column)] = max(largest.get(_kind(column), 0), waves[column].span)
    for column in columns:
        if column not in faults and waves[column].span <= _IDLE * largest[_kind(column)]:
            faults[column] = "is nearly still"
    if factor is None:
        return faults, set()
    oversized = set()
    for column in [column for column in columns if column not in faults and _is_si(column)]:
        height, period = waves[column].height * abs(factor(column)), waves[column].period
        if is_too_high(height * 1e-3, period):
            faults[column] = "is too high for waves in any unit"
        elif is_too_high(height, period):
            oversized.add(_kind(column))
    for role in ("elevation", ""):  # a nameless column may be a velocity, and cannot speak against a gauge
        alike = [c for c in columns if c not in faults and meaning(c).role == role][:_MOST_COMPARED]
        if len(set(map(_kind, alike))) == 1 and meaning(alike[0]).evidence >= Evidence.GAUGE:
            alike *= _is_vector(alike[0])
        for i in find_horizontal([column.values * factor(column) for column in alike]):
            faults[alike[i]] = _HORIZONTAL
    return faults, {column for column in columns if _kind(column) in oversized}


def _is_si(column: Column) -> bool:
    return column.unit.quantity != "other"


def _is_vector(column: Column) -> bool:
    """Whether numbered columns of this name are the parts of a vector, and not gauges."""
    return bool(re.search(r"disp|position|motion|xyz", words(f"{column.name} {column.long_name}")))


def _kind(column: Column) -> tuple[str, ...]:
    """What a set of numbered channels has in common. Columns with no name have nothing in common."""
    is_nameless = re.fullmatch(r"column_\d+|data_\d+", column.name)
    return column.name if is_nameless else re.sub(r"[-\d.]+", "", column.name), column.unit.text


def _caveat(column: Column, evidence: Evidence, columns: Sequence[Column]) -> str:
    if meaning(column).role == "other":
        return "the file describes it as something else"
    if PROBE_OR_PRESSURE.fullmatch(words(column.name)) and evidence < Evidence.GAUGE:
        return f"it could be a pressure; name it with {option('column')} if it is not"
    is_vessel = any(re.search("surge|sway", f"{words(c.name)} {c.standard_name}") for c in columns)
    return "a body's heave is that only if the body follows the waves" * (
        evidence == Evidence.HEAVE and is_vessel
    )


def _source(column: Column, columns: Sequence[Column]) -> tuple[Column, float] | None:
    """The pressure from which a column was computed, if any, and the slope between them."""
    for other in columns:
        is_pressure = other.name != column.name and meaning(other).role == "pressure"
        if is_pressure and (slope := head_per_pressure(column.values, other.values)):
            return other, slope
    return None


def _is_head(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a depth is known to be a pressure in metres of water."""
    return meaning(column).evidence == Evidence.METADATA or _source(column, columns) is not None


def check_quantity(column: Column, columns: Sequence[Column], wanted: str, for_pressure: str) -> None:
    """Refuse a calibrated column that is not the `elevation` or the `pressure`, whichever is `wanted`.

    `columns` are all of the record's, and `for_pressure` tells the user how to use a pressure.
    """
    name, (unit, quantity, _), role = column.name, column.unit, meaning(column).role
    another = f"choose another {option('column')}"
    if quantity == "other" and not column.scaled:
        raise WaveError(unconverted(column))
    if quantity in ("velocity", "acceleration", "time"):
        raise WaveError(f"{name} is a {quantity} in {unit}, not the {wanted}; {another}")
    if np.isnan(column.values).all():
        raise WaveError(f"every value of {name} is missing; {another}", Status.GAP)
    if wanted == "pressure":
        is_named_length = role == "depth" or (
            role == "elevation" and meaning(column).evidence >= Evidence.NAME
        )
        if quantity == "length" or (is_named_length and not unit and not column.scaled):
            raise WaveError(
                f"{name} is {f'in {unit}' if unit else 'named as a length'}, but "
                f"{worded('a pressure is wanted;', '--sensor-z is for a pressure; leave that out,')} "
                f"{another}, or give {option('units', 'mH2O')} for a head of water"
            )
        return
    if quantity == "pressure":
        raise WaveError(f"{name} is a pressure, not an elevation; {for_pressure}, or {another}")
    weaker = "whose waves are weaker than the surface's"
    if role == "pressure" or (role == "depth" and _is_head(column, columns)):
        what = "a pressure, not an elevation" if role == "pressure" else f"a pressure head, {weaker}"
        if not column.unit_given:
            insist = f"if it is an elevation, give its {option('units')}"
            raise WaveError(f"{name} is {what}; {for_pressure}, or {another} ({insist})")
        doubt(f"{name} was read as an elevation, as asked, but seems to be {what}; if so, {for_pressure}")
    elif role == "depth" and not column.unit_given:
        doubt(f"if {name} comes from a pressure sensor it is a head, {weaker}; then {for_pressure}")
    elif (source := _source(column, columns)) and _is_hydrostatic(source[1]):
        doubt(f"{name} seems to be the head of {source[0].name}, {weaker}; if so, {for_pressure}")


def _is_hydrostatic(slope: float) -> bool:
    """Whether this is 1/ρg, for fresh or salt water, in any decimal units of length and pressure."""
    return bool(abs(np.log10(slope) - round(np.log10(slope))) < np.log10(1.025))
