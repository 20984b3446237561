"""The options that choose a theory."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Annotated

from typer import Option

from wavejax.core.status import WaveError
from wavejax.fields.wave import Wave
from wavejax.theories.table import THEORIES


def _known(name: str) -> str:
    key = name.strip().lower().replace("-", "_").removesuffix("_laitone")
    if key not in THEORIES:
        raise WaveError(f"there is no theory {name!r}; choose from {', '.join(THEORIES)}")
    return key


Theory = Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(THEORIES)}.", callback=_known)]
Order = Annotated[int | None, Option(help="The theory's order; by default its best.")]


def chosen(name: str, order: int | None) -> Callable[..., Wave]:
    """The theory of that name, at that order."""
    if order is None:
        return THEORIES[name]
    if "order" not in inspect.signature(THEORIES[name]).parameters:
        raise WaveError(f"{name} has only one order; leave --order out")
    return partial(THEORIES[name], order=order)
