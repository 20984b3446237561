"""Run the code in the manual's pages, and keep the pictures that it draws.

    python -m tools.pages [PAGE ...]    (by default all of them)

A page that shows `images/NAME.png` saves `NAME.png` in one of its blocks, unless an example draws it.
"""

import contextlib
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import matplotlib.pyplot as plt
from PIL import Image

from wavejax.cli.app import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DRAWN_BY = {"steep-crest.png": "steep_crest.py", "which_theory.png": "which_theory.py"}
"""The pictures that a script in `examples/` draws, given the picture's name."""
WIDEST = 1100
"""In pixels: a little more than a page's text."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    """The arguments of each `wavejax` command."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wavejax ")]


def pictures(page):
    return re.findall(r"images/([\w-]+\.png)", page.read_text(encoding="utf-8"))


def run_page(page):
    """Run the page's Python and then its commands, in a current folder that holds a copy of `examples/`."""
    plt.switch_backend("Agg")
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)
        plt.close("all")
    for arguments in commands(page):
        if run(arguments):
            raise RuntimeError(f"wavejax {shlex.join(arguments)} failed")


def keep(name):
    """Copy a picture into the manual, narrowed and with a palette, which makes it a third of the size."""
    picture = Image.open(name).convert("RGB")
    picture.thumbnail((WIDEST, picture.height), Image.Resampling.LANCZOS)
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(ROOT / "docs" / "images" / name, optimize=True)


def redraw(page):
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        run_page(page)
        for name in pictures(page):
            if script := DRAWN_BY.get(name):
                with patch("sys.argv", [script, name]):
                    runpy.run_path(f"examples/{script}", run_name="__main__")
            keep(name)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(f"== {page.name}", flush=True)
        redraw(page)
