import jax
import numpy as np
import pytest

from wavejax.linear.doppler import blocking_frequency, free_waves

G = 9.81


def test_the_roots_obey_dispersion_and_their_energy_advances():
    rng, omega = np.random.default_rng(0), np.geomspace(1e-3, 100, 400)
    for depth in (*10 ** rng.uniform(-1, 3, 30), np.inf):
        current = rng.uniform(-0.8, 0.8) * np.sqrt(G * min(depth, 10))
        k, intrinsic, unblocked = free_waves(omega, depth, current, G)
        np.testing.assert_allclose((intrinsic + k * current)[unblocked], omega[unblocked], rtol=1e-12)
        np.testing.assert_allclose(intrinsic**2, G * k * np.tanh(k * depth), rtol=1e-12)
        assert (np.diff(k) > 0).all()
        scan = np.geomspace(1e-5, 1e5, 200_000)
        highest = np.max(np.sqrt(G * scan * np.tanh(scan * depth)) + scan * current)
        assert blocking_frequency(depth, current, G) == pytest.approx(highest if current < 0 else np.inf)


def test_deep_water_blocks_at_a_quarter_of_the_celerity_and_a_torrent_blocks_all():
    assert blocking_frequency(np.inf, -2.0, G) == pytest.approx(G / 8)
    assert blocking_frequency(1.0, -4.0, G) == 0
    k, _, unblocked = free_waves(np.array([0.1, 1.0]), 1.0, -4.0, G)
    assert np.isfinite(k).all() and not unblocked.any()


def test_traced_roots_have_the_derivatives_of_the_concrete_ones():
    omega, h = np.array([0.3, 1.0, 9.0]), 1e-6
    slope = jax.jit(jax.jacfwd(lambda current: free_waves(omega, 10.0, current, G).k))(-1.0)
    above, below = (free_waves(omega, 10.0, -1.0 + step, G).k for step in (h, -h))
    np.testing.assert_allclose(slope, (above - below) / (2 * h), rtol=1e-6)
