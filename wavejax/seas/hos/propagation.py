"""`propagate`: a given surface, advanced through time."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from wavejax.core.inputs import as_floats, checked, checked_numbers, checked_order
from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, first_failure, is_concrete, require_float64, warn
from wavejax.seas.hos.domain import Domain, Shape, State, to_amplitudes
from wavejax.seas.hos.field import Audit, NonlinearSea, audit, instability
from wavejax.seas.hos.run import SPARE, Setup, is_single, run, storage_type
from wavejax.seas.periodic import Span, delivered, known

_FEWEST_POINTS = 8
_HIGHEST_ORDER = 12
_TURNS, _TOLERANCES = {1: 0.4, 2: 0.8}, {1: 1e-6, 2: 1e-4}
"""By the number of dimensions: the usual radians of the shortest wave between stored states, and error in a
step. A grid in two dimensions is so coarse that shorter steps would not make the sea more accurate."""
_WIDEST_TURN = 2.0
"""The most such radians for which the states can be interpolated."""
_BLIND_STEPS = 2048
"""The states stored when the length or the duration is traced, and their number cannot follow from those."""
_COARSE = 0.02
"""The share of the variance in the top fifth of the wavenumbers beyond which the grid is too coarse."""


def propagate(
    elevation: ArrayLike,
    potential: ArrayLike,
    length: ArrayLike | tuple[ArrayLike, ArrayLike],
    depth: ArrayLike,
    duration: ArrayLike,
    *,
    order: int | str = 5,
    damping: bool = True,
    steps: int | None = None,
    tolerance: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    precision: str | None = None,
    gravity: ArrayLike = 9.81,
    progress: bool | None = None,
) -> NonlinearSea:
    """Advance a periodic surface from `t = 0` by the high-order spectral method (West et al. 1987).

    The sea keeps the wavenumbers that the points resolve. A wave that breaks loses energy where it does,
    is listed in `breakers`, and the run goes on. A run that cannot be trusted fails as `unstable`.

    Args:
        elevation: The surface in m, at even steps over one `length` from `x = 0`, without the end point.
            A surface in two dimensions is an array `[y, x]`, and gives a sea with a `y` axis.
        potential: The velocity potential on the surface at those points, in m²/s, less the current's.
        length: The periodic length in m; in two dimensions the pair `(along x, along y)`.
        depth: In m; `inf` for deep water.
        duration: In s.
        order: The highest power of the waves' height that is kept; "full" is 5.
        damping: Whether breaking waves, and ripples too short for the method, may lose energy.
            Nothing else is ever damped.
        steps: How many states to store, at even times. By default the shortest wave turns by 0.4 radians
            from one to the next, or 0.8 in two dimensions. Give it if `length` or `duration` is traced by
            `jit` or `vmap`.
        tolerance: The relative error allowed in a time step; shorter ones are taken where it is passed.
            By default 1e-6, or 1e-4 in two dimensions.
        current: Uniform, in m/s along `x`.
        precision: "single" or "double", for the nonlinear terms alone. Single is quicker, and changes a sea
            by about 1e-6 of itself. It is the default in two dimensions from about 12,000 points up.
        gravity: In m/s².
        progress: Whether to show a bar; by default on a terminal only.

    >>> x = np.arange(32) * 100 / 32
    >>> wave = stokes(height=4.0, depth=30.0, length=100.0)
    >>> surface = wave.elevation(x)
    >>> sea = propagate(surface, wave.potential(x, surface), length=100.0, depth=30.0, duration=10.0)
    >>> print(f"{sea.elevation(0.0, wave.period):.3f} {wave.crest:.3f}")
    2.154 2.154
    """
    require_float64("propagate")
    order = 5 if isinstance(order, str) and order == "full" else checked_order(order, 1, _HIGHEST_ORDER)  # type: ignore[arg-type]
    given = {"depth": depth, "duration": duration, "gravity": gravity, "current": current}
    checked_numbers(**given)
    depth, duration, gravity, current = numbers = [checked(name, value) for name, value in given.items()]
    surface = _checked_surface(elevation, potential, depth)
    tolerance = _TOLERANCES[surface.ndim - 1] if tolerance is None else tolerance
    tolerance = checked("tolerance", *checked_numbers(tolerance=tolerance))
    lengths = _checked_lengths(length, surface.shape[1:])
    numbers += [tolerance, *lengths]
    length, width = lengths[0], lengths[1] if len(lengths) > 1 else None
    modes = [(points + 1) // 2 for points in surface.shape[:0:-1]]

    # Aliasing grows with the order. At the fifth, twice the points are as good as the exact three times.
    padding, across = max(2.0, (order + 1) / 3), 1 if width is None else modes[1]
    domain = Domain(length, depth, gravity, modes[0], order, padding, current, width, across)
    domain = replace(domain, single=is_single(precision, domain.shape))
    chosen, steps = steps, _steps(steps, modes, lengths, duration, gravity)
    dtype = storage_type(
        math.prod(domain.shape), steps, partial(_what_fits, steps, None if chosen else known(duration))
    )
    setup = Setup(domain, np.float64(0), duration / steps, tolerance, damps=bool(damping))
    state = _initial_state(surface, domain.shape)
    history, log = run(setup, state, 0, steps, dtype, progress)
    found = audit(log, history.start, history.step, 0.0, 0.0, np.inf)
    parts, coarseness = _summary(domain, history.step, surface, state, found, numbers)
    span = Span(np.float64(0), duration, history.step * SPARE / 2)
    water = {"depth": depth, "gravity": gravity, "current": current, "length": length, "width": width}
    sea = NonlinearSea.of(history, log, found, _span=span, reach=np.inf, **water, **parts)

    advice = "give more points or lower waves" if damping else "allow damping, or give lower waves"
    sea = delivered(sea, (surface, numbers), {Status.UNSTABLE: lambda: instability(found, log, advice)})
    if is_concrete(sea):
        sea._report()
        if coarseness > _COARSE:
            warn(f"{coarseness:.0%} of the surface's variance is in its shortest waves; give more points")
    return sea


def _checked_surface(elevation: ArrayLike, potential: ArrayLike, depth: Any) -> Any:
    rows = {"elevation": as_floats("elevation", elevation), "potential": as_floats("potential", potential)}
    eta, psi = rows.values()
    if eta.ndim not in (1, 2) or eta.shape != psi.shape or max(eta.shape) < _FEWEST_POINTS or not eta.size:
        raise WaveError(
            f"elevation and potential must each be one row, or one array [y, x], of the same "
            f"{_FEWEST_POINTS} or more points, not of shapes {eta.shape} and {psi.shape}; "
            "for several seas use jax.vmap"
        )
    for name, values in rows.items():
        if is_concrete(values) and not np.isfinite(values).all():
            point = ", ".join(map(str, np.argwhere(~np.isfinite(values))[0]))
            raise WaveError(f"{name} must be finite, and is not at point {point}")
    if is_concrete(eta, depth) and eta.min() <= -depth:
        raise WaveError(
            f"the surface falls to {eta.min():g} m, and the bed is at {-depth:g} m", Status.BELOW_BED
        )
    return (np if is_concrete(eta, psi) else jnp).stack([eta, psi])


def _checked_lengths(length: Any, shape: Shape) -> list[Any]:
    """The periodic length along each axis of a surface of this `shape`, from `x`."""
    lengths = list(length) if isinstance(length, tuple | list) or np.ndim(length) else [length]
    if len(lengths) != len(shape):
        wanted = "one number" if len(shape) == 1 else "a pair, (along x, along y),"
        several = "; for several long-crested seas use jax.vmap" * (len(shape) > 1)
        raise WaveError(f"length must be {wanted} for a surface of shape {shape}{several}")
    return [checked("length", *checked_numbers(length=each)) for each in lengths]


def _what_fits(steps: int, duration: Any, share: float) -> str:
    """Advice for a run of which this `share` can be stored. `duration` is None unless it set the steps."""
    # A hundredth less, so that the rounded figure fits too.
    fits = (
        f"{int(steps * share):,} steps"
        if duration is None
        else f"a duration of {0.99 * share * duration:.3g} s"
    )
    return f"{fits} would fit; or give fewer points"


def _steps(steps: int | None, modes: list[int], lengths: list[Any], duration: Any, gravity: Any) -> int:
    """How many states to store. It is the same at any depth, so that the depth may be traced."""
    if steps is not None and not (isinstance(steps, int | np.integer) and steps > 0):
        raise WaveError(f"steps must be a positive whole number that is not traced, not {steps!r}")
    duration, gravity, *lengths = map(known, (duration, gravity, *lengths))
    if any(each is None for each in (duration, *lengths)):
        return int(steps or _BLIND_STEPS)
    k = math.hypot(
        *(2 * math.pi * (count - 1) / length for count, length in zip(modes, lengths, strict=True))
    )
    turn = min(duration * math.sqrt((gravity or 9.81) * k), 1e300)
    if steps and turn > _WIDEST_TURN * steps:
        raise WaveError(
            f"steps must be at least {math.ceil(turn / _WIDEST_TURN):,} for this run, not {steps}"
        )
    return int(steps or max(math.ceil(np.nan_to_num(turn) / _TURNS[len(modes)]), 1))


@partial(jit, static_argnums=1)
def _initial_state(surface: Array, shape: Shape) -> State:
    return to_amplitudes(surface, shape)


@jit
def _summary(
    domain: Domain, step: Array, surface: Array, state: State, found: Audit, numbers: list[Array]
) -> tuple[dict[str, Array], Array]:
    """The sea's single numbers, and the share of the variance that is in the shortest waves."""
    spectrum = jax.lax.stop_gradient(abs(jnp.fft.fftn(surface[0] - surface[0].mean())) ** 2)
    short = np.any(
        np.meshgrid(*(abs(np.fft.fftfreq(n)) > 0.4 for n in spectrum.shape), indexing="ij"), axis=0
    )
    coarseness = (spectrum * short).sum() / jnp.maximum(spectrum.sum(), 1e-300)
    omega = domain.omega
    kinetic = state[1] * omega / domain.gravity
    # A wave along y is shared between two modes, and any other has one.
    power = (abs(state[0]) ** 2 + abs(kinetic) ** 2) * np.where(domain.numbers[0], 1, 4)
    power, variance = power.reshape(-1)[1:], surface[0].var()
    k, frequency = (each.reshape(-1)[1 + power.argmax()] for each in (domain.k, omega + domain.doppler))
    status = first_failure(
        (jnp.isnan(jnp.stack(numbers)).any() | ~jnp.isfinite(surface).all(), Status.INVALID_INPUT),
        (surface[0].min() <= -domain.depth, Status.BELOW_BED),
        (~found.sound | (step * omega[domain.shortest] > _WIDEST_TURN), Status.UNSTABLE),
    )
    height = 4 * jnp.sqrt(
        jnp.maximum(jnp.where(variance > 0, variance, domain.mean_product(kinetic, kinetic) / 2), 1e-300)
    )
    parts = {"status": status, "in_range": found.in_range & (coarseness <= _COARSE)}
    parts |= {"peak_period": 2 * jnp.pi / abs(frequency), "peak_length": 2 * jnp.pi / k}
    return parts | {"significant_height": height, "_highest": surface[0].max()}, coarseness
