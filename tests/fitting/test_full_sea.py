"""The fully nonlinear fit. The simulated records' true flow comes from conformal mapping."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import wavejax as wj
from wavejax.fitting.sea.full.problem import Binned
from wavejax.fitting.sea.full.tide import tide
from wavejax.fitting.sea.record import Series

RHO, G = 1025.0, 9.81


def error(found, true):
    return float(np.sqrt(np.mean((np.asarray(found) - true) ** 2) / np.mean(true**2)))


def columns(path):
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def around_highest(time, eta, before=40, after=40):
    """The samples from so many before the highest to so many after it; there are 40 to a peak period."""
    top = np.argmax(eta)
    return top, slice(top - before, top + after + 1), (time[top - before], time[top + after])


@pytest.fixture(scope="module")
def record(steep):
    return columns(steep / "steep_depth60.csv")


@pytest.fixture(scope="module")
def sea(record):
    """Two windows that meet on the highest crest."""
    return wj.fit_sea(*record[:2], depth=60.0, order="full", span=around_highest(*record[:2], 90, 90)[2])


def test_the_flow_under_a_steep_crest_and_the_surface_a_length_away(record, sea):
    time, eta, u_surface, w_surface, u_level, *_, up_wave, down_wave = record
    top, near, _ = around_highest(time, eta)
    assert sea.ok and sea.in_range and sea.theory == "fully nonlinear"
    u, w = np.asarray(sea.velocity(0.0, eta[near], time[near])).T
    assert u[40] == pytest.approx(u_surface[top], rel=0.025)
    assert error(u, u_surface[near]) < 0.02 and error(w, w_surface[near]) < 0.03
    assert error(sea.velocity(0.0, np.full(81, -9.992), time[near])[:, 0], u_level[near]) < 0.01
    assert error(sea.elevation(-125.57, time[near]), up_wave[near]) < 0.08
    assert error(sea.elevation(125.57, time[near]), down_wave[near]) < 0.08


def test_the_windows_report_and_the_surface_passes_through_the_samples(record, sea):
    time, eta = record[:2]
    _, near, _ = around_highest(time, eta)
    start, end, misfit, converged, status = sea.windows
    assert (start[0], end[-1]) == (sea.start, sea.end) and start[1] == end[0] and len(start) == 2
    assert converged.all() and (status == wj.Status.OK).all() and not sea.flagged
    assert (misfit < 0.01).all() and 0 < sea.misfit < 0.01
    np.testing.assert_allclose(sea.elevation(0.0, time[near]) + sea.mean, eta[near], atol=1e-9)
    assert not np.any(sea.velocity(0.0, eta[near] + 0.01, time[near]))


@pytest.mark.slow
def test_the_windows_join_with_no_false_force(record, sea):
    """The vertical balance of momentum, integrated by Gauss's rule, gives the pressure with no potential."""
    time = record[0][around_highest(*record[:2])[1]][::10].copy()
    # On the crest itself the truncated series leaves a pressure on the surface, which this would count.
    time[4] = time[3]
    nodes, weights = np.polynomial.legendre.leggauss(9)
    half = (np.asarray(sea.elevation(0.0, time)) + 20) / 2
    rising = np.asarray(sea.acceleration(0.0, half * (nodes[:, None] + 1) - 20, time, convective=True))[
        ..., 1
    ]
    head = half * (weights @ (rising + G)) / G
    np.testing.assert_allclose(np.asarray(sea.pressure(0.0, -20.0, time)) / (RHO * G), head, atol=0.01)


def test_highest_sets_the_methods_side_by_side(cli, steep, tmp_path):
    """The command is tested here, where its programs are compiled already."""
    path, table = steep / "steep_depth60.csv", tmp_path / "crests.csv"
    flags = ["--column", "eta", "--depth", 60, "--highest", 1, "--z", -9.992]
    result = cli("kinematics", path, *flags, "--output", table)
    assert result.code == 0 and "u Wheeler" in result.out and not result.err
    time, eta, u_surface, w_surface, u_level, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T
    top, row = (
        np.argmax(eta),
        pd.read_csv(table, comment="#").rename(columns=lambda name: name.split()[0]).iloc[0],
    )
    assert row["time"] == pytest.approx(time[top], abs=0.1) and row["status"] == "ok"
    assert row["height"] == pytest.approx(eta[top], rel=0.005)
    assert row["u_full"] == pytest.approx(u_surface[top], rel=0.025)
    assert row["u_full_z-9.992"] == pytest.approx(u_level[top], rel=0.01)
    assert abs(row["u_full"] - u_surface[top]) < 2 * row["u_full_error"] < 0.06 * u_surface[top]
    assert f"{row['u_full']:#.3g} ± " in result.out
    assert row["u_wheeler"] < row["u_second_order"] < 0.9 * u_surface[top]
    # For a steady crest at 13 m/s, the true flow's rates along the surface give the local acceleration.
    front = np.linspace(-2.5, 2.5, 101) + time[top]
    slope, du, dw = CubicSpline(time, [eta / 13.0, u_surface, w_surface], axis=1)(front, 1)
    assert row["ax_full"] == pytest.approx(abs((du + slope * dw) / (1 + slope**2)).max(), rel=0.05)


def test_what_was_not_fitted_is_not_covered(sea):
    first, last, reach = float(sea.start), float(sea.end), float(sea.reach)
    assert 1.1 < reach / sea.peak_length < 2
    x, t = np.array([0, 0, 0, 0, 1.01 * reach]), np.array([first, last, first - 1, last + 1, first + 20])
    assert list(np.asarray(sea.covers(x, t))) == [True, True, False, False, False]
    with pytest.warns(wj.RangeWarning, match="span from"):
        assert np.isnan(sea.elevation(0.0, np.full(81, last + 1))).all()


@pytest.mark.slow
def test_a_record_too_long_to_hold_is_refused_at_once():
    time = np.arange(400_000.0)
    with pytest.raises(wj.WaveError, match="give a shorter span"):
        wj.fit_sea(time, np.sin(time), depth=20.0, order="full", remove_spikes=False)


@pytest.mark.parametrize("seed", range(3))
def test_the_model_is_interpolated_to_any_times(seed):
    time = np.sort(np.random.default_rng(seed).uniform(-5.8, 5.8, 600))
    samples = Binned.of((Series(time, np.sin(9 * time), 50.0),), 0.0, 6.0, 192)
    assert samples.counts.sum() == 600 and samples.counts.max() > 2
    np.testing.assert_allclose(
        samples.sampled(np.sin(9 * np.linspace(-6, 6, 385))[None]), samples.mean, atol=2e-5
    )


def test_the_level_follows_a_tide_and_not_the_waves():
    time = np.arange(0, 4000, 0.5)
    level = np.sin(2 * np.pi * time / 44_700 + 0.3)
    values = np.where(
        (time > 900) & (time < 1000), np.nan, level + np.sin(0.6 * time) + 0.1 * np.sin(0.03 * time)
    )
    off = np.abs(tide([Series(time, values, 2.0)], 10.0)(time) - level)
    # At an end, half a long wave cannot be told from a slope.
    assert off[600:-600].max() < 0.01 and off.max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "noise", "tolerance"), [(24, 0.01, 0.035), (8.4, 0, 0.025)])
def test_the_highest_crest_with_noise_and_in_shallow_water(steep, depth, noise, tolerance):
    time, eta, u_surface, *_, up_wave, down_wave = columns(steep / f"steep_depth{depth}.csv")
    top, near, span = around_highest(time, eta)
    noisy = eta + noise * 4 * eta.std() * np.random.default_rng(0).normal(size=len(eta))
    sea = wj.fit_sea(time, noisy, depth=depth, order="full", span=span)
    assert sea.surface_velocity(0.0, time[near])[40, 0] == pytest.approx(u_surface[top], rel=tolerance)
    assert error(sea.elevation(-125.1, time[near]), up_wave[near]) < 0.08
    assert error(sea.elevation(125.1, time[near]), down_wave[near]) < 0.08


@pytest.mark.slow
def test_an_overturning_crest_is_flagged_and_the_waves_after_it_are_fitted(steep):
    time, eta = columns(steep / "breaking_depth120.csv")
    top, _, span = around_highest(time, eta, 40, 240)
    with pytest.warns(wj.RangeWarning, match="a wave breaks"):
        sea = wj.fit_sea(time, eta, depth=120.0, order="full", span=span)
    assert list(sea.windows.status) == [wj.Status.BREAKING, wj.Status.OK] and not sea.in_range
    assert not sea.covers(0.0, time[top]) and np.isnan(sea.surface_velocity(0.0, time[top])).all()
    assert np.all(sea.covers(0.0, time[top + 120 : top + 240]))


@pytest.mark.slow
@pytest.mark.parametrize("current", [-1.0, 1.0])
def test_a_steady_wave_on_a_current_and_a_tide_with_a_gap_and_unix_time(current):
    wave = wj.stream_function(height=5.0, depth=21.0, period=8.0, current=current)
    time = np.arange(0, 1600, 0.5)
    eta = np.asarray(wave.elevation(0.0, time)) + (time - 800) / 600
    eta[(time > 1430) & (time < 1470)] = np.nan
    near = np.linspace(1392, 1408, 81)
    with pytest.warns(wj.RangeWarning, match="too few samples"):
        sea = wj.fit_sea(
            time + 1.7e9,
            eta,
            depth=20.0 + np.nanmean(eta),
            order="full",
            current=current,
            span=(1.7e9 + 1392, 1.7e9 + 1434),
        )
    z = -4 + (near - 800) / 600 - sea.mean
    assert (
        error(
            sea.velocity(0.0, z, near + 1.7e9) - np.array([current, 0]),
            np.asarray(wave.velocity(0.0, -4.0, near)) - [current, 0],
        )
        < 0.02
    )
    assert not sea.covers(0.0, 1.7e9 + 1433)


def test_the_surface_and_the_flow_of_a_steep_wave_from_its_pressure():
    wave = wj.stream_function(height=4.0, depth=12.0, period=8.0)
    time, near = np.arange(0, 160, 0.5), np.linspace(72, 88, 81)
    pressure = wave.pressure(0.0, -11.0, time)
    sea = wj.fit_sea(time, pressure=pressure, sensor_z=-11.0, depth=12.0, order="full", span=(72, 88))
    surface = np.asarray(wave.elevation(0.0, near))
    # The sensor hardly feels the third harmonic, so it cannot show that this is all bound.
    assert error(sea.elevation(0.0, near), surface) < 0.04
    assert error(sea.surface_velocity(0.0, near), np.asarray(wave.velocity(0.0, surface, near))) < 0.05


def test_both_trains_from_an_array_beat_second_order(steep):
    time, *gauges, _, _, u, _ = columns(steep / "array_reflected.csv")
    near = slice(500, 581)
    given = {"x": [0, 0.2, 0.55, 1], "reflections": True, "depth": 0.5, "span": time[[500, 580]]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wj.RangeWarning)
        second = wj.fit_sea(time, gauges, **given)
    full = wj.fit_sea(time, gauges, order="full", **given)
    errors = [
        error(sea.velocity(0.0, np.full(81, -0.25), time[near])[:, 0], u[near]) for sea in (full, second)
    ]
    assert errors[0] < min(errors[1], 0.03)


@pytest.mark.slow
def test_a_focused_group_in_a_basin_is_predicted_far_down_wave(measured):
    """MARIN test 202002 (Gidel, Lu, Bokhove and Kelmanson). Linear theory is 16%, 30% and 41% off."""
    time, _, _, at_40, *further = columns(measured / "marin_focused.csv")
    sea = wj.fit_sea(time, at_40, depth=1.0, order="full", span=(106, 118))
    cases = [(9.5, 106, 112, 0.08), (10.0, 106, 112, 0.14), (14.0, 108, 118, 0.17)]
    for true, (x, first, last, most) in zip(further, cases, strict=True):
        near = (time >= first) & (time <= last)
        assert error(sea.elevation(x, time[near]), true[near]) < most


@pytest.mark.slow
def test_an_irregular_sea_in_a_basin_is_predicted_better_than_by_second_order(measured):
    """Rehman, Bunnik, Bokhove and Kelmanson 2023, early in the run, before a return current has built up."""
    time, here, there = columns(measured / "marin_irregular.csv")
    near = (time >= 208) & (time <= 236)

    def off(order):
        with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):
            sea = wj.fit_sea(time, here, depth=3.6, span=(208, 236), order=order)
        return error(sea.elevation(3.75, time[near]), there[near] - there.mean())

    assert off("full") < 0.9 * off(2)


@pytest.mark.slow
def test_a_span_that_is_all_gap_is_flagged(record):
    time, eta = record[0], np.where((record[0] > 60) & (record[0] < 110), np.nan, record[1])
    with pytest.warns(wj.RangeWarning, match="too few samples"):
        sea = wj.fit_sea(time, eta, depth=60.0, order="full", span=(80, 90))
    assert sea.status == wj.Status.GAP and not sea.in_range and not sea.covers(0.0, 85.0)


def test_a_steady_wave_on_a_current():
    wave = wj.stream_function(height=7.5, depth=60.0, period=8.0, current=-1.0)
    time, near = np.arange(0, 160, 0.25), np.linspace(72, 88, 81)
    sea = wj.fit_sea(time, wave.elevation(0.0, time), depth=60.0, current=-1.0, order="full", span=(72, 88))
    true = np.asarray(wave.velocity(0.0, wave.elevation(0.0, near), near))
    assert error(sea.surface_velocity(0.0, near) + np.array([1, 0]), true + np.array([1, 0])) < 0.02


@pytest.mark.slow
def test_the_crest_of_a_shallow_wave_from_its_pressure():
    wave, time = wj.stream_function(height=1.2, depth=3.0, period=10.0), np.arange(0, 300, 0.25)
    pressure = wave.pressure(0.0, -2.9, time)
    sea = wj.fit_sea(time, pressure=pressure, sensor_z=-2.9, depth=3.0, order="full", span=(140, 160))
    assert wave.crest == pytest.approx(0.98, abs=0.005)
    assert (
        abs(sea.elevation(0.0, 150.0) - wave.crest)
        < 2 * sea.standard_error(lambda sea: sea.elevation(0.0, 150.0))
        < 0.2
    )


@pytest.mark.slow
def test_a_noisy_gauge_is_helped_by_a_current_meter_on_its_own_clock(steep):
    time, eta, u_surface, _, u_level, *_ = columns(steep / "steep_depth24.csv")
    top, near, span = around_highest(time, eta)
    noisy = eta + 0.03 * 4 * eta.std() * np.random.default_rng(0).normal(size=len(eta))
    seen = [
        wj.Observation("elevation", time, noisy),
        wj.Observation("u", time[1::2], u_level[1::2], z=-9.964),
    ]
    sea = wj.fit_sea(seen, depth=24.0, order="full", span=span)
    assert sea.in_range and sea.surface_velocity(0.0, time[top])[0] == pytest.approx(
        u_surface[top], rel=0.025
    )
    assert error(sea.velocity(0.0, -9.964, time[near])[:, 0], u_level[near]) < 0.01


def figures(record, change, like=None):
    """Of a fit whose heights, one wave, depth, current and gauge's place are changed."""
    time, eta = record[:2]
    top, _, span = around_highest(time, eta)
    eta = eta * (1 + change[0]) + change[1] * np.exp(-(((time - time[top] - 1) / 2) ** 2))
    setting = {"depth": 24 + change[2], "current": change[3], "x": change[4]}
    sea = wj.fit_sea(time, eta, order="full", span=span, like=like, **setting)
    return sea, jnp.array([sea.surface_velocity(0.0, time[top - 3])[0], sea.elevation(60.0, time[top + 20])])


@pytest.mark.slow
def test_derivatives_through_the_fit_match_finite_differences(steep):
    """Each step changes the velocity by a percent or more, for the fit stops at a tenth of that."""
    record, steps = columns(steep / "steep_depth24.csv"), np.array([0.01, 0.05, 1.25, 0.05, 0.25])
    changes = [(figures(record, h)[1] - figures(record, -h)[1]) / (2 * h.sum()) for h in np.diag(steps)]
    np.testing.assert_allclose(jax.jacrev(lambda h: figures(record, h)[1])(np.zeros(5)).T, changes, rtol=0.05)
    with pytest.raises(wj.WaveError, match="first derivatives only"):
        jax.hessian(lambda h: figures(record, h * steps)[1][0])(0.0)


@pytest.mark.slow
def test_a_batch_of_fits_matches_the_eager_ones_and_a_failure_stays_in_its_lane(steep):
    record, changes = (
        columns(steep / "steep_depth24.csv"),
        np.array([[0.0] * 5, [-0.1, 0, 1, 0.1, 0], [9] + [0] * 4]),
    )
    first, expected = figures(record, changes[0])
    batch = jax.jit(jax.vmap(lambda change: figures(record, change, first))).lower(changes)
    assert "callback" not in batch.as_text()
    seas, found = batch.compile()(changes)
    np.testing.assert_allclose(found[:2], [expected, figures(record, changes[1])[1]], rtol=0.01)
    assert list(np.asarray(seas.ok)) == [True, True, False] and np.isnan(found[2]).all()


@pytest.mark.slow
def test_the_errors_are_as_large_as_the_standard_errors_say(steep):
    time, eta, u_surface, _, u_level, *_, up_wave, down_wave = columns(steep / "steep_depth24.csv")
    _, near, span = around_highest(time, eta)

    def flow(sea):
        at_gauge = sea.surface_velocity(0.0, time[near])[:, 0], sea.velocity(0.0, -9.964, time[near])[:, 0]
        return jnp.vstack([*at_gauge, sea.elevation(np.c_[[-125.21, 125.21]], time[near])])

    for noise in (0, 0.01):
        noisy = eta + noise * 4 * eta.std() * np.random.default_rng(0).normal(size=len(eta))
        sea = wj.fit_sea(time, noisy, depth=24.0, order="full", span=span)
        off = flow(sea) - np.array([u_surface, u_level, up_wave, down_wave])[:, near]
        assert 0.5 < np.sqrt(np.mean((off / sea.standard_error(flow)) ** 2)) < 1.5
