"""The reference pages: the public names, the commands' help, and the modules that the manual links to."""

import contextlib
import io
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
SECTIONS = {
    "theories": ("Theories", ("theories", "linear")),
    "fields": ("Waves and fields", ("fields",)),
    "seas": ("Design seas and the tank", ("seas", "tank")),
    "records": ("Records", ("io.read", "records")),
    "fits": ("Fits", ("fitting",)),
    "results": ("Loads and files", ("loads", "io.write")),
    "batches": ("Batches and failure", ("batching", "design_cases", "core")),
}
"""Each page's title, and the packages whose public names it holds."""
MADE_BY_USERS = ("Observation", "Tank")
"""The other classes are results, so their constructors are not shown."""
EXAMPLES = (
    "The examples use double precision and these names: `np`, `jax`, `wj` for wavejax, each of its public "
    "names, and `record` for `examples/records/simulated_depth20.csv`, once read."
)


@cache
def public_names(package):
    """The module of each name in the package's stub."""
    stub = (ROOT / package.replace(".", "/") / "__init__.pyi").read_text(encoding="utf-8")
    return {name: module for module, name in re.findall(r"^from \.(\S+) import (\w+)", stub, re.M)}


def module_name(path):
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def pages(modules):
    """The text of each page, by its path in the site."""
    names, made = dict(public_names("wavejax")), {}
    for page, (title, packages) in SECTIONS.items():
        chosen = [name for package in packages for name in names if names[name].startswith(package)]
        made[page] = _listing(title, "wavejax", sorted(chosen, key=lambda name: name[0].isupper()))
        names = {name: module for name, module in names.items() if name not in chosen}
    if names:
        raise ValueError(f"no page of the reference holds {list(names)}")
    made["batches"] += _statuses()
    made["plots"] = _listing("Plots", "wavejax.plot", public_names("wavejax.plot"))
    made["commands"], made["details"] = _commands(), _details(modules)
    return {f"reference/{page}.md": text for page, text in made.items()}


def _listing(title, package, names):
    options = "    options:\n      merge_init_into_class: true\n"
    entries = [f"::: {package}.{name}\n{options if name in MADE_BY_USERS else ''}" for name in names]
    return "\n\n".join([f"# {title}", EXAMPLES, *entries, ""])


def _statuses():
    from wavejax import Status

    rows = "".join(f"| {status.value} | `{status.label}` | {status.advice} |\n" for status in Status)
    return f"## Status codes\n\n| Code | Label | Cause |\n|---|---|---|\n{rows}"


def _commands():
    from wavejax.cli.app import COMMANDS, run

    text = "# Commands\n\nThis is what each command prints for `--help`.\n\n"
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            run([command, "--help"])
        text += f"## wavejax {command}\n\n```text\n{printed.getvalue()}```\n\n"
    return text


def _details(modules):
    text = "# Rules and methods\n\nThese are the docstrings of the modules that the manual links to. "
    text += "The modules themselves are private, and may change.\n\n"
    options = "    options:\n      members: false\n      show_root_full_path: true\n"
    return text + "".join(f"::: {module_name(path)}\n{options}\n" for path in sorted(modules))
