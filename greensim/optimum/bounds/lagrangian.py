"""A lower bound at any size, by putting prices on the pooled energy (Lagrangian relaxation).

At given prices each application buys its best service slots alone, and the batteries sell as
dearly as they can. The applications' weighted ages and bills, less the batteries' revenue, are
a lower bound whatever the prices and weights. Better ones only make it tighter.
"""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import bundle, kernel
from greensim.optimum.ages import climb
from greensim.optimum.pools import BURST, CEILING, INFLOW, Pools
from greensim.optimum.problem import Problem
from greensim.optimum.supply import Supply

ENERGY, CPU = range(2)
NEVER = 1e300


@bundle
class Dual(NamedTuple):
    """Work is counted in rounds: one service of every application."""

    cost: Array
    total: Array
    ages: Array
    sums: Array
    possible: Array
    """(application, slot): False where it surely cannot run."""
    weight: Array
    price: Array
    """(ENERGY or CPU, pool, slot)"""
    excess: Array
    """Demand less supply at those prices: the direction in which the bound rises."""
    bills: Array
    served: Array
    """(application, slot): what a service pays on top, and whether it is then bought."""
    onward: Array
    """(application, slot): the bill and the weighted ages from a service in that slot on."""
    reached: Array
    """Each application's age sum at those prices."""
    scratch: Array


def new_dual(problem: Problem, supply: Supply, pools: Pools) -> Dual:
    apps, slots = len(problem.ledger.app), problem.slots
    unit = np.maximum(pools.cost.sum(axis=1, keepdims=True), 1)
    fits = (pools.cost.T[:, :, None] <= pools.total[BURST]).all(axis=1)
    return Dual(
        pools.cost / unit,
        pools.total / unit,
        problem.ledger.app["age"].astype(np.int64),
        problem.ledger.app["age_sum"].astype(np.int64),
        np.ascontiguousarray(fits & supply.runnable.T),
        problem.weights.whole.astype(float),
        np.zeros((2, len(unit), slots)),
        np.zeros((2, len(unit), slots)),
        np.zeros((apps, slots)),
        np.zeros((apps, slots), np.int8),
        np.zeros((apps, slots + 1)),
        np.zeros(apps),
        np.zeros((2, slots + 1), np.int64),
    )


@kernel
def _crossing(onward: Array, weight: float, near: int, far: int) -> float:
    """From services up to this slot, `near` is a better next service than `far`."""
    return (near + far + 1) / 2 - (onward[near] - onward[far]) / (weight * (far - near))


@kernel
def _shortest_path(dual: Dual, r: int) -> float:
    """Application r's cheapest path over service slots, in linear time by a convex hull."""
    onward, weight, price = dual.onward[r], dual.weight[r], dual.price
    hull, after, slots = dual.scratch[0], dual.scratch[1], len(dual.onward[r]) - 1
    onward[slots], hull[0] = 0.0, slots
    front = back = 0
    last = -dual.ages[r]
    for t in range(slots - 1, -2, -1):
        since = t if t >= 0 else last
        while front < back and since <= _crossing(onward, weight, hull[front + 1], hull[front]):
            front += 1
        if t < 0:
            break
        onward[t], after[t], dual.served[r, t] = NEVER, hull[front], False
        if dual.possible[r, t]:
            onward[t] = weight * climb(after[t] - t) + onward[after[t]] + dual.bills[r, t]
            for pool in range(len(dual.cost)):
                onward[t] += dual.cost[pool, r] * (price[ENERGY, pool, t] + price[CPU, pool, t])
            while front < back and _crossing(onward, weight, t, hull[back]) >= _crossing(
                onward, weight, hull[back], hull[back - 1]
            ):
                back -= 1
            back += 1
            hull[back] = t
    t = hull[front]
    ages = dual.sums[r] + climb(t - last) - climb(-last)
    value = weight * ages + onward[t]
    while t < slots:
        dual.served[r, t] = True
        for pool in range(len(dual.cost)):
            dual.excess[ENERGY, pool, t] += dual.cost[pool, r]
            dual.excess[CPU, pool, t] += dual.cost[pool, r]
        ages += climb(after[t] - t)
        t = after[t]
    dual.reached[r] = ages
    return value


@kernel
def _revenue_in(dual: Dual, pool: int, t: int) -> float:
    """The most that slot t adds to the revenue: its harvest, and charge kept for a higher price."""
    price, total = dual.price[ENERGY, pool], dual.total
    fresh = min(total[INFLOW, pool, t], total[CEILING, pool, t])
    kept = min(total[CEILING, pool, t] - fresh, total[CEILING, pool, t - 1])
    if price[t] <= price[t - 1]:
        kept = 0.0
    dual.excess[ENERGY, pool, t] -= fresh + kept
    dual.excess[ENERGY, pool, t - 1] += kept
    cpu = dual.price[CPU, pool, t] * total[BURST, pool, t]
    return price[t] * (fresh + kept) - price[t - 1] * kept + cpu


@kernel
def evaluate(dual: Dual) -> float:
    """A lower bound on the weighted sum of the age sums."""
    value = 0.0
    for pool in range(len(dual.cost)):
        for t in range(dual.price.shape[2]):
            dual.excess[ENERGY, pool, t] = 0.0
            dual.excess[CPU, pool, t] = -dual.total[BURST, pool, t]
            if t:
                value -= _revenue_in(dual, pool, t)
        dual.excess[ENERGY, pool, 0] -= dual.total[CEILING, pool, 0]
        value -= dual.price[ENERGY, pool, 0] * dual.total[CEILING, pool, 0]
        value -= dual.price[CPU, pool, 0] * dual.total[BURST, pool, 0]
    for r in range(len(dual.weight)):
        value += _shortest_path(dual, r)
    return value


@kernel
def revenue_from(dual: Dual, revenue: Array) -> None:
    """For each pool and slot, the most that is taken from there on, the charge in hand aside."""
    for pool in range(len(dual.cost)):
        later = 0.0
        for t in range(dual.price.shape[2] - 1, -1, -1):
            revenue[pool, t] = later + dual.price[CPU, pool, t] * dual.total[BURST, pool, t]
            later += _revenue_in(dual, pool, t) if t else 0.0
