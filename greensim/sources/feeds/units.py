"""The units in which a file may give a harvest or a gain."""

import re

_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
POWER_W = {f"{prefix}W": size for prefix, size in _PREFIXES.items()}
ENERGY_J = {
    prefix + unit: size * joules
    for unit, joules in (("J", 1), ("Wh", 3600))
    for prefix, size in _PREFIXES.items()
}
HARVEST_UNITS = (*POWER_W, "dBm", *ENERGY_J)
GAIN_UNITS = ("ratio", "dB", "loss_dB")


def spelt(unit: str) -> str:
    return unit.strip().replace("\u00b5", "u").replace("\u03bc", "u")


def known(text: str) -> str | None:
    """Recognise a unit, ignoring capitals except where they tell mega from milli."""
    text = re.sub(r"(?i)watts?$", "W", spelt(text))
    if re.fullmatch("M(W|Wh|J)", text):
        return text
    return next((u for u in (*HARVEST_UNITS, "dB") if u.lower() == text.lower()), None)


def ratio(unit: str, to: str) -> float | None:
    """The factor that converts `unit` to `to`, if both are powers or both are energies."""
    for sizes in (POWER_W | {"MW": 1e6}, ENERGY_J | {"MJ": 1e6, "MWh": 3.6e9}):
        if unit in sizes and to in sizes:
            return sizes[unit] / sizes[to]
    return None


def named_in(heading: str) -> str | None:
    """Find the unit in a heading such as "Yield (Wh)", "Power, W" or pv_kwh.

    W/m2 does not count as W. A heading of one letter is a name, not a unit.
    """
    words = re.findall(r"(?<![^\W_])(?<!/)[^\W\d_]+(?![^\W_]|\s*/)", heading)
    return next(filter(None, map(known, reversed(words))), None) if len(heading) > 1 else None
