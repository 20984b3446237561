import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import jvp, yvp

import wavejax as wj
from tests.helpers import quick_only

RHO, G, DEPTH, PERIOD, HEIGHT = 1025.0, 9.81, 20.0, 7.0, 1e-4
TIME = np.linspace(-4.0, 3.5, 16)


def per_metre(k, radius, z, phase, depth=DEPTH):
    """MacCamy and Fuchs's force under the wave `cos(phase)` of unit amplitude, where the phase is `ωt`."""
    j, y = jvp(1, k * radius), yvp(1, k * radius)
    profile = np.cosh(k * (z + depth)) / np.cosh(k * depth)
    return -4 * RHO * G / k * profile / np.hypot(j, y) * np.sin(phase - np.arctan2(j, y))


def whole(k, radius, phase, depth=DEPTH):
    return per_metre(k, radius, 0.0, phase, depth) * np.tanh(k * depth) / k


def wavenumber(omega, depth=DEPTH):
    return brentq(lambda k: G * k * np.tanh(k * depth) - omega**2, 1e-9, 1e3)


K, OMEGA = wavenumber(2 * np.pi / PERIOD), 2 * np.pi / PERIOD


def low_wave(height=HEIGHT):
    return wj.airy(height=height, depth=DEPTH, period=PERIOD)


@pytest.mark.parametrize("kr", [0.1, 0.3, 0.6, 1.0, 1.84, 3.0, 10.0])
def test_a_low_wave_has_the_closed_form(kr):
    load = wj.morison_load(low_wave(), TIME, diameter=2 * kr / K, x=5.0, diffraction=True)
    exact = HEIGHT / 2 * whole(K, kr / K, OMEGA * TIME - 5 * K)
    np.testing.assert_allclose(load.force, exact, atol=2e-5 * abs(exact).max())
    assert load.diffraction and "MacCamy and Fuchs" in repr(load)


@pytest.mark.slow
def test_each_level_of_a_stepped_pile_has_its_own_radius():
    rows, z = np.array([(-20, 30.0), (-8, 24.0), (-8, 9.0), (0, 5.0)]), np.array([-15.0, -8.5, -7.5, -1.0])
    load = wj.morison_load(low_wave(), TIME, diameter=rows, diffraction=True, z=z)

    def exact(z, t):
        return HEIGHT / 2 * per_metre(K, np.interp(z, *rows.T) / 2, z, OMEGA * t)

    np.testing.assert_allclose(load.force_per_metre, true := exact(z, TIME[:, None]), atol=1e-4 * true.max())
    true = np.array([quad(exact, -20, 0, (t,), points=[-8])[0] for t in TIME])
    np.testing.assert_allclose(load.force, true, atol=1e-4 * true.max())


@pytest.mark.slow
def test_jit_vmap_and_grad():
    def force(inputs):
        wave = wj.stokes(height=inputs[0], depth=DEPTH, period=inputs[1])
        return wj.morison_load(wave, inputs[3], diameter=inputs[2], diffraction=True, nodes=8).force

    start, steps = np.array([3.0, 7.0, 15.0, -1.2]), 1e-4 * np.eye(4)
    values = jax.jit(jax.vmap(force))(np.r_[start + steps, start - steps, [start], [start * [1, 1, -1, 1]]])
    np.testing.assert_allclose(jax.jit(jax.grad(force))(start), (values[:4] - values[4:8]) / 2e-4, rtol=1e-5)
    assert values[8] == pytest.approx(float(force(start)), rel=1e-10) and np.isnan(values[9])


@pytest.mark.slow
def test_a_batch_of_waves_and_piles_in_a_row():
    periods, x = np.array([5.0, 9.0]), np.array([0.0, 7.0, 30.0])[:, None]
    waves = wj.airy(height=HEIGHT, depth=DEPTH, period=periods)
    load = wj.morison_load(waves, TIME[:, None, None], x=x, diameter=20.0, diffraction=True)
    k = np.asarray(waves.wavenumber)
    exact = HEIGHT / 2 * whole(k, 10.0, 2 * np.pi * TIME[:, None, None] / periods - k * x)
    np.testing.assert_allclose(load.force, exact, atol=2e-5 * exact.max())


class Waves(wj.WaveField):
    """A low sea of a few linear waves, known from 0 to 200 s but for a gap from 120 to 130 s."""

    omega: jax.Array
    k: jax.Array
    size: jax.Array
    depth, gravity, status = (property(lambda _, v=v: np.asarray(v)) for v in (DEPTH, G, 0))
    theory = "a few waves"
    scales = property(lambda _: wj.FieldScales(*np.array([1e-3, 70.0, PERIOD, 1e-3]), (0.0, 200.0)))

    def _known(self, at):
        return jnp.where((at.t >= 0) & (at.t <= 200) & (abs(at.t - 125) >= 5), 1, jnp.nan)

    def _phase(self, at):
        return self.omega * at.t[..., None] - self.k * at.x[..., None] + np.arange(len(self.k)) ** 2

    def _elevation(self, at):
        return jnp.cos(self._phase(at)) @ self.size

    def _velocity(self, at):
        up, speed = self.k * (at.z[..., None] + DEPTH), self.size * self.omega / jnp.sinh(self.k * DEPTH)
        return jnp.cosh(up) * jnp.cos(self._phase(at)) @ speed, -jnp.sinh(up) * jnp.sin(
            self._phase(at)
        ) @ speed

    def _pressure(self, at):
        raise NotImplementedError


def few_waves():
    omega = OMEGA * np.array([0.8, 0.93, 1.0, 1.11, 1.37, 1.8, 2.6])
    return Waves(
        omega, np.array([wavenumber(each) for each in omega]), HEIGHT * np.r_[2, 4, 6, 4, 3, 2, 1] / 20
    )


def exact_sea(sea, time, diameter):
    return whole(sea.k, diameter / 2, sea.omega * time[:, None] + np.arange(7) ** 2) @ sea.size


@pytest.mark.parametrize("diameter", quick_only([9.0, 25.0], 9.0))
def test_a_sea_is_corrected_at_each_frequency_up_to_its_ends_and_gaps(diameter):
    sea, time = few_waves(), np.arange(-1, 201, 0.25)
    with pytest.warns(wj.RangeWarning, match="from t = 0 s, are nearer an end or a gap"):
        force = np.asarray(wj.morison_load(sea, time, diameter=diameter, diffraction=True, nodes=12).force)
    exact, inside = exact_sea(sea, time, diameter), np.min([time, 200 - time, abs(time - 125) - 5], axis=0)
    error = abs(force - exact) / abs(exact).max()
    np.testing.assert_array_equal(np.isnan(force), inside < 0)
    # The filter reaches past the known times, where the flow can only be guessed.
    for periods, most in {0: 0.2, 0.5: 0.025, 1: 4e-3, 2: 2e-4}.items():
        assert error[inside >= periods * PERIOD].max() < most


@pytest.mark.slow
def test_a_sea_s_load_does_not_depend_on_the_times_asked_for_or_on_tracing():
    sea, time = few_waves(), np.array([61.3, 40.0, 88.8])

    def force(sea, time):
        return wj.morison_load(sea, time, diameter=12.0, diffraction=True, nodes=12).force

    exact = exact_sea(sea, time, 12.0)
    for found in (force(sea, time), jax.jit(force)(sea, time)):
        np.testing.assert_allclose(found, exact, atol=1e-4 * abs(exact).max())
    rate = (exact_sea(sea, time + 1e-4, 12.0) - exact_sea(sea, time - 1e-4, 12.0)) / 2e-4
    np.testing.assert_allclose(
        jax.grad(lambda t: force(sea, t).sum())(time), rate, atol=1e-3 * abs(rate).max()
    )


def test_a_pile_that_scatters_a_regular_wave_is_pointed_out():
    wave = wj.stokes(height=3.0, depth=12.0, period=7.0)
    wj.morison_load(wave, TIME, diameter=0.19 * wave.length)
    with pytest.warns(wj.RangeWarning, match="scatters.*diffraction=True"):
        wj.morison_load(wave, TIME, diameter=0.21 * wave.length)


@pytest.mark.parametrize("time", [np.arange(-1, 201, 0.25), pytest.param(50.0, marks=pytest.mark.slow)])
def test_the_warning_goes_by_the_spectrum_of_the_force(time):
    """The peak is 67 m long, or over five diameters in both cases, and the next wave 58 m."""
    wj.morison_load(few_waves(), time, diameter=5.0, nodes=12)
    with pytest.warns(wj.RangeWarning, match="scatters"):
        wj.morison_load(few_waves(), time, diameter=12.6, nodes=12)


@pytest.mark.slow
def test_a_design_sea_on_a_wide_monopile():
    sea, time = wj.random_sea(1, 1.5, 5.5, 30.0, 200.0), np.arange(0, 200, 0.25)
    with pytest.warns(wj.RangeWarning, match="diffraction=True"):
        plain = wj.morison_load(sea, time, diameter=9.0).force
    corrected = wj.morison_load(sea, time, diameter=9.0, diffraction=True).force
    # The sea's own surface, taken apart into linear waves, which leaves an error of second order.
    taper = np.minimum(1, np.minimum(time, 200 - time) / 20)
    size, omega = (
        np.fft.rfft(taper * sea.elevation(0.0, time))[1:140] / 400,
        2 * np.pi * np.arange(1, 140) / 200,
    )
    k = np.array([wavenumber(each, 30.0) for each in omega])
    linear = whole(k, 4.5, omega * time[:, None] + np.angle(size), 30.0) @ abs(size)
    errors = [np.std((force - linear)[120:-120]) / linear[120:-120].std() for force in (plain, corrected)]
    assert errors[0] > 0.3 and errors[1] < 0.08


@pytest.mark.slow
def test_a_record_fitted_wave_by_wave():
    time = np.arange(0, 100, 0.25)
    fits = wj.fit_record(time, 0.01 * np.cos(OMEGA * time), depth=DEPTH)
    load = wj.morison_load(fits, middle := time[100:300], diameter=20.0, diffraction=True, nodes=12)
    exact = 0.01 * whole(K, 10.0, OMEGA * middle)
    np.testing.assert_allclose(load.force, exact, atol=5e-3 * exact.max())
