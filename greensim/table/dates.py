"""Reads dates, and settles whether the day or the month comes first."""

import re
from datetime import date, datetime

import numpy as np
import pandas as pd
from dateutil import parser

from greensim.arrays import Array
from greensim.table.cells import NAMED_DATE, NUMERIC_DATE, YEARLESS_DATE
from greensim.table.decisions import Decisions, OpenQuestion
from greensim.table.moments import LEAP_YEAR

_EPOCH = date(1970, 1, 1)
_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}
_LAST_SHORT_YEAR_OF_THIS_CENTURY = 68  # As in strptime.


def dates(clock_s: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(np.asarray(clock_s) * 1e3).astype("datetime64[ms]"))


def spell(clock_s: float) -> str:
    return str(dates(np.array([clock_s]))[0].strftime("%Y-%m-%d %H:%M"))


def _date(text: str, order: str) -> date:
    """Parse a date. A date with no year is put in a leap year."""
    if found := re.fullmatch(rf"(?:[^\W\d]+,? )?{NUMERIC_DATE}", text):
        numbers = (int(found[k]) for k in (1, 3, 4))
        parts = dict(zip("ymd" if len(found[1]) == 4 else order, numbers, strict=True))
        if parts["y"] < 100:
            parts["y"] += 2000 if parts["y"] <= _LAST_SHORT_YEAR_OF_THIS_CENTURY else 1900
        return date(parts["y"], parts["m"], parts["d"])
    for pattern, form in (
        (r"\d{8}", "%Y%m%d"),
        (r"\d{4}-\d{3}", "%Y-%j"),
        (r"\d{4}-\d\d", "%Y-%m"),
    ):
        if re.fullmatch(pattern, text):
            return datetime.strptime(text, form).date()
    if found := re.fullmatch(r"(--)?(\d\d?)[-/.](\d\d?)\.?", text):
        first, second = int(found[2]), int(found[3])
        is_day_first = order == "dmy" and not found[1]
        return date(LEAP_YEAR, second, first) if is_day_first else date(LEAP_YEAR, first, second)
    if re.match(NAMED_DATE, text, re.I) or re.fullmatch(YEARLESS_DATE, text, re.I):
        usual = datetime(LEAP_YEAR, 1, 1)
        return parser.parse(text, default=usual, dayfirst=order == "dmy", ignoretz=True).date()
    raise ValueError(text)


def day_numbers(texts: list[str], order: str) -> Array:
    """Days since 1970, or NaN."""

    def number(text: str) -> float:
        try:
            day = _date(text[:80], order)
        except (ValueError, OverflowError):
            return np.nan
        return (day - _EPOCH).days if 1800 < day.year < 2200 else np.nan

    return np.array([number(text) for text in texts], float)


def _oddness(days: Array) -> tuple[int, int]:
    """Count the unreadable dates, and the jumps of more than a day among the other dates."""
    steps = np.abs(np.diff(days[~np.isnan(days)]))
    return int(np.isnan(days).sum()), int((steps > 1).sum())


def infer_days(texts: list[str], heading: str, needs_dates: bool, decisions: Decisions) -> Array:
    """Return day numbers for a column's distinct dates, in the most plausible date order.

    `heading` is what the file says about the column, which may include a pattern such as
    DD/MM/YYYY. Unless `needs_dates` is set, only the intervals between the dates matter.
    """
    readings = {order: day_numbers(texts, order) for order in _ORDERS}
    least = min(map(_oddness, readings.values()))
    best = [order for order, days in readings.items() if _oddness(days) == least]
    first = readings[best[0]]
    if np.isnan(first).all():
        return first
    example = texts[np.flatnonzero(~np.isnan(first))[0]]

    def agrees(order: str) -> bool:
        shift = 0 if needs_dates else np.nanmin(readings[order]) - np.nanmin(first)
        return np.array_equal(readings[order] - shift, first, equal_nan=True)

    spelt = "".join(dict.fromkeys(re.findall(r"(?i)\b([dmy])\1+\b", heading))).lower()
    dotted = "dmy" if "." in example else ""  # Nobody writes the month first with dots.
    order = next((clue for clue in (spelt, dotted) if clue in best), None)
    if order is None and not all(map(agrees, best)):
        problem = f"the date {example!r} can be read with the day or the month first."
        raise OpenQuestion(problem, "date_order", " or ".join(best))
    if len(best) == 1 or (order and not all(map(agrees, best))):
        decisions.fact("dates", f"{example} has {_ORDERS[order or best[0]]}")
    return readings[order or best[0]]
