"""Tables of measurements, printed and saved under results/tables/."""

import platform
import re
from collections.abc import Sequence
from pathlib import Path

import loky

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "results"
TABLES = RESULTS / "tables"

Rows = list[Sequence[object]]


def markdown(rows: Rows) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    lines.insert(1, "|---" * len(rows[0]) + "|")
    return "\n".join(lines) + "\n"


def save(name: str, text: str) -> None:
    TABLES.mkdir(parents=True, exist_ok=True)
    (TABLES / f"{name}.md").write_text(text, "utf-8")
    print(f"\n{name}\n{text}", flush=True)


def machine() -> str:
    listing = Path("/proc/cpuinfo")
    model = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    processor = model[1] if model else platform.machine()
    return f"{processor}, {loky.cpu_count()} cores, Python {platform.python_version()}"
