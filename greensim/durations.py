"""Lengths of time as people write them, such as 10min or 2h."""

import math
import re
from datetime import timedelta

_UNITS_S = {"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_UNITS_S |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "week": 604_800}
_UNITS_S |= {"year": 365 * 86_400}
_TERM = rf"\s*(\d+(?:\.\d*)?|\.\d+)\s*({'|'.join(sorted(_UNITS_S, key=len, reverse=True))})s?"


def duration_s(text: object) -> float | None:
    """Return a duration in seconds, or None if it is not one. Only 0 needs no unit."""
    if isinstance(text, timedelta):
        return text.total_seconds() if text >= timedelta() else None
    spelt = str(text).strip().lower()
    if re.fullmatch(r"0+(\.0*)?", spelt):
        return 0.0
    if len(spelt) > 60 or not re.fullmatch(f"(?:{_TERM})+", spelt):
        return None
    return math.fsum(float(number) * _UNITS_S[unit] for number, unit in re.findall(_TERM, spelt))


def spell_duration(seconds: float) -> str:
    """Write a duration in s, min or h. There are no days, as downtime is counted in hours."""
    if seconds >= 3600 or not seconds:
        size, unit = 3600, "h"
    elif seconds >= 60:
        size, unit = 60, "min"
    else:
        size, unit = 1, "s"
    amount = seconds / size
    return f"{amount:,.0f} {unit}" if amount >= 100 else f"{amount:.3g} {unit}"
