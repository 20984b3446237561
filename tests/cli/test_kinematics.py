import json

import numpy as np
import pandas as pd
import pytest
import typer

from wavejax.cli import flow, kinematics


def test_levels_surface_table_and_picture(cli, simulated, tmp_path):
    record, table, picture = simulated / "simulated_depth20.csv", tmp_path / "k.csv", tmp_path / "k.png"
    options = ["--z", "1,-8.37", "--z", "bed", "--output", table, "--plot", picture]
    result = cli("kinematics", record, "--depth", 20, *options)
    assert (result.code, result.err) == (0, "")
    assert "second order" in result.out and picture.stat().st_size > 10_000
    found, true = pd.read_csv(table), pd.read_csv(record)
    for name in ("u_surface", "w_surface", "u_z-8.37", "w_z-8.37"):
        assert np.std(found[name] - true[f"{name} [m/s]"]) < 0.04 * np.std(found[name])
    assert ((found["u_z1"] == 0) == (found["elevation"] < 1)).all()
    assert found["p_z-20"].mean() == pytest.approx(1025 * 9.81 * 20, rel=1e-3)


def test_a_burst_is_fitted_at_the_depth_of_its_tide(cli, simulated, tmp_path):
    true, path, table = (
        pd.read_csv(simulated / "simulated_depth20.csv"),
        tmp_path / "b.csv",
        tmp_path / "k.csv",
    )
    low, high = (true.iloc[:, :2] + shift for shift in ([0, -3], [3600, 3]))
    pd.concat([low, high]).to_csv(path, index=False)
    result = cli(
        "kinematics", path, "--depth", 23, "--z", "-5,-11.37,bed", "--span", 0, 600, "--output", table
    )
    found = pd.read_csv(table)
    assert "1 burst:" in result.out and found["depth"].to_numpy() == pytest.approx(20, abs=0.01)
    assert np.std(found["u_z-11.37"] - true["u_z-8.37 [m/s]"]) < 0.04 * np.std(found["u_z-11.37"])
    assert found["p_z-23"].mean() == pytest.approx(1025 * 9.81 * 20, rel=1e-3)


def test_a_pressure_record_gives_the_surface(cli, tmp_path):
    time, k = np.arange(2400) * 0.25, 0.0886224  # of an 8 s wave in 10 m
    eta = 0.02 * np.cos(2 * np.pi * time / 8)
    kilopascals = 1.025 * 9.81 * (9 + eta * np.cosh(k) / np.cosh(10 * k))
    pd.DataFrame({"time [s]": time, "p [kPa]": kilopascals}).to_csv(tmp_path / "p.csv", index=False)
    result = cli(
        "kinematics", tmp_path / "p.csv", "--depth", 10, "--sensor-z", -9, "--output", tmp_path / "k.csv"
    )
    assert result.code == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "k.csv")["elevation"], eta, atol=2e-4)


@pytest.mark.parametrize("typed", ["--z -2 -.5 1e1 bed 7.csv", "7.csv --z=-2 -0.5,10 --z bed"])
def test_one_option_takes_several_negative_levels(typed):
    def command(record: str, z: list[str] = typer.Option()):  # noqa: B008
        return record, flow.parse_levels(z, 20.0)

    app = typer.Typer()
    app.command(cls=kinematics.Command)(command)
    assert app(typed.split(), standalone_mode=False) == ("7.csv", [-2, -0.5, 10, -20])


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["--z", "-25"], 1, "below the bed"),
        (["--z", "deep"], 1, "--z takes levels"),
        (["--z", "5"], 0, "above every crest"),
        (["--x", "5000"], 1, "reach"),
        (["--output-rate", "1e9"], 1, "lower --output-rate"),
        (["--order", "2", "--stretching", "wheeler"], 1, "linear theory"),
    ],
)
def test_mistakes_are_named(cli, simulated, options, code, words):
    result = cli("kinematics", simulated / "simulated_depth20.csv", "--depth", 20, *options)
    assert result.code == code and words in result.err


@pytest.mark.slow
def test_several_gauges_with_reflections(cli, steep, tmp_path):
    path, table = steep / "array_reflected.csv", tmp_path / "flow.json"
    array = ("--positions", 3, 3.2, 3.55, 4, "--reflections", "--z", -0.25, "--order", 1)
    run = cli("kinematics", path, "--depth", 0.5, *array, "--output", table)
    assert run.code == 0 and "with reflections" in run.out and "at x = 3 m" in run.out
    true = np.loadtxt(path, delimiter=",", skiprows=1)[:, 7]
    assert np.std(json.loads(table.read_text())["columns"]["u_z-0.25"] - true) < 0.12 * true.std()
    assert "their --positions" in cli("kinematics", path, "--depth", 0.5, "--reflections").err
    assert "as --positions" in cli("kinematics", path, "--depth", 0.5, "--column", "eta1,eta2").err


def test_a_current_is_in_the_velocity_and_what_it_blocks_is_told(cli, simulated, tmp_path):
    table = tmp_path / "flow.json"
    options = ("--depth", 20, "--current", -1.5, "--z", -10, "--output", table)
    run = cli("kinematics", simulated / "simulated_depth20.csv", *options)
    assert "incident waves above 0.26 Hz" in run.out and "blocks waves above 0.26 Hz" in run.err
    assert np.mean(json.loads(table.read_text())["columns"]["u_z-10"]) == pytest.approx(-1.5, abs=0.01)


def test_a_table_of_sensors_gives_the_surface_from_a_current_meter(cli, simulated, tmp_path):
    record, sensors, table = simulated / "simulated_depth20.csv", tmp_path / "sensors.csv", tmp_path / "k.csv"
    sensors.write_text("column,quantity,x,z\nu_z-8.37,u,3,-8.37\n")
    run = cli("kinematics", record, "--depth", 20, "--sensors", sensors, "--z", -18, "--output", table)
    assert run.code == 0 and "u at x = 3 m, z = -8.37 m" in run.out
    found, true = pd.read_csv(table), pd.read_csv(record)
    assert np.std(found["elevation"] - true["eta [m]"]) < 0.08 * np.std(true["eta [m]"])
    assert np.std(found["u_z-18"] - true["u_z-18.0 [m/s]"]) < 0.02 * np.std(found["u_z-18"])
