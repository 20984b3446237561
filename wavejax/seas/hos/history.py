"""States at even times, and from them the surface and the flow at any point and time."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex

from wavejax.core.types import Points, Scalar
from wavejax.numerics.binning import lagrange_weights
from wavejax.numerics.lanes import by_device, map_in_blocks
from wavejax.seas.hos.domain import Domain, State, dot, propagated
from wavejax.seas.hos.flow import contour, flow_at
from wavejax.seas.hos.levels import flow_on_levels, levels

STENCIL = 8
"""The states that one time is interpolated from. It is most accurate with half of them on each side."""
_CPU_ENTRIES, _ACCELERATOR_ENTRIES = 2**16, 2**23
"""Points times nodes in one block: what stays in a CPU's cache, and what keeps an accelerator busy."""


class History(eqx.Module):
    """At least `STENCIL` states, `step` apart from the time `start`. Coordinates broadcast together.

    Only a domain with a width reads `y`, and has `v` among the velocity's parts.

    Between them each mode's departure from linear theory is interpolated, so free waves are exact. Bound
    waves need about 30 states in a period of the peak.
    """

    domain: Domain
    states: Complex[Array, "times 2 *modes"]
    start: Scalar
    step: Scalar

    def interpolant(self) -> Callable[[Scalar], State]:
        """The state as a function of one time."""
        domain, middle = self.domain, (STENCIL - 1) / 2
        to_middle = domain.propagator((middle - jnp.arange(STENCIL)) * self.step)

        def state(t: Scalar) -> State:
            position = (t - self.start) / self.step
            first = jnp.clip(
                jnp.floor(lax.stop_gradient(position) - middle + 0.5), 0, len(self.states) - STENCIL
            )
            near = lax.dynamic_slice_in_dim(self.states, first.astype(jnp.int32), STENCIL)
            position = jnp.where(abs(position - first - middle) < STENCIL, position - first, middle)
            weights = lagrange_weights(position, range(STENCIL))
            blend = reduce(
                jnp.add,
                (weights[j] * propagated(to_middle[j], near[j].astype(complex)) for j in range(STENCIL)),
            )
            return propagated(domain.propagator((position - middle) * self.step), blend)

        return state

    def elevation(self, x: Points, t: Points, y: Any = None) -> Points:
        domain = self.domain
        return self._over(lambda state: state[0], domain.at, sum(domain.shape), t, x, *self._across(y))

    def flow(self, x: Points, z: Points, t: Points, y: Any = None) -> tuple[Points, ...]:
        """The velocity's parts and `φ`, less any current. Long-crested waves have a quicker way to them."""
        domain = self.domain
        prepare, evaluate = (contour, flow_at) if domain.width is None else (levels, flow_on_levels)
        return self._over(
            partial(prepare, domain), evaluate, 2 * math.prod(domain.grid), t, x, z, *self._across(y)
        )

    def velocity(self, x: Points, z: Points, t: Points, y: Any = None) -> tuple[Points, ...]:
        u, *others, _ = self.flow(x, z, t, y)
        return u + self.domain.current, *others

    def pressure(self, x: Points, z: Points, t: Points, y: Any = None) -> Points:
        """Gauge pressure over density, by Bernoulli's equation."""
        (*velocity, _), (*_, phi_t) = jax.jvp(lambda t: self.flow(x, z, t, y), (t,), (jnp.ones_like(t),))
        carried = self.domain.current * velocity[0]
        return -phi_t - carried - dot(velocity, velocity) / 2 - self.domain.gravity * z

    def _across(self, y: Any) -> list[Points]:
        return [] if self.domain.width is None else [y]

    def _over(self, prepare: Callable, evaluate: Callable, size: int, t: Points, *position: Points) -> Any:
        """`evaluate(prepare(state), *position)` everywhere, preparing once for each entry of `t`.

        `size` is the length of the arrays that one point works on.
        """
        shape = jnp.broadcast_shapes(t.shape, *(c.shape for c in position))
        varies = np.array((1,) * (len(shape) - t.ndim) + t.shape) != 1
        axes = np.argsort(~varies, kind="stable").tolist()
        each = math.prod(n for n, in_time in zip(shape, varies, strict=True) if not in_time)
        rows = [jnp.broadcast_to(c, shape).transpose(axes).reshape(t.size, each) for c in position]
        entries = by_device(_CPU_ENTRIES, _ACCELERATOR_ENTRIES)
        block, state = max(entries // size, 1), self.interpolant()

        @jax.checkpoint
        def at_time(row: tuple[Scalar, list[Array]]) -> Any:
            prepared = prepare(state(row[0]))
            return map_in_blocks(jax.checkpoint(lambda point: evaluate(prepared, *point)), row[1], block)

        values = map_in_blocks(at_time, (t.reshape(-1), rows), max(block // max(each, 2), 1))
        return jax.tree.map(lambda v: v.reshape([shape[a] for a in axes]).transpose(np.argsort(axes)), values)
