import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import roots_legendre

import wavejax as wj
from tests.helpers import approx


@pytest.fixture(scope="module")
def wave():
    return wj.stream_function(height=4.0, depth=10.0, period=8.0, current=0.7, order=20)


def test_the_fields_meet_eulers_equations(wave):
    rng = np.random.default_rng(0)
    x, t = rng.uniform(-80, 80, (2, 30))
    z = -10 + (10 + np.asarray(wave.elevation(x, t))) * rng.uniform(0.01, 0.999, 30)
    assert (z > 0).any()
    point, step = np.stack([x, z, t]), 1e-5

    def rate(field, axis):
        shift = step * np.eye(3)[axis, :, None]
        return (np.asarray(field(*(point + shift))) - np.asarray(field(*(point - shift)))) / (2 * step)

    def gradient(field):
        return np.stack([rate(field, 0), rate(field, 1)], axis=-1)

    velocity, close = np.asarray(wave.velocity(*point)), {"abs": 1e-7}
    assert gradient(wave.potential) == approx(velocity, **close)
    assert rate(wave.stream_function, 1) == approx(wave.celerity - velocity[:, 0], **close)
    assert rate(wave.stream_function, 0) == approx(velocity[:, 1], **close)
    assert rate(wave.velocity, 2) == approx(wave.acceleration(*point), **close)
    force = -gradient(wave.pressure) / 1025 - [0, 9.81]
    assert force == approx(wave.acceleration(*point, convective=True), **close)


def test_only_wet_points_have_a_flow(wave):
    x = np.linspace(0, 5000, 30)
    eta, zero = np.asarray(wave.elevation(x)), np.zeros(30)
    assert np.all(wave.velocity(x, eta, zero)[:, 0] != 0)
    assert np.all(wave.velocity(x, zero - 10, zero)[:, 0] != 0)
    assert np.abs(wave.velocity(x, zero - 10, zero)[:, 1]).max() < 1e-15
    assert wave.pressure(x, eta, zero) == approx(zero, abs=1e-5)
    for z in (eta + 1e-7, zero + 1e6, zero - 10.001):
        assert not np.any(wave.velocity(x, z, zero))
        assert not np.any(wave.pressure(x, z, zero))
    assert np.all(wave.velocity(x, eta + 0.01, zero, extrapolate=True)[:, 0] != 0)
    for lost in ((x * np.nan, zero - 1), (x * np.nan, zero - 11), (x, zero * np.nan)):
        assert np.isnan(wave.velocity(*lost, zero)).all()
    assert jax.grad(lambda z: wave.velocity(0.0, z)[0])(1e6) == 0


@pytest.mark.parametrize("density", [-1025.0, 0.0, np.inf, np.nan])
def test_an_impossible_density_is_an_error_or_nan(wave, density):
    densities = jnp.array([1000.0, density])
    for field in (lambda rho: wave.pressure(0.0, -5.0, density=rho), lambda rho: wave.integrals(rho).power):
        for given in (density, densities):
            with pytest.raises(wj.WaveError, match=f"density must be positive and finite, not {density:g}"):
                field(given)
        values, slopes = jax.vmap(jax.value_and_grad(field))(densities)
        assert [values[0], slopes[0]] == approx([float(field(1000.0)), float(field(1.0))])
        assert np.isnan([values[1], slopes[1]]).all()


def test_integrals_equal_quadrature_of_the_fields(wave):
    nodes, weights = roots_legendre(40)
    x = np.arange(64)[:, None] / 64 * float(wave.length)
    eta = np.asarray(wave.elevation(x))
    z, dz = -10 + (eta + 10) * (nodes + 1) / 2, (eta + 10) * weights / 2
    u, w = np.moveaxis(np.asarray(wave.velocity(x, z)), -1, 0)
    p, c = np.asarray(wave.pressure(x, z)) / 1025, float(wave.celerity)

    def mean(density):
        return np.sum(density * dz) / 64

    expected = [
        mean(c - u),
        np.mean(p + 9.81 * z + ((u - c) ** 2 + w**2) / 2),
        1025 * mean(u),
        1025 * mean((u**2 + w**2) / 2),
        1025 * 9.81 * (mean(z) + 50),
        1025 * (mean(p + u**2) - 9.81 * 50),
        1025 * mean((p + (u**2 + w**2) / 2 + 9.81 * z) * u),
    ]
    assert list(wave.integrals()) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", ["eulerian", "mass_transport"])
def test_deep_water_integrals_are_the_limit_of_finite_depth(kind):
    deep, finite = (
        wj.stream_function(height=5.0, depth=depth, period=8.0, current_type=kind, order=20).integrals()
        for depth in (np.inf, 1e8)
    )
    assert deep.flux == np.inf
    assert list(deep[1:]) == approx(list(finite[1:]), rel=1e-6, abs=1e-6)


def test_single_precision(wave):
    x, z = np.linspace(-75, 75, 101)[:, None], np.linspace(-10, -1.5, 7)
    single = wave.astype(jnp.float32)
    for name in ("velocity", "pressure"):
        low, high = getattr(single, name)(x, z, 1.0), getattr(wave, name)(x, z, 1.0)
        assert low.dtype == jnp.float32
        assert np.abs(low - np.asarray(high)).max() < 1e-5 * np.abs(high).max()
    assert np.all(single.velocity(x, single.elevation(x))[..., 0] != 0)


def test_single_precision_keeps_a_records_clock(wave):
    dated = dataclasses.replace(wave, epoch=jnp.float64(1.7e9 + 3))
    assert dated.astype(jnp.float32).velocity(0.0, -2.0, 1.7e9 + 4) == approx(
        wave.velocity(0, -2, 1), rel=1e-5
    )


def test_a_batch_broadcasts_indexes_and_prints():
    heights, periods = np.array([[1.0], [2.0]]), np.array([6.0, 7.0, 8.0])
    with jax.numpy_rank_promotion("raise"):
        waves = wj.stokes(height=heights, depth=20.0, period=periods)
        velocity = waves.velocity(np.arange(4.0)[:, None, None], -1.0)
    one = wj.stokes(height=2.0, depth=20.0, period=7.0)
    assert velocity.shape == (4, 2, 3, 2)
    assert velocity[3, 1, 1] == approx(one.velocity(3.0, -1.0), rel=1e-13)
    assert waves[1, 1].crest == approx(one.crest, rel=1e-13)
    assert [len(row) for row in waves] == [3, 3]
    assert "6 to 8 s" in repr(waves)
    assert "height    2 m" in repr(one)
    with pytest.raises(IndexError):
        waves[2]
