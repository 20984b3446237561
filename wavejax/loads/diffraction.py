"""A wide pile scatters the waves: MacCamy and Fuchs's (1954) correction, and a warning where it is needed.

The inertia force of a linear wave of wavenumber `k` on a pile of radius `R` is Morison's, with `C_M = 2`,
times `2i/(π (kR)² H₁′(kR))`. That filter is applied to the history of the acceleration at each node.

The wavenumber of a periodic wave's harmonic is that multiple of the wave's own. In a sea it is a free wave's,
on the current. The history is sampled apart from the times that were asked for, so those may be few or
uneven. The warning is given if waves under five diameters long carry over a fifth of the inertia force's
variance, judged by linear theory from the surface at the pile.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Float

from wavejax.core.programs import jit
from wavejax.core.status import RangeWarning, WaveError, is_concrete, namespace, warn
from wavejax.core.types import Points
from wavejax.core.wording import option
from wavejax.fields.field import WaveField
from wavejax.fields.periodic import PeriodicWave
from wavejax.linear.doppler import free_waves
from wavejax.loads.columns import MOST_POINTS, AtNodes, Site, diameters
from wavejax.loads.pile import Profile
from wavejax.numerics.binning import lagrange_weights
from wavejax.seas.periodic import known

FieldAt = Callable[[Any], WaveField]
"""The field that holds at some times. Only in a wave-by-wave fit does it depend on them."""

_SLENDER = 0.2
"""The diameter, in wavelengths, beyond which a pile scatters a wave and Morison's equation fails."""
_MOST_SCATTERED = 0.2
"""The share of the inertia force's variance that such waves may have without a warning."""
_DEEP = 1e18
"""In m: a depth that no wave can tell from an infinite one."""
_SHORTEST_PILE = 1e-3
"""In m: the length for which the spectrum is judged if the foot is above the mean level."""

_WAVE_SAMPLES = 256
"""In the period of a periodic wave: enough for the harmonics of a sharp crest."""
_SEA_SAMPLES, _FEWEST_SEA_SAMPLES = 32, 16
"""In a sea's peak period: as a rule, and the fewest that still resolve its bound waves."""
_MARGIN = 4
"""Peak periods sampled before and after the times asked for. The outer half fades to zero."""
_FILTER_REACH = 0.5
"""In peak periods. Further from a sea's ends and gaps, the error is under 2.5% of the largest load."""
_SLIGHT = 0.03
"""A share of the acceleration. If the filter changes less than this, its errors need no warning."""
_TRACED_SAMPLES = 2048
"""At least, where the times or the period cannot be read; they cover 120 peak periods."""
_MEAN_FREQUENCY = 1.3
"""Of a sea's acceleration, over the peak frequency."""
_STENCIL = range(-3, 5)
"""The samples around a time through which a polynomial is passed."""
_TABLE = np.linspace(np.log(1e-5), np.log(1e5), 1025)
"""The values of `log kR` at which the filter is tabulated. Below them it is 1 to within 1e-9."""


class Sampling(NamedTuple):
    """Even times for a discrete Fourier transform, on a first axis, and the wavenumber of each frequency."""

    time: Any
    step: Any
    k: Any
    period: Any = None
    """A sea's peak period; None if the times are one period of a wave."""


@cache
def _filter_table() -> np.ndarray:
    """The cubic spline of the filter's logarithm, less its phase `−kR`, against `log kR`."""
    from scipy.interpolate import CubicSpline
    from scipy.special import hankel1e

    kr = np.exp(_TABLE)
    ratio = 2j / (np.pi * kr**2 * (hankel1e(0, kr) - hankel1e(1, kr) / kr))
    return CubicSpline(_TABLE, np.log(np.abs(ratio)) + 1j * np.unwrap(np.angle(ratio))).c


def maccamy_fuchs(kr: Float[Array, "*waves"]) -> Complex[Array, "*waves"]:
    """The inertia force with diffraction over that without, for amplitudes that multiply `exp(+iωt)`."""
    kr = jnp.clip(kr, *np.exp(_TABLE[[0, -1]]).tolist())
    first, step = float(_TABLE[0]), float(_TABLE[1] - _TABLE[0])
    i = jnp.clip(jnp.floor(lax.stop_gradient(jnp.log(kr) - first) / step), 0, len(_TABLE) - 2)
    terms = jnp.asarray(_filter_table(), jnp.result_type(kr, 1j))[:, i.astype(int)]
    offset = jnp.log(kr) - first - i * step
    return jnp.exp(((terms[0] * offset + terms[1]) * offset + terms[2]) * offset + terms[3] - 1j * kr).conj()


def diffracted(
    source: WaveField,
    field_at: FieldAt | None,
    site: Site,
    time: Any,
    acceleration: AtNodes,
    diameter: Profile,
) -> Float[Array, "diameters nodes *points axes"]:
    """`acceleration`, which is that at `time`, filtered for each of the pile's `diameters`."""
    ndim = acceleration.ndim - 2
    if field_at is None and isinstance(source, PeriodicWave):
        sampling = _one_period(source, site.x, ndim)
        history = site.flow(source, sampling.time)[2]
        # A solitary wave is flat beyond its samples, and does not come again.
        return _filtered(acceleration, history, None, sampling, time, diameter, source.period)
    if field_at is None and source.status.ndim:
        raise WaveError("diffraction takes one sea at a time; use jax.vmap for several")
    field_at, sampling = field_at or (lambda _: source), _around(source, time, ndim)
    is_known = ~namespace(surface := _surface(field_at, site.x, site.y, sampling.time)).isnan(surface)
    # The unknown samples are taken at a known time, and then replaced; a NaN would reach the gradient.
    xp = namespace(is_known, sampling.time)
    stand_in = xp.where(is_known, sampling.time, -np.inf).max(0)
    times = xp.where(is_known | ~is_known.any(0), sampling.time, stand_in)
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        history = site.flow(field_at(times), times)[2]
    filtered = _filtered(acceleration, history, is_known, sampling, time, diameter, None)
    if is_concrete(filtered, is_known, sampling, time):
        _warn_near_ends(sampling, *map(np.asarray, (acceleration, filtered, is_known, time)))
    return filtered


def _warn_near_ends(
    sampling: Sampling, acceleration: np.ndarray, filtered: np.ndarray, is_known: np.ndarray, time: np.ndarray
) -> None:
    """Warn of times at which the filter reaches beyond what is known, if it changes the flow by much."""
    from scipy.ndimage import minimum_filter1d

    step, reach = float(sampling.step), _FILTER_REACH * float(sampling.period)
    if not np.isfinite(step):
        return
    is_clear = minimum_filter1d(is_known, 2 * round(reach / step) + 1, axis=0)
    is_given = np.isfinite(filtered).all(axis=(0, 1, -1))
    index = np.rint(np.where(is_given, time - np.min(sampling.time), 0) / step).astype(int)
    is_near = is_given & ~np.take_along_axis(is_clear, index.clip(0, len(is_clear) - 1)[None], 0)[0]
    if is_near.any() and np.nanmax(abs(filtered - acceleration)) > _SLIGHT * np.nanmax(abs(acceleration)):
        warn(
            f"diffraction needs the flow for {reach:.3g} s before and after each time, and {is_near.sum():,} "
            f"of these, from t = {np.broadcast_to(time, is_near.shape)[is_near].min():.10g} s, are nearer an "
            "end or a gap of the sea; the inertia force there may be off by a fifth of its largest value"
        )


def _surface(field_at: FieldAt, x: Any, y: Any, time: Any) -> Points:
    """The user has been warned already of those among their own times at which the sea is not known."""
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        return field_at(time).elevation(x=x, y=y, t=time)


def _on_first_axis(count: int, ndim: int) -> np.ndarray:
    return np.arange(float(count)).reshape(-1, *(1,) * ndim)


def _one_period(wave: PeriodicWave, x: Any, ndim: int) -> Sampling:
    """The period about the passing of a crest. Each harmonic has its own wavenumber, that of a bound wave."""
    parts = wave.scales.period, wave.scales.length, 0.0 if wave.epoch is None else wave.epoch
    period, length, epoch = map(namespace(parts, x).asarray, parts)
    cycles = _on_first_axis(_WAVE_SAMPLES, ndim) / _WAVE_SAMPLES - 0.5 + x / length
    k = _on_first_axis(_WAVE_SAMPLES // 2 + 1, ndim) * (2 * np.pi / length)
    return Sampling(epoch + period * cycles, period / _WAVE_SAMPLES, k)


def _typical(field: WaveField) -> list[Any]:
    """The period, depth, current and gravity of a sea, or the medians of a record's waves."""
    parts = field.scales.period, field.depth, getattr(field, "current", 0.0), field.gravity
    xp = namespace(parts)
    return [xp.nanmedian(part) if np.ndim(part) else xp.asarray(part) for part in parts]


def _wavenumbers(field: WaveField, count: int, step: Any) -> Any:
    """Of free waves at the frequencies of a real transform."""
    xp = namespace(step, typical := _typical(field))
    omega = 2 * np.pi * np.arange(1, count // 2 + 1) / (count * step)
    return xp.concatenate([xp.zeros(1), free_waves(omega, *typical[1:]).k])


def _around(sea: WaveField, time: Any, ndim: int) -> Sampling:
    """Samples that cover `time` and a margin. Their step is NaN if tracing leaves too few of them."""
    period, span = _typical(sea)[0], sea.scales.span or (-np.inf, np.inf)
    xp = namespace(time, period, span)
    period, span, time = (period, span, time) if xp is np else lax.stop_gradient((period, span, time))
    time, finite = xp.asarray(time), xp.isfinite(time)
    first = xp.clip(xp.min(time, where=finite, initial=np.inf), *map(xp.asarray, span))
    last = xp.clip(xp.max(time, where=finite, initial=-np.inf), first, xp.asarray(span[1]))
    length = last - first + 2 * _MARGIN * period

    if (periods := 2 * _MARGIN if time.size == 1 else known(length / period)) is None:
        needed = max(_TRACED_SAMPLES, 2 * time.size)
    else:
        needed = 2 + _SEA_SAMPLES * np.nan_to_num(periods, nan=2 * _MARGIN, posinf=2 * _MARGIN)
    # Four sizes to a doubling, so that few are compiled.
    unit = 2 ** (math.floor(math.log2(needed)) - 2)
    count = unit * math.ceil(needed / unit)
    if count > MOST_POINTS // _SEA_SAMPLES:
        raise WaveError(
            f"the times span {periods:,.0f} peak periods, which is too many; ask for them in parts"
        )
    step = xp.maximum(period / _SEA_SAMPLES, length / (count - 2))
    step = xp.where(step * _FEWEST_SEA_SAMPLES <= period, step, np.nan)
    start = step * xp.floor((first - _MARGIN * period) / step)
    k = _wavenumbers(sea, count, step).reshape(-1, *(1,) * ndim)
    return Sampling(start + step * _on_first_axis(count, ndim), step, k, period)


@jit
@jax.numpy_rank_promotion("allow")
def _filtered(
    acceleration: AtNodes,
    history: Float[Array, "nodes samples *sites axes"],
    is_known: Bool[Array, "samples *sites"] | None,
    sampling: Sampling,
    time: Points,
    diameter: Profile,
    true_period: Points | None,
) -> Array:
    """Only what the filter changes is interpolated from the samples, so a slender pile keeps its load."""
    count, dtype = history.shape[1], history.dtype
    position = (time - sampling.time[0]) / sampling.step
    if is_known is not None:
        history = _continued(history, is_known, (sampling.period / sampling.step).astype(dtype))
    spectrum = jnp.fft.rfft(history, axis=1)
    whole = jnp.floor(lax.stop_gradient(position))
    weights = lagrange_weights((position - whole).astype(dtype), _STENCIL)
    index = jnp.broadcast_to(jnp.nan_to_num(whole % count).astype(int), acceleration.shape[1:-1])

    def change(width: Array) -> Any:
        factor = maccamy_fuchs(sampling.k.astype(dtype) * width / 2) - 1
        series = jnp.fft.irfft(spectrum * factor[None, ..., None], count, axis=1)
        near = (
            jnp.take_along_axis(series, ((index + n) % count)[None, None, ..., None], 1) for n in _STENCIL
        )
        return sum(weight[..., None] * values[:, 0] for weight, values in zip(weights, near, strict=True))

    changes = lax.map(change, diameters(diameter))
    if true_period is not None:
        passed = jnp.isinf(true_period) & ((position < 0) | (position > count))
        changes = jnp.where(passed[..., None], 0, changes)
    return acceleration + changes


def _continued(history: Array, is_known: Array, period: Array) -> Array:
    """A sea's samples, carried a `period` of samples into its gaps and past its ends, and faded out.

    `a(s) + a(−s) = 2 a(0) cos ωs` continues a wave of frequency `ω` exactly, and any other smoothly.
    """
    count = len(is_known)
    here = jnp.broadcast_to(_on_first_axis(count, is_known.ndim - 1).astype(int), is_known.shape)
    before = lax.cummax(jnp.where(is_known, here, -2 * count))
    after = lax.cummin(jnp.where(is_known, here, 3 * count), reverse=True)
    edge = jnp.clip(jnp.where(here - before <= after - here, before, after), 0, count - 1)
    mirror = jnp.clip(2 * edge - here, 0, count - 1)
    mirror = jnp.where(jnp.take_along_axis(is_known, mirror, 0), mirror, edge)

    def fade(share: Array) -> Array:
        return jnp.sin(jnp.pi / 2 * jnp.clip(share, 0, 1)) ** 2

    beyond, inside = abs(here - edge) / period, jnp.minimum(here, count - here) / period
    at_edge, mirrored = (jnp.take_along_axis(history, i[None, ..., None], 1) for i in (edge, mirror))
    continued = 2 * jnp.cos(2 * jnp.pi * _MEAN_FREQUENCY * beyond)[..., None] * at_edge - mirrored
    return continued * (fade(2 - 2 * beyond) * fade(2 * inside / _MARGIN))[..., None]


def warn_if_wide(
    source: WaveField, field_at: FieldAt | None, site: Site, time: Any, surface: Any, diameter: Profile
) -> None:
    """Warn if much of the inertia force comes from waves that the pile scatters.

    The force's spectrum is that of the `surface` at the pile, by linear theory.
    """
    if not is_concrete(source, site, time, surface, diameter) or not np.isfinite(surface).any():
        return
    depth, foot = np.asarray(source.depth), np.asarray(-np.inf if site.foot is None else site.foot)
    if field_at is None and isinstance(source, PeriodicWave):
        sampling = _one_period(source, 0.0, np.broadcast(depth, foot).ndim)
        k, surface = sampling.k, np.asarray(source.elevation(x=0.0, y=0.0, t=sampling.time))
    else:
        period, depth, *_ = _typical(source)
        k, surface = _surface_history(source, field_at, site, time, np.asarray(surface), period)
        foot = foot.min()

    # Each metre's force goes as k cosh k(z + d)/cosh kd, which is integrated from the foot to the mean level.
    depth = np.minimum(depth, _DEEP)
    lowest = np.clip(foot, -depth, -_SHORTEST_PILE)
    top, bottom = (np.exp(k * z) - np.exp(-k * (z + 2 * depth)) for z in (0.0, lowest))
    variance = (np.abs(np.fft.rfft(surface, axis=0)) * (top - bottom) / (1 + np.exp(-2 * k * depth))) ** 2
    scattered = k * np.interp(0, diameter.z, diameter.values) > 2 * np.pi * _SLENDER
    share = (variance * scattered).sum(0) / np.maximum(variance.sum(0), np.finfo(float).tiny)
    if np.any(share > _MOST_SCATTERED):
        warn(
            f"{np.nanmax(share):.0%} of the inertia force's variance comes from waves under {1 / _SLENDER:g} "
            f"diameters long. The pile scatters them, which Morison's equation leaves out; give "
            f"{option('diffraction', True)}"
        )


def _surface_history(
    sea: WaveField, field_at: FieldAt | None, site: Site, time: Any, surface: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers, and an even, tapered series of the surface: the load's own, or one at the first pile."""
    steps = np.diff(time) if time.ndim == 1 and surface.shape == time.shape else np.zeros(0)
    is_even = steps.size and site.x.size == site.y.size == 1 and np.ptp(steps) < 1e-3 * (step := steps.mean())
    if is_even and step * _FEWEST_SEA_SAMPLES <= period and steps.sum() >= 2 * _MARGIN * period:
        k = _wavenumbers(sea, len(time), step)
    else:
        sampling = _around(sea, time, 0)
        x, y = site.x.flat[0], site.y.flat[0]
        k, surface = sampling.k, np.asarray(_surface(field_at or (lambda _: sea), x, y, sampling.time))
    ends = np.minimum(np.arange(len(surface)), np.arange(len(surface))[::-1]) / _SEA_SAMPLES
    level = surface[np.isfinite(surface)].sum() / max(1, np.isfinite(surface).sum())
    return k, np.nan_to_num(surface - level) * np.sin(np.pi / 2 * np.minimum(ends, 1)) ** 2
