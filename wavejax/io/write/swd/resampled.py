"""The modes of an SWD file, fitted to a sea's own fields by damped least squares at each time.

The reader continues the potential from `z = 0` up into a crest, which magnifies the short modes. Those of the
spectral method do not survive that, so these are chosen to give the sea's velocity on its surface. A harmonic
function that is right on the edge of the water is right within it.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.interpolate import make_interp_spline
from scipy.linalg import cho_factor, cho_solve

from wavejax.core.types import Samples
from wavejax.fields.field import WaveField
from wavejax.io.write.span import in_blocks
from wavejax.io.write.swd.layout import Records, depth_functions

OnSurface = Float[np.ndarray, "times points"]

_SURFACE_WAVENUMBER, _FLOW_WAVENUMBER = 48, 24
"""The highest, over the peak's, that a crest near breaking needs for its shape and for its flow."""
_SURFACE_POINTS, _FLOW_STRIDE = 10, 4
"""Points to the surface's shortest mode; and the flow, which costs more, is matched at every so many."""
_LOWEST_LEVEL = 2
"""In peak lengths: how far down the flow is matched in deep water."""
_SIDE_LEVELS = 8
_DAMPING = 1e-4
"""Of modes scaled to unit size. With less they cancel so finely that the reader's interpolation shows."""


class Region(NamedTuple):
    """The water that is matched, and the modes that match it."""

    x: Float[np.ndarray, " points"]
    periodic: bool
    dk: float
    numbers: np.ndarray
    """The modes in use. The file has zeros for those between."""
    flow_wavenumber: float
    """The highest that the potential has, over the peak's."""

    @classmethod
    def whole(cls, sea: WaveField, length: float, wavenumber: float) -> "Region":
        """All of a sea that repeats after `length`, with modes up to `wavenumber` times the peak's."""
        modes = math.ceil(wavenumber * length / float(sea.scales.length))
        x = np.linspace(-length / 2, length / 2, 2 * modes + 2, endpoint=False)
        return cls(x, True, 2 * np.pi / length, np.arange(1, modes + 1), wavenumber)

    @classmethod
    def near_origin(cls, sea: WaveField, half_width: float) -> "Region":
        """Part of any sea, as part of a much longer period: a Fourier extension."""
        length = float(sea.scales.length)
        period = max(8 * half_width, -4 * _bottom(sea))
        # Long modes must be close enough to fit the profile in depth, and short ones to fit the width.
        numbers, widest = [1], period / (4 * half_width)
        while numbers[-1] < _SURFACE_WAVENUMBER * period / length:
            numbers.append(numbers[-1] + max(1, int(min(0.3 * numbers[-1], widest))))
        strides = max(8, math.ceil(_SURFACE_POINTS * 2 * half_width * numbers[-1] / period / _FLOW_STRIDE))
        x = np.linspace(-half_width, half_width, 1 + _FLOW_STRIDE * strides)
        return cls(x, False, 2 * np.pi / period, np.array(numbers), _FLOW_WAVENUMBER)


def _bottom(sea: WaveField) -> float:
    """A level: the bed, unless that is far below the waves."""
    return -min(float(sea.depth), _LOWEST_LEVEL * float(sea.scales.length))


def fitted_records(
    sea: WaveField, region: Region, time: Samples, surface: OnSurface
) -> tuple[Records, float]:
    """The records of the modes in use, and the constant that the reader's pressure over density lacks."""
    elapsed, z, k = time - time[0], _bottom(sea), region.dk * region.numbers
    # Velocities leave the potential free by any function of time, which Bernoulli's equation fixes.
    kinetic = (np.asarray(sea.velocity(0.0, z, time)) ** 2).sum(-1) / 2
    rate = -np.asarray(sea.pressure(0.0, z, time, 1.0)) - kinetic - float(sea.gravity) * z
    anchor = make_interp_spline(elapsed, rate - rate.mean(), 5).antiderivative()(elapsed)
    values = fitted_amplitudes(sea, region, time, surface, anchor)
    rates = make_interp_spline(elapsed, values, 5).derivative()(elapsed)
    constant = ((rates[:, 1] @ depth_functions(k, z, float(sea.depth))[0]).real - rate).mean()
    return np.stack([values, rates], axis=2).reshape(len(time), 4, -1), float(constant)


def fitted_amplitudes(
    sea: WaveField, region: Region, time: Samples, surface: OnSurface, anchor: Samples
) -> Complex[np.ndarray, "times 2 modes"]:
    """`h` and `c`. `anchor` is the potential at the bottom of `x = 0`, which a periodic sea cannot set."""
    x, z, k, depth = region.x, surface, region.dk * region.numbers, float(sea.depth)
    values = np.zeros((len(time), 2, len(k)), complex)
    values[:, 0] = _solve(np.exp(-1j * k * x[:, None]), surface.T).T

    peak, bottom = 2 * np.pi / float(sea.scales.length), _bottom(sea)
    if not region.periodic:
        down = np.linspace(0, 1, _SIDE_LEVELS + 1)[1:] ** 2
        sides = [side + (bottom - side) * down for side in (surface[:, :1], surface[:, -1:])]
        x = np.r_[x[::_FLOW_STRIDE], np.repeat(x[[0, -1]], _SIDE_LEVELS)]
        z = np.concatenate([surface[:, ::_FLOW_STRIDE], *sides], axis=1)
        k = k[k <= region.flow_wavenumber * peak]
    velocity = in_blocks(lambda t, z: sea.velocity(x, z, t[:, None], extrapolate=True), time, len(x), z)
    waves, weight = k * np.exp(-1j * k * x[:, None]), peak * (not region.periodic)
    anchor_row = weight * depth_functions(k, bottom, depth)[0][None]
    for i in range(len(time)):
        cosh, sinh = depth_functions(k, z[i, :, None], depth)
        rows = np.concatenate([-1j * waves * cosh, waves * sinh, anchor_row])
        values[i, 1, : len(k)] = _solve(rows, np.r_[velocity[i].T.ravel(), weight * anchor[i]][:, None])[:, 0]
    return values


def _solve(
    rows: Complex[np.ndarray, "points modes"], values: Float[np.ndarray, "points cases"]
) -> Complex[np.ndarray, "modes cases"]:
    """The amplitudes `a` for which `Re(rows @ a)` is nearest to `values`."""
    sizes = np.linalg.norm(rows, axis=0)
    matrix = np.concatenate([rows.real / sizes, -rows.imag / sizes], axis=1)
    normal = cho_factor(matrix.T @ matrix + _DAMPING**2 * np.eye(matrix.shape[1]))
    real, imaginary = np.split(cho_solve(normal, matrix.T @ values, check_finite=False), 2)
    return (real + 1j * imaginary) / sizes[:, None]
