"""The most probable unknowns of a `Model`, given measured cross-spectra, at all frequencies at once.

Averaged cross-spectra have a complex Wishart distribution, whose likelihood weighs each combination of the
sensors by what it tells. That is why one estimator serves a buoy, a compact array and a wide one. Concrete
values are solved in NumPy, which compiles nothing, and traced ones in JAX, with implicit derivatives.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from wavejax.core.status import is_concrete, namespace
from wavejax.fitting.directional.cross import Matrices
from wavejax.fitting.directional.model import HARMONICS, Model, Unknowns
from wavejax.numerics.lanes import linear_solve
from wavejax.numerics.newton import implicit

_MOST_STEPS = 60
_TOLERANCE = 1e-4
"""The iteration ends when no step would raise the logarithm of the posterior by more than this."""
_START_NOISE = 0.02
"""Added to the cross-spectra for the first estimate, over the variance that depends on direction."""
_LONGEST_STEP = 1.0
"""In prior deviations, for any unknown."""


class _Point(NamedTuple):
    """Some unknowns and, by frequency, their negative log posterior with its gradient and Fisher's matrix."""

    unknowns: Unknowns
    cost: Any
    gradient: Any
    curvature: Any


def most_probable(model: Model, cross: Matrices, noise: Any, averages: float) -> Unknowns:
    """The unknowns, for cross-spectra that average so many independent segments.

    `noise` is the density of each sensor's known noise. This is a pure function of `cross` and `noise`.
    """
    data = model.scaled(cross, noise)
    if is_concrete(data):
        return _descend(model, data, averages)

    def gradient(unknowns: Unknowns, data: Any) -> Unknowns:
        return _evaluate(model, unknowns, data, averages).gradient

    def solve(unknowns: Unknowns, data: Any, right: Unknowns) -> Unknowns:
        """The frequencies are independent, so one tangent gives a column of the Hessian of each."""
        push = jax.linearize(lambda each: gradient(each, data), unknowns)[1]
        hessian = jax.vmap(lambda unit: push(jnp.broadcast_to(unit, unknowns.shape)), out_axes=2)
        return _solved(hessian(jnp.eye(model.size)), right)

    return implicit(gradient, solve, _descend(model, lax.stop_gradient(data), averages), data)


def _evaluate(model: Model, unknowns: Unknowns, data: Any, averages: float) -> _Point:
    measured, noise = data
    expected, derivatives = model.cross_spectra(unknowns, noise)
    count, size, n, _ = derivatives.shape
    inverse, log_determinant = _inverted(expected)
    ratio = measured @ inverse
    relative = (derivatives.reshape(count, -1, n) @ inverse).reshape(derivatives.shape)
    rows, columns = relative.reshape(count, size, -1), relative.mT.reshape(count, size, -1)
    cost = averages * (log_determinant + ratio.trace(axis1=1, axis2=2).real) + (unknowns**2).sum(axis=1) / 2
    gradient = averages * (columns @ (np.eye(n) - ratio).reshape(count, -1, 1))[..., 0].real + unknowns
    return _Point(unknowns, cost, gradient, averages * (rows @ columns.mT).real + np.eye(size))


def _start(model: Model, measured: Matrices) -> Unknowns:
    """From Capon's (1969) estimate, which is too broad but has its peaks in the right places."""
    xp, n = namespace(measured), measured.shape[-1]
    inverse, _ = _inverted(measured + _START_NOISE * model.signal[..., None] * np.eye(n))
    logarithm = -xp.log(xp.einsum("fdab,fba->fd", model.kernel, inverse).real)
    harmonics = logarithm @ HARMONICS.T / (HARMONICS**2).sum(axis=1)
    return xp.concatenate([harmonics, np.zeros((len(measured), model.size - len(HARMONICS)))], axis=1)


def _descend(model: Model, data: Any, averages: float) -> Unknowns:
    """Fisher's scoring. A frequency's step is shortened while it fails to lower the cost."""
    xp = namespace(data)

    def step(state: tuple[_Point, Any, Any]) -> tuple[_Point, Any, Any]:
        point, share, _ = state
        change = -_solved(point.curvature, point.gradient)
        change *= (share / xp.maximum(abs(change).max(axis=1) / _LONGEST_STEP, 1))[:, None]
        trial = _evaluate(model, point.unknowns + change, data, averages)
        better = trial.cost <= point.cost
        kept = (xp.where(better, new.T, old.T).T for new, old in zip(trial, point, strict=True))
        promised = -(change * point.gradient).sum(axis=1)
        # Fisher's matrix is not the Hessian, so the next step goes to the least of a parabola along this one.
        curved = xp.maximum(trial.cost - point.cost + promised, 1e-300)
        scale = xp.clip(xp.nan_to_num(promised / (2 * curved)), 0.2, 2)
        return _Point(*kept), xp.minimum(share * scale, 1), promised.max()

    start = _evaluate(model, _start(model, data[0]), data, averages)
    state, steps = (start, xp.ones_like(start.cost), xp.asarray(np.inf)), 0
    if xp is np:
        while steps < _MOST_STEPS and state[2] > _TOLERANCE:
            state, steps = step(state), steps + 1
        return state[0].unknowns
    state, _ = lax.while_loop(
        lambda both: (both[1] < _MOST_STEPS) & (both[0][2] > _TOLERANCE),
        lambda both: (step(both[0]), both[1] + 1),
        (state, steps),
    )
    return state[0].unknowns


def _solved(matrices: Any, right: Unknowns) -> Unknowns:
    if is_concrete(matrices, right):
        return np.linalg.solve(matrices, right[..., None])[..., 0]
    return jax.vmap(linear_solve)(matrices, right)


def _inverted(matrices: Matrices) -> tuple[Matrices, Any]:
    """The inverses of positive definite matrices, and the logarithms of their determinants.

    This is Gauss-Jordan elimination, since batched LAPACK calls can deadlock a JAX program.
    """
    if is_concrete(matrices):
        return np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1]
    n = matrices.shape[-1]

    def eliminate(rows: Any, i: Any) -> tuple[Any, Any]:
        pivot = rows[:, i, i]
        row = rows[:, i][:, None] / pivot[:, None, None]
        return jnp.where(jnp.arange(n)[:, None] == i, row, rows - rows[:, :, i][..., None] * row), pivot.real

    both = jnp.concatenate([matrices, jnp.broadcast_to(jnp.eye(n), matrices.shape)], axis=-1)
    rows, pivots = lax.scan(eliminate, both, jnp.arange(n))
    return rows[..., n:], jnp.log(pivots).sum(axis=0)
