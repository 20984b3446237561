"""How a sea's variance is spread over directions: `cos^2s`, or the user's own directional spectrum."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.ndimage import map_coordinates
from jaxtyping import Array, Float

from wavejax.core.inputs import as_floats
from wavejax.core.status import WaveError, namespace
from wavejax.seas.periodic import known

WIDEST_SPREADING = 2**0.5
"""Kuik's spread of waves that come equally from all directions, in radians."""
ANGLES = np.radians(np.arange(360.0))
"""The directions at which a user's spectrum is resampled."""


def cosine_2s(angle: Any, spreading: Any) -> Any:
    """`cos^2s(angle/2)` for Kuik's spread `σ`, for which `s = 2/σ² − 1` (Kuik et al. 1988)."""
    xp = namespace(angle, spreading)
    return xp.exp((2 / spreading**2 - 1) * xp.log(xp.cos(angle / 2) ** 2 + 1e-300))


class DirectionalTable(NamedTuple):
    """A user's spectrum in m²/Hz/rad, at each whole degree."""

    frequency: Float[Array, " frequencies"]
    density: Float[Array, "frequencies 360"]

    @classmethod
    def of(cls, frequency: Any, direction: Any, density: Any) -> "DirectionalTable":
        """From densities at directions in radians, in any order, round the circle or over a sector of it."""
        names = "frequency", "direction", "density"
        frequency, direction, density = (
            as_floats(f"the spectrum's {name}", part)
            for name, part in zip(names, (frequency, direction, density), strict=True)
        )
        if direction.ndim != 1 or direction.size < 3 or density.shape != (frequency.size, direction.size):
            raise WaveError(
                "a directional spectrum has 3 or more directions, and a row of densities for each frequency; "
                f"the shapes given are {frequency.shape}, {direction.shape} and {density.shape}"
            )
        if (angles := known(direction)) is not None and not 0 < np.ptp(angles) < 2.001 * np.pi:
            raise WaveError("the spectrum's directions must be in radians, and cover one turn at most")
        if (values := known(density)) is not None and not ((values >= 0) & (values < np.inf)).all():
            raise WaveError("the spectrum's densities must be finite and not negative")
        return cls(frequency, _at_whole_degrees(direction, density))

    @property
    def by_frequency(self) -> tuple[Any, Any]:
        """The frequencies, and the density in m²/Hz."""
        return self.frequency, 2 * np.pi * self.density.mean(1)

    @property
    def mean_direction(self) -> Any:
        xp = namespace(self)
        by_direction = xp.trapezoid(self.density, self.frequency, axis=0)
        return xp.arctan2(by_direction @ np.sin(ANGLES), by_direction @ np.cos(ANGLES))

    def at(self, frequency: Array, angle: Array) -> Array:
        """The density at these frequencies in Hz, and these angles from the mean direction."""
        row = jnp.interp(frequency, self.frequency, jnp.arange(len(self.frequency), dtype=float))
        place = jnp.broadcast_arrays(row, jnp.degrees(angle + self.mean_direction))
        inside = (frequency >= self.frequency[0]) & (frequency <= self.frequency[-1])
        return map_coordinates(self.density, place, order=1, mode="wrap") * inside


def _at_whole_degrees(direction: Any, density: Any) -> Any:
    """Linear interpolation that keeps the spread, and falls to zero in a gap between the directions."""
    xp = namespace(direction, density)
    order = xp.argsort(direction % (2 * np.pi))
    direction, density = (direction % (2 * np.pi))[order], xp.asarray(density)[:, order]
    gaps = xp.diff(direction, append=direction[:1] + 2 * np.pi)
    gaps = xp.maximum(xp.where(gaps > 2.5 * xp.median(gaps), xp.median(gaps), gaps), 1e-9)
    offset = (ANGLES[None] - direction[:, None] + np.pi + 1e-6) % (2 * np.pi) - np.pi
    hats = xp.maximum(1 - abs(offset) / xp.where(offset > 0, gaps[:, None], xp.roll(gaps, 1)[:, None]), 0)
    # Interpolation adds a sixth of the squared step to the variance of the direction; this filter removes it.
    sharpened = xp.maximum(14 * density - xp.roll(density, 1, 1) - xp.roll(density, -1, 1), 0) @ hats
    total = sharpened.sum(1, keepdims=True)
    return sharpened * (density @ hats).sum(1, keepdims=True) / xp.where(total > 0, total, 1)


def directional_table(spectrum: Any) -> DirectionalTable | None:
    """The user's `spectrum` as a table, if it has directions."""
    if hasattr(spectrum, "dims"):
        return _from_wavespectra(spectrum)
    if all(hasattr(spectrum, name) for name in ("frequency", "direction", "density")):
        return DirectionalTable.of(spectrum.frequency, spectrum.direction, spectrum.density)
    if isinstance(spectrum, tuple | list) and len(spectrum) == 3:
        return DirectionalTable.of(*spectrum)
    return None


def wavespectra_density(spectrum: Any) -> Any:
    """`efth` of an xarray dataset or array in wavespectra's layout, by rising frequency."""
    density = spectrum.get("efth") if hasattr(spectrum, "data_vars") else spectrum
    if density is None or "freq" not in density.coords or "freq" not in density.dims:
        raise WaveError("a spectrum in xarray needs wavespectra's layout: efth, by freq and dir")
    density = density.squeeze()
    if others := [str(name) for name in density.dims if name not in ("freq", "dir")]:
        choice = ", ".join(f"{name}=0" for name in others)
        raise WaveError(f"this dataset holds several spectra; choose one, as with .isel({choice})")
    return density.sortby("freq").transpose("freq", ...)


def _from_wavespectra(spectrum: Any) -> DirectionalTable | None:
    """Its densities are per degree, and its directions are the compass bearings that waves come from."""
    density = wavespectra_density(spectrum)
    if density.ndim == 1:
        return None
    if "dir" not in density.coords or np.ptp(density["dir"].values) <= 2 * np.pi:
        raise WaveError("a spectrum in xarray needs its dir in degrees, as the bearing that waves come from")
    direction = np.radians(270 - density["dir"].values.astype(float))
    return DirectionalTable.of(density["freq"].values, direction, density.values * (180 / np.pi))
