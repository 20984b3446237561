"""The free waves of an irregular sea, and the second-order waves bound to them.

The linear surface at the gauge is kept as short-time spectra: every `HOP` steps of a regular grid, the
amplitudes of `BINS` frequencies over a flat-topped window. All windows share those frequencies, and so
share the matrices of pair coefficients. A bound field at a point is then a quadratic form in the free
waves there, whatever the record's length. docs/theory.md has the equations.

A second train, which travels towards `−x`, doubles the bins. Its frequencies are negative and its amplitudes
conjugated, so that every wavenumber is positive and one set of formulas serves all pairs.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import group_speed
from wavejax.numerics.harmonics import cos_sin
from wavejax.seas.pairs import FreeWave, bound_wave

WINDOW, HOP, BINS = 512, 32, 128
HALF_WIDTH = 200
"""How many steps from its centre a window has fallen to one half."""
CYCLES = (np.arange(BINS) + 0.5) / WINDOW
"""The frequencies, in cycles a step. Half-integer bins need no zero frequency to be complete."""

_OFFSETS = np.arange(WINDOW) - WINDOW // 2
_TAPER = np.array([math.erfc((abs(j) - HALF_WIDTH) / 26) / 2 for j in _OFFSETS])

Bins = Float[Array, " bins"]
Pairs = Float[Array, "bins bins"]
Spectra = Float[Array, "windows 2 bins"]
"""Real and imaginary parts, with phases that refer to the grid's first step."""


def _cycles(bins: int) -> np.ndarray:
    """The signed frequencies of one train or two."""
    return np.r_[CYCLES, -CYCLES][:bins]


def _phases(steps: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    angles = 2 * np.pi * np.outer(steps, _cycles(bins))
    return np.cos(angles), np.sin(angles)


def _phases_of_windows(count: int, shift: int, bins: int = BINS) -> list[Array]:
    """`cos ωt` and `sin ωt` at `shift` steps from the centre of each window."""
    period = _phases(np.arange(0, 2 * WINDOW, HOP) + shift, bins)
    return [jnp.asarray(table)[jnp.arange(count) % len(table)] for table in period]


def _smooth_step(part: Any) -> Any:
    return part**3 * (10 + part * (6 * part - 15))


def short_time_spectra(series: Float[Array, " steps"]) -> Spectra:
    """The amplitudes `A` for which `series = Re Σ A exp(−iωt)` around each window's centre."""
    centres = jnp.arange(0, len(series), HOP)
    frames = jnp.pad(series, WINDOW // 2)[centres[:, None] + jnp.arange(WINDOW)[None]]
    weights = 2 * _TAPER * np.exp(1j * np.pi * np.arange(WINDOW) / WINDOW)
    cos, sin = _phases_of_windows(len(centres), -WINDOW // 2)
    amplitudes = jnp.fft.ifft(frames * weights[None])[:, :BINS] * lax.complex(cos, sin)
    return jnp.stack([amplitudes.real, amplitudes.imag], axis=1)


class Coefficients(NamedTuple):
    """What multiplies `v_m` (free), `v_m v_n` (sums) and `v_m v̄_n`, m > n (differences) in one field."""

    free: Bins
    sums: Pairs
    differences: Pairs
    own: Bins
    """The limit of the differences at m = n, which is the same at every level."""


class Transfer(NamedTuple):
    """Coefficients of the surface, and of `u` and `−∂φ/∂t` over `exp(Kz) + exp(−K(z + 2d))`."""

    elevation: Coefficients
    velocity: Coefficients
    pressure: Coefficients


def transfer(omega: Bins, k: Bins, live: Bins, depth: Scalar, g: Scalar) -> Transfer:
    """Second-order theory's coefficients, each wave taking part in the share `live`; `depth` is finite.

    `omega` is seen from the moving water. `k` is positive, and a negative `omega` sends a wave towards `−x`.
    """
    slope = g * k / omega

    def pairs(sign: int, share: Array) -> tuple[Pairs, Pairs, Pairs]:
        first, second = FreeWave(omega[:, None], k[:, None]), FreeWave(sign * omega[None], sign * k[None])
        bound = bound_wave(first, second, depth, g, share > 0)
        potential = share * bound.potential / (1 + jnp.exp(-2 * bound.k * depth))
        return share * bound.elevation, -bound.k * potential, -bound.omega * potential

    # Each difference is counted once, with the shorter wave first, so that its K is not negative.
    shorter = (k[:, None] > k[None]) | ((k[:, None] == k[None]) & np.tri(len(k), k=-1, dtype=bool))
    sums = pairs(1, jnp.outer(live, live) / 2)
    differences = pairs(-1, jnp.outer(live, live) * shorter)

    speed = group_speed(omega, k, depth)
    V = slope**2 + omega**2
    WP = (
        live**2 * (V + g * slope / speed - (slope**2 + 3 * omega**2) / 2) / (g * depth / speed**2 - 1 + 1e-12)
    )
    own = (live**2 * (omega**2 - V / 2) - WP) / (2 * g), -WP / (2 * speed), -WP / 2

    decay = 1 + jnp.exp(-2 * k * depth)
    free = jnp.ones_like(k), slope / decay, g / decay
    return Transfer(*map(Coefficients, free, sums, differences, own))


class Means(NamedTuple):
    """The record's means of the second-order terms: the terms of zero frequency, which are left out."""

    elevation: Scalar
    velocity: Float[Array, " bins+1"]
    """A part that is the same at every level, then one for the profile of each wave of the first train."""
    pressure: Float[Array, " bins+1"]


class Local(NamedTuple):
    """The free waves `v = real + i imaginary` at one place and time, and the strength of their bound ones."""

    real: Bins
    imaginary: Bins
    strength: Scalar


class Components(eqx.Module):
    """A sea's waves about a level surface. Methods take one point, its time in steps of the grid."""

    spectra: Spectra
    strength: Float[Array, " windows"]
    """What the bound waves are multiplied by: 1 wherever second-order theory holds."""
    omega: Bins
    """Seen from the moving water, if there is a current."""
    k: Bins
    depth: Scalar
    """Finite."""
    gravity: Scalar
    terms: Transfer
    means: Means
    order: int = eqx.field(static=True)

    def at(self, x: Scalar, step: Scalar) -> Local:
        """The two nearest windows, blended."""
        dtype = self.k.dtype
        window = jnp.clip(jnp.floor(step / HOP), 0, len(self.spectra) - 2)
        blend = _smooth_step((step / HOP - window).astype(dtype))

        def blended(table: Array) -> Array:
            first = window.astype(jnp.int32)
            return table[first] + blend * (table[first + 1] - table[first])

        a, b = blended(self.spectra)
        elapsed = (step - 2 * WINDOW * jnp.floor(step / (2 * WINDOW))).astype(dtype)
        cos, sin = cos_sin(self.k * (x / (2 * jnp.pi)) - _cycles(len(self.k)).astype(dtype) * elapsed)
        return Local(a * cos - b * sin, a * sin + b * cos, blended(self.strength))

    def at_origin(self, quadratic: Callable[[Local], Scalar], steps: Scalar) -> Float[Array, " steps"]:
        """`quadratic(at(0, step))` for each whole step short of `steps`, and zero well past it.

        The phases repeat, but for a sign that cancels, so one table of them serves the whole grid.
        """
        cos, sin = _phases(-np.arange(WINDOW), len(self.k))
        blend = _smooth_step(np.arange(HOP) / HOP)

        def blended(this: Array, following: Array) -> Array:
            share = blend.reshape(1, HOP, *(1,) * (this.ndim - 1))
            return (this[:, None] + share * (following - this)[:, None]).reshape(WINDOW, *this.shape[1:])

        def evaluate(tables: list[tuple[Array, Array]]) -> Array:
            a, b, strength = (blended(*pair) for pair in tables)
            return jax.vmap(quadratic)(Local(a * cos - b * sin, a * sin + b * cos, strength))

        @jax.checkpoint
        def stretch(part: tuple[Array, list]) -> Array:
            return lax.cond(part[0] < steps, evaluate, lambda _: jnp.zeros(WINDOW), part[1])

        tables = [(a, jnp.roll(a, -1, 0)) for a in (self.spectra[:, 0], self.spectra[:, 1], self.strength)]
        tables = jax.tree.map(lambda a: a.reshape(-1, WINDOW // HOP, *a.shape[1:]), tables)
        starts = np.arange(0, len(self.spectra) * HOP, WINDOW)
        return lax.map(stretch, (starts, tables)).reshape(-1)

    def elevation(self, v: Local) -> Scalar:
        """`η1 + η2`."""
        return v.real.sum() + (self.bound_elevation(v) if self.order == 2 else 0)

    def bound_elevation(self, v: Local) -> Scalar:
        _, sums, differences, own = self.terms.elevation
        of_real, of_imaginary = v.real @ (differences + sums), v.imaginary @ (differences - sums)
        pairs = (of_real + own * v.real) * v.real + (of_imaginary + own * v.imaginary) * v.imaginary
        return v.strength * pairs.sum() - self.means.elevation

    def velocity(self, v: Local, z: Scalar, depth: Scalar) -> tuple[Scalar, Scalar]:
        """`u` and `w` over a bed at `−depth`."""
        u, w = self._free(self.terms.velocity, v, z, depth)
        if self.order == 1:
            return u, w
        bound_u, bound_w = self.bound_velocity(v, z, depth)
        return u + bound_u, w + bound_w

    def bound_velocity(self, v: Local, z: Scalar, depth: Scalar) -> tuple[Scalar, Scalar]:
        return self._bound(self.terms.velocity, self.means.velocity, v, z, depth)

    def pressure(self, v: Local, z: Scalar, depth: Scalar) -> Scalar:
        """Pressure over density, less its hydrostatic part."""
        linear, _ = self._free(self.terms.pressure, v, z, depth)
        return linear + (self.bound_pressure(v, z, depth) if self.order == 2 else 0)

    def bound_pressure(self, v: Local, z: Scalar, depth: Scalar) -> Scalar:
        u, w = self._free(self.terms.velocity, v, self._exponents(z, depth)[0], depth)
        return self._bound(self.terms.pressure, self.means.pressure, v, z, depth)[0] - (u**2 + w**2) / 2

    @staticmethod
    def _exponents(z: Scalar, depth: Scalar) -> tuple[Scalar, Scalar]:
        """The level, held at zero above it, and its image in the bed."""
        held = jnp.where(z > 0, 0, z)
        return held, -held - 2 * depth

    def _free(self, terms: Coefficients, v: Local, z: Scalar, depth: Scalar) -> tuple[Scalar, Scalar]:
        """`Re Σ c v cosh` and `Im Σ c v sinh`, each continued in a straight line above the mean level."""
        held, image = self._exponents(z, depth)
        rising, falling, above = jnp.exp(self.k * held), jnp.exp(self.k * image), self.k * (z - held)
        cosh, sinh = rising + falling, rising - falling
        return (
            jnp.sum(terms.free * (cosh + above * sinh) * v.real),
            jnp.sum(terms.free * (sinh + above * cosh) * v.imaginary),
        )

    def _bound(
        self, terms: Coefficients, mean: Array, v: Local, z: Scalar, depth: Scalar
    ) -> tuple[Scalar, Scalar]:
        """The same sums over all pairs, held above the mean level.

        `exp(Kz)` is a product of one factor for each wave of the pair. The growing factor of a
        difference is capped short of overflow, where the pair has died away.
        """
        exponent = jnp.outer(jnp.stack(self._exponents(z, depth)), self.k)
        decay = jnp.exp(exponent)
        growth = jnp.exp(jnp.minimum(-exponent, 0.8 * math.log(jnp.finfo(self.k.dtype).max)))
        a, b = v.real * decay, v.imaginary * decay
        sum_a, sum_b = a @ terms.sums, b @ terms.sums
        difference_a, difference_b = (a @ terms.differences) * growth, (b @ terms.differences) * growth
        real = sum_a * a - sum_b * b + difference_a * v.real + difference_b * v.imaginary
        imaginary = sum_a * b + sum_b * a + difference_b * v.real - difference_a * v.imaginary
        even = v.strength * (real[0] + real[1] + terms.own * (v.real**2 + v.imaginary**2))
        return (
            jnp.sum(even) - jnp.sum(mean[1:] * (decay[0] + decay[1])[:BINS]) - mean[0],
            v.strength * jnp.sum(imaginary[0] - imaginary[1]),
        )

    def with_means(self, weights: Float[Array, " windows"]) -> "Components":
        """The same waves, with the means over the windows so weighted taken out of their fields."""
        terms, k = self.terms, self.k
        cos, sin = _phases_of_windows(len(weights), 0, len(k))
        a, b = self.spectra[:, 0], self.spectra[:, 1]
        parts = jnp.stack([a * cos + b * sin, b * cos - a * sin])

        # Averaged over the time between centres too, or beats as fast as the hop would pass for means.
        between = np.sinc(np.subtract.outer(*[_cycles(len(k))] * 2) * HOP) ** 2

        def covariance(weights: Array) -> Pairs:
            return jnp.einsum("pwm,w,pwn->mn", parts, weights, parts) * between

        free, bound = covariance(weights), covariance(weights * self.strength)
        # Each difference's profile is shared between those of the two free waves nearest in wavenumber.
        K = k[:, None] - k[None]
        j = jnp.clip(jnp.searchsorted(k[:BINS], K), 1, BINS - 1)
        share = jnp.clip((K - k[j - 1]) / (k[j] - k[j - 1]), 0, 1)

        def profile(terms: Coefficients) -> Array:
            size = bound * terms.differences
            shared = jnp.zeros(BINS + 1).at[j].add(size * (1 - share)).at[j + 1].add(size * share)
            return shared.at[0].set(terms.own @ jnp.diag(bound))

        slope = self.gravity * k / self.omega
        bernoulli = (slope @ free @ slope - self.omega @ free @ self.omega) / 4
        means = Means(
            jnp.sum(bound * (terms.elevation.differences + jnp.diag(terms.elevation.own))),
            profile(terms.velocity),
            profile(terms.pressure).at[0].add(-bernoulli),
        )
        return eqx.tree_at(lambda c: c.means, self, means)
