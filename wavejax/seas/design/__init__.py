"""Design seas: a random sea of a given spectrum, and a focused group."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from wavejax.core.inputs import checked, checked_numbers
from wavejax.core.status import WaveError, is_concrete, require_float64
from wavejax.core.wording import option
from wavejax.seas.design.build import Request, Sizes, build
from wavejax.seas.design.components import Layout
from wavejax.seas.periodic import PeriodicSea, known
from wavejax.seas.spectra import UserSpectrum, chosen_spectrum

MOST_PERIODS = 50_000
"""In one sea: six days at 10 s, which takes about a gigabyte at second order."""
_RESOLUTION, _CREST_RESOLUTION = 16, 24
"""The highest wavenumber over the peak's. A crest near breaking needs the second."""
_EXTENT = 6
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
    crest: ArrayLike | None = None,
    crest_time: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
    extent: int = _EXTENT,
    resolution: int | None = None,
    shortest_period: float | None = None,
    progress: bool | None = None,
) -> PeriodicSea:
    """A long-crested random sea about `x = 0`, from `t = 0` to `duration`, whose record does not repeat.

    The same key gives the same linear components at every order.

    Args:
        key: A JAX key, or a whole number.
        significant_height: Hm0 in m, which the linear record at `x = 0` has exactly if it is 20 peak
            periods or longer. It rescales a `spectrum`.
        peak_period: In s, seen from a fixed point.
        depth: In m; `inf` for deep water.
        duration: In s.
        order: 1 for linear theory, 2 for second order, or "full" for the high-order spectral method.
        gamma: JONSWAP's peak enhancement; 1 gives Pierson-Moskowitz.
        spectrum: In place of JONSWAP: a pair of frequencies in Hz and densities in m²/Hz, a function from
            the one to the other, or a `SeaState`.
        crest: The height in m of a crest to embed at `x = 0`, at the order asked for (a constrained NewWave).
        crest_time: Its time in s; by default midway.
        current: Uniform, in m/s, and positive with the waves. The spectrum is that seen from a fixed point.
        gravity: In m/s².
        extent: How many peak lengths on each side of `x = 0` a long sea is known; see its `reach`.
        resolution: At full order, the highest wavenumber over the peak's: 16, or 24 with a `crest`.
        shortest_period: A bound in s below every `peak_period`, if that is traced by `jit` or `vmap`.
        progress: Whether to show a bar at full order; by default on a terminal only.

    >>> sea = random_sea(1, significant_height=6.0, peak_period=10.0, depth=30.0, duration=600.0, order=1)
    >>> print(f"{4 * sea.elevation(0.0, np.arange(0, 600, 0.5)).std():.2f}")
    6.00
    """
    require_float64("random_sea")
    if crest is None and crest_time is not None:
        raise WaveError(f"{option('crest_time')} needs the height of a {option('crest')}")
    depth, duration, gamma, current, gravity = _checked(
        depth=depth, duration=duration, gamma=gamma, current=current, gravity=gravity
    )
    height, period, crest, crest_time = _optional(
        significant_height=significant_height, peak_period=peak_period, crest=crest, crest_time=crest_time
    )
    chosen, band = chosen_spectrum(height, period, gamma, spectrum)
    if crest_time is None:
        crest_time = duration * (0.0 if crest is None else 0.5)
    whole, until = _fixed(duration=duration, crest_time=crest_time)
    if not 0 <= until <= whole:
        raise WaveError(f"{option('crest_time')} must be from 0 to the duration, {whole:g} s, not {until:g}")
    shortest = _sizing_period(chosen.peak_period, shortest_period, whole)
    if shortest_period is not None:
        chosen = chosen._replace(peak_period=_no_shorter(chosen.peak_period, shortest))
    resolution = _whole("resolution", resolution, 8, 64) or (
        _RESOLUTION if crest is None else _CREST_RESOLUTION
    )
    layout = Layout.of(band, whole / shortest, _whole("extent", extent, 1, 100) or _EXTENT)
    sizes = Sizes(_order(order), layout, resolution, until / shortest, (whole - until) / shortest)
    request = Request(chosen, depth, gravity, current, np.float64(0), duration, _key(key), crest, crest_time)
    return build(request, sizes, progress)


def focused_group(
    crest: ArrayLike,
    peak_period: ArrayLike | None = None,
    depth: ArrayLike | None = None,
    *,
    order: int | str = 2,
    gamma: ArrayLike = 3.3,
    spectrum: UserSpectrum | None = None,
    duration: ArrayLike | None = None,
    current: ArrayLike = 0.0,
    gravity: ArrayLike = 9.81,
    resolution: int | None = None,
    progress: bool | None = None,
) -> PeriodicSea:
    """A NewWave (Tromans, Anaturk and Hagemeijer 1991) in still water, with its crest at `x = 0, t = 0`.

    Its `significant_height` is that of a sea whose highest crest in a thousand is about this one.

    Args:
        crest: The crest's height above the mean level in m, at the order asked for.
        peak_period: In s, seen from a fixed point.
        depth: In m; `inf` for deep water.
        order, gamma, spectrum, current, gravity, resolution, progress: As for `random_sea`.
        duration: The time covered in s, half of it before the crest; by default 20 peak periods.

    >>> group = focused_group(crest=7.0, peak_period=10.0, depth=30.0)
    >>> print(f"{group.elevation(0.0, 0.0):.3f}")
    7.000
    """
    require_float64("focused_group")
    crest, depth, gamma, current, gravity = _checked(
        crest=crest, depth=depth, gamma=gamma, current=current, gravity=gravity
    )
    period, duration = _optional(peak_period=peak_period, duration=duration)
    chosen, band = chosen_spectrum(crest, period, gamma, spectrum)
    if duration is None:
        periods, duration = float(_GROUP_PERIODS), _GROUP_PERIODS * chosen.peak_period
    else:
        whole, period = _fixed(duration=duration, peak_period=chosen.peak_period)
        periods = whole / _sizing_period(period, None, whole)
    layout = Layout.of(band, periods, _EXTENT)
    resolution = _whole("resolution", resolution, 8, 64) or _CREST_RESOLUTION
    request = Request(
        chosen, depth, gravity, current, -duration / 2, duration / 2, None, crest, np.float64(0)
    )
    return build(request, Sizes(_order(order), layout, resolution, periods / 2, periods / 2), progress)


def _checked(**given: Any) -> list[Any]:
    """Single numbers. One that breaks its rule is an error or, if traced, NaN."""
    for name, value in given.items():
        if value is None:
            raise WaveError(f"give the {name}")
    checked_numbers(**given)
    return [checked(name, value) for name, value in given.items()]


def _optional(**given: Any) -> list[Any]:
    return [None if value is None else _checked(**{name: value})[0] for name, value in given.items()]


def _fixed(**given: Any) -> list[float]:
    """The values of numbers that set the sizes of arrays."""
    for name, value in given.items():
        if known(value) is None:
            raise WaveError(f"{name} sets the sizes of arrays, so it cannot be traced; close over it")
    return [float(known(value)) for value in given.values()]


def _sizing_period(peak_period: Any, shortest_period: float | None, duration: float) -> float:
    if shortest_period is None and known(peak_period) is None:
        raise WaveError(
            "a peak_period that jit, vmap or batch traces needs shortest_period=, a bound below it"
        )
    given = peak_period if shortest_period is None else _checked(shortest_period=shortest_period)[0]
    [period] = _fixed(shortest_period=given)
    if not duration <= MOST_PERIODS * period:
        raise WaveError(
            f"{duration:g} s is {duration / period:.3g} peak periods, of {MOST_PERIODS:,} at most; "
            f"shorten the {option('duration')}, and use several seeds"
        )
    return period


def _no_shorter(peak_period: Any, shortest: float) -> Any:
    if not is_concrete(peak_period):
        return peak_period * jnp.where(peak_period >= shortest, 1, jnp.nan)
    if peak_period < shortest:
        raise WaveError(f"peak_period, {peak_period:g} s, is below shortest_period")
    return peak_period


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _whole(name: str, value: Any, lowest: int, highest: int) -> int | None:
    if value is not None and not (_is_whole(value) and lowest <= value <= highest):
        raise WaveError(f"{option(name)} must be a whole number from {lowest} to {highest}, not {value!r}")
    return value and int(value)


def _order(order: Any) -> int | str:
    if isinstance(order, str) and order == "full":
        return order
    if not (_is_whole(order) and order in (1, 2)):
        raise WaveError(f'{option("order")} must be 1, 2 or "full", not {order!r}')
    return int(order)


def _key(key: Any) -> Any:
    """A JAX key of either kind, or a whole number, which `batch` passes as a float."""
    if isinstance(key, jax.Array) and jnp.issubdtype(key.dtype, jax.dtypes.prng_key) and not key.ndim:
        return key
    if getattr(key, "shape", None) == (2,) and key.dtype == np.uint32:
        return jax.random.wrap_key_data(key)
    if isinstance(key, jax.core.Tracer) and not key.ndim:
        return jax.lax.stop_gradient(key).astype(jnp.int64)
    number = key.item() if getattr(key, "shape", None) == () else key
    if (
        isinstance(number, bool)
        or not isinstance(number, int | float)
        or not abs(number) < 2**63
        or number % 1
    ):
        raise WaveError(
            f"the seed must be a whole number or one JAX key, not {key!r:.60}; for several, use jax.vmap"
        )
    return np.int64(number)
