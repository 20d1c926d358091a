"""Simulates one size in one case, for the whole run or a segment, and stops once it has failed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greensim.experiments.simulate import ControllerRun, prepare
from greensim.experiments.sizing.cases import Calendar
from greensim.experiments.sizing.passes import Segment, is_memoryless, state_digest
from greensim.experiments.sizing.requirements import AUTONOMY, Requirement
from greensim.experiments.sizing.scaling import Size, resized
from greensim.experiments.sizing.watch import Finding, Watch
from greensim.experiments.tasks import Task
from greensim.scenario.schema import Scenario
from greensim.scenario.world.advice import warn_of_misfits
from greensim.scenario.world.budget import Budget
from greensim.scenario.world.world import World
from greensim.trace.journal import Record
from greensim.trace.tally import NOT_CHOSEN

# Screening rejects a size only if it misses a requirement by more than 5%, because a controller
# that starts in mid-year has learned less.
SCREENING_TOLERANCE = 1.05
_LONGEST_S = 1e12  # It stands for the autonomy of a node that draws nothing.


@dataclass(frozen=True, kw_only=True)
class Trial(Task):
    size: Size
    needs: list[Requirement]
    calendar: Calendar
    groups: dict[str, list[int]]
    span: tuple[int, int]
    """Its first slot and its end, as for a `Segment`."""
    screening: bool
    """Whether it is only a few months, which can rule a size out but not approve it."""
    patience: int | None
    """How many failed years end it. With None it always runs to the end."""

    def _work(self, scenario: Scenario) -> Record:
        return _Run(self, resized(scenario, self.size)).record()


def _autonomies(scenario: Scenario, needs: list[Requirement]) -> dict[Requirement, Finding]:
    """Find each required autonomy from the energy budget, with no simulation."""
    found, wanted = {}, [need for need in needs if need.measure == AUTONOMY]
    if wanted:
        budget = Budget(world := World(scenario))
        for need in wanted:
            seconds, n = min((min(budget.autonomy_s(n), _LONGEST_S), n) for n in need.rows)
            found[need] = Finding(seconds, world.network.nodes[n].name, 0, 0)
    return found


class _Run:
    """A trial's simulation. Each pass has a watch of its own; passes are numbered from 0."""

    def __init__(self, trial: Trial, scenario: Scenario) -> None:
        self._trial, self._world = trial, Segment(scenario, *trial.span)
        warn_of_misfits(self._world)
        entrant = trial.entrant
        if "stretch" in trial.size:
            entrant = replace(entrant, options=entrant.options | {"stretch": trial.size["stretch"]})
        controller = prepare(self._world, entrant)
        self._autonomies = _autonomies(scenario, trial.needs)
        self._controller_run = ControllerRun(self._world, trial.entrant.name, controller, None)
        self._memoryless = is_memoryless(controller, scenario)
        self._watches: dict[int, Watch] = {}
        self._findings: dict[tuple[int, int], list[Finding]] = {}
        """By pass and year."""
        self._states: dict[int, bytes] = {}
        """The first pass's state at the start of each week, by slot."""

    def _use(self, key: tuple[int, int]) -> float:
        pairs = zip(self._trial.needs, self._findings[key], strict=True)
        return max(need.use(found.value) for need, found in pairs)

    def _has_failed(self) -> bool:
        most = SCREENING_TOLERANCE if self._trial.screening else 1
        failed = {year for number, year in self._findings if self._use((number, year)) > most}
        return self._trial.patience is not None and len(failed) >= self._trial.patience

    def _repeats(self, slot: int) -> bool:
        """Whether this pass is in the state that the first was in, so that the rest is the same."""
        if not self._memoryless or self._trial.screening:
            return False
        state = state_digest(self._controller_run.engine.state.present.ledger)
        if slot in self._states:
            return state == self._states[slot]
        self._states[slot] = state
        return False

    def _run_pass(self, number: int, slot: int, end: int) -> bool:
        """Run these slots of one pass, a week at a time. Returns whether it reached the end."""
        trial, controller_run = self._trial, self._controller_run
        watch = Watch(self._world.whole_network, trial.calendar, slot, trial.groups)
        self._watches[number], controller_run.recorder.listener = watch, watch.add
        while slot < end and not self._has_failed():
            begun = slot
            if self._repeats(slot):
                watch.finish_like(self._watches[0])
                slot = end
            else:
                slot = min(slot + watch.week, end)
                controller_run.engine.advance(slot - begun)
                controller_run.recorder.flush()
            a, b = np.searchsorted(trial.calendar.years, [begun, slot - 1], "right")
            for year in range(a - 1, b):
                self._findings[number, year] = [
                    self._autonomies.get(need) or watch.finding(need, year) for need in trial.needs
                ]
        return slot == end

    def record(self) -> Record:
        """Run it. Each figure is that of the worse pass."""
        (first, end), period = self._trial.span, self._trial.calendar.slots
        summaries, finished = [], True
        for number in range(first // period, (end - 1) // period + 1):
            before = number * period
            finished = self._run_pass(number, max(first - before, 0), min(end - before, period))
            summaries.append(self._controller_run.recorder.tally.summary())
            if not finished:
                break
        self._controller_run.close()
        # The tally adds the passes up, so the figures of a later one come from its watch.
        figures = [summaries[0], *(watch.figures() for watch in list(self._watches.values())[1:])]
        record: Record = {
            name: max(each[name] for each in figures)
            for name in ("worst_aos", "peak_aos", "downtime")
        }
        causes = (cause for cause in summaries[-1]["missed"] if cause != NOT_CHOSEN)
        if "delivered" in summaries[0]:
            record["delivered"] = summaries[0]["delivered"]
        record["bottleneck"] = next(causes, "nothing")
        record["years"] = [
            {"year": year, "findings": [self._dated(found, number) for found in findings]}
            for (number, year), findings in self._findings.items()
        ]
        record["whole"] = finished and not self._trial.screening
        if record["whole"]:
            record["story"] = self._details(summaries[0]["batteries"], summaries[-1]["batteries"])
        return record

    def _dated(self, found: Finding, number: int) -> dict[str, Any]:
        week = self._world.dates(np.array([found.slot]))[0]
        return found._asdict() | {"week": week, "pass": number}

    def _details(
        self, after_first_pass: dict[str, Any], at_the_end: dict[str, Any]
    ) -> dict[str, Any]:
        """What the report shows. The arguments are the tally's figures for the batteries."""
        watches = self._watches
        lowest = min(watches, key=lambda number: watches[number].lowest_charge())
        fortnight = watches[lowest].fortnight()
        fortnight["dates"] = self._world.dates(np.array(fortnight["slots"]))
        hardest, year = max(self._findings, key=self._use)
        down_h = np.max([watch.down_s() for watch in watches.values()], axis=0) / 3600
        return {
            "fortnight": fortnight,
            "months": watches[hardest].by_month(year),
            "second_pass": {"fortnight": lowest > 0, "months": hardest > 0},
            "batteries": {
                name: own | {"lowest_charge": at_the_end[name]["lowest_charge"], "down_h": hours}
                for (name, own), hours in zip(
                    after_first_pass.items(), down_h.tolist(), strict=True
                )
            },
        }
