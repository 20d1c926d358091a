"""Picks the irradiance among a table's columns."""

import re
from collections.abc import Sequence

from greensim.table.cells import words
from greensim.table.decisions import OpenQuestion
from greensim.table.keys import Purpose
from greensim.table.table import Table

_DECOY = (
    r"clear|clrsky|\bcs\b|toa\b|\betrn?\b|extra|terrestrial|accum|cumul|source|uncert|flag|\bqc\b|"
    r"quality|illum|\blum|\blu?x\b|\bstd|\bmin\b|\bmax\b|ghi ?[19]0\b|instant|long ?wave|"
    r"\bir\b|\buw\b|upwelling|reflect|\bnet|\buv|\bpar\b|temp|zenith|azimuth|angle|elevation|"
    r"\blw|infrared|albedo|time|\bmv\b|volt|current|batt|\bpower\b|\bhi\b|\bhigh\b|"
    r"sunshine|duration|dauer|duur|zonneschijn|sonnenschein|\bssrdc\b"
)
_BEAM = r"\bdni\b|\bgb n\b|direct n|direct.*normal"
_DIFFUSE = r"\bdhi\b|\bgd h\b|diffuse"
_PART = rf"{_BEAM}|{_DIFFUSE}|direct|beam|\b[be]hi\b|\bebh\b|\bgni\b|normal|\bg[bdr] i\b|\bdiff"
_TILTED = (
    r"\bpoa\b|\bgti\b|\bg i\b|tilt|(?<!horizontal )plane|\bglob ?(inc|eff)|inclin|geneigt|\bgpoa"
)
_HORIZONTAL = r"\bghi\d?\b|\bg h\b|hor(iz|\b)"
_RANKS = (
    r"\bghi\d?\b|\bg h\b|^gs 10$|^fg (lberg|strahl)$|global|\bglob ?hor"
    r"|allsky sfc sw dwn|short ?wave|\bdw solar|\bswd|\bsw in\b|\bssrd\b",
    r"irr|radia|pyrano|insol|strahl|rayonn|\bs?rad\b",
    r"solar|\bslr|\bk?wh? m",
)


def is_tilted(name: str) -> bool:
    return bool(re.search(_TILTED, words(name)))


def is_horizontal(name: str) -> bool:
    return bool(re.search(_HORIZONTAL, words(name))) and not is_tilted(name)


def candidates(names: Sequence[str]) -> list[str]:
    """The columns that are likeliest to be the global irradiance."""
    whole = [name for name in names if not re.search(f"{_DECOY}|{_PART}", words(name))]
    for pattern in _RANKS:
        if found := [n for n in whole if re.search(pattern, words(n)) and not is_tilted(n)]:
            return found
    return [name for name in whole if is_tilted(name)]


def components(names: Sequence[str]) -> list[str]:
    """The direct normal and the diffuse horizontal column, if the table has one of each."""
    real = [name for name in names if not re.search(f"{_DECOY}|{_TILTED}", words(name))]
    found = [[n for n in real if re.search(part, words(n))] for part in (_BEAM, _DIFFUSE)]
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else []


WEATHER = Purpose(lambda row: len(candidates(row)), names_are_known=False)


def _only_column(names: Sequence[str]) -> list[str]:
    """Return the table's only column, if it may be sunlight.

    A column in lux or millivolts is accepted here, so that the later error can name its unit.
    """
    if len(names) != 1:
        return []
    name = re.sub(r"\b(lu?x|illum\w*|par|mv)\b", "", words(names[0]))
    return [] if re.search(f"{_DECOY}|{_PART}", name) else list(names)


def _by_description(table: Table) -> list[str]:
    described = {
        f"{name} {text}": name for name in table.names for text in table.preamble.descriptions(name)
    }
    return list(dict.fromkeys(described[text] for text in candidates(list(described))))


def _direct_and_diffuse(table: Table) -> list[str]:
    """Return the direct and the diffuse column, if they add up to the global irradiance."""
    real = [name for name in table.names if not re.search(f"{_DECOY}|{_BEAM}", words(name))]
    direct = [name for name in real if re.search(r"direct|beam|\bbhi", words(name))]
    diffuse = [name for name in real if re.search(_DIFFUSE, words(name))]
    if len(direct) != 1 or len(diffuse) != 1:
        return []
    # A column that is just called direct may be the normal beam, unless there is a tilted plane.
    is_on_a_plane = table.preamble.number("tilt") is not None
    return direct + diffuse if is_on_a_plane or re.search("hor|bhi", words(direct[0])) else []


def choose_columns(table: Table, wanted: str | None) -> list[str]:
    """Return the column of the global irradiance, or the columns that add up to it."""
    names = table.names
    if wanted is not None:
        parts = [wanted] if wanted in names else wanted.split(" + ")
        return [table.find(part, "column") for part in parts]
    found = candidates(names) or _only_column(names) or _by_description(table)
    if len(found) == 1:
        return found
    if not found and (halves := _direct_and_diffuse(table)):
        return halves
    listed = ", ".join(map(repr, (found or names)[:20]))
    problem = f"no column's name suggests the global irradiance. The columns are {listed}."
    if found:
        problem = f"several columns could be the global irradiance: {listed}."
    raise OpenQuestion(problem, "column", "NAME")
