"""The air's temperature and the wind's speed, where a weather file has them."""

import re
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.weather.reading import Hints, Reading, unsettled
from greensim.weather.table.columns import named_column, read_numbers, words

_NOT_A_MEAN = r"\b(max|min|hi|high|low|std|flag|source|uncert|qc|gust)|dir\b|direction"
_NOT_THE_AIR = (
    r"dew|orvalho|wet|soil|ground|water|modul|cell|panel|array|indoor|inside|\bin\b|^p ?temp"
    r"|batt|feels|apparent|chill|index|case|dome|sensor"
)
_TEMPERATURES = (
    r"dry ?bulb|bulbo seco|air ?t|t ?air|temp air|ambient|t ?amb|\bt2m\b|temp out|^tt 10$",
    r"temp|^tg?$",
)
_WINDS = (r"wind ?(speed|spd|vel)|wspd|\bws ?\d*m?\b|veloc|^f[fhg]( 10)?$", r"^wind$")
_M_S = {r"km ?/ ?h|kph|kmh": 1 / 3.6, "mph": 0.44704, r"\b(kn|kt|knots?)\b": 0.514444}
_COLDEST_C, _HOTTEST_C, _FASTEST_M_S = -90, 60, 75


class Air(NamedTuple):
    """By row, with NaN for what is missing. With no temperature, `problem` says why."""

    temperature_c: Array | None
    wind_m_s: Array | None
    problem: str = ""
    note: str = ""


def _column(
    names: list[str], wanted: str | None, ranks: tuple[str, ...], key: str, decoys: str
) -> str | None:
    if wanted is not None:
        return named_column(names, wanted, key)
    real = [name for name in names if not re.search(decoys, words(name))]
    return next((name for rank in ranks for name in real if re.search(rank, words(name))), None)


def _numbers(reading: Reading, name: str) -> tuple[Array, str]:
    """With all that the file says of them. Some formats count in tenths."""
    values, said = read_numbers(reading.table[name]), " ".join(reading.header.about(name))
    values = np.where(np.isin(values, reading.header.missing_codes(name)), np.nan, values)
    tenths = reading.format in ("TMY2", "KNMI") or re.search(r"(\(|\bin )0[.,]1\b", said)
    return values / 10 if tenths else values, said


def _temperature_c(reading: Reading, name: str, unit: str | None) -> tuple[Array, str]:
    values, said = _numbers(reading, name)
    values = np.where((values > -99) & (values < 400), values, np.nan)
    found = re.search(
        r"(?i)(?:°|deg\w*|[(\[_]|\bin )\W?([CFK])(?:elsius|ahrenheit|elvin)?(?![a-z])", said
    )
    unit = unit or (found and found[1].upper()) or ("K" if np.nanmedian(values) > 180 else None)
    note = (
        ""
        if unit or reading.units
        else f"{name!r} names no unit, and is taken as °C; solar.temperature_unit changes that"
    )
    values = (values - 32) / 1.8 if unit == "F" else values - 273.15 if unit == "K" else values
    real = (values > _COLDEST_C) & (values < _HOTTEST_C)
    if real.sum() <= 0.9 * np.isfinite(values).sum():
        raise unsettled(
            f"column {name!r} is no air temperature in °{unit or 'C'}.",
            "temperature_unit",
            "C, F or K",
        )
    return np.where(real, values, np.nan), note


def _wind_m_s(reading: Reading, name: str) -> Array | None:
    values, said = _numbers(reading, name)
    values = values * next((m_s for unit, m_s in _M_S.items() if re.search(unit, said, re.I)), 1)
    real = (values >= 0) & (values < _FASTEST_M_S)
    return np.where(real, values, np.nan) if real.any() else None


def read_air(reading: Reading, hints: Hints) -> Air:
    """A file need have neither, so what is wrong with a column that nobody named is only kept."""
    names = list(reading.table)
    warmth = _column(
        names,
        hints.temperature_column,
        _TEMPERATURES,
        "temperature_column",
        f"{_NOT_A_MEAN}|{_NOT_THE_AIR}",
    )
    wind = _column(names, hints.wind_column, _WINDS, "wind_column", _NOT_A_MEAN)
    try:
        wind_m_s = _wind_m_s(reading, wind) if wind else None
    except InputError:
        wind_m_s = None
    if warmth is None:
        return Air(None, wind_m_s, "it has no column that is named like the air's temperature.")
    try:
        temperature_c, note = _temperature_c(reading, warmth, hints.temperature_unit)
    except InputError as error:
        return Air(None, wind_m_s, str(error))
    return Air(temperature_c, wind_m_s, note=note)
