"""MkDocs's hooks: add the pages that are made at each build, and point the pages' links at them.

The pages in `docs/` link to notebooks and source files as they lie in the repository, so that they also read
well as plain files. In the site those links lead to pages that are made here.
"""

import posixpath
import re
from pathlib import Path

import mathml
import notebook_pages
import reference
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#]+)")
CODE = re.compile(r"(^```.*?^```|^#.*?$|\[[^]\n]*\]\([^)]*\))|`(\w+)`", re.M | re.S)
"""A name in backticks, unless it stands in a block of code, a heading or a link."""


def site_path(path):
    """Where a file of the repository lies in the site."""
    if path == "README.md":
        return "index.md"
    if path.startswith("wavejax/"):
        return f"reference/details.md#{reference.module_name(path)}"
    if path.endswith(".py"):
        return f"{path}.md"
    return path.removeprefix("docs/").replace(".ipynb", ".md")


def targets(text, source):
    """The files of the repository to which the text of the file `source` links."""
    return [posixpath.normpath(posixpath.join(posixpath.dirname(source), to)) for to in LINK.findall(text)]


def relinked(text, source):
    folder, found = posixpath.dirname(site_path(source)), iter(targets(text, source))
    return LINK.sub(lambda _: posixpath.relpath(site_path(next(found)), folder or "."), text)


def on_files(files, config):
    written = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    texts = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in written}
    made = {}
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        texts[f"notebooks/{path.name}"], pictures = notebook_pages.convert(path)
        made |= {f"notebooks/{name}": picture for name, picture in pictures.items()}

    linked = {target: None for source, text in texts.items() for target in targets(text, source)}
    sources = [path for path in linked if path.endswith(".py")]
    made |= reference.pages(modules=[path for path in sources if path.startswith("wavejax/")])
    for path in sources:
        if not path.startswith("wavejax/"):
            made[site_path(path)] = f"# {path}\n\n```python\n{(ROOT / path).read_text('utf-8')}```\n"
    for source, text in texts.items():
        made[site_path(source)] = with_references(relinked(text, source))

    for path, content in made.items():
        if plain := files.get_file_from_path(path):
            files.remove(plain)
        files.append(File.generated(config, path, content=content))
    files.append(File.generated(config, "site.css", abs_src_path=str(Path(__file__).with_name("site.css"))))


def with_references(text):
    """The text with each public name linked to its docstring."""
    names = reference.public_names("wavejax")
    return CODE.sub(
        lambda found: f"[{found[0]}][wavejax.{found[2]}]" if found[2] in names else found[0], text
    )


def on_page_markdown(markdown, **_):
    return mathml.prepare(markdown)


def on_page_content(html, **_):
    return mathml.typeset(html)
