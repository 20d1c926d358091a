"""Measured sunlight on a run's panels: the weather files, checked against the run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Protocol

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError, warn
from greensim.model.network import DAY_S
from greensim.sources.intake import KELVIN
from greensim.sources.measured import Measured
from greensim.sources.sun.panel import as_if_cool, on_panel
from greensim.sources.sun.spread import spread
from greensim.table.dates import spell
from greensim.weather.clock import Clock, to_clock_s, to_elapsed_s
from greensim.weather.curve import Curve
from greensim.weather.gaps import Tiling, from_other_days, tile
from greensim.weather.reading import Aside, Hints
from greensim.weather.record import Irradiance, understand


class Site(Protocol):
    """The keys of a [solar] table that names a file. It has the keys of `Hints` too."""

    file: str | None
    start: str | None
    tilt_deg: float
    azimuth_deg: float | None
    max_gap_s: float
    air_c: float | None
    wind_m_s: float | None

    @property
    def long_gaps(self) -> str: ...
    @property
    def past_end(self) -> str: ...
    def model_dump_json(self) -> str: ...


def read_site(site: Site, files: Mapping[str, bytes]) -> Irradiance:
    hints = Hints(**{field.name: getattr(site, field.name) for field in fields(Hints)})
    try:
        return understand(str(site.file), files[str(site.file)], hints)
    except InputError as error:
        raise InputError(f"file: {error}") from None


def _bridged(record: Irradiance, values: Array) -> Array:
    known = ~np.isnan(values)
    return np.interp(record.elapsed_s, record.elapsed_s[known], values[known])


def _air_c(site: Site, record: Irradiance, needed_by: str, notes: list[str]) -> Array:
    air = record.air
    if site.air_c is not None:
        return np.full(len(record.start_s), site.air_c)
    if air.temperature_c is None:
        raise InputError(
            f"temperature_column: {needed_by} needs the air's temperature from {record.source}, "
            f"but {air.problem} Name its column with this key, or give a constant as solar.air_c."
        )
    notes += filter(None, [air.note])
    if (missing := np.isnan(air.temperature_c).mean()) > 0.01:
        notes.append(
            f"{missing:.0%} of its temperatures are missing, and are filled by straight lines"
        )
    return _bridged(record, air.temperature_c)


def _wind_m_s(site: Site, record: Irradiance, notes: list[str]) -> Array:
    if site.wind_m_s is None and record.air.wind_m_s is not None:
        notes += filter(None, [record.air.wind_note])
        return _bridged(record, record.air.wind_m_s)
    if site.wind_m_s is None:
        notes.append("it has no wind, which is taken as 1 m/s; solar.wind_m_s changes that")
    return np.full(len(record.start_s), 1.0 if site.wind_m_s is None else site.wind_m_s)


class Sunlight:
    """A run's measured sunlight. Each error message starts with the [solar] key at fault."""

    def __init__(
        self, sites: Sequence[Site], files: Mapping[str, bytes], slots: int, slot_s: float
    ) -> None:
        self._files, self._slot_s, self._run_s = files, slot_s, slots * slot_s
        self._clock = Clock(read_site(sites[0], files), sites[0].start)
        self._warned: set[str] = set()
        self._tracks: dict[tuple[str, str], tuple[Curve, float]] = {}
        for site in sites:
            self._source(site, "plain")
        curve, _ = self._tracks[sites[0].model_dump_json(), "plain"]
        self._period_s = curve.period_s if sites[0].past_end == "repeat" else None

    def light(self, site: Site, panel_model: str) -> Measured:
        """The irradiance on the panel in W/m2, less a real panel's losses."""
        return self._source(site, panel_model)

    def air(self, site: Site) -> Measured:
        """The air's temperature, in kelvins."""
        return self._source(site, "air")

    def _source(self, site: Site, what: str) -> Measured:
        if (key := (site.model_dump_json(), what)) not in self._tracks:
            self._tracks[key] = self._track(site, what)
        return Measured(*self._tracks[key], self._slot_s)

    def dates(self, slots: Array, timed: bool = False) -> list[str]:
        """The dates on which these slots begin. Slots are counted from 0."""
        return self._clock.days(slots * self._slot_s, self._period_s, timed)

    def months(self) -> dict[str, int]:
        return self._clock.months(self._run_s, self._slot_s, self._period_s)

    def _track(self, site: Site, what: str) -> tuple[Curve, float]:
        """The curve of irradiance or temperature, and the time on it at which the run starts."""
        record = read_site(site, self._files)
        fine, notes = spread(record), list[str]()
        if what == "air":
            values = _air_c(site, fine, "no_charge_below_c", notes) + KELVIN
        else:
            w_m2 = on_panel(fine, site.tilt_deg, site.azimuth_deg, what == "pvwatts")
            values = w_m2[0]
        if what == "pvwatts":
            air_c = _air_c(site, fine, 'panel_model = "pvwatts"', notes)
            values = as_if_cool(w_m2, air_c, _wind_m_s(site, fine, notes))
        tiling = tile(
            fine.elapsed_s,
            values,
            fine.facts["step_s"],
            math.inf if what == "air" else site.max_gap_s,
        )
        start_s = self._start_within(site, record, tiling.edges_s[-1])
        values = from_other_days(tiling) if site.long_gaps == "other_days" else tiling.w_m2
        curve = Curve(tiling.edges_s, values, site.past_end == "repeat")
        notes += [note for note in fine.facts["notes"] if not isinstance(note, Aside)]
        notes += (
            [] if what == "air" else self._gaps_met(site, record, tiling, start_s, curve.period_s)
        )
        for note in {f"{record.source}: {note}." for note in notes} - self._warned:
            self._warned.add(note)
            warn(note)
        return curve, start_s

    def _start_within(self, site: Site, record: Irradiance, end_s: float) -> float:
        """The run's start in seconds after the file's start. The file must cover the run."""
        facts, step_s = record.facts, record.facts["step_s"]
        clock_s = self._clock.start_s(record, site.start)
        start_s = float(to_elapsed_s(record, clock_s))
        covers = f"{record.source} covers {facts['start']} to {facts['end']}"
        if not -step_s <= start_s < end_s:
            raise InputError(f"start: {spell(clock_s)} is outside the file: {covers}. Set another.")
        # Intervals that are centred on the hour leave half a step over at one end of the year.
        if start_s + self._run_s > end_s + step_s / 2 + 1e-6 and site.past_end == "error":
            raise InputError(
                f"past_end: the run lasts {self._run_s / DAY_S:.4g} days from {spell(clock_s)}, "
                f'but {covers}. Shorten simulation.slots, or set past_end = "repeat" or "dark".'
            )
        return start_s

    def _gaps_met(
        self, site: Site, record: Irradiance, tiling: Tiling, start_s: float, period_s: float
    ) -> list[str]:
        """Notes on the gaps that the run passes through. Long ones need a way to be filled."""
        wrapped_s = start_s + self._run_s - period_s if site.past_end == "repeat" else 0

        def met(gaps: Array) -> Array:
            ahead = (gaps[:, 1] > start_s) & (gaps[:, 0] < start_s + self._run_s)
            return gaps[ahead | (gaps[:, 0] < wrapped_s)]

        short, long = met(tiling.short), met(tiling.long)
        if len(long) and site.long_gaps == "error":
            begin, end = map(spell, to_clock_s(record, long[0]))
            raise InputError(
                f"long_gaps: {record.source} has no value from {begin} to {end}, which is longer "
                'than max_gap_s. Set long_gaps = "other_days" or "dark", or another start.'
            )
        how = "taken as dark" if site.long_gaps == "dark" else "filled from other days"
        return [
            f"{what}: {len(gaps):,}, {np.diff(gaps).sum() / 3600:.3g} h in all"
            for gaps, what in (
                (short, "short gaps filled by a straight line"),
                (long, f"long gaps {how}"),
            )
            if len(gaps)
        ]
