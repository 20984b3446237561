"""A short-crested wave as it was asked for: its inputs checked and packed, and its failure in words."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from wavejax.core.inputs import rule_for
from wavejax.core.status import Status, first_failure
from wavejax.core.types import Scalar
from wavejax.fields.short_crested_modes import ANGLE_SLACK, Geometry, is_progressive
from wavejax.linear.request import Request
from wavejax.linear.screening import screen
from wavejax.theories.short_crested.equations import ScaledCase, Target

Packed = Float[Array | np.ndarray, "*batch 10"]


class Case(NamedTuple):
    """One row of `pack` with `angle`, `tolerance` and `by_acceleration`.

    If `by_acceleration`, the request's height is `A_c`.
    """

    request: Request
    angle: Scalar
    tolerance: Scalar
    by_acceleration: Array

    @classmethod
    def unpack(cls, row: Packed) -> "Case":
        return cls(Request.unpack(row), row[..., 7], row[..., 8], row[..., 9] > 0)  # type: ignore[arg-type]

    def rules(self) -> list[tuple[Array, str, Array]]:
        """What `Request.rules` leaves out: whether each is kept, its wording, and the value."""
        angle, size, (rule, keeps) = self.angle, self.request.height, rule_for("crest_acceleration")
        return [
            (
                (angle >= 0) & (angle <= math.pi / 2 + ANGLE_SLACK),
                "angle must be in radians, from 0 (standing) to π/2 (progressive)",
                angle,
            ),
            (
                (self.tolerance > 0) & (self.tolerance < 1),
                "tolerance must be between 0 and 1",
                self.tolerance,
            ),
            (~self.by_acceleration | keeps(size), f"crest_acceleration must be {rule}", size),
        ]

    def broken_rule(self) -> str:
        """The first of `rules` that concrete values break, in words; empty if none is."""
        for kept, rule, value in self.rules():
            if not kept:
                degrees = rule.startswith("angle") and math.pi / 2 < value <= 90
                hint = f"; for {value:g}°, pass math.radians({value:g})" if degrees else ""
                return f"{rule}, not {value:g}{hint}"
        return ""

    def advice(self) -> str:
        """The way out of a failure at or near π/2; empty at other angles."""
        if is_progressive(self.angle):
            return "this is the progressive wave, for which stream_function reaches further"
        if self.angle > math.radians(82):
            return (
                "towards grazing incidence the crests tend to a square wave across the wall, which needs "
                "ever more modes; raise the order, or take the progressive wave, at exactly 90°"
            )
        return ""

    def pose(self) -> tuple[ScaledCase, Int[Array, ""]]:
        """The problem to solve, and the status of one that is known to have no solution."""
        request, flag = self.request, self.by_acceleration.astype(float)
        # Each of the two trains is a progressive wave of half the height, which feels part of the current.
        share = jnp.where(is_progressive(self.angle), 1, 0.5) * (1 - flag)
        p = Geometry.of(self.angle, flag, self.by_acceleration).p
        k, status = screen(request._replace(height=share * request.height, current=p * request.current))
        valid = jnp.all(jnp.stack([kept for kept, *_ in self.rules()]))
        k = jax.lax.stop_gradient(jnp.where(valid, k, jnp.nan))
        target = Target(1 - flag, flag, request.height * jnp.where(self.by_acceleration, 1, k / 2))
        status = first_failure((~valid, Status.INVALID_INPUT), (status != 0, status))
        return ScaledCase(request, self.angle, k, target), status


class Report(NamedTuple):
    """What is known of the last wave reached, even if it failed."""

    height: Array
    steepness: Array
    crest_acceleration: Array
    error: Array
    """What the tolerance limits."""


def explain(cause: Status, case: Case, order: str, report: Report) -> str:
    """Why one case failed; empty if the words that all theories share will do."""
    if cause == Status.INVALID_INPUT:
        return case.broken_rule()
    if cause == Status.BLOCKED or (cause == Status.ABOVE_HIGHEST and is_progressive(case.angle)):
        return ""
    size = case.request.height
    asked = f"crest_acceleration {size:g}" if case.by_acceleration else f"height {size:g} m"
    if cause == Status.ABOVE_HIGHEST:
        return f"{asked} is above the highest wave: it is over twice the highest progressive one"
    reached = f"{report.crest_acceleration:.4g}" if case.by_acceleration else f"{report.height:.4g} m"
    doubt = "it may be above the highest wave, or on a resonance; lower the height, or try another order"
    what, advice = {
        Status.NOT_CONVERGED: (f"the wave could be followed only up to {reached}", doubt),
        Status.SPURIOUS: ("the equations' solution is not a physical wave", doubt),
        Status.ORDER_TOO_HIGH: ("round-off ruins the solution", "lower the order"),
        Status.ORDER_TOO_LOW: (
            f"the error, {report.error:.2g}, is above the tolerance, {case.tolerance:g}",
            "raise the order or the tolerance; near the highest wave, or on a resonance, lower the height",
        ),
    }[cause]
    where = f"{math.degrees(case.angle):g}° and {order}"
    return f"no wave of {asked} at {where}: {what}; {case.advice() or advice}"
