"""The linear components of a design sea, which its three orders share.

A long-crested sea's are the modes of one periodic length, so long that no wave comes round to `x = 0` twice.
If that is longer than is worth stepping, the sea is followed on a shorter length about `x = 0`, which is fed
from them. `spread` chooses those of a spread sea.

The amplitudes are fixed and the phases are random. The components are scaled so that the linear record at
`x = 0` has exactly the Hm0 that was asked for, over the duration or 20 peak periods, whichever is longer. The
spectrum ends at 3 times the peak frequency, or higher for a broad spectrum of the user's. An end that is
given in `band` is rounded up to the square root of a whole number.
"""

import math
from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Complex, Float
from scipy.fft import next_fast_len

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, group_speed
from wavejax.numerics.nonuniform import sum_at_even_steps
from wavejax.seas.design import spread
from wavejax.seas.design.layout import Layout
from wavejax.seas.hos.domain import Amplitudes, Domain, phase
from wavejax.seas.pairs import FreeWave
from wavejax.seas.spectra import Spectrum

SEAM = 4.5
"""The units at each end of the shorter length over which the linear sea fades out, to make it periodic."""
_FEWEST_PERIODS = 20
"""Over which the height at `x = 0` is made right. A shorter record has too few groups to have an Hm0."""


def _long_crested(spectrum: Spectrum, layout: Layout, domain: Domain, key: Array | None) -> spread.Drawn:
    k, intrinsic = domain.k[1:], domain.omega[1:]
    frequency = (intrinsic + k * domain.current) / (2 * jnp.pi)
    # A mode stands for a step in wavenumber. Those that a current sweeps backwards are left out.
    speed = jnp.maximum(group_speed(intrinsic, k, finite_depth(domain.depth)) + domain.current, 0)
    part = jnp.maximum(frequency * spectrum.peak_period / layout.top, jnp.sqrt(k / k[-1]))
    variances = jnp.pad(spectrum.shape(frequency) * speed * spread.band_edge(part), (1, 0))
    free = FreeWave(domain.omega, domain.k, jnp.zeros(()))
    return spread.Drawn(free, variances, spread.uniform(key, domain.shape))


class LinearSea(eqx.Module):
    """`η = Re Σ amplitudes exp(i(k·x − 2π cycles t))`, on axes along and across the mean direction."""

    domain: Domain
    free: FreeWave
    amplitudes: Complex[Array, " waves"]
    variances: Float[Array, " waves"]
    """What the spectrum gives each wave, as shares of the whole."""
    peak_period: Scalar
    unit: Scalar
    """The layout's unit of length, in m."""
    layout: Layout = eqx.field(static=True)

    @classmethod
    def of(
        cls, spectrum: Spectrum, layout: Layout, key: Array | None, peak_length: Scalar, *water: Scalar
    ) -> "LinearSea":
        """With random phases, or at rest if there is no `key`. `water` is the depth, gravity and current."""
        depth, gravity, current = water
        unit, units = layout.stretch * peak_length, layout.near_units if layout.rows else layout.units
        domain = Domain(units * unit, depth, gravity, layout.bins * units + 1, current=current)
        choose = _long_crested
        if layout.rows:
            width = spread.width_of(spectrum, layout, domain.length)
            domain = replace(domain, width=width, modes_across=layout.rows + 1)
            choose = spread.in_trains if layout.waves_a_train else spread.from_modes
        free, variances, turns = choose(spectrum, layout, domain, key)
        variances /= variances.sum()
        sizes = jnp.sqrt(jnp.where(variances > 0, variances, 1)) * (variances > 0) * (key is not None)
        return cls(domain, free, sizes * phase(turns), variances, spectrum.peak_period, unit, layout)

    @property
    def cycles(self) -> Float[Array, " waves"]:
        """The frequencies in Hz, seen from a fixed point."""
        return (self.free.omega + self.free.kx * self.domain.current) / (2 * jnp.pi)

    def with_amplitudes(self, amplitudes: Array) -> "LinearSea":
        return eqx.tree_at(lambda waves: waves.amplitudes, self, amplitudes)

    def with_height(self, significant_height: Scalar, duration: Scalar) -> tuple["LinearSea", Scalar, Array]:
        """Scaled so that the record at the origin has exactly this Hm0; then its step and its values."""
        count = 8 * math.ceil(self.layout.top) * max(self.layout.units, _FEWEST_PERIODS)
        step = jnp.maximum(duration, _FEWEST_PERIODS * self.peak_period) / count
        record = self.record(0.0, 0.0, step, count)
        # A short record would put a spread sea's height out by 15% elsewhere, so its area counts instead.
        is_by_area = self.layout.rows and self.layout.units <= _FEWEST_PERIODS
        factor = significant_height / (4 * (0.5**0.5 if is_by_area else record.std()))
        return self.with_amplitudes(self.amplitudes * factor), step, record * factor

    def record(
        self, x: Scalar | float, start: Scalar | float, step: Scalar, count: int
    ) -> Float[Array, " count"]:
        """The surface at `x` and `y = 0`, at even times."""
        turns = self.free.kx * (x / (2 * jnp.pi)) - self.cycles * start
        return sum_at_even_steps(self.amplitudes * phase(turns), self.cycles * step, count).real

    def at_origin(self, t: Scalar) -> Complex[Array, " waves"]:
        """Each wave's complex height at the origin."""
        return self.amplitudes * phase(-self.cycles * t)

    def bernoulli_constant(self) -> Scalar:
        """The mean of `−∂φ/∂t` at second order, for which the mean level is zero."""
        omega, kx, ky = self.free
        speeds = self.domain.gravity**2 * (kx**2 + ky**2) / jnp.where(omega > 0, omega, 1) ** 2
        return (self.amplitudes.real**2 + self.amplitudes.imag**2) @ (speeds - omega**2) / 4

    def with_new_wave(self, sizes: Float[Array, "2"], t: Scalar) -> "LinearSea":
        """With the likeliest waves that add `sizes` to the surface at the origin, and to its rate over `ω_p`.

        The first is the NewWave of Tromans, Anaturk and Hagemeijer (1991), and with the second it makes
        the constrained wave of Taylor, Jonathan and Harland (1997).
        """
        ratio = self.cycles * self.peak_period
        added = self.variances * (sizes[0] + 1j * sizes[1] * ratio / (self.variances @ ratio**2))
        return self.with_amplitudes(self.amplitudes + added * phase(self.cycles * t))

    def near_domain(self, modes_a_unit: int, rows: int = 0) -> Domain:
        """The periodic domain that is stepped, with `rows` as its highest mode number across."""
        units = self.layout.near_units
        return replace(
            self.domain, length=units * self.unit, modes=modes_a_unit * units + 1, modes_across=rows + 1
        )

    def near(self, t: Scalar) -> Amplitudes:
        """The linear waves at time `t`; in a long sea, faded onto `near_domain(layout.bins)`."""
        layout, now = self.layout, self.at_origin(t)
        if not layout.long:
            return now
        density = next_fast_len(layout.bins + 1)
        index = np.fft.fftfreq(layout.near_units * density, 1 / (layout.near_units * density)).astype(int)
        fade = erfc((abs(index) / density - (layout.near_units - SEAM) / 2) / (SEAM / 5)) / 2
        values = jnp.fft.ifft(now, layout.units * density)[index] * fade
        near = jnp.fft.fft(values)[: layout.bins * layout.near_units + 1] * (layout.units / layout.near_units)
        return near.at[0].set(0)
