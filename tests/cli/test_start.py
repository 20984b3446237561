"""The command as a process of its own: its start, its cache and its console."""

import inspect
import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
import typer

import wavejax as wj
from wavejax.cli import cache
from wavejax.cli.app import COMMANDS, _build
from wavejax.theories.table import THEORIES

WAVE = ["wave", "--height", "4", "--depth", "10", "--period", "8", "--order", "8"]
WATCHED = """
import sys
from wavejax.__main__ import main
if "--help" not in sys.argv and "--version" not in sys.argv and "--nonsense" not in sys.argv:
    import jax
    def report(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            print("COMPILED", details.get("fun_name"), file=sys.stderr)
    jax.monitoring.register_event_duration_secs_listener(report)
else:
    sys.modules["jax"] = None  # importing it is now an error
main()
"""


@pytest.fixture
def process(tmp_path):
    def run(*arguments, **more):
        environment = {name: value for name, value in os.environ.items() if "COMPILATION_CACHE" not in name}
        environment |= {"XDG_CACHE_HOME": str(tmp_path)} | more
        command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, encoding="latin-1", check=False)

    return run


def test_help_the_version_and_a_mistyped_option_need_no_jax(process):
    listing = process("--help", PYTHONIOENCODING="ascii")
    assert listing.returncode == 0, listing.stderr
    assert all(name in listing.stdout for name in COMMANDS)
    for name in COMMANDS:
        assert process(name, "--help", PYTHONIOENCODING="ascii").returncode == 0
    assert re.match(r"wavejax \d+\.\d+", process("--version").stdout)
    mistyped = process(*WAVE, "--nonsense")
    assert (mistyped.returncode, "No such option" in mistyped.stderr) == (2, True)


def test_a_second_run_compiles_nothing_and_prints_on_any_console(process):
    first, second = process(*WAVE), process(*WAVE, PYTHONIOENCODING="ascii")
    assert "COMPILED" in first.stderr
    assert (second.returncode, second.stderr) == (0, "")
    assert second.stdout == first.stdout.encode("latin-1").decode().replace("²", "^2")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "kinematics", "stats"])
def test_a_record_of_a_new_length_compiles_nothing(process, command, simulated, tmp_path):
    arguments = [
        command,
        simulated / "simulated_depth20.csv",
        "--depth",
        20,
        "--output",
        tmp_path / "out.csv",
    ]
    assert process(*arguments, "--end", 500).returncode == 0
    (tmp_path / "out.csv").unlink()
    second = process(*arguments, "--end", 487, PYTHONIOENCODING="cp1252")
    assert second.returncode == 0
    assert "COMPILED" not in second.stderr
    assert (tmp_path / "out.csv").exists()


@pytest.fixture
def doubling(tmp_path):
    """Asks a new cache for a program; gives whether that had to be made."""

    def ask(name=b"double", factor=2):
        made = []

        def lower():
            made.append(True)
            return jax.jit(lambda x: factor * x).lower(np.ones(2))

        assert cache.ProgramCache(tmp_path)(name, lower)(np.ones(2)).tolist() == [factor] * 2
        return bool(made)

    return ask


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-50] + b"x" + path.read_bytes()[-49:]),
        lambda path: path.chmod(0o666),
    ],
    ids=["cut short", "empty", "altered", "writable by others"],
)
def test_a_spoilt_entry_is_replaced_once_and_in_silence(doubling, tmp_path, spoil):
    assert [doubling(), doubling()] == [True, False]
    spoil(*tmp_path.iterdir())
    assert [doubling(), doubling()] == [True, False]


def test_the_entries_longest_unused_make_room(doubling, tmp_path, monkeypatch):
    for name in (b"a", b"b"):
        doubling(name)
    for path in tmp_path.iterdir():
        os.utime(path, (1, 1))
    monkeypatch.setattr(cache, "MAX_BYTES", 2.5 * path.stat().st_size)
    assert [doubling(b"a"), doubling(b"c"), doubling(b"a"), doubling(b"b")] == [False, True, False, True]
    assert len(list(tmp_path.iterdir())) == 2


def test_other_code_or_settings_do_not_get_an_old_program(doubling, monkeypatch):
    doubling()
    monkeypatch.setenv("XLA_FLAGS", "another")
    assert doubling(factor=3)


def test_a_folder_that_others_can_write_to_is_not_used(process, tmp_path):
    (folder := tmp_path / "wavejax").mkdir()
    folder.chmod(0o777)
    done = process(*WAVE[:-2], "--theory", "airy", "--height", 1)
    assert done.returncode == 0
    assert f"another user can write to {folder}" in done.stderr
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["fit", "short-crested"])
def test_a_flags_default_is_the_keywords(name):
    """The commands spell their defaults out, as they cannot import them without JAX."""
    flags = {each.name: each.default for each in typer.main.get_command(_build([name])).commands[name].params}
    keywords = inspect.signature({"fit": wj.fit_record, "short-crested": wj.short_crested}[name]).parameters
    defaults = {key: each.default for key, each in keywords.items() if isinstance(each.default, float)}
    assert len(defaults) >= 3
    assert defaults.items() <= flags.items()


def test_the_help_lists_every_theory(cli):
    assert all(name in cli("wave", "--help").out for name in THEORIES)
