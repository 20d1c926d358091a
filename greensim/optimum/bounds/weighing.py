"""Lower bounds on the worst and the total age sum, for problems of any size."""

import math
from collections.abc import Callable

import numpy as np

from greensim.optimum.bounds.lagrangian import new_dual
from greensim.optimum.bounds.subgradient import ascend
from greensim.optimum.bounds.warm_start import even_rates, start_from
from greensim.optimum.incumbent import Incumbent
from greensim.optimum.pools import Pools
from greensim.optimum.problem import Problem
from greensim.optimum.supply import Supply

_WEIGHINGS, _SHORT_SLOTS = 24, 64


def raise_bounds(
    problem: Problem,
    supply: Supply,
    pools: Pools,
    incumbent: Incumbent,
    overdue: Callable[[], bool],
) -> None:
    """The worst age sum is at least any mix of the weighted age sums: seek the best shares."""
    dual = new_dual(problem, supply, pools)
    apps, spare = len(dual.weight), dual.price.copy()
    shares, whole = np.ones(apps), problem.weights.whole
    rounds = min(max(3_000_000 // dual.possible.size, 60), 300)
    rates = even_rates(dual) if problem.slots > _SHORT_SLOTS else None
    for weighing in range(_WEIGHINGS):
        if rates is not None:
            start_from(dual, rates)
        target = float(shares @ incumbent.schedule.age_sums)
        value = ascend(dual, spare, target, rounds) * (1 - 1e-9)
        incumbent.bound = max(incumbent.bound, math.ceil(value / apps - 1e-6))
        if incumbent.objective == "mean" or not weighing:
            incumbent.total_bound = max(incumbent.total_bound, math.ceil(value - 1e-6))
        if incumbent.proven or overdue():
            return
        if incumbent.objective == "worst":
            lead = dual.reached * whole / (dual.reached * whole).mean()
            shares = np.maximum(shares * lead ** (8 / (4 + weighing)), 1e-6)
            shares *= apps / shares.sum()
            dual.weight[:] = shares * whole
