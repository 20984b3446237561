"""The fit of a spread sea, against linear seas written from Airy's formulas and steep simulated ones."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea
from tests.fitting.steep_spread_seas import INSTRUMENTS, SEAS
from wavejax.fitting.sea.full import plan
from wavejax.fitting.sea.full.model import Resolution
from wavejax.fitting.sea.full.weak import weakly_nonlinear
from wavejax.seas.hos.bound import all_pairs, on_modes
from wavejax.seas.hos.domain import Domain
from wavejax.seas.pairs import FreeWave

TIME, NEAR, SPAN = np.arange(0, 450, 0.5), np.linspace(200, 250, 41), (200, 250)


def error(found, true):
    return float(np.linalg.norm(np.asarray(found) - true) / np.linalg.norm(true))


def flow_of(true, z, x=0.0, y=0.0):
    return true.series(NEAR, *((part, x, y, z) for part in "uvw")).T


def gauge_and_meter(true, current=(0, 0)):
    gauge, *meter = true.seen(TIME, ("elevation", 0, 0, 0), ("u", 0, 0, -8), ("v", 0, 0, -8), noise=0.01)
    return [gauge] + [
        wj.Observation(each.quantity, TIME, each.values + mean, z=-8.0)
        for each, mean in zip(meter, current, strict=True)
    ]


@pytest.fixture(scope="module")
def linear():
    """Towards 130°, across a current."""
    true = SpreadSea(0, (1.5, 10.0, 130.0, 20.0), current=(0.3, 0.4))
    return true, wj.fit_sea(gauge_and_meter(true, (0.3, 0.4)), depth=30.0, order=1, span=SPAN)


def test_a_gauge_and_a_meter_give_the_direction_the_current_and_the_flow_at_other_levels(linear):
    true, sea = linear
    assert sea.in_range and sea.order == 1 and sea.horizontal_axes == ("x", "y")
    assert np.degrees([sea.direction, sea.spreading]) == pytest.approx([130, 20], abs=4)
    current = (sea.current + 1j * sea.cross_current) * np.exp(1j * sea.direction)
    assert current == pytest.approx(0.3 + 0.4j, abs=0.005)
    assert error(sea.velocity(0.0, 0.0, -20.0, NEAR) - np.array([0.3, 0.4, 0]), flow_of(true, -20)) < 0.03
    head = np.asarray(sea.pressure(x=0.0, y=0.0, z=-20.0, t=NEAR)) - 1025 * 9.81 * 20
    assert error(head, true.series(NEAR, ("pressure", 0, 0, -20))[0]) < 0.03


def test_the_standard_error_grows_across_the_waves_as_the_error_does(linear):
    true, sea = linear
    x, y = np.c_[[0, -30, -60, 50]], np.c_[[0, 40, -50, 45]]
    surface = true.series(NEAR, *(("elevation", a, b, 0) for a, b in np.hstack([x, y])))
    errors = np.asarray(sea.standard_error(lambda sea: sea.elevation(x=x, y=y, t=NEAR[None])))
    assert errors[0].mean() < 0.01 < errors[1].mean() < errors[2].mean()
    assert 0.5 < np.sqrt(np.mean(((sea.elevation(x=x, y=y, t=NEAR[None]) - surface) / errors)[1:] ** 2)) < 1.5


def test_far_from_the_sensors_the_sea_is_not_known(linear):
    sea = linear[1]
    assert list(np.asarray(sea.covers(0.0, sea.reach * np.array([0.99, 1.01]), 220.0))) == [True, False]
    with pytest.warns(wj.RangeWarning, match="m of the sensors"):
        assert np.isnan(sea.elevation(x=0.0, y=1000.0, t=NEAR)).all()


def test_the_filter_in_time_gives_the_bound_waves_of_the_pair_kernel():
    domain = Domain(600.0, 25.0, 9.81, 24, 2, 1.0, width=400.0, modes_across=8)
    rows, columns, amplitudes = np.array([0, 2, -1]), np.array([5, 7, 10]), np.array([1.0, 0.5j, 0.3 - 0.2j])
    free = FreeWave(*(part[rows, columns] for part in (domain.omega, *domain.wavevector)))
    start = domain.linear_state(jnp.zeros(domain.shape, complex).at[rows, columns].set(amplitudes))
    # With this `period`, no pair is near enough to resonance to be left to the free waves.
    found = jax.jit(weakly_nonlinear, static_argnums=2)(domain, start, 300, 0.5, 16.0)[300] - start

    @jax.jit
    def expected():
        pairs, products = all_pairs(domain, free, amplitudes)
        return on_modes(domain, pairs, products * pairs.elevation, 1j * products * pairs.potential)

    for part, true in zip(np.asarray(found) * domain.waves, np.asarray(expected()), strict=True):
        assert error(part, true) < 0.01


def test_a_buoy_is_followed_over_the_highest_crest_at_full_order(monkeypatch):
    """In one coarse stage, which compiles in a third of the time and blunts the crest.

    Linear theory is 8% off there. The slow tests hold the real design to closer limits.
    """
    design = plan.Design(3.5, 2.5, 3, (Resolution(54, 3, 42, 42, is_last=True, across=12),), 6)
    monkeypatch.setattr(plan, "spread_design", lambda *_: design)
    true = SEAS["22 m"]()
    sea = true.fit("buoy")
    crest, lower, vector = true.errors(sea)
    assert sea.in_range and abs(crest) < 5 and abs(lower) < 3 and vector < 5
    assert np.hypot(*sea.sensor_place(120.0)) < 0.3 and abs(sea.current) < 0.02


@pytest.mark.parametrize(
    ("sensors", "options", "message"),
    [
        ("gauge", {"spreading": 25.0}, "between 0 and 1.414 rad"),
        ("gauge", {"direction": 1.0}, "give spreading beside direction"),
        ("buoy", {"spreading": 0}, "has no v"),
        ("heave", {}, "not to one that moves"),
        ("buoy", {"spreading": 0.4, "reflections": True}, "takes no reflections"),
    ],
)
def test_what_cannot_be_fitted_is_named(sensors, options, message):
    true = SpreadSea(0, (1.5, 10.0, 0.0, 20.0), duration=200.0)
    seen = {
        "gauge": true.seen(TIME, ("elevation", 0, 0, 0)),
        "buoy": true.buoy(TIME),
        "heave": true.buoy(TIME)[:1],
    }
    with pytest.raises(wj.WaveError, match=message):
        wj.fit_sea(seen[sensors], depth=30.0, **options)


@pytest.mark.slow
def test_a_batch_and_a_gradient_of_a_spread_fit(linear):
    """The linear fit of a multiple of the record is that multiple of the fit."""
    true, first = linear
    seen = gauge_and_meter(true, (0.3, 0.4))

    def velocity(scale):
        scaled = [
            wj.Observation(o.quantity, TIME, o.values.mean() + scale * (o.values - o.values.mean()), z=o.z)
            for o in seen
        ]
        return wj.fit_sea(scaled, depth=30.0, order=1, span=SPAN, like=first).velocity(
            0.0, 0.0, -20.0, 225.0
        )[2]

    expected = float(first.velocity(0.0, 0.0, -20.0, 225.0)[2])
    np.testing.assert_allclose(
        jax.jit(jax.vmap(velocity))(np.array([1.0, 0.8])), expected * np.array([1, 0.8]), rtol=0.01
    )
    assert float(jax.grad(velocity)(1.0)) == pytest.approx(expected, rel=0.02)
    with pytest.raises(wj.WaveError, match="needs like="):
        jax.jit(lambda eta: wj.fit_sea(TIME, eta, depth=30.0, spreading=0.4))(seen[0].values)


@pytest.mark.slow
def test_crossing_seas_and_a_gap():
    true = SpreadSea(1, (1.5, 12.0, 20.0, 12.0), (1.2, 7.0, 150.0, 20.0))
    seen = gauge_and_meter(true)
    seen = [
        wj.Observation(o.quantity, TIME, np.where(abs(TIME - 275) < 10, np.nan, o.values), z=o.z)
        for o in seen
    ]
    with pytest.warns(wj.RangeWarning, match="too few samples"):
        sea = wj.fit_sea(seen, depth=30.0, order=1, span=(200, 300))
    assert error(sea.velocity(0.0, 0.0, -15.0, NEAR), flow_of(true, -15)) < 0.04
    assert not sea.covers(0.0, 0.0, 275.0) and sea.covers(0.0, 0.0, 295.0)


@pytest.mark.slow
def test_second_order_is_far_better_than_linear_theory_on_a_crest():
    true = SEAS["22 m"]()
    with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):
        first, second = (true.fit("buoy", order) for order in (1, 2))
    assert true.errors(second)[2] < min(4, true.errors(first)[2] / 3)
    assert (abs(true.ratios(second) - 1) < 0.5).all()


MISSED = {("90 m", "buoy"): "the lower level is about 3% off", ("22 m", "PUV"): "the vector is 4.1% off"}


@pytest.mark.slow
@pytest.mark.timeout(2400)
@pytest.mark.parametrize("name", ["90 m", "22 m", "10 m"])
def test_the_highest_crest_from_each_instrument(name):
    true, ratios, missed = SEAS[name](), [], []
    for instrument in INSTRUMENTS:
        sea = true.fit(instrument)
        limits = [4 if instrument == "PUV" else 3, 2, np.inf if instrument == "one gauge" else 4]
        met = abs(true.errors(sea)) < limits
        assert sea.in_range and met[0] and (met.all() or (name, instrument) in MISSED), instrument
        missed += [] if met.all() else [MISSED[name, instrument]]
        ratios.append(true.ratios(sea))
    assert (abs(np.sqrt(np.mean(np.square(ratios), axis=0)) - 1) < 0.5).all()
    if missed:
        pytest.xfail("; ".join(missed))


@pytest.mark.slow
def test_the_highest_crest_of_a_buoy_is_found_where_the_buoy_is():
    true = SEAS["22 m"]()
    crests = wj.highest_crests(true.seen("buoy"), depth=22.0, count=1)
    surface, _, lower = np.hypot(*true.flows[:, true.top, :2].T)
    assert crests.ok.all() and crests.time[0] == pytest.approx(120, abs=0.2)
    assert np.hypot(crests.x, crests.y) < 1 and crests.height == pytest.approx(true.gauges[0].max(), rel=0.02)
    assert (
        crests.full.velocity[0] == pytest.approx(surface, rel=0.03)
        and crests.wheeler.velocity < 0.9 * surface
    )
    assert crests.velocity_at([-18.0])[0, 0] == pytest.approx(lower, rel=0.02)
    assert 0.002 < crests.standard_errors().velocity[0] / surface < 0.03


@pytest.mark.slow
def test_three_buoys_predict_a_fourth(measured):
    """SWIFT buoys off Portugal (Thomson, Fisher and Rusch 2024). A fit with a fixed prior is 0.42 off."""
    if not (path := measured.parent / "directional" / "swift_four_buoys.csv").exists():
        pytest.skip("swift_four_buoys.csv is not in ../shared/records/directional")
    time, *columns = pd.read_csv(path).values.T
    buoys, f = np.reshape(columns, (4, 6, -1)), np.fft.rfftfreq(len(time), 0.2)
    seen = [
        wj.Observation(part, time, values, buoy[0], "surface", y=buoy[1])
        for buoy in buoys[[0, 2, 3]]
        for part, values in zip("uvw", buoy[3:], strict=True)
    ]
    with warnings.catch_warnings(action="ignore", category=wj.RangeWarning):
        found = wj.fit_sea(seen, depth=95.0, order=1).elevation(x=buoys[1, 0], y=buoys[1, 1], t=time)
    spectra = np.fft.rfft([np.nan_to_num(found), buoys[1, 5]]) / [1 + 0 * f, 2j * np.pi * np.maximum(f, 1e-9)]
    assert error(*np.fft.irfft(spectra * (f >= 0.05) * (f <= 0.2), len(time))[:, 150:2351]) < 0.42
