"""One window of a fully nonlinear sea: from the linear waves at its centre to what the sensors read.

The nonlinear terms are ramped up just before the centre, and the state so reached runs both forwards and
backwards. No sample is then more than half a window from the unknowns, which keeps the fit nearly linear.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from wavejax.core.programs import jit
from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, group_speed, response
from wavejax.seas.hos.operators import (
    Domain,
    Operators,
    State,
    nonlinear_rates,
    potential_at_mean_level,
    propagated,
)
from wavejax.seas.hos.stepper import advance

Trains = Complex[Array, "2 free"]
"""The amplitudes of the linear waves at the centre: towards `+x`, and mirrored, towards `−x`."""
Readings = Float[Array, "gauges steps"]
"""In metres, at even times from one end of the window to the other."""

_GROWING = 0.75
"""The share of the ramp's time in which it grows. A steep crest needs the rest to take its full sharpness."""
_DIFFERENCE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
"""The first derivative, to sixth order."""


class Resolution(NamedTuple):
    """The static sizes of a run."""

    modes: int
    order: int
    padding: float
    steps: int
    """From the centre to either end."""
    ramp_steps: int
    breaking: bool
    """Whether fronts that are too steep lose energy."""


class Setting(NamedTuple):
    """A window's water and sensors."""

    length: Scalar
    depth: Scalar
    gravity: Scalar
    current: Scalar
    half: Scalar
    """The time from the centre to either end."""
    ramp: Scalar
    """How long before the centre the nonlinear terms begin to grow."""
    group_speed: Scalar
    """At the peak, through the water."""
    variance: Scalar
    """Of the whole record's surface."""
    x: Float[Array, " gauges"]
    sensor_z: Scalar | None


class Run(NamedTuple):
    readings: Readings
    states: Complex[Array, "steps 2 modes"]
    drift: Scalar


def drift(setting: Setting, trains: Trains) -> Scalar:
    """The uniform current, which a periodic potential cannot hold: the user's, and that of the longest waves.

    Those travel with the sea, so their other Riemann invariant is set by its mass flux and radiation stress
    (Longuet-Higgins and Stewart 1962). Over the whole record it adds no current.
    """
    depth, g = finite_depth(setting.depth), setting.gravity
    domain = Domain(setting.length, depth, g, trains.shape[1])
    k, omega, long = domain.k[1:], domain.omega[1:], jnp.sqrt(g * depth)
    speed = group_speed(omega, k, depth)
    flux = g * (k / omega - (2 * speed * k / omega - 0.5) / (long + speed))
    variance = (trains.real**2 + trains.imag**2)[:, 1:] / 2
    excess = 1 - setting.variance / (variance.sum() + 1e-3 * setting.variance)
    level = (trains[0, 0] - trains[1, 0]).real
    return setting.current + (long * level - excess * ((variance[0] - variance[1]) @ flux)) / depth


def _ramp_start(setting: Setting, domain: Domain, trains: Trains) -> tuple[State, Array]:
    """The state before the ramp, and the share of each mode's nonlinear terms that is there already.

    The longest bound waves are too slow for the ramp, which would leave false free waves beside them. They
    start at their second-order size, as forced by groups that travel at the peak's group speed.
    """
    omega, groups = domain.omega[1:], domain.k[1:] * setting.group_speed
    share = jnp.exp(-(((omega + groups) * setting.ramp / 8) ** 4))
    operators = Operators.of(replace(domain, order=2))

    def one_way(amplitudes: Array) -> State:
        linear = domain.linear_state(jnp.pad(amplitudes, (0, domain.modes - len(amplitudes))))
        linear = propagated(domain.propagator(-setting.ramp), linear)
        eta_t, psi_t = nonlinear_rates(operators, linear)[:, 1:]
        psi_t = 1j * psi_t * omega / domain.gravity
        # In shallow water the forward wave is in resonance with the groups, and is left to the unknowns.
        detuning = (omega - groups) / ((omega - groups) ** 2 + (0.25 * omega) ** 2)
        forward = -0.5j * share * (eta_t + psi_t) * detuning
        backward = 0.5j * share * (eta_t - psi_t) / (omega + groups)
        bound = jnp.stack([forward + backward, -1j * (forward - backward) * domain.gravity / omega])
        return linear + jnp.pad(bound, ((0, 0), (1, 0)))

    incident, reflected = jax.vmap(one_way)(trains)
    return incident + reflected.conj(), jnp.pad(share, (1, 0), constant_values=1)


def _at_sensors(setting: Setting, domain: Domain, state: State) -> Float[Array, "quantities gauges"]:
    """The elevation; or `φ`, `u` and `w` at a pressure sensor."""
    if setting.sensor_z is None:
        rows = state[:1]
    else:
        k, z, depth = domain.k, setting.sensor_z, finite_depth(domain.depth)
        potential = potential_at_mean_level(domain, state) * response(k, z, depth)
        rows = potential[None] * jnp.stack([jnp.ones_like(k), 1j * k, k * jnp.tanh(k * (z + depth))])
    return jax.vmap(partial(domain.at, rows), out_axes=1)(setting.x)


def _pressure_head(setting: Setting, sensed: Array, step: Scalar, current: Scalar) -> Readings:
    """Bernoulli's equation. The differences in time are wrong at the very ends, which carry no weight."""
    potential, u, w = sensed
    padded, count = jnp.pad(potential, ((0, 0), (3, 3)), "edge"), potential.shape[1]
    rate = sum(weight * padded[:, j : j + count] for j, weight in enumerate(_DIFFERENCE)) / step
    return -(rate + current * u + (u**2 + w**2) / 2) / setting.gravity


def run(setting: Setting, trains: Trains, resolution: Resolution) -> Run:
    """The window whose linear waves are `trains`."""
    modes, order, padding, steps, ramp_steps, breaking = resolution
    still = Domain(setting.length, setting.depth, setting.gravity, modes, order, padding)
    domain, step = replace(still, current=drift(setting, trains)), setting.half / steps
    state, share = _ramp_start(setting, still, trains)

    def ramp(t: Scalar) -> Array:
        part = jnp.clip(t / (_GROWING * setting.ramp), 0, 1)
        return (share + (1 - share) * part**2 * (3 - 2 * part))[None]

    centre, _ = advance(still, state, setting.ramp / ramp_steps, ramp_steps, ramp=ramp, breaking=breaking)

    def one_way(step: Scalar) -> Array:
        return advance(domain, centre, step, steps, breaking=breaking, observe=lambda _, state: state)[1]

    before, after = jax.vmap(one_way)(jnp.stack([-step, step]))
    states = jnp.concatenate([before[::-1], centre[None], after])
    sensed = jax.vmap(partial(_at_sensors, setting, domain), out_axes=2)(states)
    readings = (
        sensed[0] if setting.sensor_z is None else _pressure_head(setting, sensed, step, domain.current)
    )
    return Run(readings, states, domain.current)


@partial(jit, static_argnames="resolution")
@jax.numpy_rank_promotion("allow")
@jax.numpy_dtype_promotion("standard")
def misfit_and_gradient(
    parts: Float[Array, "2 2 free"], setting: Setting, normal: Array, right: Readings, resolution: Resolution
) -> tuple[tuple[Scalar, Run], Array]:
    """`m·(normal m/2 − right)` for the readings `m`, and its gradient in the trains' two `parts`.

    That is the weighted squared misfit but for a constant, in a shape that no sample rate or gap changes.
    """

    def misfit(parts: Array) -> tuple[Scalar, Run]:
        found = run(setting, jax.lax.complex(*parts), resolution)
        weighted = jnp.einsum("gst,gt->gs", normal, found.readings)
        return jnp.sum(found.readings * (weighted / 2 - right)), found

    return jax.value_and_grad(misfit, has_aux=True)(parts)
