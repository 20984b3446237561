from dataclasses import dataclass
from threading import get_ident
from types import ModuleType, SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from tests.helpers import approx
from wavejax import batching
from wavejax.numerics.lanes import linear_solve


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


def test_a_program_is_compiled_again_only_when_its_trace_changes(compilations):
    factor = 2.0

    def scaled(x):
        return factor * jax.nn.relu(jax.lax.fori_loop(0, 2, lambda _, y: y * 1.0, x))

    wj.batch(scaled, x=np.arange(9.0), chunk_size=4)
    compilations.clear()
    assert wj.batch(lambda x: scaled(x), x=range(22), chunk_size=4).tolist() == list(range(0, 44, 2))
    assert not compilations
    factor = 3.0
    assert wj.batch(scaled, x=[1.0], chunk_size=4).tolist() == [3]
    assert compilations


@dataclass(slots=True)
class SlottedSite:
    depth: float


@pytest.mark.parametrize("site", [type("Site", (), {"depth": 10.0}), SlottedSite(10.0), ModuleType("site")])
@pytest.mark.parametrize("in_loop", [False, True])
def test_a_changed_attribute_changes_the_answer(site, in_loop):
    def deeper(x):
        return jax.lax.fori_loop(0, 1, lambda _, y: y + site.depth, x) if in_loop else x + site.depth

    for site.depth in (10.0, 20.0, np.array(30.0), jnp.array(40.0), 10.0):
        assert wj.batch(deeper, x=[1.0]).tolist() == [1 + site.depth]


def test_a_closed_over_key_and_the_static_parts_of_a_result_are_current():
    for seed in (1, 2):
        key = jax.random.key(seed)
        drawn = wj.batch(lambda x, key=key, seed=seed: {f"k{seed}": x * jax.random.normal(key)}, x=[1.0])
        assert drawn[f"k{seed}"] == approx([jax.random.normal(key)])
    assert [list(wj.batch(lambda x, name: {name: x}, x=[1.0], name=name)) for name in "ab"] == [["a"], ["b"]]


def test_random_keys_and_whole_seeds():
    seeds = np.array([0, 1, 2**60 + 1])
    keys = jnp.stack([jax.random.key(seed) for seed in seeds])
    expected = np.outer([1.0, 2.0], [jax.random.normal(key) for key in keys])
    size = np.array([[1], [2]])
    for given in (keys, jax.random.key_data(keys)):
        assert wj.batch(lambda key, size: size * jax.random.normal(key), key=given, size=size) == approx(
            expected
        )

    def draw(size, seed):
        return size * jax.random.normal(jax.random.key(seed))

    assert wj.batch(draw, size=size, seed=seeds) == approx(expected)
    assert wj.batch(jax.grad(draw), size=1, seed=seeds) == approx(expected[0])
    assert wj.batch(lambda n: draw(1.0, n), n=seeds.tolist()) == approx(expected[0])
    assert jax.jit(lambda keys: wj.batch(jax.random.normal, key=keys))(keys) == approx(expected[0])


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


@pytest.mark.parametrize(
    ("function", "threads"),
    [
        (lambda x: linear_solve(jnp.diag(jnp.stack([x, x])), jnp.ones(2))[0], 4),
        (lambda x: jnp.linalg.solve(jnp.diag(jnp.stack([x, x])), jnp.ones(2))[0], 1),
        (lambda x: jax.pure_callback(np.reciprocal, x, x, vmap_method="expand_dims"), 1),
    ],
    ids=["safe", "a batch of LAPACK calls", "a callback"],
)
def test_chunks_share_the_cores_unless_that_is_unsafe(monkeypatch, function, threads):
    used, place = set(), jax.make_array_from_callback
    monkeypatch.setattr(batching, "usable_cores", lambda: 4)
    monkeypatch.setattr(jax, "make_array_from_callback", lambda *a: used.add(get_ident()) or place(*a))
    x = np.arange(1.0, 200.0)
    assert wj.batch(function, x=x, chunk_size=8) == approx(1 / x)
    assert (len(used) > 1) == (threads > 1)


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
