"""The code in the README, the docs, the notebooks and the examples runs, and their links lead somewhere."""

import json
import re
import runpy
import shutil
import sys

import matplotlib
import pytest

from tools.pages import DRAWN_BY, PAGES, ROOT, pictures, run_page

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def name(path):
    return path.name


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    return tmp_path


def cells(notebook, kind):
    every = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in every if cell["cell_type"] == kind]


def prose(path):
    if path.suffix == ".ipynb":
        return "\n".join("".join(cell["source"]) for cell in cells(path, "markdown"))
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.parent != ROOT)) for page in PAGES],
)
def test_page_runs_and_draws_its_pictures(page, workplace):
    run_page(page)
    assert [p for p in pictures(page) if p not in DRAWN_BY and not (workplace / p).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name)
def test_links_and_paths(page):
    text = prose(page)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)
    for path in re.findall(r"[` ]((?:tests|benchmarks|examples|tools|wavejax)/[\w./]*)", text):
        assert (ROOT / path).exists(), path


def test_the_source_names_pages_that_exist():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("wavejax/**/*.py"))
    assert [page for page in set(re.findall(r"docs/[\w-]+\.md", text)) if not (ROOT / page).exists()] == []


def test_every_picture_is_shown_and_small():
    sizes = {path.name: path.stat().st_size for path in ROOT.glob("docs/images/*")}
    assert set(sizes) == {picture for page in PAGES for picture in pictures(page)}
    assert [picture for picture, size in sizes.items() if size > 150_000] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_notebook_is_saved_with_its_results(notebook):
    code = cells(notebook, "code")
    outputs = [output for cell in code for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1)), "run make notebooks"
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output for output in outputs if output["output_type"] == "error"] == []
    texts = [output.get("text") or output["data"]["text/plain"] for output in outputs]
    assert re.findall(r"(?<![\w.)])(?:/[\w.-]+){2,}|\b[A-Z]:\\", "".join(map("".join, texts))) == []
    assert notebook.stat().st_size < 500_000


@pytest.mark.slow
@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_notebook_runs(notebook):
    pytest.importorskip("nbclient", reason="the notebooks need the extra of that name")
    from tools.run_notebooks import run

    assert any(cell.get("outputs") for cell in run(notebook).cells)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_example(script, workplace, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), *["--quick"] * ("--quick" in script.read_text("utf-8"))])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
