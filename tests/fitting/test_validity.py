"""Second order says that it is in range only where it is within 5% on the crests."""

import warnings

import numpy as np
import pytest

import wavejax as wj


@pytest.mark.parametrize("depth", [8.4, 24, 60])
def test_a_crest_that_second_order_gets_wrong_is_out_of_range(steep, depth):
    time, eta, u, *_ = np.loadtxt(steep / f"steep_depth{depth}.csv", delimiter=",", skiprows=1).T
    with pytest.warns(wj.RangeWarning, match='order="full"'):
        sea = wj.fit_sea(time, eta, depth=depth)
    top = np.argmax(eta)
    assert not sea.in_range and abs(sea.surface_velocity(0.0, time)[top, 0] / u[top] - 1) > 0.05


def test_the_mild_waves_of_a_steep_record_are_in_range(steep):
    time, eta, *_ = np.loadtxt(steep / "steep_depth60.csv", delimiter=",", skiprows=1).T
    assert wj.fit_sea(time, eta, depth=60.0, span=(180, 280)).in_range


@pytest.mark.slow
@pytest.mark.parametrize("height", [5.0, 6.0, 8.0])
def test_a_pressure_has_a_narrower_range(height):
    wave, time = wj.stream_function(height=height, depth=30.0, period=9.0), np.arange(0, 200, 0.5)
    with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):
        sea = wj.fit_sea(time, pressure=wave.pressure(0.0, -12.0, time), sensor_z=-12.0, depth=30.0)
    off = abs(sea.surface_velocity(0.0, 99.0)[0] / wave.velocity(0.0, wave.crest)[0] - 1)
    assert sea.in_range == (off < 0.05) == (height == 5)
