"""Each series against the exact wave: the error must vanish at the rate that its order promises.

Errors are scaled so that a correct series of order N leaves `e^(N+1)`, and a wrong coefficient
leaves `e^N` or more. Cnoidal waves keep their Ursell number, which fixes `m` as the height vanishes.
"""

from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wavejax as wj
from wavejax.linear.request import pack
from wavejax.theories import cnoidal, stokes
from wavejax.theories.driver import solve

STEPS = np.arange(1, 9) / 8
TURNS = np.array([0.0, 0.11, 0.27, 0.4])[:, None, None]
LEVELS = np.array([-0.85, -0.5, -0.15])[:, None]
QUANTITIES = ("celerity", "elevation", "u", "w", "pressure")


class Ladder(NamedTuple):
    """Waves of evenly spaced heights, with g = d = 1."""

    e: np.ndarray
    height: np.ndarray
    length: np.ndarray

    @property
    def inputs(self):
        given = {"height": self.height, "depth": 1.0, "period": None, "length": self.length}
        return given | {"current": 0.0, "current_type": "mass_transport", "gravity": 1.0}


def stokes_ladder(kd, steepest):
    return Ladder(steepest * STEPS, 2 * steepest * STEPS / kd, np.full(8, 2 * np.pi / kd))


def cnoidal_ladder(ursell, highest):
    return Ladder(highest * STEPS, highest * STEPS, np.sqrt(ursell / (highest * STEPS)))


LADDERS = {
    "stokes": (stokes_ladder(0.8, 0.05), stokes_ladder(1.6, 0.1)),
    "cnoidal": (cnoidal_ladder(25, 0.04), cnoidal_ladder(70, 0.06)),
}


@jax.jit
def sample(wave):
    """Each quantity at a few points, with the heights on the last axis."""
    x = TURNS * wave.length
    u, w = jnp.moveaxis(wave.velocity(x, LEVELS, extrapolate=True), -1, 0)
    pressure = wave.pressure(x, LEVELS, density=1.0, extrapolate=True)
    values = (wave.celerity, wave.elevation(x), u, w * wave.length / (2 * np.pi), pressure)
    return {name: value.reshape(-1, 8) for name, value in zip(QUANTITIES, values, strict=True)}


@cache
def exact(family, index):
    return sample(wj.stream_function(**LADDERS[family][index].inputs, order=32))


def errors(samples, family, index):
    return {name: np.asarray(samples[name] - exact(family, index)[name]) for name in QUANTITIES}


def rate(error):
    """The power of two by which the error shrinks from half the ladder's height to a quarter."""
    largest = np.abs(error).max(-2)
    return np.log2(largest[..., 3] / largest[..., 1])


def leftover(error, e, order):
    """The coefficient of `e^order` in the error, by extrapolating to zero height: it should be none."""
    weights = np.linalg.inv(np.vander(STEPS[1:], increasing=True))[0]
    return np.abs((error / e**order)[..., 1:] @ weights).max(-1)


LEFTOVER = {"stokes": 2e-4, "cnoidal": 1e-6}


def faults(theory, family, order):
    """Which checks fail, as (check, quantity) pairs."""
    found = set()
    for index, ladder in enumerate(LADDERS[family]):
        for name, error in errors(sample(theory(**ladder.inputs, order=order)), family, index).items():
            # A Stokes wave's celerity has only even powers.
            promised = order + 1 + (family == "stokes" and name == "celerity" and order % 2 == 0)
            if not abs(rate(error) - promised) < 0.2:
                found.add(("rate", name))
            if not leftover(error, ladder.e, order) < LEFTOVER[family]:
                found.add(("leftover", name))
    return found


@pytest.mark.parametrize(
    ("family", "order"), [*(("stokes", n) for n in range(1, 6)), *(("cnoidal", n) for n in range(1, 4))]
)
def test_errors_shrink_at_the_promised_rate(family, order):
    assert not faults(getattr(wj, family), family, order)


@pytest.mark.parametrize(
    ("family", "order", "table", "right", "wrong", "caught_by"),
    [
        ("stokes", 5, "_FLOW", (-162, 81, 261, 19, -103), (-162, 81, 261, 19, -104), ("leftover", "u")),
        ("cnoidal", 2, "_FLOW", (1, -6, 2), (-1, -6, 2), ("rate", "w")),
    ],
)
def test_one_wrong_coefficient_is_caught(monkeypatch, family, order, table, right, wrong, caught_by):
    module, kernel = (stokes, stokes.stokes_kernel) if family == "stokes" else (cnoidal, cnoidal._kernel)
    misprinted = jax.tree.map(
        lambda term: module._Term(term.n, wrong, *term[2:]) if term[1] == right else term,
        getattr(module, table),
        is_leaf=lambda node: isinstance(node, module._Term),
    )
    monkeypatch.setattr(module, table, misprinted)
    fresh = partial(kernel)  # not the one that is compiled already

    def theory(order, **inputs):
        return solve(fresh, pack(**inputs), order, valid_range="")

    assert caught_by in faults(theory, family, order)
