"""Keeps compiled kernels on disk, each with a digest of all that it was made from.

Numba's own cache checks only a function's own file, though its machine code includes callees and
constants from others. A file here that is stale, cut short or damaged is simply compiled again.
"""

import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from greensim([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _read(path: Path, package: Path) -> tuple[str, list[Path]]:
    """A file's digest, and the package's files that it imports."""
    text, imported = path.read_text("utf-8"), []
    for module, names in _IMPORT.findall(text):
        home = package.joinpath(*module.split("."))
        imported += [home.with_suffix(".py"), home / "__init__.py"] if module else []
        imported += [home / f"{name}.py" for name in re.findall(r"\w+", names) if home.is_dir()]
    return _digest(text), [file for file in imported if file.is_file()]


@cache
def sources(path: Path, package: Path = PACKAGE) -> dict[Path, str]:
    """The digests of a file and of all that it imports from the package, at any remove."""
    found, waiting = {}, [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found[file], imported = _read(file, package)
            waiting += imported
    return found


def folders() -> list[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    first = Path(numba.config.CACHE_DIR or PACKAGE / "__pycache__")
    own = Path(user_cache_dir("greensim", False), _digest(str(PACKAGE))[:12])
    return [first / "kernels", own]


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read now: the files may be upgraded while this process still runs the old ones.
        self._sources = list(
            sources(Path(sys.modules[function.__module__].__file__ or "")).values()
        )

    def _file(self, signature: Any, context: Any) -> str:
        machine = context.codegen().magic_tuple(), sys.implementation.cache_tag
        return f"{self._name}-{_digest(signature, machine)[:12]}.nbc"

    def _seal(self, payload: bytes) -> bytes:
        recipe = _digest(self._sources, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)
        return hashlib.sha256(recipe.encode() + payload).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in folders():
            try:
                content = (folder / self._file(signature, context)).read_bytes()
            except OSError:
                continue
            if content[:32] == self._seal(content[32:]):
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        payload = dumps(result._reduce())
        for folder in folders():
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(payload) + payload)
                draft.replace(folder / self._file(signature, result.target_context))
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()
