"""What a second core gains a sweep, beside what it gains two sweeps that share nothing."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import ROOT, Rows, markdown, save

_SEEDS = list(range(1, 51))


def _seconds(jobs: int, *shares: list[int]) -> float:
    """Run Fig. 3c's sweep, as one command for each share of the seeds, all at once."""
    text = (ROOT / "scenarios/fig3c.toml").read_text().replace("base.toml", "base")
    with tempfile.TemporaryDirectory() as folder:
        begun, running = time.perf_counter(), []
        for k, seeds in enumerate(shares):
            Path(folder, f"{k}.toml").write_text(text.replace("seeds = 50", f"seeds = {seeds}"))
            flags = ["sweep", f"{k}.toml", f"--out={k}", f"--jobs={jobs}"]
            command = [sys.executable, "-m", "greensim", *flags]
            running.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
        if any([process.wait() for process in running]):  # noqa: C419
            raise RuntimeError("a sweep failed")
        return time.perf_counter() - begun


def measure() -> None:
    one, two, apart = (
        _seconds(1, _SEEDS),
        _seconds(2, _SEEDS),
        _seconds(1, _SEEDS[::2], _SEEDS[1::2]),
    )
    rows: Rows = [("Fig. 3c's sweep", "Time", "Speed-up")]
    for label, seconds in (
        ("One job", one),
        ("Two jobs", two),
        ("Two separate commands, each with half the seeds", apart),
    ):
        rows.append((label, f"{seconds:.0f} s", f"{one / seconds:.2f}x"))
    save("sweeps", markdown(rows))
