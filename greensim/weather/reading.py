"""What the user may say about a weather file, and what a reader finds in one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from greensim.arrays import Array
from greensim.errors import InputError, suggest

if TYPE_CHECKING:
    from greensim.weather.table.header import Header

Stamp = Literal["start", "middle", "end"]
STAMP_AT = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Hints:
    """The keys of [solar] that settle what a file leaves open."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    date_order: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    factor: float | None = None
    header_row: int | None = None
    time_columns: tuple[str, ...] | None = None
    time_format: str | None = None
    sheet: str | None = None
    temperature_column: str | None = None
    temperature_unit: str | None = None
    wind_column: str | None = None

    def __post_init__(self) -> None:
        names: Any = self.time_columns
        names = (names,) if isinstance(names, str) else tuple(names or ())
        object.__setattr__(self, "time_columns", names or None)
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise unsettled(f"{self.date_order!r} is no order.", "date_order", "dmy, mdy or ymd")
        if self.stamp not in (None, *STAMP_AT):
            raise unsettled(f"{self.stamp!r} is no stamp. {suggest(self.stamp, STAMP_AT)}", "stamp")
        if self.factor is not None and not 0 < self.factor < math.inf:
            raise unsettled(f"the factor {self.factor} is not above 0.", "factor", "NUMBER")
        if self.header_row is not None and self.header_row < 0:
            raise unsettled("lines count from 1, and 0 is no header.", "header_row", "LINE")


class Aside(str):
    """A note that matters too little for a run to warn of it."""


def unsettled(problem: str, option: str, example: str = "") -> InputError:
    flag = f"--{option.replace('_', '-')} {example}".strip()
    return InputError(f"{problem} Settle it with {flag} (in a scenario: solar.{option}).")


@dataclass
class Reading:
    """A file's rows as they stand."""

    format: str
    clock_s: Array
    """Each row's stamp as written, in seconds since 1970."""
    table: pd.DataFrame
    """The other columns, as text or numbers."""
    header: Header
    stamp: Stamp | None = None
    lag_s: float = 0.0
    """Added to the stamps, where the provider says that its values lie off them."""
    zone: Array | float | str | None = None
    """The stamps' distance from UTC in seconds, or the name of their zone."""
    local_s: float | None = None
    """The distance of the site's standard time from UTC, where the stamps are in another."""
    latitude: float | None = None
    longitude: float | None = None
    typical: bool = False
    units: dict[str, str] = field(default_factory=dict)
    """Those that go without saying in its format, by a pattern for the columns' names."""
    notes: list[str] = field(default_factory=list)
