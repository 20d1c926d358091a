"""Drives the branch and bound: first the worst age sum, value by value, then the total."""

from collections.abc import Callable
from functools import partial

import numpy as np

from greensim.arrays import Array
from greensim.interrupts import interruptible
from greensim.jit import load
from greensim.optimum.bounds import lagrangian
from greensim.optimum.bounds.columns import MOST_APPLICATIONS, ColumnGeneration
from greensim.optimum.bounds.knapsack import Auction
from greensim.optimum.bounds.subgradient import ascend
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.packing.bin_packing import new_packer
from greensim.optimum.packing.memo import new_memo
from greensim.optimum.packing.menu import Menu, new_menu, placed, uncapped
from greensim.optimum.packing.options import Choices, listable
from greensim.optimum.pools import Pools
from greensim.optimum.problem import Problem, Schedule
from greensim.optimum.search.branch_and_bound import (
    FOUND,
    ROUNDING,
    STEPS,
    STOP,
    Search,
    explore,
    find_earliest,
)
from greensim.optimum.search.nogoods import PATIENCE, new_nogoods
from greensim.optimum.supply import Supply

_MOST_SLOTS = _MOST_APPLICATIONS = 64
UNLIMITED = 2**60
_QUICK_STEPS, _BEFORE_SHARPENING = 500_000, 100_000
_MOST_ROUNDS, _PRICING_WORK = 2000, 1_000_000


def searchable(problem: Problem) -> bool:
    few = len(problem.ledger.app) <= _MOST_APPLICATIONS
    return few and problem.slots <= _MOST_SLOTS and listable(problem.ledger)


def _new_search(problem: Problem, pooled: Pools, menu: Menu) -> Search:
    app, slots = problem.ledger.app, problem.slots
    apps, pools = len(app), len(pooled.cost)

    def whole(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    search = Search(
        weight=problem.weights.whole,
        earliest=whole(apps, slots + 1),
        last=whole(slots + 1, apps),
        count=whole(slots + 1, apps),
        settled=whole(slots + 1, apps),
        need=whole(slots + 1, apps, slots),
        demand=whole(slots * apps + 1, pools, slots),
        path=whole(slots * apps + 1, 4),
        level=whole(slots * apps + 1, pools),
        used=whole(slots * apps + 1, pools),
        served=whole(slots * apps // 64 + 1),
        onward=np.zeros((apps, slots + 1)),
        price=np.zeros((pools, slots + 1)),
        revenue=np.zeros((pools, slots + 1)),
        shift=whole(pools),
        sales=np.zeros((0, 0, 0)),
        hope=np.zeros((slots + 1, apps)),
        key=whole(2 + 2 * apps),
        memo=new_memo(0, 3 + pools + 2 * apps),
        status=whole(5),
        taken=np.zeros(menu.allowed.shape, bool),
    )
    ages = app["age"].astype(np.int64)
    search.last[0], search.settled[0] = -ages, app["age_sum"] - ages * (ages + 1) // 2
    return search


class BranchAndBound:
    """The search over one problem."""

    def __init__(
        self,
        problem: Problem,
        supply: Supply,
        pools: Pools,
        known: Choices,
        overdue: Callable[[], bool] = lambda: False,
    ) -> None:
        menu = self._menu = new_menu(problem, supply, known, pools.members)
        self._problem, self._supply, self._pools, self._finest = (
            problem,
            supply,
            pools,
            known.finest,
        )
        self._columns: ColumnGeneration | None = None
        self._dual: lagrangian.Dual | None = None
        self._auction: Auction | None = None
        self._room = 0
        self._overdue, self._loose = overdue, uncapped(menu)
        self._search = _new_search(problem, pools, menu)
        self._packer = new_packer(menu, 0)
        self._nogoods = new_nogoods(menu, len(self._packer.wanted))
        self.misled = False
        """Whether the rules refused a schedule, for something that the search does not see."""
        find_earliest(self._search, self._nogoods, self._packer, menu)
        self._possible = self._search.earliest[:, :-1] == np.arange(problem.slots)

    def minimise_worst(self, incumbent: Incumbent, steps: int) -> None:
        """Raise the bound until a schedule meets it; if that stalls, work down from above."""
        self._make_room(steps)
        self._search.status[STEPS] = 0
        low, high = incumbent.bound, incumbent.value
        while low < high:  # With no steps, only the test at the root can rule a limit out.
            middle = (low + high) // 2
            if self._explore(incumbent, middle, UNLIMITED, first_only=True):
                low = incumbent.bound = middle + 1
            else:
                high = middle
        self._search.status[STEPS] = steps // 2
        while incumbent.bound < incumbent.value:
            if not self._explore(incumbent, incumbent.bound, UNLIMITED, first_only=True):
                break
            if self._search.status[FOUND]:
                return
            incumbent.bound = self._next_limit(incumbent.bound)
        self._search.status[STEPS] = steps // 2
        while incumbent.bound < incumbent.value - 1 and not self.misled:
            limit = incumbent.value - 1
            complete = self._explore(incumbent, limit, UNLIMITED, first_only=True)
            if not self._search.status[FOUND]:
                incumbent.bound = limit + 1 if complete else incumbent.bound
                return

    def raise_by_prices(self, incumbent: Incumbent, steps: int) -> int:
        """Raise the bound by column generation. Returns the steps taken."""
        search = self._search
        if incumbent.objective != "worst" or len(search.weight) > MOST_APPLICATIONS:
            return 0
        before = self._columns.steps if self._columns else 0
        columns = self._columns = self._columns or ColumnGeneration(
            self._problem, self._menu, self._finest, self._possible, incumbent.value
        )
        search.status[STEPS] = 0
        while not incumbent.proven:
            limit, left = incumbent.bound, before + steps - columns.steps
            # With no steps, the search only counts the services that are needed.
            refuted = self._explore(incumbent, limit, UNLIMITED, first_only=True)
            if not (refuted or columns.refutes(limit, search.need[0, :, -1], left, self._overdue)):
                break
            incumbent.bound = min(self._next_limit(limit), incumbent.value)
        return columns.steps - before

    def minimise_total(self, incumbent: Incumbent, steps: int) -> None:
        """Lower the total age: at no cost to the worst age sum, if that is the objective."""
        if self._dual is None:
            dual = self._dual = lagrangian.new_dual(self._problem, self._supply, self._pools)
            dual.possible[:] = self._possible
            self._adopt(
                incumbent, dual, ascend(dual, dual.price.copy(), float(incumbent.total), 150)
            )
            self._lower_total(incumbent, min(steps, _BEFORE_SHARPENING))
            steps -= _BEFORE_SHARPENING
        if steps > 0 and incumbent.total_bound < incumbent.total:
            self._sharpen(incumbent, self._dual, steps // 3)
            self._lower_total(incumbent, steps)

    def _lower_total(self, incumbent: Incumbent, steps: int) -> None:
        self._make_room(steps)
        limit = incumbent.value if incumbent.objective == "worst" else UNLIMITED
        status, self.misled = self._search.status, False
        # Aiming just above the bound prunes hard, and so leads to the good schedules first.
        status[STEPS], stride = steps // 2, int(self._problem.weights.whole.min())
        while incumbent.total_bound + stride < incumbent.total:
            aim = incumbent.total_bound + stride
            if not self._explore(incumbent, limit, aim, first_only=False) or self.misled:
                break
            incumbent.total_bound, stride = min(aim, incumbent.total), 2 * stride
        status[STEPS], self.misled = max(status[STEPS], 0) + steps // 2, False
        if incumbent.total_bound < incumbent.total:
            complete = self._explore(incumbent, limit, incumbent.total, first_only=False)
            if complete and not self.misled:
                incumbent.total_bound = incumbent.total

    def _next_limit(self, limit: int) -> int:
        """The lowest limit above this one that lets some application wait longer."""
        search, slots = self._search, self._problem.slots
        waits, allowed = slots - search.last[0], limit // search.weight
        held_back = allowed < search.settled[0] + waits * (waits + 1) // 2
        return int(((allowed + 1) * search.weight)[held_back].min())

    def _make_room(self, steps: int) -> None:
        """Large memos take longer to set up than most searches do."""
        self._nogoods.status[PATIENCE] = steps // 8
        if steps > 2 * self._room:
            self._room, search, packer = steps, self._search, self._packer
            self._search = search._replace(memo=new_memo(steps, search.memo.shape[1]))
            self._packer = packer._replace(memo=new_memo(steps, packer.memo.shape[1]))

    def _sharpen(self, incumbent: Incumbent, dual: lagrangian.Dual, steps: int) -> None:
        target = float(incumbent.total)
        if self._auction is None:
            rounds = min(_MOST_ROUNDS, _PRICING_WORK // dual.possible.size)
            self._adopt(incumbent, dual, ascend(dual, dual.price.copy(), target, rounds))
            self._auction = Auction(dual, self._pools)
        bound = self._auction.ascend(target, steps)
        if bound > lagrangian.evaluate(dual):
            self._adopt(incumbent, self._auction.dual, bound)
            sacks = self._auction.sacks
            self._search = self._search._replace(shift=sacks.shift, sales=sacks.revenue)

    def _adopt(self, incumbent: Incumbent, dual: lagrangian.Dual, bound: float) -> None:
        """Prune by these prices from now on."""
        proven = int(np.ceil(bound * (1 - ROUNDING) - 1e-6))
        incumbent.total_bound = max(incumbent.total_bound, proven)
        search, unit = self._search, np.maximum(self._pools.cost.sum(axis=1, keepdims=True), 1)
        search.onward[:], search.price[:, :-1] = dual.onward, dual.price[lagrangian.ENERGY] / unit
        lagrangian.revenue_from(dual, search.revenue)

    def _explore(self, incumbent: Incumbent, limit: int, best: int, first_only: bool) -> bool:
        search, status = self._search, self._search.status
        tables = search, self._pools, self._nogoods, self._packer, self._menu, self._loose
        work = partial(explore, *tables, limit, best, first_only)
        if status[STEPS] <= _QUICK_STEPS:
            complete = work()
        else:
            load(explore, *work.args)
            complete = interruptible(work, lambda: status.put(STOP, 1), self._overdue)
        if status[FOUND]:
            judged = self._problem.judge(
                *placed(self._problem, self._supply, self._menu, search.taken)
            )
            if isinstance(judged, Schedule):
                incumbent.offer(judged, "search")
            else:
                self.misled = True
        return complete
