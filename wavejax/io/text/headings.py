"""The headings of the columns, from whatever stands above the first row of values."""

import re
from collections.abc import Sequence

from wavejax.io.text.numbers import is_number
from wavejax.io.text.rows import COMMENT, SPACES, Row, split_line
from wavejax.io.units import fold, is_time_name, parse_unit, split_heading

_BRACKETED = re.compile(r"[\[(].*[\])]")
_WAYS_TO_CUT = (
    r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\))|\s+in\s+[cm]?[ms]\b)*',  # words, each with its unit
    r"\S+(?: \S+)*",  # phrases, between tabs or several spaces
    r"[^\s\[(][^\[(]*(?:\[[^\]]*\]|\([^)]*\))",  # phrases, each ending in its unit
    r"\S+(?: \d+\b)?(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?",  # words, each with its number and unit
    r'"[^"]*"|\S+',
    r"[^,;\s][^,;]*",
)


def find_headings(above: Sequence[Row], first: Row, width: int, delimiter: str) -> list[str]:
    """A heading for each column, with the unit from a row of units in brackets; none if there is no header."""
    if probes := _probe_headings(above, first, width):
        return probes
    rows = [(row, cells) for row in above[-40:] if (cells := _cut(row, first, width, delimiter))]
    units = [i for i, (_, cells) in enumerate(rows) if _is_unit_row(cells)]

    def likelihood(i: int) -> tuple[int, ...]:
        row, cells = rows[i]
        filled = sum(map(bool, cells))
        has_time = width > 1 and any(is_time_name(split_heading(cell)[0]) for cell in cells)
        is_setting = cells[0].endswith((":", "=")) or (len(cells) == 2 and is_number(cells[1]))
        return (
            filled >= width - 1 and filled > (width == 2 and bool(cells[0])),
            not is_setting,
            has_time,
            i + 1 in units,
            not row.is_comment,
            i,
        )

    best = max((i for i in range(len(rows)) if i not in units), key=likelihood, default=None)
    names = [] if best is None else rows[best][1]
    if width > 1 and sum(map(bool, names)) < 2 and names[:1] != [""]:
        names = []  # a title
    near = [i for i in units if best is None or not names or abs(i - best) <= 2]
    if not near:
        return names
    stated = [unit.strip("[]() ") for unit in rows[near[-1]][1]]
    stated = [""] * (len(names) - len(stated)) * (delimiter == SPACES) + stated
    names += [""] * (len(stated) - len(names))
    stated += [""] * (len(names) - len(stated))
    return [
        f"{name} [{unit}]".strip() if unit.strip("-") and not split_heading(name)[1].text else name
        for name, unit in zip(names, stated, strict=True)
    ]


def _cut(row: Row, first: Row, width: int, delimiter: str) -> list[str]:
    """A row above the data as one text for each column, or nothing if it cannot be made to fit."""
    text = row.text.strip("\n")
    if mark := COMMENT.match(text):
        text = '"' * ('"' in mark[0]) + text[mark.end() :]
    if not re.search(r"[^\W_]", text) or re.match(r'"?sep=', text):
        return []
    if delimiter != SPACES:
        cells = [" ".join(cell.split()) for cell in split_line(text, delimiter)]
        if mark and row.cells[0].strip() == "#":
            cells[0] = "#"
        cells = cells[: Row(0, cells, "").width]
        filled = [i for i, cell in enumerate(first.cells) if cell.strip()]
        if (
            delimiter == "\t"
            and len(filled) == sum(map(bool, cells))
            and "" in cells[filled[0] :] + first.cells[filled[0] : filled[-1]]
        ):
            named = dict(zip(filled, filter(None, cells), strict=True))  # tabs that only align
            return [named.get(i, "") for i in range(filled[-1] + 1)]
        if len(cells) > 1 and (not mark or len(cells) >= width):
            return cells
        if width == 1 or any(mark in text for mark in (delimiter, '"')):
            return cells * (not mark or width == 1)
    if width == 1:
        return [text.strip().strip('"')]
    cuts = [[cell.strip().strip('"') for cell in re.findall(way, text[:4000])] for way in _WAYS_TO_CUT]
    if all(_BRACKETED.fullmatch(word) or parse_unit(word) for word in text.split()):
        cuts = [text.split()]
    for cells in cuts:
        if len(cells) > width and [fold(cell)[:3] for cell in cells[:1]] == ["dat"]:
            cells[:2] = cells[1:2]  # `date time` above one timestamp
    # A row counter often has no heading.
    allowed = (width, width - 1) if first.cells[0].isdecimal() and width > 2 and not mark else (width,)
    return next(
        ([""] * (width - size) + cells for size in allowed for cells in cuts if len(cells) == size), []
    )


def _is_unit_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-") and fold(cell).strip(":") not in ("unit", "units")]
    # Alone, these letters are the names of height, depth and so on.
    known = [bool(parse_unit(cell)) and fold(cell) not in ("h", "d", "n", "v", "min") for cell in filled]
    likely = [
        is_known
        or bool(_BRACKETED.fullmatch(cell))
        or cell in ("TS", "RN", "UTC", "V")
        or "yy" in cell.lower()
        for cell, is_known in zip(filled, known, strict=True)
    ]
    named = any(is_time_name(split_heading(cell)[0]) and not parse_unit(cell) for cell in filled)
    return (
        bool(filled)
        and not named
        and (
            all(likely)
            or (any(known) and 2 * sum(likely) >= len(filled) > 2)
            or any(cell.strip("[]()") in ("m", "cm", "mm") for cell in filled) * (len(filled) < 6)
        )
    )


def _probe_headings(above: Sequence[Row], first: Row, width: int) -> list[str]:
    """Names for OpenFOAM's probes, whose header has only their numbers."""
    words = above[-1].text.lower().split() if above else []
    if words[:2] != ["#", "time"] or not all(word.isdecimal() for word in words[2:]) or len(above) < 2:
        return []
    if first.text.count("(") * 3 == width - 1:
        return ["Time", *(f"u{axis}_{i}" for i in range(width // 3) for axis in "xyz")]
    numbers = words[2:] or above[-2].text.split()[2:]
    if len(numbers) != width - 1 or (not words[2:] and "probe" not in above[-2].text.lower()):
        numbers = [str(i) for i in range(width - 1)]
    return ["Time", *(f"probe_{number}" for number in numbers)]
