from functools import partial

import jax
import numpy as np
import optax
import pytest
from scipy import signal

import wavejax as wj

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIME = np.arange(400) / 10
CREST_TIME = 1.3
WITH_CURRENT = ("height", "period", "current")


def measure(wave, quantity, x=0.0, z=None, *, noise=0.0, seed=0, time=TIME, y=None):
    """A sensor's record of `wave`, with `noise` as a fraction of the signal."""
    place, t = (x,) if y is None else (x, y), time - CREST_TIME
    if quantity == "elevation":
        values = wave.elevation(*place, t)
    elif quantity == "pressure":
        values = wave.pressure(*place, z, t)
    else:
        values = wave.velocity(*place, z, t)[:, {"u": 0, "v": 1, "w": -1}[quantity]]
    values = np.asarray(values) + noise * np.std(values) * np.random.default_rng(seed).standard_normal(len(t))
    return wj.Observation(quantity, time, values, x, z, y=y or 0.0)


def changed(sensor, **changes):
    kept = {name: getattr(sensor, name) for name in ("quantity", "time", "values", "x", "z")}
    return wj.Observation(**kept | changes)


def gauges(wave, places=(0, 13, 31, 170), noise=0.1):
    return [measure(wave, "elevation", x, noise=noise, seed=i) for i, x in enumerate(places)]


def assert_finds(fit, within, **truth):
    """Each parameter is within four standard errors of the truth, and those are `within` of it."""
    assert fit.ok
    for name, value in truth.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name] < 4 * within * abs(value), (
            name
        )


@pytest.fixture(scope="module")
def wave():
    return wj.stokes(height=3, depth=15, period=8)


@pytest.fixture(scope="module")
def carried():
    return wj.stokes(height=3, depth=15, period=8, current=0.7)


def test_exact_data_give_the_exact_wave_on_the_records_clock(carried):
    fit = wj.fit_theory(wj.stokes, gauges(carried, noise=0), depth=15, free=("height", "length", "current"))
    expected = {"height": 3, "length": float(carried.length), "current": 0.7, "phase": np.pi * CREST_TIME / 4}
    assert fit.parameters == pytest.approx(expected, rel=1e-8)
    np.testing.assert_allclose(
        fit.wave.elevation(55, TIME), carried.elevation(55, TIME - CREST_TIME), atol=1e-7
    )
    assert "height   3 ±" in repr(fit)


@pytest.mark.parametrize(
    ("quantity", "z"),
    [
        ("elevation", None),
        ("pressure", -15),
        ("u", -3),
        ("w", -3),
        ("u", -0.6),
        ("w", 0.5),
        ("pressure", 0.2),
    ],
)
def test_any_one_sensor_is_enough_even_if_it_is_sometimes_dry(wave, quantity, z):
    sensor = measure(wave, quantity, 33, z, noise=0.1)
    fit = wj.fit_theory(wj.stokes, sensor, depth=15)
    assert_finds(fit, 0.02, height=3, period=8, phase=np.pi * CREST_TIME / 4)
    dry = np.asarray(wave.elevation(33, TIME - CREST_TIME)) < (-np.inf if z is None else z)
    assert np.isnan(fit.residuals[0][dry]).all()
    assert np.isfinite(fit.residuals[0][~dry]).mean() > 0.85


def test_it_finds_its_own_start_for_any_wave_and_array():
    random = np.random.default_rng(2)
    for _ in range(12):
        depth, period = random.uniform(12, 60), random.uniform(4, 9)
        truth = {"height": random.uniform(0.1, 0.6) * float(wj.highest_wave(depth, period=period))}
        truth |= {"period": period, "current": random.choice([-0.06, 0.2]) * period}
        wave = wj.stokes(**truth, depth=depth)
        places = float(wave.length) * np.array([0, 0.3, random.uniform(1, 2), random.uniform(3, 6)]) + 500
        assert_finds(wj.fit_theory(wj.stokes, gauges(wave, places), depth, WITH_CURRENT), 0.02, **truth)


def test_depth_and_current_from_mixed_sensors_with_gaps_offsets_and_unknown_noise(carried):
    sensors = gauges(carried, (0, 20), noise=0.05)
    sensors += [
        measure(carried, "pressure", 5, -10, noise=0.3, seed=7),
        measure(carried, "u", 5, -5, noise=0.02),
    ]
    sensors[0] = changed(sensors[0], values=np.where(np.abs(TIME - 12) < 4, np.nan, sensors[0].values + 15))
    sensors[2] = changed(sensors[2], values=sensors[2].values + 101325)
    fit = wj.fit_theory(wj.stokes, sensors, free=(*WITH_CURRENT, "depth"))
    assert_finds(fit, 0.02, height=3, period=8, current=0.7, depth=15)
    np.testing.assert_allclose(fit.offsets, [15, 0, 101325, 0], rtol=0.01, atol=0.01)
    signals = [np.std(measure(carried, s.quantity, s.x, s.z).values) for s in sensors]
    np.testing.assert_allclose(fit.noise / signals, [0.05, 0.05, 0.3, 0.02], rtol=0.15)


def test_fixed_values_come_from_keywords_or_the_partial(carried):
    sensors = gauges(carried)
    fit = wj.fit_theory(partial(wj.stokes, current=0.7, period=8), sensors, depth=15, free="height")
    assert_finds(fit, 0.01, height=3)
    assert set(fit.parameters) == {"height", "phase"}
    fit = wj.fit_theory(wj.stokes, sensors, depth=15, free=("height", "current"), length=carried.length)
    assert_finds(fit, 0.01, height=3, current=0.7)


def test_new_data_sensors_and_partials_compile_nothing(wave, compilations):
    wj.fit_theory(wj.stokes, measure(wave, "elevation"), depth=15)
    sensors = [*gauges(wave), measure(wave, "u", z=-2, noise=0.1)]
    compilations.clear()
    wj.fit_theory(partial(wj.stokes, gravity=9.8), sensors, depth=15.1, free=WITH_CURRENT, density=1000)
    assert not {"jit(_solve)", "jit(_read)"} & set(compilations)


def test_each_sensor_may_keep_its_own_clock(wave):
    gauge, meter = measure(wave, "elevation", noise=0.05), measure(wave, "u", 9, -4, noise=0.05, seed=1)
    reference = wj.fit_theory(wj.stokes, [gauge, meter], depth=15).parameters
    dates = np.datetime64("2024-03-01") + (1000 * TIME).round().astype("timedelta64[ms]")
    late = changed(meter, time=dates + np.timedelta64(3, "s"), clock_offset=-3)
    for sensors in (
        [gauge, changed(meter, time=TIME - 77, clock_offset=77)],
        [changed(gauge, time=dates), late],
    ):
        assert wj.fit_theory(wj.stokes, sensors, depth=15).parameters == pytest.approx(reference, rel=1e-5)
    fit = wj.fit_theory(wj.stokes, [gauge, changed(meter, time=TIME + 2.7, clock_offset="fit")], depth=15)
    np.testing.assert_allclose(fit.clock_offsets, [0, -2.7], atol=0.02)


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_ignores_spikes(wave, loss):
    values = measure(wave, "elevation", noise=0.03).values.copy()
    values[::17] += 8
    values[5] = -999
    fit = wj.fit_theory(wj.stokes, wj.Observation("elevation", TIME, values), depth=15, loss=loss)
    assert_finds(fit, 0.003, height=3, period=8)


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [optax.adam(0.02), optax.lbfgs()], ids=["adam", "lbfgs"])
def test_optax_reaches_the_same_minimum(carried, optimizer):
    fit = partial(wj.fit_theory, wj.stokes, gauges(carried), 15, WITH_CURRENT)
    assert fit(optimizer).parameters == pytest.approx(fit().parameters, rel=5e-4)


def test_an_optimiser_that_stops_short_says_so(carried):
    with pytest.raises(wj.WaveError, match="more steps"):
        wj.fit_theory(wj.stokes, gauges(carried), 15, WITH_CURRENT, optax.sgd(1e-6), steps=5)


def noisy_trials(wave, count, memory):
    """Errors in standard errors, and the last fit. Neighbouring noise has the correlation `memory`."""
    exact = [*gauges(wave, (0, 23), noise=0), measure(wave, "pressure", 5, -10)]
    truth = {"height": 3, "period": 8, "current": 0.7, "phase": np.pi * CREST_TIME / 4}
    random, scores = np.random.default_rng(0), []
    for _ in range(count):
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal((3, 500)))
        noise = noise[:, 100:] * [[0.05], [0.15], [500]]
        sensors = [changed(s, values=s.values + n) for s, n in zip(exact, noise, strict=True)]
        fit = wj.fit_theory(wj.stokes, sensors, depth=15, free=WITH_CURRENT)
        assert fit.ok
        scores.append([(fit.parameters[name] - truth[name]) / fit.standard_errors[name] for name in truth])
    return np.array(scores), fit


@pytest.mark.slow
def test_intervals_cover_the_truth(carried):
    scores, fit = noisy_trials(carried, 200, memory=0)
    coverage = np.mean(np.abs(scores) < 1.96, axis=0)
    assert np.all((coverage >= 0.90) & (coverage <= 0.99)), coverage
    reported = [list(row.values()) for row in fit.correlations.values()]
    np.testing.assert_allclose(np.corrcoef(scores.T), reported, atol=0.2)


def test_errors_allow_for_correlated_noise(carried):
    """Taken for white, this noise would give errors three times too small."""
    scores, _ = noisy_trials(carried, 40, memory=0.85)
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=0.2)


def test_a_stated_noise_sets_the_errors_unless_the_residuals_refute_it(wave):
    def error(actual, stated):
        sensor = changed(measure(wave, "elevation", noise=actual), noise=stated)
        return wj.fit_theory(wj.stokes, sensor, depth=15).standard_errors["height"]

    assert error(0, 0.1) == pytest.approx(0.1 * np.sqrt(8 / len(TIME)), rel=0.05)  # that of a sinusoid
    assert error(0.1, 0.001) == pytest.approx(error(0.1, None), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("quantity", "z", "lost"), [("elevation", None, ("current",)), ("pressure", -12, ("height", "current"))]
)
def test_one_sensor_of_a_low_wave_cannot_give_the_current(quantity, z, lost, seed):
    sensor = measure(wj.stokes(height=0.01, depth=15, period=8), quantity, z=z, noise=0.02 * seed, seed=seed)
    with pytest.warns(UserWarning, match=f"do not determine {' and '.join(lost)}"):
        fit = wj.fit_theory(wj.stokes, changed(sensor, noise=0.02 * sensor.values.std()), 15, WITH_CURRENT)
    assert (fit.ok, fit.status, fit.inseparable) == (False, wj.Status.NOT_IDENTIFIABLE, lost)
    assert [name for name, error in fit.standard_errors.items() if error == np.inf] == list(lost)
    assert fit.parameters["period"] == pytest.approx(8, abs=0.02)


def test_two_distant_gauges_alias_unless_a_start_is_given(carried):
    fit = partial(wj.fit_theory, wj.stokes, gauges(carried, (0, 400), noise=0.2), 15, WITH_CURRENT)
    with pytest.warns(UserWarning, match="current"):
        assert fit().inseparable == ("current",)
    assert_finds(fit(current=0.5), 0.03, current=0.7)


@pytest.mark.slow
def test_peaked_shallow_water_waves():
    wave = wj.hyperbolic(height=2.2, depth=4, period=14)
    overtones = measure(wave, "w", z=-1, noise=0.05)
    for sensors in (overtones, gauges(wave, (0, 20, 47, 600), noise=0.05)):
        fit = wj.fit_theory(wj.hyperbolic, sensors, depth=4)
        assert_finds(fit, 0.01, height=2.2, period=14)
    np.testing.assert_allclose(fit.wave.elevation(9, TIME), wave.elevation(9, TIME - CREST_TIME), atol=0.02)


@pytest.mark.slow
def test_the_angle_of_a_short_crested_wave():
    theory = partial(wj.short_crested, order=6)
    truth = {"height": 1.0, "period": 6.0, "angle": 0.6}
    wave = theory(**truth, depth=10.0)
    sensors = [measure(wave, "elevation", x, y=y, noise=0.05, seed=x) for x, y in ((0, 0), (9, 4), (3, 17))]
    fit = wj.fit_theory(theory, [*sensors, measure(wave, "v", 4, -4, y=6, noise=0.05)], 10, tuple(truth))
    assert_finds(fit, 0.01, **truth)
    np.testing.assert_allclose(
        fit.wave.elevation(5, 3, TIME), wave.elevation(5, 3, TIME - CREST_TIME), atol=0.01
    )


@pytest.mark.parametrize(
    ("name", "start", "length"), [("ntnu_T1.516.csv", 33, 3.419), ("ntnu_T0.733.csv", 42, 0.857)]
)
def test_the_wavelength_in_a_flume(measured, name, start, length):
    """Measurements by Sundsdal, Greco, Hanssen and Lugni (2025)."""
    table = np.loadtxt(measured / name, delimiter=",", skiprows=1)
    time, _, *levels = table[np.abs(table[:, 1] - start - 3) <= 3, 1:].T
    sensors = [wj.Observation("elevation", time, levels[i], x) for i, x in enumerate([3.0, 4.95, 5.2, 5.5])]
    fit = wj.fit_theory(wj.stokes, sensors, depth=1.0, free=WITH_CURRENT)
    assert fit.ok
    assert fit.wave.length == pytest.approx(length, rel=0.01)


def test_data_that_are_no_such_wave_are_refused(wave, simulated):
    gauge = measure(wave, "elevation", noise=0.03)
    sea = np.loadtxt(simulated / "simulated_depth20.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    for sensors, cause in [
        (changed(gauge, values=np.random.default_rng(0).standard_normal(400)), "stands out from the noise"),
        (changed(gauge, values=np.full(400, 0.1)), "flat"),
        (changed(gauge, values=4 * gauge.values), "beyond the last that this theory gives"),
        (changed(gauge, values=100 * gauge.values), "units"),
        (changed(gauge, time=TIME[:3], values=gauge.values[:3]), "4 samples"),
        (wj.Observation("elevation", *sea.T), "regular"),
        ([changed(each, x=-each.x) for each in gauges(wave)], r"towards \+x"),
        ([gauge, changed(measure(wave, "pressure", z=-5), z=10)], "never under water"),
        (changed(measure(wave, "u", z=-5), z=-16), "below the bed"),
    ]:
        with pytest.raises(wj.WaveError, match=cause):
            wj.fit_theory(wj.stokes, sensors, depth=15)


def test_a_second_wave_train_brings_a_warning(wave):
    gauge = measure(wave, "elevation")
    with pytest.warns(UserWarning, match="unexplained"):
        wj.fit_theory(wj.stokes, changed(gauge, values=gauge.values + 0.6 * np.sin(1.9 * TIME)), depth=15)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"free": ("height", "steepness")}, "free may name"),
        ({"free": ("height", "period", "length")}, "only one of period and length"),
        ({"free": ("period",)}, "height is neither given nor free"),
        ({"free": ("height", "period", "angle")}, "only short_crested"),
        ({"theory": wj.short_crested}, "angle is neither"),
        ({"theory": "stokes"}, "must be a function"),
        ({"depth": -1}, "depth must be positive"),
        ({"loss": "l1"}, "huber"),
        ({"optimizer": "adam"}, "optax"),
        ({"observations": []}, "Observation"),
    ],
)
def test_bad_arguments_name_their_cause(wave, change, cause):
    with pytest.raises(wj.WaveError, match=cause):
        wj.fit_theory(
            **{"theory": wj.stokes, "observations": measure(wave, "elevation"), "depth": 15} | change
        )


def test_it_refuses_to_be_traced(wave):
    sensor = measure(wave, "elevation")
    with pytest.raises(wj.WaveError, match="cannot be traced"):
        jax.jit(lambda depth: wj.fit_theory(wj.stokes, sensor, depth).ok)(15.0)
