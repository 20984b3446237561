"""What every series theory must do, and the reference values of the Stokes and cnoidal ones."""

import warnings
from functools import partial

import jax
import numpy as np
import pytest
from scipy import special

import wavejax as wj
from tests.helpers import quick_only

chappelear = partial(wj.hyperbolic, variant="chappelear")
THEORIES = {
    "airy": wj.airy,
    **{f"stokes{n}": partial(wj.stokes, order=n) for n in range(1, 6)},
    **{f"cnoidal{n}": partial(wj.cnoidal, order=n) for n in range(1, 4)},
    "laitone": wj.hyperbolic,
    "chappelear": chappelear,
}
MAIN = ("stokes5", "cnoidal3", "laitone", "chappelear")
ISOBE = {
    "height": np.resize([0.1, 0.2, 0.3], 8),
    "depth": 1,
    "gravity": 9.8,
    "current_type": "mass_transport",
}


def cases(name, seed=0):
    """Eight waves in a theory's range. Every batch here has eight, so that each compiles once."""
    random = np.random.default_rng(seed)
    depth = 10 ** random.uniform(-1, 2, 8)
    short = name.startswith(("airy", "stokes"))
    height = depth * (random.uniform(0.01, 0.1, 8) if short else random.uniform(0.15, 0.55, 8))
    period = np.sqrt(depth / 9.81) * (
        random.uniform(4, 12, 8) if short else 10 ** random.uniform(1.45, 2.5, 8)
    )
    current = np.sqrt(9.81 * depth) * random.uniform(-0.05, 0.15, 8)
    return {"height": height, "depth": depth, "period": period, "current": current}


def test_stokes_meets_isobes_values():
    wave = wj.stokes(period=2, **ISOBE)[:3]
    np.testing.assert_allclose(wave.length, [5.220338, 5.247299, 5.295306], rtol=1e-6)
    np.testing.assert_allclose(wave.crest, [0.0529866, 0.1120728, 0.1776156], rtol=1e-6)


def test_cnoidal_meets_isobes_values():
    wave = wj.cnoidal(period=6, **ISOBE)
    np.testing.assert_allclose(wave.length[:3], [18.62018, 19.02396, 19.49480], rtol=1e-5)
    np.testing.assert_allclose(wave.crest[:3], [0.065145, 0.147598, 0.236103], rtol=1e-5)
    u = wave.velocity(np.zeros(8), 0.0, extrapolate=True)[:3, 0]
    np.testing.assert_allclose(u, [0.20384, 0.44421, 0.66411], atol=5e-6)


@pytest.mark.parametrize("current_type", ["eulerian", "mass_transport"])
@pytest.mark.parametrize("name", quick_only(THEORIES, "airy", *MAIN))
def test_period_to_length_and_back(name, current_type):
    for seed in range(20):
        inputs = cases(name, seed) | {"current_type": current_type}
        length = THEORIES[name](**inputs).length
        back = THEORIES[name](**inputs | {"period": None, "length": length})
        np.testing.assert_allclose(back.period, inputs["period"], rtol=1e-12)


@pytest.mark.parametrize("name", MAIN)
def test_each_kind_of_current_is_what_it_says(name):
    inputs = cases(name)
    if name != "stokes5":  # low waves, whose series leave little over
        inputs |= {"height": 0.02 * inputs["depth"], "period": 150 * np.sqrt(inputs["depth"] / 9.81)}
    wave = THEORIES[name](**inputs)
    x = (np.arange(400)[:, None] + 0.5) / 400 * wave.length
    on_bed = wave.velocity(x, -wave.depth, extrapolate=True)
    np.testing.assert_allclose(on_bed[..., 0].mean(0), inputs["current"], rtol=1e-7)
    np.testing.assert_allclose(on_bed[..., 1], 0, atol=1e-14)

    wave = THEORIES[name](**inputs, current_type="mass_transport")
    transport = wave.integrals(density=1.0).mass_transport / wave.depth
    assert np.all(np.abs(transport - inputs["current"]) < 0.05 * np.abs(wave.current - inputs["current"]))


@pytest.mark.parametrize("name", quick_only(MAIN, "cnoidal3"))
def test_gradients_match_differences_and_a_failed_lane_stands_alone(name):
    def measure(inputs):
        wave = THEORIES[name](**inputs)
        return wave.length / wave.depth + 100 * wave.crest / wave.depth, wave.status

    evaluate = jax.jit(jax.vmap(jax.value_and_grad(measure, has_aux=True)))
    inputs = cases(name)
    (value, _), gradient = evaluate(inputs)
    for key, given in inputs.items():
        up, down = (evaluate(inputs | {key: given * (1 + step)})[0][0] for step in (1e-5, -1e-5))
        np.testing.assert_allclose(gradient[key], (up - down) / (2e-5 * given), rtol=1e-6)

    (spoilt, status), slopes = evaluate(inputs | {"height": np.r_[inputs["depth"][0], inputs["height"][1:]]})
    assert status.tolist() == [wj.Status.ABOVE_HIGHEST] + 7 * [wj.Status.OK]
    for before, after in zip(
        jax.tree.leaves((value, gradient)), jax.tree.leaves((spoilt, slopes)), strict=True
    ):
        assert np.isnan(after[0])
        np.testing.assert_allclose(after[1:], before[1:], rtol=1e-11)


@pytest.mark.parametrize("name", MAIN)
def test_whatever_is_returned_is_a_wave_or_has_failed(name):
    """Far outside the range too. Inside it, only a blocking current may fail a wave below the highest."""
    random = np.random.default_rng(1)
    for _ in range(150):
        period = 10 ** random.uniform(0.3, 2.5)
        height = random.uniform(0, 0.95) * float(wj.highest_wave(1.0, period=period, gravity=1.0))
        ursell = height * period**2
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                wave = THEORIES[name](height=np.full(8, height), depth=1.0, period=period, gravity=1.0)
        except wj.WaveError as error:
            assert error.status == wj.Status.NO_WAVE
            assert ursell > 25 if name == "stokes5" else ursell < 25
            continue
        assert bool(caught) != bool(wave.in_range.all())
        assert np.all((wave.celerity > 0) & (wave.crest > 0) & (wave.trough < 0) & (wave.trough > -1))


def test_stokes_is_finite_at_any_depth():
    wave = wj.stokes(height=10, length=100, depth=np.array([600, 1e3, 3e3, 1e4, 1e6, 1e12, 1e300, np.inf]))
    u = wave.velocity(np.zeros(8), 0.0, extrapolate=True)[:, 0]
    np.testing.assert_allclose(u, u[-1], rtol=1e-13)
    assert u[-1] == pytest.approx(3.80026, rel=3e-3)


@pytest.mark.parametrize(
    ("name", "inputs", "cause"),
    [
        ("stokes5", {"height": 0.3, "depth": 1, "length": 30}, "use stream_function"),
        ("stokes5", {"height": 15, "depth": 100, "length": 100}, "above the highest"),
        ("cnoidal3", {"height": 1, "depth": np.inf, "period": 30}, "stream_function.*finite depth"),
        ("cnoidal3", {"height": 0.3, "depth": 1, "period": 30, "current": -1.2}, "blocks"),
        ("laitone", {"height": 0, "depth": 1, "period": 30}, "stream_function.*height great enough"),
        ("chappelear", {"height": 1, "depth": np.inf, "length": 30}, "stream_function.*finite depth"),
        ("chappelear", {"height": 0.9, "depth": 1, "length": 30}, "above the highest"),
    ],
)
def test_no_wave_is_an_error_with_its_cause(name, inputs, cause):
    with pytest.raises(wj.WaveError, match=cause):
        THEORIES[name](**inputs, gravity=np.ones(8))


@pytest.mark.parametrize(
    ("name", "ursell", "in_range"),
    [("stokes5", [39, 41], [1, 0]), ("cnoidal3", [9.9, 10.1], [0, 1]), ("laitone", [48.5, 50], [0, 1])],
)
def test_the_edge_of_the_range_warns(name, ursell, in_range):
    with pytest.warns(wj.RangeWarning, match="Ursell"):
        wave = THEORIES[name](height=0.1, depth=1, length=np.sqrt(np.resize(ursell, 8) / 0.1))
    assert wave.ok.all()
    assert wave.in_range[:2].tolist() == in_range


def test_bad_options_are_refused():
    with pytest.raises(wj.WaveError, match="from 1 to 3"):
        wj.cnoidal(height=1, depth=4, period=12, order=4)
    with pytest.raises(wj.WaveError, match="laitone"):
        wj.hyperbolic(height=1, depth=4, period=12, variant="dean")


def test_very_long_cnoidal_waves_are_close_to_the_exact_ones():
    length = np.array([50, 100, 70, 300, 1e3, 1e4, 1e6, 1e8])
    wave = wj.cnoidal(height=np.r_[0.3, 7 * [0.5]], depth=1, length=length, gravity=1)
    np.testing.assert_allclose(wave.celerity[:2], [1.100487841, 1.192266236], rtol=3e-3)
    np.testing.assert_allclose(wave.crest[:2], [0.273629909, 0.482560031], rtol=1e-3)
    assert wave.celerity[-1] == pytest.approx(1 + 0.5 / 2 - 3 * 0.5**2 / 20 + 3 * 0.5**3 / 56)  # solitary
    energy_of_one_crest = wave.integrals().potential_energy * length
    np.testing.assert_allclose(energy_of_one_crest[-2], energy_of_one_crest[-1], rtol=1e-4)


def test_cnoidal_of_vanishing_height_is_a_linear_long_wave():
    height = np.r_[0, 10.0 ** np.arange(-12, -5)]
    with pytest.warns(wj.RangeWarning):
        wave = wj.cnoidal(height=height, depth=1, period=40, gravity=1)
    np.testing.assert_allclose(wave.wavenumber, wj.wavenumber(40, 1, gravity=1), rtol=1e-6)
    np.testing.assert_allclose(wave.crest, height / 2, rtol=1e-3)


def test_first_order_cnoidal_is_the_textbook_wave():
    e, m = 0.2, 1 - 10 ** -np.linspace(0.3, 8, 8)
    K, E = special.ellipk(m), special.ellipe(m)
    trough = e * (1 - m - E / K) / m
    length = 4 * K * np.sqrt(m / (3 * e)) * (1 + e * (2 - m - 3 * E / K) / (2 * m))
    with pytest.warns(wj.RangeWarning):
        wave = wj.cnoidal(height=e, depth=1, length=length * np.r_[0.5, np.ones(7)], order=1)
    cn = special.ellipj(0.3 * K, m)[1]
    np.testing.assert_allclose(wave.elevation(0.15 * length)[1:], (trough + e * cn**2)[1:], rtol=1e-7)
