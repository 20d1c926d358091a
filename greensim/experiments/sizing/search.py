"""The search for the cheapest designs that meet the requirements."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError, warn
from greensim.experiments.pool import Workers
from greensim.experiments.sizing.brief import Brief
from greensim.experiments.sizing.judge import Depth, Judge, Verdict
from greensim.experiments.sizing.lattice import Lattice
from greensim.experiments.sizing.menu import AMPLE, Design, Menu

_LISTED, _MOST_DESIGNS, _MOST_TRIED = 3, 30_000, 600


def check_extent(menu: Menu, brief: Brief) -> None:
    if brief.exhaustive and (count := math.prod(map(len, menu.axes))) > _MOST_DESIGNS:
        raise InputError(
            f"--exhaustive: there are {count:,} sizes, and the limit is {_MOST_DESIGNS:,}. List "
            "fewer --panels, --batteries or parts."
        )


class Search:
    def __init__(self, menu: Menu, judge: Judge, workers: Workers) -> None:
        self._menu, self._judge, self._workers = menu, judge, workers
        self._verdicts: dict[Design, Verdict] = {}
        self._pairs = range(1, len(menu.axes), 2)
        """The axis of each group's panel. Its battery's is the next."""

    def run(self, brief: Brief) -> dict[Design, Verdict]:
        """What is sure of the designs that were simulated."""
        axes = self._menu.axes
        if brief.exhaustive:
            self._hear(list(itertools.product(*(range(len(axis)) for axis in axes))), "whole")
        else:
            for tilt in range(len(axes[0])):
                self._search(tilt, None if brief.joint else _LISTED)
            self._try_a_size_less()
            if not self._met():
                self._hear([self._largest(tilt) for tilt in range(len(axes[0]))], "whole")
        return {
            d: v for d, v in self._verdicts.items() if AMPLE not in d and (v.whole or not v.meets)
        }

    def _largest(self, tilt: int) -> Design:
        return (tilt, *(len(axis) - 1 for axis in self._menu.axes[1:]))

    def _cost(self, design: Design) -> float:
        return float(self._menu.costs(np.array([design]))[0])

    def _met(self) -> list[Design]:
        return sorted(
            (d for d, v in self._verdicts.items() if v.meets and v.whole and AMPLE not in d),
            key=self._cost,
        )

    def _hear(self, designs: Sequence[Design], depth: Depth) -> list[Verdict]:
        verdicts = self._judge.hear(self._workers, [self._menu.size(d) for d in designs], depth)
        self._verdicts.update(zip(designs, verdicts, strict=True))
        return verdicts

    def _confirm(self, designs: Sequence[Design]) -> bool:
        """Run them in full. Returns whether that showed the dull months to be too easy."""
        before = [self._verdicts.get(design) for design in designs]
        for brief, full in zip(before, self._hear(designs, "until it fails"), strict=True):
            if brief and brief.tightest["use"] <= 1 and not full.meets:
                self._judge.learn_from(full)
                return True
        return False

    def _decide(self, designs: Sequence[Design]) -> None:
        self._hear([design for design in designs if design not in self._verdicts], "dull months")
        self._confirm(
            [d for d in designs if self._verdicts[d].meets and not self._verdicts[d].whole]
        )

    def _lattice(self, designs: Array, wanted: int | None) -> Lattice:
        return Lattice(self._menu.covers, designs, self._menu.costs(designs), wanted)

    def _settle(self, lattice: Lattice, confirm: bool) -> None:
        tried = 0
        while True:
            if tried < _MOST_TRIED and (designs := lattice.questions()):
                self._hear(designs, "dull months")
            elif confirm and (designs := [d for d in lattice.answers() if d not in self._met()]):
                if self._confirm(designs):
                    lattice.doubt()
            else:
                break
            tried += len(designs)
            for design in designs:
                lattice.learn(design, self._verdicts[design].meets, self._verdicts[design].whole)
        if lattice.questions():
            warn(
                f"the search stopped after {tried:,} sizes, so a cheaper one may exist. Size "
                "fewer nodes on their own."
            )

    def _alone(self, tilt: int, a: int) -> Array:
        """A group's panels and batteries, beside ample ones for all other groups."""
        pairs = list(itertools.product(*(range(len(axis)) for axis in self._menu.axes[a : a + 2])))
        designs = np.full((len(pairs), len(self._menu.axes)), AMPLE)
        designs[:, 0], designs[:, a : a + 2] = tilt, pairs
        return designs

    def _search(self, tilt: int, wanted: int | None) -> None:
        met = self._met()
        ceiling = self._cost(met[_LISTED - 1]) if len(met) >= _LISTED else math.inf
        each = [self._alone(tilt, a) for a in self._pairs]
        if len(each) > 1:
            each, ceiling = self._narrowed(each, ceiling)
        designs = each[0]
        for more in each[1:]:  # Beyond the limit, the dearest are left out.
            costs = np.add.outer(self._menu.costs(designs), self._menu.costs(more))
            a, b = np.unravel_index(
                np.argsort(costs, axis=None, kind="stable")[:_MOST_DESIGNS], costs.shape
            )
            designs = np.maximum(designs[a], more[b])
        lattice = self._lattice(designs, wanted)
        lattice.ceiling = ceiling
        for design, verdict in self._verdicts.items():
            if AMPLE not in design:
                lattice.learn(design, verdict.meets, verdict.whole)
        self._settle(lattice, confirm=True)
        if (
            len(designs) == _MOST_DESIGNS
            and not lattice.answers()
            and self._menu.costs(designs).max() < ceiling
        ):
            warn(
                "there are too many sizes to search all, so a cheaper one may exist. Size fewer "
                "nodes on their own."
            )

    def _narrowed(self, each: list[Array], ceiling: float) -> tuple[list[Array], float]:
        """What fails beside ample others fails beside any. Also gives a cost that is enough."""
        lattices = [self._lattice(designs, 1) for designs in each]
        for lattice in lattices:
            lattice.ceiling = ceiling
            self._settle(lattice, confirm=False)
            if not lattice.answers():
                return [designs[:0] for designs in each], ceiling
        least = [lattice.answers()[0] for lattice in lattices]
        ceiling = min(ceiling, self._climb(tuple(np.max(least, axis=0).tolist()), ceiling))
        for lattice, own in zip(lattices, least, strict=True):
            lattice.wanted = None
            lattice.ceiling = ceiling - sum(map(self._cost, least)) + self._cost(own) + 1e-9
            self._settle(lattice, confirm=False)
        return [lattice.possible() for lattice in lattices], ceiling

    def _climb(self, design: Design, ceiling: float) -> float:
        """Enlarge all until it is enough. Returns the cost of a size more, for the runners-up."""
        for by in itertools.count(1):
            if self._cost(design) > ceiling:
                break
            self._decide([design])
            larger = design
            for a in range(1, len(design)):
                larger = self._menu.step(larger, a, 1 if self._verdicts[design].meets else by)
            if self._verdicts[design].meets:
                return self._cost(larger)
            if larger == design:
                break
            design = larger
        return math.inf

    def _try_a_size_less(self) -> None:
        """That shows what decides the size, and catches a controller that does better with less."""
        best = None
        while (met := self._met()) and met[0] != best:
            best = met[0]
            self._decide(
                sorted({self._menu.step(best, a, -1) for a in range(1, len(best))} - {best})
            )
