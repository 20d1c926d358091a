"""Measured sunlight on a run's panels: the weather files, checked against the run."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Protocol

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError, warn
from greensim.model.network import DAY_S
from greensim.sources.panel import on_panel
from greensim.sources.spread import spread
from greensim.weather.clock import Clock, to_clock_s, to_elapsed_s
from greensim.weather.curve import Curve
from greensim.weather.gaps import Tiling, from_other_days, tile
from greensim.weather.reading import Aside, Hints
from greensim.weather.record import Irradiance, understand
from greensim.weather.stamps import spell


class Site(Protocol):
    """The keys of a [solar] table that names a file. It has the keys of `Hints` too."""

    file: str | None
    start: str | None
    tilt_deg: float
    azimuth_deg: float | None
    max_gap_s: float

    @property
    def long_gaps(self) -> str: ...
    @property
    def past_end(self) -> str: ...
    def model_dump_json(self) -> str: ...


class MeasuredSun:
    """One column in W/m2, from `start_s` on the curve."""

    def __init__(self, curve: Curve, start_s: float, slot_s: float) -> None:
        self._curve, self._start_s, self._slot_s = curve, start_s, slot_s
        self._next = 0

    def take(self, slots: int) -> Array:
        first, self._next = self._next, self._next + slots
        return self._curve.means(self._edges_s(first, self._next))[:, None]

    def history(self, slots: int) -> Array:
        edges_s = self._edges_s(-slots, 0)
        known = self._curve.known(edges_s[:-1] + self._slot_s / 2)
        return np.where(known, self._curve.means(edges_s), np.nan)[:, None]

    def _edges_s(self, first: int, end: int) -> Array:
        return self._start_s + np.arange(first, end + 1) * self._slot_s


class Sunlight:
    """Errors start with the key of [solar] that is at fault."""

    def __init__(
        self, sites: Sequence[Site], files: Mapping[str, bytes], slots: int, slot_s: float
    ) -> None:
        self._files, self._slot_s, self._run_s = files, slot_s, slots * slot_s
        self._clock = Clock(self._record(sites[0]), sites[0].start)
        self._warned: set[str] = set()
        distinct = {site.model_dump_json(): site for site in sites}
        self._tracks = {keys: self._track(site) for keys, site in distinct.items()}
        curve, _ = self._tracks[sites[0].model_dump_json()]
        self._period_s = curve.period_s if sites[0].past_end == "repeat" else None

    def source(self, site: Site) -> MeasuredSun:
        return MeasuredSun(*self._tracks[site.model_dump_json()], self._slot_s)

    def months(self) -> dict[str, int]:
        return self._clock.months(self._run_s, self._slot_s, self._period_s)

    def _record(self, site: Site) -> Irradiance:
        hints = Hints(**{field.name: getattr(site, field.name) for field in fields(Hints)})
        try:
            return understand(str(site.file), self._files[str(site.file)], hints)
        except InputError as error:
            raise InputError(f"file: {error}") from None

    def _track(self, site: Site) -> tuple[Curve, float]:
        """The light on the panel, and the time on that curve at which the run starts."""
        record = self._record(site)
        fine = spread(record)
        w_m2 = on_panel(fine, site.tilt_deg, site.azimuth_deg)
        tiling = tile(fine.elapsed_s, w_m2, fine.facts["step_s"], site.max_gap_s)
        start_s = self._start_within(site, record, tiling.edges_s[-1])
        w_m2 = from_other_days(tiling) if site.long_gaps == "other_days" else tiling.w_m2
        curve = Curve(tiling.edges_s, w_m2, site.past_end == "repeat")
        notes = [note for note in fine.facts["notes"] if not isinstance(note, Aside)]
        notes += self._gaps_met(site, record, tiling, start_s, curve.period_s)
        for note in {f"{record.source}: {note}." for note in notes} - self._warned:
            self._warned.add(note)
            warn(note)
        return curve, start_s

    def _start_within(self, site: Site, record: Irradiance, end_s: float) -> float:
        """The run's start, from the file's, provided that the file covers the run."""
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
