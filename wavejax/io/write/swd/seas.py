"""The spectra of an irregular sea, checked against the sea's own fields before they are written."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import WaveError
from wavejax.core.types import Samples
from wavejax.core.wording import worded
from wavejax.fields.field import WaveField
from wavejax.io.write.span import known_surface
from wavejax.io.write.swd.layout import Records, Spectra, check_file_size, depth_functions
from wavejax.io.write.swd.resampled import OnSurface, Region, fitted_amplitudes, fitted_records
from wavejax.seas.periodic import PeriodicSea

_STEPS_A_HARMONIC, _FEWEST_STEPS = 2.5, 8
"""Steps a peak period for each multiple of the peak's wavenumber; and in all, for a quintic spline."""
_FITTED_WIDTH, _GENERATED_WIDTH, _WIDEST = 1 / 5, 1, 8
"""Half-widths in peak lengths. Groups cross the first in half a period, so a fit knows it to its ends."""
_WAVENUMBERS = (8, 12, 18, 24, 32)
"""The highest of a periodic sea's file, over the peak's, in the order tried."""
_MOST_MODES = 1000
"""The work grows with their cube, and with this many each step takes about a second."""
_PROBED_STEPS = 16
"""Of each kind: with the highest crests, with the lowest troughs, and spread evenly."""
_PROBE_OFFSETS = np.array([-0.06, -0.03, -0.012, 0, 0.012, 0.03, 0.06])
"""From a crest or a trough, in peak lengths."""
_PROBE_DEPTHS = np.array([0, 0.01, 0.04, 0.15, 0.5])
"""Below the surface, in peak lengths."""


class _Probes(NamedTuple):
    """The sea itself where a file is likeliest to be wrong: in crests and troughs."""

    steps: np.ndarray
    x: Float[np.ndarray, "times points"]
    z: Float[np.ndarray, "times points levels"]
    velocity: Float[np.ndarray, "times points levels 2"]

    @classmethod
    def of(cls, sea: WaveField, region: Region, time: Samples, surface: OnSurface, count: int) -> "_Probes":
        """At `count` of the times of each kind. `surface` need only be that near each time."""
        crests, troughs = (np.resize(np.argsort(key), count) for key in (-surface.max(1), surface.min(1)))
        spread = np.linspace(0, len(time) - 1, count).astype(int)
        steps, length = np.r_[crests, troughs, spread], float(sea.scales.length)
        centres = np.r_[surface[crests].argmax(1), surface[troughs].argmin(1), surface[spread].argmax(1)]
        x = np.clip(region.x[centres, None] + length * _PROBE_OFFSETS, *region.x[[0, -1]])
        t = time[steps, None]
        z = np.maximum(np.asarray(sea.elevation(x, t))[..., None] - length * _PROBE_DEPTHS, -float(sea.depth))
        return cls(steps, x, z, np.asarray(sea.velocity(x[..., None], z, t[..., None], extrapolate=True)))

    def error(self, region: Region, amplitudes: Complex[np.ndarray, "times 2 modes"], depth: float) -> float:
        """The reader's largest error in the surface or the velocity, over the largest value of each."""
        k, errors = region.dk * region.numbers, []
        for x, z, velocity, both in zip(self.x, self.z, self.velocity, amplitudes, strict=True):
            h, c = both[:, None] * np.exp(-1j * k * x[:, None])
            cosh, sinh = depth_functions(k, z[..., None], depth)
            read = np.stack([c.imag[:, None] * cosh, c.real[:, None] * sinh], axis=-2) @ k
            errors.append([np.abs(h.real.sum(-1) - z[:, 0]).max(), np.abs(read - velocity).max()])
        sizes = [np.abs(values).max() or 1 for values in (self.z[..., 0], self.velocity)]
        return float(np.max(np.divide(errors, sizes)))


def sea_spectra(
    sea: WaveField, start: float, duration: float, dt: float | None, half_width: Any, tolerance: float
) -> Spectra:
    # The format has no current, but near the origin long modes can stand for one.
    if half_width is None and isinstance(sea, PeriodicSea) and math.isinf(sea.reach) and not sea.current:
        region = _whole_region(sea, start, duration, tolerance)
    else:
        region = Region.near_origin(sea, _half_width(sea, half_width))
    longest = (
        float(sea.scales.period) / max(32, _STEPS_A_HARMONIC * region.flow_wavenumber) if dt is None else dt
    )
    count, depth = int(region.numbers[-1]) + 1, float(sea.depth)
    check_file_size(duration / longest, count)
    intervals = max(_FEWEST_STEPS, math.ceil(duration / longest))
    # Rounded up, so that the reader accepts the last time.
    step = float(np.nextafter(np.float32(duration / intervals), np.float32(np.inf)))
    time = start + np.minimum(step * np.arange(intervals + 1), duration)
    surface = known_surface(sea, region.x, time, _flag("half_width"))
    used, constant = fitted_records(sea, region, time, surface)

    # The file is checked midway between its records, by Hermite's cubic, which is close to the reader's rule.
    probes = _Probes.of(sea, region, (time[:-1] + time[1:]) / 2, surface[:-1], _PROBED_STEPS)
    before, after = (used[i].astype(np.complex64) for i in (probes.steps, probes.steps + 1))
    error = probes.error(region, (before + after)[:, ::2] / 2 + step / 8 * (before - after)[:, 1::2], depth)
    _check_error(sea, region, error, tolerance, ["shorten dt"] * (dt is not None))

    def records(file_time: Samples) -> Records:
        whole = np.zeros((len(file_time), 4, count), complex)
        whole[..., region.numbers] = used[np.rint(file_time / step).astype(int)]
        return whole

    extent = {"length": 2 * np.pi / region.dk} if region.periodic else {"half_width": region.x[-1]}
    about = extent | {"bernoulli_constant": constant, "error": error}
    return Spectra((count,), (region.dk,), depth, step, len(time), records, about)


def _flag(keyword: str) -> str:
    return worded(keyword, f"--swd-{keyword.replace('_', '-')}")


def _half_width(sea: WaveField, given: Any) -> float:
    length = float(sea.scales.length)
    if given is None:
        usual = _GENERATED_WIDTH if isinstance(sea, PeriodicSea) else _FITTED_WIDTH
        given = min(usual * length, float(getattr(sea, "reach", np.inf)))
    if (half_width := float(checked_numbers(half_width=given)[0])) > _WIDEST * length:
        raise WaveError(f"{_flag('half_width')} can be {_WIDEST * length:.4g} m at most, not {half_width:g}")
    return half_width


def _whole_region(sea: PeriodicSea, start: float, duration: float, tolerance: float) -> Region:
    """The fewest modes that fit a few of the steepest moments with room to spare. Fails early if none do."""
    regions = [Region.whole(sea, float(sea.length), wavenumber) for wavenumber in _WAVENUMBERS]
    if not (regions := [region for region in regions if len(region.numbers) <= _MOST_MODES]):
        raise WaveError(f"this sea is too long to write whole; give {_flag('half_width')}, the part to write")
    time = np.linspace(start, start + duration, 2 + int(4 * duration / float(sea.peak_period)))
    probes = _Probes.of(sea, regions[0], time, known_surface(sea, regions[0].x, time, ""), count=2)
    # All are tried on the same points, so that the sea's fields are compiled once.
    time, x = time[probes.steps], regions[-1].x
    surface = known_surface(sea, x, time, "")
    for region in regions:
        amplitudes = fitted_amplitudes(sea, region._replace(x=x), time, surface, 0 * time)
        if (error := probes.error(region, amplitudes, float(sea.depth))) <= tolerance / 2:
            break
    _check_error(sea, region, error, tolerance, [])
    return region


def _check_error(sea: WaveField, region: Region, error: float, tolerance: float, ways_out: list[str]) -> None:
    if error <= tolerance:
        return
    if getattr(sea, "order", "full") != "full":
        ways_out.append("use a fully nonlinear sea")
    ways_out.append(f"give a {'' if region.periodic else 'smaller '}{_flag('half_width')} or cover less time")
    raise WaveError(
        f"an SWD file would be {error:.2%} off this sea's surface or velocity, which is more than "
        f"{100 * tolerance:.3g}%; {', '.join(ways_out)}, raise {_flag('tolerance')}, or write OpenFAST's "
        "files or NetCDF"
    )
