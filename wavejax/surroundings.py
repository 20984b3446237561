"""What a function can read besides its arguments. Its compilation is stale once that changes."""

import dis
import sysconfig
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from wavejax.core.status import is_concrete

_LIBRARIES = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), str(Path(__file__).parent))
_DEEPEST = 12


def fingerprint(function: Callable[..., Any]) -> Hashable:
    """The numbers, text and code that `function` reaches by closures, globals, containers and attributes."""
    return tuple(_contents(function, {}, _DEEPEST))


def _contents(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[Hashable]:
    if thing is None or isinstance(thing, str | int | float | np.generic | CodeType):
        yield repr(thing) if isinstance(thing, float | np.generic) else thing  # NaN is unequal to itself
    elif depth and id(thing) not in seen and not isinstance(thing, ModuleType | type):
        seen[id(thing)] = thing
        if not hasattr(thing, "__array__"):
            for part in _parts(thing):
                yield from _contents(part, seen, depth - 1)
        elif is_concrete(thing):
            yield _digest(thing)


def _digest(array: Any) -> Hashable:
    try:
        values = np.asarray(array)
    except TypeError:  # a random key, which is immutable
        return id(array)
    return values.shape, hash(repr(values.tolist()) if values.dtype == object else values.tobytes())


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, FunctionType):
        cells = []
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                cells.append(cell.cell_contents)
        names = () if thing.__code__.co_filename.startswith(_LIBRARIES) else _globals_read(thing.__code__)
        outer = [thing.__globals__.get(name) for name in names]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *cells, *outer]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, Mapping):
        return [*thing.keys(), *thing.values()]
    return [*thing] if isinstance(thing, list | tuple) else [*getattr(thing, "__dict__", {}).values()]


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner)
