"""A good schedule at any size, to start the exact methods from and to fall back on."""

import numpy as np

from greensim.jit import inner, kernel
from greensim.model.ledger import Array, Ledger
from greensim.model.packing import fill
from greensim.planning.pacing import Pacer
from greensim.planning.problem import Future, Objective, Problem, Schedule, close_slot, open_slot
from greensim.planning.standing import Standing

_SHORT_SLOTS, _STRETCHES = 24, 48


@inner
def _goes_first(apps: Array, r: int, other: int) -> bool:
    return apps[r].age > apps[other].age or (apps[r].age == apps[other].age and r < other)


@kernel
def _roll_out(
    ledger: Ledger, future: Future, schedule: Schedule, order: Array, search: bool, hold: bool
) -> None:
    for t in range(len(schedule.hosts)):
        open_slot(ledger, future, t)
        for k in range(1, len(order)):
            while k and _goes_first(ledger.app, order[k], order[k - 1]):
                order[k], order[k - 1] = order[k - 1], order[k]
                k -= 1
        # A service in the run's first slot gains nothing, but first fit is to be Algorithm 2.
        if ledger.app[order[0]].age or not search:
            fill(ledger, order, search, hold)
        close_slot(ledger, schedule.hosts, schedule.devices, t)
    for r in range(len(order)):
        schedule.age_sums[r] = ledger.app[r].age_sum


def roll_out(problem: Problem, hold: bool, search: bool = True) -> Schedule:
    """Oldest first, with exact packing or with first fit."""
    ledger, schedule = problem.ledger.copy(), _blank(problem)
    _roll_out(ledger, problem.future, schedule, np.arange(len(ledger.app)), search, hold)
    return schedule


def pace(problem: Problem) -> Schedule:
    """The pacing policy, with the true harvests for a forecast."""
    ledger, schedule, future = problem.ledger.copy(), _blank(problem), problem.future
    pacer = Pacer(ledger)
    finite_j = np.minimum(future.harvest_j, ledger.node["battery_j"].clip(max=1e18))
    arrived_j, last = finite_j.cumsum(axis=0), problem.slots - 1
    offsets = np.unique(np.geomspace(1, problem.slots + 1, _STRETCHES).astype(int) - 1)
    lengths = np.diff(offsets).astype(float)
    for t in range(problem.slots):
        open_slot(ledger, future, t)
        ends = np.minimum(t + offsets, last)
        harvests_j = np.diff(arrived_j[ends], axis=0) / np.diff(ends).clip(min=1)[:, None]
        pacer.serve(ledger, harvests_j, lengths, last - t)
        close_slot(ledger, schedule.hosts, schedule.devices, t)
    schedule.age_sums[:] = ledger.app["age_sum"]
    return schedule


def _blank(problem: Problem) -> Schedule:
    hosts, devices = np.empty((2, problem.slots, len(problem.ledger.vnf)), np.int32)
    return Schedule(hosts, devices, np.empty(len(problem.ledger.app), np.int64))


def first_standing(problem: Problem, objective: Objective) -> Standing:
    """The best of the heuristics, which is no worse than either greedy controller."""
    standing = Standing(objective, roll_out(problem, hold=True))
    for hold, search in ((False, True), (True, False), (False, False)):
        standing.offer(roll_out(problem, hold, search), "heuristic")
    if problem.slots > _SHORT_SLOTS:
        standing.offer(pace(problem), "heuristic")
    return standing
