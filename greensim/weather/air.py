"""The air's temperature and the wind's speed, where a weather file has them."""

import re
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.table.cells import words
from greensim.table.decisions import Decisions, OpenQuestion, asking
from greensim.table.numbers import parse_numbers, units_in_cells
from greensim.table.table import Table
from greensim.weather.reading import WIND_M_S, Hints, Reading, how_to_set
from greensim.weather.values import numbers

_NOT_A_MEAN = r"\b(max|min|hi|high|low|std|flag|source|uncert|qc|gust)|dir\b|direction"
_INDOORS = r"indoor|inside|^in\b|\bin$|tempin"
_NOT_THE_AIR = (
    rf"dew|orvalho|wet|soil|ground|water|modul|cell|panel|array|{_INDOORS}|^p ?temp"
    r"|batt|feels|apparent|chill|index|case|dome|sensor"
)
_TEMPERATURES = (
    r"dry ?bulb|bulbo seco|air ?t|t ?air|temp air|ambient|t ?amb|\bt2m\b|temp out|^tt 10$",
    r"temp|^tg?$|^tmp[cf]$",
)
_WINDS = (r"wind ?(speed|spd|vel)|wspd|\bws ?\d*m?\b|veloc|^f[fhg]( 10)?$", r"^(wind|speed)\b")
_TEMPERATURE_UNIT = (
    r"(?i)(?:(?:°|\bo|deg\w*|[(\[_,]|\bin |te?mp\w*?|airt)\W?([CFK])"
    r"|(?=celsius|fahrenheit|kelvin)(.))(?:elsius|ahrenheit|elvin)?(?![a-z])"
)
_WIND_UNITS = {
    "km/h": r"km\W?(per\W)?h|kph",
    "mph": r"mp/?h|miles?\W(per\W)?h|mi/h",
    "kn": r"(?<![a-z])(kn|kts?|knots?)\b",
    "m/s": r"(?<![a-z])(m\W?s(ec)?|mps)(?![a-z])|met(er|re)s?\Wper",
}
_IMPERIAL = r"(?i)°\s?F\b|[(\[](F|in)[)\]]|deg\W?F|fahrenheit|mph|in\W?hg"
_COLDEST_C, _HOTTEST_C, _FASTEST_M_S = -90, 60, 75
_ROOM_F, _PRESSURE_IN_HG, _LOWEST_K = (45, 100), (25, 33), 180
# Outdoors, the air is hardly ever this hot in °C.
_RARE_C = 52


class Air(NamedTuple):
    """The temperature and the wind in each row, with NaN for a missing value.

    If there is no temperature, `problem` says why.
    """

    temperature_c: Array | None
    wind_m_s: Array | None
    problem: str = ""
    note: str = ""
    """A note for the user, if the temperature's unit had to be assumed."""
    wind_note: str = ""


def _column(table: Table, ranks: tuple[str, ...], decoys: str) -> str | None:
    real = [name for name in table.names if not re.search(decoys, words(name))]
    return next((name for rank in ranks for name in real if re.search(rank, words(name))), None)


def _said_of(table: Table, name: str) -> str:
    in_cells = [f"({unit})" for unit in units_in_cells(table, name)[:1]]
    return " ".join(in_cells + table.preamble.about(name)).replace("_", " _ ")


def _values(reading: Reading, name: str) -> Array:
    table = reading.clock.table
    in_tenths = reading.in_tenths or re.search(r"(\(|\bin )0[.,]1\b", _said_of(table, name))
    return numbers(table, name) / 10 if in_tenths else numbers(table, name)


def _is_mostly_within(table: Table, name: str, bounds: tuple[float, float]) -> bool:
    try:
        values = parse_numbers(table, name).values
    except InputError:
        return False
    return bool(((values > bounds[0]) & (values < bounds[1])).sum() > np.isfinite(values).sum() / 2)


def _imperial_clue(table: Table) -> str | None:
    """Return the evidence that the station was set to US units, or None."""
    for name in table.names:
        is_a_room = re.search("temp", words(name)) and re.search(_INDOORS, words(name))
        is_pressure = re.search(r"\bbar|pressure", words(name))
        if (
            re.search(_IMPERIAL, " ".join(table.preamble.heading(name) + table.sample(name, 1)))
            or (is_a_room and _is_mostly_within(table, name, _ROOM_F))
            or (is_pressure and _is_mostly_within(table, name, _PRESSURE_IN_HG))
        ):
            return f"{name!r} is in US units"
    return None


def _assumed(table: Table, name: str, unit: str, key: str, reason: str | None) -> str:
    text = f"{name!r} names no unit, and is taken as {unit}"
    if reason:
        text += f", since {reason}"
    table.decisions.aside("units", text, key)
    return f"{text}; solar.{key} changes that"


def _temperature_unit(reading: Reading, name: str, values: Array) -> tuple[str, str]:
    """C, F or K, and a note if that is assumed."""
    table = reading.clock.table
    if found := re.search(_TEMPERATURE_UNIT, _said_of(table, name)):
        return (found[1] or found[2]).upper(), ""
    if (values > _LOWEST_K).sum() > np.isfinite(values).sum() / 2:
        return "K", ""
    if reading.is_metric:
        return "C", ""
    is_too_hot = (values > _RARE_C).sum() > np.isfinite(values).sum() / 50
    clue = "it is too high for °C" if is_too_hot else _imperial_clue(table)
    unit = "F" if clue else "C"
    return unit, _assumed(table, name, f"°{unit}", "temperature_unit", clue)


def _temperature_c(reading: Reading, name: str, given: str | None) -> tuple[Array, str, str]:
    """Return the temperatures in °C, the file's unit, and a note if that unit is assumed."""
    values = _values(reading, name)
    values = np.where((values > -99) & (values < 400), values, np.nan)
    unit, note = (given, "") if given else _temperature_unit(reading, name, values)
    values = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[unit]
    real = (values > _COLDEST_C) & (values < _HOTTEST_C)
    if real.sum() <= 0.9 * np.isfinite(values).sum():
        problem = f"the values of column {name!r} are not plausible air temperatures in °{unit}."
        raise OpenQuestion(problem, "temperature_unit", "C, F or K")
    return np.where(real, values, np.nan), unit, note


def _wind_unit(reading: Reading, name: str, in_fahrenheit: bool) -> tuple[str, str]:
    """One of `WIND_M_S`, and a note if that is assumed."""
    table = reading.clock.table
    said = _said_of(table, name).replace(" _ ", " ")
    if stated := [unit for unit, pattern in _WIND_UNITS.items() if re.search(pattern, said, re.I)]:
        return stated[0], ""
    if reading.is_metric:
        return "m/s", ""
    clue = "the temperature is in °F" if in_fahrenheit else _imperial_clue(table)
    unit = "mph" if clue else "m/s"
    return unit, _assumed(table, name, unit, "wind_unit", clue)


def _with_wind(air: Air, reading: Reading, hints: Hints, in_fahrenheit: bool) -> Air:
    table = reading.clock.table
    named = hints.wind_column and table.find(hints.wind_column, "wind_column")
    if not (name := named or _column(table, _WINDS, _NOT_A_MEAN)):
        return air
    try:
        values = _values(reading, name)
    except InputError:
        return air
    unit, note = (
        (hints.wind_unit, "") if hints.wind_unit else _wind_unit(reading, name, in_fahrenheit)
    )
    values = values * WIND_M_S[unit]
    real = (values >= 0) & (values < _FASTEST_M_S)
    return (
        air._replace(wind_m_s=np.where(real, values, np.nan), wind_note=note) if real.any() else air
    )


def read_air(reading: Reading, hints: Hints) -> Air:
    """Read the temperature and the wind, which are both optional.

    An unusable temperature becomes an error only when a run needs it.
    """
    table, unit = reading.clock.table, None
    named = hints.temperature_column and table.find(hints.temperature_column, "temperature_column")
    air = Air(None, None, "it has no column whose name suggests an air temperature.")
    if name := named or _column(table, _TEMPERATURES, f"{_NOT_A_MEAN}|{_NOT_THE_AIR}"):
        try:
            with asking(how_to_set, Decisions()):
                temperature_c, unit, note = _temperature_c(reading, name, hints.temperature_unit)
            air = Air(temperature_c, None, note=note)
        except InputError as error:
            air = Air(None, None, str(error))
    return _with_wind(air, reading, hints, unit == "F")
