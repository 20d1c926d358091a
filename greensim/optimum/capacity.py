"""The hosts' supply in whole units of work, node by node and pooled.

Demands are rounded down and supplies up, so whatever the rules admit also fits here. Links,
deadlines and the devices' batteries are left out.
"""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import as_int, bundle, kernel
from greensim.model.ledger import TOLERANCE, Ledger
from greensim.optimum.pools import Pools, pooled, pools_of
from greensim.optimum.problem import Problem
from greensim.optimum.supply import Supply


@bundle
class Capacity(NamedTuple):
    pools: Pools
    runnable: Array
    """As in `Supply`."""
    size: Array
    """Each VNF's demand."""
    cost: Array
    """(pool, application): the demands added up."""
    ceiling: Array
    inflow: Array
    burst: Array
    """(slot, host): the most that it can do in the slot, or -1 if it cannot be used."""
    total: Array
    """(CEILING, INFLOW or BURST, pool, slot): the same, added up over a pool."""


CEILING, INFLOW, BURST = range(3)


@kernel
def _convert(ledger: Ledger, supply: Supply, capacity: Capacity, scale: float) -> None:
    slots = len(supply.usable)
    for pool in range(len(capacity.cost)):
        everything = capacity.cost[pool].sum()
        plenty = float(everything * slots + 1)
        for n in range(capacity.pools.hosts[pool], capacity.pools.hosts[pool + 1]):
            node = ledger.node[n]
            per_j = scale / node.j_per_mcycle * (1 + 1e-12)
            cpu = as_int(min((node.cpu_mcycles + TOLERANCE) * scale + 1, everything))
            for t in range(slots):
                ceiling = as_int(min((supply.ceiling_j[t, n] + TOLERANCE) * per_j + 1, plenty))
                inflow = as_int(min((supply.inflow_j[t, n] + TOLERANCE) * per_j + 1, plenty))
                capacity.ceiling[t, n], capacity.inflow[t, n] = ceiling, inflow
                capacity.burst[t, n] = min(cpu, ceiling) if supply.usable[t, n] else -1
                for kind, more in enumerate((ceiling, inflow, max(capacity.burst[t, n], 0))):
                    total = capacity.total[kind, pool, t] + more
                    capacity.total[kind, pool, t] = min(total, as_int(plenty))


def capacity_of(problem: Problem, supply: Supply) -> Capacity:
    ledger, slots = problem.ledger, problem.slots
    # A power of two scales whole demands exactly. Sums over all slots stay well within int64.
    largest = max(float(ledger.vnf["mcycles"].sum()), 1e-9) * slots * slots
    scale = 2.0 ** np.floor(np.log2(2.0**56 / largest))
    ceiling, inflow, burst = np.empty((3, slots, len(ledger.room)), np.int64)
    pools, size = pools_of(ledger), (ledger.vnf["mcycles"] * scale).astype(np.int64)
    cost = pooled(pools, size)
    total = np.zeros((3, len(cost), slots), np.int64)
    capacity = Capacity(pools, supply.runnable, size, cost, ceiling, inflow, burst, total)
    _convert(ledger, supply, capacity, scale)
    return capacity
