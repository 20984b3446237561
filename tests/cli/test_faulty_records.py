"""Records on which an analysis can be wrong without a word, each with its right answer."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wavejax as wj

INPUTS = Path(__file__).parents[1] / "data" / "inputs"


@pytest.fixture
def run(cli, tmp_path):
    """A command that must succeed: what it printed, and its table."""

    def call(*arguments):
        done = cli(*arguments, "--output", tmp_path / "table.csv")
        assert done.code == 0, done.err
        return done, pd.read_csv(tmp_path / "table.csv")

    return call


def test_the_highest_crest_of_a_steep_sea_is_a_wave(run, steep):
    done, waves = run("fit", steep / "steep_depth60.csv", "--depth", 60)
    assert re.search("spikes +none", done.out) and not done.err
    assert waves["crest_elevation"].max() == pytest.approx(6.06, rel=0.03)


@pytest.mark.slow
def test_the_highest_crest_stays_in_the_kinematics(run, steep):
    done, series = run("kinematics", steep / "steep_depth60.csv", "--depth", 60)
    assert "left out" not in done.err
    assert series["elevation"].max() == pytest.approx(6.06, rel=0.01)


def test_a_buoys_record_is_filled_with_waves(run):
    done, waves = run("fit", INPUTS / "coarse_sea.csv", "--depth", 50, "--cut", "up")
    assert len(waves) == 210 and "0.0 s still water" in done.out
    assert waves["measured_height"].nlargest(70).mean() == pytest.approx(0.900, rel=0.01)
    state = run("stats", INPUTS / "coarse_sea.csv")[1]
    assert (state["waves"][0], state["h_third"][0]) == (210, pytest.approx(0.900, abs=1e-3))


def test_a_hold_goes_with_the_sample_that_has_half_recovered(run):
    done, _ = run("fit", INPUTS / "held_gauge.csv", "--depth", 200)
    assert "6 samples that do not follow the water: 136.4 to 138.4 s" in done.out


@pytest.mark.slow
def test_a_hold_is_bridged_within_the_range_of_the_record(run):
    _, series = run("kinematics", INPUTS / "held_gauge.csv", "--depth", 200)
    assert np.abs(series["elevation"].to_numpy()).max() < 2.8
    assert series.filter(regex="^u_").abs().max().max() < 2.5

    record = wj.read_record(INPUTS / "held_gauge.csv")
    eta = np.where(np.abs(record.time - 137) < 1.1, np.nan, record["eta"])
    with pytest.warns(wj.RangeWarning, match="bridged"):
        sea = wj.fit_sea(record.time, eta, depth=200.0, remove_spikes=False)
    assert np.abs(sea.elevation(0.0, record.time)).max() < 2.8


@pytest.mark.parametrize("command", ["fit", "stats"])
def test_a_record_that_starts_in_a_dropout(run, command):
    done, _ = run(command, INPUTS / "starts_in_dropout.csv", "--depth", 20)
    assert re.search("gaps +2 ", done.out) and "0 to 2.475, 292.5 to 296.775 s" in done.out
    # The sea had 3.33 m, a part of it in the dropouts.
    assert float(re.search(r"Hm0 +([\d.]+)", done.out)[1]) == pytest.approx(3.33, rel=0.015)


def test_adaptive_time_steps_are_no_gaps(run):
    done, state = run("stats", INPUTS / "adaptive_steps.dat")
    assert re.search("gaps +none", done.out)
    assert (state["h_max"][0], state["tz"][0], state["peak_period"][0]) == pytest.approx(
        (0.1, 1.25, 1.25), rel=2e-3
    )


@pytest.mark.slow
def test_every_wave_on_adaptive_time_steps_is_fitted(run):
    _, waves = run("fit", INPUTS / "adaptive_steps.dat", "--depth", 1)
    assert len(waves) == 15
    np.testing.assert_allclose(waves[["height", "period"]], [[0.1, 1.25]] * 15, rtol=0.01)


def test_heights_for_statistics_are_those_between_zero_up_crossings(run):
    state = run("stats", INPUTS / "trough_heights.csv")[1]
    assert (state["waves"][0], state["h_third"][0]) == (74, pytest.approx(0.945, abs=1e-3))
