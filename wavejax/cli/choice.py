"""The options that choose a theory."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Annotated

from typer import Option

from wavejax import library


def _known(name: str) -> str:
    key = name.strip().lower().replace("-", "_").removesuffix("_laitone")
    if key not in library.THEORIES:
        raise library.WaveError(f"there is no theory {name!r}; choose from {', '.join(library.THEORIES)}")
    return key


_NAMES = "stream_function, airy, stokes, cnoidal, hyperbolic, hyperbolic_chappelear"
Theory = Annotated[str, Option(metavar="NAME", help=f"One of {_NAMES}.", callback=_known)]
Order = Annotated[int | None, Option(help="The theory's order; by default its best.")]


def chosen(name: str, order: int | None) -> Callable[..., library.Wave]:
    """The theory of that name, at that order."""
    if order is None:
        return library.THEORIES[name]
    if "order" not in inspect.signature(library.THEORIES[name]).parameters:
        raise library.WaveError(f"{name} has only one order; leave --order out")
    return partial(library.THEORIES[name], order=order)
