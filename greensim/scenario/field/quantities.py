"""Reads a number with its unit, such as "80 mW", with Pint."""

import math
import re
from functools import cache
from typing import Any

from greensim.durations import duration_s

_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([^\d\s.,+-].{0,40}?)\s*"
)
_UNIT = re.compile(r"(?:[^\W\d]|[°%/ ]|(?<=[a-z])(?:\^?2|²)(?!\d))+")
_SPELLINGS = {
    r"^(°\s*)?C$": "degC",
    r"^(°\s*)?F$": "degF",
    r"^°$": "degree",
    r"Wp$": "W",
    r"^(years?|yrs?|y)$": "common_year",
    r"(?<=[a-z])2": "^2",
}


class NeedsVoltage(ValueError):
    """A current or a charge was given for a power or an energy."""


def has_unit(value: object) -> bool:
    return isinstance(value, str) and bool(_QUANTITY.fullmatch(value))


@cache
def _registry() -> Any:
    import pint  # It takes half a second, which only a scenario with units pays.

    return pint.UnitRegistry()


def _quantity(text: str) -> Any:
    found = _QUANTITY.fullmatch(text)
    if found and _UNIT.fullmatch(unit := found[2]):
        for pattern, name in _SPELLINGS.items():
            unit = re.sub(pattern, name, unit)
        try:
            return _registry().Quantity(float(found[1]), _registry().parse_units(unit))
        except Exception:  # Pint raises errors of many kinds, and some are not its own.
            pass
    if (seconds := duration_s(text)) is not None:  # Such as 1h30min.
        return _registry().Quantity(seconds, "s")
    raise ValueError(
        f'{text!r} is not a number with a unit. Write it as in "80 mW", "2.6 Ah" or "10 min", '
        "with a point for decimals. Capital letters matter in a unit."
    )


def _is_in(quantity: Any, unit: str) -> bool:
    """Bits and angles have no dimension, so their root units are compared."""
    roots = _registry().get_root_units
    return bool(roots(quantity.units)[1] == roots(_registry().parse_units(unit))[1])


@cache
def convert(text: str, unit: str, volts: float | None = None) -> float:
    """Convert text such as "80 mW" to `unit`, or raise a ValueError that says how to fix it.

    With `volts`, a current converts to a power, and a charge to an energy.
    """
    quantity = _quantity(text)
    if _is_in(quantity, f"({unit}) / V") and unit in ("W", "J", "Wh"):
        if not volts:
            raise NeedsVoltage(text)
        quantity = quantity * _registry().Quantity(volts, "V")
    if not _is_in(quantity, unit):
        raise ValueError(
            f"{text!r} is in {quantity.units:~}, which cannot be converted to {unit}. Write it in "
            f"{unit}, or in another unit of the same kind."
        )
    try:
        value = float(f"{quantity.to(unit).magnitude:.12g}")
    except (ArithmeticError, ValueError, TypeError, RuntimeWarning):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is out of range in {unit}. Correct it.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def in_unit(value: float | str, unit: str, volts: float | None = None) -> float:
    """Convert a value to `unit`. A bare number is taken to be in that unit already."""
    return convert(value, unit, volts) if isinstance(value, str) else value
