"""The surface conditions of the high-order spectral method (Dommermuth and Yue 1987; West et al. 1987).

The Nyquist mode is left out. Products are formed on twice the points along each axis, and on more above order
5.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.types import Scalar
from wavejax.seas.hos.domain import (
    Amplitudes,
    Domain,
    Shape,
    State,
    Values,
    dot,
    mirrored,
    mode_numbers,
    modulus,
    resized,
    to_amplitudes,
)


class Operators(NamedTuple):
    """What the derivatives multiply a two-sided spectrum by. Made once, outside any loop over time.

    One complex FFT costs little more than a real one, so each carries two real fields. Lengths are in a
    `unit` near the grid's step, which keeps the round-off of the one field out of the other.
    """

    unit: Scalar
    potential_unit: Scalar
    """The like for `ψ`, where it shares an FFT with `η`."""
    k: Float[Array, "axes *grid"]
    vertical: Float[Array, "order *grid"]
    """`∂z` to the powers from 1 up."""

    @classmethod
    def of(cls, domain: Domain) -> "Operators":
        unit = lax.stop_gradient(domain.length) / (2 * domain.modes)
        numbers = np.array(np.meshgrid(*map(mode_numbers, domain.grid[::-1])))
        # A real field's shortest wave has no derivative on its own grid.
        numbers *= np.all(
            [-2 * n != size for n, size in zip(numbers, domain.grid[::-1], strict=True)], axis=0
        )
        parts = [
            jnp.asarray(n) * (2 * jnp.pi / length) for n, length in zip(numbers, domain.lengths, strict=True)
        ]
        k = modulus(parts, np.asarray(numbers.any(axis=0)))
        k, first = unit * k, unit * domain.vertical(k)
        powers = [k ** (n - 1) * first if n % 2 else k**n for n in range(1, domain.order + 1)]
        potential_unit = unit * jnp.sqrt(lax.stop_gradient(domain.gravity) * unit)
        found = unit, potential_unit, unit * jnp.stack(parts), jnp.stack(powers)
        return cls(*(part.astype(np.float32) if domain.single else part for part in found))


def _in_pairs(factors: list[Array], spectrum: Array) -> Array:
    """Spectra of complex fields whose real and imaginary parts are `spectrum` times two of the factors."""
    factors = factors + [jnp.zeros_like(factors[0])] * (len(factors) % 2)
    return lax.complex(jnp.stack(factors[::2]), jnp.stack(factors[1::2])) * spectrum[None]


def _parts(spectra: Array) -> list[Array]:
    """The real fields of spectra that hold two each."""
    fields = jnp.fft.ifftn(spectra, axes=range(1, spectra.ndim))
    return [part for field in fields for part in (field.real, field.imag)]


def _two_sided(state: State, grid: Shape) -> Array:
    """The FFTs of `η` and `ψ` on this grid."""
    modes, size = state.shape[-1], math.prod(grid)
    half = state[..., 1:] * (size / 2)
    gap = jnp.zeros_like(state, shape=(*state.shape[:-1], grid[-1] - 2 * modes + 1))
    parts = [state[..., :1] * size, half, gap, mirrored(half[..., ::-1], len(grid))]
    return resized(jnp.concatenate(parts, axis=-1), grid)


class Expansion(NamedTuple):
    """A state's series in powers of the surface's height, on the grid and in the operators' unit."""

    slope: list[Values]
    """`∇η`."""
    along: list[Values]
    """`∇ψ`."""
    w: list[Values]
    """Each order. The last lacks `∂z` of the last potential, which is cheaper to add in the spectrum."""
    potentials: list[Values]
    """Each order of `φ` at `z = 0`, from the second. They keep every wavenumber of the padded grid: their
    large terms in `kη` cancel only then."""


def expansion(operators: Operators, state: State) -> Expansion:
    unit, potential_unit, k, vertical = operators
    order, grid = len(vertical), vertical.shape[1:]
    eta_hat, psi_hat = _two_sided(state.astype(jnp.result_type(vertical, 1j)), grid)
    first = [(1 - k[0]) / unit * eta_hat, (vertical[0] - k[0]) * psi_hat]
    spectra = jnp.stack(first + [ky * (1j / unit * eta_hat - psi_hat / potential_unit) for ky in k[1:]])
    if order > 1:
        spectra = jnp.concatenate([spectra, _in_pairs(list(vertical[1:]), psi_hat)])
    eta, eta_x, rising, psi_x, *higher = _parts(spectra)
    slope, along = [eta_x], [psi_x]
    if len(grid) == 2:
        eta_y, psi_y, *higher = higher
        slope, along = [eta_x, eta_y], [psi_x, psi_y * potential_unit]
    taylor = [eta**n / math.factorial(n) for n in range(order)]

    # derivatives[m][n] is ∂z^(n+1) of the potential of order m + 1, at z = 0.
    derivatives = [[rising, *higher]]
    potentials: list[Any] = []
    for m in range(1, order):
        potentials.append(-sum(taylor[n] * derivatives[m - n][n - 1] for n in range(1, m + 1)))
        if m < order - 1:
            derivatives.append(_parts(_in_pairs(list(vertical[: order - m]), jnp.fft.fftn(potentials[-1]))))
    derivatives.append([jnp.zeros_like(eta)])
    w: list[Any] = [sum(taylor[n] * derivatives[m - n][n] for n in range(m + 1)) for m in range(order)]
    return Expansion(slope, along, w, potentials)


def nonlinear_rates(operators: Operators, state: State) -> State:
    """What the terms above the first order add to `∂η/∂t` and `∂ψ/∂t`, in West's form.

    That form keeps exactly the terms up to the order, and so conserves an energy.
    """
    order, shape, unit = len(operators.vertical), state.shape[1:], operators.unit
    if order == 1:
        return jnp.zeros_like(state)
    slope, along, w, potentials = expansion(operators, state)
    steepness, zero = dot(slope, slope), jnp.zeros_like(w[0])

    def w_up_to(highest: int) -> Array:
        return sum(w[: max(highest, 0)], zero)

    def w_squared_up_to(highest: int) -> Array:
        return sum((w[m] * w_up_to(highest - m - 1) for m in range(highest - 1)), zero)

    eta_t = sum(w[1:]) + steepness * w_up_to(order - 2) - dot(slope, along)
    psi_t = (w_squared_up_to(order) + steepness * w_squared_up_to(order - 2) - dot(along, along)) / 2
    eta_t, psi_t, last = to_amplitudes(jnp.stack([eta_t, psi_t, potentials[-1]]), shape)
    # The mean of ∂η/∂t is zero but for aliasing.
    waves = np.arange(math.prod(shape)).reshape(shape) > 0
    eta_t = (eta_t + resized(operators.vertical[0], shape) * last) * (waves / unit)
    return jnp.stack([eta_t, psi_t / unit**2]).astype(state.dtype)


def rates(domain: Domain, state: State) -> State:
    """`∂η/∂t` and `∂ψ/∂t`."""
    return domain.linear_rates(state) + nonlinear_rates(Operators.of(domain), state)


def potential_at_mean_level(domain: Domain, state: State) -> Amplitudes:
    """The amplitudes of `φ` at `z = 0`. With their depth functions they give the flow below the troughs."""
    potentials = expansion(Operators.of(domain), state).potentials
    return state[1] + to_amplitudes(sum(potentials, jnp.zeros(domain.grid)), domain.shape)


def energy(domain: Domain, state: State, rate: State) -> Scalar:
    """The mean energy of the waves over density, in m³/s², from a state and its `rates`."""
    waves = state[0] * domain.waves
    return (domain.mean_product(state[1], rate[0]) + domain.gravity * domain.mean_product(waves, waves)) / 2
