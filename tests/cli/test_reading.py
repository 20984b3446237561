import numpy as np
import pandas as pd
import pytest
import typer

import wavejax as wj
from wavejax.cli.reading import Reading, reads_record
from wavejax.core.wording import command_wording

TIME = np.arange(200) / 4
ETA = np.sin(0.7 * TIME)


@pytest.fixture
def read(tmp_path):
    """Runs a command that does nothing but receive its reading."""
    received = []

    @reads_record(pressure_option="sensor_z")
    def command(reading: Reading, sensor_z: float | None = None):
        received.append(reading)

    app = typer.Typer()
    app.command()(command)

    def call(source, *options):
        if isinstance(source, dict):
            pd.DataFrame({"time": TIME} | source).to_csv(tmp_path / "gauge.csv")
            source = tmp_path / "gauge.csv"
        with command_wording():
            app([str(source), *options], standalone_mode=False)
        return received[-1]

    return call


@pytest.mark.parametrize(
    ("headings", "chosen"),
    [
        (["WM_Position [m]", "WP_1 [m]", "WP_2 [m]"], "WP_1"),
        (["u_surface", "p_dbar", "Elevation"], "Elevation"),
        (["wave maker", "gauge 2", "eta_cm"], "eta"),
        (["temp", "velocity", "x1", "x2"], "x1"),
        (["battery [V]", "ch2 [mm]"], "ch2"),
        (["ch1", "P2 [m]"], "P2"),
    ],
)
def test_the_default_column_is_the_likeliest_gauge(read, headings, chosen):
    assert read(dict.fromkeys(headings, ETA)).name == chosen


def test_it_says_what_it_used_and_found(read):
    eta = np.where(np.isin(TIME, [5, 5.25]), np.nan, np.where(TIME == 20, -999, 100 * ETA))
    reading = read({"a": ETA, "b": eta}, "--column", "1", "--units", "cm", "--start", "2", "--end", "40")
    np.testing.assert_allclose(reading.values, eta[8:161] / 100)
    assert reading.facts["column"] == "b" and reading.facts["unit"] == "cm, as given"
    assert reading.facts["sample rate"] == "4 Hz, from time"
    assert reading.facts["gaps"] == "1, 0.75 s in all: 4.75 to 5.5 s"
    assert "1 sample, at 20 s" in reading.facts["spikes"] and "--missing -999" in reading.facts["spikes"]
    assert reading.inputs["column"] == "b" and reading.inputs["record_units"] == "cm"
    reading = read({"a": eta, "b": ETA}, "--missing", "-999")
    assert reading.facts["spikes"] == "none" and reading.facts["gaps"].startswith("2,")
    assert "--column chooses from b" in reading.facts["column"] and "assumed" in reading.facts["unit"]


def test_a_calibrated_distance(read):
    reading = read({"range [V]": 4 - 2 * ETA}, "--scale", "0.5", "--distance")
    np.testing.assert_allclose(reading.values, ETA - ETA.mean(), atol=1e-12)


def test_a_pressure(read):
    reading = read({"eta": ETA, "p_dbar": ETA}, "--sensor-z", "-5")
    assert (reading.name, reading.quantity) == ("p", "pressure")
    np.testing.assert_allclose(reading.values, 1e4 * ETA)
    head = read({"pressure_m": ETA}, "--sensor-z", "-5", "--units", "mH2O")
    np.testing.assert_allclose(head.values, 9806.65 * ETA)


@pytest.mark.parametrize(
    ("headings", "options", "message"),
    [
        (["p_dbar"], [], "a pressure, not an elevation; give --sensor-z"),
        (["pressure"], [], "a pressure, not an elevation"),
        (["eta_m"], ["--sensor-z", "-5"], "is for a pressure"),
        (["eta", "u [m/s]"], ["--column", "u"], "is a velocity"),
        (["u", "w"], [], "choose one of u, w with --column"),
        (["eta [V]"], [], "give the --scale"),
        (["eta [V]"], ["--units", "cm"], "give the --scale"),
    ],
)
def test_one_quantity_is_never_taken_for_another(read, headings, options, message):
    with pytest.raises(wj.WaveError, match=message):
        read(dict.fromkeys(headings, ETA), *options)


def test_the_measured_records_need_no_column(read, measured):
    chosen = {"anglet": "eta", "awac_surface_pressure": "ast1", "dingemans_bar": "x1", "ntnu_T0.733": "WP_1"}
    assert {name: read(measured / f"{name}.csv").name for name in chosen} == chosen
    assert read(measured / "jsce_wall.txt", "--sample-rate", "10", "--units", "cm").name == "column_0"
