"""The valid range and the quality flags of a variable: whose they are, and what they mean.

A flag belongs to the variables whose `ancillary_variables` name it, or else to the variable in its name
(`eta_qc`, `qc_eta`). A plain `qc` or `status` belongs to all. Values that it calls bad, missing or doubtful
become gaps, with a warning, but a variable that is doubtful throughout is kept. A flag whose meanings are not
stated drops nothing, and a note says so. The meanings are read from:

- CF's `flag_meanings`, with `flag_values`, `flag_masks` or both;
- the cells (`good`, `suspect`, `bad`), or a name such as `eta_valid` or `is_bad` over zeros and ones;
- a key such as `1 = good, 4 = bad` in the heading, a comment or the lines above the table;
- a mention of QARTOD, or CDIP's `FlagPrimary`, for which 3 is doubtful, 4 is bad and 9 is missing.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wavejax.io.read.variable import Variable
from wavejax.records.meaning import meaning
from wavejax.records.names import words

_BAD = re.compile(
    r"\b(?:bad|fail\w*|missing|invalid|spikes?|error|erroneous|reject\w*|fault\w*|wrong|unusable|nonfunctional"
    r"|malfunction\w*|dropout|no data|out(?:side)? (?:of )?(?:\w+ )?(?:range|water|bounds|limits)"
    r"|not (?:good|ok|valid|usable))\b"
)
_DOUBTFUL = re.compile(r"\b(?:doubtful|questionable|suspect\w*|suspicious|dubious|unreliable|poor)\b")
_CLEARED = re.compile(
    r"\b(?:no|not|non|without) (?!data\b|good|ok|valid|usable|pass|corrected)\w+( \w+)?"
    r"|.*(?<!not )\b(?:pass|passed|corrected|repaired|replaced|interpolated|free)\b.*"
)
"""The words of a meaning that name a fault only to deny it, as `no_spike` and `spike_test_passed` do."""
PRIMARY_FLAGS = {1: "good", 2: "not_evaluated", 3: "doubtful", 4: "bad", 9: "missing"}
"""The scheme of the IOC, which CDIP's `FlagPrimary` and QARTOD follow."""
_FLAG_WORDS = {"flag", "flags", "qc", "qa", "qf", "qaqc", "qflag", "qcflag", "quality", "qartod", "status"}
_SWITCHES = {"valid": 0, "good": 0, "ok": 0, "bad": 1, "invalid": 1}
"""Names for a column of zeros and ones, and which of the two then marks a bad value."""
_QUALIFIERS = re.compile(
    r"is|of|data|sample|sensor|control|code|value|primary|secondary|agg|aggregate|rollup|summary|overall|test|tests"
    r"|results?|gross|range|spike|flat|line|rate|change|gap|syntax"
)
"""The words of a flag's name that say which test it is, and not whose."""


class Flagged(NamedTuple):
    values: np.ndarray
    """NaN where the file calls a value invalid, bad or doubtful."""
    warnings: list[str]
    notes: list[str]


def apply_flags(variable: Variable, flags: Sequence[Variable], rows: slice) -> Flagged:
    """Apply a variable's valid range and its flags."""
    values, said, notes = np.array(variable.read(rows), float), [], []

    def drop(lost: np.ndarray, why: str) -> None:
        lost = lost & np.isfinite(values)
        if count := int(lost.sum()):
            values[lost] = np.nan
            said.append(
                f"{count:,} of {values.size:,} values of {variable.name} {why}, and were taken as missing"
            )

    low, high = variable.attributes.get("valid_range", (-np.inf, np.inf))
    drop((values < low) | (values > high), f"are outside its valid range, {low:g} to {high:g}")
    for flag in flags:
        codes = flag.aligned(flag.read(rows), variable.dims)
        if not _stated(flag) and is_flag(flag) and len(np.unique(codes[np.isfinite(codes)])) > 1:
            notes.append(f"no value was dropped for the flags in {flag.name}, whose meanings are not stated")
        drop(_marked(flag, codes, _BAD), f"are marked bad in {flag.name}")
        doubtful = _marked(flag, codes, _DOUBTFUL)
        if (~doubtful & np.isfinite(values)).any():
            drop(doubtful, f"are marked doubtful in {flag.name}")
        elif doubtful.any():
            said.append(f"all of {variable.name} is marked doubtful in {flag.name}")
    column = variable.column()
    is_aside = meaning(column).role == "other" and column.unit.quantity != "velocity"
    return Flagged(values, [], notes + said) if is_aside else Flagged(values, said, notes)


def _parts(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", words(re.sub(r"[\[(].*=.*", "", name)))


def is_flag(variable: Variable) -> bool:
    parts = set(_parts(f"{variable.name} {variable.text('standard_name')}"))
    return bool(parts & (_FLAG_WORDS | _SWITCHES.keys()) or variable.text("flag_meanings"))


def _integers(attribute: Any) -> list[int]:
    if isinstance(attribute, str):
        return list(map(int, re.findall(r"-?\d+", attribute)))
    return [int(number) for number in np.ravel(attribute)]


def _stated(flag: Variable) -> list[tuple[int, int, str]]:
    """Each meaning with its mask and its value, as CF defines them; empty if the file gives none."""
    masks, codes = (_integers(flag.attributes.get(name, "")) for name in ("flag_masks", "flag_values"))
    text = flag.text("flag_meanings")
    texts = re.split(r"[,;]" if re.search(r"[,;]", text) else r"\s+", text)
    if text and (masks or codes):
        return list(zip(masks or [-1] * len(codes), codes or masks, texts, strict=False))
    about = " ".join(str(flag.attributes.get(name, "")) for name in ("long_name", "comment", "description"))
    stated = legend(f"{flag.name}; {about}")
    scheme = words(f"{flag.name} {about} {flag.text('standard_name')} {flag.text('conventions')}")
    if not stated and re.search(r"flag.?primary|qartod|(?:aggregate|test)_quality_flag", scheme):
        stated = PRIMARY_FLAGS
    switch = next(filter(_SWITCHES.__contains__, _parts(flag.name)), None)
    if not stated and switch and np.isin(np.nan_to_num(flag.read(slice(1000))), (0, 1)).all():
        stated = {_SWITCHES[switch]: "bad"}
    return [(-1, code, text) for code, text in stated.items()]


def legend(text: str) -> dict[int, str]:
    """The meanings in a text such as `1 = good, 4 = bad` or `good (0), bad (1)`."""
    phrase = r"(?P<text>[a-z]+(?:[ _-][a-z]+)*)"
    for form in (
        rf"(?<![\w.])(?P<code>-?\d+) ?[=:(-]? ?{phrase}(?! ?= ?\d)\b",
        rf"{phrase} ?[=(] ?(?P<code>-?\d+)",
    ):
        found = {int(pair["code"]): pair["text"] for pair in re.finditer(form, text.lower())}
        if any(_BAD.search(said) or _DOUBTFUL.search(said) for said in map(_spoken, found.values())):
            return found
    return {}


def _spoken(text: str) -> str:
    return _CLEARED.sub("", " ".join(_parts(text)))


def _marked(flag: Variable, codes: np.ndarray, kind: re.Pattern[str]) -> np.ndarray:
    bits, marked = np.nan_to_num(codes).astype(np.int64), np.zeros(codes.shape, bool)
    for mask, code, text in _stated(flag):
        if kind.search(_spoken(text)):
            marked |= (bits & mask) == code
    return marked & np.isfinite(codes)


def _links(variable: Variable) -> list[str]:
    return [name.rpartition("/")[2] for name in re.split(r"[\s,]+", variable.text("ancillary_variables"))]


def find_flags(variables: Sequence[Variable]) -> dict[Variable, list[Variable]]:
    """The flags of each variable: those that its `ancillary_variables` name, and those named for it."""
    links = {variable: _links(variable) for variable in variables}
    names = {v: list(map(_parts, _names(v))) for v in variables if v.dims and not is_flag(v)}
    found: dict[Variable, list[Variable]] = {variable: [] for variable in variables}
    for flag in (variable for variable in variables if variable.dims):
        owners = [v for v in variables if flag.path.rpartition(".")[2] in links[v]]
        if not owners and flag not in names:
            owners = _named_owners(flag, {v: own for v, own in names.items() if v.dims == flag.dims})
        for owner in owners:
            found[owner] += [flag] * (owner is not flag and set(flag.dims) <= set(owner.dims))
    return found


def _named_owners(flag: Variable, names: Mapping[Variable, list[list[str]]]) -> list[Variable]:
    """`qc_eta` is of `eta`, and `xyzFlagPrimary` of `xyz…`. A plain `qc` is of what it describes, or all."""
    spelled = [part for part in _parts(flag.name) if part not in _FLAG_WORDS and part not in _SWITCHES]
    owner = [part for part in spelled if not _QUALIFIERS.fullmatch(part)]
    for name in (spelled, owner):
        if exact := [variable for variable, (own, *_) in names.items() if own == name]:
            return exact
    if owner:
        return [v for v, (own, *_) in names.items() if all(_has_word(own, part) for part in owner)]
    about = set(_parts(f"{flag.text('long_name')} {flag.text('standard_name')}"))
    return [v for v, own in names.items() if any(name and set(name) <= about for name in own)] or list(names)


def _names(variable: Variable) -> list[str]:
    return [variable.column().name, variable.text("standard_name"), variable.text("long_name")]


def _has_word(name: list[str], word: str) -> bool:
    """Whole, or with either of the two cut short: `temp` for `temperature`."""
    return word in name or any(
        min(len(own), len(word)) > 2 and (own.startswith(word) or word.startswith(own)) for own in name
    )
