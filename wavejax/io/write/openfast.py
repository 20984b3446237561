"""The wave kinematics files that OpenFAST's SeaState reads with `WaveMod = 6`; see docs/output.md."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import WaveError, warn
from wavejax.core.types import PathLike, Samples
from wavejax.core.wording import acceleration_frame, option, worded
from wavejax.fields.field import WaveField
from wavejax.fitting.holders import single_field
from wavejax.io.write.files import atomic_together, check_writable
from wavejax.io.write.span import check_size, checked_span, in_blocks, known_surface

CONTENTS = {
    "Vxi": "velocity along x (m/s)",
    "Vyi": "velocity along y (m/s)",
    "Vzi": "velocity along z (m/s)",
    "Axi": "acceleration along x (m/s^2)",
    "Ayi": "acceleration along y (m/s^2)",
    "Azi": "acceleration along z (m/s^2)",
    "DynP": "dynamic pressure (Pa)",
    "Elev": "elevation (m)",
}
"""What the file with each suffix holds."""

Nodes = Float[np.ndarray, "times levels y x"]

_HEADER_LINES = 13
"""SeaState skips exactly this many."""
_MOST_NODES = 10_000
"""Along any axis. A line with many more would outgrow SeaState's buffer."""
_BYTES_A_NODE = {1: 5 * 11 + 2 * 2, 2: 7 * 11}
"""By the horizontal axes: seven files of seven-digit numbers, two of them zeros if there is no `y`."""

_CUBIC_ERROR = 0.016
"""SeaState interpolates by Catmull-Rom splines, whose largest error is this times the third difference."""
_AIM, _POOR = 2e-4, 1e-2
"""Errors as fractions of the largest velocity: what the default step aims for, and what earns a warning."""
_WAVE_STEPS, _SEA_STEPS = (64, 128, 256, 512, 1024), (32, 64, 128)
"""The steps a period that are tried. A sea stops early, since noise in its record is never resolved."""
_LEVELS = 24
"""For water up to half a wavelength deep. Deeper water gets more, to keep their spacing at the top."""
_WAVE_SPACING, _SEA_SPACING = 1, 1 / 4
"""Between the nodes in plan, over what the wave travels in a step. A sea's short waves are slower.

A spread sea has the wider spacing, since its files grow with the square of the nodes.
"""
_NX = {1: 4, 2: 2}
"""By the horizontal axes: room for a monopile at the origin, and for a curve through its neighbours."""


class _Grid(NamedTuple):
    """The nodes, in SeaState's terms."""

    time: Samples
    """On the field's clock."""
    dt: float
    half_width: float
    nx: int
    nz: int
    ny: int = 2


def write_openfast(
    wave: Any,
    root: PathLike,
    *,
    dt: float | None = None,
    duration: float | None = None,
    start: float | None = None,
    x: float = 0.0,
    half_width: float | None = None,
    nx: int | None = None,
    nz: int | None = None,
    density: float = 1025.0,
    convective: bool = False,
    y: float = 0.0,
    ny: int | None = None,
) -> str:
    """Write `root.Vxi`, `.Vyi`, `.Vzi`, `.Axi`, `.Ayi`, `.Azi`, `.DynP` and `.Elev`, together or not at all.

    SeaState's grid stops at the mean level. So each column of water is squeezed onto it, and the
    `WaveStMod = 3` among the returned lines stretches it back, crest included. HydroDyn refuses
    such files beside a potential-flow body, so its `PotMod` must be 0.

    A grid that would cost over 1% of accuracy gets a `RangeWarning`. Beyond the grid, SeaState warns and uses
    its edge. A sea gets three steps after its end, which keep SeaState from blending its two ends.

    Args:
        wave: One wave, fit or sea, in finite depth.
        root: The files' path without a suffix.
        dt: The time step in s; by default one that resolves the crest. For a periodic wave it is shortened
            to divide the period.
        duration: In s; by default all of a sea. A periodic wave gets whole periods, by default one, which
            SeaState repeats.
        start: The field's time, in s, at OpenFAST's `t = 0`; by default 0, or the start of a sea or a
            solitary wave.
        x, y: The field's place, in m, at OpenFAST's origin.
        half_width: How far the grid reaches either way along `x`, and along `y` if the field varies with it,
            in m. It must hold the structure; the default suits only a monopile at the origin.
        nx, ny, nz: SeaState's `NX`, `NY` and `NZ`; by default enough to resolve the flow.
        density: Of the water, in kg/m³.
        convective: Whether accelerations follow the fluid. SeaState's own are at a fixed point.

    Returns:
        The lines that must replace their namesakes in SeaState's input file. Each file's header has them too.

    >>> lines = write_openfast(stokes(height=3.0, depth=12.0, period=7.0), "design", half_width=10.0)
    >>> "WaveStMod" in lines
    True
    """
    field, paths = single_field(wave, "write_openfast"), openfast_paths(root)
    if not math.isfinite(field.depth):
        raise WaveError(f"SeaState needs a bed; give the site's {option('depth')} in place of inf")
    check_writable(paths[0])
    x, y, density = map(float, checked_numbers(x=x, y=y, density=density))
    if hasattr(field, "near"):  # a tank, whose depth is that at the origin
        field = field.near(x)
    origin, counts = {"x": x, "y": y}, {"nx": nx, "ny": ny, "nz": nz}
    grid = _grid(field, origin, *checked_span(field, start, duration, periods=1), dt, half_width, counts)
    values = _sample(field, grid, origin, density, convective)
    _warn_if_coarse([values[name] for name in ("Vxi", "Vyi") if name in values])
    if field.scales.span:
        values = {name: _with_margins(nodes) for name, nodes in values.items()}

    settings = _settings(field, grid, len(values["Elev"]) - 1, density, Path(root).name)
    about = f"{field.theory}; t = 0 and x = 0 here are its t = {grid.time[0]:.12g} s and x = {x:g} m"
    about += f", with y = 0 at its y = {y:g} m" * ("Vyi" in values)
    about += f"; accelerations {acceleration_frame(convective)}"
    with atomic_together(paths) as scratches:
        for scratch, (name, meaning) in zip(scratches, CONTENTS.items(), strict=True):
            with scratch.open("w", encoding="utf-8", newline="\n") as file:
                file.write(_header(f"wavejax: {meaning}", about, settings))
                file.writelines(_lines(values.get(name, np.broadcast_to(0.0, values["Vxi"].shape)), grid.ny))
    return "\n".join(f"{value:<20} {name}" for name, value in settings.items())


def openfast_paths(root: PathLike) -> list[Path]:
    """The eight files, in the order of `CONTENTS`."""
    root = Path(root)
    if root.is_dir():
        raise WaveError(
            f"{root} is a folder; add the name that the files are to share, as in {root / 'wave'}"
        )
    if not root.name.isprintable() or '"' in root.name:
        raise WaveError(f"SeaState's input file cannot hold the name {root.name!r}")
    return [root.with_name(f"{root.name}.{suffix}") for suffix in CONTENTS]


def _named(keyword: str) -> str:
    return worded(keyword, option(f"openfast_{keyword}"))


def _grid(
    field: WaveField, origin: dict, start: float, duration: float, dt: Any, half_width: Any, counts: dict
) -> _Grid:
    period, length = float(field.scales.period), float(field.scales.length)
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and 2 <= count <= _MOST_NODES):
            raise WaveError(f"{_named(name)} must be a whole number from 2 to {_MOST_NODES:,}, not {count!r}")
    (nx, ny, nz), axes = counts.values(), len(field.horizontal_axes)
    needed = _resolving_step(field, origin, start, duration)
    step = needed if dt is None else float(checked_numbers(dt=dt)[0])

    # The factors keep round-off from adding or dropping a step.
    if not field.scales.span:
        per_period = max(4, np.ceil(period / step * (1 - 1e-9)))
        step, steps = period / per_period, per_period * np.ceil(duration / period * (1 - 1e-9))
    elif dt is None:
        steps = max(4, np.ceil(duration / step))
        step = duration / steps
    elif (steps := np.floor(duration / step * (1 + 1e-12))) < 4:
        raise WaveError(f"{_named('dt')} must be at most a quarter of the duration, {duration:g} s")
    spacing = (_SEA_SPACING if field.scales.span and axes == 1 else _WAVE_SPACING) * needed * length / period
    if half_width is None:
        nx = nx or _NX[axes]
        half_width = float(f"{(nx - 1) * spacing:.2g}")
    half_width = float(checked_numbers(half_width=half_width)[0])
    nx = nx or min(_MOST_NODES, max(_NX[axes], 1 + math.ceil(half_width / spacing)))
    ny = ny or (nx if axes == 2 else 2)
    nz = nz or min(_MOST_NODES, math.ceil(_LEVELS * math.sqrt(max(1, 2 * float(field.depth) / length))))
    check_size(
        (steps + 1) * (2 * nx - 1) * (2 * ny - 1) * nz * _BYTES_A_NODE[axes],
        f"cover a shorter time, lengthen {_named('dt')}, or lower {_named('nx')} or {_named('nz')}",
    )
    return _Grid(start + step * np.arange(steps + 1), float(step), half_width, int(nx), int(nz), int(ny))


def _resolving_step(field: WaveField, origin: dict, start: float, duration: float) -> float:
    """The longest of the usual steps that follows the velocity on the surface."""
    period = float(field.scales.period)
    counts, covered = (_SEA_STEPS, duration) if field.scales.span else (_WAVE_STEPS, 2 * period)
    time = np.arange(0, covered, period / counts[-1]) + start
    u = np.asarray(field.velocity(**origin, z=field.elevation(**origin, t=time), t=time))[:, :-1]
    enough = (n for n in counts if _interpolation_error(u[:: counts[-1] // n], 0) <= _AIM)
    return period / next(enough, counts[-1])


def _interpolation_error(u: np.ndarray, axis: int) -> float:
    """What SeaState loses between the nodes along `axis`, over the largest value."""
    if u.shape[axis] < 4 or not u.any():
        return 0.0
    return float(_CUBIC_ERROR * np.abs(np.diff(u, 3, axis)).max() / np.abs(u).max())


def _warn_if_coarse(horizontal: list[Nodes]) -> None:
    u = np.stack(horizontal, axis=-1)
    ways_out = (f"shorten {_named('dt')}", *(f"raise {_named(name)}" for name in ("nz", "ny", "nx")))
    for axis, way_out in enumerate(ways_out):
        # With too few nodes for a third difference, the highest one that there is stands in for it.
        bend = np.abs(np.diff(u, u.shape[axis] - 1, axis)).max() if 1 < u.shape[axis] < 4 else 0
        error = max(_interpolation_error(u, axis), bend and _CUBIC_ERROR * bend / np.abs(u).max())
        if error > _POOR:
            warn(f"between the nodes, SeaState's velocity will be {error:.0%} off or more; {way_out}")


def _sample(
    field: WaveField, grid: _Grid, origin: dict, density: float, convective: bool
) -> dict[str, Nodes]:
    """The files that are not all zero. The node at `z` holds the field at `η + z (1 + η/d)`."""
    depth, weight = float(field.depth), density * float(field.gravity)
    axes, counts = field.horizontal_axes, {"x": grid.nx, "y": grid.ny}
    plan: dict[str, Any] = {"y": np.zeros(1)}
    plan |= {name: origin[name] + grid.half_width * np.linspace(-1, 1, 2 * counts[name] - 1) for name in axes}
    x, y = plan["x"], plan["y"][:, None]
    nominal = -depth * (1 - np.sin(np.linspace(0, np.pi / 2, grid.nz)))[:, None, None]
    surface = known_surface(field, x, grid.time, _named("half_width"), y)[:, None]

    def flow(time: Samples, surface: Nodes) -> np.ndarray:
        z = surface + nominal * (1 + surface / depth)
        at: dict[str, Any] = {"x": x, "y": y, "z": z, "t": time[:, None, None, None], "extrapolate": True}
        velocity, acceleration = field.velocity(**at), field.acceleration(**at, convective=convective)
        dynamic = np.asarray(field.pressure(**at, density=density)) + weight * z
        return np.concatenate([velocity, acceleration, dynamic[..., None]], axis=-1)

    values = in_blocks(flow, grid.time, x.size * y.size * grid.nz, surface)
    if not np.isfinite(values).all():
        raise WaveError("the flow is not finite everywhere under the surface, so it cannot be written")
    names = [*(f"{quantity}{axis}i" for quantity in "VA" for axis in (*axes, "z")), "DynP"]
    return dict(zip(names, np.moveaxis(values, -1, 0), strict=True)) | {"Elev": surface}


def _with_margins(nodes: Nodes) -> Nodes:
    """A sea with three more times, which keep its two ends apart.

    SeaState joins the last time to the first, and interpolates through two times on each side. So the sea is
    continued a step past its end, and then comes the step before its start.
    """
    before, after = (np.tensordot([4, -6, 4, -1], end, 1) for end in (nodes[:4], nodes[:-5:-1]))
    return np.concatenate([nodes, [after, before, nodes[0]]])


def _settings(field: WaveField, grid: _Grid, steps: int, density: float, name: str) -> dict[str, str]:
    """SeaState's inputs, in the order of its file."""
    total = steps * grid.dt
    # SeaState rounds their ratio up, and then refuses to run if that has added a step.
    while total / grid.dt > steps:
        total = math.nextafter(total, 0)
    settings = {
        "WtrDens": density,
        "WtrDpth": float(field.depth),
        "MSL2SWL": 0,
        "X_HalfWidth": grid.half_width,
    }
    is_spread = "y" in field.horizontal_axes
    across = grid.half_width if is_spread else max(grid.half_width, math.ceil(field.scales.length))
    rest = {"Y_HalfWidth": across, "Z_Depth": '"default"', "NX": grid.nx, "NY": grid.ny, "NZ": grid.nz}
    rest |= {"WaveMod": 6, "WaveStMod": 3, "WaveTMax": total, "WaveDT": grid.dt, "WvKinFile": f'"{name}"'}
    rest |= {"ConstWaveMod": 0, "CurrMod": 0, "MCFD": 0}
    return {key: str(value) for key, value in (settings | rest).items()}


def _header(title: str, about: str, settings: dict[str, str]) -> str:
    pairs = [f"{name} = {value}" for name, value in settings.items()]
    lines = [title, about, "SeaState's input file must have:"]
    lines += [", ".join(pairs[i : i + 2]) for i in range(0, len(pairs), 2)]
    lines.append("HydroDyn's must have PotMod = 0")
    return "\n".join(lines + [""] * (_HEADER_LINES - len(lines))) + "\n"


def _lines(nodes: Nodes, ny: int) -> Iterator[str]:
    """A line holds the values along `x`. Lines run over `y`, then `z` from the bed, then time."""
    layout = " ".join(["%.7g"] * nodes.shape[-1]) + "\n"
    repeats = (2 * ny - 1) // nodes.shape[-2]  # a long-crested field has one row for all
    for levels in nodes:
        for row in levels.reshape(-1, nodes.shape[-1]).tolist():
            yield layout % tuple(row) * repeats
