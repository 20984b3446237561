"""A table of sensors: what each of a record's columns measures, and where."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import PathLike, Samples
from wavejax.io.read.cells import Cells, read_cells
from wavejax.io.read.text.numbers import cell_unit
from wavejax.records.columns import Column, doubt, listing
from wavejax.records.observation import Observation
from wavejax.records.units import fold

_HEADINGS = ("column", "quantity", "x", "y", "z", "noise", "clock_offset", "units", "scale")
_REMARKS = re.compile(r"|name|notes?|comments?|remarks?|description")
_QUANTITIES = {
    "elevation": ("length", r"eta|η|zeta|(?:surface_)?elevation|surface|(?:wave_)?gau?ge"),
    "pressure": ("pressure", r"p|pres|press|pressure"),
    "u": ("velocity", r"u|[uv]_?x"),
    "v": ("velocity", r"v|[uv]_?y"),
    "w": ("velocity", r"w|[uv]_?z"),
}
"""The kind of unit that each has, and the names that it goes by."""


class SensorRow(NamedTuple):
    where: str
    """The file and the line, for messages."""
    column: str
    quantity: str
    units: str | None
    scale: float
    settings: dict[str, Any]
    """Those keywords of `Observation` that the row gives, in SI units."""
    raw_noise: float | None
    """A noise with no unit of its own, which is then in that of the record's numbers."""

    @property
    def kind(self) -> str:
        """`length`, `pressure` or `velocity`."""
        return _QUANTITIES[self.quantity][0]

    def observation(self, time: Samples, column: Column) -> Observation:
        """Of this sensor's column, once that is calibrated."""
        factor = abs(self.scale) * column.unit.factor
        noise = {} if self.raw_noise is None else {"noise": self.raw_noise * factor}
        return Observation(self.quantity, time, column.values, **self.settings, **noise)


def read_sensors(path: PathLike, depth: float) -> list[SensorRow]:
    """One entry for each row. The `depth`, in m, places a sensor whose `z` is `bed`."""
    cells = read_cells(path, _HEADINGS[:2])
    names = [re.sub(r"^unit$", "units", _word(name)) for name in cells.names]
    if lacking := [name for name in _HEADINGS[:2] if name not in names]:
        raise WaveError(f"{path} has no heading {lacking[0]}; a table of sensors has {listing(_HEADINGS)}")
    if repeated := [name for name in _HEADINGS if names.count(name) > 1]:
        raise WaveError(f"{path} has the heading {repeated[0]} twice")
    if unknown := [name for name in names if name not in _HEADINGS and not _REMARKS.fullmatch(name)]:
        doubt(f"{path}: {listing(unknown)} was not used; a table of sensors has {listing(_HEADINGS)}")
    places = {name: names.index(name) for name in _HEADINGS if name in names}
    sensors = []
    for row, fault, line in zip(cells.rows, cells.faults, cells.lines, strict=True):
        where = f"line {line} of {Path(path)}"
        try:
            if fault:
                raise WaveError(fault)
            sensors.append(_sensor(where, cells, row, places, depth))
        except WaveError as error:
            raise WaveError(f"{where}: {error}") from None
    if not sensors:
        raise WaveError(f"{path} has headings but no sensors")
    return sensors


def _word(text: str) -> str:
    return re.sub(r"[\s-]+", "_", fold(text))


def _sensor(where: str, cells: Cells, row: list[str], places: dict[str, int], depth: float) -> SensorRow:
    texts = {name: row[place].strip() for name, place in places.items() if row[place].strip(" -")}

    def number(name: str, kind: str) -> float:
        unit = cells.units[places[name]]
        if unit.quantity not in ("", kind):
            raise WaveError(f"{name} cannot be in {unit.text}")
        try:
            value = cells.number(texts[name], places[name], kind) * unit.factor
        except WaveError as error:
            raise WaveError(f"in {name}, {error}") from None
        if not np.isfinite(value):
            raise WaveError(f"{name} must be a finite number, not {texts[name]!r}")
        return value

    if "column" not in texts:
        raise WaveError("no column is named")
    said = texts.get("quantity", "")
    quantity = next((name for name, (_, form) in _QUANTITIES.items() if re.fullmatch(form, _word(said))), "")
    if not quantity:
        raise WaveError(f"the quantity must be one of {', '.join(_QUANTITIES)}, not {said!r}")
    settings: dict[str, Any] = {name: number(name, "length") for name in "xy" if name in texts}
    if quantity in ("u", "v", "w") and fold(texts.get("z", "")) == "surface":
        settings["z"] = "surface"
    elif quantity != "elevation":
        if "z" not in texts:
            words = "bed" if quantity == "pressure" else "bed or surface"
            raise WaveError(f"a sensor of {quantity} needs its z, in m up from the mean level, or {words}")
        settings["z"] = z = -depth if fold(texts["z"]) == "bed" else number("z", "length")
        if not np.isfinite(z) or z < -depth:
            raise WaveError(f"z is {texts['z']}, and the bed is at {-depth:g} m")
        if z > 0:
            doubt(f"{where}: z is {z:g} m, above the mean level; a sensor under water has a negative z")
    if "clock_offset" in texts:
        is_fitted = fold(texts["clock_offset"]) == "fit"
        settings["clock_offset"] = "fit" if is_fitted else number("clock_offset", "time")
    noise = number("noise", _QUANTITIES[quantity][0]) if "noise" in texts else None
    if noise is not None and noise <= 0:
        raise WaveError("noise must be positive; leave it empty to have it estimated")
    if noise is not None and (cells.units[places["noise"]].text or cell_unit(texts["noise"])[1].text):
        settings["noise"], noise = noise, None
    scale = number("scale", "") if "scale" in texts else 1.0
    return SensorRow(where, texts["column"], quantity, texts.get("units"), scale, settings, noise)
