"""The columns of a record that the table of --sensors names, converted and checked."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from wavejax import library

_IN_THE_TABLE = {
    r"--(units|scale) ([\w.]+)": r"\2 as its \1",
    r"--(units|scale|column)": r"\1",
    r"--distance": "-1 as its scale",
    r"--sensor-z": "z",
}
"""The advice of the reader's messages, as it is followed in a row of the table."""


def refuse_clashes(options: Mapping[str, Any]) -> None:
    """`options` tells, for each that the table takes the place of, whether it was given."""
    if clashes := [f"--{name.replace('_', '-')}" for name, is_given in options.items() if is_given]:
        raise library.WaveError(
            "the table of --sensors gives each sensor's column, place, units and scale; "
            f"leave out {' and '.join(clashes)}"
        )


@contextmanager
def worded_for(sensor: library.SensorRow) -> Iterator[None]:
    """Make errors and warnings name the sensor's line, and the table's headings in place of options."""

    def reworded(message: object) -> str:
        text = str(message)
        for form, advice in _IN_THE_TABLE.items():
            text = re.sub(form, advice, text)
        return f"{sensor.where}: {text}"

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except library.WaveError as error:
        raise library.WaveError(reworded(error), error.status) from error
    for warning in caught:
        library.doubt(reworded(warning.message))
