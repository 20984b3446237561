import datetime

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.special import ellipj, ellipk

import wavejax as wj
from wavejax.records.samples import as_samples, find_bursts, find_gaps, find_jumps
from wavejax.records.spikes import find_spikes

SECONDS, VALUES = np.array([0, 0.5, 1.25]), np.array([1, np.nan, 3])
DATES = pd.Timestamp("2024-01-01") + pd.to_timedelta(SECONDS, "s")


@pytest.mark.parametrize(
    "time",
    [
        SECONDS.tolist(),
        pd.Series(SECONDS),
        DATES,
        DATES.tz_localize("Asia/Tokyo"),
        list(DATES.to_pydatetime()),
        DATES - DATES[0],
        [datetime.timedelta(seconds=s) for s in SECONDS],
    ],
)
def test_kinds_of_time(time):
    assert np.array_equal(as_samples(time, VALUES)[0], SECONDS)


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        [1, np.inf, 3],
        np.ma.masked_equal([1, -999, 3], -999),
        pd.array([1, pd.NA, 3]),
        pd.DataFrame({"eta": VALUES}),
        VALUES.astype("f4"),
    ],
)
def test_kinds_of_values(values):
    found = as_samples(SECONDS, values)[1]
    assert found.dtype == float and np.array_equal(found, VALUES, equal_nan=True)


def test_xarray_an_origin_and_tracers():
    series = pytest.importorskip("xarray").DataArray(VALUES, {"time": DATES})
    assert np.array_equal(as_samples(series.time, series, origin=DATES[1])[0], SECONDS - 0.5)
    assert jax.grad(lambda values: as_samples(DATES, values)[1][2])(SECONDS).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("time", "values", "message"),
    [
        ([0, 1], VALUES, "2 times but 3 values"),
        ([0, 2, 1], VALUES, "backwards at sample 2"),
        ([0, 1, 1], VALUES, "repeats at sample 2"),
        ([0, np.nan, 1], VALUES, "sample 1 is missing"),
        (SECONDS, ["a", "b", "c"], "real numbers"),
        (SECONDS, np.ones((3, 2)), "one series"),
    ],
)
def test_bad_samples(time, values, message):
    with pytest.raises(wj.WaveError, match=message):
        as_samples(time, values)


def test_gaps_are_runs_of_nan_and_jumps_in_time():
    time = np.delete(np.arange(60.0), [30, 41, 42])
    values = np.where(np.isin(time, [0, 10, 11, 13, 40, 59]), np.nan, 1)
    assert find_gaps(time, values).tolist() == [[0, 1], [9, 12], [12, 14], [29, 31], [39, 43], [58, 59]]
    assert not len(find_gaps(np.round(np.arange(500) / 80, 2), np.ones(500)))


def test_a_step_that_changes_gradually_is_no_gap_but_a_lost_row_among_them_is():
    steps = np.r_[np.full(400, 1.0), 1.2 ** np.arange(12), np.full(30, 8.0), np.full(400, 1.0)]
    steps[420] = 0.7  # cut short, to land on a time of output
    time = np.cumsum(steps)
    assert not find_jumps(time).any()
    assert np.flatnonzero(find_jumps(np.delete(time, [100, 430]))).tolist() == [99, 428]
    sparse = np.r_[np.arange(400), 400 + 20 * np.arange(10), 600 + np.arange(400)]
    assert find_jumps(sparse).sum() == 10


def test_bursts_are_told_from_gaps():
    def clock(*spans):
        return np.concatenate([np.arange(start, end, 0.5) for start, end in spans])

    assert find_bursts(clock((0, 600), (3600, 4200), (7200, 7500))).tolist() == [0, 1200, 2400]
    assert find_bursts(clock((0, 600), (1800, 2400))).tolist() == [0, 1200]
    assert len(find_bursts(clock((0, 500), (3600, 4200), (7200, 7500)))) == 3
    for spans in ([(0, 600)], [(0, 250), (350, 600)], [(0, 300), (400, 1200), (1500, 1600)]):
        assert not len(find_bursts(clock(*spans)))


@pytest.mark.parametrize("shape", [[1], [-1], [1, 1], [1, -1], [0.6, 1, 0.7], [-1, -1, -1]])
def test_spikes_are_found_and_nothing_else(simulated, shape):
    eta = wj.read_record(simulated / "simulated_depth8.csv")["eta"]
    spiked = (np.arange(40, 2350, 101)[:, None] + np.arange(len(shape))).ravel()
    eta[spiked] += np.resize(shape, len(spiked)) * 4 * eta.std()
    assert np.array_equal(np.flatnonzero(find_spikes(eta)), spiked)


@pytest.mark.parametrize("size", [0.5, -2, 50, 999])
def test_a_spike_anywhere_in_one_wave(size):
    for i in range(40):
        eta = np.cos(2 * np.pi * np.arange(40) / 40) + size * (np.arange(40) == i)
        assert np.flatnonzero(find_spikes(eta)).tolist() == [i]


@pytest.mark.parametrize("marker", [-999, -9.99, 9999])
def test_markers_however_long(marker):
    eta = 0.2 * np.sin(0.17 * np.arange(1000))
    eta[100:700] = eta[900] = marker
    assert np.array_equal(find_spikes(eta), eta == marker)


@pytest.mark.parametrize("complement", [0.5, 1e-3, 1e-6, 1e-10, 1e-15])
def test_sharp_crests_are_not_spikes_however_coarsely_sampled(complement):
    random, m = np.random.default_rng(0), 1 - complement
    for per_wave in (5, 6.3, 8, 12.7, 20, 50.5):
        for waves, noise in ((1, 0), (3, 0), (30, 0), (30, 0.01)):
            turns = (np.arange(per_wave * waves + 1) / per_wave + random.uniform()) % 1 - 0.5
            eta = ellipj(2 * ellipk(m) * turns, m)[1] ** 2
            assert not find_spikes(eta + noise * random.normal(size=len(eta))).any(), (per_wave, waves, noise)


def test_still_and_quantised_water_has_no_spikes():
    noise, i = np.random.default_rng(1).normal(size=20_000), np.arange(20_000)
    arriving = 1e-5 * noise + np.sin(0.3 * i) * (i > 19_500)
    for eta in (
        0 * noise,
        noise,
        np.round(0.2 * noise),
        np.round(3 * np.sin(0.02 * i) + 0.1 * noise),
        arriving,
        noise[:3],
        noise * np.nan,
    ):
        assert not find_spikes(eta).any()


def test_measured_waves_have_no_spikes(measured):
    for path in measured.iterdir():
        record = wj.read_record(path, 10 if path.suffix == ".txt" else None)
        assert not any(record.spikes(name).any() for name in record), path.name
