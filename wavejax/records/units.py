"""Units, and how the heading of a column states one."""

import re
import unicodedata
from typing import NamedTuple

_SPELLINGS = {
    "length": {
        1.0: "m meter meters metre metres",
        0.1: "dm",
        0.01: "cm centimeter centimeters centimetre centimetres",
        0.001: "mm millimeter millimeters millimetre millimetres",
        1e-6: "μm um",
        0.3048: "ft foot feet",
        0.0254: "in inch inches",
    },
    "pressure": {
        1.0: "pa pascal pascals n/m2",
        100.0: "hpa mbar mb millibar millibars",
        1e3: "kpa kn/m2",
        1e4: "dbar dbars db decibar decibars",
        1e5: "bar bars",
        1e6: "mpa",
        6894.757293168: "psi psia psig",
        9806.65: "mh2o",
        98.0665: "cmh2o",
        9.80665: "mmh2o",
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
        1.0: "m/s ms-1 m/sec mps m_s m_per_s",
        0.01: "cm/s cms-1 cm/sec cms cm_s",
        0.001: "mm/s mms-1 mm/sec mms mm_s",
        0.3048: "ft/s",
        1 / 3.6: "km/h kph",
        1852 / 3600: "knot knots kt kts",
    },
    "acceleration": {1.0: "m/s2 ms-2", 0.01: "cm/s2", 0.3048: "ft/s2"},
    "other": {1.0: "v mv volt volts ma counts deg degc °c ° rad n kn nm hz % psu"},
}
SI = {"length": "m", "pressure": "Pa", "time": "s", "velocity": "m/s", "acceleration": "m/s²"}

# After an underscore or a space these are more often part of a name (`gauge_in`, `WG_d`) than a unit.
_ONLY_IN_BRACKETS = {"in", "d", "h", "n", "v", "us", "um", "min", "db", "mb", "dm", "bar", "ma", "nm", "day"}

_TIME_NAME = re.compile(
    r"^(?:t|tt|s|ms|secs?|(?:milli)?seconds?|millis|date|epoch|unix|posix|utc|datenum|x_value|zeit|tijd|tid|temps"
    r"|tiempo|tempo|czas|aika|время)$|(?<![a-z])(?:date|run|sim|rel|unix|epoch)?time(?:s|stamps?)?(?![a-z])|elapsed|時間|時刻|时间"
)


class Unit(NamedTuple):
    text: str
    """As it was written; empty if none was."""
    quantity: str
    """`length`, `pressure`, `time`, `velocity`, `acceleration`, `other`, or empty if not known."""
    factor: float
    """To SI."""


NO_UNIT = Unit("", "", 1.0)
_UNITS = {
    spelling: (quantity, factor)
    for quantity, factors in _SPELLINGS.items()
    for factor, spellings in factors.items()
    for spelling in spellings.split()
}


def fold(text: str) -> str:
    """`text` without the differences of case, width and spacing that mean nothing in a name."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, in brackets or not, if it is a known one."""
    text = unicodedata.normalize("NFKC", text).strip(" []()<>{}")
    key = re.sub(r"[\s^*·.]", "", fold(text)).replace("−", "-")
    return Unit(text, *_UNITS[key]) if key in _UNITS else None


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(fold(name)))


def split_heading(heading: str) -> tuple[str, Unit]:
    """The name and the unit in `eta [mm]`, `eta (cm)`, `eta_m`, `eta/m` or `eta in mm`."""
    name, unit = _split(" ".join(unicodedata.normalize("NFKC", heading[:300]).split()))
    if fold(unit.text) == "ms" and re.search(r"^[uvw](?![a-z])|vel|speed|current", fold(name)):
        return name, Unit("m/s", "velocity", 1.0)
    return name, unit


def _split(text: str) -> tuple[str, Unit]:
    brackets = list(re.finditer(r"[\[(<{]([^\[\]()<>{}]*)[\])>}]", text))
    for match in reversed(brackets):
        # A datum or a remark may follow the unit: `(m NAP)`, `[cm, filtered]`.
        word = re.split(r"[ ,;]", match[1].strip().removeprefix("in "))[0]
        if unit := parse_unit(match[1]) or parse_unit(word):
            name = f"{text[: match.start()].strip(' _')} {text[match.end() :].strip()}".strip()
            return name or text, unit
    for match in re.finditer(
        r"[ _]in[ _]|[ _/,:.-]+|(?<=[a-z])(?=(?:Mm|Cm|Ms|Sec|Seconds)$)", text, re.IGNORECASE * text.isupper()
    ):
        name, rest = text[: match.start()], text[match.end() :]
        if name and (match[0] or not text.isupper()) and (unit := parse_unit(rest)):
            is_clock = unit.quantity == "time" and is_time_name(name)
            is_gauge = unit.quantity == "pressure" and re.match(r"p\d*$|pres", fold(name))
            is_mask = unit.quantity == "length" and re.search(r"(?:yy|hh|dd)\W*$", fold(name))
            if (fold(rest) not in _ONLY_IN_BRACKETS or is_clock or is_gauge or rest == "V") and not is_mask:
                return name, unit
    if last := re.fullmatch(r"(.+?)[ _]*\[([^\[\]]*)\]", text):
        # Square brackets hold a unit even if it is not a known one; `[-]` says that there is none.
        if re.search(r"[^\W\d]", last[2]):
            return last[1], Unit(last[2], "other", 1.0)
        if not last[2].strip("- "):
            return last[1], NO_UNIT
    return text, NO_UNIT
