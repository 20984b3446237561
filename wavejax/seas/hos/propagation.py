"""`propagate`: a given surface, advanced through time."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from wavejax.core.inputs import as_floats, checked, checked_numbers, checked_order
from wavejax.core.programs import jit
from wavejax.core.status import Status, WaveError, first_failure, is_concrete, require_float64, warn
from wavejax.seas.hos.field import Audit, NonlinearSea, audit, instability
from wavejax.seas.hos.operators import Domain, State, to_amplitudes
from wavejax.seas.hos.run import SPARE, Setup, run, storage_type
from wavejax.seas.periodic import Span, delivered, known

_FEWEST_POINTS = 8
_HIGHEST_ORDER = 12
_TURN, _WIDEST_TURN = 0.4, 2.0
"""Radians of the shortest wave between stored states: by default, and at most for them to be interpolated."""
_BLIND_STEPS = 2048
"""The states stored when the length or the duration is traced, and their number cannot follow from those."""
_COARSE = 0.02
"""The share of the variance in the top fifth of the wavenumbers beyond which the grid is too coarse."""


def propagate(
    elevation: ArrayLike,
    potential: ArrayLike,
    length: ArrayLike,
    depth: ArrayLike,
    duration: ArrayLike,
    *,
    order: int | str = 5,
    damping: bool = True,
    steps: int | None = None,
    tolerance: ArrayLike = 1e-6,
    gravity: ArrayLike = 9.81,
    progress: bool | None = None,
) -> NonlinearSea:
    """Advance a periodic surface from `t = 0` by the high-order spectral method (West et al. 1987).

    The sea keeps the wavenumbers that the points resolve. A wave that breaks loses energy where it does,
    is listed in `breakers`, and the run goes on. A run that cannot be trusted fails as `unstable`.

    Args:
        elevation: The surface in m, at even steps over one `length` from `x = 0`, without the end point.
        potential: The velocity potential on the surface at those points, in m²/s.
        length: The periodic length in m.
        depth: In m; `inf` for deep water.
        duration: In s.
        order: The highest power of the waves' height that is kept; "full" is 5.
        damping: Whether breaking waves, and ripples too short for the method, may lose energy.
            Nothing else is ever damped.
        steps: How many states to store, at even times. By default the shortest wave turns by 0.4 radians
            from one to the next. Give it if `length` or `duration` is traced by `jit` or `vmap`.
        tolerance: The relative error allowed in a time step; shorter ones are taken where it is passed.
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
    given = {
        "length": length,
        "depth": depth,
        "duration": duration,
        "gravity": gravity,
        "tolerance": tolerance,
    }
    checked_numbers(**given)
    numbers = [checked(name, value) for name, value in given.items()]
    length, depth, duration, gravity, tolerance = numbers
    surface = _checked_surface(elevation, potential, depth)
    modes = (surface.shape[1] + 1) // 2
    steps = _steps(steps, modes, length, duration, gravity)
    dtype = storage_type(modes, steps, "shorten the duration, or give fewer points")

    # Aliasing grows with the order. At the fifth, twice the points are as good as the exact three times.
    domain = Domain(length, depth, gravity, modes, order, max(2.0, (order + 1) / 3))
    setup = Setup(domain, np.float64(0), duration / steps, tolerance, damps=bool(damping))
    state = _initial_state(surface, modes)
    history, log = run(setup, state, 0, steps, dtype, progress)
    found = audit(log, history.start, history.step, 0.0, 0.0, np.inf)
    parts, coarseness = _summary(domain, history.step, surface, state, found, numbers)
    span = Span(np.float64(0), duration, history.step * SPARE / 2)
    water = {"depth": depth, "gravity": gravity, "current": 0.0, "length": length, "reach": np.inf}
    sea = NonlinearSea.of(history, log, found, _span=span, **water, **parts)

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
    if eta.ndim != 1 or eta.shape != psi.shape or eta.size < _FEWEST_POINTS:
        raise WaveError(
            f"elevation and potential must each be one row of the same {_FEWEST_POINTS} or more points, not "
            f"of shapes {eta.shape} and {psi.shape}; for several seas use jax.vmap"
        )
    for name, values in rows.items():
        if is_concrete(values) and not np.isfinite(values).all():
            raise WaveError(f"{name} must be finite, and is not at point {np.isfinite(values).argmin()}")
    if is_concrete(eta, depth) and eta.min() <= -depth:
        raise WaveError(
            f"the surface falls to {eta.min():g} m, and the bed is at {-depth:g} m", Status.BELOW_BED
        )
    return (np if is_concrete(eta, psi) else jnp).stack([eta, psi])


def _steps(steps: int | None, modes: int, length: Any, duration: Any, gravity: Any) -> int:
    """How many states to store. It is the same at any depth, so that the depth may be traced."""
    if steps is not None and not (isinstance(steps, int | np.integer) and steps > 0):
        raise WaveError(f"steps must be a positive whole number that is not traced, not {steps!r}")
    length, duration, gravity = known(length), known(duration), known(gravity)
    if length is None or duration is None:
        return int(steps or _BLIND_STEPS)
    turn = min(duration * math.sqrt((gravity or 9.81) * 2 * math.pi * (modes - 1) / length), 1e300)
    if steps and turn > _WIDEST_TURN * steps:
        raise WaveError(
            f"steps must be at least {math.ceil(turn / _WIDEST_TURN):,} for this run, not {steps}"
        )
    return int(steps or max(math.ceil(np.nan_to_num(turn) / _TURN), 1))


@partial(jit, static_argnums=1)
def _initial_state(surface: Array, modes: int) -> State:
    return to_amplitudes(surface, modes)


@jit
def _summary(
    domain: Domain, step: Array, surface: Array, state: State, found: Audit, numbers: list[Array]
) -> tuple[dict[str, Array], Array]:
    """The sea's single numbers, and the share of the variance that is in the shortest waves."""
    spectrum = jax.lax.stop_gradient(abs(jnp.fft.rfft(surface[0])[1:]) ** 2)
    coarseness = spectrum[4 * len(spectrum) // 5 :].sum() / jnp.maximum(spectrum.sum(), 1e-300)
    power = (state.real**2 + state.imag**2)[:, 1:]
    power = (power[0] + power[1] * (domain.omega[1:] / domain.gravity) ** 2) / 4
    peak, variance = 1 + power.argmax(), surface[0].var()
    status = first_failure(
        (jnp.isnan(jnp.stack(numbers)).any() | ~jnp.isfinite(surface).all(), Status.INVALID_INPUT),
        (surface[0].min() <= -domain.depth, Status.BELOW_BED),
        (~found.sound | (step * domain.omega[-1] > _WIDEST_TURN), Status.UNSTABLE),
    )
    height = 4 * jnp.sqrt(jnp.maximum(jnp.where(variance > 0, variance, power.sum()), 1e-300))
    parts = {"status": status, "in_range": found.in_range & (coarseness <= _COARSE)}
    parts |= {"peak_period": 2 * jnp.pi / domain.omega[peak], "peak_length": domain.length / peak}
    return parts | {"significant_height": height, "_highest": surface[0].max()}, coarseness
