"""Every public function gives the same result eagerly and under `jit`, or says that it cannot be traced."""

import inspect
from functools import cache, partial

import jax
import numpy as np
import pytest

import wavejax as wj
from tests.helpers import quick_only

WAVE = {"height": 2.0, "depth": 10.0, "period": 8.0}
SHALLOW = {"height": 1.0, "depth": 4.0, "period": 12.0}
SEA = {"key": jax.random.key(1), "significant_height": 2.0, "depth": 30.0}
SHORT, SMALL = {"peak_period": 9.0, "duration": 30.0}, {"peak_period": 9.0, "duration": 10.0, "extent": 2}
TIME = np.arange(0, 120, 0.5)
RECORD = 0.5 * np.cos(0.7 * TIME) + 0.2 * np.cos(0.83 * TIME + 1) + 0.1 * np.cos(1.1 * TIME + 2)
FULL_FIT = {"time": TIME, "depth": 20.0, "order": "full", "span": (58.0, 62.0)}
PHASE = np.arange(16) * np.pi / 8
FREQUENCY = np.linspace(0.03, 0.4, 75)
TWO_PEAKS = 8 * np.exp(-(((FREQUENCY - 0.07) / 0.01) ** 2)) + np.exp(-(((FREQUENCY - 0.25) / 0.03) ** 2))


@cache
def wave():
    return wj.stokes(**WAVE)


@cache
def sea():
    return wj.random_sea(**SEA, **SHORT)


@cache
def full_fit():
    return wj.fit_sea(**FULL_FIT, elevation=RECORD)


def directional_spectrum(values, **options):
    seen = [
        wj.Observation(q, TIME, row, z=-3.0) for q, row in zip(("elevation", "u", "v"), values, strict=True)
    ]
    return wj.directional_spectrum(seen, **options)


def case(function, traced, tolerance=1e-9, **fixed):
    """`traced` are the keywords that `jit` hides. One that is a `cache`d function stands for its result."""
    return function, traced, fixed, tolerance


CASES = {
    "wavenumber": case(wj.wavenumber, {"period": 8.0, "depth": 10.0, "current": 0.5}),
    "highest_wave": case(wj.highest_wave, {"period": 8.0, "depth": 10.0}),
    "airy": case(wj.airy, WAVE | {"current": 0.3, "shear": 0.02}),
    "stokes": case(wj.stokes, WAVE),
    "cnoidal": case(wj.cnoidal, SHALLOW),
    "hyperbolic": case(wj.hyperbolic, SHALLOW),
    "stream_function": case(wj.stream_function, WAVE, 1e-7),
    "the highest waves": case(wj.stream_function, WAVE | {"height": 6.6}, 1e-7),
    "a sheared wave": case(wj.stream_function, WAVE | {"current": 0.5, "shear": 0.05}, order=12),
    "solitary": case(wj.solitary, {"height": 3.0, "depth": 10.0}, 1e-7),
    "short_crested": case(wj.short_crested, WAVE | {"height": 1.0, "angle": 0.7}, order=8),
    "batch": case(partial(wj.batch, lambda x, y: x * y**2), {"x": np.arange(5.0), "y": 3.0}),
    "fit_wave": case(wj.fit_wave, {"time": PHASE, "elevation": -0.4 * np.cos(PHASE), "depth": 10.0}, 1e-7),
    "fit_sea": case(wj.fit_sea, {"elevation": RECORD, "depth": 20.0}, 1e-7, time=TIME),
    "a full fit like another": case(
        wj.fit_sea, {"elevation": 1.02 * RECORD}, 1e-3, like=full_fit, **FULL_FIT
    ),
    "directional_spectrum": case(
        directional_spectrum,
        {"values": np.array([RECORD, 0.6 * RECORD, 0.2 * np.roll(RECORD, 3)])},
        1e-4,
        depth=20.0,
        band=(0.05, 0.3),
        resolution=0.02,
    ),
    "propagate": case(
        wj.propagate,
        {"elevation": np.cos(PHASE), "potential": 13.6 * np.sin(PHASE), "length": 100.0, "depth": 20.0},
        1e-6,
        duration=4.0,
        steps=32,
    ),
    "random_sea": case(wj.random_sea, SEA | {"crest": 2.0, "current": 0.3}, **SHORT),
    "two peaks": case(wj.random_sea, {"depth": 30.0}, key=1, spectrum=(FREQUENCY, TWO_PEAKS), duration=30.0),
    "an embedded wave": case(
        wj.random_sea, SEA | {"depth": 10.0, "embed": wave, "crest_time": 3.0}, **SHORT, order=1
    ),
    "a spread sea": case(wj.random_sea, SEA | {"spreading": 0.4, "direction": 0.5}, **SMALL),
    "a fully nonlinear sea": case(wj.random_sea, SEA, 1e-4, **SMALL, order="full"),
    "focused_group": case(wj.focused_group, {"crest": 2.0, "peak_period": 9.0, "depth": 30.0}, order=1),
    "morison_load": case(
        wj.morison_load, {"field": wave, "time": PHASE, "diameter": 2.0, "z": [-3.0]}, nodes=8
    ),
    "diffraction in a sea": case(
        wj.morison_load, {"field": sea, "time": 10 + PHASE, "diameter": 9.0}, 1e-4, diffraction=True, nodes=8
    ),
    "particle_paths": case(wj.particle_paths, {"field": wave, "x": 1.0, "z": -3.0, "time": PHASE}, 1e-7),
    "the fields": case(lambda field, x: fields(field, x), {"field": wave, "x": 2.0}),
}

NOT_TRACEABLE = {
    "compare_theories": lambda x: wj.compare_theories(**WAVE | {"height": x}),
    "solve_cases": lambda x: wj.solve_cases(**WAVE | {"height": x}),
    "short_crested_branch": lambda x: wj.short_crested_branch(depth=20 * x, period=8.0, angle=0.7),
    "sea_state": lambda x: wj.sea_state(TIME, x * RECORD),
    "fit_record": lambda x: wj.fit_record(TIME, x * RECORD, 20.0),
    "fit_theory": lambda x: wj.fit_theory(wj.airy, [wj.Observation("elevation", TIME, RECORD)], depth=20 * x),
    "flow_over_bed": lambda x: wj.flow_over_bed(wj.Observation("elevation", TIME, RECORD), 20 * x, 9.0),
    "highest_crests": lambda x: wj.highest_crests(TIME, x * RECORD, depth=20.0),
    "separate": lambda x: wj.separate(TIME, x * np.array([RECORD] * 2), [0.0, 9.0], depth=20.0),
    "to_dataset": lambda x: wj.to_dataset(wj.stokes(**WAVE | {"height": x})),
    "write_openfast": lambda x: wj.write_openfast(wj.stokes(**WAVE | {"height": x}), "never"),
    "write_swd": lambda x: wj.write_swd(wj.stokes(**WAVE | {"height": x}), "never.swd"),
}
TAKE_NO_ARRAYS = {"read_record"}


def fields(field, x=2.0):
    at = {"x": x, "y": 1.0, "t": np.array([0.5, 1.7, 3.0])}
    if field.scales.span:
        start, end = field.scales.span
        at["t"] = start + (end - start) * np.array([0.1, 0.45, 0.5])
    below = at | {"z": -1.5}
    flow = field.velocity(**below), field.acceleration(**below, convective=True), field.pressure(**below)
    return field.elevation(**at), *flow, field.status, getattr(field, "in_range", True)


def seen(result):
    """A field's own arrays may differ in size when an order is chosen for it, so its values are compared."""
    field = getattr(result, "wave", result) if isinstance(result, wj.WaveFit) else result
    if isinstance(field, wj.WaveField):
        return fields(field[0] if field.status.ndim else field)
    return jax.tree.leaves(result)


def test_every_public_function_is_compared_or_listed():
    public = {name for name in wj.__all__ if inspect.isfunction(inspect.unwrap(getattr(wj, name)))}
    compared = {getattr(function, "func", function).__name__ for function, *_ in CASES.values()} - {
        "<lambda>"
    }
    assert public == compared | set(NOT_TRACEABLE) | TAKE_NO_ARRAYS
    assert not compared & set(NOT_TRACEABLE)


@pytest.mark.parametrize("name", quick_only(CASES, "wavenumber", "highest_wave", "batch", "airy"))
def test_jit_changes_no_result(name):
    function, traced, fixed, tolerance = CASES[name]
    traced, fixed = (
        {key: a() if hasattr(a, "cache_info") else a for key, a in d.items()} for d in (traced, fixed)
    )
    call = partial(function, **fixed)
    eager, jitted = seen(call(**traced)), seen(jax.jit(call)(**traced))
    assert len(eager) and all(np.isfinite(part).all() for part in eager)
    for true, found in zip(eager, jitted, strict=True):
        true, found = np.asarray(true, float), np.asarray(found, float)
        np.testing.assert_allclose(found, true, rtol=0, atol=tolerance * abs(true).max(), strict=True)


@pytest.mark.parametrize("name", NOT_TRACEABLE)
def test_what_cannot_be_traced_says_so(name):
    with pytest.raises(wj.WaveError, match=r"traced|jit|concrete"):
        jax.eval_shape(NOT_TRACEABLE[name], 1.0)
