"""The steps of a slot around the decision: charge, fade, pay and hand over."""

from typing import Any

from greensim.arrays import Array, Rows
from greensim.jit import inlined, inner, kernel
from greensim.model.buckets import carry_levels, refill
from greensim.model.buffers import lacks_room
from greensim.model.cold_starts import carry_hosts
from greensim.model.hosts import update_room
from greensim.model.ledger import (
    BROWNOUT,
    OK,
    OUTAGE,
    STAGES,
    TASKS,
    TOLERANCE,
    AppRow,
    BucketRow,
    BufferRow,
    Ledger,
    LinkRow,
    NodeRow,
    VnfRow,
)
from greensim.model.periods import carry_periods, open_periods
from greensim.model.routes import note_outages
from greensim.model.sleep import carry_sleep


@inner
def _power_up(ledger: Ledger, n: int, level_j: float, out: bool) -> None:
    """Given the level after the harvest, pay the idle draw or go down, and set the budget."""
    node = ledger.node[n]
    flat = max(level_j - node.cutoff_j, 0.0) + TOLERANCE < node.idle_j
    flat |= node.waiting != 0 and level_j + TOLERANCE < node.restart_j
    node.down = OUTAGE if out else BROWNOUT if flat else OK
    node.level_j = level_j if node.down else max(level_j - node.idle_j, 0.0)
    node.budget_j = 0.0 if node.down else max(node.level_j - node.reserve_j, 0.0)


@inner
def clear(ledger: Ledger) -> None:
    """Forget every placement."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.work_j = node.steps_j = node.link_j = node.rule_j = node.spent_j = 0.0
        node.used_mcycles = 0.0
        node.link_bills = node.users = node.uses = node.kept = 0
    for b in range(len(ledger.bucket)):
        ledger.bucket[b].taken = 0.0
    for n in range(len(ledger.room)):
        update_room(ledger, n)
    for v in range(len(ledger.vnf)):
        ledger.vnf[v].host = ledger.vnf[v].device = ledger.vnf[v].connected = -1
    for k in range(len(ledger.load)):
        ledger.load[k].kbps = ledger.load[k].flows = 0
    for r in range(len(ledger.app)):
        app = ledger.app[r]
        app.outcome = app.rule = 0
        app.blocker = app.peer = -1
    ledger.head[0].top, ledger.head[0].queued = -1, 0
    if ledger.head[0].routed:
        note_outages(ledger)


@inner
def charge(ledger: Ledger, harvest_j: Array, out: Array, row: int) -> None:
    """Open a slot: store the harvest up to the battery's size (Eq. 2, 3), then pay to stay up.

    `out` marks outages: a column for each node, then one for each link that can fail. If any
    application can be unwanted, a column for each of those follows.
    """
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.opening_j, node.harvested_j = node.level_j, harvest_j[row, n]
        if node.taken_j:
            node.taken_j = min(node.taken_j, node.level_j)
        level_j = node.level_j - node.taken_j + node.efficiency * node.harvested_j
        node.wasted_j = level_j - node.battery_j if level_j > node.battery_j else 0.0
        _power_up(ledger, n, min(level_j, node.battery_j), out[row, n])
        node.waiting = node.waiting if node.down == OUTAGE else node.down == BROWNOUT
    for k in range(len(ledger.link)):
        link = ledger.link[k]
        link.down = link.column >= 0 and out[row, link.column]
    for r in range(len(ledger.app)):
        app = ledger.app[r]
        app.wanted = app.column >= out.shape[1] or not out[row, app.column]
        if app.wanted:
            app.wanted_slots += 1
        else:
            app.age = 0
    if ledger.head[0].features & TASKS:
        open_periods(ledger)
    refill(ledger)
    clear(ledger)


@kernel
def fade(nodes: Rows[NodeRow], gains: Array, row: int) -> None:
    """Set each device's channel gain."""
    first = len(nodes) - gains.shape[1]
    for d in range(gains.shape[1]):
        nodes[first + d].gain = gains[row, d]


@kernel
def pay(nodes: Rows[NodeRow], first: int, end: int) -> None:
    """Take the admitted work out of these nodes' batteries (Eq. 8, 12, 17)."""
    for n in range(first, end):
        nodes[n].level_j = max(nodes[n].level_j - nodes[n].spent_j, 0.0)


@kernel
def hand_over(ledger: Ledger) -> bool:
    """End a slot, and record what the optional rules carry to the next one.

    Return whether the buffers need more room.
    """
    head = ledger.head[0]
    if head.features:
        carry_sleep(ledger)
        carry_hosts(ledger)
        carry_levels(ledger)
    if head.features & TASKS:
        carry_periods(ledger)
    if head.features & STAGES:
        head.finished += 1
    return lacks_room(ledger)


SlotTables = tuple[
    Rows[NodeRow], Rows[AppRow], Rows[LinkRow], Rows[VnfRow], Rows[BucketRow], Rows[BufferRow]
]


def slot_tables(ledger: Ledger) -> SlotTables:
    """Return the tables that describe the present slot."""
    return ledger.node, ledger.app, ledger.link, ledger.vnf, ledger.bucket, ledger.buffer


@inlined
def _copy_rows(rows: Any, onto: Any) -> None:
    for k in range(len(rows)):
        onto[k] = rows[k]


@inner
def mirror(ledger: Ledger, present: SlotTables) -> None:
    """Start afresh from the present slot of another ledger."""
    nodes, apps, links, vnfs, buckets, buffers = present
    _copy_rows(nodes, ledger.node)
    _copy_rows(apps, ledger.app)
    _copy_rows(links, ledger.link)
    if ledger.head[0].features:  # Otherwise nothing in these changes.
        _copy_rows(vnfs, ledger.vnf)
        _copy_rows(buckets, ledger.bucket)
        _copy_rows(buffers, ledger.buffer)
    clear(ledger)


@kernel
def assume(ledger: Ledger, levels_j: Array) -> None:
    """Start afresh as if the harvest had brought the batteries to these levels."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        _power_up(ledger, n, min(levels_j[n], node.battery_j), node.down == OUTAGE)
    clear(ledger)
