"""Compiles the inner loops with Numba. To write one, `kernel` and `bundle` are all you need.

`compiler` says how a kernel becomes machine code, and `cache` where that is kept. `timing` keeps
this work out of measured times.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from greensim.jit.bundles import bundle
from greensim.jit.compiler import Kernel
from greensim.jit.timing import clock, on_first_compilation

__all__ = [
    "as_int",
    "bundle",
    "clock",
    "direct",
    "inlined",
    "kernel",
    "load",
    "on_first_compilation",
    "shared",
]

F = TypeVar("F", bound=Callable[..., Any])

# Tables hold narrow integers. Numba takes an unsigned one beside a signed one for a float.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: F) -> F:
    """Compile a function that allocates nothing. Python and other kernels may call it."""
    return Kernel(function)


def inlined(function: F) -> F:
    """A short kernel in a hot loop."""
    return Kernel(function, inlined=True)


def shared(function: F) -> F:
    """A large kernel with several callers. It is compiled once, not into each of them."""
    return Kernel(function, shared=True)


def direct(function: F) -> F:
    """A kernel for callers whose arguments always have the same types.

    Numba works those out at each call, which for a ledger takes longer than most kernels do.
    """
    entry: Any = None

    def call(*arguments: object) -> Any:
        nonlocal entry
        entry = entry or load(function, *arguments)
        return entry(*arguments)

    return call  # type: ignore[return-value]


def load(function: Any, *arguments: object) -> Callable[..., Any]:
    """Compile a kernel for these arguments now: in a thread, Ctrl-C would have to wait for that."""
    return function.compile(tuple(map(numba.typeof, arguments)))
