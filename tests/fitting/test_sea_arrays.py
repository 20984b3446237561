"""Several gauges, reflections and currents in `fit_sea`. Every array has four gauges, and so one program."""

import jax
import numpy as np
import pytest

import wavejax as wj
from tests.fitting.exact_seas import INNER, RHO, TIME, G, PairSum, error, pressure, velocity

FLUME = np.array([0.0, 0.2, 0.55, 1.0])
COAST = np.array([112.0, 100.0, 104.0, 125.0])


@pytest.fixture(scope="module")
def flume(steep):
    return np.loadtxt(steep / "array_reflected.csv", delimiter=",", skiprows=1).T


@pytest.fixture(scope="module")
def both_trains(flume):
    return wj.fit_sea(flume[0], flume[1:5], x=FLUME, depth=0.5, reflections=True)


def test_the_flow_of_both_trains_in_a_fully_nonlinear_flume(flume, both_trains):
    u, w = velocity(both_trains, -0.25, time=flume[0]).T
    assert error(u, flume[7]) < 0.06 and error(w, flume[8]) < 0.03
    assert both_trains.in_range and both_trains.gauge_misfits.max() < 0.03


def test_the_surface_passes_through_every_gauge(flume, both_trains):
    surface = both_trains.elevation(FLUME[:, None], flume[0]) + both_trains.gauge_means[:, None]
    np.testing.assert_allclose(surface, flume[1:5], atol=1e-10)
    either_side = np.asarray(both_trains.elevation(0.375 + np.array([[-1e-9], [1e-9]]), flume[0]))
    assert abs(np.diff(either_side, axis=0)).max() < 1e-4


@pytest.mark.slow
def test_every_field_of_two_trains_on_a_current_matches_the_direct_sum():
    current = -0.6
    exact = PairSum(15.0, (9, 1.6), current=current, reflection=0.7)
    gauges = np.array([exact(x)[0] for x in COAST])
    sea = wj.fit_sea(TIME, gauges, x=COAST, depth=15.0, reflections=True, current=current)
    for x in (112.0, 119.0, 90.0):
        z = -3 - gauges.mean()
        u, w = velocity(sea, z, x).T
        found = sea.elevation(x, TIME) + gauges.mean(), u - current, w, pressure(sea, z, x) - 3 * RHO * G
        for field, true in zip(found, exact(x, -3.0), strict=True):
            assert error(field[INNER], true[INNER]) < 0.02


@pytest.mark.slow
def test_a_gap_in_one_gauge_and_the_reach_of_an_array(flume, both_trains):
    time, gauges = flume[0], flume[1:5].copy()
    gauges[2, 600:700] = np.nan
    with pytest.warns(wj.RangeWarning, match=r"NaN in 1 gap of the gauge at x = 0.55 m"):
        sea = wj.fit_sea(time, gauges, x=FLUME, depth=0.5, reflections=True)
    found, away = velocity(sea, -0.25, time=time), abs(np.arange(len(time)) - 650) > 90
    assert np.isnan(found[605:695]).all()
    assert error(found[away], velocity(both_trains, -0.25, time=time)[away]) < 0.03
    reach = float(both_trains.reach)
    places = np.array([-1.01 * reach, -0.99 * reach, 1 + 0.99 * reach, 1 + 1.01 * reach])
    assert list(np.asarray(both_trains.covers(places, 70.0))) == [False, True, True, False]


@pytest.mark.slow
def test_a_faulty_gauge_is_named(flume):
    with pytest.warns(wj.RangeWarning, match=r"x = 0.2 m \(row 1\) reads (9|10|11)% too high"):
        wj.fit_sea(flume[0], flume[1:5] * np.c_[[1, 1.1, 1, 1]], x=FLUME, depth=0.5, reflections=True)


@pytest.mark.slow
def test_one_train_from_several_gauges_and_a_warning_of_the_other(flume):
    exact = PairSum(15.0, (9, 1.6))
    noise = 0.04 * np.random.default_rng(0).normal(size=(4, len(TIME)))
    gauges = np.array([exact(x)[0] for x in COAST]) + noise
    together = wj.fit_sea(TIME, gauges, x=COAST, depth=15.0)
    alone = wj.fit_sea(TIME, gauges[0], x=COAST[0], depth=15.0)
    errors = [error(velocity(sea, -3.0, 112.0)[:, 0], exact(112.0, -3.0)[1]) for sea in (together, alone)]
    assert errors[0] < 0.7 * errors[1] < 0.03
    with pytest.warns(wj.RangeWarning, match=r"0.3\d times as high .* reflections=True"):
        wj.fit_sea(flume[0], flume[1:5], x=FLUME, depth=0.5)


@pytest.mark.slow
def test_two_trains_from_pressure_sensors_on_a_current():
    exact = PairSum(10.0, (9, 0.8), current=0.8, reflection=0.5)
    sensors = np.array([exact(x, -9.0)[3] for x in COAST])
    sea = wj.fit_sea(
        TIME, pressure=sensors, sensor_z=-9.0, x=COAST, depth=10.0, reflections=True, current=0.8
    )
    assert error(velocity(sea, -5.0, 112.0)[INNER, 0] - 0.8, exact(112.0, -5.0)[1][INNER]) < 0.02


@pytest.mark.parametrize(("depth", "current"), [(20.0, 2.0), (20.0, -2.0), (5.0, 1.0), (5.0, -1.0)])
def test_an_exact_low_wave_on_a_current(depth, current):
    wave, time = wj.stokes(height=0.02 * depth, depth=depth, period=8.0, current=current), TIME[:1000]
    sea = wj.fit_sea(time, wave.elevation(0.0, time), depth=depth, current=current)
    true = np.asarray(wave.velocity(0.0, -2.0, time)) - [current, 0]
    assert error(velocity(sea, -2 - float(sea.mean), time=time) - [current, 0], true) < 0.002
    assert sea.peak_length == pytest.approx(float(wave.length), rel=0.005)


@pytest.mark.parametrize("current", [1.5, -0.8])
def test_a_sea_on_a_current_matches_the_direct_sum(current):
    exact = PairSum(30.0, (9, 2.0), current=current)
    sea = wj.fit_sea(TIME, exact()[0], depth=30.0, current=current)
    z = -3 - exact()[0].mean()
    u, w = velocity(sea, z, 8.0).T
    for field, true in zip(
        (u - current, w, pressure(sea, z, 8.0) - 3 * RHO * G), exact(8.0, -3.0)[1:], strict=True
    ):
        assert error(field[INNER], true[INNER]) < 0.015


def test_blocked_frequencies_are_reported():
    record = PairSum(np.inf, (9, 1.0))()[0]
    with pytest.warns(wj.RangeWarning, match=r"blocks waves above 0.195 Hz; 1\d.\d% of the record"):
        sea = wj.fit_sea(TIME, record, depth=np.inf, current=-2.0)
    assert sea.blocking_frequency == pytest.approx(G / (16 * np.pi)) and sea.band[1] < sea.blocking_frequency
    with pytest.raises(wj.WaveError, match=r"blocks waves above 0.0976 Hz") as caught:
        wj.fit_sea(TIME, record, depth=np.inf, current=-4.0)
    assert caught.value.status == wj.Status.BLOCKED


@pytest.mark.slow
def test_derivatives_pass_through_the_array_and_the_current(flume):
    def u(scale, current):
        sea = wj.fit_sea(
            flume[0], scale * flume[1:5], x=FLUME, depth=0.5, reflections=True, current=current, order=1
        )
        return sea.velocity(0.3, -0.25, 70.0)[0]

    h, slopes = 1e-6, jax.grad(u, (0, 1))(1.0, 0.02)
    changes = [u(1 + h, 0.02) - u(1 - h, 0.02), u(1.0, 0.02 + h) - u(1.0, 0.02 - h)]
    np.testing.assert_allclose(slopes, np.array(changes) / (2 * h), rtol=1e-4)


WAVES = np.sin(0.7 * TIME - 0.06 * COAST[:, None])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x": None}, "give their positions as x"),
        ({"x": None, "elevation": list(WAVES)}, "give their positions as x"),
        ({"x": None, "elevation": WAVES[0]}, "needs two or more"),
        ({"x": COAST[:3]}, "3 positions but there are 4"),
        ({"elevation": WAVES.T}, "transpose"),
        ({"x": COAST / 100}, "too close together"),
        ({"x": COAST * 100}, "positions are in m"),
        ({"elevation": WAVES * np.c_[[1, 1, 0, 1]]}, r"x = 104 m \(row 2\) is flat"),
        ({"elevation": WAVES * np.c_[[1, np.nan, 1, 1]]}, r"\(row 1\) are not missing"),
        ({"current": np.nan}, "current must be finite"),
        ({"current": 5.0}, "blocks reflected waves"),
        ({"current": -20.0}, "blocks all waves"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.fit_sea(
            **{"time": TIME, "elevation": WAVES, "x": COAST, "depth": 15.0, "reflections": True} | change
        )


@pytest.mark.slow
def test_a_pair_that_is_blind_at_the_second_harmonic_still_converges(flume):
    sea = wj.fit_sea(flume[0], flume[[1, 3]], x=FLUME[[0, 2]], depth=0.5, reflections=True)
    assert error(velocity(sea, -0.25, time=flume[0])[:, 0], flume[7]) < 0.08
