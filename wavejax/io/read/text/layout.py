"""The layout of a table, worked out from its first lines."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from wavejax.core.status import WaveError
from wavejax.io.read.formats import check_size
from wavejax.io.read.text.headings import find_headings, find_known_header
from wavejax.io.read.text.lines import LONGEST_LINE, Lines
from wavejax.io.read.text.numbers import cell_unit, decimal_marks, is_missing, is_number, to_number
from wavejax.io.read.text.rows import COMMENT, Row, clean, find_delimiter, is_value, split_rows
from wavejax.io.read.text.timestamps import stamp_kind
from wavejax.records.names import is_time_name, split_heading
from wavejax.records.units import NO_UNIT, Unit, fold, parse_unit

_HEAD_LINES, _HEAD_LETTERS, _SAMPLE_CELLS = 3000, 1_000_000, 4000


class Layout(NamedTuple):
    delimiter: str
    headings: list[str]
    """One for each column, with its unit; empty where there is none."""
    units: list[Unit]
    """From the heading, or else from the cells."""
    kinds: list[str]
    """`number`, `text`, `date`, `clock` or `stamp`."""
    decimals: list[str | None]
    first_line: int
    """Of the data, counted from 1."""
    line_length: float
    preamble: str
    """The text above the data."""


def find_layout(
    path: Path, source: Lines, decimal: str | None, missing: Collection[str] = (), known: Collection[str] = ()
) -> tuple[Layout, Iterator[str]]:
    """The layout, and all of the lines from the first.

    Where some headings are `known`, the row that holds them is the header, whatever stands below it.
    """
    if decimal not in (None, ".", ","):
        raise WaveError(f"the decimal mark must be . or , and not {decimal!r}")
    head = _take_head(path, source.lines)
    delimiter = source.delimiter or find_delimiter([clean(line) for line in head], decimal)
    rows = [row for row in split_rows(head, delimiter) if row.width]
    check_size(path, 1, max((row.width for row in rows), default=0))
    if known and (header := find_known_header(rows, known, delimiter)):
        headings, start = header
        if not (data := rows[start:][: 1 + _SAMPLE_CELLS // len(headings)]):
            raise WaveError(f"{path} has headings but no rows below them")
        _check_commas(path, headings, data, delimiter)
    else:
        headings, start, data = _find_data(path, rows, delimiter, missing)
    data = [row for row in data if not row.is_comment] or data
    columns = _columns(data, len(headings))
    kinds = [_kind(column, missing) for column in columns]
    numeric = [column if kind == "number" else [] for column, kind in zip(columns, kinds, strict=True)]
    is_read = [not known or fold(split_heading(heading)[0]) in known for heading in headings]
    layout = Layout(
        delimiter,
        headings,
        list(map(_unit, headings, numeric, [*columns[1:], []])),
        kinds,
        [decimal] * len(kinds) if decimal else decimal_marks(numeric, delimiter, is_read),
        rows[start].line,
        sum(len(row.text) for row in data) / len(data),
        "".join(row.text for row in rows[:start]),
    )
    return layout, chain(head, source.lines)


def _find_data(
    path: Path, rows: list[Row], delimiter: str, missing: Collection[str]
) -> tuple[list[str], int, list[Row]]:
    """A heading for each column, the place of the first row of data, and some rows of it."""
    sample, width = _sample(rows)
    if not sample:
        raise WaveError(f"{path} holds no rows of numbers")
    start = _first_data_row(rows, [_kind(column, missing) for column in _columns(sample, width)], sample[0])
    headings = find_headings(rows[:start], rows[start], width, delimiter)
    data = [row for row in [*rows[start:][: _SAMPLE_CELLS // width], *sample] if row.line >= rows[start].line]
    counts = [row.cells[0].strip() for row in data[:2]]
    if 0 < len(headings) == width - 1 and headings[0] and counts in (["0", "1"], ["1", "2"]):
        headings = ["", *headings]  # R leaves out the heading of its row numbers
    _check_commas(path, headings, data, delimiter)
    return headings + [""] * (width - len(headings)), start, data


def _check_commas(path: Path, headings: list[str], data: Sequence[Row], delimiter: str) -> None:
    wide = [row for row in data if 0 < len(headings) < row.width]
    is_whole = all(cell.strip(" +-").isdecimal() for row in wide for cell in row.cells[: row.width])
    if delimiter == "," and is_whole and 3 * len(wide) > 2 * len(data):
        raise WaveError(
            f"{path} has {len(headings)} headings but {wide[0].width} cells in line {wide[0].line}, as if "
            "commas marked both decimals and columns; save it with semicolons or decimal points"
        )


def _unit(heading: str, numbers: Sequence[str], next_column: Sequence[str]) -> Unit:
    """The unit in a column's heading, or else in most of its cells, or in all of the cells beside them."""
    stated = split_heading(heading)[1]
    if stated.text or not numbers:
        return stated
    commonest = Counter(cell_unit(cell)[1] for cell in numbers if is_number(cell)).most_common(1)
    if commonest and commonest[0][0].text:
        return commonest[0][0]
    beside = {cell.strip() for cell in next_column}
    unit = parse_unit(beside.pop()) if len(beside) == 1 else None
    return unit if unit and unit.quantity in ("length", "pressure") else NO_UNIT


def _take_head(path: Path, lines: Iterator[str]) -> list[str]:
    head, letters, spoken = [], 0, 0
    for line in lines:
        if len(line) >= LONGEST_LINE:
            raise WaveError(f"{path} has a line of over {LONGEST_LINE:,} characters; write one sample a line")
        head.append(line)
        letters += len(line)
        spoken += bool(line.strip()) and not COMMENT.match(line)
        if letters > _HEAD_LETTERS or spoken >= _HEAD_LINES:
            break
    return head


def _sample(rows: Sequence[Row]) -> tuple[list[Row], int]:
    """The last rows that hold values, which are surely data, and the number of columns."""
    for candidates in (
        [row for row in rows if not row.is_comment],
        [row for row in rows if len(row.cells) > 2],
    ):
        sample: list[Row] = []
        weights: Counter[int] = Counter()
        for row in reversed(candidates):
            if values := sum(map(is_value, row.cells)):
                sample.append(row)
                weights[row.width] += values**2  # a line of settings has fewer values than a line of data
            if len(sample) * len(row.cells) > _SAMPLE_CELLS / 4:
                break
        if sample:
            width = max(weights, key=lambda width: (weights[width], width))
            return [row for row in reversed(sample) if row.width == width], width
    return [], 0


def _columns(rows: Sequence[Row], width: int) -> list[list[str]]:
    return [[row.cells[i] for row in rows if i < len(row.cells)] for i in range(width)]


def _kind(cells: Sequence[str], missing: Collection[str]) -> str:
    filled = [cell for cell in cells if not is_missing(cell) and cell.strip() not in missing]
    kinds = Counter(stamp_kind(cell) or ("number" if is_number(cell) else "text") for cell in filled)
    if 4 * kinds["text"] > 3 * len(filled):  # a sensor may write more error messages than readings
        return "text"
    kinds["stamp"] += kinds["date"] * bool(kinds["stamp"])  # midnight may be written as the date alone
    return max(("number", "stamp", "clock", "date"), key=kinds.__getitem__)


def _first_data_row(rows: Sequence[Row], kinds: Sequence[str], known: Row) -> int:
    """The place of the first row of data, which is the `known` one at the latest."""
    valued = [
        i for i, kind in enumerate(kinds) if kind != "text" and i < known.width and known.cells[i].strip()
    ]

    def values(row: Row) -> list[bool]:
        return [i < len(row.cells) and is_value(row.cells[i]) for i in valued]

    def is_header(row: Row) -> bool:
        words = {cell.strip() for cell in row.cells if not is_missing(cell)}
        return not any(values(row)) and len(words) >= max(len(valued) - 1, min(len(valued), 2))

    def is_setting(i: int) -> bool:
        """Whether a row or two of values, such as `20,7.2`, stand above the header of a long table."""
        if len(rows) < i + 50 or len(valued) < 2:
            return False
        later = next((j for j in range(i + 1, i + 30) if is_header(rows[j]) and not rows[j].is_comment), i)
        is_repeat = any(rows[later].cells == row.cells for row in rows[:i])
        return later > i and not is_repeat and sum(all(values(row)) for row in rows[i:later]) < 3

    below_header = False
    for i, row in enumerate(rows):
        found = values(row)
        if row.is_comment and kinds[0] != "text" and not known.is_comment:
            below_header |= is_header(row)
        elif _is_units(row):
            continue
        elif not any(found):
            is_lost = all(map(is_missing, row.cells)) and any(map(str.isalpha, row.text))  # `NaN,NaN`
            if is_lost and row.width == known.width:
                return i
            below_header = is_header(row) or (below_header and row.is_comment)
        else:
            is_whole = row.width >= known.width or len(row.cells) >= len(known.cells)
            is_data = is_whole and (found[0] or is_missing(row.cells[valued[0]]))
            # Below a header even a damaged row is data, but for a second header with numbers for names.
            is_data |= below_header and not is_time_name(split_heading(row.cells[0])[0])
            if is_data and not is_setting(i) and not _is_numbering(row, rows[i + 1 : i + 2]):
                return i
            below_header = False
    return rows.index(known)


def _is_units(row: Row) -> bool:
    """Whether a row holds only units, some with factors that make them look like values: `s, 0.1 mm`."""
    cells = [cell for cell in row.cells if not is_missing(cell)]
    is_mixed = len(set(map(is_value, cells))) > 1
    return is_mixed and all(parse_unit(cell, factors=True) for cell in cells)


def _is_numbering(row: Row, following: Sequence[Row]) -> bool:
    """Whether `row` is the header `0,1,2` that pandas gives to columns without names."""
    cells = [cell.strip() for cell in row.cells]
    unnamed = cells[0] == ""
    if not following or cells[unnamed:] != [str(i) for i in range(len(cells) - unnamed)]:
        return False
    below = following[0].cells
    restarts = len(cells) > 1 and is_number(below[0]) and to_number(below[0]) == 0
    return restarts and (unnamed or not below[0].strip().isdecimal())
