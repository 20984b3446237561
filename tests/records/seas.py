"""Seeded seas, and ways to spoil them."""

import numpy as np

GRAVITY = 9.81
KINDS = ("spike", "hold", "dropout", "gap")


def clean_sea(random, per_period, periods=100, period=8.0, steepness=0.03):
    """A deep JONSWAP sea with narrow-band bound harmonics. `steepness` is Hm0 over the peak length.

    It is made at 200 steps a period and then sampled, so that a coarse record has a real one's aliasing.
    """
    size = 200 * periods
    f = np.maximum(np.fft.rfftfreq(size, 1 / 200), 0.1)
    peak = random.uniform(1, 5) ** np.exp(-((f - 1) ** 2) / (2 * 0.08**2))
    amplitudes = np.sqrt(f**-5 * np.exp(-1.25 / f**4) * peak * (f < 5))
    linear = np.fft.ifft(amplitudes * (random.normal(size=(len(f), 2)) @ [1, 1j]), size)
    length = GRAVITY * period**2 / (2 * np.pi)
    linear *= steepness * length / (4 * linear.real.std())
    eta = (linear + 1.4 * np.pi / length * linear**2).real
    time = np.arange(int(periods * per_period)) * period / per_period
    return time, np.interp(time, np.arange(size) * period / 200, eta)


def spoil(random, eta, per_period, kind, where):
    """A copy with one fault at the share `where` of the record, and which samples it changed or repeats."""
    sigma, eta = eta.std(), eta.copy()
    length = random.integers(1, 4) if kind == "spike" else max(6, int(random.uniform(0.2, 4) * per_period))
    first = round(where * (len(eta) - length))
    span = slice(first, first + length)
    size = random.choice([-1, 1]) * random.uniform(6, 20) * sigma
    if kind == "spike":
        eta[span] += size
    elif kind == "gap":
        eta[span] = np.nan
    else:
        noise = random.choice([0, 0.003]) * sigma * random.normal(size=length)
        eta[span] = eta[first] if kind == "hold" else random.choice([0, size]) + noise
        if span.stop < len(eta) and random.random() < 0.5:  # the next sample has half recovered
            eta[span.stop] = (eta[span.stop] + eta[first]) / 2
            span = slice(first, span.stop + 1)
    changed = np.zeros(len(eta), bool)
    changed[span] = True
    return eta, changed
