"""Reads columns of harvests or gains from a user's table, with how long each row lasts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.durations import spell_duration
from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.sources.feeds import units
from greensim.sources.feeds.units import ENERGY_J, GAIN_UNITS, POWER_W
from greensim.table import time_columns, totals
from greensim.table.cells import Row, plain
from greensim.table.chronology import once_each, put_in_order
from greensim.table.clock import Clock, read_clock
from greensim.table.decisions import Decisions, asking
from greensim.table.keys import Purpose, TableKeys
from greensim.table.numbers import read_numbers, units_in_cells
from greensim.table.read import read_table
from greensim.table.table import Table

_LONG_GAP_STEPS = 3
# A sensor's offset at night is at most this share of its peak. Anything lower is no measurement.
_OFFSET_SHARE = 0.05


@dataclass(frozen=True)
class RecordingKeys(TableKeys):
    columns: tuple[str, ...] = ()
    unit: str = "W"
    missing: str | None = None
    step_s: float | None = None
    slot_s: float = 1.0
    needs_dates: bool = False


class Recording(NamedTuple):
    edges_s: Array
    """The boundaries of the rows, in seconds from the start of the first row."""
    values: list[Array]
    """For each column and row: watts, or a ratio."""
    written_s: Array | None
    """Each row's date as the file has it, in seconds since 1970."""
    doubts: list[str]


class _Rows(NamedTuple):
    """A recording's rows, in time order."""

    table: Table
    values: Array
    """By column and row, in the scenario's unit."""
    times_s: Array
    written_s: Array | None = None
    is_timed: bool = False


def _how_to_set(key: str, example: str = "") -> str:
    key = key.replace("time_columns", "time_column")
    return f"the key {key} ({example})" if example and not example.isupper() else f"the key {key}"


def _purpose(columns: tuple[str, ...]) -> Purpose:
    wanted = {plain(name).casefold() for name in columns}

    def count_wanted(row: Row) -> int:
        return len(wanted.intersection(cell.casefold() for cell in row))

    return Purpose(count_wanted)


def _find(table: Table, wanted: str) -> str:
    name = table.find(wanted, "column")
    if (count := list(table.headings.values()).count(name)) > 1:
        raise InputError(f"it has {count} columns named {wanted!r}. Rename one.")
    return name


def _numbers(table: Table, name: str, unit: str) -> Array:
    """A cell's own unit is converted. Any other unit that the file states gets a warning."""
    in_cells = units_in_cells(table, name)

    def factor_of(spelt: str) -> float | None:
        is_the_only_one = not spelt or len(in_cells) == 1
        return units.ratio(units.known(spelt) or spelt, unit) or (1 if is_the_only_one else None)

    if in_cells:
        stated = units.known(in_cells[0]) or in_cells[0]
        stated = unit if units.ratio(stated, unit) else stated
    else:
        stated = next(filter(None, map(units.named_in, table.preamble.heading(name))), unit)
    if stated not in (unit, unit.removeprefix("loss_")):
        text = (
            f"column {name!r} is read in {unit}, as the scenario says, but the file says {stated}"
        )
        table.decisions.doubt("units", text)
    return read_numbers(table, name, factor_of)


def _no_clock(table: Table, names: list[str]) -> None:
    """Refuse or warn if a column looks like times, since each row is about to become a slot."""
    others = table.without(names)
    named = [table.find(name, "time_columns") for name in table.keys.time_columns or ()]
    for name in named or filter(time_columns.is_plainly_named, others.names):
        raise InputError(
            f"{name!r} gives the rows no times that greensim can read. A column of elapsed time "
            "needs a unit in its name, as in time_s. For other forms of time, give time_column "
            "and time_format."
        )
    for name in time_columns.like_times(others)[:1]:
        text = f"{name!r} is not read as the time, so each row is taken as one slot"
        table.decisions.doubt("times", text, "time_columns")


def _in_time_order(clock: Clock, values: Array) -> _Rows:
    table = clock.table
    if len(table) == 1:
        return _Rows(table, values, clock.clock_s, clock.clock_s if clock.has_dates else None)
    times = put_in_order(clock, values[0])
    if times.misplaced is not None:
        raise InputError(
            f"{table.where(times.misplaced)} of {clock.names[-1]!r} has no time after the row "
            "before. Sort the rows, and keep to one time zone."
        )
    times = once_each(totals.without_daily_totals(table, times, values[0]), values, table)
    written_s = clock.clock_s[times.rows] if clock.has_dates else None
    return _Rows(table.take(times.rows), values[:, times.rows], times.clock_s, written_s, True)


@contextmanager
def _offering_a_step() -> Iterator[None]:
    try:
        with asking(_how_to_set, Decisions()):
            yield
    except InputError as error:
        raise InputError(f"{error} Give step_s instead if the rows are evenly spaced.") from None


def _rows(table: Table, names: list[str], keys: RecordingKeys) -> _Rows:
    with _offering_a_step():
        clock = None if keys.step_s else read_clock(table, keys.needs_dates, names)
        if clock is None and not keys.step_s:
            _no_clock(table, names)
    table = clock.table if clock else table
    values = np.array([_numbers(table, name, keys.unit) for name in names])
    if clock is None:
        return _Rows(table, values, np.arange(len(table)) * (keys.step_s or keys.slot_s))
    clock.table = table.only(names)
    with _offering_a_step():
        return _in_time_order(clock, values)


def _edges_s(rows: _Rows, keys: RecordingKeys) -> Array:
    """The rows' boundaries. Each row lasts until the next, and the last has the median length."""
    steps_s, decisions = np.diff(rows.times_s), rows.table.decisions
    step_s = float(np.median(steps_s)) if len(steps_s) else keys.step_s or keys.slot_s
    if (long := steps_s > _LONG_GAP_STEPS * step_s).any():
        decisions.doubt(
            "times",
            f"{long.sum():,} of its rows last far longer than the usual {spell_duration(step_s)}, "
            f"up to {spell_duration(steps_s.max())}. Each value is held until the next row",
        )
    if step_s >= DAY_S > keys.slot_s and keys.unit not in GAIN_UNITS:
        decisions.doubt(
            "times",
            "its rows last a day or more, so their energy is spread evenly and they have no night. "
            "For a panel, use a finer recording or a weather file",
        )
    return np.append(rows.times_s, rows.times_s[-1] + step_s) - rows.times_s[0]


def _from_decibels(table: Table, name: str, values: Array, unit: str) -> Array:
    decibels = {"dBm": values - 30, "dB": values, "loss_dB": -values}[unit]
    if unit != "dBm" and (wrong := decibels > 0).any():
        other = "dB" if unit == "loss_dB" else "loss_dB"
        raise InputError(f'{table.place(name, wrong)}, a gain above 1. Write unit = "{other}".')
    return 10 ** (decibels.clip(max=150) / 10)


def _without_negatives(table: Table, name: str, values: Array, keys: RecordingKeys) -> Array:
    """A sensor's small offset is zero. A lower value, or a code such as -999, is missing."""
    lowest = 0 if keys.unit in GAIN_UNITS else -_OFFSET_SHARE * np.nanmax(values, initial=0)
    wrong = (values < lowest) | np.isin(values, table.preamble.missing_codes(name))
    if wrong.any() and keys.missing in (None, "error"):
        raise InputError(
            f"{table.place(name, wrong)}, below 0 or a code for no value. Correct it or the unit, "
            'or set missing = "zero" or "hold".'
        )
    if wrong.any():
        text = f"{wrong.sum():,} values of {name!r} are far below 0, and count as missing"
        table.decisions.doubt("numbers", text)
    return np.where(wrong, np.nan, values.clip(min=0))


def _filled(table: Table, name: str, values: Array, missing: str | None) -> Array:
    if (blank := np.isnan(values)).any() and missing in (None, "error"):
        advice = 'Fill it in, or set missing = "zero" or "hold".'
        raise InputError(f"{table.place(name, blank)}. {advice}")
    return np.nan_to_num(pd.Series(values).ffill().to_numpy() if missing == "hold" else values)


def _series(rows: _Rows, name: str, values: Array, edges_s: Array, keys: RecordingKeys) -> Array:
    """A column in watts, or as a ratio. A running total has nothing for its last row."""
    table, unit = rows.table, keys.unit
    if "dB" in unit:
        return _filled(table, name, _from_decibels(table, name, values, unit), keys.missing)
    values = _without_negatives(table, name, values, keys)
    if unit in ENERGY_J and totals.is_running_total(table, name, rows.times_s, values):
        values = totals.increments(rows.times_s, values)
    lengths_s = np.diff(edges_s)[: len(values)]
    if unit in ENERGY_J:
        values = values * (ENERGY_J[unit] / lengths_s)
    if rows.is_timed and unit not in GAIN_UNITS:
        totals.note_days_of_zero(table, name, lengths_s, values)
    return _filled(table, name, values * POWER_W.get(unit, 1), keys.missing)


@lru_cache(maxsize=8)
def read_recording(content: bytes, keys: RecordingKeys) -> Recording:
    decisions = Decisions()
    with asking(_how_to_set, decisions):
        table = read_table(content, keys, _purpose(keys.columns), decisions)
        names = [_find(table, wanted) for wanted in keys.columns]
        rows = _rows(table, names, keys)
        del table
        edges_s = _edges_s(rows, keys)
        columns = zip(names, rows.values, strict=True)
        values = [_series(rows, name, column, edges_s, keys) for name, column in columns]
    return Recording(edges_s, values, rows.written_s, decisions.doubts(_how_to_set))
