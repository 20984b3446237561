import jax
import numpy as np
import pytest
import raschii

import wavejax as wj
from wavejax.core.status import Status, WaveError


def load(folder, depth):
    return np.loadtxt(folder / f"simulated_depth{depth}.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T


@pytest.fixture(scope="module")
def sea(simulated):
    time, eta, _ = load(simulated, 20)
    return time, eta, wj.fit_record(time, eta, depth=20.0)


def crest_errors(path, depth, **options):
    """Under the highest third of the crests: of `crest_velocity`, and of `u` at the highest sample."""
    time, eta, u = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    fits = wj.fit_record(time, eta, depth=depth, **options)
    spans = np.searchsorted(time, np.c_[fits.start, fits.end])
    crests = np.array([first + np.argmax(eta[first:after]) for first, after in spans])
    top = np.argsort(-eta[crests])[: len(fits) // 3]
    i = np.resize(top, 32)  # one shape for all records
    at_sample = fits[i].wave.velocity(0.0, eta[crests[i]], time[crests[i]], extrapolate=True)[: len(top), 0]
    return np.array([fits.crest_velocity[top], at_sample]) / u[crests[top]] - 1


@pytest.mark.parametrize("depth", [8, 20, 100, 8.4, 24, 60])
def test_surface_velocity_under_the_highest_third_of_the_crests(simulated, steep, depth):
    path = simulated / f"simulated_depth{depth}.csv"
    errors = crest_errors(path if path.exists() else steep / f"steep_depth{depth}.csv", depth)
    assert np.sqrt(np.mean(errors**2, axis=1)).max() < 0.05
    assert np.abs(errors).max() < 0.15


def test_without_the_long_waves_current_a_shallow_sea_is_far_off(steep):
    errors = crest_errors(steep / "steep_depth8.4.csv", 8.4, long_wave_current=False)
    assert np.sqrt(np.mean(errors[0] ** 2)) > 0.1


def test_short_waves_on_a_long_one_carry_its_current_but_not_that_of_a_datum():
    time, depth = np.arange(0, 1800, 0.25), 5.0
    long = 0.1 * np.sin(2 * np.pi * time / 90)
    eta = long + 0.3 * np.cos(2 * np.pi * time / 6)
    for options in ({}, {"mean_level": -0.05}, {"current": 0.3}):
        fits = wj.fit_record(time, eta, depth, **options)
        expected = np.sqrt(9.81 / depth) * np.interp(fits.crest_time, time, long)
        # At the ends of the record a part of the long wave passes for drift.
        np.testing.assert_allclose(fits.long_wave_current[100:-100], expected[100:-100], atol=0.015)
        np.testing.assert_allclose(
            fits.wave.current - fits.long_wave_current, options.get("current", 0), atol=1e-12
        )


@pytest.mark.parametrize("noise", [0, 0.01])
def test_regular_waves_on_a_tide_get_no_current(noise):
    time = np.arange(0, 600, 0.25)
    phase = 2 * np.pi * time / 8.1
    scatter = noise * np.random.default_rng(0).normal(size=len(time))
    fits = wj.fit_record(time, 0.5 * np.cos(phase) + 0.12 * np.cos(2 * phase) + time / 2000 + scatter, 5.0)
    assert fits.ok.all() and not fits.wave.current.any()


def test_a_wave_with_a_long_waves_current_is_still_written_as_swd(sea, tmp_path):
    fit = sea[2][int(np.argmax(np.abs(sea[2].long_wave_current)))]
    assert abs(fit.wave.current) > 0.1
    for source in (fit, fit.wave):
        wj.write_swd(source, tmp_path / "wave.swd", start=float(fit.start))
        assert (tmp_path / "wave.swd").stat().st_size > 1000


def test_long_waves_in_shallow_water_get_more_harmonics():
    """The waves are raschii's. With five harmonics the long one's crest velocity is 8% low."""
    for length, height, order in ((10.0, 0.2, 5), (100.0, 2.4, 12)):
        true = raschii.FentonWave(height=height, depth=5.0, length=length, N=30)
        time = np.arange(0, 6, 1 / 48.3) * length / true.c
        eta = np.ravel(true.surface_elevation(-true.c * time))
        fits = wj.fit_record(time, eta, 5.0)
        assert (fits.order == order).all()
        np.testing.assert_allclose(
            fits.crest_velocity, np.ravel(true.velocity(0, eta[0], all_points_wet=True))[0], rtol=2e-3
        )


@pytest.mark.slow
def test_an_explicit_order_holds_and_a_very_long_wave_gets_room(sea):
    assert (wj.fit_record(*sea[:2], 20.0, order=3).order == 3).all()
    true = wj.stream_function(height=1.1, depth=2.0, length=70.0)
    time = np.arange(0, 6, 1 / 60.3) * float(true.period)
    ripples = 0.2 * np.cos(time[:200] * 2.5) + float(true.trough) * np.exp(-time[:200])
    eta = np.r_[np.asarray(true.elevation(0.0, time))[:-31], ripples]
    options = {"mean_level": 0.0, "long_wave_current": False, "remove_spikes": False}
    fits = wj.fit_record(np.arange(len(eta)) * time[1], eta, 2.0, **options)
    assert fits.order[0] > 12 > fits.order[-1] and fits[-1].ok
    np.testing.assert_allclose(fits.crest_velocity[:3], true.velocity(0.0, true.crest)[0], rtol=0.01)


def test_a_few_long_windows_cost_no_compilation(sea, compilations):
    time = np.arange(0, 400, 0.125)
    frequency = np.where(np.abs(time - 200) < 15, 0.1, 0.2)
    fits = wj.fit_record(time, 0.2 * np.cos(2 * np.pi * np.cumsum(frequency) * 0.125), np.inf)
    assert not compilations
    longest = fits[np.argmax(fits.end - fits.start)]
    assert len(longest.time) > 64
    assert longest.crest_velocity == pytest.approx(0.2 * 2 * np.pi / 10, rel=0.02)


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


def test_a_spike_in_the_highest_wave_is_told_loudly_with_its_time(sea):
    time, eta, clean = sea
    i = np.argmax(eta)
    spiked = eta + 4.0 * (time == time[i])
    with pytest.warns(wj.RangeWarning, match=f"HIGHEST WAVES has lost samples, at t = {time[i]:g} s"):
        fits = wj.fit_record(time, spiked, depth=20.0)
    assert fits[fits.ok].quality.table()["kind"].tolist() == ["spike"]
    (lost,) = clean[~fits.ok]
    assert fits.coverage.flagged + fits.coverage.gaps == pytest.approx(lost.end - lost.start, abs=0.05)
    assert fits.coverage.duration == pytest.approx(time[-1])
    assert not len(wj.fit_record(time, spiked, depth=20.0, remove_spikes=False).quality.kind)


def test_waves_that_do_not_carry_the_variance_bring_a_warning():
    time = np.arange(0, 3000, 0.25)
    eta = np.cos(time) * np.exp(-(((time - 500) / 20) ** 2)) + 0.06 * np.random.default_rng(0).normal(
        size=len(time)
    )
    with pytest.warns(wj.RangeWarning, match="carry only [4-6].% of the variance"):
        fits = wj.fit_record(time, eta, depth=20.0)
    assert fits.coverage.still > 2900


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


def test_other_records_and_settings_compile_nothing(sea, compilations):
    time, eta, _ = sea
    fits = wj.fit_record(
        time[:900:2], 0.5 * eta[:900:2], np.inf, cut="up", weight=2, mean_level=0, current=0.1
    )
    assert fits.ok.mean() > 0.9
    assert not compilations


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


@pytest.mark.slow
def test_a_field_record_in_shallow_water(measured):
    gauge = wj.read_record(measured / "anglet.csv")
    fits = wj.fit_record(gauge.time, gauge[0], depth=7.238)
    assert fits.hm0 == pytest.approx(2.29, abs=0.01)
    assert fits.ok[fits.measured_height > fits.hm0 / 2].mean() >= 0.97
    assert np.abs(fits.period / (fits.end - fits.start) - 1)[fits.ok].max() <= 0.2
    # Where the samples support sixteen harmonics, the orders chosen come close to them.
    finer = wj.fit_record(gauge.time, gauge[0], depth=7.238, order=16)
    large = (fits.measured_height > fits.hm0 / 2) & (fits.end - fits.start > 12)
    assert np.nanquantile(np.abs(fits.crest_velocity / finer.crest_velocity - 1)[large], 0.9) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("period", "start"), [(1.516, 33), (0.733, 42)])
def test_regular_flume_waves(measured, period, start):
    flume = wj.read_record(measured / f"ntnu_T{period}.csv")
    for gauge in ("WP_1", "WP_2", "WP_3", "WP_4"):
        fits = wj.fit_record(flume.time, flume[gauge], depth=1.0)
        assert fits.start[0] > 20  # still water until then
        steady = fits[(fits.start > start) & (fits.end < start + 6)]
        assert np.median(steady.period) == pytest.approx(period, rel=0.005)
        assert not steady.long_wave_current.any()
