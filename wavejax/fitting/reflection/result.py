"""What `separate` returns."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from wavejax.core.types import Samples

Spectrum = Float[np.ndarray, " frequencies"]


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """The incident and the reflected waves of a record, in NumPy arrays.

    The series are elevations in m at `x[0]`, and NaN in a long gap. Each train has its own bound waves.
    Outside `band` the gauges cannot tell which way a free wave travels, and it goes to `incident`.

    >>> time, x, k = np.arange(600) * 0.05, np.array([[0.0], [0.3], [0.8]]), 2.2295
    >>> gauges = 0.01 * np.cos(k * x - 4.2 * time) + 0.004 * np.cos(k * x + 4.2 * time)
    >>> separate(time, gauges, x=x[:, 0], depth=0.5).incident.shape
    (600,)
    """

    time: Samples
    x: Float[np.ndarray, " gauges"]
    incident: Samples
    reflected: Samples
    remainder: Samples
    """The first gauge less both trains: its zero and drift, waves bound to both trains, and its misfit."""

    reflection_coefficient: float
    """`reflected_hm0` over `incident_hm0`."""
    incident_hm0: float
    """In m, within `band`; as is `reflected_hm0`."""
    reflected_hm0: float
    peak_period: float
    """In s, of the gauges' mean spectrum."""
    band: tuple[float, float]
    """The lowest and highest frequency, in Hz, that the spacing resolves and the waves reach."""
    blocking_frequency: float
    """In Hz: above it the current blocks the train that opposes it. Infinite without a current."""

    frequency: Spectrum
    """In Hz, evenly spaced over `band`."""
    incident_spectrum: Spectrum
    """In m²/Hz; as is `reflected_spectrum`."""
    reflected_spectrum: Spectrum
    coefficient_by_frequency: Spectrum
    """The root of the ratio of the spectra. NaN where there are hardly any incident waves."""

    gauge_misfits: Float[np.ndarray, " gauges"]
    """The rms of what the trains leave out at each gauge, over that of the waves. NaN for two gauges."""
    suspects: tuple[int, ...]
    """The rows of the gauges that `fault` blames."""
    fault: str
    """What is wrong with the array, or empty."""
    angle: float = 0.0
    """In radians: at which the waves cross the row, if `fault` says so. The trains do not allow for it."""

    def __repr__(self) -> str:
        rows = {
            "reflection_coefficient": f"{self.reflection_coefficient:.3f}",
            "incident_hm0": f"{self.incident_hm0:.4g} m",
            "reflected_hm0": f"{self.reflected_hm0:.4g} m",
            "peak_period": f"{self.peak_period:.4g} s",
            "band": f"{self.band[0]:.3g} to {self.band[1]:.3g} Hz",
        } | ({"fault": self.fault} if self.fault else {})
        return "\n".join(
            [f"Separation of {len(self.x)} gauges", *(f"  {k:22}  {v}" for k, v in rows.items())]
        )
