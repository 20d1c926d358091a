"""The columns of a parts list, under their own names or those of a datasheet, in any unit."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.table.cells import Row, is_unit, words
from greensim.table.numbers import parse_numbers, units_in_cells
from greensim.table.table import Table

BATTERY_KEYS = ["capacity_left", "cutoff_fraction", "restart_fraction", "charge_efficiency"]
BATTERY_KEYS += ["discharge_efficiency", "charge_limit_w", "no_charge_below_c"]
_CURRENCY = r"[A-Z]{0,3}[$€£¥₹]|[A-Z]{3}|Rs\.?|kr\.?|zł|Kč|Fr\.?"

_WATTS = {"w": 1.0, "wp": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "kwp": 1e3, "mw": 1e-3}
_SHARE = {"%": 0.01}
# For each quantity, the units that a heading or a cell may have, with their factors.
_UNITS: dict[str, dict[str, float]] = {
    "wp": _WATTS | {"mwp": 1e-3},
    "wh": {"wh": 1.0, "kwh": 1e3, "mwh": 1e-3},
    "ah": {"ah": 1.0, "mah": 1e-3},
    "v": {"v": 1.0, "vdc": 1.0, "v dc": 1.0},
    "max_count": {"x": 1.0, "pcs": 1.0},
    "charge_limit_w": _WATTS,
    "charge_limit_a": {"a": 1.0, "ma": 1e-3},
    "charge_limit_c": {"c": 1.0},
    "no_charge_below_c": {"°c": 1.0, "c": 1.0},
    "no_charge_below_f": {"°f": 1.0, "f": 1.0},
}
_ANY_UNIT = {unit for units in _UNITS.values() for unit in units} | {"%"}

# These are matched against a whole heading, and come before the names of a datasheet.
_OWN_NAMES = {
    "name": r"(part|item|model|product)( name)?|name|description",
    "price": r"(unit )?(price|cost)( each| in)?( (?!kw[hp]|mah)\w{3})?",
    "wp": r"(panel |rated |peak )?(power )?(wp|w|watts?( peak)?)",
    "wh": r"(battery |capacity |energy )?(wh|watt hours)",
    "ah": r"(battery |capacity )?(ah|amp hours)",
    "v": r"(battery |nominal )?(voltage )?(v|volts?|voltage)",
    "max_count": r"max (count|quantity)",
    "for": "for",
} | {key: words(key) for key in BATTERY_KEYS}

_RATED = r"((panel|module|battery|rated|nominal|nom|peak|typical|typ) )*"
_MOST, _LEAST, _CHARGE = "max(imum)?", "(min(imum)?|lowest)", "charg(e|ing)"
_TEMPERATURE = "temp(erature)?"
# These are matched against a heading without its unit. The unit picks one of the quantities.
_DATASHEET_NAMES = {
    r"bezeichnung|artikel|article|component|sku|part (no|number)": ["name"],
    r"(unit|list|net) (price|cost)|(price|cost) (per )?(unit|piece|pc|item)|preis|prix|precio": [
        "price"
    ],
    rf"{_RATED}({_MOST} )?(power|p ?max|p ?mpp?|wattage|leistung)( p ?max)?( at)?( stc)?": ["wp"],
    rf"{_RATED}(capacity|energy|kapazität|size|rating|)( c ?\d+)?": ["wp", "wh", "ah"],
    rf"{_RATED}(voltage|v ?nom|u ?nom|(nenn)?spannung)": ["v"],
    rf"({_MOST} |recommended |usable )?(do ?d|depth of discharge( dod)?)( {_MOST})?": ["dod"],
    rf"{_LEAST} (soc|state of charge)|soc {_LEAST}": ["cutoff_fraction"],
    r"(end of life|eol) capacity|capacity (at )?(end of life|eol|retention)": ["capacity_left"],
    r"(charging|coulombic|round ?trip) efficiency|rte": ["charge_efficiency"],
    r"discharging efficiency": ["discharge_efficiency"],
    rf"{_MOST} {_CHARGE} power|{_CHARGE} (power )?(limit|{_MOST})": ["charge_limit_w"],
    rf"{_MOST} (continuous )?{_CHARGE} (current|rate)|{_CHARGE} current (limit|{_MOST})": [
        "charge_limit_a",
        "charge_limit_c",
    ],
    rf"({_LEAST} )?{_CHARGE} ({_LEAST} )?{_TEMPERATURE}( range| {_LEAST})?"
    rf"|({_LEAST} |operating )?{_TEMPERATURE} (for |range )?{_CHARGE}|t ?min {_CHARGE}"
    rf"|low {_TEMPERATURE} ({_CHARGE} )?cut ?off|no {_CHARGE} below": [
        "no_charge_below_c",
        "no_charge_below_f",
    ],
}
_GIVES = {"dod": "cutoff_fraction", "no_charge_below_f": "no_charge_below_c"}
_GIVES |= {"charge_limit_a": "charge_limit_w", "charge_limit_c": "charge_limit_w"}
_SIZES = ["wp", "wh", "ah"]
_RANGE = r"(?i)(\d)\s*(°?[CF])?\s*(to|bis|[~/\u2013-]|\.{2,3})\s*[-+\u2212]?[\d.,]+"


class Column(NamedTuple):
    name: str
    quantities: list[str]
    """What the column may give. In a column such as Capacity, each cell's unit decides."""
    unit: str | None = None
    is_own: bool = True


def _split_unit(heading: str) -> tuple[str, str | None]:
    """The words of a heading, and the unit in which it ends."""
    found = re.fullmatch(r"(.*?)[\s_,/(\[]*(?:in )?(?<![^\W_])(°?[^\W\d_]+|%)[)\]]?", heading)
    if found and found[2].lower() in _ANY_UNIT:
        return words(found[1]), found[2].lower()
    return words(re.sub(rf"[(\[]?({_CURRENCY})[)\]]$", "", heading)), None


def _recognise(name: str, heading: str, unit_below: str | None) -> Column | None:
    label, unit = _split_unit(heading)
    unit = unit or unit_below
    for key, pattern in _OWN_NAMES.items():
        if re.fullmatch(pattern, words(heading)):
            return Column(name, [key, "no_charge_below_f"] if key.endswith("_c") else [key], unit)
    for pattern, quantities in _DATASHEET_NAMES.items():
        fits = unit is None or any(unit in _UNITS.get(each, _SHARE) for each in quantities)
        if fits and (label or unit) and re.fullmatch(pattern, label):
            return Column(name, quantities, unit, is_own=False)
    return None


def count_wanted(row: Row) -> int:
    """Count the headings that are understood. The count is 0 unless one of them is a price."""
    columns = [column for cell in row if cell and (column := _recognise(cell, cell, None))]
    return len(columns) if any(column.quantities == ["price"] for column in columns) else 0


def _given_by(table: Table, column: Column) -> list[str]:
    """A column such as Capacity gives only the sizes whose units it shows."""
    if column.quantities != _SIZES:
        return column.quantities
    units = {column.unit, *map(str.lower, units_in_cells(table, column.name))}
    return [each for each in _SIZES if units & _UNITS[each].keys()]


def choose_columns(table: Table) -> list[Column]:
    """Recognise the columns. One with a key's own name is preferred to a datasheet's name."""
    found = []
    for name in table.names:
        below = [text[1:-1].strip("()[]") for text in table.preamble.heading(name)[1:]]
        unit_below = next((u.lower() for u in below if is_unit(u) and u.lower() in _ANY_UNIT), None)
        found.append(_recognise(name, table.headings[name], unit_below))
    chosen, taken = [], set[str]()
    for column in sorted(filter(None, found), key=lambda column: not column.is_own):
        free = [each for each in _given_by(table, column) if _GIVES.get(each, each) not in taken]
        if not free and column.is_own and column.quantities != ["name"]:
            raise InputError(f"two columns give the {column.quantities[0]}. Remove or rename one.")
        if free:
            chosen.append(column._replace(quantities=free))
            taken.update(_GIVES.get(each, each) for each in free)
    return chosen


def _prices(table: Table, name: str) -> tuple[Array, Array]:
    currencies = [unit for unit in units_in_cells(table, name) if re.fullmatch(_CURRENCY, unit)]
    if len(currencies) > 1:
        raise InputError(
            f"price: the column mixes {' and '.join(sorted(currencies))}. Use one currency."
        )
    return parse_numbers(table, name, lambda unit: 1 if unit in ("", *currencies) else None)


def currency_of(table: Table, name: str) -> str:
    """The currency in the price cells, or else in their heading, or else an empty string."""
    heading = re.sub(
        r"(?i)\b(unit|list|net|price|cost|per|pcs?|in|vat)\b",
        "",
        " ".join(table.preamble.heading(name)),
    )
    named = re.findall(rf"(?<![^\W_])(?:{_CURRENCY})(?![^\W_])", heading)
    in_cells = [unit for unit in units_in_cells(table, name) if re.fullmatch(_CURRENCY, unit)]
    suffix = re.fullmatch(r"(?:price|cost) (eur|usd|gbp|chf|cad|aud|inr|jpy|cny|brl)", words(name))
    return str([*in_cells, *named, suffix[1].upper() if suffix else ""][0])


def _bare_factor(table: Table, column: Column, quantity: str) -> float | None:
    """The conversion factor for a cell that has no unit of its own."""
    if quantity in _UNITS and column.unit:
        return _UNITS[quantity].get(column.unit)
    if quantity in _UNITS:
        is_in_doubt = quantity in _SIZES and len(column.quantities) > 1
        return 1 if quantity == column.quantities[0] and not is_in_doubt else None
    # A workbook keeps 80% as 0.8, even under a heading that says %.
    bare = parse_numbers(table, column.name, lambda unit: None if unit else 1).values
    return 0.01 if (column.unit or not column.is_own) and (bare > 1).any() else 1


def _read(table: Table, column: Column, quantity: str) -> tuple[Array, Array]:
    if quantity == "price":
        return _prices(table, column.name)
    factors = _UNITS.get(quantity, _SHARE) | {"": _bare_factor(table, column, quantity)}
    return parse_numbers(table, column.name, lambda unit: factors.get(unit.lower()))


def _lower_ends(table: Table, name: str) -> pa.Array:
    """Reduce a range such as "0 to 45 °C", or a limit such as "> 0", to its lower end."""
    cells = (cell.lstrip(">≥= ").replace("° ", "°") for cell in table.texts(name).to_pylist())
    return pa.array([re.sub(_RANGE, r"\1", cell) for cell in cells])


def read_figures(table: Table, columns: list[Column]) -> pd.DataFrame:
    """By row: the price, wp, wh, max_count and a battery's keys, with NaN for an empty cell."""
    figures = pd.DataFrame(np.nan, range(len(table)), [*_OWN_NAMES, *_GIVES])
    numeric = [column for column in columns if column.quantities[0] not in ("name", "for")]
    # The sizes come first, since a datasheet's columns for batteries say nothing of a panel.
    for column in sorted(numeric, key=lambda column: column.quantities[0] not in _SIZES):
        if "no_charge_below_c" in column.quantities:
            table.columns[column.name] = _lower_ends(table, column.name)
        is_for_all = column.quantities[0] in (*_SIZES, "price")
        applies = is_for_all or (column.is_own and column.quantities != ["v"])
        rows = figures["wp"].isna().to_numpy() | applies
        wrong = rows
        for quantity in column.quantities:
            values, unreadable = _read(table, column, quantity)
            figures[quantity], wrong = np.where(rows, values, np.nan), wrong & unreadable
        if wrong.any():
            place = table.place(column.name, wrong)
            raise InputError(
                f"{place}, which is not a number in a unit that fits the column. Correct it."
            )
    return _in_own_terms(table, figures)


def _in_own_terms(table: Table, figures: pd.DataFrame) -> pd.DataFrame:
    for row in figures.index[figures["charge_limit_a"].notna() & figures["v"].isna()]:
        raise InputError(f"{table.where(row)}: a charging current needs the voltage too. Add it.")
    wh = figures["wh"].fillna(figures["ah"] * figures["v"])
    limit_w = (figures["charge_limit_a"] * figures["v"]).fillna(figures["charge_limit_c"] * wh)
    derived = {
        "wh": wh,
        "cutoff_fraction": (1 - figures["dod"]).round(12),
        "charge_limit_w": limit_w,
        "no_charge_below_c": (figures["no_charge_below_f"] - 32) / 1.8,
    }
    return figures.fillna(derived)[["price", "wp", "wh", "max_count", *BATTERY_KEYS]]
