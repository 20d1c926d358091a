"""Runs tasks on this machine's cores."""

from __future__ import annotations

import gc
import os
import signal
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import TYPE_CHECKING

import loky

from greensim.errors import InputError
from greensim.interrupts import STOP_SIGNALS

if TYPE_CHECKING:  # A worker imports this before it has been set up.
    from greensim.experiments.tasks import Task
    from greensim.trace.journal import Record

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_QUEUED_PER_JOB = 3


def _become_worker(parent: int) -> None:
    """Leave Ctrl-C and its like to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000)  # As in the command, for quicker imports.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    os.dup2(2, 1)  # What a controller prints must not mix with the results.
    threading.Thread(target=watch, daemon=True).start()


def job_count(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: {jobs} is not allowed. Write at least 1.")
    return jobs or int(loky.cpu_count())


def run_locally(tasks: Iterable[Task], jobs: int) -> Generator[Record, None, None]:
    """Records as they finish. A task that kills its worker fails alone."""
    waiting = iter(tasks)
    while suspects := (yield from _until_a_crash(waiting, jobs, jobs * _QUEUED_PER_JOB)):
        one_by_one = iter(suspects)
        while culprits := (yield from _until_a_crash(one_by_one, 1, 1)):
            yield culprits[0].failure("the worker process died, perhaps for lack of memory")


def _until_a_crash(
    waiting: Iterable[Task], jobs: int, queued: int
) -> Generator[Record, None, list[Task]]:
    """Returns the tasks that were under way if a worker died."""
    pool = loky.ProcessPoolExecutor(
        jobs, initializer=_become_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    running: dict[Future[Record], Task] = {}
    try:
        while True:
            for task in islice(waiting, queued - len(running)):
                try:
                    running[pool.submit(task.perform)] = task
                except BrokenProcessPool:
                    return [task, *running.values()]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if isinstance(error, BrokenProcessPool):
                    return list(running.values())
                task = running.pop(future)
                yield task.failure(repr(error.__cause__ or error)) if error else future.result()
    finally:
        pool.shutdown(kill_workers=True)
