"""Flows on their routes (Eq. 20 to 23), what they cost the hosts on the way, and deadlines."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from greensim.model.ledger import TO_SINK, TOLERANCE
from greensim.model.routes import hops, route_length
from greensim.model.traffic import run_time_s
from greensim.optimum.cpsat.encoding import ROW_RANGE, Encoding
from greensim.optimum.problem import open_slot


class Route(NamedTuple):
    delay_s: float
    narrow: list[tuple[frozenset[int], float]]
    """The links on it that can fill up: their ends and their capacity."""
    j_per_kbps: dict[int, float]
    """What it costs each host. A relay that may be browned out is listed even at no cost."""


class Traffic:
    """With `transport`, each edge has a flag for every pair of hosts, as the paper has it.

    Without, only for the pairs whose route takes anything scarce.
    """

    def __init__(self, encoding: Encoding, transport: bool) -> None:
        self._encoding, self._ledger = encoding, encoding.ledger.copy()
        # What is paid must be exact, and not only enough: a battery's level decides who is down.
        self._transport = transport or bool(self._ledger.head["links_cost"][0])
        vnf, flow = self._ledger.vnf, self._ledger.flow
        self._flows = [
            (v, int(flow["target"][f]), float(flow["kbps"][f]))
            for v in range(len(vnf))
            for f in range(vnf["first_flow"][v], vnf["end_flow"][v])
            if flow["source"][f] == v
        ]
        self._by_outages: dict[bytes, dict[tuple[int, int], Route | None]] = {}

    def add(self, t: int) -> None:
        encoding = self._encoding
        open_slot(self._ledger, encoding.problem.future, t)
        self._routes = self._by_outages.setdefault(encoding.problem.future.out[t].tobytes(), {})
        capacities = {}
        matter = self._transport or self._ledger.head["links_matter"][0]
        for source, target, kbps in self._flows if matter else ():
            for route, used in self._uses(t, source, target):
                for ends, capacity_kbps in route.narrow:
                    capacities[ends] = capacity_kbps
                    encoding.traffic[t, ends].append((kbps, used))
                for n, j_per_kbps in route.j_per_kbps.items():
                    encoding.sending_j[t, n].append((kbps * j_per_kbps, used))
        for ends, capacity_kbps in capacities.items():
            encoding.at_most(encoding.traffic[t, ends], capacity_kbps)
        for r, deadline_s in enumerate(self._ledger.app["deadline_s"].tolist()):
            if deadline_s < math.inf:
                self._add_deadline(t, r, deadline_s)

    def _route(self, start: int, end: int) -> Route | None:
        if (start, end) not in self._routes:
            steps, link = hops(self._ledger, start, end), self._ledger.link
            route = Route(route_length(self._ledger, start, end)[0], [], {})
            for sender, k, receiver in steps or ():
                if link["binds"][k]:
                    route.narrow.append((frozenset((sender, receiver)), float(link["kbps"][k])))
                for n, way in ((sender, "send_j_per_kbps"), (receiver, "receive_j_per_kbps")):
                    shaky = n not in (start, end) and not self._encoding.supply.steady[n]
                    if n != TO_SINK and (link[way][k] or shaky):
                        j_per_kbps = float(link[way][k] * self._ledger.node["drain"][n])
                        route.j_per_kbps[n] = route.j_per_kbps.get(n, 0.0) + j_per_kbps
            self._routes[start, end] = None if steps is None else route
        return self._routes[start, end]

    def _uses(self, t: int, source: int, target: int) -> Iterator[tuple[Route, cp_model.IntVar]]:
        """The routes that a flow may take, each with a flag that is set if it does."""
        encoding, model = self._encoding, self._encoding.model
        senders = encoding.at[t, source]
        if target == TO_SINK:
            for a, x in senders.items():
                if route := self._route(a, TO_SINK):
                    yield route, x
                else:
                    model.add(x == 0)
            return
        receivers, pairs = encoding.at[t, target], {}
        for a, x in senders.items():
            for b, y in receivers.items():
                route = self._route(a, b)
                if route is None:
                    model.add_bool_or([~x, ~y])
                elif self._transport or route.narrow or route.j_per_kbps:
                    pairs[a, b] = encoding.flag()
                    yield route, pairs[a, b]
                    if not self._transport:
                        model.add_bool_or([~x, ~y, pairs[a, b]])
        if self._transport:
            for a, x in senders.items():  # Eq. 20
                model.add(sum(pairs.get((a, b), 0) for b in receivers) == x)
            for b, y in receivers.items():  # Eq. 21
                model.add(sum(pairs.get((a, b), 0) for a in senders) == y)

    def _add_deadline(self, t: int, r: int, deadline_s: float) -> None:
        """Each processor ends no sooner than its inputs allow, and in time for the sink."""
        encoding, model, app = self._encoding, self._encoding.model, self._ledger.app
        scale = ROW_RANGE / (len(encoding.hosts) + 2) / (deadline_s + TOLERANCE)
        limit = math.floor((deadline_s + TOLERANCE) * scale) + 1

        def ticks(seconds: float) -> int:
            return math.floor(min(seconds * scale, limit + 1))

        def running_s(v: int, n: int) -> float:
            cpu_mcycles = self._ledger.node["cpu_mcycles"][n]
            return run_time_s(encoding.problem.network.slot_s, encoding.mcycles[v], cpu_mcycles)

        def delay_s(start: int, end: int) -> float:
            return route.delay_s if (route := self._route(start, end)) else math.inf

        def by_host(v: int, seconds: Any) -> Any:
            return sum(ticks(seconds(n)) * x for n, x in encoding.at[t, v].items())

        finish = {}
        for v in range(app["first_processor"][r], app["end_vnf"][r]):
            finish[v] = model.new_int_var(0, limit, "")
            model.add(finish[v] >= by_host(v, lambda n, v=v: running_s(v, n)))
        for u, v, _ in (flow for flow in self._flows if encoding.owners[flow[0]] == r):
            if v == TO_SINK:
                model.add(finish[u] + by_host(u, lambda n: delay_s(n, TO_SINK)) <= limit)
                continue
            for a, x in encoding.at[t, u].items():
                start = finish[u] if u in finish else ticks(running_s(u, a))
                onward = by_host(v, lambda b, a=a, v=v: delay_s(a, b) + running_s(v, b))
                model.add(finish[v] >= start + onward).only_enforce_if(x)
