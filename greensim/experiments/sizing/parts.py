"""A list of panels and batteries with prices, from a CSV file or a workbook."""

import csv
import difflib
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from greensim import limits
from greensim.errors import InputError, warn
from greensim.files import decode, read_bytes
from greensim.scenario.explain import validate
from greensim.scenario.load import bundled
from greensim.scenario.schema import Hardware
from greensim.weather.table.columns import read_numbers, words
from greensim.workbook import sheets_as_text

EXAMPLE, NO_COLD_LIMIT_C = "example", -100.0
BATTERY_KEYS = ["capacity_left", "cutoff_fraction", "restart_fraction", "charge_efficiency"]
BATTERY_KEYS += ["discharge_efficiency", "charge_limit_w", "no_charge_below_c"]
_HEADINGS = {
    "name": r"(part|item|model|product)( name)?|name|description",
    "price": r"(unit )?(price|cost)( each| in)?( \w{3})?",
    "wp": r"(panel |rated |peak )?(power )?(wp|w|watts?( peak)?)",
    "wh": r"(battery |capacity |energy )?(wh|watt hours)",
    "ah": r"(battery |capacity )?(ah|amp hours)",
    "v": r"(battery |nominal )?(voltage )?(v|volts?|voltage)",
    "max_count": r"max (count|quantity)",
    "for": "for",
} | {key: words(key) for key in BATTERY_KEYS}
_CURRENCY = r"[$€£¥₹]|[A-Z]{3}"
_UNITS = {"price": _CURRENCY, "wp": "(?i:wp?)", "wh": "(?i:wh)", "ah": "(?i:ah)", "v": "(?i:v)"}
_UNITS |= {"charge_limit_w": "W", "no_charge_below_c": "°?C", "max_count": "x"}
# An empty cell means no limit, which JSON and a node's table can only say by a number.
_IDEAL = {"charge_limit_w": 1e9, "no_charge_below_c": NO_COLD_LIMIT_C}
_USUAL_COUNT, _MOST_COUNT, _MOST_PARTS = 4, 100, 500


@dataclass(frozen=True)
class Part:
    name: str
    price: float
    amount: float
    """Wp of a panel, or Wh of a battery."""
    is_panel: bool
    max_count: int
    users: tuple[str, ...]
    """The kinds and nodes that may have it. Empty for all."""
    keys: dict[str, float]


def _column(heading: str) -> str | None:
    return next(
        (key for key, form in _HEADINGS.items() if re.fullmatch(form, words(heading))), None
    )


def _table(texts: list[str], source: Path) -> pd.DataFrame:
    """By line, from the first row that names a price."""
    for text, separator in ((text, each) for text in texts for each in ",;\t"):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines = ((reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader)
        rows = {line: row for line, row in lines if any(row) and not re.match(r"#(\s|$)", row[0])}
        top = next((line for line, row in rows.items() if "price" in map(_column, row)), None)
        if top is not None:
            break
    else:
        raise InputError(
            f"{source}: no column is named price. Start with the row name,price,wp,wh."
        )
    headings, columns = rows[top], dict[str, int]()
    for k, heading in enumerate(headings):
        if (key := _column(heading)) is None:
            for near in difflib.get_close_matches(
                heading.lower(), [*BATTERY_KEYS, "max_count"], 1, 0.75
            ):
                warn(f"{source}: the column {heading!r} is not used. Did you mean {near}?")
        elif columns.setdefault(key, k) != k and key != "name":
            raise InputError(f"{source}: two columns give the {key}. Remove or rename one.")
    body = {line: row for line, row in rows.items() if line > top and row != headings}
    for line, row in body.items():
        if any(row[len(headings) :]):
            raise InputError(
                f"{source}: line {line} has more cells than the header. Quote any that has a "
                f"{separator!r}."
            )
    if not 0 < len(body) <= _MOST_PARTS:
        raise InputError(f"{source}: has {len(body):,} parts. List 1 to {_MOST_PARTS}.")
    table = pd.DataFrame([row + [""] * len(headings) for row in body.values()], list(body))
    return pd.DataFrame({key: table[columns[key]] if key in columns else "" for key in _HEADINGS})


def _numbers(cells: pd.Series, source: Path) -> pd.Series:
    """A cell may have its column's unit, and no other."""
    unit = _UNITS.get(str(cells.name), "%")
    cells = cells.str.normalize("NFKC")
    bare = cells.str.replace(rf"^(?:{unit})|(?:{unit})$", "", regex=True).str.strip()
    bare = bare.where(
        bare.str.fullmatch("[-\u2212]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?|[.][0-9]+"), ""
    )
    values = pd.Series(read_numbers(bare), cells.index) / np.where(cells.str.endswith("%"), 100, 1)
    for line in cells.index[~np.isfinite(values) & ~cells.str.lower().isin(["", "-", "n/a"])]:
        raise InputError(
            f"{source}: line {line}: {cells.name}: {cells[line]!r} is no plain number. Write one."
        )
    if len(currencies := set(cells.str.findall(_CURRENCY).sum())) > 1 and cells.name == "price":
        raise InputError(
            f"{source}: price: has {' and '.join(sorted(currencies))}. Use one currency."
        )
    return values


def _part(name: str, users: str, numbers: dict[str, float], listed: list[str], where: str) -> Part:
    if "ah" in numbers and "v" in numbers:
        numbers.setdefault("wh", numbers["ah"] * numbers["v"])
    if ("wp" in numbers) == ("wh" in numbers):
        raise InputError(f"{where}: give wp for a panel; or for a battery wh, or ah with v.")
    amount, count = numbers.get("wp", numbers.get("wh", 0)), numbers.get("max_count", _USUAL_COUNT)
    if not 0 < amount <= 1e7:
        raise InputError(
            f"{where}: its size is {amount:g}. Write one above 0 and up to 10 million."
        )
    if not numbers.get("price", -1) >= 0:
        raise InputError(f"{where}: price: write a number of at least 0.")
    if count not in range(_MOST_COUNT + 1):
        raise InputError(f"{where}: max_count: write a whole number up to {_MOST_COUNT}.")
    keys = {key: numbers[key] for key in BATTERY_KEYS if key in numbers}
    if keys and "wp" in numbers:
        raise InputError(f"{where}: {min(keys)}: is for batteries. Leave a panel's cell empty.")
    validate(Hardware, keys, where)
    name = name or f"{amount:g} {'Wp panel' if 'wp' in numbers else 'Wh battery'}"
    ideal = {
        key: _IDEAL.get(key, Hardware.model_fields[key].default)
        for key in listed
        if "wh" in numbers
    }
    names = tuple(filter(None, map(str.strip, re.split("[,;]", users))))
    return Part(name, numbers["price"], amount, "wp" in numbers, int(count), names, ideal | keys)


def read_parts(name: str) -> list[Part]:
    path = Path(name)
    if name == EXAMPLE and not path.is_file():
        path = bundled()["mast"].with_name("example-parts.csv")
    content = read_bytes(path, limits.PARTS_BYTES)
    try:
        table = _table(sheets_as_text(content, path) or [decode(content, path, "cp1252")], path)
    except csv.Error as error:
        raise InputError(f"{path}: is no table ({error}). Save it as CSV or .xlsx.") from None
    numbers = table.drop(columns=["name", "for"]).apply(_numbers, source=path)
    listed = [key for key in BATTERY_KEYS if numbers[key].notna().any()]
    return [
        _part(
            table["name"][line],
            table["for"][line],
            row.dropna().to_dict(),
            listed,
            f"{path}: line {line}",
        )
        for line, row in numbers.iterrows()
    ]
