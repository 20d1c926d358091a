"""Cuts: in any span of slots, a host's work takes at most its first charge plus the harvest.

These rows replace the battery's rows for a host that cannot go down and pays only for its VNFs.
Added up over a pool of hosts, they limit the services directly.
"""

import math
from collections import defaultdict

import numpy as np

from greensim.model.ledger import TASKS, TOLERANCE, listed
from greensim.optimum.p1.expression import count, total
from greensim.optimum.p1.programme import Programme
from greensim.optimum.supply import Supply

# The rows grow with the square of the slots, so longer spans are left to the batteries' levels.
LONGEST_SPAN = 32
# Loads are whole numbers, rounded down. Those of the longest span add up to less than this.
_RANGE = 2**28


def _scale(p1: Programme) -> float:
    mcycles = p1.ledger.vnf["mcycles"]
    most = LONGEST_SPAN * mcycles.sum()
    if most <= _RANGE and (mcycles % 1 == 0).all():
        return 1.0
    return 2.0 ** math.floor(math.log2(_RANGE / max(most, 1e-30)))


def add_spans(p1: Programme, supply: Supply, hosts: range) -> None:
    vnf, scale = p1.ledger.vnf, _scale(p1)
    demands = [math.floor(mcycles * scale) for mcycles in vnf["mcycles"].tolist()]
    costs = [0] * len(p1.stages)  # What each stage has to run within the pool.
    for v, demand in enumerate(demands):
        if set(listed(p1.ledger, vnf["candidates"][v])) <= set(hosts):
            costs[vnf["stage"][v]] += demand
    most = sum(costs)
    pooled: dict[tuple[int, int], int] = defaultdict(int)
    for n in hosts:
        name, j_per_mcycle = p1.nodes[n], p1.ledger.node["j_per_mcycle"][n]
        loads = [p1.whole("load", t, name, most=most) for t in p1.slots]
        for t, load in enumerate(loads):
            hosted = total((demands[v], x) for v, x in p1.hosted[t, n].items())
            p1.require(load == hosted, "loads", t, name)
        for start in p1.slots:
            supplies_j = supply.inflow_j[start : start + LONGEST_SPAN, n].copy()
            supplies_j[0] = supply.ceiling_j[start, n]
            for length, total_j in enumerate(np.cumsum(supplies_j + TOLERANCE), 1):
                room = total_j / j_per_mcycle * scale + 1e-6 if j_per_mcycle else math.inf
                limit = math.floor(min(room, most * length))
                pooled[start, length] += limit
                if limit < most * length:
                    used = count(loads[start : start + length])
                    p1.require(used <= limit, "span", start, name, str(length))
    for (start, length), limit in pooled.items():
        if limit < most * length:
            runs = p1.runs[start : start + length]
            used = total(term for row in runs for term in zip(costs, row, strict=True))
            p1.require(used <= limit, "pool", start, p1.nodes[hosts[0]], str(length))


def says_it_all(p1: Programme, n: int) -> bool:
    """Whether the span rows make node n's battery rows redundant."""
    pays_for_more = any(
        len(p1.work_j[t, n]) > len(p1.hosted[t, n]) or (t, n) in p1.billed for t in p1.slots
    )
    pays_for_more |= bool(p1.problem.features & TASKS)
    is_short = len(p1.slots) <= LONGEST_SPAN
    is_plain = not (pays_for_more or p1.may_go_down(n) or p1.problem.drained[n])
    return n in p1.hosts and is_short and is_plain
