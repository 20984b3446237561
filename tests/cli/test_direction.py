"""Direction and spread in `wavejax stats`, and buoys, meters and bursts in `wavejax kinematics`."""

import numpy as np
import pandas as pd
import pytest

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea
from wavejax import library

TIME = np.arange(0, 300, 0.75)
SEA = SpreadSea(0, (1.0, 9.0, 120.0, 20.0), duration=300.0)
X, Y, Z = SEA.path(TIME)
P, U, V = SEA.series(TIME, *((quantity, 0, 0, -8.0) for quantity in ("pressure", "u", "v")))
PUV = {"p [Pa]": P, "u": U, "v": V}
PLACES = (0, 0), (12, 0), (-3, 10)
ARRAY = {f"eta (x={x} m; y={y} m)": SEA.series(TIME, ("elevation", x, y, 0))[0] for x, y in PLACES}
WAVERIDER = {"heave": Z, "north": Y, "west": -X}
TIDES, DIRECTIONS = (-1.5, 0.0, 1.5), (10.0, 100.0, -160.0)


@pytest.fixture
def written(tmp_path):
    def write(columns, time=TIME):
        pd.DataFrame({"time": time} | columns).to_csv(tmp_path / "sea.csv", index=False)
        return tmp_path / "sea.csv"

    return write


@pytest.fixture
def tidal(written):
    """Three bursts of a PUV 1 m above a bed that is 8 m deep on average, and the true flow 3 m above it."""
    rows = []
    for seed, (tide, direction) in enumerate(zip(TIDES, DIRECTIONS, strict=True)):
        sea = SpreadSea(seed, (0.1, 9.0, direction, 0.01 + 15 * bool(seed)), depth=8 + tide, duration=300.0)
        p, *flow = sea.series(TIME, *((q, 0, 0, -7 - tide) for q in ("pressure", "u", "v")))
        rows.append([TIME + 3600 * seed, p + 1025 * 9.81 * (7 + tide), *flow])
    time, *series = np.concatenate(rows, axis=1)
    return written(dict(zip(("p [Pa]", "u_east", "v_north"), series, strict=True)), time)


def facts(run):
    assert run.code == 0, run.err
    return dict(map(str.strip, line.split("  ", 1)) for line in run.out.splitlines() if "  " in line.strip())


def test_stats_of_a_waverider_say_the_axes_and_the_bearing(cli, written, tmp_path):
    run = cli("stats", written(WAVERIDER), "--output", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    said, row = facts(run), pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert not run.err and "x is east and y north, from the columns west (reversed)" in said["axes"]
    assert row[["direction", "bearing", "spreading"]].tolist() == pytest.approx([120, 150, 20], abs=3)
    assert f"towards {row['direction']:.0f}°, so from {row['bearing']:.0f}°" in said["mean direction"]
    assert "direction" not in cli("stats", written(WAVERIDER), "--no-direction").out.replace(
        str(tmp_path), ""
    )


def test_other_axes_get_no_bearing_and_the_spectrum_has_direction_by_frequency(cli, written, tmp_path):
    path = written({"x": 100 * X, "y": 100 * Y, "z": 100 * Z})
    run = cli("stats", path, "--units", "cm", "--depth", 30, "--spectrum", "--output", tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv").dropna(subset="mean_direction")
    assert not run.err and "if y is north" in facts(run)["mean direction"] and "bearing" not in table
    assert np.average(table["mean_direction"], weights=table["spectrum"]) == pytest.approx(120, abs=4)


def test_stats_give_each_burst_its_direction(cli, tidal, tmp_path):
    files = "--output", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    run = cli("stats", tidal, "--depth", 8, "--sensor-z", -7, *files)
    assert not run.err and "at z = -7 m (assumed; --meter-z sets it)" in run.out
    np.testing.assert_allclose(pd.read_csv(tmp_path / "a.csv")["direction"], DIRECTIONS, atol=3)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"eta": Z, "u": 1000 * U, "v": 1000 * V}, "no direction is given, as u varies"),
        (
            {"eta": Z, "u": np.where(TIME < 20, U, np.nan), "v": V},
            "no direction is given, as all the sensors",
        ),
        ({"heave": Z, "north": Y[::-1], "west": X[::-1]}, "almost no direction"),
    ],
)
def test_faulty_channels_spoil_no_other_figure(cli, written, columns, words):
    run = cli("stats", written(columns))
    assert float(facts(run)["Hm0"].split()[0]) == pytest.approx(1, abs=0.03) and words in run.err


@pytest.mark.slow
def test_kinematics_fits_each_burst_at_its_own_depth(cli, written, tmp_path):
    """The sea is the same, so its flow on the bed is a fifth faster at low water than at high."""
    seas = [SpreadSea(0, (0.1, 9.0, 0.0, 0.01), depth=8 + tide, duration=300.0) for tide in TIDES]
    rows = [
        sea.series(TIME, ("elevation", 0, 0, 0), ("u", 0, 0, -sea.depth)) + np.c_[[tide, 0]]
        for sea, tide in zip(seas, TIDES, strict=True)
    ]
    eta, u = np.concatenate([*rows, np.zeros((2, len(TIME)))], axis=1)
    path = written({"eta": eta}, np.add.outer(3600 * np.arange(4), TIME).ravel())
    flags = "--depth", 8, "--z", "bed", "--order", 1, "--output", tmp_path / "a.csv"
    run = cli("kinematics", path, *flags)
    assert "4 bursts" in run.out and "1 of 4 bursts were not fitted; in the burst from t = 10800 s" in run.err
    table = pd.read_csv(tmp_path / "a.csv")
    assert np.std(table["u_z-8"] - u[: len(table)]) < 0.02 * u.std()
    np.testing.assert_allclose(table["elevation"], eta[: len(table)], atol=0.003)

    cli("kinematics", path, *flags, "--extremes")
    table = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(table["depth"], [6.5, 8, 9.5, 8], atol=0.01)
    np.testing.assert_allclose(table["max_speed_z-8"][:3], [abs(row[1]).max() for row in rows], rtol=0.03)
    assert table["status"].tolist() == ["ok", "ok", "ok", "invalid_input"]


@pytest.mark.parametrize(
    ("columns", "flags", "sensors", "angles"),
    [
        (WAVERIDER, "", "elevation, u surface, v surface", {}),
        (
            WAVERIDER,
            "--column heave,north,west --spreading 30",
            "elevation, u surface, v surface",
            {"spreading": 30},
        ),
        (WAVERIDER, "--column heave", None, {}),
        (WAVERIDER, "--long-crested", None, {}),
        (PUV, "--sensor-z -8", "pressure -8.0, u -8.0, v -8.0", {}),
        (PUV, "--sensor-z -8 --meter-z -7", "pressure -8.0, u -7.0, v -7.0", {}),
        (PUV, "--sensors TABLE", "pressure -8.0, u surface, v surface", {}),
        (PUV, "--sensors TABLE --long-crested", "pressure -8.0, u surface", {}),
        (ARRAY, "", "elevation, elevation, elevation", {}),
        (ARRAY, "--positions 0 12 -3", None, {}),
        ({"eta": Z, "u": U, "v": V}, "", None, {}),
        ({"eta": Z}, "--spreading 25 --direction -40", None, {"spreading": 25, "direction": -40}),
    ],
)
def test_the_sensors_and_angles_that_reach_the_fit(
    cli, written, tmp_path, monkeypatch, columns, flags, sensors, angles
):
    """The fits themselves are in the slow tests below."""
    given = {}

    def stop(**keywords):
        given.update(keywords)
        raise wj.WaveError("stopped")

    monkeypatch.setattr(library, "fit_sea", stop)
    (table := tmp_path / "sensors.csv").write_text(
        "column,quantity,y,z\np,p,2,-8\nu,u,2,surface\nv,v,2,surface"
    )
    flags = [table if word == "TABLE" else word for word in flags.split()]
    assert "stopped" in cli("kinematics", written(columns), "--depth", 30, *flags).err
    seen = given["time"] if isinstance(given["time"], list) else []
    assert ", ".join(f"{each.quantity} {each.z or ''}".strip() for each in seen) == (sensors or "")
    assert {
        name: round(np.degrees(given[name])) for name in ("spreading", "direction") if name in given
    } == angles


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "flags"), [(PUV, ["--sensor-z", -8]), (ARRAY, [])])
def test_kinematics_gives_the_flow_of_a_spread_sea(cli, written, tmp_path, columns, flags):
    options = "--depth", 30, "--order", 1, "--span", 140, 160, "--z", -4, "--x", 3, "--y", 4
    said = facts(cli("kinematics", written(columns), *options, *flags, "--output", tmp_path / "a.csv"))
    found = pd.read_csv(tmp_path / "a.csv")
    true = SEA.series(found["time"], *((quantity, 3, 4, -4) for quantity in "uv"))
    assert np.std(found[["u_z-4", "v_z-4"]].to_numpy().T - true) < 0.1 * true.std() and "ay_z-4" in found
    assert float(said["direction"].split()[1].rstrip("°")) == pytest.approx(120, abs=4)
    assert "estimated from the record" in said["spread"] and "linear, spread" in said["theory"]


@pytest.mark.parametrize(
    ("columns", "flags", "words"),
    [
        ({"eta": Z}, "--direction 20", "give its --spreading too"),
        ({"eta": Z}, "--y 5", "give its --spreading too"),
        ({"eta": Z}, "--spreading 120", "from 0 to 81 degrees"),
        ({"eta": Z}, "--spreading 20 --long-crested", "cannot go with --long-crested"),
        ({"eta": Z}, "--meter-z -3", "no such pair"),
        ({"eta": Z}, "--extremes", "this record is one"),
        ({"eta": Z}, "--burst 100 --diameter 2", "a structure takes one sea"),
        ({"eta": Z, "u": U, "v": V}, "--meter-z 3", "must be negative"),
        ({"eta": Z, "u": U, "v": V}, "--column eta,u,v", "give --meter-z"),
        ({"eta": Z, "u": U, "v": V}, "--column eta,u", "a table of --sensors"),
    ],
)
def test_flags_that_cannot_work_are_named(cli, written, columns, flags, words):
    run = cli("kinematics", written(columns), "--depth", 30, *flags.split())
    assert run.code == 1 and words in run.err
