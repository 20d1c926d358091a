"""Packs one pool's VNFs into its separate batteries, once the service slots are fixed."""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import as_int, bundle, kernel
from greensim.model.ledger import Ledger, listed
from greensim.optimum.capacity import Capacity
from greensim.optimum.search.memo import holds, new_memo, row_for, store
from greensim.optimum.supply import Supply

PACKED, UNDECIDED = -1, -2
SLOT, VNF, TAG, HOST, SCORE, NEED, NEEDED_BY, SMALLEST = range(8)


@bundle
class Packer(NamedTuple):
    item: Array
    """Rows in time order. The caller sets SLOT, VNF and TAG; HOST is the answer."""
    allowed: Array
    """(slot, VNF, host)"""
    arrived: Array
    """(slot, host): the inflow so far."""
    state: Array
    """For each item, a memo key: the call, the item, each host's level, each host's burst."""
    memo: Array
    counters: Array
    """Calls so far, and steps left."""


def new_packer(ledger: Ledger, supply: Supply, capacity: Capacity, steps: int) -> Packer:
    (slots, hosts), vnfs = capacity.ceiling.shape, len(ledger.vnf)
    allowed, collects = np.zeros((slots, vnfs, hosts), bool), supply.kinds >= 0
    for v, candidates in enumerate(ledger.vnf["candidates"].tolist()):
        allowed[:, v, listed(ledger, candidates)] = True
    allowed[:, collects, : supply.fed.shape[2]] &= supply.fed[:, supply.kinds[collects]]
    width = 2 + 2 * int(np.diff(capacity.pools.hosts).max())
    return Packer(
        np.empty((slots * vnfs + 1, 8), np.int64),
        allowed,
        capacity.inflow.cumsum(axis=0),
        np.empty((slots * vnfs + 1, width), np.int64),
        new_memo(steps, width),
        np.zeros(2, np.int64),
    )


@kernel
def _look_ahead(packer: Packer, capacity: Capacity, count: int, first: int, hosts: int) -> None:
    """For each item, the pooled level without which a later item is bound to fail."""
    item = packer.item
    for i in range(count - 1, -1, -1):
        size = capacity.size[item[i, VNF]]
        need, by, smallest = 0, i, size
        if i + 1 < count:
            need, smallest = item[i + 1, NEED], min(size, item[i + 1, SMALLEST])
            for n in range(first, first + hosts):
                need -= packer.arrived[item[i + 1, SLOT], n] - packer.arrived[item[i, SLOT], n]
            if need > 0:
                by = item[i + 1, NEEDED_BY]
        item[i, NEED], item[i, NEEDED_BY], item[i, SMALLEST] = size + max(need, 0), by, smallest


@kernel
def _enter(packer: Packer, capacity: Capacity, i: int, first: int, hosts: int) -> bool:
    """Work out the state in which item i is placed. False if too little of it can be used."""
    item, state = packer.item, packer.state
    t, last = item[i, SLOT], item[item[i, NEEDED_BY], SLOT]
    state[i, 0], state[i, 1] = packer.counters[0], i
    useful = 0
    for k in range(hosts):
        n = first + k
        level, burst = capacity.ceiling[t, n], capacity.burst[t, n]
        if i > 0:
            taken = capacity.size[item[i - 1, VNF]] if item[i - 1, HOST] == n else 0
            level = state[i - 1, 2 + k] - taken
            for later in range(item[i - 1, SLOT] + 1, t + 1):
                level = min(level + capacity.inflow[later, n], capacity.ceiling[later, n])
            if item[i - 1, SLOT] == t:
                burst = state[i - 1, 2 + hosts + k] - taken
        state[i, 2 + k], state[i, 2 + hosts + k] = level, min(burst, level)
        coming = packer.arrived[last, n] - packer.arrived[t, n]
        useful += level if level + coming >= item[i, SMALLEST] else -coming
    item[i, HOST], item[i, SCORE] = -1, np.iinfo(np.int64).max
    return useful >= item[i, NEED]


@kernel
def _next_host(packer: Packer, capacity: Capacity, i: int, first: int, hosts: int) -> bool:
    """Move item i on: to hosts that would soon overflow, then to the tightest fit."""
    item = packer.item
    t, v = item[i, SLOT], item[i, VNF]
    soon = min(t + 2, len(capacity.ceiling) - 1)
    best, best_score = -1, np.iinfo(np.int64).min
    for k in range(hosts):
        n, level = first + k, packer.state[i, 2 + k]
        if packer.state[i, 2 + hosts + k] < capacity.size[v] or not packer.allowed[t, v, n]:
            continue
        score = level + packer.arrived[soon, n] - packer.arrived[t, n] - capacity.ceiling[soon, n]
        if score < capacity.size[v] >> 10:
            score = -level
        untried = score < item[i, SCORE] or (score == item[i, SCORE] and n > item[i, HOST])
        if untried and score > best_score:
            best, best_score = n, score
    item[i, HOST], item[i, SCORE] = best, best_score
    return best >= 0


@kernel
def pack(packer: Packer, capacity: Capacity, count: int, first: int, hosts: int) -> int:
    """Give the first `count` items hosts among first .. first + hosts, by depth-first search.

    Returns PACKED, UNDECIDED when the steps run out, or an item that cannot be packed together
    with those before it.
    """
    if count == 0:
        return PACKED
    packer.counters[0] += 1
    _look_ahead(packer, capacity, count, first, hosts)
    i, blamed, entering, width = as_int(0), 0, True, 2 + 2 * hosts
    while i >= 0:
        packer.counters[1] -= 1
        if packer.counters[1] < 0:
            return UNDECIDED
        key = packer.state[i]
        if entering:
            entering, blamed = False, max(blamed, i)
            if not _enter(packer, capacity, i, first, hosts):
                blamed = max(blamed, packer.item[i, NEEDED_BY])
                i -= 1
                continue
            if holds(packer.memo, row_for(packer.memo, key, width), key, width):
                i -= 1
                continue
        if _next_host(packer, capacity, i, first, hosts):
            i, entering = i + 1, True
            if i == count:
                return PACKED
        else:
            store(packer.memo, row_for(packer.memo, key, width), key, width)
            i -= 1
    return blamed
