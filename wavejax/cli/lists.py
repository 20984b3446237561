"""Options that take several numbers, such as the positions of gauges, or a number or a word."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from typer.core import TyperCommand

from wavejax import library

_LIST_OPTIONS = ("--z", "--positions")
_ITEMS = re.compile(r"(,|[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(?![\d.])|bed|surface)+", re.IGNORECASE)


class ListCommand(TyperCommand):
    """Lets one option take several numbers, which would otherwise be read as options or files."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            *_, before, last = ["", "", *joined]
            in_list = before in _LIST_OPTIONS or ("=" in last and last.partition("=")[0] in _LIST_OPTIONS)
            if in_list and _ITEMS.fullmatch(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def items(given: list[str]) -> list[str]:
    """The words of a list that was given with spaces or commas, or by repeating its option."""
    return re.findall(r"[^\s,;]+", " ".join(given).lower().replace("−", "-"))


def parse_positions(given: list[str]) -> list[float]:
    try:
        positions = [float(word) for word in items(given)]
    except ValueError:
        positions = []
    if not positions or not np.isfinite(positions).all():
        raise library.WaveError(
            f"--positions takes places in m, as in --positions 0 0.2 0.55; not {' '.join(given)!r}"
        )
    return positions


def count_positions(options: Mapping[str, Any]) -> int | None:
    """For `reads_record`: how many gauges --positions calls for."""
    return len(parse_positions(options["positions"])) if options["positions"] else None


def parse_burst(text: str) -> float | str | None:
    """The `burst` of `sea_state`, from --burst."""
    try:
        return {"auto": "auto", "none": None}[text] if text in ("auto", "none") else float(text)
    except ValueError:
        raise library.WaveError(f"--burst must be a number of seconds, auto or none, not {text!r}") from None
