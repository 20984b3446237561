"""`wavejax kinematics --order full` and `--highest`, and `highest_crests` behind them."""

import numpy as np
import pandas as pd
import pytest

import wavejax as wj
from wavejax.plot.sea import full_fit_figure


@pytest.mark.slow
def test_order_full_gives_the_flow_over_its_span(cli, steep, tmp_path):
    path, table = steep / "steep_depth24.csv", tmp_path / "flow.csv"
    flags = ["--column", "eta", "--depth", 24, "--order", "full", "--span", 180, 195]
    result = cli("kinematics", path, *flags, "--output", table, "--plot", tmp_path / "flow.png")
    assert result.code == 0 and "fully nonlinear" in result.out and "1 ok" in result.out
    time, _, u_surface, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T
    found = pd.read_csv(table, comment="#").rename(columns=lambda name: name.split()[0])
    np.testing.assert_allclose(found["u_surface"], u_surface[(time >= 180) & (time <= 195)], atol=0.12)


@pytest.mark.slow
def test_the_picture_of_the_highest_crest_has_its_bands(steep):
    time, eta, *_ = np.loadtxt(steep / "steep_depth24.csv", delimiter=",", skiprows=1).T
    crests = wj.highest_crests(time, eta, depth=24.0, count=1)
    figure = full_fit_figure(crests.seas, crests.simpler, time, 0.0, crests.time[0], "steep")
    assert [len(ax.collections) for ax in figure.axes[1:]] == [1, 1, 1]


@pytest.mark.slow
def test_the_highest_crest_of_a_burst_gets_a_row_at_its_own_depth(cli, steep, tmp_path):
    true, path, table = (
        pd.read_csv(steep / "steep_depth24.csv"),
        tmp_path / "bursts.csv",
        tmp_path / "crests.csv",
    )
    pd.concat([true.iloc[:, :2] + shift for shift in ([0, -1], [3600, 1])]).to_csv(path, index=False)
    flags = ["--depth", 25, "--highest", 1, "--z", -10.964, "--output", table, "--plot", tmp_path / "a.png"]
    result = cli("kinematics", path, *flags, "--span", 0, 3000)
    rows = pd.read_csv(table)
    assert result.code == 0 and "burst from" in result.out
    np.testing.assert_allclose(rows[["start", "depth"]], [[0, 24]], atol=0.01)
    for name, column in (("u_full", "u_surface [m/s]"), ("u_full_z-10.964", "u_z-9.964 [m/s]")):
        assert rows[name][0] == pytest.approx(true[column].max(), rel=0.03)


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
