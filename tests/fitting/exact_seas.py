"""Seas summed directly from the textbook formulas, with none of the package's code."""

import numpy as np
from scipy.optimize import brentq

G, RHO = 9.81, 1025.0
TIME = np.arange(2400) * 0.25
INNER = slice(200, -200)


def wavenumber(w, depth, current=0.0):
    """The longer root of dispersion on a current, or NaN if there is none."""

    def excess(k):
        return np.sqrt(G * k * np.tanh(k * depth)) + k * current - w

    trials = np.geomspace(1e-6, 1e3, 2000)
    reached = excess(trials) > 0
    return brentq(excess, 1e-7, trials[np.argmax(reached)], xtol=1e-14) if reached.any() else np.nan


def jonswap(x):
    """At these multiples of the peak frequency."""
    return x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-((x - 1) ** 2) / 0.0128) * (x < 2.8)


class PairSum:
    """A second-order JONSWAP sea summed directly, pair by pair, over positive and negative frequencies."""

    def __init__(self, depth, *systems, seed=0, current=0.0, reflection=0.0):
        f = np.arange(20, 701 * 2.8 / min(period for period, _ in systems)) / 701
        shapes = [(jonswap(f * period), height) for period, height in systems]
        variance = sum(shape / shape.sum() * height**2 / 16 for shape, height in shapes)
        a = np.sqrt(variance / 2) * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(f)))
        seen = 2 * np.pi * f
        k = np.array([wavenumber(w, depth, current) for w in seen])
        if reflection:
            back = -np.array([wavenumber(w, depth, -current) for w in seen])
            seen, k, a = np.r_[seen, seen], np.r_[k, back], np.r_[a, reflection * a * np.exp(40j * seen)]
        seen, k, a = (part[np.isfinite(k)] for part in (seen, k, a))
        seen, k, a = np.r_[seen, -seen], np.r_[k, -k], np.r_[a, a.conj()]
        w = seen - k * current
        m, n = np.nonzero((np.add.outer(w, w) != 0) | (np.add.outer(k, k) != 0))
        W, K = w[m] + w[n], k[m] + k[n]
        V = G**2 * k[m] * k[n] / (w[m] * w[n]) - w[m] * w[n]
        phi = 1j * (W * V - w[n] ** 3 + G**2 * k[n] ** 2 / w[n]) / (G * K * np.tanh(K * depth) - W**2)
        eta = (1j * W * phi - V / 2 + w[n] ** 2) / G
        self.orders = (w, k, a, -1j * G * a / w), (W, K, eta * a[m] * a[n], phi * a[m] * a[n])
        self.depth, self.current = depth, current
        self.head = np.sum(abs(a) ** 2 * (G**2 * k**2 / w**2 - w**2)) / 2

    def __call__(self, x=0.0, z=0.0):
        """Elevation, u less the current, w and the dynamic pressure over `TIME`."""
        parts = []
        for W, K, eta, phi in self.orders:
            up, down = np.exp(abs(K) * z), np.exp(-abs(K) * (z + 2 * self.depth))
            phi = phi / (1 + np.exp(-2 * abs(K) * self.depth))
            terms = [eta, 1j * K * phi * (up + down), abs(K) * phi * (up - down), 1j * W * phi * (up + down)]
            spectrum = np.zeros((4 * 701, 4), complex)
            lines = np.rint((W + K * self.current) * 701 / (2 * np.pi)).astype(int)
            np.add.at(spectrum, lines, (np.exp(1j * K * x) * terms).T)
            parts.append(np.fft.fft(spectrum, axis=0).real[: len(TIME)].T)
        eta, u, w, rate = parts[0] + parts[1]
        return eta, u, w, RHO * (rate - (parts[0][1] ** 2 + parts[0][2] ** 2) / 2 + self.head)


def error(found, true):
    return float(np.sqrt(np.mean((np.asarray(found) - true) ** 2) / np.mean(true**2)))


def velocity(sea, z, x=0.0, time=TIME, **options):
    return np.asarray(sea.velocity(x, z + np.zeros(len(time)), time, **options))


def pressure(sea, z, x=0.0, time=TIME):
    return np.asarray(sea.pressure(x, z + np.zeros(len(time)), time))
