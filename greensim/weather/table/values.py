"""A column's numbers in W/m2."""

import re

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.weather.reading import Hints, Reading, unsettled
from greensim.weather.table import units
from greensim.weather.table.columns import read_numbers
from greensim.weather.table.units import EXAMPLES, WATTS, Unit

_LOWEST_W_M2, _HIGHEST_W_M2 = -90.0, 2500.0
_USUAL_CODES = (-999, -9999, 9999)


def unit_of(reading: Reading, name: str, hints: Hints) -> Unit | None:
    """The user's word comes first, then the file's, then its format's."""
    if hints.factor is not None:
        return Unit(f"{hints.factor:g} W/m2", hints.factor)
    if hints.unit is not None:
        if unit := units.stated(name, [hints.unit]):
            return unit
        raise unsettled(f"there is no unit {hints.unit!r}.", "unit", EXAMPLES)
    usual = [unit for pattern, unit in reading.units.items() if re.fullmatch(pattern, name, re.I)]
    heading, *more = reading.header.about(name)
    # A name such as PAR or light_lux gives way to a unit that is spelt out.
    statements = sorted(
        [heading, *more],
        key=lambda text: units.parse(text) is None or text not in [heading, *more[:1]],
    )
    return units.stated(name, [*statements, *usual, *reading.header.about_units()])


def in_w_m2(reading: Reading, name: str, unit: Unit | None, spans_s: Array) -> Array:
    """With NaN for the file's codes for no value, and for what no sunlight comes near."""
    values, used = read_numbers(reading.table[name]), unit or WATTS
    codes = [*_USUAL_CODES, *reading.header.missing_codes(name)]
    factor = used.factor / spans_s if used.per_row else used.factor
    scaled = np.where(np.isin(values, codes), np.nan, values.clip(-1e30, 1e30) * factor)
    too_high = scaled[scaled > _HIGHEST_W_M2]
    scaled[~((scaled > _LOWEST_W_M2) & (scaled <= _HIGHEST_W_M2))] = np.nan
    if len(np.unique(too_high)) > max(3, len(values) // 100):
        problem = f"column {name!r} reaches {too_high.max():,.0f} W/m2 if it is in {used.name}."
        raise unsettled(problem, "unit", EXAMPLES)
    if np.isnan(scaled).all():
        raise InputError(f"column {name!r} has no value. Name another with --column.")
    if unit is None and 0 < np.nanmax(scaled) < 5:
        problem = f"column {name!r} names no unit, and {np.nanmax(scaled):g} is low for W/m2."
        raise unsettled(problem, "unit", "kW/m2 or W/m2")
    return scaled
