"""Sensors in linear spread seas, written out from Airy's formulas so as to share no code with the fits."""

import numpy as np

import wavejax as wj

G = 9.81
RING = [(0, 0), *((np.cos(a), np.sin(a)) for a in 2 * np.pi * np.arange(5) / 5)]


class SpreadSea:
    """JONSWAP systems, each of (Hm0, Tp, direction, spread), with the angles in degrees.

    Each has one wave for every multiple of `1 / duration`, and neighbours have far different directions. So
    a record of that duration holds the very direction and spread, and a much shorter one a random sample.
    """

    def __init__(self, seed, *systems, depth=30.0, current=(0, 0), duration=900.0):
        random, parts = np.random.default_rng(seed), []
        for i, (height, period, direction, spread) in enumerate(systems):
            counts = np.arange(int(0.5 * duration / period), int(3.5 * duration / period)) + i / len(systems)
            f = counts * period / duration
            peak = 3.3 ** np.exp(-((f - 1) ** 2) / (2 * np.where(f < 1, 0.07, 0.09) ** 2))
            shares = f**-5 * np.exp(-1.25 * f**-4) * peak
            s, angles = 2 / np.radians(spread) ** 2 - 1, np.linspace(-np.pi, np.pi, 3601)
            turns = np.cumsum(np.cos(angles / 2) ** (2 * s))
            golden = (counts * (5**0.5 - 1) / 2 + random.random()) % 1
            angle = np.radians(direction) + np.interp(golden, turns / turns[-1], angles)
            size = height * np.sqrt(shares / shares.sum() / 8)
            parts.append(
                (2 * np.pi * counts / duration, angle, size * np.exp(2j * np.pi * random.random(len(f))))
            )
        self.omega, self.angle, self.amplitude = map(np.concatenate, zip(*parts, strict=True))
        self.depth, self.random = depth, random
        along = current[0] * np.cos(self.angle) + current[1] * np.sin(self.angle)
        low, high = 0 * self.omega, 3 * self.omega**2 / G + 3 * self.omega / np.sqrt(G * depth)
        for _ in range(50):
            self.k = (low + high) / 2
            self.intrinsic = np.sqrt(G * self.k * np.tanh(self.k * depth))
            is_long = self.intrinsic + self.k * along < self.omega
            low, high = np.where(is_long, self.k, low), np.where(is_long, high, self.k)

    def series(self, time, *sensors):
        """A row for each (quantity, x, y, z). "x" and "y" are the displacements of the surface water."""
        k, d, cos, sin, gains = self.k, self.depth, np.cos(self.angle), np.sin(self.angle), []
        for quantity, x, y, z in sensors:
            speed = self.intrinsic * np.cosh(k * (z + d)) / np.sinh(k * d)
            gain = {
                "elevation": 1,
                "pressure": 1025 * G * np.cosh(k * (z + d)) / np.cosh(k * d),
                "u": speed * cos,
                "v": speed * sin,
                "w": -1j * speed * np.tanh(k * (z + d)),
                "x": 1j * speed * cos / self.intrinsic,
                "y": 1j * speed * sin / self.intrinsic,
            }[quantity]
            gains.append(gain * self.amplitude * np.exp(1j * k * (x * cos + y * sin)))
        phase = np.outer(self.omega, time).astype(np.float32)
        return np.real(gains) @ np.cos(phase) + np.imag(gains) @ np.sin(phase)

    def seen(self, time, *sensors, noise=0.0):
        """Observations with white noise of this share of the largest deviation among those in each unit."""
        rows = self.series(time, *sensors)
        units = np.array([q if q in ("elevation", "pressure") else "velocity" for q, *_ in sensors])
        sizes = (rows.std(axis=1) * (units[:, None] == units)).max(axis=1)
        rows = rows + noise * sizes[:, None] * self.random.standard_normal(rows.shape)
        return [
            wj.Observation(q, time, row, x, z, y=y) for (q, x, y, z), row in zip(sensors, rows, strict=True)
        ]

    def path(self, time, x=0.0, y=0.0):
        """The x, y and z of a float."""
        return self.series(time, *((q, x, y, 0) for q in ("x", "y", "elevation"))) + np.c_[[x, y, 0]]

    def buoy(self, time, x=0.0, y=0.0):
        return wj.Observation.buoy(time, *self.path(time, x, y))

    def puv(self, time, z=-12.0, noise=0.0):
        return self.seen(time, *((q, 0, 0, z) for q in ("pressure", "u", "v")), noise=noise)

    def ring(self, time, radius, noise=0.0):
        """A gauge with five about it."""
        return self.seen(time, *(("elevation", radius * x, radius * y, 0) for x, y in RING), noise=noise)
