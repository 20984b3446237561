"""`wavejax stats` on files that are easy to misread; and the advice of its messages, followed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wavejax as wj

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
ON_THE_BED = "--sensor-z -9.5 --depth 10"
SINE = {"hm0": 1.414, "h_third": 1.0, "tz": 8.0}
FLUME = {"hm0": 0.1414, "h_third": 0.1, "tz": 2.0}
HEAD = SINE | {"mean_level": 9.5}
LIBRARIES = {
    ".nc": "netCDF4",
    ".rsk": "pyrsktools",
    ".tdms": "nptdms",
    ".xls": "xlrd",
    ".outb": "openfast_io",
}


@pytest.fixture
def stats(cli, tmp_path):
    """The command's result, with the first row of its table as `figures`."""

    def call(path, *options):
        pytest.importorskip(LIBRARIES.get(path.suffix, "numpy"))
        result = cli("stats", path, *options, "--output", tmp_path / "out.csv")
        result.figures = {} if result.code else pd.read_csv(tmp_path / "out.csv").iloc[0]
        return result

    return call


def assert_figures(result, expected):
    assert result.code == 0, result.err
    for name, value in expected.items():
        # H1/3 of 40 waves moves by 2% as their third is rounded up or down.
        tolerance = {"mean_level": 0.002, "h_third": 0.025}.get(name, 0.01)
        assert result.figures[name] == pytest.approx(value, rel=tolerance), name


@pytest.mark.parametrize(
    ("line", "expected", "said"),
    [
        ("centimetres_unstated.csv --units cm", {"hm0": 3.25, "h_third": 3.11}, ""),
        ("motion_sensor.mat", {"hm0": 2.0, "h_third": 1.97}, "sample rate +5 Hz"),
        ("motion_sensor.mat --time-column none --sample-rate 5", {"hm0": 2.0, "h_third": 1.97}, "heave"),
        ("displacement_xyz.nc", {"hm0": 2.0, "h_third": 1.9}, "displacement_z"),
        ("interleaved.csv --select outer", {"hm0": 2.0, "tz": 6.55}, "2 Hz"),
        ("interleaved.csv --select inner", {"hm0": 0.6, "tz": 4.16}, "2 Hz"),
        (f"head_mH2O.csv {ON_THE_BED}", {"mean_level": 9.2651}, "fresh water is assumed"),
        ("flags_of_another.nc", {"hm0": 2.0, "h_max": 2.97, "waves": 98}, "gaps +none"),
        ("solver_gauges.dat", {"hm0": 0.0849, "h_third": 0.06, "tz": 1.4}, "repeats at line 11"),
        ("solver_gauges.dat --sample-rate 43", {"hm0": 0.0849, "h_third": 0.06, "tz": 1.4}, "column +P1"),
        ("quoted_stamps.csv", {"hm0": 1.0, "h_third": 0.976}, "4 Hz"),
        *((f"pressure_units.csv --column p{i} {ON_THE_BED}", HEAD, "") for i in (1, 2, 3, 4)),
        ("simulation.outb", SINE, "column +Wave1Elev"),
        (f"logger.rsk {ON_THE_BED}", SINE, "1,024 samples"),
        ("flume.tdms", FLUME, "50 Hz"),
        ("flume.xls", FLUME, "20 Hz"),
    ],
    ids=lambda value: value if "." in str(value)[:30] and isinstance(value, str) else "",
)
def test_the_right_figures(stats, line, expected, said):
    file, *options = line.split()
    result = stats(INPUTS / file, *options)
    assert_figures(result, expected)
    assert re.search(said, result.out)
    # The horizontal displacements in displacement_xyz.nc are unrelated to its heave.
    assert bool(result.err) == file.startswith(("motion", "head", "displacement")), result.err


def test_the_library_says_what_the_commands_do():
    for file, said in [
        ("centimetres_unstated.csv", 'which no water has.*units="cm"'),
        ("table_of_statistics.txt", "the 96 rows are statistics.*1800 s apart, and no record of the surface"),
    ]:
        with pytest.warns(UserWarning, match=said):
            record = wj.read_record(INPUTS / file)
        with pytest.raises(wj.WaveError, match=said):
            record.surface()
    assert wj.read_record(INPUTS / "quoted_stamps.csv").start == np.datetime64("2031-03-24T06:00")
    assert "fresh water" in wj.read_record(INPUTS / "head_mH2O.csv").notes[0]


def test_statistics_are_refused(stats):
    result = stats(INPUTS / "table_of_statistics.txt")
    assert result.code == 1 and re.search("96 rows are statistics.*1800 s apart", result.err)


TIME = np.arange(512) / 4
ETA = 0.5 * np.cos(2 * np.pi * TIME / 8 + 0.1)
STEEP = ETA + 0.08 * np.cos(4 * np.pi * TIME / 8 + 0.2)
PRESSURE = 1025 * 9.81 * (9.5 + 0.7054 * ETA)
STAMPS = pd.Timestamp("2024-02-01") + pd.to_timedelta(TIME, "s")
TWO_DAYS = [f"0{1 + i // 256}/02/2024 {stamp:%H:%M:%S.%f}" for i, stamp in enumerate(STAMPS)]
MISTAKES = {
    "centimetres": (INPUTS / "centimetres_unstated.csv", "", {"hm0": 3.25}),
    "interleaved": (INPUTS / "interleaved.csv", "", {"hm0": 2.0}),
    "a head of sea water": (INPUTS / "head_mH2O.csv", ON_THE_BED, HEAD),
    "millimetres": ({"t": TIME / 4, "eta": 100 * ETA}, "", FLUME),
    "millimetres in a flume": ({"t": TIME / 2, "eta": 100 * ETA}, "--depth 0.4", {"hm0": 0.1414}),
    "milliseconds": ({"t": 1e3 * TIME, "eta": ETA}, "", SINE),
    "milliseconds at 50 Hz": ({"t": 80 * TIME, "eta": ETA / 40}, "", {"tz": 0.64}),
    "microseconds": ({"time_stamp": 1e6 * TIME, "eta": ETA}, "", SINE),
    "minutes": ({"t": TIME / 60, "eta": ETA}, "", SINE),
    "days": ({"t": TIME / 86400, "eta": ETA}, "", SINE),
    "two mistakes": ({"t": 1e3 * TIME, "eta": 100 * ETA}, "", SINE),
    "coarse stamps": ({"time": STAMPS.floor("s"), "eta": ETA}, "", SINE),
    "stamps of a drifting clock": ({"time": (TIME + np.sin(TIME / 9)) // 1, "eta": ETA}, "", SINE),
    "a contradicted rate": ({"t": 2 * TIME, "eta": ETA}, "--sample-rate 4", SINE),
    "seconds that look like a counter": ({"a": 4 * TIME, "eta": ETA}, "", {"tz": 32.0}),
    "day or month": ({"time": TWO_DAYS, "eta": ETA}, "--burst none", {"hm0": 1.414}),
    "a distance": ({"t": TIME, "eta": 3 - STEEP}, "", {"crest_max": 0.576}),
    "decibars": ({"t": TIME, "p": PRESSURE / 1e4}, ON_THE_BED, {"hm0": 1.414, "mean_level": 9.5}),
    "a head": (
        {"t": TIME, "pressure [m]": PRESSURE / 9806.65},
        ON_THE_BED,
        {"hm0": 1.414, "mean_level": 9.5},
    ),
    "a factor in doubt": ({"t": TIME, "eta (mm x 10)": 1e4 * ETA}, "", SINE),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_advice_works_when_it_is_followed(stats, tmp_path, mistake):
    """Adds the options that a message says to give, with their values, until no message gives any."""
    path, given, expected = MISTAKES[mistake]
    if isinstance(path, dict):
        pd.DataFrame(path).to_csv(path := tmp_path / "a.csv", index=False)
    options = given.split()
    flag = r"--(?:distance|(?!sensor|depth)[a-z-]+ (?:[\d.]+\w*|none|day-first|outer|\w+(?= \(|,| for|$)))"
    for _ in range(3):
        result = stats(path, *options)
        if not (advice := re.search(rf"(?m)(?:give|with|or|as in) ({flag})(?: and ({flag}))?", result.err)):
            break
        options += " ".join(filter(None, advice.groups())).split()
    assert options != given.split() and not advice, result.err
    assert_figures(result, expected)
