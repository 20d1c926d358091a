"""A column's numbers in W/m2."""

import re

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.table import totals
from greensim.table.decisions import OpenQuestion
from greensim.table.numbers import parse_numbers, units_in_cells
from greensim.table.table import Table
from greensim.weather import units
from greensim.weather.reading import Hints, Reading
from greensim.weather.units import EXAMPLES, WATTS, Unit

_LOWEST_W_M2, HIGHEST_W_M2 = -90.0, 2500.0


def numbers(table: Table, name: str) -> Array:
    """Return a column's numbers, in the unit that most of its cells have.

    Text and missing-value codes become NaN.
    """
    usual = next(iter(units_in_cells(table, name)), "")

    def factor_of(spelt: str) -> float | None:
        own, most = units.parse(spelt), units.parse(usual)
        if own and most and own.per_row == most.per_row:
            return own.factor / most.factor
        return 1.0 if spelt in ("", usual) else None

    values, unreadable = parse_numbers(table, name, factor_of)
    if unreadable.sum() > (~np.isnan(values)).sum():
        problem = f"the column holds more text than numbers: {table.place(name, unreadable)}."
        raise OpenQuestion(problem, "column", "NAME")
    codes = [9999, *table.preamble.missing_codes(name)]
    return np.where(np.isin(values, codes), np.nan, values)


def unit_of(reading: Reading, name: str, hints: Hints) -> Unit | None:
    """Return the unit that the user gives, or else the file's, or else the format's usual one."""
    if hints.factor is not None:
        return Unit(f"{hints.factor:g} W/m2", hints.factor)
    if hints.unit is not None:
        if unit := units.stated(name, [hints.unit]):
            return unit
        raise OpenQuestion(f"{hints.unit!r} is not a known unit of sunlight.", "unit", EXAMPLES)
    table = reading.clock.table
    in_cells = [f"({unit})" for unit in units_in_cells(table, name)[:1]]
    about = table.preamble.about(name)
    # An explicit unit in or under the name takes priority over a word such as PAR or lux.
    spelt_out = [text for text in about[:2] if units.parse(text)]
    usual = [unit for pattern, unit in reading.units.items() if re.fullmatch(pattern, name, re.I)]
    return units.stated(name, in_cells + spelt_out + about + usual + table.preamble.about_units())


def _of_each_row(reading: Reading, name: str, values: Array) -> Array:
    """Convert a running total of energy to the energy of each row.

    Each row's time is then the end of its interval.
    """
    clock = reading.clock
    if not totals.is_running_total(clock.table, name, clock.clock_s, values):
        return values
    clock.stamp = "end"
    return np.append(0 if values[0] == 0 else np.nan, totals.increments(clock.clock_s, values))


def in_w_m2(reading: Reading, name: str, unit: Unit | None, spans_s: Array) -> Array:
    """Convert a column to W/m2, with NaN for impossible values. The rows must be in time order."""
    values, used = numbers(reading.clock.table, name), unit or WATTS
    if used.per_row:
        values = _of_each_row(reading, name, values) / spans_s
    elif reading.clock.table.keys.cumulative:
        problem = f"a running total cannot be in {used.name}, because that is a unit of power."
        raise OpenQuestion(problem, "unit", "Wh/m2 or J/m2")
    w_m2 = values * used.factor
    too_high = w_m2[w_m2 > HIGHEST_W_M2]
    w_m2[~((w_m2 > _LOWEST_W_M2) & (w_m2 <= HIGHEST_W_M2))] = np.nan
    if len(np.unique(too_high)) > max(3, len(values) // 100):
        problem = (
            f"if column {name!r} is in {used.name}, it reaches {too_high.max():,.0f} W/m2, which "
            "is too high for sunlight."
        )
        raise OpenQuestion(problem, "unit", EXAMPLES)
    if np.isnan(w_m2).all():
        raise InputError(f"column {name!r} has no usable value. Choose another with --column.")
    if unit is None and 0 < np.nanmax(w_m2) < 5:
        problem = (
            f"column {name!r} names no unit, and its highest value, {np.nanmax(w_m2):g}, is very "
            "low for W/m2."
        )
        raise OpenQuestion(problem, "unit", "kW/m2 or W/m2")
    return w_m2
