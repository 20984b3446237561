"""How often the reader's test of the crests calls a sea upside down: rightly, and wrongly."""

import numpy as np

from wavejax.records.plausibility import crest_side

SEAS = 400


def sea(random: np.random.Generator, waves: int, skewness: float) -> np.ndarray:
    """A JONSWAP sea with narrow-band second harmonics, at 3 to 30 samples a peak period."""
    per_wave = random.uniform(3, 30)
    count = int(waves * per_wave)
    f = np.fft.fftfreq(count, 1 / per_wave).clip(0.01)
    spectrum = f**-5 * np.exp(-1.25 * f**-4) * 3.3 ** np.exp(-((f - 1) ** 2) / 0.0128)
    analytic = np.fft.ifft(
        np.sqrt(spectrum * random.exponential(size=count)) * 1j ** random.uniform(0, 4, count)
    )
    analytic /= analytic.real.std()
    return (analytic + skewness / 6 * analytic**2).real


def main() -> None:
    random = np.random.default_rng(0)
    print("waves  warned, for a skewness of 0, -0.2, -0.3, -0.5")
    for waves in (30, 100, 300):
        shares = [
            np.mean([crest_side(-sea(random, waves, skewness)) < 0 for _ in range(SEAS)])
            for skewness in (0, 0.2, 0.3, 0.5)
        ]
        print(f"{waves:5}  " + "  ".join(f"{share:6.1%}" for share in shares))


if __name__ == "__main__":
    main()
