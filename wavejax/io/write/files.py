"""Writing a file so that nothing is lost."""

import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wavejax.core.status import WaveError
from wavejax.core.types import PathLike


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is one of `inputs`."""
    path = Path(path)
    if path.exists() and any(Path(other).exists() and path.samefile(other) for other in inputs):
        raise WaveError(f"{path} is an input and would be overwritten; choose another name")
    if path.is_dir():
        raise WaveError(f"{path} is a folder; give the name of a file")
    if path.suffix.lower() not in suffixes:
        raise WaveError(f"cannot write {path}: its name must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise WaveError(f"cannot write {path}: the folder {path.parent} does not exist")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path with the same suffix, which becomes `path` only if the block completes."""
    with atomic_together([path]) as (scratch,):
        yield scratch


@contextmanager
def atomic_together(paths: Iterable[PathLike]) -> Iterator[list[Path]]:
    """`atomic` for files that belong together: all of them are replaced, or none."""
    targets = [Path(path).resolve() for path in paths]
    for path in targets:
        if not path.parent.is_dir():
            raise WaveError(f"cannot write {path}: the folder {path.parent} does not exist")
        if path.is_dir():
            raise WaveError(f"{path} is a folder; give the name of a file")
    scratches = [_scratch(path) for path in targets]
    try:
        yield scratches
        _replace(scratches, targets)
    finally:
        for scratch in scratches:
            scratch.unlink(missing_ok=True)


def _scratch(path: Path) -> Path:
    return path.with_name(f".wavejax-{secrets.token_hex(6)}{path.suffix}")


def _replace(scratches: list[Path], targets: list[Path]) -> None:
    """The last rename completes the set. Until then the old files are kept, to be put back on a failure."""
    kept = []
    with ExitStack() as undo:
        for scratch, path in zip(scratches, targets, strict=True):
            if path.exists():
                shutil.copymode(path, scratch)
                if path is not targets[-1]:
                    kept.append(path.replace(_scratch(path)))
                    undo.callback(kept[-1].replace, path)
            else:
                undo.callback(path.unlink, missing_ok=True)
            scratch.replace(path)
        undo.pop_all()
    for old in kept:
        old.unlink()
