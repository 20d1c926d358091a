"""Recognises a provider's file by its content, and applies that provider's conventions."""

import json
import re
from typing import Any, NamedTuple

import pandas as pd

from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.weather.originals import EPW_COLUMNS, read_original
from greensim.weather.reading import Hints, Reading, Stamp
from greensim.weather.table.columns import read_numbers, words
from greensim.weather.table.header import Header
from greensim.weather.table.sheet import Sheet, read_sheet
from greensim.weather.table.tabular import read_table

_HEAD = 20_000
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"


class Format(NamedTuple):
    """What marks a format, and what goes without saying in it."""

    mark: str
    stamp: Stamp
    """Where its times lie in their intervals."""
    in_utc: bool = False
    units: dict[str, str] = {".*": "W/m2"}  # noqa: RUF012


_FORMATS = {
    "TMY2": Format(r"\A\s*\d{5} .* [NS] +\d+ +\d+ +[EW] +\d+ +\d+ +-?\d+\s*\n\s*\d{20}", "start"),
    "SURFRAD": Format(r"\A.*\n\s*-?[\d.]+ +-?[\d.]+ +\d+ +m +version", "end"),
    "EPW": Format(r"(?ms)^\W*LOCATION\W.*^\W*DATA PERIODS", "end"),
    "TMY3": Format(r"(?i)Date \(MM/DD/YYYY\).{1,4}Time \(HH:MM\)", "end"),
    "NSRDB": Format(r"(?i)Source\W+Location ID", "middle"),
    "PVGIS": Format(
        r"(?i)Latitude \(decimal degrees\)|time\(UTC\).*G\(h\)|\"radiation_db\"", "middle", True
    ),
    "MIDC": Format(r"(?i)(DATE \(MM/DD/YYYY\)|Year\W+DOY)\W+(\w{1,2}ST|UTC)\b", "end"),
    "NASA POWER": Format(r"(?i)-END HEADER-|ALLSKY_SFC_SW_DWN", "start", True),
    "Open-Meteo": Format(r"(?i)utc_offset_seconds|shortwave_radiation", "end"),
    "Solcast": Format(r"(?is)period_?end.*(ghi|gti)|(ghi|gti).*period_?end", "end"),
    "DWD": Format(r"(?i)MESS.DATUM", "end", True, {r"[GD]S.10|F[GD].\w+": "J/cm2"}),
    "KNMI": Format(r"(?i)STN\W+YYYYMMDD", "end", True, {"Q": "J/cm2"}),
    "INMET": Format(r"(?i)Hora \(?UTC.*RADIACAO GLOBAL", "end", True, {}),
    "Campbell TOA5": Format(r"\A\W*TOA5", "end", units={}),
    "Davis": Format(
        r"Solar\W+Hi Solar\W.*\n\W*Date\W+Time", "end", units={r".*Rad\.": "W/m2", ".*Energy": "Ly"}
    ),
}
_PLANE_PARTS = ("gb i", "gd i", "gr i")


def _json_sheet(name: str, text: str) -> Sheet:
    document = json.loads(text)
    facts: dict[str, Any] = {}
    units: dict[str, Any] = {}
    if name == "Open-Meteo":
        part = "minutely_15" if "minutely_15" in document else "hourly"
        table, facts, units = pd.DataFrame(document[part]), document, document[f"{part}_units"]
    elif name == "NASA POWER":
        table = pd.DataFrame(document["properties"]["parameter"]).reset_index(names="time")
        facts = dict(
            zip(("longitude", "latitude"), document["geometry"]["coordinates"], strict=False)
        )
        facts[f"in {document['header']['time_standard']}"] = 0
        units = {key: entry["units"] for key, entry in document["parameters"].items()}
    elif name == "Solcast":
        table = pd.DataFrame(next(iter(document.values())))
    else:
        raise LookupError("it is not from PVGIS, Open-Meteo, NASA POWER or Solcast, or is damaged")
    known = {key: str(value) for key, value in facts.items() if isinstance(value, int | float)}
    rows = [[f"{key}: {value}"] for key, value in known.items()]
    under = {key: [str(unit)] for key, unit in units.items()}
    return Sheet(rows, table.map(str), Header(rows, under))


def _site_by_position(name: str, preamble: list[list[str]], reading: Reading) -> None:
    marked = (row for row in preamble if re.fullmatch(r"LOCATION|\d+", row[0]) and len(row) >= 7)
    cells = [cell for cell in next(marked, []) if cell][-4:-1]
    if len(cells) == 3:
        a, b, c = read_numbers(pd.Series(cells, name="location")).tolist()
        reading.latitude, reading.longitude, hours = (a, b, c) if name == "EPW" else (b, c, a)
        reading.zone = hours * 3600


def _read_edited(name: str, text: str, hints: Hints) -> Reading:
    if name in ("TMY2", "SURFRAD") and not _laid_out_by_hand(hints):
        raise InputError(f"a damaged {name} file: its rows lack that format's fields. Get it anew.")
    is_json = text.lstrip().startswith(("{", "[")) and not _laid_out_by_hand(hints)
    sheet = _json_sheet(name, text) if is_json else read_sheet(text, hints.header_row)
    if name == "EPW":
        names = dict(enumerate(["year", "month", "day", "hour"])) | EPW_COLUMNS
        names = {k: name for k, name in names.items() if k < sheet.table.shape[1]}
        sheet.table = sheet.table.iloc[:, list(names)].set_axis(list(names.values()), axis=1)
        sheet.header = Header([], {})
    reading = read_table(sheet, hints)
    if name in ("EPW", "TMY3"):
        _site_by_position(name, sheet.preamble, reading)
    if name == "NASA POWER" and any("in LST" in cell for row in sheet.preamble for cell in row):
        reading.zone = round((reading.longitude or 0) / 15) * 3600.0
    return reading


def _laid_out_by_hand(hints: Hints) -> bool:
    return bool(hints.header_row is not None or hints.time_columns or hints.time_format)


def read_any(text: str, hints: Hints) -> Reading:
    head = text[:_HEAD]
    name = next((name for name, form in _FORMATS.items() if re.search(form.mark, head)), "CSV")
    reading = None if _laid_out_by_hand(hints) else read_original(name, text)
    reading = reading or _read_edited(name, text, hints)
    reading.format, reading.typical = name, reading.typical or name in ("TMY2", "TMY3")
    if form := _FORMATS.get(name):
        reading.units = form.units
        reading.zone = 0.0 if reading.zone is None and form.in_utc else reading.zone
        reading.stamp = reading.stamp if name == "Solcast" and reading.stamp else form.stamp
    if name == "NSRDB" and not re.search(r"(?i)hour\W+minute|\d:\d\d", head):
        reading.stamp = "start"  # As SAM reads such a file.
    if name not in ("CSV", "Campbell TOA5") and not (reading.clock_s % DAY_S).any():
        reading.stamp = "start"  # A date alone stands for its own day.
    parts = [reading.table[column] for column in reading.table if words(column) in _PLANE_PARTS]
    if len(parts) == len(_PLANE_PARTS):
        reading.table["G(i)"] = sum(map(read_numbers, parts))
    if lag := re.search(rf"(?i)Irradiance.Time.Offset(?: \(h\))?[\"\s:,;]*{_NUMBER}", head):
        reading.stamp, reading.lag_s = "middle", float(lag[1].replace(",", ".")) * 3600
        if name == "EPW":  # PVGIS names the site's zone there, yet its rows are in UTC.
            reading.zone = 0.0
    return reading
