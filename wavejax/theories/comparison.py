"""Every theory's answer for one wave, and how far each is from the exact one."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from wavejax.core.programs import jit
from wavejax.core.status import RangeWarning, Status, WaveError, is_concrete
from wavejax.core.types import PerWave
from wavejax.fields.wave import Wave
from wavejax.theories.table import THEORIES, require_shear


class Differences(NamedTuple):
    """Errors against a reference, as fractions. Fields are compared at equal phase and level."""

    celerity: PerWave
    """With its sign. For a given period it is the error in length too."""
    elevation: PerWave
    """The largest along the wave, over the height."""
    velocity: PerWave
    """The largest under the reference's surface, over the largest speed relative to the current."""


@jit
@jax.numpy_rank_promotion("allow")
def differences(wave: Wave, reference: Wave) -> Differences:
    """Compare two symmetric waves, or batches, with their crests at the origin."""
    batch = (1,) * reference.height.ndim
    turns = (jnp.linspace(0, 1, 65) ** 3 / 2).reshape(-1, *batch)  # dense near the crest, for long waves
    submergence = (jnp.linspace(0, 1, 9) ** 2).reshape(-1, 1, *batch)

    surface = reference.elevation(turns * reference.length)
    z = surface - submergence * (surface + jnp.minimum(reference.depth, reference.length / 2))
    exact = reference.velocity(turns * reference.length, z, extrapolate=True)
    error = wave.velocity(turns * wave.length, z, extrapolate=True) - exact
    speed = jnp.hypot(exact[..., 0] - reference.current - reference.shear * z, exact[..., 1]).max((0, 1))
    still = reference.height == 0
    return Differences(
        wave.celerity / reference.celerity - 1,
        jnp.abs(wave.elevation(turns * wave.length) - surface).max(0) / jnp.where(still, 1, reference.height),
        jnp.hypot(error[..., 0], error[..., 1]).max((0, 1)) / jnp.where(still, 1, speed),
    )


REFERENCE = "stream_function"
MEASURES = {"length": "m", "period": "s", "crest": "m", "trough": "m", "crest_velocity": "m/s"}
ERRORS = [f"{name}_error" for name in Differences._fields]


@dataclass(frozen=True)
class Comparison:
    """One wave by every theory, each under the name that the commands give it.

    `waves` holds the theories that gave a wave.

    >>> compared = compare_theories(height=2.0, depth=5.0, period=12.0)
    >>> list(compared.failures), compared.waves["cnoidal"].theory
    (['stokes'], 'Cnoidal')
    """

    waves: dict[str, Wave]
    failures: dict[str, WaveError]
    """Why each of the other theories gave no wave."""

    def table(self) -> dict[str, list[Any]]:
        """One row a theory, as `wavejax compare --output` writes it; errors are against the exact wave."""
        rows = [self._row(name) for name in THEORIES]
        return {column: [row[column] for row in rows] for column in rows[0]}

    def _row(self, name: str) -> dict[str, Any]:
        row = {"theory": name} | dict.fromkeys([*MEASURES, *ERRORS], math.nan)
        if error := self.failures.get(name):
            return row | {"in_range": False, "status": error.status.label, "message": str(error)}
        wave, reference = self.waves[name], self.waves.get(REFERENCE)
        crest_velocity = np.asarray(wave.velocity(0.0, wave.crest, extrapolate=True))[0]
        measures = (wave.length, wave.period, wave.crest, wave.trough, crest_velocity)
        row |= dict(zip(MEASURES, map(float, measures), strict=True))
        if reference is not None:
            errors = (0, 0, 0) if wave is reference else differences(wave, reference)
            row |= dict(zip(ERRORS, map(float, errors), strict=True))
        return row | {"in_range": bool(wave.in_range), "status": Status.OK.label, "message": ""}


def compare_theories(**inputs: Any) -> Comparison:
    """Solve one wave with every theory. It is an error only if the input is bad or all of them fail.

    Args:
        **inputs: The keywords that all theories share, as single numbers: `height` and `depth` in m, `period`
            in s or `length` in m, and optionally `current`, `current_type` and `gravity`.
            With a `shear`, the theories that have none are among the failures.

    >>> compare_theories(height=2.0, depth=5.0, period=12.0).table()["in_range"][:2]
    [True, False]
    """
    if not is_concrete(inputs) or any(map(np.ndim, inputs.values())):
        raise WaveError("compare_theories takes single concrete numbers; compare one wave at a time")
    compared, shear = Comparison({}, {}), inputs.pop("shear", 0.0)
    inputs |= {"shear": shear} if shear else {}
    for name, theory in THEORIES.items():
        try:
            if shear:
                require_shear(theory)
            with warnings.catch_warnings(action="ignore", category=RangeWarning):  # `in_range` says so
                compared.waves[name] = theory(**inputs)
        except WaveError as error:
            if error.status == Status.INVALID_INPUT:
                raise
            compared.failures[name] = error
    if not compared.waves:
        raise compared.failures[REFERENCE]
    return compared
