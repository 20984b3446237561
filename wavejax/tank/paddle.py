"""The paddle: its stroke as a smooth function of time, and the flow that it adds to the strip's.

The strip is mirrored, so its modes have no flow through either end. A paddle of unit speed adds the complex
potential `F = −s_0 (v − Λ)²/2Λ − Σ s_n exp(−μ_n v)/μ_n`, where `v = w + iD`, `μ_n = nπ/D`, and the `s_n` are
the cosine amplitudes of its speed over the depth (after Bonnefoy, Ducrozet, Le Touzé and Ferrant 2010).
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy.special import erfc

from wavejax.core.programs import jit
from wavejax.core.types import Points, Scalar
from wavejax.numerics.binning import lagrange_weights
from wavejax.numerics.splines import spline
from wavejax.tank.bed import BedMap

_TERMS, _LEVELS = 32, 256
"""The `s_n` that are kept, and the levels from which they are found."""
LOCAL_FLOW = 1.5
"""In depths: the distance beyond which a paddle's local flow has died away."""
REACH = 10
"""The steps before and after it that one sample of a stroke reaches, through the low-pass filter."""
EXTRA_KNOTS = 2
"""Beyond each end of a run, which the spline needs."""
_FINER, _STENCIL = 4, 6
"""Samples are interpolated at so many times a step, each by a polynomial through so many of them."""
_HALVED, _SHARPNESS = 0.36, 11.0
"""The low-pass filter's cut-off in cycles a step, and its slope. It passes 99% at 0.2, the shortest waves."""


class Stroke(NamedTuple):
    """The paddle's displacement, as a cubic B-spline with a knot at each of the run's steps."""

    knots: Float[Array, " knots"]
    start: Scalar
    step: Scalar

    @property
    def steps(self) -> int:
        return len(self.knots) - 2 * EXTRA_KNOTS - 1

    def position(self, t: Points) -> Points:
        return spline(self.knots, (t - self.start) / self.step + EXTRA_KNOTS)

    def motion(self, t: Points) -> tuple[Points, Points]:
        """The displacement and the speed."""
        return jax.jvp(self.position, (t,), (jnp.ones_like(t),))

    def resampled(self, start: float, step: float, steps: int) -> "Stroke":
        """The same concrete motion, for a run with other steps."""
        if (start, step) == (self.start, self.step):
            return self
        knots = np.asarray(self.knots)
        time = self.start + self.step * (np.arange(1, len(knots) - 1) - EXTRA_KNOTS)
        return stroke_through(time, np.convolve(knots, [1 / 6, 4 / 6, 1 / 6], "valid"), start, step, steps)


@partial(jit, static_argnums=4)
def stroke_through(time: Array, values: Array, start: Scalar, step: Scalar, steps: int) -> Stroke:
    """The samples without what is too quick for the run, such as rounding. Before them the paddle rests."""
    side = (REACH + EXTRA_KNOTS) * _FINER
    t = start + step * (np.arange(-side, steps * _FINER + side + 1) / _FINER)
    # The end is continued by its mirror image, which keeps the speed.
    beyond = t > time[-1]
    found = _interpolated(time, values, jnp.maximum(jnp.where(beyond, 2 * time[-1] - t, t), time[0]))
    found = jnp.where(beyond, 2 * values[-1] - found, found)
    return Stroke(jnp.convolve(found, _low_pass(), "valid")[::_FINER], start, step)


def _interpolated(time: Array, values: Array, t: Array) -> Array:
    count = min(_STENCIL, len(time))
    first = jnp.clip(jnp.searchsorted(time, t) - count // 2, 0, len(time) - count)
    near = first[None] + np.arange(count)[:, None]
    return jnp.sum(lagrange_weights(t, time[near]) * values[near], axis=0)


def _low_pass() -> np.ndarray:
    """The kernel, which also makes up for the spline's own smoothing."""
    cycles, lags = np.linspace(0, 2 * _HALVED, 400), np.linspace(-REACH, REACH, 2 * REACH * _FINER + 1)
    gain = erfc(_SHARPNESS * (cycles - _HALVED)) / 2
    kernel = np.trapezoid(gain / np.sinc(cycles) ** 4 * np.cos(2 * np.pi * np.outer(lags, cycles)))
    return kernel / kernel.sum()


class Paddle(NamedTuple):
    """The potential `F` of a paddle of unit speed at the still level."""

    terms: Float[Array, " terms"]
    length: Scalar
    depth: Scalar

    @classmethod
    def of(cls, bed: BedMap, lean: Scalar) -> "Paddle":
        share, n = (np.arange(_LEVELS) + 0.5) / _LEVELS, np.arange(_TERMS)[:, None]
        place, stretch = jax.vmap(bed.at)(1j * (share - 1) * bed.depth)
        speed = jnp.maximum(1 + lean * place.imag, 0) * stretch.real
        return cls(np.where(n, 2, 1) * np.cos(np.pi * n * share) @ speed / _LEVELS, bed.length, bed.depth)

    @property
    def flux(self) -> Scalar:
        """The water that it moves, in m²/s for each m/s: the depth for a piston."""
        return self.terms[0] * self.depth

    @property
    def _decay(self) -> Array:
        return (jnp.pi / self.depth) * np.arange(1, _TERMS)

    def at(self, w: Any) -> tuple[Array, Array]:
        """`F` and `F′` at one point."""
        v, mu = w + 1j * self.depth, self._decay
        local = self.terms[1:] * jnp.exp(-mu * v)
        slope = self.terms[0] * (1 - v / self.length)
        return slope * (v - self.length) / 2 - jnp.sum(local / mu), slope + jnp.sum(local)

    def amplitudes(self, k: Array) -> Array:
        """Those of `Re F` on the still level, at the strip's wavenumbers from zero."""
        signed, mu = self.terms[1:] * (-1.0) ** np.arange(1, _TERMS), self._decay
        local = jnp.sum(signed[None] / (k[:, None] ** 2 + mu[None] ** 2), axis=1)
        mean = self.terms[0] * (self.depth**2 - self.length**2 / 3) / 2 - local[0]
        return lax.concatenate([mean[None], -2 * (self.terms[0] / k[1:] ** 2 + local[1:])], 0) / self.length
