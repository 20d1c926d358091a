"""Ctrl-C: prompt inside compiled code, and held back while a file is half written."""

import _thread
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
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
def _intercepted(intercept: Callable[[FrameType | None], bool]) -> Iterator[None]:
    """A Ctrl-C for which `intercept` is true is put off until the block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed = []

    def on_signal(number: int, frame: FrameType | None) -> None:
        if intercept(frame):
            pressed.append(number)
        else:
            pressed.clear()
            handler(number, frame)

    signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(pressed[0], None)


def uninterrupted() -> AbstractContextManager[None]:
    """Put off a Ctrl-C until the block has ended."""
    return _intercepted(lambda _: True)


@contextmanager
def outside_callbacks() -> Iterator[None]:
    """Repeat a Ctrl-C that falls in one of LLVM's callbacks, which would swallow it."""
    timers: list[threading.Timer] = []

    def swallowed(frame: FrameType | None) -> bool:
        names = (each.f_code.co_name for each, _ in traceback.walk_stack(frame))
        if not any(name.startswith(("_raw_object_cache", "__del__")) for name in names):
            return False
        timers.append(threading.Timer(0.02, _thread.interrupt_main))
        timers[-1].start()
        return True

    with _intercepted(swallowed):
        try:
            yield
        finally:
            for timer in timers:
                timer.cancel()
