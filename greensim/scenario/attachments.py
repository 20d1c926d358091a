"""Finds and reads the data files that a scenario names, and names their saved copies."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from greensim import limits
from greensim.errors import InputError
from greensim.files import PVLIB, read_bytes, weather_path
from greensim.model.network import KINDS

_KEYS = ("solar", "harvest_from", "gain_from")


def tables_with_a_file(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield (key, table) for each table that names a file. The data need not be valid."""
    nodes = data.get("node")
    owners: list[Any] = [data, *(data.get(kinds) for kinds in (f"{kind}s" for kind in KINDS))]
    for owner in owners + (nodes if isinstance(nodes, list) else []):
        for key in _KEYS if isinstance(owner, dict) else ():
            table = owner.get(key)
            if isinstance(table, dict) and isinstance(table.get("file"), str):
                yield key, table


class Anchored(str):
    """A path that has been joined to the folder of the file that named it."""


def anchored(name: str, folder: Path) -> str:
    if isinstance(name, Anchored) or name.startswith(PVLIB):
        return name
    path = folder / name
    if "\\" in name and not path.exists():  # Written on Windows.
        path = folder / name.replace("\\", "/")
    return Anchored(path)


def anchor(data: dict[str, Any], folder: Path) -> None:
    for _, table in tables_with_a_file(data):
        table["file"] = anchored(table["file"], folder)


def read_files(data: dict[str, Any], known: Mapping[str, bytes], source: str) -> dict[str, bytes]:
    files = {}
    for key, table in tables_with_a_file(data):
        name = table["file"] = str(table["file"])  # No longer `Anchored`.
        try:
            if name not in files:
                files[name] = known.get(name) or read_bytes(
                    weather_path(name), limits.WEATHER_BYTES
                )
        except InputError as error:
            raise InputError(f"{source}: {key}.file: {error}") from None
    return files


def saved_name(key: str, name: str, content: bytes) -> str:
    """Name a saved file after its content, so that a changed file makes a changed scenario."""
    suffix = re.search(r"\.[a-z0-9]{1,5}$", name.lower())
    stem = "weather" if key == "solar" else "recording"
    return f"{stem}-{hashlib.sha256(content).hexdigest()[:16]}{suffix[0] if suffix else ''}"
