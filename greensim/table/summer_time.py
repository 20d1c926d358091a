"""Finds the changes of the clocks in a file that names no time zone."""

import numpy as np

from greensim.arrays import Array
from greensim.model.network import DAY_S
from greensim.table.dates import dates, spell
from greensim.table.decisions import Decisions

_HOUR_S = 3600
_SHORTEST_SEASON_S, _LONGEST_SUMMER_S = 17 * 7 * DAY_S, 34 * 7 * DAY_S + _HOUR_S
_DAYS_COMPARED = 5


def _midday_s(clock_s: Array, light: Array, days: Array) -> float:
    """Half way between the first and the last light, which clouds hardly move."""
    middles = []
    for day in days:
        own = clock_s // DAY_S == day
        lit = clock_s[own][light[own] > 0.02 * np.nanmax(light[own], initial=0)]
        if len(lit) and np.ptp(clock_s[own]) > 0.9 * DAY_S:
            middles.append((lit[0] + lit[-1]) / 2 % DAY_S)
    return float(np.median(middles)) if middles else np.nan


def _moves_the_sun(clock_s: Array, light: Array, k: int) -> bool:
    days = np.arange(_DAYS_COMPARED)
    before, after = (_midday_s(clock_s, light, clock_s[k] // DAY_S + d) for d in (-1 - days, days))
    return 0.6 < (after - before) / _HOUR_S < 1.4


def _changes(clock_s: Array, step_s: float) -> tuple[Array, Array]:
    """The rows at which an hour repeats, and those after a skipped one.

    Only the small hours of a Sunday in spring or autumn count, when clocks change.
    """
    jumps_s = np.diff(clock_s, prepend=clock_s[0] - step_s) - step_s
    by_an_hour = np.abs(np.abs(jumps_s) - _HOUR_S) < min(step_s / 2, 60)
    rows = np.flatnonzero(by_an_hour & (step_s <= _HOUR_S))
    times = dates(clock_s[rows])
    rows = rows[(times.day_of_week == 6) & (times.hour <= 4) & times.month.isin([3, 4, 9, 10, 11])]
    return rows[jumps_s[rows] < 0], rows[jumps_s[rows] > 0]


def without_summer_time(clock_s: Array, step_s: float, light: Array, decisions: Decisions) -> Array:
    """Detect summer time, and convert it to standard time.

    A repeated hour shows that the clocks changed. A skipped hour may only be missing data. It
    counts as a change if a repeated hour lies about half a year away, or if the daylight shifts
    with it.
    """
    repeats, skips = _changes(clock_s, step_s)
    summer, doubtful, paired = np.zeros(len(clock_s), bool), [], set[int]()
    moving = [k for k in skips if _moves_the_sun(clock_s, light, k)]
    for k in sorted(skips, key=lambda k: k not in moving):
        since_s = clock_s[repeats] - clock_s[k]
        apart = (np.abs(since_s) > _SHORTEST_SEASON_S) & (np.abs(since_s) <= _LONGEST_SUMMER_S)
        ends = repeats[apart & (since_s > 0)][:1]
        if summer[k] or paired.intersection(ends):
            continue
        if len(ends) or k in moving or apart.any():
            paired.update(ends)
            end = ends[0] if len(ends) else np.searchsorted(clock_s, clock_s[k] + _LONGEST_SUMMER_S)
            summer[k:end] = True
        else:
            doubtful.append(k)
    for k in set(repeats) - paired:
        summer[np.searchsorted(clock_s[:k], clock_s[k] - _LONGEST_SUMMER_S) : k] = True
    if summer.any():
        sure = len(paired) == len(repeats) == len(skips)
        text = "the clocks change during the file, so its summer time is converted to standard time"
        decisions.doubt("summer time", text, None if sure else "timezone")
    elif doubtful:
        hour = f"the hour before {spell(clock_s[doubtful[0]])}"
        text = f"{hour} is taken as missing, and not as the start of summer time"
        decisions.doubt("summer time", text, "timezone")
    return clock_s - summer * _HOUR_S
