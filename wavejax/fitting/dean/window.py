"""The compiled fit of one window: minimise Dean's objective, build the wave, and judge it.

A window of measured height `H` is flagged with one of these statuses.

- `gap`: in or beside the window, samples are missing, time jumps, or the gauge sticks or drops out.
- `spike`: there is a spike, or a marker such as −999. `fit_wave` does not search for them.
- `too_few_samples`: a period has under 5 samples, or the window is under 0.7 of `period`.
- `below_bed`: the trough is below the bed. A record in which over a tenth are is refused.
- `above_highest`: `H` exceeds the height of the highest steady wave of this period and depth.
- `blocked`: the current blocks a wave of this period.
- `crest_too_fast`: the fluid at the crest is about as fast as the wave, so the streamline has a corner or
  breaks.
- `runaway_period`: the period is more than 20% from the window's length.
- `runaway_length`: the length is under half or over twice that of a steady wave of this height and period.
  Usually the window holds several crests.
- `order_too_low`: in shallow water, the fitted crest falls short of the measured one by over 7% of `H`.
- `poor_fit`: the rms of a profile is over 15% of `H`, one sample is missed by over half of `H`, or the head
  at the crest is over 20% of `H` from its mean.
- `not_converged`: no minimum was reached in 100 steps.
"""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from wavejax.core.status import Status, first_failure, invalidate
from wavejax.core.types import PerWave, Scalar
from wavejax.fields.harmonic import HarmonicWave
from wavejax.fitting.dean import objective
from wavejax.fitting.dean.objective import STRETCH, Samples, Window
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.limits import limiting_height, ursell_number
from wavejax.linear.request import Request
from wavejax.linear.screening import screen
from wavejax.numerics.harmonics import Series, cos_sin, harmonic_numbers
from wavejax.numerics.least_squares import Descent, Vector, at_minimum, descend

MAX_ORDER = 48
"""Round-off, which grows like `exp(order · k H)`, ruins a steep wave beyond this."""
FEWEST_SAMPLES = 5
"""In a period: as many as one harmonic has unknowns."""
RESTRAINT = 1.0
"""Enough to keep the period of a real wave within a tenth or so of its window."""
MAX_STRETCH = 0.2
"""How far the period may move from its start, as a fraction of it."""
MAX_LENGTH_RATIO = 2.0
"""By what factor the length may differ from that of a steady wave of the window's height and period."""
MAX_MISFIT = 0.15
"""The largest rms of either error profile, as a fraction of the measured height."""
MAX_OUTLIER = 0.5
"""The same for the kinematic error at any one sample."""
MAX_CREST_LOSS = 0.07
"""The same for how far the fitted crest of a shallow-water wave falls short."""
LEAST_COVER = 0.7
"""The part of a period that a window must span."""
MAX_CREST_HEAD = 0.2
"""How far Bernoulli's head at the crest may be from its mean, as a fraction of the measured height.

Too many harmonics can meet both conditions at the samples and swing between them. Surf reaches 0.17.
"""

_MAX_STEPS = 100
"""Of the descent. A sound wave takes under twenty."""
_SHALLOW_URSELL = 100.0
"""Below this Ursell number a crest that falls short is held down by free waves, not by the order."""
_ROUGH = 1e-3
"""The streamline's last harmonics, over the height, above which it has a corner."""
_STEADY = 3e-4
"""The misfit, over the height, below which the samples are taken for those of a steady wave."""


class Settings(NamedTuple):
    """What is the same for all of a record's windows. All of it is data, so none of it recompiles."""

    current: Scalar
    gravity: Scalar
    weight: Scalar
    restraint: Scalar
    tolerance: Scalar
    release_below: Scalar
    """The misfit, over the height, below which a fit with a free period is tried too."""


class Measurement(NamedTuple):
    """The first `used` samples are the window's; the rest repeat its last."""

    time: Samples
    elevation: Samples
    used: Int[Array, ""]
    period: Scalar
    depth: Scalar
    long_wave_current: Scalar
    order: Int[Array, ""]
    """The harmonics wanted, which may be fewer than the compiled program has room for."""


class DeanWave(HarmonicWave):
    """A fitted wave."""

    long_wave_current: PerWave = eqx.field(kw_only=True)
    """The part of `current` that belongs to the long wave on which this one rides."""


class Fitted(NamedTuple):
    wave: DeanWave
    crest_time: Scalar
    crest_velocity: Scalar
    dynamic_error: Scalar
    kinematic_error: Scalar


def padded_size(count: Int[np.ndarray, "*batch"] | int) -> Int[np.ndarray, "*batch"]:
    """The length, out of 64, 256, 1024, …, to which windows are padded so that they share compilations."""
    sizes = 64 * 4 ** np.arange(16)
    return sizes[np.searchsorted(sizes, count)]


def fit_window(measured: Measurement, settings: Settings, room: int) -> Fitted:
    """Dean's fit with `room` for so many harmonics; NaN, with the cause in `wave.status`, where it fails."""
    time, elevation, count, period, depth, long_wave_current, wanted = measured
    current = settings.current + long_wave_current
    height, no = jnp.max(elevation) - jnp.min(elevation), jnp.bool_(False)
    k, impossible = screen(Request(height, depth, period, current, settings.gravity, ~no, no))
    cover = (time[-1] - time[0]) * count / (count - 1) / period
    # Whole periods after the first may only repeat its phases.
    phases = count // jnp.maximum(jnp.rint(cover), 1).astype(int)
    usable = jnp.clip((phases - 3) // 2, 0, wanted)
    sound = (
        (settings.weight > 0) & (settings.restraint >= 0) & (settings.weight + settings.restraint < jnp.inf)
    )
    sound &= jnp.all((jnp.diff(time) > 0) | (jnp.arange(1, len(time)) >= count))
    refused = first_failure(
        (~jnp.isfinite(jnp.sum(elevation)), Status.GAP),
        (~sound | (impossible == Status.INVALID_INPUT.value), Status.INVALID_INPUT),
        ((usable < 1) | (cover < LEAST_COVER), Status.TOO_FEW_SAMPLES),
        (jnp.min(elevation) <= -depth, Status.BELOW_BED),
        ((jnp.min(elevation) > 0) | (jnp.max(elevation) < 0) | (height == 0), Status.INVALID_INPUT),
        (impossible != 0, impossible),
    )
    k = jnp.where(refused == 0, k, jnp.nan)
    window = Window(
        time=(time - time[0]) / period,
        elevation=elevation / height,
        share=(jnp.arange(len(time)) < count) / count.astype(float),
        active=(jnp.arange(room) < usable).astype(float),
        height=k * height,
        depth=k * finite_depth(depth),
        current=current * k * period,
        gravity=settings.gravity * k * period**2,
        weight=settings.weight,
        restraint=settings.restraint,
    )
    x, converged, window = _minimise(window, settings)

    eta = objective.surface(x, window)
    head = objective.flow(x[:, None], eta, window).head
    mean_head = window.share @ head
    dynamic, kinematic = window.share @ (head - mean_head) ** 2, window.share @ (eta - window.elevation) ** 2
    setup, surface, smooth = _streamline(x, window)
    (top, crest), (_, trough) = _extreme(surface, 1), _extreme(surface, -1)
    crest_flow = _flow_at(x, top, setup + crest, window)

    stretch, ratio = jnp.exp(x[STRETCH]), jnp.exp(x[0])
    length = 2 * jnp.pi / (k * ratio)
    # A long wave in shallow water needs about √(Ursell/5) harmonics; with fewer its crest is cut off.
    narrow = ursell_number(height, length, depth) > jnp.maximum(5 * usable**2, _SHALLOW_URSELL)
    blunted = narrow & (jnp.max(window.elevation) - setup - crest > MAX_CREST_LOSS)
    status = first_failure(
        (refused != 0, refused),
        (jnp.abs(stretch - 1) > MAX_STRETCH, Status.RUNAWAY_PERIOD),
        (jnp.abs(x[0]) > np.log(MAX_LENGTH_RATIO), Status.RUNAWAY_LENGTH),
        (~smooth, Status.CREST_TOO_FAST),
        (~converged, Status.NOT_CONVERGED),
        (blunted, Status.ORDER_TOO_LOW),
        (jnp.maximum(dynamic, kinematic) > MAX_MISFIT**2, Status.POOR_FIT),
        (jnp.max(jnp.abs(eta - window.elevation)) > MAX_OUTLIER, Status.POOR_FIT),
        (jnp.abs(crest_flow.head[0] - mean_head) > MAX_CREST_HEAD, Status.POOR_FIT),
    )
    speed = objective.relative_celerity(x, window) / (k * period)
    nk = harmonic_numbers(window.active) * ratio
    wave = DeanWave(
        height=height * (crest - trough),
        depth=depth,
        length=length,
        period=period * stretch,
        current=current,
        gravity=settings.gravity,
        crest=height * (setup + crest),
        trough=height * (setup + trough),
        order=usable.astype(jnp.int32),
        status=status,
        in_range=(status == 0) & (height * (crest - trough) <= limiting_height(length, depth)),
        theory="Dean",
        surface=surface.scaled(height),
        flow=Series(*jnp.split(x[3:], 2)).scaled(speed * window.height * nk / jnp.tanh(nk * window.depth)),
        setup=height * setup,
        head=settings.gravity * height * mean_head,
        epoch=time[0],
        long_wave_current=long_wave_current,
    )
    fitted = Fitted(
        wave=wave,
        crest_time=time[0] + wave.period * _nearest_crest(top, stretch, window),
        crest_velocity=current + speed * crest_flow.u[0],
        dynamic_error=height**2 * dynamic,
        kinematic_error=height**2 * kinematic,
    )
    return invalidate(fitted, status == 0, (measured, settings))


def _minimise(window: Window, settings: Settings) -> tuple[Vector, Bool[Array, ""], Window]:
    """The unknowns, whether they converged, and the window with the restraint that they minimise.

    The restrained fit starts from still water, where a streamline always exists. A second fit then frees
    the period. It is kept if the caller asked for it, or if it finds a steady wave: such samples fix their
    own period, and the restraint would only pass on the error of the start.
    """
    fixed, settings = lax.stop_gradient((window, settings))
    asked = fixed.restraint == 0

    def stage(before: Descent, restraint: Scalar) -> tuple[Descent, Descent]:
        wanted = asked | (before.cost < settings.release_below**2)
        found = descend(
            lambda x: objective.linearise(x, fixed._replace(restraint=restraint)),
            before.value,
            tolerance=settings.tolerance,
            max_steps=jnp.where((restraint > 0) | wanted, _MAX_STEPS, 0),
        )
        return found, found

    still = Descent(jnp.zeros(3 + 2 * len(window.active)), jnp.float64(0), jnp.bool_(False), jnp.int32(0))
    _, stages = lax.scan(stage, still, jnp.stack([jnp.where(asked, RESTRAINT, fixed.restraint), 0]))
    x, cost, converged, _ = stages
    near = jnp.abs(jnp.expm1(x[1, STRETCH])) < MAX_STRETCH
    steady = near & (cost[1] < jnp.minimum(cost[0] / 10, _STEADY**2))
    free = asked | (steady & converged[1])
    window = window._replace(restraint=jnp.where(free, 0, window.restraint))
    minimum = at_minimum(objective.residuals, jnp.where(free, x[1], x[0]), window)
    return minimum, jnp.where(free, converged[1], converged[0]), window


def _flow_at(x: Vector, turns: Scalar, eta: Scalar, window: Window) -> objective.Flow:
    return objective.flow(x[:, None], eta[None], window._replace(time=-turns[None] * jnp.exp(x[STRETCH])))


def _streamline(x: Vector, window: Window) -> tuple[Scalar, Series, Bool[Array, ""]]:
    """The mean and the harmonics of the surface over a whole wavelength, and whether they describe it.

    They do not where the fluid comes to rest in the wave's frame: the streamline has a corner, or breaks.
    """
    points = max(128, 8 * len(window.active))
    time = -jnp.arange(points) / points * jnp.exp(x[STRETCH])
    eta = objective.surface(x, window._replace(time=time, elevation=jnp.full(points, x[2])))
    spectrum = jnp.fft.rfft(eta)[:-1] / points
    smooth = jnp.sum(jnp.abs(lax.stop_gradient(spectrum[-8:]))) < _ROUGH
    return spectrum[0].real, Series(2 * spectrum[1:].real, -2 * spectrum[1:].imag), smooth


def _extreme(series: Series, sign: int) -> tuple[Scalar, Scalar]:
    """The phase, in turns, and the value of the greatest (`sign` 1) or least (−1) value of a series."""
    a, b = jnp.asarray(series)
    n = harmonic_numbers(a)
    points = 2 * len(n) + 2
    values = jnp.fft.irfft(lax.stop_gradient(jnp.pad(a - 1j * b, 1)))

    def terms(turns: Scalar) -> tuple[Array, Array]:
        cos, sin = cos_sin(n * turns)
        return a * cos + b * sin, a * sin - b * cos

    def newton(turns: Scalar, _: None) -> tuple[Scalar, None]:
        even, odd = terms(turns)
        bend = sign * jnp.maximum(sign * 2 * jnp.pi * (n**2 @ even), 1e-9)
        return turns - jnp.clip(n @ odd / bend, -0.5 / points, 0.5 / points), None

    turns, _ = lax.scan(newton, jnp.argmax(sign * values) / points, length=4)
    return turns, jnp.sum(terms(turns)[0])


def _nearest_crest(top: Scalar, stretch: Scalar, window: Window) -> Scalar:
    """How many periods after the first sample the crest nearest to the highest sample passes."""
    highest = window.time[jnp.argmax(window.elevation)] / stretch
    return jnp.rint(highest + top) - top
