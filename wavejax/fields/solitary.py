"""The solitary wave: one crest, on water that is otherwise still."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked
from wavejax.core.programs import jit
from wavejax.core.result import describe
from wavejax.core.types import PerWave, Points
from wavejax.fields.conformal import ConformalWave
from wavejax.fields.field import FieldScales, Place
from wavejax.linear.limits import HIGHEST_SOLITARY

_SHOWN = 1 / 3
"""The part of the map's cell that `scales` covers. Beyond it the surface is below 2e-4 of the height."""


class Totals(NamedTuple):
    """What a solitary wave carries, per metre of crest, in the frame of the current."""

    mass: PerWave
    """kg/m: of the water above the still level."""
    momentum: PerWave
    """kg/s."""
    kinetic_energy: PerWave
    potential_energy: PerWave
    """J/m."""


class SolitaryWave(ConformalWave):
    """A `Wave` whose `length` and `period` are infinite. `z` is up from the still level, which is its trough.

    `scales` has the length and the duration in which it passes. Its `integrals` are means over an infinite
    length, and so those of still water; `totals` has the wave's own mass and energy.

    >>> print(f"{solitary(height=3.0, depth=10.0).totals().mass / 1000:.0f} tonnes a metre")
    141 tonnes a metre
    """

    _celerity: PerWave

    @property
    def celerity(self) -> PerWave:
        return self._celerity

    @property
    def fraction_of_highest(self) -> PerWave:
        """The height over that of the highest solitary wave in this depth."""
        return self.height / (HIGHEST_SOLITARY * self.depth)

    @property
    def scales(self) -> FieldScales:
        length = _SHOWN * self.map.cell
        return FieldScales(self.height, length, length / self.celerity, self.crest)

    def totals(self, density: ArrayLike = 1025.0) -> Totals:
        """Its `mass` in kg/m, `momentum` in kg/s, and `kinetic_energy` and `potential_energy` in J/m.

        They are per metre of crest, in the frame of the current, and in water of `density` kg/m³.
        """
        return _totals(self, checked("density", density, self.height.dtype))

    def __repr__(self) -> str:
        units = {"height": "m", "depth": "m", "celerity": "m/s", "current": "m/s"}
        return describe(self, f"Wave ({self.theory})", units)

    @property
    def _share(self) -> PerWave:
        return jnp.zeros_like(self.height)

    def _turns(self, at: Place) -> Points:
        """With no wavelength, the phase is counted in cells."""
        return (at.x - self.celerity * at.t) / self.map.cell

    def _from_crest(self, turns: Points) -> Points:
        return turns

    def _phase(self, cells: Points) -> Points:
        return cells

    def _elevation_by_phase(self, turns: Points) -> Points:
        return super()._elevation_by_phase(turns) * (jnp.abs(turns) < 0.5)


@jit
@jax.numpy_rank_promotion("allow")
def _totals(wave: SolitaryWave, density: Points) -> Totals:
    """The kinetic energy is McCowan's `c (momentum − depth · circulation)/2`."""
    (_, eta), weights = wave._surface(), wave._graded()[1] * wave.map.cell
    volume, speed = jnp.sum(weights * eta, axis=0), wave.celerity - wave.current
    circulation = 2 * wave._wave_potential(jnp.full_like(speed, 0.5), -wave.depth)
    kinetic = speed * (speed * volume - wave.depth * circulation) / 2
    potential = wave.gravity * jnp.sum(weights * eta**2, axis=0) / 2
    return Totals(*(density * part for part in (volume, speed * volume, kinetic, potential)))
