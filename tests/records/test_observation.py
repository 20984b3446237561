import jax
import numpy as np
import pandas as pd
import pytest

import wavejax as wj

TIME = np.arange(5.0)


def test_it_takes_pandas_and_keeps_its_own_copy():
    values = pd.Series([1, 2, None, 4, 5], dtype="Float64")
    time = TIME.copy()
    sensor = wj.Observation("pressure", time, values, 2.5, -9)
    time[0] = -1
    np.testing.assert_array_equal(sensor.values, [1, 2, np.nan, 4, 5])
    assert repr(sensor) == "Observation(pressure at x = 2.5 m, z = -9 m; 4 samples from 0 to 4 s)"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"quantity": "eta"}, "one of elevation, pressure"),
        ({"z": None}, "needs its level z"),
        ({"values": TIME[1:]}, "5 times but 4 values"),
        ({"values": TIME * np.nan}, "only missing"),
        ({"time": -TIME}, "backwards"),
        ({"noise": 0}, "positive"),
        ({"x": [1, 2]}, "x must be one finite number"),
        ({"y": TIME * np.nan}, "only missing"),
        ({"z": "top"}, 'or "surface"'),
        ({"quantity": "pressure", "z": "surface"}, "always zero"),
        ({"clock_offset": "free"}, '"fit"'),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(wj.WaveError, match=cause):
        wj.Observation(**{"quantity": "u", "time": TIME, "values": TIME, "z": -1} | change)


def test_a_sensor_that_moves_has_a_mean_place_and_no_sample_without_one():
    sensor = wj.Observation("u", TIME, TIME, [1, 2, np.nan, 4, 5], "surface", y=2.0)
    assert sensor.moves and sensor.follows_surface and sensor.place == (3, 2, 0)
    np.testing.assert_array_equal(sensor.values, [0, 1, np.nan, 3, 4])
    assert sensor.label == "u on the surface moving about x = 3.00 m, y = 2.00 m"
    assert not wj.Observation("elevation", TIME, TIME, 2.0).moves


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_buoy_keeps_the_harmonics_of_its_velocity_about_gaps(jitter):
    time = (np.arange(300) + jitter * np.random.default_rng(0).uniform(-1, 1, 300)) * 2 * np.pi / 14
    x, y = np.sin(time) + 0.1 * time, np.sin(3 * time) / 3
    x[[100, *range(200, 210), *range(213, 220)]] = np.nan
    elevation, u, v = wj.Observation.buoy(time, x, y, np.cos(time))
    assert np.flatnonzero(np.isnan(u.values)).tolist() == [100, *range(200, 220)]
    assert np.isfinite(elevation.values[211])
    assert np.nanmax(abs(u.values - np.cos(time) - 0.1)) < 0.012
    assert np.nanmax(abs(v.values - np.cos(3 * time))[8:190]) < 0.003


def test_a_buoy_gives_its_velocity_the_noise_of_its_positions_and_may_be_traced():
    time, x = np.arange(4000) / 2, np.random.default_rng(0).normal(0, 0.01, 4000)
    u = wj.Observation.buoy(time, x, x, x, noise=0.01)[1]
    assert u.noise == pytest.approx(u.values.std(), rel=0.04)
    traced = jax.jit(lambda x: wj.Observation.buoy(time, x, x, x)[1].values)(x)
    np.testing.assert_allclose(traced, u.values, atol=1e-12)


@pytest.mark.parametrize(
    "fit",
    [
        lambda seen: wj.fit_theory(wj.airy, seen, depth=1.0),
        lambda seen: wj.Tank(depth=1.0, length=9.0).fit(seen),
        lambda seen: wj.flow_over_bed(seen, 1.0, 2.0),
    ],
)
def test_fits_of_fixed_sensors_refuse_others(fit):
    with pytest.raises(wj.WaveError, match="observation 0, of elevation, moves"):
        fit(wj.Observation.buoy(TIME, TIME, TIME, TIME))
    with pytest.raises(wj.WaveError, match="follows the surface"):
        fit(wj.Observation("u", TIME, TIME, z="surface"))
