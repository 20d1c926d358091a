"""The user's options for reading a table, and the caller's description of that table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from greensim.table.cells import Row
from greensim.table.decisions import OpenQuestion


@dataclass(frozen=True)
class TableKeys:
    """The user's options. Each resolves one way in which a file can be ambiguous."""

    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    time_columns: tuple[str, ...] | None = None
    time_format: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    cumulative: bool | None = None

    def __post_init__(self) -> None:
        names: Any = self.time_columns
        names = (names,) if isinstance(names, str) else tuple(names or ())
        object.__setattr__(self, "time_columns", names or None)
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            problem = f"{self.date_order!r} is not a valid date order."
            raise OpenQuestion(problem, "date_order", "dmy, mdy or ymd")
        if self.decimal not in (None, ".", ","):
            raise OpenQuestion(f"{self.decimal!r} is not a decimal mark.", "decimal", '"." or ","')
        if self.header_row is not None and self.header_row < 0:
            problem = "the header row cannot be negative. Lines count from 1, and 0 means none."
            raise OpenQuestion(problem, "header_row", "LINE")


@dataclass(frozen=True)
class Purpose:
    """What the caller knows about the table that it expects."""

    count_wanted: Callable[[Row], int]
    """Counts the cells of a row that are names of wanted columns."""
    names_are_known: bool = True
    """Whether the wanted names identify the header row.

    If they do, no row may have more cells than the header. Otherwise the names are only a hint, and
    the table is found by the appearance of its data.
    """
    is_series: bool = True
    """Whether the table is a time series. Otherwise it is a list of items."""
