"""The one grammar by which a unit is read.

    unit   = [factor] power {[*·. ] power | (/ | per) power} [/ whole number]
    power  = symbol [[^ | **] exponent]
    factor = 0.01 | 1e-2 | 10^-2 | 2.5×10^-2 | 1/100

Text that the grammar does not cover in full is no unit.
"""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

_SPELLINGS = {
    "length": {
        1.0: "m meter meters metre metres",
        0.1: "dm decimeter decimeters decimetre decimetres",
        0.01: "cm centimeter centimeters centimetre centimetres",
        0.001: "mm millimeter millimeters millimetre millimetres",
        1e-6: "μm um micron microns",
        1e3: "km",
        0.3048: "ft foot feet",
        0.0254: "in inch inches",
    },
    "pressure": {
        1.0: "pa pascal pascals",
        100.0: "hpa hectopascal hectopascals mbar mbars mb millibar millibars",
        1e3: "kpa kilopascal kilopascals",
        1e4: "dbar dbars db decibar decibars",
        1e5: "bar bars",
        1e6: "mpa",
        101325.0: "atm",
        6894.757293168: "psi psia psig",
        9806.65: "mh2o",
        98.0665: "cmh2o",
        9.80665: "mmh2o",
        2989.06692: "fth2o",
        249.08891: "inh2o",
        133.322387415: "mmhg",
    },
    "time": {
        1.0: "s sec secs second seconds sek 秒",
        1e-3: "ms msec millis millisecond milliseconds",
        1e-6: "μs us usec microsecond microseconds",
        1e-9: "ns nanosecond nanoseconds",
        60.0: "min mins minute minutes 分",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    },
    "velocity": {
        1.0: "mps m_s m_per_s",
        0.01: "cms cm_s",
        0.001: "mms mm_s",
        1 / 3.6: "kph",
        1852 / 3600: "knot knots kt kts",
    },
    "force": {1.0: "n", 1e3: "kn"},
    "other": {1.0: "v mv volt volts ma count counts deg degc degree degrees °c ° rad nm hz hertz % psu"},
}
SI = {"length": "m", "pressure": "Pa", "time": "s", "velocity": "m/s", "acceleration": "m/s²"}

_POWERS = {"length": (1, 0, 0), "time": (0, 1, 0), "pressure": (0, 0, 1), "force": (2, 0, 1)}
"""Of a metre, a second and a pascal."""
_POWERS |= {"velocity": (1, -1, 0), "acceleration": (1, -2, 0)}
_SYMBOLS = {
    spelling: (quantity, factor)
    for quantity, factors in _SPELLINGS.items()
    for factor, spellings in factors.items()
    for spelling in spellings.split()
}
_CASED = {"mPa": ("pressure", 1e-3), "dB": ("other", 1.0)}
"""The symbols whose case changes their meaning. Elsewhere it is ignored, as loggers write in capitals."""

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|\.\d+)"
_FACTOR = re.compile(
    rf"(?:(?P<front>{_DECIMAL})\s*[x×*·]\s*|[x×*]\s*)?10(?:\^|(?=-))(?P<power>[+-]?\d\d?)"
    rf"|(?P<over>\d+)\s*/\s*(?P<under>[1-9]\d*)|(?P<number>{_DECIMAL}(?:e[+-]?\d\d?)?)",
    re.IGNORECASE,
)
_POWER = re.compile(r"(?P<join>/|[ *·.]|^)(?P<symbol>[^\W\d_]+(?:2[oO])?)(?:\^?(?P<exponent>-[1-3]|[23]))?")
_RAISED = re.compile(r"(?<=\d)[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LONGEST = 60


class Unit(NamedTuple):
    text: str
    """As it was written; empty if none was."""
    quantity: str
    """`length`, `pressure`, `time`, `velocity`, `acceleration`, `other`, or empty if not known."""
    factor: float
    """To SI; 1 for `other`."""


NO_UNIT = Unit("", "", 1.0)


def normalized(text: str) -> str:
    """`text` in ordinary characters and single spaces, with `10⁻³` as `10^-3`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).replace("−", "-")
    return " ".join(text.split())


def fold(text: str) -> str:
    """`text` without the differences of case, width and spacing that mean nothing in a name."""
    return normalized(text).casefold()


def parse_unit(text: str, *, factors: bool = False) -> Unit | None:
    """The unit that all of `text` spells, in brackets or not.

    A factor is allowed only with `factors`, since in a cell `0.1 mm` is a measurement.
    """
    text = normalized(text)
    if len(text) > 1 and text[0] + text[-1] in ("[]", "()", "<>", "{}"):
        text = text[1:-1].strip()
    if len(text) > _LONGEST:
        return None
    rest, scale = re.sub(r"(?:\^|\*\*)[({]?([+-]?\d+)[)}]?", r"^\1", text), 1.0
    if factors and (front := _FACTOR.match(rest)):
        rest, scale = rest[front.end() :].lstrip(" *·"), _value(front)
    elif factors and (back := re.fullmatch(r"(.+?) ?/ ?([1-9]\d*)", rest)):
        rest, scale = back[1], 1 / int(back[2])
    found = _CASED.get(rest) or _SYMBOLS.get(rest.casefold().removesuffix(".")) or _product(rest)
    if found is None or not 0 < scale < math.inf:
        return None
    quantity, factor = found
    return (
        Unit(text, quantity, factor if scale == 1 else float(f"{factor * scale:.15g}"))
        if quantity in SI
        else Unit(text, "other", 1.0)
    )


def _value(factor: re.Match[str]) -> float:
    if factor["under"]:
        return int(factor["over"]) / int(factor["under"])
    return float((factor["number"] or f"{factor['front'] or 1}e{factor['power']}").replace(",", "."))


def _product(text: str) -> tuple[str, float] | None:
    """The quantity and the factor of a product of powers, if it is a quantity that waves have."""
    text = re.sub(r" per | ?/ ?", "/", text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)(?: of)?[ _]?(?:h2o|water)$", "h2o", text)
    text = re.sub(r"(?i)^([cm]?m)s(?=\^?-)", r"\1 s", text)  # ms-1 is metres a second
    powers, factor, end = np.zeros(3, int), 1.0, 0
    while end < len(text) and (term := _POWER.match(text, end)):
        quantity, size = _CASED.get(term["symbol"]) or _SYMBOLS.get(term["symbol"].casefold(), ("", 1.0))
        if quantity not in _POWERS or (term["join"] and not end):
            return None
        exponent = int(term["exponent"] or 1) * (-1 if term["join"] == "/" else 1)
        powers += exponent * np.array(_POWERS[quantity])
        factor, end = factor * size**exponent, term.end()
    is_whole = end == len(text)
    return next(((name, factor) for name in SI if is_whole and _POWERS[name] == tuple(powers)), None)
