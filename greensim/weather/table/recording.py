"""A column of a CSV or Parquet file, with how long each of its rows lasts."""

import csv
import io
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.durations import duration_s
from greensim.errors import InputError, suggest
from greensim.files import decode
from greensim.names import canonical
from greensim.weather.curve import Curve
from greensim.weather.table.columns import MISSING, read_numbers
from greensim.weather.table.stamps import looks_like_a_date, read_stamps
from greensim.workbook import sheets_as_text

_TIMED = r"(?i)(date|time|timestamp|datetime|date.time|elapsed|seconds|t)(?:[\W_]+(\w+))?\W*"
_DATE_OR_CLOCK = r"\d[-/:]\d"
_TIME_OF_DAY = r"\s*\d\d?:\d\d(:\d\d)?\s*"


class Times(NamedTuple):
    start_s: Array
    """Of each row, from the first."""
    first_s: float | None = None
    """The first row's date, as it is written, in seconds since 1970."""


class Steps(Curve):
    """It repeats whole. A slot that lies within one row gets that row's very value."""

    def __init__(self, edges_s: Array, values: Array, repeat: bool) -> None:
        super().__init__(edges_s, values, repeat)
        self.period_s = float(edges_s[-1])

    def means(self, times_s: Array) -> Array:
        length_s = np.diff(times_s)
        start_s = times_s[:-1] + 1e-6 * length_s
        start_s = start_s % self.period_s if self._repeat else start_s
        row, last = (
            np.searchsorted(self._edges_s, at_s) - 1
            for at_s in (start_s, start_s + (1 - 2e-6) * length_s)
        )
        within = (row == last) & (row >= 0) & (row < len(self._w_m2))
        return np.where(within, self._w_m2[row % len(self._w_m2)], super().means(times_s))


def _from_text(text: str) -> pd.DataFrame:
    lines = {
        k: line
        for k, line in enumerate(text.rstrip().split("\n"), 1)
        if not re.match(r'"?(#|sep=.\W*$)', line)
    }
    top = next((k for k, line in lines.items() if line.strip(" \t,;")), None)
    if top is None:
        raise InputError("it is empty. Give it a row of names, and a row for each value.")
    separator = next((each for each in ";\t|," if each in re.sub('".*?"', "", lines[top])), ";")
    # In a single column, an empty line is a value that is missing.
    kept = [
        k for k in lines if k >= top and (lines[k].strip(" \t,;") or separator not in lines[top])
    ]
    rows = csv.reader((lines[k] for k in kept), delimiter=separator, skipinitialspace=True)
    names, *body = ([cell.strip() for cell in row] for row in rows)
    if len(body) + 1 < len(kept):
        raise InputError("a quotation mark is not closed within its line. Remove it.")
    for k, row in zip(kept[1:], body, strict=True):
        if any(row[len(names) :]):
            raise InputError(f"line {k} has more cells than there are names. Correct it.")
    cells = [(row + [""] * len(names))[: len(names)] for row in body]
    return pd.DataFrame(cells, pd.Index(kept[1:], name="line"), names, object)


@lru_cache(maxsize=8)
def read_table(content: bytes) -> pd.DataFrame:
    """Indexed by line, or in a Parquet file by row."""
    try:
        if content.startswith(b"PAR1"):
            table = pd.read_parquet(io.BytesIO(content))
            if isinstance(table.index, pd.DatetimeIndex) or table.index.name:
                table = table.reset_index(names=table.index.name or "time")
            table.index = pd.RangeIndex(1, len(table) + 1, name="row")
        else:
            texts = sheets_as_text(content, "it", None) or [decode(content, "it", "cp1252")]
            table = _from_text(max(texts, key=len))
    except InputError:
        raise
    except (ValueError, OSError, csv.Error) as error:
        raise InputError(f"it is no CSV or Parquet table ({error}). Save it as one.") from None
    if table.empty:
        raise InputError("it has no rows. Give it a row of names, and a row for each value.")
    return table.rename(columns=lambda name: canonical(str(name)))


def column(table: pd.DataFrame, wanted: str) -> pd.Series:
    wanted, names = canonical(wanted).strip(), list(table)
    alike = [name for name in names if name == wanted]
    alike = alike or [name for name in names if name.casefold() == wanted.casefold()]
    if len(alike) > 1:
        raise InputError(f"it has {len(alike)} columns named {wanted!r}. Rename one.")
    if not alike:
        if (named := table.head(100).eq(wanted).any(axis=1)).any():
            where = f"{table.index.name} {named.idxmax()}"
            raise InputError(f"the names are in {where}. Put # before the lines above.")
        raise InputError(f"it has no column {wanted!r}. {suggest(wanted, names)}")
    return table[alike[0]]


def place(cells: pd.Series, wrong: Array) -> str:
    k = int(wrong.argmax())
    return f"{cells.index.name} {cells.index[k]} of {cells.name!r} is {str(cells.iloc[k])!r}"


def numbers(cells: pd.Series) -> Array:
    """With NaN for an empty cell, or one that says that the value is missing."""
    try:
        values = read_numbers(cells)
    except InputError:
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    blank = (cells.isna() | cells.map(str).str.lower().isin(MISSING)).to_numpy()
    if (wrong := ~np.isfinite(values) & ~blank).any():
        raise InputError(f"{place(cells, wrong)}, which is no number. Correct it.")
    return values


def _is_dated(cells: pd.Series) -> bool:
    return looks_like_a_date(str(cells.iloc[0]))


def time_column(table: pd.DataFrame) -> str | None:
    """One that is named like a time, or else a first one that holds dates."""
    first = table.iloc[:, 0]
    timed = [name for name in table if re.fullmatch(_TIMED, name)]
    dated = _is_dated(first) and re.search(_DATE_OR_CLOCK, str(first.iloc[0]))
    return min(timed, key=lambda name: not _is_dated(column(table, name)), default=None) or (
        str(first.name) if dated else None
    )


def read_times(table: pd.DataFrame, name: str) -> Times:
    cells, first_s = column(table, name), None
    found = re.search(r"(?i)(?:^|[\W_])([a-z]+)\W*$", str(cells.name))
    unit_s = duration_s(f"1{found[1]}") if found else None
    if cells.dtype.kind == "m":
        times_s = cells.dt.total_seconds().to_numpy()
    elif unit_s and not re.search(_DATE_OR_CLOCK, str(cells.iloc[0])):
        times_s = numbers(cells) * unit_s
    elif _is_dated(cells):
        texts = cells.map(str)
        for _, hours in table.items() if ":" not in texts.iloc[0] else ():
            if re.fullmatch(_TIME_OF_DAY, str(hours.iloc[0])):
                texts = texts + " " + hours.map(str)
                break
        try:
            stamps = read_stamps(texts, None, str(cells.name), None)
        except InputError:
            raise InputError(
                f"the dates in {cells.name!r} can be read with the day or the month first. "
                "Write them as 2024-12-31, or give step_s."
            ) from None
        first_s = float(stamps.clock_s[0])
        times_s = stamps.clock_s - (0 if stamps.offsets_s is None else stamps.offsets_s)
    elif len(cells) > 1 and _is_dated(cells[1:]):
        first = place(cells, np.array([True]))
        raise InputError(f"{first}, which is no date. Put # before that line.")
    else:
        raise InputError(
            f"{cells.name!r} holds no dates, and names no unit as time_s does. Give step_s, the "
            "time from one row to the next."
        )
    if (wrong := ~(np.diff(times_s, prepend=-np.inf) > 0)).any():
        raise InputError(
            f"{place(cells, wrong)}, which is no time after the row before. Sort the rows and "
            "keep to one time zone, or give step_s."
        )
    return Times(times_s - times_s[0], first_s)
