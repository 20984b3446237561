"""What `wavejax kinematics --highest` prints and saves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wavejax import library
from wavejax.cli.kinematics_fit import is_spread
from wavejax.cli.printing import print_table
from wavejax.core.wording import acceleration_frame

_METHODS = {"full": "full", "second_order": "second order", "wheeler": "Wheeler"}
_FORMS = {"start": ".12g", "depth": ".4g", "time": "z.2f", "x": "z.1f", "y": "z.1f"}
_FORMS |= {"flow_direction": "z.0f", "misfit": ".1%", "status": ""}


class CrestTable(NamedTuple):
    """One row a crest. In a spread sea `u` and `ax` are the sizes of the horizontal vectors."""

    crests: library.Crests
    columns: dict[str, Any]
    """The standard error of a column, where it has one, is under its name and `_error`."""
    headings: dict[str, str]
    """Of the columns that are printed."""
    units: dict[str, str]

    @classmethod
    def of(cls, crests: library.Crests, levels: Sequence[float], named: Sequence[float]) -> CrestTable:
        """With the flow under each crest at these `levels`, which the table calls those `named`."""
        spread, x, y = is_spread(crests.seas[0]), crests.x, crests.y
        speed, acceleration = ("speed", "accel.") if spread else ("u", "ax")
        points = [(sea, {"x": x[i], "y": y[i], "t": crests.time[i]}) for i, sea in enumerate(crests.seas)]
        # Each column's name, heading, unit and values.
        table = [("time", "time", "s", crests.time), ("height", "height", "m", crests.height)]
        if spread:
            u, v, _ = np.transpose([sea.velocity(z=sea.elevation(**at), **at) for sea, at in points])
            towards = np.where(crests.ok, np.degrees(np.arctan2(v, u)), np.nan)
            table += [
                ("x", "x", "m", x),
                ("y", "y", "m", y),
                ("flow_direction", "towards", "degree", towards),
            ]
        for part, name, heading, unit in (
            ("velocity", "u", speed, "m/s"),
            ("acceleration", "ax", acceleration, "m/s²"),
        ):
            for method, label in _METHODS.items():
                values = getattr(getattr(crests, method), part)
                table.append((f"{name}_{method}", f"{heading} {label}", unit, values))
        below = [f"u_full_z{level:.12g}" for level in named]
        for name, stated, values in zip(below, named, crests.velocity_at(levels).T, strict=True):
            table.append((name, f"{speed} at {stated:g} m", "m/s", values))
        labels = np.array([library.Status(code).label for code in crests.status])
        table += [("misfit", "misfit", "", crests.misfit), ("status", "status", "", labels)]

        errors = crests.standard_errors(levels)
        by_name = dict(
            zip(["height", "u_full", "ax_full", *below], [*errors[:3], *errors.at_levels.T], strict=True)
        )
        columns, units = (
            {name: values for name, *_, values in table},
            {name: u for name, _, u, _ in table if u},
        )
        columns |= {f"{name}_error": values for name, values in by_name.items()}
        units |= {f"{name}_error": units[name] for name in by_name}
        return cls(crests, columns, {name: heading for name, heading, *_ in table}, units)

    def show(self) -> None:
        cells = {}
        for name, heading in self.headings.items():
            values, unit = self.columns[name], self.units.get(name, "").replace("degree", "°")
            errors = self.columns.get(f"{name}_error", np.full(len(values), np.nan))
            texts = [
                _with_error(*pair, _FORMS.get(name, "#.3g")) for pair in zip(values, errors, strict=True)
            ]
            cells[f"{heading}\n" + f"({unit})" * bool(unit)] = [
                "-" if "nan" in text else text for text in texts
            ]
        figures = "u on the crest; the largest |ax| around it"
        if is_spread(self.crests.seas[0]):
            figures = "the horizontal flow on the crest; the largest horizontal acceleration around it"
        frame = acceleration_frame(self.crests.convective)
        caption = f"The highest crests: {figures}, {frame}; ± one standard error"
        print_table(list(cells), zip(*cells.values(), strict=True), caption)

    def figure(self, time: library.Samples, title: str) -> Any:
        """Of the highest crest that was fitted. `time` is the record's."""
        crests, i = self.crests, int(np.argmax(self.crests.ok))
        fits, x, y = crests.seas[i:] + crests.seas[:i], float(crests.x[i]), float(crests.y[i])
        return library.full_fit_figure(fits, crests.simpler, time, x, crests.time[i], title, y)


def _with_error(value: Any, error: float, form: str) -> str:
    shown = f" ± {np.format_float_positional(error, 2, False, False, '-')}"
    return format(value, form) + shown * bool(np.isfinite(error))
