"""Plays an online controller through a known future, for a schedule that a solver starts from."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from greensim.arrays import Array
from greensim.controllers.base import Controller
from greensim.controllers.view import Present, Recent, View
from greensim.jit import direct
from greensim.model.plan import Plan, request_of
from greensim.model.rules import admit
from greensim.optimum.problem import Problem, Schedule, close_slot, open_slot

_open_slot, _admit, _close_slot = direct(open_slot), direct(admit), direct(close_slot)


def _recent(kept: int, table: Array, past: Any) -> Recent:
    # The real past has the present slot in it already, and that is about to be pushed again.
    return Recent(kept, table.shape[1], lambda slots: np.roll(past(slots), 1, axis=0))


def rehearse(
    problem: Problem,
    controller: Controller,
    real: View | None = None,
    overdue: Callable[[], bool] = lambda: False,
) -> Iterator[Schedule]:
    """The schedule of a controller that returns plans; or none, once it is overdue.

    With the `real` view of the problem's first slot, it has the same past and the same chances as
    in a run of its own, and knows no more. Without, it knows which uploads will be lost.
    """
    ledger, places, future = problem.ledger.copy(), problem.blank(), problem.future
    controller.prepare(problem.network, problem.slots)
    kept = controller.history_slots if real else 0
    harvests = _recent(kept, future.harvest_j, real and real.past_harvests_j)
    gains = _recent(kept, future.gains, real and real.past_gains)
    present = Present(problem.network, ledger, problem.slots, 0, harvests, gains, None)
    view, doomed = View(present), ledger.node["doomed"]
    if real:
        view.rng = copy.deepcopy(real.rng)
    for t in range(problem.slots):
        if overdue():
            return
        _open_slot(ledger, future, t)
        present.slot = t + 1
        if real:
            doomed[:] = False
        if kept:
            harvests.push(future.harvest_j[t])
            gains.push(future.gains[t])
        if t == 0:
            controller.start(view)
        plan = controller.decide(view)
        assert isinstance(plan, Plan)
        _admit(ledger, *request_of(plan))
        _close_slot(ledger, future, *places, t)
    yield problem.schedule(*places, ledger)
