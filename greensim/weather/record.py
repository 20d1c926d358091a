"""A weather file as it was understood."""

import csv
import os
import unicodedata
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from greensim import limits
from greensim.arrays import Array
from greensim.errors import InputError, suggest
from greensim.files import decode, read_bytes, weather_path
from greensim.model.network import DAY_S
from greensim.weather.air import Air, read_air
from greensim.weather.chronology import (
    Chronology,
    elapsed_s,
    put_in_order,
)
from greensim.weather.daylight import doubts
from greensim.weather.providers import read_any
from greensim.weather.reading import STAMP_AT, Aside, Hints, Reading, unsettled
from greensim.weather.table import columns
from greensim.weather.table.stamps import dates, spell
from greensim.weather.table.units import WATTS
from greensim.weather.table.values import in_w_m2, unit_of
from greensim.workbook import sheets_as_text

_NEARBY_DEG = 2.0


@dataclass(frozen=True, eq=False)
class Irradiance:
    """Measured sunlight. Get it from `read_irradiance`."""

    source: str
    """The file's name."""
    facts: dict[str, Any]
    """What `greensim solar inspect --json` prints."""
    start_s: Array
    """When each interval begins, in seconds since 1970 on the site's standard clock."""
    elapsed_s: Array
    """The same from the first, less any 29 February that the file leaves out."""
    w_m2: Array
    """(global, then direct normal and diffuse if the file has them; interval). NaN is missing."""
    air: Air = field(default=Air(None, None))
    """Its `temperature_c` and `wind_m_s`, each None if the file has none."""

    @property
    def series(self) -> pd.Series:
        """The irradiance in W/m2, by the start of each interval in standard time."""
        return pd.Series(self.w_m2[0], dates(self.start_s), name="irradiance_w_m2")

    def __repr__(self) -> str:
        facts = {name: value for name, value in self.facts.items() if name != "notes"}
        spelt = {n: f"{v:.6g}" if isinstance(v, float) else v for n, v in facts.items()}
        lines = [f"{name:14}{'unknown' if v is None else v}" for name, v in spelt.items()]
        return "\n".join(lines + [f"note: {note}" for note in self.facts["notes"]])


def _stamp(reading: Reading, hints: Hints, times: Chronology) -> str:
    if stated := hints.stamp or reading.stamp:
        return stated
    first_s, last_s = times.clock_s[[0, -1]] % DAY_S
    guess = "middle" if first_s == times.step_s / 2 else "start"
    guess = "end" if (first_s, last_s) == (times.step_s, 0) else guess
    note = f"each time is taken as its interval's {guess}; --stamp changes that"
    times.notes.append(note if 1800 <= times.step_s < DAY_S else Aside(note))
    return guess


def _distinct(times: Chronology, values: Array) -> Array:
    """Which rows to keep. A row may stand twice, but not with two values."""
    again = np.append(False, np.diff(times.clock_s) == 0)
    differs = again[1:] & ~np.isclose(values[1:], values[:-1], equal_nan=True)
    if differs.any():
        raise unsettled(
            f"{spell(times.clock_s[differs.argmax()])} stands twice, with different values. "
            "Remove one, unless the clocks changed then.",
            "timezone",
            "Region/City",
        )
    if again.any():
        times.notes.append(f"{again.sum():,} repeated rows are used once")
    return ~again


def _place(reading: Reading, hints: Hints, notes: list[str]) -> dict[str, float | None]:
    place = {}
    for name, most in (("latitude", 90), ("longitude", 180)):
        given, stated = getattr(hints, name), getattr(reading, name)
        if given is not None and not abs(given) <= most:
            raise unsettled(f"{given} is no {name}.", name, f"from -{most} to {most}")
        if stated is not None and name == "longitude" and 180 < stated <= 360:
            stated -= 360
        stated = stated if stated is not None and abs(stated) <= most else None
        if given is not None and stated is not None and abs(given - stated) > _NEARBY_DEG:
            sign = "; north and east are positive" * (abs(given + stated) <= _NEARBY_DEG)
            notes.append(f"the {name} is given as {given:g}, but its header has {stated:g}{sign}")
        place[name] = stated if given is None else given
    return place


def _plane(reading: Reading, name: str) -> str:
    """The column's name comes first, then its description, then any tilt in the header."""
    for text in reading.header.about(name):
        if columns.is_tilted(text) or columns.is_horizontal(text):
            return "tilted" if columns.is_tilted(text) else "horizontal"
    return "tilted" if reading.header.number("tilt(?: angle)?|slope|inclination") else "horizontal"


def _spans_s(times: Chronology) -> Array:
    """How long each of the file's rows lasts. Only months differ."""
    spans_s = np.full(len(times.rows), times.step_s)
    if 28 <= times.step_s / DAY_S <= 31:
        spans_s[times.rows] = dates(times.clock_s).days_in_month.to_numpy() * DAY_S
    return spans_s


def _light(
    reading: Reading, names: list[str], hints: Hints, times: Chronology
) -> tuple[Array, str]:
    """These columns added up, then the direct normal and the diffuse light; and the unit."""
    every, spans_s = list(reading.table), _spans_s(times)
    units = [unit_of(reading, name, hints) for name in names]
    rows = [
        np.sum(
            [in_w_m2(reading, *pair, spans_s) for pair in zip(names, units, strict=True)], axis=0
        )
    ]
    if None in units:
        times.notes.append(f"{names[0]!r} names no unit, and is taken as W/m2; --unit changes that")
    try:
        parts = columns.components(every) if names == columns.candidates(every) else []
        rows += [
            in_w_m2(reading, n, unit_of(reading, n, hints) or units[0], spans_s) for n in parts
        ]
    except InputError:
        times.notes.append("its direct and diffuse columns are unusable, and are left out")
    return np.array(rows), (units[0] or WATTS).name


def _understand(source: str, text: str, hints: Hints) -> Irradiance:
    reading = read_any(text, hints)
    names = columns.choose_columns(list(reading.table), hints.column, reading.header)
    times = put_in_order(reading, hints.timezone, columns.read_numbers(reading.table[names[0]]))
    rows, unit = _light(reading, names, hints, times)
    values = rows[0]
    stamp, kept = _stamp(reading, hints, times), _distinct(times, values[times.rows])
    start_s = times.clock_s[kept] - STAMP_AT[stamp] * times.step_s
    start_s += 0 if hints.stamp else np.clip(reading.lag_s, -DAY_S, DAY_S)
    elapsed = elapsed_s(times.clock_s[kept], times.step_s)
    facts = {
        "format": reading.format,
        "column": " + ".join(names),
        "unit": unit,
        "plane": _plane(reading, names[0]),
        "rows": len(values),
        "step_s": int(times.step_s) if times.step_s.is_integer() else times.step_s,
        "mean_ghi": float(np.nanmean(values.clip(min=0))),
        "max_ghi": float(np.nanmax(values)),
        "n_missing": int(np.isnan(values).sum()),
        "n_negative": int((values < 0).sum()),
        "n_absent": int((np.diff(elapsed) / times.step_s - 1).round().clip(min=0).sum()),
        "start": spell(start_s[0]),
        "end": spell(start_s[-1] + times.step_s),
        "stamp": stamp,
        "utc_offset_h": None if times.utc_offset_s is None else times.utc_offset_s / 3600,
        "typical_year": times.typical,
        **_place(reading, hints, times.notes),
        "notes": times.notes,
    }
    w_m2 = rows[:, times.rows[kept]].clip(min=0)
    times.notes += doubts(facts, start_s, w_m2[0])
    air = read_air(reading, hints)
    warmth, wind = (None if each is None else each[times.rows[kept]] for each in air[:2])
    facts["mean_air_c"] = None if warmth is None else float(np.nanmean(warmth))
    air = air._replace(temperature_c=warmth, wind_m_s=wind)
    return Irradiance(source, facts, start_s, elapsed, w_m2, air)


@lru_cache(maxsize=16)
def understand(source: str, content: bytes, hints: Hints) -> Irradiance:
    texts = sheets_as_text(content, source, hints.sheet) or [decode(content, source, "cp1252")]
    text = unicodedata.normalize("NFKC", max(texts, key=lambda text: text.count("\n")))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas and pvlib remark on the columns not used.
            return _understand(source, text, hints)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error) as error:
        raise InputError(
            f"{source}: not a weather file that greensim can read ({error}). If it is a table, "
            "give --header-row, --time-columns and --time-format; or save it as a CSV file."
        ) from None


def read_irradiance(path: str | os.PathLike[str], **hints: Any) -> Irradiance:
    """Read a weather file of any format that greensim knows.

    The keywords are keys of [solar]: column, unit, factor, timezone, stamp, date_order,
    latitude, longitude, header_row, time_columns, time_format, sheet,
    temperature_column, temperature_unit and wind_column.
    "pvlib:NAME" is a file that comes with pvlib.
    """
    if unknown := hints.keys() - vars(Hints()):
        word = min(unknown)
        raise InputError(f"there is no option {word!r}. {suggest(word, vars(Hints()))}")
    content = read_bytes(weather_path(path), limits.WEATHER_BYTES)
    return understand(str(Path(path)), content, Hints(**hints))
