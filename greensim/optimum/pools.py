"""Sets of hosts whose energy is counted as one (surrogate constraints).

An application takes from a pool at least what its VNFs that can run nowhere else take. Demands are
rounded down and supplies up, so whatever the rules admit also fits here.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import bundle
from greensim.model.ledger import TOLERANCE, Ledger, listed
from greensim.optimum.packing.options import ENERGY, Choices, energy_units_j
from greensim.optimum.problem import Problem
from greensim.optimum.supply import Supply

CEILING, INFLOW, BURST = range(3)
# Beside the gateways and the servers, only those are kept that are shortest of energy.
_MOST_POOLS = 8
_FEW_HOSTS, _ENDLESS = 16, 1e200


@bundle
class Pools(NamedTuple):
    members: Array
    """(pool, host)"""
    cost: Array
    """(pool, application)"""
    total: Array
    """(CEILING, INFLOW or BURST, pool, slot). A burst is the most that fits in one slot."""


def sides_of(ledger: Ledger) -> list[range]:
    """The gateways and the servers; or all hosts together, if processors may use gateways."""
    gateways, hosts = int(ledger.head["gateways"][0]), len(ledger.room)
    shared = ledger.app["shares_hosts"].any()
    return [range(hosts)] if shared else [range(gateways), range(gateways, hosts)]


def pools_of(problem: Problem, supply: Supply, known: Choices | None = None) -> Pools:
    """With `known` choices, demands include traffic, and the hosts that links or deadlines force."""
    ledger, hosts = problem.ledger, len(problem.ledger.room)
    sides = [tuple(side) for side in sides_of(ledger)]
    kinds, kind_of = np.unique(ledger.vnf["candidates"], return_inverse=True)
    candidates = [tuple(listed(ledger, kind)) for kind in kinds]
    sizes = range(1, 1 + (bool(known) and hosts <= _FEW_HOSTS) * 2)
    small = [rows for size in sizes for rows in combinations(range(hosts), size)]
    sets = list(dict.fromkeys([*sides, *candidates, *small]))
    members = np.zeros((len(sets), hosts), bool)
    for row, rows in zip(members, sets, strict=True):
        row[list(rows)] = True
    if known:
        demand = _least(known, members)
    else:
        confined = np.array([members[:, list(rows)].all(axis=1) for rows in candidates])
        work = confined[kind_of] * ledger.vnf["mcycles"][:, None]
        demand = np.add.reduceat(work, ledger.app["first_vnf"]).T
    ceiling, inflow, burst = _supplies(problem, supply, with_traffic=bool(known))
    strain = demand.sum(axis=1) / (members @ (ceiling[0] + inflow[1:].sum(axis=0)) + 1e-9)
    strain[: len(sides)] = np.inf
    kept = [p for p in np.argsort(-strain, kind="stable")[:_MOST_POOLS] if strain[p] > 0]
    members, demand = members[kept], demand[kept]
    # A power of two scales whole demands exactly. Sums over all slots stay well within int64.
    largest = np.maximum(demand.sum(axis=1, keepdims=True), 1e-9) * problem.slots**2
    scale = 2.0 ** np.floor(np.log2(2.0**56 / largest))
    cost = (demand * scale).astype(np.int64)
    total = members @ np.stack([ceiling.T, inflow.T, burst.T]) * scale * (1 + 1e-12) + 1
    most = cost.sum(axis=1, keepdims=True) * np.array([problem.slots] * 2 + [1])[:, None, None]
    total = np.minimum(total.clip(max=2.0**60).astype(np.int64), most + 1)
    return Pools(members, np.ascontiguousarray(cost), np.ascontiguousarray(total))


def _supplies(problem: Problem, supply: Supply, with_traffic: bool) -> tuple[Array, Array, Array]:
    """Each host's ceiling, inflow and burst in Mcycles, by slot."""
    ledger, hosts = problem.ledger, len(problem.ledger.room)
    units_j = energy_units_j(ledger) if with_traffic else ledger.node["j_per_mcycle"][:hosts]
    ceiling, inflow = (
        ((table[:, :hosts] + TOLERANCE) / np.maximum(units_j, 1e-100)).clip(max=_ENDLESS)
        for table in (supply.ceiling_j, supply.inflow_j)
    )
    if with_traffic and ledger.head["links_cost"][0]:
        return ceiling, inflow, ceiling
    cpu_mcycles = ledger.node["cpu_mcycles"][:hosts] + TOLERANCE
    usable = supply.usable[:, :hosts]
    for n in np.flatnonzero(~usable.all(axis=0)):
        # What a host gathers while it cannot work arrives, for the pool, when it next can.
        slots = np.flatnonzero(usable[:, n])
        gathered = np.add.reduceat(np.append(inflow[:, n], 0), np.append(0, slots + 1))[:-1]
        gathered[:1] = _ENDLESS
        inflow[:, n] = 0
        inflow[slots, n] = np.minimum(gathered, ceiling[slots, n])
        ceiling[:, n] = np.append(0, ceiling[slots, n])[usable[:, n].cumsum()]
    return ceiling, inflow, np.minimum(ceiling, cpu_mcycles) * usable


def _least(known: Choices, members: Array) -> Array:
    """(pool, application): the least energy that any of its embeddings takes there."""
    demand = np.zeros((len(members), len(known.parts[0])))
    for part in known.finest:
        for r, items in enumerate(known.parts[part]):
            for item in filter(None, items):
                usage = np.zeros((len(item), members.shape[1]))
                for row, option in zip(usage, item, strict=True):
                    for (kind, n), amount in option.usage.items():
                        if kind == ENERGY:
                            row[n] = amount
                demand[:, r] += (usage @ members.T).min(axis=0)
    return demand
