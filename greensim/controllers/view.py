"""What a controller may know when it decides."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.layout import failing_in_order
from greensim.model.ledger import OUTAGE, TO_SINK, Ledger
from greensim.model.network import SINK, Network
from greensim.model.plan import Plan, host_row, oldest_first
from greensim.model.routes import hops
from greensim.sources.nature import Conditions
from greensim.sources.streams import stream


class Recent:
    """The last few slots of one quantity, in fixed memory."""

    def __init__(self, slots: int, width: int, history: Callable[[int], Array]) -> None:
        """`history` gives that many slots before the run. It is asked only if they are read."""
        self._rows, self._count = np.empty((slots, width)), 0
        self._history: Callable[[int], Array] | None = history

    def copy(self) -> "Recent":
        twin = copy.copy(self)
        twin._rows = self._rows.copy()
        return twin

    def push(self, row: Array) -> None:
        self._rows[self._count % len(self._rows)] = row
        self._count += 1

    def last(self, slots: int | None) -> Array:
        slots = len(self._rows) if slots is None else slots
        if not 0 <= slots <= len(self._rows):
            raise InputError(
                f"{slots} slots of history were asked for, but {len(self._rows)} are kept. "
                "Raise history_slots on the controller."
            )
        if self._history and slots > self._count:
            self._rows[self._count :] = self._history(len(self._rows))[self._count :]
            self._history = None
        return self._rows[np.arange(self._count - slots, self._count) % max(len(self._rows), 1)]


@dataclass
class Present:
    """The engine's side of a view."""

    network: Network
    ledger: Ledger
    slots: int
    seed: int
    harvests: Recent
    gains: Recent
    future: Conditions | None
    slot: int = 0


class _Tables(NamedTuple):
    harvest_j: Array
    """By slot and node."""
    gains: Array
    """By slot and device."""
    out: Array
    """By slot: True in an outage, for each node and then each of `network.failing_links`."""


class Future(_Tables):
    """What nature brings in the whole run. It unpacks into its first three tables."""

    lost: Array
    """By slot and device: True where an upload would be lost."""


def _frozen(values: Array) -> Array:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


class View:
    """A read-only view of the present slot, after its harvest, and of the past.

    Arrays follow the order of `network.nodes`, `network.devices` or `applications`. They are
    copies, so they can be kept; the view itself moves on with the run.
    """

    def __init__(self, present: Present) -> None:
        self._present = present

    @property
    def network(self) -> Network:
        """The nodes and the applications."""
        return self._present.network

    @property
    def slot(self) -> int:
        """The slot to decide, from 1."""
        return self._present.slot

    @property
    def slots(self) -> int:
        """The length of the run."""
        return self._present.slots

    @property
    def applications(self) -> list[str]:
        """The applications' names."""
        return list(self.network.application_index)

    @property
    def ages(self) -> Array:
        """Each application's age at the end of the last slot."""
        return _frozen(self._present.ledger.app["age"].astype(np.int64))

    @property
    def age_sums(self) -> Array:
        """Each application's ages so far, added up. The largest weight x sum is the worst."""
        return _frozen(self._present.ledger.app["age_sum"].astype(np.int64))

    @property
    def weights(self) -> Array:
        """Each application's weight."""
        return _frozen(self._present.ledger.app["weight"])

    @property
    def lost(self) -> Array:
        """Whether each application ran in the last slot, but lost an upload."""
        return _frozen(self._present.ledger.app["was_lost"] != 0)

    @property
    def levels_j(self) -> Array:
        """Each battery's level, after this slot's harvest and idle draw."""
        return _frozen(self._present.ledger.node["level_j"])

    @property
    def previous_levels_j(self) -> Array:
        """Each battery's level at the end of the last slot."""
        return _frozen(self._present.ledger.node["opening_j"])

    @property
    def harvest_j(self) -> Array:
        """The energy that reached each node in this slot, less what cold or a charge limit bars."""
        return _frozen(self._present.ledger.node["harvested_j"])

    @property
    def up(self) -> Array:
        """Whether each node works in this slot."""
        return _frozen(self._present.ledger.node["down"] == 0)

    @property
    def restarting(self) -> Array:
        """Whether each node has browned out and not been up since, so that it needs `restart_j`."""
        return _frozen(self._present.ledger.node["waiting"] != 0)

    @property
    def outages(self) -> list[str | tuple[str, str]]:
        """The nodes that have an outage in this slot, then the links, as in `failing_links`."""
        ledger, nodes = self._present.ledger, self.network.nodes
        columns = ledger.link["column"][ledger.link["down"] != 0]
        return [
            *(nodes[n].name for n in np.flatnonzero(ledger.node["down"] == OUTAGE)),
            *(self._failing[column - len(nodes)] for column in columns),
        ]

    @cached_property
    def _failing(self) -> list[tuple[str, str]]:
        return failing_in_order(self.network)

    @property
    def gains(self) -> Array:
        """Each device's channel gain in this slot."""
        return _frozen(self._present.ledger.node["gain"][-len(self.network.devices) :])

    @cached_property
    def future(self) -> Future:
        """The whole run's harvests, gains, outages and losses. Only with `sees_future = True`."""
        if self._present.future is None:
            raise AttributeError("only a controller with `sees_future = True` gets the future")
        future = Future(*self._present.future[:3])
        future.lost = self._present.future.lost
        return future

    @cached_property
    def rng(self) -> np.random.Generator:
        """The controller's own random stream, set by the scenario's seed."""
        return stream(self._present.seed, "controller")

    def past_harvests_j(self, slots: int | None = None) -> Array:
        """Harvests up to this slot's, a row a slot. Unknown slots before the run are NaN."""
        return self._present.harvests.last(slots)

    def past_gains(self, slots: int | None = None) -> Array:
        """Gains up to this slot's, a row a slot. Unknown slots before the run are NaN."""
        return self._present.gains.last(slots)

    def oldest_first(self) -> list[str]:
        """The applications by falling weight x age, ties in declared order."""
        names = self.applications
        return [names[r] for r in oldest_first(self._present.ledger.app)]

    def route(self, start: str, end: str = SINK) -> list[str] | None:
        """The hosts that traffic passes in this slot, its ends included, or None."""
        ledger, rows = self._present.ledger, [host_row(self.network, name) for name in (start, end)]
        if rows[0] == TO_SINK:
            raise InputError("a route starts at a gateway or a server, not at the sink.")
        steps = hops(ledger, *rows)
        if steps is None or any(n != TO_SINK and ledger.node["down"][n] == OUTAGE for n in rows):
            return None
        return [start, *(SINK if n == TO_SINK else self.network.nodes[n].name for *_, n in steps)]

    def plan(self) -> Plan:
        """An empty plan for this slot."""
        return Plan(self.network, self._present.ledger)
