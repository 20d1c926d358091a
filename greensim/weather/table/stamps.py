"""Reads dates and times, however they are spelt."""

import calendar
import re
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.weather.moments import COMMON_YEAR, LEAP_YEAR
from greensim.weather.reading import Stamp, unsettled

_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25_569
_NUMERIC_DATE = r"(\d{1,4})\s?([-/.年])\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})[.日]?"
_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.month_name[1:]) + "|Sept"
_NAMED_DATE = (
    rf"(?:[a-z]+,? )?(?:\d{{1,4}}\W{{0,2}}(?:{_MONTH})\W{{0,2}}\d|(?:{_MONTH})\W{{1,2}}\d\d?\W+\d)"
)
_YEARLESS = (
    rf"--\d\d?-\d\d?|(?:{_MONTH})\W{{1,2}}\d\d?|\d\d?\W{{0,2}}(?:{_MONTH})|\d\d?[-/.]\d\d?\.?"
)
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T:_ ]?(\d\d):?(\d\d)?:?(\d\d)?)?(?=$|[Z+-])"
_WHOLE_AS_A_FLOAT = r"^(?:\d{8,14}\.0+|[12]\.\d+[eE]\+?(?:0?7|11|13))$"
_TIME = (
    r"(?i)^(?P<date>.*?)(?:[\sT_,]+(?P<h>\d{1,2}):(?P<m>\d\d?)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?(?:m\.?)?)?\s*(?P<zone>(?:Z|UTC|GMT)?\s?(?:[+-]\d\d?(?::?\d\d)?)?))?$"
)
_INTERVAL = r"^(\d{4}-?\d\d-?\d\dT[^/]+)/(?:\d{4}|P).*"
_STEPS_S = {"milliseconds": 1e-3, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": DAY_S}
TIME_NAME = (
    r"(?i)dat|time|period|stamp|epoch|unix|utc|zeit|yyyy|fecha|elapsed|^(year|month|doy|t|ts)$"
)


class Stamps(NamedTuple):
    clock_s: Array
    """Seconds since 1970 as written, with NaN where unreadable."""
    offsets_s: Array | float | None = None
    """The distances from UTC."""
    stamp: Stamp | None = None
    yearless: bool = False


def dates(clock_s: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(np.asarray(clock_s) * 1e3).astype("datetime64[ms]"))


def spell(clock_s: float) -> str:
    return str(dates(np.array([clock_s]))[0].strftime("%Y-%m-%d %H:%M"))


def looks_like_a_date(cell: str) -> bool:
    plain_number = r"\d{8,19}(\.\d+)?$|[2-6]\d{4}([.,]\d+)?$|\d{8}[T:_ ]\d|1\.\d+e\+?(09|1[258])$"
    others = rf"(?:{_YEARLESS})[\s,]+\d\d?:\d\d|(19|20)\d\d-(\d\d|\d{{3}})($|[ T])"
    pattern = rf"'?(\w+,? )?({_NUMERIC_DATE})|{plain_number}|{_NAMED_DATE}|{others}"
    return len(cell) < 80 and bool(re.match(pattern, cell, re.I))


def offset_s(text: str) -> float | None:
    """The distance from UTC that "Z", "UTC", "+01:00" or "GMT-5" stands for."""
    found = re.fullmatch(r"(?i)(Z|UTC|GMT)?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?", text.strip())
    if not found or not found[0]:
        return None
    return (int(found[3] or 0) * 3600 + int(found[4] or 0) * 60) * (-1 if found[2] == "-" else 1)


def _day(text: str, order: str) -> float:
    """Days since 1970, or NaN."""
    try:
        if found := re.fullmatch(rf"(?:[^\W\d]+,? )?{_NUMERIC_DATE}", text):
            numbers = (int(found[k]) for k in (1, 3, 4))
            parts = dict(zip("ymd" if len(found[1]) == 4 else order, numbers, strict=True))
            century = 0 if parts["y"] > 99 else 1900 if parts["y"] > 68 else 2000
            day = date(century + parts["y"], parts["m"], parts["d"])
        elif found := re.fullmatch(r"(\d{4})-(\d{3})|(\d{4})-(\d\d)", text):
            day = datetime.strptime(text, "%Y-%j" if found[1] else "%Y-%m").date()
        elif found := re.fullmatch(r"(--)?(\d\d?)[-/.](\d\d?)\.?", text):
            first, second = int(found[2]), int(found[3])
            swapped = order == "dmy" and not found[1]
            day = date(LEAP_YEAR, *((second, first) if swapped else (first, second)))
        elif re.match(_NAMED_DATE, text, re.I) or re.fullmatch(_YEARLESS, text, re.I):
            usual = datetime(LEAP_YEAR, 1, 1)
            day = parser.parse(text, default=usual, dayfirst=order == "dmy", ignoretz=True).date()
        else:
            return np.nan
    except (ValueError, OverflowError):
        return np.nan
    return (day - _EPOCH).days if 1800 < day.year < 2200 else np.nan


def _days(cells: pd.Series, order: str | None, heading: str) -> Array:
    """Of the orders that read the most dates, the one under which they lie closest together."""
    codes, texts = pd.factorize(cells)
    readings = {
        each: np.array([_day(text, each) for text in texts])
        for each in ([order] if order else ["dmy", "mdy", "ymd"])
    }

    def oddness(each: str) -> tuple[int, int]:
        days = readings[each]
        steps = np.abs(np.diff(days[~np.isnan(days)]))
        return int(np.isnan(days).sum()), int((steps > 1).sum())

    best = [each for each in readings if oddness(each) == min(map(oddness, readings))]
    first = readings[best[0]]
    if all(np.array_equal(readings[each], first, equal_nan=True) for each in best):
        return first[codes]
    sample = str(texts[~np.isnan(first)][0])
    spelt = "".join(dict.fromkeys(re.findall(r"(?i)\b([dmy])\1+\b", heading))).lower()
    # Nobody writes the month first with dots.
    for clue in (spelt, "dmy" if "." in sample else ""):
        if clue in best:
            return readings[clue][codes]
    raise unsettled(
        f"the date {sample!r} can be read with the day or the month first.",
        "date_order",
        " or ".join(best),
    )


def _numbers(cells: pd.Series) -> Array:
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float)


def _counted(cells: pd.Series) -> Stamps | None:
    """Unix time in any unit, or a spreadsheet's day numbers."""
    numbers = _numbers(cells)
    known = numbers[np.isfinite(numbers)]
    if len(known) < len(numbers) / 2:
        return None
    usual, step = np.median(known), np.median(np.abs(np.diff(known))) if len(known) > 1 else 0
    if np.quantile(known, 0.1) > 2e4 and usual < 8e4 and step <= 31:
        days = np.where((numbers > 2e4) & (numbers < 8e4), numbers, np.nan)
        return Stamps(np.round((days - _SPREADSHEET_EPOCH_DAYS) * DAY_S))
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e8 < usual * unit_s < 5e9:
            seconds = numbers * unit_s
            return Stamps(np.where((seconds > 1e8) & (seconds < 5e9), seconds, np.nan), 0.0)
    raise unsettled(
        f"its times ({', '.join(cells[np.isfinite(numbers)][:3])}, ...) are not dates. They may be "
        "elapsed seconds, or minutes, hours or days: say since when.",
        "time_format",
        '"seconds since 2024-06-30 00:00"',
    )


def _in_form(cells: pd.Series, form: str) -> Stamps:
    """The user's: with strptime's codes, or such as "minutes since 2024-06-30 12:00"."""
    unit, since, start = form.partition(" since ")
    try:
        if since:
            origin = datetime.fromisoformat(start.strip())
            offset = origin.utcoffset()
            origin_s = (origin.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
            elapsed_s = _numbers(cells) * _STEPS_S[unit.strip().rstrip("s") + "s"]
            clock_s = np.where(np.abs(elapsed_s) < 5e9, origin_s + elapsed_s, np.nan)
            return Stamps(clock_s, None if offset is None else offset.total_seconds())
        yearless, zoned = not re.search("%[Yy]", form), "%z" in form
        if yearless:
            cells, form = f"{COMMON_YEAR if '%j' in form else LEAP_YEAR} " + cells, f"%Y {form}"
        late = cells.str.contains(r"(?<=[ T])24(?=\D?00)") & ("%H" in form)
        cells = cells.where(~late, cells.str.replace(r"(?<=[ T])24(?=\D?00)", "00", regex=True))
        times = pd.to_datetime(cells, format=form, errors="coerce", utc=True).dt.tz_localize(None)
    except (ValueError, KeyError) as error:
        example = '"%Y-%m-%d %H:%M" or "seconds since 2024-06-30"'
        raise unsettled(f"{form!r} is no form of time ({error}).", "time_format", example) from None
    clock_s = (times - pd.Timestamp(0)).dt.total_seconds().to_numpy() + DAY_S * late.to_numpy(bool)
    return Stamps(clock_s, 0.0 if zoned else None, None, yearless)


def _spell_out(found: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}".format(*found.groups("00"))


def read_stamps(
    cells: pd.Series, order: str | None, heading: str, form: str | None = None
) -> Stamps:
    """`heading` is what the file says of these cells, which may give the order of their dates."""
    cells = cells.astype(object).str.strip(" '\u00a0").str[:80]
    if form:
        return _in_form(cells, form)
    intervals = bool(cells.head(20).str.match(_INTERVAL).any())
    if intervals:
        cells = cells.str.replace(_INTERVAL, r"\1", regex=True)
    cells = cells.str.replace(_WHOLE_AS_A_FLOAT, lambda found: f"{float(found[0]):.0f}", regex=True)
    cells = cells.str.replace(_COMPACT, _spell_out, regex=True)
    if counted := _counted(cells):
        return counted
    if cells.head(20).str.match(rf"(?:{_NUMERIC_DATE})[ T_]\d{{4}}").any():
        cells = cells.str.replace(r"(?<=\d[ T_])(\d\d)(\d\d)(?!\d)", r"\1:\2", regex=True)
    parts = cells.str.extract(_TIME).fillna("")
    hour, minute, second = (
        pd.to_numeric(parts[name].str.replace(",", "."), errors="coerce").fillna(0).to_numpy(float)
        for name in "hms"
    )
    half = parts["half"].str.lower().to_numpy()
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    time_s = hour * 3600 + minute * 60 + second
    time_s = np.where((time_s > DAY_S) | (minute > 59), np.nan, time_s)
    clock_s = _days(parts["date"], order, heading) * DAY_S + time_s
    codes, zones = pd.factorize(parts["zone"])
    offsets_s = np.array([offset_s(zone) for zone in zones], float)[codes]
    marked = ~np.isnan(offsets_s[~np.isnan(clock_s)])
    if marked.any() and not marked.all():
        raise InputError("some times have a UTC offset and others have none. Write all one way.")
    read = parts["date"][~np.isnan(clock_s)].head(20)
    yearless = bool(len(read) and read.str.fullmatch(_YEARLESS, case=False).all())
    return Stamps(
        clock_s, offsets_s if marked.any() else None, "start" if intervals else None, yearless
    )
