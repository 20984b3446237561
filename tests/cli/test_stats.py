from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wavejax as wj

INPUTS = Path(__file__).parents[1] / "data" / "inputs"


def test_summary_table_and_picture(cli, simulated, tmp_path):
    path, table, picture = simulated / "simulated_depth20.csv", tmp_path / "state.csv", tmp_path / "state.png"
    done = cli("stats", path, "--output", table, "--plot", picture)
    record = wj.read_record(path)
    state = wj.sea_state(record.time, record["eta"])
    assert done.code == 0 and not done.err
    facts = dict(line.split(maxsplit=1) for line in done.out.splitlines() if line)
    assert (facts["Hm0"], facts["H1/3"]) == (f"{state.hm0:#.3g} m", f"{state.h_third:#.3g} m")
    assert facts["time"] == state.coverage.in_words()
    assert picture.read_bytes().startswith(b"\x89PNG")
    expected = pd.DataFrame(state.table())
    pd.testing.assert_frame_equal(pd.read_csv(table)[list(expected)], expected, check_dtype=False)


def test_options_reach_the_spectrum_of_each_burst(cli, simulated, tmp_path):
    path, table = simulated / "simulated_depth20.csv", tmp_path / "spectra.csv"
    done = cli("stats", path, "--burst", 270, "--resolution", 0.01, "--spectrum", "--output", table)
    record = wj.read_record(path)
    state = wj.sea_state(record.time, record["eta"], burst=270, resolution=0.01)
    assert "2 bursts" in done.out
    np.testing.assert_allclose(pd.read_csv(table)["spectrum"], state.spectrum.ravel())
    assert "--burst must be" in cli("stats", path, "--burst", "hourly").err


def test_a_file_of_bursts_gets_a_row_each(cli, tmp_path):
    done = cli("stats", INPUTS / "bursts.nc", "--output", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert not done.err and "3 of 127.75 s, every 3600 s" in done.out
    rows = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(rows["hm0"], np.sqrt(8) * np.array([0.5, 1, 1.5]), rtol=1e-4)
    assert rows["date"][2].startswith("2024-01-01T02:00:00")


def test_a_pressure_sensor(cli, tmp_path):
    options = ("--sensor-z", -9.5, "--units", "dbar", "--output", tmp_path / "a.csv")
    assert "--depth" in cli("stats", INPUTS / "logger_depth.txt", *options).err
    assert cli("stats", INPUTS / "hundredths_column.csv", "--depth", 10, *options[:2], *options[4:]).code == 0
    assert pd.read_csv(tmp_path / "a.csv")["hm0"][0] == pytest.approx(np.sqrt(2), rel=0.02)
