"""The stepper in two horizontal dimensions, against short-crested waves and its own long-crested case."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from tests.helpers import approx
from tests.seas.test_propagation import LENGTH, G, linear, steady
from wavejax.seas.hos.domain import Domain, to_amplitudes, to_values
from wavejax.seas.hos.flow import contour, flow_at
from wavejax.seas.hos.levels import flow_on_levels, levels
from wavejax.seas.hos.stepper import advance

POINTS, DEPTH, ANGLE, CURRENT = 32, 20.0, -0.6, 0.7
SIDES = LENGTH / np.cos(ANGLE), -LENGTH / np.sin(ANGLE)
RUN = {"depth": DEPTH, "duration": 8.0, "steps": 60, "tolerance": 1e-6}
WAVES = {(1, 0): 0.7, (1, 1): 0.4j, (2, -1): -0.2, (0, 1): 0.3, (0, -2): 0.1j, (-1, 1): 0.2, (-2, -1): 0.1}
"""Amplitudes in m, by mode number along x and y: in all four quadrants and along both axes."""


def oblique(row):
    """A long-crested field that travels at `ANGLE`, on a square grid over `SIDES`."""
    index = np.arange(len(row))
    return row[index[None] - index[:, None]]


def crossing(x, y, t=0.0, current=0.0, scale=1.0, waves=WAVES):
    """The surface and potential of linear waves."""
    eta = psi = 0.0
    for numbers, amplitude in waves.items():
        kx, ky = 2 * np.pi * np.divide(numbers, SIDES)
        omega = np.sqrt(G * np.hypot(kx, ky) * np.tanh(np.hypot(kx, ky) * DEPTH))
        wave = scale * amplitude * np.exp(1j * (kx * x + ky * y - (omega + kx * current) * t))
        eta, psi = eta + wave.real, psi + wave.imag * G / omega
    return eta, psi


def grid(sides, rows=POINTS, columns=POINTS):
    return np.meshgrid(np.arange(columns) * sides[0] / columns, np.arange(rows) * sides[1] / rows)


def short_crested(depth, height, points=POINTS):
    """An exact wave, its periodic lengths, and its surface and potential."""
    wave = wj.short_crested(height=height, depth=depth, length=LENGTH, angle=np.radians(50), order=16)
    sides = tuple(map(float, wave.pattern_lengths))
    x, y = grid(sides, points, points)
    surface = wave.elevation(x, y)
    return wave, sides, np.asarray(surface), np.asarray(wave.potential(x, y, surface))


@pytest.fixture(scope="module")
def spread():
    return wj.propagate(*crossing(*grid(SIDES)), length=SIDES, current=CURRENT, **RUN)


def test_an_oblique_sea_is_the_same_sea_along_x():
    rows = [row[::2] for row in linear([1.3, 0.5j, -0.2], DEPTH)]
    along = wj.propagate(*rows, length=LENGTH, **RUN)
    sea = wj.propagate(*map(oblique, rows), length=SIDES, **RUN)
    x, y, z = np.linspace(0, 150, 17), 7.0, np.array([[0.5], [-2.0], [-DEPTH]])
    distance = x * np.cos(ANGLE) + y * np.sin(ANGLE)
    assert sea.elevation(x, y, 7.3) == approx(along.elevation(distance, 7.3), abs=1e-11)
    u, w = along.velocity(distance, z, 7.3).T
    expected = np.transpose([u * np.cos(ANGLE), u * np.sin(ANGLE), w])
    assert sea.velocity(x, y, z, 7.3) == approx(expected, abs=1e-4)
    for name in ("significant_height", "peak_period", "peak_length"):
        assert getattr(sea, name) == approx(getattr(along, name))
    assert replace(along, direction=jnp.array(ANGLE)).velocity(x, y, z, 7.3) == approx(expected)


def test_low_waves_of_every_direction_follow_linear_theory_on_a_current():
    sea = wj.propagate(*crossing(*grid(SIDES), scale=1e-6), length=SIDES, current=CURRENT, **RUN)
    x, y = np.linspace(-90, 150, 17), 7.0
    assert sea.elevation(x, y, 7.3) == approx(crossing(x, y, 7.3, CURRENT, 1e-6)[0], abs=1e-11)


def test_the_fields_of_a_spread_sea_meet_the_equations(spread):
    """By central differences, from outside."""
    sea, h, t = spread, 1e-3, 7.31
    x, y = np.random.default_rng(0).uniform(-200, 200, (2, 12))
    dx, dy, dz, dt = h * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]).T[:, :, None]
    place = {"x": x + dx, "y": y + dy, "t": t + dt}
    eta = np.asarray(sea.elevation(**place))

    def slopes(values):
        return (values[1:5] - values[5:]) / (2 * h)

    for z in eta[0] - 0.01, eta[0] - 1, np.full_like(x, -19.9):
        velocity = np.asarray(sea.velocity(z=z + dz, **place))
        pressure = np.asarray(sea.pressure(z=z + dz, density=1.0, **place))
        *gradient, in_time = slopes(velocity)
        assert abs(np.einsum("ipi->p", gradient)).max() < 1e-3 * np.abs(gradient).max()
        with_fluid = in_time + np.einsum("pi,ipj->pj", velocity[0], gradient)
        assert abs(with_fluid + slopes(pressure)[:3].T + [0, 0, G]).max() < 1e-6 * G
    assert abs(sea.velocity(z=np.full_like(eta, -DEPTH), **place)[..., 2]).max() < 1e-12

    u, v, w = np.asarray(sea.velocity(z=eta, **place))[0].T
    eta_x, eta_y, _, eta_t = slopes(eta)
    assert abs(eta_t + u * eta_x + v * eta_y - w).max() < 1e-3
    assert abs(sea.pressure(z=eta, density=1.0, **place)).max() < 2e-4 * G * eta.max()
    assert abs(sea.energy_drift) < 1e-6 and sea.damped_share == 0


def test_a_spread_sea_takes_y_after_x(spread):
    assert spread.horizontal_axes == ("x", "y") and spread.covers(1.0, 2.0, 3.0)
    assert not spread.covers(1.0, 2.0, 30.0)
    x, y = grid(SIDES)
    assert spread.elevation(x, y) == approx(crossing(x, y)[0], abs=1e-12)
    assert to_values(spread.amplitudes(0.0)[0], x.shape) == approx(crossing(x, y)[0], abs=1e-12)
    assert spread.astype(jnp.float32).elevation(1.0, 2.0, 3.0).dtype == np.float32


def test_a_linear_state_holds_waves_that_go_either_way_along_y():
    domain = Domain(SIDES[0], DEPTH, G, 4, width=SIDES[1], modes_across=3)
    waves = {numbers: amplitude for numbers, amplitude in WAVES.items() if numbers[0] >= 0}
    forward = np.zeros(domain.shape, complex)
    for (column, row), amplitude in waves.items():
        forward[row, column] = amplitude
    values = jax.jit(lambda: to_values(domain.linear_state(forward), (6, 9)))()
    assert values == approx(crossing(*grid(SIDES, 6, 9), waves=waves))


def test_a_breaking_wave_is_placed_in_plan():
    """Oblique, so that it must break when and where the long-crested one does."""
    rows = [row[::2] for row in linear([0.42 * LENGTH / (2 * np.pi)], np.inf)]
    run = RUN | {"depth": np.inf}
    with pytest.warns(wj.RangeWarning, match="break"):
        along = wj.propagate(*rows, length=LENGTH, **run)
    with pytest.warns(wj.RangeWarning, match=r"break.*t = .* s, x = .* m, y = .* m"):
        sea = wj.propagate(*map(oblique, rows), length=SIDES, **run)
    assert sea.ok and sea.broke and not sea.in_range
    assert sea.damped_share == approx(float(along.damped_share), rel=1e-6) and sea.damped_share > 1e-3
    found, expected = (max(each.breakers, key=lambda breaker: breaker.slope) for each in (sea, along))
    assert (found.time, found.slope) == approx((expected.time, expected.slope))
    apart = (found.x * np.cos(ANGLE) + found.y * np.sin(ANGLE) - expected.x) / LENGTH
    assert apart == approx(round(apart), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": LENGTH}, r"length must be a pair, \(along x, along y\)"),
        ({"length": (LENGTH, -1.0)}, "length must be positive"),
        ({"elevation": np.zeros(POINTS), "potential": np.zeros(POINTS)}, "length must be one number"),
        ({"potential": np.zeros((POINTS, 8))}, "of shapes"),
        ({"precision": "half"}, "precision must be"),
        ({"duration": 1e6}, r"would store .* GB.* a duration of .* s would fit"),
        ({"steps": 10**7}, r"[\d,]+ steps would fit"),
        (dict.fromkeys(("elevation", "potential"), np.broadcast_to(0.0, (2048, 2048))), "points would fit"),
    ],
)
def test_bad_input_is_named(change, message):
    flat = np.zeros((POINTS, POINTS))
    good = {"elevation": flat, "potential": flat, "length": SIDES, "depth": DEPTH, "duration": 8.0}
    with pytest.raises(wj.WaveError, match=message):
        wj.propagate(**good | change)


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "height"), [(np.inf, 10.5), (LENGTH / 6, 6.5)])
def test_a_short_crested_wave_keeps_its_form_and_its_flow(depth, height):
    """The highest waves at this angle are about 20.5 and 12.5 m high."""
    wave, sides, *surface = short_crested(depth, height)
    end, (x, y) = 10 * float(wave.period), grid(sides)
    sea = wj.propagate(*surface, length=sides, depth=depth, duration=end)
    assert abs(sea.elevation(x, y, end) - surface[0]).max() < 1e-3 * height
    assert abs(sea.energy_drift) < 1e-5 and sea.in_range
    x, y = np.array([0.0, 4.0, -7.0]), np.array([0.0, 5.0, -3.0])
    z = wave.elevation(x, y) - np.array([[0.02], [1.0], [4.0], [12.0]])
    for name, options in ("velocity", {}), ("acceleration", {"convective": True}):
        found, exact = (getattr(each, name)(x, y, z, end, **options) for each in (sea, wave))
        assert abs(found - exact).max() < 5e-3 * abs(exact).max()
    pile = {"time": end - np.arange(4.0), "diameter": 3.0, "y": 5.0, "foot": -15.0}
    found, exact = (wj.morison_load(each, **pile).force for each in (sea, wave))
    assert abs(found - exact).max() < 5e-3 * abs(exact).max()
    assert abs(sea.pressure(x, y, z, end, 1.0) - wave.pressure(x, y, z, end, 1.0)).max() < 1e-3 * G * height


@pytest.mark.slow
def test_the_error_falls_with_the_order():
    """Halving the height divides the relative error by two to the order."""
    waves = [short_crested(25.0, height, 16) for height in (3.0, 1.5)]
    run = jax.jit(lambda domain, state: advance(domain, state, 0.02, 50, damping=0.0)[0][0])
    for order in 2, 3, 4, 5:
        errors = []
        for wave, (length, width), *surface in waves:
            domain = Domain(length, 25.0, G, 8, order, width=width, modes_across=8)
            state = to_amplitudes(jnp.array(surface), domain.shape)
            exact = state[0] * np.exp(-2j * np.pi * domain.numbers[0] / wave.period)
            errors.append(np.linalg.norm(run(domain, state) - exact) / wave.height)
        assert np.log2(errors[0] / errors[1]) == approx(order, abs=0.35)


@pytest.mark.slow
def test_the_levels_agree_with_cauchy_and_with_a_steep_wave():
    def both(domain, state, x, z):
        found, known = levels(domain, state), contour(domain, state)
        return jax.vmap(lambda x, z: jnp.array([flow_on_levels(found, x, z), flow_at(known, x, z)]))(x, z)

    for depth, fraction in (np.inf, 0.9), (LENGTH / 15, 0.8):
        wave, *surface = steady(depth, fraction)
        x = np.repeat(np.linspace(0, LENGTH / 2, 23), 4)
        z = wave.elevation(x) - np.tile([0, 0.3, 2, 5.5], 23)
        found = jax.jit(both)(Domain(LENGTH, depth, G, 32), to_amplitudes(jnp.array(surface), 32), x, z)
        exact = wave.velocity(x, z)
        assert abs(found[:, 0, :2] - exact).max() < 2e-3 * exact.max()
        speed, potential = exact.max(), abs(found[:, 1, 2]).max()
        assert (abs(found[:, 0] - found[:, 1]) < 2e-3 * np.array([speed, speed, potential])).all()


@pytest.mark.slow
def test_single_precision_keeps_the_surface_and_the_energy(spread):
    sea = wj.propagate(*crossing(*grid(SIDES)), length=SIDES, current=CURRENT, precision="single", **RUN)
    assert 0 < abs(sea.elevation(*grid(SIDES), 8.0) - spread.elevation(*grid(SIDES), 8.0)).max() < 1e-5
    assert abs(sea.energy_drift) < 1e-6


@pytest.mark.slow
def test_gradients_match_differences_and_a_failed_lane_is_nan():
    eta, psi = crossing(*grid(SIDES, 9, 12))

    @jax.jit
    def speed(numbers):
        scale, depth, length, width, current = numbers
        sea = wj.propagate(scale * eta, psi, (length, width), depth, 3.0, steps=12, order=2, current=current)
        return sea.velocity(3.0, 5.0, -2.0, 2.4).sum(), sea.status

    at = np.array([1.0, DEPTH, *SIDES, CURRENT])
    lanes = np.vstack([at + 1e-4 * np.eye(5), at - 1e-4 * np.eye(5), at * [1, 1, 1, -1, 1]])
    values, status = jax.vmap(speed)(lanes)
    differences = (values[:5] - values[5:10]) / 2e-4
    np.testing.assert_allclose(jax.grad(speed, has_aux=True)(at)[0], differences, rtol=1e-5)
    assert np.isnan(values[10]) and status.tolist() == [0] * 10 + [wj.Status.INVALID_INPUT]
