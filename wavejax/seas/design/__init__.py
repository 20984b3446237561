"""Design seas: a random sea of a given spectrum, and a focused group."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.status import WaveError, require_float64
from wavejax.core.wording import option
from wavejax.fields.wave import Wave
from wavejax.seas.design import inputs
from wavejax.seas.design.build import Request, Sizes, build
from wavejax.seas.design.embedded import embedded, mismatch
from wavejax.seas.design.fully_nonlinear import state_shape
from wavejax.seas.design.layout import USUAL_EXTENT, Layout
from wavejax.seas.hos.run import is_single
from wavejax.seas.periodic import PeriodicSea, known
from wavejax.seas.spectra import Band, Spectrum, UserSpectrum, chosen_spectrum

_RESOLUTION, _CREST_RESOLUTION, _SPREAD_RESOLUTION = 16, 24, 15
"""The highest wavenumber over the peak's. A long-crested crest near breaking needs the second."""
_GROUP_PERIODS = 20


def random_sea(
    key: Any,
    significant_height: ArrayLike | None = None,
    peak_period: ArrayLike | None = None,
    depth: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    *,
    order: int | str = 2,
    gamma: ArrayLike = 3.3,
    spectrum: UserSpectrum | None = None,
    band: tuple[float, float] | None = None,
    spreading: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    crest: ArrayLike | None = None,
    embed: Wave | None = None,
    crest_time: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
    extent: int = USUAL_EXTENT,
    resolution: int | None = None,
    precision: str | None = None,
    shortest_period: float | None = None,
    progress: bool | None = None,
) -> PeriodicSea:
    """A random sea about the origin, from `t = 0` to `duration`, whose record does not repeat.

    The same key gives the same linear components at every order; in a spread sea, up to 64 peak periods.
    With a `spreading`, a `direction` or a directional `spectrum`, the fields take `y` and vectors have `v`.

    Args:
        key: A JAX key, or a whole number.
        significant_height: Hm0 in m, which the linear record at the origin has exactly if it is 20 peak
            periods or longer. A much shorter spread sea has it over its area. It rescales a `spectrum`.
        peak_period: In s, seen from a fixed point.
        depth: In m; `inf` for deep water.
        duration: In s.
        order: 1 for linear theory, 2 for second order, or "full" for the high-order spectral method.
        gamma: JONSWAP's peak enhancement; 1 gives Pierson-Moskowitz.
        spectrum: In place of JONSWAP: a pair of frequencies in Hz and densities in m²/Hz, a function from
            the one to the other, or a `SeaState`. A directional one is `(frequency, direction, density)`, in
            Hz, radians and m²/Hz/rad; the result of `directional_spectrum`; or an xarray dataset in
            wavespectra's layout, for which `x` is east and `y` north.
        band: The lowest frequency that must be resolved and the highest that is kept, over the peak's. By
            default (0.75, 3), or wider if the `spectrum` needs it. A traced `spectrum` that does need it
            gives NaN unless `band` is given.
        spreading: Kuik's directional spread in radians, with a `cos^2s` shape. None, or a zero that is
            not traced, gives a long-crested sea.
        direction: Where the waves go on average, in radians from `+x` towards `+y`. It turns a `spectrum`.
        crest: The height in m of a crest at the origin, at the order asked for (a constrained NewWave).
        embed: A regular wave in the same water, to take the place of one wave of the sea. It is exact within
            0.4 of its period from its crest, and blended into the unchanged sea within a whole period.
        crest_time: When that `crest`, or that of `embed`, passes the origin, in s; by default midway.
        current: Uniform, in m/s along the mean direction. The spectrum is that seen from a fixed point.
        gravity: In m/s².
        extent: How many peak lengths on each side of the origin a long long-crested sea is known; see its
            `reach`. A periodic spread sea is twice this long.
        resolution: At full order, the highest wavenumber over the peak's: 16, 24 with a `crest`, or 15 in a
            spread sea.
        precision: At full order, "single" or "double", as for `propagate`.
        shortest_period: A bound in s below every `peak_period`, if that is traced by `jit` or `vmap`.
        progress: Whether to show a bar at full order; by default on a terminal only.

    >>> sea = random_sea(1, significant_height=6.0, peak_period=10.0, depth=30.0, duration=600.0, order=1)
    >>> print(f"{4 * sea.elevation(0.0, np.arange(0, 600, 0.5)).std():.2f}")
    6.00
    """
    require_float64("random_sea")
    if crest is None and embed is None and crest_time is not None:
        raise WaveError(f"{option('crest_time')} needs the height of a {option('crest')}, or a wave to embed")
    if crest is not None and embed is not None:
        raise WaveError(f"give a {option('crest')} or a wave to embed, not both")
    depth, duration, gamma, current, gravity = inputs.required(
        depth=depth, duration=duration, gamma=gamma, current=current, gravity=gravity
    )
    height, period, crest, crest_time = inputs.optional(
        significant_height=significant_height, peak_period=peak_period, crest=crest, crest_time=crest_time
    )
    chosen, own_band = chosen_spectrum(height, period, gamma, spectrum)
    chosen, direction = inputs.directed(chosen, spreading, direction)
    band, is_invalid = inputs.sizing_band(band, own_band, chosen)
    is_mismatched = embed is not None and mismatch(embed, depth=depth, gravity=gravity, current=current)

    crest_time = duration / 2 if crest_time is None else crest_time
    # The run is closest to the linear sea at this time. An embedded wave leaves the sea as it is.
    matched = 0 * duration if crest is None else crest_time
    whole, until = inputs.fixed(duration=duration, crest_time=matched)
    if (time := known(crest_time)) is not None and not 0 <= time <= whole:
        raise WaveError(f"{option('crest_time')} must be from 0 to the duration, {whole:g} s, not {time:g}")
    shortest = inputs.sizing_period(chosen.peak_period, shortest_period, whole)
    if shortest_period is not None:
        chosen = chosen._replace(peak_period=inputs.no_shorter(chosen.peak_period, shortest))
    periods = until / shortest, (whole - until) / shortest
    sizes = _sizes(
        order, chosen, band, whole / shortest, periods, (extent, resolution, precision), crest is not None
    )
    water, key = (depth, gravity, current), inputs.checked_key(key)
    request = Request(chosen, *water, np.float64(0), duration, key, crest, matched, direction, is_invalid)
    sea = build(request, sizes, progress)
    return sea if embed is None else embedded(sea, embed, crest_time, is_mismatched)


def focused_group(
    crest: ArrayLike,
    peak_period: ArrayLike | None = None,
    depth: ArrayLike | None = None,
    *,
    order: int | str = 2,
    gamma: ArrayLike = 3.3,
    spectrum: UserSpectrum | None = None,
    band: tuple[float, float] | None = None,
    spreading: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
    extent: int = USUAL_EXTENT,
    resolution: int | None = None,
    precision: str | None = None,
    progress: bool | None = None,
) -> PeriodicSea:
    """A NewWave (Tromans, Anaturk and Hagemeijer 1991) in still water, focused at the origin at `t = 0`.

    Its `significant_height` is that of a sea whose highest crest in a thousand is about this one.

    Args:
        crest: The crest's height above the mean level in m, at the order asked for.
        peak_period: In s, seen from a fixed point.
        depth: In m; `inf` for deep water.
        order, gamma, spectrum, band, spreading, direction, current, gravity, extent, resolution, precision:
            As for `random_sea`.
        duration: The time covered in s, half of it before the crest; by default 20 peak periods.
        progress: Whether to show a bar at full order; by default on a terminal only.

    >>> group = focused_group(crest=7.0, peak_period=10.0, depth=30.0)
    >>> print(f"{group.elevation(0.0, 0.0):.3f}")
    7.000
    """
    require_float64("focused_group")
    crest, depth, gamma, current, gravity = inputs.required(
        crest=crest, depth=depth, gamma=gamma, current=current, gravity=gravity
    )
    period, duration = inputs.optional(peak_period=peak_period, duration=duration)
    chosen, own_band = chosen_spectrum(crest, period, gamma, spectrum)
    chosen, direction = inputs.directed(chosen, spreading, direction)
    band, is_invalid = inputs.sizing_band(band, own_band, chosen)
    if duration is None:
        periods, duration = float(_GROUP_PERIODS), _GROUP_PERIODS * chosen.peak_period
    else:
        whole, period = inputs.fixed(duration=duration, peak_period=chosen.peak_period)
        periods = whole / inputs.sizing_period(period, None, whole)
    sizes = _sizes(
        order, chosen, band, periods, (periods / 2, periods / 2), (extent, resolution, precision), True
    )
    water, span = (depth, gravity, current), (-duration / 2, duration / 2)
    request = Request(chosen, *water, *span, None, crest, np.float64(0), direction, is_invalid)
    return build(request, sizes, progress)


def _sizes(
    order: Any,
    spectrum: Spectrum,
    band: Band,
    periods: float,
    sides: tuple[float, float],
    fineness: tuple[Any, Any, Any],
    has_crest: bool,
) -> Sizes:
    """For a record of so many peak `periods`, of which `sides` lie before and after the crest."""
    order, (extent, resolution, precision) = inputs.checked_order(order), fineness
    extent = inputs.whole_number("extent", extent, 1, 100) or USUAL_EXTENT
    layout, usual = Layout.of(band, periods, extent), _CREST_RESOLUTION if has_crest else _RESOLUTION
    if spectrum.spreading is not None or spectrum.directional is not None:
        layout = layout.spread(periods, extent, spectrum.directional is not None, order == "full")
        usual = _SPREAD_RESOLUTION
    resolution = inputs.whole_number("resolution", resolution, 8, 64) or usual
    return Sizes(order, layout, resolution, is_single(precision, state_shape(layout, resolution)), *sides)
