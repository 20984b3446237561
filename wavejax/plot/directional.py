"""Pictures of a directional spectrum."""

from typing import TYPE_CHECKING

import numpy as np

from wavejax.core.extras import require
from wavejax.core.status import WaveError
from wavejax.fitting.directional.result import DirectionalSpectrum, bearing
from wavejax.plot.canvas import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_VARIANCE = 0.97
"""The radius ends a little beyond this share of the variance."""
_LEVELS = 2.0 ** np.arange(-7, 0.1, 0.5)
"""Of the highest density. Equal ratios show a weak wind sea beside a swell."""


def polar_spectrum(
    spectrum: DirectionalSpectrum, ax: "Axes | None" = None, *, compass: bool = False
) -> "Axes":
    """A directional spectrum, with frequency as the radius and the colours on a logarithmic scale.

    Args:
        spectrum: The result of `directional_spectrum`.
        ax: Polar axes to draw on; by default new ones.
        compass: Whether the angle is the bearing that waves come from, for `x` east and `y` north. By default
            it is where they go, from `+x` towards `+y`.

    >>> time = np.arange(600) / 2
    >>> buoy = Observation.buoy(time, np.sin(0.7 * time), 0 * time, np.cos(0.7 * time))
    >>> polar_spectrum(directional_spectrum(buoy, depth=200.0), compass=True).name
    'polar'
    """
    ax = axes(ax, projection="polar")
    if ax.name != "polar":
        raise WaveError('polar_spectrum needs axes that were made with projection="polar"')
    frequency, density = np.asarray(spectrum.frequency), np.asarray(spectrum.density)
    angle = np.radians(bearing(np.asarray(spectrum.direction))) if compass else np.asarray(spectrum.direction)
    closed = np.unwrap(np.r_[angle, angle[0]]), frequency, np.c_[density, density[:, 0]].clip(1e-300)
    levels = density.max() * _LEVELS
    filled = ax.contourf(*closed, levels=levels, norm="log", cmap="YlGnBu")
    bar = ax.figure.colorbar(filled, ax=ax, ticks=levels[::2], format="%.2g", shrink=0.8, pad=0.08)
    bar.minorticks_off()
    bar.set_label("density (m²/Hz/rad)")

    variance = np.cumsum(density.sum(axis=1))
    reach = frequency[np.searchsorted(variance, _SHOWN_VARIANCE * variance[-1])]
    ax.set_ylim(0, min(1.2 * reach, frequency[-1]))
    ax.yaxis.set_major_locator(require("matplotlib.ticker", "plot").MaxNLocator(4, prune="lower"))
    ax.yaxis.set_major_formatter("{x:g} Hz")
    ax.set_rlabel_position(np.degrees(angle[density.sum(axis=0).argmax()]) + 160)
    ax.tick_params(axis="y", labelsize="small")
    ax.grid(alpha=0.4)
    if compass:
        ax.set(theta_zero_location="N", theta_direction=-1)
        ax.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    else:
        ax.set_thetagrids(range(0, 360, 45), ["+x", "45°", "+y", "135°", "180°", "−135°", "−90°", "−45°"])
    ax.set_xlabel("where the waves come from" if compass else "where the waves go")
    return ax
