"""Picks the irradiance among a table's columns, and reads its numbers."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from greensim.arrays import Array
from greensim.errors import suggest
from greensim.weather.reading import unsettled
from greensim.weather.table.header import Header

MISSING = {"", "-", "--", "---", "?", "na", "n/a", "#n/a", "nan", "null", "none", "missing"}

_DECOY = (
    r"clear|clrsky|\bcs\b|toa\b|\betrn?\b|extra|terrestrial|accum|cumul|source|uncert|flag|\bqc\b|"
    r"quality|illum|\blum|\blu?x\b|\bstd|\bmin\b|\bmax\b|ghi ?[19]0\b|instant|long ?wave|"
    r"\bir\b|\buw\b|upwelling|reflect|\bnet|\buv|\bpar\b|temp|zenith|azimuth|angle|elevation|"
    r"\blw|infrared|albedo|time|\bmv\b|volt|current|batt|\bpower\b|\bhi\b|\bhigh\b"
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
    r"|allsky sfc sw dwn|short ?wave|\bdw solar|\bswd|\bsw in\b",
    r"irr|radia|pyrano|insol|strahl|rayonn|\bs?rad\b",
    r"solar|\bslr|\bk?wh? m",
)


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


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


def named_column(names: Sequence[str], wanted: str, option: str) -> str:
    """It may be given in other capitals, by the lower of two rows of names, or by its number."""
    wanted = unicodedata.normalize("NFKC", wanted).strip()
    for alike in (
        [name for name in names if name == wanted],
        [name for name in names if name.casefold() == wanted.casefold()],
        [name for name in names if name.endswith(f" {wanted}")],
    ):
        if len(alike) == 1:
            return alike[0]
    raise unsettled(f"there is no column {wanted!r}. {suggest(wanted, names)}", option, "NAME")


def choose_columns(names: Sequence[str], wanted: str | None, header: Header) -> list[str]:
    """The column of the global irradiance, or those that add up to it."""
    if wanted is not None:
        parts = [wanted] if wanted in names else wanted.split(" + ")
        return [named_column(names, part, "column") for part in parts]
    found = candidates(names)
    if not found and len(names) == 1:
        # Light in another unit is let through, to be refused for that unit.
        name = re.sub(r"\b(lu?x|illum\w*|par|mv)\b", "", words(names[0]))
        found = [] if re.search(f"{_DECOY}|{_PART}", name) else list(names)
    if not found:
        described = {
            f"{name} {text}": name
            for name in names
            for text in header.about(name)[1:]
            if text[:1] != "("
        }
        found = list(dict.fromkeys(described[text] for text in candidates(list(described))))
    if len(found) == 1:
        return found
    halves = [
        [
            n
            for n in names
            if re.search(half, words(n)) and not re.search(f"{_DECOY}|{_BEAM}", words(n))
        ]
        for half in ("direct|beam|\\bbhi", _DIFFUSE)
    ]
    # A column that is just called direct may be the normal beam, unless there is a tilted plane.
    if (
        not found
        and list(map(len, halves)) == [1, 1]
        and (header.number("tilt") is not None or re.search("hor|bhi", words(halves[0][0])))
    ):
        return [halves[0][0], halves[1][0]]
    listed = ", ".join(map(repr, (found or names)[:20]))
    problem = "several columns could be" if found else "no column is named like"
    raise unsettled(f"{problem} the global irradiance: {listed}.", "column", "NAME")


def read_numbers(cells: pd.Series) -> Array:
    """Numbers with either decimal sign, and NaN for what is missing."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float)
    text = cells.astype(object).fillna("").map(str).str.replace("\u2212", "-")
    text = text.str.replace(r"[\s'\u2019]|(?<=\d)\s*k?W/m.{0,2}$", "", regex=True)
    # In "1,058" the comma groups thousands, if the column's other numbers have a decimal point.
    decimal_comma = text.str.contains(r",\d+$") & ~text.str.fullmatch(r"-?[1-9],\d{3}")
    decimal_point = text.str.contains(r"\.\d+$") & ~text.str.fullmatch(r"-?[1-9]\.\d{3}")
    if decimal_comma.sum() > decimal_point.sum():
        text = text.str.replace(r"\.(?=\d{3}(,|$))", "", regex=True).str.replace(",", ".")
    else:
        text = text.str.replace(r",(?=\d{3}(\.|$))", "", regex=True).str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce").to_numpy(float)
    strange = np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy()
    if strange.sum() > (~np.isnan(values)).sum():
        raise unsettled(
            f"column {cells.name!r} holds text such as {cells[strange].iloc[0]!r}.", "column"
        )
    return values
