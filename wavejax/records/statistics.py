"""The statistics of one burst, from its spectrum and from its zero-crossing waves."""

from typing import Any, Literal, NamedTuple

import numpy as np

from wavejax.core.status import Status, WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.records.coverage import Coverage, account
from wavejax.records.samples import over_runs, ranges
from wavejax.records.segments import period_and_noise, segment
from wavejax.records.spectrum import (
    EvenRecord,
    Spectrum,
    evenly,
    peak_frequency,
    pressure_response,
    surface_over,
    welch,
)

FEWEST_SAMPLES = 16
LEAST_RESPONSE = 0.1
"""The share of a wave's pressure that must reach the sensor. With less, bound waves are magnified."""
MOST_LOST = 0.1
"""The share of the variance that may lie above a pressure's band. It lowers Hm0 by 5%."""
_LEAST_KNOWN = 0.25
"""The share of a burst that its gaps must leave."""
_ABOVE_NOISE = 3.0
"""The spectrum is the waves' where it is this many times the noise's."""
_MOST_NOISE = 0.06
"""The share of m₂ that noise may have, which shortens Tm02 by 3%, before the band is cut short of it."""
_SPECTRAL = ("hm0", "peak_period", "tm01", "tm02", "te")
_OF_SAMPLES = ("h_third", "h_max", "tz", "crest_max", "skewness", "kurtosis", "mean_level")


class Sensor(NamedTuple):
    z: float
    depth: float
    gravity: float


class Analysis(NamedTuple):
    """What is the same for all of a record's bursts."""

    step: float
    size: int
    """The samples in a segment of the spectrum."""
    cut: Literal["up", "down"]
    band: tuple[float, float] | None
    sensor: Sensor | None
    mean: float
    """Of the whole record, to which the sensor's level and the depth refer."""
    depth: float | None

    @property
    def frequency(self) -> Spectrum:
        return np.fft.rfftfreq(self.size, self.step)


def check_samples(values: Samples) -> None:
    good = values[np.isfinite(values)]
    if len(good) < FEWEST_SAMPLES:
        raise WaveError(
            f"there are {len(good)} usable samples, and a sea state needs at least {FEWEST_SAMPLES}",
            Status.GAP if len(values) >= FEWEST_SAMPLES else Status.TOO_FEW_SAMPLES,
        )
    if np.ptp(good) <= 1e-12 * np.abs(good).max():
        raise WaveError("the record is flat: it holds no waves; is it the right column?")


def of_burst(time: Samples, values: Samples, analysis: Analysis) -> dict[str, Any]:
    """The fields of a `SeaState`, and `lost`: the share of the variance that a pressure seems to miss."""
    check_samples(values)
    level = segment(time, values, analysis.cut, None).level
    mean_level = np.mean(level[np.isfinite(values)])
    period, noise = period_and_noise(time, values - level)
    record = evenly(time, values - level, analysis.step, period)
    _check_known(record)
    frequency, spectrum = analysis.frequency, welch(record, analysis.size, period)
    floor = 2 * analysis.step * noise**2
    low, top = analysis.band or (0.0, frequency[-1])
    lost = 0.0
    if analysis.sensor is not None:
        rise, (z, depth, gravity) = mean_level - analysis.mean, analysis.sensor
        sensor = Sensor(z - rise, depth + rise, gravity)
        top = _top_for_pressure(record, spectrum, floor, sensor, analysis)
        spectrum = (frequency <= top) * spectrum / pressure_response(np.minimum(frequency, top), *sensor) ** 2
        record = surface_over(record, top, period, *sensor)
        _check_known(record)
        if analysis.band is None and top < frequency[-1]:
            tail = spectrum[frequency <= top][-3:].mean() * top / 4  # if it goes on falling as f⁻⁵
            lost = tail / (tail + spectrum.sum() * frequency[1])
    elif analysis.band is None and floor * np.sum(frequency**2) > _MOST_NOISE * (spectrum @ frequency**2):
        top = _top_above_noise(frequency, spectrum, floor)
    if analysis.depth is not None and (trough := np.nanmin(record.values)) <= -analysis.depth:
        raise WaveError(
            f"a trough {-trough:.4g} m under the mean level lies below the bed, at depth "
            f"{analysis.depth:g} m; check the depth and the units",
            Status.BELOW_BED,
        )
    return {
        "start": time[0],
        "end": time[-1],
        **_of_waves(record, time[-1] - time[0], analysis.cut),
        **_of_spectrum(frequency, np.where((frequency >= low) & (frequency <= top), spectrum, 0)),
        "mean_level": mean_level,
        "status": Status.OK.value,
        "band": (low, top),
        "spectrum": spectrum,
        "lost": lost,
    }


def of_failed_burst(time: Samples, status: Status, analysis: Analysis) -> dict[str, Any]:
    seconds = Coverage(0, 0, 0, 0, 0, np.nan, np.nan)
    kind = {Status.GAP: "gaps", Status.INVALID_INPUT: "still"}.get(status, "flagged")
    return dict.fromkeys((*_SPECTRAL, *_OF_SAMPLES, "lost"), np.nan) | {
        "start": time[0],
        "end": time[-1],
        "waves": 0,
        "status": status.value,
        "band": (np.nan, np.nan),
        "spectrum": np.full(len(analysis.frequency), np.nan),
        "coverage": seconds._replace(**{kind: time[-1] - time[0]}),
    }


def _check_known(record: EvenRecord) -> None:
    known = np.isfinite(record.values)
    if known.sum() < max(FEWEST_SAMPLES, _LEAST_KNOWN * len(known)):
        raise WaveError(
            f"gaps and ends leave only {known.sum() * record.step:.3g} s of the surface known",
            Status.TOO_FEW_SAMPLES if known.all() else Status.GAP,
        )


def _top_above_noise(frequency: Spectrum, spectrum: Spectrum, floor: float) -> float:
    """The frequency that keeps the most variance in excess of a few times the noise's, which is `floor`."""
    excess = np.cumsum(spectrum - _ABOVE_NOISE * floor)
    peak = int(np.argmax(spectrum))
    return float(frequency[min(peak + int(np.argmax(excess[peak:])) + 2, len(frequency) - 1)])


def _top_for_pressure(
    head: EvenRecord, spectrum: Spectrum, floor: float, sensor: Sensor, analysis: Analysis
) -> float:
    """The highest frequency at which a pressure tells of the surface."""
    if np.nanmin(head.values) <= sensor.z:
        raise WaveError(
            f"the pressure falls {-np.nanmin(head.values):.3g} m of water below its mean, which would leave "
            f"a sensor at z = {sensor.z:.3g} m dry; check {option('sensor_z')} and the units",
        )
    frequency = analysis.frequency
    response, peak = pressure_response(frequency, *sensor), np.argmax(spectrum)
    if analysis.band is not None:
        if pressure_response(np.array(analysis.band[1:]), *sensor)[0] < LEAST_RESPONSE**3:
            highest = frequency[response >= LEAST_RESPONSE**3][-1]
            raise WaveError(
                f"above {highest:.3g} Hz under {LEAST_RESPONSE**3:.1%} of a wave's pressure reaches the "
                f"sensor; lower the top of {option('band')}"
            )
        return analysis.band[1]
    if response[peak] < LEAST_RESPONSE:
        raise WaveError(
            f"waves of {1 / frequency[peak]:.3g} s, the record's strongest, would reach a sensor at z = "
            f"{sensor.z:.3g} m with only {response[peak]:.1%} of their pressure; check its level and the "
            "depth",
            Status.NOT_IDENTIFIABLE,
        )
    reached = float(frequency[response >= LEAST_RESPONSE][-1])
    return min(reached, max(_top_above_noise(frequency, spectrum, floor), 1.3 * frequency[peak]))


def _of_spectrum(frequency: Spectrum, spectrum: Spectrum) -> dict[str, float]:
    if not spectrum.any():
        raise WaveError(f"the record has no variance within the {option('band')}")
    inverse, m0, m1, m2 = (frequency[1] * spectrum[1:] @ frequency[1:] ** n for n in (-1.0, 0, 1, 2))
    peak = peak_frequency(frequency, spectrum)
    return dict(
        zip(_SPECTRAL, (4 * np.sqrt(m0), 1 / peak, m0 / m1, np.sqrt(m0 / m2), inverse / m0), strict=True)
    )


def _of_waves(record: EvenRecord, duration: float, cut: Literal["up", "down"]) -> dict[str, Any]:
    """The zero-crossing figures, from the waves that no gap touches, and the moments of the elevation."""
    time, eta, _ = record
    start, end, _ = segment(time, eta, cut, 0.0)
    first, after = np.searchsorted(time, start), np.searchsorted(time, end)
    whole = ~np.isnan(over_runs(np.add, eta, np.maximum(first - 1, 0), np.minimum(after + 1, len(eta))))
    if not whole.any():
        raise WaveError(
            f"no whole wave was found in {duration:.6g} s: that is shorter than a wave, broken by gaps, "
            "or flat but for noise and drift",
            Status.GAP if len(start) else Status.TOO_FEW_SAMPLES,
        )
    heights = np.sort(ranges(eta, first[whole], after[whole]))[::-1]
    known = eta[np.isfinite(eta)]
    standard = (known - known.mean()) / known.std()
    coverage = account(time, eta, start, end, whole)
    return {
        "h_third": heights[: max(1, round(len(heights) / 3))].mean(),
        "h_max": heights[0],
        "tz": np.mean((end - start)[whole]),
        "crest_max": known.max(),
        "waves": len(heights),
        "skewness": np.mean(standard**3),
        "kurtosis": np.mean(standard**4),
        "coverage": coverage._replace(ends=coverage.ends + duration - coverage.duration),
    }
