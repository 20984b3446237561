"""Dean's stream function fitted to one measured wave; see docs/fitting.md."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from wavejax.core.inputs import checked_numbers, checked_order
from wavejax.core.programs import jit
from wavejax.core.result import Result, describe
from wavejax.core.status import Status, WaveError, is_concrete, namespace, require_float64
from wavejax.core.types import PerWave
from wavejax.fitting.dean.window import (
    FEWEST_SAMPLES,
    LEAST_COVER,
    MAX_ORDER,
    RESTRAINT,
    DeanWave,
    Measurement,
    Settings,
    fit_window,
    padded_size,
)
from wavejax.records.samples import as_samples

PerSample = Float[Array | np.ndarray, "*batch samples"]

UNITS = {
    "start": "s",
    "end": "s",
    "height": "m",
    "period": "s",
    "length": "m",
    "crest_time": "s",
    "crest_elevation": "m",
    "crest_velocity": "m/s",
    "dynamic_error": "m²",
    "kinematic_error": "m²",
    "measured_height": "m",
    "order": "",
}
"""The numbers that describe a fit, as tables list them."""

_TOLERANCE = 1e-10
"""Of the unknowns. Derivatives are taken at the minimum, so it is found closely."""
_RELEASE_BELOW = 0.1
"""The misfit, over the height, below which a free period is tried: a user's window may be rough."""

NARROW_CREST = "the crest is too narrow for so few harmonics; raise the order, or sample faster"


class DeanFit(Result):
    """What the fit of a window gives. If it failed, all is NaN but `start`, `end` and `measured_height`."""

    wave: DeanWave
    """On the record's clock, with the gauge at `x = 0`."""
    crest_time: PerWave
    """When the fitted crest passes the gauge, in s."""
    crest_velocity: PerWave
    """`u` on the fitted surface at its crest, in m/s."""
    dynamic_error: PerWave
    """E1, in m²: the mean square of the dynamic profile."""
    kinematic_error: PerWave
    """E2, in m²: the mean square of the kinematic profile."""
    start: PerWave
    """The window's first time in s, on the record's clock."""
    end: PerWave
    """Its last time."""
    measured_height: PerWave
    """From the lowest sample to the highest, in m. It takes the deeper of two troughs, unlike `sea_state`."""
    status: Int[Array, "*batch"]

    _TIMES: ClassVar[tuple[str, ...]] = ("crest_time", "start", "end", "time")

    @property
    def height(self) -> PerWave:
        """The fitted wave's height in m."""
        return self.wave.height

    @property
    def period(self) -> PerWave:
        """Its period in s."""
        return self.wave.period

    @property
    def length(self) -> PerWave:
        """Its length in m."""
        return self.wave.length

    @property
    def crest_elevation(self) -> PerWave:
        """The elevation of its crest, in m."""
        return self.wave.crest

    @property
    def long_wave_current(self) -> PerWave:
        """The current of the long wave on which this one rides, in m/s; it is part of `wave.current`."""
        return self.wave.long_wave_current

    @property
    def order(self) -> Int[Array, "*batch"]:
        """The number of harmonics used: fewer than asked for where the samples are few."""
        return self.wave.order


class WaveFit(DeanFit):
    """Dean's fit of one window, with the samples that it was fitted to.

    `wave` has the whole interface of a `Wave`. Its surface is the fitted streamline, whose own mean is
    `wave.setup`.

    >>> t = np.linspace(0.0, 8.0, 40)
    >>> fit = fit_wave(t, stokes(height=2.0, depth=10.0, period=8.0).elevation(0.0, t), depth=10.0)
    >>> fit.dynamic_profile.shape, fit.wave.velocity(0.0, -5.0, t).shape
    ((40,), (40, 2))
    """

    time: PerSample
    elevation: PerSample
    """As measured, above the mean level."""

    @property
    def kinematic_profile(self) -> PerSample:
        """The measured less the fitted elevation at each sample, in m."""
        return self.elevation - jnp.moveaxis(self.wave.elevation(0.0, jnp.moveaxis(self.time, -1, 0)), 0, -1)

    @property
    def dynamic_profile(self) -> PerSample:
        """Bernoulli's head on the fitted surface at each sample, less its mean, in m."""
        wave, time = self.wave, jnp.moveaxis(self.time, -1, 0)
        head = wave.pressure(0.0, wave.elevation(0.0, time), time, density=1.0, extrapolate=True)
        return -jnp.moveaxis(head, 0, -1) / wave.gravity[..., None]

    def __repr__(self) -> str:
        return describe(self, "Dean's fit", UNITS)


_fit_window = jit(fit_window, static_argnums=2)


def fit_wave(
    time: Any,
    elevation: Any,
    depth: ArrayLike,
    *,
    order: int = 5,
    weight: ArrayLike = 1.0,
    period: ArrayLike | None = None,
    restraint: ArrayLike = RESTRAINT,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
) -> WaveFit:
    """Fit Dean's stream function to about one period of `elevation`, measured from the mean level.

    The method is Dean's (1965), as Iwagaki, Sakai and Yamada applied it. The length, the period `T`, the
    surface's streamline and the harmonics minimise

        E1 + weight · E2 + (restraint · H · log(T / period))²

    where E1 and E2 are the mean squares of the dynamic and kinematic errors and `H` is the measured height.

    The window should hold one wave. It may start at any phase, with or without its end point. Without
    `period` it is taken for one period, whatever it holds. The fit is made with the restraint first. `T` is
    then freed, and the free fit is kept only if it finds a steady wave, with a misfit under 0.03% of `H` and
    a tenth of the objective. So a `period` that is a few percent out does not bias an exact wave. It works
    under `jit`, `vmap` and `grad`.

    Args:
        time: In s, or dates. The samples may be uneven.
        elevation: Above the mean level, in m.
        depth: In m; `inf` for deep water.
        order: The number of harmonics, up to 48; fewer are used where the samples are few.
        weight: Of the kinematic error against the dynamic one.
        period: In s: where `T` starts and what it is drawn towards. By default the window's length.
        restraint: How firmly `T` is drawn there. At 0 it runs away on real waves. The restraint is dropped
            for the samples of an exactly steady wave.
        current: Eulerian, in m/s, and positive with the wave.
        gravity: In m/s².

    >>> t = np.linspace(0.0, 8.0, 40)
    >>> fit = fit_wave(t, stokes(height=2.0, depth=10.0, period=8.0).elevation(0.0, t), depth=10.0)
    >>> print(f"{fit.length:.0f} m")
    72 m
    """
    require_float64("fit_wave")
    order = checked_order(order, 1, MAX_ORDER)
    time, elevation = as_samples(time, elevation)
    count = len(time)
    if count < FEWEST_SAMPLES:
        raise WaveError(f"a fit needs at least {FEWEST_SAMPLES} samples, not {count}", Status.TOO_FEW_SAMPLES)
    xp = namespace(time, elevation)
    if period is None:
        period = _window_length(xp.asarray(time), xp.asarray(elevation))
    depth, period, *physics = checked_numbers(
        depth=depth, period=period, current=current, gravity=gravity, weight=weight, restraint=restraint
    )
    settings = Settings(*physics, np.float64(_TOLERANCE), np.float64(_RELEASE_BELOW))  # type: ignore[call-arg]
    padding = (0, int(padded_size(count)) - count if xp is np else 0)
    padded = (xp.pad(samples, padding, mode="edge") for samples in (time, elevation))
    measured = Measurement(*padded, np.int64(count), period, depth, np.float64(0), np.int64(order))  # type: ignore[call-arg]
    fitted = _fit_window(measured, settings, order)
    status = fitted.wave.status
    if is_concrete(status, measured, settings) and (code := int(status)):
        raise WaveError(_explain(Status(code), time, elevation, depth, period, settings), Status(code))
    window = {"start": time[0], "end": time[-1], "measured_height": xp.ptp(elevation)}
    return WaveFit(**fitted._asdict(), **window, status=status, time=time, elevation=elevation)


def _window_length(time: Any, elevation: Any) -> Any:
    """The span of the samples, and one step more unless the last of them repeats the first."""
    steps = abs(elevation[1] - elevation[0]) + abs(elevation[-1] - elevation[-2])
    is_open = abs(elevation[-1] - elevation[0]) > 0.05 * steps
    return (time[-1] - time[0]) * (1 + is_open / (len(time) - 1))


def below_bed(trough: float, depth: float) -> str:
    return (
        f"a trough {-trough:.4g} m under the mean level lies below the bed, at depth {depth:g} m; check the "
        "depth and the units (centimetres read as metres?)"
    )


def _explain(cause: Status, time: Any, elevation: Any, depth: Any, period: Any, settings: Settings) -> str:
    low, high, span = elevation.min(), elevation.max(), time[-1] - time[0]
    if cause == Status.GAP:
        return (
            f"the elevation is missing at {time[np.isnan(elevation)][0]:.12g} s; fit a window without a gap"
        )
    if cause == Status.BELOW_BED:
        return below_bed(low, depth)
    if cause == Status.INVALID_INPUT and low == high:
        return f"the window is flat: every elevation is {low:zg} m"
    if cause == Status.INVALID_INPUT:
        return (
            f"the elevation, {low:.4g} to {high:.4g} m, never crosses zero; subtract the mean level from it"
        )
    if cause == Status.TOO_FEW_SAMPLES and span < LEAST_COVER * period:
        return f"the window, {span:.4g} s, is shorter than a wave of period {period:.4g} s"
    if cause == Status.TOO_FEW_SAMPLES:
        return f"a fit needs at least {FEWEST_SAMPLES} samples in each period of {period:.4g} s"
    if cause != Status.BLOCKED and abs(elevation[-1] - elevation[0]) > 0.8 * (high - low) and span <= period:
        return "the window ends far from the level at which it starts: it seems shorter than a wave"
    one_wave = "; the window should hold one wave, or else give its period"
    reason = {
        Status.ABOVE_HIGHEST: "it is above the highest wave; check the units and the depth",
        Status.RUNAWAY_PERIOD: cause.advice
        + ("; raise the restraint" if settings.restraint < 1 else one_wave),
        Status.RUNAWAY_LENGTH: cause.advice + one_wave,
        Status.POOR_FIT: cause.advice
        + "; the window should hold one wave and no spike, and three samples a harmonic",
        Status.ORDER_TOO_LOW: NARROW_CREST,
        Status.NOT_CONVERGED: cause.advice + "; lower the order or raise the restraint",
    }.get(cause, cause.advice)
    wave = f"height {high - low:.4g} m and period {period:.4g} s in depth {depth:g} m"
    return f"no fit to this wave of {wave}: {reason}"
