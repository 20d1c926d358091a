"""A lower bound at any size, by putting prices on the pooled energy (Lagrangian relaxation).

At given prices each application buys its best service slots alone, and the batteries sell as
dearly as they can. The applications' weighted ages and bills, less the batteries' takings, are
a lower bound whatever the prices and weights. Better ones only make it tighter.
"""

from typing import NamedTuple

import numpy as np

from greensim.jit import inner, kernel
from greensim.model.ledger import Array
from greensim.planning.ages import climb
from greensim.planning.capacity import BURST, CEILING, INFLOW, Capacity
from greensim.planning.problem import Problem

ENERGY, CPU = range(2)
NEVER = 1e300


class Market(NamedTuple):
    """Work is counted in rounds: one service of every application."""

    cost: Array
    pool: Array
    ages: Array
    sums: Array
    possible: Array
    """(application, slot): False where it surely cannot run."""
    weight: Array
    price: Array
    """(ENERGY or CPU, side, slot)"""
    excess: Array
    """Demand less supply at those prices: the direction in which the bound rises."""
    onward: Array
    """(application, slot): the bill and the weighted ages from a service in that slot on."""
    reached: Array
    """Each application's age sum at those prices."""
    scratch: Array


def new_market(problem: Problem, capacity: Capacity) -> Market:
    apps, slots = len(problem.ledger.app), problem.slots
    unit = np.maximum(capacity.cost.sum(axis=1, keepdims=True), 1)
    return Market(
        capacity.cost / unit,
        capacity.pool / unit,
        problem.ledger.app["age"].astype(np.int64),
        problem.ledger.app["age_sum"].astype(np.int64),
        (capacity.cost.T[:, :, None] <= capacity.pool[BURST]).all(axis=1),
        np.ones(apps),
        np.zeros((2, 2, slots)),
        np.zeros((2, 2, slots)),
        np.zeros((apps, slots + 1)),
        np.zeros(apps),
        np.zeros((2, slots + 1), np.int64),
    )


@inner
def _crossing(onward: Array, weight: float, near: int, far: int) -> float:
    """From services up to this slot, `near` is a better next service than `far`."""
    return (near + far + 1) / 2 - (onward[near] - onward[far]) / (weight * (far - near))


@inner
def _buy(market: Market, r: int) -> float:
    """Application r's cheapest path over service slots, in linear time by a convex hull."""
    onward, weight, price = market.onward[r], market.weight[r], market.price
    hull, after, slots = market.scratch[0], market.scratch[1], len(market.onward[r]) - 1
    onward[slots], hull[0] = 0.0, slots
    front = back = 0
    last = -market.ages[r]
    for t in range(slots - 1, -2, -1):
        since = t if t >= 0 else last
        while front < back and since <= _crossing(onward, weight, hull[front + 1], hull[front]):
            front += 1
        if t < 0:
            break
        onward[t], after[t] = NEVER, hull[front]
        if market.possible[r, t]:
            onward[t] = weight * climb(after[t] - t) + onward[after[t]]
            for side in range(2):
                onward[t] += market.cost[side, r] * (price[ENERGY, side, t] + price[CPU, side, t])
            while front < back and _crossing(onward, weight, t, hull[back]) >= _crossing(
                onward, weight, hull[back], hull[back - 1]
            ):
                back -= 1
            back += 1
            hull[back] = t
    t = hull[front]
    ages = market.sums[r] + climb(t - last) - climb(-last)
    value = weight * ages + onward[t]
    while t < slots:
        for side in range(2):
            market.excess[ENERGY, side, t] += market.cost[side, r]
            market.excess[CPU, side, t] += market.cost[side, r]
        ages += climb(after[t] - t)
        t = after[t]
    market.reached[r] = ages
    return value


@inner
def _takings_in(market: Market, side: int, t: int) -> float:
    """The most that slot t adds to the takings: its harvest, and charge kept for a higher price."""
    price, pool = market.price[ENERGY, side], market.pool
    fresh = min(pool[INFLOW, side, t], pool[CEILING, side, t])
    kept = min(pool[CEILING, side, t] - fresh, pool[CEILING, side, t - 1])
    if price[t] <= price[t - 1]:
        kept = 0.0
    market.excess[ENERGY, side, t] -= fresh + kept
    market.excess[ENERGY, side, t - 1] += kept
    cpu = market.price[CPU, side, t] * pool[BURST, side, t]
    return price[t] * (fresh + kept) - price[t - 1] * kept + cpu


@kernel
def evaluate(market: Market) -> float:
    """A lower bound on the weighted sum of the age sums."""
    value = 0.0
    for side in range(2):
        for t in range(market.price.shape[2]):
            market.excess[ENERGY, side, t] = 0.0
            market.excess[CPU, side, t] = -market.pool[BURST, side, t]
            if t:
                value -= _takings_in(market, side, t)
        market.excess[ENERGY, side, 0] -= market.pool[CEILING, side, 0]
        value -= market.price[ENERGY, side, 0] * market.pool[CEILING, side, 0]
        value -= market.price[CPU, side, 0] * market.pool[BURST, side, 0]
    for r in range(len(market.weight)):
        value += _buy(market, r)
    return value


@kernel
def takings_from(market: Market, takings: Array) -> None:
    """For each side and slot, the most that is taken from there on, the charge in hand aside."""
    for side in range(2):
        later = 0.0
        for t in range(market.price.shape[2] - 1, -1, -1):
            takings[side, t] = later + market.price[CPU, side, t] * market.pool[BURST, side, t]
            later += _takings_in(market, side, t) if t else 0.0
