"""What `wave`, `kinematics` and `sea` share: levels, extremes, and handing the flow on to a structure."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from typer import Context, Option

from wavejax import library
from wavejax.cli.lists import ListCommand, items
from wavejax.cli.printing import print_facts, print_table
from wavejax.cli.results import Results
from wavejax.core.wording import option

Returned = TypeVar("Returned")

Levels = Annotated[
    list[str] | None,
    Option(
        metavar="LEVELS",
        help="Levels in m, up from the mean level, as in --z -2 -5 or --z -2,-5,bed. "
        "The surface is always given.",
    ),
]
Convective = Annotated[
    bool, Option("--convective", help="Give the acceleration following the fluid, not at a fixed point.")
]

_PILE = ("drag", "inertia", "foot")

Command = ListCommand


def parse_levels(given: list[str] | None, depth: float) -> list[float]:
    """The levels of `--z` in m, each once. The surface is not among them."""
    levels = []
    for word in items(given or []):
        if word == "surface":
            continue
        try:
            level = -depth if word == "bed" else float(word) + 0.0
        except ValueError:
            level = np.nan
        if not np.isfinite(level):
            raise library.WaveError(
                f"--z takes levels in m, as in --z -2,-5.5, or bed in finite depth; not {word!r}"
            )
        if level < -depth < 0:
            raise library.WaveError(f"z = {level:g} m is below the bed, which is at {-depth:g} m")
        levels.append(level)
    return list(dict.fromkeys(levels))


@dataclass(frozen=True)
class Structure:
    """The options that hand the flow on: each field is one flag. See `takes_structure`."""

    diameter: Annotated[
        str | None,
        Option(
            metavar="METRES",
            help="Give Morison's load on a pile this wide: 6, or level:diameter pairs, as in -30:8,0:6.",
        ),
    ] = None
    drag: Annotated[float | None, Option(help="The pile's drag coefficient; 1 by default.")] = None
    inertia: Annotated[float | None, Option(help="The pile's inertia coefficient; 2 by default.")] = None
    foot: Annotated[
        float | None, Option(help="The level in m at which the pile ends; by default the bed.")
    ] = None

    openfast: Annotated[
        Path | None, Option(metavar="ROOT", help="Write OpenFAST's SeaState files ROOT.Vxi to ROOT.Elev.")
    ] = None
    openfast_half_width: Annotated[
        float | None,
        Option(help="How far their grid reaches along x, in m; by default enough for a monopile."),
    ] = None
    openfast_dt: Annotated[float | None, Option(help="Their time step in s; by default it is chosen.")] = None
    openfast_nx: Annotated[int | None, Option(help="SeaState's NX; by default it is chosen.")] = None
    openfast_nz: Annotated[int | None, Option(help="SeaState's NZ; by default it is chosen.")] = None
    swd: Annotated[Path | None, Option(metavar="FILE", help="Write a Spectral Wave Data file, .swd.")] = None
    swd_half_width: Annotated[
        float | None, Option(help="Resample a sea for that file, within this many m of x = 0.")
    ] = None
    swd_tolerance: Annotated[
        float | None, Option(help="The largest relative error of a sea in that file; 0.01 by default.")
    ] = None

    def __post_init__(self) -> None:
        """Mistakes are found here, before any work is done."""
        for name, value in asdict(self).items():
            needed = "diameter" if name in _PILE else name.partition("_")[0]
            if value is not None and getattr(self, needed) is None:
                raise library.WaveError(f"{option(name)} needs {option(needed)}")
            if value is not None and "_" in name:
                library.checked(option(name), value)
        self._pile()

    def check_files(self, records: Sequence[library.PathLike]) -> None:
        """Refuse files that cannot be written, or that would replace a record or one another."""
        if (self.openfast is not None or self.swd is not None) and len(set(records)) > 1:
            raise library.WaveError("--openfast and --swd hold one sea; give one record at a time")
        if self.swd is not None:
            library.check_destination(self.swd, (".swd",), records)
        if self.openfast is not None:
            for path in library.openfast_paths(self.openfast):
                library.check_destination(path, (path.suffix.lower(),), records)

    def report(
        self,
        field: library.WaveField,
        time: library.Samples,
        x: float,
        density: float,
        convective: bool = False,
        duration: float | None = None,
    ) -> Results:
        """Print the largest load over `time`, write the files, and return what the load adds to a table.

        A sea's files cover `time`, and those of a periodic wave `duration`.
        """
        results = self._report_load(field, time, x, density)
        span: dict[str, Any] = {"duration": duration}
        if field.scales.span:
            span = {"start": float(time[0]), "duration": float(time[-1] - time[0])}
        if self.openfast is not None:
            given = span | self._keywords("openfast_")
            lines = library.write_openfast(
                field, self.openfast, x=x, density=density, convective=convective, **given
            )
            print(f"\nwrote {self.openfast}.Vxi and seven more. In SeaState's input file, set\n{lines}")
        if self.swd is not None:
            library.write_swd(field, self.swd, **span, **self._keywords("swd_"))
            print(f"\nwrote {self.swd}")
        return results

    def _keywords(self, prefix: str) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name.removeprefix(prefix): value for name, value in given.items() if name.startswith(prefix)}

    def _report_load(
        self, field: library.WaveField, time: library.Samples, x: float, density: float
    ) -> Results:
        if not (pile := self._pile()):
            return Results({}, {}, {})

        load = library.morison_load(field, time, x=x, density=density, **pile)
        columns = {"force": np.asarray(load.force), "moment": np.asarray(load.moment)}
        about = "the bed" if self.foot is None else f"z = {self.foot:g} m"
        print()
        print_facts(
            {
                "pile": f"diameter {self.diameter} m, drag {pile['drag']:g}, inertia {pile['inertia']:g}",
                "largest force": _largest(columns["force"], time, "kN"),
                "largest moment": f"{_largest(columns['moment'], time, 'kN m')}, about {about}",
            }
        )
        largest = {f"largest_{name}": float(np.nanmax(np.abs(values))) for name, values in columns.items()}
        units = {"force": "N", "moment": "N m", "largest_force": "N", "largest_moment": "N m"}
        return Results(
            columns, units | {name: "m" for name in ("diameter", "foot") if name in pile}, pile | largest
        )

    def _pile(self) -> dict[str, Any]:
        """The keywords of `morison_load`, if there is a pile."""
        if self.diameter is None:
            return {}
        try:
            rows = [row.split(":") for row in self.diameter.replace("−", "-").split(",")]
            table = np.array(rows, float)
            if table.shape != (1, 1) and table.shape[1] != 2:
                raise ValueError
        except ValueError:
            raise library.WaveError(
                f"--diameter takes metres, as in 6, or level:diameter pairs, as in -30:8,0:6; "
                f"not {self.diameter!r}"
            ) from None
        library.checked("diameter", table[:, -1])
        return {
            "diameter": table.item() if table.size == 1 else table.tolist(),
            "drag": float(library.checked("drag", 1.0 if self.drag is None else self.drag)),
            "inertia": float(library.checked("inertia", 2.0 if self.inertia is None else self.inertia)),
        } | ({} if self.foot is None else {"foot": self.foot})


def takes_structure(command: Callable[..., Returned]) -> Callable[..., Returned]:
    """Give a command the flags of `Structure` in place of its keyword `structure`.

    @takes_structure
    def command(depth: Depth, *, structure: Structure) -> None: ...
    """
    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "structure"]
    group = [
        p.replace(kind=p.KEYWORD_ONLY)
        for p in inspect.signature(Structure, eval_str=True).parameters.values()
    ]
    group.append(inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=Context))

    def extended(*arguments: Any, context: Context, **given: Any) -> Returned:
        structure = Structure(**{flag.name: given.pop(flag.name) for flag in fields(Structure)})
        structure.check_files(context.params.get("record") or ())
        return command(*arguments, **given, structure=structure)

    extended.__doc__ = command.__doc__
    extended.__signature__ = inspect.Signature([*own, *group])  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *group)}
    return extended


def report_flow(
    series: library.FlowSeries,
    structure: Structure,
    inputs: dict[str, Any],
    units: dict[str, str],
    figure: Callable[[], Any] | None = None,
) -> Results:
    """Print the extremes and hand the flow on. `inputs`, their `units` and `figure` are the command's own."""
    _print_extremes(series)
    load = structure.report(series.field, series.time, series.x, series.density, series.convective)
    columns, column_units = series.table()
    all_units = {**column_units, **units, **load.units}
    return Results({**columns, **load.columns}, all_units, {**inputs, **load.inputs}, figure)


def _largest(values: library.Samples, time: library.Samples, unit: str) -> str:
    i = np.nanargmax(np.abs(values))
    size = np.format_float_positional(values[i] / 1000, 5, fractional=False, trim="-")
    return f"{size} {unit} at t = {round(time[i], 4):z.14g} s"


def _print_extremes(series: library.FlowSeries) -> None:
    rows = []
    for level in series.levels:
        wet, *flow, highest, lowest = series.extremes(level)
        cells = [f"{round(number, 9):z.3g}" for number in flow]
        cells += [f"{pressure / 1000:z.4g}" for pressure in (highest, lowest)]
        cells = [cell.replace("nan", "-") for cell in cells]
        rows.append(["surface" if level is None else f"{level:g}", f"{wet:.1%}", *cells])
    headings = ["z\n(m)", "wet\n", "max u\n(m/s)", "min u\n(m/s)", "max |w|\n(m/s)"]
    headings += ["max |ax|\n(m/s²)", "max |az|\n(m/s²)", "max p\n(kPa)", "min p\n(kPa)"]
    frame = "following the fluid" if series.convective else "at a fixed point"
    print_table(headings, rows, f"Extremes while wet; accelerations {frame}")
