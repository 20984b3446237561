import jax
import mpmath as mp
import numpy as np
import pytest

from wavejax.numerics.elliptic import Elliptic

# 1 − m, on both sides of the switch between nomes at one half.
COMPLEMENTS = [1 - 1e-9, 0.999, 0.9, 0.7, 0.5 + 1e-9, 0.5, 0.5 - 1e-9, 0.3, 1e-2, 1e-8, 1e-17, 1e-40, 1e-100]
FRACTIONS_OF_K = [1e-7, 0.13, 0.5, 0.93, -0.61, 1.4, -2.7, 7.3]


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(170):
        yield


def functions(u, sharpness):
    elliptic = Elliptic.of(sharpness)
    return (elliptic.K, elliptic.E, *elliptic.jacobi(u))


with_derivatives = jax.jit(lambda *at: (functions(*at), jax.jacrev(functions, (0, 1))(*at)))


def oracle(u, sharpness):
    m = -mp.expm1(-sharpness)
    K, E = mp.ellipk(m), mp.ellipe(m)
    z, nome = mp.pi * u / (2 * K), mp.qfrom(m=m)
    zeta = mp.pi / (2 * K) * mp.jtheta(4, z, nome, 1) / mp.jtheta(4, z, nome)
    return np.array([K, E, *(mp.re(mp.ellipfun(name, u, m=m)) for name in ("sn", "cn", "dn")), mp.re(zeta)])


@pytest.mark.parametrize("complement", COMPLEMENTS)
def test_values_and_derivatives_match_mpmath(complement):
    sharpness, step = -np.log(complement), mp.mpf(10) ** -30
    for u in np.array(FRACTIONS_OF_K) * float(Elliptic.of(sharpness).K):
        values, derivatives = with_derivatives(u, sharpness)
        at_u, at_sharpness = mp.mpf(u), mp.mpf(sharpness)
        exact = oracle(at_u, at_sharpness)
        np.testing.assert_allclose(values, exact.astype(float), rtol=1e-12)
        moved = [oracle(at_u + step, at_sharpness), oracle(at_u, at_sharpness + step)]
        slopes = ((np.stack(moved, axis=1) - exact[:, None]) / step).astype(float)
        # A slope near zero is judged against the function's own size, however small that is.
        floor = 1e-14 * np.maximum(np.abs(exact.astype(float)), [0, 0, 0, 0, 0, 1])[:, None]
        assert np.all(np.abs(np.array(derivatives) - slopes) <= 1e-12 * np.abs(slopes) + floor)


def test_the_ends_are_the_circular_and_the_hyperbolic_functions():
    u = 0.7
    values, derivatives = with_derivatives(u, np.float64(0))
    np.testing.assert_allclose(values, [np.pi / 2, np.pi / 2, np.sin(u), np.cos(u), 1, 0], atol=1e-15)
    np.testing.assert_allclose(np.array(derivatives)[:2, 1], [np.pi / 8, -np.pi / 8])

    values, derivatives = with_derivatives(u, np.float64(1e5))  # 1 − m underflows
    K, sech = 5e4 + np.log(4), 1 / np.cosh(u)
    np.testing.assert_allclose(values, [K, 1, np.tanh(u), sech, sech, np.tanh(u) - u / K], rtol=1e-14)
    assert np.isfinite(derivatives).all()


@pytest.mark.parametrize("sharpness", [0.2, 30.0])
def test_curvature_at_the_crest(sharpness):
    cn = jax.jit(jax.grad(jax.grad(lambda u: Elliptic.of(np.float64(sharpness)).jacobi(u).cn)))
    assert cn(0.0) == pytest.approx(-1, rel=1e-13)
