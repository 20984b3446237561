"""The settings of a fit, chosen from the record: the windows, their domain and their resolution.

Sizes come from a short ladder, so that different records and spans share their compiled programs.
"""

import math
from typing import NamedTuple

import numpy as np

from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import option
from wavejax.fitting.sea.band import BandEstimate
from wavejax.fitting.sea.full.gauges import Gauges
from wavejax.fitting.sea.full.model import Resolution
from wavejax.fitting.sea.full.spectrum import Spectrum
from wavejax.fitting.sea.full.standing import Standing
from wavejax.linear.dispersion import group_speed
from wavejax.linear.doppler import free_waves


class Design(NamedTuple):
    """A kind of window. Times are in the plan's periods."""

    half: float
    """From the centre to either end."""
    flat: float
    """From the centre to where the samples begin to lose weight."""
    hop: float
    """The most between two centres."""
    stages: tuple[Resolution, ...]
    """The models that are fitted in turn. The last gives the answer."""


STEEP = Design(6, 4.25, 4, (Resolution(129, 3, 1.5, 72, 36, True), Resolution(257, 5, 1.5, 192, 96, True)))
SHARP = STEEP._replace(stages=(STEEP.stages[0], STEEP.stages[1]._replace(steps=288, ramp_steps=144)))
"""The harmonics of a sharp crest in deep water need 48 steps a period."""
BROAD = Design(6, 4.25, 4, (Resolution(257, 3, 1.5, 96, 48, True), Resolution(513, 5, 1.5, 192, 96, True)))
"""For two systems of waves, or a long array, which the domain of `STEEP` cannot resolve."""
LOW = Design(24, 21, 8, (Resolution(513, 3, 1.5, 384, 48, False),))
"""Low waves keep their phases for long, so that a long window converges and the fit reaches far."""

LOW_STEEPNESS = 0.06
"""The `k η / tanh³ kd` of the highest crest up to which third order serves."""
SHARP_STEEPNESS = 0.22
"""The `k η` of the highest crest from which it needs the steps of `SHARP`, unless the water is shallow."""
MOST_STATES = 2**27
"""Modes times steps of the result, which at this size takes 2 GB."""

_FEWEST_LENGTHS = 9
"""In the domain. With fewer, the longest waves cannot follow the record."""
_HIGHEST_K_ETA = 8.5
"""Shorter waves than this under the highest crest make the series in `kη` unstable."""
_DETUNING = (0.2, 0.45)
"""Of the second harmonic from a free wave, over the frequency: nearly in resonance, and firmly bound."""
_FREE_SHARE = 0.6
"""The share of the wavenumbers within which 98% of the record's variance must lie."""


class Plan(NamedTuple):
    design: Design
    period: float
    """Of the waves in the middle of the spectrum, seen from the water."""
    wavenumber: float
    """Of the same waves."""
    group_speed: float
    """Of the same waves, through the water."""
    length: float
    """Of the domain."""
    dispersion: float
    """From 0 in shallow water, where harmonics are nearly free, to 1 where they are firmly bound."""
    speeds: tuple[float, float]
    """Past the gauges: the bulk of the energy travels between these."""
    variance: float
    """Of the whole record's surface."""
    reflected: float
    """The variance of the reflected train over that of the incident one."""

    @property
    def half(self) -> float:
        return self.design.half * self.period

    @property
    def step(self) -> float:
        return self.half / self.design.stages[-1].steps

    @property
    def ramp(self) -> float:
        """In shallow water no ramp is slow enough for the harmonics, which the unknowns then hold."""
        return self.period * (0.8 + 2.4 * self.dispersion)

    @property
    def reach(self) -> float:
        """How far the slower waves travel in the time for which a window has samples beyond its own part."""
        margin = (self.design.half + self.design.flat - self.design.hop) / 2
        return min(margin * self.period * (2 * self.speeds[0] + self.speeds[1]) / 3, self.length / 4)


def linear_waves(k: Samples, depth: float, gravity: float) -> tuple[Samples, Samples]:
    """The angular frequency and the group speed of each wavenumber, seen from the water."""
    depth = min(depth, 1e18)
    kd = np.maximum(k * depth, 1e-9)
    celerity = np.sqrt(gravity * depth * np.tanh(kd) / kd)
    return k * celerity, group_speed(celerity * kd, kd, 1.0)


def choose_plan(
    gauges: Gauges, estimate: BandEstimate, spectrum: Spectrum, standing: Standing, span: Samples
) -> Plan:
    """`gauges` are about their level, and `span` lies within them."""
    depth, g = gauges.depth, gauges.gravity

    def wavenumbers(*shares: float) -> Samples:
        f = np.array([spectrum.quantile(share, 0.7 * float(estimate.low)) for share in shares])
        return free_waves(2 * np.pi * f, depth, gauges.current, g).k

    first, second = linear_waves(wavenumbers(0.4) * [1, 2], depth, g)[0]
    dispersion = float(np.interp(2 - second / first, _DETUNING, [0, 1]))
    # The long waves, the main ones, the short ones and the shortest. A shallow sea's harmonics count more.
    k = wavenumbers(0.12, 0.62 - 0.22 * dispersion, 0.85, 0.98)
    omega, speed = linear_waves(k, depth, g)
    period, wavelength = 2 * np.pi / omega[1], 2 * np.pi / k[1]
    current = np.array([1, -1 if gauges.reflections else 1]) * gauges.current
    slow, fast = max(speed[2] + current.min(), 0.2 * speed[2]), speed[0] + current.max()

    near = gauges.values[:, gauges.between(span[0] - LOW.half * period, span[1] + LOW.half * period)]
    crest = np.abs(np.nan_to_num(near)).max(initial=0)
    if gauges.sensor_z is not None:
        crest *= math.sqrt(spectrum.variance / np.nanvar(gauges.values))

    def domain(design: Design) -> tuple[float, bool]:
        """A length around which no wave comes back to the gauges, and whether its modes are enough."""
        length = max(_FEWEST_LENGTHS * wavelength, 2 * design.half * period * fast) + np.ptp(gauges.x)
        turns = 2 * np.pi * (design.stages[-1].modes - 1)
        length = max(length, turns * crest / _HIGHEST_K_ETA)
        return float(length), turns / length >= max(k[3] / _FREE_SHARE, (8 if design is LOW else 14) * k[1])

    low = k[1] * crest / np.tanh(k[1] * depth) ** 3 < LOW_STEEPNESS
    low &= gauges.time[-1] - gauges.time[0] > 2 * STEEP.half * period
    usual = SHARP if k[1] * crest > SHARP_STEEPNESS and dispersion > 0.5 else STEEP
    design = next((each for each in [LOW] * bool(low) + [usual] if domain(each)[1]), BROAD)
    if np.ptp(gauges.x) > domain(design)[0] / 2:
        raise WaveError(
            f"the gauges span {np.ptp(gauges.x) / wavelength:.3g} wavelengths, too many for "
            f"{option('order', 'full')}; fit those that stand near the place of interest"
        )
    plan = Plan(
        design,
        period,
        k[1],
        speed[1],
        domain(design)[0],
        dispersion,
        (slow, fast),
        spectrum.variance * standing.gain,
        standing.share,
    )
    if (longest := MOST_STATES / design.stages[-1].modes * plan.step) < span[1] - span[0]:
        raise WaveError(
            f"{option('order', 'full')} can hold {longest:,.0f} s of this sea, not "
            f"{span[1] - span[0]:,.0f} s; give a shorter {option('span')}"
        )
    return plan


def window_edges(plan: Plan, span: Samples) -> np.ndarray:
    """Where one window gives way to the next, and the two ends, in steps from the start of the span."""
    steps = max((span[1] - span[0]) / plan.step, 2)
    count = math.ceil(steps * plan.step / (plan.design.hop * plan.period) - 0.1)
    return np.rint(np.linspace(0, steps, max(count, 1) + 1)).astype(int)
