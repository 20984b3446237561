"""The name and the unit in the heading of a column.

A unit may be written as in `eta [mm]`, `eta (cm NAP)`, `eta_m`, `eta/m` or `eta in mm`, in a row of units, or
in the cells. It is read whole or not at all.

- The units are m, cm, mm, ft and in; Pa, hPa, mbar, kPa, dbar, bar, psi, psf, torr, msw (10⁴ Pa) and fsw;
  times from ns to days; and knots.
- `mH2O`, `inWC`, `inHg` and `m of sea water` are columns of that liquid. Plain water is fresh, at 9806.65 Pa
  a metre, and the commands say so.
- Products and powers are read, as in `cm s-1`, `kN/m²`, `kgf/cm2` and `m s**-2`. So are factors, as in
  `[0.1 mm]`, `[10^-3 m]`, `[10⁴ Pa]` and `time (1/100 s)`.
- `WG1 (x = 300 cm)`, `WG1 (2.5 m)`, `eta_NS` and `eta_hr` state no unit, so SI is assumed.
- `(mm x 10)`, `P1 (10 bar)`, `eta_0.1_mm`, and a heading that disagrees with the row of units, are in doubt
  and need `units`. `[V]` and `[counts]` are no length and need `scale`.
"""

import math
import re

from wavejax.records.units import NO_UNIT, Unit, fold, normalized, parse_unit

SURFACE_WORDS = r"eta|η|zeta|ζ|[a-z]*elev[a-z]*|[a-z]*surface[a-z]*|sse|ssh|水位|水面\w*|auslenkung"
GAUGE_WORDS = r"wp|wg|whm|[a-z]*(?:gau?ge|probe)[a-z]*|ast|wave[a-z]*|波高\w*"

_TIME_NAME = re.compile(
    r"^(?:t|tt|s|ms|secs?|(?:milli)?seconds?|millis|date|epoch|unix|posix|posixt|utc|datenum|x_value|zeit|tijd|tid"
    r"|temps|tiempo|tempo|czas|aika|время)$|(?<![a-z])(?:date|run|sim|rel|unix|epoch)?time(?:s|stamps?)?(?![a-z])"
    r"|elapsed|時間|時刻|时间"
)
_GAUGE_NAME = re.compile(rf"(?:{SURFACE_WORDS}|{GAUGE_WORDS}|level|heave|p|pressure)(?![a-z])")
_PERIOD_NAME = re.compile(r"period|duration|clock|tick|^t[pzems]\d*$")

# After an underscore or a space these are more often part of a name (`gauge_in`, `WG_d`) than a unit.
_ONLY_IN_BRACKETS = {"in", "n", "v", "um", "db", "mb", "dm", "km", "bar", "atm", "ma", "nm", "count"}
_SURE_TIME_SUFFIXES = re.compile(r"m?s|m?secs?|(?:milli|micro|nano)?seconds?|millis|minutes|hours|days|秒")

_BRACKETS = re.compile(r"[\[(<{]((?:[^\[\]()<>{}]|(?<=\^)[({][+-]?\d+[)}])*)[\])>}]")
_ARITHMETIC = re.compile(r"(?:[/*×·^]|x ?\d|\d|e[+-]?\d|per\b|or\b|times\b|s\^?-?\d)", re.IGNORECASE)
_MULTIPLIER = re.compile(r"(?<![a-z])[x×*/] ?(?:10+|0\.0*1|1e[+-]?\d+)(?![\d.])|10\^", re.IGNORECASE)
_SMALLEST_POSITION = 0.02
"""In m. `(2.5 m)` after a gauge's name says where it stands, but `(0.5 mm)` cannot."""


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(fold(name)))


def words(name: str) -> str:
    """A name in lower case, with `xyzZDisplacement` parted into `xyz z displacement`."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name))


def split_heading(heading: str) -> tuple[str, Unit]:
    """The name and the unit in `eta [0.1 mm]`, `eta (cm)`, `eta_m`, `eta/m` or `eta in mm`.

    What stands in a unit's place but cannot be read, as in `eta (mm x 10)`, is a unit of quantity `other`.
    """
    text = normalized(heading[:300])
    name, unit = _from_brackets(text) or _from_suffix(text) or _from_unknown(text)
    if fold(unit.text) == "ms" and re.search(r"^[uvw](?![a-z])|vel|speed|current", fold(name)):
        return name, Unit("m/s", "velocity", 1.0)
    if unit.quantity not in ("", "other") and re.search(r"[×*] ?[\d.]+|10\^", name):
        return name, Unit(text, "other", 1.0)  # `eta*100 [m]` does not say which way the factor goes
    return name, unit


def _from_brackets(text: str) -> tuple[str, Unit] | None:
    for match in reversed(list(_BRACKETS.finditer(text))):
        name = f"{text[: match.start()].strip(' _')} {text[match.end() :].strip()}".strip()
        if unit := _bracketed(match[1].strip(), name, is_square=match[0][0] == "["):
            return name or text, unit
    return None


def _bracketed(text: str, name: str, is_square: bool) -> Unit | None:
    """The unit that starts `text`. A datum or a remark may follow it: `m NAP`, `cm, filtered`."""
    unreadable = Unit(text, "other", 1.0)
    text = re.sub(r"^(?:in|units?[:=]?) (?=\S)", "", text)
    ends = [len(text), *(space.start() for space in reversed(list(re.finditer(r"[ ,;]", text))))]
    for end in ends:
        if unit := parse_unit(text[:end], factors=True):
            remark = re.split(r"(?i) since ", text[end:])[0]
            if _ARITHMETIC.match(remark.lstrip()) or _MULTIPLIER.search(remark):
                return unreadable
            return _as_meant(unit, name, is_square)
    # A length or a pressure with arithmetic around it: `mm*10`, `m/V`, `m2/Hz`, `x1000 mm`.
    parts = re.fullmatch(r"([x×*] ?[\d.]+ ?)?([^\W\d_]+?)((?:[/*×^]|[23](?!\d)|x\d).*)?", text)
    symbol = parts and (parts[1] or parts[3]) and parse_unit(parts[2])
    return (
        unreadable if symbol and (symbol.quantity in ("length", "pressure") or is_time_name(name)) else None
    )


def _as_meant(unit: Unit, name: str, is_square: bool) -> Unit | None:
    """A plain number before a unit may be no factor: `WG1 (2.5 m)` is a position, `P1 (10 bar)` a range."""
    plain = re.match(r"(\d*[.,]?\d+) ?(?![eE][+-]?\d|[x×] ?10)[^\W\d_]", unit.text)
    if not plain or unit.quantity == "other":
        return None if plain and not is_square else unit
    if unit.quantity == "time":
        return unit if is_time_name(name) else None
    number = float(plain[1].replace(",", "."))
    is_decade = math.log10(number).is_integer()
    is_position = unit.quantity == "length" and unit.factor >= _SMALLEST_POSITION
    if is_decade and (not is_position if number < 1 and not is_square else number < 1):
        return unit
    if is_decade and is_square and unit.quantity != "length":
        return unit
    return None if is_position and not is_square and number != 0.1 else Unit(unit.text, "other", 1.0)


def _from_suffix(text: str) -> tuple[str, Unit] | None:
    """The unit at the end of the name, which a remark in brackets may follow."""
    remark = re.search(r" ?\([^()]*\)$", text)
    stem = text[: remark.start()] if remark else text
    for match in re.finditer(r"(?i:[ _]in[ _])|[ _/,:.-]+|(?<=[a-z])(?=(?:Mm|Cm|Ms|Sec|Seconds)$)", stem):
        name, rest = stem[: match.start()], stem[match.end() :]
        if not name or not (unit := parse_unit(rest)) or not _suits(unit, name):
            continue
        if re.search(r"(?:[=@]|(?<![a-z])at)[ _]*-?[\d.,]+$", fold(name)):
            return None  # the unit of a position: `WG1 x=300 cm`
        number = re.search(r"(?:\d[.,]\d+|\de[+-]?\d+|1/\d+|(?<![a-z])x ?\d+)$", fold(name))
        if number and not (unit.factor == 1 and not re.search(r"(?<![\dx])0[.,]0*1$|e|/", number[0])):
            unit = Unit(f"{number[0]} {rest}", "other", 1.0)  # a factor or a position: `eta_0.1_mm`
        return name + text[len(stem) :], unit
    return None


def _suits(unit: Unit, name: str) -> bool:
    """Whether the end of a heading is the unit that it spells, and not a part of the name."""
    name, symbol = words(name), fold(unit.text)
    if unit.quantity == "time":
        is_timing = is_time_name(name) or _PERIOD_NAME.search(name)
        return bool(is_timing or (_SURE_TIME_SUFFIXES.fullmatch(symbol) and not _GAUGE_NAME.match(name)))
    if unit.quantity == "length" and re.search(r"(?:yy|hh|dd)\W*$", name):
        return False  # the minutes or the month of a format
    is_pressure = unit.quantity == "pressure" and re.match(r"p\d*$|pres", name)
    return bool(symbol not in _ONLY_IN_BRACKETS or is_pressure or unit.text == "V")


def _from_unknown(text: str) -> tuple[str, Unit]:
    """Square brackets hold a unit even if it is not a known one; `[-]` says that there is none."""
    if last := re.fullmatch(r"(.+?)[ _]*\[([^\[\]=]*)\]", text):
        if re.search(r"[^\W\d]", last[2]):
            return last[1], Unit(last[2], "other", 1.0)
        if not last[2].strip("- "):
            return last[1], NO_UNIT
    return text, NO_UNIT
