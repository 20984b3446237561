"""Second order says that it is in range only where it is within 5% on the crests."""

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
