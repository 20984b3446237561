"""A Griffe extension that reads our docstrings, which are in Google's style with a few short cuts."""

import re

import griffe

SHARED = re.compile(r"^    \*{0,2}\w+(?:, \w+)+(?=:)", re.M)
"""Several arguments that share one description. Griffe would take all but the first for a type."""


class DocstringStyle(griffe.Extension):
    def on_instance(self, *, obj, **_):
        """Join the names that share a description, link to pages, and fence the closing example."""
        if obj.docstring is None:
            return
        text, *example = re.split(r"^(?=>>> )", obj.docstring.value, maxsplit=1, flags=re.M)
        text = SHARED.sub(lambda names: names[0].replace(", ", ",\N{NO-BREAK SPACE}"), text)
        text = re.sub(r"\bdocs/([\w-]+\.md)", r"[the manual](../\1)", text)
        obj.docstring.value = text + "".join(f"```pycon\n{lines}\n```" for lines in example)
