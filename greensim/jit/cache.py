"""Chooses the folder in which Numba keeps a kernel's machine code.

Numba checks only a function's own file for changes, although its machine code includes functions
and constants from other files. So each module gets a folder named after a digest of them all.
"""

import hashlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str)


@cache
def _contents(name: str) -> tuple[str, list[str]]:
    """A digest of a module's source and constants, and the package's modules that it uses.

    Its globals show what it has imported, however it did that.
    """
    module = sys.modules[name]
    values = {key: value for key, value in vars(module).items() if not key.startswith("__")}
    homes = (
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in values.values()
    )
    used = [home for home in homes if isinstance(home, str) and home.startswith("greensim.")]
    constants = sorted((key, value) for key, value in values.items() if _is_constant(value))
    return _digest(Path(module.__file__ or "").read_bytes(), constants), used


def recipe(name: str) -> str:
    """Return a digest of a module and of the package's modules that it uses, directly or not."""
    found: dict[str, str] = {}
    waiting = [name]
    while waiting:
        if (each := waiting.pop()) not in found:
            found[each], used = _contents(each)
            waiting += used
    return _digest(sorted(found.items()), numba.__version__, np.__version__)


@cache
def _root() -> Path | None:
    """Return the first cache folder that can be written: the package's own, or else the user's."""
    for place in (numba.config.CACHE_DIR or _PACKAGE / "__pycache__", user_cache_path("greensim")):
        root = Path(place, f"kernels-{_digest(str(_PACKAGE), numba.config.BOUNDSCHECK)}")
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root
    return None


@cache
def _folder(root: Path, name: str) -> Path:
    """Return a module's cache folder. Remove its older ones, and files that a crash left empty."""
    folder = root / name / recipe(name)
    with suppress(OSError):
        for older in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(older, ignore_errors=True)
        for file in folder.glob("*/*.nb[ic]"):
            if not file.stat().st_size:
                file.unlink()
    return folder


@contextmanager
def caching(function: Callable[..., Any]) -> Iterator[bool]:
    """Point Numba at this function's cache folder within the block. Yield whether there is one."""
    root, theirs = _root(), numba.config.CACHE_DIR
    if root:
        numba.config.CACHE_DIR = str(_folder(root, function.__module__))
    try:
        yield root is not None
    finally:
        numba.config.CACHE_DIR = theirs
