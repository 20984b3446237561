from functools import cache
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import raschii

import wavejax as wj
from wavejax.core.status import Status, WaveError

ORDER = 10
STEADY = {"moderate": (2.0, 10.0, 72.0), "steep": (4.0, 10.0, 75.0), "deep": (9.0, 200.0, 100.0)}


@cache
def steady(name):
    """An exact wave from an independent solver."""
    height, depth, length = STEADY[name]
    wave = raschii.FentonWave(height=height, depth=depth, length=length, N=20)

    def elevation(t):
        return np.ravel(wave.surface_elevation(-wave.c * np.asarray(t))) - depth

    def velocity(z, t):
        return np.ravel(wave.velocity(-wave.c * t, z + depth, all_points_wet=True))

    return SimpleNamespace(
        height=height,
        depth=depth,
        length=length,
        period=length / wave.c,
        elevation=elevation,
        velocity=velocity,
    )


def fit(time, elevation, depth=10.0, **options):
    """All at one order, to share a compilation."""
    return wj.fit_wave(time, elevation, depth=depth, order=ORDER, **options)


@pytest.fixture(scope="module")
def real(simulated):
    """The highest wave of an irregular sea in 20 m, from trough to trough."""
    time, eta = np.loadtxt(simulated / "simulated_depth20.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    top = np.argmax(eta)
    window = slice(top - 25 + np.argmin(eta[top - 25 : top]), top + np.argmin(eta[top : top + 25]) + 1)
    return time[window], eta[window]


WINDOWS = {
    "without its end": (np.arange(48) / 48, {}),
    "with its end": (np.arange(49) / 48, {}),
    "between samples": (np.arange(0, 1, 1 / 40.4), {}),
    "uneven": (np.linspace(0, 1, 50) + 0.008 * np.sin(np.arange(50.0) ** 2), {}),
    "no restraint": (np.arange(48) / 48, {"restraint": 0}),
}


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("name", STEADY)
def test_one_period_of_a_steady_wave_gives_its_length_and_crest_velocity(name, window):
    wave, (turns, options) = steady(name), WINDOWS[window]
    crest = wave.elevation(0.0)[0]
    for phase in (0.0, 0.25, 0.5, 0.5 + 1 / 96, 0.83):
        time = (turns + phase) * wave.period
        found = fit(time, wave.elevation(time), wave.depth, **options)
        assert found.length == pytest.approx(wave.length, rel=1e-6)
        assert found.crest_velocity == pytest.approx(wave.velocity(crest, 0.0)[0], rel=1e-6)


@pytest.mark.parametrize("error", [0.95, 1.03])
def test_a_rough_period_does_not_bias_a_steady_wave(error):
    wave = steady("steep")
    time = np.linspace(0.5, 2.5, 61) * wave.period
    found = fit(time, wave.elevation(time), period=error * wave.period)
    assert found.period == pytest.approx(wave.period, rel=1e-7)


@pytest.mark.parametrize("clock", [0.0, 1.7e9])
def test_the_fitted_wave_is_the_true_one_on_the_clock_of_the_record(clock):
    true = steady("steep")
    time = 3 + np.arange(33) / 4
    found = fit(clock + time, true.elevation(time))
    wave, crest = found.wave, true.elevation(0.0)[0]
    assert (wave.height, wave.crest, wave.trough) == pytest.approx((4, crest, crest - 4), abs=1e-6)
    assert found.crest_time - clock == pytest.approx(true.period, abs=1e-6)
    for t in (3.125, 7.5, 9.0):
        assert wave.elevation(0.0, clock + t) == pytest.approx(true.elevation(t)[0], abs=1e-6)
        np.testing.assert_allclose(wave.velocity(0.0, -3.0, clock + t), true.velocity(-3.0, t), atol=1e-6)
    assert wave.error_estimate < 1e-6


def test_current_gravity_and_infinite_depth():
    true = steady("deep")
    time = np.linspace(0, true.period, 41)
    eta = true.elevation(time)
    assert fit(time, eta, np.inf).length == pytest.approx(100, rel=1e-6)
    assert fit(2 * time, eta, 200.0, gravity=9.81 / 4).length == pytest.approx(100, rel=1e-6)
    celerity = 100 / true.period
    carried = fit(time * celerity / (celerity + 1.5), eta, 200.0, current=1.5)
    assert carried.length == pytest.approx(100, rel=1e-6)
    assert carried.crest_velocity == pytest.approx(1.5 + true.velocity(eta[0], 0.0)[0], rel=1e-6)


def test_the_surface_of_an_asymmetric_wave_is_a_streamline_with_the_stated_errors(real):
    found = fit(*real, 20.0)
    wave, time = found.wave, found.time
    eta = np.asarray(wave.elevation(0.0, time))
    assert np.ptp(wave.stream_function(0.0, eta, time)) < 1e-7 * wave.celerity * wave.height
    u, w = np.asarray(wave.velocity(0.0, eta, time)).T
    head = eta + ((u - float(wave.celerity)) ** 2 + w**2) / (2 * 9.81)
    np.testing.assert_allclose(found.dynamic_profile, head - head.mean(), atol=1e-7)
    assert found.dynamic_error == pytest.approx(np.var(head), rel=1e-6)
    assert found.kinematic_error == pytest.approx(float(np.mean(found.kinematic_profile**2)), rel=1e-6)
    np.testing.assert_allclose(found.kinematic_profile + eta, real[1], atol=1e-12)

    dense = np.asarray(wave.elevation(0.0, time[0] + np.linspace(0, float(wave.period), 20_000)))
    assert (wave.crest, wave.trough) == pytest.approx((dense.max(), dense.min()), abs=1e-6)
    np.testing.assert_allclose(found.crest_velocity, wave.velocity(0.0, wave.crest, found.crest_time)[0])


def test_the_result_minimises_the_documented_objective(real):
    """Fits made with other settings are other waves, and all must score worse."""
    time, eta = real
    period = time[-1] - time[0]

    def score(**options):
        found = fit(time, eta, 20.0, **{"period": period, "weight": 2.0, "restraint": 0.7} | options)
        restraint = 0.7 * np.ptp(eta) * np.log(found.period / period)
        return found.dynamic_error + 2 * found.kinematic_error + restraint**2

    others = [{"weight": 1.9}, {"weight": 2.1}, {"restraint": 0.65}, {"restraint": 0.75}]
    assert score() < min(score(**other) for other in others)


def test_without_the_restraint_the_period_of_a_real_wave_runs_away(real):
    with pytest.raises(WaveError, match="raise the restraint") as raised:
        fit(*real, 20.0, restraint=0)
    assert raised.value.status == Status.RUNAWAY_PERIOD


@pytest.mark.parametrize(("samples", "order"), [(7, 2), (14, 5), (22, 9), (23, 10)])
def test_the_order_drops_with_the_samples_and_nothing_recompiles(samples, order, compilations):
    wave = steady("moderate")
    time = np.arange(samples) / samples * wave.period
    fit(np.linspace(0, 8, 30), np.cos(np.linspace(0, 2 * np.pi, 30)))
    compilations.clear()
    found = fit(list(time), jnp.asarray(wave.elevation(time)), 10, weight=np.float32(2))
    assert found.order == order
    assert not found.wave.flow.cos[order:].any()
    assert found.length == pytest.approx(72, rel=2e-3)
    assert not [name for name in compilations if "fit_window" in name]


T = np.linspace(0, 8, 40)
ETA = -np.cos(np.pi * T / 4)


@pytest.mark.parametrize(
    ("time", "eta", "options", "message"),
    [
        (T, 0 * ETA, {}, "flat"),
        (T[:4], ETA[:4], {}, "at least 5 samples"),
        (T[:20], ETA[:20], {}, "shorter than a wave"),
        (T[:20], ETA[:20], {"period": 8}, "shorter than a wave"),
        (T[::-1], ETA, {}, "backwards"),
        (T, ETA, {"depth": -10}, "depth must be positive"),
        (T, ETA, {"depth": [10, 20]}, "one number"),
        (T, ETA, {"weight": 0}, "weight must be positive"),
        (T, ETA, {"current": -6}, "blocks"),
        (T, 100 * ETA, {}, "below the bed.*centimetres"),
        (T, 4 * ETA, {}, "above the highest"),
        (T, ETA + 10, {}, "subtract the mean level"),
        (T, np.where(T[9] == T, np.nan, ETA), {}, "missing at 1.846"),
        (T, np.where(T[9] == T, 3, ETA), {}, "no spike"),
    ],
)
def test_bad_input_names_its_cause(time, eta, options, message):
    with pytest.raises(WaveError, match=message):
        fit(time, eta, **options)


def test_a_crest_too_narrow_for_the_order_is_not_passed_off_as_fitted():
    time = np.linspace(-15, 15, 64)
    solitary = 0.8 / np.cosh(1.5 * time) ** 2
    with pytest.raises(WaveError, match="raise the order") as raised:
        fit(time, solitary - solitary.mean(), 2.0)
    assert raised.value.status == Status.ORDER_TOO_LOW


@pytest.mark.parametrize("crests", [3, 4])
def test_a_window_of_several_deep_water_waves_has_a_runaway_length(crests):
    """One harmonic of the window's period fits them, with a length that is `crests` times too short."""
    eta = -0.05 * np.cos(crests * np.pi * T / 4)
    with pytest.raises(WaveError, match="the window should hold one wave") as raised:
        fit(T, eta, 50.0)
    assert raised.value.status == Status.RUNAWAY_LENGTH
    assert fit(T, eta, 50.0, period=8 / crests).length == pytest.approx(99.9 / crests**2, rel=0.02)


def test_an_absurd_order_is_refused():
    with pytest.raises(WaveError, match="order must be"):
        wj.fit_wave(T, ETA, depth=10.0, order=10**6)


@pytest.mark.slow
def test_gradients_under_jit_and_vmap_and_on_cuda(real):
    time, eta = real

    def velocity(eta, depth):
        found = fit(time, eta, depth)
        return found.wave.velocity(0.0, -2.0, time[15])[0] + found.crest_velocity, found.status

    batch = np.stack([eta, np.where(time == time[3], np.nan, eta), eta]), np.array([20.0, 20.0, -1.0])
    traced = jax.jit(jax.vmap(jax.value_and_grad(velocity, (0, 1), has_aux=True))).trace(*batch)
    (value, status), (by_eta, by_depth) = traced.lower().compile()(*batch)
    assert status.tolist() == [Status.OK, Status.GAP, Status.INVALID_INPUT]
    assert np.isnan(value[1:]).all() and np.isnan(by_eta[1:]).all() and np.isnan(by_depth[1:]).all()
    assert value[0] == pytest.approx(float(velocity(eta, 20.0)[0]), rel=1e-8)

    step = 1e-4
    for direction in np.random.default_rng(0).normal(size=(3, len(eta) + 1)):
        ahead, behind = (velocity(eta + s * direction[1:], 20 + s * direction[0])[0] for s in (step, -step))
        slope = by_eta[0] @ direction[1:] + by_depth[0] * direction[0]
        assert slope == pytest.approx(float(ahead - behind) / (2 * step), rel=1e-5)

    program = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "cusolver" in program
    assert "callback" not in program
