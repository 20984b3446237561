"""Whether the gauges of an array agree with each other, and which is wrong if they do not.

Two trains leave a third gauge nothing to choose, so three gauges can disagree. Each usual fault is tried
on each gauge, and the likeliest are mended and fitted anew. A fault is named only if that cures the misfit.

The misfit is measured from 0.5 to 2.5 times the peak frequency. The fit spreads one gauge's error over all,
so the largest misfit need not be at the faulty gauge. A fault is named if mending it removes 40% of the
misfit:

- a reversed sign, or a gain that is wrong by 5% or more;
- another clock or a wrong position, from 0.1 rad at the peak (in regular waves without reflections the two
  look alike);
- any two gauges swapped;
- no fault of a gauge, but waves that cross the row at 15° or more, and so seem longer along it;
- anything else at one gauge, from a misfit of 2.5%, if there are four gauges.

If several causes would do, all are listed. A misfit above 10% that no one fault explains warns too.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from wavejax.core.status import warn
from wavejax.core.wording import worded
from wavejax.fitting.gauges import NEARLY_BLOCKED, Positions, Water, blocking_frequencies, gauge_response
from wavejax.fitting.reflection.series import Amplitudes, Transformed
from wavejax.fitting.reflection.trains import GAUGE_ERROR, Trains, fit_trains, wavenumbers
from wavejax.fitting.sensors import Response

LARGE_MISFIT = 0.1
"""Of the waves' rms. Sound arrays under steep waves stay below half of this."""
MOST_COEFFICIENT = 1.1
"""A wall gives one. A tenth more is beyond the error of the method."""

_NOTICEABLE_MISFIT = 0.025
"""Below it no gauge is blamed without a definite fault. Bound waves, unless fitted, leave more than this."""
_BAND = (0.5, 2.5)
"""The frequencies compared, over the peak's: where the waves stand clear of noise and higher orders."""
_LEAST_GAIN_ERROR = 0.05
"""Calibrations are commonly a few percent apart, and are not called faults."""
_LEAST_PHASE_ERROR = 0.1
"""In radians at the peak: the least error of clock or position that is called a fault."""
_ANGLES = np.radians(np.arange(10.0, 71.0, 2.5))
"""Between the waves and the row, as they are tried."""
_LEAST_ANGLE = np.radians(15)
"""A smaller one lengthens the waves by under 3.5%, as their height or a flume's circulation can."""
_LONGEST_DELAY = 6
"""In peak periods. The record is continued a little further than this past its ends."""
_PROMISING, _CURED = 0.8, 0.6
"""The share of the misfit that a mended fault may leave: to be fitted anew, and then to be named."""
_RIVAL = 1.25
"""Another gauge is suspected too if mending it leaves less than this times the least misfit,"""
_DOUBT = 0.1
"""plus this share of the misfit, which the unevenness of a real flume may account for."""
_VAGUE = 3
"""Leaving a gauge out explains any fault, so a definite one is preferred unless it leaves this much more."""
_REFITS = 4
"""The number of definite faults that are fitted anew, which costs as much as the separation each time."""
_STRONGEST = 1000
"""The number of frequencies on which positions are tried."""
_SPREAD = "Waves that are spread in direction do this too, and a row of gauges cannot tell them from a fault"


class Fault(NamedTuple):
    """A guess at what is wrong, and the array as it would be without it."""

    suspects: tuple[int, ...]
    words: str
    """With a `{}` for each suspect."""
    readings: Amplitudes
    x: Positions
    vague: bool = False
    """Whether the suspect is just left out."""
    angle: float = 0.0
    """Between the waves and the row, if that is the guess and no gauge is suspected."""


class Verdict(NamedTuple):
    suspects: tuple[int, ...]
    """The rows of the gauge or pair that is wrong, or of all that may be."""
    message: str
    """Empty if nothing is wrong."""
    angle: float = 0.0
    """Between the waves and the row, in radians, if that is or may be what is wrong."""


def _compared(record: Transformed, water: Water) -> np.ndarray:
    top = min(_BAND[1] * record.peak, NEARLY_BLOCKED * blocking_frequencies(*water).min())
    return (record.frequency > _BAND[0] * record.peak) & (record.frequency < top)


def gauge_misfits(record: Transformed, trains: Trains, water: Water) -> np.ndarray:
    """The rms of what the trains leave out at each gauge, over that of the waves."""
    both = record.weighted(np.array([record.amplitudes - trains.surface, record.amplitudes]))
    left, waves = (abs(both[..., _compared(record, water)]) ** 2).sum(axis=-1)
    return np.sqrt(left / waves.mean())


def _unexplained(readings: Amplitudes, response: Response) -> Amplitudes:
    incident, reflected = ((weight * readings).sum(axis=0) for weight in response.weights(1.0))
    return readings - incident * response.incident - reflected * response.reflected


def _rms(left: np.ndarray, gauges: int) -> float:
    """For each gauge beyond the two that the trains use up."""
    return float(np.linalg.norm(left) / np.sqrt(gauges - 2))


def _faults(
    record: Transformed, x: Positions, water: Water, k: list[np.ndarray], free: Amplitudes, inside: np.ndarray
) -> Iterator[Fault]:
    """Each fault at the size that best explains the `free` waves, if it is large enough to matter."""
    readings, f = record.amplitudes, record.frequency
    seen, response = record.weighted(free) * inside, gauge_response(x, k, water)
    peak_k = np.interp(record.peak, f, k[0])
    strongest = np.argsort(-(abs(seen) ** 2).sum(axis=0))[: min(_STRONGEST, inside.sum())]

    def left_at(places: Positions) -> float:
        moved = gauge_response(places, [train[strongest] for train in k], water)
        return float(np.linalg.norm(_unexplained(seen[:, strongest], moved)))

    # Oblique waves, and their image in a wall across the row, meet the gauges as if those were closer.
    near, step = min(_ANGLES, key=lambda angle: left_at(x * np.cos(angle))), _ANGLES[1] - _ANGLES[0]
    angle = minimize_scalar(lambda angle: left_at(x * np.cos(angle)), bounds=(near - step, near + step)).x
    if _LEAST_ANGLE <= angle <= _ANGLES[-1]:
        words = f"the waves cross the row at about {np.degrees(angle):.0f}°"
        yield Fault((), words, readings, x * np.cos(angle), angle=angle)

    for g, one in enumerate(np.eye(len(x))):
        only = one[:, None]
        own, others = _unexplained(seen * only, response), _unexplained(seen * (1 - only), response)
        factor = -np.vdot(own, others).real / np.vdot(own, own).real
        if factor and abs(1 / factor - 1) >= _LEAST_GAIN_ERROR:
            gain = f"reads {abs(1 / abs(factor) - 1):.0%} too {'high' if abs(factor) < 1 else 'low'}"
            words = "{} " + (gain if factor > 0 else "is upside down")
            yield Fault((g,), words, readings * (1 + (factor - 1) * only), x)

        steps = 16 * len(record.weight)
        delays = np.fft.fftfreq(steps, f[1])
        match = -np.fft.fft((others.conj() * own).sum(axis=0), steps).real
        # Of the equal matches that regular waves give, the nearest is taken.
        match *= (abs(delays) * record.peak < _LONGEST_DELAY) * (1 - 1e-3 * abs(delays) * record.peak)
        delay = delays[np.argmax(match)]
        if abs(2 * np.pi * record.peak * delay) >= _LEAST_PHASE_ERROR:
            words = f"{{}} is on another clock, {abs(delay):.2g} s {'late' if delay > 0 else 'early'}"
            yield Fault((g,), words, readings * np.exp(-2j * np.pi * f * delay * only), x)

        def left(shift: float, one: np.ndarray = one) -> float:
            return left_at(x + shift * one)

        step = 0.2 / peak_k
        near = min(step * np.arange(-7, 8), key=left)
        shift = minimize_scalar(left, bounds=(near - step, near + step), options={"xatol": step / 100}).x
        if abs(peak_k * shift) >= _LEAST_PHASE_ERROR:
            words = f"{{}} seems to stand {abs(shift):.2g} m further {'down' if shift > 0 else 'up'}-wave"
            yield Fault((g,), words, readings, x + shift * one)

        if len(x) > 3:
            yield Fault((g,), "{} disagrees with the rest", readings[one == 0], x[one == 0], vague=True)

    for pair in combinations(range(len(x)), 2):
        swapped = x.copy()
        swapped[list(pair)] = x[list(pair[::-1])]
        yield Fault(pair, "{} and {} are swapped", readings, swapped)


def _likeliest(record: Transformed, x: Positions, water: Water, trains: Trains) -> list[Fault]:
    """The few faults that most lessen the misfit while the bound waves are held as they are."""
    inside, k = _compared(record, water), wavenumbers(record.frequency, water, trains.drift)
    bound = trains.bound.sum(axis=0)

    def left(fault: Fault) -> float:
        free = fault.readings - np.delete(bound, fault.suspects * fault.vague, axis=0)
        return _rms(
            record.weighted(_unexplained(free, gauge_response(fault.x, k, water)))[:, inside], len(fault.x)
        )

    before = left(Fault((), "", record.amplitudes, x))
    guesses = [
        (left(fault), fault) for fault in _faults(record, x, water, k, record.amplitudes - bound, inside)
    ]
    guesses = sorted((pair for pair in guesses if pair[0] < _PROMISING * before), key=lambda pair: pair[0])
    vague, oblique = ([fault for _, fault in guesses if getattr(fault, kind)] for kind in ("vague", "angle"))
    return (
        [fault for _, fault in guesses if fault.suspects and not fault.vague][:_REFITS] + oblique + vague[:2]
    )


def _left_after_refit(record: Transformed, fault: Fault, water: Water, bound_waves: bool) -> float:
    mended = record._replace(amplitudes=fault.readings)
    trains = fit_trains(mended, fault.x, water, bound_waves)
    # The mirror image of an array fits as well as the array does, but its trains have changed places.
    if rough_coefficient(mended, trains, water) > MOST_COEFFICIENT:
        return np.inf
    return _rms(gauge_misfits(mended, trains, water), len(fault.x))


def _named(tried: list[tuple[float, Fault]], misfit: float) -> list[Fault]:
    """Of the faults, in the order of the misfit that they leave, one for each suspect that cures it."""
    cured = [(left, fault) for left, fault in tried if left < _CURED * misfit]
    definite = [(left, fault) for left, fault in cured if not fault.vague]
    if definite and definite[0][0] <= _VAGUE * cured[0][0] + GAUGE_ERROR:
        cured = definite
    named: dict[tuple[int, ...], Fault] = {}
    for left, fault in cured:
        if left <= _RIVAL * cured[0][0] + _DOUBT * misfit:
            named.setdefault(fault.suspects, fault)
    return list(named.values())


def check_array(
    record: Transformed, x: Positions, water: Water, trains: Trains, bound_waves: bool, labels: Sequence[str]
) -> Verdict:
    """Judge an array by the `trains` fitted to it."""
    if len(x) < 3:
        return Verdict((), "")
    misfits = gauge_misfits(record, trains, water)
    overall = np.sqrt(np.mean(misfits**2))
    # Bound waves fitted to gauges that are far wrong would only mislead.
    guide = trains if overall < LARGE_MISFIT else fit_trains(record, x, water, bound_waves=False)
    tried = [
        (_left_after_refit(record, fault, water, bound_waves), fault)
        for fault in _likeliest(record, x, water, guide)
    ]
    named = _named(sorted(tried, key=lambda pair: pair[0]), _rms(misfits, len(x)))
    if any(not fault.vague for fault in named) or (
        named and overall > (_NOTICEABLE_MISFIT if bound_waves else LARGE_MISFIT)
    ):
        causes = [fault.words.format(*(labels[g] for g in fault.suspects)) for fault in named]
        cause = causes[0] if len(named) == 1 else f"they cannot tell whether {', or '.join(causes)}"
        suspects = tuple(sorted({g for fault in named for g in fault.suspects}))
        if angle := max(fault.angle for fault in named):
            cause += (
                f". {'If they are oblique' if suspects else 'No gauge is at fault'}: multiply "
                f"{worded('x', '--positions')} by {np.cos(angle):.3f}. A spread sea, deeper water or a "
                "following current can look the same"
            )
        elif all(fault.vague for fault in named):
            cause += f". {_SPREAD}"
        return Verdict(suspects, f"the gauges disagree by {overall:.1%}: {cause}", angle)
    if overall > LARGE_MISFIT:
        return Verdict(
            (),
            f"the gauges disagree by {overall:.0%}, and no one fault explains it; check their positions, "
            "the depth and the current, and that the bed is level and clear between them. " + _SPREAD,
        )
    return Verdict((), "")


def report_array(fault: str, coefficient: float) -> None:
    """Warn of a fault that was found, or else of an array that seems to be the wrong way round."""
    if fault:
        warn(fault)
    if coefficient > MOST_COEFFICIENT and "swapped" not in fault:
        warn(
            f"the reflected waves are {coefficient:.3g} times the incident ones; check that "
            f"{worded('x increases', '--positions increase')} the way the incident waves travel"
        )


def rough_coefficient(record: Transformed, trains: Trains, water: Water) -> float:
    """That of the free waves about the peak."""
    incident, reflected = np.linalg.norm(
        record.weighted(trains.free[:, 0])[:, _compared(record, water)], axis=-1
    )
    return float(reflected / incident)
