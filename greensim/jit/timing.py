"""Watches Numba at work, to announce it and to leave it out of measured times."""

import gc
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from numba.core import event

from greensim.interrupts import outside_callbacks


def on_first_compilation(notify: Callable[[], object]) -> None:
    """Call `notify` when a kernel is first compiled, as opposed to loaded from the cache."""

    class Once(event.Listener):
        pending = True

        def on_start(self, _: object) -> None:
            if self.pending:
                self.pending = False
                notify()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Once())


class _Loading(event.Listener):
    """Adds up the time spent compiling kernels or loading them, and keeps Ctrl-C working."""

    def __init__(self) -> None:
        self.depth = 0
        self.since = 0.0
        self.seconds = 0.0
        self._guard = ExitStack()

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
            if threading.current_thread() is threading.main_thread():
                self._guard.enter_context(outside_callbacks())
                if gc.isenabled():  # The collector would keep scanning the compiler's objects.
                    gc.disable()
                    self._guard.callback(gc.enable)
        self.depth += 1

    def on_end(self, _: object) -> None:
        if self.depth == 1:  # Before the clock runs again, since another thread may read it.
            self.seconds += time.perf_counter() - self.since
        self.depth -= 1
        if self.depth == 0 and threading.current_thread() is threading.main_thread():
            self._guard.close()


_LOADING = _Loading()
event.register("numba:compiler_lock", _LOADING)


def clock() -> float:
    """Read a clock, in seconds, that stops while Numba compiles or loads a kernel."""
    return (_LOADING.since if _LOADING.depth else time.perf_counter()) - _LOADING.seconds
