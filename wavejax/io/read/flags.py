"""The valid range and the quality flags that a file gives for a variable."""

import re
from collections.abc import Sequence

import numpy as np

from wavejax.io.read.variable import Variable
from wavejax.records.names import words

_BAD = re.compile(r"(?<![a-z])(?<!not_)(?:bad|fail|failed|missing|invalid|spikes?)(?![a-z])")
_DOUBTFUL = re.compile(r"(?<![a-z])(?<!not_)(?:doubtful|questionable|suspect)(?![a-z])")
_PRIMARY_FLAGS = {1: "good", 2: "not_evaluated", 3: "doubtful", 4: "bad", 9: "missing"}
"""The scheme of the IOC, which CDIP's `FlagPrimary` and QARTOD follow."""


def apply_flags(variable: Variable, others: Sequence[Variable], rows: slice) -> tuple[np.ndarray, list[str]]:
    """The values, with NaN for those that the file calls invalid, bad or doubtful; and the warnings."""
    values, said = variable.read(rows).astype(float), []

    def drop(lost: np.ndarray, why: str) -> None:
        lost = lost & np.isfinite(values)
        if count := int(lost.sum()):
            values[lost] = np.nan
            said.append(
                f"{count:,} of {values.size:,} values of {variable.name} {why}, and were taken as missing"
            )

    low, high = variable.attributes.get("valid_range", (-np.inf, np.inf))
    drop((values < low) | (values > high), f"are outside its valid range, {low:g} to {high:g}")
    for flag in (other for other in others if _is_flag_of(other, variable)):
        codes = flag.aligned(flag.read(rows), variable.dims)
        drop(_marked(flag, codes, _BAD), f"are marked bad in {flag.name}")
        doubtful = _marked(flag, codes, _DOUBTFUL)
        if (~doubtful & np.isfinite(values)).any():
            drop(doubtful, f"are marked doubtful in {flag.name}")
        elif doubtful.any():
            said.append(f"all of {variable.name} is marked doubtful in {flag.name}")
    return values, said


def flag_meanings(flag: Variable) -> dict[int, str]:
    """What each value of a flag stands for, or each of its masks; empty if the file does not say."""
    codes = flag.attributes.get("flag_values", flag.attributes.get("flag_masks", ""))
    listed = map(int, re.findall(r"-?\d+", codes)) if isinstance(codes, str) else np.ravel(codes).tolist()
    stated = dict(zip(listed, re.split(r"[\s,]+", flag.text("flag_meanings").lower()), strict=False))
    return stated or (_PRIMARY_FLAGS if re.search(r"flag.?primary|qartod", words(flag.name)) else {})


def _marked(flag: Variable, codes: np.ndarray, kind: re.Pattern[str]) -> np.ndarray:
    bits = np.nan_to_num(codes, nan=0).astype(np.int64)
    masks, marked = flag.attributes.get("flag_masks"), np.zeros(codes.shape, bool)
    for i, (code, text) in enumerate(flag_meanings(flag).items()):
        if kind.search(text):
            marked |= codes == code if masks is None else (bits & int(np.ravel(masks)[i])) == code
    return marked


def _is_flag_of(flag: Variable, variable: Variable) -> bool:
    """By the variable's own attribute, or by name: `eta_qc` is for `eta`, and `xyzFlagPrimary` for `xyz…`."""
    if not flag.dims or not set(flag.dims) <= set(variable.dims) or flag_meanings(variable):
        return False
    if flag.path.rpartition(".")[2] in variable.text("ancillary_variables").replace(",", " ").split():
        return True
    named = re.fullmatch(r"(.*?)[ _]?(?:qc|qartod|quality|flag)(?![a-z]).*", words(flag.name))
    if not named or flag.dims != variable.dims:
        return False
    own = words(variable.name)
    return not named[1] or own == named[1] or own.startswith(f"{named[1]} ")
