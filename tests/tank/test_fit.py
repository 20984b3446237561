import numpy as np
import pytest
from scipy.stats import skew

import wavejax as wj
from tests.helpers import approx
from tests.tank.flume import (
    GAUGE,
    GROUP,
    LENGTH,
    SHELF,
    TIME,
    designed,
    harmonics,
    regular,
    relative_error,
    run,
    surface,
    trains,
    wavenumber,
)

WANTED = wj.Observation("elevation", TIME, GROUP, x=GAUGE)


def test_a_designed_stroke_makes_the_group_from_rest_to_rest():
    sea = designed()
    assert relative_error(sea.elevation(GAUGE, TIME), GROUP) < 0.01
    assert sea.misfits[0] < 0.01
    assert sea.in_range
    ends = np.linspace(sea.start, sea.end, len(TIME))
    assert np.asarray(sea.stroke(ends))[[0, -1]] == approx([0, 0], abs=1e-12)
    assert np.asarray(sea.paddle_speed(ends))[[0, -1]] == approx([0, 0], abs=1e-12)
    again = wj.Tank(SHELF, LENGTH).run(ends, sea.stroke(ends), like=sea)
    assert relative_error(again.elevation(GAUGE, TIME), GROUP) < 0.01


@pytest.mark.parametrize(("limit", "motion"), [("max_stroke", "stroke"), ("max_speed", "paddle_speed")])
def test_a_limit_is_kept_and_named(limit, motion):
    free = abs(np.asarray(getattr(designed(), motion)(TIME))).max()
    with pytest.warns(wj.RangeWarning, match=f"cannot be made.*held back by {limit}"):
        sea = wj.Tank(SHELF, LENGTH).fit(WANTED, **{limit: 0.6 * free})
    assert 0.55 * free < abs(np.asarray(getattr(sea, motion)(TIME))).max() <= 0.6 * free
    assert not sea.in_range
    # Merely scaling the stroke down would be 0.4 off.
    assert sea.misfits[0] < 0.3


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        (wj.Observation("elevation", TIME, GROUP, x=9.5), "outside the tank"),
        (wj.Observation("u", TIME, GROUP, x=8.5, z=-0.5), "the bed, which is at -0.3 m"),
        (wj.Observation("v", TIME, GROUP, x=2.0, z=-0.2), "long-crested"),
        (wj.Observation("elevation", TIME, 1000 * GROUP, x=2.0), "check its unit"),
        (wj.Observation("elevation", TIME, 0 * GROUP, x=2.0), "constant"),
        (wj.Observation("elevation", TIME, GROUP, x=2.0, clock_offset="fit"), "clock offsets"),
    ],
)
def test_a_sensor_that_cannot_be_used_is_refused(seen, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.Tank(SHELF, LENGTH).fit(seen)


@pytest.mark.slow
def test_noisy_sensors_under_water_give_the_stroke_within_its_errors():
    stroke = regular(0.015) * np.exp(-(((TIME - 8) / 4) ** 2))
    truth, noise = run(stroke), np.random.default_rng(1).normal(size=(2, len(TIME)))
    pressure = np.array(truth.pressure(4.0, -0.3, TIME)) + 6 * noise[0] + 101325
    pressure[150:160] = np.nan
    u = truth.velocity(6.0, -0.2, TIME)[:, 0] + 0.003 * noise[1]
    seen = [wj.Observation("pressure", TIME, pressure, 4.0, -0.3), wj.Observation("u", TIME, u, 6.0, -0.2)]
    sea = wj.Tank(SHELF, LENGTH).fit(seen)
    error = sea.standard_error(lambda sea: sea.elevation(2.0, TIME))
    missed = np.asarray(sea.elevation(2.0, TIME) - truth.elevation(2.0, TIME))
    assert np.std(missed[:340]) < 0.08 * np.std(truth.elevation(2.0, TIME))
    assert 0.4 < np.std((missed / error)[:340]) < 1.5
    # The last waves to pass this place have not reached the sensors.
    assert error[-1] > 2 * error[200]


@pytest.mark.slow
def test_a_steep_group_on_a_shelf_holds_at_twice_the_resolution():
    time, frequency = np.arange(-6, 6, 0.02), np.linspace(0.4, 1.1, 60)
    spectrum, bed = np.exp(-(((frequency - 0.7) / 0.15) ** 2) / 2), [(3.0, 0.8), (8.0, 0.4)]
    wanted = 0.08 * np.cos(2 * np.pi * np.outer(time, frequency)) @ spectrum / spectrum.sum()
    sea = wj.Tank(bed, 13.0).fit(wj.Observation("elevation", time, wanted, x=11.0))
    times = np.arange(sea.start, sea.end, 0.01)
    finer = wj.Tank(bed, 13.0, resolution=2).run(times, sea.stroke(times))
    assert relative_error(finer.elevation(11.0, time), wanted) < 0.03
    assert sea.in_range and finer._steepest[0].max() > 0.38


@pytest.mark.slow
def test_a_designed_regular_wave_has_little_free_second_harmonic():
    depth, period, tank = 0.4, 2.8, wj.Tank(0.4, 16.0)
    omega, time, x = 2 * np.pi / period, np.arange(320) * period / 40, np.linspace(2.0, 15.0, 60)
    height = 25 * depth**3 * (wavenumber(omega, depth) / (2 * np.pi)) ** 2
    wave = wj.stream_function(height=height, depth=depth, period=period, current_type="mass_transport")
    sea = tank.fit(wj.Observation("elevation", time, wave.elevation(0.0, time), x=4.0))
    steady, times = time[-120:-40], np.arange(sea.start, sea.end, 0.02)
    size = abs(harmonics(steady - 3, sea.stroke(steady - 3), omega)[0])
    free = []
    for each in sea, tank.run(times, regular(size, omega, times - times[0]), like=sea):
        second = harmonics(steady, surface(each, x, steady), omega)[1]
        free.append(trains(second, x, 2 * float(wave.wavenumber), wavenumber(2 * omega, depth))[1])
    assert free[0] < free[1] / 5


def table(path):
    if not path.exists():
        pytest.skip(f"the record {path.name} is not in ../shared/records")
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.slow
@pytest.mark.parametrize(("width", "most"), [(None, 0.25), (1.0, 0.18)])
def test_dingemans_bar_from_its_first_gauge(measured, width, most):
    rows, x = table(measured / "dingemans_bar.csv"), [3.04, 9.44, 20.04, 26.04, 30.44, 37.04]
    tank = wj.Tank([(11.01, 0.8), (23.04, 0.2), (27.04, 0.2), (33.07, 0.8)], 38.0, width=width)
    sea = tank.fit(wj.Observation("elevation", rows[:, 0], rows[:, 1], x=x[0]))
    rows = rows[(rows[:, 0] >= 42) & (rows[:, 0] <= 65)]
    assert relative_error(surface(sea, x, rows[:, 0]), rows[:, 1:]).max() < most


@pytest.mark.slow
def test_marins_group_from_its_paddle(measured):
    paddle, rows = table(measured.parent / "tank" / "marin_paddle.csv"), table(measured / "marin_focused.csv")
    sea = wj.Tank(1.0, 56.0).run(paddle[:, 0], paddle[:, 1])
    assert relative_error(surface(sea, [49.5, 50.0, 54.0], rows[:, 0]), rows[:, 4:]).max() < 0.23


@pytest.mark.slow
def test_mase_and_kirbys_slope_from_the_gauge_at_its_toe(measured):
    rows = table(measured.parent / "tank" / "mase_kirby_slope.csv")[:1500]
    seen = wj.Observation("elevation", rows[:, 0], rows[:, 1])
    with pytest.warns(wj.RangeWarning, match="break"):
        sea = wj.flow_over_bed(seen, [(0.0, 0.47), (9.4, 0.0)], x=6.4)
    found, given = surface(sea, [2.4, 3.4, 4.4, 5.4, 5.9, 6.4], rows[300:, 0]), rows[300:, 2:8]
    assert found.std(axis=0) == approx(given.std(axis=0), rel=0.08)
    assert skew(found) == approx(skew(given), abs=0.15)
