"""How linear components become a fully nonlinear sea: a ramp in time and, in a long sea, a feeding zone.

The nonlinear terms are ramped in over 5 periods, and the spurious free waves that a ramp leaves are cancelled
to second order. The top fifth of the wavenumbers are damped. A long sea is stepped on 40 peak lengths and fed
with the linear sea at their far side, as a tank is. Each wave is nonlinear for about 10 lengths before it
reaches `x = 0`, so the spectrum does not age, and the cost is linear in the duration.
"""

import math
from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.fft import next_fast_len

from wavejax.core.types import Scalar
from wavejax.seas.design.components import SEAM, LinearSea
from wavejax.seas.design.layout import Layout
from wavejax.seas.hos.bound import (
    Kernel,
    all_pairs,
    bound_kernel,
    bound_state,
    left_by_ramp,
    on_modes,
    weighted,
)
from wavejax.seas.hos.domain import Domain, Shape, State, Values, to_amplitudes, to_values
from wavejax.seas.hos.operators import rates
from wavejax.seas.hos.run import Setup, state_at

_HEADROOM, _SPREAD_HEADROOM = 1.75, 1.5
"""The least ratio of the highest wavenumber to the highest linear one, which keeps damping clear of that."""
_ACROSS = 0.85
"""A spread sea's headroom across the waves, where it has little variance, over that along them."""
_SPREAD_PADDING = 1.5
"""The top of the spectrum is damped, so little is aliased: a padding of 2 changes a steep sea by 1e-4."""
_TURN = 0.75
"""Radians of the shortest wave from one stored state to the next. Half as much again would put the
acceleration between the states 2% off."""
_RAMP_PERIODS, _LEAD_PERIODS = 5, 2
"""The ramp runs back in time, to end this long before the time at which the sea is to match the linear one.
At that time the square of the ramp is a half. So the phase that waves gain by their height on the way back,
they lose again on the way forward, and a group focuses where its linear components do."""
_TOLERANCE = 1e-4
_FEEDING_RATE = 5.0
"""Per peak period, at the far end of the zone. It leaves e⁻¹⁰ of the fastest waves that enter."""
STOKES_URSELL = 40.0
"""The Ursell number beyond which second-order theory overrates bound waves (Hedges 1995)."""


def modes_a_unit(layout: Layout, resolution: int) -> int:
    """For wavenumbers up to `resolution` times the peak's, or more if the spectrum is broad."""
    least = math.ceil((_SPREAD_HEADROOM if layout.rows else _HEADROOM) * layout.bins)
    return next_fast_len(max(resolution * layout.stretch, least), real=True)


def highest_row(layout: Layout, resolution: int) -> int:
    """The highest mode number across the waves."""
    return math.floor(_ACROSS * layout.rows * modes_a_unit(layout, resolution) / layout.bins)


def state_shape(layout: Layout, resolution: int) -> Shape:
    """That of `Domain.shape`, before there is a domain."""
    columns = modes_a_unit(layout, resolution) * layout.near_units + 1
    return (2 * highest_row(layout, resolution) + 1, columns) if layout.rows else (columns,)


def frames_a_period(layout: Layout, resolution: int) -> int:
    return math.ceil(2 * math.pi * math.sqrt(modes_a_unit(layout, resolution) / layout.stretch) / _TURN)


def lead_frames(layout: Layout, resolution: int) -> int:
    return _LEAD_PERIODS * frames_a_period(layout, resolution)


def _state(linear: Domain, forward: Array, bound: State) -> State:
    return bound.at[:, : linear.modes].add(linear.linear_state(forward))


class Feeding(eqx.Module):
    """Draws the state towards the linear sea far from `x = 0`, as a relaxation zone does in a tank.

    The pull grows so gently that the bound waves form by themselves, but for those that are close to
    resonance, such as the long ones under groups. The target has those from second-order theory.
    """

    waves: LinearSea
    kernel: Kernel
    rate: Float[Array, " points"]

    def __call__(self, t: Scalar, state: State, time: Scalar, ramp: Scalar) -> State:
        forward, modes = self.waves.near(t), state.shape[1]
        linear = self.waves.near_domain(self.waves.layout.bins)
        target = _state(linear, forward, ramp * bound_state(self.kernel, forward, modes))
        # The mean of the potential is Bernoulli's constant at work, and is left to run.
        wanted, present = to_values(jnp.stack([target, state]).at[:, 1, 0].set(0), len(self.rate))
        gap = self._gain(wanted[0], present[0])[None] * wanted - present
        return state - to_amplitudes(gap * jnp.expm1(-self.rate * time)[None], modes)

    def _gain(self, wanted: Values, present: Values) -> Values:
        """The factor on the target by which the pull takes no energy from the waves that enter.

        Steep waves run ahead of the target and grow harmonics, and a plain pull would damp them for it.
        """
        points, units = len(wanted), self.waves.layout.near_units
        bell = np.exp(-((2 * np.pi * np.arange(2 * units) / units) ** 2) / 2)
        squares = jnp.stack([(wanted - present) ** 2, wanted**2 + present**2])
        apart, both = to_values(to_amplitudes(squares, len(bell)) * bell[None], points)
        shared = jnp.maximum(both - apart, both / 2) + 1e-6 * both.max() + 1e-100
        return 1 + (2 * np.arange(points) > points) * apart / shared


def start(
    waves: LinearSea, time: Scalar, ursell: Scalar, resolution: int, single: bool
) -> tuple[Setup, State]:
    """A run that is closest to the linear sea at this `time`, and the state at which its ramp starts.

    The state holds the opposite of the false free waves that the ramp will make at second order.
    """
    layout, period = waves.layout, waves.peak_period
    domain = waves.near_domain(modes_a_unit(layout, resolution), highest_row(layout, resolution))
    linear = waves.near_domain(layout.bins, layout.rows)
    frames, strength = frames_a_period(layout, resolution), 1 / (1 + (ursell / STOKES_URSELL) ** 4)
    ramp, peak = _RAMP_PERIODS * period, layout.stretch * layout.near_units
    origin = time - _LEAD_PERIODS * period
    forward = waves.near(origin + ramp)

    def left(detuning: Array) -> Array:
        return strength * left_by_ramp(-detuning * ramp)

    if layout.rows:
        pairs, products = all_pairs(domain, waves.free, forward)
        eta, psi = weighted(domain, pairs, left) * products[None]
        state = on_modes(domain, waves.free, forward, -1j * forward * domain.gravity / waves.free.omega)
        state += on_modes(domain, pairs, eta, -1j * psi)
    else:
        kernel = bound_kernel(linear, linear.modes - 1, left)
        state = _state(linear, forward, bound_state(kernel, forward, domain.modes))

    feeding, reach = None, jnp.asarray(np.inf)
    if layout.long:
        points, reach = 2 * next_fast_len(9 * domain.modes // 8, real=True), layout.extent * waves.unit
        distance = abs(np.fft.fftfreq(points, 1 / layout.near_units)) - layout.extent - 1
        into = np.clip(distance / (layout.near_units / 2 - SEAM - layout.extent - 1), 0, 1)
        kernel = bound_kernel(
            linear, 5 * peak // 2, lambda detuning: strength * jnp.exp(-((detuning * period / 4) ** 2))
        )
        feeding = Feeding(waves, kernel, _FEEDING_RATE / period * into**3)
    numbers = origin, period / frames, jnp.asarray(_TOLERANCE)
    domain = replace(domain, single=single, padding=_SPREAD_PADDING if layout.rows else domain.padding)
    return Setup(domain, *numbers, True, True, _RAMP_PERIODS * frames, reach, feeding), state


def surface_at_origin(setup: Setup, state: State, frame: int) -> tuple[Scalar, Scalar]:
    """The surface at the origin in this frame, and its rate of rise."""
    domain, state = setup.domain, state_at(setup, state, frame)
    rise = rates(domain, state)[0] - 1j * domain.doppler * state[0]
    return state[0].real.sum(), rise.real.sum()
