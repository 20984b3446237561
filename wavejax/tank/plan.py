"""How finely and how far a tank is modelled, chosen from linear theory's picture of its waves.

Every choice but the sizes of the arrays is made alike from concrete and from traced values, on a ladder so
that it has no derivative. So `jit` gives the answer of a plain call, with more modes and steps left idle.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from wavejax.core.status import WaveError, is_concrete, namespace
from wavejax.linear.dispersion import group_speed
from wavejax.numerics.binning import padded_size
from wavejax.seas.design.layout import rounded_up
from wavejax.seas.hos.run import SPARE
from wavejax.tank.bed import POINTS_A_DEPTH, Shape
from wavejax.tank.paddle import REACH

_STATIONS, _RUNGS = 24, 8
"""The places at which the waves' height is estimated, and the rungs of the ladder in a factor of two."""
_SECOND_HARMONIC, _HARMONICS = (0.003, 0.03, 0.15, 1.0), (2.3, 3.2, 4.2, 5.2)
"""Stokes's second harmonic over the first, and the multiple of the peak frequency that is then resolved."""
_TOP_MARGIN = 1.2
"""The cut-off's frequency is at least this multiple of the highest waves', which are then not damped."""
_LEAST_KD, _MOST_KD, _MOST_K_ETA = 6.0, 400.0, 4.5
"""Bounds on the cut-off. The first resolves the bed and the paddle, and the last keeps the series stable."""
_SOLITARY_KD = 24.0
"""What is added to the least cut-off for a crest as high as the depth. High long waves become solitary ones,
whose width is set by the depth and not by the period."""
_TURN, _STEPS_A_PERIOD = 1.5, 24
"""The most radians by which the shortest wave turns in a step, and the fewest steps in a peak period."""
_UNEVEN_TURN = 1.3
"""The first of those on an uneven bed, where linear waves are not stepped exactly."""
_BEACH_WAVES, _BEACH_DEPTHS, _BEACH_RATE = 2.0, (3.0, 200.0), 1.5
"""The beach's length in peak wavelengths, its bounds in depths, and its last rate over the peak frequency."""
_BLIND_KD, _BLIND_BEACH = 24.0, 20.0
"""For a traced stroke there is room for this cut-off, and a beach of so many depths."""
_BLIND_MODES, _BLIND_SHOALING, _BLIND_STEPS = 512, 2.0, 4096
"""For a traced bed: the modes, and the mean depth over the least. For a traced time: the steps."""
_MOST_VALUES = 5e7
"""Modes times steps: 800 MB of states."""


def wavenumber_times_depth(omega: Any, depth: Any, gravity: Any) -> Any:
    """Of linear waves, to five figures, in NumPy if it can be."""
    xp, deep = namespace(omega, depth, gravity), omega**2 * depth / gravity
    kh = deep / xp.sqrt(xp.tanh(deep))
    for _ in range(2):
        tanh = xp.tanh(kh)
        kh = kh - (kh * tanh - deep) / (tanh + kh * (1 - tanh**2))
    return kh


def paddle_gain(shape: Shape, omega: Any) -> Any:
    """Biésel's transfer function: the wave's amplitude at the paddle over the stroke's."""
    xp, depth = namespace(shape, omega), shape.depth_at(0.0)
    kh, lean = xp.minimum(wavenumber_times_depth(omega, depth, shape.gravity), 100), shape.lean * depth
    fixed = 1 - 1 / xp.maximum(lean, 1)
    swept = xp.sinh(kh) - lean * (xp.cosh(kh) - xp.cosh(kh * fixed)) / kh
    return 4 * xp.sinh(kh) * swept / (xp.sinh(2 * kh) + 2 * kh)


class Rays(NamedTuple):
    """Linear waves that shoal without reflection, by place and frequency."""

    x: Any
    k: Any
    speed: Any

    @classmethod
    def of(cls, shape: Shape, x: Any, omega: Any) -> "Rays":
        depth = shape.depth_at(x)[:, None]
        k = wavenumber_times_depth(omega[None], depth, shape.gravity) / depth
        return cls(x, k, group_speed(omega[None], k, depth))

    def integral(self, values: Any) -> Any:
        """From the first place to each."""
        xp = namespace(self, values)
        parts = (values[1:] + values[:-1]) / 2 * xp.diff(self.x)[:, None]
        return xp.cumsum(xp.concatenate([0 * values[:1], parts]), axis=0)

    @property
    def transfer(self) -> Any:
        """The complex amplitude of `exp(iωt)` at each place, over that at the first."""
        return (self.speed[:1] / self.speed) ** 0.5 * namespace(self).exp(-1j * self.integral(self.k))


def travel_time(shape: Shape, omega: float, first: float, last: float) -> float:
    """That of a group of this frequency from one place to another; negative against the waves."""
    rays = Rays.of(shape, np.linspace(first, last, 64), np.array([omega]))
    return float(rays.integral(1 / rays.speed)[-1, 0])


class Waves(NamedTuple):
    """What a plan needs to know of the waves. Frequencies are angular."""

    peak: Any
    top: Any
    """Nearly all the variance lies below this frequency."""
    crests: Any
    """The largest linear elevation at each of the stations."""

    @classmethod
    def of(cls, shape: Shape, omega: Any, amplitudes: Any, share: float) -> "Waves":
        """From the complex amplitudes at the paddle. `share` of the variance may lie above `top`."""
        xp = namespace(shape, omega, amplitudes)
        # Still water is given the plan of a very low wave.
        usual = xp.exp(-(xp.log(omega * (shape.depth_at(0.0) / shape.gravity) ** 0.5) ** 2) * 20)
        power = abs(amplitudes) ** 2 + 1e-60 * usual + 1e-100
        power = power / power.sum()
        top = xp.asarray(omega)[xp.argmax(xp.cumsum(power) > 1 - share)]
        local = Rays.of(shape, shape.stations(_STATIONS), omega).transfer * amplitudes[None]
        crests = abs(xp.fft.irfft(xp.pad(local, ((0, 0), (1, 1))))).max(axis=1) * (len(omega) + 1)
        return cls(_on_ladder((power**2 @ omega) / (power @ power)), top, crests)

    @classmethod
    def of_stroke(cls, shape: Shape, time: Any, stroke: Any) -> "Waves":
        xp, count = namespace(shape, time, stroke), max(len(time), 8)
        step = (time[-1] - time[0]) / (count - 1)
        speed = xp.diff(xp.interp(time[0] + step * np.arange(count), time, stroke))
        omega = 2 * np.pi * np.fft.rfftfreq(2 * count)[1:] / step
        positions = xp.fft.rfft(speed, 2 * count)[1:] / (count * (1 - xp.exp(-1j * omega * step)))
        return cls.of(shape, omega, 1j * positions * paddle_gain(shape, omega), 0.005)


def _on_ladder(value: Any) -> Any:
    xp = namespace(value)
    return 2.0 ** (xp.round(_RUNGS * xp.log2(value)) / _RUNGS)


class Plan(eqx.Module):
    """The numbers of a run."""

    peak: Any
    """The angular frequency of the main waves."""
    cut_off: Any
    """The highest wavenumber times the depth, which is the same all along the strip."""
    step: Any
    beach: Any
    """Its length; zero for a wall."""
    start: Any
    """The time of the first state, a little before the paddle moves."""
    end: Any
    modes: int = eqx.field(static=True)
    points: int = eqx.field(static=True)
    """Along the bed."""
    steps: int = eqx.field(static=True)
    """There is room for so many."""

    @property
    def beach_rate(self) -> Any:
        return _BEACH_RATE * self.peak

    @property
    def needed_steps(self) -> Any:
        return (self.end - self.start) / self.step + SPARE + 1

    @property
    def can_be_stored(self) -> bool:
        return self.modes * self.steps <= _MOST_VALUES

    def refined(self, factor: float) -> "Plan":
        """The same run at a multiple of the resolution. A coarser one keeps the sizes of the arrays."""
        step, room = self.step / factor, math.ceil(factor)
        return replace(
            self,
            cut_off=self.cut_off * factor,
            step=step,
            start=self.start + REACH * (self.step - step),
            modes=room * self.modes,
            steps=room * self.steps,
        )


def second_harmonics(shape: Shape, waves: Waves) -> Any:
    """Stokes's second harmonic over the first, at each of the stations."""
    xp, depth = namespace(shape, waves), shape.depth_at(shape.stations(_STATIONS))
    kh = wavenumber_times_depth(waves.peak, depth, shape.gravity)
    return waves.crests / depth * kh * (3 - xp.tanh(kh) ** 2) / (4 * xp.tanh(kh) ** 3)


def _cut_off(shape: Shape, waves: Waves, has_wall: bool) -> Any:
    xp, depth = namespace(shape, waves), shape.depth_at(shape.stations(_STATIONS))
    waves = waves._replace(crests=waves.crests * (1 + has_wall))
    relative, second = waves.crests / depth, second_harmonics(shape, waves)
    # Harmonics that are made at one place go on to all that lie beyond it.
    reached = np.tri(len(depth)) + has_wall > 0
    second = xp.max(reached * second[None], axis=1) + 1e-30
    harmonics = xp.interp(xp.log(second), np.log(_SECOND_HARMONIC), np.array(_HARMONICS))
    wanted = wavenumber_times_depth(harmonics * waves.peak, depth, shape.gravity).max()
    wanted = xp.maximum(wanted, _LEAST_KD + _SOLITARY_KD * relative.max())
    least = wavenumber_times_depth(_TOP_MARGIN * waves.top, depth.max(), shape.gravity)
    return xp.clip(
        xp.maximum(xp.minimum(wanted, _MOST_K_ETA / (relative.max() + 1e-30)), least), _LEAST_KD, _MOST_KD
    )


def choose_plan(
    shape: Shape,
    waves: Waves,
    span: tuple[Any, Any],
    has_wall: bool,
    resolution: float,
    like: Plan | None = None,
) -> Plan:
    """For a run over this `span` of time. Nothing here may carry derivatives."""
    xp, gravity, last = namespace(shape, waves), shape.gravity, shape.depth_at(shape.length)
    cut_off = _on_ladder(_cut_off(shape, waves, has_wall))
    wavelength = 2 * np.pi / wavenumber_times_depth(waves.peak, last, gravity)
    beach = _on_ladder(last * xp.clip(_BEACH_WAVES * wavelength, *_BEACH_DEPTHS)) * (not has_wall)
    corners = shape.depth_at(shape.stations(2))
    least, turn = corners.min(), xp.where(corners.max() > corners.min(), _UNEVEN_TURN, _TURN)
    step = xp.minimum(turn / (gravity * cut_off / least) ** 0.5, 2 * np.pi / waves.peak / _STEPS_A_PERIOD)
    step, cut_off = _on_ladder(step) / resolution, cut_off * resolution
    start = span[0] - REACH * step
    if like is not None:
        return Plan(waves.peak, cut_off, step, beach, start, span[1], like.modes, like.points, like.steps)

    if is_concrete(shape.bed, gravity):
        x = shape.stations(1024)
        room, extent = (
            (cut_off, beach / last) if xp is np else (_BLIND_KD * resolution, _BLIND_BEACH * (not has_wall))
        )
        depths = np.trapezoid(1 / shape.depth_at(x), x) + extent
        modes, points = (
            rounded_up(max(room * depths / np.pi + 2, 32)),
            padded_size(POINTS_A_DEPTH * depths, 128),
        )
        shortest = step if xp is np else turn / math.sqrt(gravity * room * resolution / least)
    else:
        modes = points = padded_size(_BLIND_MODES * resolution, 32)
        points *= 2
        k = _BLIND_SHOALING * np.pi * modes / float(shape.length)
        shortest = _UNEVEN_TURN / math.sqrt(9.81 * k * resolution)
    steps = _BLIND_STEPS
    if is_concrete(span):
        steps = padded_size((span[1] - span[0]) / shortest + REACH + SPARE + 2, 64)
    plan = Plan(waves.peak, cut_off, step, beach, start, span[1], modes, points, steps)
    if not plan.can_be_stored:
        raise WaveError(
            f"this run needs {modes:,} modes and {steps:,} steps, {modes * steps / _MOST_VALUES:.2g} times "
            "what can be stored; shorten the tank or the time, or lower the resolution"
        )
    return plan
