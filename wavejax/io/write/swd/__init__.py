"""The Spectral Wave Data (SWD) file, from which load and CFD codes read waves; see docs/output.md."""

import math
from typing import Any

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import WaveError
from wavejax.core.types import PathLike
from wavejax.fields.periodic import PeriodicWave
from wavejax.fitting.holders import single_field
from wavejax.io.write.files import check_writable
from wavejax.io.write.span import checked_span
from wavejax.io.write.swd.layout import write_spectra
from wavejax.io.write.swd.waves import wave_spectra

_PERIODS = 10


def write_swd(
    wave: Any,
    path: PathLike,
    *,
    dt: float | None = None,
    duration: float | None = None,
    start: float | None = None,
    half_width: float | None = None,
    tolerance: float | None = None,
) -> dict[str, Any]:
    """Write a wave, a fit or a sea so that the SWD library reads it rightly with its default settings.

    The header's text is JSON. Its `pressure` says how to get the pressure from the reader. If it has a
    `half_width`, the file holds the flow only that far either way from the origin, along `x` and `y`.
    That is so for most seas, and for a fitted wave, whose setup and current ride on a much longer wave.

    Args:
        wave: An Airy, Stokes, stream-function, short-crested or standing wave with no current; one fitted
            wave; or a sea.
        path: The file.
        dt: The longest time step, in s; the file takes a fraction of it if the reader needs that. By
            default the reader is within 1e-5 of a wave.
        duration: In s; by default ten periods, or all of a sea.
        start: The field's time, in s, at the file's `t = 0`; by default 0, or the start of a sea.
        half_width: For a sea: write it only within this many metres of the origin. By default one that
            repeats is written whole, another generated one to a peak length, a fit to a fifth of that, and a
            spread sea to an eighth, unless its own modes give a small and accurate file of all of it.
        tolerance: For a sea: the largest error accepted, as a fraction of its largest elevation or velocity.
            By default 0.01. The format holds a potential flow, which a second-order crest is not quite, nor a
            stretched sea or one with an embedded wave; these are written up to 0.15, with a warning.

    Returns:
        What the header's text holds.

    >>> header = write_swd(stokes(height=3.0, depth=12.0, period=7.0), "wave.swd", duration=60.0)
    >>> "bernoulli_constant" in header
    True
    """
    field = single_field(wave, "write_swd")
    if hasattr(field, "near"):
        raise WaveError("an SWD file holds a periodic sea on a level bed, and not a tank's; use to_dataset")
    check_writable(path)
    start, duration = checked_span(field, start, duration, _PERIODS)
    dt = None if dt is None else float(checked_numbers(dt=dt)[0])
    tolerance = None if tolerance is None else float(checked_numbers(tolerance=tolerance)[0])
    if isinstance(field, PeriodicWave):
        if half_width is not None:
            raise WaveError("half_width is for a sea; a periodic wave is written whole")
        spectra = wave_spectra(field, start, duration, dt)
    else:
        from wavejax.io.write.swd.seas import sea_spectra

        spectra = sea_spectra(field, start, duration, dt, half_width, tolerance)

    depth, order = float(field.depth), getattr(field, "order", None)
    about = {"theory": field.theory, "order": order.item() if hasattr(order, "item") else order}  # type: ignore[union-attr]
    about |= {"depth": depth if math.isfinite(depth) else "inf", "start": start} | spectra.about
    linear = getattr(field, "linear", False) is True
    about["pressure"] = "-rho (phi_t + g z)" if linear else "pressure + rho bernoulli_constant"
    write_spectra(path, spectra._replace(about=about), float(field.gravity))
    return about
