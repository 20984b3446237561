"""From a checked request to a sea of any order, with its status and its warnings."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from wavejax.core.programs import jit
from wavejax.core.progress import progress_bar
from wavejax.core.status import Status, WaveError, first_failure, is_concrete, namespace, warn
from wavejax.core.types import Scalar
from wavejax.core.wording import option
from wavejax.fields.field import Place
from wavejax.linear.doppler import blocking_frequency, free_waves
from wavejax.linear.limits import limiting_height, ursell_number
from wavejax.seas.design import fully_nonlinear
from wavejax.seas.design.components import LinearSea
from wavejax.seas.design.crest import with_crest, with_linear_crest
from wavejax.seas.design.highest import Limits, Waves, limits, worst_wave
from wavejax.seas.design.layout import Layout
from wavejax.seas.design.weakly_nonlinear import WeaklyNonlinearSea, is_windowed, theory_of
from wavejax.seas.hos.domain import Domain, State
from wavejax.seas.hos.field import NonlinearSea, audit, instability
from wavejax.seas.hos.run import SPARE, Setup, run, storage_type
from wavejax.seas.periodic import PeriodicSea, Span, delivered, known
from wavejax.seas.spectra import Spectrum

_HEIGHT_OVER_CREST = 1.4
"""Of a steep wave. It gives a crest the height by which its range is judged."""
_STEEPEST = 0.15
"""`k_p Hs/2`, beyond which waves break all the time, and second order is far off."""
_NOTICEABLE = 0.001
"""The share of the variance whose blocking is reported."""
_MOST_LEFT_OUT = 0.03
"""The share of the variance that may be above the band without a warning."""
_MOST_MODES = 5_000_000
"""Of a spread sea's rectangle at first or second order. Its `amplitudes` then take over a gigabyte."""


class Request(NamedTuple):
    """A design sea's numbers, any of which may be traced."""

    spectrum: Spectrum
    depth: Any
    gravity: Any
    current: Any
    start: Any
    end: Any
    key: Any
    """A JAX key or a whole number; None for a group in still water."""
    crest: Any
    """None for no embedded crest."""
    crest_time: Any
    direction: Any
    """None for a long-crested sea along `x`."""
    is_invalid: Any
    """Whether a check that traced inputs had to put off has failed."""


class Sizes(NamedTuple):
    """A design sea's static choices."""

    order: int | str
    layout: Layout
    resolution: int
    single: bool
    before: float
    """Peak periods from the start to `crest_time`, at most."""
    after: float


class Setting(NamedTuple):
    """What follows from a request before any wave is made."""

    status: Int[Array, ""]
    peak_length: Scalar
    ursell: Scalar
    highest: Scalar
    """The height of the highest steady wave of the peak's length."""
    blocking: Scalar
    """In Hz."""
    blocked: Scalar
    top: Scalar
    """The highest frequency kept, in Hz."""
    left_out: Scalar
    limits: Limits
    record: tuple[Array, Array]
    """Times from 0, and the linear surface at the origin without any embedded crest."""


@partial(jit, static_argnums=1)
def _linear(request: Request, layout: Layout) -> tuple[LinearSea, Setting]:
    spectrum, depth, gravity, current = request[:4]
    peak = free_waves(2 * jnp.pi / spectrum.peak_period, depth, current, gravity)
    length = 2 * jnp.pi / peak.k
    key = request.key
    height: Any = 0.0 if key is None else spectrum.significant_height
    key = jax.random.key(key) if key is not None and key.dtype == np.int64 else key
    waves = LinearSea.of(spectrum, layout, key, length, depth, gravity, current)
    step, record = jnp.zeros(()), jnp.zeros(16)
    if key is not None:
        waves, step, record = waves.with_height(height, request.end - request.start)
    time = step * jnp.arange(len(record))
    rough = jnp.minimum(time, request.end), jnp.where(time <= request.end, record, 0)
    crest = 0.0 if request.crest is None else request.crest
    highest = limiting_height(length, depth)
    has_nan = jnp.stack([jnp.isnan(n).any() for n in jax.tree.leaves(request._replace(key=None))]).any()
    status = first_failure(
        (has_nan | request.is_invalid, Status.INVALID_INPUT),
        (~peak.unblocked, Status.BLOCKED),
        (~jnp.isfinite(waves.variances).all(), Status.INVALID_INPUT),
        ((height > highest) | (crest > 1.1 * highest), Status.ABOVE_HIGHEST),
    )
    blocking = blocking_frequency(depth, current, gravity) / (2 * jnp.pi)
    top = jnp.where(waves.variances > 0, waves.cycles, 0).max()
    ursell = ursell_number(
        jnp.maximum(height, crest * (request.key is None) * _HEIGHT_OVER_CREST), length, depth
    )
    table = limits(length, depth, gravity, current)
    shares = spectrum.share_above(blocking), top, spectrum.share_above(top)
    return waves, Setting(status, length, ursell, highest, blocking, *shares, table, rough)


def _origin(t: Array) -> Place:
    return Place(jnp.zeros(()), t, jnp.zeros(()))


@partial(jit, static_argnums=2)
def _weakly_nonlinear(waves: LinearSea, request: Request, order: int) -> tuple[Any, Array]:
    span, time, reached = (request.start, request.end), request.crest_time, jnp.array(True)

    def measure(waves: LinearSea, times: tuple) -> tuple[Scalar, Scalar]:
        theory = theory_of(waves, order, times[0], everywhere=False)
        return jax.jvp(lambda t: theory.elevation(_origin(t)), (times[1],), (jnp.ones(()),))

    if request.crest is not None and order == 1:
        waves = with_linear_crest(waves, request.crest, time)
    elif request.crest is not None:
        waves, reached = with_crest(waves, request.crest, time, measure, (span, time), 1e-10)
    return theory_of(waves, order, span), reached


@partial(jit, static_argnums=(3, 4))
def _fully_nonlinear(
    waves: LinearSea, request: Request, ursell: Scalar, resolution: int, single: bool
) -> tuple[Setup, State, Array]:
    time, reached = request.crest_time, jnp.array(True)

    def measure(waves: LinearSea, args: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
        setup, state = fully_nonlinear.start(waves, *args, resolution, single)
        return fully_nonlinear.surface_at_origin(
            setup, state, fully_nonlinear.lead_frames(waves.layout, resolution)
        )

    if request.crest is not None:
        waves, reached = with_crest(waves, request.crest, time, measure, (time, ursell), 1e-4)
    return *fully_nonlinear.start(waves, time, ursell, resolution, single), reached


def _worst_wave(sea: PeriodicSea, request: Request, setting: Setting) -> Waves:
    """The wave at the origin that is highest beside its limit."""
    crest = None if request.crest is None else (request.crest_time, request.spectrum.peak_period)
    numbers = setting.record, setting.limits, crest, (request.start, request.end)
    if is_concrete(sea):
        (time, rough), table, crest, span = jax.device_get(numbers)
    else:
        sea, ((time, rough), table, crest, span) = jax.lax.stop_gradient((sea, numbers))

    def surface(t: Any) -> Any:
        return sea.elevation(x=0.0, t=namespace(t, span).clip(t, *span))

    # At full order the record drifts in phase from the linear one.
    rough = surface(time) if sea.order == "full" and request.key is not None else rough
    return worst_wave(time, rough, surface, table, crest)


def _storage(request: Request, sizes: Sizes, frames: int) -> type:
    """The type in which a run's states are stored. A sea too large for memory is refused."""
    order, layout, resolution = sizes[:3]
    if order != "full":
        modes = 4 * layout.rows * layout.bins * layout.near_units * (not layout.waves_a_train)
        if modes > _MOST_MODES:
            extent = 0.4 * layout.near_units * math.sqrt(_MOST_MODES / modes)
            raise WaveError(
                f"this sea has {modes:,} modes, too many for memory; extent={extent:.0f} would fit"
            )
        return complex

    def advice(share: float) -> str:
        span = known(request.end - request.start)
        fits = f"{0.98 * share:.0%} of it" if span is None else f"{math.floor(0.98 * share * span)} s"
        return f"shorten the {option('duration')}, or use {option('order', 2)}: {fits} would fit"

    return storage_type(math.prod(fully_nonlinear.state_shape(layout, resolution)), frames, advice)


def build(request: Request, sizes: Sizes, progress: bool | None) -> PeriodicSea:
    """The sea asked for."""
    order, layout, resolution = sizes[:3]
    frames = fully_nonlinear.frames_a_period(layout, resolution)
    before, after = (math.ceil(periods * frames) for periods in (sizes.before, sizes.after))
    dtype = _storage(request, sizes, before + after)
    waves, setting = _linear(request, layout)
    _refuse(request, setting)

    spectrum, windowed = request.spectrum, layout.long if order == "full" else is_windowed(layout)
    shared = {
        "depth": request.depth,
        "gravity": request.gravity,
        "current": request.current,
        "significant_height": spectrum.significant_height,
        "peak_period": spectrum.peak_period,
        "peak_length": setting.peak_length,
        "direction": request.direction,
        "length": np.inf if layout.waves_a_train else layout.near_units * waves.unit,
        "width": np.inf if layout.waves_a_train else waves.domain.width,
        "reach": layout.extent * waves.unit if windowed else np.inf,
        "_span": Span(request.start, request.end, SPARE / 2 / frames * spectrum.peak_period),
        "_highest": 0.0 if request.crest is None else request.crest,
    }
    causes: dict[Status, Any] = {}
    sea: PeriodicSea
    if order == "full":
        with progress_bar("Finding the crest", 1, request.crest is not None and progress) as advance:
            setup, state, reached = _fully_nonlinear(waves, request, setting.ursell, resolution, sizes.single)
            _check_reached(reached, request)
            advance(1)
        lead = fully_nonlinear.lead_frames(layout, resolution)
        history, log = run(setup, state, max(before - lead, 0), after + lead, dtype, progress)
        # The flow in a crest needs more padding than the steps do.
        history = replace(history, domain=replace(history.domain, padding=Domain.padding))
        # Deep-water groups, the slowest, take two periods to pass one length.
        renewal = 2 * layout.near_units * layout.stretch * spectrum.peak_period if layout.long else np.inf
        found = audit(log, history.start, history.step, request.start, setup.origin, renewal)
        status = _status(setting.status, reached, found.sound)
        advice = f"lower the waves, try another seed, or use {option('order', 2)}"
        causes[Status.UNSTABLE] = lambda: instability(found, log, advice)
        sea = NonlinearSea.of(history, log, found, status=status, in_range=found.in_range, **shared)
    else:
        theory, reached = _weakly_nonlinear(waves, request, int(order))
        _check_reached(reached, request)
        steepness = np.pi * spectrum.significant_height / setting.peak_length * (request.key is not None)
        in_range = (order == 1) | (
            (setting.ursell <= fully_nonlinear.STOKES_URSELL) & (steepness <= _STEEPEST)
        )
        status = _status(setting.status, reached, True)
        sea = WeaklyNonlinearSea(_theory=theory, status=status, in_range=in_range, **shared)

    sea = delivered(sea, request._replace(key=None), causes)
    worst = _worst_wave(sea, request, setting)
    in_range = namespace(sea, worst).logical_and(sea.in_range, worst.height <= worst.limit)
    if is_concrete(sea, worst):
        _report(sea, setting, worst)
    return replace(sea, in_range=jax.device_put(in_range))


@jit
def _status(earlier: Array, reached: Array, sound: Array | bool) -> Array:
    checks = (~reached, Status.BREAKING), (jnp.logical_not(sound), Status.UNSTABLE)
    return first_failure((earlier != Status.OK.value, earlier), *checks)


def _refuse(request: Request, setting: Setting) -> None:
    """Raise, before any long work, if concrete numbers give no sea."""
    if not is_concrete(request, setting) or (status := Status(int(setting.status))) == Status.OK:
        return
    period = request.spectrum.peak_period
    messages = {
        Status.BLOCKED: f"a current of {request.current:g} m/s blocks every frequency above "
        f"{setting.blocking:.3g} Hz, and the peak's is {1 / period:.3g}; weaken it, or lengthen the period",
        Status.ABOVE_HIGHEST: f"no wave of period {period:.3g} s in a depth of {request.depth:g} m is "
        f"higher than about {setting.highest:.3g} m, from trough to crest; lower the height or the crest",
        Status.INVALID_INPUT: "the spectrum is too narrow for any mode to fall in it; use a steady wave",
    }
    raise WaveError(messages[status], status)


def _check_reached(reached: Array, request: Request) -> None:
    if is_concrete(reached, request) and not reached:
        raise WaveError(
            f"no wave was found that reaches a crest of {request.crest:g} m without breaking first; "
            f"lower the {option('crest')}" + (request.key is not None) * ", or try another seed",
            Status.BREAKING,
        )


def _report(sea: PeriodicSea, setting: Setting, worst: Waves) -> None:
    """Warn of what a concrete sea lacks."""
    shared = (
        f"the sea ends at {setting.top:.3g} Hz, and the {setting.left_out:.1%} above is shared among the rest"
    )
    if setting.blocked > _NOTICEABLE:
        warn(
            f"the current blocks the frequencies above {setting.blocking:.3g} Hz, which have "
            f"{setting.blocked:.1%} of the spectrum's variance; {shared}"
        )
    elif setting.left_out > _MOST_LEFT_OUT:
        warn(f"the spectrum's shortest waves are too short beside its peak: {shared}")
    if worst.height > worst.limit:
        warn(
            f"the wave at the origin at t = {round(float(worst.time), 1) + 0:.1f} s is {worst.height:.3g} m "
            f"high, and the highest steady wave of its period, {worst.period:.3g} s, is {worst.limit:.3g} m; "
            "it would break, so the flow under it cannot be trusted"
        )
    if isinstance(sea, NonlinearSea):
        sea._report()
    elif not sea.in_range:
        cause = f"at an Ursell number of {setting.ursell:.0f}, above {fully_nonlinear.STOKES_URSELL:.0f}"
        cause = cause if setting.ursell > fully_nonlinear.STOKES_URSELL else "in a sea this steep"
        warn(f"second-order theory does not hold {cause}; use {option('order', 'full')}")
