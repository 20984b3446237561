"""`wavejax compare`: every theory for one wave, side by side."""

import math
import warnings
from typing import Any

from wavejax.cli import options
from wavejax.cli.destinations import check_destinations
from wavejax.cli.printing import print_facts, print_table
from wavejax.core.status import RangeWarning, Status, WaveError
from wavejax.fields.wave import Wave
from wavejax.io.write.tables import TABLE_SUFFIXES, write_table
from wavejax.plot.canvas import save
from wavejax.plot.compare import comparison_figure
from wavejax.theories.comparison import Differences, differences
from wavejax.theories.table import THEORIES

_REFERENCE = "stream_function"
_MEASURES = {"length": "m", "period": "s", "crest": "m", "trough": "m", "crest_velocity": "m/s"}
_ERRORS = [f"{name}_error" for name in Differences._fields]

Outcomes = dict[str, Wave | WaveError]


def _solve_all(inputs: dict[str, Any]) -> Outcomes:
    outcomes: Outcomes = {}
    for name, theory in THEORIES.items():
        try:
            with warnings.catch_warnings(action="ignore", category=RangeWarning):  # the table says so
                outcomes[name] = theory(**inputs)
        except WaveError as error:
            if error.status == Status.INVALID_INPUT:
                raise
            outcomes[name] = error
    failures = [outcome for outcome in outcomes.values() if isinstance(outcome, WaveError)]
    if len(failures) == len(outcomes):
        raise failures[0]
    return outcomes


def _row(name: str, outcome: Wave | WaveError, reference: Wave | None) -> dict[str, Any]:
    row = {"theory": name} | dict.fromkeys([*_MEASURES, *_ERRORS], math.nan)
    if isinstance(outcome, WaveError):
        return row | {"in_range": False, "status": outcome.status.label, "message": str(outcome)}
    wave = outcome
    crest_velocity = wave.velocity(0.0, wave.crest, extrapolate=True)[0]
    measures = (wave.length, wave.period, wave.crest, wave.trough, crest_velocity)
    row |= dict(zip(_MEASURES, map(float, measures), strict=True))
    if reference is not None:
        errors = (0, 0, 0) if wave is reference else differences(wave, reference)
        row |= dict(zip(_ERRORS, map(float, errors), strict=True))
    return row | {"in_range": bool(wave.in_range), "status": Status.OK.label, "message": ""}


def _print(rows: list[dict[str, Any]], given: str) -> None:
    measures = {name: unit for name, unit in _MEASURES.items() if name != given}

    def cells(row: dict[str, Any]) -> list[str]:
        numbers = [(row[name], "{:#.5g}") for name in measures] + [(100 * row[e], "{:z.3f}") for e in _ERRORS]
        verdict = "failed" if row["message"] else "yes" if row["in_range"] else "no"
        return [row["theory"], *("-" if math.isnan(n) else form.format(n) for n, form in numbers), verdict]

    headings = [f"{name}\n({unit})".replace("_", " ") for name, unit in measures.items()]
    headings += [f"{name}\nerror (%)" for name in Differences._fields]
    print_table(["theory", *headings, "in\nrange"], map(cells, rows))
    print(
        f"\nErrors are against {_REFERENCE}: the largest in elevation over the height,\n"
        "and the largest in velocity over the largest velocity."
    )
    for row in rows:
        if row["message"]:
            print(f"\n{row['theory']} failed: {row['message']}")


def command(
    height: options.Height,
    depth: options.Depth,
    period: options.Period = None,
    length: options.Length = None,
    current: options.Current = 0.0,
    current_type: options.CurrentType = options.CurrentKind.eulerian,
    gravity: options.Gravity = 9.81,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """Solve one wave with every theory, and show each one's error against the exact wave."""
    check_destinations(output, TABLE_SUFFIXES, plot)
    inputs = options.wave_inputs(height, depth, period, length, current, current_type, gravity)
    given = "length" if period is None else "period"
    outcomes = _solve_all(inputs)
    waves = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Wave)}
    reference = waves.get(_REFERENCE)
    rows = [_row(name, outcome, reference) for name, outcome in outcomes.items()]

    asked = f"height {height:g} m, depth {depth:g} m, {given} {inputs[given]:g} {_MEASURES[given]}"
    facts = {"Wave": asked, "Current": f"{current:g} m/s, {current_type.value.replace('_', ' ')}"}
    if reference is not None:
        facts["Ursell number"] = f"{reference.ursell:.3g}"
        facts["Height"] = f"{reference.fraction_of_highest:.0%} of the highest wave's"
    print_facts(facts)
    _print(rows, given)
    if output is not None:
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        units = _MEASURES | dict.fromkeys(_ERRORS, "1") | options.UNITS
        write_table(output, columns, units=units, inputs=inputs)
    if plot is not None:
        save(comparison_figure(waves, f"{asked.capitalize()}, current {facts['Current']}"), plot)
