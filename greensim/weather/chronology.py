"""Puts a file's rows in order on one steady clock: the site's standard time."""

import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.weather.moments import COMMON_YEAR, LEAP_YEAR
from greensim.weather.reading import Reading, unsettled
from greensim.weather.summer_time import without_summer_time
from greensim.weather.table.stamps import dates, offset_s, spell

_HOUR_S = 3600


@dataclass
class Chronology:
    rows: Array
    """The rows of the reading, in time order."""
    clock_s: Array
    utc_offset_s: float | None
    step_s: float
    typical: bool
    notes: list[str]


def _step_s(clock_s: Array) -> float:
    """The most common step; or, where a logger's clock jitters, the round one that it aims at."""
    steps = np.abs(np.diff(clock_s)).round(3)
    steps = steps[steps > 0]
    if not len(steps):
        raise InputError("it has fewer than two different times. Give a row for each interval.")
    values, counts = np.unique(steps, return_counts=True)
    if counts.max() > len(steps) / 2:
        return float(values[counts.argmax()])
    middle = float(np.quantile(steps, 0.5, method="lower"))
    usual = float(steps[np.abs(steps / middle - 1) < 0.25].mean())
    near = (round(usual / unit) * unit for unit in (3600, 300, 60, 10, 1))
    return float(next((step for step in near if abs(step / usual - 1) < 0.02), round(usual, 3)))


def _one_year(clock_s: Array) -> Array:
    """The same days and times, all in one year."""
    times = dates(clock_s)
    leap = bool(((times.month == 2) & (times.day == 29) & (times.hour == 12)).any())
    first_days = np.datetime64(f"{LEAP_YEAR if leap else COMMON_YEAR}-01") + np.arange(12)
    days = first_days.astype("datetime64[D]").astype(float)[times.month - 1] + times.day - 1
    folded_s = days.to_numpy() * DAY_S + clock_s % DAY_S
    new_years = np.diff(folded_s, prepend=folded_s[0]) < -300 * DAY_S
    return folded_s + new_years.cumsum() * (365 + leap) * DAY_S


def _mixes_years(clock_s: Array, step_s: float) -> bool:
    leaps = np.abs(np.diff(clock_s)) > 300 * DAY_S
    seams = np.diff(_one_year(clock_s))[leaps]
    return bool(leaps.any() and ((seams > 0) & (seams <= step_s + DAY_S)).all())


def _zone_offsets_s(clock_s: Array, timezone: str) -> tuple[Array | float, float]:
    """Each stamp's distance from UTC in that zone, and the distance of its standard time."""
    fixed_s = offset_s(timezone)
    if fixed_s is not None and abs(fixed_s) <= 15 * _HOUR_S:
        return fixed_s, fixed_s
    try:
        zone = zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        problem = f"there is no time zone {timezone!r}."
        raise unsettled(problem, "timezone", "Europe/Berlin or UTC-05:00") from None
    times = dates(clock_s)
    first_pass = clock_s > np.maximum.accumulate(np.append(-np.inf, clock_s[:-1]))
    aware = times.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if aware.hasnans:
        problem = f"{spell(clock_s[aware.isna()][0])} does not exist in {timezone}, so the file"
        raise unsettled(f"{problem} keeps no summer time.", "timezone", "UTC+HH:MM")
    seasons = (pd.Timestamp(times[0].year, month, 1, tz=zone) for month in (1, 7))
    standard_s = min(season.utcoffset().total_seconds() for season in seasons)
    return (times - aware.tz_convert(None)).total_seconds().to_numpy(), standard_s


def put_in_order(reading: Reading, timezone: str | None, light: Array) -> Chronology:
    """`light` is the sunlight in each row, in any unit."""
    rows, notes = np.arange(len(reading.clock_s)), list(reading.notes)
    step_s = _step_s(reading.clock_s)
    if np.median(np.diff(reading.clock_s)) < 0:
        rows = rows[::-1]
    clock_s = reading.clock_s[rows]
    # Spreadsheets turn 24:00 into 0:00, and leave the date as it was.
    fell_back = np.diff(clock_s, prepend=clock_s[0]) == step_s - DAY_S
    clock_s = clock_s + DAY_S * (fell_back & (clock_s % DAY_S == 0) & (step_s < DAY_S))
    typical = reading.typical or _mixes_years(clock_s, step_s)
    if typical:
        clock_s = _one_year(clock_s)
    offsets_s: Any = reading.zone
    standard_s = None
    if isinstance(offsets_s, str):  # The user's word comes before the header's.
        offsets_s, timezone = None, timezone or offsets_s
    if offsets_s is not None:
        offsets_s = np.broadcast_to(offsets_s, clock_s.shape)[rows]
        standard_s = float(offsets_s.min()) if reading.local_s is None else reading.local_s
        if not max(np.abs(offsets_s).max(), abs(standard_s)) <= 15 * _HOUR_S:
            raise InputError("its UTC offset is more than 15 hours. Correct it in the file.")
    if timezone is not None and offsets_s is not None:
        standard_s = _zone_offsets_s(clock_s[:1] // DAY_S * DAY_S + DAY_S / 2, timezone)[1]
    elif timezone is not None:
        offsets_s, standard_s = _zone_offsets_s(clock_s, timezone)
    if offsets_s is not None and standard_s is not None:
        clock_s = clock_s - offsets_s + standard_s
    elif not typical:
        clock_s = without_summer_time(clock_s, step_s, light[rows], notes)
    order = np.argsort(clock_s, kind="stable")
    return Chronology(rows[order], clock_s[order], standard_s, step_s, typical, notes)


def elapsed_s(clock_s: Array, step_s: float) -> Array:
    """Time since the first row. A 29 February that the file leaves out takes no time."""
    skips = np.flatnonzero(np.abs(np.diff(clock_s) - step_s - DAY_S) < 1)
    middles = dates((clock_s[skips] + clock_s[skips + 1]) / 2)
    leap_days = skips[(middles.month == 2) & (middles.day == 29)]
    return clock_s - clock_s[0] - DAY_S * np.searchsorted(leap_days, np.arange(len(clock_s)))
