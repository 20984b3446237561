"""Writing a file so that nothing is lost."""

import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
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
    path = Path(path).resolve()
    if not path.parent.is_dir():
        raise WaveError(f"cannot write {path}: the folder {path.parent} does not exist")
    scratch = path.with_name(f".wavejax-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
