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
        ({"clock_offset": "free"}, '"fit"'),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(wj.WaveError, match=cause):
        wj.Observation(**{"quantity": "u", "time": TIME, "values": TIME, "z": -1} | change)
