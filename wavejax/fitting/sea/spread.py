"""Whether a sea is fitted as spread over directions, and the directions that its prior expects."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wavejax.core.inputs import real_number
from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.core.wording import option
from wavejax.fitting.sea.record import Number, SeaRecord, without_derivatives
from wavejax.fitting.sensors import Sensors
from wavejax.records.observation import Observation
from wavejax.seas.directions import ANGLES, WIDEST_SPREADING, DirectionalTable, cosine_2s

_ROWS = 48
"""The frequencies of a prior's table."""
_LEAST_SPREADING = np.radians(3)
"""Of a prior. The modes of a window are about 11° apart at the peak, so less is a long-crested sea."""
_USUAL_SPREADING, _MOST_WIDENING, _SHORT_RECORD = np.radians(25), 2, 24
"""In a record of so few periods, an estimated spectrum is widened to the usual spread, but by no more than
that factor. Such a record shows only some of the sea's directions, and one about a high crest, where waves
from either side cancel in `v`, may read half too narrow. A longer record is widened less."""
_LEAST_BLUR = np.radians(6)
"""The spread of the filter that smooths any estimated spectrum over directions."""
_SMOOTHING = 0.15
"""Of an estimated spectrum, over the logarithm of the frequency."""
_FAINT = 0.02
"""Of the highest density. Fainter frequencies take the directions of the whole sea, for their own are mostly
those of noise and of bound waves."""
_LEAST_EXPOSURE = 0.2
"""A meter across a narrow sea reads more of the axes' misalignment than of the spreading."""
_LEAST_BACKWARD = 0.03
"""The share of the variance that must travel against the mean direction for such waves to be fitted."""


class Spread(NamedTuple):
    """How the variance of a sea is shared among directions."""

    direction: Number
    spreading: Number
    """As given or estimated, for the whole sea."""
    table: DirectionalTable
    """The prior. Only the shares within each frequency count."""

    def share(self, frequency: Any, angle: Any) -> Any:
        """Of the variance at these frequencies in Hz, in one radian at these angles from `direction`."""
        xp, (frequencies, densities) = namespace(self, frequency), self.table.by_frequency
        frequency = xp.clip(frequency, frequencies[0], frequencies[-1])
        turn = self.direction - self.table.mean_direction
        return self.table.at(frequency, angle + turn) / xp.interp(frequency, frequencies, densities)

    def mean(self, values: np.ndarray) -> Number:
        """The mean, over the sea's variance, of `values` at each whole degree."""
        weights = np.trapezoid(self.table.density, self.table.frequency, axis=0)
        return weights @ values / weights.sum()

    @property
    def trains(self) -> int:
        """Two if waves travel against the mean direction too."""
        return 1 + bool(self.mean(np.cos(ANGLES - self.direction) < 0) > _LEAST_BACKWARD)

    def seen_by(self, record: SeaRecord) -> SeaRecord:
        """The record, with the share of the waves' velocity that each horizontal meter reads."""
        sensors, along = record.sensors, self.mean(np.cos(ANGLES) ** 2)
        squares = np.select([sensors.measure("u"), sensors.measure("v")], [along, 1 - along], 1.0)
        return record._replace(sensors=replace(sensors, exposure=np.maximum(squares**0.5, _LEAST_EXPOSURE)))


def is_spread(sensors: Sensors, spreading: Any, direction: Any, reflections: Any) -> bool:
    """Whether the sea is spread: if `spreading` says so or, without it, if the sensors can tell direction."""
    if not is_concrete(spreading, direction):
        raise WaveError("spreading and direction only shape the prior, and cannot be traced; close over them")
    if spreading is not None and not 0 <= real_number("spreading", spreading) <= WIDEST_SPREADING:
        raise WaveError(
            f"{option('spreading')} must lie between 0 and {WIDEST_SPREADING:.4g} rad "
            f"({np.degrees(WIDEST_SPREADING):.0f}°), not {float(spreading):g} rad"
        )
    spread = bool(spreading) if spreading is not None else not reflections and _tells_direction(sensors)
    if spread and reflections:
        raise WaveError(
            f"a spread sea has waves of every direction that the sensors show, so it takes no "
            f"{option('reflections')}"
        )
    if direction is not None and real_number("direction", direction) and not spread:
        raise WaveError(
            f"a long-crested sea is fitted along x; turn the axes, or give {option('spreading')} beside "
            f"{option('direction')}"
        )
    return spread


def _tells_direction(sensors: Sensors) -> bool:
    sensors = without_derivatives(sensors)
    if not is_concrete(sensors):
        return bool(sensors.measure("v").any())
    if not sensors.measure("v").any() and not np.ptp(sensors.y):
        return False
    # Imported here, so that the fit of a long-crested sea does not wait for the estimator.
    from wavejax.fitting.directional import tells_direction

    return tells_direction(sensors)


def choose_spread(record: SeaRecord, spreading: Any, direction: Any) -> Spread:
    """The user's `cos^2s`, or the record's own directional spectrum. `record` has no derivatives."""
    if spreading is None or (direction is None and _tells_direction(record.sensors)):
        if not is_concrete(record):
            raise WaveError("under jit or vmap, fit_sea of a spread sea needs like=, an earlier fit")
        estimated = _estimated(record)
        if spreading is None and direction is None:
            return estimated
        direction = estimated.direction if direction is None else direction
        spreading = estimated.spreading if spreading is None else spreading
    direction, spreading = np.float64(direction or 0), np.float64(spreading)
    shape = cosine_2s(ANGLES - direction, max(spreading, _LEAST_SPREADING))
    table: Any = np.arange(1.0, _ROWS + 1), np.tile(shape, (_ROWS, 1))
    return Spread(direction, spreading, DirectionalTable(*table))


def _estimated(record: SeaRecord) -> Spread:
    from wavejax.fitting.directional import directional_spectrum

    sensors, (depth, _, gravity) = record.sensors, record.water
    observations = [
        Observation(
            quantity,
            series.time,
            series.values * record.units[row],
            sensors.x[row],
            sensors.z[row] if sensors.submerged[row] else "surface",
            y=sensors.y[row],
        )
        for row, (quantity, series) in enumerate(zip(sensors.quantities, record.series, strict=True))
    ]
    found = directional_spectrum(
        observations, depth, remove_spikes=False, density=record.units.max() / gravity, gravity=gravity
    )
    known = DirectionalTable.of(found.frequency, found.direction, found.density)

    frequency: Any = np.geomspace(known.frequency[0], known.frequency[-1], _ROWS)
    kernel = np.exp(-((np.log(frequency[:, None] / known.frequency) / _SMOOTHING) ** 2) / 2) + 1e-300
    density = kernel / kernel.sum(axis=1, keepdims=True) @ known.density
    whole = np.trapezoid(known.density, known.frequency, axis=0)
    faint = _FAINT * density.sum(axis=1).max() * whole / whole.sum()
    density += faint * (density.sum(axis=1, keepdims=True) < 10 * faint.sum())
    periods = max(min(series.time[-1] for series in record.series) / found.peak_period, _SHORT_RECORD)
    own = found.peak_spreading
    added = max(min(_USUAL_SPREADING, _MOST_WIDENING * own) ** 2 - own**2, 0) * _SHORT_RECORD / periods
    blur = cosine_2s(ANGLES, (_LEAST_BLUR**2 + added) ** 0.5)
    density = np.fft.irfft(np.fft.rfft(density) * np.fft.rfft(blur / blur.sum()))
    table = DirectionalTable(frequency, np.maximum(density, 1e-9 * density.max()))
    return Spread(np.float64(found.overall_direction), np.float64(found.overall_spreading), table)


def with_measured_current(record: SeaRecord, meters: np.ndarray, spread: Spread | None) -> SeaRecord:
    """The record on the current that is the mean of these `meters`, on the axes of the sea."""
    means = record.each(lambda series: series.mean)
    u, v = (
        means[rows].mean() if rows.any() else 0.0
        for rows in (meters & record.sensors.measure(quantity) for quantity in "uv")
    )
    if spread is None:
        return record._replace(water=record.water._replace(current=u))
    cos, sin = np.cos(spread.direction), np.sin(spread.direction)
    water = record.water._replace(current=cos * u + sin * v)
    return record._replace(water=water, cross_current=cos * v - sin * u)
