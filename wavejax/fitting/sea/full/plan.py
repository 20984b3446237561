"""The settings of a fit by windows, chosen from the record: the windows, their domain and resolution.

Sizes come from ladders, so that records share their compiled programs, and a small change of a record or of
the depth leaves the plan as it is.

A long-crested window spans 12 periods of the main waves and answers for the middle 4, in a periodic domain of
at least 9 wavelengths. It has 256 modes, or 512 for two wave systems or a long array. Low waves, with
`kη/tanh³kd` under 0.06, get windows of 48 periods at third order. Each window fades into the next over 1.5
periods, and a tide changes each one's depth. A spread sea's domain is 7.5 by 5 wavelengths or more; its
windows span 7 periods at full order and answer for 3, or span 12 at orders 1 and 2 and answer for 6.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from wavejax.core.status import WaveError, namespace
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.fitting.gauges import Water, gauge_response, ramp
from wavejax.fitting.sea.band import LEAST_RESPONSE, PAST_LAST, Band
from wavejax.fitting.sea.full.model import Resolution
from wavejax.fitting.sea.plan import Plan
from wavejax.fitting.sea.prior import Spectrum
from wavejax.fitting.sea.record import Number, SeaRecord
from wavejax.fitting.sea.spread import Spread
from wavejax.fitting.sensors import RESOLVED, UNRESOLVED, Response
from wavejax.linear.dispersion import group_speed
from wavejax.linear.doppler import free_waves
from wavejax.seas.periodic import turned


@jax.tree_util.register_static
@dataclass(frozen=True)
class Design:
    """A kind of window. Times are in the plan's periods."""

    half: float
    """From the centre to either end."""
    flat: float
    """From the centre to where the samples begin to lose weight."""
    hop: float
    """The most between two centres."""
    stages: tuple[Resolution, ...]
    """The models that are fitted in turn. The last gives the answer."""
    lengths: float = 9
    """The fewest main wavelengths in the domain. With fewer, the longest waves cannot follow the record."""

    @property
    def for_errors(self) -> Resolution:
        """The last model with cheaper derivatives, which serve for standard errors.

        Those of a spread sea come mostly from the waves that the sensors cannot see, and are linear.
        """
        last = self.stages[-1]
        if last.across:
            return last._replace(order=1, ramp_steps=0, tangent_order=None)
        return last._replace(tangent_order=last.order - 2)


_COARSE, _FINE = Resolution(129, 3, 72, 36), Resolution(257, 5, 192, 96, tangent_order=4, is_last=True)
"""With derivatives of third order, the fit of a crest near breaking does not converge."""
STEEP = Design(6, 4.25, 4, (_COARSE, _FINE))
SHARP = replace(STEEP, stages=(_COARSE, _FINE._replace(steps=288, ramp_steps=144)))
"""The harmonics of a sharp crest in deep water need 48 steps a period."""
BROAD = replace(STEEP, stages=(Resolution(257, 3, 96, 48), _FINE._replace(modes=513)))
"""For two systems of waves, or a long array, which the domain of `STEEP` cannot resolve."""
LOW = Design(24, 21, 8, (Resolution(513, 3, 384, 48, breaking=False, is_last=True),))
"""Low waves keep their phases for long, so that a long window converges and the fit reaches far."""


def spread_design(order: Any, is_wide: bool) -> Design:
    """For a spread sea. Its waves soon pass out of the sensors' sight, so short windows serve.

    The modes reach 13 times the main wavenumber along the waves, and 5 or 6 times across. If the sea
    `is_wide` they reach further across, where a wind sea may run.
    """
    if order != "full":
        theory = Resolution(96, order, 96, 0, is_last=True, across=54 if is_wide else 32)
        return Design(6, 4.5, 6, (theory,), 7.5)
    coarse = Resolution(54, 3, 42, 42, across=21 if is_wide else 16)
    fine = Resolution(100, 4, 84, 84, tangent_order=3, is_last=True, across=36 if is_wide else 25)
    return Design(3.5, 2.5, 3, (coarse, fine), 7.5)


LOW_STEEPNESS = 0.06
"""The `k η / tanh³ kd` of the highest crest up to which third order serves."""
SHARP_STEEPNESS = 0.17
"""The `k η` of the highest crest from which it needs the steps of `SHARP`, unless the water is shallow."""
WIDE_SPREADING = np.radians(38)
"""More than any single wind sea has, so the sea is crossing, or turns with the frequency."""
MOST_STATES = 2**27
"""Modes times steps of the result, which at this size takes 2 GB."""
FREE_SHARE = 0.6
"""The share of the wavenumbers within which the free waves must lie. Above it they are damped."""

_WIDTH, _SPREAD_REACH = 5, 2
"""In main wavelengths: the width of a spread sea's domain beside its sensors, and the fit's `reach`."""
_WIDE_ARRAY, _ARRAY_HOP = 0.5, 0.6
"""Sensors that span so many wavelengths have windows so much closer together, since the groups take a part of
each window to pass from one sensor to the next."""
_FREE_TOP = 2.2
"""Over the main frequency. The spectrum above it is mostly bound waves, and carries no drift of its own."""
_FEWEST_HARMONICS = {True: 8, False: 14}
"""The highest wavenumber over that of the main waves, for low waves and for a steep crest."""
_HIGHEST_K_ETA = 8.5
"""Shorter waves than this under the highest crest make the series in `kη` unstable."""
_DETUNING = (0.2, 0.45)
"""Of the second harmonic from a free wave, over the frequency: nearly in resonance, and firmly bound."""
_MAIN_SHARE = (0.62, 0.4)
"""The variance below the main waves: in shallow water, where harmonics count more, and in deep."""
_LONG_SHARE, _SHORT_SHARE, _SHORTEST_SHARE = 0.12, 0.85, 0.98
"""The same below the long and the short waves, which bound the bulk of the energy, and below the shortest."""
_LOWEST = 0.7
"""Of the band's bottom. Longer waves do not count in those shares."""
_SLOWEST = 0.2
"""The least share of their group speed that a current is taken to leave the short waves."""
_RAMP = (0.8, 3.2)
"""In periods. In shallow water no ramp is slow enough for the harmonics, which the unknowns then hold."""
_LEAST_REFLECTED = 0.01
"""Of the incident variance: a reflection of 0.1 is always allowed for."""
_RUNGS = 8
"""To the octave, in the ladders."""


class Scales(NamedTuple):
    """The numbers that every window of a fit shares."""

    period: Number
    """Of the main waves, those in the middle of the spectrum, seen from the water."""
    wavenumber: Number
    """Of the same waves."""
    group_speed: Number
    """Of the same waves, through the water."""
    length: Number
    """Of the domain."""
    dispersion: Number
    """From 0 in shallow water, where harmonics are nearly free, to 1 where they are firmly bound."""
    half: Number
    flat: Number
    """`Design`'s, in s."""
    ramp: Number
    """How long before the centre the nonlinear terms begin to grow."""
    width: Number
    """Of the domain of a spread sea."""
    direction: Number
    """Of the domain's length."""
    reflected: Number
    """The variance of the reflected train over that of the incident one."""
    gain: Number
    """The variance of the two trains over that at the sensors, which may stand near nodes or antinodes."""


class WindowPlan(NamedTuple):
    design: Design
    scales: Scales
    speeds: Samples
    """Past the sensors: the bulk of the energy travels between these two."""
    set_up: Samples
    """The mean that the waves give each sensor, in m or m/s, over the variance of the surface."""
    noise: Samples
    """The variance of each sensor's noise, with that of any waves that are too short for the domain."""
    drift: Number = np.float64(0)
    """The part of the `set_up` which carries a float along the mean direction."""
    unresolved: Number = np.float64(0)
    """The share of a spread sea's variance that is too short for the domain."""

    @property
    def step(self) -> Number:
        return self.scales.half / self.design.stages[-1].steps

    @property
    def reach(self) -> float:
        """How far the slower waves travel in the time for which a window has samples beyond its own part."""
        if self.design.stages[-1].across:
            return _SPREAD_REACH * 2 * np.pi / self.scales.wavenumber
        margin = (self.design.half + self.design.flat - self.design.hop) / 2 * self.scales.period
        return min(margin * (2 * self.speeds[0] + self.speeds[1]) / 3, self.scales.length / 4)

    @property
    def method(self) -> str:
        """How messages speak of this fit."""
        return "the fit of a spread sea" if self.design.stages[-1].across else option("order", "full")

    def highest_frequency(self, water: Water) -> float:
        """In Hz at the sensors, of the free waves that the domain resolves."""
        k = 2 * np.pi * FREE_SHARE * self.design.stages[-1].modes / self.scales.length
        return (linear_waves(k, water.depth, water.gravity)[0] + k * max(water.current, 0)) / (2 * np.pi)

    def edges(self, span: Samples) -> np.ndarray:
        """Where one window gives way to the next, and the two ends, in steps from the start of the span."""
        if (longest := MOST_STATES / math.prod(self.design.stages[-1].shape) * self.step) < span[1] - span[0]:
            raise WaveError(
                f"{self.method} can hold {longest:,.0f} s of this sea, not "
                f"{span[1] - span[0]:,.0f} s; give a shorter {option('span')}"
            )
        steps = max((span[1] - span[0]) / self.step, 2)
        # A span that is a little too long for a number of windows stretches them.
        count = math.ceil(steps * self.step / (self.design.hop * self.scales.period) - 0.1)
        return np.rint(np.linspace(0, steps, max(count, 1) + 1)).astype(int)


def linear_waves(k: Any, depth: Any, gravity: Any) -> tuple[Any, Any]:
    """The angular frequency and the group speed of each positive wavenumber, seen from the water."""
    xp = namespace(k, depth, gravity)
    depth = xp.minimum(depth, 1e18)
    omega = xp.sqrt(gravity * k * xp.tanh(k * depth))
    return omega, group_speed(omega, k, depth)


def _on_ladder(value: Any, rounding: Any = np.round) -> Any:
    return 2.0 ** (rounding(_RUNGS * np.log2(value)) / _RUNGS)


def choose_windows(
    record: SeaRecord, plan: Plan, spectrum: Spectrum, span: Samples, order: int | str, reflections: bool
) -> WindowPlan:
    """`record` is concrete and about its level, and `span` lies within it."""
    (depth, current, gravity), sensors, band, spread = record.water, record.sensors, plan.band, plan.spread
    direction = 0.0 if spread is None else spread.direction
    along, across = map(np.ptp, turned(sensors.x, sensors.y, -direction))

    def wavenumbers(*shares: float) -> Samples:
        f = spectrum.quantiles(shares, _LOWEST * band.low)
        return _on_ladder(free_waves(2 * np.pi * f, *record.water).k)

    first, second = linear_waves(wavenumbers(_MAIN_SHARE[1]) * [1, 2], depth, gravity)[0]
    dispersion = round(float(np.interp(2 - second / first, _DETUNING, [0, 1])), 1)
    main = float(np.interp(dispersion, [0, 1], _MAIN_SHARE))
    k = wavenumbers(_LONG_SHARE, main, _SHORT_SHARE, _SHORTEST_SHARE)
    omega, speed = linear_waves(k, depth, gravity)
    period, wavelength = _on_ladder(4 * np.pi**2 / omega[1] ** 2) ** 0.5, 2 * np.pi / k[1]
    currents = np.array([1, -1 if reflections else 1]) * current
    slow, fast = max(speed[2] + currents.min(), _SLOWEST * speed[2]), speed[0] + currents.max()
    shortest = max(k[3], free_waves(2 * np.pi * min(band.chop, band.top / PAST_LAST) + 1e-9, *record.water).k)

    # The highest crest near the span: as a gauge has it, or in proportion to the other sensors' readings.
    gauges, near = sensors.measure("elevation"), span + LOW.half * period * np.array([-1, 1])
    largest = record.each(lambda each: np.abs(np.nan_to_num(each.values[each.between(*near)])).max(initial=0))
    scaled = largest * np.sqrt(spectrum.variance / record.each(lambda each: each.variance))
    crest = largest[gauges].max() if gauges.any() else scaled.max()

    def domain(design: Design) -> tuple[float, bool]:
        """A length around which no wave comes back to the sensors, and whether its modes are enough."""
        length = max(design.lengths * wavelength, 2 * design.half * period * fast) + along
        turns = 2 * np.pi * (design.stages[-1].modes - 1)
        length = _on_ladder(max(length, turns * crest / _HIGHEST_K_ETA * design.stages[-1].stepped))
        return length, turns / length >= max(shortest / FREE_SHARE, _FEWEST_HARMONICS[design is LOW] * k[1])

    low = k[1] * crest / np.tanh(k[1] * depth) ** 3 < LOW_STEEPNESS
    low &= max(each.time[-1] for each in record.series) > 2 * STEEP.half * period
    usual = SHARP if k[1] * crest > SHARP_STEEPNESS and dispersion > 0.5 else STEEP
    design = next((each for each in [LOW] * bool(low) + [usual] if domain(each)[1]), BROAD)
    design = design if spread is None else spread_design(order, bool(spread.spreading > WIDE_SPREADING))
    if spread is not None and np.hypot(along, across) > _WIDE_ARRAY * wavelength:
        design = replace(design, hop=design.hop * _ARRAY_HOP)
    sizes = domain(design)[0], _on_ladder(_WIDTH * wavelength + across)
    times = period * np.array([design.half, design.flat, np.interp(dispersion, [0, 1], _RAMP)])
    *trains, set_up = _reflection(record, band) if reflections else (1.0, 1.0, np.zeros(len(sensors)))
    numbers = np.array([period, k[1], speed[1], sizes[0], dispersion, *times, sizes[1], direction, *trains])
    chosen = WindowPlan(
        design, Scales(*numbers), np.array([slow, fast]), set_up / spectrum.variance, band.noise
    )
    if spread is not None:
        set_up, drift = _surface_means(record, spread, spectrum, period) * (order != 1)
        chosen = chosen._replace(set_up=set_up, drift=drift.max())
    if (spans := np.array([along, across * (spread is not None)])).max() > 0 and (2 * spans > sizes).any():
        raise WaveError(
            f"the gauges span {spans.max() / wavelength:.3g} wavelengths, too many for {chosen.method}; "
            "fit those that stand near the place of interest"
        )
    return chosen


def _surface_means(record: SeaRecord, spread: Spread, spectrum: Spectrum, period: float) -> np.ndarray:
    """The `set_up` of sensors that follow the surface, and each one's drift, to second order.

    A float stays longer on the crests than in the troughs, so it rides above the mean level, and it is
    carried by Stokes's drift. A meter on the surface at a fixed place reads a part of that drift.
    """
    sensors, moving, f = record.sensors, record.moving, spectrum.frequency
    k, omega, _ = free_waves(2 * np.pi * f, *record.water)
    weights = spectrum.density * (f < _FREE_TOP / period) * k / spectrum.density.sum()
    coth = 1 / np.tanh(k * min(record.water.depth, 1e18))
    drift = (
        ~sensors.submerged
        * (1 - spread.spreading**2 / 2)
        * ((1 + moving[:, None] * coth**2) @ (weights * omega))
    )
    parts = [moving * (weights @ coth), drift * np.cos(spread.direction), drift * np.sin(spread.direction)]
    set_up = np.select([sensors.measure(quantity) for quantity in ("elevation", "u", "v")], parts)
    return np.stack([set_up, drift * sensors.measure("u", "v")])


def _reflection(record: SeaRecord, band: Band) -> tuple[float, float, Any]:
    """`Scales.reflected`, `Scales.gain` and the set-up in m, by linear separation about the peak.

    The set-up is the mean of the second-order surface (Longuet-Higgins and Stewart 1964), highest under the
    antinodes. Each sensor has lost its own mean, and without it the fit would make up false currents.
    """
    sensors, (depth, current, gravity) = record.sensors, record.water
    time = np.arange(0, max(each.time[-1] for each in record.series), 1 / (16 * band.peak))
    readings = record.each(lambda each: np.interp(time, *each.filled()[:2], left=0, right=0))
    f = np.fft.rfftfreq(len(time), time[1])
    inside = (f > band.low) & (f < min(band.top, 2 * band.peak))
    k, back = (free_waves(2 * np.pi * f[inside], depth, way * current, gravity).k for way in (1, -1))
    gains = sensors.least_gain(k, depth, gravity, LEAST_RESPONSE)
    amplitudes = np.fft.rfft(readings)[:, inside].conj() / gains * (2 / len(time))
    response = Response(*(train / gains for train in Response.of(sensors, k, back, depth, gravity)))
    weights = response.weights(ramp(response.resolution, UNRESOLVED, RESOLVED))
    incident, reflected = (np.sum(each * amplitudes, axis=0) for each in weights)

    decay, surface = np.exp(-(k + back) * depth), gauge_response(sensors.x, (k, back), record.water)
    sizes = np.outer(sensors.measure("elevation"), 1 + decay**2) + np.outer(
        sensors.measure("pressure"), 2 * decay
    )
    sizes *= (k + back) / 2 / (1 - decay**2)
    set_up = (surface.incident * surface.reflected.conj() * sizes) @ (incident * reflected.conj())
    forward, backward, seen = (np.mean(abs(each) ** 2) for each in (incident, reflected, amplitudes))
    return np.clip(backward / forward, _LEAST_REFLECTED, 1), (forward + backward) / seen, set_up.real
