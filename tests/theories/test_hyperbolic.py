import jax
import numpy as np
import pytest

import wavejax as wj
from wavejax.theories.hyperbolic import chappelear_parameters

VARIANTS = ("laitone", "chappelear")
SCALED = {"depth": 1.0, "gravity": 1.0, "current_type": "mass_transport"}


def both(**inputs):
    return [wj.hyperbolic(**inputs, **SCALED, variant=variant) for variant in VARIANTS]


@jax.jit
def fields(wave):
    """Celerity, elevation, u, w and pressure, each over its own size."""
    x = np.linspace(0, 0.5, 41)[:, None] * wave.length
    velocity, e = wave.velocity(x, -0.3, extrapolate=True), wave.height
    pressure = wave.pressure(x, -0.6, density=1.0, extrapolate=True)
    values = [wave.celerity + 0 * x, wave.elevation(x), velocity[..., 0], velocity[..., 1] / e**0.5, pressure]
    return jax.numpy.stack(values) / e


def distance_from_cnoidal(variant, e, K):
    inputs = {"height": e, "length": 4 * K / np.sqrt(3 * e), **SCALED}
    difference = fields(wj.hyperbolic(**inputs, variant=variant)) - fields(wj.cnoidal(**inputs, order=2))
    return np.abs(difference).max(1)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_it_differs_from_second_order_cnoidal_only_at_third_order(variant):
    distance = distance_from_cnoidal(variant, 0.04 / 2 ** np.arange(8), 20)
    np.testing.assert_allclose(np.log2(distance[:, 3] / distance[:, 4]), 2, atol=0.1)


@pytest.mark.parametrize("variant", VARIANTS)
def test_it_approaches_cnoidal_as_the_crests_part(variant):
    distance = distance_from_cnoidal(variant, 1e-4, np.linspace(3.1, 10.1, 8))
    assert np.all(distance[:, 1:5] < distance[:, :4] / 4)
    assert distance[:, -1].max() < 1e-6


def test_chappelears_parameters_meet_their_equations_near_the_papers_start():
    e, mu = (grid.ravel() for grid in np.meshgrid(np.linspace(0.2, 0.7, 6), 1 / np.array([3.0, 5, 10])))
    L0, L3 = jax.jit(jax.vmap(chappelear_parameters))(e, mu)
    np.testing.assert_allclose(L0 * (1 + 17 * L0 / 4 + 6 * L3), e, rtol=1e-14)
    level = L0 * (1 + mu) + 2 * L3 + L0**2 * (14 / 5 + 4 * mu) + 6 * L0 * L3 * (1 + mu) + L3**2
    np.testing.assert_allclose(level, 0, atol=1e-14)
    np.testing.assert_allclose(-0.5 * e + 0.21 * e**1.59 - 0.33 * mu * e**0.85, L3, rtol=0.03)


def test_laitones_K_is_near_the_papers_start():
    e, period = np.linspace(0.2, 0.7, 8), np.linspace(25, 20, 8)
    start = np.sqrt(3 * e) / 4 * period * (1 - 0.168 * e**1.124)
    np.testing.assert_allclose(both(height=e, period=period)[0].profile.K, start, rtol=0.01)


# The paper's findings. Its figures are drawn for T√(g/d) = 15 and 30.


def test_the_crests_draw_together_as_the_period_grows():
    laitone, chappelear = both(height=0.5, period=np.geomspace(15, 120, 8))
    gap = np.abs(laitone.crest / chappelear.crest - 1)
    assert gap[0] > 0.01 > gap[1] > 0.002 > gap[2:].max()


def test_chappelears_celerity_is_higher_by_three_percent_for_high_waves():
    laitone, chappelear = both(height=np.linspace(0.35, 0.7, 8), period=15.0)
    excess = chappelear.celerity / laitone.celerity - 1
    assert excess[0] > 0
    assert np.all(np.diff(excess) > 0)
    assert excess[-1] == pytest.approx(0.03, abs=0.005)


def test_chappelears_velocity_at_the_crest_is_much_the_lower():
    laitone, chappelear = (
        wave.velocity(np.zeros(8), wave.crest, extrapolate=True)[:, 0]
        for wave in both(height=np.linspace(0.5, 0.7, 8), period=15.0)
    )
    assert np.all(chappelear < 0.8 * laitone)
