"""What a command costs before it does any work, here and at the latest release."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.release import beside_the_release, released
from benchmarks.tables import ROOT, Rows, markdown, save

_SWEEP = """
scenario = "base"
seeds = 2
controllers = ["greedyol", "greedyol-hold"]
vary."gateways.count" = [1, 3]
"""


def _seconds(checkout: Path, cache: Path, *arguments: object) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    environment |= dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(cache / "kernels"))
    command, begun = [sys.executable, "-m", "greensim", *map(str, arguments)], time.perf_counter()
    subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    return time.perf_counter() - begun


def _turn(checkout: Path) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sweep.toml").write_text(_SWEEP)
        first, later = (_seconds(checkout, folder, "simulate", "scenarios/base.toml") for _ in "ab")
        sweeps = [
            _seconds(checkout, folder, "sweep", folder / "sweep.toml", "--out", folder / out)
            for out in "abc"
        ]
    return first, later, min(sweeps)


def measure() -> None:
    turns = [[_turn(checkout) for checkout in (ROOT, released())] for _ in range(2)]
    ours, theirs = (map(min, zip(*each, strict=True)) for each in zip(*turns, strict=True))
    rows: Rows = [("Command", "Time")]
    labels = (
        "The first `simulate` of the base scenario",
        "A later `simulate` of the same scenario",
        "A sweep of eight short runs",
    )
    for label, now, then in zip(labels, ours, theirs, strict=True):
        rows.append((label, f"{now:.1f} s"))
        beside_the_release(label, now, then)
    rows.append(("`greensim --help`", f"{min(_seconds(ROOT, ROOT, '--help') for _ in 'ab'):.2f} s"))
    save("start", markdown(rows))
