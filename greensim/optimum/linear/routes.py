"""Flows on their routes (Eq. 20 to 23), what they cost the hosts on the way, and deadlines."""

import math
from collections import defaultdict

from greensim.model.ledger import TO_SINK
from greensim.model.routes import hops, route_length
from greensim.model.traffic import run_time_s
from greensim.optimum.linear.programme import Programme, Term, Variable, total

Ways = dict[tuple[int, int], Variable]
"""By the hosts at its ends, whether a flow goes that way."""


def add_routes(p1: Programme, t: int) -> None:
    """The ledger is to be in slot t, for its outages."""
    vnf, flow, link = p1.ledger.vnf, p1.ledger.flow, p1.ledger.link
    hurried = p1.ledger.app["deadline_s"][vnf["app"]] < math.inf
    loads, delays = defaultdict(list), defaultdict(list)
    for v in range(len(vnf)):
        matters = p1.ledger.head["links_matter"][0] or hurried[v]
        for f in range(vnf["first_flow"][v], vnf["end_flow"][v]) if matters else ():
            if flow["source"][f] != v:
                continue
            target, kbps = int(flow["target"][f]), float(flow["kbps"][f])
            for (a, b), taken in _ways(p1, t, v, target).items():
                delays[v, target].append((route_length(p1.ledger, a, b)[0], taken))
                costs_j: dict[int, float] = defaultdict(float)
                for sender, k, receiver in hops(p1.ledger, a, b) or ():
                    loads[k, min(sender, receiver), max(sender, receiver)].append((kbps, taken))
                    costs_j[sender] += kbps * float(link["send_j_per_kbps"][k])
                    costs_j[receiver] += kbps * float(link["receive_j_per_kbps"][k])
                for n, cost_j in costs_j.items():
                    p1.work_j[t, n].append((cost_j * float(p1.ledger.node["drain"][n]), taken))
    for (k, a, b), terms in loads.items():
        p1.at_most(terms, float(link["kbps"][k]), "link", t, p1.nodes[b], p1.nodes[a])
    _add_deadlines(p1, t, {ends: terms for ends, terms in delays.items() if hurried[ends[0]]})


def _ways(p1: Programme, t: int, source: int, target: int) -> Ways:
    senders, name = p1.places[t, source], p1.vnfs[source]
    if target == TO_SINK:
        for a, x in senders.items():
            if hops(p1.ledger, a, TO_SINK) is None:
                x.upper_bound = 0
        return {(a, TO_SINK): x for a, x in senders.items() if x.upper_bound}
    receivers, edge = p1.places[t, target], (name, p1.vnfs[target])
    ways = {
        (a, b): p1.amount("route", t, *edge, p1.nodes[a], p1.nodes[b], most=1)
        for a in senders
        for b in receivers
        if hops(p1.ledger, a, b) is not None
    }
    for a, x in senders.items():
        p1.row(sum(ways.get((a, b), 0) for b in receivers) == x, "sends", t, *edge, p1.nodes[a])
    for b, y in receivers.items():
        p1.row(sum(ways.get((a, b), 0) for a in senders) == y, "receives", t, *edge, p1.nodes[b])
    return ways


def _add_deadlines(p1: Programme, t: int, delays: dict[tuple[int, int], list[Term]]) -> None:
    """Each VNF starts once its inputs have come, and each result is at the sink in time."""
    vnf, cpu_mcycles, slot_s = (
        p1.ledger.vnf,
        p1.ledger.node["cpu_mcycles"],
        p1.problem.network.slot_s,
    )
    fed = dict.fromkeys(target for _, target in delays if target != TO_SINK)
    starts = {v: p1.amount("start_s", t, p1.vnfs[v]) for v in fed}
    for (v, target), terms in delays.items():
        places = p1.places[t, v].items()
        running = [(run_time_s(slot_s, vnf["mcycles"][v], cpu_mcycles[n]), x) for n, x in places]
        arrival = starts.get(v, 0) + total(running + terms)
        if target == TO_SINK:
            deadline_s = float(p1.ledger.app["deadline_s"][vnf["app"][v]])
            p1.row(arrival <= deadline_s, "deadline", t, p1.vnfs[v])
        else:
            p1.row(arrival <= starts[target], "after", t, p1.vnfs[v], p1.vnfs[target])
