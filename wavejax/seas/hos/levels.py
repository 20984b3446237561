"""The flow under the surface of one state, in one or two horizontal dimensions, on levels that follow it.

A series of `exp(kz)` about `z = 0` magnifies the short modes inside a crest. Here the potential at the depth
`s` under the surface takes each order at `z = −s`, where every mode has decayed, and continues it by Taylor's
series in `η` to the same total order as the surface conditions. The large terms in `kη` then cancel, as they
do on the surface, and the error is a power of the slope. This is the H-operator of Bateman, Swan and Taylor
(2003). The terms cancel only at the points of the grid, so each level is summed there and then interpolated:
by its Fourier modes in plan, and by a Chebyshev series from level to level.

There are about 20 levels, and the series goes two orders beyond the run's. The velocity at one time costs
about two steps, and an acceleration or a pressure costs twice that.
"""

import math
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex
from numpy.polynomial.chebyshev import chebvander

from wavejax.core.types import Scalar
from wavejax.numerics.harmonics import horner
from wavejax.seas.hos.domain import Amplitudes, Domain, State, to_amplitudes, to_values
from wavejax.seas.hos.operators import Operators, expansion

_EXTRA_ORDERS = 2
"""Beyond the stepper's. They divide the error under a steady wave of 90% of the highest by five."""
_KEPT = 1.5
"""The modes of a level over those of the state. A level carries the surface's ripples, so with no more modes
it loses 1% of a steep sea's velocity; and the modes near the grid's own limit are mostly aliases."""
_STILL = 1.5
"""The depth, in periodic lengths, at which a bed changes the flow near the surface by under 1e-8."""
_FEWEST_LEVELS, _LEVELS_AN_OCTAVE = 6, 2
"""The second is for each doubling of the modes. The error from level to level is then about 1e-5."""
_TOP_LAYER = 3.0
"""Over the highest wavenumber: the depth down to which `Column` is not yet logarithmic."""
_HELD_ABOVE = 0.01
"""Of that layer. The flow continues so far above the surface, so that it has derivatives on the surface."""


class Column(NamedTuple):
    """A vertical coordinate that runs from 1 on the surface to −1 on the bed.

    It is even about the bed, so that no water crosses there, and logarithmic in the depth below the `layer`
    at the top, so that every wavelength has its share of the levels.
    """

    depth: Scalar
    layer: Scalar

    def coordinate(self, below: Array) -> Array:
        """At this distance under a level surface."""
        even = below * (1 - below / (2 * self.depth))
        return 1 - 2 * jnp.log1p(even / self.layer) / jnp.log1p(self.depth / (2 * self.layer))

    def below(self, coordinate: np.ndarray) -> Array:
        """The inverse of `coordinate`, above the bed."""
        even = self.layer * jnp.expm1((1 - coordinate) / 2 * jnp.log1p(self.depth / (2 * self.layer)))
        return 2 * even / (1 + jnp.sqrt(1 - 2 * even / self.depth))


class Levels(NamedTuple):
    """The surface and the potential of one state."""

    domain: Domain
    column: Column
    amplitudes: Complex[Array, "fields *modes"]
    """Of the surface, and then of the potential on each level, from the surface down."""


def levels(domain: Domain, state: State) -> Levels:
    """What `flow_on_levels` needs of a state. Make it once for all the points of one time."""
    depth = jnp.minimum(domain.depth, _STILL * lax.stop_gradient(jnp.stack(domain.lengths).max()))
    column = Column(depth, _TOP_LAYER / lax.stop_gradient(domain.k[domain.shortest]))
    domain = replace(domain, depth=depth, order=domain.order + _EXTRA_ORDERS, single=False)
    padded = replace(domain, modes=domain.points // 2, modes_across=domain.grid[0] // 2)
    kept = replace(domain, modes=int(_KEPT * domain.modes), modes_across=int(_KEPT * domain.modes_across))
    eta, psi = to_values(state, domain.grid)
    sums = accumulate([psi, *expansion(Operators.of(domain), state).potentials])
    k, signs = padded.k, np.expand_dims((-1) ** np.arange(domain.order), tuple(range(1, state.ndim)))
    # The power n of the series acts on the orders of the potential up to `order − n`.
    powers = jnp.stack([k**n / math.factorial(n) for n in range(domain.order)])
    terms = to_amplitudes(jnp.stack(list(sums)[::-1]), padded.shape) * (
        powers / (1 + jnp.exp(-2 * k * depth))[None]
    )

    def level(below: Scalar) -> Amplitudes:
        spectra = terms * (jnp.exp(-k * below)[None] + signs * jnp.exp(k * (below - 2 * depth))[None])
        rise = eta * (1 - below / depth)  # the levels flatten towards the bed
        added = rise * horner(list(to_values(spectra[1:], domain.grid))[::-1], rise)
        return kept.embed(spectra[0]) + to_amplitudes(added, kept.shape)

    count = _FEWEST_LEVELS + round(_LEVELS_AN_OCTAVE * math.log2(max(domain.shape)))
    lower = lax.map(jax.checkpoint(level), column.below(_nodes(count)[1:]))
    return Levels(domain, column, jnp.concatenate([kept.embed(state), lower]))


def _nodes(count: int) -> np.ndarray:
    """Radau's: the first is on the surface, and none is on the bed, where `below` has no derivative."""
    return np.cos(2 * np.pi * np.arange(count) / (2 * count - 1))


def _interpolated(values: Array, x: Scalar) -> Scalar:
    """The polynomial through `values` at the `_nodes`, as a Chebyshev series by Clenshaw's recurrence."""
    coefficients = np.linalg.inv(chebvander(_nodes(len(values)), len(values) - 1)) @ values

    def descend(later: tuple[Scalar, Scalar], coefficient: Scalar) -> tuple[tuple[Scalar, Scalar], None]:
        return (coefficient + 2 * x * later[0] - later[1], later[0]), None

    (last, before), _ = lax.scan(descend, (jnp.zeros_like(x),) * 2, jnp.asarray(coefficients), reverse=True)
    return last - x * before


def flow_on_levels(levels: Levels, x: Scalar, z: Scalar, *y: Scalar) -> tuple[Scalar, ...]:
    """The velocity's parts and `φ` at one point, less any current. From the surface up they are held."""
    domain, column, amplitudes = levels
    fields, change = jax.linearize(lambda *plan: domain.at(amplitudes, *plan), x, *y)
    top, bottom = fields[0] + _HELD_ABOVE * column.layer, -(1 + _HELD_ABOVE) * column.depth
    z = jnp.where(z > top, top, jnp.where(z < bottom, bottom, z))

    def potential(fields: Array, z: Scalar) -> Scalar:
        return _interpolated(fields[1:], column.coordinate((fields[0] - z) / (1 + fields[0] / column.depth)))

    value, (weights, w) = jax.value_and_grad(potential, (0, 1))(fields, z)
    return *(weights @ change(*axis) for axis in np.eye(1 + len(y))), w, value
