"""Equations as MathML, which browsers typeset with no script and no network."""

import html
import re

from latex2mathml.converter import convert

FUNCTION = re.compile(r"<mi>((?:sin|cos|tan|cot)h?|exp|log)</mi>")
"""A function's name, which the converter sets with no space around it."""


def prepare(markdown):
    """A git host's `math` blocks, as the `$$` blocks that Python-Markdown knows."""
    return re.sub(r"^```math\n(.*?)^```", r"$$\n\1$$", markdown, flags=re.M | re.S)


def typeset(page):
    def replace(found):
        latex = html.unescape(found[2]).strip().replace("{aligned}", "{align*}")
        math = convert(latex, display="block" if found[1] == "div" else "inline")
        math = FUNCTION.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', math)
        math = math.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')
        if unknown := re.search(r"\\[a-zA-Z]+", math):
            raise ValueError(f"cannot typeset {unknown[0]} in {latex}")
        return f'<{found[1]} class="equation">{math}</{found[1]}>'

    return re.sub(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', replace, page, flags=re.S)
