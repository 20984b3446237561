import json

import numpy as np
import pytest

import wavejax as wj

WAVE = ("short-crested", "--height", 4, "--depth", 10, "--period", 8, "--order", 16)


def test_it_takes_degrees_and_writes_the_kinematics(cli, tmp_path):
    done = cli(*WAVE, "--angle", 30, "--output", tmp_path / "wall.json", "--plot", tmp_path / "wall.png")
    wave = wj.short_crested(height=4, depth=10, period=8, angle=np.pi / 6, order=16)
    assert done.code == 0
    assert "30 degrees" in done.out
    assert f"{wave.crest:.6g} m" in done.out
    assert (tmp_path / "wall.png").read_bytes().startswith(b"\x89PNG")
    table = json.loads((tmp_path / "wall.json").read_text())
    assert table["inputs"]["angle_degrees"] == 30
    assert table["units"]["pressure"] == "Pa"
    columns = {name: np.array(values) for name, values in table["columns"].items()}
    expected = wave.pressure(*(columns[name] for name in "xyzt"))
    np.testing.assert_allclose(columns["pressure"], expected, atol=1e-6)
    assert f"{columns['pressure'].max() / 1000:.3f}" in done.out


@pytest.mark.slow
def test_a_standing_wave_in_deep_water_goes_to_netcdf(cli, tmp_path):
    xarray = pytest.importorskip("xarray")
    wave = ("--crest-acceleration", 0.4, "--depth", "inf", "--length", 60, "--angle", 0, "--order", 16)
    done = cli("short-crested", *wave, "--output", tmp_path / "wall.nc", "--plot", tmp_path / "wall.svg")
    assert done.code == 0
    assert "uniform along the wall" in done.out
    assert "normal to the wall" in (tmp_path / "wall.svg").read_text()
    data = xarray.load_dataset(tmp_path / "wall.nc")
    assert float(data.elevation.max()) == pytest.approx(data.crest)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--angle", 120), "in degrees, from 0"),
        (("--angle", 30, "--crest-acceleration", 0.2), "exactly one of --height"),
        (("--angle", 30, "--length", 50), "exactly one of --period"),
        (("--angle", 30, "--times", 10**7), "at most 4,000,000"),
        (("--angle", 30, "--output", "wall.doc"), "must end in"),
        (("--angle", 89), "grazing"),
    ],
)
def test_bad_input_gets_one_message(cli, more, words):
    done = cli(*WAVE, *more)
    assert (done.code, done.out) == (1, "")
    assert words in done.err
