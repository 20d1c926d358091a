"""Finding hosts and devices for an application within one slot."""

from collections.abc import Mapping

import numpy as np

from greensim.arrays import Array, Rows
from greensim.jit import as_int, inlined, kernel, shared
from greensim.model.hosts import host_rule, occupy, update_room
from greensim.model.ledger import (
    BLOCKED,
    BROWNOUT,
    CPU,
    ENERGY,
    HOST,
    NOT_CHOSEN,
    OK,
    OUTAGE,
    SERVED,
    AppRow,
    Ledger,
    LinkRow,
    NodeRow,
    members,
)
from greensim.model.preferences import Scratch, choose_device, new_scratch, next_site
from greensim.model.rules import conclude, place, release, unplace
from greensim.model.slot import assume, mirror
from greensim.model.tariff import pays
from greensim.model.traffic import connect, deadline_rule

# Placements that `_search` may try for one application: enough to be exhaustive for five VNFs
# on four gateways and four servers.
SEARCH_STEPS = 1500
# With routes and more hosts than this, it tries fewer in proportion.
_FEW_HOSTS = 24
_PRICELESS = 1e200


@kernel
def find_surplus(ledger: Ledger, scratch: Scratch) -> None:
    """What would overflow if the next two harvests were like this one."""
    for n in range(len(ledger.room)):
        node = ledger.node[n]
        spill_j = node.level_j + 2 * node.efficiency * node.harvested_j - node.battery_j
        scratch.surplus_j[n] = spill_j if np.isfinite(spill_j) else 0.0


@kernel
def restart(
    ledger: Ledger, scratch: Scratch, nodes: Rows[NodeRow], apps: Rows[AppRow], links: Rows[LinkRow]
) -> None:
    """Start afresh from the present slot of another ledger's tables."""
    mirror(ledger, nodes, apps, links)
    find_surplus(ledger, scratch)


@kernel
def _try(ledger: Ledger, v: int, n: int, d: int) -> int:
    rule = place(ledger, v, n, d)
    if not rule:
        rule = deadline_rule(ledger, ledger.vnf[v].app)
        if rule:
            unplace(ledger)
    return rule


@kernel
def _roomiest(ledger: Ledger, v: int) -> int:
    """VNF v's candidate with the most room, or with no candidate the nearest thing to one."""
    vnf, best, most = ledger.vnf[v], -1, -np.inf
    for hosts in (vnf.candidates, vnf.offering, vnf.named):
        for k in members(ledger, hosts):
            if ledger.room[ledger.sets[k]] > most:
                best, most = as_int(ledger.sets[k]), ledger.room[ledger.sets[k]]
        if best >= 0:
            break
    return as_int(best)


@kernel
def _blame(ledger: Ledger, v: int) -> int:
    """The rule that keeps VNF v, which fits nowhere, off the host with the most room."""
    n = _roomiest(ledger, v)
    return _try(ledger, v, n, choose_device(ledger, v, n, False))


@inlined
def _occupy_first(ledger: Ledger, v: int) -> bool:
    mcycles = ledger.vnf[v].mcycles
    for k in members(ledger, ledger.vnf[v].candidates):
        n = as_int(ledger.sets[k])
        if ledger.room[n] < mcycles or host_rule(ledger, v, n):
            continue
        if not occupy(ledger, v, n, choose_device(ledger, v, n, False)):
            return True
    return False


@kernel
def _first_fit(ledger: Ledger, r: int) -> int:
    """The Embed phase of Algorithm 2: each VNF takes the first host that has room for it.

    Links have no say in that choice, and there is no backtracking.
    """
    first, end = as_int(ledger.app[r].first_vnf), as_int(ledger.app[r].end_vnf)
    stuck = first
    while stuck < end and _occupy_first(ledger, stuck):
        stuck += 1
    for v in range(first, stuck):
        rule = connect(ledger, v)
        if rule:
            return rule
    return _blame(ledger, stuck) if stuck < end else OK


@kernel
def _fits_alone(ledger: Ledger, v: int) -> bool:
    """Whether VNF v, with its result, finds a place before the rest of its application."""
    for k in members(ledger, ledger.vnf[v].candidates):
        n = as_int(ledger.sets[k])
        if ledger.room[n] < ledger.vnf[v].mcycles:
            continue
        if not _try(ledger, v, n, choose_device(ledger, v, n, False)):
            unplace(ledger)
            return True
    return False


@kernel
def _search(ledger: Ledger, scratch: Scratch, r: int) -> int:
    """Place application r by backtracking: collectors, then processors, the largest first."""
    app, head = ledger.app[r], ledger.head[0]
    # Moving collectors helps the processors only if they compete, or traffic stood in the way.
    coupled = bool(app.shares_hosts or head.links_cost)
    steps = SEARCH_STEPS
    if coupled or head.routed or app.deadline_s < np.inf:
        # Here a dead end shows late and a step is dear, so look for hopeless VNFs first.
        for v in range(app.first_vnf, app.end_vnf):
            if not _fits_alone(ledger, v):
                return _blame(ledger, v)
        steps = min(
            steps, max(steps * _FEW_HOSTS // head.hosts, 20 * (app.end_vnf - app.first_vnf))
        )
    depth, deepest, entering = as_int(app.first_vnf), -1, True
    rule, blocker, peer = OK, -1, -1
    for _ in range(steps):
        v = as_int(ledger.vnf[depth].by_size)
        n, d = next_site(ledger, scratch, v, entering)
        if n >= 0:
            failed = _try(ledger, v, n, d)
        elif depth > deepest:
            failed = _blame(ledger, v)
        else:
            failed = rule
        entering = not failed
        if not failed:
            depth += 1
            if depth == app.end_vnf:
                return OK
            continue
        if depth > deepest:
            deepest, rule, blocker, peer = depth, failed, head.blocker, head.peer
        if depth >= app.first_processor:
            coupled |= failed not in (HOST, OUTAGE, BROWNOUT, CPU, ENERGY)
        if n < 0:
            if depth == app.first_vnf or (depth == app.first_processor and not coupled):
                break
            depth -= 1
            unplace(ledger)
    head.blocker, head.peer = blocker, peer
    return rule


@shared
def _find(ledger: Ledger, scratch: Scratch, r: int, search: bool) -> int:
    return _search(ledger, scratch, r) if search else _first_fit(ledger, r)


@kernel
def attempt(ledger: Ledger, scratch: Scratch, r: int, search: bool) -> int:
    """Add application r to the slot, or return the rule in the way."""
    return conclude(ledger, r, _find(ledger, scratch, r, search), BLOCKED)


@kernel
def withdraw(ledger: Ledger) -> None:
    """Take back the application that was added last."""
    head = ledger.head[0]
    head.queued -= 1
    r = as_int(ledger.app[head.queued].queue)
    release(ledger, r)
    ledger.app[r].outcome = NOT_CHOSEN


@kernel
def _fits_when_charged(ledger: Ledger, scratch: Scratch, r: int, search: bool) -> bool:
    """Whether application r would fit if every battery were full."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        scratch.saved[0, n], scratch.saved[1, n] = node.budget_j, node.down
        full_j = max(node.battery_j - node.idle_j - node.reserve_j, 0.0)
        node.budget_j = node.work_j + node.link_j + full_j
        if node.down == BROWNOUT and node.battery_j >= node.idle_j + node.cutoff_j:
            node.down = OK
        if n < len(ledger.room):
            update_room(ledger, n)
    rule = _find(ledger, scratch, r, search) or deadline_rule(ledger, r)
    release(ledger, r)
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.budget_j, node.down = scratch.saved[0, n], scratch.saved[1, n]
        if n < len(ledger.room):
            update_room(ledger, n)
    return not rule


@kernel
def fill(ledger: Ledger, scratch: Scratch, ranking: Array, search: bool, hold: bool) -> None:
    """Add applications in turn. With `hold`, stop at the first that must wait for energy."""
    for r in ranking:
        if ledger.app[r].outcome == SERVED or not attempt(ledger, scratch, r, search):
            continue
        if hold and _fits_when_charged(ledger, scratch, r, search):
            return


@kernel
def buy(
    ledger: Ledger, scratch: Scratch, ranking: Array, worth: Array, prices: Array, depths_j: Array
) -> bool:
    """Add applications in turn, each on its cheapest placement, if it is worth that.

    Returns False if the tariff makes no sense.
    """
    style = scratch.style[0]
    if np.isnan(worth[ranking[-1]]):  # It sorts last.
        return False
    for n in range(len(ledger.node)):
        if not (0 <= prices[n] < np.inf and depths_j[n] > 0):
            return False
        row = scratch.tariff[n]
        row.price, row.depth_j = prices[n], depths_j[n]
        row.billed_j = ledger.node[n].work_j + ledger.node[n].link_j
    style.priced = style.sampled = True
    for r in ranking:
        style.worth = min(worth[r], _PRICELESS)
        if worth[r] <= 0 or ledger.app[r].outcome == SERVED:
            continue
        placed = not attempt(ledger, scratch, r, True)
        if placed and not pays(ledger, scratch.tariff, r, worth[r], scratch.saved):
            withdraw(ledger)
    style.priced = style.sampled = False
    return True


@kernel
def explain(ledger: Ledger, scratch: Scratch, r: int) -> None:
    """Mark an application that nobody tried as blocked, if it would not fit in what is left."""
    if not attempt(ledger, scratch, r, True):
        withdraw(ledger)


def misfits(ledger: Ledger, best_gains: Mapping[int, float] = {}) -> list[tuple[int, int, int]]:
    """(application, rule, node) for each that finds no place even alone, on full batteries."""
    ledger, scratch = ledger.copy(), new_scratch(ledger)
    ledger.node["gain"], ledger.node["down"], ledger.link["down"] = np.inf, OK, False
    for d, gain in best_gains.items():
        ledger.node["gain"][d] = gain
    assume(ledger, ledger.node["battery_j"].copy())
    found = []
    for r in range(len(ledger.app)):
        if rule := attempt(ledger, scratch, r, True):
            found.append((r, rule, int(ledger.app["blocker"][r])))
        else:
            withdraw(ledger)
    return found
