"""Every public name has a docstring with its arguments and an example, and the examples run."""

import doctest
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest

import wavejax as wj

ROOT = Path(__file__).parents[1]
PUBLIC = [f"wavejax.{name}" for name in wj.__all__ if name != "plot"]
PUBLIC += [f"wavejax.plot.{name}" for name in wj.plot.__all__]
MADE_BY_USERS = (wj.Observation, wj.Tank, wj.WaveError)
"""The other classes are results, so their constructors' arguments are not documented."""


def undocumented_arguments(function):
    section = re.search(r"^Args:\n((?:    .*\n?)+)", inspect.getdoc(function), re.M)
    named = re.findall(
        r"\w+", " ".join(re.findall(r"^    (\S[^:\n]*):", section[1] if section else "", re.M))
    )
    return [name for name in inspect.signature(function).parameters if name not in named]


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_and_an_example(name):
    module, _, name = name.rpartition(".")
    thing = getattr(import_module(module), name)
    assert doctest.DocTestParser().get_examples(thing.__doc__)
    if thing in MADE_BY_USERS or not inspect.isclass(thing):
        assert undocumented_arguments(thing) == []


def test_an_argument_that_is_only_mentioned_is_not_documented():
    def function(height, depth, period):
        """A wave of this `period`.

        Args:
            height, depth: In m. The
                period: is left out.
        """

    assert undocumented_arguments(function) == ["period"]


def modules_with_examples():
    paths = [path for path in sorted(ROOT.glob("wavejax/**/*.py")) if ">>>" in path.read_text("utf-8")]
    return [".".join(p.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for p in paths]


@pytest.mark.slow
@pytest.mark.parametrize("module", modules_with_examples())
def test_examples_run(module, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    names = {name: getattr(package, name) for package in (wj.plot, wj) for name in package.__all__}
    names |= {"np": np, "jax": jax, "jnp": jax.numpy, "wj": wj}
    names["record"] = wj.read_record("examples/records/simulated_depth20.csv")
    failed, tried = doctest.testmod(import_module(module), globs=names, optionflags=doctest.ELLIPSIS)
    plt.close("all")
    assert tried
    assert not failed
