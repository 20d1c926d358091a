"""Reads time zones and UTC offsets, in the spellings that files use."""

import re
import zoneinfo

ABBREVIATIONS_H = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
ABBREVIATIONS_H |= {"WET": 0, "CET": 1, "MEZ": 1, "EET": 2, "JST": 9, "AEST": 10}
# These are accepted only beside a time. As the zone of a whole file, they would not say which
# offset applies in winter.
SUMMER_H = {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8}
SUMMER_H |= {"BST": 1, "WEST": 1, "CEST": 2, "MESZ": 2, "EEST": 3, "AEDT": 11}
_ZONE = (
    r"(?<![A-Za-z])(?:"
    r"(?P<utc>(?i:UTC|GMT)|UT)(?![A-Za-z])\s*(?P<by>[+\u2212-]\s?\d\d?(?:[:.]?\d\d?)?)?"
    rf"|(?P<short>(?i:{'|'.join(ABBREVIATIONS_H)}))(?![A-Za-z])"
    r"|(?P<region>[A-Z]\w+(?:/[A-Z][\w-]+)+))"
)


def offset_s(text: str) -> float | None:
    """Return the UTC offset, in seconds, of a text such as "Z", "UTC", "+01:00" or "GMT-5"."""
    found = re.fullmatch(r"(?i)(Z|UTC|GMT)?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?", text.strip())
    if not found or not found[0]:
        return None
    return (int(found[3] or 0) * 3600 + int(found[4] or 0) * 60) * (-1 if found[2] == "-" else 1)


def suffix_offset_s(suffix: str) -> float | None:
    """Return the UTC offset of the text after a time, which may also be a name such as "CEST"."""
    hours = (ABBREVIATIONS_H | SUMMER_H).get(suffix.upper())
    return offset_s(suffix) if hours is None else hours * 3600


def zone_in(text: str) -> float | str | None:
    """Return the first zone in the text, as a UTC offset in seconds or as a region's name."""
    for found in re.finditer(_ZONE, text):
        by = (found["by"] or "").replace("\u2212", "-").replace(" ", "")
        if found["utc"]:
            return float(by) * 3600 if "." in by else offset_s(f"UTC{by}")
        if found["short"]:
            return ABBREVIATIONS_H[found["short"].upper()] * 3600.0
        if found["region"] in zoneinfo.available_timezones():
            return found["region"]
    return 0.0 if re.search(r"(?i)universal time", text) else None
