"""Lower bounds on the worst and the total age sum, for problems of any size."""

import math
from collections.abc import Callable

import numpy as np

from greensim.planning.capacity import Capacity
from greensim.planning.haggle import haggle
from greensim.planning.opening import even_rates, open_at
from greensim.planning.prices import new_market
from greensim.planning.problem import Problem
from greensim.planning.standing import Standing

_WEIGHINGS, _SHORT_SLOTS = 24, 64


def raise_bounds(
    problem: Problem, capacity: Capacity, standing: Standing, overdue: Callable[[], bool]
) -> None:
    """The worst age sum is at least any weighted mean of the age sums: seek the best weights."""
    market = new_market(problem, capacity)
    apps, spare = len(market.weight), market.price.copy()
    rounds = min(max(3_000_000 // market.possible.size, 60), 300)
    rates = even_rates(market) if problem.slots > _SHORT_SLOTS else None
    for weighing in range(_WEIGHINGS):
        if rates is not None:
            open_at(market, rates)
        target = float(market.weight @ standing.schedule.age_sums)
        value = haggle(market, spare, target, rounds) * (1 - 1e-9)
        standing.bound = max(standing.bound, math.ceil(value / apps - 1e-6))
        if standing.objective == "mean" or not weighing:
            standing.total_bound = max(standing.total_bound, math.ceil(value - 1e-6))
        if standing.proven or overdue():
            return
        if standing.objective == "worst":
            lead = market.reached / market.reached.mean()
            market.weight[:] = np.maximum(market.weight * lead ** (8 / (4 + weighing)), 1e-6)
            market.weight[:] *= apps / market.weight.sum()
