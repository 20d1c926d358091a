"""Plays changed patterns of services through the rules, and keeps those that annealing accepts."""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import as_int, bundle, kernel
from greensim.model import slot
from greensim.model.hosts import success_chance
from greensim.model.ledger import BLOCKED, Ledger
from greensim.model.packing import attempt, find_surplus
from greensim.model.preferences import Scratch
from greensim.model.rules import conclude, place
from greensim.optimum.annealing.moves import below, change, uniform
from greensim.optimum.problem import open_slot
from greensim.sources.nature import Conditions

TRIAL, PRESENT, BEST = range(3)
# In age sums of a mean weight: how blunt the maximum is made, and the first temperature.
_BLUNTNESS, _HEAT = 1.5, 0.3
_TIE_BREAK = 0.1

# Beside random prices that make a whole battery cost about 1, what a lost upload costs.
_WORTH = 5.0


@bundle
class Walk(NamedTuple):
    """Most tables are there for the TRIAL, the PRESENT and the BEST schedule."""

    wanted: Array
    chances: Array
    """(which, slot, application): whether it runs, and the chance that its uploads arrive."""
    hosts: Array
    devices: Array
    """(which, slot, VNF)"""
    levels_j: Array
    waiting: Array
    """(which, slot, node), before the harvest."""
    sums: Array
    """The trial's weighted age sums."""
    weights: Array
    seed: Array
    worst: bool
    risky: bool


@kernel
def _costs(ledger: Ledger, walk: Walk) -> tuple[float, float, float]:
    """The trial's objective and tie-break; and a smooth stand-in, which has no plateaus."""
    most = total = soft = 0.0
    for r in range(len(ledger.app)):
        age, age_sum = float(ledger.app[r].age), 0.0
        for t in range(walk.wanted.shape[1]):
            age += 1 - (walk.chances[TRIAL, t, r] * age if walk.wanted[TRIAL, t, r] else 0.0)
            age_sum += age
        walk.sums[r] = walk.weights[r] * (ledger.app[r].age_sum + age_sum)
        most, total = max(most, walk.sums[r]), total + walk.sums[r]
    if not walk.worst:
        return total, total, total / 2
    for weighted in walk.sums:
        soft += np.exp((weighted - most) / _BLUNTNESS)
    return most, total, most + _BLUNTNESS * np.log(soft) + _TIE_BREAK * total


@kernel
def _copy(walk: Walk, source: int, target: int, first: int, end: int) -> None:
    for t in range(first, end):
        for r in range(walk.wanted.shape[2]):
            walk.wanted[target, t, r] = walk.wanted[source, t, r]
            walk.chances[target, t, r] = walk.chances[source, t, r]
        for v in range(walk.hosts.shape[2]):
            walk.hosts[target, t, v] = walk.hosts[source, t, v]
            walk.devices[target, t, v] = walk.devices[source, t, v]
        for n in range(walk.levels_j.shape[2]):
            walk.levels_j[target, t, n] = walk.levels_j[source, t, n]
            walk.waiting[target, t, n] = walk.waiting[source, t, n]


@kernel
def _draw_preferences(ledger: Ledger, scratch: Scratch, seed: Array, style: int) -> None:
    """Where a search looks first: at the tightest fit, at random hosts, or at random prices."""
    find_surplus(ledger, scratch)
    scratch.style[0].priced, scratch.style[0].worth = style == 2, _WORTH
    for n in range(len(ledger.node) if style else 0):
        size_j = min(ledger.node[n].budget_j, 1e30) + 1e-30
        if style == 1:
            scratch.surplus_j[n] = (uniform(seed) - 0.5) * size_j
        else:
            spills = n < len(ledger.room) and scratch.surplus_j[n] > 0
            scratch.tariff[n].price = (0.2 + uniform(seed)) * (0.1 if spills else 1) / size_j
            scratch.tariff[n].depth_j = np.inf


@kernel
def _place_as_before(ledger: Ledger, walk: Walk, t: int, r: int) -> int:
    rule = 0
    for v in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
        n, d = as_int(walk.hosts[TRIAL, t, v]), as_int(walk.devices[TRIAL, t, v])
        rule = place(ledger, v, n, d)
        if rule:
            break
    return conclude(ledger, r, rule, BLOCKED)


@kernel
def _play(
    ledger: Ledger, scratch: Scratch, walk: Walk, t: int, lead: int, style: int, anew: bool
) -> tuple[int, bool]:
    """Place what the trial wants in the open slot t. What does not fit is wanted a slot later.

    Returns the work done, and whether the ages have changed.
    """
    apps, work, aged, drawn = len(ledger.app), 1, False, False
    for k in range(lead, lead + apps):
        r = k % apps
        if not walk.wanted[TRIAL, t, r]:
            continue
        work += 1
        known = not anew and walk.hosts[TRIAL, t, ledger.app[r].first_vnf] >= 0
        if known and not _place_as_before(ledger, walk, t, r):
            continue
        if not drawn:
            _draw_preferences(ledger, scratch, walk.seed, style)
        work, drawn = work + 3, True
        if attempt(ledger, scratch, r, True):
            walk.wanted[TRIAL, t, r], aged = False, True
            if t + 1 < walk.wanted.shape[1]:
                walk.wanted[TRIAL, t + 1, r] = True
    for r in range(apps if walk.risky else 0):
        chance = success_chance(ledger, r)
        aged |= walk.chances[TRIAL, t, r] != chance
        walk.chances[TRIAL, t, r] = chance
    for v in range(len(ledger.vnf)):
        walk.hosts[TRIAL, t, v] = ledger.vnf[v].host
        walk.devices[TRIAL, t, v] = ledger.vnf[v].device
    slot.pay(ledger.node, 0, len(ledger.node))
    return work, aged


@kernel
def _rejoins(ledger: Ledger, walk: Walk, t: int) -> bool:
    """Whether the trial enters slot t as the present schedule does, so the rest is the same."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        if node.level_j != walk.levels_j[PRESENT, t, n]:
            return False
        if node.restart_j and node.waiting != walk.waiting[PRESENT, t, n]:
            return False
    return True


@kernel
def wander(
    ledger: Ledger,
    scratch: Scratch,
    future: Conditions,
    walk: Walk,
    steps: int,
    enough: float,
) -> None:
    """Walk from the TRIAL, which need not keep the rules, until the BEST costs `enough`."""
    slots, left, present = walk.wanted.shape[1], steps, np.inf
    best, first, end, anew, limit = (np.inf, np.inf), as_int(0), slots, False, np.inf
    # A step is about a quarter of a microsecond, on a network of any size.
    per_slot, per_count = (len(ledger.node) + len(ledger.vnf)) // 40, slots * len(ledger.app) // 200
    while True:
        lead, style = below(walk.seed, len(ledger.app)), below(walk.seed, 3)
        costs, t, changed = _costs(ledger, walk), first, end
        for n in range(len(ledger.node)):
            ledger.node[n].level_j = walk.levels_j[TRIAL, first, n]
            ledger.node[n].waiting = walk.waiting[TRIAL, first, n]
        while t < slots and costs[2] <= limit and (t < changed or not _rejoins(ledger, walk, t)):
            for n in range(len(ledger.node)):
                walk.levels_j[TRIAL, t, n] = ledger.node[n].level_j
                walk.waiting[TRIAL, t, n] = ledger.node[n].waiting
            open_slot(ledger, future, t)
            work, aged = _play(ledger, scratch, walk, t, lead, style, anew and t < end)
            t, left = t + 1, left - work - per_slot - aged * per_count
            if aged:
                costs, changed = _costs(ledger, walk), max(changed, min(t + 1, slots))
        if costs[2] <= limit:
            present = costs[2]
            _copy(walk, TRIAL, PRESENT, first, t)
            if costs[:2] < best:
                best = costs[:2]
                _copy(walk, PRESENT, BEST, 0, slots)
        else:
            _copy(walk, PRESENT, TRIAL, first, max(t, changed))
        left -= 1 + per_count
        if left <= 0 or best[0] <= enough:
            return
        limit = present - _HEAT * left / steps * np.log(1 - uniform(walk.seed))
        first, end, anew = change(walk.wanted[TRIAL], walk.seed)
        for t in range(first, end if walk.risky else 0):  # They may be placed better this time.
            for r in range(len(ledger.app)):
                walk.chances[TRIAL, t, r] = 1.0
