"""What `wavejax kinematics` fits, in a whole record or one burst, and what it says of the result."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from wavejax import library
from wavejax.cli.directions import axes_fact, direction_in_words
from wavejax.core.progress import progress_bar


@dataclass(frozen=True, eq=False)
class Request:
    """The measurements, how they are to be fitted, and where and when the flow is wanted."""

    time: library.Samples
    measured: dict[str, Any]
    """The keywords of `fit_sea` that hold the sensors. With observations, these are its `time`."""
    setting: dict[str, Any]
    """Its keywords that are the same for every method, such as the depth."""
    method: dict[str, Any]
    x: float
    y: float
    levels: list[float]
    span: tuple[float, float] | None
    output_rate: float | None
    convective: bool
    progress: bool | None
    instrument: library.Instrument | None = None
    """If the sensors were found among the record's columns."""
    unused: str = ""
    """Why channels that tell direction are not used, if the record has any."""

    @property
    def observations(self) -> list[library.Observation]:
        return self.measured["time"] if isinstance(self.measured["time"], list) else []

    @property
    def keywords(self) -> dict[str, Any]:
        return self.measured | self.setting

    def within(self, burst: library.Burst) -> Request:
        """The same for one burst, at its own depth. The sensors and the levels stay where they are."""
        measured, setting = dict(self.measured), dict(self.setting)
        if self.observations:
            measured["time"] = [burst.of(each) for each in self.observations]
        else:
            series = {"time", "elevation", "pressure"} & set(measured)
            measured |= {name: measured[name][..., burst.rows] for name in series}
            if measured.get("sensor_z") is not None:
                measured["sensor_z"] -= burst.rise
        setting["depth"] += burst.rise
        levels = [level - burst.rise for level in self.levels]
        return replace(self, time=self.time[burst.rows], measured=measured, setting=setting, levels=levels)

    def crests(self, count: int) -> library.Crests:
        asked: dict[str, Any] = {"convective": self.convective, "span": self.span, "progress": self.progress}
        return library.highest_crests(count=count, **asked, **self.keywords)

    def flow(self) -> library.FlowSeries:
        """The flow of the fitted sea, which is the series' `field`."""
        first, last = library.checked_span(self.span, self.time)
        time = self.time[(self.time >= first) & (self.time <= last)]
        if not len(time):
            raise library.WaveError(f"no sample lies in --span, from {first:.12g} to {last:.12g} s; widen it")
        time = library.output_times(time, self.output_rate, len(self.levels))
        sea = library.fit_sea(span=self.span, progress=self.progress, **self.method, **self.keywords)
        if not np.any(sea.covers(x=self.x, y=self.y, t=time)):
            if sea.order == "full" and not sea.ok:
                raise library.WaveError(
                    f"none of this time could be fitted: {library.CAUSES[library.Status(int(sea.status))]}"
                )
            raise library.WaveError(
                f"the record does not tell of {self.place(sea)}; its reach is {sea.reach:.3g} m at most"
            )
        asked: dict[str, Any] = {"convective": self.convective, "density": self.setting["density"]}
        with progress_bar("Finding the flow", len(self.levels) + 1, self.progress) as advance:
            return library.flow_series(sea, time, self.levels, x=self.x, y=self.y, advance=advance, **asked)

    def place(self, sea: library.SeaFit) -> str:
        return f"x = {round(self.x, 3):z.10g} m" + f", y = {round(self.y, 3):z.10g} m" * is_spread(sea)

    def sensor_facts(self) -> dict[str, str]:
        """Which columns were found to tell direction."""
        if self.instrument is None:
            return {}
        return {"sensors": self.instrument.description, "axes": axes_fact(self.instrument)}

    def sea_facts(self, sea: library.SeaFit) -> dict[str, str]:
        facts = self.sensor_facts() | {"depth": f"{sea.depth:g} m"}
        if self.observations:
            rows = zip(self.observations, sea.gauge_means, sea.noise, strict=True)
            for row, (each, mean, noise) in enumerate(rows):
                unit = library.SENSOR_UNITS[each.quantity]
                facts[f"sensor {row}"] = f"{each.label}; mean {mean:.5g} {unit}, noise {noise:.2g} {unit}"
        elif sea.sensor_z is None:
            facts["mean level"] = f"{_each(sea.gauge_means, '.4g')} m, removed"
        else:
            means = _each(np.asarray(sea.gauge_means) / 1000, ".5g")
            facts["sensor"] = f"at z = {sea.sensor_z:g} m; its mean, {means} kPa, removed"
        if len(sea.x) > 1 and not self.observations:
            facts["gauges"] = f"at x = {_each(sea.x, 'g')} m"
        if np.isfinite(blocking := float(sea.blocking_frequency)):
            train = "incident" if float(sea.current) < 0 else "reflected"
            facts["blocked"] = f"{train} waves above {blocking:.3g} Hz"
        current = f"on a current of {sea.current:.4g} m/s" if float(sea.current) else "no current"
        if across := float(getattr(sea, "cross_current", 0)):
            current = (
                f"on a current of {sea.current:z.2f} m/s with the waves and {across:z.2f} m/s to their left"
            )
        outside = "; OUTSIDE ITS RANGE" * (not sea.in_range and sea.order != "full")
        facts["theory"] = f"{theory_in_words(sea)}, {current}{outside}"
        facts["Hm0"] = f"{sea.significant_height:.3g} m"
        facts["peak"] = f"period {sea.peak_period:.3g} s, length {sea.peak_length:.4g} m"
        return facts | self.direction_facts(sea)

    def direction_facts(self, sea: library.SeaFit) -> dict[str, str]:
        if not is_spread(sea):
            way = self.unused or "if it was spread, the crests' flow is slower, which --spreading allows for"
            return {"spread": f"none: the sea was taken as long-crested; {way}"}

        def source(name: str) -> str:
            if name in self.setting:
                return "as given"
            is_told = self.observations and library.tells_direction(library.Sensors.of(self.observations))
            return "estimated from the record" if is_told else f"assumed (--{name} sets it)"

        has_compass = self.instrument is not None and self.instrument.has_compass
        return {
            "direction": f"{direction_in_words(float(sea.direction), has_compass)}; {source('direction')}",
            "spread": f"{np.degrees(sea.spreading):.0f}°; {source('spreading')}",
        }

    def fit_facts(self, sea: library.SeaFit, elevation: np.ndarray) -> dict[str, str]:
        if sea.order == "full":
            statuses = cast("library.FullFit", sea).windows.status
            counts = Counter(library.Status(code).label for code in statuses)
            facts = {
                "windows": ", ".join(f"{count:,} {label}" for label, count in counts.items()),
                "misfit": f"{sea.misfit:.1%} of the record's rms",
            }
        else:
            facts = {
                "band": f"{sea.band[0]:.3g} to {sea.band[1]:.3g} Hz",
                "misfit": f"{sea.misfit:.1%} of the record's rms, in ripples and noise above the band",
            }
        if len(sea.x) > 1:
            by_gauge = _each(sea.gauge_misfits, ".1%")
            facts["misfit"] = f"{sea.misfit:.1%} of the record's rms; by gauge {by_gauge}"
        facts["surface"] = f"{np.nanmin(elevation):.3g} to {np.nanmax(elevation):.3g} m, at {self.place(sea)}"
        if unknown := np.count_nonzero(np.isnan(elevation)):
            facts["not known"] = f"{unknown:,} of {len(elevation):,} times, which the fit does not cover"
        return facts


def is_spread(sea: library.SeaFit) -> bool:
    return "y" in sea.horizontal_axes


def theory_in_words(sea: library.SeaFit) -> str:
    return (
        f"{sea.theory}, {'spread' if is_spread(sea) else 'long-crested'}"
        + ", with reflections" * sea.reflections
    )


def direction_inputs(sea: library.SeaFit) -> dict[str, float]:
    """A spread sea's direction and spread in degrees, for a table."""
    names = ("direction", "spreading") * is_spread(sea)
    return {name: float(np.degrees(getattr(sea, name))) for name in names}


def _each(values: Any, form: str) -> str:
    """One figure for each gauge."""
    return ", ".join(format(value, form) for value in np.asarray(values))
