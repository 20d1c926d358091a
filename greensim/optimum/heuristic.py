"""A good schedule at any size, to start the exact methods from and to fall back on."""

import numpy as np

from greensim.arrays import Array, Rows
from greensim.jit import kernel
from greensim.model.ledger import AppRow, Ledger
from greensim.model.packing import fill, find_surplus
from greensim.model.preferences import Scratch, new_scratch
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.problem import Objective, Problem, Schedule, close_slot, open_slot
from greensim.sources.nature import Conditions


@kernel
def _goes_first(apps: Rows[AppRow], r: int, other: int) -> bool:
    return (apps[r].weight * apps[r].age, other) > (apps[other].weight * apps[other].age, r)


@kernel
def _roll_out(
    ledger: Ledger,
    scratch: Scratch,
    future: Conditions,
    places: tuple[Array, Array],
    order: Array,
    search: bool,
    hold: bool,
) -> None:
    """With first fit this is to be Algorithm 2, which neither foresees losses nor skips slot 1."""
    for t in range(len(future.harvest_j)):
        open_slot(ledger, future, t)
        if t == 0:
            find_surplus(ledger, scratch)
        for n in range(0 if search else len(ledger.node)):
            ledger.node[n].doomed = False
        for k in range(1, len(order)):
            while k and _goes_first(ledger.app, order[k], order[k - 1]):
                order[k], order[k - 1] = order[k - 1], order[k]
                k -= 1
        # A service in the run's first slot gains nothing.
        if ledger.app[order[0]].age or not search:
            fill(ledger, scratch, order, search, hold)
        close_slot(ledger, future, places[0], places[1], t)


def roll_out(problem: Problem, hold: bool, search: bool = True) -> Schedule:
    """Oldest first, with exact packing or with first fit."""
    ledger, places = problem.ledger.copy(), problem.blank()
    order = np.arange(len(ledger.app))
    _roll_out(ledger, new_scratch(ledger), problem.future, places, order, search, hold)
    return problem.schedule(*places, ledger)


def first_incumbent(problem: Problem, objective: Objective) -> Incumbent:
    """The best of four roll-outs, which is no worse than either greedy controller."""
    incumbent = Incumbent(objective, roll_out(problem, hold=True))
    for hold, search in ((False, True), (True, False), (False, False)):
        incumbent.offer(roll_out(problem, hold, search), "heuristic")
    return incumbent
