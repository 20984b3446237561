"""`wavejax kinematics --order full` and `--highest`, and `highest_crests` behind them."""

import numpy as np
import pandas as pd
import pytest

import wavejax as wj


def test_highest_sets_the_methods_side_by_side(cli, steep, tmp_path):
    path, table, picture = steep / "steep_depth60.csv", tmp_path / "crests.csv", tmp_path / "crests.png"
    flags = ["--column", "eta", "--depth", 60, "--highest", 1, "--z", -9.992]
    result = cli("kinematics", path, *flags, "--output", table, "--plot", picture)
    assert result.code == 0 and "u Wheeler" in result.out and not result.err
    time, eta, u_surface, _, u_level, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T
    top, row = (
        np.argmax(eta),
        pd.read_csv(table, comment="#").rename(columns=lambda name: name.split()[0]).iloc[0],
    )
    assert row["time"] == pytest.approx(time[top], abs=0.1) and row["status"] == "ok"
    assert row["height"] == pytest.approx(eta[top], rel=0.005)
    assert row["u_full"] == pytest.approx(u_surface[top], rel=0.025)
    assert row["u_full_z-9.992"] == pytest.approx(u_level[top], rel=0.01)
    assert row["u_wheeler"] < row["u_second_order"] < 0.9 * u_surface[top]
    assert row["ax_full"] > row["ax_wheeler"] > 0 and picture.stat().st_size > 10_000


@pytest.mark.slow
def test_order_full_gives_the_flow_over_its_span(cli, steep, tmp_path):
    path, table = steep / "steep_depth24.csv", tmp_path / "flow.csv"
    flags = ["--column", "eta", "--depth", 24, "--order", "full", "--span", 180, 195]
    result = cli("kinematics", path, *flags, "--output", table, "--plot", tmp_path / "flow.png")
    assert result.code == 0 and "fully nonlinear" in result.out and "1 ok" in result.out
    time, _, u_surface, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T
    found = pd.read_csv(table, comment="#").rename(columns=lambda name: name.split()[0])
    np.testing.assert_allclose(found["u_surface"], u_surface[(time >= 180) & (time <= 195)], atol=0.12)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--highest", 0], "--highest must be"),
        (["--highest", 2, "--order", 2], "--order 1 or 2 cannot"),
        (["--highest", 2, "--diameter", 5], "--order full --span"),
        (["--order", "full", "--span", 900, 910], "outside the record"),
        (["--order", "full", "--span", 20, 10], "--span must be"),
    ],
)
def test_flags_that_cannot_work_are_named(cli, steep, flags, words):
    result = cli("kinematics", steep / "steep_depth60.csv", "--column", "eta", "--depth", 60, *flags)
    assert result.code != 0 and words in result.err


def test_highest_crests_takes_no_method():
    with pytest.raises(wj.WaveError, match="takes no order"):
        wj.highest_crests(np.arange(99.0), np.sin(np.arange(99.0)), depth=9.0, order=2)
