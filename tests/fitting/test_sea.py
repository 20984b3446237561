import re
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from tests.fitting.exact_seas import INNER, RHO, TIME, G, PairSum, error, pressure, velocity


@pytest.fixture(scope="module")
def exact():
    return PairSum(30.0, (9.0, 3.0))


@pytest.fixture(scope="module")
def eta(exact):
    return exact()[0]


@pytest.fixture(scope="module")
def sea(eta):
    return wj.fit_sea(TIME, eta, depth=30.0)


@pytest.mark.parametrize("depth", [8, 20, 100])
@pytest.mark.parametrize(("noise", "on_surface", "at_level"), [(0, 0.025, 0.02), (0.01, 0.03, 0.025)])
def test_velocity_under_the_high_crests_of_fully_nonlinear_seas(
    simulated, depth, noise, on_surface, at_level
):
    path = simulated / f"simulated_depth{depth}.csv"
    time, eta, u_surface, _, u_level, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T
    level = float(re.search(r"u_z(\S+)", path.read_text())[1])
    ups = np.flatnonzero((eta[:-1] < 0) & (eta[1:] >= 0))
    crests = np.array([a + np.argmax(part) for a, part in zip(ups, np.split(eta, ups)[1:-1], strict=False)])
    high = crests[np.argsort(-eta[crests])[: len(crests) // 3]]
    record = eta + noise * 4 * eta.std() * np.random.default_rng(depth).normal(size=len(eta))
    sea = wj.fit_sea(time, record, depth=depth)
    assert sea.ok and sea.in_range
    assert error(velocity(sea, record, time=time)[high, 0], u_surface[high]) < on_surface
    assert error(velocity(sea, level, time=time)[high, 0], u_level[high]) < at_level


@pytest.mark.parametrize(
    ("depth", "systems"),
    [(10.0, [(9, 1.2)]), (np.inf, [(9, 3)]), (50.0, [(16, 1), (5, 1.3)]), (50.0, [(18, 0.4), (5, 1.2)])],
)
@pytest.mark.filterwarnings("ignore:a crest is too steep")  # for the real sea, which this sum is not
def test_every_field_matches_the_direct_sum_at_and_near_the_gauge(depth, systems):
    exact = PairSum(depth, *systems, seed=1)
    offset = exact()[0].mean()
    sea = wj.fit_sea(TIME, exact()[0], depth=depth)
    for x in (0.0, 0.3 * float(sea.reach), -0.3 * float(sea.reach)):
        z = -3 - offset
        found = (sea.elevation(x, TIME) + offset, *velocity(sea, z, x).T, pressure(sea, z, x) - 3 * RHO * G)
        for field, true in zip(found, exact(x, -3.0), strict=True):
            assert error(field[INNER], true[INNER]) < 0.015


@pytest.mark.parametrize(("depth", "height"), [(10.0, 0.8), (30.0, 1.5), (np.inf, 1.8)])
@pytest.mark.parametrize(("waves", "tolerance"), [(3.3, 0.01), (20.4, 0.003)])
def test_a_regular_wave_is_stokes_second_order_wave_to_its_very_ends(depth, height, waves, tolerance):
    wave = wj.stokes(height=height, depth=depth, period=8.0, order=2)
    time = np.linspace(0, 8 * waves, 2400)
    sea = wj.fit_sea(time, wave.elevation(0.0, time), depth=depth)
    assert (
        error(velocity(sea, -2 - sea.mean, time=time), np.asarray(wave.velocity(0.0, -2.0, time))) < tolerance
    )
    assert sea.peak_period == pytest.approx(8, rel=0.01)


def test_linear_theory_and_its_stretching():
    time, wave = np.linspace(0, 160, 2400), wj.airy(height=2.0, depth=15.0, period=8.0)
    surface = np.asarray(wave.elevation(0.0, time))
    linear = wj.fit_sea(time, surface, depth=15.0, order=1)
    assert error(velocity(linear, -3 - linear.mean, time=time), np.asarray(wave.velocity(0, -3, time))) < 2e-3
    wheeler = wj.fit_sea(time, surface, depth=15.0, order=1, stretching="wheeler")
    true = np.asarray(wave.velocity(0.0, (-3 - surface) / (1 + surface / 15), time, extrapolate=True))
    assert error(velocity(wheeler, -3.0, time=time), true) < 2e-3


def test_the_surface_passes_through_a_noisy_record_whose_samples_are_all_wet(eta):
    record = eta + 0.05 * np.random.default_rng(0).normal(size=len(eta)) + 0.02 - eta.mean()
    sea = wj.fit_sea(TIME, record, depth=30.0)
    np.testing.assert_allclose(sea.elevation(0.0, TIME) + sea.mean, record, atol=1e-10)
    assert velocity(sea, record).all()
    assert not velocity(sea, record + 0.01).any() and not velocity(sea, -30.01).any()
    np.testing.assert_allclose(sea.surface_velocity(0.0, TIME), velocity(sea, record - sea.mean), atol=1e-9)


@pytest.mark.slow
def test_the_fields_obey_the_equations_of_motion(sea):
    h, x, z = 1e-4, 5.0, -6.0
    along = (velocity(sea, z, x + h) - velocity(sea, z, x - h))[INNER] / (2 * h)
    up = (velocity(sea, z + h, x) - velocity(sea, z - h, x))[INNER] / (2 * h)
    assert error(along[:, 0], -up[:, 1]) < 1e-4 and error(along[:, 1], up[:, 0]) < 1e-4
    assert abs(velocity(sea, -30.0)[:, 1]).max() < 1e-12
    assert abs(pressure(sea, np.asarray(sea.elevation(0.0, TIME)))).max() < 1e-6

    level, flow = np.full(len(TIME), z), velocity(sea, z, x)[INNER]
    rate = (velocity(sea, z, x, TIME + h) - velocity(sea, z, x, TIME - h))[INNER] / (2 * h)
    assert error(sea.acceleration(x, level, TIME)[INNER], rate) < 1e-6
    total = np.asarray(sea.acceleration(x, level, TIME, convective=True))[INNER]
    assert error(total, rate + flow[:, :1] * along + flow[:, 1:] * up) < 1e-6
    force = -(pressure(sea, z, x + h) - pressure(sea, z, x - h))[INNER] / (2 * h * RHO)
    assert error(force, total[:, 0]) < 0.02


@pytest.mark.slow
def test_offset_tide_and_unix_time_leave_the_waves_alone(sea, eta):
    tide = np.sin(TIME / 300) + TIME / 1200
    late = wj.fit_sea(TIME + 1.7e9, eta + tide + 7, depth=30.0)
    rise = tide - tide.mean()
    assert error(velocity(late, rise - 3, time=TIME + 1.7e9), velocity(sea, -3.0)) < 0.005
    assert error(late.level(TIME + 1.7e9) - sea.level(TIME), rise) < 0.01
    single = late.astype(jnp.float32).velocity(0.0, rise - 3, TIME + 1.7e9)
    assert single.dtype == jnp.float32
    assert error(single, velocity(late, rise - 3, time=TIME + 1.7e9)) < 1e-5


def test_pressure_needs_a_positive_density(sea):
    with pytest.raises(wj.WaveError, match="density must be positive"):
        sea.pressure(0.0, -5.0, TIME, density=-1025.0)


def test_uneven_time(sea):
    time = TIME + np.r_[0, np.random.default_rng(0).uniform(-0.07, 0.07, 2398), 0]
    uneven = wj.fit_sea(time, sea.elevation(0.0, time), depth=30.0)
    assert error(velocity(uneven, -3.0), velocity(sea, -3.0)) < 0.003


def test_spikes_and_short_gaps_are_bridged_and_reported(sea, eta):
    record = eta.copy()
    record[[300, 1700]], record[1000:1006], record[40:2300:37] = (9.0, -999.0), np.nan, np.nan
    with pytest.warns(wj.RangeWarning) as caught:
        mended = wj.fit_sea(TIME, record, depth=30.0)
    assert [str(warning.message).split()[0] for warning in caught] == ["left", "bridged"]
    assert error(velocity(mended, -3.0), velocity(sea, -3.0)) < 0.005


def test_what_the_record_cannot_tell_is_nan(sea, eta):
    gap = (TIME > 250) & (TIME < 350)
    with pytest.warns(wj.RangeWarning, match="NaN in 1 gap .* 250 to 350 s"):
        broken = wj.fit_sea(TIME, np.where(gap, np.nan, eta), depth=30.0)
    found = velocity(broken, -3.0)
    assert np.isnan(found[(TIME > 251) & (TIME < 349)]).all()
    assert np.isnan(velocity(broken, 9.0)[1200]).all() and np.isnan(velocity(broken, -99.0)[1200]).all()
    assert error(found[~gap], velocity(sea, -3.0)[~gap]) < 0.01
    with pytest.warns(wj.RangeWarning, match="runs from t = 0 to 599.75 s"):
        assert np.isnan(velocity(sea, -3.0, time=TIME + 601)).all()
    with pytest.warns(wj.RangeWarning, match="of the gauge"):
        assert np.isnan(velocity(sea, -3.0, x=1000.0)).all()
    # The first waves to arrive 100 m on passed the gauge before the record began.
    assert list(np.asarray(sea.covers(100.0, TIME))[[0, 100, -1]]) == [False, True, True]


@pytest.mark.parametrize("mean", [0.0, 101325 + RHO * G * 9])
def test_the_surface_from_a_noisy_pressure(mean):
    exact = PairSum(10.0, (9, 1.2))
    eta, _, _, p = exact(0.0, -9.0)
    noisy = p + mean + 30 * np.random.default_rng(0).normal(size=len(p))
    sea = wj.fit_sea(TIME, pressure=noisy, sensor_z=-9.0, depth=10.0)
    assert error(sea.elevation(0.0, TIME), eta) < 0.05
    assert sea.mean == pytest.approx(noisy.mean())


def test_a_flaw_in_the_last_sample_of_a_clean_pressure_is_not_enlarged():
    eta, _, _, p = PairSum(10.0, (9, 1.2))(0.0, -9.0)
    p[-1] += 0.1 * p.std()
    sea = wj.fit_sea(TIME, pressure=p, sensor_z=-9.0, depth=10.0)
    assert abs(sea.elevation(0.0, TIME) - eta)[-40:].max() < 0.3 * eta.std()


def test_a_sensor_too_deep_for_much_of_the_sea_says_so():
    p = PairSum(30.0, (14, 1.0), (6, 1.5))(0.0, -29.0)[3]
    with pytest.warns(wj.RangeWarning, match="hardly reach the sensor"):
        wj.fit_sea(TIME, pressure=p, sensor_z=-29.0, depth=30.0)


def test_surface_and_pressure_of_a_field_record_predict_each_other(measured):
    record = wj.read_record(measured / "awac_surface_pressure.csv")
    time, eta, p = record.time, record["ast1_m"], record["p_dbar"]
    with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):
        predicted = pressure(wj.fit_sea(time, eta, depth=17.7), -16.8, time=time)
        recovered = wj.fit_sea(time, pressure=p, sensor_z=-16.8, depth=17.7)
    f = np.fft.rfftfreq(len(record), 0.5)
    for pair in ((predicted, p), (recovered.elevation(0.0, time), eta)):
        found, true = np.fft.irfft(np.fft.rfft(np.array(pair)) * (f >= 0.05) * (f <= 0.15))
        assert found.std() / true.std() == pytest.approx(1, abs=0.05)
        assert np.corrcoef(found, true)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("scale", "depth", "words"), [(3.0, 300.0, "too steep"), (0.4, 4.0, "too shallow"), (None, 30.0, "level")]
)
def test_a_sea_outside_the_range_warns(eta, scale, depth, words):
    with pytest.warns(wj.RangeWarning) as caught:
        sea = wj.fit_sea(TIME, eta + TIME / 60 if scale is None else scale * eta, depth=depth)
    assert any(words in str(warning.message) for warning in caught)
    assert sea.ok and not sea.in_range


@pytest.mark.slow
def test_gradients_match_finite_differences(eta):
    def u(record, depth):
        return wj.fit_sea(TIME, record, depth=depth).velocity(3.0, np.full(2400, -2.0), TIME)[1000, 0]

    by_record, by_depth = jax.grad(u, (0, 1))(eta, 30.0)
    h, way = 1e-5, np.random.default_rng(0).normal(size=len(eta))
    changes = [u(eta + h * way, 30.0) - u(eta - h * way, 30.0), u(eta, 30 + h) - u(eta, 30 - h)]
    np.testing.assert_allclose([by_record @ way, by_depth], np.array(changes) / (2 * h), rtol=1e-5)
    assert np.isnan(jax.grad(u, (0, 1))(eta, -1.0)[1])


@pytest.mark.slow
def test_under_jit_the_fit_is_the_same_and_a_failure_is_nan(eta):
    def fit(record):
        return wj.fit_sea(TIME, record, depth=30.0, order=1)

    assert error(velocity(jax.jit(fit)(eta), -3.0), velocity(fit(eta), -3.0)) < 1e-7
    failed = jax.jit(fit)(100 * eta)
    assert failed.status == wj.Status.BELOW_BED and np.isnan(velocity(failed, -3.0)).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"elevation": np.ones(2400)}, "flat"),
        ({"elevation": np.full(2400, np.nan)}, "not missing"),
        ({"elevation": np.sin(TIME / 80), "time": TIME / 100}, "too short"),
        ({"elevation": np.random.default_rng(0).normal(size=2400)}, "noise"),
        ({"elevation": 100 * np.sin(TIME)}, "below the bed"),
        ({"time": TIME[:9], "elevation": np.sin(TIME[:9])}, "at least 16"),
        ({"time": TIME[::-1]}, "backwards"),
        ({"time": np.r_[TIME[:-1], 1e9]}, "mostly gaps"),
        ({"depth": -3.0}, "depth must be positive"),
        ({"depth": [3.0, 4.0]}, "one number"),
        ({"order": 3}, "order must be"),
        ({"span": (140, 120)}, "in that order"),
        ({"span": (700, 720)}, "outside the record"),
        ({"stretching": "wheeler"}, "order=1"),
        ({"band": (0.1, 3.0)}, "band's top"),
        ({"pressure": TIME}, "exactly one"),
        ({"elevation": None, "pressure": TIME}, "sensor_z"),
        ({"elevation": None, "pressure": TIME, "sensor_z": 0.9}, "above the bed is at"),
        ({"elevation": None, "pressure": np.sin(TIME), "sensor_z": -31.0}, "below the bed"),
        ({"elevation": None, "pressure": np.sin(3 * TIME), "sensor_z": -29.0}, "of their pressure"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.fit_sea(**{"time": TIME, "elevation": np.sin(TIME), "depth": 30.0} | change)


def test_a_span_limits_the_times_and_leaves_the_flow_alone(sea, eta):
    part, inside = wj.fit_sea(TIME, eta, depth=30.0, span=(120, 140)), (TIME >= 120) & (TIME <= 140)
    assert (part.start, part.end) == (120, 140)
    with pytest.warns(wj.RangeWarning, match="span from t = 120 to 140 s"):
        found = velocity(part, -3.0)
    np.testing.assert_array_equal(found[inside], velocity(sea, -3.0)[inside])
    assert np.isnan(found[~inside]).all()


def test_a_record_of_a_new_length_compiles_nothing(eta):
    def use(count):
        time = TIME[:count]
        sea = wj.fit_sea(time, eta[:count], depth=30.0)
        sea.covers(0.0, time), sea.level(time), sea.start, sea.end, sea.blocking_frequency
        sea.velocity(0.0, sea.elevation(0.0, time), time), sea.pressure(0.0, [[-3.0], [-9.0]], time)

    def listen(event, *_, **details):
        if "compile" in event:
            compiled.append(details)

    use(2400)
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        use(1777), use(301)
        assert compiled == []
        jax.jit(lambda x: x + 1)(0.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.slow
def test_the_fields_of_a_concrete_sea_can_be_traced(sea):
    time, levels = TIME[100:103], np.array([[-2.0], [-9.0]])
    expected = sea.velocity(1.0, levels, time)
    assert expected.shape == (2, 3, 2) and sea.velocity(1.0, -2.0, time[:0]).shape == (0, 2)
    np.testing.assert_allclose(jax.jit(lambda: sea.velocity(1.0, levels, time))(), expected, rtol=1e-12)
