import numpy as np
import pandas as pd
import pytest

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea
from wavejax.records.columns import Column
from wavejax.records.names import split_heading
from wavejax.records.places import channel

TIME = np.arange(0, 450, 0.8)
SEA = SpreadSea(0, (2.0, 9.0, 120.0, 20.0), duration=450.0)
X, Y, Z = SEA.path(TIME)
P, U, V = SEA.series(TIME, *((quantity, 0, 0, -8.0) for quantity in ("pressure", "u", "v")))
TRIANGLE = SEA.series(TIME, ("elevation", 0, 0, 0), ("elevation", 9, 0, 0), ("elevation", -2, 7.5, 0))


@pytest.fixture
def record(tmp_path):
    def read(columns, header=True):
        pd.DataFrame({"time": TIME} | columns).to_csv(tmp_path / "sea.csv", index=False, header=header)
        return wj.read_record(tmp_path / "sea.csv")

    return read


def direction(observations):
    return np.degrees(wj.directional_spectrum(observations, 30.0, remove_spikes=False).overall_direction)


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("west [cm]", "-x"),
        ("Northing (m)", "y"),
        ("outy(mm)", "y"),
        ("xyzXDisplacement", "x"),
        ("disp_e", "x"),
        ("Heave", "z"),
        ("u", "x velocity"),
        ("V (z=-3 m) [cm/s]", "y velocity"),
        ("v_x [m/s]", "x velocity"),
        ("Uy", "y velocity"),
        ("vel_n", "y velocity"),
        ("VelEast", "x velocity"),
        ("Velocity (Beam2|Y|North) (m/s)", "y velocity"),
        ("w up (buoy 22) [m/s]", "z velocity"),
        ("wind u [m/s]", " velocity"),
        ("acc_x", ""),
        ("x [m/s2]", ""),
        ("surge [m]", ""),
        ("eta (x=3 m; y=2 m)", ""),
    ],
)
def test_headings_name_their_axes(heading, meant):
    name, unit = split_heading(heading)
    found = channel(Column(name, heading, unit, Z))
    assert "-" * (found.sign < 0) + found.axis + " velocity" * found.is_velocity == meant


@pytest.mark.parametrize(
    ("heading", "place"),
    [
        ("eta (x=-0.25 m; y=1e1 m) [m]", {"x": -0.25, "y": 10}),
        ("WG2 (x = 300 cm, y = −1,5 m)", {"x": 3, "y": -1.5}),
        ("eta (x=3,y=4)", {"x": 3, "y": 4}),
        ("eta_x18.0_y-4.5", {"x": 18, "y": -4.5}),
        ("u_z-8.37", {"z": -8.37}),
        ("u (surface) [m/s]", {"z": "surface"}),
        ("x1", {}),
    ],
)
def test_headings_give_places(heading, place):
    name, unit = split_heading(heading)
    assert channel(Column(name, heading, unit, Z)).place == place


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"heave [cm]": 100 * Z, "north [cm]": 100 * Y, "west [cm]": -100 * X}, {}),
        ({"x": X + 5e5, "y": Y + 4e6, "z": Z}, {}),
        ({"east": X, "south": -Y, "elevation": Z, "temperature": 0 * Z + 9}, {}),
        ({"p [dbar]": P / 1e4, "u [cm/s]": 100 * U, "v [cm/s]": 100 * V}, {"sensor_z": -8}),
        (
            {"p (z=-2 m)": P[::-1], "p (z=-8 m)": P, "u_z-2.0": V, "v_z-2.0": U, "u_z-8.0": U, "v_z-8.0": V},
            {"sensor_z": -8},
        ),
        ({"eta": Z, "vel_east": U, "vel_north": V, "x": 0 * Z + 3, "y": 0 * Z + 4}, {"meter_z": -8}),
        (
            dict(
                zip(("WG1 (x=0; y=0)", "WG2 (x=9; y=0)", "WG3 (x=-200 cm; y=750 cm)"), TRIANGLE, strict=True)
            ),
            {},
        ),
    ],
)
def test_every_layout_gives_the_direction(record, columns, options):
    assert direction(record(columns).observations(**options)) == pytest.approx(120, abs=3)


@pytest.mark.filterwarnings("ignore:.*taken for the elevation")
@pytest.mark.parametrize("rows", [(Z, Y, -X), (X, Y, Z)])
def test_a_float_without_headings_is_a_waverider_if_its_heave_is_first(record, rows):
    found = record(dict(zip("abc", rows, strict=True)), header=False).observations()
    assert direction(found) == pytest.approx(120, abs=3)


def test_several_buoys_are_given_by_their_velocities_if_their_places_differ(record):
    def buoy(number, x, y, origin=0):
        path, flow = SEA.path(TIME, x, y) - origin, SEA.series(TIME, *((q, x, y, 0) for q in "uvw"))
        names = "x east", "y north", "heave", "u east", "v north", "w up"
        return {f"{name} (buoy {number})": row for name, row in zip(names, [*path, *flow], strict=True)}

    seen = record(buoy(1, 0, 0) | buoy(2, 60, 20)).observations()
    assert [each.quantity for each in seen] == list("wuvwuv") and all(each.follows_surface for each in seen)
    assert seen[3].place[:2] == pytest.approx((60, 20), abs=0.1)
    assert direction(seen) == pytest.approx(120, abs=3)
    assert len(record(buoy(1, 0, 0) | buoy(2, 60, 20, np.c_[[60, 20, 0]])).observations()) == 3


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"eta": Z, "u": U, "w": V}, "no columns tell"),
        ({"wave": Z, "x": X, "y": Y, "z": 0.5 * Z}, "no columns tell"),
        ({"x": 0.01 * X, "y": 0.01 * Y, "z": Z}, "no columns tell"),
        ({"eta": Z, "wind u": U, "wind v": V}, "no columns tell"),
        (
            dict(zip(("a (x=0; y=0)", "b (x=9; y=0)", "c (x=20; y=0)"), TRIANGLE, strict=True)),
            "no columns tell",
        ),
        ({"eta": Z, "u": U, "v": V}, "give meter_z"),
        ({"eta": Z, "u_z-8.0": 1000 * U, "v_z-8.0": 1000 * V}, "unit in its heading"),
    ],
)
def test_columns_that_tell_no_direction_are_not_taken(record, columns, cause):
    with pytest.raises(wj.WaveError, match=cause):
        record(columns).observations(0 if "z" not in columns or "wave" in columns else "z")
