"""One steady wave as a conformal map: the method for waves too high or too long for a sum of harmonics.

A Fourier series for the map needs tens of thousands of terms at 99% of the highest wave, because the map has
a singularity just above the crest. We use 64 orthonormal rational functions instead, whose poles lie above
the crest at geometrically spaced heights, down to a tenth of the crest's width. The surface condition is
collocated at the nodes of their quadrature rule, which crowd towards the crest in the same way. So every wave
has arrays of one small size, and a Newton step is one dense solve. The fields come from inverting the map at
each point.

A long wave is flat to round-off beyond 30 decay lengths from its crest. Only that cell is solved, and the
means that define the level and the current count the flat part too. The solitary wave is the limit in which
the cell is a vanishing part of the wavelength. A sheared current needs a second series, for the wave's own
flow.
"""

from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.conformal import ConformalMap
from wavejax.linear.dispersion import finite_depth
from wavejax.linear.request import Request
from wavejax.numerics.newton import implicit
from wavejax.numerics.rational import Rule, offset, project, sum_series
from wavejax.theories.stream_function.conformal_equations import (
    TERMS,
    Cell,
    Surface,
    count_unknowns,
    linearise,
    residual,
    sample,
    split,
)
from wavejax.theories.stream_function.problem import (
    ScaledWave,
    Vector,
    cnoidal_harmonics,
    continue_in_height,
    nonlinearity,
    starting_speed,
)

_MAX_ERROR = 1e-6
"""The largest surface error, over the height, of a map that counts as solved. It is usually below 1e-11."""
_STAGNANT = 0.1
"""A climb in height that stalls with the crest's water this slow, over the mean speed, is at the limit."""
_FINEST = 10 ** np.arange(-6.0, -0.9, 0.5)
"""The finest scale of each rule on offer. The first resolves 99.9% of the highest wave of any length."""
_CREST_WIDTHS = 10
"""A wave takes the coarsest rule whose finest scale is this many times smaller than its crest."""
_DECAYS = 30
"""A long wave is flat to 1e-12 of its height so many decay lengths from its crest, where its cell ends."""
_GUESS_HARMONICS = np.arange(1.0, 129)


class Found(NamedTuple):
    """What the iterations find. None of it has derivatives yet."""

    unit: Scalar
    cell: Cell
    x: Vector
    status: Int[Array, ""]


@cache
def _rules() -> Rule:
    return jax.tree.map(lambda *parts: np.stack(parts), *(Rule.down_to(finest, TERMS) for finest in _FINEST))


def flat_beyond(request: Request, k: Scalar) -> Scalar:
    """The distance from the crest of a long wave beyond which its surface is flat.

    The tail decays as `exp(−μx)`. This `μ` is Korteweg and de Vries's for a low wave, and within 5% of
    Stokes's for the highest.
    """
    depth = finite_depth(request.depth)
    height = nonlinearity(ScaledWave.of(request, k, None)) * request.height / depth
    return _DECAYS * depth * jnp.sqrt(0.5 + 1 / (3 * height))


def _pose(request: Request, unit: Scalar, cell: Cell) -> ScaledWave:
    """A solitary wave, whose share is zero, is given by the length of its cell."""
    scale = request.scale * jnp.where(cell.share > 0, cell.share, 1)
    return ScaledWave.of(request._replace(scale=scale), unit, cell)


def _rule_for(surface: Surface, rule: Rule) -> Rule:
    """The rule that suits this crest. Finer poles than it needs would only magnify round-off there."""
    stretch = surface.advance - 1
    width = jnp.min(jnp.where(stretch[1:-1] < 0.7 * stretch[0], rule.nodes, np.pi))
    index = jnp.sum(_FINEST[1:] * _CREST_WIDTHS < width)
    return jax.tree.map(lambda part: jnp.asarray(part)[index], _rules())


@jax.numpy_dtype_promotion("standard")
def search(request: Request, unit: Scalar, share: Scalar) -> Found:
    """Climb to the height with the finest rule, and then solve again with the rule that suits the crest.

    `unit` is near the cell's wavenumber, and `share` is the part of a wavelength that the cell covers.
    """
    finest, n = jax.tree.map(lambda part: part[0], _rules()), _GUESS_HARMONICS
    problem = _pose(request, unit, Cell(finest, share))
    speed, size = starting_speed(request, unit * jnp.maximum(share, 1e-3), unit), count_unknowns(problem)
    from_harmonics = project(jnp.exp(-1j * jnp.outer(n, finest.nodes)), finest)

    def stage(state: tuple[Rule, Vector, Scalar], first: Bool[Array, ""]) -> tuple[Any, Found]:
        rule, start, speed = state
        posed = problem._replace(grid=Cell(rule, share))

        def first_guess(lower: ScaledWave, speed: Scalar) -> Vector:
            shape = cnoidal_harmonics(lower, n, len(n))
            coefficients = (shape / -jnp.expm1(-2 * n * lower.depth)) @ from_harmonics
            level = (1 - share) * -(shape @ (-1) ** n)
            guess = jnp.zeros(size).at[:TERMS].set(coefficients).at[-4:].set(jnp.stack([level, speed, 0, 1]))
            return jnp.where(first, guess, start)

        x, converged = continue_in_height(posed, speed, first_guess, linearise, size)
        coefficients, constants = split(x)
        between = jnp.append(rule.between, (rule.nodes[-1] + np.pi) / 2)
        surface = Surface.of(sample(x, posed, between), constants, posed)
        errors = (
            jnp.abs(surface.dynamic).max(),
            jnp.ptp(surface.stream_function) / constants.speed,
            (share < 1) * jnp.abs(surface.elevation[-4] - surface.elevation[-1]),
        )
        status = first_failure(
            (
                ~converged & (surface.speed[0] < _STAGNANT * surface.advance[0] * constants.speed),
                Status.ABOVE_HIGHEST,
            ),
            (~(converged & (sum(errors) / 2 <= _MAX_ERROR)), Status.NOT_CONVERGED),
        )

        suited = _rule_for(surface, rule)
        at = offset(jnp.asarray(suited.nodes), jnp.zeros(()))[None]
        moved = project(sum_series(coefficients[:, None], jnp.asarray(rule.gaps)[None, None], at)[0], suited)
        return (suited, jnp.append(moved, x[-4:]), jnp.where(converged, speed, jnp.nan)), Found(
            unit, posed.grid, x, status
        )

    _, both = lax.scan(stage, (finest, jnp.zeros(size), speed), jnp.array([True, False]))
    return jax.tree.map(lambda part: jnp.where(both.status[1] == 0, part[1], part[0]), both)


class Solution(NamedTuple):
    """A wave's own numbers, in SI units."""

    map: ConformalMap
    speed: Scalar
    """The celerity relative to `current`, which is the Eulerian one."""
    current: Scalar
    crest: Scalar
    trough: Scalar
    head: Scalar


@jax.numpy_dtype_promotion("standard")
def assemble(request: Request, found: Found) -> Solution:
    """The solution as a differentiable function of the request."""
    problem = _pose(request, found.unit, found.cell)
    x = implicit(residual, lambda x, problem, b: linearise(x, problem).solve(b)[0], found.x, problem)
    coefficients, constants = split(x)
    ends = Surface.of(sample(x, problem, jnp.zeros(0)), constants, problem)
    k, half = found.unit * constants.k, request.height / 2
    speed_unit = jnp.sqrt(request.gravity / k)
    b, excess = speed_unit * constants.speed, speed_unit * ends.excess_speed
    head = request.gravity * half * constants.head - excess * (b + excess / 2)
    flow: Float[Array, " terms"] | None = None
    if request.shear is not None:
        flow = k * half * coefficients[1] / constants.speed
        # The map's stream function is `b h` on the bed, and the wave's is `(b + excess) d`.
        shift = excess * finite_depth(request.depth) - b * half * constants.level
        head -= request.shear * (speed_unit * half * ends.stream_function[0] + shift)
    return Solution(
        ConformalMap(
            2 * np.pi / k,
            k * half * constants.level,
            excess,
            jnp.asarray(found.cell.rule.gaps),
            k * half * coefficients[0],
            flow,
        ),
        b + excess,
        request.current - speed_unit * ends.return_flow(constants, problem),
        half * ends.elevation[0],
        half * ends.elevation[-1],
        head,
    )
