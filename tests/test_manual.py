"""The code in the README, the docs, the notebooks and the examples runs."""

import doctest
import json
import re
import runpy
import shlex
import shutil
import sys
from importlib import import_module
from pathlib import Path

import jax
import matplotlib
import numpy as np
import pytest

import wavejax as wj

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, simulated):
    shutil.copytree(simulated, tmp_path / "examples" / "records")
    shutil.copy(simulated / "simulated_depth20.csv", tmp_path / "gauge.csv")
    shutil.copy(ROOT / "examples" / "cases.csv", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wavejax ")]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.parent != ROOT)) for page in PAGES],
)
def test_page(page, cli):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)
    for arguments in commands(page):
        done = cli(*arguments)
        assert done.code == 0, done.err


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)
    for path in re.findall(r"[` ]((?:tests|benchmarks|examples)/[\w./]*)", text):
        assert (ROOT / path).exists(), path


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [*wj.__all__, *wj.plot.__all__, *(status.label for status in wj.Status)]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def _modules_with_examples():
    paths = [
        path for path in sorted(ROOT.glob("wavejax/**/*.py")) if ">>>" in path.read_text(encoding="utf-8")
    ]
    return [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths
    ]


@pytest.mark.slow
@pytest.mark.parametrize("module", _modules_with_examples())
def test_docstring_examples(module):
    names = {name: getattr(wj, name) for name in wj.__all__} | {
        "np": np,
        "jax": jax,
        "jnp": jax.numpy,
        "wj": wj,
    }
    names["record"] = wj.read_record("gauge.csv")
    failed, tried = doctest.testmod(import_module(module), globs=names, optionflags=doctest.ELLIPSIS)
    assert tried
    assert not failed


@pytest.mark.slow
@pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebook(notebook, monkeypatch):
    monkeypatch.chdir(notebook.parent)
    names = {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"], "notebooks are kept without their output"
            exec(compile("".join(cell["source"]), notebook, "exec"), names)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), *["--quick"] * ("--quick" in script.read_text("utf-8"))])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
