"""A decision in the making: what a controller builds, probes and returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from greensim.arrays import Array, Rows, new_rows
from greensim.errors import InputError, suggest
from greensim.jit import direct
from greensim.model import packing, routes, rules, slot, traffic
from greensim.model.layout import end_row
from greensim.model.ledger import BLOCKED, RULES, SERVED, AppRow, Ledger, VnfRow
from greensim.model.network import SINK, Network
from greensim.model.preferences import new_scratch
from greensim.names import spelt_as_in

_restart, _attempt = direct(packing.restart), direct(packing.attempt)
_fill, _buy = direct(packing.fill), direct(packing.buy)

Request = tuple[Rows[AppRow], Rows[VnfRow], int]
"""The tables with a decision's queue and its hosts and devices, and the queue's length."""


@dataclass(frozen=True)
class Embedding:
    """A whole application: a node for every VNF, and a device for every gateway that collects."""

    application: str
    """Its name."""
    nodes: Mapping[str, str]
    """By VNF, its host."""
    devices: Mapping[str, str] = field(default_factory=dict)
    """By gateway, the device that feeds its collectors."""
    feeds: Mapping[str, str] = field(default_factory=dict)
    """By collector, a device other than its gateway's in `devices`."""


@dataclass(frozen=True)
class Obstacle:
    """The rule that keeps an application out, and where."""

    rule: str
    """As in a trace's events."""
    node: str
    """Where it stood in the way."""
    peer: str | None = None
    """A link's other end."""

    def __str__(self) -> str:
        return f"{self.rule} at {self.node}" + (f" (from {self.peer})" if self.peer else "")


def look_up(index: Mapping[str, int], name: object, what: str) -> int:
    name = spelt_as_in(index, name)
    if not isinstance(name, str) or name not in index:
        raise InputError(f"there is no {what} {name!r}. {suggest(name, index)}")
    return index[name]


def application_row(network: Network, application: object) -> int:
    """The position of an application that is given by name or by position."""
    if isinstance(application, int | np.integer) and not isinstance(application, bool):
        if not 0 <= application < len(network.applications):
            raise InputError(
                f"there is no application number {application}. "
                f"They run from 0 to {len(network.applications) - 1}."
            )
        return int(application)
    return look_up(network.application_index, application, "application")


def host_row(network: Network, name: str) -> int:
    """The row of a host or the sink."""
    if name != SINK and look_up(network.node_index, name, "host") >= len(network.hosts):
        raise InputError(f"{name!r} is a device. Name a gateway, a server or {SINK!r}.")
    return end_row(network, name)


def write_embedding(
    network: Network, apps: Rows[AppRow], vnfs: Rows[VnfRow], embedding: Embedding
) -> int:
    """Enter an embedding's names as rows in a VNF table. Returns its application's row."""
    r = application_row(network, embedding.application)
    application = network.applications[r]
    names = [vnf.name for vnf in application.vnfs]
    if not isinstance(embedding.nodes, Mapping) or set(embedding.nodes) != set(names):
        raise InputError(
            f"the embedding of {application.name!r} needs a node for exactly these VNFs: "
            f"{', '.join(names)}. It has {embedding.nodes!r}."
        )
    collectors = names[: len(application.collectors)]
    for name in embedding.feeds:
        look_up(dict.fromkeys(collectors, 0), name, f"collector in {application.name!r} called")
    for v, name in enumerate(names, apps["first_vnf"][r]):
        host = embedding.nodes[name]
        vnfs["host"][v], vnfs["device"][v] = look_up(network.node_index, host, "node"), -1
        if name in collectors and vnfs["host"][v] < len(network.gateways):
            if name not in embedding.feeds and host not in embedding.devices:
                raise InputError(
                    f"the embedding of {application.name!r} uses gateway {host!r}, "
                    "so its `devices` must name a device for that gateway."
                )
            device = embedding.feeds.get(name) or embedding.devices.get(host)
            vnfs["device"][v] = look_up(network.node_index, device, "device")
    return r


def read_embedding(
    network: Network, apps: Rows[AppRow], hosts: Array, devices: Array, r: int
) -> Embedding:
    """Application r's embedding, from the rows of each VNF's host and device."""
    application, nodes = network.applications[r], network.nodes
    embedding: tuple[dict[str, str], ...] = ({}, {}, {})
    placed, usual, feeds = embedding
    for v, vnf in enumerate(application.vnfs, apps["first_vnf"][r]):
        host = placed[vnf.name] = nodes[hosts[v]].name
        if devices[v] >= 0:
            device = nodes[devices[v]].name
            if usual.setdefault(host, device) != device:
                feeds[vnf.name] = device
    return Embedding(application.name, *embedding)


def _are_rows(values: Array, count: int) -> bool:
    whole = values.ndim == 1 and values.dtype.kind == "i"
    return whole and 0 <= values.min(initial=0) <= values.max(initial=0) < count


def _numbers(values: Array, count: int, name: str, each: str) -> Array:
    values = np.array(values, float, order="C")
    if values.shape != (count,):
        raise InputError(f"{name} needs one number for each {each}.")
    return values


def oldest_first(apps: Rows[AppRow]) -> Array:
    """The applications' rows by falling weight x age, ties in declared order."""
    return (apps["weight"] * -apps["age"]).argsort(kind="stable")


class Plan:
    """A scratch copy of the present slot. Nothing happens until the controller returns it.

    Applications are given by name or by position. Get a plan from `View.plan`.
    """

    def __init__(self, network: Network, present: Ledger) -> None:
        self._network = network
        self._present = (present.node, present.app, present.link)
        self._ledger, self._scratch = present.copy(), new_scratch(present)
        self.clear()

    def clear(self, levels_j: Array | None = None) -> None:
        """Start again from the present slot, or from believed levels after its harvest."""
        _restart(self._ledger, self._scratch, *self._present)
        if levels_j is not None:
            slot.assume(self._ledger, self._for_each_node(levels_j, "levels_j"))

    def add(self, application: str | int | Embedding) -> bool:
        """Add an application if it fits: as embedded, or wherever a search finds room."""
        return self._try(application) is None

    def why_not(self, application: str | int | Embedding) -> Obstacle | None:
        """What keeps an application out of this plan, or None if it fits. Adds nothing."""
        obstacle = self._try(application)
        if obstacle is None:
            self.undo()
        return obstacle

    def fits(self, application: str | int | Embedding) -> bool:
        """Whether `add` would succeed."""
        return self.why_not(application) is None

    def undo(self) -> None:
        """Take back the application that was added last."""
        if not self._ledger.head["queued"][0]:
            raise InputError("the plan is empty, so there is nothing to undo.")
        packing.withdraw(self._ledger)

    def fill(
        self,
        ranking: Iterable[str | int] | None = None,
        *,
        hold: bool = False,
        first_fit: bool = False,
        surplus_j: Array | None = None,
    ) -> None:
        """Add applications in turn (by default all, oldest first), skipping those that do not fit.

        `hold` stops at the first one that must wait for energy. `first_fit` places as
        Algorithm 2 does, in place of searching. The search prefers the hosts with the most
        `surplus_j`, which by default is what would soon overflow.
        """
        scratch = self._scratch
        if surplus_j is not None:
            scratch = scratch._replace(surplus_j=self._for_each_node(surplus_j, "surplus_j"))
        if ranking is None:
            rows = oldest_first(self._ledger.app)
        elif isinstance(ranking, np.ndarray) and _are_rows(ranking, len(self._ledger.app)):
            rows = ranking.astype(np.int64)
        else:
            rows = np.array([application_row(self._network, name) for name in ranking], np.int64)
        _fill(self._ledger, scratch, rows, not first_fit, bool(hold))

    def buy(self, worth: Array, prices: Array, depths_j: Array | float = np.inf) -> None:
        """Add the applications by falling `worth`, each where its energy costs the least.

        One that would cost more than it is worth waits. To take j joules from a node in this slot
        costs its price * j / (1 - j / depth), up to 50 times the price; relays and devices count.
        """
        worth = _numbers(worth, len(self._ledger.app), "worth", "application")
        prices = _numbers(prices, len(self._ledger.node), "prices", "node")
        if isinstance(depths_j, int | float):
            depths_j = np.full(len(prices), depths_j)
        depths_j = _numbers(depths_j, len(prices), "depths_j", "node")
        ranking = (-worth).argsort(kind="stable")
        if not _buy(self._ledger, self._scratch, ranking, worth, prices, depths_j):
            raise InputError(
                "prices must be finite and at least 0, depths_j above 0, and no worth NaN."
            )

    @property
    def added(self) -> list[int]:
        """The positions of the applications that have been added, in order."""
        return list(self._ledger.app["queue"][: rules.queued(self._ledger.head)].tolist())

    @property
    def embeddings(self) -> list[Embedding]:
        """What has been added, in order."""
        apps, vnfs = self._ledger.app, self._ledger.vnf
        return [
            read_embedding(self._network, apps, vnfs["host"], vnfs["device"], r) for r in self.added
        ]

    @property
    def uploading(self) -> Array:
        """Whether each device feeds a collector."""
        return self._ledger.node["users"][len(self._network.hosts) :] > 0

    @property
    def remaining_j(self) -> Array:
        """The energy that each node can still spend on work in this slot."""
        node = self._ledger.node
        return np.maximum(node["budget_j"] - node["work_j"] - node["link_j"], 0.0)

    @property
    def remaining_mcycles(self) -> Array:
        """The CPU that each node has left in this slot."""
        node = self._ledger.node
        return np.where(node["down"], 0.0, node["cpu_mcycles"] - node["used_mcycles"])

    def remaining_kbps(self, a: str, b: str) -> float:
        """What the link between two hosts, or a host and "sink", can still carry in this slot."""
        ledger, ends = self._ledger, {host_row(self._network, a), host_row(self._network, b)}
        link = self._network.link(a, b)
        if link is None:
            raise InputError(f"there is no link between {a!r} and {b!r}. See network.links.")
        if ledger.link["down"][routes.link_between(ledger, *ends)]:
            return 0.0
        return max(link.kbps - traffic.loads_kbps(ledger).get(frozenset(ends), 0.0), 0.0)

    def latency_s(self, application: str | int) -> float:
        """How long an application in this plan takes, from its collectors to the sink."""
        r = application_row(self._network, application)
        if self._ledger.app["outcome"][r] != SERVED:
            raise InputError(f"{self._network.applications[r].name!r} is not in the plan. Add it.")
        return traffic.latency_s(self._ledger, r)[0]

    def _for_each_node(self, values: Array, name: str) -> Array:
        values = _numbers(values, len(self._ledger.node), name, "node")
        if np.isnan(values).any():
            raise InputError(f"{name} needs one number for each node.")
        return values

    def _try(self, application: str | int | Embedding) -> Obstacle | None:
        ledger, network = self._ledger, self._network
        if isinstance(application, Embedding):
            wanted = new_rows(VnfRow, len(ledger.vnf))
            r = write_embedding(network, ledger.app, wanted, application)
        else:
            wanted, r = None, application_row(network, application)
        if ledger.app["outcome"][r] == SERVED:
            raise InputError(f"{network.applications[r].name!r} is in the plan already.")
        if wanted is None:
            rule = _attempt(ledger, self._scratch, r, True)
        else:
            rule = rules.embed(ledger, r, wanted, BLOCKED)
        if not rule:
            return None
        blocker, peer = ledger.app["blocker"][r], ledger.app["peer"][r]
        nodes = network.nodes
        return Obstacle(RULES[rule], nodes[blocker].name, nodes[peer].name if peer >= 0 else None)


def request_of(plan: Plan) -> Request:
    """What the rules are asked to admit."""
    ledger = plan._ledger
    return ledger.app, ledger.vnf, rules.queued(ledger.head)
