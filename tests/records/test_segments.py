import numpy as np
import pytest

from wavejax.records.segments import segment

PERIOD = 2.013


def train(time):
    phase = 2 * np.pi * time / PERIOD
    return np.cos(phase) + 0.15 * np.cos(2 * phase)


@pytest.mark.parametrize("rate", [5, 20, 200])
def test_cuts_fall_between_samples_and_the_level_ignores_part_waves(rate):
    time = np.arange(0.2, 15.7, 1 / rate)
    start, end, level = segment(time, 5 + train(time), "trough", None)
    np.testing.assert_allclose(start, (np.arange(7) + 0.5) * PERIOD, atol=0.05 / rate)
    np.testing.assert_array_equal(start[1:], end[:-1])
    np.testing.assert_allclose(level, 5, atol=2e-3)


@pytest.mark.parametrize(("cut", "sign"), [("up", 1), ("down", -1)])
def test_zero_crossings(cut, sign):
    time = np.arange(0, 15, 0.05)
    start, end, _ = segment(time, train(time), cut, 0.0)
    assert len(start) == 6 + (cut == "down")
    np.testing.assert_allclose(train(start), 0, atol=0.01)
    np.testing.assert_allclose(end - start, PERIOD, rtol=1e-3)
    assert (sign * train(start + 0.1) > 0).all()


@pytest.mark.parametrize("cut", ["trough", "up", "down"])
@pytest.mark.parametrize("rate", [10, 200])
@pytest.mark.parametrize("noise", [0, 0.01, 0.08])
def test_noise_and_still_water_make_no_waves(cut, rate, noise):
    time = np.arange(0, 150, 1 / rate)
    bursts = np.clip(10 - np.abs(time - 70), 0, 1) + np.clip(10 - np.abs(time - 120), 0, 1)
    scatter = noise * np.random.default_rng(rate).normal(size=len(time))
    start, end, _ = segment(time, bursts * train(time) + scatter, cut, None)
    assert 16 <= len(start) <= 20
    assert (np.interp((start + end) / 2, time, bursts) > 0).all()
    assert (end - start < 2 * PERIOD).all()
    assert np.median(end - start) == pytest.approx(PERIOD, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_noise_alone_has_no_waves(seed):
    values = np.random.default_rng(seed).normal(size=20_000)
    assert not len(segment(np.arange(20_000) / 10, values, "trough", None).start)


def test_the_level_follows_a_tide_much_larger_than_the_waves():
    time = np.arange(0, 45_000, 0.25)
    tide = 30 * np.sin(2 * np.pi * time / 44_700)
    start, _, level = segment(time, tide + train(time), "trough", None)
    assert len(start) == int(time[-1] / PERIOD - 0.5)
    np.testing.assert_allclose(level, tide, atol=0.01)
