"""The tank's surface conditions, and a run from rest.

In the strip the bed is level, so the high-order spectral method serves as it stands. With `e` the surface's
`ζ`, `ψ` the potential on it, `Q` the flow through it for each unit of `ξ`, and `J = |f′|²`:

    e_t = Q / J
    ψ_t = −g Im f + ((Q + e_ξ ψ_ξ)² / (1 + e_ξ²) − ψ_ξ²) / 2J − ∫ ν ψ_ξ dξ

The last term is the beach. It damps the velocity alone, so no water is lost, and the return current arises by
itself. The tank is mirrored about the paddle, so every amplitude is real.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from wavejax.core.programs import jit
from wavejax.core.types import Scalar
from wavejax.numerics.runge_kutta import CASH_KARP, lawson_stepper, stage_propagators
from wavejax.seas.hos.damping import after_breaking, ripple_damping
from wavejax.seas.hos.domain import Domain, Modes, Values, propagated, to_amplitudes, to_values
from wavejax.seas.hos.operators import Operators, expansion
from wavejax.seas.hos.stepper import march
from wavejax.tank.bed import BedMap, Shape
from wavejax.tank.paddle import Paddle, Stroke
from wavejax.tank.plan import Plan

State = Float[Array, "2 modes"]
"""The cosine amplitudes of `e` and `ψ`."""

_ORDER, _PADDING = 4, 1.5
_UNDAMPED = 0.8
"""The share of the cut-off below which no wave is damped."""
_NEARLY_LEVEL = 0.05
"""The share by which the depth may vary, for linear waves to be stepped exactly."""
_POWERS = (1, 3, 5)
"""Of `e`, in the series for the surface's height, which is odd."""
_RISE_CUT_OFF = 4.0
"""The highest `kD` in the rise at the paddle. The corner's shorter modes say nothing of the flow below."""
_MOST_FEEDBACK = 0.6
"""The correction for a paddle's displacement levels off here, near half a piston's depth, to stay stable."""


class Strip(NamedTuple):
    """All that stays the same through a run."""

    domain: Domain
    bed: BedMap
    paddle: Paddle
    x: Values
    """Of each point of the grid on the still level; infinite on the beach."""
    heights: Float[Array, "2 powers points"]
    """The coefficients of `Im f` in powers of `e`, and their derivatives along `ξ`."""
    beach: Values
    kept: Modes
    """One below the cut-off, and zero above it."""
    damping: Modes
    potential: Modes
    """The paddle's, on the still level."""
    slopes: Float[Array, "2 points"]
    """Its first two derivatives along `ξ`."""
    friction: Any
    """The factors by mode and by point of the bed's and the walls' rate of decay, or None."""
    moves: Scalar

    def without_paddle(self, state: State, stroke: Stroke, t: Scalar) -> tuple[State, Scalar]:
        """The state less the paddle's potential, and the speed for which that potential stands.

        A paddle displaced by `X` acts, to second order, as one at rest with the speed `U + X η_t / h`.
        """
        (position, speed), domain, flux = stroke.motion(t), self.domain, self.paddle.flux
        lift, low = flux / self.bed.length, jnp.exp(-((domain.k * domain.depth / _RISE_CUT_OFF) ** 4))
        # The rise at the paddle is `rise + own * speed`, so the speed is the root of a linear equation.
        weights = low * domain.vertical(domain.k)
        rise, own = weights @ state[1], lift - weights @ self.potential
        feedback = self.moves * position * own / (flux * self.heights[0, 0, 0])
        feedback = _MOST_FEEDBACK * jnp.tanh(feedback / _MOST_FEEDBACK)
        speed = (speed + feedback * rise / own) / (1 - feedback)
        return state.at[1].add(-speed * (self.potential + lift * state[0])), speed


@jit
@jax.numpy_rank_promotion("allow")
def prepare(shape: Shape, plan: Plan) -> Strip:
    length = shape.length + plan.beach
    bed = BedMap.of(shape, length, plan.points)
    domain = Domain(2 * length, bed.depth, shape.gravity, plan.modes, _ORDER, _PADDING)
    paddle, k, points = Paddle.of(bed, shape.lean), domain.k, domain.points
    kd = jnp.where(domain.waves, k * bed.depth, 1)
    sines = domain.embed(bed.amplitudes) * domain.waves * -2 * jnp.exp(-kd) / jnp.expm1(-2 * kd)
    series = jnp.stack([sines * k**n / math.factorial(n) for n in _POWERS])
    heights = to_values(jnp.stack([series, 1j * k * series]), points).at[0, 0].add(1)

    index = np.arange(points)
    xi, side = np.minimum(index, points - index) * (2 * length / points), np.where(2 * index > points, -1, 1)
    x = jax.vmap(bed.at)(xi + 0j)[0].real
    beach = plan.beach_rate * (jnp.maximum(x - shape.length, 0) / jnp.maximum(plan.beach, 1e-30)) ** 2
    # The second derivative is a mean over each cell, as a flap's is unbounded in the corner.
    edges = jnp.stack([xi, jnp.maximum(xi - length / points, 0), xi + length / points])
    along, left, right = jax.vmap(jax.vmap(paddle.at))(edges + 0j)[1].real
    slopes = jnp.stack([along * side, (right - left) / (edges[2] - edges[1])])

    share = k * bed.depth / jnp.minimum(plan.cut_off, k[-1] * bed.depth)
    kept = 1.0 * (share <= 1)
    damping = 2 / plan.step * jnp.clip((share - _UNDAMPED) / (1 - _UNDAMPED), 0, 1) ** 3
    friction = None if shape.friction is None else _friction(domain, heights[0, 0], *shape.friction)
    x = jnp.where(x <= shape.length * (1 + 1e-9), x, jnp.inf)
    beach = beach * (plan.beach > 0)
    return Strip(
        domain,
        bed,
        paddle,
        x,
        heights,
        beach,
        kept,
        damping,
        paddle.amplitudes(k) * kept,
        slopes,
        friction,
        shape.moves,
    )


def _friction(domain: Domain, stretch: Values, width: Scalar, viscosity: Scalar) -> tuple[Array, Array]:
    """Laminar layers damp a wave at the rate `√(νω/2) (k / sinh 2kh + 1/width)` (Hunt 1952)."""
    kd, omega = (jnp.where(domain.waves, each, 1) for each in (domain.k * domain.depth, domain.omega))
    layer = jnp.sqrt(omega / 2) * jnp.sqrt(viscosity) * domain.waves
    on_bed = -2 * domain.k * jnp.exp(-2 * kd) / jnp.expm1(-4 * kd)
    return jnp.stack([layer * on_bed, layer / width]), jnp.stack([stretch**-1.25, stretch**-0.25])


def _mapped(strip: Strip, e: Values) -> tuple[Values, Values]:
    """`Im f` and `J` on the surface."""
    height, tilt = (sum(row[i] * e**n for i, n in enumerate(_POWERS)) for row in strip.heights)
    stretch = sum(strip.heights[0, i] * n * e ** (n - 1) for i, n in enumerate(_POWERS))
    return jnp.asarray(height), jnp.asarray(stretch**2 + tilt**2)


def _rates(strip: Strip, operators: Operators, stroke: Stroke, t: Scalar, state: State) -> State:
    """`e_t` and `ψ_t`."""
    domain, unit = strip.domain, operators.unit
    free, speed = strip.without_paddle(state, stroke, t)
    [slope], [along], w, potentials = expansion(operators, free)
    e, lift = to_values(state[0], domain.points), strip.paddle.flux / strip.bed.length
    last = jnp.fft.irfft(jnp.fft.rfft(potentials[-1]) * operators.vertical[0, : domain.points // 2 + 1])
    flux = (sum(w) + last + slope**2 * sum(w[:-2]) - slope * along) / unit
    flux += speed * (lift - e * strip.slopes[1] - slope * strip.slopes[0])
    along = along / unit + speed * (strip.slopes[0] + lift * slope)

    height, jacobian = _mapped(strip, e)
    kinetic = ((flux + slope * along) ** 2 / (1 + slope**2) - along**2) / (2 * jacobian)
    # The beach's term is odd and the others are even, so one transform holds both.
    rows = jnp.stack([flux / jacobian, kinetic - domain.gravity * height + strip.beach * along])
    e_t, psi_t = to_amplitudes(rows, domain.modes)
    beach = psi_t.imag[1:] / domain.k[1:] * strip.kept[1:]
    return jnp.stack([e_t.real, psi_t.real - jnp.append(-beach.sum(), beach)])


class Run(NamedTuple):
    states: Float[Array, "times 2 modes"]
    slope: Float[Array, " steps"]
    """The steepest slope in each step, short of the beach."""
    x: Float[Array, " steps"]
    """Where that is."""
    variance: Scalar
    """Of the surface, where that is largest."""
    highest: Scalar
    relative: Scalar
    """The highest crest over the depth under it."""


@jit
@jax.numpy_rank_promotion("allow")
def simulate(strip: Strip, stroke: Stroke, needed: Scalar) -> Run:
    """From rest, a step for each knot of the stroke. After the `needed` steps the state is held."""
    domain, step, operators = strip.domain, stroke.step, Operators.of(strip.domain)
    steps, inside, depths = stroke.steps, jnp.isfinite(strip.x), strip.heights[0, 0] * domain.depth

    # On an uneven bed the strip's linear waves are not the tank's. Taking them out of the Runge-Kutta step
    # would then multiply its error by ten or more, and make short waves grow.
    is_level = abs(strip.heights[0, 0] - 1).max() < _NEARLY_LEVEL

    def rate(t: Scalar, state: State) -> State:
        return (
            _rates(strip, operators, stroke, t, state) - is_level * domain.linear_rates(state)
        ) * strip.kept

    propagators = stage_propagators(CASH_KARP, lambda time: domain.propagator(is_level * time).real, step)
    take_step = lawson_stepper(CASH_KARP, rate, propagators, propagated, step)

    def one_step(carry: tuple[State, Values], index: Array) -> tuple[tuple[State, Values], tuple]:
        t = stroke.start + index * step
        broken, extremes = after_breaking(domain, take_step(t, carry[0]).end + 0j, step)
        state = broken.real
        lost = -jnp.expm1(-step * (strip.damping + ripple_damping(domain, extremes.height)))
        state -= lost * strip.without_paddle(state, stroke, t + step)[0]
        if strip.friction is not None:
            by_mode, by_point = strip.friction
            rates = jnp.sum(by_point * to_values(by_mode * state[1], domain.points), axis=0)
            state = state.at[1].add(-2 * step * to_amplitudes(rates, domain.modes).real)
        state *= strip.kept
        surface = _mapped(strip, to_values(state[0], domain.points))[0] * inside
        slopes = lax.stop_gradient(extremes.slopes * inside)
        log = slopes.max(), slopes.argmax(), surface.max(), jnp.max(surface / depths)
        return (state, carry[1] + surface**2), (state, *log)

    rest, zero = jnp.zeros((2, domain.modes)), jnp.zeros(())
    idle = rest, zero, zero.astype(int), zero, zero
    (last, squares), (states, slope, where, highest, relative) = march(
        one_step, (rest, jnp.zeros(domain.points)), steps, needed, idle
    )
    states = jnp.where((jnp.arange(steps) < needed)[:, None, None], states, last)
    x = jnp.where(inside, strip.x, 0)[where]
    return Run(
        jnp.concatenate([rest[None], states]), slope, x, squares.max() / needed, highest.max(), relative.max()
    )
