"""The bills of the camera and the farm, and how long they take."""

import textwrap
import time
from typing import Any

import greensim
from benchmarks.tables import markdown, save
from greensim.report.sizing.tables import bill_rows


def _size(scenario: str, **needs: Any) -> tuple[greensim.Sizing, str]:
    start = time.perf_counter()
    sizing = greensim.size(scenario, parts="example-small", **needs)
    return sizing, f"The sizing takes {time.perf_counter() - start:.0f} s."


def _bill(sizing: greensim.Sizing, *sentences: str) -> str:
    verdict = textwrap.fill(" ".join([sizing.verdict, *sentences]), 100)
    return f"{markdown(list(bill_rows(sizing)))}\n{verdict}\n"


def measure() -> None:
    save("camera-bill", _bill(*_size("camera", delivered="99%", autonomy="5d")))
    sizing, took = _size("camera", delivered="90%", max_down="0h", stretch=True)
    save("camera-stretch", f"{_bill(sizing, took)}\n```c\n{sizing.firmware}\n```\n")
    start = time.perf_counter()
    greensim.simulate("farm")
    year = f"Simulating a year takes {time.perf_counter() - start:.0f} s."
    farm = _size("farm", delivered="95%", max_down="0h", autonomy="10d")
    save("farm-bill", _bill(*farm, year))
