"""Sensors, as every fit sees them: what they read from a field, and their linear response to a wave."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from wavejax.core.status import WaveError, namespace
from wavejax.core.types import Points, Samples
from wavejax.fields.field import WaveField
from wavejax.records.observation import SENSOR_UNITS, Observation

QUANTITIES = tuple(SENSOR_UNITS)
_NAMES = {"elevation": "gauge", "pressure": "pressure sensor"}
RESOLVED = np.sin(0.1 * np.pi)
"""The least `resolution`: that of a pair 0.05 or 0.45 wavelengths apart, Goda and Suzuki's (1976) limits."""
UNRESOLVED = 0.1
"""The `resolution` below which all is taken for incident, or errors would be enlarged more than tenfold."""

PerSensor = Float[Any, " sensors"]
"""In NumPy while it is concrete, and in JAX once traced."""
Phasors = Any
"""Complex amplitudes by sensor and frequency, in NumPy or JAX."""


class Sensors(eqx.Module):
    """What each of several sensors measures, and where. NumPy arrays stay in NumPy.

    The fits work with pressures as heads of water, so every reading is in m or m/s.
    """

    quantities: tuple[str, ...] = eqx.field(static=True)
    x: PerSensor
    y: PerSensor
    z: PerSensor
    """Zero for a wave gauge, and for a meter that follows the surface."""
    following: tuple[bool, ...] = eqx.field(static=True, default=())
    """Which meters follow the surface; empty if none does."""
    exposure: Any = None
    """In a spread sea, the rms of each sensor's reading over what it would be if it faced every wave."""

    @classmethod
    def of(cls, observations: list[Observation]) -> "Sensors":
        places = [each.place for each in observations]
        x, y, z = namespace(places).asarray(places).T
        following = tuple(each.follows_surface for each in observations)
        return cls(tuple(each.quantity for each in observations), x, y, z, following * any(following))

    @classmethod
    def gauges(cls, x: PerSensor) -> "Sensors":
        return cls(("elevation",) * len(x), x, np.zeros(len(x)), np.zeros(len(x)))

    def __len__(self) -> int:
        return len(self.quantities)

    def take(self, *rows: int) -> "Sensors":
        taken = jax.tree.map(lambda part: part[np.array(rows)], self)
        following = tuple(self.following[i] for i in rows) if self.following else ()
        return replace(taken, quantities=tuple(self.quantities[i] for i in rows), following=following)

    def measure(self, *quantities: str) -> np.ndarray:
        """Which sensors measure one of these quantities."""
        return np.isin(self.quantities, quantities)

    @property
    def kinds(self) -> np.ndarray:
        """Each sensor's index in `QUANTITIES`."""
        return np.array([QUANTITIES.index(quantity) for quantity in self.quantities])

    @property
    def submerged(self) -> np.ndarray:
        """Which sensors lie at a fixed level under water."""
        return ~self.measure("elevation") & ~np.array(self.following or False)

    @property
    def labels(self) -> list[str]:
        """How messages speak of each sensor."""
        return [
            f"the {_NAMES.get(quantity, f'meter of {quantity}')} at x = {x:g} m"
            + f", y = {y:g} m" * bool(y)
            + f", z = {z:g} m" * bool(self.submerged[row])
            + f" (row {row})"
            for row, (quantity, x, y, z) in enumerate(
                zip(self.quantities, self.x, self.y, self.z, strict=True)
            )
        ]

    def pooled(self, values: PerSensor) -> PerSensor:
        """For each sensor, the mean of the `values` of all that measure in its unit."""
        units = np.array([SENSOR_UNITS[quantity] for quantity in self.quantities])
        alike = units[:, None] == units
        return (alike / alike.sum(axis=1, keepdims=True)) @ values

    def lowered(self, rise: Any) -> "Sensors":
        """The same sensors, seen from a mean level that has risen."""
        return replace(self, z=self.z - rise * self.submerged)

    def attenuation(self, k: Any, depth: Any) -> Float[Any, "sensors *waves"]:
        """What each sensor reads of linear waves, over what it would read at the mean level."""
        xp = namespace(self, k, depth)
        z, vertical = (a.reshape(-1, *(1,) * np.ndim(k)) for a in (xp.minimum(self.z, 0), self.measure("w")))
        depth = xp.minimum(depth, 1e18)
        image, whole = (xp.expm1(-2 * k * height) for height in (z + depth, depth))
        return xp.exp(k * z) * xp.where(vertical, image, 2 + image) / xp.where(vertical, whole, 2 + whole)

    def least_gain(self, k: Any, depth: Any, gravity: Any, least: float) -> Float[Any, "sensors *waves"]:
        """The rms of `response` over the directions, if the `attenuation` never fell below `least`."""
        facing = tuple("u" if quantity == "v" else quantity for quantity in self.quantities)
        at_level = abs(replace(self, quantities=facing, z=0 * self.z).response(k, depth, gravity))
        if self.exposure is not None:
            at_level *= self.exposure.reshape(-1, *(1,) * np.ndim(k))
        return at_level * namespace(self, k, depth).maximum(self.attenuation(k, depth), least)

    def response(self, kx: Any, depth: Any, gravity: Any, ky: Any = 0.0) -> Phasors:
        """What each sensor reads of the linear waves `η = exp(i(kx x + ky y − ωt))`, with `ω` positive.

        A uniform current changes a wave's frequency, but not the response at a given wavenumber.
        """
        xp = namespace(self, kx, ky, depth, gravity)
        k = xp.sqrt(kx**2 + ky**2)
        omega = xp.sqrt(gravity * k * xp.tanh(k * xp.minimum(depth, 1e18)))
        at_level = {"u": gravity * kx / omega, "v": gravity * ky / omega, "w": -1j * omega}
        sizes = xp.stack([at_level.get(quantity, xp.ones_like(omega)) for quantity in self.quantities])
        x, y = (a.reshape(-1, *(1,) * np.ndim(k)) for a in (self.x, self.y))
        return sizes * self.attenuation(k, depth) * xp.exp(1j * (kx * x + ky * y))


def read(field: WaveField, kind: Array, x: Points, y: Points, z: Points, t: Points) -> tuple[Points, Points]:
    """What sensors of these `kinds` read from a field, and how far under water they are.

    A dry sensor is given the reading on the surface below it.
    """
    surface = field.elevation(x=x, y=y, t=t)
    point: dict[str, Any] = {"x": x, "y": y, "z": jnp.minimum(z, surface), "t": t, "extrapolate": True}
    u, *v, w = jnp.moveaxis(field.velocity(**point), -1, 0)
    head = field.pressure(**point, density=1.0) / field.gravity
    choices = [surface, head, u, v[0] if v else jnp.zeros_like(u), w]
    return jnp.select([kind == i for i in range(len(choices))], choices), jnp.where(
        kind == 0, jnp.inf, surface - z
    )


def checked_observations(observations: Any) -> list[Observation]:
    """One `Observation` or several, as a list."""
    given = list(observations) if isinstance(observations, Iterable) else [observations]
    if not given or not all(isinstance(each, Observation) for each in given):
        raise WaveError("observations must be one Observation or a list of them")
    return given


def stated(offset: float | str) -> float:
    """An `Observation`'s offset, or zero if that is to be fitted."""
    return 0.0 if isinstance(offset, str) else offset


def on_common_clock(observations: list[Observation]) -> list[tuple[Samples, Any]]:
    """Each sensor's times and values, corrected by its stated offsets. Dates count from the earliest."""
    dates = [each.date for each in observations if each.date is not None]
    if 0 < len(dates) < len(observations):
        raise WaveError("some sensors' times are dates and others are seconds; give all in one way")

    return [
        (
            each.time + (0 if each.date is None else each.date - min(dates)) + stated(each.clock_offset),
            each.values - stated(each.offset),
        )
        for each in observations
    ]


class Response(NamedTuple):
    """What the sensors read of a unit wave that travels towards `+x`, and of one that travels back."""

    incident: Phasors
    reflected: Phasors

    @classmethod
    def of(cls, sensors: Sensors, k_incident: Any, k_reflected: Any, depth: Any, gravity: Any) -> "Response":
        return cls(*(sensors.response(k, depth, gravity) for k in (k_incident, -k_reflected)))

    @property
    def _overlap(self) -> Phasors:
        """The incident wave that best mimics a unit reflected one."""
        return (self.incident.conj() * self.reflected).mean(axis=0) / _mean_square(self.incident)

    @property
    def orthogonal(self) -> Phasors:
        """The part of the reflected wave's readings that no incident wave could give."""
        return self.reflected - self._overlap[None] * self.incident

    @property
    def resolution(self) -> Any:
        """From zero, where the two trains read alike, to one; for two gauges, `|sin kΔx|`."""
        return (_mean_square(self.orthogonal) / _mean_square(self.reflected)) ** 0.5

    def weights(self, share: Any) -> tuple[Phasors, Phasors]:
        """What to multiply the sensors' amplitudes by, and sum, for the incident and the reflected wave's.

        This is the least-squares fit of Mansard and Funke (1980), with only `share` of the reflected wave
        kept. What that leaves is fitted as incident.
        """
        count, orthogonal = len(self.incident), self.orthogonal
        reflected = orthogonal.conj() * (share / (count * _mean_square(orthogonal)))[None]
        alone = self.incident.conj() / (count * _mean_square(self.incident))[None]
        return alone - self._overlap[None] * reflected, reflected


def _mean_square(phasors: Phasors) -> Any:
    """Over the sensors; never quite zero, so that it can divide."""
    return (phasors.real**2 + phasors.imag**2).mean(axis=0) + 1e-30
