"""From a checked request to a sea of any order, with its status and its warnings."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, first_failure, is_concrete, warn
from wavejax.core.types import Scalar
from wavejax.core.wording import option
from wavejax.linear.doppler import blocking_frequency, free_waves
from wavejax.linear.limits import limiting_height, ursell_number
from wavejax.seas.design import fully_nonlinear
from wavejax.seas.design.components import Layout, LinearSea
from wavejax.seas.design.crest import with_crest, with_linear_crest
from wavejax.seas.design.weakly_nonlinear import Theory, WeaklyNonlinearSea, is_windowed
from wavejax.seas.hos.field import NonlinearSea, audit, instability
from wavejax.seas.hos.operators import State
from wavejax.seas.hos.run import SPARE, Setup, run, storage_type
from wavejax.seas.periodic import PeriodicSea, Span, delivered
from wavejax.seas.spectra import Spectrum

_HEIGHT_OVER_CREST = 1.4
"""Of a steep wave. It gives a crest the height by which its range is judged."""
_STEEPEST = 0.15
"""`k_p Hs/2`, beyond which waves break all the time, and second order is far off."""
_NOTICEABLE = 0.001
"""The share of the variance whose blocking is reported."""
_MOST_LEFT_OUT = 0.03
"""The share of the variance that may be above the band without a warning."""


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


class Sizes(NamedTuple):
    """A design sea's static choices."""

    order: int | str
    layout: Layout
    resolution: int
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


@partial(jit, static_argnums=1)
def _linear(request: Request, layout: Layout) -> tuple[LinearSea, Setting]:
    spectrum, depth, gravity, current = request[:4]
    peak = free_waves(2 * jnp.pi / spectrum.peak_period, depth, current, gravity)
    length = 2 * jnp.pi / peak.k
    waves = LinearSea.at_rest(spectrum, layout, length, depth, gravity, current)
    height: Any = 0.0 if request.key is None else spectrum.significant_height
    if request.key is not None:
        key = jax.random.key(request.key) if request.key.dtype == np.int64 else request.key
        waves = waves.randomised(key, height, request.end - request.start)
    crest = 0.0 if request.crest is None else request.crest
    highest = limiting_height(length, depth)
    status = first_failure(
        (
            jnp.stack([jnp.isnan(n).any() for n in jax.tree.leaves(request._replace(key=None))]).any(),
            Status.INVALID_INPUT,
        ),
        (~peak.unblocked, Status.BLOCKED),
        (~jnp.isfinite(waves.variances).all(), Status.INVALID_INPUT),
        ((height > highest) | (crest > 1.1 * highest), Status.ABOVE_HIGHEST),
    )
    blocking = blocking_frequency(depth, current, gravity) / (2 * jnp.pi)
    top = jnp.where(waves.variances > 0, waves.cycles, 0).max()
    ursell = ursell_number(
        jnp.maximum(height, crest * (request.key is None) * _HEIGHT_OVER_CREST), length, depth
    )
    shares = spectrum.share_above(blocking), top, spectrum.share_above(top)
    return waves, Setting(status, length, ursell, highest, blocking, *shares)


@partial(jit, static_argnums=2)
def _weakly_nonlinear(waves: LinearSea, request: Request, order: int) -> tuple[Theory, Array]:
    span, time, reached = (request.start, request.end), request.crest_time, jnp.array(True)

    def measure(waves: LinearSea, times: tuple) -> tuple[Scalar, Scalar]:
        theory = Theory.of(waves, order, times[0], everywhere=False)
        return jax.jvp(partial(theory.elevation, jnp.zeros(())), (times[1],), (jnp.ones(()),))

    if request.crest is not None and order == 1:
        waves = with_linear_crest(waves, request.crest, time)
    elif request.crest is not None:
        waves, reached = with_crest(waves, request.crest, time, measure, (span, time), 1e-10)
    return Theory.of(waves, order, span), reached


@partial(jit, static_argnums=3)
def _fully_nonlinear(
    waves: LinearSea, request: Request, ursell: Scalar, resolution: int
) -> tuple[Setup, State, Array]:
    time, reached = request.crest_time, jnp.array(True)

    def measure(waves: LinearSea, args: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
        setup, state = fully_nonlinear.start(waves, *args, resolution)
        return fully_nonlinear.surface_at_origin(
            setup, state, fully_nonlinear.lead_frames(waves.layout, resolution)
        )

    if request.crest is not None:
        waves, reached = with_crest(waves, request.crest, time, measure, (time, ursell), 1e-4)
    return *fully_nonlinear.start(waves, time, ursell, resolution), reached


def build(request: Request, sizes: Sizes, progress: bool | None) -> PeriodicSea:
    """The sea asked for."""
    order, layout, resolution = sizes[:3]
    frames = fully_nonlinear.frames_a_period(layout, resolution)
    before, after = (math.ceil(periods * frames) for periods in sizes[3:])
    if order == "full":
        modes = fully_nonlinear.modes_a_unit(layout, resolution) * layout.near_units
        dtype = storage_type(
            modes, before + after, f"shorten the {option('duration')}, or use {option('order', 2)}"
        )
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
        "length": layout.near_units * layout.stretch * setting.peak_length,
        "reach": layout.extent * layout.stretch * setting.peak_length if windowed else np.inf,
        "_span": Span(request.start, request.end, SPARE / 2 / frames * spectrum.peak_period),
        "_highest": 0.0 if request.crest is None else request.crest,
    }
    causes: dict[Status, Any] = {}
    sea: PeriodicSea
    if order == "full":
        setup, state, reached = _fully_nonlinear(waves, request, setting.ursell, resolution)
        _check_reached(reached, request)
        lead = fully_nonlinear.lead_frames(layout, resolution)
        history, log = run(setup, state, max(before - lead, 0), after + lead, dtype, progress)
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
    if is_concrete(sea):
        _report(sea, setting)
    return sea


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


def _report(sea: PeriodicSea, setting: Setting) -> None:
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
    if isinstance(sea, NonlinearSea):
        sea._report()
    elif not sea.in_range:
        cause = f"at an Ursell number of {setting.ursell:.0f}, above {fully_nonlinear.STOKES_URSELL:.0f}"
        cause = cause if setting.ursell > fully_nonlinear.STOKES_URSELL else "in a sea this steep"
        warn(f"second-order theory does not hold {cause}; use {option('order', 'full')}")
