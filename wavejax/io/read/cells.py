"""A table as text, cell by cell: for tables of cases, whose other columns must come back unchanged."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from wavejax.core.status import WaveError
from wavejax.core.types import PathLike
from wavejax.io.read.text.layout import Layout, find_layout
from wavejax.io.read.text.lines import open_lines
from wavejax.io.read.text.numbers import to_number
from wavejax.io.read.text.rows import SPACES, Row, split_rows
from wavejax.records.names import split_heading
from wavejax.records.units import Unit, fold

MAX_CELLS = 30_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    headings: list[str]
    """As written, with the unit from a row of units added in brackets; empty where there is none."""
    names: list[str]
    """The headings without their units."""
    units: list[Unit]
    """From the headings alone: one row's unit says nothing of another's."""
    rows: list[list[str]]
    """Short rows are padded with empty cells. A row with too many cells keeps them, and is longer."""
    faults: list[str]
    """Why each row's cells cannot be matched to the headings; empty where they can."""
    lines: list[int]
    """Where each row starts in the file, counted from 1."""
    decimals: list[str | None]
    notes: list[str]
    """What the reader had to assume."""

    def number(self, text: str, column: int, quantity: str = "") -> float:
        """A cell of that column as a number in the column's unit: NaN if missing, an error if it is text.

        Where the heading has no unit, the cell may have its own of that `quantity`, and is then in SI units.
        """
        if self.decimals[column] != ",":
            try:
                return float(text.replace("_", "!"))
            except ValueError:
                pass
        unit = self.units[column]
        return to_number(text, self.decimals[column], unit if unit.text else Unit("", quantity, 1.0))


def read_cells(
    path: PathLike,
    known: Collection[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Cells:
    """Read delimited text or a workbook, leaving out titles, comments and blank rows.

    The header is the row with the most `known` headings, which are in lower case.
    """
    path = Path(path)
    rows, faults, numbers, remarks = [], [], [], []
    with open_lines(path, encoding, sheet) as source:
        layout, lines = find_layout(path, source, decimal, known=known)
        width = len(layout.headings)
        if not source.delimiter:
            _check_size(path, path.stat().st_size / layout.line_length * width / 4)
        for row in split_rows(lines, layout.delimiter, layout.first_line):
            if row.line < layout.first_line or not (filled := row.width):
                continue
            if _is_remark(row, layout, known):
                remarks += [row.line] * (filled == width > 1)  # as wide as a case, so it may be one
            else:
                rows.append(row.cells[: max(width, filled)] + [""] * (width - len(row.cells)))
                faults.append(_fault(row, layout))
                numbers.append(row.line)
                _check_size(path, len(rows) * width)
    names, units = map(list, zip(*map(split_heading, layout.headings), strict=True))
    notes = source.notes + [f"line {line} was left out as a comment" for line in remarks[:5]]
    return Cells(layout.headings, names, units, rows, faults, numbers, layout.decimals, notes)


def _fault(row: Row, layout: Layout) -> str:
    is_spaced, width = layout.delimiter == SPACES, len(layout.headings)
    if row.width > width:
        return "the row has more cells than there are headings" + "; quote any text with spaces" * is_spaced
    if is_spaced and len(row.cells) < width:
        return "the row has fewer cells than there are headings; between spaces, write NaN for an empty one"
    return ""


def _is_remark(row: Row, layout: Layout, known: Collection[str]) -> bool:
    """A comment, but not a case whose name happens to start like one, such as `#12`."""
    if not row.is_comment:
        return row.text.startswith("```")
    starts_with_input = fold(split_heading(layout.headings[0])[0]) in known
    return (
        starts_with_input or row.text.lstrip().startswith(("# ", "##")) or 2 * row.width <= len(layout.kinds)
    )


def _check_size(path: Path, cells: float) -> None:
    if cells > MAX_CELLS:
        raise WaveError(
            f"{path} is too large: the limit for a table of cases is {MAX_CELLS:,} cells; split it"
        )
