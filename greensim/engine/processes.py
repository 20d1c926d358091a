"""One SimPy process for each role, over all of that role's nodes.

SimPy orders simultaneous events by when they were scheduled. So that the order within a slot
never rests on that, a slot is `TICKS` ticks of SimPy time, and each role has a tick of its own.
"""

from collections.abc import Generator, Iterator
from typing import TypeAlias

import simpy

from greensim.arrays import Array
from greensim.engine.admission import Admission
from greensim.engine.state import State
from greensim.errors import blame
from greensim.jit import clock, direct
from greensim.model import slot
from greensim.model.plan import Request
from greensim.sources.nature import Signal, block_slots, blocks
from greensim.trace.recorder import Recorder

TICKS, _FIRST_BLOCK = 6, 16
HARVESTERS, CHANNELS, CONTROLLER, GATEWAYS, SERVERS, SINK = range(TICKS)

_charge, _lose = direct(slot.charge), direct(slot.lose)

Process: TypeAlias = Generator[simpy.Event, None, None]


class Engine:
    """One controller's run. Between calls it rests just before a decision, or at the end."""

    def __init__(self, state: State, name: str, recorder: Recorder) -> None:
        self.state, self._name, self._recorder = state, name, recorder
        self._controller, self._present = state.controller, state.present
        self.view, self._ledger, self._nature = state.view, state.present.ledger, state.nature
        self._slots, self._block = self.view.slots, block_slots(self.view.network)
        self._remembers = self._controller.history_slots > 0
        self.admission = Admission(self.view, self._ledger)
        self._by_hand: Request | None = None
        # A fork starts with its first slot open.
        self._opened, self._closed = self._present.slot, state.finished
        self._env = simpy.Environment(self._closed * TICKS)
        roles = (self._harvesters, self._channels, self._decider)
        for role in (*roles, self._gateways, self._servers, self._sink):
            self._env.process(role())
        self.advance(0)

    @property
    def finished(self) -> int:
        return self.state.finished

    def advance(self, slots: int, by_hand: Request | None = None) -> None:
        """Run this many slots. `by_hand` stands in for the controller in the first."""
        self._by_hand = by_hand
        target = min(self.finished + slots, self._slots)
        try:
            self._env.run(until=target * TICKS + CONTROLLER)
        except BaseException as error:
            # SimPy raises a copy of a process's exception, with the original as its cause.
            original = error.__cause__ if type(error.__cause__) is type(error) else error
            assert original is not None
            raise original from original.__cause__
        self.state.finished = target

    def served(self) -> list[str]:
        """The applications that were served in the last finished slot."""
        names = self.view.applications
        return [names[r] for r in self._recorder.last_served()]

    def _wait(self, slots: int, tick: int) -> simpy.Event:
        """Until this tick of the slot that comes after that many."""
        return self._env.timeout(slots * TICKS + tick - self._env.now)

    def _blocks(self, signal: Signal, after: int) -> Iterator[Array]:
        first = _FIRST_BLOCK if self._opened else None
        return blocks(signal, self._slots - after, self._block, first)

    def _harvesters(self) -> Process:
        timeout, ledger, present = self._env.timeout, self._ledger, self._present
        yield self._wait(self._opened, HARVESTERS)
        for harvest_j in self._blocks(self._nature.harvest_j, self._opened):
            out = self._nature.outages.take(len(harvest_j))
            refused_j = self._nature.harvest_j.refused_j
            for row in range(len(harvest_j)):
                if refused_j is not None:
                    ledger.node["refused_j"] = refused_j[row]
                present.slot += 1
                _charge(ledger, harvest_j, out, row)
                if self._remembers:
                    present.harvests.push(harvest_j[row])
                yield timeout(TICKS)

    def _channels(self) -> Process:
        timeout, nodes = self._env.timeout, self._ledger.node
        yield self._wait(self._opened, CHANNELS)
        for gains in self._blocks(self._nature.gains, self._opened):
            for row in range(len(gains)):
                slot.fade(nodes, gains, row)
                if self._remembers:
                    self._present.gains.push(gains[row])
                yield timeout(TICKS)

    def _decider(self) -> Process:
        timeout = self._env.timeout
        yield timeout(CONTROLLER)
        for number in range(self._closed + 1, self._slots + 1):
            request, self._by_hand = self._by_hand, None
            try:
                self.admission.admit(request or self._ask())
            except (Exception, SystemExit) as error:
                raise blame(self._name, f"in slot {number}", error) from error
            yield timeout(TICKS)

    def _ask(self) -> Request:
        begun = clock()
        if not self.state.started:
            self.state.started = True
            self._controller.start(self.view)
        request = self.admission.read(self._controller.decide(self.view))
        self.state.decision_s += clock() - begun
        return request

    def _gateways(self) -> Process:
        """The gateways and their devices pay for the work and traffic that were admitted."""
        network, nodes = self.view.network, self._ledger.node
        timeout, gateways = self._env.timeout, len(network.gateways)
        first_device, end = len(nodes) - len(network.devices), len(nodes)
        yield timeout(GATEWAYS)
        for _ in range(self._closed, self._slots):
            slot.pay(nodes, 0, gateways)
            slot.pay(nodes, first_device, end)
            yield timeout(TICKS)

    def _servers(self) -> Process:
        """The servers pay likewise."""
        network, nodes = self.view.network, self._ledger.node
        timeout, first = self._env.timeout, len(network.gateways)
        end = first + len(network.servers)
        yield timeout(SERVERS)
        for _ in range(self._closed, self._slots):
            slot.pay(nodes, first, end)
            yield timeout(TICKS)

    def _sink(self) -> Process:
        """The sink merges the results that arrive, which sets the ages. The slot is recorded."""
        timeout, ledger, record = self._env.timeout, self._ledger, self._recorder.record
        losses = self._nature.losses
        yield timeout(SINK)
        for lost in self._blocks(losses, self._closed):
            for row in range(len(lost)):
                if losses.possible:
                    _lose(ledger, lost, row)
                slot.age(ledger.app)
                record(ledger)
                yield timeout(TICKS)
