"""Ctrl-C: prompt inside compiled code, and held back while a file is half written."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def interruptible(
    work: Callable[[], T], stop: Callable[[], object], overdue: Callable[[], bool] = lambda: False
) -> T:
    """Do `work` in a thread, and `stop` it on Ctrl-C or once it is overdue.

    Python handles signals only between bytecodes, so never during a solver's call.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], 0.02).done and not overdue():
                pass
        finally:
            while not future.done():
                stop()
                wait([future], 0.02)
        return future.result()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off a Ctrl-C until the block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *call: pressed.append(call))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(*pressed[0])
