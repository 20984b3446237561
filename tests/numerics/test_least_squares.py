import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize

from wavejax.numerics.least_squares import at_minimum, descend
from wavejax.numerics.newton import Root


def least_squares(residuals, start, args, tolerance=1e-9, max_steps=100):
    fixed = jax.lax.stop_gradient(args)
    found = descend(
        lambda x: (residuals(x, fixed), jax.jacfwd(residuals)(x, fixed)),
        start,
        tolerance=tolerance,
        max_steps=max_steps,
    )
    return Root(at_minimum(residuals, found.value, args), found.converged)


TIME = np.linspace(0, 2, 12)
SCATTERED = 2 * np.exp(-1.5 * TIME) + 0.5 * np.random.default_rng(0).normal(size=12)


def decay(x, data):
    return x[0] * jnp.exp(x[1] * TIME) - data


@jax.jit
def fit_decay(data):
    return least_squares(decay, jnp.array([1.0, 0.0]), data, tolerance=1e-11)


def test_follows_a_curved_valley():
    def rosenbrock(x, _):
        return jnp.stack([10 * (x[1] - x[0] ** 2), 1 - x[0]])

    x, converged = least_squares(rosenbrock, jnp.array([-1.2, 1.0]), ())
    assert converged
    np.testing.assert_allclose(x, 1, atol=1e-9)


def test_agrees_with_scipy_on_noisy_data():
    for data in 2 * np.exp(-1.5 * TIME) + 0.2 * np.random.default_rng(1).normal(size=(10, 12)):
        expected = scipy.optimize.least_squares(
            lambda x, data=data: x[0] * np.exp(x[1] * TIME) - data,
            [1, 0],
            "cs",
            xtol=1e-14,
            ftol=None,
            gtol=None,
        )
        x, converged = fit_decay(data)
        assert converged
        np.testing.assert_allclose(x, expected.x, rtol=1e-7)


def test_converges_quickly_where_large_residuals_make_gauss_newton_crawl():
    """Near the minimum at 0, each Gauss-Newton step only multiplies x by 0.95."""

    def linearise(x):
        return jnp.array([x[0] + 1, 0.95 * x[0] ** 2 + x[0] - 1]), jnp.array([[1], [1.9 * x[0] + 1]])

    found = descend(linearise, jnp.array([0.5]), tolerance=1e-10, max_steps=100)
    assert found.converged
    assert found.steps < 25
    assert abs(found.value[0]) < 1e-8
    assert found.cost == pytest.approx(2)


def test_derivatives_hold_where_the_residuals_do_not_vanish():
    direction, step = np.random.default_rng(2).normal(size=12), 1e-4

    def rate(s):
        return fit_decay(SCATTERED + s * direction).value[1]

    slope, bend = jax.jit(lambda s: jax.jvp(jax.grad(rate), (s,), (1.0,)))(0.0)
    assert slope == pytest.approx(float(rate(step) - rate(-step)) / (2 * step), rel=1e-5)
    assert bend == pytest.approx(float(rate(step) - 2 * rate(0.0) + rate(-step)) / step**2, rel=1e-3)


def test_steps_back_from_nan_and_reports_what_it_cannot_solve():
    solve = jax.jit(lambda start: least_squares(lambda x, _: jnp.log(x) + 5, start, ()))
    x, converged = solve(jnp.array([3.0]))  # the first full step lands below zero
    assert converged
    assert x[0] == pytest.approx(np.exp(-5), rel=1e-7)
    assert not solve(jnp.array([-1.0])).converged
    assert not least_squares(decay, jnp.array([1.0, 0.0]), SCATTERED, max_steps=2).converged


def test_a_failed_lane_leaves_the_others_alone():
    x, converged = jax.vmap(fit_decay)(np.stack([SCATTERED, np.nan * SCATTERED]))
    assert converged.tolist() == [True, False]
    np.testing.assert_allclose(x[0], fit_decay(SCATTERED).value, rtol=1e-9)
