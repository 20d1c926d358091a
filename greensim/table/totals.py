"""Finds values that are sums of others, and days of exactly zero, in a series."""

import re
from dataclasses import replace

import numpy as np

from greensim.arrays import Array
from greensim.durations import spell_duration
from greensim.model.network import DAY_S
from greensim.table.cells import words
from greensim.table.chronology import Chronology
from greensim.table.table import Table

_NAMED_AS_ONE = r"total|cumul|kumul|lifetime|counter|accum|meter\b|zähler|gesamt|today|so far"
# A total resets to near zero. A smaller fall is a meter's rounding, or shows that the column is not
# a total.
_RESET_BELOW = 0.5
# Sunlight and wind fall about as often as they rise.
_RISES_PER_FALL = 4
_FEWEST_RISES, _MANY_RISES = 4, 10
# A meter that has run for a long time grows by only a small share in a few hours.
_SMALL_SHARE, _SOME_HOURS_S = 0.05, 3 * 3600
_LAST_MINUTE_S = DAY_S - 60


def _readings(values: Array) -> Array:
    """Return the rows that have a reading.

    A meter that never resets may show 0 while it is offline, and such rows are left out.
    """
    known = ~np.isnan(values)
    above_zero = values[known & (values > 0)]
    if len(above_zero) and (np.diff(above_zero) >= 0).all():
        is_glitch = (values == 0) & np.maximum.accumulate(values > 0)
        if np.ptp(above_zero) < above_zero[0] or is_glitch.mean() < _SMALL_SHARE:
            known &= ~is_glitch
    return np.flatnonzero(known)


def _likeness(name: str, times_s: Array, values: Array) -> tuple[bool, bool]:
    """Whether these readings may be a running total, and whether they must be one."""
    steps = np.diff(values)
    rises, resets = steps[steps > 0], np.flatnonzero(values[1:] < _RESET_BELOW * values[:-1])
    dips = (steps < 0).sum() - len(resets)
    span_s = np.ptp(times_s)
    # At night, before it starts again, a day's total has stopped growing.
    levelled = steps[resets - 1] <= _SMALL_SHARE * values[resets]
    if (
        len(rises) < max(2, _RISES_PER_FALL * len(resets), 50 * dips)
        or len(resets) > span_s / DAY_S + 1
        or levelled.sum() < len(resets) / 2
    ):
        return False, False
    is_named = bool(re.search(_NAMED_AS_ONE, words(name)))
    is_meter = rises.sum() < _SMALL_SHARE * values[0]
    is_long = len(rises) >= _MANY_RISES
    may_be = is_named or is_meter or is_long
    has_shown_it = (is_meter and span_s >= _SOME_HOURS_S) or (is_long and span_s >= DAY_S / 2)
    is_a_ramp = np.allclose(steps, steps[0])
    return may_be, len(rises) >= _FEWEST_RISES and (is_named or (has_shown_it and not is_a_ramp))


def is_running_total(table: Table, name: str, times_s: Array, values: Array) -> bool:
    """Whether a column of energy is a running total, over all time or from zero each day.

    The rows must be in time order.
    """
    if table.keys.cumulative is not None:
        return table.keys.cumulative
    rows = _readings(values)
    may_be, must_be = _likeness(name, times_s[rows], values[rows]) if len(rows) else (False, False)
    if must_be:
        text = f"{name!r} is a running total, so the differences between its rows are used"
        table.decisions.doubt("totals", text, "cumulative")
    elif may_be:
        text = f"{name!r} may be a running total, but is read as the energy of each row"
        table.decisions.doubt("totals", text, "cumulative")
    return must_be


def increments(times_s: Array, totals: Array) -> Array:
    """Return the increase from each row to the next. The increase during a gap is spread evenly."""
    rows = _readings(totals)
    if not len(rows):
        return np.full(len(totals) - 1, np.nan)
    values = totals[rows]
    resets = np.append(False, values[1:] < _RESET_BELOW * values[:-1])
    since_the_start = values + np.cumsum(np.where(resets, np.roll(values, 1), 0))
    rising = np.maximum.accumulate(since_the_start)
    return np.diff(np.interp(times_s, times_s[rows], rising, np.nan, np.nan))


def without_daily_totals(table: Table, times: Chronology, values: Array) -> Chronology:
    """Some services add a row at 23:59 with the sum of the day. `values` is by row of the table."""
    time_s, values = times.clock_s % DAY_S, values[times.rows]
    extra = (time_s >= _LAST_MINUTE_S) & (times.step_s > 60)
    others = np.nansum(values[~extra])
    if not extra.any() or not 0 < others / 2 < np.nansum(values[extra]) < 2 * others:
        return times
    text = f"{extra.sum():,} rows at 23:59 hold the totals of their days, and are left out"
    table.decisions.aside("totals", text)
    return replace(times, rows=times.rows[~extra], clock_s=times.clock_s[~extra])


def note_days_of_zero(table: Table, name: str, lengths_s: Array, values: Array) -> None:
    """A logger that has lost its sensor often goes on writing zeros."""
    runs = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    runs_s = np.diff(np.append(0, lengths_s.cumsum())[runs])[:, 0]
    if len(runs_s) and runs_s.max() > DAY_S:
        table.decisions.doubt(
            "zeros",
            f"{name!r} is exactly zero for {spell_duration(runs_s.max())} without a break, from "
            f"{table.where(runs[runs_s.argmax(), 0])}. If the sensor had failed, empty those "
            "cells, so that they count as a gap",
        )
