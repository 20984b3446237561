"""The theories by the names that the commands use."""

from collections.abc import Callable
from functools import partial

from wavejax.fields.wave import Wave
from wavejax.theories.airy import airy
from wavejax.theories.cnoidal import cnoidal
from wavejax.theories.hyperbolic import hyperbolic
from wavejax.theories.stokes import stokes
from wavejax.theories.stream_function import stream_function

THEORIES: dict[str, Callable[..., Wave]] = {
    "stream_function": stream_function,
    "airy": airy,
    "stokes": stokes,
    "cnoidal": cnoidal,
    "hyperbolic": hyperbolic,
    "hyperbolic_chappelear": partial(hyperbolic, variant="chappelear"),
}
