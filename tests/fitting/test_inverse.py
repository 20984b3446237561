"""The solver of inverse problems, against the closed forms of a linear one and against SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares

from wavejax.fitting.inverse import (
    MEMORY,
    Memory,
    descend,
    inverse_hessian,
    posterior_draws,
    reduced_jacobian,
    response,
)

RANDOM = np.random.default_rng(0)
MATRIX, DATA = 3 * RANDOM.normal(size=(20, 40)), 5 * RANDOM.normal(size=20)
COVARIANCE = np.linalg.inv(np.eye(40) + MATRIX.T @ MATRIX)


def linear(z):
    return MATRIX @ z - DATA


def test_a_descent_passes_over_a_start_that_blows_up_and_finds_the_minimum():
    def residuals(z):
        return linear(z + 0.3 * z**2) + jnp.where(abs(z).max() > 5, jnp.nan, 0)

    starts, memory = jnp.stack([jnp.full(40, 9.0), jnp.zeros(40)]), Memory(*np.zeros((2, MEMORY, 40)))
    found = descend(
        lambda z: (residuals(z), ((), True)), starts, (), jnp.array(COVARIANCE), memory, 1e-12, 90
    )
    expected = least_squares(lambda z: np.r_[linear(z + 0.3 * z**2), z], np.zeros(40), ftol=1e-14).x
    assert found.converged
    np.testing.assert_allclose(found.unknowns, expected, atol=1e-4)


def test_the_response_to_the_data_is_the_kalman_gain_in_both_modes():
    def moved(push):
        return response(linear, jnp.zeros(40), push @ MATRIX, jnp.array(COVARIANCE))

    gain = -COVARIANCE @ MATRIX.T
    np.testing.assert_allclose(moved(DATA), gain @ DATA, atol=1e-8)
    np.testing.assert_allclose(jax.linear_transpose(moved, DATA)(np.ones(40))[0], gain.sum(axis=0), atol=1e-8)


def test_the_draws_have_the_posterior_covariance():
    matrix = np.vstack([MATRIX, np.zeros((20, 40))])
    draws = posterior_draws(
        reduced_jacobian(lambda z: matrix @ z, jnp.zeros(40), 1.2 * matrix), jax.random.key(0), 20_000
    )
    np.testing.assert_allclose(np.cov(draws.T), COVARIANCE, atol=0.025)
    np.testing.assert_allclose(
        (draws @ MATRIX.T).var(axis=0), np.diag(MATRIX @ COVARIANCE @ MATRIX.T), rtol=0.05
    )


@pytest.mark.parametrize("rows", [7, 60])
def test_the_inverse_hessian_is_right_for_few_residuals_and_for_many(rows):
    random = np.random.default_rng(rows)
    jacobian, diagonal, vector = (
        random.normal(size=(rows, 40)),
        random.uniform(1, 9, 40),
        random.normal(size=40),
    )
    expected = np.linalg.solve(np.diag(diagonal) + jacobian.T @ jacobian, vector)
    np.testing.assert_allclose(inverse_hessian(jacobian, diagonal) @ vector, expected, atol=1e-12)
