"""Reads a weather file into an `Irradiance`, with the facts and notes about it."""

import os
import warnings
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from greensim import limits
from greensim.arrays import Array
from greensim.display import Shown, list_of
from greensim.errors import InputError
from greensim.files import read_bytes, weather_path
from greensim.model.network import DAY_S
from greensim.table.dates import dates, spell
from greensim.table.decisions import Decisions, explaining
from greensim.table.headings import known_columns
from greensim.table.order import in_order, usual_step_s
from greensim.weather import daylight, headings
from greensim.weather.air import Air, read_air
from greensim.weather.keys import WeatherKeys, as_a_flag, how_to_set
from greensim.weather.light import choose_columns, plane_of, read_light
from greensim.weather.originals import Site
from greensim.weather.providers import Reading, read_any
from greensim.weather.units import Unit

_STAMP_AT = {"start": 0.0, "middle": 0.5, "end": 1.0}
_NEARBY_DEG = 2.0
_TEXTS = ("notes", "problem")


class Aside(str):
    """A note that matters too little for a run to warn of it."""


@dataclass(frozen=True, eq=False, repr=False)
class Irradiance(Shown):
    """The sunlight that was read from a weather file. `read_irradiance` returns it."""

    source: str
    """The path of the file."""
    facts: dict[str, Any]
    """A summary of the file and of how it was read, as `greensim solar inspect --json` prints it.
    """
    start_s: Array
    """The start of each interval, in seconds since 1970 in the site's standard time."""
    elapsed_s: Array
    """The start of each interval, in seconds since the start of the first one.

    If the file leaves out 29 February, that day is not counted.
    """
    w_m2: Array
    """The irradiance in W/m2, with one column for each interval.

    Row 0 is the global irradiance. Rows 1 and 2 are the direct normal and the diffuse irradiance,
    if the file has them. NaN marks a missing value.
    """
    air: Air
    """The air temperature `air.temperature_c`, the wind speed `air.wind_m_s`, the snow that falls
    in each interval `air.snowfall_cm`, and the snow on the ground `air.snow_depth_cm`.

    Each is an array with a value for each interval, or None if the file lacks it or is unclear.
    """
    _decisions: Decisions = field(default_factory=Decisions)

    @property
    def series(self) -> pd.Series:
        """The global irradiance in W/m2, indexed by each interval's start in standard time."""
        return pd.Series(self.w_m2[0], dates(self.start_s), name="irradiance_w_m2")

    def _shown(self) -> list[Any]:
        return [f"Irradiance from {self.source}", str(self), list_of("Data", ("series", "air"))]

    def __str__(self) -> str:
        facts = {name: value for name, value in self.facts.items() if name not in _TEXTS}
        spelt = {n: f"{v:.6g}" if isinstance(v, float) else v for n, v in facts.items()}
        lines = [f"{name:14}{'unknown' if v is None else v}" for name, v in spelt.items()]
        lines += [f"read: {d.step}: {d.text}" for d in self._decisions if d.weight == "fact"]
        return "\n".join(lines + [f"note: {note}" for note in self.facts["notes"]])


def known_site(record: Irradiance, needed_by: str) -> tuple[float, float, float]:
    """Return the latitude, the longitude and the UTC offset in hours, which must be known."""
    site = record.facts["latitude"], record.facts["longitude"], record.facts["utc_offset_h"]
    if None in site:
        key = ("latitude", "longitude", "timezone")[site.index(None)]
        raise InputError(
            f"{key}: {needed_by} needs the site's {key}, and {record.source} has none. Add the key."
        )
    return site


def _stamp(reading: Reading, name: str, is_total: bool) -> tuple[str, float]:
    """Return where a row's time lies in its interval, and an offset in seconds to add to it."""
    step_s = reading.step_s
    if is_total:
        return "end", 0.0
    if "instant" in name.lower():  # Open-Meteo's other columns are means of the hour before.
        return "middle", 0.0
    if reading.provider.name == "ERA5" and 3600 < step_s < DAY_S:
        return "middle", -1800.0  # Each value is for the one hour that ends at its time.
    if reading.stamp:
        return reading.stamp, float(np.clip(reading.lag_s, -DAY_S, DAY_S))
    first_s, last_s = reading.times_s[[0, -1]] % DAY_S
    stamp = "middle" if first_s == step_s / 2 else "start"
    stamp = "end" if (first_s, last_s) == (step_s, 0) else stamp
    decisions = reading.table.decisions
    note = decisions.doubt if 1800 <= step_s < DAY_S else decisions.aside
    note("times", f"each time is taken as its interval's {stamp}", "stamp")
    return stamp, 0.0


def _place(reading: Reading) -> Site:
    place = {}
    for name, most in (("latitude", 90), ("longitude", 180)):
        given, stated = getattr(reading.keys, name), reading.site[name]
        if stated is not None and name == "longitude" and 180 < stated <= 360:
            stated -= 360
        stated = stated if stated is not None and abs(stated) <= most else None
        if given is not None and stated is not None and abs(given - stated) > _NEARBY_DEG:
            text = f"the {name} is given as {given:g}, but the file's header has {stated:g}"
            reading.table.decisions.doubt("site", text)
        place[name] = stated if given is None else given
    return place


def _direct_and_diffuse(reading: Reading, unit: Unit) -> list[Array]:
    """Return the direct normal and the diffuse light, if the file clearly has both."""
    quiet = replace(reading, table=replace(reading.table, decisions=Decisions()))
    found = [known_columns(quiet.table, q) for q in (headings.DIRECT_NORMAL, headings.DIFFUSE)]
    if any(len(names) != 1 for names in found):
        return []
    try:
        return [read_light(quiet, name, unit)[0] for (name,) in found]
    except InputError:
        text = "its direct and diffuse columns are unusable, and are estimated where needed"
        reading.table.decisions.doubt("columns", text)
        return []


def _elapsed_s(clock_s: Array, step_s: float) -> Array:
    """Time since the first row. A 29 February that the file leaves out takes no time."""
    skips = np.flatnonzero(np.abs(np.diff(clock_s) - step_s - DAY_S) < 1)
    middles = dates((clock_s[skips] + clock_s[skips + 1]) / 2)
    leap_days = skips[(middles.month == 2) & (middles.day == 29)]
    return clock_s - clock_s[0] - DAY_S * np.searchsorted(leap_days, np.arange(len(clock_s)))


def _mean(values: Array | None) -> float | None:
    return None if values is None else float(np.nanmean(values))


def _understand(source: str, content: bytes, keys: WeatherKeys, decisions: Decisions) -> Irradiance:
    reading = read_any(content, keys, decisions)
    names = choose_columns(reading.table, keys.column)
    usual_step_s(reading.times_s)  # A single row has no length, and is refused.
    reading = in_order(reading, names, may_sort=True)
    table, step_s, name = reading.table, reading.step_s, names[0]
    parts, units, are_totals = zip(*(read_light(reading, each) for each in names), strict=True)
    rows = [values := np.sum(parts, axis=0)]
    if names == known_columns(table, headings.IRRADIANCE) and "instant" not in name.lower():
        rows += _direct_and_diffuse(reading, units[0])
    stamp, lag_s = (keys.stamp, 0) if keys.stamp else _stamp(reading, name, are_totals[0])
    start_s = reading.times_s - _STAMP_AT[stamp] * step_s + lag_s
    w_m2, elapsed = np.clip(rows, 0, None), _elapsed_s(reading.times_s, step_s)
    middles_s, place = start_s + step_s / 2, _place(reading)
    if (nights := daylight.blank_nights(middles_s, w_m2[0], step_s)).any():
        decisions.aside("nights", f"{nights.sum():,} blank rows at night are taken as dark")
        w_m2[:, nights] = 0
    if keys.sensor != "indoor":
        dead = daylight.dead_days(table, name, place["latitude"], middles_s, step_s, w_m2[0])
        w_m2[:, dead] = values[dead] = np.nan
    air = read_air(reading)
    facts: dict[str, Any] = {
        "format": reading.provider.name,
        "column": " + ".join(names),
        "unit": units[0].name,
        "plane": keys.sensor or plane_of(table, name),
        "rows": len(values),
        "step_s": int(step_s) if step_s.is_integer() else step_s,
        "mean_ghi": _mean(values.clip(min=0)),
        "max_ghi": float(np.nanmax(values)),
        "n_missing": int(np.isnan(values).sum()),
        "n_negative": int((values < 0).sum()),
        "n_absent": int((np.diff(elapsed) / step_s - 1).round().clip(min=0).sum()),
        "start": spell(start_s[0]),
        "end": spell(start_s[-1] + step_s),
        "stamp": stamp,
        "utc_offset_h": None if reading.utc_offset_s is None else reading.utc_offset_s / 3600,
        "typical_year": reading.is_typical,
        **place,
        "mean_air_c": _mean(air.temperature_c),
        "mean_wind_m_s": _mean(air.wind_m_s),
        "mean_snow_cm": _mean(air.snow_depth_cm),
        "problem": None,
    }
    try:
        with explaining(how_to_set, source):
            w_m2[0] = daylight.check(table, name, facts, start_s, w_m2[0])
    except InputError as error:
        facts["problem"] = str(error)
    facts["notes"] = [
        (str if each.weight == "doubt" else Aside)(each.note(as_a_flag))
        for each in decisions
        if each.weight != "fact"
    ] + [Aside(remark) for remark in air.remarks.values()]
    return Irradiance(source, facts, start_s, elapsed, w_m2, air, decisions)


@lru_cache(maxsize=16)
def understand(source: str, content: bytes, keys: WeatherKeys) -> Irradiance:
    """Read a file. If its light cannot be the sun's, `facts["problem"]` says why.

    The record is still returned then, so that it can be looked at.
    """
    with explaining(how_to_set, source) as decisions, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas and pvlib warn about unused columns.
        try:
            return _understand(source, content, keys, decisions)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"greensim cannot read this as a weather file ({error}). If it is a table, give "
                "--header-row, --time-columns and --time-format, or save it as a CSV file."
            ) from None


def read_unchecked(path: str | os.PathLike[str], hints: dict[str, Any]) -> Irradiance:
    with explaining(how_to_set):
        keys = WeatherKeys.of(hints)
    return understand(str(Path(path)), read_bytes(weather_path(path), limits.WEATHER_BYTES), keys)


def checked(record: Irradiance) -> Irradiance:
    if record.facts["problem"]:
        raise InputError(record.facts["problem"])
    return record


def read_irradiance(path: str | os.PathLike[str], **hints: Any) -> Irradiance:
    """Read a weather file in any format that greensim knows, and return an `Irradiance`.

    `path` is the file's path, or "pvlib:NAME" for a sample file that comes with pvlib.

    The keyword arguments supply what the file does not state. They have the same meaning as the
    keys of a scenario's [solar] table:

    - The file: `encoding`, `sheet`, `header_row` and `decimal`.
    - The times: `time_columns`, `time_format`, `date_order`, `timezone` and `stamp`.
    - The sunlight: `column`, `unit`, `factor`, `cumulative` and `sensor`.
    - The site: `latitude` and `longitude`.
    - The air: `temperature_column` and `temperature_unit`, and likewise for `wind`, `snowfall` and
      `snow_depth`.
    """
    # Runs read the cached record, so what the caller does to this one must not reach it.
    return deepcopy(checked(read_unchecked(path, hints)))
