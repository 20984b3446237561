"""The named arrays of a NetCDF or a MATLAB file, laid out as one table along the clock of the waves.

The record holds every variable that shares the clock of the likeliest series of waves. Its notes name the
other variables, and `--column` or `time_column` chooses another clock. A variable with further dimensions
gives the columns `eta_0`, `eta_1` and so on, or `displacement_x`, `displacement_y` and `displacement_z` if
the dimension's labels or name are directions. Bursts, such as `eta(time, sample)`, become one series whose
clock jumps between them. The samples of a burst are timed by their own coordinate, by a time with both
dimensions, or by the sample rate.

The file's metadata is used as follows.

- `standard_name` outranks the variable's name, and `long_name` counts where the name says nothing.
- The unit is `units` or, in MATLAB, the text in `eta_units`, `units.eta` or `units`.
- `positive = "down"` acts as `distance` does, unless the variable is a sensor's depth or `scale` is negative.
- `_FillValue`, `missing_value`, `scale_factor` and `add_offset` are applied.
- Values outside `valid_min`, `valid_max` or `valid_range` become gaps, with a warning.
- Times such as `days since …` are read by cftime, in the file's `calendar`.
- Without a time, one number such as `fs`, `sample_rate` or `dt` sets the clock. In CDIP's files the start
  time and the filter's delay are applied, and only the span from `start` to `end` is loaded.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.wording import option
from wavejax.io.read.clock import is_monotonic
from wavejax.io.read.epochs import MATLAB_DAYS, from_numbers
from wavejax.io.read.flags import apply_flags, find_flags
from wavejax.io.read.formats import MAX_COLUMNS, check_size
from wavejax.io.read.table import Table
from wavejax.io.read.text.timestamps import Elapsed
from wavejax.io.read.variable import Variable
from wavejax.records.columns import Column, listing
from wavejax.records.meaning import Evidence, meanings
from wavejax.records.names import is_time_name, words
from wavejax.records.possible import SLOWEST_STEP
from wavejax.records.series import LONGEST, measure_waves
from wavejax.records.units import PER_SECOND, fold

_SLOWEST_STEP = 30.0
"""In s. A clock this coarse shows no wind waves: it times bursts, or their statistics."""
_SHORTEST_BURST = 32
"""Samples. A shorter dimension is more likely to number gauges."""
_MOST_TRIED = 6
"""Series on other clocks that are read, if the likeliest holds no waves."""
_RATE = r"fs|f ?s(?:amp)?|sampl(?:e|ing) ?(?:rate|freq|frequency)(?: hz)?"
_INTERVAL = r"dt|time ?step|sampl(?:e|ing) ?interval"


class Request(NamedTuple):
    """What the user has said that bears on which arrays make the table."""

    wanted: str
    """`elevation` or `pressure`."""
    columns: Sequence[str]
    time_column: str | int | None
    time_units: str | None
    sample_rate: float | None
    span: Callable[[np.datetime64 | None, float], tuple[float, float]]
    """The seconds to keep, given the record's start and its last second."""


def tabulate(path: Path, variables: Sequence[Variable], request: Request) -> Table:
    """Every variable on the clock of the likeliest one. Further dimensions give a column for each place.

    Bursts are put end to end, on one clock that jumps between them.
    """
    file = _File(path, variables, request)
    main = file.likeliest()
    axes = file.axes(main)
    sizes = dict(zip(main.dims, main.shape, strict=True))
    on_clock = [
        v for v in file.series if set(axes) <= set(v.dims) and not (len(axes) > 1 and v in file.clocks)
    ]
    on_clock.sort(key=lambda variable: variable.is_coordinate)
    is_timed = any(v in file.clocks for v in on_clock)
    implied, rows = None, slice(None)
    if len(axes) == 1 and not is_timed:
        implied, rows = file.steady_clock(
            main, sizes[axes[0]], can_cut=all(len(v.dims) == 1 for v in on_clock)
        )
    length = math.prod(sizes[axis] for axis in axes)
    check_size(path, len(range(length)[rows]), sum(v.size // length for v in on_clock))
    if len(axes) > 1:
        implied = file.burst_clock(main, *axes)

    flags = find_flags([variable for variable in variables if variable not in file.clocks])
    faults: list[str] = []
    described: dict[int, Column] = {}
    table = Table([], [], [], faults=faults, described=described, implied=implied)
    for variable in on_clock:
        if variable in file.clocks and variable.is_dated and len(variable.dims) == 1:
            table.headings.append(variable.heading)
            table.columns.append(file.elapsed(variable))
            continue
        values, lost, notes = apply_flags(variable, flags.get(variable, []), rows)
        faults += lost
        table.notes.extend(notes)
        places = [variable.dims.index(axis) for axis in axes]
        series = np.moveaxis(values, places, range(-len(axes), 0)).reshape(variable.size // length, -1)
        further = [dim for dim in variable.dims if dim not in axes]
        parts = variable.directions(further[0], len(series)) if len(further) == 1 else []
        for i, values in enumerate(series):
            column = variable.column(f"_{i}" * (len(series) > 1))
            if parts:  # its heading still has its number
                is_down = column.downward or (parts[i] == "down" and column.unit.quantity == "length")
                column = replace(column, name=variable.column(f"_{parts[i]}").name, downward=is_down)
            described[len(table.columns)] = replace(column, values=values)
            table.headings.append(column.heading)
            table.columns.append(values)
    if others := [v.name for v in file.candidates if v not in on_clock and v.size >= min(length, 16)]:
        table.notes.append(
            f"left out, as on another clock: {listing(others, 6)} ({option('time_column')} sets it)"
        )
    return table


class _File:
    """What the variables of a file say of time."""

    def __init__(self, path: Path, variables: Sequence[Variable], request: Request) -> None:
        self.path, self.variables, self.request = path, variables, request
        self._asked = "" if request.time_column is None else fold(str(request.time_column))
        self.series = [v for v in variables if v.dims and not re.search(r"_bnds$|_?[Bb]ounds$", v.name)]
        if not self.series:
            raise WaveError(f"{path} holds no series of numbers")
        self.clocks = [v for v in self.series if self._is_clock(v)]
        self.candidates = [v for v in self.series if v not in self.clocks and not v.is_coordinate]
        self.spaces = {
            v.dims[0] for v in self.series if v.is_coordinate and v.unit.text and v not in self.clocks
        }
        """The dimensions that run over distance, frequency and the like."""
        self._elapsed: dict[Variable, Elapsed] = {}

    def _read(self, variable: Variable) -> np.ndarray:
        check_size(self.path, max(variable.shape), min(variable.size // max(variable.shape), MAX_COLUMNS))
        return variable.read(slice(None))

    def _is_asked(self, variable: Variable) -> bool:
        return self._asked in (fold(variable.name), fold(variable.path))

    def _is_clock(self, variable: Variable) -> bool:
        name, quantity = words(variable.column().name), variable.unit.quantity
        if variable.is_dated or self._is_asked(variable):
            return True
        if variable.text("axis") == "T" or variable.text("standard_name") == "time":
            return True
        if variable.is_coordinate and quantity == "time":
            return "period" not in name
        if not is_time_name(name.rpartition(".")[2]) or quantity not in ("time", ""):
            return False
        if len(name) > 2:
            return True
        values = self._read(variable)  # `T` may be a temperature, and `S` a spectrum
        return all(is_monotonic(line) or not np.ptp(line) for line in _lines(values)) and bool(np.ptp(values))

    def elapsed(self, clock: Variable) -> Elapsed:
        if clock not in self._elapsed:
            values, units = self._read(clock), self.request.time_units
            # In MATLAB such numbers are days, even when they are as far apart as bursts are.
            is_datenum = ((values > MATLAB_DAYS[0]) & (values < MATLAB_DAYS[1]))[np.isfinite(values)].all()
            if clock.attributes.get("matlab") and is_datenum and not clock.unit.text:
                units = units or "days"
            calendar = clock.text("calendar").lower() or "standard"
            self._elapsed[clock] = from_numbers(values, clock.heading, units, calendar)
        return self._elapsed[clock]

    def _steps(self, variable: Variable) -> dict[str, tuple[float, Variable]]:
        """The step in s along each of a variable's dimensions that has a clock, and that clock."""
        steps: dict[str, tuple[float, Variable]] = {}
        for clock in (clock for clock in self.clocks if set(clock.dims) <= set(variable.dims)):
            if clock.unit.quantity == "other":
                continue  # such as months, which are refused only if they are needed
            for dim, line in zip(clock.dims, _lines(self.elapsed(clock).seconds), strict=True):
                rises = np.diff(line[np.isfinite(line)][:10_000])
                step = float(np.median(rises)) if rises.size else 0
                if 0 < step < steps.get(dim, (math.inf,))[0]:
                    steps[dim] = step, clock
        return steps

    def axes(self, variable: Variable) -> tuple[str, ...]:
        """The dimension of the samples, after that of the bursts if there is one."""
        sizes, steps = dict(zip(variable.dims, variable.shape, strict=True)), self._steps(variable)
        timed = sorted(steps, key=lambda dim: steps[dim][0])
        untimed = [
            dim for dim in sorted(sizes, key=lambda dim: -sizes[dim]) if dim not in {*timed, *self.spaces}
        ]
        if not timed:
            clocked = [dim for clock in self.clocks for dim in clock.dims if dim in sizes]
            return ((clocked or untimed or [max(sizes, key=sizes.__getitem__)])[0],)
        (step, _), (longest, _) = steps[timed[0]], steps[timed[-1]]
        if asked := [dim for dim in timed if self._is_asked(steps[dim][1]) and len(steps[dim][1].dims) == 1]:
            return (asked[0],)
        if longest > step * (sizes[timed[0]] - 1) and len(timed) > 1:
            return timed[-1], timed[0]
        if step >= _SLOWEST_STEP and untimed and sizes[untimed[0]] >= _SHORTEST_BURST:
            return timed[0], untimed[0]
        return (timed[0],)

    def likeliest(self) -> Variable:
        """The variable that was asked for, or else the likeliest to be a series of waves."""
        columns = {variable: variable.column() for variable in self.candidates or self.series}
        meant = meanings(list(columns.values()))
        keys = {fold(part) for key in self.request.columns for part in (key, re.sub(r"_\d+$", "", key))}
        asked = {dim for clock in filter(self._is_asked, self.clocks) for dim in clock.dims}

        def rank(variable: Variable) -> tuple[Any, ...]:
            column, along = columns[variable], self.axes(variable)[-1]
            step = self._steps(variable).get(along, (0,))[0]
            role, evidence = meant[column]
            claim = evidence if role == self.request.wanted else Evidence.NONE
            return (
                bool(asked & set(variable.dims)),
                bool(keys & {fold(column.name), fold(variable.name), fold(variable.path)}),
                role != "other",
                step < _SLOWEST_STEP and along not in self.spaces,  # not statistics, nor a spectrum
                step > 0 or max(variable.shape) >= _SHORTEST_BURST,  # not a few positions or settings
                claim > Evidence.UNIT,
                step > 0,
                claim,
                variable.size,
            )

        best, *others = sorted(columns, key=rank, reverse=True)
        if asked or any(keys) or self.request.wanted != "elevation":
            return best
        # A tide gauge may have the better name, on a clock of its own.
        rivals = [v for v in others if v.dims != best.dims and meant[columns[v]].role in ("elevation", "")]
        if rivals and self._has_waves(best) is False:
            return next((rival for rival in rivals[:_MOST_TRIED] if self._has_waves(rival)), best)
        return best

    def _has_waves(self, variable: Variable) -> bool | None:
        """Going by its first samples; None unless it is one series with a clock."""
        if len(variable.dims) != 1:
            return None
        rate = self._rate(variable)
        step = self._steps(variable).get(variable.dims[0], (1 / rate[0] if rate else 0,))[0]
        if not step:
            return None
        values = variable.read(slice(LONGEST)).astype(float)
        return step <= SLOWEST_STEP and measure_waves(step * np.arange(len(values)), values).height > 0

    def _setting(self, pattern: str, main: Variable) -> Variable | None:
        """The number with such a name that belongs to `main`, as `xyzSampleRate` to `xyzZDisplacement`."""
        own = Variable.settings(main.attributes, f"{main.path}.")
        found = []
        for variable in (*own, *(v for v in self.variables if not v.dims)):
            spoken = re.sub(r"[\s_./]+", " ", words(variable.path))
            match = re.fullmatch(rf"(.* )?(?:{pattern})", spoken)
            if match and variable.read(slice(None)) > 0:
                owner = (match[1] or "").strip()
                is_own = re.sub(r"[\s_./]+", " ", words(main.path)).startswith(owner)
                # A setting that is named for another series is not this one's.
                if is_own or not any(words(v.path).startswith(owner) for v in self.series):
                    found.append((is_own, len(owner), variable))
        return max(found, key=lambda entry: entry[:2])[2] if found else None

    def _rate(self, main: Variable) -> tuple[float, str] | None:
        for pattern, power in ((_RATE, 1), (_INTERVAL, -1)):
            if not (setting := self._setting(pattern, main)):
                continue
            if (unit := setting.unit).quantity == "time" or fold(unit.text) in ("", *PER_SECOND):
                # A float32 of 1.28 is 1.27999997, which would lose a second in a year.
                value = float(f"{float(setting.read(slice(None))):.7g}") * unit.factor
                return value ** (-1 if unit.quantity == "time" else power), setting.name
        return None

    def steady_clock(
        self, main: Variable, count: int, can_cut: bool
    ) -> tuple[tuple[Elapsed, str] | None, slice]:
        """The time from a stated rate and start, as in CDIP's files, and the rows that are asked for."""
        if not (stated := self._rate(main)) or self._asked == "none":
            return None, slice(None)
        (rate, source), start = stated, None
        if (first := self._setting(r"start ?time|time ?start", main)) and first.is_dated:
            calendar = first.text("calendar").lower() or "standard"
            start = from_numbers(first.read(slice(None)).reshape(1), first.heading, None, calendar).start
        if start is not None and (delay := self._setting(r"filter ?delay", main)):
            start -= np.timedelta64(round(float(delay.read(slice(None))) * 1e3), "ms")
        # A whole deployment is too large to read, so only the span that is asked for is.
        ends = self.request.span(start, count / rate) if can_cut else (0, math.inf)
        low, high = np.clip(np.multiply(ends, rate), 0, count).astype(int)
        rows = slice(int(low), min(int(high) + 2, count)) if high - low >= 2 else slice(0, count)
        check_size(self.path, rows.stop - rows.start, 1, f"give {option('start')} and {option('end')}")
        return (Elapsed(np.arange(rows.start, rows.stop) / rate, start), source), rows

    def burst_clock(self, main: Variable, burst: str, sample: str) -> tuple[Elapsed, str]:
        clocks = {dim: clock for dim, (_, clock) in self._steps(main).items()}
        outer, inner = clocks[burst], clocks.get(sample)
        starts = self.elapsed(outer)
        seconds = outer.aligned(starts.seconds, (burst, sample))
        if sample in outer.dims:
            source = outer.name
        elif inner:
            offsets = inner.aligned(self.elapsed(inner).seconds, (burst, sample))
            seconds, source = seconds + offsets, f"{outer.name} and {inner.name}"
        else:
            given = self.request.sample_rate
            if not (stated := self._rate(main) or (given and (given, "the rate given"))):
                raise WaveError(f"{self.path} holds bursts, but not their rate; give {option('sample_rate')}")
            seconds = seconds + np.arange(main.shape[main.dims.index(sample)]) / stated[0]
            source = f"{outer.name} and {stated[1]}"
        return Elapsed(seconds.ravel(), starts.start), f"{source}, in bursts"


def _lines(values: np.ndarray) -> list[np.ndarray]:
    """The first line of an array along each of its axes."""
    return [np.moveaxis(values, axis, -1)[(0,) * (values.ndim - 1)] for axis in range(values.ndim)]
