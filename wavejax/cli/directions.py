"""What the commands say of a sea's direction and spread, and those of each burst for `wavejax stats`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wavejax import library
from wavejax.core.progress import progress_bar

_FIGURES = {
    "peak_direction": "peak_direction",
    "peak_spreading": "peak_spreading",
    "direction": "overall_direction",
    "spreading": "overall_spreading",
}
"""The columns of a table, and the figures of a `DirectionalSpectrum` that they hold."""
_BEARINGS = {"peak_bearing": "peak_direction", "bearing": "direction"}
UNITS = dict.fromkeys([*_FIGURES, *_BEARINGS, "mean_direction"], "degree")


def direction_in_words(direction: float, has_compass: bool) -> str:
    """Of a direction in radians."""
    words = f"towards {180 - (180 - np.degrees(direction)) % 360:z.0f}°"
    bearing = f"{round(float(library.bearing(direction))) % 360}°"
    return (
        f"{words}, so from {bearing} by the compass"
        if has_compass
        else f"{words} (from {bearing} if y is north)"
    )


def axes_fact(instrument: library.Instrument) -> str:
    return f"{instrument.axes}; directions are where waves go, from +x towards +y"


class Directions(NamedTuple):
    """The directional spectrum of each burst; None where there is none."""

    instrument: library.Instrument
    spectra: list[library.DirectionalSpectrum | None]
    is_depth_assumed: bool

    @classmethod
    def of(
        cls,
        instrument: library.Instrument,
        bursts: Sequence[library.Burst | None],
        depth: float | None,
        **options: Any,
    ) -> Directions:
        """A burst that is None has failed already. Each kind of fault in the others gets one warning."""
        spectra: list[library.DirectionalSpectrum | None] = [None] * len(bursts)
        told: dict[str, list[tuple[float, str]]] = {}
        time, main = instrument.observations[0].time, f"of the {instrument.observations[0].quantity} "
        with progress_bar("Finding directions", len(bursts), None) as advance:
            for i, burst in enumerate(bursts):
                advance(1)
                if burst is None:
                    continue
                with warnings.catch_warnings(record=True, action="always") as caught:
                    if depth is None or instrument.lacks_level:
                        warnings.simplefilter("ignore", library.GainWarning)
                    try:
                        seen = [burst.of(each) for each in instrument.observations]
                        spectra[i] = library.directional_spectrum(
                            seen, np.inf if depth is None else depth + burst.rise, **options
                        )
                    except library.WaveError as error:
                        library.warn(f"no direction is given, as {error}")
                for text in (str(each.message) for each in caught):
                    # The sea state has told of the main column's spikes.
                    if main not in text or len(instrument.observations) > 3:
                        told.setdefault(text[:8], []).append((time[burst.rows][0], text))
        for (start, text), *more in told.values():
            where = f"in the burst from t = {start:.12g} s, " * (len(bursts) > 1)
            library.warn(where + text + f" (and {len(more):,} more like this)" * bool(more))
        return cls(instrument, spectra, depth is None)

    def columns(self) -> dict[str, np.ndarray]:
        """In degrees, with a row a burst. The bearings are given only if the axes are east and north."""
        found = {
            name: np.array([np.nan if each is None else getattr(each, figure) for each in self.spectra])
            for name, figure in _FIGURES.items()
        }
        bearings = _BEARINGS.items() if self.instrument.has_compass else ()
        return {name: np.degrees(values) for name, values in found.items()} | {
            name: library.bearing(found[of]) for name, of in bearings
        }

    def by_frequency(self, frequency: np.ndarray) -> dict[str, np.ndarray]:
        """In degrees, burst after burst, at each spectrum's nearest frequency; NaN where it tells none."""
        rows = np.full((2, len(self.spectra), len(frequency)), np.nan)
        for i, each in enumerate(self.spectra):
            if each is not None:
                nearest = np.rint((frequency - each.frequency[0]) / each.resolution).astype(int)
                inside = np.isin(nearest, np.flatnonzero(each.resolved))
                rows[:, i, inside] = np.degrees([each.mean_direction, each.spreading])[:, nearest[inside]]
        return {"mean_direction": rows[0].ravel(), "spreading": rows[1].ravel()}

    def facts(self) -> dict[str, str]:
        """Where the directions come from and, for one burst, what they are."""
        assumed = "; deep water is assumed (--depth sets it)" * self.is_depth_assumed
        facts = {"direction from": self.instrument.description + assumed, "axes": axes_fact(self.instrument)}
        if len(self.spectra) > 1 or (one := self.spectra[0]) is None:
            return facts
        for name, direction, spread in (
            ("peak direction", one.peak_direction, one.peak_spreading),
            ("mean direction", one.overall_direction, one.overall_spreading),
        ):
            words = direction_in_words(direction, self.instrument.has_compass)
            facts[name] = f"{words}; spread {np.degrees(spread):.0f}°"
        resolved = one.frequency[one.resolved]
        facts["mean direction"] += f"; over {resolved[0]:.3g} to {resolved[-1]:.3g} Hz"
        return facts
