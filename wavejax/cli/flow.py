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
from wavejax.cli.load import report_load
from wavejax.cli.paths import check_paths_file, report_paths
from wavejax.cli.printing import print_table
from wavejax.cli.results import Results
from wavejax.core.wording import acceleration_frame, option

Returned = TypeVar("Returned")

Levels = Annotated[
    list[str] | None,
    Option(
        metavar="LEVELS",
        help="Levels in m, up from the mean level, as in --z -2 -5 or --z -2,-5,bed. "
        "The surface is always given.",
    ),
]

_PILE = ("drag", "inertia", "foot", "diffraction", "load_levels")

_ANY_DEPTH = 1e9
"""In m: for checking levels before the depth is at hand."""

Command = ListCommand


def parse_levels(given: list[str] | None, depth: float, flag: str = "--z") -> list[float]:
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
                f"{flag} takes levels in m, as in {flag} -2,-5.5, or bed in finite depth; not {word!r}"
            )
        if level < -depth < 0:
            raise library.WaveError(f"z = {level:g} m is below the bed, which is at {-depth:g} m")
        levels.append(level)
    return list(dict.fromkeys(levels))


@dataclass(frozen=True)
class Structure:
    """The options that hand the flow on: each field is one flag. See `takes_structure`."""

    convective: Annotated[
        bool | None,
        Option(
            "--convective/--local",
            help="Take every acceleration following the fluid, or at a fixed point. By default the load's "
            "follows the fluid, and that in tables and files is at a fixed point.",
        ),
    ] = None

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
    diffraction: Annotated[
        bool | None, Option("--diffraction", help="Correct a wide pile's inertia, after MacCamy and Fuchs.")
    ] = None
    load_levels: Annotated[
        str | None,
        Option(metavar="LEVELS", help="Give the force per metre at these levels, as in bed,-10,0."),
    ] = None

    openfast: Annotated[
        Path | None, Option(metavar="ROOT", help="Write OpenFAST's SeaState files ROOT.Vxi to ROOT.Elev.")
    ] = None
    openfast_half_width: Annotated[
        float | None,
        Option(help="How far their grid reaches from the pile, in m; by default enough for a monopile."),
    ] = None
    openfast_dt: Annotated[float | None, Option(help="Their time step in s; by default it is chosen.")] = None
    openfast_nx: Annotated[int | None, Option(help="SeaState's NX; by default it is chosen.")] = None
    openfast_ny: Annotated[int | None, Option(help="SeaState's NY; by default it is chosen.")] = None
    openfast_nz: Annotated[int | None, Option(help="SeaState's NZ; by default it is chosen.")] = None
    swd: Annotated[Path | None, Option(metavar="FILE", help="Write a Spectral Wave Data file, .swd.")] = None
    swd_half_width: Annotated[
        float | None, Option(help="Resample a sea for that file, within this many m of the origin.")
    ] = None
    swd_tolerance: Annotated[
        float | None, Option(help="The largest relative error accepted of a sea in that file.")
    ] = None

    paths: Annotated[
        Path | None, Option(metavar="FILE", help="Draw or tabulate the paths of water particles.")
    ] = None
    paths_z: Annotated[
        str | None, Option(metavar="LEVELS", help="Where they start besides the surface, in m, as in -2,-5.")
    ] = None

    def __post_init__(self) -> None:
        """Mistakes are found here, before any work is done."""
        for name, value in asdict(self).items():
            needed = "diameter" if name in _PILE else name.partition("_")[0]
            if value is not None and getattr(self, needed) is None:
                raise library.WaveError(f"{option(name)} needs {option(needed)}")
            if value is not None and "_" in name and not isinstance(value, str):
                library.checked(option(name), value)
        self._pile()
        parse_levels([self.load_levels or ""], _ANY_DEPTH, "--load-levels")
        parse_levels([self.paths_z or ""], _ANY_DEPTH, "--paths-z")

    def check_files(self, records: Sequence[library.PathLike]) -> None:
        """Refuse files that cannot be written, or that would replace a record or one another."""
        if (self.openfast or self.swd or self.paths) and len(set(records)) > 1:
            raise library.WaveError("--openfast, --swd and --paths hold one sea; give one record at a time")
        if self.paths is not None:
            check_paths_file(self.paths, records)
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
        duration: float | None = None,
        y: float = 0.0,
    ) -> Results:
        """Print the largest load over `time`, write the files, and return what the load adds to a table.

        A sea's files cover `time`, and those of a periodic wave `duration`.
        """
        results = self._report_load(field, time, x, y, density)
        span: dict[str, Any] = {"duration": duration}
        if field.scales.span:
            span = {"start": float(time[0]), "duration": float(time[-1] - time[0])}
        if self.openfast is not None:
            given = span | self._keywords("openfast_")
            lines = library.write_openfast(
                field, self.openfast, x=x, y=y, density=density, convective=bool(self.convective), **given
            )
            print(f"\nwrote {self.openfast}.Vxi and seven more. In SeaState's input file, set\n{lines}")
            frame = acceleration_frame(bool(self.convective))
            print(f"\nThe files hold the acceleration {frame}. HydroDyn takes them only with PotMod = 0.")
        if self.swd is not None:
            header = library.write_swd(field, self.swd, **span, **self._keywords("swd_"))
            reach = header.get("half_width")
            print(
                f"\nwrote {self.swd}" + (f", which holds within {reach:.4g} m of the origin" if reach else "")
            )
        if self.paths is not None:
            levels = parse_levels([self.paths_z or ""], float(field.depth), "--paths-z")
            report_paths(field, self.paths, levels, time, x, duration, y)
        return results

    def _keywords(self, prefix: str) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name.removeprefix(prefix): value for name, value in given.items() if name.startswith(prefix)}

    def _report_load(
        self, field: library.WaveField, time: library.Samples, x: float, y: float, density: float
    ) -> Results:
        if not (pile := self._pile()):
            return Results({}, {}, {})

        levels = parse_levels([self.load_levels or ""], float(field.depth), "--load-levels")
        how = {"convective": self.convective is not False, "diffraction": bool(self.diffraction)}
        z = np.array(levels) if levels else None
        load = library.morison_load(field, time, x=x, y=y, density=density, z=z, **how, **pile)
        foot = "the bed" if self.foot is None else f"z = {self.foot:g} m"
        about = f"diameter {self.diameter} m, drag {pile['drag']:g}, inertia {pile['inertia']:g}"
        results = report_load(load, time, levels, about, foot, "y" in field.horizontal_axes)
        units: dict[str, str] = {name: "m" for name in ("diameter", "foot") if name in pile}
        return Results(results.columns, {**results.units, **units}, {**pile, **results.inputs})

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
    load = structure.report(series.field, series.time, series.x, series.density, y=series.y)
    columns, column_units = series.table()
    all_units = {**column_units, **units, **load.units}
    return Results({**columns, **load.columns}, all_units, {**inputs, **load.inputs}, figure)


def _print_extremes(series: library.FlowSeries) -> None:
    headings = {"max_u": "max u\n(m/s)", "min_u": "min u\n(m/s)"}
    for name in list(series.levels[None])[1:]:
        headings[f"max_abs_{name}"] = f"max |{name}|\n(m/s{'²' * name.startswith('a')})"
    rows, is_spread = [], "v" in series.levels[None]
    for level, flow in series.levels.items():
        found = series.extremes(level)
        cells = [f"{round(getattr(found, name), 9):z.3g}" for name in headings]
        cells += [f"{pressure / 1000:z.4g}" for pressure in (found.max_p, found.min_p)]
        # The waves of a spread sea need not run along x.
        if is_spread:
            cells.append(f"{np.nanmax(np.hypot(flow['u'], flow['v'])) if found.wet else np.nan:.3g}")
        cells = [cell.replace("nan", "-") for cell in cells]
        rows.append(["surface" if level is None else f"{level:g}", f"{found.wet:.1%}", *cells])
    title = f"Extremes while wet; accelerations {acceleration_frame(series.convective)}"
    last = ["max p\n(kPa)", "min p\n(kPa)", *["max √(u²+v²)\n(m/s)"] * is_spread]
    print_table(["z\n(m)", "wet\n", *headings.values(), *last], rows, title)
