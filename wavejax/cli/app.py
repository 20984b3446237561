"""Sets JAX up, runs one command, and turns errors into one plain message."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import jax
import typer

from wavejax.core.status import RangeWarning, WaveError
from wavejax.core.wording import command_wording

COMMANDS = ("stats", "fit", "kinematics", "reflection", "sea", "wave", "compare", "short-crested", "batch")


def _build(arguments: Sequence[str]) -> typer.Typer:
    """The application, with only the command asked for imported."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback(help="Nonlinear water waves: theories, and fits to wave-gauge records.")(lambda: None)
    for name in [first for first in arguments[:1] if first in COMMANDS] or COMMANDS:
        module = import_module(f"wavejax.cli.{name.replace('-', '_')}")
        app.command(name, cls=getattr(module, "Command", None))(module.command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    with warnings.catch_warnings(), command_wording():
        warnings.simplefilter("default", RangeWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            _build(arguments)(list(arguments), prog_name="wavejax")
        except SystemExit as finished:
            return int(finished.code or 0)
        except (WaveError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
    return 0


def _keep_compilations() -> None:
    """Cache compiled programs between runs, unless the user has chosen a folder or none can be made."""
    if not jax.config.values["jax_compilation_cache_dir"]:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wavejax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def start() -> None:
    jax.config.update("jax_enable_x64", True)
    _keep_compilations()
    # Leave through Python, so that a half-written file is removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(run(sys.argv[1:]))
