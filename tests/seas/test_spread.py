import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from wavejax.seas.directions import DirectionalTable

G, SPREAD, DIRECTION = 9.81, np.radians(25), np.radians(30)
HOUR = np.arange(0, 3600, 0.5)
SMALL = {"extent": 2, "band": (0.75, 2.0)}
"""A rectangle of four peak lengths, with few modes."""
pytestmark = pytest.mark.filterwarnings("ignore:the spectrum's shortest waves are too short")


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def short_sea(height=3.0, depth=30.0, **options):
    options = {"spreading": SPREAD, "direction": DIRECTION, "current": 0.6} | SMALL | options
    return wj.random_sea(1, height, 10.0, depth, 40.0, **options)


def long_sea(seed=1, **options):
    options = {"spreading": SPREAD, "direction": DIRECTION, "order": 1} | options
    return wj.random_sea(seed, 2.0, 10.0, 30.0, 3600.0, **options)


def buoy(sea):
    """Frequencies, the density, and the first circular moment times it, from a float at the origin."""
    eta, velocity = sea.elevation(0.0, 0.0, HOUR), sea.velocity(0.0, 0.0, -3.0, HOUR, extrapolate=True)
    eta, u, v = np.fft.rfft([eta, *np.asarray(velocity).T[:2]] * np.hanning(len(HOUR)))
    bands = np.arange(0, len(eta), 36)
    zz, zu, uu = (
        np.add.reduceat(part, bands)
        for part in (
            abs(eta) ** 2,
            (eta.conj() * u).real + 1j * (eta.conj() * v).real,
            abs(u) ** 2 + abs(v) ** 2,
        )
    )
    return (bands + 18) / 3600, zz, zz * zu / np.sqrt(zz * uu)


def direction_and_spread(density, moment):
    mean = moment.sum() / density.sum()
    return np.angle(mean), np.sqrt(2 * (1 - abs(mean)))


def crossing_seas():
    """Swell towards 100° and a wind sea towards −20°, with spreads of 15° and 30°, at steps of 10°."""
    f, theta = np.linspace(0.03, 0.4, 75)[:, None], np.radians(np.arange(0, 360, 10))
    density = 0.0
    for peak, width, towards, spread in (0.08, 0.006, 100, 15), (0.16, 0.02, -20, 30):
        shape = abs(np.cos((theta - np.radians(towards)) / 2)) ** (4 / np.radians(spread) ** 2 - 2)
        shape /= 2 * np.pi * shape.mean()
        density += 0.125 * np.exp(-(((f - peak) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi)) * shape
    return f[:, 0], theta, density


def test_the_flow_is_that_of_the_modes_and_of_a_potential():
    """The modes sum every pair exactly, and the fields interpolate the pairs' depth functions."""
    sea, (x, y, z, t) = short_sea(), (40.0, -25.0, -6.0, 17.3)
    eta, phi = map(np.asarray, sea.amplitudes(t))
    kx = 2 * np.pi / float(sea.length) * np.arange(eta.shape[1])[None]
    ky = 2 * np.pi / float(sea.width) * np.fft.fftfreq(len(eta), 1 / len(eta))[:, None]
    own, k = (x + 1j * y) * np.exp(-1j * DIRECTION), np.hypot(kx, ky)
    waves = np.exp(1j * (kx * own.real + ky * own.imag))
    cosh, sinh = (function(k * (z + 30)) / np.cosh(k * 30) for function in (np.cosh, np.sinh))
    u, v, w = ((phi * waves * factor).real.sum() for factor in (1j * kx * cosh, 1j * ky * cosh, k * sinh))
    horizontal = (u + 0.6 + 1j * v) * np.exp(1j * DIRECTION)
    assert sea.elevation(x, y, t) == pytest.approx((eta * waves).real.sum(), abs=1e-10)
    np.testing.assert_allclose(sea.velocity(x, y, z, t), [horizontal.real, horizontal.imag, w], atol=2e-5)

    for level in z, 0.4:
        points = np.array([x, y, level, t]) + 1e-4 * np.vstack([np.eye(4), -np.eye(4), np.zeros(4)])
        flow = np.asarray(sea.velocity(*points.T, extrapolate=True))
        expected = np.r_[flow[-1], 1] @ (flow[:4] - flow[4:8]) / 2e-4
        found = sea.acceleration(x, y, level, t, convective=True, extrapolate=True)
        np.testing.assert_allclose(found, expected, atol=1e-7)


def test_a_short_sea_has_its_height_over_its_area():
    eta, _ = short_sea(height=0.03).amplitudes(5.0)
    power = abs(np.asarray(eta)) ** 2
    assert 4 * np.sqrt((power.sum() + power[:, 0].sum()) / 2) == pytest.approx(0.03, rel=0.01)


def test_a_long_sea_has_the_direction_and_the_spread_asked_for():
    """One hour's estimates scatter by about 1.5°, as those of a real sea do, so eight are averaged."""
    found = [direction_and_spread(*buoy(long_sea(seed))[1:]) for seed in range(8)]
    assert np.degrees(np.mean(found, axis=0)) == pytest.approx((30, 25), abs=1.0)
    sea = long_sea()
    eta = np.asarray(sea.elevation(0.0, 0.0, HOUR))
    assert 4 * eta.std() == pytest.approx(2.0, rel=1e-3)
    assert abs(np.correlate(eta, eta, "full")[len(eta) + 240 :]).max() < 0.25 * eta @ eta
    with pytest.raises(wj.WaveError, match="not periodic"):
        sea.amplitudes(0.0)


@pytest.mark.parametrize("degrees", [5, 25, 45, 70])
def test_the_variance_of_v_over_that_of_u_matches_the_spreading(degrees):
    s = 2 / np.radians(degrees) ** 2 - 1
    second = s * (s - 1) / ((s + 1) * (s + 2))
    seas = [long_sea(seed, spreading=np.radians(degrees), direction=0.0) for seed in range(12)]
    u, v, _ = np.var([sea.velocity(0.0, 0.0, -3.0, HOUR, extrapolate=True) for sea in seas], axis=(0, 1))
    # One hour's ratio scatters by 5.5%.
    assert v / u == pytest.approx((1 - second) / (1 + second), rel=0.05)


def test_a_table_keeps_its_spread_and_is_zero_outside_its_sector():
    theta = np.radians(np.arange(-90, 91, 15))
    shape = np.cos(theta / 2) ** 40
    table = DirectionalTable.of([0.1, 0.2, 0.3], theta[::-1] + 2.0, np.tile(shape, (3, 1)))
    found = direction_and_spread(table.density, table.density * np.exp(1j * np.radians(np.arange(360))))
    assert found == pytest.approx((2.0, direction_and_spread(shape, shape * np.exp(1j * theta))[1]), rel=5e-3)
    assert table.density[:, 225:].max() == 0


def test_crossing_seas_come_from_arrays_or_from_a_dataset():
    xr = pytest.importorskip("xarray")
    f, theta, density = crossing_seas()
    sea = wj.random_sea(1, depth=30.0, duration=3600.0, spectrum=(f, theta, density), order=1)
    assert sea.significant_height == pytest.approx(2.0, rel=1e-3)
    frequency, power, first = buoy(sea)
    for band, expected in (frequency < 0.11, (100, 15)), (frequency > 0.11, (-20, 30)):
        assert np.degrees(direction_and_spread(power[band], first[band])) == pytest.approx(expected, abs=2.5)

    coordinates = {"dir": (270 - np.degrees(theta)) % 360, "freq": f, "time": [0]}
    dataset = xr.DataArray(np.radians(density.T)[..., None], coordinates).to_dataset(name="efth")
    same = wj.random_sea(1, depth=30.0, duration=3600.0, spectrum=dataset.sortby("dir"), order=1)
    np.testing.assert_allclose(same.elevation(9.0, 9.0, HOUR), sea.elevation(9.0, 9.0, HOUR), atol=1e-6)
    with pytest.raises(wj.WaveError, match=r"several spectra.*isel\(time=0\)"):
        wj.random_sea(1, depth=30.0, duration=60.0, spectrum=xr.concat([dataset] * 2, "time"))


def test_a_direction_alone_turns_the_long_crested_sea():
    time, (cos, sin) = np.linspace(0, 130, 512), (np.cos(2.0), np.sin(2.0))
    along = wj.random_sea(1, 3.0, 10.0, 30.0, 130.0, order=1, current=0.5)
    turned = wj.random_sea(1, 3.0, 10.0, 30.0, 130.0, order=1, current=0.5, direction=2.0)
    u, w = np.asarray(along.velocity(20 * cos + 50 * sin, -5.0, time)).T
    np.testing.assert_allclose(turned.velocity(20.0, 50.0, -5.0, time).T, [u * cos, u * sin, w], atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spreading": 25.0}, "from 0 to 1.414 radians"),
        ({"spreading": [0.1, 0.2]}, "one number"),
        ({"direction": np.nan}, "direction must be finite"),
        ({"spectrum": crossing_seas()}, "its own spreading"),
        ({"spectrum": ([0.1, 0.2, 0.3], [0, 90, 180], np.ones((3, 3)))}, "in radians"),
        ({"spectrum": ([0.1, 0.2, 0.3], [0, 1, 2, 3], np.ones((4, 3)))}, "a row of densities for each"),
        ({"duration": 3e4, "order": "full"}, r"would store .* \d+ s would fit"),
        ({"extent": 100, "band": (0.75, 6.0)}, r"too many for memory; extent=\d+ would fit"),
        ({"precision": "half"}, "precision must be"),
        ({"band": (0.05, 0.3)}, "multiples of the peak frequency"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {
        "significant_height": 3.0,
        "peak_period": 12.0,
        "depth": 30.0,
        "duration": 130.0,
        "spreading": 0.4,
    }
    with pytest.raises(wj.WaveError, match=message):
        wj.random_sea(1, **good | change)


@pytest.mark.slow
def test_a_spread_group_is_symmetric_and_has_its_crest():
    group = wj.focused_group(6.0, 10.0, 30.0, spreading=SPREAD, current=0.5)
    x, y = np.linspace(-300, 300, 13)[None], np.linspace(-200, 200, 9)[:, None]
    eta = np.asarray(group.elevation(x, y, 0.0))
    assert eta[4, 6] == pytest.approx(6.0, abs=1e-8) and eta.argmax() == 4 * 13 + 6
    np.testing.assert_allclose(eta, eta[::-1, ::-1], atol=1e-8)


@pytest.mark.slow
def test_full_order_less_second_vanishes_as_the_height_cubed():
    time, gaps = np.linspace(0, 40, 81), []
    for height in 1.0, 0.5:
        seas = short_sea(height), short_sea(height, order="full", resolution=12)
        fields = [
            (
                sea.elevation(30.0, 20.0, time),
                sea.velocity(30.0, 20.0, -2.0, time),
                sea.pressure(0, 0, -2.0, time),
            )
            for sea in seas
        ]
        gaps.append([rms(full - second) for second, full in zip(*fields, strict=True)])
    np.testing.assert_allclose(np.log2(np.divide(*gaps)), 3, atol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("duration", "order"), [(40.0, 2), (1000.0, 1)])
def test_a_spread_sea_is_pure_in_its_spreading_and_direction(duration, order):
    def speed(numbers):
        spreading, direction, current = numbers
        options = {"spreading": spreading, "direction": direction, "current": current, "order": order} | SMALL
        return wj.random_sea(3, 3.0, 10.0, 30.0, duration, **options).velocity(20.0, 30.0, -3.0, 22.0)[1]

    at = np.array([0.4, 0.5, -0.3])
    values = np.array([speed(at + step) for step in 1e-6 * np.vstack([np.eye(3), -np.eye(3), np.zeros(3)])])
    lanes = jnp.array([at, [2.0, 0.5, 0.0]])
    found, slopes = jax.jit(jax.vmap(jax.value_and_grad(speed)))(lanes)
    assert found[0] == pytest.approx(values[-1], abs=1e-10) and np.isnan(found[1])
    np.testing.assert_allclose(slopes[0], (values[:3] - values[3:6]) / 2e-6, rtol=1e-4)


@pytest.mark.slow
def test_full_order_is_pure_in_the_spreading_and_direction_in_either_precision():
    def crest(numbers, precision=None):
        options = {"spreading": numbers[0], "direction": numbers[1], "precision": precision} | SMALL
        sea = wj.random_sea(3, 3.0, 10.0, 30.0, 10.0, order="full", resolution=8, **options)
        return sea.elevation(20.0, 30.0, 6.0)

    at = np.array([0.4, 0.5])
    values = np.array([crest(at + step) for step in 1e-6 * np.vstack([np.eye(2), -np.eye(2), np.zeros(2)])])
    found, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda at: crest(at, "single"))))(
        jnp.array([at, [2.0, 0.5]])
    )
    assert 0 < abs(found[0] - values[-1]) < 1e-5 and np.isnan(found[1])
    np.testing.assert_allclose(slopes[0], (values[:2] - values[2:4]) / 2e-6, rtol=1e-4)
