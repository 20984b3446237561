"""The columns of a delimited file or a sheet, read in blocks of bounded size."""

import math
from array import array
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wavejax.io.formats import check_size
from wavejax.io.text.layout import Layout, find_layout
from wavejax.io.text.lines import LONGEST_LINE, open_lines
from wavejax.io.text.numbers import cell_unit, is_number, to_number
from wavejax.io.text.rows import COMMENT, SPACES, clean, split_line
from wavejax.io.text.timestamps import Stamps
from wavejax.io.units import split_heading
from wavejax.waves.status import WaveError

LARGEST_READING = 1e30
"""Fill values such as NetCDF's 9.97e36 and OpenFOAM's -1e300 lie beyond this."""

_BLOCK_CELLS = 20_000


class Table(NamedTuple):
    """What any kind of file holds, before it is known which column is the time."""

    headings: list[str]
    columns: list[np.ndarray | Stamps | None]
    """Floats, NumPy's dates or durations, timestamps, or None for text."""
    notes: list[str]
    lines: np.ndarray | None = None
    """The line of the file that each row came from."""
    faults: Sequence[str] = ()
    """What could not be read, and was taken as missing."""


def read_columns(
    path: Path, decimal: str | None, encoding: str | None, sheet: str | int | None, missing: Collection[str]
) -> Table:
    with open_lines(path, encoding, sheet) as source:
        layout, lines = find_layout(path, source, decimal, missing)
        width = len(layout.kinds)
        if not source.delimiter:
            # Lines grow longer as time gains digits, and a character may take several bytes.
            check_size(path, int(path.stat().st_size / layout.line_length / 3), width)
        reader = _Reader(layout, missing)
        line = layout.first_line
        lines = islice(lines, line - 1, None)
        while block := list(islice(lines, 1 + _BLOCK_CELLS // width)):
            if max(map(len, block)) >= LONGEST_LINE and clean(max(block, key=len)):
                raise WaveError(
                    f"{path} has a line of over {LONGEST_LINE:,} characters; write one sample a line"
                )
            reader.add(block, line)
            line += len(block)
            check_size(path, line - layout.first_line, width)
    faults = []
    if reader.fault_count:
        more = f", as were {reader.fault_count - 1:,} more" * (reader.fault_count > 1)
        faults.append(f"{reader.first_fault} and was taken as missing{more}")
    columns = [np.asarray(column) if isinstance(column, array) else column for column in reader.columns]
    headings = [
        heading if unit == split_heading(heading)[1] else f"{heading} [{unit.text}]".strip()
        for heading, unit in zip(layout.headings, layout.units, strict=True)
    ]
    return Table(headings, columns, source.notes, np.asarray(reader.lines), faults)


class _Reader:
    def __init__(self, layout: Layout, missing: Collection[str]) -> None:
        self.layout, self.missing = layout, missing
        self.lines = array("i")
        self.fault_count, self.first_fault = 0, ""
        kinds = layout.kinds
        self.columns: list[array | Stamps | None] = [
            array("d") if kind == "number" else None if kind == "text" else Stamps() for kind in kinds
        ]
        # A column of dates and one of times of day make one timestamp, which goes by either name.
        self.pair = (kinds.index("date"), kinds.index("clock")) if {"date", "clock"} <= set(kinds) else None
        if self.pair:
            self.columns[self.pair[0]] = self.columns[self.pair[1]]

    def add(self, block: list[str], first_line: int) -> None:
        if (numbers := self._plain_numbers(block)) is not None:
            self.lines.frombytes(np.arange(first_line, first_line + len(block), dtype=np.intc).tobytes())
            for column, values in zip(self.columns, numbers.T, strict=True):
                assert isinstance(column, array)
                column.frombytes(values.tobytes())
            return
        kept = [
            (n, text)
            for n, text in enumerate(map(clean, block), first_line)
            if text.strip(" \n") and not COMMENT.match(text)
        ]
        if not kept:
            return
        lines = [n for n, _ in kept]
        self.lines.extend(lines)
        cells = list(zip(*(self._cells(text, n) for n, text in kept), strict=True))
        if self.pair:
            date, clock = self.pair
            cells[clock] = tuple(
                f"{a.strip()} {b.strip()}" if b.strip() else ""
                for a, b in zip(cells[date], cells[clock], strict=True)
            )
        for i, column in enumerate(self.columns):
            if isinstance(column, array):
                column.extend(self._numbers(cells[i], i, lines))
            elif column is not None and not (self.pair and i == self.pair[0]):
                column.extend(cells[i])

    def _plain_numbers(self, block: list[str]) -> np.ndarray | None:
        """The whole block at once, if it holds nothing but full rows of numbers."""
        delimiter, kinds, decimals = self.layout.delimiter, self.layout.kinds, self.layout.decimals
        if set(kinds) != {"number"} or not block[0].strip():
            return None
        if "," in decimals:
            if delimiter == "," or any("." in line for line in block) or "." in decimals:
                return None
            block = [line.replace(",", ".") for line in block]
        try:
            numbers = np.loadtxt(
                block, delimiter=None if delimiter == SPACES else delimiter, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return numbers if numbers.shape == (len(block), len(kinds)) else None

    def _cells(self, text: str, line: int) -> list[str]:
        width, delimiter = len(self.columns), self.layout.delimiter
        cells = split_line(text.partition(" #")[0] if '"' not in text else text, delimiter)
        if len(cells) == width:
            return cells
        extra = cells[width:]
        # There is no telling which cell is the extra one, nor, between spaces, which one is lacking.
        if (extra and is_number(extra[0])) or (
            delimiter == SPACES and 0 < len(cells) < width and self.columns[-1] is not None
        ):
            self._fault(f"line {line} has {len(cells)} cells in place of {width}")
            return [""] * width
        return cells[:width] + [""] * (width - len(cells))

    def _numbers(self, cells: Sequence[str], place: int, lines: Sequence[int]) -> list[float]:
        decimal, unit = self.layout.decimals[place], self.layout.units[place]

        def one(cell: str, line: int) -> float:
            if "_" not in cell and (decimal != "," or "." not in cell):
                try:
                    return float(cell.replace(",", ".") if decimal == "," else cell)
                except ValueError:
                    pass
            try:
                return to_number(cell, decimal, unit)
            except WaveError as error:
                if is_number(cell) and not cell_unit(cell)[1].text:
                    raise WaveError(f"line {line}: {error}") from None
                if cell.strip() not in self.missing:
                    self._fault(f"in line {line}, {error}")
                return math.nan

        if decimal != "," and "_" not in "".join(cells):
            with suppress(ValueError):
                return list(map(float, cells))
        return list(map(one, cells, lines))

    def _fault(self, what: str) -> None:
        self.fault_count += 1
        self.first_fault = self.first_fault or what
