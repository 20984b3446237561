"""Optional dependencies, imported when first needed."""

from importlib import import_module
from typing import Any

from wavejax.core.status import WaveError


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise WaveError(
            f'this needs {module.partition(".")[0]}; in a clone of wavejax, run pip install ".[{extra}]"'
        ) from error
