"""Tables in which the rows of several sensors alternate, or follow one another over the same times.

A column identifies the sensors if its values take turns, and either its name says so (`sensor`, `id`,
`station`) or the series are smoother apart. It also does if it divides the rows into blocks that cover the
same times. Sensors that share their times become the columns `eta_outer`, `eta_inner` and so on. Other such
tables are refused until `select` names one sensor. Rows that zigzag with no such column get a warning.
"""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option, worded
from wavejax.io.read.formats import check_size
from wavejax.io.read.table import MOST_LABELS, Labels, Table
from wavejax.records.columns import Column, doubt, listing
from wavejax.records.meaning import FLAG
from wavejax.records.names import split_heading, words
from wavejax.records.units import fold, parse_unit

_IDENTITY = re.compile(
    r"(?:(?:sensor|gau?ge|probe|station|channel|chan|ch|device|instrument|logger|buoy|spotter|node|site|serial"
    r"|location|variable|parameter)[ _]?(?:id|no|nr|number|name|code)?|id|name|sn)\.?"
)
_POSITION = re.compile(r"[xyz](?:[ _]?(?:pos|position|coord))?|position|station|chainage")
_HEAD = 5000
"""The rows that are looked at to tell whether sensors alternate."""
_FEWEST_ROWS = 8
"""Of one sensor, on average."""
_FEWEST_TURNS = 0.2
"""The share of the rows at which a nameless column must change, to be taken for a sensor's name."""


class Sensors(NamedTuple):
    place: int
    """Of the column that tells them apart."""
    name: str
    labels: Labels


def _keys(table: Table) -> list[Sensors]:
    """The columns of a few names, whole numbers or positions, with those named for a sensor first."""
    keys = []
    for place, values in enumerate(table.columns):
        name, unit = split_heading(table.headings[place])
        labels = table.labels.get(place)
        if isinstance(values, np.ndarray) and values.dtype.kind == "f" and len(values) > _FEWEST_ROWS:
            levels = np.unique(values[:: max(len(values) // _HEAD, 1)])
            is_number = not unit.text and not (levels[np.isfinite(levels)] % 1).any()
            if len(levels) <= MOST_LABELS and (is_number or _POSITION.fullmatch(words(name))):
                labels = Labels.of_numbers(values)
        if (
            labels
            and 1 < len(labels.texts) <= len(labels.codes) / _FEWEST_ROWS
            and not FLAG.search(words(name))
        ):
            keys.append(Sensors(place, name or f"the file's column {place}", labels))
    return sorted(keys, key=lambda key: not _IDENTITY.fullmatch(words(key.name)))


def find_alternating(table: Table, select: str | None) -> Sensors | None:
    """The column whose values take turns, if it is named for a sensor or the series are smoother apart."""
    for key in _keys(table):
        codes = key.labels.codes[:_HEAD]
        count, turns = len(np.unique(codes)), np.count_nonzero(np.diff(codes))
        order = np.argsort(codes, kind="stable")
        # A reading of a few whole numbers also changes often, but returns to each at no steady pace.
        waits = np.diff(order)[np.diff(codes[order]) == 0]
        is_steady = key.place in table.labels or np.mean(np.abs(waits - np.median(waits)) <= 1) > 0.8
        if turns < 2 * count or not is_steady:
            continue
        if _IDENTITY.fullmatch(words(key.name)) or (key.place in table.labels and select in key.labels.texts):
            return key
        series = [c for c in table.columns if isinstance(c, np.ndarray) and c.dtype.kind == "f"]
        if turns > _FEWEST_TURNS * len(codes) and any(_is_mixed(c[:_HEAD], order, count) for c in series):
            return key
    return None


def _is_mixed(values: Samples, order: np.ndarray, count: int) -> bool:
    """Whether a series bends less when its rows are put in this order, which sorts them into `count` sets."""
    values = np.nan_to_num(values.clip(-1e100, 1e100))
    mixed, apart = (np.quantile(np.abs(np.diff(rows, 2)), 0.8) for rows in (values, values[order]))
    # Regular waves are also smooth at every nth row, if they have n samples a period.
    is_rough = mixed > values.std() * (1 if count > 3 else 0.05)
    return bool(is_rough and mixed > 1.5 * apart > 0 and len(np.unique(values)) > 4 * count)


def find_stacked(table: Table, time: Samples | None) -> Sensors | None:
    """The column that parts the rows into blocks over the same times or, without time, names sensors."""
    if time is not None and not (time[1:] < time[:-1]).any():
        return None
    for key in _keys(table):
        codes = key.labels.codes
        first = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1]
        if len(first) != len(key.labels.texts):
            continue
        if time is None:
            if _IDENTITY.fullmatch(words(key.name)):
                return key
            continue
        starts, ends = np.fmin.reduceat(time, first), np.fmax.reduceat(time, first)
        if np.nanmin(ends) - np.nanmax(starts) > 0.5 * np.nanmin(ends - starts):
            return key
    return None


def separate(
    path: Path, table: Table, key: Sensors, columns: list[Column], time: Samples | None, select: str | None
) -> tuple[np.ndarray, list[Column], str]:
    """The rows and columns of the sensor to `select`, or else a column for each sensor; and a note.

    Sensors can share a record only if they share their times.
    """
    groups = _groups(path, key)
    told = f"{len(groups)} sensors, told apart by {key.name} ({listing(list(groups))})"
    if select is not None:
        if not (named := [text for text in groups if fold(text) == fold(select)]):
            way = f"give {option('select')} one of them"
            raise WaveError(f"{path} holds {told}, and none is {select!r}; {way}")
        rows, note = groups[named[0]], f"only the rows of {key.name} {named[0]} were read"
        return rows, [_part(table, column, rows) for column in columns], note
    if not (shared := _shared_rows(time, list(groups.values()))):
        first = next(iter(groups))
        raise WaveError(
            f"{path} holds the rows of {told}, which were sampled at different times; "
            f"read one at a time, as with {option('select', worded(first, shlex.quote(first)))}"
        )
    (rows, places), spread = shared, []
    check_size(path, len(rows), len(columns) * len(groups), f"give {option('select')}")
    for column in columns:
        for (text, own), place in zip(groups.items(), places, strict=True):
            part, values = _part(table, column, own), np.full(len(rows), np.nan)
            values[place] = part.values
            name = f"{column.name}_{text}"
            spread.append(replace(part, name=name, heading=name, values=values))
    return rows, spread, f"the rows of {told}, became a column for each"


def _groups(path: Path, key: Sensors) -> dict[str, np.ndarray]:
    """The rows of each sensor. Case does not tell sensors apart, and a name in a row or two is a slip."""
    texts, codes = key.labels
    folded = list(map(fold, texts))
    codes = np.array([folded.index(text) for text in folded], np.uint8)[codes]
    groups = {texts[code]: np.flatnonzero(codes == code) for code in np.unique(codes) if texts[code]}
    if strays := [text for text, rows in groups.items() if len(rows) < _FEWEST_ROWS / 2]:
        doubt(f"{path}: the few rows whose {key.name} is {listing(list(map(repr, strays)))} were left out")
    return {text: rows for text, rows in groups.items() if text not in strays}


def _shared_rows(
    time: Samples | None, groups: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """A row for each time, and the places of each sensor's; None unless all have most of the times."""
    fullest = max(groups, key=len)
    if time is None or all(np.array_equal(time[fullest], time[own], equal_nan=True) for own in groups):
        return fullest, [np.arange(len(own)) for own in groups]
    rows = np.concatenate(groups)
    moments, first = np.unique(time[rows], return_index=True)
    places = [np.searchsorted(moments, time[own]) for own in groups]
    is_shared = all(len(np.unique(place)) == len(place) > 0.8 * len(moments) for place in places)
    return (rows[first], places) if is_shared else None


def _part(table: Table, column: Column, rows: np.ndarray) -> Column:
    """One sensor's share of a column, in the unit that a column of units gives for those rows."""
    unit = column.unit
    for place, labels in table.labels.items():
        if (
            not unit.text
            and fold(table.headings[place]) in ("unit", "units")
            and not np.ptp(labels.codes[rows])
        ):
            unit = parse_unit(labels.texts[labels.codes[rows[0]]], factors=True) or unit
    return replace(column, unit=unit, values=column.values[rows])
