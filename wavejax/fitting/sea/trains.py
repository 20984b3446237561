"""The one or two trains of free waves that best match what linear theory finds at several gauges."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from wavejax.fitting.gauges import RESOLVED, UNRESOLVED, Response, ramp
from wavejax.fitting.sea.grid import Gain
from wavejax.seas.second_order import Spectra, short_time_spectra

AtGauges = Float[Array, "gauges steps"]
Trains = Float[Array, "trains gauges steps"]
"""The free surface of the incident train, and of any reflected one, at each gauge."""

_CAUTIOUS = (0.3, 0.65)
"""In place of `UNRESOLVED` and `RESOLVED`. With those, a pair of gauges enlarges the errors of short bound
waves threefold at each step of a second-order fit, which then diverges."""


class Projection(NamedTuple):
    """Least squares at each frequency of the grid, for amplitudes of `exp(+iωt)` as `rfft` has them."""

    weights: Complex[Array, "trains gauges frequencies"]
    """From the gauges to each train at the first of them."""
    phases: Complex[Array, "trains gauges frequencies"]
    """And from there to each gauge."""
    sensed: Float[Array, "trains frequencies"]
    """What a sensor reads of each train, over what it does of the incident one: not one on a current."""

    @classmethod
    def of(
        cls,
        x: Array | np.ndarray,
        k: Float[Array, "trains frequencies"],
        sensed: Array,
        may_reflect: Gain,
        cautious: Gain,
    ) -> "Projection":
        """`may_reflect` is the share of each frequency that can travel back, and be sensed.

        Where `cautious` is one rather than zero, the gauges must resolve the trains better to part them.
        """
        unit = Response.of(x - x[0], k[0], k[-1])
        if len(k) == 1:
            return cls(unit.incident[None] / len(x), unit.incident[None].conj(), sensed)
        response = unit._replace(reflected=unit.reflected * sensed[1])
        least, enough = (
            usual + cautious * (more - usual)
            for usual, more in zip((UNRESOLVED, RESOLVED), _CAUTIOUS, strict=True)
        )
        share = may_reflect * ramp(unit.resolution, least, enough)
        return cls(jnp.stack(response.weights(share)).conj(), jnp.stack(unit).conj(), sensed)

    def __call__(self, free: AtGauges) -> Trains:
        if len(free) == 1:
            return free[None]
        amplitudes = jnp.sum(self.weights * jnp.fft.rfft(free), axis=1, keepdims=True)
        return jnp.fft.irfft(self.phases * amplitudes, free.shape[-1])

    def unexplained(self, free: AtGauges) -> AtGauges:
        return free - self._replace(phases=self.phases * self.sensed[:, None])(free).sum(axis=0)


def spectra_of(trains: Trains) -> Spectra:
    """The gauges' short-time spectra laid end to end, with the trains side by side."""
    spectra = jax.vmap(jax.vmap(short_time_spectra))(trains)
    conjugating = np.array([[1.0], [-1.0]])
    joined = jnp.concatenate([spectra[0], *(train * conjugating for train in spectra[1:])], axis=-1)
    return joined.reshape(-1, *joined.shape[2:])
