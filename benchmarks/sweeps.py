"""What a second core gains a sweep."""

import subprocess
import sys
import tempfile
import time

from benchmarks.tables import TARGET_HEADER, markdown, save, target


def _seconds(jobs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "greensim", "sweep", "fig3c", "--out", folder]
        begun = time.perf_counter()
        subprocess.run([*command, "--jobs", str(jobs)], check=True, capture_output=True)
        return time.perf_counter() - begun


def measure() -> None:
    one, two = _seconds(1), _seconds(2)
    measure = "`greensim sweep fig3c`, start-up and figures included: one job over two"
    result = f"{one / two:.2f}x ({one:.0f} s, {two:.0f} s)"
    row = target(measure, result, "at least 1.7x", one / two >= 1.7)
    save("sweeps", markdown([TARGET_HEADER, row]))
