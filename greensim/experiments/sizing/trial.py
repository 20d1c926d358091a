"""One size in one case: the whole run or a stretch of it, stopped once it has failed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from greensim.arrays import Array
from greensim.experiments.simulate import Lap, prepare
from greensim.experiments.sizing.cases import Calendar
from greensim.experiments.sizing.requirements import Requirement
from greensim.experiments.sizing.scaling import Size, resized
from greensim.experiments.sizing.watch import Finding, Watch
from greensim.experiments.tasks import Task
from greensim.model.network import DAY_S
from greensim.scenario.schema import Scenario
from greensim.scenario.world.advice import warn_of_misfits
from greensim.scenario.world.world import World
from greensim.sources.nature import Field, Nature, block_slots, blocks
from greensim.trace.journal import Record
from greensim.trace.tally import NOT_CHOSEN

# A controller that starts in mid-year has learned less, so a stretch must miss by this much.
BENEFIT_OF_DOUBT = 1.05


class _Later(Field):
    """A field from a later slot on, with the slots before that as its history."""

    def __init__(self, make: Callable[[], Field], first: int, block: int) -> None:
        self._make, self._first, self._block, self._field = make, first, block, make()
        for _ in blocks(self._field, first, block):
            pass

    def take(self, slots: int) -> Array:
        return self._field.take(slots)

    def history(self, slots: int) -> Array:
        field = self._make()
        rows = field.history(slots)
        for block in blocks(field, self._first if slots else 0, self._block):
            rows = np.vstack([rows, block])[-slots:]
        return rows


class Stretch(World):
    """Some slots of a run. Unless they are its first, the batteries start full."""

    def __init__(self, scenario: Scenario, first: int, end: int) -> None:
        super().__init__(scenario)
        self._first, self.slots = first, end - first
        if first:
            self.ledger.node["level_j"] = self.ledger.node["battery_j"]

    def nature(self) -> Nature:
        nature, block = super().nature(), block_slots(self.network)
        for signal in (nature.outages, nature.losses):
            for _ in blocks(signal, self._first, block):
                pass
        harvests, gains = (
            _Later(make, self._first, block) for make in (self._harvests, self._gains)
        )
        return replace(nature, harvest_j=harvests, gains=gains)


@dataclass(frozen=True, kw_only=True)
class Trial(Task):
    size: Size
    needs: list[Requirement]
    calendar: Calendar
    groups: dict[str, list[int]]
    stretch: tuple[int, int] | None
    patience: int | None
    """How many failed years end it. With None it always runs to the end."""

    def _use(self, findings: list[Finding]) -> float:
        return max(need.use(found.value) for need, found in zip(self.needs, findings, strict=True))

    def _work(self, scenario: Scenario) -> Record:
        scenario, (first, end) = (
            resized(scenario, self.size),
            self.stretch or (0, self.calendar.slots),
        )
        world = Stretch(scenario, first, end) if self.stretch else World(scenario)
        warn_of_misfits(world)
        lap = Lap(world, self.entrant.name, prepare(world, self.entrant), None)
        watch = Watch(world.network, self.calendar, first, self.groups)
        lap.recorder.listener = watch.add
        week, most = (
            max(round(7 * DAY_S / world.network.slot_s), 1),
            BENEFIT_OF_DOUBT if self.stretch else 1,
        )
        years: dict[int, list[Finding]] = {}
        while lap.engine.finished < world.slots:
            begun = first + lap.engine.finished
            lap.engine.advance(week if self.patience else world.slots)
            lap.recorder.flush()
            a, b = np.searchsorted(
                self.calendar.years, [begun, first + lap.engine.finished - 1], "right"
            )
            years |= {y: [watch.finding(need, y) for need in self.needs] for y in range(a - 1, b)}
            if (
                self.patience
                and sum(self._use(each) > most for each in years.values()) >= self.patience
            ):
                break
        lap.close()
        summary = lap.recorder.tally.summary()
        record: Record = {name: summary[name] for name in ("worst_aos", "peak_aos", "downtime")}
        record["bottleneck"] = next((c for c in summary["missed"] if c != NOT_CHOSEN), "nothing")
        record["years"] = [
            {
                "year": y,
                "findings": [
                    found._asdict() | {"week": world.dates(np.array([found.slot]))[0]}
                    for found in each
                ],
            }
            for y, each in years.items()
        ]
        record["whole"] = lap.engine.finished == self.calendar.slots
        if record["whole"]:
            fortnight = watch.fortnight()
            fortnight["dates"] = world.dates(np.array(fortnight["slots"]))
            months = watch.by_month(max(years, key=lambda y: self._use(years[y])))
            record["story"] = {
                "fortnight": fortnight,
                "months": months,
                "batteries": summary["batteries"],
            }
        return record
