"""Bounds the worst age sum with a price on every battery, by column generation.

At any prices, the bills of a schedule's services add up to no more than the network's revenue. So a
limit on the age sums is out of reach if the cheapest services that keep it cost more than that.
"""

from collections.abc import Callable

import numpy as np

from greensim.arrays import Array
from greensim.jit import kernel
from greensim.optimum.ages import climb
from greensim.optimum.bounds.master import FULL_LOAD, Master, Prices
from greensim.optimum.bounds.pricing import Pricer
from greensim.optimum.packing.menu import Menu
from greensim.optimum.problem import Problem

MOST_APPLICATIONS = 10
_SMOOTHING, _SLACK = 0.5, 0.2
_MOST_PATIENCE, _ROUNDING = 100_000, 1e-9


@kernel
def _cheapest_paths(bills: Array, last: int, onward: Array) -> None:
    """`onward[t, a]` becomes the least that an application pays from a service in slot t on, if
    its ages from there may add up to a. Its last row is for the service `last`, before the run."""
    end = len(bills)
    for row in range(end - 1, -2, -1):
        t = row if row >= 0 else last
        for allowance in range(onward.shape[1]):
            least = np.inf
            for then in range(row + 1, end + 1):
                left = allowance - climb(then - t)
                if left < 0:
                    break
                least = min(least, onward[then, left] if then < end else 0.0)
            onward[row, allowance] = least + (bills[row] if row >= 0 else 0.0)


class ColumnGeneration:
    """For limits up to `highest`. `possible` is False by (application, slot) where none can run."""

    def __init__(
        self, problem: Problem, menu: Menu, parts: list[int], possible: Array, highest: int
    ) -> None:
        self._problem, self._possible = problem, possible
        self._master = Master(problem, menu, parts, highest)
        self._pricer = Pricer(menu, parts, self._master)
        self._ages = problem.ledger.app["age"].astype(np.int64)
        never = (self._ages + problem.slots) * (self._ages + problem.slots + 1) // 2
        self._widest = np.minimum(problem.allowances(highest), never)
        self._centre: Prices | None = None
        self._shares: list[Array] = []
        """At the best prices, each application's least share of the revenue, by its allowance."""
        self._spent = 0
        energy = np.ones(menu.ceiling.shape) * menu.lasts / 2**40
        for alone in np.eye(len(possible)):
            bills = np.tile(alone, (len(menu.hosts), problem.slots, 1)) * 1e6
            self._pricer.revenue(Prices(bills, energy), slack=1e4)

    @property
    def steps(self) -> int:
        return self._spent + self._pricer.steps + self._master.steps

    def refutes(self, limit: int, services: Array, steps: int, overdue: Callable[[], bool]) -> bool:
        """Seek prices that put this limit out of reach, given the services that it takes."""
        best, until = self._load(self._shares, limit), self.steps + steps
        while best <= 1 and self.steps < until and not overdue():
            self._master.set_limit(limit, services)
            load, latest = self._master.solve()
            if latest is None or load < 1 + 1e-6:
                break
            gap, columns = min(load - best, 1), self._pricer.columns
            # Prices swing less, and settle sooner, if they are drawn towards the best so far.
            for pull in (_SMOOTHING, 0):
                pairs = zip(self._centre or latest, latest, strict=True)
                prices = Prices(*(pull * old + (1 - pull) * new for old, new in pairs))
                shares = self._shares_at(prices, _SLACK * gap * FULL_LOAD)
                if (reached := self._load(shares, limit)) > best:
                    best, self._centre, self._shares = reached, prices, shares
                if self._pricer.columns > columns:
                    break
            if self._pricer.columns - columns < self._problem.slots / 8 and load - best > gap * 0.9:
                if self._pricer.patience > _MOST_PATIENCE:
                    break
                self._pricer.patience *= 3
        return best > 1

    def _shares_at(self, prices: Prices, slack: float) -> list[Array]:
        revenue = self._pricer.revenue(prices, slack) * (1 + _ROUNDING) + _ROUNDING
        bills = np.where(self._possible, prices.bills.sum(axis=0).T / revenue, np.inf)
        shares = []
        for own, age, widest in zip(bills, self._ages, self._widest, strict=True):
            onward = np.empty((len(own) + 1, widest + 1))
            _cheapest_paths(np.ascontiguousarray(own), -age, onward)
            shares.append(onward[-1])
            self._spent += onward.size // 8
        return shares

    def _load(self, shares: list[Array], limit: int) -> float:
        allowances = self._problem.allowances(limit).clip(0, self._widest)
        return sum(own[allowance] for own, allowance in zip(shares, allowances, strict=False))
