"""What a column measures: which one is the wave gauge, and its conversion to SI units."""

import math
import re
import warnings
from dataclasses import replace

import numpy as np

from wavejax.core.status import WaveError
from wavejax.records.record import Column, Record, listing
from wavejax.records.spikes import find_markers
from wavejax.records.units import fold, parse_unit


def _words(pattern: str) -> re.Pattern[str]:
    """Matches any of the alternatives with no letter on either side."""
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_SURFACE = _words(r"eta|η|zeta|ζ|[a-z]*elev[a-z]*|[a-z]*surface[a-z]*|sse|ssh|heave|水位|水面\w*|auslenkung")
_GAUGE = _words(r"wp|wg|whm|[a-z]*(?:gau?ge|probe|level)[a-z]*|ast|wl|wave[a-z]*|pegel|波高\w*")
_PRESSURE = _words(r"p|pres|press|pressure\w*|prs|druck|pression|p_rgh|圧力|水圧")
_NEITHER = _words(
    r"[uvw]|u[xyz]|v[xyz]|vel|velocity|speed|current|acc\w*|wm|wave ?maker|paddle|piston|flap|stroke"
    r"|temp|temperature|batt\w*|flag|qc|quality|status|force|direction|heading|pitch|roll|lat\w*|lon\w*"
    r"|index|count\w*|burst|ensemble|id"
)


def role(column: Column) -> str:
    """`elevation` or `pressure`, going by a column's unit and name; `other`; or empty if they do not say."""
    name, quantity = fold(column.name), column.unit.quantity
    if quantity == "pressure" or (quantity in ("", "length") and _PRESSURE.search(name)):
        # P1, P2, … in metres are probes.
        return "elevation" if quantity == "length" and len(name.rstrip("0123456789_ ")) == 1 else "pressure"
    if quantity in ("velocity", "acceleration", "time") or (
        _NEITHER.search(name) and not _is_named_gauge(name)
    ):
        return "other"
    return "elevation" if quantity == "length" or _SURFACE.search(name) or _GAUGE.search(name) else ""


def _is_named_gauge(name: str) -> bool:
    """As `eta_w` and `WG current` are, and `u_surface` and `wave maker` are not."""
    found = _SURFACE.match(name) or _GAUGE.match(name)
    return bool(found) and not re.search(r"maker|paddle|vel|flag|qc|quality|dir|surface.[uvw]\b", name)


def choose_columns(record: Record, wanted: str, count: int) -> tuple[list[Column], list[Column]]:
    """The likeliest column to hold the `elevation` or the `pressure`, and the others that could."""

    def rank(column: Column) -> tuple[bool, ...]:
        name = fold(column.name)
        finite = column.values[np.isfinite(column.values)]
        varies = bool(finite.size and finite.min() < finite.max())
        named = bool(_SURFACE.search(name))
        return role(column) == wanted, varies, named, bool(_GAUGE.search(name))

    fitting = [column for column in record.columns if role(column) in (wanted, "")]
    if not fitting and len(record.columns) > 1:
        raise WaveError(
            f"no column looks like the {wanted}; choose one of {listing(record.names)} with --column"
        )
    best = sorted(fitting or record.columns, key=rank, reverse=True)[:count]
    if len(best) < count:
        raise WaveError(f"there are {count} positions, but only {len(best)} columns look like the {wanted}")
    return [c for c in record.columns if c in best], [c for c in fitting if c not in best]


def calibrate(column: Column, units: str | None, scale: float, distance: bool) -> Column:
    """A column as the file has it, brought to SI units: multiplied by `scale`, it is in `units`."""
    unit = column.unit
    if not math.isfinite(scale) or scale == 0:
        raise WaveError(f"the scale must be a finite number other than zero, not {scale}")
    if units is not None:
        given = parse_unit(units)
        if given is None or given.quantity == "other":
            raise WaveError(
                f"unknown unit {units!r}; use m, cm, mm, ft, in, Pa, hPa, kPa, dbar, bar, psi or mH2O"
            )
        is_head = unit.quantity == "length" and fold(units).endswith("h2o")
        if unit.quantity == "other" and scale == 1:
            raise WaveError(f"{column.name} is in {unit.text}; give the --scale that turns it into {units}")
        if unit.quantity not in ("", "other", given.quantity) and not is_head:
            raise WaveError(
                f"{column.name} is a {unit.quantity} in {unit.text}, and cannot be in {units}; "
                "leave --units out, or choose another --column"
            )
        if unit.quantity == given.quantity and unit.factor != given.factor:
            message = f"the file says that {column.name} is in {unit.text}; reading it in {units}, as asked"
            warnings.warn(message, stacklevel=3)
        unit = given
    elif unit.factor != 1 and math.isclose(abs(scale), unit.factor):
        raise WaveError(
            f"{column.name} is converted from {unit.text} already, and a scale of {scale:g} would convert it "
            f"twice; leave --scale out or, if both are meant, add --units {unit.text}"
        )
    factor = scale * unit.factor
    values = column.values if factor == 1 else column.values * factor
    if distance:
        if unit.quantity not in ("", "length", "other"):
            raise WaveError(f"{column.name} is a {unit.quantity}, not a distance; leave --distance out")
        sound = np.isfinite(values) & ~np.isin(column.values, find_markers(column.values))
        values = (values[sound].mean() if sound.any() else 0) - values
    return replace(column, unit=unit, values=values)
