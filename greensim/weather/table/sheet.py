"""Finds the table in a delimited text: its separator, its header, and what stands above it."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from greensim.weather.reading import unsettled
from greensim.weather.table.columns import MISSING, candidates
from greensim.weather.table.header import Header
from greensim.weather.table.stamps import TIME_NAME, looks_like_a_date
from greensim.weather.table.units import is_only_a_unit

_HEAD_LINES, _HEADER_ROWS = 400, 12
_NUMBER = re.compile(r"[-+\u2212]?[\d.,]*\d[\d.,]*(e[-+]?\d+)?", re.I)
_COMMENT = r"(#|//|%|!|;;)"

Row = list[str]


@dataclass
class Sheet:
    preamble: list[Row]
    """The rows above the header that are not empty."""
    table: pd.DataFrame
    """Text cells, indexed by line number. Without a header the columns are numbered."""
    header: Header


def _separator(lines: list[str]) -> str | None:
    data = [line for line in lines if re.match(r"[\s\"']*\d", line)]
    data = (data or [line for line in lines if re.search(r"\d", line)])[-50:]
    # A comma comes last, since it may be the decimal sign.
    return next((s for s in ";\t|," if sum(s in line for line in data) > len(data) / 2), None)


def _without_breaks_in_cells(text: str, separator: str) -> str:
    """They move to the end of their row, so that the lines keep their numbers."""
    edge = re.escape(separator)
    # A line that starts as a row does is one, and the quotation mark before it is a stray.
    cell = (
        rf'(?<![^{edge}\n])"[^"\n]*+(?:\n(?!\d[\d./-]{{5}})[^"\n]*+){{1,20}}"(?![^{edge}\n])[^\n]*'
    )
    return re.sub(
        cell, lambda found: found[0].replace("\n", " ") + "\n" * found[0].count("\n"), text
    )


def _is_dated(row: Row) -> bool:
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in row]
    dated = [looks_like_a_date(cell) for cell in row]
    if any(dated) and not re.match(_COMMENT, row[0]):
        others = [cell for cell, is_date in zip(row, dated, strict=True) if not is_date]
        blank = all(cell.lower() in MISSING or ":" in cell for cell in others)
        return len(row) > 1 and (any(numbers) or blank)
    has_year = any(re.fullmatch(r"(19|20)\d\d(\.0)?", cell) for cell in row)
    return has_year and sum(numbers) >= 3


def _is_numeric(row: Row) -> bool:
    """Or nearly so: this also takes times in a form that is not known."""
    cells = [cell for cell in row if cell.lower() not in MISSING]
    figures = sum(bool(re.match(r"[-+\u2212]?[\d.,]*\d", cell)) for cell in cells)
    return len(row) > 1 and figures > len(cells) / 2


def _first_row(rows: list[Row]) -> int:
    for is_data in (_is_dated, _is_numeric):
        data = list(map(is_data, rows))
        if (at := next((i for i in range(len(data) - 1) if data[i] and data[i + 1]), None)) is None:
            continue
        while at and len(rows[at - 1]) == len(rows[at]) and _is_numeric(rows[at - 1]):
            at -= 1
        return at
    raise unsettled(
        "no known format, and no table with a time and a number in two rows running. "
        "If it has one, give the line of its column names.",
        "header_row",
        "LINE",
    )


def _header(above: list[Row], first: Row) -> int | None:
    """Of the nearest rows, the one that is most like names for the columns of the first."""
    filled = sum(map(bool, first))

    def likeness(k: int) -> tuple[object, ...]:
        row = above[k]
        named = sum(map(bool, row))
        wide = min(filled - 1, len(first) - 1) <= named <= len(first) + 1
        timed = any(re.search(TIME_NAME, cell) and len(cell) < 40 for cell in row)
        sunny = bool(candidates([cell for cell in row if not is_only_a_unit(cell)]))
        units = any(map(is_only_a_unit, row)) and not sunny
        facts = any(_NUMBER.fullmatch(cell) or looks_like_a_date(cell) for cell in row[1:])
        plausible = (wide and named >= min(2, len(first) - 1)) or (
            timed and sunny and named > 1 and not facts
        )
        return (
            plausible,
            not facts,
            not units,
            not re.match(_COMMENT, row[0]),
            timed + sunny + wide,
            k,
        )

    best = max(range(len(above))[-_HEADER_ROWS:], key=likeness, default=None)
    return best if best is not None and likeness(best)[0] else None


def _names(above: list[Row], header: int, first: Row) -> Row:
    names = [re.sub(rf"^{_COMMENT}+\s*", "", above[header][0]), *above[header][1:]]
    upper = above[header - 1] if header else []
    if len(upper) == len(names) and not upper[0] and not any(map(_NUMBER.fullmatch, upper)):
        names = [f"{top} {name}".strip() for top, name in zip(upper, names, strict=True)]
    # R numbers the rows, in a column that has no name.
    numbered = len(first) == len(names) + 1 and first[0] in ("0", "1") and first[-1]
    return (
        ["row number", *names]
        if numbered and looks_like_a_date(first[1]) and re.search(TIME_NAME, names[0])
        else names
    )


def _distinct(names: Row) -> Row:
    seen: Counter[str] = Counter()
    result = []
    for k, name in enumerate(names, 1):
        seen[name] += 1
        result.append(name if name and seen[name] == 1 else f"{name or 'column'} {k}")
    return result


def _cells(body: str, separator: str, names: Row) -> pd.DataFrame:
    """A row for every line, even if a stray quotation mark would join several."""
    body = body.rstrip("\n")
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        try:
            table = pd.read_csv(
                # A first line of full width makes pandas pad short rows and cut long ones.
                io.StringIO(separator.join("x" * len(names)) + "\n" + body),
                sep=separator,
                header=0,
                names=names,
                usecols=range(len(names)),
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                quoting=quoting,
            ).fillna("")
        except pd.errors.ParserError:
            continue
        if quoting == csv.QUOTE_NONE:
            return table.apply(lambda cells: cells.str.strip('"'))
        if len(table) == body.count("\n") + 1:
            return table
    raise ValueError("its rows cannot be split into cells")


def read_sheet(text: str, header_row: int | None = None) -> Sheet:
    """`header_row` is the line of the columns' names, from 1, or 0 for none."""
    head = _HEAD_LINES + (header_row or 0)
    separator = _separator(text.split("\n", head)[header_row or 0 : head])
    if separator is None:
        separator, text = (
            "\t",
            re.sub(r"(?m)^[#\s]*# +|(?<=\S) +(?=\S)", lambda m: "#" if "#" in m[0] else "\t", text),
        )
    text = _without_breaks_in_cells(text, separator)
    parsed = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        for line in text.split("\n", head)[:head]
    )
    numbered = {k: row for k, raw in enumerate(parsed, 1) if any(row := [c.strip() for c in raw])}
    lines, rows = list(numbered), list(numbered.values())
    if header_row and header_row not in lines[:-1]:
        raise unsettled(
            f"line {header_row} is empty, or has nothing under it.", "header_row", "LINE"
        )
    if header_row:
        header: int | None = lines.index(header_row)
        at = len(rows) - 1
    else:
        at = _first_row(rows)
        header = None if header_row == 0 else _header(rows[:at], rows[at])
    if header is not None:
        at = next(
            (
                k
                for k in range(header + 1, at)
                if _is_dated(rows[k]) or _is_numeric(rows[k]) or looks_like_a_date(rows[k][0])
            ),
            header + 1 if header_row else at,
        )
    names = [] if header is None else _names(rows, header, rows[at])
    names = _distinct(names + [""] * (len(rows[at]) - len(names)))
    table = _cells(text.split("\n", lines[at] - 1)[-1], separator, names)
    table.index = table.index + lines[at]
    between = [] if header is None else rows[header + 1 : at]
    remarks = [row for row in between if re.match(_COMMENT, row[0]) and len(row) != len(names)]
    between = [row for row in between if row not in remarks]
    under = {name: [row[k] for row in between if k < len(row)] for k, name in enumerate(names)}
    preamble = rows[: at if header is None else header]
    return Sheet(preamble, table, Header(preamble + remarks, under))
