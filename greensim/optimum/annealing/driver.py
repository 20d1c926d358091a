"""Sets a walk up, and offers what it finds to the incumbent."""

from collections.abc import Callable

import numpy as np

from greensim.arrays import Array
from greensim.jit import direct
from greensim.model.preferences import new_scratch
from greensim.optimum.annealing.walk import BEST, Walk, wander
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.packing.options import couples_vnfs
from greensim.optimum.problem import Objective, Places, Problem, Schedule

# One walk cannot be interrupted, so it is kept to about half a second.
_STEPS_FOR_A_CHOICE, _LONGEST_WALK = 4000, 2_000_000
# With more applications x slots, a walk of that length makes too few moves to gain anything.
_MOST_CHOICES = 20_000
_PATIENCE = 3

_wander = direct(wander)


def _thrice(table: Array) -> Array:
    return np.ascontiguousarray(np.repeat(table[None], 3, axis=0))


def anneal(
    problem: Problem,
    objective: Objective,
    start: Places,
    steps: int,
    seed: int,
    risky: bool = False,
    enough: float = 0.0,
) -> Places:
    """The best schedule on a walk from `start`, which is first mended to keep the rules.

    With `risky`, uploads are lost by their devices' chances, and ages count as expected. The walk
    ends early if the objective falls to `enough`.
    """
    ledger, whole = problem.ledger.copy(), problem.weights.whole
    wanted = start[0][:, ledger.app["first_vnf"]] >= 0
    walk = Walk(
        wanted=_thrice(wanted),
        chances=_thrice(np.ones(wanted.shape)),
        hosts=_thrice(start[0]),
        devices=_thrice(start[1]),
        levels_j=np.tile(ledger.node["level_j"], (3, problem.slots, 1)),
        waiting=np.tile(ledger.node["waiting"], (3, problem.slots, 1)),
        sums=np.empty(len(whole)),
        weights=whole / whole.mean(),
        seed=np.array([seed], np.uint64),
        worst=objective == "worst",
        risky=bool(risky and ledger.node["loss"].any()),
    )
    scratch = new_scratch(ledger, sampled=True)
    _wander(ledger, scratch, problem.future, walk, max(steps, 1), float(enough / whole.mean()))
    return walk.hosts[BEST], walk.devices[BEST]


def improve(
    problem: Problem, incumbent: Incumbent, steps: int, overdue: Callable[[], bool]
) -> None:
    """Walk from the incumbent again and again, while that gains and the steps last."""
    choices, fruitless = problem.slots * len(problem.ledger.app), 0
    walk = min(_STEPS_FOR_A_CHOICE * choices, _LONGEST_WALK)
    # Where links or deadlines matter, a step searches far longer before it gives a place up.
    slowness = 6 if problem.ledger.head["routed"][0] else 2 if couples_vnfs(problem.ledger) else 1
    steps, walk = steps // slowness, walk // slowness
    while choices <= _MOST_CHOICES and steps > 0 and fruitless < _PATIENCE:
        if incumbent.proven or overdue():
            return
        before, start = incumbent.value, incumbent.schedule[:2]
        enough = incumbent.objective_bound + 0.5
        places = anneal(problem, incumbent.objective, start, min(walk, steps), steps, enough=enough)
        if isinstance(found := problem.judge(*places), Schedule):
            incumbent.offer(found, "annealing")
        steps, fruitless = steps - walk, 0 if incumbent.value < before else fruitless + 1
