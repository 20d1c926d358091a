"""Empties a ledger's slot, so that a decision or a draft of one can be placed in it."""

from typing import Any

from greensim.arrays import Array
from greensim.jit import inlined, inner, kernel, shared
from greensim.model.battery import power_up
from greensim.model.hosts import update_room
from greensim.model.ledger import (
    OUTAGE,
    Ledger,
)
from greensim.model.routes import note_outages


@shared
def clear(ledger: Ledger) -> None:
    """Forget every placement."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        node.work_j = node.steps_j = node.link_j = node.rule_j = node.spent_j = 0.0
        node.used_mcycles = 0.0
        node.link_bills = node.users = node.uses = node.kept = node.held_for = 0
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
        app.outcome = app.rule = app.lost_by = 0
        app.run_cost = 0.0
        app.blocker = app.peer = -1
    ledger.head[0].top, ledger.head[0].queued = -1, 0
    if ledger.head[0].routed:
        note_outages(ledger)


@inlined
def _copy_rows(rows: Any, onto: Any) -> None:
    for k in range(len(rows)):
        onto[k] = rows[k]


@inner
def mirror(ledger: Ledger, present: Ledger) -> None:
    """Start afresh from the present slot of another ledger."""
    _copy_rows(present.node, ledger.node)
    _copy_rows(present.app, ledger.app)
    _copy_rows(present.link, ledger.link)
    if ledger.head[0].features:  # Otherwise nothing in these changes.
        _copy_rows(present.vnf, ledger.vnf)
        _copy_rows(present.stage, ledger.stage)
        _copy_rows(present.bucket, ledger.bucket)
        _copy_rows(present.buffer, ledger.buffer)
    clear(ledger)


@kernel
def assume(ledger: Ledger, levels_j: Array) -> None:
    """Start afresh as if the harvest had brought the batteries to these levels."""
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        power_up(node, levels_j[n], node.down == OUTAGE)
    clear(ledger)
