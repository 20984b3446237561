"""Pictures of Dean's fit."""

from typing import TYPE_CHECKING

import numpy as np

from wavejax.fitting.dean.record import RecordFit
from wavejax.fitting.dean.wave import WaveFit
from wavejax.plot.canvas import axes, legend_above, new_figure, outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def fitted_record(fits: RecordFit, ax: "Axes | None" = None) -> "Axes":
    """The record less its mean level, with the fitted crests and the flagged waves marked.

    Args:
        fits: What `fit_record` returns. The record is drawn in m against s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.fitted_record(fit_record(record.time, record["eta"], depth=20.0))
    """
    ax = axes(ax)
    ax.plot(*outline(fits.time, fits.elevation), color="0.45", linewidth=0.6, label="measured")
    size = 4 if len(fits) < 300 else 1.5
    ax.plot(fits.crest_time, fits.crest_elevation, ".", color="C0", markersize=size, label="fitted crests")
    if not fits.ok.all():
        middle = np.asarray((fits.start + fits.end)[~fits.ok]) / 2
        ax.plot(middle, np.zeros_like(middle), "x", color="C3", label="flagged waves")
    ax.set(xlabel="time (s)", ylabel="elevation (m)", xlim=fits.time[[0, -1]])
    legend_above(ax)
    return ax


def fitted_surface(fit: WaveFit, ax: "Axes | None" = None) -> "Axes":
    """One wave's samples and its fitted surface.

    Args:
        fit: What `fit_wave` returns, or one wave of a `RecordFit`. The surface is drawn in m against s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.fitted_surface(fit_record(record.time, record["eta"], depth=20.0)[3])
    """
    ax = axes(ax)
    time = np.linspace(fit.time[0], fit.time[-1], 300)
    ax.plot(fit.time - fit.crest_time, fit.elevation, ".", color="0.3", markersize=4, label="measured")
    ax.plot(time - fit.crest_time, fit.wave.elevation(0.0, time), color="C0", label="fitted")
    ax.set(xlabel="time from the crest (s)", ylabel="elevation (m)")
    legend_above(ax)
    return ax


def error_profiles(fit: WaveFit, ax: "Axes | None" = None) -> "Axes":
    """Dean's two errors along one wave.

    Args:
        fit: What `fit_wave` returns, or one wave of a `RecordFit`. The errors are drawn in m against s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.error_profiles(fit_record(record.time, record["eta"], depth=20.0)[3])
    """
    ax = axes(ax)
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(fit.time - fit.crest_time, fit.dynamic_profile, color="C1", label="dynamic")
    ax.plot(fit.time - fit.crest_time, fit.kinematic_profile, "--", color="C2", label="kinematic")
    ax.set(xlabel="time from the crest (s)", ylabel="error (m)")
    legend_above(ax)
    return ax


def crest_velocity_profile(fit: WaveFit, ax: "Axes | None" = None) -> "Axes":
    """The horizontal velocity under one wave's crest, down to the bed or to half a wavelength.

    Args:
        fit: What `fit_wave` returns, or one wave of a `RecordFit`. The velocity is in m/s.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.crest_velocity_profile(fit_record(record.time, record["eta"], depth=20.0)[3])
    """
    ax = axes(ax)
    z = np.linspace(-min(float(fit.wave.depth), float(fit.length) / 2), float(fit.crest_elevation), 100)
    u = np.asarray(fit.wave.velocity(0.0, z, fit.crest_time, extrapolate=True))[:, 0]
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(u, z, color="C0", label="under the crest")
    ax.set(xlabel="horizontal velocity (m/s)", ylabel="z (m)")
    ax.set_xlim(left=min(0, 1.05 * u.min()))
    ax.set_ylim(bottom=z[0])
    legend_above(ax)
    return ax


def fit_figure(fits: RecordFit, title: str) -> "Figure":
    """The record, over the three pictures of its highest fitted wave."""
    figure = new_figure(11, 7)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[4, 5]).flat
    top.suptitle(f"{title}: {len(fits)} waves, Hm0 {fits.hm0:.3g} m", parse_math=False)
    record = fitted_record(fits, top.subplots())
    if not fits.ok.any():
        bottom.suptitle("No wave could be fitted")
        return figure
    fit = fits[np.argmax(np.where(fits.ok, fits.measured_height, -1))]
    record.axvspan(fit.start, fit.end, color="C1", alpha=0.4)
    bottom.suptitle(
        f"The highest fitted wave (shaded above), with its crest at {fit.crest_time:.2f} s: "
        f"H {fit.height:.3g} m, T {fit.period:.3g} s, L {fit.length:.3g} m"
    )
    pictures = (fitted_surface, error_profiles, crest_velocity_profile)
    for picture, ax in zip(pictures, bottom.subplots(1, 3), strict=True):
        picture(fit, ax)
    return figure
