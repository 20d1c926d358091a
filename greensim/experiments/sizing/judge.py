"""Says whether sizes meet the requirements, with as little simulation as will do."""

import hashlib
import json
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from greensim.controllers.registry import Entrant
from greensim.errors import GreensimError
from greensim.experiments.pool import Workers
from greensim.experiments.simulate import Progress
from greensim.experiments.sizing.cases import Case
from greensim.experiments.sizing.requirements import MAX_DOWN, MAX_GAP, Requirement
from greensim.experiments.sizing.scaling import Size
from greensim.experiments.sizing.trial import BENEFIT_OF_DOUBT, Trial
from greensim.experiments.tasks import digests
from greensim.scenario.load import Portable
from greensim.trace.journal import Journal, Key, Record

Depth: TypeAlias = Literal["dull months", "until it fails", "whole"]
_Piece: TypeAlias = tuple[int, range | None]
"""A case, and some of its months or all."""
_SHORTEST_MONTHS = 4
"""A shorter run is always run whole."""


@dataclass(frozen=True)
class Verdict:
    meets: bool
    """Unless it is `whole`, only a failure is sure."""
    whole: bool
    findings: list[dict[str, Any]]
    """Each requirement's worst in the years that must hold, with its `use` and its `case`."""
    record: Record
    """That of the case with the worst of those."""

    @property
    def tightest(self) -> dict[str, Any]:
        return max(self.findings, key=lambda found: found["use"])


class Judge:
    def __init__(
        self,
        cases: list[Case],
        entrant: Entrant,
        needs: list[Requirement],
        groups: dict[str, list[int]],
        share: float,
    ) -> None:
        self._cases, self._entrant, self._needs, self._groups = cases, entrant, needs, groups
        self._digests = [digests(case.scenario, [entrant], {})[entrant.name] for case in cases]
        self.years = sum(len(case.calendar.years) for case in cases)
        self.spare = self.years - max(math.ceil(share * self.years - 1e-9), 1)
        """How many years may fail."""
        self._long = all(len(case.light) >= _SHORTEST_MONTHS for case in cases)
        dullest: dict[tuple[int, int], _Piece] = {}
        for _, c, m in sorted(
            (light, c, m) for c, case in enumerate(cases) for m, light in enumerate(case.light)
        ):
            year = bisect_right(cases[c].calendar.years, list(cases[c].calendar.months.values())[m])
            dullest.setdefault((c, year), (c, range(m, m + 1)))
        self._order = list(dict.fromkeys(c for c, _ in dullest))
        # A mean over the whole run can make up for a bad month.
        telling = any(need.monthly or need.measure in (MAX_GAP, MAX_DOWN) for need in needs)
        self._stretches = list(dullest.values())[: self.spare + 1] if self._long and telling else []
        self.done: dict[Key, Record] = {}
        self.journal: Journal | None = None
        self.progress: Progress | None = None
        self.notes: Counter[str] = Counter()
        self._round = 0

    def learn_from(self, failure: Verdict) -> None:
        """The dull months let this size pass: add the month that failed it, or those before."""
        found = failure.tightest
        c, case = found["case"], self._cases[found["case"]]
        month = bisect_right(list(case.calendar.months.values()), found["worst_slot"]) - 1
        own = [months for k, months in self._stretches if k == c and months and month in months]
        wider = range(max(own[0].start - 2, 0), own[0].stop) if own else range(month, month + 1)
        self._stretches = [
            (c, wider),
            *(piece for piece in self._stretches if piece[0] != c or piece[1] not in own),
        ]
        months = sum(len(each or ()) for _, each in self._stretches)
        if wider in own or months > sum(len(case.light) for case in self._cases) / 2:
            self._stretches = []

    def _trial(self, size: Size, piece: _Piece, depth: Depth) -> Trial:
        (c, months), case = piece, self._cases[piece[0]]
        starts = list(case.calendar.months.values())
        stretch = (starts[months[0]], case.calendar.end(starts, months[-1])) if months else None
        years = 1 if months else len(case.calendar.years)
        patience = min(self.spare + 1, years) if self._long and depth != "whole" else None
        asked = json.dumps(
            [self._digests[c], size, repr(self._needs), case.calendar.years, stretch, patience]
        )
        return Trial(
            hashlib.sha256(asked.encode()).hexdigest()[:32],
            case.scenario.simulation.seed,
            Portable.of(case.scenario),
            self._entrant,
            size=size,
            needs=self._needs,
            calendar=case.calendar,
            groups=self._groups,
            stretch=stretch,
            patience=patience,
        )

    def _perform(self, workers: Workers, trials: list[Trial], what: str) -> None:
        waiting = {(t.digest, t.seed): t for t in trials if (t.digest, t.seed) not in self.done}
        self._round += bool(waiting)
        for done, record in enumerate(workers.run(waiting.values()), 1):
            if "error" in record:
                raise GreensimError(record["error"])
            self.done[record["digest"], record["seed"]] = record
            if self.journal:
                self.journal.add(record)
            if self.progress:
                self.progress(f"round {self._round}, {what}", done, len(waiting))

    def hear(self, workers: Workers, sizes: Sequence[Size], depth: Depth) -> list[Verdict]:
        """The likeliest to fail go first, and the other cases only for the sizes that are left."""
        briefly = depth == "dull months" and bool(self._stretches)
        pieces: list[_Piece] = self._stretches if briefly else [(c, None) for c in self._order]
        trials = [[self._trial(size, piece, depth) for piece in pieces] for size in sizes]
        verdicts: list[Any] = [None] * len(sizes)
        for count in sorted(
            {len(pieces), len(pieces) if depth == "whole" else min(self.spare + 1, len(pieces))}
        ):
            left = [k for k, verdict in enumerate(verdicts) if verdict is None or verdict.meets]
            self._perform(
                workers,
                [t for k in left for t in trials[k][:count]],
                "dull months" if briefly else "whole runs",
            )
            for k in left:
                records = [
                    (c, self.done[t.digest, t.seed])
                    for (c, _), t in zip(pieces[:count], trials[k], strict=False)
                ]
                verdicts[k] = self._verdict(
                    records, BENEFIT_OF_DOUBT if briefly else 1, count == len(pieces)
                )
        for verdict in verdicts:
            self.notes.update(verdict.record["warnings"] if verdict.whole else ())
        return verdicts

    def _verdict(self, records: list[tuple[int, Record]], most: float, all_heard: bool) -> Verdict:
        years: dict[tuple[int, int], list[dict[str, Any]]] = {}
        for k, (c, record) in enumerate(records):
            for year in record["years"]:
                years.setdefault((c, year["year"]), []).extend(
                    found | {"use": need.use(found["value"]), "need": n, "case": c, "record": k}
                    for n, (need, found) in enumerate(
                        zip(self._needs, year["findings"], strict=True)
                    )
                )
        ranked = sorted(years.values(), key=lambda each: -max(found["use"] for found in each))
        held = [found for each in ranked[min(self.spare, len(ranked) - 1) :] for found in each]
        findings = [
            max((found for found in held if found["need"] == n), key=lambda found: found["value"])
            for n in range(len(self._needs))
        ]
        tightest = max(findings, key=lambda found: found["use"])
        whole = all_heard and all(record["whole"] for _, record in records)
        return Verdict(
            tightest["use"] <= most or len(ranked) <= self.spare,
            whole,
            findings,
            records[tightest["record"]][1],
        )
