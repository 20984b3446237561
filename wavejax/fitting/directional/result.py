"""A directional spectrum, and the figures that are quoted of it."""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float

from wavejax.core.extras import require
from wavejax.core.status import is_concrete, namespace

if TYPE_CHECKING:
    import xarray

ByFrequency = Float[Any, "*batch frequencies"]
Figure = Float[Any, "*batch"]

_PEAK_WIDTH = 0.2
"""The figures at the peak are of the frequencies within about this share of it, which steadies them."""


def bearing(direction: Any) -> Any:
    """In degrees clockwise from north, where waves come from, if `x` is east and `y` north."""
    return (270 - direction * (180 / np.pi)) % 360


class DirectionalSpectrum(eqx.Module):
    """A sea's variance by frequency and direction, as `directional_spectrum` gives it.

    Directions are in radians, where the waves go, from `+x` towards `+y`. Spreads are Kuik's, in radians:
    `√(2(1 − m₁))`, where `m₁` is the length of the mean of `exp(iθ)`. `random_sea` takes this as `spectrum`.

    >>> buoy = read_record("examples/records/simulated_buoy.csv").observations()
    >>> spectrum = directional_spectrum(buoy, depth=22.0)
    >>> print(f"towards {np.degrees(spectrum.overall_direction):.0f}°, Hm0 {spectrum.hm0:.1f} m")
    towards 15°, Hm0 3.7 m
    """

    frequency: ByFrequency
    """In Hz, at even steps."""
    direction: Float[Any, "*batch directions"]
    """Round the circle, at even steps."""
    density: Float[Any, "*batch frequencies directions"]
    """Of the elevation, in m²/Hz/rad."""
    resolved: Bool[Any, "*batch frequencies"]
    """Where the sensors tell direction. Elsewhere the distribution is that of the nearest such frequency."""
    misfit: Figure
    """The rms difference between the sensors' coherencies and those of this spectrum, weighted by energy."""

    @property
    def resolution(self) -> Figure:
        """The step of `frequency`, in Hz."""
        return self.frequency[..., 1] - self.frequency[..., 0]

    @property
    def band(self) -> tuple[Figure, Figure]:
        """The lowest and the highest `frequency`."""
        return self.frequency[..., 0], self.frequency[..., -1]

    @property
    def spectrum(self) -> ByFrequency:
        """The density of all directions together, in m²/Hz."""
        return 2 * np.pi * self.density.mean(axis=-1)

    @property
    def hm0(self) -> Figure:
        """The significant height of the waves within `band`, in m."""
        return 4 * (self.spectrum.sum(axis=-1) * self.resolution) ** 0.5

    @property
    def peak_period(self) -> Figure:
        """In s: of the mean frequency about the highest density, weighted by its fourth power."""
        weights = self._about_peak * (self.spectrum / self.spectrum.max(axis=-1, keepdims=True)) ** 4
        return weights.sum(axis=-1) / (weights * self.frequency).sum(axis=-1)

    @property
    def mean_direction(self) -> ByFrequency:
        """At each frequency."""
        return _direction(self._moments)

    @property
    def spreading(self) -> ByFrequency:
        """At each frequency."""
        return _spread(self._moments, self.spectrum)

    @property
    def peak_direction(self) -> Figure:
        """The mean direction of the waves within about 20% of the peak frequency."""
        return _direction(self._summed(self._about_peak)[0])

    @property
    def peak_spreading(self) -> Figure:
        """The spread of those waves."""
        return _spread(*self._summed(self._about_peak))

    @property
    def overall_direction(self) -> Figure:
        """The mean direction of all the `resolved` waves, weighted by their energy."""
        return _direction(self._summed(self.resolved)[0])

    @property
    def overall_spreading(self) -> Figure:
        """The spread of those waves about `overall_direction`. It is wide if two seas cross."""
        return _spread(*self._summed(self.resolved))

    def to_wavespectra(self) -> "xarray.Dataset":
        """The spectrum as `efth(freq, dir)` in m²/Hz/degree, with `x` taken as east and `y` as north.

        `dir` is the compass bearing that the waves come from, as wavespectra and most wave models have it.
        """
        density = "sea_surface_wave_directional_variance_spectral_density"
        efth = np.asarray(self.density) * (np.pi / 180)
        coordinates = {
            "freq": (np.asarray(self.frequency), "sea_surface_wave_frequency", "Hz"),
            "dir": (
                bearing(np.asarray(self.direction)).round(9) % 360,
                "sea_surface_wave_from_direction",
                "degree",
            ),
        }
        dataset = require("xarray", "netcdf").Dataset(
            {"efth": (("freq", "dir"), efth, {"standard_name": density, "units": "m2 s degree-1"})},
            {
                name: (name, values, {"standard_name": standard, "units": units})
                for name, (values, standard, units) in coordinates.items()
            },
        )
        return dataset.sortby("dir")

    @property
    def _moments(self) -> Any:
        """The integral of the density times `exp(iθ)`, at each frequency."""
        turns = namespace(self).exp(1j * self.direction)[..., None, :]
        return 2 * np.pi * (self.density * turns).mean(axis=-1)

    @property
    def _about_peak(self) -> ByFrequency:
        xp = namespace(self)
        peak = xp.take_along_axis(self.frequency, self.spectrum.argmax(axis=-1)[..., None], axis=-1)
        return xp.clip(
            (_PEAK_WIDTH * peak - abs(self.frequency - peak)) / self.resolution[..., None] + 0.5, 0, 1
        )

    def _summed(self, weights: ByFrequency) -> tuple[Any, Figure]:
        return (weights * self._moments).sum(axis=-1), (weights * self.spectrum).sum(axis=-1)

    def __repr__(self) -> str:
        if not is_concrete(self) or np.ndim(self.density) != 2:
            return "DirectionalSpectrum, traced" if not is_concrete(self) else "DirectionalSpectrum, a batch"
        peak = np.degrees([self.peak_direction, self.peak_spreading])
        overall = np.degrees([self.overall_direction, self.overall_spreading])
        return (
            "Directional spectrum from {:.3g} to {:.3g} Hz\n".format(*self.band)
            + f"  Hm0 {self.hm0:.3g} m, peak period {self.peak_period:.3g} s\n"
            + "  at the peak  towards {:.1f}°, spread {:.1f}°\n".format(*peak)
            + "  overall      towards {:.1f}°, spread {:.1f}°".format(*overall)
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def _direction(moment: Any) -> Any:
    return namespace(moment).arctan2(moment.imag, moment.real)


def _spread(moment: Any, variance: Any) -> Any:
    xp = namespace(moment, variance)
    return xp.sqrt(xp.maximum(2 * (1 - abs(moment) / (variance + 1e-300)), 1e-300))
