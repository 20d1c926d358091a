"""A scenario's wired links: as written out, or in one of the usual shapes."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from greensim import limits
from greensim.arrays import Array
from greensim.model.network import SINK, Link
from greensim.scenario.resolve import Settings, position_m
from greensim.scenario.schema import Scenario

Pairs = Iterator[tuple[int, int]]

LINK_FIGURES = ("kbps", "delay_s", "send_j_per_mbit", "receive_j_per_mbit", "loss")
_USUAL_NEIGHBOURS = 6


def wired_links(scenario: Scenario, nodes: list[Settings]) -> tuple[Link, ...]:
    """List the wired links. The list is empty for a mesh.

    A generated topology stops one link past the limit, which is enough for the check to refuse it.
    """
    usual = {name: getattr(scenario.network, f"link_{name}") for name in LINK_FIGURES}
    if scenario.link:
        tables = [
            usual | link.model_dump(exclude_none=True, exclude={"lost_slots"})
            for link in scenario.link
        ]
        return tuple(Link(tuple(keys.pop("ends")), **keys) for keys in tables)
    if scenario.network.topology == "mesh":
        return ()
    hosts = [node for kind in ("server", "relay", "gateway") for node in nodes if node.kind == kind]
    uplink, pairs = _shape(scenario, hosts)
    ends = [(hosts[a].name, hosts[b].name) for a, b in islice(pairs, limits.LINKS)]
    return tuple(Link(pair, **usual) for pair in [(hosts[uplink].name, SINK), *ends])


def _shape(scenario: Scenario, hosts: list[Settings]) -> tuple[int, Pairs]:
    """The host that is linked to the sink, and the pairs of hosts that are linked."""
    network, count = scenario.network, len(hosts)
    if network.topology == "grid":
        return 0, _grid(count)
    if network.topology != "geometric":
        children = {"line": 1, "star": count, "tree": network.branching}[network.topology]
        return 0, ((k, (k - 1) // children) for k in range(1, count))
    points = np.array([position_m(scenario, host.name, host.table) for host in hosts])
    servers = sum(host.kind == "server" for host in hosts)
    uplink = int(_distances(points[: servers or None], position_m(scenario, SINK, None)).argmin())
    range_m = network.link_range_m
    if range_m is None:
        range_m = network.area_side_m * math.sqrt(_USUAL_NEIGHBOURS / (math.pi * count))
    return uplink, _geometric(points, range_m)


def _distances(points: Array, point: Array | tuple[float, float]) -> Array:
    return np.asarray(np.hypot(*(points - point).T))


def _grid(count: int) -> Pairs:
    width = math.isqrt(count - 1) + 1
    for k in range(count):
        if k % width:
            yield k, k - 1
        if k >= width:
            yield k, k - width


def _geometric(points: Array, range_m: float) -> Pairs:
    """All pairs within range, and the shortest links that join the islands (Prim's algorithm)."""
    waiting = np.ones(len(points), bool)
    gap_m, nearest = np.full(len(points), np.inf), np.zeros(len(points), int)
    gap_m[0] = 0.0
    while waiting.any():
        k = int(np.where(waiting, gap_m, np.inf).argmin())
        distances_m = _distances(points, points[k])
        if gap_m[k] > range_m:
            yield k, int(nearest[k])
        yield from (
            (k, int(other)) for other in np.flatnonzero(~waiting & (distances_m <= range_m))
        )
        waiting[k] = False
        nearest[distances_m < gap_m] = k
        gap_m = np.minimum(gap_m, distances_m)
