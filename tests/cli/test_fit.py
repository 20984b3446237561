import numpy as np
import pandas as pd
import pytest

import wavejax as wj

COLUMNS = (
    "start end height period length crest_time crest_elevation crest_velocity dynamic_error kinematic_error"
)


@pytest.fixture
def sea(simulated):
    return np.loadtxt(simulated / "simulated_depth20.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T


def write(folder, time, eta):
    np.savetxt(folder / "gauge.csv", np.c_[time, eta], delimiter=",", header="time,eta", comments="")
    return folder / "gauge.csv"


def test_summary_table_and_picture(cli, sea, tmp_path):
    time, eta = sea
    eta[np.argmax(eta) + 2] = np.nan
    table, picture = tmp_path / "waves.csv", tmp_path / "fit.png"
    done = cli(
        "fit", write(tmp_path, time, eta), "--depth", 20, "--output", table, "--plot", picture, "--progress"
    )
    fits = wj.fit_record(time, eta, depth=20)
    assert done.code == 0
    assert f"{len(fits) - 1} ok, 1 flagged" in done.out
    assert f"{fits.hm0:.3g} m" in done.out
    assert fits.coverage.in_words() in done.out and "HIGHEST WAVES" in done.out
    assert "gap" in done.out.partition("The highest waves")[2]
    assert "Fitting waves" in done.err
    assert picture.read_bytes().startswith(b"\x89PNG")
    rows = pd.read_csv(table)
    assert list(rows["status"]) == ["ok" if ok else "gap" for ok in fits.ok]
    for name in COLUMNS.split():
        np.testing.assert_allclose(rows[name], getattr(fits, name), rtol=1e-9)


def test_options_reach_the_fit(cli, sea, tmp_path):
    time, eta = sea
    options = {
        "cut": "down",
        "weight": 2,
        "restraint": 0.8,
        "mean_level": 0.01,
        "current": 0.2,
        "gravity": 9.8,
    }
    flags = [part for name, value in options.items() for part in (f"--{name.replace('_', '-')}", value)]
    path, table = write(tmp_path, time, 100 * eta), tmp_path / "waves.csv"
    assert (
        cli(
            "fit",
            path,
            "--depth",
            20,
            "--units",
            "cm",
            "--end",
            100,
            "--output",
            table,
            *flags,
            "--no-long-wave-current",
        ).code
        == 0
    )
    fits = wj.fit_record(time[time <= 100], eta[time <= 100], 20, **options, long_wave_current=False)
    np.testing.assert_allclose(pd.read_csv(table)["length"], fits.length, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "depth", "cause"),
    [
        (lambda t, eta: (t, 0 * eta), 20, "flat"),
        (lambda t, eta: (t[:25], eta[:25]), 20, "shorter than a wave"),
        (lambda t, eta: (t[::-1], eta), 20, "backwards"),
        (lambda t, eta: (t, eta), -20, "depth must be positive"),
        (lambda t, eta: (t, 100 * eta), 20, "below the bed"),
        (lambda t, eta: (t, 100 * eta), 1000, "check the units"),
    ],
)
def test_a_bad_record_gets_one_message(cli, sea, tmp_path, change, depth, cause):
    done = cli("fit", write(tmp_path, *change(*sea)), "--depth", depth)
    assert done.code == 1
    assert cause in done.err
    assert len(done.err.splitlines()) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("anglet.csv", "--depth 7.238"),
        ("dingemans_bar.csv", "--depth 0.8"),
        ("jsce_absorber.txt", "--depth 0.3 --sample-rate 10 --units cm"),
        ("jsce_wall.txt", "--depth 0.3 --sample-rate 10 --units cm"),
        ("ntnu_T0.733.csv", "--depth 1"),
        ("ntnu_T1.516.csv", "--depth 1"),
    ],
)
def test_measured_records_as_they_are(cli, measured, tmp_path, name, options):
    done = cli("fit", measured / name, *options.split(), "--output", tmp_path / "waves.csv")
    assert done.code == 0, done.err
    assert (pd.read_csv(tmp_path / "waves.csv")["status"] == "ok").mean() > 0.9


@pytest.mark.slow
def test_a_swell_under_a_chop_has_its_variance_in_fitted_waves(cli, measured, tmp_path):
    """About one small wave in ten holds several crests of the chop, and is flagged."""
    path = measured / "awac_surface_pressure.csv"
    assert cli("fit", path, "--depth", 17.7, "--output", tmp_path / "waves.csv").code == 0
    waves = pd.read_csv(tmp_path / "waves.csv")
    ok, energy = waves["status"] == "ok", waves["measured_height"] ** 2 * (waves["end"] - waves["start"])
    assert ok.sum() > 100 and energy[ok].sum() > 0.9 * energy.sum()
