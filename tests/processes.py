"""The command line in a process of its own, for what cannot be tried from within."""

import signal
import subprocess
import sys
import time

from greensim.interrupts import STOP_SIGNALS

COMMAND = [sys.executable, "-m", "greensim"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A background job ignores Ctrl-C, and under nohup a hang-up. A child would inherit that.
    handlers = {n: signal.signal(n, signal.default_int_handler) for n in STOP_SIGNALS}
    try:
        return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def finish(*arguments, **options):
    process = start(*arguments, **options)
    out, error = process.communicate(timeout=300)
    return process.returncode, out, error


def wait_for(condition, process=None):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.02)


def limited(name, value):
    """For preexec_fn: lowers one of the system's limits in the child."""
    import resource

    return lambda: resource.setrlimit(getattr(resource, name), (value, value))
