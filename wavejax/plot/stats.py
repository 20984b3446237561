"""Pictures of a sea state."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wavejax.core.types import Samples
from wavejax.fitting.directional.result import DirectionalSpectrum, bearing
from wavejax.plot.canvas import axes, legend_above, new_figure, outline
from wavejax.plot.directional import polar_spectrum
from wavejax.records.quality import REMOVED
from wavejax.records.samples import mark_runs
from wavejax.records.sea_state import SeaState
from wavejax.records.spikes import parted_at_jumps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 8
"""With more bursts than this, their spectra are drawn as a mean and a range."""
_SHOWN_VARIANCE = 0.99
"""The axis of frequency ends a little beyond this share of the variance."""


def wave_spectrum(state: SeaState, ax: "Axes | None" = None) -> "Axes":
    """The spectral density of a record, or of each of its bursts, drawn on `ax` or on new axes.

    Args:
        state: A `SeaState`. Its spectrum is drawn in m²/Hz against Hz.
        ax: The axes to draw on; by default new ones.

    >>> ax = wj.plot.wave_spectrum(sea_state(record.time, record["eta"]))
    """
    ax = axes(ax)
    ok = np.atleast_1d(state.ok)
    spectra, starts = np.atleast_2d(state.spectrum)[ok], np.atleast_1d(state.start)[ok]
    mean = spectra.mean(axis=0)
    if len(spectra) > _MOST_CURVES:
        extremes = spectra.min(axis=0), spectra.max(axis=0)
        ax.fill_between(state.frequency, *extremes, alpha=0.25, linewidth=0, label="range of the bursts")
        ax.plot(state.frequency, mean, label="mean")
    else:
        for spectrum, start in zip(spectra, starts, strict=True):
            ax.plot(state.frequency, spectrum, label=f"from {start:.10g} s")
    reach = state.frequency[np.searchsorted(np.cumsum(mean), _SHOWN_VARIANCE * mean.sum())]
    ax.set(xlabel="frequency (Hz)", ylabel="spectral density (m²/Hz)")
    ax.set(xlim=(0, min(1.5 * reach, state.frequency[-1])), ylim=(0, None))
    if len(spectra) > 1:
        ax.legend(frameon=False)
    return ax


def _history(state: SeaState, labels: dict[str, str], ylabel: str, ax: "Axes") -> None:
    for name, label in labels.items():
        ax.plot((state.start + state.end) / 2, getattr(state, name), ".-", label=label)
    highest = max(np.nanmax(getattr(state, name)) for name in labels)
    ax.set(xlabel="time (s)", ylabel=ylabel, ylim=(0, 1.1 * highest))
    legend_above(ax)


def _record(state: SeaState, time: Samples, values: Samples, label: str, ax: "Axes") -> None:
    """The samples that were used, with marks where others were removed."""
    removed = state.quality.only(*REMOVED)
    first, after = np.searchsorted(time, removed.start), np.searchsorted(time, removed.end, side="right")
    kept = np.where(mark_runs(first, after, len(time)), np.nan, values)
    parted, places = parted_at_jumps(kept, time)
    clock = np.interp(np.arange(len(parted)), places, time)
    ax.plot(*outline(clock, parted), color="0.45", linewidth=0.6, label="measured")
    if len(first):
        spans = np.c_[removed.start, removed.end - removed.start]
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color="C3", alpha=0.15, linewidth=0)
        ax.plot(removed.start, np.full(len(first), np.nanmean(kept)), "x", color="C3", label="removed")
    ax.set(xlabel="time (s)", ylabel=label, xlim=time[[0, -1]])
    legend_above(ax)


def _directions(
    state: SeaState, spectra: Sequence[DirectionalSpectrum | None], compass: bool, ax: "Axes"
) -> None:
    """The course of the direction at the peak and overall. The bars reach one spread to either side."""
    times, lowest = (state.start + state.end) / 2, 0 if compass else -180
    for figures, label in (("overall", "mean"), ("peak", "at the peak")):
        angle, spread = (
            np.array([np.nan if each is None else getattr(each, f"{figures}_{name}") for each in spectra])
            for name in ("direction", "spreading")
        )
        shown = bearing(angle) if compass else np.degrees(angle)
        ax.errorbar(times, shown, np.degrees(spread), fmt=".", elinewidth=0.7, label=label)
    ax.set(xlabel="time (s)", ylabel=f"{'from' if compass else 'towards'}, ± spread (°)")
    ax.set(ylim=(lowest, lowest + 360), yticks=lowest + 90 * np.arange(5))
    legend_above(ax)


def stats_figure(
    state: SeaState,
    time: Samples,
    values: Samples,
    label: str,
    title: str,
    directional: Sequence[DirectionalSpectrum | None] = (),
    compass: bool = False,
) -> "Figure":
    """The record over its spectrum and, for several bursts, the course of their heights and periods.

    With each burst's `directional` spectrum, it shows that too; by the `compass` if `x` is east.
    """
    has_direction = any(each is not None for each in directional)
    is_single = np.size(state.status) == 1
    figure = new_figure(14 if has_direction and not is_single else 11, 7 + has_direction * is_single)
    top, bottom = figure.subfigures(
        2, 1, squeeze=False, height_ratios=[4, 5 + has_direction * is_single]
    ).flat
    _record(state, time, values, label, top.subplots())
    if is_single:
        one = state[0] if np.ndim(state.status) else state
        title += f": Hm0 {one.hm0:.3g} m, Tp {one.peak_period:.3g} s, Hmax {one.h_max:.3g} m"
        wave_spectrum(one, bottom.add_subplot(1, 1 + has_direction, 1))
        for each in filter(None, directional):
            polar_spectrum(each, bottom.add_subplot(1, 2, 2, projection="polar"), compass=compass)
    else:
        spectra, heights, periods, *angles = bottom.subplots(1, 3 + has_direction)
        wave_spectrum(state, spectra)
        _history(state, {"hm0": "Hm0", "h_third": "H1/3", "h_max": "Hmax"}, "height (m)", heights)
        _history(state, {"peak_period": "Tp", "te": "Te", "tm02": "Tm02"}, "period (s)", periods)
        for ax in angles:
            _directions(state, directional, compass, ax)
    top.suptitle(title, parse_math=False)
    return figure
