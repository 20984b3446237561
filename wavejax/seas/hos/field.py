"""A fully nonlinear sea, and what its run tells of how far to trust it."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Complex

from wavejax.core.programs import jit
from wavejax.core.status import WaveError, is_concrete, warn
from wavejax.core.types import PerWave, Points, Scalar
from wavejax.fields.field import Place, Vectors
from wavejax.seas.hos.damping import BREAKING_SLOPE
from wavejax.seas.hos.history import History
from wavejax.seas.hos.operators import potential_at_mean_level
from wavejax.seas.hos.run import SPARE, Log
from wavejax.seas.periodic import PeriodicSea, turned

_MOST_DRIFT = 0.01
"""Of the energy. A sound run has a thousandth of this, or less."""
_MOST_ERROR = 0.01
"""In one step, of the state. Only a run that is blowing up reaches it."""
_MOST_DAMPING = 0.1
"""Of the energy. Beyond it the waves' height depends by over 5% on how we damp."""
_MOST_LISTED = 3


class Breaker(NamedTuple):
    """A breaking wave, at its steepest."""

    time: float
    x: float
    slope: float


class BreakerInPlan(NamedTuple):
    """The same in a sea that has a `y` axis."""

    time: float
    x: float
    y: float
    slope: float


class Audit(NamedTuple):
    """A run's log, summed up."""

    energy_drift: Scalar
    damped_share: Scalar
    broke: Bool[Array, ""]
    sound: Bool[Array, ""]
    failed_at: Scalar
    """The time nearest to frame 0 at which a run that is not sound went wrong."""

    @property
    def in_range(self) -> Bool[Array, ""]:
        return ~self.broke & (self.damped_share < _MOST_DAMPING)


@jit
def audit(
    log: Log, first: Scalar, step: Scalar, start: ArrayLike, origin: ArrayLike, renewal: ArrayLike
) -> Audit:
    """Sum up a log that begins at the time `first`, for a sea that begins at `start`.

    `origin` is the time of frame 0, and `renewal` that in which the waves are replaced by others.
    """
    index, origin = jnp.arange(len(log.energy)), jnp.rint(-(first - origin) / step).astype(int)
    following = jnp.where(index < origin, jnp.roll(log.energy, 1), jnp.roll(log.energy, -1))
    counted = (first + (index + 0.5) * step > start) & (index < len(index) - SPARE - 1)
    drifts = jnp.where(counted, jnp.where(log.stepped != 0, log.stepped, following) - log.energy, 0)
    usual = jnp.where(jnp.isfinite(renewal), jnp.nanmedian(log.energy), log.energy[origin])
    scale = jnp.minimum(1, renewal / (counted.sum() * step)) / jnp.maximum(usual, 1e-300)
    local = ~(log.error < _MOST_ERROR)
    wrong = local | ~(abs(jnp.cumsum(drifts)) * scale < _MOST_DRIFT)
    failed = jnp.where(jnp.where(local.any(), local, wrong), abs(index - origin), len(index)).argmin()
    return Audit(
        drifts.sum() * scale,
        jnp.where(counted, log.damped, 0).sum() * scale,
        (counted & (log.slope > BREAKING_SLOPE)).any(),
        ~wrong.any(),
        first + failed * step,
    )


class NonlinearSea(PeriodicSea):
    """A sea stepped through time by the high-order spectral method.

    With `extrapolate` the flow above the surface is held at its value on the surface or, in a long-crested
    sea, at that one grid step higher.
    """

    energy_drift: PerWave
    """What the time stepping added to the energy, as a share of it. Like the next, it has no derivative."""
    damped_share: PerWave
    """The share of the energy that breaking and the damping of short waves took."""
    broke: Bool[Array, "*batch"]
    """Whether a wave broke within `reach`; `breakers` says where and when."""
    _history: History
    _steepest: tuple[Array, Array, Array]
    """The steepest slope in each frame, and its `x` and `y` on the sea's own axes."""

    _TIMES: ClassVar[tuple[str, ...]] = (*PeriodicSea._TIMES, "_history")
    _SHOWN: ClassVar[dict[str, str]] = {"energy_drift": "", "damped_share": "", "broke": ""}

    @classmethod
    def of(cls, history: History, log: Log, found: Audit, **parts: Any) -> "NonlinearSea":
        """The sea of a run. `parts` are the fields that every periodic sea has."""
        parts |= {
            "energy_drift": found.energy_drift,
            "damped_share": found.damped_share,
            "broke": found.broke,
        }
        return cls(_history=history, _steepest=(log.slope, log.x, log.y), **parts)

    @property
    def order(self) -> str:
        return "full"

    @property
    def expansion_order(self) -> int:
        return self._history.domain.order

    @property
    def breakers(self) -> list[Breaker] | list[BreakerInPlan]:
        """Each breaking wave's `time`, `x`, `y` if the sea has that axis, and `slope`.

        Of two that break at once, the steeper is seen.
        """
        if not is_concrete(self) or self.status.ndim:
            raise WaveError("breakers lists those of one sea, outside jit and vmap; there, use broke")
        slope, x, y = jax.device_get(self._steepest)
        time = float(self._history.start) + float(self._history.step) * np.arange(len(x))
        period, wave = float(self.peak_period), float(self.peak_length)
        lengths = np.array([self.length, self.length if self.width is None else self.width])
        found: list[BreakerInPlan] = []
        counted = time + float(self._history.step) / 2 > float(self.start)
        for i in np.flatnonzero((counted & (slope > BREAKING_SLOPE))[: -SPARE - 1]):
            new = BreakerInPlan(float(time[i]), float(x[i]), float(y[i]), float(slope[i]))
            for j in range(max(len(found) - 8, 0), len(found)):
                since = (new.time - found[j].time) / period
                # A crest moves a peak length in a peak period: along x, or any way in a spread sea.
                along, any_way = (since * wave, 0) if self.width is None else (0, since * wave)
                apart = (
                    np.subtract(new[1:3], found[j][1:3]) - [along, 0] + lengths / 2
                ) % lengths - lengths / 2
                if since < 1 and np.hypot(*apart) < wave / 2 + any_way:
                    found[j] = max(found[j], new, key=lambda breaker: breaker.slope)
                    break
            else:
                found.append(new)
        if "y" not in self.horizontal_axes:
            return sorted(Breaker(each.time, each.x, each.slope) for each in found)
        angle = 0.0 if self.direction is None else float(self.direction)
        return sorted(
            BreakerInPlan._make([t, *map(float, turned(x, y, angle)), slope]) for t, x, y, slope in found
        )

    def _report(self) -> None:
        """Warn of what makes a concrete sea less than exact."""
        if breakers := self.breakers:
            listed = "; ".join(
                ", ".join(
                    [f"t = {b.time:.4g} s", *(f"{n} = {getattr(b, n):.4g} m" for n in self.horizontal_axes)]
                )
                for b in breakers[:_MOST_LISTED]
            )
            count = "a wave breaks" if len(breakers) == 1 else f"{len(breakers)} waves break"
            warn(
                f"{count} ({listed}{'; …' * (len(breakers) > _MOST_LISTED)}), and damping took "
                f"{self.damped_share:.1%} of the energy; the flow in a breaking crest is only an estimate"
            )
        elif float(self.damped_share) >= _MOST_DAMPING:
            warn(f"damping took {self.damped_share:.0%} of the energy, from waves too short to follow")

    def _place(self, t: ArrayLike, **position: ArrayLike) -> Place:
        return super()._place(t, **position).with_times_once()

    def _modes(self, t: Scalar) -> Complex[Array, "2 *modes"]:
        state = self._history.interpolant()(t)
        return jnp.stack([state[0], potential_at_mean_level(self._history.domain, state)])

    def _elevation(self, at: Place) -> Points:
        at = self._on_own_axes(at)
        return self._history.elevation(at.x, at.t, at.y)

    def _velocity(self, at: Place) -> Vectors:
        at = self._on_own_axes(at)
        return self._from_own_axes(self._history.velocity(at.x, at.z, at.t, at.y))

    def _flow_on_verticals(self, at: Place, convective: bool) -> tuple[Vectors, Vectors] | None:
        """The local acceleration is a derivative in time, which gives the velocity with it."""
        if convective:
            return None
        return jax.jvp(lambda t: self._velocity(at._replace(t=t))[:-1], (at.t,), (jnp.ones_like(at.t),))

    def _pressure(self, at: Place) -> Points:
        at = self._on_own_axes(at)
        return self._history.pressure(at.x, at.z, at.t, at.y)


def instability(found: Audit, log: Log, advice: str) -> str:
    """Why a run is not sound."""
    slope = np.nanmax(np.where(np.asarray(log.error) < _MOST_ERROR, log.slope, 0))
    what = "blew up" if not np.max(log.error) < _MOST_ERROR else f"changed its energy by {_MOST_DRIFT:.0%}"
    cause = "waves broke too hard to follow" if slope > BREAKING_SLOPE else "no wave had broken"
    return f"the run {what} at t = {found.failed_at:.4g} s, and {cause} (slope {slope:.2f}); {advice}"
