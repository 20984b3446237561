"""A long-crested wave tank with a paddle and an uneven bed; see docs/tank.md.

The method is the high-order spectral one, at fourth order, in a conformal map of the still water whose points
crowd where the water is shallow. Corners of the bed are rounded over about a tenth of the depth. The beach is
two peak wavelengths long.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.inputs import as_floats, checked, checked_numbers
from wavejax.core.status import WaveError, is_concrete, require_float64
from wavejax.core.types import Points
from wavejax.core.wording import option
from wavejax.fitting.sea.record import without_derivatives
from wavejax.records.samples import as_samples
from wavejax.tank.bed import Shape, bed_rows, check_bed
from wavejax.tank.fit import Request, TankFit, fit_stroke
from wavejax.tank.paddle import LOCAL_FLOW, stroke_through
from wavejax.tank.plan import Waves, choose_plan
from wavejax.tank.sea import TankSea, finished_sea

_SHORTEST = 2 * LOCAL_FLOW
"""A tank's least length, in depths at the paddle."""


class Tank(eqx.Module):
    """A long-crested wave tank in potential flow, whose paddle rests at `x = 0`.

    Args:
        depth: In m: one number, or rows of `(x, depth)`, which are joined by straight lines and level beyond
            them. Up to `length` the bed must be under water, and no steeper than 2 in 1. It may be traced.
        length: Where the beach begins or the wall stands, in m. It cannot be traced.
        hinge: The level of a flap's hinge in m, negative, and perhaps below the bed. By default a piston.
        end: "beach", which absorbs the waves beyond `length`, or "wall".
        width: In m. Giving it adds laminar friction on the bed and the side walls; `inf` for the bed alone.
        viscosity: For that friction, in m²/s.
        gravity: In m/s².
        resolution: A factor on the modes and the steps that the tank chooses.

    >>> tank = Tank(depth=[(3.0, 0.6), (7.0, 0.3)], length=9.0)
    >>> print(f"{tank.depth_at(5.0):.2f} m")
    0.45 m
    """

    depth: Any
    """Rows of `(x, depth)`."""
    length: float = eqx.field(static=True)
    hinge: Any
    end: str = eqx.field(static=True)
    width: Any
    viscosity: Any
    gravity: Any
    resolution: float = eqx.field(static=True)

    def __init__(
        self,
        depth: Any,
        length: float,
        *,
        hinge: ArrayLike | None = None,
        end: str = "beach",
        width: ArrayLike | None = None,
        viscosity: ArrayLike = 1e-6,
        gravity: ArrayLike = 9.81,
        resolution: float = 1.0,
    ) -> None:
        if not is_concrete(length, resolution):
            raise WaveError("a tank's length and resolution cannot be traced; close over them")
        if not isinstance(end, str) or end not in ("beach", "wall"):
            raise WaveError(f'end must be "beach" or "wall", not {end!r}')
        self.length, self.resolution = map(float, checked_numbers(length=length, resolution=resolution))
        self.viscosity, self.gravity = (
            checked(name, *checked_numbers(**{name: value}))
            for name, value in (("viscosity", viscosity), ("gravity", gravity))
        )
        self.depth, self.end = bed_rows(depth), end
        self.hinge = _optional("hinge", hinge, -1, "negative, as z is up from the still level")
        self.width = _optional("width", width, 1, "positive")
        check_bed(shape := self._shape)
        if is_concrete(self.depth) and self.length < _SHORTEST * shape.depth_at(0.0):
            raise WaveError(f"a tank must be at least {_SHORTEST:g} depths long, not {self.length:g} m")

    @property
    def _shape(self) -> Shape:
        bed, gravity = (as_floats("depth", each) for each in (self.depth, self.gravity))
        lean = np.float64(0) if self.hinge is None else -1 / self.hinge
        friction = None if self.width is None else (self.width, self.viscosity)
        return Shape(bed, np.float64(self.length), gravity, lean, friction)

    def depth_at(self, x: ArrayLike) -> Points:
        """The still depth in m at `x` in m."""
        return self._shape.depth_at(as_floats("x", x))

    def run(self, time: ArrayLike, stroke: ArrayLike, *, like: TankSea | None = None) -> TankSea:
        """The sea that this motion of the paddle makes, from rest.

        It works under `jit`, `vmap` and `grad`, in the stroke and in the bed. A wave that breaks loses energy
        where it does, is listed in `breakers`, and the run goes on. A run that is not traced is checked
        against other resolutions, from 1.5 depths beyond the paddle. If twice its own changes the surface by
        over 3% (rms), a `RangeWarning` says so and `in_range` is false.

        Args:
            time: In s, rising. The sea is known from the first to the last.
            stroke: The paddle's displacement at the still level, in m, towards `+x`.
            like: An earlier sea of much the same tank, time and waves, whose sizes are used again. Without
                it, a run under `jit` or `vmap` makes generous room and so is slower. Should the room still be
                too little, `in_range` is false (modes) or the status is `unstable` (steps).

        >>> tank, time = Tank(depth=[(3.0, 0.6), (7.0, 0.3)], length=9.0), np.linspace(0.0, 12.0, 241)
        >>> sea = tank.run(time, 0.01 * np.sin(4 * time) * np.tanh(time / 3) ** 2)
        >>> print(f"{sea.elevation(8.0, time).max():.3f} m")
        0.011 m
        """
        require_float64("Tank")
        time, stroke = as_samples(time, stroke)
        if len(time) < 2:
            raise WaveError("a run needs the stroke at two times or more")
        if is_concrete(time, stroke) and np.isnan(stroke).any():
            raise WaveError(f"the stroke is missing at t = {time[np.isnan(stroke)][0]:.10g} s; fill the gap")
        if like is not None and not isinstance(like, TankSea):
            raise WaveError(f"like must be a sea from Tank.run or Tank.fit, not {type(like).__name__}")
        shape = self._shape
        known, times, strokes = without_derivatives((shape, time, stroke))
        waves, span = Waves.of_stroke(known, times, strokes), (times[0], times[-1])
        plan = choose_plan(
            known, waves, span, self.end == "wall", self.resolution, like._plan if like else None
        )
        return finished_sea(
            TankSea, shape, plan, lambda each: stroke_through(time, stroke, each.start, each.step, each.steps)
        )

    def fit(
        self,
        observations: Any,
        *,
        max_stroke: float | None = None,
        max_speed: float | None = None,
        density: float = 1025.0,
        remove_spikes: bool = True,
        progress: bool | None = None,
    ) -> TankFit:
        """The stroke, and with it the sea, that best gives these measured or wanted series.

        The stroke starts from rest as early as the waves need, and comes to rest at zero a little after the
        last sample. If the series cannot be made, or the waves are not resolved (see `run`), a `RangeWarning`
        says why and `in_range` is false. The fit itself cannot be traced.

        Args:
            observations: An `Observation` or a list of them: elevations, pressures, `u` or `w`.
            max_stroke: The farthest that the paddle may go from its rest, either way, in m.
            max_speed: Its greatest speed in m/s.
            density: Of the water in kg/m³, for pressures.
            remove_spikes: Whether to leave out spikes in elevations and pressures.
            progress: Whether to show a bar; by default on a terminal only.

        >>> tank, time = Tank(depth=0.6, length=4.0), np.linspace(-4.0, 4.0, 161)
        >>> wanted = 0.01 * np.exp(-((time / 1.5) ** 2)) * np.cos(4 * time)
        >>> sea = tank.fit(Observation("elevation", time, wanted, x=2.0), max_stroke=0.05)
        >>> print(f"{sea.elevation(2.0, 0.0):.3f} m, from a stroke of {sea.stroke(time).max():.2f} m")
        0.010 m, from a stroke of 0.01 m
        """
        request = Request(
            self.end == "wall", self.resolution, (max_stroke, max_speed), density, remove_spikes, progress
        )
        return fit_stroke(self._shape, observations, request)


def _optional(name: str, value: Any, sign: int, rule: str) -> Any:
    """None, or one number of this `sign`. A traced one of the other sign becomes NaN."""
    if value is None:
        return None
    number = as_floats(name, value)
    if number.ndim or (is_concrete(number) and not sign * number > 0):
        raise WaveError(f"{option(name)} must be one number, and {rule}; not {value}")
    return number if is_concrete(number) else number * jnp.where(sign * number > 0, 1, jnp.nan)
