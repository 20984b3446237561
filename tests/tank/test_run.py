import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

import wavejax as wj
from tests.helpers import approx
from tests.tank.flume import (
    GRAVITY,
    LENGTH,
    LEVEL,
    OMEGA,
    SHELF,
    TIME,
    X,
    designed,
    harmonics,
    regular,
    relative_error,
    run,
    surface,
    trains,
    wavenumber,
)

LOW = 1e-4
PULSE = np.exp(-((TIME - 3.5) ** 2)) * np.sin(3 * (TIME - 3.5))


def steady_amplitudes(sea, x, omega=OMEGA):
    return harmonics(TIME[-64:], surface(sea, x)[-64:], omega)[0]


def group_speed(depth, omega=OMEGA):
    kh = wavenumber(omega, depth) * depth
    return omega * depth / kh * (0.5 + kh / np.sinh(2 * kh))


@pytest.mark.parametrize("hinge", [None, -0.6, -0.35])
def test_a_low_wave_has_biesels_height(hinge):
    k, x = wavenumber(OMEGA, 0.6), np.linspace(2.0, 6.0, 9)
    kh, swept = 0.6 * k, np.sinh(0.6 * k)
    if hinge is not None:
        swept += (np.cosh(kh) - np.cosh(k * (0.6 + hinge))) / (k * hinge)
    incident, reflected = trains(steady_amplitudes(run(regular(LOW), LEVEL, hinge=hinge), x), x, k, -k)
    assert incident / LOW == approx(4 * np.sinh(kh) * swept / (np.sinh(2 * kh) + 2 * kh), rel=0.005)
    assert reflected < 0.01 * incident


def test_a_low_wave_shoals_with_its_flux_of_energy():
    bed = np.column_stack([X, 0.45 + 0.15 * np.cos(np.pi * np.clip(X / 8, 0, 1))])
    x = np.array([2.0, 3.5, 5.0, 6.5, 8.0])
    level = abs(steady_amplitudes(run(regular(LOW), LEVEL), x)).mean()
    expected = level * np.sqrt(group_speed(0.6) / group_speed(np.interp(x, *bed.T)))
    assert abs(steady_amplitudes(run(regular(LOW), bed), x)) == approx(expected, rel=0.01)


def test_roseaus_step_reflects_as_his_exact_solution():
    deep, shallow, beta, omega = 0.6, 0.2, 1.2, 2.6

    def point(s):
        return deep / beta * (s - 1j * beta + (shallow / deep - 1) * np.log1p(np.exp(s - 1j * beta)))

    s = [brentq(lambda s, x=x: point(s).real - x, -60, 60) for x in np.linspace(-3, 1.5, len(X))]
    bed = np.column_stack([6 + point(np.array(s)).real, -point(np.array(s)).imag])
    k, x = wavenumber(omega, deep), np.linspace(1.5, 3.5, 9)
    sizes = trains(steady_amplitudes(run(regular(LOW, omega), bed), x, omega), x, k, -k)
    first, last = k * deep, wavenumber(omega, shallow) * shallow
    exact = np.sinh(np.pi * (first - last) / beta) / np.sinh(np.pi * (first + last) / beta)
    assert sizes[1] / sizes[0] == approx(exact, abs=0.005)
    assert exact > 0.1


def test_a_closed_tank_keeps_its_water_and_its_energy():
    push = 0.02 * (1 + np.tanh(2 * (TIME - 3.2))) / 2
    sea = run(0.05 * PULSE, end="wall")
    x = (np.arange(128) + 0.5) / 128 * LENGTH
    nodes, weights = np.polynomial.legendre.leggauss(8)
    energies, levels = [], []
    for t in (8.0, 12.0, 19.0):
        eta, depth = np.asarray(sea.elevation(x, t)), sea.depth_at(x)
        levels.append(eta.mean())
        z = eta - (eta + depth) * (1 + nodes[:, None]) / 2
        squares = (np.asarray(sea.velocity(x, z, t)) ** 2).sum(axis=-1)
        energies.append(np.mean((eta + depth) * (weights @ squares) / 4 + GRAVITY * eta**2 / 2))
    assert energies[1:] == approx([energies[0]] * 2, rel=1e-3)
    assert levels[1:] == approx([levels[0]] * 2, abs=1e-5 * eta.max())
    # A paddle that has moved on has raised the level by the water that it displaced.
    eta = np.asarray(run(push, end="wall").elevation(x, 12.0))
    assert eta.mean() * LENGTH == approx(0.02 * (0.6 + eta[0]), rel=2e-3)


def test_the_flow_follows_the_bed_the_paddle_and_the_surface():
    sea, t = run(regular(0.02), hinge=-0.5), 15.3
    x = np.linspace(2.0, 7.0, 128)
    eta, depth = np.asarray(sea.elevation(x, t)), sea.depth_at(x)
    rise = (np.asarray(sea.elevation(x, t + 1e-4)) - eta) / 1e-4
    slope = (np.asarray(sea.elevation(x + 1e-4, t)) - eta) / 1e-4
    z = np.stack([eta, -depth, -depth - 0.01, *[-depth / 2] * 5])
    u, w = np.moveaxis(np.asarray(sea.velocity(x, z, t)), -1, 0)
    assert w[0] == approx(rise + u[0] * slope, abs=0.01 * abs(rise).max())
    assert w[1] == approx(u[1] * 0.3 / 7, abs=1e-3 * abs(u[1]).max())
    assert not u[2].any()

    sea, z = run(regular(LOW), hinge=-0.5), np.linspace(-0.55, -0.05, 8)[:, None] + 0 * x
    u = np.asarray(sea.velocity(0 * x, z, t))[:, 0, 0]
    assert u / float(sea.paddle_speed(t)) == approx(np.maximum(1 + z[:, 0] / 0.5, 0), abs=0.01)


def test_breaking_is_flagged_and_survived():
    with pytest.warns(wj.RangeWarning, match="break"):
        sea = run(regular(0.125) * np.exp(-(((TIME - 6) / 4) ** 4)))
    assert sea.ok
    assert sea.broke
    assert not sea.in_range
    assert np.isfinite(surface(sea, [1.0, 8.0])).all()


def test_a_run_that_is_too_coarse_says_by_how_much():
    with pytest.warns(wj.RangeWarning, match=r"not resolved: at twice .* by up to \d+\.\d%"):
        sea = run(regular(0.045), resolution=0.3)
    assert sea.ok and not sea.broke and not sea.in_range
    resolved = run(regular(0.045), resolution=0.7)
    assert resolved.in_range
    assert relative_error(surface(sea, [8.0]), surface(resolved, [8.0])) > 0.03


def test_the_sea_is_not_known_outside_the_tank_or_the_run():
    sea = run(regular(LOW))
    for x, shift in [(9.5, 0), (-0.5, 0), (3.0, 30)]:
        with pytest.warns(wj.RangeWarning, match="NaN"):
            assert np.isnan(sea.elevation(x, TIME + shift)).all()
    assert np.asarray(sea.stroke(TIME)) == approx(regular(LOW), abs=3e-3 * LOW)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"depth": [(0, 0.5), (10, -0.5)]}, "still level at x = 5 m"),
        ({"depth": [(3, 0.5), (3, 0.2)]}, "too steep at x = 3 m.*0.15 m or more"),
        ({"depth": [(3, 0.5), (1, 0.2)]}, "rising x"),
        ({"depth": [(0, -0.5), (3, -0.2)]}, "not levels"),
        ({"depth": [0.5, 0.4, 0.3]}, "rows of"),
        ({"depth": np.inf}, "finite"),
        ({"depth": 4.0}, "3 depths long"),
        ({"hinge": 0.3}, "negative"),
        ({"width": 0}, "positive"),
        ({"end": "open"}, "beach"),
    ],
)
def test_a_tank_that_cannot_be_modelled_is_refused(options, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.Tank(**{"depth": 0.5, "length": LENGTH} | options)


def test_a_stroke_with_a_gap_is_refused():
    with pytest.raises(wj.WaveError, match="missing at t = 2 s"):
        run(np.where(TIME == 2, np.nan, regular(LOW)))


def crest(size, shelf, **options):
    bed = jnp.asarray(SHELF).at[:, 1].set(0.6 + (SHELF[:, 1] - 0.6) * (0.6 - shelf) / 0.3)
    return wj.Tank(bed, LENGTH).run(TIME, size * regular(1.0), **options).elevation(7.0, TIME)[-30]


@pytest.mark.slow
def test_the_gradient_in_the_stroke_matches_finite_differences():
    def surface_at(size):
        return run(size * regular(1.0)).elevation(7.0, TIME)[-30]

    expected = (surface_at(0.020001) - surface_at(0.019999)) / 2e-6
    assert jax.grad(surface_at)(0.02) == approx(expected, rel=1e-5)


@pytest.mark.slow
def test_gradients_in_the_bed_and_the_stroke_match_finite_differences_under_jit():
    like = designed()
    found = jax.jit(jax.grad(lambda *point: crest(*point, like=like), (0, 1)))(0.02, 0.3)
    for gradient, step in zip(found, 1e-6 * np.eye(2), strict=True):
        ahead, behind = (crest(*([0.02, 0.3] + way * step), like=like) for way in (1, -1))
        assert gradient == approx((ahead - behind) / 2e-6, rel=1e-3)


@pytest.mark.slow
def test_a_batch_of_beds_needs_no_plan_and_fails_by_lane():
    found = jax.jit(jax.vmap(crest))(jnp.array([0.02, 0.02]), jnp.array([0.3, -0.1]))
    # The sizes of the arrays set the bed's rounding and the aliasing, so the plain call takes the same ones.
    sizes = jax.eval_shape(lambda bed: wj.Tank(bed, LENGTH).run(TIME, regular(0.02)), SHELF)
    assert found[0] == approx(crest(0.02, 0.3, like=sizes), abs=1e-9)
    assert np.isnan(found[1])


@pytest.mark.slow
def test_friction_damps_at_hunts_rate():
    x, viscosity, width, k = np.array([2.0, 8.0]), 1e-5, 0.5, wavenumber(OMEGA, 0.6)
    rough, smooth = run(regular(LOW), LEVEL, width=width, viscosity=viscosity), run(regular(LOW), LEVEL)
    ratios = abs(steady_amplitudes(rough, x) / steady_amplitudes(smooth, x))
    rate = np.sqrt(viscosity * OMEGA / 2) * (k / np.sinh(1.2 * k) + 1 / width)
    assert np.log(ratios[0] / ratios[1]) == approx(6 * rate / group_speed(0.6), rel=0.03)


@pytest.mark.slow
def test_a_piston_makes_the_free_second_harmonic_of_madsens_theory():
    """Madsen (1971) holds for long waves, and leaves out the paddle's local flow."""
    depth, omega, time, x = 0.4, 2.2, np.arange(0, 32, 0.05), np.linspace(2.0, 12.0, 30)
    sea = wj.Tank(depth, 13.0).run(time, regular(0.004, omega, time))
    first, second, *_ = harmonics(time[-115:], surface(sea, x, time[-115:]), omega)
    k, free = wavenumber(omega, depth), wavenumber(2 * omega, depth)
    a, kh, free_h = abs(first).mean(), k * depth, free * depth
    n, free_n = (0.5 + each / np.sinh(2 * each) for each in (kh, free_h))
    expected = a**2 / (2 * depth) / np.tanh(kh) * (0.75 / np.sinh(kh) ** 2 - n / 2) * np.tanh(free_h) / free_n
    stokes = k * a**2 * (3 - np.tanh(kh) ** 2) / (4 * np.tanh(kh) ** 3)
    bound, found = trains(second, x, 2 * k, free)
    assert bound == approx(stokes, rel=0.03)
    assert found == approx(expected, rel=0.1)


@pytest.mark.slow
def test_loads_and_datasets_reach_the_local_bed():
    sea, x = run(regular(LOW)), 8.5
    load = wj.morison_load(sea, TIME[-64:], diameter=0.05, drag=0.0, x=x)
    k, amplitude = wavenumber(OMEGA, 0.3), abs(steady_amplitudes(sea, [x])[0])
    force = 2 * 1025 * GRAVITY * np.pi * 0.025**2 * amplitude * np.tanh(0.3 * k)
    found = abs(harmonics(TIME[-64:], np.c_[load.force, load.moment], OMEGA)[0])
    assert found == approx([force, force * (0.3 - np.tanh(0.15 * k) / k)], rel=0.01)

    data = wj.to_dataset(sea, x=x, z=[-0.4, -0.3], t=TIME[-64:])
    assert not data.pressure[:, 0].any()
    head = abs(harmonics(TIME[-64:], data.pressure[:, 1].values, OMEGA)[0]) / (1025 * GRAVITY)
    assert head == approx(amplitude / np.cosh(0.3 * k), rel=0.01)
