"""The spectra of an irregular sea, checked against the sea's own fields before they are written.

A long-crested sea has SWD's shape 2, or 1 in deep water, and a spread or oblique sea has shape 5 or 4. A
generated sea that repeats and has no current is written whole. If it is spread, it must also be linear or
fully nonlinear, and its own modes must be within the tolerance in a file of 500 MB. Any other sea is written
near the origin. The default step is 1/32 to 1/80 of the peak period. A linear sea's file has the `order` 2,
which makes the reader continue it in straight lines, as the sea does. The file is compared with the sea under
its highest crests, in its deepest troughs and at times between, and the header's `error` is what that
comparison found.
"""

import math
from typing import Any

import numpy as np

from wavejax.core.inputs import checked_numbers
from wavejax.core.status import WaveError, warn
from wavejax.core.types import Samples
from wavejax.core.wording import worded
from wavejax.fields.field import WaveField
from wavejax.io.write.span import known_surface
from wavejax.io.write.swd.layout import EXACT, STRAIGHT, Clock, Spectra, check_file_size
from wavejax.io.write.swd.probes import Extremes, Probes
from wavejax.io.write.swd.resampled import OnSurface, Region, fitted_amplitudes, fitted_records
from wavejax.io.write.swd.spread import whole_spectra
from wavejax.seas.periodic import PeriodicSea
from wavejax.seas.sea import Sea

_FITTED_WIDTH, _GENERATED_WIDTH, _WIDEST = 1 / 5, 1, 8
"""Half-widths in peak lengths. Groups cross the first in half a period, so a fit knows it to its ends."""
_SPREAD_WIDTH, _WIDEST_SPREAD = 1 / 8, 1 / 2
"""Those of a spread sea, whose modes and points each grow with the square of the width."""
_WAVENUMBERS = (8, 12, 18, 24, 32)
"""The highest of a periodic or a spread sea's file, over the peak's, in the order tried."""
_MOST_MODES = 1000
"""The work grows with their cube, and with this many each step takes about a second."""
_TOLERANCE, _MOST_MISMATCH = 0.01, 0.15
"""The error that passes in silence, and that which only earns a warning if the sea is no potential flow.

A second-order crest as high as the significant height is about 7% from the nearest potential flow.
"""
_NEARLY_BEST, _SURFACE_WEIGHT = 1.1, 5
"""An error within this factor of the least is not worth more modes. The surface's counts so many times the
velocity's, since enough modes always remove it."""
_PROBED_STEPS = 16
"""Of each kind: with the highest crests, with the lowest troughs, and spread evenly."""


def sea_spectra(
    sea: WaveField, start: float, duration: float, dt: float | None, half_width: Any, tolerance: float | None
) -> Spectra:
    # A stretched sea, or one with an embedded wave, is no potential flow. Nor is a second-order crest.
    is_patched = bool(getattr(sea, "stretching", None)) or hasattr(sea, "background")
    theory = sea.order if isinstance(sea, Sea) else "full"
    order, is_spread = STRAIGHT if theory == 1 and not is_patched else EXACT, "y" in sea.horizontal_axes
    accepted = tolerance or (_MOST_MISMATCH if theory == 2 or is_patched else _TOLERANCE)

    periodic = sea if half_width is None and isinstance(sea, PeriodicSea) and _repeats(sea) else None
    # All the pairs of a spread second-order sea's waves, at every step, would take hours.
    is_cheap = is_spread and theory != 2
    if periodic and is_cheap and (whole := whole_spectra(periodic, start, duration, dt, accepted)):
        return whole
    if is_spread:
        regions = [Region.square(sea, _half_width(sea, half_width), k, order) for k in _WAVENUMBERS[:-1]]
    elif periodic:
        regions = [Region.whole(sea, float(periodic.length), k, order) for k in _WAVENUMBERS]
    else:
        regions = [Region.strip(sea, _half_width(sea, half_width), order)]
    region = _fewest_modes(sea, regions, start, duration, accepted) if len(regions) > 1 else regions[0]
    spectra = _fitted_spectra(sea, region, Clock.of(sea, start, duration, dt, region.flow_wavenumber))

    _check_error(error := spectra.about["error"], accepted, dt, margin=1.05)
    if tolerance is None and error > _TOLERANCE:
        warn(
            f"the SWD file's velocity is up to {error:.1%} off this sea's, around its highest crests: the "
            f"format holds a potential flow, and this sea ({sea.theory}) is not quite one"
        )
    return spectra


def _repeats(sea: PeriodicSea) -> bool:
    """Along the file's axes. The format has no current, but near the origin long modes can stand for one."""
    has_periods = math.isfinite(sea.length) and (sea.width is not None or sea.direction is None)
    is_turned = sea.direction is not None and bool(sea.direction)
    return has_periods and math.isinf(sea.reach) and not (sea.current or is_turned)


def _fitted_spectra(sea: WaveField, region: Region, clock: Clock) -> Spectra:
    check_file_size(clock.steps, math.prod(region.modes.shape))
    time = clock.time(np.arange(clock.steps))
    surface = _surface(sea, region, time)
    used, constant = fitted_records(sea, region, time, surface)

    # The file is checked midway between its records.
    probes = _probes(sea, region, (time[:-1] + time[1:]) / 2, surface[:-1], _PROBED_STEPS)
    error = probes.error(region.modes, clock.between(used[probes.steps], used[probes.steps + 1], 0.5))
    extent = (
        {"length": 2 * np.pi / region.modes.dk[0]} if region.periodic else {"half_width": region.plan.max()}
    )
    about = {name: float(size) for name, size in extent.items()} | {
        "bernoulli_constant": constant,
        "error": error,
    }
    return clock.spectra(region.modes, lambda steps: used[steps], about)


def _surface(sea: WaveField, region: Region, time: Samples) -> OnSurface:
    place = region.place()
    return known_surface(sea, place["x"], time, _flag("half_width"), place.get("y", 0.0))


def _probes(sea: WaveField, region: Region, time: Samples, surface: OnSurface, count: int) -> Probes:
    return Probes.of(sea, time, Extremes.of(surface, region.plan), abs(region.plan).max(), count)


def _flag(keyword: str, value: float | None = None) -> str:
    flag = f"--swd-{keyword.replace('_', '-')}"
    return worded(keyword, flag) if value is None else worded(f"{keyword}={value:g}", f"{flag} {value:g}")


def _half_width(sea: WaveField, given: Any) -> float:
    length, is_spread = float(sea.scales.length), "y" in sea.horizontal_axes
    if given is None:
        usual = (
            _SPREAD_WIDTH
            if is_spread
            else _GENERATED_WIDTH
            if isinstance(sea, PeriodicSea)
            else _FITTED_WIDTH
        )
        given = min(usual * length, float(getattr(sea, "reach", np.inf)))
    widest = length * (_WIDEST_SPREAD if is_spread else _WIDEST)
    if (half_width := float(checked_numbers(half_width=given)[0])) > widest:
        raise WaveError(f"{_flag('half_width')} can be {widest:.4g} m at most, not {half_width:g}")
    return half_width


def _fewest_modes(
    sea: WaveField, regions: list[Region], start: float, duration: float, accepted: float
) -> Region:
    """The first region that fits a few steep moments with room to spare, or nearly as well as any."""
    if not (regions := [region for region in regions if region.modes.count <= _MOST_MODES]):
        raise WaveError(f"this sea is too long to write whole; give {_flag('half_width')}, the part to write")
    time = np.linspace(start, start + duration, 2 + int(4 * duration / float(sea.scales.period)))
    probes = _probes(sea, regions[0], time, _surface(sea, regions[0], time), count=2)
    # All are tried on the same points, so that the sea's fields are compiled once.
    time, finest = time[probes.steps], regions[-1]
    surface = _surface(sea, finest, time)
    errors = []
    for region in regions:
        amplitudes = fitted_amplitudes(sea, finest._replace(modes=region.modes), time, surface, 0 * time)
        errors.append(np.max([*probes.errors(region.modes, amplitudes)], axis=0))
        if errors[-1].max() <= min(accepted, _TOLERANCE) / 2:
            return region
    scores = np.array(errors) @ [_SURFACE_WEIGHT, 1]
    chosen = int(np.argmax(scores <= _NEARLY_BEST * np.fmin.reduce(scores)))
    _check_error(errors[chosen].max(), accepted, None, margin=2)
    return regions[chosen]


def _check_error(error: float, accepted: float, dt: float | None, margin: float) -> None:
    """Refuse, and offer a tolerance with a `margin` for the times that have not been probed."""
    if error <= accepted:
        return
    way_out = "shorten dt, or " * (dt is not None)
    if math.isfinite(error):
        way_out += f"give {_flag('tolerance', math.ceil(100 * margin * error) / 100)} to accept that, or "
    raise WaveError(
        f"an SWD file would be {error:.2%} off this sea's surface or velocity, which is more than "
        f"{100 * accepted:.3g}%; {way_out}write OpenFAST's files or NetCDF, which hold the flow as it is"
    )
