from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from tests.helpers import approx


def crest(height, period):
    return wj.stokes(height=height, depth=30.0, period=period, order=3).crest


def test_a_batch_of_waves_has_a_status_for_each_case(capsys):
    heights, periods = np.array([[1.0], [40.0], [3.0]]), np.linspace(6, 10, 7)
    options = {"order": 3, "current_type": "mass_transport", "depth": 30}
    waves = wj.batch(wj.stokes, height=heights, period=periods, chunk_size=4, progress=True, **options)
    assert "100%" in capsys.readouterr().err
    assert waves.status.tolist() == [[0] * 7, [wj.Status.ABOVE_HIGHEST] * 7, [0] * 7]
    assert np.isnan(waves.crest[1]).all()
    one = wj.stokes(height=3.0, period=10.0, **options)
    assert waves[2, 6].velocity(1.0, -2.0) == approx(one.velocity(1.0, -2.0), rel=1e-13)


def test_gradients_inside_and_through_a_batch():
    heights = np.linspace(1, 5, 5)
    expected = [(crest(h + 1e-5, 9.0) - crest(h - 1e-5, 9.0)) / 2e-5 for h in heights]
    assert wj.batch(jax.grad(crest), period=9, height=heights) == approx(expected, rel=1e-8)
    through = jax.grad(lambda h: wj.batch(crest, height=h, period=9.0, chunk_size=2).sum())(heights)
    assert through == approx(expected, rel=1e-8)
    assert jax.grad(lambda a: wj.batch(lambda x: a * x, x=heights).sum())(2.0) == 15


def test_new_values_reuse_the_compilation_but_new_surroundings_do_not():
    traces, factor = 0, 2.0

    def scaled(x):
        nonlocal traces
        traces += 1
        return factor * x

    wj.batch(scaled, x=np.arange(9.0), chunk_size=4)
    before = traces
    assert wj.batch(scaled, x=range(22), chunk_size=4).tolist() == list(range(0, 44, 2))
    assert traces == before
    factor = 3.0
    assert wj.batch(scaled, x=[1.0], chunk_size=4).tolist() == [3]


SETTINGS = {"factor": 2.0}


def _times_factor(x):
    return x * SETTINGS["factor"]


def test_a_change_behind_other_functions_and_objects_is_noticed(monkeypatch):
    site = SimpleNamespace(offsets=np.zeros(2))
    slope = jax.grad(lambda x: (lambda: _times_factor(x) + x * site.offsets[1])())
    assert wj.batch(slope, x=[1.0]).tolist() == [2]
    monkeypatch.setitem(SETTINGS, "factor", 5.0)
    assert wj.batch(slope, x=[1.0]).tolist() == [5]
    site.offsets[1] = 1
    assert wj.batch(slope, x=[1.0]).tolist() == [6]


def test_no_cases_give_no_results():
    assert wj.batch(lambda x: jnp.stack([x, x]), x=[]).shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "at least one array"),
        ({"height": [1, 2], "period": [7, 8, 9]}, r"height \(2,\), period \(3,\)"),
        ({"height": ["a"], "period": 8}, "height must be a real number"),
        ({"height": [1], "period": 8, "chunk_size": 0}, "chunk_size"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(wj.WaveError, match=words):
        wj.batch(crest, **arguments)
