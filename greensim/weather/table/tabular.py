"""Reads any table with a time in it: a logger's, or a provider's that pvlib does not take."""

import re

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.weather.moments import COMMON_YEAR, LEAP_YEAR
from greensim.weather.reading import Aside, Hints, Reading, unsettled
from greensim.weather.table.columns import named_column, read_numbers
from greensim.weather.table.header import zone_in
from greensim.weather.table.sheet import Sheet
from greensim.weather.table.stamps import TIME_NAME, looks_like_a_date, read_stamps

_PARTS = {
    "year": "year|yr|yyyy|jahr|año|ano|année",
    "month": "month|mo|mm|monat|mes|mois",
    "day": "day|dy|dd|tag|día|dia|jour",
    "doy": "doy|jday|day.of.year|julian.day",
    "hour": "hour|hr|hh|stunde|hora|heure|hour.ending",
    "minute": "minute|min|mn",
    "second": "second|sec",
}
_UNITS_S = {"hour": 3600, "minute": 60, "second": 1}
_WITH_A_TIME = r"\d:\d|\d{9}|^\d{5}[.,]|\d[ T_]\d{4}$|\de\+?\d"
_SAMPLE = 20


def _part_columns(names: list[str]) -> dict[str, str]:
    found = {
        part: name
        for name in reversed(names)
        for part, pattern in _PARTS.items()
        if re.fullmatch(rf"(?i)({pattern})[\W_]*(utc|gmt|lst|ut)?\W*", name)
    }
    if "minute" not in found and "month" in found:  # MM, then mm.
        for name in {name for name in names if name.lower() == "mm"} - {found["month"]}:
            found["minute"] = name
    return found


def _time_of_day(table: pd.DataFrame, parts: dict[str, str]) -> tuple[pd.Series, list[str]]:
    """As "HH:MM", from a column of such, of HHMM numbers, or from columns of hours and minutes."""
    sample = table.head(_SAMPLE)
    for name in table:
        if sample[name].str.match(r"\s*\d\d?:\d\d(:|\s|$|[Zap+-])", case=False).mean() > 0.5:
            return table[name], [name]
    packed = [
        name
        for name in table
        if (
            name == parts.get("hour")
            or re.search(r"(?i)^(time|hhmm|hour.?min|uhrzeit)", name)
            or (zone_in(name) is not None and len(name) < 5)
        )
        and sample[name].str.fullmatch(r"(?i)\s*\d{1,4}\s*(utc|z)?").mean() > 0.5
    ]
    numbers = (
        read_numbers(table[packed[0]].str.replace(r"(?i)utc|z", "", regex=True)) if packed else None
    )
    if numbers is not None and (
        np.nanmax(numbers) > 24 or sample[packed[0]].str.contains(r"\d{3}").any()
    ):
        names, time_s = (
            packed[:1],
            numbers // 100 * 3600 + np.where(numbers % 100 < 60, numbers % 100, np.nan) * 60,
        )
    elif "hour" in parts or packed:
        units = {parts[part]: unit_s for part, unit_s in _UNITS_S.items() if part in parts}
        units = units if "hour" in parts else {packed[0]: 3600} | units
        names = list(units)
        time_s = np.sum([read_numbers(table[name]) * units[name] for name in names], axis=0)
    else:
        return pd.Series("", table.index), []
    whole = np.where((time_s >= 0) & (time_s <= DAY_S), time_s, 99 * 3600).round().astype(int)
    spelt = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in whole.tolist()]
    return pd.Series(spelt, table.index), names


def _from_parts(table: pd.DataFrame, parts: dict[str, str]) -> tuple[pd.Series, list[str]] | None:
    def whole(part: str) -> pd.Series:
        return table[parts[part]].str.strip().str.replace(r"[.,]0+$", "", regex=True)

    if "doy" in parts and not {"month", "day"} <= set(parts):
        days = read_numbers(table[parts["doy"]])
        years = (
            whole("year")
            if "year" in parts
            else pd.Series(str(LEAP_YEAR if np.nanmax(days) >= 366 else COMMON_YEAR), table.index)
        )
        times = pd.to_datetime(years, format="%Y", errors="coerce") + pd.to_timedelta(
            np.where((days >= 0) & (days < 368), days - 1, np.nan), "D"
        )
        timed = "hour" not in parts and (days % 1 > 0).any()
        spelt = times.dt.round("s").dt.strftime(
            ("%Y-" if "year" in parts else "%b ")
            + ("%m-%d" if "year" in parts else "%d")
            + " %H:%M:%S" * int(timed)
        )
        return spelt.fillna(table[parts["doy"]]), [
            parts[part] for part in ("year", "doy") if part in parts
        ]
    used = [part for part in ("year", "month", "day") if part in parts]
    if "month" not in used or (len(used) < 2 and len(table) > 12):
        return None
    day = whole("day") if "day" in parts else "1"
    month = whole("month").replace({name: str(k) for k, name in _month_names()})
    dates = whole("year") + "-" + month + "-" + day if "year" in parts else "--" + month + "-" + day
    return dates.where(month.str.contains(r"\d"), month), [parts[part] for part in used]


def _month_names() -> list[tuple[int, str]]:
    names = enumerate(pd.date_range("2001", periods=12, freq="MS").month_name(), 1)
    return [(k, spelt) for k, name in names for spelt in (name, name[:3], name[:3].upper())]


def _dated_columns(sheet: Sheet, sample: pd.DataFrame) -> list[str]:
    """The likeliest first. UTC is safer than a local time beside it."""
    dated = [
        name
        for name in sample
        if sample[name].map(looks_like_a_date).mean() > 0.5
        # Other numbers can look like Unix time, or like a spreadsheet's days.
        and (
            re.search(TIME_NAME, name)
            or name == sample.columns[0]
            or not sample[name].str.fullmatch(r"[\d.,eE+]*").all()
            or sample[name].str.count(r"\.").min() > 1
        )
    ]

    def doubt(name: str) -> tuple[bool, ...]:
        zones = [zone_in(text) for text in sheet.header.about(name)]
        constant = sample[name].nunique() == 1 and sample[name].str.contains(":").any()
        return (
            constant,
            not re.search(TIME_NAME, name),
            0 not in zones,
            "local" in name.lower(),
            zones.count(None) == len(zones),
        )

    return sorted(dated, key=doubt)


def _time_cells(
    sheet: Sheet, table: pd.DataFrame, hints: Hints
) -> tuple[pd.Series, list[str], list[str]]:
    """Each row's time as one text, the columns that it is from, and the others that hold times."""
    names = list(table)
    if hints.time_columns:
        names = [named_column(names, name, "time_columns") for name in hints.time_columns]
        if hints.time_format:
            first, *rest = (table[name].str.strip() for name in names)
            return first.str.cat(rest, " ") if rest else first, names, []
    chosen, parts = table[names], _part_columns(names)
    dated = _dated_columns(sheet, chosen.head(_SAMPLE))
    timed = dated and chosen[dated[0]].head(_SAMPLE).str.contains(_WITH_A_TIME).any()
    whole = timed and chosen[dated[0]].head(_SAMPLE).str.contains(r"\d:\d|\d{9}").any()
    if not whole and not hints.time_format and (found := _from_parts(chosen, parts)):
        cells, used = found
        timed = cells.head(_SAMPLE).str.contains(":").any()
    else:
        named = [name for name in names if hints.time_columns or re.search(TIME_NAME, name)]
        used = (dated or named or names[: bool(hints.time_format)])[:1]
        if not used:
            raise unsettled(
                f"no column holds dates, among {', '.join(map(repr, names[:20]))}. Name those "
                "that do, with --time-format for their form, and --header-row if these are no "
                "names.",
                "time_columns",
                "NAME",
            )
        cells = chosen[used[0]].str.strip()
    if not timed and not (hints.time_format and " " not in hints.time_format.strip()):
        times, more = _time_of_day(chosen.drop(columns=used), parts)
        cells, used = (cells + " " + times.str.strip()).str.strip(), used + more
    return cells, used, [name for name in [*dated, *parts.values()] if name not in used]


def _keep_readable(cells: pd.Series, clock_s: Array, hints: Hints, heading: str) -> Array:
    """Totals, legends and repeated headers are passed over; a broken time amid the data is not."""
    good = ~np.isnan(clock_s)
    broken = ~good & cells.str.match(r"[\s'\"(\[-]*\d").to_numpy(bool)
    if good.any():
        broken[np.flatnonzero(good)[-1] + 1 :] &= broken.sum() > 1
    if not broken.any() and good.any():
        return good
    line = cells.index[broken.argmax()]
    problem = f"line {line}: {cells[line].strip()!r} is no date and time"
    if hints.time_format:
        raise unsettled(f"{problem} of the form {hints.time_format!r}.", "time_format", "FORM")
    if (
        hints.date_order
        and not np.isnan(read_stamps(cells, None, heading).clock_s[good | broken]).any()
    ):
        raise unsettled(f"{problem} in the order {hints.date_order}.", "date_order", "ORDER")
    if good.sum() > broken.sum():
        raise InputError(f"{problem}. Correct that row, or remove it.")
    raise unsettled(f"{problem} in a form that greensim knows.", "time_format", '"%d.%m.%Y %Hh%M"')


def _left_out(others: pd.DataFrame, good: Array) -> list[str]:
    """A note on the rows that have a number but no time."""
    numeric = (
        others[~good].apply(lambda cells: cells.str.fullmatch(r"\s*-?[\d.,]*\d\s*")).any(axis=1)
    )
    lines = numeric.index[numeric.to_numpy(bool)]
    if not len(lines):
        return []
    note = f"rows with no time are left out: {len(lines):,}, from line {lines[0]}"
    return [note if lines[0] < others.index[good][-1] else Aside(note)]


def _is_utc_beside_local(table: pd.DataFrame, used: list[str], spare: list[str]) -> bool:
    local = [name for name in spare if "local" in name.lower()]
    if not local or len(used) > 1 or "local" in used[0].lower():
        return False
    own, theirs = (
        table[name].head(_SAMPLE).str.extract(r"(\d\d:\d\d)")[0] for name in (used[0], local[0])
    )
    return bool(own.notna().all() and theirs.notna().all() and (own != theirs).all())


def read_table(sheet: Sheet, hints: Hints) -> Reading:
    table = sheet.table
    # Most rows show a digit early on, which spares a look at all their cells.
    early = table.iloc[:, :4].apply(lambda cells: cells.str.contains(r"\d")).any(axis=1)
    late = table[~early].apply(lambda cells: cells.str.contains(r"\d")).any(axis=1)
    table = table[early | late.reindex(table.index, fill_value=False).astype(bool)]
    cells, used, spare = _time_cells(sheet, table, hints)
    heading = " ".join(text for name in used for text in sheet.header.about(name))
    stamps = read_stamps(cells, hints.date_order, heading, hints.time_format)
    good = _keep_readable(cells, stamps.clock_s, hints, heading)
    others = table.drop(columns=used + spare)
    empty = [
        n
        for n in others
        if re.fullmatch(r"column \d+|row number", n) and (n == "row number" or not others[n].any())
    ]
    zone = (
        sheet.header.zone(used)
        if stamps.offsets_s is None
        else np.broadcast_to(stamps.offsets_s, good.shape)[good]
    )
    if zone is None and _is_utc_beside_local(table, used, spare):
        zone = 0.0
    stamp = stamps.stamp or sheet.header.stamp(used)
    local_h = sheet.header.number("local time.?zone")
    return Reading(
        "CSV",
        stamps.clock_s[good],
        others[good].drop(columns=empty),
        sheet.header,
        stamp or ("end" if cells.str.contains(r"[ T]24:00").any() else None),
        zone=zone,
        local_s=None if local_h is None else local_h * 3600,
        latitude=sheet.header.degrees("latitude|lat|breite", "S"),
        longitude=sheet.header.degrees("longitude|long?|lng|länge", "W"),
        typical=stamps.yearless,
        notes=_left_out(others, good),
    )
