"""What a directional spectrum is estimated from: the checked series, their cross-spectra and the band."""

from typing import Any, NamedTuple

import numpy as np

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import Status, WaveError, is_concrete, namespace, warn
from wavejax.core.types import Flags, Samples
from wavejax.core.wording import option
from wavejax.fitting.directional.cross import HANN_BANDWIDTH, Aligned, Matrices, Welch
from wavejax.fitting.directional.layout import shortest_wave
from wavejax.fitting.directional.model import Responses
from wavejax.fitting.gauges import FEWEST_SAMPLES, LONGEST_PERIOD, Water
from wavejax.fitting.sensors import Sensors, on_common_clock
from wavejax.records.observation import Observation
from wavejax.records.quality import check_quality
from wavejax.records.segments import scales_of
from wavejax.records.spectrum import top_above_noise

Series = list[tuple[Samples, Any]]

_SEGMENTS = 6
_SEGMENT_PERIODS = (6, 20)
"""A segment is a sixth of the record, within these many peak periods. Longer ones are fewer, and noisier."""
_FEWEST_PERIODS = 5
"""In the record. Fewer tell the direction of a wave or two, not of a sea."""
_LEAST_USED = 0.4
"""The share of the longest series that must count, or the spectrum may not stand for the record."""
_LOWEST_STEP = 2
"""The steps of frequency below this one hold what leaks from the mean and the tide."""
_KEPT_VARIANCE, _TOP = 0.998, (3.0, 12.0)
"""The default band holds this share of the variance above the noise, within these multiples of the peak."""
_NOISE_BAND, _OUT_OF_REACH = (0.6, 0.9), 0.02
"""Over the Nyquist frequency: a submerged sensor reads only noise here if so little of the waves reach it."""
_LARGEST = 400_000
"""Frequencies times pairs of sensors, which takes about 2 GB."""


def _prepared(seen: list[Observation], units: Samples, remove_spikes: bool) -> Series:
    """Each sensor's times on the common clock, and its values over its `units`, so in m or m/s."""
    series = [
        (time, values / unit) for (time, values), unit in zip(on_common_clock(seen), units, strict=True)
    ]
    if not is_concrete(series):
        return series
    for each, (_, values) in zip(seen, series, strict=True):
        if (count := np.isfinite(values).sum()) < FEWEST_SAMPLES:
            raise WaveError(
                f"the {each.label} has {count} samples, and a sea needs at least {FEWEST_SAMPLES}",
                Status.TOO_FEW_SAMPLES,
            )
    if not remove_spikes:
        return series
    checked = [
        check_quality(time, values, is_velocity=each.quantity in "uvw")
        for each, (time, values) in zip(seen, series, strict=True)
    ]
    for each, found in zip(seen, checked, strict=True):
        found.report.warn_of_removed(f" of the {each.label}")
    return [(time, each.values) for (time, _), each in zip(series, checked, strict=True)]


class Plan(NamedTuple):
    """The measured cross-spectra over the band, and what the sensors would read there."""

    frequency: Samples
    responses: Responses
    cross: Matrices
    noise: Any
    """The density of each sensor's noise, where it is stated or can be seen; otherwise zero."""
    averages: float
    reference: Flags
    """The sensors that give the variance at each frequency."""

    @classmethod
    def of(
        cls,
        seen: list[Observation],
        sensors: Sensors,
        water: Water,
        density: float,
        remove_spikes: bool,
        band: Any,
        resolution: Any,
    ) -> "Plan":
        """For the arguments of `directional_spectrum`."""
        units = np.where(sensors.measure("pressure"), density * water.gravity, 1)
        series = _prepared(seen, units, remove_spikes)
        if not is_concrete(series) and (band is None or resolution is None):
            raise WaveError(
                "traced values need a concrete band and resolution; take them from an earlier spectrum"
            )
        kinds = next(k for k in (["elevation"], ["pressure"], ["w"], ["u", "v"]) if sensors.measure(*k).any())
        reference = sensors.measure(*kinds)
        _refuse_flat(seen, series)
        record, welch = _segments([series[i] for i in np.flatnonzero(reference)], series, resolution)
        frequency = welch.frequency
        if band is None:
            band = _default_band(frequency, welch.spectra(record.values[reference], slice(0))[1].sum(axis=0))
        kept = _within(frequency, band, len(sensors))
        width = HANN_BANDWIDTH * frequency[1]
        responses = Responses.of(sensors, frequency[kept], width, record.nyquist, water)
        count = int(np.cumprod((responses.reached & reference).any(axis=1)).sum())
        if count < 2:
            raise WaveError(
                f"waves of {frequency[kept][count]:.3g} Hz and above do not reach the sensors, or the "
                f"current blocks them; check their levels, the {option('depth')} and the {option('current')}",
                Status.NOT_IDENTIFIABLE,
            )
        kept, responses = slice(kept.start, kept.start + count), responses.at(np.arange(count))
        cross, own = welch.spectra(record.values, kept)
        stated = [
            None if each.noise is None else each.noise / unit for each, unit in zip(seen, units, strict=True)
        ]
        noise = _noise(stated, sensors, frequency, own, record.nyquist, water)
        plan = cls(frequency[kept], responses, cross, noise, welch.averages, reference)
        plan._refuse_unresolved()
        return plan

    @property
    def measured(self) -> Any:
        """The sum of the `reference` sensors' densities, less their noise, at each frequency."""
        xp = namespace(self.cross)
        own = xp.diagonal(self.cross, axis1=1, axis2=2).real - self.noise
        return xp.maximum((own * (self.responses.reached & self.reference)).sum(axis=1), 0)

    def _refuse_unresolved(self) -> None:
        """Raise unless the sensors tell the direction at the peak or, if that is traced, anywhere."""
        resolved = self.responses.resolved
        peak = int(self.measured.argmax() if is_concrete(self.cross) else resolved.argmax())
        if resolved[peak]:
            return
        length, sensors = 2 * np.pi / np.median(self.responses.k[peak]), self.responses.sensors
        if length < (shortest := shortest_wave(sensors)):
            cause = f"stand so far apart that they alias waves shorter than {shortest:.3g} m"
        else:
            cause = "that would tell it lie too deep to feel them; check their levels, z"
        raise WaveError(
            f"the direction of the main waves, of {1 / self.frequency[peak]:.3g} s and {length:.3g} m long, "
            f"cannot be told: the sensors {cause}",
            Status.NOT_IDENTIFIABLE,
        )


def _refuse_flat(seen: list[Observation], series: Series) -> None:
    """One of `u` and `v` may be flat, under long-crested waves along an axis."""
    if not is_concrete(series):
        return
    flat = [
        each
        for each, (_, values) in zip(seen, series, strict=True)
        if not np.nanmax(values) > np.nanmin(values)
    ]
    both = {"u", "v"} <= {each.quantity for each in flat}
    if dead := [each for each in flat if both or each.quantity not in ("u", "v")]:
        raise WaveError(f"the {dead[0].label} is flat: it holds no waves; leave it out")


def _segments(reference: Series, series: Series, resolution: Any) -> tuple[Aligned, Welch]:
    if resolution is None:
        period = scales_of(*max(reference, key=lambda each: np.nanstd(each[1]))).period
    else:
        length = 1 / checked_numbers(resolution=resolution)[0]
        period = length / np.mean(_SEGMENT_PERIODS)
    record = Aligned.of(series, period)
    if resolution is None:
        if record.duration < _FEWEST_PERIODS * period:
            raise WaveError(
                f"all the sensors have samples for only {record.duration:.3g} s, and a directional spectrum "
                f"needs {_FEWEST_PERIODS} periods, of {period:.3g} s",
                Status.TOO_FEW_SAMPLES,
            )
        length = min(
            np.clip(record.duration / _SEGMENTS, *np.multiply(_SEGMENT_PERIODS, period)), record.duration
        )
    if not FEWEST_SAMPLES <= (size := round(length / record.step)) <= record.known.sum():
        raise WaveError(
            f"{option('resolution')} must be {1 / max(record.duration, record.step):.3g} to "
            f"{1 / (FEWEST_SAMPLES * record.step):.3g} Hz for this record, not {1 / length:.3g}"
        )
    welch = Welch.of(record, size, period)
    if welch.duration < _FEWEST_PERIODS * period / 2:
        raise WaveError(
            "the gaps leave too few whole waves at which all the sensors have samples; leave out the sensor "
            "with the most gaps",
            Status.GAP,
        )
    sampled = max(len(time) / (2 * top) for (time, _), top in zip(series, record.nyquist, strict=True))
    if (share := welch.duration / sampled) < _LEAST_USED:
        warn(f"gaps, or times that the sensors do not share, leave {share:.0%} of the record for directions")
    return record, welch


def _default_band(frequency: Samples, spectrum: Samples) -> tuple[float, float]:
    spectrum = np.where(np.arange(len(frequency)) < _LOWEST_STEP, 0, spectrum)
    peak, floor = frequency[spectrum.argmax()], np.median(spectrum[3 * len(spectrum) // 4 :])
    variance = np.cumsum(spectrum * (frequency <= top_above_noise(frequency, spectrum, floor)))
    top = frequency[np.searchsorted(variance, _KEPT_VARIANCE * variance[-1])]
    return min(2 / LONGEST_PERIOD, peak / 2), float(np.clip(top, *np.multiply(_TOP, peak)))


def _within(frequency: Samples, band: Any, sensors: int) -> slice:
    """The frequencies in a band, whose ends may be those of an earlier result."""
    try:
        low, top = (float(end) / frequency[1] for end in band)
    except (TypeError, ValueError):
        low = top = np.nan
    if not 0 <= low < top:
        raise WaveError(f"{option('band')} must be two frequencies in Hz, the lower first, not {band!r:.60}")
    first, last = (
        np.ceil(np.clip(low - 1e-6, _LOWEST_STEP, len(frequency))),
        min(top + 1e-6, len(frequency) - 2),
    )
    kept = slice(int(first), int(last) + 1)
    if (count := kept.stop - kept.start) < 2:
        raise WaveError(
            f"{option('band')} must hold two frequencies; they run from {frequency[_LOWEST_STEP]:.3g} "
            f"to {frequency[-2]:.3g} Hz in steps of {frequency[1]:.3g} Hz"
        )
    if count * sensors**2 > _LARGEST:
        raise WaveError(
            f"{count:,} frequencies are too many for {sensors} sensors; narrow the {option('band')}, or "
            f"raise the {option('resolution')}"
        )
    return kept


def _noise(
    stated: list[float | None], sensors: Sensors, frequency: Samples, own: Any, nyquist: Samples, water: Water
) -> Any:
    """The density of each sensor's white noise."""
    xp, densities = namespace(own), []
    for row, deviation in enumerate(stated):
        low, top = np.multiply(_NOISE_BAND, nyquist[row])
        reach = sensors.take(row).attenuation((2 * np.pi * low) ** 2 / water.gravity, water.depth)[0]
        quiet = np.flatnonzero((frequency >= low) & (frequency <= top))
        if deviation is not None:
            densities.append(deviation**2 / nyquist[row])
        else:
            densities.append(xp.median(own[row, quiet]) if reach < _OUT_OF_REACH and len(quiet) else 0.0)
    return xp.asarray(densities)
