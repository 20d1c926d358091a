"""Finding hosts and devices for an application within one slot."""

import numpy as np

from greensim.arrays import Ints, Rows
from greensim.jit import inlined, inner, kernel, shared
from greensim.model.battery import budget_j
from greensim.model.buffers import holds_items, is_delivering, is_placed
from greensim.model.drafts import mirror
from greensim.model.hosts import host_rule, occupy, update_room
from greensim.model.ledger import (
    BLOCKED,
    BROWNOUT,
    CPU,
    ENERGY,
    HOST,
    NO_INPUT,
    NOT_CHOSEN,
    OK,
    OUTAGE,
    SERVED,
    TOLERANCE,
    Ledger,
    VnfRow,
    entry,
    members,
)
from greensim.model.placement import conclude, is_on_top, place, release, stage_rule, unplace
from greensim.model.precedence import can_save_for, is_needed, rank_stages, taken_of
from greensim.model.preferences import Scratch, choose_device, next_site
from greensim.model.traffic import connect, deadline_rule

# In a network with more hosts than this, a costly search takes proportionally fewer steps.
_FEW_HOSTS = 24


@inner
def find_surplus(ledger: Ledger, scratch: Scratch) -> None:
    """Set each host's surplus: what would overflow if the next two harvests were like this one."""
    for n in range(len(ledger.room)):
        node = ledger.node[n]
        spill_j = node.level_j + 2 * node.efficiency * node.harvested_j - node.battery_j
        scratch.surplus_j[n] = spill_j if np.isfinite(spill_j) else 0.0


@kernel
def restart(ledger: Ledger, scratch: Scratch, present: Ledger) -> None:
    """Start afresh from the present slot of another ledger."""
    mirror(ledger, present)
    find_surplus(ledger, scratch)


@inlined
def try_at(ledger: Ledger, v: int, n: int, d: int) -> int:
    """Place VNF v unless that breaks a rule or its deadline."""
    rule = place(ledger, v, n, d)
    if not rule:
        rule = deadline_rule(ledger, ledger.vnf[v].stage)
        if rule:
            unplace(ledger)
    return rule


@inner
def _roomiest(ledger: Ledger, v: int) -> int:
    """Return VNF v's candidate host with the most room.

    If it has no candidate, choose among the hosts that meet some of its requirements.
    """
    vnf, best, most = ledger.vnf[v], -1, -np.inf
    for hosts in (vnf.candidates, vnf.offering, vnf.named):
        for k in members(ledger, hosts):
            if ledger.room[entry(ledger, k)] > most:
                best, most = entry(ledger, k), ledger.room[entry(ledger, k)]
        if best >= 0:
            break
    return best


@inner
def _blame(ledger: Ledger, v: int) -> int:
    """For a VNF that fits nowhere, return the rule that it breaks on the roomiest host."""
    n = _roomiest(ledger, v)
    return try_at(ledger, v, n, choose_device(ledger, v, n, False))


@inlined
def _occupy_first(ledger: Ledger, v: int) -> bool:
    mcycles = ledger.vnf[v].mcycles
    for k in members(ledger, ledger.vnf[v].candidates):
        n = entry(ledger, k)
        if ledger.room[n] < mcycles or host_rule(ledger, v, n):
            continue
        if not occupy(ledger, v, n, choose_device(ledger, v, n, False)):
            return True
    return False


@inner
def _first_fit(ledger: Ledger, s: int) -> int:
    """The Embed phase of Algorithm 2: each VNF of stage s takes the first host that has room.

    Links have no say in that choice, and there is no backtracking.
    """
    first, end = ledger.stage[s].first, ledger.stage[s].end
    stuck = first
    while stuck < end and _occupy_first(ledger, ledger.vnf[stuck].by_stage):
        stuck += 1
    for position in range(first, stuck):
        rule = connect(ledger, ledger.vnf[position].by_stage)
        if rule:
            return rule
    return _blame(ledger, ledger.vnf[stuck].by_stage) if stuck < end else OK


@inner
def _fits_alone(ledger: Ledger, v: int) -> bool:
    """Whether VNF v, with its result, finds a place before the rest of its stage."""
    for k in members(ledger, ledger.vnf[v].candidates):
        n = entry(ledger, k)
        if ledger.room[n] < ledger.vnf[v].mcycles:
            continue
        if not try_at(ledger, v, n, choose_device(ledger, v, n, False)):
            unplace(ledger)
            return True
    return False


@inner
def _search(ledger: Ledger, scratch: Scratch, s: int) -> int:
    """Place stage s by backtracking: collectors, then processors, the largest first."""
    stage, head = ledger.stage[s], ledger.head[0]
    app = ledger.app[stage.app]
    # Moving collectors helps the processors only if they compete, or traffic stood in the way.
    coupled = bool(app.shares_hosts or head.links_cost)
    steps = scratch.style[0].most_steps
    if coupled or head.routed or app.deadline_s < np.inf:
        # Here a dead end shows late and each step is slow, so first look for VNFs that fit nowhere.
        for position in range(stage.first, stage.end):
            if not _fits_alone(ledger, ledger.vnf[position].by_stage):
                return _blame(ledger, ledger.vnf[position].by_stage)
        steps = min(steps, max(steps * _FEW_HOSTS // head.hosts, 20 * (stage.end - stage.first)))
    depth, deepest, entering = stage.first, -1, True
    rule, blocker, peer = OK, -1, -1
    for _ in range(steps):
        v = ledger.vnf[depth].by_size
        scratch.style[0].steps_taken += 1
        n, d = next_site(ledger, scratch, v, entering)
        if n >= 0:
            failed = try_at(ledger, v, n, d)
        elif depth > deepest:
            failed = _blame(ledger, v)
        else:
            failed = rule
        entering = not failed
        if not failed:
            depth += 1
            if depth == stage.end:
                return OK
            continue
        if depth > deepest:
            deepest, rule, blocker, peer = depth, failed, head.blocker, head.peer
        if depth >= stage.first_processor:
            coupled |= failed not in (HOST, OUTAGE, BROWNOUT, CPU, ENERGY)
        if n < 0:
            if depth == stage.first or (depth == stage.first_processor and not coupled):
                break
            depth -= 1
            unplace(ledger)
    head.blocker, head.peer = blocker, peer
    return rule


@shared
def find_stage(ledger: Ledger, scratch: Scratch, s: int, search: bool) -> int:
    """Place stage s by a search or by first fit, or return the rule in the way."""
    top, rule = ledger.head[0].top, stage_rule(ledger, s)
    if not rule:
        rule = _search(ledger, scratch, s) if search else _first_fit(ledger, s)
        rule = rule or deadline_rule(ledger, s)
        if rule:
            release(ledger, top)
    return rule


@inner
def _find_stages(ledger: Ledger, scratch: Scratch, m: int, search: bool) -> int:
    """Place each stage that is asked for and fits, of the mode whose first stage is m.

    Return the rule that blocked the last stage that did not fit. If that stage only lacks an input,
    return the rule that blocked an earlier one.
    """
    head, rule, blocker, peer = ledger.head[0], OK, -1, -1
    for s in range(m, ledger.stage[m].last + 1):
        if scratch.asked[s] and not is_placed(ledger, s):
            failed = find_stage(ledger, scratch, s, search)
            if failed and not (rule and failed == NO_INPUT):
                rule, blocker, peer = failed, head.blocker, head.peer
    head.blocker, head.peer = blocker, peer
    return rule


@inner
def _find_by_precedence(ledger: Ledger, scratch: Scratch, m: int, search: bool, top: int) -> int:
    """Choose among a mode's stages, which do not all fit. `top` was placed before them.

    A stage is kept if it fits together with those that take precedence. If a needed stage must
    save up energy or a limit, no stage that is not needed may take from that.
    """
    head, asked, order = ledger.head[0], scratch.asked, scratch.order
    count = rank_stages(ledger, m, asked, order)
    for k in range(count):
        asked[order[k]] = False
    obstacle = lack = (OK, -1, -1)
    release(ledger, top)
    for k in range(count):
        s, taken = order[k], taken_of(ledger, lack[0], lack[1])
        # The engine admits stages upstream first, so each choice is placed again from its start.
        release(ledger, top)
        asked[s] = True
        rule = _find_stages(ledger, scratch, m, search)
        if rule and not obstacle[0]:
            obstacle = rule, head.blocker, head.peer
        if not lack[0] and can_save_for(rule) and is_needed(ledger, s):
            lack = rule, head.blocker, head.peer
        takes_more = taken_of(ledger, lack[0], lack[1]) > taken + TOLERANCE
        if rule or (takes_more and not is_needed(ledger, s)):
            asked[s] = False
            release(ledger, top)
            _find_stages(ledger, scratch, m, search)
    for k in range(count):
        asked[order[k]] = True
    rule, head.blocker, head.peer = obstacle
    return rule


@shared
def attempt(ledger: Ledger, scratch: Scratch, r: int, search: bool) -> int:
    """Add what fits of application r to the slot, in the first mode of which anything fits.

    If nothing does, return the rule in the way of the first mode that is asked for.
    """
    head, app = ledger.head[0], ledger.app[r]
    top, m, obstacle = head.top, app.first_stage, (OK, -1, -1)
    while m < app.end_stage and head.top == top:
        rule = _find_stages(ledger, scratch, m, search)
        if rule and scratch.style[0].whole:
            release(ledger, top)
        elif rule and head.top != top and holds_items(ledger, m):
            rule = _find_by_precedence(ledger, scratch, m, search, top)
        if head.top != top or not obstacle[0]:
            obstacle = rule, head.blocker, head.peer
        m = ledger.stage[m].last + 1
    rule, head.blocker, head.peer = obstacle
    return conclude(ledger, r, rule, BLOCKED)


@kernel
def probe(ledger: Ledger, scratch: Scratch, s: int, vnfs: Rows[VnfRow]) -> int:
    """Write a place for stage s into the VNF table `vnfs`, or return the rule in the way."""
    top = ledger.head[0].top
    rule = find_stage(ledger, scratch, s, True)
    for position in range(ledger.stage[s].first, ledger.stage[s].end):
        v = ledger.vnf[position].by_stage
        vnfs[v].host, vnfs[v].device = ledger.vnf[v].host, ledger.vnf[v].device
    release(ledger, top)
    return rule


@kernel
def withdraw(ledger: Ledger) -> None:
    """Take back the application that was added last."""
    head = ledger.head[0]
    head.queued -= 1
    app = ledger.app[ledger.app[head.queued].queue]
    while is_on_top(ledger, ledger.app[head.queued].queue):
        unplace(ledger)
    app.outcome, app.rule, app.blocker, app.peer = NOT_CHOSEN, OK, -1, -1


@kernel
def pretend_full(ledger: Ledger, scratch: Scratch) -> None:
    """Until `restore_batteries`, each node can spend a full battery on top of what it has spent."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        scratch.saved[0, n], scratch.saved[1, n] = node.budget_j, node.down
        node.budget_j = node.spent_j + budget_j(node, node.battery_j - node.idle_j)
        if node.down == BROWNOUT and node.battery_j >= node.idle_j + node.cutoff_j:
            node.down = OK
        if n < len(ledger.room):
            update_room(ledger, n)


@kernel
def restore_batteries(ledger: Ledger, scratch: Scratch) -> None:
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.budget_j, node.down = scratch.saved[0, n], scratch.saved[1, n]
        if n < len(ledger.room):
            update_room(ledger, n)


@inner
def is_awaited(ledger: Ledger, scratch: Scratch, s: int) -> bool:
    """Whether stage s is not placed, though its application cannot go on without it."""
    is_required = scratch.style[0].whole or is_needed(ledger, s)
    return bool(scratch.asked[s] and is_required and not is_placed(ledger, s))


@inner
def fits_when_charged(ledger: Ledger, scratch: Scratch, r: int, search: bool) -> bool:
    """Return whether application r has a stage to wait for, which would fit on full batteries."""
    top, fits = ledger.head[0].top, False
    pretend_full(ledger, scratch)
    for s in range(ledger.app[r].first_stage, ledger.app[r].end_stage):
        if not fits and is_awaited(ledger, scratch, s):
            fits = not find_stage(ledger, scratch, s, search)
    release(ledger, top)
    restore_batteries(ledger, scratch)
    return fits


@kernel
def hold_device(ledger: Ledger, r: int) -> bool:
    """If application r waits for a listed device, save that device's energy and return True.

    Applications on other devices need not wait then, since they cannot take that energy.
    """
    n = ledger.app[r].blocker
    if n < 0 or not ledger.node[n].is_listed:
        return False
    ledger.node[n].held_for = ledger.node[n].held_for or r + 1
    return True


@shared
def fill(ledger: Ledger, scratch: Scratch, ranking: Ints, search: bool, hold: bool) -> bool:
    """Add applications in turn. With `hold`, return True at the first that must wait for energy."""
    for r in ranking:
        if ledger.app[r].outcome == SERVED:
            continue
        attempt(ledger, scratch, r, search)
        waits = hold and not is_delivering(ledger, r)
        if waits and fits_when_charged(ledger, scratch, r, search) and not hold_device(ledger, r):
            return True
    return False
