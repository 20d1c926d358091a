"""A scenario's weather files, checked against its run and set on one clock."""

import re
from dataclasses import fields
from datetime import datetime

import numpy as np

from greensim.errors import InputError, warn
from greensim.model.ledger import Array
from greensim.model.network import DAY_S
from greensim.scenario.schema import Scenario, SolarTable
from greensim.sources.irradiance.chronology import dates, spell
from greensim.sources.irradiance.gaps import from_other_days, tile
from greensim.sources.irradiance.measured import Curve, MeasuredSun
from greensim.sources.irradiance.panel import on_panel
from greensim.sources.irradiance.reading import Hints
from greensim.sources.irradiance.record import Irradiance, understand


def _elapsed_s(record: Irradiance, clock_s: Array | float) -> Array:
    """Time since the record's start, at these times on its clock."""
    row = (np.searchsorted(record.start_s, clock_s, "right") - 1).clip(min=0)
    return record.elapsed_s[row] + clock_s - record.start_s[row]


def _clock_s(record: Irradiance, elapsed_s: Array | float) -> Array:
    row = (np.searchsorted(record.elapsed_s, elapsed_s, "right") - 1).clip(min=0)
    return record.start_s[row] + elapsed_s - record.elapsed_s[row]


def _first_time(record: Irradiance, clock_s: float) -> float:
    """When that day of the year and time of day first come in the record."""
    moment = dates(np.array([clock_s]))[0]
    first = dates(record.start_s[:1])[0].year
    for year in range(first, first + 9):
        if moment.is_leap_year and (moment.month, moment.day) == (2, 29) and year % 4:
            continue
        clock_s = moment.replace(year=year).timestamp()
        if clock_s >= record.start_s[0] - record.facts["step_s"]:
            break
    return clock_s


class Sunlight:
    """The first file sets the clock: `start` is in its standard time, and by default its start."""

    def __init__(self, scenario: Scenario, tables: list[SolarTable]) -> None:
        self._scenario, self._slot_s = scenario, scenario.simulation.slot_s
        self._run_s = scenario.simulation.slots * self._slot_s
        self._tracks: dict[str, tuple[Curve, float]] = {}
        self._warned: set[str] = set()
        try:
            self._first = self._record(tables[0])
            self._opening_s = self._start_s(tables[0], self._first, self._first.start_s[0])
            for solar in tables:
                if solar.model_dump_json() not in self._tracks:
                    self._tracks[solar.model_dump_json()] = self._track(solar)
        except InputError as error:
            raise InputError(f"{scenario.source}: solar.{error}") from None
        self._period_s = self._tracks[tables[0].model_dump_json()][0].period_s
        self._repeats = tables[0].past_end == "repeat"

    def source(self, solar: SolarTable) -> MeasuredSun:
        return MeasuredSun(*self._tracks[solar.model_dump_json()], self._slot_s)

    def months(self) -> dict[str, int]:
        """Each calendar month of the run, with the number of slots before it."""
        start_s = float(_elapsed_s(self._first, self._opening_s))
        to_midnight_s = -self._opening_s % DAY_S
        days_s = np.append(0, np.arange(to_midnight_s, min(self._run_s, 36_500 * DAY_S), DAY_S))
        noons_s = start_s + days_s + np.append(0, np.full(len(days_s) - 1, DAY_S / 2))
        within_s = noons_s % self._period_s if self._repeats else noons_s
        times = dates(_clock_s(self._first, within_s))
        labels = times.strftime("%b" if self._first.facts["typical_year"] else "%b %Y").to_numpy(
            copy=True
        )
        if to_midnight_s and len(labels) > 1:  # A part of a day makes no month of its own.
            labels[0] = labels[1]
        months: dict[str, int] = {}
        for k in np.flatnonzero(np.append(True, labels[1:] != labels[:-1])):
            again = sum(name.startswith(labels[k]) for name in months)
            months[labels[k] + (f" ({again + 1})" if again else "")] = round(
                days_s[k] / self._slot_s
            )
        return months

    def _record(self, solar: SolarTable) -> Irradiance:
        hints = Hints(**{field.name: getattr(solar, field.name) for field in fields(Hints)})
        try:
            return understand(str(solar.file), self._scenario.weather[str(solar.file)], hints)
        except InputError as error:
            raise InputError(f"file: {error}") from None

    def _start_s(self, solar: SolarTable, record: Irradiance, otherwise_s: float) -> float:
        """The time of slot 1 on the record's clock."""
        own_h, stated_h = record.facts["utc_offset_h"], self._first.facts["utc_offset_h"]
        clock_s, yearless = otherwise_s, self._first.facts["typical_year"]
        if solar.start is not None:
            yearless = not re.match(r"\d{4}", solar.start)
            moment = datetime.fromisoformat("2004-" * yearless + solar.start)
            clock_s = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
            if (offset := moment.utcoffset()) is not None:
                stated_h = offset.total_seconds() / 3600
                if own_h is None:
                    raise InputError(
                        f"timezone: {record.source} names none, but start does. Add it."
                    )
        if own_h is not None and stated_h is not None:
            clock_s += (own_h - stated_h) * 3600
        anywhen = yearless or record.facts["typical_year"]
        return _first_time(record, clock_s) if anywhen else clock_s

    def _track(self, solar: SolarTable) -> tuple[Curve, float]:
        record = self._record(solar)
        facts, step_s = record.facts, record.facts["step_s"]
        tiling = tile(
            record.elapsed_s,
            on_panel(record, solar.tilt_deg, solar.azimuth_deg),
            step_s,
            solar.max_gap_s,
        )
        clock_s = self._start_s(solar, record, self._opening_s)
        start_s, end_s = float(_elapsed_s(record, clock_s)), tiling.edges_s[-1]
        covers = f"{record.source} covers {facts['start']} to {facts['end']}"
        if not -step_s <= start_s < end_s:
            raise InputError(f"start: {spell(clock_s)} is outside the file: {covers}. Set another.")
        # Intervals that are centred on the hour leave half a step over at one end of the year.
        if start_s + self._run_s > end_s + step_s / 2 + 1e-6 and solar.past_end == "error":
            raise InputError(
                f"past_end: the run lasts {self._run_s / DAY_S:.4g} days from {spell(clock_s)}, "
                f'but {covers}. Shorten simulation.slots, or set past_end = "repeat" or "dark".'
            )
        w_m2 = from_other_days(tiling) if solar.long_gaps == "other_days" else tiling.w_m2
        curve = Curve(tiling.edges_s, w_m2, solar.past_end == "repeat")
        wrapped_s = start_s + self._run_s - curve.period_s if solar.past_end == "repeat" else 0

        def met(gaps: Array) -> Array:
            ahead = (gaps[:, 1] > start_s) & (gaps[:, 0] < start_s + self._run_s)
            return gaps[ahead | (gaps[:, 0] < wrapped_s)]

        short, long = met(tiling.short), met(tiling.long)
        if len(long) and solar.long_gaps == "error":
            begin, end = map(spell, _clock_s(record, long[0]))
            raise InputError(
                f"long_gaps: {record.source} has no value from {begin} to {end}, which is longer "
                'than max_gap_s. Set long_gaps = "other_days" or "dark", or another start.'
            )
        how = "taken as dark" if solar.long_gaps == "dark" else "filled from other days"
        notes = [note for note in facts["notes"] if "--stamp" not in note or step_s >= 1800]
        for gaps, what in (
            (short, "short gaps filled by a straight line"),
            (long, f"long gaps {how}"),
        ):
            if len(gaps):
                notes.append(f"{what}: {len(gaps):,}, {np.diff(gaps).sum() / 3600:.3g} h in all")
        for note in {f"{record.source}: {note}." for note in notes} - self._warned:
            self._warned.add(note)
            warn(note)
        return curve, start_s
