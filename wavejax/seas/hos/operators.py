"""The surface conditions of the high-order spectral method (Dommermuth and Yue 1987; West et al. 1987).

A state is the Fourier amplitudes of the surface `η` and of the potential on it, `ψ`, over one periodic
length: `η = Re Σ a_n exp(i k_n x)`, for `n` from 0 to `modes − 1`.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Complex, Float
from scipy.fft import next_fast_len

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth
from wavejax.numerics.harmonics import cos_sin

Amplitudes = Complex[Array, "*rows modes"]
State = Complex[Array, "2 modes"]
"""The amplitudes of `η` and of `ψ`."""
Values = Float[Array, "*rows points"]
Modes = Float[Array, " modes"]


def to_values(amplitudes: Amplitudes, points: int) -> Values:
    """`Re Σ a_n exp(i k_n x)` at even steps from `x = 0`. `points` is above twice the highest `n`."""
    weights = np.where(np.arange(amplitudes.shape[-1]), points / 2, points)
    return jnp.fft.irfft(amplitudes * jnp.broadcast_to(weights, amplitudes.shape), points)


def to_amplitudes(values: Values, modes: int) -> Amplitudes:
    """The first `modes` amplitudes of the trigonometric interpolant, with zeros for those that it lacks."""
    points = values.shape[-1]
    spectrum = jnp.fft.rfft(values)[..., :modes]
    weights = np.where(2 * np.arange(spectrum.shape[-1]) % points, 2, 1) / points
    spectrum = spectrum * jnp.broadcast_to(weights, spectrum.shape)
    return jnp.pad(spectrum, [(0, 0)] * (values.ndim - 1) + [(0, modes - spectrum.shape[-1])])


class Domain(eqx.Module):
    """One periodic length of water, and how finely the method resolves it."""

    length: Scalar = eqx.field(converter=jnp.asarray)
    depth: Scalar = eqx.field(converter=jnp.asarray)
    gravity: Scalar = eqx.field(converter=jnp.asarray)
    modes: int = eqx.field(static=True)
    """How many wavenumbers a state holds, zero included."""
    order: int = eqx.field(static=True, default=5)
    padding: float = eqx.field(static=True, default=2.0)
    """Products are formed on this many times the points that the modes need, against aliasing."""
    current: Scalar = eqx.field(converter=jnp.asarray, default=0.0)
    """Uniform. It carries the state along in `propagator`; rates and frequencies are seen from the water."""

    @property
    def points(self) -> int:
        """The size of the grid on which products are formed."""
        return 2 * next_fast_len(max(self.modes, math.ceil(self.padding * (self.modes - 1))), real=True)

    def wavenumbers(self, count: int) -> Float[Array, " count"]:
        return jnp.arange(count) * (2 * jnp.pi / self.length)

    def vertical(self, k: Array) -> Array:
        """`k tanh kd`, which is `∂z` at `z = 0`."""
        return k * jnp.tanh(k * finite_depth(self.depth))

    @property
    def k(self) -> Modes:
        return self.wavenumbers(self.modes)

    @property
    def omega(self) -> Modes:
        """The angular frequency of each mode as a linear wave."""
        waves = self.k[1:]
        return jnp.pad(jnp.sqrt(self.gravity * self.vertical(waves)), (1, 0))

    def linear_state(self, forward: Amplitudes) -> State:
        """The state of the linear waves `η = Re Σ forward exp(i(kx − ωt))` at `t = 0`."""
        return jnp.stack([forward, -1j * forward * jnp.pad(self.gravity / self.omega[1:], (1, 0))])

    def forward_part(self, state: State) -> Amplitudes:
        """The amplitudes of the waves that travel towards `+x`, if the state is taken to be linear."""
        return ((state[0] + 1j * state[1] * self.omega / self.gravity) / 2).at[0].set(state[0, 0])

    def at(self, amplitudes: Amplitudes, x: ArrayLike) -> Float[Array, "*rows"]:
        """`Re Σ a_n exp(i k_n x)` at one `x`."""
        cos, sin = cos_sin(jnp.arange(amplitudes.shape[-1]) * (x / self.length))
        return amplitudes.real @ cos - amplitudes.imag @ sin

    def linear_rates(self, state: State) -> State:
        return jnp.stack([self.vertical(self.k) * state[1], -self.gravity * state[0]])

    def propagator(self, time: ArrayLike) -> Complex[Array, "*times 3 modes"]:
        """The entries of the matrix that takes each mode through `time` by linear theory."""
        time, omega = jnp.asarray(time)[..., None, None], self.omega
        waves = np.arange(self.modes) > 0
        sizes = jnp.stack(
            [jnp.ones_like(omega), omega / self.gravity, -self.gravity / jnp.where(waves, omega, 1)]
        )
        with jax.numpy_rank_promotion("allow"):
            cos, sin = cos_sin(omega * (time / (2 * jnp.pi)))
            entries = sizes * jnp.where(
                np.arange(3)[:, None] == 0, cos, jnp.where(waves, sin, time * (sizes < 0))
            )
            carried = cos_sin(np.arange(self.modes) * (-self.current * time / self.length))
            return lax.complex(entries * carried[0], entries * carried[1])


def phase(turns: Array) -> Array:
    """`exp(2πi turns)`."""
    return lax.complex(*cos_sin(turns))


def propagated(propagator: Complex[Array, "3 modes"], state: State) -> State:
    """`state` after the time of this `Domain.propagator`."""
    return propagator[:1] * state + propagator[1:] * state[::-1]


class Operators(NamedTuple):
    """What the derivatives multiply a two-sided spectrum by. Made once, outside any loop over time.

    One complex FFT costs little more than a real one, so each carries two real fields. Lengths are in a
    `unit` near the grid's step, which keeps the round-off of the one field out of the other.
    """

    unit: Scalar
    k: Float[Array, " points"]
    vertical: Float[Array, "order points"]
    """`∂z` to the powers from 1 up."""

    @classmethod
    def of(cls, domain: Domain) -> "Operators":
        points, unit = domain.points, lax.stop_gradient(domain.length) / (2 * domain.modes)
        # A real field's shortest wave has no derivative on its own grid.
        index = np.where(np.arange(points) == points // 2, 0, np.fft.fftfreq(points, 1 / points))
        k = jnp.asarray(index) * (2 * jnp.pi / domain.length)
        k, first = unit * k, unit * domain.vertical(k)
        powers = [k ** (n - 1) * first if n % 2 else k**n for n in range(1, domain.order + 1)]
        return cls(unit, k, jnp.stack(powers))


def _in_pairs(factors: list[Array], spectrum: Array) -> Array:
    """Spectra of complex fields whose real and imaginary parts are `spectrum` times two of the factors."""
    factors = factors + [jnp.zeros_like(factors[0])] * (len(factors) % 2)
    return lax.complex(jnp.stack(factors[::2]), jnp.stack(factors[1::2])) * spectrum[None]


def _parts(fields: Array) -> list[Array]:
    return [part for field in fields for part in (field.real, field.imag)]


def _expansion(operators: Operators, state: State) -> tuple[Array, Array, list, list]:
    """On the grid, in its unit: `∂η/∂x`, `∂ψ/∂x`, and each order of `w` and, from the second, of `φ`.

    The last order of `w` lacks `∂z` of the last potential, which is cheaper to add in the spectrum. The
    potentials keep every wavenumber of the padded grid: their large terms in `kη` cancel only then.
    """
    unit, k, vertical = operators
    order, points = vertical.shape
    half = state[:, 1:] * (points / 2)
    gap = jnp.zeros((2, points - 2 * state.shape[1] + 1), state.dtype)
    eta_hat, psi_hat = jnp.concatenate([state[:, :1] * points, half, gap, half[:, ::-1].conj()], axis=1)
    first = jnp.stack([(1 - k) / unit * eta_hat, (vertical[0] - k) * psi_hat])
    if order > 1:
        first = jnp.concatenate([first, _in_pairs(list(vertical[1:]), psi_hat)])
    eta, slope, rising, along, *higher = _parts(jnp.fft.ifft(first))
    taylor = [eta**n / math.factorial(n) for n in range(order)]

    # derivatives[m][n] is ∂z^(n+1) of the potential of order m + 1, at z = 0.
    derivatives, potentials = [[rising, *higher]], []
    for m in range(1, order):
        potentials.append(-sum(taylor[n] * derivatives[m - n][n - 1] for n in range(1, m + 1)))
        if m < order - 1:
            spectra = _in_pairs(list(vertical[: order - m]), jnp.fft.fft(potentials[-1]))
            derivatives.append(_parts(jnp.fft.ifft(spectra)))
    derivatives.append([jnp.zeros_like(eta)])
    w = [sum(taylor[n] * derivatives[m - n][n] for n in range(m + 1)) for m in range(order)]
    return slope, along, w, potentials


def nonlinear_rates(operators: Operators, state: State) -> State:
    """What the terms above the first order add to `∂η/∂t` and `∂ψ/∂t`, in West's form.

    That form keeps exactly the terms up to the order, and so conserves an energy.
    """
    (order, points), modes, unit = operators.vertical.shape, state.shape[1], operators.unit
    if order == 1:
        return jnp.zeros_like(state)
    slope, along, w, potentials = _expansion(operators, state)

    def w_up_to(highest: int) -> Array:
        return sum(w[: max(highest, 0)], jnp.zeros_like(slope))

    def w_squared_up_to(highest: int) -> Array:
        return sum((w[m] * w_up_to(highest - m - 1) for m in range(highest - 1)), jnp.zeros_like(slope))

    eta_t = sum(w[1:]) + slope**2 * w_up_to(order - 2) - slope * along
    psi_t = (w_squared_up_to(order) + slope**2 * w_squared_up_to(order - 2) - along**2) / 2
    eta_t, psi_t, last = jnp.fft.rfft(jnp.stack([eta_t, psi_t, potentials[-1]]))[:, :modes]
    # The mean of ∂η/∂t is zero but for aliasing.
    waves = np.arange(modes) > 0
    eta_t = (eta_t + operators.vertical[0, :modes] * last) * (2 * waves / (points * unit))
    return jnp.stack([eta_t, psi_t * ((1 + waves) / (points * unit**2))])


def rates(domain: Domain, state: State) -> State:
    """`∂η/∂t` and `∂ψ/∂t`."""
    return domain.linear_rates(state) + nonlinear_rates(Operators.of(domain), state)


def potential_at_mean_level(domain: Domain, state: State) -> Amplitudes:
    """The amplitudes of `φ` at `z = 0`. With their depth functions they give the flow below the troughs."""
    potentials = _expansion(Operators.of(domain), state)[3]
    return state[1] + to_amplitudes(sum(potentials, jnp.zeros(domain.points)), domain.modes)


def mean_product(first: Amplitudes, second: Amplitudes) -> Float[Array, "*rows"]:
    """The mean over `x` of the product of two fields."""
    terms = first.real * second.real + first.imag * second.imag
    return (terms.sum(-1) + terms[..., 0]) / 2


def energy(domain: Domain, state: State, rate: State) -> Scalar:
    """The mean energy of the waves over density, in m³/s², from a state and its `rates`."""
    waves = state[0].at[0].set(0)
    return (mean_product(state[1], rate[0]) + domain.gravity * mean_product(waves, waves)) / 2
