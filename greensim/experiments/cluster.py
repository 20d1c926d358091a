"""Runs tasks on a Dask cluster. A task carries all that it needs, so no disk is shared."""

import uuid
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import cloudpickle

from greensim.errors import GreensimError, InputError, missing_extra, warn
from greensim.experiments.tasks import Task
from greensim.trace.journal import Record
from greensim.version import __version__

_QUEUED_PER_THREAD, _LEAST_QUEUED = 3, 32


@contextmanager
def connection(scheduler: Any) -> Iterator[Any]:
    """A client for an address. A client that is passed in stays open afterwards."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        import distributed
    except ImportError:
        raise InputError(missing_extra("--scheduler", "dask")) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers ({error}). Check the address."
        ) from None
    with client:
        yield client


def _perform(packed: bytes, version: str) -> Record:
    if version != __version__:
        raise GreensimError(f"this worker has greensim {__version__}. Install {version} there.")
    # Unpacking here gives each run its own copy of a ready-made controller.
    task: Task = cloudpickle.loads(packed)
    return task.perform()


def run_on_cluster(tasks: Iterable[Task], client: Any) -> Generator[Record, None, None]:
    """Records as they finish. Dask gives a lost worker's tasks to another."""
    import distributed

    waiting, running = iter(tasks), dict[Any, Task]()
    finished = distributed.as_completed(loop=client.loop)
    if not client.nthreads():
        warn("the cluster has no workers yet. The sweep waits for them.")
    try:
        while True:
            queued = max(_QUEUED_PER_THREAD * sum(client.nthreads().values()), _LEAST_QUEUED)
            for task in islice(waiting, max(queued - len(running), 0)):
                key = f"greensim-{uuid.uuid4().hex}"
                future = client.submit(_perform, cloudpickle.dumps(task), __version__, key=key)
                running[future] = task
                finished.add(future)
            if not running:
                return
            for future in finished.next_batch():
                task = running.pop(future)
                try:
                    record = future.result()
                except Exception as error:
                    if client.status != "running":
                        raise GreensimError(
                            "the Dask scheduler is gone. Run the same command to resume."
                        ) from error
                    record = task.failure(f"{type(error).__name__}: {error}")
                yield record
    finally:
        if client.status == "running":
            client.cancel(list(running))
