import re

import jax
import numpy as np
import pandas as pd
import pytest

import wavejax as wj
from tests.fitting.spread_seas import SpreadSea
from wavejax.fitting.directional import tells_direction
from wavejax.fitting.sensors import Sensors

TIME = np.arange(0, 900, 0.7)
SEA = SpreadSea(1, (3.0, 10.0, -130.0, 25.0))
BUOY = SEA.buoy(TIME)
INSTRUMENTS = {
    "buoy": lambda sea, time: sea.buoy(time),
    "puv": lambda sea, time: sea.puv(time, noise=0.05),
    "wide array": lambda sea, time: sea.ring(time, 20.0, noise=0.02),
    "compact array": lambda sea, time: sea.ring(time, 0.5, noise=0.001),
    "three buoys": lambda sea, time: sea.buoy(time) + sea.buoy(time, 80, 30) + sea.buoy(time, -40, 120),
}


def estimate(seen, depth=30.0, **options):
    return wj.directional_spectrum(seen, depth, **{"remove_spikes": False} | options)


def turn(angle, degrees):
    """From `degrees` to an angle in radians, in degrees."""
    return (np.degrees(angle) - degrees + 180) % 360 - 180


def changed(seen, row, **changes):
    each = seen[row]
    given = {name: getattr(each, name) for name in ("quantity", "time", "values", "x", "y", "z")}
    return [*seen[:row], wj.Observation(**given | changes), *seen[row + 1 :]]


def shared(measured, name):
    if not (path := measured.parent / name).exists():
        pytest.skip(f"../shared/records/{name} is absent")
    return pd.read_csv(path)


def gauges(table, count=6):
    places = {name: re.findall(r"[xy]=(\S+)", name) for name in table if name.startswith("eta")}
    return [
        wj.Observation("elevation", table["time [s]"], table[name], float(x), y=float(y))
        for name, (x, y) in list(places.items())[:count]
    ]


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_every_instrument_finds_the_direction_spread_and_height(instrument):
    spectrum = estimate(INSTRUMENTS[instrument](SEA, TIME))
    assert abs(turn(spectrum.overall_direction, -130)) < 3 and abs(turn(spectrum.peak_direction, -130)) < 5
    assert np.degrees(spectrum.overall_spreading) == pytest.approx(25, abs=2.5)
    assert spectrum.hm0 == pytest.approx(3, rel=0.06)
    assert spectrum.peak_period == pytest.approx(10, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("instrument", INSTRUMENTS)
@pytest.mark.parametrize("spread", [10, 40])
def test_records_of_24_periods_have_little_bias(instrument, spread):
    errors = []
    for seed, direction in enumerate(range(-170, 180, 22)):
        sea = SpreadSea(seed, (3.0, 10.0, direction, spread), duration=2000.0)
        found = estimate(INSTRUMENTS[instrument](sea, np.arange(0, 240, 0.7)))
        errors.append([turn(found.overall_direction, direction), turn(found.overall_spreading, spread)])
    assert np.sqrt(np.mean(np.square(errors), axis=0)) / spread == pytest.approx([0, 0], abs=0.25)
    assert abs(np.mean(errors, axis=0)[1]) < 0.1 * spread


def test_a_swell_and_a_wind_sea_have_their_own_directions():
    sea = SpreadSea(2, (2.0, 14.0, 20.0, 12.0), (1.5, 5.0, 150.0, 30.0))
    spectrum = estimate(sea.buoy(TIME))
    for frequency, direction, spread in ((1 / 14, 20, 12), (1 / 5, 150, 30)):
        near = abs(spectrum.frequency / frequency - 1) < 0.12
        assert abs(turn(spectrum.mean_direction[near], direction).mean()) < 6
        assert np.degrees(spectrum.spreading[near]).mean() == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize("instrument", ["buoy", "wide array"])
def test_two_seas_of_one_period_that_cross_are_told_apart(instrument):
    sea = SpreadSea(3, (2.0, 10.0, 0.0, 12.0), (2.0, 10.0, 110.0, 12.0))
    spectrum = estimate(INSTRUMENTS[instrument](sea, TIME))
    shares = spectrum.density.sum(axis=0) / spectrum.density.sum()
    first, between, second = (shares @ (abs(turn(spectrum.direction, a)) < 27) for a in (0, 55, 110))
    assert min(first, second) > 0.36 and between < 0.1


def test_gaps_spikes_and_different_clocks_change_little():
    whole = estimate(SEA.puv(TIME))
    slow, late = np.arange(3.0, 890, 1.0), TIME + 0.1 * np.random.default_rng(0).uniform(-1, 1, len(TIME))
    pressure, u, v = SEA.puv(slow)[0], SEA.puv(late)[1], SEA.puv(np.delete(TIME, range(300, 340)))[2]
    values = pressure.values + 1e5 + 20 * slow
    values[[100, *range(600, 630)]], values[450] = np.nan, 3e5
    seen = changed([pressure, u, v], 0, values=values, time=slow - 50, clock_offset=50.0)
    with pytest.warns(wj.RangeWarning, match="spiked|HIGHEST"):
        found = wj.directional_spectrum(seen, 30.0)
    assert abs(np.degrees(found.overall_direction - whole.overall_direction)) < 1.5
    assert abs(np.degrees(found.overall_spreading - whole.overall_spreading)) < 1.5
    assert found.hm0 == pytest.approx(whole.hm0, rel=0.05)


def test_scattered_missing_samples_are_bridged_and_many_gaps_are_told_of():
    random, whole = np.random.default_rng(0), estimate(BUOY)
    path = np.where(random.random((3, len(TIME))) < 0.03, np.nan, SEA.path(TIME))
    found = estimate(wj.Observation.buoy(TIME, *path))
    assert found.overall_spreading == pytest.approx(whole.overall_spreading, rel=0.04)
    assert found.hm0 == pytest.approx(whole.hm0, rel=0.02)
    with pytest.warns(wj.RangeWarning, match=r"leave \d+% of the record"):
        estimate(changed(BUOY, 1, values=np.where(TIME % 100 < 50, BUOY[1].values, np.nan)))
    with pytest.raises(wj.WaveError, match="too few whole waves"):
        estimate(changed(BUOY, 1, values=np.where(TIME % 12 < 6, BUOY[1].values, np.nan)))


def test_a_gap_in_a_finely_sampled_noisy_record_adds_no_variance():
    time = np.arange(0, 300, 0.02)
    seen = SEA.ring(time, 10.0, noise=0.05)
    gapped = changed(seen, 0, values=np.where(time % 30 < 29, seen[0].values, np.nan))
    assert estimate(gapped).hm0 == pytest.approx(estimate(seen).hm0, rel=0.01)


def test_the_noise_of_a_current_meter_is_not_spread():
    sea = SpreadSea(4, (1.0, 10.0, 40.0, 15.0))
    clean, noisy = (estimate(sea.puv(TIME, -25.0, noise)) for noise in (0, 0.4))
    assert abs(np.degrees(noisy.peak_spreading - clean.peak_spreading)) < 1
    assert noisy.band[1] < 0.19  # a tenth of the pressure reaches the sensor at 0.16 Hz


def test_a_compact_array_bears_wrong_gains_and_an_unknown_current():
    sea = SpreadSea(5, (1.0, 5.0, 70.0, 20.0), current=(0.2, 0.5), duration=450.0)
    seen = sea.ring(TIME / 2, 0.25)
    known = estimate(seen, current=(0.2, 0.5))
    found = estimate(changed(seen, 2, values=1.04 * seen[2].values))
    for spectrum in (known, found):
        assert abs(turn(spectrum.overall_direction, 70)) < 3
        assert np.degrees(spectrum.overall_spreading) == pytest.approx(20, abs=2.5)


def test_long_crested_waves_along_an_axis_have_almost_no_spread():
    x, _, z = SpreadSea(6, (2.0, 9.0, 180.0, 0.01)).path(TIME)
    spectrum = estimate(wj.Observation.buoy(TIME, x, 0 * x, z))
    assert abs(turn(spectrum.overall_direction, 180)) < 0.1 and np.degrees(spectrum.peak_spreading) < 3


@pytest.mark.parametrize(
    ("seen", "cause"),
    [
        (changed(changed(BUOY, 1, values=BUOY[0].x), 2, values=BUOY[0].y), "not displacements"),
        (changed(changed(BUOY, 1, values=100 * BUOY[1].values), 2, values=100 * BUOY[2].values), "reads 1e"),
        (
            [wj.Observation("elevation", TIME, g.values, g.x / 3, y=g.y / 3) for g in SEA.ring(TIME, 9)],
            "places",
        ),
    ],
)
def test_sensors_that_disagree_with_linear_waves_are_warned_of(seen, cause):
    with pytest.warns(wj.RangeWarning, match=cause):
        estimate(seen)


@pytest.mark.parametrize(
    ("sensors", "cause"),
    [
        ("elevation 0 0", "one place"),
        ("elevation 0 0, elevation 3 3, elevation 9 9.5", "one line"),
        ("pressure 0 0, u 0 0, w 0 0", "u without v"),
        ("elevation 0 0, elevation 5 0, u 0 2", "u without v"),
        ("u 0 0, v 0 0", "opposite"),
        ("u 0 0, v 0 0, w 0 0", None),
        ("u 0 0, v 0 0, u 9 0, v 9 0", None),
        ("pressure 0 0, pressure 8 0, elevation 0 8", None),
    ],
)
def test_which_sensors_tell_direction(sensors, cause):
    places = [
        (q, float(x), float(y), -5.0 * (q != "elevation")) for q, x, y in map(str.split, sensors.split(","))
    ]
    seen = SEA.seen(TIME[:600], *places)
    assert tells_direction(Sensors.of(seen)) == (cause is None)
    if cause is None:
        assert abs(turn(estimate(seen).overall_direction, -130)) < 6
    else:
        with pytest.raises(wj.WaveError, match=f"cannot tell direction.*{cause}"):
            estimate(seen)


@pytest.mark.parametrize(
    ("seen", "options", "cause"),
    [
        (SEA.ring(TIME[:300], 150.0), {}, "alias"),
        (SEA.buoy(TIME[:50]), {}, "needs 5 periods"),
        (changed(BUOY, 1, clock_offset=2000.0), {}, "no time in common"),
        (changed(BUOY, 1, clock_offset="fit"), {}, "give the offset"),
        (changed(BUOY, 0, values=0 * TIME), {}, "flat"),
        (changed(BUOY, 1, z=-40.0), {}, "between the bed"),
        (changed(changed(BUOY, 1, z=-300.0), 2, z=-300.0), {"depth": 400.0}, "too deep"),
        (BUOY, {"band": (0.3, 0.1)}, "lower first"),
        (BUOY, {"band": (2.0, 3.0)}, "must hold two"),
        (BUOY, {"resolution": 1e-5}, "resolution must be"),
        (BUOY, {"current": -20.0}, "blocks"),
        (BUOY, {"current": (1.0, 2.0, 3.0)}, "two parts"),
        (BUOY, {"depth": -3.0}, "depth must be"),
    ],
)
def test_bad_input_names_its_cause(seen, options, cause):
    with pytest.raises(wj.WaveError, match=cause):
        estimate(seen, **options)


def test_it_converts_to_wavespectra_and_makes_a_random_sea():
    spectrum = estimate(BUOY)
    efth = spectrum.to_wavespectra().efth
    assert efth.dims == ("freq", "dir") and efth.dir.values.tolist() == list(range(0, 360, 5))
    assert 4 * np.sqrt(efth.sum() * 5 * spectrum.resolution) == pytest.approx(spectrum.hm0)
    assert abs(efth.sum("freq").idxmax() - 40) <= 10  # waves that go south-west come from the north-east

    from wavejax.seas.directions import directional_table

    for given in (spectrum, efth):
        assert directional_table(given).mean_direction == pytest.approx(spectrum.overall_direction, abs=1e-3)


@pytest.mark.slow
def test_a_random_sea_made_from_a_spectrum_gives_it_back():
    spectrum, time = estimate(BUOY), np.arange(0, 1200, 1.0)
    sea = wj.random_sea(1, spectrum=spectrum, depth=30.0, duration=1200.0, order=1)
    u, v, _ = np.asarray(sea.velocity(x=0.0, y=0.0, z=-8.0, t=time)).T
    seen = [wj.Observation("elevation", time, sea.elevation(x=0.0, y=0.0, t=time))]
    found = estimate([*seen, wj.Observation("u", time, u, z=-8.0), wj.Observation("v", time, v, z=-8.0)])
    assert abs(turn(found.overall_direction, -130)) < 6
    assert np.degrees(found.overall_spreading) == pytest.approx(25, abs=4)


@pytest.mark.parametrize("compass", [False, True])
def test_the_polar_plot_has_the_waves_where_they_go_or_come_from(compass):
    from wavejax.plot.canvas import new_figure

    ax = wj.plot.polar_spectrum(
        estimate(BUOY), new_figure(4, 4).add_subplot(projection="polar"), compass=compass
    )
    angle, frequency = ax.collections[0].get_paths()[-1].vertices.mean(axis=0)
    assert abs(turn(angle, 40 if compass else -130)) < 12 and frequency == pytest.approx(0.1, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("instrument", ["buoy", "wide array"])
def test_traced_values_batch_and_have_the_gradient_of_finite_differences(instrument):
    time = TIME[:400]
    seen, other = (INSTRUMENTS[instrument](sea, time) for sea in (SEA, SpreadSea(7, (3.0, 10.0, 0.0, 20.0))))
    first = estimate(seen)

    def spread(mix):
        mixed = [
            wj.Observation(a.quantity, time, a.values + mix * b.values, a.place[0], a.z, y=a.place[1])
            for a, b in zip(seen, other, strict=True)
        ]
        return estimate(mixed, band=first.band, resolution=first.resolution).overall_spreading

    mixes = np.array([0.2, 0.5])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(spread)))(mixes)
    np.testing.assert_allclose(values, [spread(mix) for mix in mixes], rtol=1e-3)
    np.testing.assert_allclose(
        slopes, [(spread(m + 0.01) - spread(m - 0.01)) / 0.02 for m in mixes], rtol=0.02
    )


def test_traced_values_need_a_band_and_a_resolution():
    with pytest.raises(wj.WaveError, match="concrete band and resolution"):
        jax.eval_shape(lambda x: estimate(wj.Observation.buoy(TIME, x, x, x)), TIME)


def test_a_waverider_gives_datawells_direction_and_spread(measured):
    time, heave, north, west = shared(measured, "directional/waverider_xyz.csv").to_numpy().T
    spectrum = wj.directional_spectrum(wj.Observation.buoy(time, -west, north, heave), 65.0)
    peak = abs(spectrum.frequency - 1 / 11.76).argmin()
    assert abs(turn(spectrum.mean_direction[peak], 0)) < 5
    assert np.degrees(spectrum.spreading[peak]) == pytest.approx(27.4, abs=4)
    assert spectrum.hm0 == pytest.approx(3.57, rel=0.02)


@pytest.mark.parametrize(("run", "direction", "spread"), [(62, -118, 16), (82, 65, 22)])
def test_donelans_array_gives_the_direction_of_its_slopes(measured, run, direction, spread):
    spectrum = estimate(gauges(shared(measured, f"directional/donelan_array_run{run}.csv")), 12.0)
    assert abs(turn(spectrum.peak_direction, direction)) < 3
    assert np.degrees(spectrum.peak_spreading) == pytest.approx(spread, abs=4)


@pytest.mark.parametrize(("depth", "z", "direction"), [(90, -15, 0), (22, -10, 15)])
def test_steep_simulated_seas_give_the_same_from_every_instrument(measured, depth, z, direction):
    """These 24 periods about a highest crest are narrower than their seas: see the axes of u and v."""
    table, path = (shared(measured, f"simulated/spread_depth{depth}{end}.csv") for end in ("", "_buoy"))
    time, array = table["time [s]"], gauges(table)
    meter = [wj.Observation(q, time, table[f"{q} (z={z} m) [m/s]"], z=z) for q in "uv"]
    pressure = wj.Observation("pressure", time, table[f"p (z={z} m) [Pa]"], z=z)
    across, along = np.linalg.eigvalsh(np.cov([each.values for each in meter]))
    for seen in (wj.Observation.buoy(*path.to_numpy().T), [pressure, *meter], [array[0], *meter], array):
        spectrum = estimate(seen, depth)
        assert abs(turn(spectrum.overall_direction, direction)) < 2
        assert spectrum.overall_spreading == pytest.approx(np.sqrt(across / (across + along)), rel=0.2)
