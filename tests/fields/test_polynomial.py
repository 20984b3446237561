"""The fields of cnoidal and hyperbolic waves against each other."""

from functools import partial

import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj

THEORIES = {"cnoidal": wj.cnoidal, "chappelear": partial(wj.hyperbolic, variant="chappelear")}
HEIGHTS = 2.0 / 2 ** np.arange(8)
LENGTHS = 5 * np.sqrt(90 * 5 / HEIGHTS)
X = np.array([-1.37, 0.0, 0.04, 0.21, 0.45, 3.1])[:, None] * LENGTHS
Z, T = -1.7, 0.3


@pytest.fixture(params=THEORIES, scope="module")
def wave(request):
    return THEORIES[request.param](height=HEIGHTS, depth=5.0, length=LENGTHS, current=0.4)


def slope(field, along, z=Z):
    step = 1e-4 * np.array([along == name for name in "xzt"])
    up, down = (field(X + s[0], z + s[1], T + s[2], extrapolate=True) for s in (step, -step))
    return np.asarray(up - down) / 2e-4


def test_stream_function_gives_the_velocity(wave):
    u, w = np.moveaxis(wave.velocity(X, Z, T, extrapolate=True), -1, 0)
    np.testing.assert_allclose(np.asarray(wave.celerity) - slope(wave.stream_function, "z"), u, atol=1e-8)
    np.testing.assert_allclose(slope(wave.stream_function, "x"), w, atol=1e-8)


def test_potential_gives_the_velocity_to_the_order_of_the_series(wave):
    u, w = np.moveaxis(wave.velocity(X, Z, T, extrapolate=True), -1, 0)
    on_bed = wave.velocity(X, -5.0, T, extrapolate=True)[..., 0]
    np.testing.assert_allclose(slope(wave.potential, "z"), w, atol=1e-8)
    np.testing.assert_allclose(slope(wave.potential, "x", z=-5.0), on_bed, atol=1e-8)
    error = np.abs(slope(wave.potential, "x") - u).max(0)
    assert np.log2(error[3] / error[4]) == pytest.approx(int(wave.order[0]) + 1, abs=0.25)

    gain = wave.potential(X + LENGTHS, -5.0, T, extrapolate=True) - wave.potential(
        X, -5.0, T, extrapolate=True
    )
    np.testing.assert_allclose(gain / LENGTHS, 0.4, rtol=1e-12)


def test_acceleration_is_the_rate_of_change_of_velocity(wave):
    local = wave.acceleration(X, Z, T, extrapolate=True)
    np.testing.assert_allclose(local, slope(wave.velocity, "t"), atol=1e-6)


def test_surface_conditions_hold_to_the_order_of_the_series():
    errors = np.array(wj.cnoidal(height=HEIGHTS, depth=5.0, length=LENGTHS).surface_errors())
    np.testing.assert_allclose(np.log2(errors[:, 5] / errors[:, 6]), 3, atol=0.1)


def test_batches_dry_points_and_single_precision(wave):
    velocity = wave.velocity(X, 0.1, T)
    dry = np.asarray(wave.elevation(X, T) < 0.1)
    assert 0 < dry.sum() < dry.size
    np.testing.assert_array_equal(np.asarray(velocity[..., 0] == 0), dry)
    np.testing.assert_allclose(wave[1].velocity(X[:, 1], 0.1, T), velocity[:, 1], atol=1e-13)

    single = wave.astype(jnp.float32).velocity(X, 0.1, T)
    assert single.dtype == jnp.float32
    np.testing.assert_allclose(single, velocity, atol=1e-5 * np.abs(velocity).max())


def test_integrals_are_those_of_the_exact_wave():
    inputs = {"height": 0.1, "depth": 1.0, "length": np.linspace(12, 30, 8), "gravity": 1.0}
    exact = wj.stream_function(**inputs, order=32).integrals()
    np.testing.assert_allclose(wj.cnoidal(**inputs).integrals(), exact, rtol=3e-3)
