"""Branch and bound over which application is served in which slot.

The search walks the slots in order with the batteries of each pool as one. Only a complete pattern
of services is packed into the real batteries, pool by pool; if that fails, the
search jumps back to the service to blame. It sees no links, deadlines or devices, so a failure is a
proof, while a success still has to pass the rules.
"""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import as_int, bundle, kernel
from greensim.optimum.ages import cheapest_climbs, climb
from greensim.optimum.capacity import BURST, CEILING, INFLOW, Capacity
from greensim.optimum.pools import MOST_POOLS
from greensim.optimum.search import bin_packing
from greensim.optimum.search.bin_packing import PACKED, UNDECIDED, Packer, pack
from greensim.optimum.search.memo import holds, row_for, store

# A decision is about one application in one slot. Its row in `Search.path` holds the state
# before it: each pool's level and use in this slot, and the age sums that are settled.
LEVEL, USED = 0, MOST_POOLS
TOTAL, TRIED, SERVE, MARK, PATH_WIDTH = range(2 * MOST_POOLS, 2 * MOST_POOLS + 5)
# Entries of `Search.status`.
STEPS, STOP, CALLS, FOUND, PACK_FAILURES, DOUBTS, PACK_STEPS = range(7)
# The share of a bound that may be an error of floating point.
ROUNDING = 1e-11


@bundle
class Search(NamedTuple):
    weight: Array
    vnfs: Array
    """As in `Pools`: ranges of `by_size`."""
    by_size: Array
    earliest: Array
    """(application, slot): the first slot from there on in which it could run alone."""
    last: Array
    settled: Array
    """(slot, application): its last service before the slot, and its age sum up to that."""
    need: Array
    """(slot, application, later slot): services that it needs by then to keep the limit."""
    demand: Array
    """(decision, pool, later slot): the work that those services take."""
    path: Array
    onward: Array
    price: Array
    revenue: Array
    """From `lagrangian`, for a bound on the total age."""
    hope: Array
    """(slot, application): its priced ages from its last service on."""
    key: Array
    memo: Array
    status: Array
    hosts: Array
    """(slot, VNF): the best schedule found."""
    trial: Array


@kernel
def _list_items(search: Search, packer: Packer, count: int, decision: int, pool: int) -> int:
    t, r = divmod(decision, len(search.vnfs))
    for k in range(search.vnfs[r, pool], search.vnfs[r, pool + 1]):
        item = packer.item[count]
        item[bin_packing.SLOT], item[bin_packing.TAG] = t, decision
        item[bin_packing.VNF] = search.by_size[k]
        count += 1
    return count


@kernel
def _pack_pool(search: Search, packer: Packer, capacity: Capacity, count: int, pool: int) -> int:
    steps = packer.counters[1] = search.status[PACK_STEPS]
    first, end = capacity.pools.hosts[pool], capacity.pools.hosts[pool + 1]
    outcome = pack(packer, capacity, count, first, end - first)
    search.status[STEPS] -= (steps - packer.counters[1]) // 2
    return outcome


@kernel
def find_earliest(search: Search, packer: Packer, capacity: Capacity) -> None:
    apps, slots = len(search.vnfs), len(search.hosts)
    for r in range(apps):
        search.earliest[r, slots] = slots
        for t in range(slots - 1, -1, -1):
            search.earliest[r, t] = t
            for pool in range(len(capacity.cost)):
                count = _list_items(search, packer, 0, t * apps + r, pool)
                if _pack_pool(search, packer, capacity, count, pool) >= 0:
                    search.earliest[r, t] = search.earliest[r, t + 1]


@kernel
def _pack_path(search: Search, packer: Packer, capacity: Capacity) -> int:
    """Pack the whole pattern into `trial`. Returns PACKED or the decision to go back to."""
    decisions, blamed = len(search.path) - 1, PACKED
    search.trial.fill(-1)
    doubt = False
    for pool in range(len(capacity.cost)):
        count = as_int(0)
        for decision in range(decisions if blamed < 0 else blamed):
            if search.path[decision, SERVE]:
                count = _list_items(search, packer, count, decision, pool)
        outcome = _pack_pool(search, packer, capacity, count, pool)
        if outcome == PACKED:
            for item in packer.item[:count]:
                search.trial[item[bin_packing.SLOT], item[bin_packing.VNF]] = item[bin_packing.HOST]
        elif outcome == UNDECIDED:
            doubt = True
        else:
            blamed = packer.item[outcome, bin_packing.TAG]
    if doubt and blamed < 0:
        search.status[DOUBTS] += 1
        return decisions - 1
    return blamed


@kernel
def _assess(search: Search, t: int, r: int, limit: int) -> bool:
    """Fill in what application r needs from slot t on. False if it cannot keep the limit."""
    slots, last, first = len(search.hosts), search.last[t, r], search.earliest[r, t]
    allowance, services = limit // search.weight[r] - search.settled[t, r], as_int(0)
    for later in range(max(t - 1, 0), slots):
        # Give it the benefit of a service in every slot after `later`.
        end = later + 1
        while cheapest_climbs(end - last, services, first - last) + slots - end > allowance:
            services += 1
            if services > end - first:
                return False
        search.need[t, r, later] = services
    hope = np.inf
    for then in range(first, slots + 1):
        hope = min(hope, search.weight[r] * climb(then - last) + search.onward[r, then])
    search.hope[t, r] = hope
    return True


@kernel
def _decide(search: Search, capacity: Capacity, decision: int, limit: int, best: int) -> bool:
    """Derive the state after a decision. False if no schedule that beats `best` lies there."""
    apps, slots, total = len(search.vnfs), len(search.hosts), capacity.total
    t, r = divmod(decision, apps)
    old, new = search.path[decision], search.path[decision + 1]
    last, serve = search.last[t, r], old[SERVE]
    if serve and (search.earliest[r, t] != t or last == t):
        return False
    closed = climb(t - last) if serve else 0
    search.last[t + 1, r], search.settled[t + 1, r] = t if serve else last, search.settled[t, r]
    search.settled[t + 1, r] += closed
    new[TOTAL] = old[TOTAL] + search.weight[r] * closed
    for pool in range(len(capacity.cost)):
        cost = capacity.cost[pool, r] if serve else 0
        new[LEVEL + pool], new[USED + pool] = old[LEVEL + pool] - cost, old[USED + pool] + cost
        if new[LEVEL + pool] < 0 or new[USED + pool] > total[BURST, pool, t]:
            return False
    if not _assess(search, t + 1, r, limit):
        return False
    bound = float(new[TOTAL])
    for pool in range(len(capacity.cost)):
        level = new[LEVEL + pool]
        if r + 1 == apps and t + 1 < slots:
            level = min(level + total[INFLOW, pool, t + 1], total[CEILING, pool, t + 1])
            new[LEVEL + pool], new[USED + pool] = level, 0
        now = t + 1 if r + 1 == apps else t
        bound -= search.revenue[pool, now] + search.price[pool, now] * level
        for later in range(now, slots):
            change = search.need[t + 1, r, later] - search.need[t, r, later]
            demand = search.demand[decision, pool, later] + change * capacity.cost[pool, r]
            search.demand[decision + 1, pool, later] = demand
            level += total[INFLOW, pool, later] if later > now else 0
            if demand > level:
                return False
    for other in range(apps):
        bound += search.hope[t + 1 if other <= r else t, other]
    return bound * (1 - ROUNDING) < best - 1 + 1e-6


@kernel
def _recall(search: Search, decision: int, first_only: bool, remember: bool) -> bool:
    """Whether a slot that opened no worse has failed before; or note that this one did."""
    apps, key, state = len(search.vnfs), search.key, search.path[decision]
    t, length = decision // apps, len(search.key)
    key[0], key[1] = search.status[CALLS], t
    for r in range(apps):
        safe = search.need[t, r, -1] == 0
        key[2 + 2 * r] = t + 1 if safe and first_only else search.last[t, r]
        key[3 + 2 * r] = np.iinfo(np.int64).min if safe else search.settled[t, r]
    row = row_for(search.memo, key, length)
    known, total = search.memo[row], 0 if first_only else state[TOTAL]
    if remember:
        store(search.memo, row, key, length)
        known[length] = total
    poorer = total >= known[length]
    for pool in range(MOST_POOLS):
        if remember:
            known[length + 1 + pool] = state[LEVEL + pool]
        poorer &= state[LEVEL + pool] <= known[length + 1 + pool]
    return poorer and holds(search.memo, row, key, length)


@kernel
def _open(search: Search, capacity: Capacity, limit: int) -> bool:
    root = search.path[0]
    root[TOTAL] = 0
    search.demand[0].fill(0)
    for r in range(len(search.vnfs)):
        root[TOTAL] += search.weight[r] * search.settled[0, r]
        if not _assess(search, 0, r, limit):
            return False
    for pool in range(len(capacity.cost)):
        level = root[LEVEL + pool] = capacity.total[CEILING, pool, 0]
        root[USED + pool] = 0
        for later in range(len(search.hosts)):
            for r in range(len(search.vnfs)):
                search.demand[0, pool, later] += search.need[0, r, later] * capacity.cost[pool, r]
            level += capacity.total[INFLOW, pool, later] if later else 0
            if search.demand[0, pool, later] > level:
                return False
    return True


@kernel
def _prefers_service(search: Search, t: int, r: int, first_only: bool) -> bool:
    waited, services = t - search.last[t, r], search.need[t, r, -1]
    if first_only:  # Spread the services that it needs evenly, and rather late.
        return waited * (services + 1) >= len(search.hosts) - search.last[t, r]
    return search.weight[r] * climb(waited) + search.onward[r, t] <= search.hope[t, r] + 1e-9


@kernel
def explore(
    search: Search, packer: Packer, capacity: Capacity, limit: int, best: int, first_only: bool
) -> bool:
    """Look for schedules with every weighted age sum at most `limit` and a total below `best`.

    Ends at the first, or goes on to the lowest total. Sets FOUND and `hosts`. Returns whether
    the search was complete.
    """
    apps, path, status = len(search.vnfs), search.path, search.status
    status[CALLS] += 1
    status[FOUND] = status[DOUBTS] = 0
    if not _open(search, capacity, limit):
        return True
    decision, path[0, TRIED] = as_int(0), 0
    while decision >= 0:
        status[STEPS] -= 1
        if status[STEPS] < 0 or status[STOP]:
            return False
        t, r = divmod(decision, apps)
        here = path[decision]
        if decision == len(path) - 1:
            blamed = _pack_path(search, packer, capacity)
            if blamed == PACKED:
                status[FOUND], best = 1, here[TOTAL]
                for a in range(apps):
                    best += search.weight[a] * climb(t - search.last[t, a])
                for k in range(search.hosts.size):
                    search.hosts.flat[k] = search.trial.flat[k]
                if first_only:
                    return True
            else:
                status[PACK_FAILURES] += 1
            decision = decision - 1 if blamed == PACKED else blamed
        elif here[TRIED] == 2:
            # A failure to pack depends on the way here, so it says nothing about this state.
            if r == 0 and t > 0 and here[MARK] == status[PACK_FAILURES]:
                _recall(search, decision, first_only, True)
            decision -= 1
        else:
            here[SERVE] = _prefers_service(search, t, r, first_only) != here[TRIED]
            here[TRIED] += 1
            if here[SERVE] and first_only and search.need[t, r, -1] == 0:
                continue
            if not _decide(search, capacity, decision, limit, best):
                continue
            opens_slot = r + 1 == apps and decision + 2 < len(path)
            if not (opens_slot and _recall(search, decision + 1, first_only, False)):
                decision += 1
                path[decision, TRIED], path[decision, MARK] = 0, status[PACK_FAILURES]
    return status[DOUBTS] == 0
