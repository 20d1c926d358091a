"""The steps of a slot around the decision: charge, fade, pay, lose and age."""

from greensim.arrays import Array, Rows
from greensim.jit import kernel
from greensim.model.hosts import update_room
from greensim.model.ledger import (
    BROWNOUT,
    LOSS,
    LOST,
    OK,
    OUTAGE,
    SERVED,
    TOLERANCE,
    AppRow,
    Ledger,
    LinkRow,
    NodeRow,
)
from greensim.model.routes import note_outages


@kernel
def _power_up(ledger: Ledger, n: int, level_j: float, out: bool) -> None:
    """From the level after the harvest: pay the idle draw or go down, and set the budget."""
    node = ledger.node[n]
    flat = max(level_j - node.cutoff_j, 0.0) + TOLERANCE < node.idle_j
    flat |= node.waiting != 0 and level_j + TOLERANCE < node.restart_j
    node.down = OUTAGE if out else BROWNOUT if flat else OK
    node.level_j = level_j if node.down else max(level_j - node.idle_j, 0.0)
    node.budget_j = 0.0 if node.down else max(node.level_j - node.reserve_j, 0.0)


@kernel
def clear(ledger: Ledger) -> None:
    """Forget every placement."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.work_j = node.link_j = node.used_mcycles = 0.0
        node.link_bills = node.users = 0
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


@kernel
def charge(ledger: Ledger, harvest_j: Array, out: Array, row: int) -> None:
    """Open a slot: store the harvest up to the battery's size (Eq. 2, 3), then pay to stay up.

    `out` marks outages: a column for each node, then one for each link that can fail.
    """
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.opening_j, node.harvested_j = node.level_j, harvest_j[row, n]
        level_j = node.level_j + node.efficiency * node.harvested_j
        node.wasted_j = level_j - node.battery_j if level_j > node.battery_j else 0.0
        _power_up(ledger, n, min(level_j, node.battery_j), out[row, n])
        node.waiting = node.waiting if node.down == OUTAGE else node.down == BROWNOUT
    for k in range(len(ledger.link)):
        link = ledger.link[k]
        link.down = link.column >= 0 and out[row, link.column]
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
        nodes[n].level_j = max(nodes[n].level_j - (nodes[n].work_j + nodes[n].link_j), 0.0)


@kernel
def lose(ledger: Ledger, lost: Array, row: int) -> None:
    """An application with a lost upload has run in vain. `lost` has a column for each device."""
    for v in range(len(ledger.vnf)):
        vnf, first = ledger.vnf[v], ledger.head[0].hosts
        app = ledger.app[vnf.app]
        if vnf.device >= 0 and app.outcome == SERVED and lost[row, vnf.device - first]:
            app.outcome, app.rule, app.blocker, app.peer = LOST, LOSS, vnf.device, vnf.host


@kernel
def age(apps: Rows[AppRow]) -> None:
    """Eq. 24."""
    for r in range(len(apps)):
        apps[r].age = 1 if apps[r].outcome == SERVED else apps[r].age + 1
        apps[r].age_sum += apps[r].age
        apps[r].was_lost = apps[r].outcome == LOST


@kernel
def mirror(ledger: Ledger, nodes: Rows[NodeRow], apps: Rows[AppRow], links: Rows[LinkRow]) -> None:
    """Start afresh from the present slot of another ledger's tables."""
    for n in range(len(nodes)):
        node, true = ledger.node[n], nodes[n]
        node.gain, node.down, node.doomed = true.gain, true.down, true.doomed
        node.waiting = true.waiting
        node.level_j, node.budget_j = true.level_j, true.budget_j
        node.opening_j, node.harvested_j = true.opening_j, true.harvested_j
    for r in range(len(apps)):
        ledger.app[r].age, ledger.app[r].age_sum = apps[r].age, apps[r].age_sum
    for k in range(len(links)):
        ledger.link[k].down = links[k].down
    clear(ledger)


@kernel
def assume(ledger: Ledger, levels_j: Array) -> None:
    """Start afresh as if the harvest had brought the batteries to these levels."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        _power_up(ledger, n, min(levels_j[n], node.battery_j), node.down == OUTAGE)
    clear(ledger)
