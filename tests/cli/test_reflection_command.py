import json

import numpy as np
import pytest

import wavejax as wj

ARRAY = ("--depth", 0.5, "--positions", 0, 0.2, 0.55, 1)


def test_summary_table_and_picture(cli, steep, tmp_path):
    path, table, picture = steep / "array_reflected.csv", tmp_path / "trains.json", tmp_path / "trains.png"
    run = cli("reflection", path, *ARRAY, "--output", table, "--plot", picture)
    assert run.code == 0 and run.err == "" and "reflection coefficient  0.299" in run.out
    assert "no fault found" in run.out and picture.stat().st_size > 50_000
    time, *gauges = np.loadtxt(path, delimiter=",", skiprows=1).T[:5]
    parts, saved = wj.separate(time, gauges, [0, 0.2, 0.55, 1], 0.5), json.loads(table.read_text())
    np.testing.assert_allclose(saved["columns"]["reflected"], parts.reflected, atol=1e-12)
    assert saved["inputs"]["reflection_coefficient"] == pytest.approx(parts.reflection_coefficient)


def test_spectra_of_chosen_columns_at_negative_positions(cli, steep, tmp_path):
    options = "--depth 0.5 --positions -0.45,-1 --column eta3,eta1 --no-bound-waves --spectra --current 0.01"
    run = cli("reflection", steep / "array_reflected.csv", *options.split(), "--output", tmp_path / "s.json")
    saved = json.loads((tmp_path / "s.json").read_text())
    assert run.code == 0 and "not checked" in run.out and "blocks reflected waves above" in run.out
    assert list(saved["columns"])[:2] == ["frequency", "incident_spectrum"]
    assert saved["inputs"]["reflection_coefficient"] == pytest.approx(0.3, abs=0.01)


def test_swapped_gauges_are_named_by_their_columns(cli, steep):
    run = cli("reflection", steep / "array_reflected.csv", "--depth", 0.5, "--positions", 0, 0.55, 0.2, 1)
    assert "eta2 (x = 0.55 m) and eta3 (x = 0.2 m) are swapped" in run.err and run.out.count("suspect") == 2


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        ("0,a", "--positions takes"),
        ("0", "two or more"),
        ("0,0", "in --positions"),
        ("0,0.01", "A spacing of"),
    ],
)
def test_bad_positions(cli, steep, positions, words):
    run = cli("reflection", steep / "array_reflected.csv", "--depth", 0.5, "--positions", positions)
    assert run.code == 1 and words in run.err
