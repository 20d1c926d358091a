"""Starting prices for a long run, which subgradient steps alone would take too long to reach."""

import numpy as np

from greensim.arrays import Array
from greensim.jit import kernel
from greensim.optimum.bounds.lagrangian import ENERGY, Dual, evaluate
from greensim.optimum.deadline import Deadline
from greensim.optimum.pools import CEILING, INFLOW

_PRICE_STEPS = 500


@kernel
def _taut_string(low: Array, high: Array, rates: Array, stop: Array) -> None:
    """Fill `rates` with the slopes of the shortest path between two bounds on total spending."""
    start, spent = 0, 0.0
    while start < len(rates) and not stop[0]:
        least, most, least_at, most_at = -np.inf, np.inf, start, start
        for t in range(start, len(rates)):
            below, above = (low[t] - spent) / (t + 1 - start), (high[t] - spent) / (t + 1 - start)
            if above < least:
                most, most_at = least, least_at
            if above < least or below > most:
                break
            if below >= least:
                least, least_at = below, t
            if above <= most:
                most, most_at = above, t
        for t in range(start, most_at + 1):
            rates[t] = most
        start, spent = most_at + 1, spent + most * (most_at + 1 - start)


def even_rates(dual: Dual, deadline: Deadline) -> Array:
    """(pool, slot): the most even spending that neither runs dry nor overflows."""
    rates = np.empty(dual.total.shape[1:])
    for ceiling, inflow, row in zip(dual.total[CEILING], dual.total[INFLOW], rates, strict=True):
        arrived = np.cumsum(np.append(ceiling[0], np.minimum(inflow, ceiling)[1:]))
        _taut_string(np.append(arrived[1:] - ceiling[1:], arrived[-1]), arrived, row, deadline.stop)
        deadline.check()
    return rates


def start_from(dual: Dual, rates: Array, deadline: Deadline) -> None:
    """Start from prices at which the demand matches these rates, if they improve the bound.

    The candidates price only the dearest pool in each slot, or only one pool throughout.
    """
    asked = np.zeros_like(rates)
    for pool, cost in deadline.each(enumerate(dual.cost)):
        # At a bill b, an application of weight w waits n slots, where n(n+1)/2 first reaches b/w.
        cost_per_weight = np.maximum(cost, 1e-12) / dual.weight
        ladder = np.geomspace(
            1 / cost_per_weight.max(), rates.shape[1] / cost_per_weight.mean(), _PRICE_STEPS
        )
        waits = np.ceil((np.sqrt(1 + 8 * np.outer(ladder, cost_per_weight)) - 1) / 2 + 1e-9)
        demand = np.append(cost.sum(), (cost / waits).sum(axis=1))
        asked[pool] = np.append(0, ladder)[np.searchsorted(-demand[:-1], -rates[pool])]
    pools = np.arange(len(asked))[:, None]
    offers = [dual.price[ENERGY].copy()]
    offers += [asked * (pools == chosen) for chosen in (asked.argmax(axis=0), *pools)]

    def worth(offer: Array) -> float:
        deadline.check()
        dual.price[ENERGY] = offer
        return evaluate(dual)

    worth(max(offers, key=worth))
