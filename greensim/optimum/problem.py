"""Problem P1 over some slots, and schedules as the rules judge them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from greensim import limits
from greensim.arrays import Array
from greensim.errors import InputError
from greensim.jit import as_int, kernel
from greensim.model import slot
from greensim.model.ledger import REFUSED, Ledger
from greensim.model.network import Network
from greensim.model.plan import Embedding, read_embedding
from greensim.model.preferences import choose_device
from greensim.model.rules import conclude, place
from greensim.optimum.weights import Weights, whole_weights
from greensim.sources.nature import Conditions

Objective = Literal["worst", "mean"]
Places = tuple[Array, Array]
"""A schedule's hosts and devices."""


def check_length(network: Network, slots: int, key: str) -> None:
    """The heuristics and the bounds hold the whole future at once."""
    values = slots * (len(network.nodes) + len(network.vnfs))
    if values > limits.BOUND_VALUES:
        raise InputError(
            f"{key}: slots x (nodes + VNFs) is {values:,}, past the limit of "
            f"{limits.BOUND_VALUES:,} for milp or a bound. Use fewer slots, or lookahead alone."
        )


class Schedule(NamedTuple):
    hosts: Array
    devices: Array
    """(slot, VNF), with -1 for none."""
    age_sums: Array
    """For each application, times its whole weight."""

    def cost(self, objective: Objective) -> tuple[int, int]:
        """The objective's value, then the tie-break's."""
        total = int(self.age_sums.sum())
        return (int(self.age_sums.max()) if objective == "worst" else total), total


class Refusal(NamedTuple):
    slot: int
    app: int
    node: int
    peer: int
    rule: int


@kernel
def open_slot(ledger: Ledger, future: Conditions, t: int) -> None:
    """Begin slot t, with the knowledge of which uploads will be lost."""
    slot.charge(ledger, future.harvest_j, future.out, t)
    slot.fade(ledger.node, future.gains, t)
    for d in range(future.lost.shape[1]):
        ledger.node[len(ledger.room) + d].doomed = future.lost[t, d]


@kernel
def close_slot(ledger: Ledger, future: Conditions, hosts: Array, devices: Array, t: int) -> None:
    for v in range(len(ledger.vnf)):
        hosts[t, v], devices[t, v] = ledger.vnf[v].host, ledger.vnf[v].device
    slot.pay(ledger.node, 0, len(ledger.node))
    slot.lose(ledger, future.lost, t)
    slot.age(ledger.app)


@kernel
def _place_as_scheduled(ledger: Ledger, r: int, hosts: Array, devices: Array, t: int) -> int:
    rule = 0
    for v in range(ledger.app[r].first_vnf, ledger.app[r].end_vnf):
        n, d = as_int(hosts[t, v]), as_int(devices[t, v])
        if d >= 0:  # A schedule may run an application in vain, if it says so.
            ledger.node[d].doomed = False
        rule = place(ledger, v, n, d if d >= 0 else choose_device(ledger, v, n, True))
        if rule:
            break
    return conclude(ledger, r, rule, REFUSED)


@kernel
def _replay(ledger: Ledger, future: Conditions, hosts: Array, devices: Array) -> int:
    """Returns the first slot with a refusal, or -1."""
    for t in range(len(hosts)):
        open_slot(ledger, future, t)
        for r in range(len(ledger.app)):
            if hosts[t, ledger.app[r].first_vnf] < 0:
                continue
            if _place_as_scheduled(ledger, r, hosts, devices, t):
                return t
        close_slot(ledger, future, hosts, devices, t)
    return -1


@dataclass(frozen=True)
class Problem:
    network: Network
    ledger: Ledger
    """The state before the first slot's harvest. Age sums count from there on top of its own."""
    future: Conditions

    @property
    def slots(self) -> int:
        return len(self.future.harvest_j)

    @cached_property
    def weights(self) -> Weights:
        return whole_weights(self.ledger.app["weight"])

    def allowances(self, limit: int) -> Array:
        """How far each application's ages from its last service on may add up, within a limit."""
        ages, sums = self.ledger.app["age"].astype(np.int64), self.ledger.app["age_sum"]
        return limit // self.weights.whole - sums.astype(np.int64) + ages * (ages + 1) // 2

    def blank(self) -> tuple[Array, Array]:
        """A schedule's hosts and devices, with nothing placed."""
        hosts, devices = np.full((2, self.slots, len(self.ledger.vnf)), -1, np.int32)
        return hosts, devices

    def schedule(self, hosts: Array, devices: Array, after: Ledger) -> Schedule:
        """The schedule that has left this ledger behind."""
        return Schedule(hosts, devices, after.app["age_sum"].astype(np.int64) * self.weights.whole)

    def judge(self, hosts: Array, devices: Array) -> Schedule | Refusal:
        """Run a schedule through the rules. Devices that it leaves open are filled in."""
        ledger = self.ledger.copy()
        t = _replay(ledger, self.future, hosts, devices)
        if t < 0:
            return self.schedule(hosts, devices, ledger)
        app, r = ledger.app, int((ledger.app["outcome"] == REFUSED).argmax())
        return Refusal(t, r, int(app["blocker"][r]), int(app["peer"][r]), int(app["rule"][r]))

    def embeddings(self, places: Schedule | Places, t: int) -> list[Embedding]:
        apps, hosts, devices = self.ledger.app, places[0][t], places[1][t]
        return [
            read_embedding(self.network, apps, hosts, devices, r)
            for r in np.flatnonzero(hosts[apps["first_vnf"]] >= 0).tolist()
        ]
