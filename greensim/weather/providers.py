"""Recognises a provider's file by its content, and applies that provider's conventions."""

import json
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.network import DAY_S
from greensim.table.cells import plain, words
from greensim.table.chronology import usual_step_s
from greensim.table.clock import read_clock
from greensim.table.decisions import Decisions, OpenQuestion
from greensim.table.numbers import parse_numbers
from greensim.table.preamble import Preamble, Stamp
from greensim.table.read import is_text, read_table
from greensim.table.stamps import floats
from greensim.table.table import Table
from greensim.table.text import read_text
from greensim.weather.columns import WEATHER
from greensim.weather.originals import EPW_COLUMNS, read_original
from greensim.weather.reading import Hints, Reading
from greensim.weather.values import HIGHEST_W_M2

_HEAD = 20_000
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"


class Format(NamedTuple):
    """The pattern that identifies a format, and the conventions that its files do not state."""

    mark: str
    stamp: Stamp
    """Where its times lie in their intervals."""
    in_utc: bool = False
    units: dict[str, str] = {".*": "W/m2"}  # noqa: RUF012
    is_metric: bool = True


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
    "Campbell TOA5": Format(r"\A\W*TOA5", "end", units={}, is_metric=False),
    "Davis": Format(
        r"Solar\W+Hi Solar\b.*\n\W*Date\W+Time",
        "end",
        units={r".*Rad\.": "W/m2", ".*Energy": "Ly"},
        is_metric=False,
    ),
    "ERA5": Format(r"(?i)\bssrd\b|surface_solar_radiation_downwards", "end", True, {}),
}
_PLANE_PARTS = ("gb i", "gd i", "gr i")
_DWD_IN_UTC_FROM_S = pd.Timestamp("2000-01-01").timestamp()


def _json_table(name: str, text: str, hints: Hints, decisions: Decisions) -> Table:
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
    rows = [[f"{key}: {value}"] for key, value in facts.items() if isinstance(value, int | float)]
    columns = Table.of_frame(table, hints, decisions)
    columns.preamble = Preamble(rows, {key: [plain(str(unit))] for key, unit in units.items()})
    return columns


def _format_of(head: str) -> str:
    return next((name for name, form in _FORMATS.items() if re.search(form.mark, head)), "CSV")


def _site_by_position(name: str, above: Preamble, reading: Reading) -> None:
    marked = (row for row in above.rows if re.fullmatch(r"LOCATION|\d+", row[0]) and len(row) >= 7)
    cells = [cell for cell in next(marked, []) if cell][-4:-1]
    if len(cells) == 3:
        a, b, c = floats(pa.array(cells)).tolist()
        reading.latitude, reading.longitude, hours = (a, b, c) if name == "EPW" else (b, c, a)
        reading.clock.zone = hours * 3600


def _degrees(table: Table, name: str, negative: str) -> float | None:
    """Read a coordinate from a column that has one value in all rows, or from the preamble."""
    for column in filter(lambda column: re.fullmatch(name, words(column)), table.names):
        if len(values := np.unique(floats(table.texts(column)))) == 1 and np.isfinite(values[0]):
            return float(values[0])
    return table.preamble.degrees(name, negative)


def _from_table(name: str, table: Table) -> Reading:
    above = table.preamble
    if name == "EPW":  # Its columns have no names.
        names = dict(enumerate(["year", "month", "day", "hour"])) | EPW_COLUMNS
        cells = enumerate(table.columns.values())
        table.columns = {names[k]: column for k, column in cells if k in names}
        table.preamble = Preamble()
    clock = read_clock(table, needs_dates=True)
    if clock is None:
        raise OpenQuestion(
            f"no dates were found in the columns {', '.join(map(repr, table.names[:20]))}. If "
            "these are not the column names, give --header-row. Otherwise name the columns that "
            "hold the dates, and give their format with --time-format.",
            "time_columns",
            "NAME",
        )
    reading = Reading(
        clock,
        _degrees(clock.table, "latitude|lat|breite", "S"),
        _degrees(clock.table, "longitude|long?|lng|länge", "W"),
    )
    if name in ("EPW", "TMY3"):
        _site_by_position(name, above, reading)
    if name == "NASA POWER" and any("in LST" in cell for row in above.rows for cell in row):
        clock.zone = round((reading.longitude or 0) / 15) * 3600.0
    return reading


def _read_known_text(name: str, text: str, hints: Hints, decisions: Decisions) -> Reading | None:
    """Read a provider's unedited file or JSON document, unless the user has given a layout."""
    if hints.header_row is not None or hints.time_columns or hints.time_format:
        return None
    if reading := read_original(name, text, hints, decisions):
        return reading
    if name in ("TMY2", "SURFRAD"):
        raise InputError(
            f"it looks like a {name} file, but its rows lack the fields of that format. It may be "
            "damaged, so download it again."
        )
    if re.match(r"\s*(\{|\[\s*[{\[])", text):
        return _from_table(name, _json_table(name, text, hints, decisions))
    return None


def _numbers(table: Table, name: str) -> Array:
    return parse_numbers(table, name).values


def _apply_format_defaults(reading: Reading, form: Format) -> None:
    clock = reading.clock
    reading.units, reading.is_metric = form.units, form.is_metric
    if clock.zone is None and form.in_utc:
        clock.zone = 0.0
    if reading.format != "Solcast" or not clock.stamp:
        clock.stamp = form.stamp
    if reading.format != "Campbell TOA5" and not (clock.clock_s % DAY_S).any():
        clock.stamp = "start"  # A date alone stands for its own day.


def _apply_special_cases(reading: Reading, head: str) -> None:
    name, clock, table = reading.format, reading.clock, reading.clock.table
    clock.is_yearless |= name in ("TMY2", "TMY3")
    reading.in_tenths = name in ("TMY2", "KNMI")
    if name == "NSRDB" and not re.search(r"(?i)hour\W+minute|\d:\d\d", head):
        clock.stamp = "start"  # As SAM reads such a file.
    if name == "DWD" and re.search(r"(?i)\b[GD]S.10\b", head) and clock.zone == 0:
        clock.zone = np.where(clock.clock_s < _DWD_IN_UTC_FROM_S, 3600.0, 0.0)
    if name == "KNMI":  # Its SQ is sunshine, although its legend speaks of global radiation.
        reading.column = next((column for column in table.names if column.upper() == "Q"), None)
    # ERA5 sums over an hour, whatever the step. Lower values have been converted already.
    if name == "ERA5" and usual_step_s(clock.clock_s) == 3600:
        sums = [column for column in table.names if re.search(_FORMATS[name].mark, column)]
        high = [column for column in sums if (_numbers(table, column) > HIGHEST_W_M2).any()]
        reading.units = {re.escape(column): "J/m2" for column in high}
    parts = [_numbers(table, column) for column in table.names if words(column) in _PLANE_PARTS]
    if len(parts) == len(_PLANE_PARTS):
        table.columns["G(i)"] = pa.array(sum(parts), from_pandas=True)
    if lag := re.search(rf"(?i)Irradiance.Time.Offset(?: \(h\))?[\"\s:,;]*{_NUMBER}", head):
        clock.stamp, reading.lag_s = "middle", float(lag[1].replace(",", ".")) * 3600
        if name == "EPW":  # PVGIS names the site's zone there, yet its rows are in UTC.
            clock.zone = 0.0


def read_any(content: bytes, hints: Hints, decisions: Decisions) -> Reading:
    head, reading = "", None
    if is_text(content):
        text = read_text(content, hints, decisions)
        head = plain(text[:_HEAD])
        reading = _read_known_text(_format_of(head), text, hints, decisions)
    if reading is None:
        table = read_table(content, hints, WEATHER, decisions)
        head = head or "\n".join(",".join(row) for row in table.top)[:_HEAD]
        reading = _from_table(_format_of(head), table)
    reading.format = _format_of(head)
    if form := _FORMATS.get(reading.format):
        _apply_format_defaults(reading, form)
    _apply_special_cases(reading, head)
    return reading
