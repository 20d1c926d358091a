"""A block of slots in flat arrays, filled by compiled code from the engine's ledger."""

from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.jit import as_int, bundle, inlined, kernel
from greensim.model.ledger import (
    BLOCKED,
    LOST,
    NOT_CHOSEN,
    OUTCOMES,
    RULES,
    SERVED,
    TO_SINK,
    Ledger,
)
from greensim.model.packing import explain
from greensim.model.preferences import Scratch
from greensim.model.routes import next_hop, route_length
from greensim.model.traffic import flow_ends, latency_s

EVENTS = (*OUTCOMES, "node_down", "node_up", "link_down", "link_up")
NODE_DOWN, NODE_UP, LINK_DOWN, LINK_UP = range(len(OUTCOMES), len(EVENTS))
ENERGY_COLUMNS: tuple[str, ...] = (
    "harvested_j",
    "spent_j",
    "wasted_j",
    "level_j",
    "idle_j",
    "loss_j",
)
ENERGY_COLUMNS += ("link_j", "relay_j")
SLOTS, EVENT_ROWS, PLACEMENT_ROWS, ROUTE_ROWS = range(4)
_RELAY = ENERGY_COLUMNS.index("relay_j")


@bundle
class Buffers(NamedTuple):
    """Nodes, applications, VNFs and rules are row numbers here, with -1 for none."""

    ages: Array
    """(age or outcome, slot, application)"""
    latency_s: Array
    """(slot, application), NaN where it did not run."""
    down: Array
    levels_j: Array
    """(slot, node)"""
    drawn_j: Array
    """What each node has taken from its battery in the whole run."""
    energy: Array
    """(one of ENERGY_COLUMNS, slot, node)"""
    events: Array
    """Rows: slot, event, application, rule, node, peer."""
    placements: Array
    """Rows: slot, application, VNF, node, device."""
    routes: Array
    """Rows: slot, flow, hop, sender, receiver."""
    was_down: Array
    """For each node and each link, to notice changes."""
    missed: Array
    """(kind of node, rule): the services that it stopped in this block. Rule 0 is not chosen."""
    used: Array
    """How many SLOTS, EVENT_ROWS, PLACEMENT_ROWS and ROUTE_ROWS are filled."""


def new_buffers(ledger: Ledger, slots: int, detailed: bool) -> Buffers:
    nodes, apps, parts = len(ledger.node), len(ledger.app), len(ledger.node) + len(ledger.link)
    kept = slots if detailed else 0
    return Buffers(
        np.empty((2, slots, apps), np.int32),
        np.empty((slots, apps)),
        np.empty((slots, nodes), bool),
        np.empty((slots, nodes)),
        np.zeros(nodes),
        np.empty((len(ENERGY_COLUMNS), kept, nodes)),
        np.empty((6, kept * (apps + parts)), np.int32),
        np.empty((5, kept * len(ledger.vnf)), np.int32),
        np.empty((5, 2 * kept * len(ledger.flow) * int(ledger.head["routed"][0])), np.int32),
        np.zeros(parts, np.int32),
        np.zeros((3, len(RULES)), np.int64),
        np.zeros(4, np.int64),
    )


@kernel
def _log(buffers: Buffers, event: int, app: int, rule: int, node: int, peer: int) -> None:
    events, k = buffers.events, buffers.used[EVENT_ROWS]
    events[0, k], events[1, k], events[2, k] = buffers.used[SLOTS], event, app
    events[3, k], events[4, k], events[5, k] = rule if rule else -1, node, peer
    buffers.used[EVENT_ROWS] += 1


@kernel
def _record_nodes(ledger: Ledger, buffers: Buffers) -> None:
    t, energy, nodes = buffers.used[SLOTS], buffers.energy, len(ledger.node)
    none, no_rule = as_int(-1), as_int(0)
    for n in range(nodes):
        node = ledger.node[n]
        energy[0, t, n], energy[1, t, n] = (
            node.harvested_j + node.refused_j,
            node.work_j + node.link_j,
        )
        energy[2, t, n], energy[3, t, n] = node.wasted_j + node.refused_j, node.level_j
        energy[4, t, n] = 0.0 if node.down else node.idle_j
        energy[5, t, n] = node.harvested_j * (1 - node.efficiency) if node.efficiency < 1 else 0.0
        energy[6, t, n], energy[_RELAY, t, n] = node.link_j, 0.0
        if node.down != buffers.was_down[n]:
            buffers.was_down[n] = node.down
            _log(buffers, NODE_DOWN if node.down else NODE_UP, none, node.down, n, none)
    for k in range(len(ledger.link)):
        link = ledger.link[k]
        if link.down != buffers.was_down[nodes + k]:
            buffers.was_down[nodes + k] = link.down
            a, b = as_int(link.a), as_int(nodes if link.b == TO_SINK else link.b)
            _log(buffers, LINK_DOWN if link.down else LINK_UP, none, no_rule, a, b)


@inlined
def _ran(ledger: Ledger, r: int) -> bool:
    return ledger.app[r].outcome in (SERVED, LOST)


@kernel
def _hops_taken(ledger: Ledger) -> int:
    count = 0.0
    for v in range(len(ledger.vnf)):
        vnf = ledger.vnf[v]
        for f in range(vnf.first_flow, vnf.end_flow if vnf.host >= 0 else 0):
            if ledger.flow[f].source == v:
                count += route_length(ledger, *flow_ends(ledger, f))[1]
    return as_int(count)


@kernel
def _record_route(ledger: Ledger, buffers: Buffers, f: int) -> None:
    start, end = flow_ends(ledger, f)
    t, routes, kbps = buffers.used[SLOTS], buffers.routes, ledger.flow[f].kbps
    n, hop = start, 0
    while n != end:
        link, onward = next_hop(ledger, n, end)
        k, hop = buffers.used[ROUTE_ROWS], hop + 1
        routes[0, k], routes[1, k], routes[2, k], routes[3, k] = t, f, hop, n
        routes[4, k] = len(ledger.node) if onward == TO_SINK else onward
        buffers.used[ROUTE_ROWS] += 1
        if n != start:
            sent_j = kbps * ledger.link[link].send_j_per_kbps
            buffers.energy[_RELAY, t, n] += sent_j * ledger.node[n].drain
        if onward != end:
            received_j = kbps * ledger.link[link].receive_j_per_kbps
            buffers.energy[_RELAY, t, onward] += received_j * ledger.node[onward].drain
        n = onward


@kernel
def _record_application(ledger: Ledger, buffers: Buffers, r: int) -> None:
    app, placements = ledger.app[r], buffers.placements
    event, rule = as_int(app.outcome), as_int(app.rule)
    _log(buffers, event, r, rule, app.blocker, app.peer)
    for v in range(app.first_vnf, app.end_vnf if _ran(ledger, r) else 0):
        vnf, k = ledger.vnf[v], buffers.used[PLACEMENT_ROWS]
        placements[0, k], placements[1, k], placements[2, k] = buffers.used[SLOTS], r, v
        placements[3, k], placements[4, k] = vnf.host, vnf.device
        buffers.used[PLACEMENT_ROWS] += 1
        for f in range(vnf.first_flow, vnf.end_flow if ledger.head[0].routed else 0):
            if ledger.flow[f].source == v:
                _record_route(ledger, buffers, f)


@kernel
def record(ledger: Ledger, scratch: Scratch, buffers: Buffers) -> int:
    """Note a finished slot and return -1; or, with no room for it, how many route rows it has.

    Events go outages first, then the decision in order, then the rest.
    """
    head, t, detailed = ledger.head[0], buffers.used[SLOTS], buffers.energy.shape[1] > 0
    hops = _hops_taken(ledger) if detailed and head.routed else 0
    if t == len(buffers.down) or buffers.used[ROUTE_ROWS] + hops > buffers.routes.shape[1]:
        return hops
    for n in range(len(ledger.node)):
        node = ledger.node[n]
        buffers.down[t, n], buffers.levels_j[t, n] = node.down != 0, node.level_j
        buffers.drawn_j[n] += 0.0 if node.down else node.idle_j + node.work_j + node.link_j
    if detailed:
        _record_nodes(ledger, buffers)
        for k in range(head.queued):
            _record_application(ledger, buffers, ledger.app[k].queue)
    for r in range(len(ledger.app)):
        app = ledger.app[r]
        if app.outcome == NOT_CHOSEN:
            explain(ledger, scratch, r)
        buffers.ages[0, t, r], buffers.ages[1, t, r] = app.age, app.outcome
        buffers.latency_s[t, r] = latency_s(ledger, r)[0] if _ran(ledger, r) else np.nan
        if app.outcome != SERVED:
            kind = int(app.blocker >= head.gateways) + int(app.blocker >= head.hosts)
            buffers.missed[kind, app.rule] += 1
            if detailed and app.outcome in (NOT_CHOSEN, BLOCKED):
                _record_application(ledger, buffers, r)
    buffers.used[SLOTS] += 1
    return -1
