"""One window as an inverse problem: its samples, and the errors allowed them.

The unknowns are the real and imaginary parts of the linear waves at the centre, and a few slow errors of each
sensor, all over their expected sizes. The cost is the squared misfit over the variance of the noise and of
the model's error, plus the squared unknowns.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.status import namespace
from wavejax.core.types import Scalar
from wavejax.fitting.inverse import Residuals, Unknowns
from wavejax.fitting.sea.band import Band
from wavejax.fitting.sea.full.model import Setting
from wavejax.fitting.sea.full.readings import Track
from wavejax.fitting.sea.prior import FRACTIONS, Spectrum, smoothed, surface_spectrum
from wavejax.fitting.sea.record import Series
from wavejax.fitting.sea.spread import Spread
from wavejax.fitting.sensors import PerSensor
from wavejax.linear.dispersion import finite_depth
from wavejax.numerics.binning import NODES, lagrange_weights, sums_by
from wavejax.numerics.harmonics import cos_sin

BySteps = Float[Array, "sensors steps"]

_MODEL_ERROR, _ERRORS_A_PERIOD = 0.02, 16
"""What the model is not asked to match, as a share of the local rms, and how often that error is new."""
SPREAD_MODEL_ERROR = 0.01
"""The first of those in a spread sea, whose short windows give the errors of speed less time to add up."""
_ABSORBED, _LEAST_MODEL_ERROR = 2, (0.02, 0.004)
"""For standard errors: the model's error over the misfit, since the fit absorbs some of it; and its least,
in shallow water and in deep. Shallow water has nearly free harmonics, which let a fit absorb far more."""
_CALM = 0.25
"""Of the record's variance: the least that counts as the local one, so that calm water is not overfitted."""
_DISTANT = 0.7
"""The share of a window's flat part beyond which the model's error grows, as the errors of speed add up."""
_UNUSED = 0.25
"""In periods: the very ends of a window have no weight."""
_LONG_WAVE_ERROR, _INNER = 0.2, 0.4
"""The slow error over the local rms at a window's ends, where the longest waves come round again, and the
share of the window that is free of it. In shallow water they are no faster than others, and there is none."""
_KNOWN_MEAN = 0.2
"""The error of a fixed meter's mean in a spread sea, over that in a long-crested one: it is the current."""


class Binned(NamedTuple):
    """The samples of each sensor, averaged about each step, in a shape that no sample rate or gap changes."""

    counts: BySteps
    mean: BySteps
    stencil: Float[Array, "sensors nodes steps"]
    """What takes the model from the neighbouring steps to the mean of those samples."""
    track: Track = None

    @classmethod
    def of(cls, series: tuple[Series, ...], centre: float, half: float, steps: int) -> "Binned":
        rows = []
        for each in series:
            inside = each.between(centre - half, centre + half)
            place, xp = ((each.time[inside] - centre) / half + 1) * steps, namespace(each.values)
            nearest, good = np.rint(place).astype(int), xp.isfinite(each.values[inside])
            terms = good, xp.where(good, each.values[inside], 0), *(good * lagrange_weights(place - nearest))
            rows.append(xp.stack([sums_by(nearest, term, 2 * steps + 1) for term in terms]))
        xp = namespace(rows)
        sums = xp.stack(rows)
        means = sums / xp.maximum(sums[:, :1], 1)
        return cls(sums[:, 0], means[:, 1], means[:, 2:])

    def sampled(self, modelled: Float[Array, "*batch sensors steps"]) -> Float[Array, "*batch sensors steps"]:
        terms = (self.stencil[:, j] * jnp.roll(modelled, -node, axis=-1) for j, node in enumerate(NODES))
        return reduce(jnp.add, terms)


class Window(NamedTuple):
    setting: Setting
    samples: Binned
    band: Band
    spectrum: Spectrum
    """Of the whole record, as the following are."""
    variances: PerSensor
    errors: PerSensor
    intervals: PerSensor
    """Between samples."""
    model_error: Scalar | float = np.float64(_MODEL_ERROR)
    spread: Spread | None = None
    sparse: Binned | None = None
    """The samples of a spread sea in fewer steps, which keep its linear problem small."""

    @property
    def for_linear_theory(self) -> "Window":
        return self if self.sparse is None else self._replace(samples=self.sparse)

    def with_misfit(self, misfit: Scalar) -> "Window":
        """With the model's error that a fit of this misfit has shown, in place of that allowed."""
        noise = jnp.mean(self.band.noise / self.setting.sensors.pooled(self.variances))
        shown = _ABSORBED * jnp.sqrt(jnp.maximum(jnp.nan_to_num(misfit) ** 2 - noise, 0))
        least = jnp.interp(self.setting.scales.dispersion, jnp.arange(2), jnp.array(_LEAST_MODEL_ERROR))
        return self._replace(model_error=jnp.maximum(shown, least))

    @property
    def time(self) -> Float[Array, " steps"]:
        """From the centre."""
        return self.setting.scales.half * np.linspace(-1, 1, self.samples.counts.shape[1])

    @property
    def taper(self) -> Float[Array, " steps"]:
        scales = self.setting.scales
        beyond = (abs(self.time) - scales.flat) / (scales.half - _UNUSED * scales.period - scales.flat)
        return jnp.cos(jnp.pi / 2 * jnp.clip(beyond, 0, 1)) ** 2

    def error_model(self) -> tuple[BySteps, Float[Array, "shapes sensors steps"]]:
        """The inverse standard deviation of each mean, and the shapes of the errors that the means share."""
        (count, mean, *_), time, (water, sensors, variance, scales, _) = self.samples, self.time, self.setting
        local = (count * mean**2) @ self.taper / (count @ self.taper + 1e-9)
        local = sensors.pooled(jnp.maximum(local, _CALM * self.variances))
        error = (
            self.model_error**2 * local * jnp.maximum(scales.period / _ERRORS_A_PERIOD / self.intervals, 1)
        )
        error = self.band.noise[:, None] + jnp.outer(error, 1 + (time / (_DISTANT * scales.flat)) ** 4)

        outer = jnp.maximum(jnp.stack([time, -time]) / scales.half - _INNER, 0) / (1 - _INNER)
        shapes = jnp.vstack([outer, outer**2, outer**3])[:, None] * jnp.sqrt(local)[:, None]
        # Each record has lost its own mean. Under water the waves give it one.
        set_up = scales.wavenumber * variance / jnp.tanh(scales.wavenumber * finite_depth(water.depth))
        set_up *= jnp.sqrt(self.variances / variance) * ~sensors.measure("elevation")
        if self.spread is not None:
            set_up *= np.where(sensors.submerged & ~sensors.measure("pressure"), _KNOWN_MEAN, 1)
        shapes = jnp.vstack(
            [_LONG_WAVE_ERROR * scales.dispersion * shapes, (set_up[:, None] + 0 * time)[None]]
        )
        return lax.stop_gradient((self.taper * jnp.sqrt(count / error), shapes))

    def residuals(self, readings: Float[Array, "steps sensors"], unknowns: Unknowns) -> Residuals:
        weights, shapes = self.error_model()
        slow = unknowns[-len(shapes) * len(weights) :].reshape(len(shapes), -1, 1)
        return (
            weights * (self.samples.sampled(readings.T) + jnp.sum(slow * shapes, 0) - self.samples.mean)
        ).ravel()

    def local_spectrum(self) -> Spectrum:
        """Of the surface during the window."""
        (count, mean, stencil, _), band, time = self.samples, self.band, self.time
        sampled = time + (time[1] - time[0]) * (NODES @ stencil)
        cos, sin = cos_sin(sampled[..., None] * band.top * FRACTIONS)
        tapered = (count * mean * self.taper)[:, None]
        power = ((tapered @ cos) ** 2 + (tapered @ sin) ** 2)[:, 0]
        power *= (2 * self.intervals / (count @ self.taper**2 + 1e-9))[:, None]
        measured = smoothed(power, (2 * band.noise * self.intervals)[:, None], band)
        errors = self.errors / ((count @ self.taper) * self.intervals + 1e-9)
        return surface_spectrum(measured, errors, self.setting.sensors, band, self.setting.water)
