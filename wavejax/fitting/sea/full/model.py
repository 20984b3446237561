"""One window of a fully nonlinear sea: from the linear waves at its centre to what the sensors read.

The nonlinear terms are ramped up just before the centre, and the state so reached runs both forwards and
backwards. No sample is then more than half a window from the unknowns, which keeps the fit nearly linear.

Derivatives come from a cheaper model, linearised about the states of the accurate one, as in incremental
variational data assimilation (Courtier, Thépaut and Hollingsworth 1994).

In a long-crested window the ramp lasts 3.2 periods, or 0.8 in shallow water. The longest bound waves start at
their second-order size. A uniform current stands for those longer than the domain, and is zero over the whole
record.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from wavejax.core.types import Scalar
from wavejax.fitting.gauges import Water, ramp
from wavejax.fitting.sea.full.readings import Track, neighbours, readings
from wavejax.fitting.sea.full.weak import weakly_nonlinear
from wavejax.fitting.sensors import Sensors
from wavejax.linear.dispersion import finite_depth, group_speed
from wavejax.seas.hos.bound import bound_kernel, bound_state
from wavejax.seas.hos.domain import Domain, State, dot, phase, propagated, to_values
from wavejax.seas.hos.operators import potential_at_mean_level
from wavejax.seas.hos.stepper import advance

if TYPE_CHECKING:
    from wavejax.fitting.sea.full.plan import Scales

Trains = Complex[Array, "trains *modes"]
"""The amplitudes of the linear waves at the centre: along the domain, and mirrored, any against it."""
States = Complex[Array, "steps 2 *modes"]
Legs = Complex[Array, "legs ramp_steps 2 *modes"]
"""The states after each step, seen from the water: of the ramp, then onwards, then back from the centre.

A model that is not stepped has one leg, from end to end.
"""

_PADDING = 1.5
"""Of the accurate model's grid. With less, aliasing shows in the crest's velocity."""
_COURANT = 2.5
"""The cheap model drops the derivatives of waves that the flow carries by more radians than this in a step.
Its Runge-Kutta step is unstable beyond 2.8."""
_KEPT_BY_SLOPE = (0.38, 1.2), (0.52, 0.25)
"""The steepest slope, and the share of the wavenumbers whose derivatives are kept. Under a breaking front
the short waves grow without bound in the cheap model, which has no eddy viscosity."""
_MIDPOINT = np.array([-1, 9, 9, -1]) / 16
"""The cubic through four steps, half-way between the middle two."""
_GROWING = 0.75
"""The share of the ramp's time in which it grows. A steep crest needs the rest to take its full sharpness."""
_SLOW_FOR_RAMP = 8
"""A bound wave that turns fewer radians than this against a free one during the ramp starts at full size."""
_RESONANT = 0.25
"""Of its frequency: a long wave that is nearer than this to the groups' is left to the unknowns."""


class Resolution(NamedTuple):
    """The static sizes of a run."""

    modes: int
    order: int
    steps: int
    """From the centre to either end: a multiple of `ramp_steps`."""
    ramp_steps: int
    """Zero for linear or second-order theory, which is not stepped through time."""
    tangent_order: int | None = None
    """That of the cheap model, which has no padding and half the steps; None for exact derivatives."""
    breaking: bool = True
    """Whether fronts that are too steep lose energy."""
    is_last: bool = False
    """Whether this run gives the answer."""
    across: int = 0
    """The modes across a spread sea. Its nonlinear terms are in single precision, which halves their cost."""

    @property
    def stepped(self) -> bool:
        return self.ramp_steps > 0

    @property
    def shape(self) -> tuple[int, ...]:
        return (2 * self.across - 1, self.modes) if self.across else (self.modes,)


class Setting(NamedTuple):
    """A window's water and sensors, with `z` up from its own mean level."""

    water: Water
    sensors: Sensors
    variance: Scalar
    """Of the whole record's surface."""
    scales: "Scales"
    cross_current: Any = np.float64(0)

    def domain(self, resolution: Resolution) -> Domain:
        """Its `x` is along the mean direction."""
        scales, (depth, _, gravity), padding = (
            self.scales,
            self.water,
            _PADDING if resolution.stepped else 1.0,
        )
        domain = Domain(scales.length, depth, gravity, resolution.modes, resolution.order, padding)
        spread = replace(domain, width=scales.width, modes_across=resolution.across, single=True)
        return spread if resolution.across else domain


class Run(NamedTuple):
    """A window at even times from one end to the other."""

    readings: Float[Array, "steps sensors"]
    """In m, or in m/s beside the setting's current."""
    states: States
    current: Float[Array, " steps"]


def uniform_current(setting: Setting, trains: Trains, resolution: Resolution) -> Scalar:
    """The current that a periodic potential cannot hold: the user's, and that of the longest waves.

    Those travel with the sea, so their other Riemann invariant is set by its mass flux and radiation stress
    (Longuet-Higgins and Stewart 1962), less those of the whole record. The domain of a spread sea is calm
    away from the sensors, and without this term the return flow under them would be too strong. A float
    has the mean that its Stokes drift gives it, and needs no such term.
    """
    domain, depth, g = setting.domain(resolution), finite_depth(setting.water.depth), setting.water.gravity
    k, omega, along = (part.ravel()[1:] for part in (domain.k, domain.omega, domain.wavevector[0]))
    trains, ways, long = (
        trains.reshape(len(trains), -1),
        np.array([1, -1])[: len(trains)],
        jnp.sqrt(g * depth),
    )
    speed = group_speed(omega, k, depth)
    flux = g * (k / omega - (2 * speed * k / omega - 0.5) / (long + speed)) * along / k
    flux *= domain.order > 1 and not any(setting.sensors.following)
    variance = (trains.real**2 + trains.imag**2)[:, 1:] / 2
    excess = 1 - setting.variance / (variance.sum() + 1e-3 * setting.variance)
    return setting.water.current + ways @ (long * trains[:, 0].real - excess * (variance @ flux)) / depth


def linear_state(domain: Domain, trains: Trains) -> State:
    incident, *reflected = map(domain.linear_state, trains)
    return incident + sum(train.conj() for train in reflected)


def _ramp_start(setting: Setting, domain: Domain, trains: Trains) -> tuple[State, Array]:
    """The state before the ramp, and the share of each mode's nonlinear terms that is there already.

    The longest bound waves are too slow for the ramp, which would leave false free waves beside them, so
    they start at their second-order size. Those of a spread sea are weaker and faster, and do not.
    """
    scales, long = setting.scales, domain.modes // 8
    if domain.width is not None:
        return propagated(domain.propagator(-scales.ramp), linear_state(domain, trains)), jnp.zeros(
            domain.shape
        )
    share = jnp.exp(-(((domain.omega + domain.k * scales.group_speed) * scales.ramp / _SLOW_FOR_RAMP) ** 4))
    own = _RESONANT * domain.omega[1 : long + 1, None]
    kernel = bound_kernel(domain, long, lambda detuning: detuning**2 / (detuning**2 + own**2))

    def one_way(amplitudes: Array) -> State:
        linear = propagated(domain.propagator(-scales.ramp), domain.linear_state(amplitudes))
        return linear + share * bound_state(kernel, linear[0], domain.modes)

    incident, *reflected = map(one_way, trains)
    return incident + sum(train.conj() for train in reflected), share


@jax.custom_jvp
def _with_derivative_of(value: Array, other: Array) -> Array:
    return value


_with_derivative_of.defjvp(lambda primals, tangents: (primals[0], tangents[1]))


def steepest(domain: Domain, fields: Complex[Array, "*modes"], points: Any = None) -> Array:
    """The size of each field's gradient along the domain, at its largest across it."""
    gradient = [to_values(1j * part * fields, points or domain.grid) for part in domain.wavevector]
    return abs(gradient[0]) if domain.width is None else jnp.sqrt(dot(gradient, gradient).max(axis=-2))


def _stable_share(domain: Domain, states: States, step: Scalar) -> Float[Array, "steps *modes"]:
    """A low-pass filter on the derivatives after each step, which keeps the cheap model's bounded."""
    slope, speed = steepest(domain, states.astype(np.complex64)).max(axis=2).T
    share = jnp.interp(slope, *map(jnp.array, zip(*_KEPT_BY_SLOPE, strict=True)))
    highest = jnp.minimum(_COURANT / abs(step * speed), share * domain.wavevector[0].max())
    return 1 / (1 + (domain.k / highest.reshape(-1, *(1,) * domain.k.ndim)) ** 16)


def simulate(setting: Setting, trains: Trains, resolution: Resolution, about: Legs | None = None) -> Legs:
    """The accurate run; or `about` it, at every second step, with the cheap model's derivatives."""
    scales, domain = setting.scales, setting.domain(resolution)
    if not resolution.stepped:
        step = scales.half / resolution.steps
        return weakly_nonlinear(domain, linear_state(domain, trains), resolution.steps, step, scales.period)[
            None
        ]
    each_way, (start, share) = resolution.steps // resolution.ramp_steps, _ramp_start(setting, domain, trains)
    steps, breaking = resolution.ramp_steps, resolution.breaking
    if about is not None:
        domain = replace(domain, order=resolution.tangent_order or domain.order, padding=1.0)
        about, steps, breaking = about[:, 1::2], steps // 2, False

    # The legs are a loop, so that the stepper is compiled once.
    def leg(carry: tuple[State, State], table: tuple) -> tuple[tuple[State, State], States]:
        (state, centre), (index, duration, known) = carry, table

        def growth(t: Scalar) -> Array:
            return jnp.where(index > 0, 1, share + (1 - share) * ramp(t, 0, _GROWING * scales.ramp))[None]

        def pinned(step: Array, state: State) -> State:
            return _with_derivative_of(known[step], kept[step] * state)

        kept: Any = (
            None if known is None else lax.stop_gradient(_stable_share(domain, known, duration / steps))
        )
        state = jnp.where(index == 1 + each_way, centre, state)
        options: dict[str, Any] = {"ramp": growth, "breaking": breaking, "observe": lambda _, state: state}
        adjust = None if known is None else pinned
        state, states = advance(domain, state, duration / steps, steps, adjust=adjust, **options)
        return (state, jnp.where(index == 0, state, centre)), states

    durations = jnp.append(scales.ramp, np.repeat([1, -1], each_way) * scales.half / each_way)
    return lax.scan(leg, (start, start), (jnp.arange(len(durations)), durations, about))[1]


def in_order(legs: Legs) -> States:
    """From one end of the window to the other."""
    if len(legs) == 1:
        return legs[0]
    onwards, backwards = legs[1:].reshape(2, -1, *legs.shape[2:])
    return jnp.concatenate([backwards[::-1], legs[0, -1:], onwards])


def linearised(setting: Setting, trains: Trains, resolution: Resolution, legs: Legs) -> States:
    """The states of the `legs` that `simulate` has made of these trains, with their derivatives."""
    if not resolution.tangent_order:
        return in_order(simulate(setting, trains, resolution))
    cheap = in_order(simulate(setting, trains, resolution, legs))
    # Between the steps each mode's departure from linear theory is interpolated, so free waves are exact.
    shifts = setting.domain(resolution).propagator(
        np.array([3, 1, -1, -3]) * setting.scales.half / resolution.steps
    )
    moved = map(jax.vmap(propagated, (None, 0)), shifts, neighbours(cheap, 1, 2))
    between = sum(map(jnp.multiply, _MIDPOINT, moved))
    return _with_derivative_of(
        in_order(legs), jnp.stack([cheap, between], axis=1).reshape(-1, *cheap.shape[1:])[:-1]
    )


def dispersed(setting: Setting, other: Setting, resolution: Resolution, states: States) -> States:
    """The states as linear theory would shift their phases in the water of an `other` setting."""
    time = setting.scales.half * np.linspace(-1, 1, len(states))
    for each, way in (setting, -1), (other, 1):
        moved = jax.vmap(propagated)(each.domain(resolution).propagator(way * time), states)
        states = moved.astype(states.dtype)
    return states


def run(setting: Setting, trains: Trains, resolution: Resolution, states: States, track: Track = None) -> Run:
    """The window whose linear waves are `trains`, from its `states` as the water sees them."""
    domain, current = setting.domain(resolution), uniform_current(setting, trains, resolution)
    step = setting.scales.half / resolution.steps
    time = step * np.arange(-resolution.steps, resolution.steps + 1).reshape(-1, 1, *(1,) * len(domain.shape))
    doppler = dot(domain.wavevector, [current, setting.cross_current][: len(domain.shape)])
    states = states.astype(np.complex64) if domain.single else states
    states = states * phase(-doppler * time / (2 * jnp.pi)).astype(states.dtype)

    def potential() -> Array:
        if not resolution.stepped:
            return states[:, 1]
        if domain.width is None:
            return jax.vmap(partial(potential_at_mean_level, domain))(states)

        def series(domain: Domain, states: States) -> Array:
            return lax.map(jax.checkpoint(partial(potential_at_mean_level, domain)), states).astype(
                states.dtype
            )

        cheap = series(replace(domain, order=resolution.tangent_order or domain.order, padding=1.0), states)
        if not resolution.is_last:
            return cheap
        # Short free waves reach a sensor so faintly that the error of the cheap series would pass for them.
        accurate = series(replace(domain, order=domain.order + 1), lax.stop_gradient(states))
        return _with_derivative_of(accurate, cheap)

    found = readings(setting, domain, states, potential, track, step, current, resolution.stepped)
    return Run(found.astype(float), states, jnp.full(len(states), current))
