"""The free waves of a spread sea: a few hundred, because second order sums all their pairs.

A short sea, and any at full order, takes them from the modes of a periodic rectangle. A long one has trains
of waves, each with a narrow band of frequencies and one direction, and so is periodic in nothing.

The rectangle serves up to 64 peak periods. It has 512 modes: all those near the peak, and a weighted sample
of the tail. Its `length` is twice `extent` in peak lengths, and its `width` grows as the spread narrows.
Up to 17 peak periods Hm0 is exact over the area, and from there on at the origin.

A longer sea has 320 trains, each of up to 16 waves in a band of 0.6%. These are not the waves of full order,
and the sea has no `amplitudes`. Difference waves within a train, whose periods exceed 170 peak periods, are
left out.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, group_speed
from wavejax.linear.doppler import free_waves
from wavejax.seas.design.layout import TRAINS, Layout
from wavejax.seas.hos.domain import Domain
from wavejax.seas.hos.stepper import smooth_ramp
from wavejax.seas.pairs import FreeWave
from wavejax.seas.spectra import Spectrum

_KEPT_MODES = 512
_EVEN_STEPS = 0.7548776662466927, 0.5698402909980532, 0.6180339887498949
"""Steps whose multiples fill the unit square (the first two) and the unit interval most evenly."""
_FADE = np.polynomial.Polynomial([1, 0, 0, 0, 0, 0, -1]) ** 4
"""The factor on a mode's variance as its lot nears 1, so that the sea varies smoothly with its inputs."""
_LOW_TRAINS = 0.05
"""The share of the trains that cover the frequencies under the band, down to a fifth of its lowest."""
_DIRECTIONS = np.linspace(-1, 1, 721)


class Drawn(NamedTuple):
    """Free waves, their variances up to a common factor, and their random phases in turns."""

    free: FreeWave
    variances: Float[Array, " waves"]
    turns: Float[Array, " waves"]


def uniform(key: Array | None, shape: tuple[int, ...]) -> Array:
    return jnp.zeros(shape) if key is None else jax.random.uniform(key, shape, float)


def band_edge(part: Array) -> Array:
    """The factor that fades out the last fifteenth of a band, which ends where `part` is 1."""
    return smooth_ramp(15 * (1 - part))


def width_of(spectrum: Spectrum, layout: Layout, length: Scalar) -> Scalar:
    """A narrower spread gets a wider rectangle, so that the same rows of modes resolve any spread."""
    share = 1 if spectrum.spreading is None else jnp.tanh(2.2 * spectrum.spreading)
    return length * layout.rows / (layout.bins * layout.near_units * share)


def from_modes(spectrum: Spectrum, layout: Layout, domain: Domain, key: Array | None) -> Drawn:
    """Every mode near the peak, and in the tail a sample whose variances stand for those left out."""
    last = domain.modes - 1
    n, m = jnp.meshgrid(jnp.arange(-last, last + 1), jnp.arange(-layout.rows, layout.rows + 1))
    n, m = (jnp.delete(number.ravel(), number.size // 2) for number in (n, m))
    kx, ky = 2 * np.pi * n / domain.length, 2 * np.pi * m / domain.width
    k = jnp.sqrt(kx**2 + ky**2)
    omega = jnp.sqrt(domain.gravity * domain.vertical(k))
    frequency = (omega + kx * domain.current) / (2 * np.pi)
    # A mode stands for an area of wavenumbers. Those that a current sweeps backwards are left out.
    speed = jnp.maximum(group_speed(omega, k, finite_depth(domain.depth)) + domain.current * kx / k, 0)
    part = jnp.maximum(frequency * spectrum.peak_period / layout.top, jnp.sqrt(k / kx[-1]))
    edges = band_edge(jnp.maximum(part, abs(m) / layout.rows))
    variances = spectrum.density(frequency, jnp.arctan2(ky, kx)) * speed / k * edges

    lots = (0.5 + _EVEN_STEPS[0] * n + _EVEN_STEPS[1] * abs(m)) % 1
    kept, factor = _sample(variances * k, lots, min(_KEPT_MODES, n.size))
    free = FreeWave(omega[kept], kx[kept], ky[kept])
    return Drawn(free, variances[kept] * factor, uniform(key, n.shape)[kept])


def _sample(sizes: Array, lots: Array, count: int) -> tuple[Array, Array]:
    """Sampling in proportion to size: the indices of `count` items, and the weights that leave sums unbiased.

    An item is drawn if its lot, from 0 to 1, is under its chance. The chances are scaled to fill most places.
    """

    def rescaled(scale: Scalar, _: None) -> tuple[Scalar, None]:
        return scale * 0.95 * count / jnp.minimum(scale * sizes, 1).sum(), None

    chances = jnp.maximum(sizes * lax.scan(rescaled, count / sizes.sum(), length=12)[0], 1e-30)
    kept = jnp.sort(lax.top_k(lax.stop_gradient(chances / (lots + 1e-30)), count)[1])
    chance, lot = chances[kept], lots[kept]
    expected = chance * jnp.polyval(_FADE.integ().coef[::-1], jnp.minimum(1 / chance, 1))
    return kept, (1 - jnp.minimum(lot / chance, 1) ** 6) ** 4 / expected


def in_trains(spectrum: Spectrum, layout: Layout, domain: Domain, key: Array | None) -> Drawn:
    """Frequencies at even steps of their logarithm, and directions at evenly spread quantiles."""
    count, low = TRAINS * layout.waves_a_train, 0.8 * layout.low
    knots = [0, _LOW_TRAINS, 1], np.log([low / 5, low, layout.top])
    edges = np.exp(np.interp(np.linspace(0, 1, count + 1), *knots))
    ratio = (edges[1:] + edges[:-1]) / 2
    frequency, turns = ratio / spectrum.peak_period, uniform(key, (count + 1,))

    # The quantiles of a narrow spread are found on a narrow grid.
    reach = np.pi if spectrum.spreading is None else jnp.minimum(np.pi, 8 * spectrum.spreading)
    angles = reach * jnp.asarray(_DIRECTIONS)
    middles = frequency.reshape(TRAINS, -1).mean(1, keepdims=True), (angles[1:] + angles[:-1])[None] / 2
    density = spectrum.density(*middles)
    below = jnp.pad(jnp.cumsum(density + 1e-12 * density.max(), 1), ((0, 0), (1, 0)))
    quantiles = (turns[-1] + _EVEN_STEPS[2] * np.arange(TRAINS)) % 1
    angle = jax.vmap(jnp.interp, (0, 0, None))(quantiles, below / below[:, -1:], angles)
    angle = jnp.repeat(angle, layout.waves_a_train)

    along = domain.current * jnp.cos(angle)
    k, omega, unblocked = free_waves(2 * np.pi * frequency, domain.depth, along, domain.gravity)
    part = jnp.maximum(ratio / layout.top, jnp.sqrt(k / domain.wavenumbers(domain.modes)[-1]))
    variances = spectrum.shape(frequency) * np.diff(edges) * band_edge(part) * unblocked
    return Drawn(FreeWave(omega, k * jnp.cos(angle), k * jnp.sin(angle)), variances, turns[:-1])
