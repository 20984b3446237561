import jax
import numpy as np
import pytest

import wavejax as wj
from wavejax.core.status import Status, WaveError
from wavejax.fitting.dean import record


def load(folder, depth):
    return np.loadtxt(folder / f"simulated_depth{depth}.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T


@pytest.fixture(scope="module")
def sea(simulated):
    time, eta, _ = load(simulated, 20)
    return time, eta, wj.fit_record(time, eta, depth=20.0)


@pytest.mark.parametrize("depth", [8, 20, 100])
def test_surface_velocity_under_the_highest_third_of_the_crests(simulated, depth):
    time, eta, u = load(simulated, depth)
    fits = wj.fit_record(time, eta, depth=depth)
    crests = np.searchsorted(time, [fit.time[np.argmax(fit.elevation)] for fit in fits])
    top = np.argsort(-eta[crests])[: len(fits) // 3]
    at_sample = fits.wave.velocity(0.0, eta[crests], time[crests], extrapolate=True)[:, 0]
    for fitted in (fits.crest_velocity, np.asarray(at_sample)):
        error = (fitted / u[crests] - 1)[top]
        assert np.sqrt(np.mean(error**2)) < 0.08
        assert np.abs(error).max() < 0.2


def test_a_regular_train_on_a_unix_clock_gives_its_wave_every_time():
    true = wj.stokes(height=1.0, depth=20.0, period=6.1)
    time = np.arange(0, 100, 0.125)
    fits = wj.fit_record(1.7e9 + time, 3 + true.elevation(0.0, time), depth=20.0)
    assert len(fits) == 15
    np.testing.assert_allclose(fits.length, true.length, rtol=1e-5)
    np.testing.assert_allclose(fits.crest_velocity, true.velocity(0.0, true.crest)[0], rtol=1e-4)
    np.testing.assert_allclose(fits.crest_time - 1.7e9, 6.1 * np.arange(1, 16), atol=1e-4)
    np.testing.assert_allclose(fits.mean_level, 3, atol=1e-5)


def test_waves_can_be_taken_out(sea):
    time, eta, fits = sea
    assert fits.hm0 == pytest.approx(4 * eta.std(), rel=1e-3)
    fit = fits[-3]
    assert isinstance(fit, wj.WaveFit)
    assert fit.length == fits.wave[-3].length == fits.length[-3]
    assert abs(fit.time[0] - fit.start) <= 0.5 * (time[1] - time[0])
    assert fit.kinematic_error == pytest.approx(float(np.mean(fit.kinematic_profile**2)), rel=1e-5)
    assert [one.start for one in fits[2:5]] == list(fits.start[2:5])
    assert len(fits[fits.height > 3]) == np.count_nonzero(fits.height > 3)
    assert f"{len(fits)} ok" in repr(fits)
    with pytest.raises(IndexError):
        fits[len(fits)]


FAULTS = {
    "one NaN": (slice(1, 2), np.nan, Status.GAP),
    "a gap": (slice(0, 8), np.nan, Status.GAP),
    "a spike": (slice(1, 2), 9.0, Status.SPIKE),
    "a marker": (slice(0, 8), -999.0, Status.SPIKE),
    "a dropout": (slice(0, 8), -12 + 0.01 * np.sin(np.arange(8.0)), Status.GAP),
    "rows left out": (slice(0, 8), None, Status.GAP),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_bad_wave_is_flagged_and_harms_no_other(sea, fault):
    time, eta, clean = sea
    (span, value, cause), bad = FAULTS[fault], 30
    samples = np.searchsorted(time, clean.crest_time[bad]) - 4 + np.arange(8)[span]
    if value is None:
        time, eta = np.delete(time, samples), np.delete(eta, samples)
    else:
        eta = eta.copy()
        eta[samples] = value
    fits = wj.fit_record(time, eta, depth=20.0)
    assert np.flatnonzero(~fits.ok).tolist() == [bad]
    assert fits.status[bad] == fits[bad].wave.status == cause
    assert np.isnan([fits.period[bad], fits.crest_velocity[bad], fits[bad].wave.elevation(0.0)]).all()
    np.testing.assert_allclose(fits.start, clean.start, atol=1e-3)
    np.testing.assert_allclose(fits.crest_velocity[fits.ok], clean.crest_velocity[fits.ok], rtol=2e-3)
    np.testing.assert_allclose(fits.mean_level, clean.mean_level, atol=1e-3 * clean.hm0)
    assert fits.hm0 == pytest.approx(clean.hm0, rel=5e-3)


def test_an_unphysical_wave_is_flagged():
    time = np.arange(0, 80, 0.125)
    eta = -np.cos(2 * np.pi * time / 4) * (1 + 1.6 * np.exp(-(((time - 42) / 2) ** 2)))
    fits = wj.fit_record(time, eta, depth=30.0)
    assert fits.start[~fits.ok] == pytest.approx([40], abs=0.5)
    assert fits.status[~fits.ok] in (Status.CREST_TOO_FAST, Status.ABOVE_HIGHEST)


def test_drift_is_removed_and_tide_moves_the_depth(sea):
    time, eta, clean = sea
    rise = (time / time[-1] - 0.5) * 2
    drifting = wj.fit_record(time, eta + rise, depth=20.0)
    np.testing.assert_allclose(drifting.crest_velocity, clean.crest_velocity, rtol=1e-3)
    tidal = wj.fit_record(time, eta + rise, depth=20.0, tide=True)
    np.testing.assert_allclose(tidal.wave.depth, 20 + np.interp(clean.crest_time, time, rise), atol=0.02)
    with pytest.warns(wj.RangeWarning, match="tide=True"):
        wj.fit_record(time, eta + 3 * rise, depth=20.0)


def test_other_records_and_settings_compile_nothing(sea):
    time, eta, _ = sea
    compiled = record._fit_chunk._cache_size()
    fits = wj.fit_record(
        time[:900:2], 0.5 * eta[:900:2], np.inf, cut="up", weight=2, mean_level=0, current=0.1
    )
    assert fits.ok.mean() > 0.9
    assert record._fit_chunk._cache_size() == compiled


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t, eta: (t, 0 * eta + 2, 20), "flat"),
        (lambda t, eta: (t, t / 100, 20), "flat but for noise and drift"),
        (lambda t, eta: (t[:25], eta[:25], 20), "shorter than a wave"),
        (lambda t, eta: ([], [], 20), "shorter than a wave"),
        (lambda t, eta: (t[::-1], eta, 20), "backwards"),
        (lambda t, eta: (t, eta, -20), "depth must be positive"),
        (lambda t, eta: (t, 100 * eta, 20), "below the bed.*centimetres"),
    ],
)
def test_bad_records_name_their_cause(sea, change, message):
    with pytest.raises(WaveError, match=message):
        wj.fit_record(*change(*sea[:2]))


def test_bad_options_name_their_cause(sea):
    time, eta, _ = sea
    with pytest.raises(WaveError, match="cut must be"):
        wj.fit_record(time, eta, 20, cut="crest")
    with pytest.raises(WaveError, match="never crosses"):
        wj.fit_record(time, eta, 20, mean_level=20)
    with pytest.raises(WaveError, match="use fit_wave"):
        jax.jit(lambda eta: wj.fit_record(time, eta, 20))(eta)


def test_a_field_record_in_shallow_water(measured):
    gauge = wj.read_record(measured / "anglet.csv")
    fits = wj.fit_record(gauge.time, gauge[0], depth=7.238)
    assert fits.hm0 == pytest.approx(2.29, abs=0.01)
    assert fits.ok[fits.measured_height > fits.hm0 / 2].mean() >= 0.97
    assert np.abs(fits.period / (fits.end - fits.start) - 1)[fits.ok].max() <= 0.2


@pytest.mark.parametrize(("period", "start"), [(1.516, 33), (0.733, 42)])
def test_regular_flume_waves(measured, period, start):
    flume = wj.read_record(measured / f"ntnu_T{period}.csv")
    for gauge in ("WP_1", "WP_2", "WP_3", "WP_4"):
        fits = wj.fit_record(flume.time, flume[gauge], depth=1.0)
        assert fits.start[0] > 20  # still water until then
        steady = fits[(fits.start > start) & (fits.end < start + 6)]
        assert np.median(steady.period) == pytest.approx(period, rel=0.005)
