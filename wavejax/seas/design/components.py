"""The linear components of a design sea, which its three orders share, and the sizes chosen for them.

They are the modes of one periodic length, so long that no wave comes round to `x = 0` twice. If that is
longer than is worth stepping, the sea is followed on a shorter length about `x = 0`, which is fed from them.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Complex, Float
from scipy.fft import next_fast_len

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, group_speed
from wavejax.numerics.nonuniform import sum_at_even_steps
from wavejax.seas.hos.operators import Amplitudes, Domain, phase
from wavejax.seas.hos.stepper import smooth_ramp
from wavejax.seas.spectra import Band, Spectrum

FEEDING_ZONE = 14
"""Units on each side of the known part of a long sea, in which its waves are made and taken away."""
SEAM = 4.5
"""The units at each end of that length over which the linear sea fades out, to make it periodic."""
_MOST_BINS, _MOST_STRETCH = 48, 5
"""Modes and peak lengths to a unit. Their pairs make the cost of second order."""
_FEWEST_PERIODS = 20
"""Over which the height at `x = 0` is made right. A shorter record has too few groups to have an Hm0."""


class Layout(NamedTuple):
    """The sizes of a design sea's arrays. They depend on neither its height, its depth nor its current."""

    stretch: int
    """Peak lengths in the unit of length: 1, unless there is a long swell under the peak."""
    top: float
    """The highest frequency, over the peak's."""
    units: int
    """In the periodic length of the components."""
    near_units: int
    """In the periodic length that is stepped."""
    extent: int
    """How many units from `x = 0` a long sea is known."""

    @classmethod
    def of(cls, band: Band, periods: float, extent: int) -> "Layout":
        """For a record of so many peak periods."""
        stretch = min(math.ceil(0.45 / max(band.low, 0.1) ** 2), _MOST_STRETCH)
        top = math.sqrt(min(math.ceil(band.high**2), _MOST_BINS // stretch))
        near = _rounded_up(2 * (extent + FEEDING_ZONE))
        # At any depth the groups that matter travel less than a unit in a peak period.
        units = _rounded_up(max(1.05 * periods + 2, 16))
        return cls(stretch, top, units, min(units, near), extent)

    @property
    def long(self) -> bool:
        return self.units > self.near_units

    @property
    def bins(self) -> int:
        """Linear modes to a unit."""
        return round(self.top**2) * self.stretch


def _rounded_up(size: float) -> int:
    """To 4, 5 or 6 times a power of two: few shapes to compile, and all quick to transform."""
    power = 2 ** math.floor(math.log2(size / 4))
    return next(factor * power for factor in (4, 5, 6, 8) if factor * power >= size)


class LinearSea(eqx.Module):
    """`η = Re Σ amplitudes exp(i(kx − ωt))`, with `ω` seen from a fixed point."""

    domain: Domain
    amplitudes: Amplitudes
    variances: Float[Array, " modes"]
    """What the spectrum gives each mode, as shares of the whole."""
    peak_period: Scalar
    layout: Layout = eqx.field(static=True)

    @classmethod
    def at_rest(cls, spectrum: Spectrum, layout: Layout, peak_length: Scalar, *water: Scalar) -> "LinearSea":
        """The modes of this spectrum, with no amplitude yet. `water` is the depth, gravity and current."""
        depth, gravity, current = water
        modes = layout.bins * layout.units + 1
        domain = Domain(layout.units * layout.stretch * peak_length, depth, gravity, modes, current=current)
        k, intrinsic = domain.k[1:], domain.omega[1:]
        frequency = (intrinsic + k * current) / (2 * jnp.pi)
        # A mode stands for a step in wavenumber. Those that a current sweeps backwards are left out.
        speed = jnp.maximum(group_speed(intrinsic, k, finite_depth(depth)) + current, 0)
        part = jnp.maximum(frequency * spectrum.peak_period / layout.top, jnp.sqrt(k / k[-1]))
        variances = jnp.pad(spectrum.shape(frequency) * speed * smooth_ramp(15 * (1 - part)), (1, 0))
        return cls(
            domain, jnp.zeros(modes, complex), variances / variances.sum(), spectrum.peak_period, layout
        )

    @property
    def unit(self) -> Scalar:
        return self.domain.length / self.layout.units

    @property
    def cycles(self) -> Float[Array, " modes"]:
        """The frequencies in Hz."""
        return (self.domain.omega + self.domain.k * self.domain.current) / (2 * jnp.pi)

    def with_amplitudes(self, amplitudes: Amplitudes) -> "LinearSea":
        return eqx.tree_at(lambda waves: waves.amplitudes, self, amplitudes)

    def randomised(self, key: Array, significant_height: Scalar, duration: Scalar) -> "LinearSea":
        """With random phases, and scaled so that the record at `x = 0` has exactly this Hm0."""
        sizes = jnp.sqrt(jnp.where(self.variances > 0, self.variances, 1)) * (self.variances > 0)
        waves = self.with_amplitudes(sizes * phase(jax.random.uniform(key, sizes.shape, float)))
        count = 8 * math.ceil(self.layout.top) * max(self.layout.units, _FEWEST_PERIODS)
        record = waves.record(
            0.0, 0.0, jnp.maximum(duration, _FEWEST_PERIODS * self.peak_period) / count, count
        )
        return self.with_amplitudes(waves.amplitudes * (significant_height / (4 * record.std())))

    def record(
        self, x: Scalar | float, start: Scalar | float, step: Scalar, count: int
    ) -> Float[Array, " count"]:
        """The surface at `x` at even times."""
        turns = jnp.arange(self.domain.modes) * (x / self.domain.length) - self.cycles * start
        return sum_at_even_steps(self.amplitudes * phase(turns), self.cycles * step, count).real

    def at_origin(self, t: Scalar) -> Complex[Array, " modes"]:
        """Each mode's complex height at `x = 0`."""
        return self.amplitudes * phase(-self.cycles * t)

    def with_new_wave(self, sizes: Float[Array, "2"], t: Scalar) -> "LinearSea":
        """With the likeliest waves that add `sizes` to the surface at `x = 0`, and to its rate over `ω_p`.

        The first is the NewWave of Tromans, Anaturk and Hagemeijer (1991), and with the second it makes
        the constrained wave of Taylor, Jonathan and Harland (1997).
        """
        ratio = self.cycles * self.peak_period
        added = self.variances * (sizes[0] + 1j * sizes[1] * ratio / (self.variances @ ratio**2))
        return self.with_amplitudes(self.amplitudes + added * phase(self.cycles * t))

    def near_domain(self, modes_a_unit: int) -> Domain:
        """The periodic length that is stepped."""
        whole, units = self.domain, self.layout.near_units
        return Domain(
            units * self.unit, whole.depth, whole.gravity, modes_a_unit * units + 1, current=whole.current
        )

    def near(self, t: Scalar) -> Amplitudes:
        """The linear waves at time `t`, on `near_domain(layout.bins)`."""
        layout, now = self.layout, self.at_origin(t)
        if not layout.long:
            return now
        density = next_fast_len(layout.bins + 1)
        index = np.fft.fftfreq(layout.near_units * density, 1 / (layout.near_units * density)).astype(int)
        fade = erfc((abs(index) / density - (layout.near_units - SEAM) / 2) / (SEAM / 5)) / 2
        values = jnp.fft.ifft(now, layout.units * density)[index] * fade
        near = jnp.fft.fft(values)[: layout.bins * layout.near_units + 1] * (layout.units / layout.near_units)
        return near.at[0].set(0)
