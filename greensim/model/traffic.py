"""What an application's flows take from the links and relays on their routes, and their time."""

from collections import defaultdict

import numpy as np

from greensim.jit import as_int, inlined, kernel
from greensim.model.hosts import update_room
from greensim.model.ledger import (
    DEADLINE,
    LINK,
    LINK_ENERGY,
    LINK_OUTAGE,
    NO_ROUTE,
    OK,
    RELAY_BROWNOUT,
    RELAY_ENERGY,
    SINK_LINK,
    TO_SINK,
    TOLERANCE,
    Ledger,
)
from greensim.model.routes import hops, next_hop, route_length

_ADD, _TAKE_BACK = 1, -1


@kernel
def flow_ends(ledger: Ledger, f: int) -> tuple[int, int]:
    """The hosts of flow f's source and target."""
    flow = ledger.flow[f]
    end = TO_SINK if flow.target == TO_SINK else ledger.vnf[flow.target].host
    return as_int(ledger.vnf[flow.source].host), as_int(end)


@kernel
def _load_row(ledger: Ledger, k: int, a: int, b: int) -> int:
    """Where the load is kept of the link from a to b, whose figures are in row k."""
    if ledger.head[0].routed:
        return k
    # Linear probing. Loads are taken back in reverse order, so a row that empties leaves no gap.
    key = (min(a, b) + 1) * len(ledger.node) + max(a, b)
    mask = len(ledger.load) - 1
    row = key * 0x9E3779B1 >> 16 & mask
    while ledger.load[row].flows and ledger.load[row].key != key:
        row = row + 1 & mask
    ledger.load[row].key = key
    return row


@kernel
def _load(ledger: Ledger, row: int, kbps: float, sign: int) -> float:
    load = ledger.load[row]
    load.flows += sign
    load.kbps = load.kbps + sign * kbps if load.flows else 0.0
    return load.kbps


@kernel
def _bill(ledger: Ledger, n: int, joules: float, sign: int) -> bool:
    """Charge host n for sending or receiving. False if it cannot pay."""
    if n == TO_SINK or joules == 0:
        return True
    node = ledger.node[n]
    node.link_bills += sign
    node.link_j = node.link_j + sign * joules * node.drain if node.link_bills else 0.0
    update_room(ledger, n)
    return node.work_j + node.link_j <= node.budget_j + TOLERANCE


@kernel
def _carry(ledger: Ledger, f: int, sign: int) -> tuple[int, int, int]:
    """Add flow f along all its route, or take it back. Returns the first rule broken, and where."""
    start, end = flow_ends(ledger, f)
    n, kbps, verdict = start, ledger.flow[f].kbps, (as_int(OK), as_int(-1), as_int(-1))
    while n != end:
        k, onward = next_hop(ledger, n, end)
        if k < 0:
            return (as_int(NO_ROUTE), n, end) if end == TO_SINK else (as_int(NO_ROUTE), end, n)
        link = ledger.link[k]
        load_kbps = _load(ledger, _load_row(ledger, k, n, onward), kbps, sign) if link.binds else 0
        sent = _bill(ledger, n, kbps * link.send_j_per_kbps, sign)
        received = _bill(ledger, onward, kbps * link.receive_j_per_kbps, sign)
        rule, (node, peer) = OK, (n, onward) if onward == TO_SINK else (onward, n)
        if link.down:
            rule = LINK_OUTAGE
        elif load_kbps > link.kbps + TOLERANCE:
            rule = SINK_LINK if onward == TO_SINK else LINK
        elif not sent:
            rule, node, peer = LINK_ENERGY if n == start else RELAY_ENERGY, n, -1
        elif onward != end and ledger.node[onward].down:
            rule = RELAY_BROWNOUT
        elif not received:
            rule = LINK_ENERGY if onward == end else RELAY_ENERGY
        if rule and not verdict[0]:
            verdict = as_int(rule), as_int(node), as_int(peer)
        n = onward
    return verdict


@inlined
def _ready(ledger: Ledger, v: int, f: int) -> bool:
    """Whether flow f is VNF v's to carry: its other end is the sink, or was connected before."""
    other = ledger.flow[f].source + ledger.flow[f].target - v
    return other == TO_SINK or ledger.vnf[other].connected >= 0


@inlined
def connect(ledger: Ledger, v: int) -> int:
    """Carry the flows of VNF v, which has a host (Eq. 20 to 23), or return the rule in the way.

    Either way `disconnect` undoes it. `head` keeps the node to blame.
    """
    head, vnf = ledger.head[0], ledger.vnf[v]
    vnf.connected = 0
    for f in range(vnf.first_flow, vnf.end_flow if head.links_matter else 0):
        vnf.connected += 1
        if _ready(ledger, v, f):
            rule, node, peer = _carry(ledger, f, _ADD)
            if rule:
                head.blocker, head.peer = node, peer
                return rule
    return OK


@inlined
def disconnect(ledger: Ledger, v: int) -> None:
    vnf = ledger.vnf[v]
    for f in range(vnf.first_flow + vnf.connected - 1, vnf.first_flow - 1, -1):
        if _ready(ledger, v, f):
            _carry(ledger, f, _TAKE_BACK)
    vnf.connected = -1


def loads_kbps(ledger: Ledger) -> dict[frozenset[int], float]:
    """The traffic on each link in use, by the rows of its ends."""
    loads: dict[frozenset[int], float] = defaultdict(float)
    for v in np.flatnonzero(ledger.vnf["host"] >= 0):
        for f in range(ledger.vnf["first_flow"][v], ledger.vnf["end_flow"][v]):
            if ledger.flow["source"][f] == v:
                for sender, _, receiver in hops(ledger, *flow_ends(ledger, f)) or ():
                    loads[frozenset((sender, receiver))] += float(ledger.flow["kbps"][f])
    return loads


@kernel
def run_time_s(slot_s: float, mcycles: float, cpu_mcycles: float) -> float:
    return slot_s * mcycles / cpu_mcycles if mcycles else 0.0


@inlined
def _delay_s(ledger: Ledger, f: int) -> float:
    if not ledger.head[0].routed and ledger.link[len(ledger.link) - 1].delay_s == 0:
        return 0.0
    return route_length(ledger, *flow_ends(ledger, f))[0]


@kernel
def latency_s(ledger: Ledger, r: int) -> tuple[float, int]:
    """Application r's longest path to the sink, as far as it is placed, and its last host."""
    longest_s, last = 0.0, as_int(-1)
    for k in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
        v = ledger.vnf[k].by_order
        vnf = ledger.vnf[v]
        if vnf.host < 0:
            continue
        start_s = onward_s = 0.0
        for f in range(vnf.first_flow, vnf.end_flow):
            flow = ledger.flow[f]
            if flow.target == TO_SINK:
                onward_s = _delay_s(ledger, f)
            elif flow.target == v and ledger.vnf[flow.source].host >= 0:
                start_s = max(start_s, ledger.vnf[flow.source].finish_s + _delay_s(ledger, f))
        cpu_mcycles = ledger.node[vnf.host].cpu_mcycles
        vnf.finish_s = start_s + run_time_s(ledger.head[0].slot_s, vnf.mcycles, cpu_mcycles)
        # Every processor leads on to the sink, while a collector may feed nothing.
        if not vnf.collects and vnf.finish_s + onward_s >= longest_s:
            longest_s, last = vnf.finish_s + onward_s, as_int(vnf.host)
    return longest_s, last


@inlined
def deadline_rule(ledger: Ledger, r: int) -> int:
    """Whether what is placed of application r keeps its deadline."""
    if ledger.app[r].deadline_s == np.inf:
        return OK
    seconds, last = latency_s(ledger, r)
    if seconds <= ledger.app[r].deadline_s + TOLERANCE:
        return OK
    ledger.head[0].blocker, ledger.head[0].peer = last, -1
    return DEADLINE
