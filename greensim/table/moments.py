"""A time as a scenario writes it, with or without a year."""

import re
from datetime import datetime

# The years that times with no year are given: a common one, or one that has 29 February.
COMMON_YEAR, LEAP_YEAR = 2001, 2004


def parse_moment(text: str) -> tuple[datetime, bool]:
    """Return the time, and whether it was written without a year.

    Such a time is put in a leap year, so that 02-29 exists.
    """
    yearless = not re.match(r"\d{4}", text)
    return datetime.fromisoformat(f"{LEAP_YEAR}-{text}" if yearless else text), yearless
