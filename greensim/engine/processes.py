"""One SimPy process for each role, over all of that role's nodes.

SimPy orders simultaneous events by when they were scheduled. So that the order within a slot
never depends on that, a slot is `TICKS` ticks of SimPy time, and each role has a tick of its own.
Users' processes count in seconds, so their `Runner` is stepped at the end of each slot.
"""

from collections.abc import Generator, Iterator
from typing import Any, TypeAlias

import simpy

from greensim.arrays import Array
from greensim.engine.admission import Admission
from greensim.engine.state import State
from greensim.errors import RuleError, blame, unwrapped
from greensim.jit import clock, direct, kernel
from greensim.model import ages, slot
from greensim.model.buffers import make_room
from greensim.model.ledger import Ledger
from greensim.model.rules import Request
from greensim.model.state import save_state
from greensim.sources.nature import Signal, block_slots, blocks
from greensim.trace.recorder import Recorder

TICKS = 6
# A fork often runs only a few slots, so its first block of weather is short.
_FIRST_BLOCK = 16
HARVESTERS, CHANNELS, CONTROLLER, GATEWAYS, SERVERS, SINK = range(TICKS)


@kernel
def _begin_slot(ledger: Ledger, before: Array, harvest_j: Array, out: Array, row: int) -> None:
    save_state(ledger, before)
    slot.charge(ledger, harvest_j, out, row)


_begin, _deliver, _hand_over = direct(_begin_slot), direct(ages.deliver), direct(slot.hand_over)
_fade, _pay, _grow_older = direct(slot.fade), direct(slot.pay), direct(ages.grow_older)

Process: TypeAlias = Generator[simpy.Event, None, None]


class Engine:
    """One controller's run. Between calls it rests just before a decision, or at the end."""

    def __init__(self, state: State, name: str, recorder: Recorder) -> None:
        self.state, self._name, self._recorder = state, name, recorder
        self._controller, self._present = state.controller, state.present
        self.view, self._ledger, self._nature = state.view, state.present.ledger, state.nature
        self._slots, self._block = self.view.slots, block_slots(self.view.network)
        self._remembers = self._controller.history_slots > 0
        recorder.own_rows = state.runner.records if state.runner else None
        recorder.ledger = self._ledger
        self.admission = Admission(self.view, self._ledger)
        self._by_hand: Request | None = None
        # A fork starts with its first slot open.
        self._opened, self._closed = self._present.slot, state.finished
        self._env = simpy.Environment(self._closed * TICKS)
        roles = (self._harvesters, self._channels, self._decider)
        for role in (*roles, self._gateways, self._servers, self._sink):
            self._env.process(role())
        self.advance(0)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the engine. This is valid only for a new fork, which has read no weather ahead."""
        return Engine, (self.state, self._name, self._recorder)

    @property
    def finished(self) -> int:
        return self.state.finished

    def advance(self, slots: int, by_hand: Request | None = None) -> None:
        """Run this many slots. In the first, `by_hand` replaces the controller's decision."""
        self._by_hand = by_hand
        target = min(self.finished + slots, self._slots)
        try:
            self._env.run(until=target * TICKS + CONTROLLER)
        except BaseException as error:
            original = unwrapped(error)
            raise original from original.__cause__
        self.state.finished = target

    def served(self) -> list[str]:
        """The applications that were served in the last finished slot."""
        names = self.view.applications
        return [names[r] for r in self._recorder.last_served()]

    def _wait(self, slots: int, tick: int) -> simpy.Event:
        """Return the event for this tick of the next slot after `slots` whole slots."""
        return self._env.timeout(slots * TICKS + tick - self._env.now)

    def _blocks(self, signal: Signal, after: int) -> Iterator[Array]:
        first = _FIRST_BLOCK if self._opened else None
        return blocks(signal, self._slots - after, self._block, first)

    def _harvesters(self) -> Process:
        timeout, ledger, present = self._env.timeout, self._ledger, self._present
        runner = self.state.runner
        yield self._wait(self._opened, HARVESTERS)
        for harvest_j in self._blocks(self._nature.harvest_j, self._opened):
            out = self._nature.outages.take(len(harvest_j))
            refused_j = self._nature.harvest_j.refused_j
            for row in range(len(harvest_j)):
                if runner or refused_j is not None:
                    ledger.node["refused_j"] = 0.0 if refused_j is None else refused_j[row]
                if runner:
                    ledger.node["taken_j"] = 0.0
                    losses_j = ledger.node["taken_j"], ledger.node["refused_j"]
                    runner.changes.apply(harvest_j[row], out[row], *losses_j)
                present.slot += 1
                _begin(ledger, present.before, harvest_j, out, row)
                if self._remembers:
                    present.harvests.push(harvest_j[row])
                yield timeout(TICKS)

    def _channels(self) -> Process:
        timeout, nodes, runner = self._env.timeout, self._ledger.node, self.state.runner
        yield self._wait(self._opened, CHANNELS)
        for gains in self._blocks(self._nature.gains, self._opened):
            for row in range(len(gains)):
                if runner:
                    runner.changes.fade(gains[row])
                _fade(nodes, gains, row)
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
            except RuleError:  # The controller only happened to call the rule.
                raise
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
            _pay(nodes, 0, gateways)
            _pay(nodes, first_device, end)
            yield timeout(TICKS)

    def _servers(self) -> Process:
        """The servers and the relays pay for the work and traffic that were admitted."""
        network, nodes = self.view.network, self._ledger.node
        timeout, first = self._env.timeout, len(network.gateways)
        end = first + len(network.servers)
        yield timeout(SERVERS)
        for _ in range(self._closed, self._slots):
            _pay(nodes, first, end)
            yield timeout(TICKS)

    def _sink(self) -> Process:
        """The sink merges the results that arrive, which sets the ages. The slot is recorded."""
        timeout, ledger, record = self._env.timeout, self._ledger, self._recorder.record
        losses, carries_more = self._nature.losses, ledger.head["features"][0]
        may_fall_short = losses.possible or len(ledger.buffer)
        referee, runner = self.admission.referee, self.state.runner
        yield timeout(SINK)
        for lost in self._blocks(losses, self._closed):
            for row in range(len(lost)):
                if may_fall_short:
                    _deliver(ledger, lost, row)
                _grow_older(ledger.app)
                record(ledger)
                if carries_more and _hand_over(ledger):
                    make_room(ledger)
                if referee:
                    referee.close_slot()
                if runner:
                    runner.close_slot(ledger.node["level_j"].copy(), ledger.app["age"].copy())
                yield timeout(TICKS)
