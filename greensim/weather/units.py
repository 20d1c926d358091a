"""The unit that a file states for its sunlight, however it is spelt."""

import re
from typing import NamedTuple

from greensim.table.decisions import OpenQuestion

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "m": 1e-3, "µ": 1e-6, "n": 1e-9}
_JOULES = {"Wh": 3600.0, "J": 1.0, "cal": 4.184, "Btu": 1055.056}
_SQUARE_METRES = {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "ft2": 0.3048**2}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": 86_400.0}
_LANGLEY_J_M2 = 41_840.0
EXAMPLES = "W/m2, kW/m2, uW/cm2, Wh/m2, MJ/m2, J/cm2 or Ly"

_PER = r"[\s_/*·.(-]*(?:per[\s_])?"
_AMOUNT = (
    r"(?P<prefix>kilo|mega|milli|micro|[kmuµμn])?"
    r"(?P<base>w(?:att)?[-\s·]?h(?:ours?|r)?|w(?:atts?)?|j(?:oules?)?|cal|btu)"
)
_TIME = r"(?:min(?:ute)?|h(?:ours?|r)?|d(?:ay|ía|ia)?|s(?:ec)?)(?![a-z])(?:\^?-1)?"
_AREA = (
    r"(?:sq(?:uare)?[._\s]*)?(?P<area>[cm]?m(?:et(?:er|re)s?)?|ft|foot)"
    r"(?![a-ru-z])(?:sq\w*)?[\s^*]{0,2}[-\u2212]?[2\ufffd]?"
)
_UNIT = re.compile(
    r"(?:(?:[(\[]|\bin\s)\s*(?P<times>0[.,]0*1|10+)\s*|(?<![a-zµμ]))"
    rf"(?:{_AMOUNT}(?:{_PER}(?P<first>{_TIME}))?{_PER}{_AREA}|(?P<langley>langleys?|ly)(?![a-z]))"
    rf"(?:[\s_/*·.-]+(?:per[\s_])?(?P<per>{_TIME}))?",
    re.I,
)
_LIGHT = re.compile(
    r"(?<![a-z])(k?lux|k?lx|foot.?candles?|fc|lumens?|[uµμm]?mol\w*|[uµμ]E|ppfd|par)(?![a-z])"
    r"|illuminance",
    re.I,
)
_FOREIGN = (
    r"[kmuµμ]?(?:v|volts?|a|amps?|w|wh|j)|counts?|raw|adc|%|h|hours?|min|suns?|°?[cf]|deg ?[cf]"
)


class Unit(NamedTuple):
    name: str
    factor: float
    """The factor that converts this unit to W/m2, or to J/m2 if `per_row` is set."""
    per_row: bool = False


WATTS = Unit("W/m2", 1.0)


def _prefix(spelt: str, base: str, area: str) -> str:
    """Return the SI prefix.

    A heading's capitals are unreliable, so "m" means mega in MJ/m2 and milli elsewhere.
    """
    spelt = {"micro": "u", "μ": "u", "µ": "u"}.get(spelt.lower(), spelt.lower())
    if spelt.startswith("m"):
        return "M" if spelt == "mega" or (spelt, base, area) == ("m", "J", "m2") else "m"
    return "µ" if spelt == "u" else spelt[:1]


def parse(text: str) -> Unit | None:
    """The first unit of irradiance or of irradiation in a text."""
    found = _UNIT.search(text)
    if not found:
        return None
    if found["langley"]:
        name, factor, is_energy = "Ly", _LANGLEY_J_M2, True
    else:
        word = found["base"].lower()
        base = "Wh" if "h" in word else {"w": "W", "j": "J", "c": "cal", "b": "Btu"}[word[0]]
        length = found["area"].lower()
        area = "ft2" if length[0] == "f" else f"{length[:2]}2" if length[1:2] == "m" else "m2"
        prefix = _prefix(found["prefix"] or "", base, area)
        name, is_energy = f"{prefix}{base}/{area}", base != "W"
        factor = _PREFIXES[prefix] * _JOULES.get(base, 1.0) / _SQUARE_METRES[area]
    if is_energy and (spelt := (found["first"] or found["per"] or "").lower()):
        per = next(each for each in _SECONDS if each[0] == spelt[0])
        name, factor, is_energy = f"{name}/{per}", factor / _SECONDS[per], False
    if times := (found["times"] or "").replace(",", "."):
        name, factor = f"{times} {name}", factor * float(times)
    return Unit(name, factor, is_energy)


def stated(column: str, statements: list[str]) -> Unit | None:
    """Return the unit in the first statement that has one.

    Raise an error that names the unit if it does not measure sunlight's power or energy.
    """
    for text in statements:
        if unit := parse(text):
            return unit
        if light := _LIGHT.search(text):
            raise OpenQuestion(
                f"column {column!r} is in {light[0]}, whose power depends on the spectrum. "
                "Give the factor that converts this unit to W/m2. In daylight it is about 0.0083 "
                "for lux, and 0.48 for µmol/m2/s.",
                "factor",
                "NUMBER",
            )
        for quoted in re.findall(
            r"[(\[]\s*(?:in )?([^()\[\]]{1,20})[)\]]|_([kmu]?v|ma)$", text, re.I
        ):
            word = "".join(quoted).strip()
            if (
                re.fullmatch(rf"(?i)(?!h$){_FOREIGN}|[a-zµμ]+ ?/ ?[a-z]+[\^\d]\S*", word)
                and word != "h"
            ):
                raise OpenQuestion(
                    f"column {column!r} is in the unit {word}, which greensim cannot convert to "
                    "W/m2. Choose another column with --column, or give the conversion factor.",
                    "factor",
                    "NUMBER",
                )
    return None
