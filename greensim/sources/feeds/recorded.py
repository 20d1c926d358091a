"""A node's harvest or a device's gain from a column of a file."""

import re
from datetime import datetime
from typing import Protocol

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.durations import spell_duration
from greensim.errors import InputError, warn
from greensim.sources.feeds.units import ENERGY_J, GAIN_UNITS, POWER_W, spelt
from greensim.sources.measured import Measured
from greensim.weather.moments import parse_moment
from greensim.weather.table import recording
from greensim.weather.table.recording import Steps, Times

_LONG_GAP = 3


class Keys(Protocol):
    """Those of a `harvest_from` or `gain_from` table that names a file."""

    file: str | None
    unit: str | None
    time_column: str | None
    step_s: float | None
    start: float | str | None

    @property
    def missing(self) -> str | None: ...
    @property
    def past_end(self) -> str | None: ...


def _times(keys: Keys, table: pd.DataFrame, slot_s: float) -> tuple[Times, Array]:
    """And the edges of the rows. Each lasts until the next, and the last as long as most do."""
    name = None if keys.step_s else keys.time_column or recording.time_column(table)
    step_s = keys.step_s or slot_s
    times = recording.read_times(table, name) if name else Times(np.arange(len(table)) * step_s)
    steps_s = np.diff(times.start_s)
    step_s = float(np.median(steps_s)) if len(steps_s) else step_s
    if (long := steps_s > _LONG_GAP * step_s).any():
        warn(
            f"{keys.file}: {long.sum():,} of its rows last far longer than the usual "
            f"{spell_duration(step_s)}, up to {spell_duration(steps_s.max())}. Each value is held "
            "until the next row."
        )
    return times, np.append(times.start_s, times.start_s[-1] + step_s)


def _values(keys: Keys, cells: pd.Series, lengths_s: Array) -> Array:
    """In watts, or as a ratio."""
    values, unit = recording.numbers(cells), spelt(str(keys.unit))
    stated = re.search(r"[(\[]\s*([^\s)\]]+)\s*[)\]]\s*$", str(cells.name))
    if stated and spelt(stated[1]) in {*POWER_W, *ENERGY_J, *GAIN_UNITS} - {unit, unit[-2:]}:
        warn(f"{keys.file}: column {cells.name!r} is read in {unit}, as the scenario says.")
    if unit in ("dBm", "dB", "loss_dB"):
        decibels = -values if unit == "loss_dB" else values - 30 * (unit == "dBm")
        if unit != "dBm" and (wrong := decibels > 0).any():
            other = "dB" if unit == "loss_dB" else "loss_dB"
            raise InputError(
                f'{recording.place(cells, wrong)}, a gain above 1. Write unit = "{other}".'
            )
        values = 10 ** (decibels.clip(max=150) / 10)
    elif (wrong := values < 0).any():
        raise InputError(f"{recording.place(cells, wrong)}, below 0. Correct it, or the unit.")
    else:
        values = values * (ENERGY_J[unit] / lengths_s if unit in ENERGY_J else POWER_W.get(unit, 1))
    if (blank := np.isnan(values)).any() and keys.missing in (None, "error"):
        raise InputError(
            f'{recording.place(cells, blank)}. Fill it in, or set missing = "zero" or "hold".'
        )
    return np.nan_to_num(pd.Series(values).ffill().to_numpy() if keys.missing == "hold" else values)


def _start_s(keys: Keys, times: Times) -> float:
    if not isinstance(keys.start, str):
        return keys.start or 0.0
    moment, yearless = parse_moment(keys.start)
    if times.first_s is None or yearless or moment.tzinfo:
        raise InputError(
            "start must be seconds from the first row, or for a file with dates one of those, "
            "with its year and no time zone."
        )
    return (moment - datetime(1970, 1, 1)).total_seconds() - times.first_s


def recorded(keys: Keys, content: bytes, column: str, slots: int, slot_s: float) -> Measured:
    """Each slot's mean. The rows before the start are the history."""
    table = recording.read_table(content)
    cells = recording.column(table, column)
    times, edges_s = _times(keys, table, slot_s)
    values, start_s = _values(keys, cells, np.diff(edges_s)), _start_s(keys, times)
    length = spell_duration(edges_s[-1])
    if not 0 <= start_s < edges_s[-1]:
        raise InputError(f"start is outside the {length} that it covers. Set another.")
    if start_s + (slots - 1e-6) * slot_s > edges_s[-1] and keys.past_end in (None, "error"):
        raise InputError(
            f"its {len(table):,} rows cover {length}, and the run ends after "
            f"{spell_duration(start_s + slots * slot_s)}. Shorten simulation.slots, correct "
            'step_s, or set past_end = "repeat" or "zero".'
        )
    return Measured(Steps(edges_s, values, keys.past_end == "repeat"), start_s, slot_s)
