"""The rules of a slot. The engine admits with them, and every heuristic probes with them."""

from greensim.arrays import Rows
from greensim.jit import as_int, inlined, kernel
from greensim.model.hosts import occupy, vacate
from greensim.model.ledger import (
    BLOCKED,
    DEADLINE,
    OK,
    REFUSED,
    SERVED,
    AppRow,
    HeadRow,
    Ledger,
    VnfRow,
)
from greensim.model.traffic import connect, deadline_rule, disconnect


@inlined
def place(ledger: Ledger, v: int, n: int, d: int) -> int:
    """Put VNF v on host n with its traffic, a collector with device d, or return the rule."""
    rule = occupy(ledger, v, n, d)
    if not rule:
        rule = connect(ledger, v)
        if rule:
            unplace(ledger)
    return rule


@kernel
def unplace(ledger: Ledger) -> None:
    """Take back the VNF placed last."""
    disconnect(ledger, ledger.head[0].top)
    vacate(ledger)


@kernel
def release(ledger: Ledger, r: int) -> None:
    """Take back whatever is placed of application r, which was the last to be placed."""
    head = ledger.head[0]
    while head.top >= 0 and ledger.vnf[head.top].app == r:
        unplace(ledger)


@kernel
def conclude(ledger: Ledger, r: int, rule: int, failure: int) -> int:
    """End an attempt to place application r: whole (Eq. 18, 19) or, at no cost, not at all."""
    head, app = ledger.head[0], ledger.app[r]
    rule = rule or deadline_rule(ledger, r)
    app.rule, app.blocker, app.peer = rule, -1, -1
    if rule:
        release(ledger, r)
        app.outcome, app.blocker, app.peer = failure, head.blocker, head.peer
    else:
        app.outcome = SERVED
    if not rule or failure == REFUSED:
        ledger.app[head.queued].queue = r
        head.queued += 1
    return rule


@kernel
def embed(ledger: Ledger, r: int, vnfs: Rows[VnfRow], failure: int) -> int:
    """Place application r on the hosts and devices in the VNF table `vnfs`, or return the rule."""
    rule = OK
    for v in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
        rule = place(ledger, v, vnfs[v].host, vnfs[v].device)
        if rule:
            break
    return conclude(ledger, r, rule, failure)


@kernel
def admit(ledger: Ledger, apps: Rows[AppRow], vnfs: Rows[VnfRow], count: int) -> bool:
    """Admit or refuse, in turn, the first `count` applications queued in another ledger's tables.

    Returns False if those tables make no sense.
    """
    nodes = len(ledger.node)
    if len(apps) != len(ledger.app) or len(vnfs) != len(ledger.vnf) or count > len(apps):
        return False
    for k in range(count):
        r = as_int(apps[k].queue)
        if not 0 <= r < len(apps) or ledger.app[r].outcome:
            return False
        for v in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
            if not 0 <= vnfs[v].host < nodes:
                return False
        embed(ledger, r, vnfs, REFUSED)
    # Where the controller tried and gave up, its own reason says the most.
    for r in range(len(apps)):
        mine, theirs = ledger.app[r], apps[r]
        sensible = OK < theirs.rule <= DEADLINE and 0 <= theirs.blocker < nodes
        if not mine.outcome and theirs.outcome == BLOCKED and sensible and theirs.peer < nodes:
            mine.outcome, mine.rule = BLOCKED, theirs.rule
            mine.blocker, mine.peer = theirs.blocker, theirs.peer
    return True


@kernel
def queued(head: Rows[HeadRow]) -> int:
    """How many applications a ledger's decision holds."""
    return head[0].queued
