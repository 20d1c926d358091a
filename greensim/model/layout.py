"""Lays a network out as the tables of a ledger."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from greensim import limits
from greensim.arrays import Rows, new_rows
from greensim.model.ledger import (
    TO_SINK,
    AppRow,
    FlowRow,
    FrontierRow,
    HeadRow,
    Ledger,
    LinkRow,
    LoadRow,
    NodeRow,
    RouteRow,
    VnfRow,
)
from greensim.model.network import SINK, Application, Collector, Link, Network, Node, Sites

_MOST_OUTAGE_STATES = 256


def end_row(network: Network, name: str) -> int:
    """The row of a link's end."""
    return TO_SINK if name == SINK else network.node_index[name]


def _key(network: Network, ends: tuple[str, str]) -> int:
    """One number for a link. The sink counts as the node after the last."""
    width = len(network.nodes) + 1
    a, b = sorted(end_row(network, end) % width for end in ends)
    return a * width + b


def failing_in_order(network: Network) -> list[tuple[str, str]]:
    """The links that can fail, in the order of their columns among the outages."""
    return sorted(network.failing_links, key=lambda ends: _key(network, ends))


def total_kbps(network: Network) -> float:
    """All the traffic there is, which no link can be asked to exceed."""
    return sum(
        sum(edge.kbps for edge in app.edges) + sum(p.result_kbps for p in app.processors)
        for app in network.applications
    )


class _Sets:
    """Builds `Ledger.sets`."""

    def __init__(self, network: Network) -> None:
        self._index = network.node_index
        self._known: dict[int, tuple[int, object]] = {}
        self.rows: list[int] = []

    def add(self, rows: Sequence[int]) -> int:
        self.rows += [len(rows), *rows]
        return len(self.rows) - len(rows) - 1

    def of_nodes(self, nodes: tuple[Node, ...]) -> int:
        if id(nodes) not in self._known:
            self._known[id(nodes)] = self.add([self._index[node.name] for node in nodes]), nodes
        return self._known[id(nodes)][0]


def _table(row: type[Any], records: Iterable[dict[str, Any]]) -> Any:
    records = list(records)
    table = new_rows(row, len(records))
    for field in records[0] if records else ():
        table[field] = [record[field] for record in records]
    return table


def new_ledger(network: Network) -> Ledger:
    """The ledger before slot 1."""
    hosts, routed, sets = len(network.hosts), bool(network.links), _Sets(network)
    node, link = _nodes(network), _links(network)
    vnf, app, flow = _applications(network, sets)
    written = [k for k in range(len(link) - 1) if routed and link["b"][k] < hosts]
    touching: list[list[int]] = [[] for _ in range(hosts + 1)]
    for k in written:
        touching[link["a"][k]].append(k)
        touching[link["b"][k]].append(k)
    node["links"][:hosts] = [sets.add(rows) for rows in touching[:hosts]]

    binds = bool(link["binds"].any())
    costly = bool(link["send_j_per_kbps"].any() or link["receive_j_per_kbps"].any())
    head = new_rows(HeadRow, 1)
    head["slot_s"], head["gateways"], head["hosts"] = network.slot_s, len(network.gateways), hosts
    head["routed"], head["sink_links"], head["top"] = routed, sets.add(touching[TO_SINK]), -1
    head["links_matter"], head["links_cost"] = costly or binds or len(link) > 1, costly
    head["distance_matters"] = costly or (routed and binds)

    # Direct links are too many for a row each, so those in use share a hash table.
    in_use = min(sum(len(a.edges) + len(a.processors) for a in network.applications), hosts**2)
    loads = len(link) if routed else 2 ** (2 * in_use).bit_length() if binds else 0
    states = min(max(limits.CACHED_ROUTES // (hosts + 1) ** 2, 2), _MOST_OUTAGE_STATES)
    trees = states * (hosts + 1) if routed else 0
    return Ledger(
        *(head, node, vnf, app, link),
        load=new_rows(LoadRow, loads),
        room=np.zeros(hosts),
        frontier=new_rows(FrontierRow, 2 * len(written) + 1),
        flow=flow,
        sets=np.array(sets.rows, np.uint32),
        routes=new_rows(RouteRow, (trees, hosts)),
        route_states=np.zeros(trees, np.int64),
    )


def _nodes(network: Network) -> Rows[NodeRow]:
    nodes, slot_s = network.nodes, network.slot_s
    node = new_rows(NodeRow, len(nodes))
    for field in (
        "battery_j",
        "reserve_j",
        "cutoff_j",
        "restart_j",
        "cpu_mcycles",
        "loss",
        "devices_per_slot",
    ):
        node[field] = [getattr(n, field) for n in nodes]
    node["level_j"] = [n.initial_j for n in nodes]
    node["efficiency"] = [n.charge_efficiency for n in nodes]
    node["idle_j"] = [n.idle_power_w * slot_s for n in nodes]
    node["sensing_j_per_kbps"] = [n.sensing_nj_per_bit * 1e-6 * slot_s for n in nodes]
    # Eq. 6 and 8 for a gateway, Eq. 15 and 17 for a server.
    node["j_per_mcycle"] = [
        (n.peak_power_w - n.base_power_w) * slot_s / n.cpu_mcycles if n.cpu_mcycles else 0.0
        for n in nodes
    ]
    node["drain"] = [1 / n.discharge_efficiency for n in nodes]
    node["idle_j"] *= node["drain"]
    node["j_per_mcycle"] *= node["drain"]
    owners = [network.node_index[str(device.gateway)] for device in network.devices]
    gateways = len(network.gateways)
    starts = len(network.hosts) + np.searchsorted(owners, np.arange(gateways + 1))
    node["first_device"][:gateways], node["end_device"][:gateways] = starts[:-1], starts[1:]
    return node


def _links(network: Network) -> Rows[LinkRow]:
    nodes, most_kbps = len(network.nodes), total_kbps(network)
    columns = {_key(network, ends): k for k, ends in enumerate(failing_in_order(network), nodes)}
    links = {_key(network, link.ends): link for link in network.links}
    for ends in network.failing_links:
        # A radio link has no figures but its outages.
        links[_key(network, ends)] = network.link(*ends) or Link(ends, math.inf)
    any_other = None if network.links else network.link(network.hosts[0].name, SINK)
    links[np.iinfo(np.int64).max] = any_other or Link(("", ""), math.inf)
    mbit_per_kbps = network.slot_s / 1000
    return _table(
        LinkRow,
        (
            {
                "key": key,
                "a": min(key // (nodes + 1), nodes),
                "b": TO_SINK if SINK in link.ends else key % (nodes + 1),
                "kbps": link.kbps,
                "binds": link.kbps < most_kbps,
                "delay_s": link.delay_s,
                "send_j_per_kbps": link.send_j_per_mbit * mbit_per_kbps,
                "receive_j_per_kbps": link.receive_j_per_mbit * mbit_per_kbps,
                "column": columns.get(key, -1),
            }
            for key, link in sorted(links.items())
        ),
    )


def _applications(
    network: Network, sets: _Sets
) -> tuple[Rows[VnfRow], Rows[AppRow], Rows[FlowRow]]:
    sites = Sites(network)
    apps: list[dict[str, Any]] = []
    vnfs: list[dict[str, Any]] = []
    flows: list[dict[str, Any]] = []
    for r, app in enumerate(network.applications):
        first = len(vnfs)
        rows = {vnf.name: v for v, vnf in enumerate(app.vnfs, first)}
        by_size = sorted(app.vnfs, key=lambda f: (not isinstance(f, Collector), -f.cpu_mcycles))
        own_flows = _flows(app, rows)
        for vnf, sized, ordered in zip(app.vnfs, by_size, app.order, strict=True):
            rate_kbps, needs = (
                (vnf.rate_kbps, vnf.needs) if isinstance(vnf, Collector) else (0, None)
            )
            # Eq. 11, but for the division by the gain.
            snr = math.pow(2, min(rate_kbps / network.bandwidth_khz, 900)) - 1
            vnfs.append(
                {
                    "app": r,
                    "collects": isinstance(vnf, Collector),
                    "mcycles": vnf.cpu_mcycles,
                    "rate_kbps": rate_kbps,
                    "radio_j": snr * network.noise_w * network.slot_s,
                    "named": sets.of_nodes(sites.named(vnf)),
                    "offering": sets.of_nodes(sites.offering(vnf)),
                    "candidates": sets.of_nodes(sites.candidates(vnf)),
                    "devices": -1 if needs is None else sets.of_nodes(sites.sensing(needs)),
                    "first_flow": len(flows),
                    "end_flow": len(flows) + len(own_flows[vnf.name]),
                    "by_size": rows[sized.name],
                    "by_order": rows[ordered],
                }
                | dict.fromkeys(("host", "device", "connected"), -1)
            )
            flows += own_flows[vnf.name]
        firsts = [host for p in app.processors for host in sites.candidates(p)[:1]]
        apps.append(
            {
                "weight": app.weight,
                "deadline_s": app.deadline_s,
                "first_vnf": first,
                "first_processor": first + len(app.collectors),
                "end_vnf": len(vnfs),
                "shares_hosts": any(host.kind == "gateway" for host in firsts),
                "choosy": any(collector.needs is not None for collector in app.collectors),
            }
        )
    return _table(VnfRow, vnfs), _table(AppRow, apps), _table(FlowRow, flows)


def _flows(app: Application, rows: dict[str, int]) -> dict[str, list[dict[str, Any]]]:
    """Each VNF's result, and the edges that it sends or receives."""
    flows: dict[str, list[dict[str, Any]]] = {name: [] for name in rows}
    for p in app.results:
        flows[p.name].append({"source": rows[p.name], "target": TO_SINK, "kbps": p.result_kbps})
    for edge in sorted(app.edges, key=lambda edge: rows[edge.source]):
        flow = {"source": rows[edge.source], "target": rows[edge.target], "kbps": edge.kbps}
        flows[edge.source].append(flow)
        flows[edge.target].append(flow)
    return flows
