"""Steep spread seas with their true flow, the instruments that measure them, and the errors of a fit."""

import re
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import wavejax as wj
from wavejax.seas.hos.domain import Domain, propagated, to_values
from wavejax.seas.hos.history import History
from wavejax.seas.hos.stepper import advance, smooth_ramp

FOLDER = Path(__file__).parents[1] / "data" / "simulated"
INSTRUMENTS = ("buoy", "gauge and meter", "PUV", "six gauges", "one gauge")
G, NOISE = 9.81, 0.005


class SteepSea(NamedTuple):
    """The origin is at the highest crest. `places` are those of the gauges: six near it, then three far."""

    depth: float
    period: float
    direction: float
    spreading: float
    time: np.ndarray
    places: np.ndarray
    gauges: np.ndarray
    levels: tuple[float, float]
    pressure: np.ndarray
    """At the upper level."""
    flows: np.ndarray
    """On the surface and at the two levels, by time and part."""
    path: np.ndarray

    def seen(self, instrument, seed=0):
        """The observations, with noise of 0.5% of Hs: as a head of water, or times the peak frequency."""
        random, size, level = np.random.default_rng(seed), NOISE * 4 * self.gauges[0].std(), self.levels[0]

        def noisy(values, unit=1.0):
            return values + unit * size * random.standard_normal(len(values))

        if instrument == "buoy":
            return wj.Observation.buoy(self.path[0], *map(noisy, self.path[1:]))
        meter = [
            wj.Observation(part, self.time, noisy(flow, 2 * np.pi / self.period), z=level)
            for part, flow in zip("uv", self.flows[1].T, strict=False)
        ]
        if instrument == "PUV":
            return [wj.Observation("pressure", self.time, noisy(self.pressure, 1025 * G), z=level), *meter]
        gauges = [
            wj.Observation("elevation", self.time, noisy(values), x, y=y)
            for values, (x, y) in zip(self.gauges, self.places, strict=True)
        ]
        return {"gauge and meter": gauges[:1] + meter, "six gauges": gauges[:6], "one gauge": gauges[:1]}[
            instrument
        ]

    @property
    def top(self):
        return self.gauges[0].argmax()

    def fit(self, instrument, order="full", seed=0):
        """About the highest crest, told nothing but the depth, or for one gauge the directions too."""
        told = {"spreading": self.spreading, "direction": self.direction} if instrument == "one gauge" else {}
        span = self.time[self.top] + self.period * np.array([-1, 1])
        return wj.fit_sea(self.seen(instrument, seed), depth=self.depth, order=order, span=span, **told)

    def near(self, count):
        """So many samples within a period of the crest, the middle one on it."""
        reach = int(self.period / (self.time[1] - self.time[0]) - 0.01)
        return self.top + np.rint(np.linspace(-reach, reach, count)).astype(int)

    def errors(self, sea):
        """In percent: of the speed on the crest and at the lower level, and the surface's velocity in rms."""
        near = self.near(25)
        found, true = np.asarray(self._flow(sea, self.time[near])), self.flows[::2, near]
        speeds = [np.hypot(*flow[:, 12, :2].T) for flow in (found, true)]
        return (
            100
            * np.r_[speeds[0] / speeds[1] - 1, np.linalg.norm(found[0] - true[0]) / np.linalg.norm(true[0])]
        )

    def ratios(self, sea):
        """The rms of error over standard error: of the flow at the origin, and at the far gauges."""
        near, (x, y) = self.near(9), self.places[6:].T[..., None]

        def figures(sea):
            return self._flow(sea, self.time[near]), sea.elevation(x=x, y=y, t=self.time[near][None])

        parts = zip(
            figures(sea),
            (self.flows[::2, near], self.gauges[6:, near]),
            sea.standard_error(figures),
            strict=True,
        )
        return np.array([np.sqrt(np.mean(((found - true) / error) ** 2)) for found, true, error in parts])

    def _flow(self, sea, time):
        surface = sea.elevation(x=0.0, y=0.0, t=time)
        return sea.velocity(x=0.0, y=0.0, z=jnp.stack([surface, 0 * surface + self.levels[1]]), t=time)


def stored(depth):
    period, direction, spreading, levels = {90: (11, 0, 25, (-15, -27)), 22: (10, 15, 18, (-10, -18))}[depth]
    table = pd.read_csv(FOLDER / f"spread_depth{depth}.csv")
    gauges = [name for name in table if name.startswith("eta")]
    places = np.array([re.findall(r"=(\S+) m", name) for name in gauges], float)
    where = ["surface", *(f"z={level} m" for level in levels)]
    flows = np.array([table[[f"{part} ({each}) [m/s]" for part in "uvw"]] for each in where])
    time, pressure = table["time [s]"].values, table[f"p ({where[1]}) [Pa]"].values
    path = pd.read_csv(FOLDER / f"spread_depth{depth}_buoy.csv").values.T
    angles = np.radians([direction, spreading])
    return SteepSea(
        depth, period, *angles, time, places, table[gauges].values.T, levels, pressure, flows, path
    )


def simulated(seed, height, period, depth, direction, spreading, crest):
    """24 periods of a JONSWAP sea with a linear `crest` in the middle, at fifth order on 11 by 7 lengths."""
    direction, spreading = np.radians([direction, spreading])
    length, step = float(wj.airy(height=0.01, depth=depth, period=period).length), period / 32
    domain = Domain(11 * length, depth, G, 161, 5, 1.5, width=7 * length, modes_across=37, single=True)
    kx, ky, k, omega = (np.asarray(part) + 1e-9 for part in (*domain.wavevector, domain.k, domain.omega))
    f, speed = (
        omega * period / (2 * np.pi),
        omega / k * (0.5 + k * depth / np.sinh(np.minimum(2 * k * depth, 99))),
    )
    shares = (
        f**-5 * np.exp(-1.25 * f**-4) * 3.3 ** np.exp(-((f - 1) ** 2) / (2 * 0.08**2)) * (f < 2.6) * speed / k
    )
    shares *= np.cos(np.arctan2(ky, kx) / 2) ** (4 / spreading**2 - 2)
    shares /= shares.sum()
    waves = height / 4 * np.sqrt(shares) * (np.random.default_rng(seed).normal(size=(*k.shape, 2)) @ [1, 1j])
    waves += shares * (crest - waves.real.sum())

    @jax.jit
    def run(state):
        """Ramped up over the four periods before the middle, and run from there both ways."""
        state = propagated(domain.propagator(-4 * period), state)
        state = advance(
            domain, state, step, 128, ramp=lambda t: smooth_ramp(t / (3 * period)), breaking=True
        )[0]
        after, before = jax.lax.map(
            lambda step: advance(domain, state, step, 392, breaking=True, observe=lambda _, s: s.astype("F"))[
                1
            ],
            jnp.array([step, -step]),
        )
        return jnp.concatenate([before[::-1], state[None].astype("F"), after])

    history = History(domain, run(domain.linear_state(jnp.asarray(waves))), -392 * step, step)
    surface = np.asarray(to_values(history.states[360:425, 0], (144, 640)))
    when, row, column = np.unravel_index(surface.argmax(), surface.shape)
    origin, turn = complex(11 * column / 640, 7 * row / 144) * length, np.exp(1j * direction)
    time = step * (when - 32 + 2 * np.arange(-176, 177))
    ring = [0, *(0.15 * np.exp(2j * np.pi * np.arange(5) / 5)), 0.5 * turn, turn, 0.25j * turn]
    own = origin + length * np.array(ring)[:, None] / turn
    gauges = np.asarray(jax.jit(History.elevation)(history, own.real, time[None], own.imag))
    levels = -min(0.09 * length, 0.45 * depth), -min(0.15 * length, 0.8 * depth)
    x, y, z = (
        np.array(origin.real),
        np.array(origin.imag),
        np.array([gauges[0], *np.outer(levels, 1 + 0 * time)]),
    )

    @jax.jit
    def flow(history):
        return jax.jvp(lambda t: history.flow(x, z, t, y), (time,), (1 + 0 * time,))

    (u, v, w, _), (*_, rate) = jax.device_get(flow(history))
    along = (u + 1j * v) * turn
    pressure = -1025 * (rate + (u**2 + v**2 + w**2) / 2 + G * z)[1]
    places = length * np.array([np.real(ring), np.imag(ring)]).T
    path = _float(history, origin, time)
    path = np.array([time, ((path[0] - origin) * turn).real, ((path[0] - origin) * turn).imag, path[1].real])
    flows = np.stack([along.real, along.imag, w], axis=-1)
    return SteepSea(depth, period, direction, spreading, time, places, gauges, levels, pressure, flows, path)


@jax.jit
def _float(history, origin, time):
    """The complex place and the height of the surface water that is at the origin at the middle time."""

    def velocity(place, t):
        def fields(x, y, t):
            return history.domain.at(history.interpolant()(t), x, y)

        by_x, by_y, by_t = jax.jacfwd(fields, (0, 1, 2))(place.real, place.imag, t)
        slope, along = by_x + 1j * by_y
        return along - slope * (by_t[0] + (slope * along.conj()).real) / (1 + abs(slope) ** 2)

    def leg(step):
        def runge_kutta(place, t):
            def stage(rate, part):
                return (velocity(place + part * step * rate, t + part * step),) * 2

            rates = jax.lax.scan(stage, 0j, jnp.array([0, 0.5, 0.5, 1]))[1]
            return (place + step * (rates @ jnp.array([1, 2, 2, 1])) / 6,) * 2

        return jax.lax.scan(runge_kutta, origin, time[len(time) // 2] + step * jnp.arange(len(time) - 1))[1][
            1::2
        ]

    after, before = jax.lax.map(leg, (time[1] - time[0]) * jnp.array([0.5, -0.5]))
    places = jnp.concatenate([before[::-1], jnp.array([origin]), after])
    return places, history.elevation(places.real, time, places.imag)


SEAS = {
    "90 m": lambda: stored(90),
    "22 m": lambda: stored(22),
    "10 m": lambda: simulated(1, 2.0, 10.0, 10.0, 130.0, 15.0, 1.7),
    "150 m": lambda: simulated(2, 4.5, 9.0, 150.0, -60.0, 30.0, 4.2),
}
