"""What sensors read of the states of a window: fixed or moving, under water or on the surface."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from wavejax.core.types import Scalar
from wavejax.linear.dispersion import finite_depth, response
from wavejax.seas.hos.domain import Domain, dot, mode_numbers, phase
from wavejax.seas.periodic import turned

if TYPE_CHECKING:
    from wavejax.fitting.sea.full.model import Setting

Fields = Complex[Array, "steps *modes"]
Readings = Float[Array, "steps sensors"]
Track = Float[Array, "2 sensors steps"] | None
"""How far each sensor is from its own `x` and `y`; None if all are fixed."""

_DIFFERENCE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
"""The first derivative, to sixth order."""


def neighbours(series: Array, before: int, after: int) -> list[Array]:
    """The series shifted by each of so many steps. Its very ends, which carry no weight, are repeated."""
    padded = jnp.pad(series, [(before, after)] + [(0, 0)] * (series.ndim - 1), "edge")
    return [padded[j : j + len(series)] for j in range(before + after + 1)]


def _rate(series: Array, step: Scalar) -> Array:
    return sum(map(jnp.multiply, _DIFFERENCE.tolist(), neighbours(series, 3, 3))) / step


def _sampler(setting: "Setting", domain: Domain, track: Track) -> Callable[..., Readings]:
    """A function that gives fields at the sensors, after it has multiplied each mode by a factor.

    The factor may have a first axis for the sensors.
    """
    sensors = setting.sensors
    places = jnp.stack([sensors.x, sensors.y])[:, None] + (0 if track is None else track.swapaxes(1, 2))
    x, y = turned(places[0], places[1], -setting.scales.direction)
    along = phase(x[..., None] / domain.length * np.arange(domain.modes))
    across: Any = (
        None if domain.width is None else phase(y[..., None] / domain.width * mode_numbers(domain.shape[0]))
    )

    def fixed(fields: Fields, factor: Any = 1.0) -> Readings:
        shift = along[0] if across is None else across[0, :, :, None] * along[0, :, None]
        shift = (shift * factor).reshape(len(sensors), -1).astype(fields.dtype)
        return (fields.reshape(len(fields), -1) @ shift.T).real

    def moving(fields: Fields, factor: Any = 1.0) -> Readings:
        fields = fields[:, None] * jnp.asarray(factor).astype(fields.dtype)
        rows = jnp.einsum(
            "tsmn,tsn->tsm" if fields.shape[1] > 1 else "tomn,tsn->tsm", fields, along.astype(fields.dtype)
        )
        return (rows * across).real.sum(axis=-1)

    return fixed if track is None else moving


def readings(
    setting: "Setting",
    domain: Domain,
    states: Complex[Array, "steps 2 *modes"],
    potential: Callable[[], Fields],
    track: Track,
    step: Scalar,
    current: Scalar,
    stepped: bool,
) -> Readings:
    """In m, or in m/s beside the setting's current.

    Args:
        setting, domain: The sensors and the water.
        states: Seen from the bed. Unless they are `stepped`, they hold the potential at `z = 0`.
        potential: Gives the potential at `z = 0`, if a sensor needs it.
        track: Of the sensors.
        step: Between the states, in s.
        current: Along the domain.
        stepped: Whether the states come from the time stepper.
    """
    sensors, at, k = setting.sensors, _sampler(setting, domain, track), domain.k
    gradient = [1j * part for part in domain.wavevector]
    surface = at(states[:, 0])
    found, flows = {"elevation": surface}, []
    currents: list[Any] = [current, setting.cross_current][: k.ndim]
    if sensors.submerged.any():
        # The sensors lie below the troughs, where the series about the mean level holds.
        z, depth, fields = sensors.z.reshape(-1, *(1,) * k.ndim), finite_depth(domain.depth), potential()
        factors: Any = 1, *gradient, k * jnp.tanh(k * (z + depth))
        value, *flow = (at(fields, response(k, z, depth) * factor) for factor in factors)
        carried = dot(currents, flow[:-1])
        bernoulli = _rate(value, step) + carried + dot(flow, flow) / 2 * (domain.order > 1)
        found["pressure"] = -bernoulli / domain.gravity
        flows.append(flow)
    if any(sensors.following) and stepped:
        slope, along = ([at(states[:, i], factor) for factor in gradient] for i in (0, 1))
        rise = at(_rate(states[:, 0], step)) + dot(currents, slope)
        w = (rise + dot(slope, along)) / (1 + dot(slope, slope))
        flows.append([*(part - tilt * w for part, tilt in zip(along, slope, strict=True)), w])
    elif any(sensors.following):
        vertical = domain.vertical(k)
        factors = zip([*gradient, vertical], [*(part * vertical for part in gradient), k**2], strict=True)
        flows.append(
            [
                at(states[:, 1], own) + (surface * at(states[:, 1], up) if domain.order > 1 else 0)
                for own, up in factors
            ]
        )
    if flows:
        u, *across, w = jnp.where(sensors.submerged, jnp.stack(flows[0]), jnp.stack(flows[-1]))
        u, v = turned(u + current - setting.water.current, sum(across), setting.scales.direction)
        found |= {"u": u, "v": v, "w": w}
    return jnp.stack([found[quantity][:, row] for row, quantity in enumerate(sensors.quantities)], axis=1)
