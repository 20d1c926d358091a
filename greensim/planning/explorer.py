"""Drives the branch and bound: first the worst age sum, value by value, then the total."""

from collections.abc import Callable
from functools import partial

import numpy as np

from greensim.interrupts import interruptible
from greensim.jit import load
from greensim.model.ledger import Array, Ledger
from greensim.planning import prices
from greensim.planning.batteries import new_packer
from greensim.planning.capacity import Capacity
from greensim.planning.haggle import haggle
from greensim.planning.memo import new_memo
from greensim.planning.problem import Problem, Schedule
from greensim.planning.search import FOUND, PACK_STEPS, STEPS, STOP, Search, explore, find_earliest
from greensim.planning.standing import Standing
from greensim.planning.supply import Supply

MOST_SLOTS, MOST_APPLICATIONS, MOST_VNFS, MOST_HOSTS = 64, 24, 240, 64
UNLIMITED = 2**60
_QUICK_STEPS = 500_000


def searchable(ledger: Ledger, slots: int) -> bool:
    return (
        slots <= MOST_SLOTS
        and len(ledger.app) <= MOST_APPLICATIONS
        and len(ledger.vnf) <= MOST_VNFS
        and len(ledger.room) <= MOST_HOSTS
    )


def _new_search(problem: Problem, steps: int) -> Search:
    app, slots = problem.ledger.app, problem.slots
    apps, vnfs, gateways = len(app), len(problem.ledger.vnf), len(problem.network.gateways)

    def whole(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    search = Search(
        vnfs=np.stack(
            [app["first_vnf"], app["first_processor"], app["end_vnf"]], 1, dtype=np.int64
        ),
        by_size=problem.ledger.vnf["by_size"].astype(np.int64),
        sides=np.array([[0, gateways], [gateways, len(problem.network.servers)]], np.int64),
        earliest=whole(apps, slots + 1),
        last=whole(slots + 1, apps),
        settled=whole(slots + 1, apps),
        need=whole(slots + 1, apps, slots),
        demand=whole(slots * apps + 1, 2, slots),
        path=whole(slots * apps + 1, 8),
        onward=np.zeros((apps, slots + 1)),
        price=np.zeros((2, slots + 1)),
        takings=np.zeros((2, slots + 1)),
        hope=np.zeros((slots + 1, apps)),
        key=whole(2 + 2 * apps),
        memo=new_memo(steps, 5 + 2 * apps),
        status=whole(7),
        hosts=np.zeros((slots, vnfs), np.int32),
        trial=np.zeros((slots, vnfs), np.int32),
    )
    ages = app["age"].astype(np.int64)
    search.last[0], search.settled[0] = -ages, app["age_sum"] - ages * (ages + 1) // 2
    search.status[PACK_STEPS] = max(steps // 8, 500)
    return search


class Explorer:
    """The search over one problem. `steps` is the most that one of its stages will be given."""

    def __init__(
        self,
        problem: Problem,
        supply: Supply,
        capacity: Capacity,
        steps: int,
        overdue: Callable[[], bool] = lambda: False,
    ) -> None:
        self._problem, self._supply, self._capacity = problem, supply, capacity
        self._overdue = overdue
        self._search = _new_search(problem, steps)
        self._packer = new_packer(problem.ledger, capacity, steps)
        self.misled = False
        """Whether the rules refused a schedule: links, devices or idle draws matter here."""
        find_earliest(self._search, self._packer, capacity)

    def minimise_worst(self, standing: Standing, steps: int) -> None:
        """Raise the bound until a schedule meets it; if that stalls, work down from above."""
        self._search.status[STEPS] = 0
        low, high = standing.bound, standing.value
        while low < high:  # With no steps, only the test at the root can rule a limit out.
            middle = (low + high) // 2
            if self._explore(standing, middle, UNLIMITED, first_only=True):
                low = standing.bound = middle + 1
            else:
                high = middle
        self._search.status[STEPS] = steps // 2
        while standing.bound < standing.value:
            if not self._explore(standing, standing.bound, UNLIMITED, first_only=True):
                break
            if self._search.status[FOUND]:
                return
            standing.bound += 1
        self._search.status[STEPS] = steps // 2
        while standing.bound < standing.value - 1 and not self.misled:
            limit = standing.value - 1
            complete = self._explore(standing, limit, UNLIMITED, first_only=True)
            if not self._search.status[FOUND]:
                standing.bound = limit + 1 if complete else standing.bound
                return

    def minimise_total(self, standing: Standing, steps: int, rounds: int = 150) -> None:
        """Lower the total age: at no cost to the worst age sum, if that is the objective.

        `rounds` of haggling over prices sharpen the bound that prunes the search.
        """
        self._set_prices(standing, rounds)
        limit = standing.value if standing.objective == "worst" else UNLIMITED
        status, self.misled = self._search.status, False
        # Aiming just above the bound prunes hard, and so leads to the good schedules first.
        status[STEPS], stride = steps // 2, 1
        while standing.total_bound + stride < standing.total:
            aim = standing.total_bound + stride
            if not self._explore(standing, limit, aim, first_only=False) or self.misled:
                break
            standing.total_bound, stride = min(aim, standing.total), 2 * stride
        status[STEPS], self.misled = max(status[STEPS], 0) + steps // 2, False
        if standing.total_bound < standing.total:
            complete = self._explore(standing, limit, standing.total, first_only=False)
            if complete and not self.misled:
                standing.total_bound = standing.total

    def _set_prices(self, standing: Standing, rounds: int) -> None:
        search, market = self._search, prices.new_market(self._problem, self._capacity)
        market.possible[:] = search.earliest[:, :-1] == np.arange(self._problem.slots)
        bound = haggle(market, market.price.copy(), float(standing.total), rounds)
        standing.total_bound = max(standing.total_bound, int(np.ceil(bound - 1e-6)))
        search.onward[:] = market.onward
        unit = np.maximum(self._capacity.cost.sum(axis=1, keepdims=True), 1)
        search.price[:, :-1] = market.price[prices.ENERGY] / unit
        prices.takings_from(market, search.takings)

    def _explore(self, standing: Standing, limit: int, best: int, first_only: bool) -> bool:
        search, status = self._search, self._search.status
        work = partial(explore, search, self._packer, self._capacity, limit, best, first_only)
        if status[STEPS] <= _QUICK_STEPS:
            complete = work()
        else:
            load(explore, *work.args)
            complete = interruptible(work, lambda: status.put(STOP, 1), self._overdue)
        if status[FOUND]:
            judged = self._problem.judge(search.hosts.copy(), self._supply.devices)
            if isinstance(judged, Schedule):
                standing.offer(judged, "search")
            else:
                self.misled = True
        return complete
