"""Bounds the worst age sum with a price on every battery, by column generation.

At any prices, the bills of a schedule's services add up to no more than the network's revenue. So a
limit on the age sums is out of reach if the cheapest services that keep it cost more than that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import bundle, kernel
from greensim.optimum.ages import climb
from greensim.optimum.bounds.master import FULL_LOAD, Master, Prices
from greensim.optimum.bounds.pricing import Pricer
from greensim.optimum.packing.menu import Menu
from greensim.optimum.problem import Problem

MOST_APPLICATIONS = 10
_CLOSE_ENOUGH, _SMOOTHING, _SLACK = 0.002, 0.5, 0.2
_ROUNDING = 1e-9


@bundle
class Cut(NamedTuple):
    """No schedule's bills add up to more than 1."""

    bills: Array
    """(slot, application)"""
    onward: Array
    """(application, slot, allowance): the least that it pays from a service in that slot on, if
    its ages from there may add up to the allowance."""


def no_cut(slots: int, apps: int) -> Cut:
    return Cut(np.zeros((slots, apps)), np.zeros((apps, slots + 1, 0)))


@kernel
def still_to_pay(cut: Cut, r: int, last: int, first: int, allowance: int) -> float:
    """The least for application r after a service in slot `last`, with none before `first`."""
    least, most = np.inf, cut.onward.shape[2] - 1
    for then in range(first, cut.onward.shape[1]):
        left = allowance - climb(then - last)
        if left < 0:
            break
        least = min(least, cut.onward[r, then, left] if left <= most else 0.0)
    return least


@kernel
def _fill_in(cut: Cut, earliest: Array) -> None:
    for r in range(len(cut.onward)):
        for t in range(len(cut.bills) - 1, -1, -1):
            for allowance in range(cut.onward.shape[2]):
                bill = cut.bills[t, r] if earliest[r, t] == t else np.inf
                cut.onward[r, t, allowance] = bill + still_to_pay(cut, r, t, t + 1, allowance)


class ColumnGeneration:
    """`earliest` is as in the search."""

    def __init__(
        self, problem: Problem, menu: Menu, parts: list[int], earliest: Array, highest: int
    ) -> None:
        self._problem, self._earliest, self._highest = problem, earliest, highest
        self._master = Master(problem, menu, parts, highest)
        self._pricer = Pricer(menu, parts, self._master)
        self._ages = problem.ledger.app["age"].tolist()
        self._widest = min(int(problem.allowances(highest).max()), climb(problem.slots)) + 1
        self._centre: Prices | None = None
        self._spent = 0
        self.cut = no_cut(problem.slots, len(self._ages))
        energy = np.ones(menu.ceiling.shape) * menu.lasts / 2**40
        for alone in np.eye(len(self._ages)):
            bills = np.tile(alone, (len(menu.hosts), problem.slots, 1)) * 1e6
            self._pricer.revenue(Prices(bills, energy), slack=1e4)

    @property
    def steps(self) -> int:
        return self._spent + self._pricer.steps

    def _cut_at(self, prices: Prices, gap: float) -> Cut:
        revenue = (
            self._pricer.revenue(prices, _SLACK * gap * FULL_LOAD) * (1 + _ROUNDING) + _ROUNDING
        )
        cut = Cut(
            prices.bills.sum(axis=0) / revenue, np.zeros((*self._earliest.shape, self._widest))
        )
        _fill_in(cut, self._earliest)
        self._spent += cut.onward.size // 8
        return cut

    def _load(self, cut: Cut, limit: int) -> float:
        allowances = self._problem.allowances(limit).clip(max=2**40).tolist()
        return sum(
            still_to_pay(cut, r, -age, int(self._earliest[r, 0]), allowance)
            for r, (age, allowance) in enumerate(zip(self._ages, allowances, strict=True))
        )

    def refutes(self, limit: int, services: Array, steps: int, overdue: Callable[[], bool]) -> bool:
        """Seek the cut that bites hardest at this limit, given the services that it takes."""
        self._master.set_limit(limit, services)
        best, until = self._load(self.cut, limit) if self._centre else 0.0, self.steps + steps
        while best <= 1 and self.steps < until and not overdue():
            load, latest, pivots = self._master.solve()
            self._spent += (pivots + 100) * self._master.size // 12
            if latest is None or load / FULL_LOAD - best < _CLOSE_ENOUGH:
                break
            columns = self._pricer.columns
            # Prices swing less, and settle sooner, if they are drawn towards the best so far.
            for pull in (_SMOOTHING, 0):
                pairs = zip(self._centre or latest, latest, strict=True)
                prices = Prices(*(pull * old + (1 - pull) * new for old, new in pairs))
                cut = self._cut_at(prices, min(load / FULL_LOAD - best, 1))
                if (reached := self._load(cut, limit)) > best:
                    best, self._centre, self.cut = reached, prices, cut
                if self._pricer.columns > columns:
                    break
            else:
                break
        return best > 1
