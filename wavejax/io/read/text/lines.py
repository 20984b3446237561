"""The lines of a text file, or of a workbook's sheet as if it were one."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from wavejax.core.status import WaveError
from wavejax.core.wording import option
from wavejax.io.read.formats import MAX_WORKBOOK_BYTES, file_format
from wavejax.io.read.text.decoding import find_encoding
from wavejax.records.columns import listing

LONGEST_LINE = 130_000
_SHEET_ROWS, _SHEET_CELLS = 1_048_576, 30_000_000


class Lines(NamedTuple):
    lines: Iterator[str]
    delimiter: str | None
    """Known beforehand only for a sheet."""
    notes: list[str]


@contextmanager
def open_lines(path: Path, encoding: str | None, sheet: str | int | None) -> Iterator[Lines]:
    kind = file_format(path)
    if kind == "xlsx":
        with path.open("rb") as file, closing(_open_workbook(path, file)) as book:
            yield _choose_sheet(path, book, sheet)
    elif kind != "text":
        raise WaveError(f"{path} is not delimited text or .xlsx; save it as one of those")
    elif sheet is not None:
        raise WaveError(f"{path} is not a workbook; leave {option('sheet')} out")
    else:
        encoding, guessed = find_encoding(path, encoding)
        notes = [f"the text was read as {encoding} ({option('encoding')} sets another)"] * guessed
        try:
            with path.open(encoding=encoding, errors="replace") as text:
                yield Lines(iter(partial(text.readline, LONGEST_LINE), ""), None, notes)
        except UnicodeError as error:
            raise WaveError(
                f"{path} is not in {encoding}: {error}; give another {option('encoding')}"
            ) from error


@contextmanager
def damage_reported(path: Path, kind: str) -> Iterator[None]:
    """Libraries raise whatever a damaged file happens to cause, and warn of features we do not read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (WaveError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200]
        raise WaveError(f"{path} cannot be read as {kind} ({cause}); save it again") from error


def _open_workbook(path: Path, file: Any) -> Any:
    from openpyxl import load_workbook

    with damage_reported(path, "a workbook"):
        members = zipfile.ZipFile(file).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise WaveError(f"{path} is an archive, but not an .xlsx workbook; unpack it, or save it as .csv")
        if (size := sum(member.file_size for member in members)) > MAX_WORKBOOK_BYTES:
            raise WaveError(
                f"{path} is too large: it unpacks to {size / 1e6:,.0f} MB, and the limit for a workbook is "
                f"{MAX_WORKBOOK_BYTES / 1e6:g} MB; save it as .csv"
            )
        return load_workbook(file, read_only=True, data_only=True)


def _choose_sheet(path: Path, book: Any, wanted: str | int | None) -> Lines:
    """The sheet asked for or, failing that, the first of those with the most rows of numbers at the top."""
    sheets = book.worksheets
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        named = [
            sheet for sheet in sheets if isinstance(wanted, str) and sheet.title.lower() == wanted.lower()
        ]
        sheets = named or [sheet for i, sheet in enumerate(sheets) if str(i) == str(wanted)]
    if not sheets:
        raise WaveError(f"{path} has no sheet {wanted!r}; give {option('sheet')} one of {listing(titles)}")

    def opened(sheet: Any) -> tuple[bool, int, str, Iterator[str]]:
        lines = _sheet_lines(path, sheet)
        head = list(islice(lines, 200))
        filled = sum(any(cell[-1:].isdigit() for cell in line.strip().split("\t")) for line in head)
        # A cover sheet has a few numbers too, so only a long table outranks an earlier one.
        return sheet.sheet_state == "visible", bool(filled) + (filled > 100), sheet.title, chain(head, lines)

    *_, title, lines = max(map(opened, sheets), key=lambda found: found[:2])
    return Lines(
        lines,
        "\t",
        [f"sheet {title} was read ({option('sheet')} chooses from {listing(titles)})"] * (len(sheets) > 1),
    )


def _sheet_lines(path: Path, sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # the stated size of a sheet is often wrong
    rows = sheet.iter_rows(values_only=True)
    cells = 0
    for _ in range(0, _SHEET_ROWS, 256):
        with damage_reported(path, "a workbook"):
            block = list(islice(rows, 256))
        if not block:
            return
        if (cells := cells + sum(map(len, block))) > _SHEET_CELLS:
            raise WaveError(
                f"{path} is too large: the limit for a sheet is {_SHEET_CELLS:,} cells; save it as .csv"
            )
        yield from ("\t".join(map(_as_text, row)).rstrip("\t") + "\t\n" for row in block)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value)
