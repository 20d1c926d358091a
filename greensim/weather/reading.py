"""The user's options for a weather file, and what a reader finds in the file."""

import math
from dataclasses import dataclass, field

from greensim.errors import suggest
from greensim.table.clock import Clock
from greensim.table.decisions import OpenQuestion
from greensim.table.keys import TableKeys

STAMP_AT = {"start": 0.0, "middle": 0.5, "end": 1.0}
WIND_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444}


@dataclass(frozen=True)
class Hints(TableKeys):
    """The keys of [solar] that say how to read a file."""

    column: str | None = None
    unit: str | None = None
    factor: float | None = None
    stamp: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    temperature_column: str | None = None
    temperature_unit: str | None = None
    wind_column: str | None = None
    wind_unit: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choices = {"stamp": STAMP_AT, "temperature_unit": "CFK", "wind_unit": WIND_M_S}
        for key, allowed in choices.items():
            if (value := getattr(self, key)) not in (None, *allowed):
                what = key.replace("_", " ")
                problem = f"{value!r} is not a valid {what}. {suggest(value, allowed)}"
                raise OpenQuestion(problem, key)
        if self.factor is not None and not 0 < self.factor < math.inf:
            problem = f"the factor is {self.factor}, but it must be a finite number above 0."
            raise OpenQuestion(problem, "factor", "NUMBER")


class Aside(str):
    """A note that matters too little for a run to warn of it."""


def as_a_flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def how_to_set(key: str, example: str) -> str:
    return f"{as_a_flag(key)} {example}".strip() + f" (in a scenario: solar.{key})"


@dataclass
class Reading:
    """A file's rows as they were written, with the conventions of the file's format."""

    clock: Clock
    latitude: float | None = None
    longitude: float | None = None
    format: str = "CSV"
    lag_s: float = 0.0
    """An offset to add to the times, where the provider says that its values have one."""
    column: str | None = None
    """The name of the column of global irradiance, if the format fixes it."""
    units: dict[str, str] = field(default_factory=dict)
    """The format's units of sunlight, keyed by a pattern for the column's name."""
    is_metric: bool = False
    """Whether temperatures are in °C and wind is in m/s, unless the file says otherwise."""
    in_tenths: bool = False
    """Whether temperatures and wind speeds are given in tenths of their unit."""
