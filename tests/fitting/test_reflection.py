import re

import jax
import numpy as np
import pytest

import wavejax as wj
from tests.fitting.exact_seas import TIME, G, PairSum, error, jonswap, wavenumber
from tests.fitting.spread_seas import SpreadSea

FLUME = np.array([0.0, 0.2, 0.55, 1.0])


def linear_trains(time, x, depth, period, coefficient, current=0.0, seed=0):
    """Two trains at each gauge, which do not repeat over the record."""
    rng = np.random.default_rng(seed)
    w = 2 * np.pi / period * np.sort(rng.uniform(0.6, 2.0, 80))
    a = np.sqrt(jonswap(w * period / (2 * np.pi))) * np.exp(2j * np.pi * rng.random(80))
    a *= 0.002 * min(depth, period**2) / np.linalg.norm(a)
    trains = []
    for way, factor in ((1, 1), (-1, coefficient * np.exp(1j * rng.uniform(0, 6)))):
        k = np.array([wavenumber(one, depth, way * current) for one in w])
        at_gauges = np.nan_to_num(factor * a * np.exp(1j * way * np.outer(x, k)))
        trains.append((at_gauges @ np.exp(-1j * np.outer(w, time))).real)
    return trains


@pytest.fixture(scope="module")
def flume(steep):
    table = np.loadtxt(steep / "array_reflected.csv", delimiter=",", skiprows=1).T
    return table[0], table[1:5]


@pytest.fixture(scope="module")
def parts(flume):
    return wj.separate(*flume, x=FLUME, depth=0.5)


@pytest.mark.parametrize("seed", range(12))
def test_linear_seas_come_apart_into_their_trains(seed):
    rng = np.random.default_rng(seed)
    depth, period, coefficient = 10 ** rng.uniform(-0.7, 1), rng.uniform(1, 3), rng.uniform(0, 1)
    length = 2 * np.pi / wavenumber(2 * np.pi / period, depth)
    current = rng.choice([0, 0.04, -0.04]) * length / period
    x = 7 + length * rng.permutation([[0, 0.1], [0, 0.09, 0.24], [0, 0.05, 0.16, 0.4]][seed % 3])
    time = 1.7e9 + np.arange(1500) * period / rng.uniform(10, 30)
    incident, reflected = linear_trains(time - time[0], x - x[0], depth, period, coefficient, current, seed)
    offsets = rng.normal(size=(len(x), 1))
    found = wj.separate(time, incident + reflected + offsets, x, depth, current=current, bound_waves=seed < 6)
    assert found.reflection_coefficient == pytest.approx(coefficient, abs=0.003)
    assert error(found.incident[60:-60], incident[0, 60:-60]) < 0.015
    assert np.std((found.reflected - reflected[0])[60:-60]) < 0.015 * incident[0].std()
    assert np.nanmedian(found.coefficient_by_frequency) == pytest.approx(coefficient, abs=0.005)


def test_fully_nonlinear_flumes(steep, parts):
    assert parts.reflection_coefficient == pytest.approx(0.3, abs=0.005)
    time, *gauges = np.loadtxt(steep / "array_clean.csv", delimiter=",", skiprows=1).T[:5]
    assert wj.separate(time, gauges, FLUME, 0.5).reflection_coefficient < 0.015
    assert wj.separate(time, gauges, FLUME, 0.5, bound_waves=False).reflection_coefficient > 0.03


def test_the_result_is_consistent(flume, parts):
    np.testing.assert_allclose(parts.incident + parts.reflected + parts.remainder, flume[1][0], atol=1e-15)
    assert parts.remainder.std() < 0.07 * flume[1][0].std()
    step = np.diff(parts.frequency)[0]
    assert 4 * np.sqrt(parts.incident_spectrum.sum() * step) == pytest.approx(parts.incident_hm0)
    assert 4 * np.sqrt(parts.reflected_spectrum.sum() * step) == pytest.approx(parts.reflected_hm0)
    assert parts.incident_hm0 == pytest.approx(4 * parts.incident.std(), rel=0.04)
    assert parts.fault == "" and parts.gauge_misfits.max() < 0.015
    assert "reflection_coefficient  0.299" in repr(parts)


def test_bound_waves_go_with_their_own_train():
    x, both = np.array([0.0, 6.0, 17.0]), PairSum(12.0, (9, 2.0), reflection=0.6)
    gauges, true = np.array([both(place)[0] for place in x]), PairSum(12.0, (9, 2.0))()[0]
    f = np.fft.rfftfreq(len(TIME), TIME[1]) * 9

    def waves(series):
        return np.fft.irfft(np.fft.rfft(series * np.hanning(len(TIME))) * (f > 0.1) * (f < 2.5))

    with_bound, linear = (wj.separate(TIME, gauges, x, 12.0, bound_waves=on).incident for on in (True, False))
    assert error(waves(with_bound), waves(true)) < 0.02 and error(waves(linear), waves(true)) > 0.06


@pytest.mark.parametrize("spacing", [[0, 0.1], [0, 0.3], [0, 0.1, 0.25], [0, 0.08, 0.2, 0.37, 0.6]])
def test_a_steady_wave_of_ursell_number_40_is_no_reflection(spacing):
    wave = wj.stream_function(height=0.4, depth=1.0, length=10.0)
    period, x = float(wave.period), 10 * np.array(spacing)
    time = np.arange(800) * period / 39.3
    gauges = np.array([wave.elevation(place, time) for place in x])
    found = wj.separate(time, gauges, x, 1.0)
    assert found.reflection_coefficient < 0.006 and error(found.incident, gauges[0]) < 0.025
    w = 2 * np.pi / period
    small = 0.05 * np.sqrt(2) * gauges.std() * np.cos(wavenumber(w, 1.0) * x[:, None] + w * time)
    assert wj.separate(time, gauges + small, x, 1.0).reflection_coefficient == pytest.approx(0.05, abs=0.006)


def test_measured_flumes(measured):
    time, *gauges = np.loadtxt(measured / "miami_array.csv", delimiter=",", skiprows=1).T
    assert wj.separate(time, gauges, [0, 0.6, 0.9], 0.25).reflection_coefficient < 0.05
    table = np.loadtxt(measured / "ntnu_reflected.csv", delimiter=",", skiprows=1)
    time, _, *gauges, _ = table[(table[:, 0] >= 34) & (table[:, 0] <= 47)].T
    assert wj.separate(time, gauges, [4.95, 5.2, 5.5], 1.0).reflection_coefficient == pytest.approx(
        0.82, abs=0.04
    )
    absorber, wall = (
        wj.separate(np.arange(4800) / 10, np.loadtxt(measured / f"jsce_{end}.txt").T / 100, [0, 0.15], 0.3)
        for end in ("absorber", "wall")
    )
    assert absorber.reflection_coefficient < 0.15 and wall.reflection_coefficient > 0.7


@pytest.mark.parametrize(("row", "gain"), [(0, 0.9), (1, 1.1), (2, 0.9), (3, 1.1), (2, -1)])
def test_a_wrong_gain_is_named(flume, row, gain):
    time, gauges = flume
    words = {0.9: "reads (9|10|11)% too low", 1.1: "reads (9|10|11)% too high", -1: "is upside down"}[gain]
    with pytest.warns(wj.RangeWarning, match=rf"%: the gauge at x = {FLUME[row]:g} m \(row {row}\) {words}$"):
        found = wj.separate(time, gauges * np.where(np.arange(4) == row, gain, 1)[:, None], FLUME, 0.5)
    assert found.suspects == (row,)


@pytest.mark.parametrize("pair", [(0, 1), (1, 2), (2, 3), (0, 3)])
def test_swapped_positions_are_named(flume, pair):
    x = FLUME.copy()
    x[list(pair)] = FLUME[list(pair[::-1])]
    with pytest.warns(
        wj.RangeWarning, match=rf"%: {'ABCD'[pair[0]]} .* and {'ABCD'[pair[1]]} .* are swapped$"
    ):
        assert wj.separate(*flume, x, 0.5, names=list("ABCD")).suspects == pair


def test_a_late_clock_a_misplaced_gauge_and_a_noisy_one_are_named(flume):
    time, gauges = flume
    late = np.array([gauges[0, 3:], gauges[1, :-3], *gauges[2:, 3:]])
    with pytest.warns(wj.RangeWarning, match=r"\(row 1\) is on another clock, 0.(29|3) s late"):
        wj.separate(time[3:], late, FLUME, 0.5)
    with pytest.warns(wj.RangeWarning, match=r"\(row 2\) seems to stand 0.1\d m further up-wave"):
        wj.separate(time, gauges, [0, 0.2, 0.7, 1.0], 0.5)
    noisy = gauges + np.c_[[0, 0, 0.2, 0]] * gauges[2, ::-1]
    with pytest.warns(wj.RangeWarning, match=r"\(row 2\) disagrees with the rest"):
        wj.separate(time, noisy, FLUME, 0.5)


def basin(x, angle, spread=0.01):
    """The time and the gauges, before a wall across the row that reflects 0.4 of the waves."""
    time, sea = np.arange(0, 500, 0.8), SpreadSea(0, (1.0, 10.0, angle, spread), duration=700.0)
    incident, image = (
        sea.series(time, *(("elevation", place, 0, 0) for place in row)) for row in (x, 400 - x)
    )
    return time, incident + 0.4 * image


@pytest.mark.parametrize(("x", "angle"), [([0, 13, 34], 25), ([0, 10, 27, 50], 50)])
def test_oblique_waves_are_told_from_a_faulty_gauge(x, angle):
    x = np.array(x)
    with pytest.warns(wj.RangeWarning, match=f"cross the row at about {angle}°. No gauge is at fault"):
        found = wj.separate(*basin(x, angle), x, 30.0)
    assert found.suspects == () and np.degrees(found.angle) == pytest.approx(angle, abs=0.5)
    advised = float(re.search(r"multiply x by ([\d.]+\d)", found.fault)[1])
    mended = wj.separate(*basin(x, angle), advised * x, 30.0)
    assert mended.reflection_coefficient == pytest.approx(0.4, abs=0.015) and not mended.fault


def test_a_spread_sea_is_not_blamed_on_a_gauge_alone():
    x = np.array([0, 10, 27, 50])
    with pytest.warns(wj.RangeWarning, match="spread"):
        wj.separate(*basin(x, 20, 25), x, 30.0)


def test_an_array_the_wrong_way_round_is_noticed(flume):
    with pytest.warns(wj.RangeWarning, match="check that x increases"):
        wj.separate(*flume, -FLUME, 0.5)


@pytest.mark.parametrize(("spacing", "cause"), [(0.02, "too close"), (0.5, "half wavelengths")])
def test_a_spacing_that_cannot_resolve_the_peak_is_refused_with_one_that_can(spacing, cause):
    time, k = np.arange(600) * 0.05, wavenumber(4.0, 0.5)

    def coefficient(x):
        phase = k * np.array(x)[:, None]
        gauges = 0.01 * np.cos(phase - 4 * time) + 0.004 * np.cos(phase + 4 * time)
        return wj.separate(time, gauges, x, 0.5).reflection_coefficient

    with pytest.raises(wj.WaveError, match=cause) as caught:
        coefficient([0, spacing * 2 * np.pi / k])
    advised = re.search(r"such as gauges at (.*) m", str(caught.value))[1]
    assert coefficient([float(word) for word in advised.split(",")]) == pytest.approx(0.4, abs=0.002)


def test_the_band_of_a_pair_is_goda_and_suzukis(flume):
    time, gauges = flume
    found = wj.separate(time, gauges[[0, 2]], [0, 0.55], 0.5, bound_waves=False)
    lengths = [2 * np.pi / wavenumber(2 * np.pi * f, 0.5) for f in found.band]
    np.testing.assert_allclose(0.55 / np.array(lengths), [0.05, 0.45], rtol=0.04)
    assert np.isnan(found.gauge_misfits).all()
    assert wj.separate(time, gauges, FLUME, 0.5, band=(0.4, 0.7)).band == pytest.approx((0.4, 0.7), abs=0.01)


def test_spikes_gaps_and_uneven_time(flume, parts):
    time, gauges = flume[0], flume[1].copy()
    gauges[1, 300], gauges[2, 500:504], gauges[3, 800:900] = 0.4, np.nan, np.nan
    kept = np.arange(len(time)) % 97 != 50
    with pytest.warns(wj.RangeWarning) as caught:
        found = wj.separate(time[kept], gauges[:, kept], FLUME, 0.5)
    said = " ".join(str(warning.message) for warning in caught)
    assert "1 spiked or stuck sample of the gauge at x = 0.2 m" in said and "trains are NaN" in said
    assert found.reflection_coefficient == pytest.approx(0.3, abs=0.015) and not found.fault
    assert (np.isnan(found.incident) == np.isnan(gauges[3, kept])).all()
    assert error(found.incident[:700], parts.incident[kept][:700]) < 0.03


def test_blocked_frequencies_are_reported():
    time, x = np.arange(2000) * 0.1, np.array([0, 0.4, 1.1])
    incident, reflected = linear_trains(time, x, np.inf, 2.0, 0.3, current=0.5)
    with pytest.warns(wj.RangeWarning, match="blocks reflected waves above 0.781 Hz"):
        found = wj.separate(time, incident + reflected, x, np.inf, current=0.5)
    assert found.blocking_frequency == pytest.approx(G / (4 * np.pi)) and found.band[1] < 0.781
    assert found.reflection_coefficient == pytest.approx(0.3, abs=0.02)


def test_a_reflection_that_arrives_at_the_very_end_warns():
    time, x, k = np.arange(900) * 0.05, np.array([[0], [0.3], [0.8]]), wavenumber(4.0, 0.5)
    speed, w = 1.35, 4.0
    onward = np.exp(-(((time - 20 - x / speed) / 2) ** 2)) * np.cos(k * x - w * time)
    back = np.exp(-(((time - 41 + x / speed) / 2) ** 2)) * np.cos(k * x + w * time)
    with pytest.warns(wj.RangeWarning, match="not steady"):
        wj.separate(time, 0.01 * (onward + 0.8 * back), x[:, 0], 0.5)


WAVES = 0.01 * np.sin(4 * TIME[:400] / 5 - 2 * FLUME[:, None])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gauges": WAVES[:1], "x": [0.0]}, "two or more"),
        ({"gauges": WAVES.T}, "transpose"),
        ({"gauges": WAVES[None]}, "a row for each"),
        ({"gauges": [WAVES[0], WAVES[1, 1:]], "x": [0, 1]}, "400 times but 399"),
        ({"x": [0, 0.2, 0.2, 1]}, "at one place"),
        ({"x": [0, 0.2, np.nan, 1]}, "x must be finite"),
        ({"x": np.arange(400)}, "at most 32"),
        ({"gauges": WAVES * np.c_[[1, 0, 1, 1]]}, r"\(row 1\) is flat"),
        ({"gauges": WAVES * np.nan}, "0 samples that are not missing"),
        ({"gauges": WAVES * 100}, "below the bed"),
        ({"gauges": WAVES[:, :60], "time": TIME[:60]}, "too short"),
        ({"gauges": 0.01 * np.random.default_rng(0).normal(size=(4, 400))}, "noise"),
        ({"depth": 0.0}, "depth must be positive"),
        ({"current": -3.0}, "blocks all waves"),
        ({"band": (2, 1)}, "the lower first"),
        ({"band": (50, 60)}, "nothing in the band"),
        ({"names": ["a"]}, "one for each"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.separate(**{"time": TIME[:400] / 5, "gauges": WAVES, "x": FLUME, "depth": 0.5} | change)


def test_tracing_is_refused():
    with pytest.raises(wj.WaveError, match="cannot be traced"):
        jax.jit(lambda gauges: wj.separate(TIME[:400], gauges, FLUME, 0.5).incident)(WAVES)


def test_a_tide_is_not_taken_for_the_waves():
    time, x = np.arange(4000) * 0.5, np.array([0, 7, 18])
    incident, reflected = linear_trains(time, x, 10.0, 8.0, 0.4)
    found = wj.separate(time, incident + reflected + np.cos(time / 700), x, 10.0)
    assert found.peak_period == pytest.approx(8, rel=0.05)
    assert found.reflection_coefficient == pytest.approx(0.4, abs=0.005)
