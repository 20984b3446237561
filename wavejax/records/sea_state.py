"""The sea state of a record, or of each of its bursts; see docs/sea-state.md. NumPy only."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np
from jaxtyping import Float, Int

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import Status, WaveError, is_concrete, warn
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.records import statistics
from wavejax.records.bursts import burst_bounds
from wavejax.records.coverage import Coverage
from wavejax.records.omissions import Omitted, warn_of_omissions
from wavejax.records.possible import check_sea
from wavejax.records.pressure import Sensor
from wavejax.records.quality import Kind, QualityReport, check_quality, counted
from wavejax.records.samples import as_samples, durations, find_bursts
from wavejax.records.segments import scales_of
from wavejax.records.spectrum import usual_step
from wavejax.records.statistics import FEWEST_SAMPLES, Analysis

PerBurst = Any
"""A NumPy number, or an array with one entry a burst."""

UNITS = {
    "start": "s",
    "end": "s",
    "hm0": "m",
    "peak_period": "s",
    "tm01": "s",
    "tm02": "s",
    "te": "s",
    "h_third": "m",
    "h_max": "m",
    "tz": "s",
    "crest_max": "m",
    "waves": "",
    "skewness": "",
    "kurtosis": "",
    "mean_level": "m",
}
"""The numbers that describe a sea state, as tables list them."""

_SEGMENT_PERIODS = (24, 100)
"""The fewest and most peak periods in a segment of the spectrum: enough to resolve a JONSWAP peak."""
_LARGEST_TABLE = 10**8
"""Spectral densities in all, which is 800 MB."""


@dataclass(frozen=True, eq=False, repr=False)
class SeaState:
    """The statistics of a record, as numbers; or of its bursts, as arrays, of which `state[i]` is one.

    `mₙ` is the nth moment of the spectrum within `band`. A burst that failed is NaN and has a `status`.

    Heights are in m and periods in s.

    >>> state = sea_state(record.time, record["eta"], burst=180.0)
    >>> len(state.hm0), state[0].spectrum.ndim
    (3, 1)
    """

    start: PerBurst
    end: PerBurst
    """The times of the first and the last sample."""
    hm0: PerBurst
    """The spectral significant height, `4 √m₀`."""
    peak_period: PerBurst
    tm01: PerBurst
    """`m₀/m₁`."""
    tm02: PerBurst
    """`√(m₀/m₂)`."""
    te: PerBurst
    """The energy period, `m₋₁/m₀`."""
    h_third: PerBurst
    """H1/3: the mean height of the highest third of the zero-crossing waves."""
    h_max: PerBurst
    tz: PerBurst
    """Their mean period."""
    crest_max: PerBurst
    """The highest sample above the mean level."""
    waves: PerBurst
    """How many waves were counted."""
    skewness: PerBurst
    kurtosis: PerBurst
    """Of the elevation: 0 and 3 in a linear sea."""
    mean_level: PerBurst
    """On the gauge's datum; from a pressure, the mean head."""
    status: Int[np.ndarray, "*bursts"]
    band: Float[np.ndarray, "*bursts 2"]
    """The lowest and highest frequency of the moments, in Hz."""
    spectrum: Float[np.ndarray, "*bursts frequencies"]
    """The one-sided density of the elevation, in m²/Hz. Above a pressure's `cutoff`: zero, or the tail."""
    coverage: Coverage
    """Where each second went."""
    frequency: Float[np.ndarray, " frequencies"]
    """In Hz, from zero in even steps; the same for all bursts."""
    quality: QualityReport
    """The gaps, and what was removed, in the whole record."""
    cutoff: PerBurst = np.nan
    """In Hz. Shorter waves are lost in noise or do not reach a pressure sensor, and are not counted."""
    other_hm0: PerBurst = 0.0
    """Hm0 of the motion that was set apart: long waves and drift under a sea, or ripples on long waves."""

    @property
    def ok(self) -> PerBurst:
        return self.status == Status.OK.value

    def table(self) -> dict[str, np.ndarray]:
        """One row a burst, as `wavejax stats --output` writes it; `pandas.DataFrame` takes it as it is."""
        columns = {name: np.atleast_1d(getattr(self, name)) for name in UNITS}
        return columns | {"status": np.array([Status(i).label for i in np.atleast_1d(self.status)], object)}

    def __len__(self) -> int:
        if not np.ndim(self.status):
            raise TypeError(f"this SeaState is of a whole record; give {option('burst')} for several")
        return len(self.status)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> "SeaState":
        index = np.arange(len(self))[index]
        shared = ("coverage", "frequency", "quality")
        parts = {f.name: getattr(self, f.name)[index] for f in fields(self) if f.name not in shared}
        return replace(
            self, **parts, coverage=Coverage._make(np.asarray(part)[index] for part in self.coverage)
        )

    def __repr__(self) -> str:
        lines = [f"Sea state of {counted(len(self), 'burst')}" if np.ndim(self.status) else "Sea state"]
        for name, unit in UNITS.items():
            values = np.atleast_1d(getattr(self, name))
            known = values[~np.isnan(values)]
            ends = (known.min(), known.max()) if known.size else (np.nan,)
            texts = dict.fromkeys(f"{end:.{12 if name in ('start', 'end') else 4}g}" for end in ends)
            lines.append(f"  {name:11}  {' to '.join(texts)} {unit}".rstrip())
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def sea_state(
    time: Any,
    elevation: Any = None,
    *,
    burst: float | Literal["auto"] | None = None,
    pressure: Any = None,
    sensor_z: float | None = None,
    depth: float | None = None,
    cut: Literal["up", "down"] = "up",
    band: tuple[float, float] | None = None,
    tail: bool = False,
    resolution: float | None = None,
    remove_spikes: bool = True,
    density: float = 1025.0,
    gravity: float = 9.81,
) -> SeaState:
    """The spectrum, and the spectral and zero-crossing heights and periods, of a record or of each burst.

    Tide, drift and white noise are taken out first. Of a sea and the long waves under it, the figures are the
    sea's, unless it is a mere ripple on them. A warning tells of the other, and of all that is left out.

    Args:
        time: In s, or dates.
        elevation: In m, on any datum. NaN marks a missing sample.
        burst: The seconds in each entry, counted afresh after a long pause; a remainder under half of that is
            left out. "auto" gives an entry for each burst in which the record was taken. By default the
            result is one set of numbers for the whole record.
        pressure: In Pa, in place of `elevation`. Linear theory turns it into the surface.
        sensor_z: The pressure sensor's level in m, up from the record's mean level, so negative.
        depth: The record's mean depth in m, which a pressure needs. Each burst's follows its mean pressure.
        cut: Whether waves run between zero "up"- or "down"-crossings.
        band: The lowest and highest frequency of the spectral figures, in Hz. By default all count, short
            of those at which noise would spoil Tm02 or the waves do not reach a pressure sensor. A band
            that takes in long waves makes them count, in the zero-crossing figures too.
        tail: Whether to continue a pressure's spectrum above its cut-off as f⁻⁴, up to the top of `band` or
            half the sample rate. It changes the spectral figures alone.
        resolution: The spectrum's step in Hz. By default 24 to 100 steps lie below the peak.
        remove_spikes: Whether to leave out spikes, stuck stretches, and times when the instrument moved or
            was out of the water.
        density: Of the water, in kg/m³.
        gravity: In m/s².

    >>> state = sea_state(record.time, record["eta"])
    >>> print(f"Hm0 {state.hm0:.2f} m, Tp {state.peak_period:.1f} s")
    Hm0 3.35 m, Tp 8.7 s
    >>> sea_state(record.time, record["eta"], burst=180.0).spectrum.shape[0]
    3
    """
    if not is_concrete(time, elevation, pressure, burst, sensor_z, depth, band, resolution, density, gravity):
        raise WaveError("sea_state cannot be traced, as the number of waves varies; call it outside jit")
    if (elevation is None) == (pressure is None):
        raise WaveError("give exactly one of elevation and pressure")
    if cut not in ("up", "down"):
        raise WaveError(f'{option("cut")} must be "up" or "down", not {cut!r}')
    density, gravity = checked_numbers(density=density, gravity=gravity)
    sensor = _sensor(pressure is not None, sensor_z, depth, gravity)
    if tail and sensor is None:
        raise WaveError(
            f"{option('tail')} continues the spectrum of a pressure; leave it out for an elevation"
        )
    time, values = as_samples(time, elevation if pressure is None else pressure)
    values = values if sensor is None else values / (density * gravity)
    statistics.check_samples(values)

    check_sea(time, values, *((depth,) if sensor is None else (None, "the pressure's head")))
    first, after = burst_bounds(time, burst)
    values, _, report = check_quality(time, values, remove_spikes)
    statistics.check_samples(values)
    step, band = usual_step(time), _band(band)
    size = _segment_size(time, values, step, int(np.max(after - first)), resolution, band)
    if len(first) * size / 2 > _LARGEST_TABLE:
        raise WaveError(
            f"the spectra would hold {len(first) * size // 2:,} values; raise {option('resolution')}"
        )
    known = np.isfinite(values)
    mean = np.average(values[known], weights=durations(time)[known] + 1e-300)
    analysis = Analysis(
        step, size, cut, _band_within(band, step, size), sensor, bool(tail), len(first) == 1, mean, depth
    )

    rows, errors = [], []
    for span in map(slice, first, after):
        try:
            rows.append(statistics.of_burst(time[span], values[span], analysis))
        except WaveError as error:
            errors.append((time[span][0], error))
            rows.append(statistics.of_failed_burst(time[span], error.status, analysis))
    if len(errors) == len(rows):
        raise errors[0][1]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    omitted, coverage = columns.pop("omitted"), Coverage._make(columns.pop("coverage").T)
    state = SeaState(**columns, coverage=coverage, frequency=analysis.frequency, quality=report)

    _report(state, errors, Omitted._make(omitted[state.ok].T), band is not None)
    if burst is None and len(pauses := find_bursts(time)):
        warn(f"the record's {len(pauses)} bursts are taken as one sea; {option('burst', 'auto')} parts them")
    return state[0] if burst is None else state


def _sensor(is_pressure: bool, sensor_z: Any, depth: Any, gravity: float) -> Sensor | None:
    if is_pressure != (sensor_z is not None):
        raise WaveError(
            f"a pressure needs {option('sensor_z')}, the sensor's level, and an elevation takes none"
        )
    if depth is not None:
        (depth,) = checked_numbers(depth=depth)
    if not is_pressure:
        return None
    if depth is None:
        raise WaveError(f"a pressure needs the {option('depth')} of the water to give the surface")
    (sensor_z,) = checked_numbers(sensor_z=sensor_z)
    if sensor_z < -depth:
        raise WaveError(f"{option('sensor_z')}, {sensor_z:g} m, is below the bed at {-depth:g} m")
    return Sensor(sensor_z, depth, gravity)


def _segment_size(
    time: Samples,
    values: Samples,
    step: float,
    longest: int,
    resolution: Any,
    band: tuple[float, float] | None,
) -> int:
    """The samples in a segment of the spectrum: by default the power of two nearest an eighth of a burst."""
    if resolution is not None:
        size = 1 / (checked_numbers(resolution=resolution)[0] * step)
        if not FEWEST_SAMPLES <= size + 0.5 <= longest + 1:
            raise WaveError(
                f"{option('resolution')} must be {1 / (longest * step):.3g} to "
                f"{1 / (FEWEST_SAMPLES * step):.3g} Hz for this record, not {resolution:g}"
            )
        return round(size)
    fewest, most = np.array(_SEGMENT_PERIODS) * statistics.wave_period(scales_of(time, values), band) / step
    return int(min(longest, 2 ** np.ceil(np.log2(np.clip(longest / 11, fewest, most / 2)))))


def _band(band: Any) -> tuple[float, float] | None:
    if band is None:
        return None
    try:
        low, top = map(float, band)
    except (TypeError, ValueError):
        raise WaveError(f"{option('band')} must be two frequencies in Hz, not {band!r}") from None
    return low, top


def _band_within(band: tuple[float, float] | None, step: float, size: int) -> tuple[float, float] | None:
    if band is None:
        return None
    low, top = band
    if not (low >= 0 and min(top, 0.5 / step) - low >= 2 / (size * step)) or np.isnan(top):
        raise WaveError(
            f"{option('band')} must rise by at least {2 / (size * step):.3g} Hz, two steps of the spectrum, "
            f"between 0 and {0.5 / step:.6g} Hz; it is {low:g} to {top:g} Hz"
        )
    return low, min(top, 0.5 / step)


def _report(state: SeaState, errors: list[tuple[float, WaveError]], omitted: Omitted, has_band: bool) -> None:
    """Warn of whatever makes the figures mean less than they seem to."""
    report, good = state.quality, state[state.ok]
    if len((gaps := report.only(Kind.GAP)).kind):
        warn(f"the figures leave out {counted(len(gaps.kind), 'gap')}, at t = {gaps.times()}")
    report.warn_of_removed()
    report.warn_of_highest(gaps=True)
    if errors:
        start, error = errors[0]
        warn(f"{len(errors):,} of {len(state):,} bursts are NaN; in that from t = {start:.12g} s, {error}")

    def place(i: Any) -> str:
        return f" in the burst from t = {good.start[i]:.12g} s" * (len(state) > 1)

    coverage = good.coverage
    worst = np.argmin(np.nan_to_num(coverage.variance_in_waves + coverage.variance_in_flagged))
    good[worst].coverage.warn_if_uncovered(place(worst))
    warn_of_omissions(good, omitted, place, has_band)
