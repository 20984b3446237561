"""Running a command on each of several records, and saving what it returns."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wavejax import library
from wavejax.cli.destinations import check_destinations


@dataclass(frozen=True, eq=False)
class Results:
    """What a command made of one record."""

    columns: Mapping[str, Any]
    """The table for --output."""
    units: Mapping[str, str]
    """Of the columns and the inputs."""
    inputs: Mapping[str, object] = field(default_factory=dict)
    """The command's options and single figures, which are saved beside how the record was read."""
    figure: Callable[[], Any] | None = None
    """Draws the picture for --plot; it is called only if that is asked for."""
    failure: str = ""
    """Why the record counts as failed, though its table and picture are still worth saving."""


def run_on_files(
    paths: Sequence[Path], handle: Callable[[Path], Results], output: Path | None, plot: Path | None
) -> None:
    """Handle each file, then write one table for all. Among several, one that fails stops no other."""
    paths = list(dict.fromkeys(paths))
    several = len(paths) > 1
    check_destinations(output, library.TABLE_SUFFIXES, plot, *paths)
    pictures = _picture_names(plot, paths) if plot and several else dict.fromkeys(paths, plot)
    for picture in pictures.values() if several else ():
        check_destinations(None, (), picture, *paths)

    tables: dict[Path, Results] = {}
    failures: dict[Path, str] = {}
    drawn: list[Path] = []
    for path, picture in pictures.items():
        if several and path != paths[0]:
            print(flush=True)
        try:
            with _warnings_prefixed(f"{path}: " * several):
                results = handle(path)
                if output is not None:
                    # Without the figure, which holds on to the whole fit.
                    tables[path] = Results(results.columns, results.units, results.inputs)
                if picture is not None and results.figure is not None:
                    library.save(results.figure(), picture)
                    drawn.append(picture)
            cause = results.failure
        except (library.WaveError, OSError) as error:
            if not several:
                raise
            cause = str(error)
        if cause:
            failures[path] = cause
            if several:
                print(f"error: {_prefixed(f'{path}: ', cause)}", file=sys.stderr)

    written = (
        [str(name) for name in drawn] if len(drawn) < 3 else [f"{len(drawn)} pictures, from {drawn[0]} on"]
    )
    if output is not None and tables:
        table = _joined(tables) if several else tables[paths[0]]
        library.write_table(output, table.columns, units=table.units, inputs=table.inputs)
        written.insert(0, str(output))
    if written:
        print(f"\nwrote {' and '.join(written)}")
    if failures:
        summary = f"{len(failures)} of {len(paths)} files failed: {', '.join(map(str, failures))}"
        raise library.WaveError(summary if several else failures[paths[0]])


def _picture_names(plot: Path, paths: Sequence[Path]) -> dict[Path, Path | None]:
    """`fit.png` becomes `fit_run1.png` for `run1.csv`; numbered as well if two files have one name."""
    is_repeated = max(Counter(path.stem.casefold() for path in paths).values()) > 1
    return {
        path: plot.with_stem(f"{plot.stem}_{f'{i}_' * is_repeated}{path.stem}")
        for i, path in enumerate(paths, 1)
    }


def _prefixed(prefix: str, message: str) -> str:
    return message if message.startswith(prefix.removesuffix(": ")) else prefix + message


@contextmanager
def _warnings_prefixed(prefix: str) -> Iterator[None]:
    """Name the file in each warning, and repeat one that an earlier file has had."""
    show = warnings.showwarning
    with warnings.catch_warnings():
        if prefix:
            warnings.showwarning = lambda message, *rest: show(_prefixed(prefix, str(message)), *rest)
        yield


def _joined(tables: Mapping[Path, Results]) -> Results:
    """The tables under one another, after a column `file`. Inputs that differ between them become columns."""
    first, *_ = parts = list(tables.values())
    inputs = dict.fromkeys(name for part in parts for name in part.inputs if name != "record")
    differing = [name for name in inputs if len({repr(part.inputs.get(name)) for part in parts}) > 1]
    names = dict.fromkeys(name for part in parts for name in part.columns)
    lengths = [len(np.atleast_1d(next(iter(part.columns.values())))) for part in parts]

    def repeated(values: Sequence[object]) -> np.ndarray:
        is_text = any(isinstance(value, str) for value in values)
        filled = [value if value is not None else "" if is_text else np.nan for value in values]
        return np.repeat(np.array(filled, object if is_text else None), lengths)

    columns = {"file": repeated([str(path) for path in tables])}
    for name in names:
        is_text = any(np.asarray(part.columns.get(name, 0)).dtype.kind in "OUTM" for part in parts)
        blanks = (np.full(length, "" if is_text else np.nan) for length in lengths)
        pieces = [part.columns.get(name, blank) for part, blank in zip(parts, blanks, strict=True)]
        columns[name] = np.concatenate(
            [np.atleast_1d(np.asarray(p, str if is_text else None)) for p in pieces]
        )
    for name in differing:
        columns[f"record_{name}" if name in names else name] = repeated(
            [part.inputs.get(name) for part in parts]
        )
    units = {name: unit for part in parts for name, unit in part.units.items()}
    units |= {f"record_{name}": units[name] for name in differing if name in names and name in units}
    return Results(columns, units, {name: first.inputs[name] for name in inputs if name not in differing})
