import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import wavejax as wj
from tests.helpers import approx

GOOD = {"height": 1.0, "depth": 10.0, "period": 8.0}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"depth": -3.0}, "depth must be positive"),
        ({"depth": 0}, "depth must be positive"),
        ({"height": np.nan}, "height must be"),
        ({"period": np.inf}, "period must be positive and finite"),
        ({"period": None, "length": -1.0}, "length must be positive"),
        ({"gravity": 0.0}, "gravity must be"),
        ({"current": np.nan}, "current must be finite"),
        ({"length": 70.0}, "exactly one of period and length"),
        ({"period": None}, "exactly one of period and length"),
        ({"current_type": "stokes"}, "current_type must be"),
        ({"height": "4"}, "height must be a real number"),
        ({"height": [1, 2], "depth": [5, 6, 7]}, r"height \(2,\), depth \(3,\)"),
        ({"height": [1.0, 30.0, 1.0]}, "above the highest wave.*index 1; 1 of 3"),
        ({"period": np.datetime64("2024-01-01")}, "cannot be dates"),
        ({"period": np.ma.array([8.0, 9.0], mask=[0, 1])}, "period must be positive.*index 1"),
        ({"period": xr.DataArray([8, 9], dims="T"), "depth": xr.DataArray([9, 30], dims="d")}, "by position"),
        ({"order": 2.5}, "whole number from 1 to 5"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.stokes(**GOOD | change)


def test_durations_are_seconds_and_dates_are_refused():
    wave = wj.stokes(**GOOD | {"period": np.timedelta64(8000, "ms")})
    assert wave.elevation(0.0, np.timedelta64(1500, "ms")) == wj.stokes(**GOOD).elevation(0.0, 1.5)
    for t, words in ((np.datetime64("2024-01-01"), "dates"), (None, "real number"), ([1, 2, 3], "broadcast")):
        with pytest.raises(wj.WaveError, match=words):
            wave.elevation([0.0, 1.0], t)


def test_the_range_warning_points_at_the_caller():
    with pytest.warns(wj.RangeWarning, match="Ursell number of 51") as caught:
        wave = wj.stokes(height=0.2, depth=1.0, length=16.0)
    assert caught[0].filename == __file__
    assert wave.ok
    assert not wave.in_range


def test_a_series_whose_hump_dwarfs_its_crest_is_no_wave():
    with pytest.raises(wj.WaveError, match="use stream_function") as caught:
        wj.stokes(height=2.0, depth=5.0, period=12.0)
    assert caught.value.status == wj.Status.NO_WAVE


def test_a_failed_lane_has_nan_gradient_even_where_the_value_ignores_the_input():
    slope = jax.vmap(jax.grad(lambda depth: wj.airy(height=3.0, depth=depth, period=8.0).crest))
    np.testing.assert_allclose(slope(jnp.array([10.0, 1.0, np.inf])), [0, np.nan, 0], atol=1e-16)


def test_wavenumber_meets_the_dispersion_relation_on_the_longer_branch():
    rng = np.random.default_rng(1)
    k, depth = 10 ** rng.uniform(-3, 2, 2000), 10 ** rng.uniform(-2, 4, 2000)
    depth[:50] = np.inf
    kd = np.minimum(k * depth, 300)
    speed = np.sqrt(9.81 * np.tanh(kd) / k)
    group = speed * (0.5 + kd / np.sinh(2 * kd))
    current = group * np.where(rng.random(2000) < 0.5, -rng.uniform(0, 0.98, 2000), rng.uniform(0, 20, 2000))
    assert wj.wavenumber(2 * np.pi / (k * (speed + current)), depth, current) == approx(k, rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3, 100_000])
def test_no_possible_wave_fails_by_round_off(count):
    rng = np.random.default_rng(count)
    for _ in range(min(300, 100_000 // count)):
        height, period, current = rng.uniform([0, 6, -1], [4, 12, 1], (count, 3)).T
        assert wj.stokes(height=height, depth=40.0, period=period, current=current).ok.all()


def test_wavenumber_derivatives():
    def root(period, depth, current):
        def mismatch(k):
            return k * current + np.sqrt(9.81 * k * np.tanh(k * depth)) - 2 * np.pi / period

        return brentq(mismatch, 1e-3, 0.5, xtol=1e-16)

    point = np.array([8.0, 10.0, -1.0])
    expected = [(root(*(point + h)) - root(*(point - h))) / 2e-5 for h in 1e-5 * np.eye(3)]
    assert jax.grad(lambda p: wj.wavenumber(*p))(point) == approx(expected, rel=1e-7)


def test_the_highest_wave_has_the_known_limits():
    assert wj.highest_wave(np.inf, length=1.0) == approx(0.141063)
    assert wj.highest_wave(1.0, length=1e6) == approx(0.83322, abs=1e-5)
    # The highest deep-water wave is 1.0923 times as fast as a linear one.
    assert wj.highest_wave(np.inf, period=1.0) == approx(0.141063 * 1.0923**2 * 9.81 / (2 * np.pi))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["eulerian", "mass_transport"])
@pytest.mark.parametrize("length", [1.0, 3.0, 6.0])
def test_the_highest_wave_by_period_continues_the_exact_ones(length, kind):
    highest = wj.highest_wave(1.0, length=length)
    wave = wj.stream_function(height=0.975 * highest, depth=1.0, length=length, current_type=kind)
    assert wj.highest_wave(1.0, period=wave.period, current_type=kind) == approx(highest, rel=0.006)


def test_airy_is_the_textbook_wave():
    wave = wj.airy(height=2.0, depth=10.0, period=8.0)
    k, x, z = float(wj.wavenumber(8.0, 10.0)), 7.0, -3.0
    theta = k * x - 2 * np.pi / 8
    shape = np.array([np.cosh(k * 7) * np.cos(theta), np.sinh(k * 7) * np.sin(theta)])
    assert wave.velocity(x, z, 1.0) == approx(2 * np.pi / 8 * shape / np.sinh(10 * k), rel=1e-13)
    assert wave.pressure(x, z, 1.0) == approx(1025 * 9.81 * (shape[0] / np.cosh(10 * k) - z), rel=1e-13)


def test_airy_decays_fully_at_great_depth():
    wave = wj.airy(height=1.0, depth=3000.0, period=4.0)
    ratio = wave.velocity(0.0, -150.0)[0] / wave.velocity(0.0, 0.0)[0]
    assert ratio == approx(np.exp(-150 * (np.pi / 2) ** 2 / 9.81), rel=1e-10, abs=0)
