"""A good schedule at any size, to start the exact methods from and to fall back on."""

import numpy as np

from greensim.jit import as_bool, kernel
from greensim.model.ledger import Array, Ledger
from greensim.model.packing import fill
from greensim.planning.problem import Future, Objective, Problem, Schedule, close_slot, open_slot
from greensim.planning.standing import Standing


@kernel
def _roll_out(ledger: Ledger, future: Future, schedule: Schedule, order: Array, hold: bool) -> None:
    for t in range(len(schedule.hosts)):
        open_slot(ledger, future, t)
        for k in range(1, len(order)):
            while k and ledger.app[order[k]].age > ledger.app[order[k - 1]].age:
                order[k], order[k - 1] = order[k - 1], order[k]
                k -= 1
        if ledger.app[order[0]].age:
            fill(ledger, order, as_bool(True), hold)
        close_slot(ledger, schedule.hosts, schedule.devices, t)
    for r in range(len(order)):
        schedule.age_sums[r] = ledger.app[r].age_sum


def roll_out(problem: Problem, hold: bool) -> Schedule:
    """Oldest first, with exact packing."""
    ledger = problem.ledger.copy()
    hosts, devices = np.empty((2, problem.slots, len(ledger.vnf)), np.int32)
    schedule = Schedule(hosts, devices, np.empty(len(ledger.app), np.int64))
    _roll_out(ledger, problem.future, schedule, np.arange(len(ledger.app)), hold)
    return schedule


def first_standing(problem: Problem, objective: Objective) -> Standing:
    standing = Standing(objective, roll_out(problem, hold=True))
    standing.offer(roll_out(problem, hold=False), "heuristic")
    return standing
