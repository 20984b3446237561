"""Reading a measured record from a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavejax.fitting.samples import check_time
from wavejax.io.channels import calibrate
from wavejax.io.files import PathLike
from wavejax.io.record import Column, Record
from wavejax.io.units import split_heading


def load_record(
    path: PathLike, sample_rate: float | None = None, start: Any = None, end: Any = None, **_: Any
) -> Record:
    """The record with its columns in the file's own units."""
    import pandas as pd

    is_csv = Path(path).suffix == ".csv"
    frame = pd.read_csv(path) if is_csv else pd.read_csv(path, sep=r"\s+", header=None)
    headings = [str(name) for name in frame if not str(name).startswith("Unnamed")]
    frame.columns = [str(name) for name in frame]
    time = np.arange(len(frame)) / sample_rate if sample_rate else frame[headings.pop(0)].to_numpy(float)
    check_time(time)
    kept = (time >= float(start or -np.inf)) & (time <= float(end or np.inf))
    columns = [
        Column(split_heading(h)[0], h, split_heading(h)[1], frame[h].to_numpy(float)[kept]) for h in headings
    ]
    return Record(time[kept], tuple(columns), "as given" if sample_rate else "from the first column")


def read_record(path: PathLike, sample_rate: float | None = None, *, units: str | None = None) -> Record:
    """Read a record, in SI units."""
    record = load_record(path, sample_rate)
    return replace(record, columns=tuple(calibrate(column, units, 1.0, False) for column in record.columns))
