"""Reading TOML files, and setting dotted keys in what was read."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from greensim import limits
from greensim.errors import InputError, suggest
from greensim.files import decode, read_bytes
from greensim.names import spelt_as_in
from greensim.scenario.fields import assign

# The time and memory that tomllib takes grow with the square of a key's parts.
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_PART}){{{limits.KEY_PARTS}}}")


def _check_depth(text: str, source: object) -> None:
    if found := _DEEP_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}: line {line}: a dotted key is past the limit of {limits.KEY_PARTS} parts. "
            "No greensim key is that long. Correct it."
        )


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, limits.SCENARIO_BYTES), path)
    _check_depth(text, path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path}: not valid TOML: {error}. Correct it there.{hint}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """`a.b=VALUE` as a key and a value."""
    _check_depth(setting, "--set")
    name, equals, value = setting.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--set {setting}: write KEY=VALUE, such as gateways.count=5.")
    return name.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value. A bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def plain(value: Any) -> Any:
    """A copy in TOML's types, from what Python users pass: tuples, NumPy values and paths."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=str)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PurePath) else value


def set_key(data: dict[str, Any], dotted: str, value: Any, source: str) -> None:
    """Set `a.b.c`. In a list of tables a step is a name (`node.g0.battery_j`) or a position."""
    *steps, last = dotted.split(".")
    if len(steps) >= limits.KEY_PARTS:
        raise InputError(
            f"{source}: {dotted[:40]}...: the key is past the limit of {limits.KEY_PARTS} parts. "
            "Correct it."
        )
    here: Any = data
    for step in steps:
        if isinstance(here, list) and all(isinstance(item, dict) for item in here):
            named = {str(item.get("name", k)): item for k, item in enumerate(here)}
            step = spelt_as_in(named, step)
            if step not in named:
                raise InputError(
                    f"{source}: {dotted}: there is no {step!r}. {suggest(step, named)}"
                )
            here = named[step]
        elif isinstance(here, dict):
            here = here.setdefault(step, {})
    if not isinstance(here, dict):
        raise InputError(
            f"{source}: {dotted}: the part before {last} is not a table, so it has no keys. Check "
            "that part."
        )
    assign(here, last, plain(value))


def dotted_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its full key. TOML reads an unquoted `a.b = 1` as a nested table."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
