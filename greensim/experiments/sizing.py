"""The cheapest panels and batteries that keep the ages below a target."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greensim.controllers.registry import Entrant, as_run
from greensim.errors import GreensimError, InputError, suggest, warn
from greensim.experiments.pool import run_locally
from greensim.experiments.simulate import Progress, prepare
from greensim.experiments.tasks import Task
from greensim.model.ledger import Array
from greensim.model.network import KINDS, Kind
from greensim.scenario.load import Portable
from greensim.scenario.resolve import node_settings
from greensim.scenario.scaling import scaled
from greensim.scenario.schema import Scenario
from greensim.scenario.world import World
from greensim.trace.tally import NOT_CHOSEN

FACTORS = (0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
_MOST_FACTORS = 100

Cell = tuple[int, int]
"""A battery factor's position, and a panel factor's."""


@dataclass(frozen=True)
class Brief:
    """What is asked for."""

    target_aos: float
    worst_month: bool
    kinds: Sequence[Kind]
    panels: Sequence[float]
    batteries: Sequence[float]
    price_per_m2: float
    price_per_wh: float
    exhaustive: bool

    def __post_init__(self) -> None:
        if not 1 <= self.target_aos < math.inf:
            raise InputError("--target-aos: an age is at least 1 slot. Write 1 or more.")
        if not self.kinds:
            raise InputError(f"--kind: name at least one of {', '.join(KINDS)}.")
        for kind in self.kinds:
            if kind not in KINDS:
                raise InputError(f"--kind: there is no kind {kind!r}. {suggest(kind, KINDS)}")
        for flag, factors in (("--panels", self.panels), ("--batteries", self.batteries)):
            if not 0 < len(factors) <= _MOST_FACTORS or not all(0 < f <= 1e6 for f in factors):
                raise InputError(
                    f"{flag}: list 1 to {_MOST_FACTORS} factors above 0, as in 0.5,1,2."
                )
        if not (0 <= self.price_per_m2 < math.inf and 0 <= self.price_per_wh < math.inf):
            raise InputError("--price-per-m2, --price-per-wh: write numbers of at least 0.")


class Sizing:
    """The sizes that were simulated. Get one from `size`."""

    def __init__(self, brief: Brief, runs: pd.DataFrame, scenario: Scenario) -> None:
        self.brief, self._scenario = brief, scenario
        self.runs = runs.sort_values(["cost", "aos"], ignore_index=True)
        """A row for each size, cheapest first. `panel` and `battery` are factors."""

    @property
    def cheapest(self) -> pd.DataFrame:
        """The sizes that meet the target, less those that are larger than they need be."""
        good = self.runs[self.runs["meets"]]
        sizes = good[["panel", "battery"]].to_numpy()
        return good[(sizes[:, None] >= sizes).all(axis=2).sum(axis=1) == 1]

    def scenario(self, row: int | None = None) -> Scenario:
        """The scenario at one row of `runs`; by default, at the cheapest that meets the target."""
        if row is None and self.cheapest.empty:
            raise InputError(self.verdict)
        size = self.cheapest.iloc[0] if row is None else self.runs.loc[row]
        return scaled(self._scenario, self.brief.kinds, size["panel"], size["battery"])

    @property
    def verdict(self) -> str:
        goal = f"a worst AoS of {self.brief.target_aos:g}"
        goal += " in the worst month" if self.brief.worst_month else ""
        best = (
            self.runs.loc[self.runs["aos"].idxmin()]
            if self.cheapest.empty
            else self.cheapest.iloc[0]
        )
        size = f"{best['panel']:g} times the panel area and {best['battery']:g} times the battery"
        if self.cheapest.empty:
            return (
                f"No size meets {goal}. The nearest is {best['aos']:.2f}, with {size}. "
                f"What stops it most: {best['bottleneck']}."
            )
        return f"The cheapest size that meets {goal} has {size}, and costs {best['cost']:,.0f}."

    def __repr__(self) -> str:
        return self.verdict + ("" if self.cheapest.empty else "\n" + self.cheapest.to_string())

    def _repr_html_(self) -> str:
        table = "" if self.cheapest.empty else self.cheapest.to_html(float_format="%.2f")
        return f"<p>{self.verdict}</p>{table}"


def _hardware(scenario: Scenario, brief: Brief) -> dict[str, float]:
    """Each kind's mean size, and the price of them all."""
    nodes, row = node_settings(scenario), {"cost": 0.0}
    for kind in brief.kinds:
        hardware = [node.hardware for node in nodes if node.kind == kind]
        area_m2 = sum((each.panel_side_cm / 100) ** 2 for each in hardware)
        stored_wh = sum(each.capacity_j / 3600 for each in hardware)
        if not area_m2 or not 0 < stored_wh < math.inf:
            raise InputError(
                f"{scenario.source}: {kind}s: sizing multiplies panel_side_cm and the battery. "
                "Give both a finite size above 0."
            )
        row[f"{kind}_panel_side_cm"] = 100 * math.sqrt(area_m2 / len(hardware))
        row[f"{kind}_battery_wh"] = stored_wh / len(hardware)
        row["cost"] += area_m2 * brief.price_per_m2 + stored_wh * brief.price_per_wh
    return row


def _rounds(meets: Array) -> Iterator[list[Cell]]:
    """Bisect the panel for each battery, in the belief that more of either never does harm.

    `meets` is NaN until the caller enters a result. Every other battery goes first, which leaves
    little open for those between.
    """
    yield [(len(meets) - 1, meets.shape[1] - 1)]
    for rows in (range(0, len(meets), 2), range(1, len(meets), 2)):
        while True:
            enough = np.logical_or.accumulate(np.logical_or.accumulate(meets == 1), axis=1)
            too_small = np.logical_or.accumulate(
                np.logical_or.accumulate(meets[::-1, ::-1] == 0), 1
            )
            unsure = {b: np.flatnonzero(~(enough | too_small[::-1, ::-1])[b]) for b in rows}
            cells = [(b, int(open_[len(open_) // 2])) for b, open_ in unsure.items() if len(open_)]
            if not cells:
                break
            yield cells


class Search:
    def __init__(self, scenario: Scenario, entrant: Entrant, brief: Brief) -> None:
        self.scenario, self._entrant, self._brief = as_run(scenario, [entrant]), entrant, brief
        _hardware(scenario, brief)
        prepare(World(scenario), entrant)

    def run(self, jobs: int, progress: Progress | None) -> Sizing:
        brief, rows, notes = self._brief, list[dict[str, Any]](), Counter[str]()
        meets = np.full((len(brief.batteries), len(brief.panels)), np.nan)
        everything = [(b, p) for b in range(len(meets)) for p in range(meets.shape[1])]
        for number, cells in enumerate([everything] if brief.exhaustive else _rounds(meets), 1):
            sized = [
                scaled(self.scenario, brief.kinds, brief.panels[p], brief.batteries[b])
                for b, p in cells
            ]
            seed = self.scenario.simulation.seed
            tasks = [Task(str(k), seed, Portable.of(s), self._entrant) for k, s in enumerate(sized)]
            with closing(run_locally(tasks, jobs)) as records:
                for done, record in enumerate(records, 1):
                    if "error" in record:
                        raise GreensimError(record["error"])
                    k = int(record["digest"])
                    rows.append(self._row(cells[k], sized[k], record))
                    meets[cells[k]] = rows[-1]["meets"]
                    notes.update(note for note in record["warnings"] if "can never run" in note)
                    if progress:
                        progress(f"round {number}", done, len(cells))
        for note, count in notes.most_common(1):
            warn(f"{note} (at {count} of the sizes)")
        runs = pd.DataFrame(rows).sort_values(["panel", "battery"])
        return Sizing(brief, runs, self.scenario)

    def _row(self, cell: Cell, scenario: Scenario, record: dict[str, Any]) -> dict[str, Any]:
        brief = self._brief
        by_month = record["months"].values() if brief.worst_month else ()
        aos = max(by_month, default=record["worst_aos"])
        return {
            "panel": brief.panels[cell[1]],
            "battery": brief.batteries[cell[0]],
            **_hardware(scenario, brief),
            "aos": aos,
            "meets": aos <= brief.target_aos,
            "peak_aos": record["peak_aos"],
            "downtime": record["downtime"],
            "bottleneck": next((c for c in record["missed"] if c != NOT_CHOSEN), "nothing"),
        }
