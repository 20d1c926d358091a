"""Records a run in bounded memory: always its totals, and its trace if there is a folder."""

import copy
from collections.abc import Callable
from pathlib import Path

import numpy as np

from greensim.arrays import Array
from greensim.interrupts import uninterrupted
from greensim.jit import direct
from greensim.model.ledger import SERVED, Ledger
from greensim.model.preferences import new_scratch
from greensim.scenario.world.world import World
from greensim.sources.nature import block_slots
from greensim.trace.buffers import SLOTS, new_buffers, record
from greensim.trace.tally import Tally

_record = direct(record)


class Recorder:
    def __init__(self, world: World, folder: Path | None) -> None:
        self.tally = Tally(world.network, world.months())
        slots = min(block_slots(world.network), world.slots)
        self._buffers = new_buffers(world.ledger, slots, detailed=folder is not None)
        self._scratch = new_scratch(world.ledger, sampled=True)
        self._writer = None
        self.listener: Callable[[Array, Array, Array], None] | None = None
        """Called with each block's ages, with which nodes were down, and with their levels."""
        if folder is not None:
            from greensim.trace.parquet import TraceWriter

            self._writer = TraceWriter(folder, world.network, world.ledger)

    def fork(self, ledger: Ledger) -> "Recorder":
        """One that goes on from the same totals, with no trace."""
        if self._buffers.used[SLOTS]:
            self.flush()
        twin = copy.copy(self)
        twin.tally, twin._writer = self.tally.copy(), None
        twin._buffers = new_buffers(ledger, len(self._buffers.down), detailed=False)
        twin._buffers.drawn_j[:] = self._buffers.drawn_j
        twin._scratch = copy.deepcopy(self._scratch)
        return twin

    def record(self, ledger: Ledger) -> None:
        while (hops := _record(ledger, self._scratch, self._buffers)) >= 0:
            self.flush()
            rows, room = self._buffers.routes.shape
            if hops > room:
                self._buffers = self._buffers._replace(routes=np.empty((rows, 2 * hops), np.int32))

    def last_served(self) -> list[int]:
        """The rows of the applications that were served in the slot that was just recorded."""
        outcomes = self._buffers.ages[1, self._buffers.used[SLOTS] - 1]
        return list((outcomes == SERVED).nonzero()[0])

    def flush(self) -> None:
        with uninterrupted():
            buffers, first_slot = self._buffers, self.tally.slots + 1
            rows = int(buffers.used[SLOTS])
            try:
                if self._writer and (rows or first_slot == 1):
                    self._writer.write(buffers, first_slot, rows)
            finally:
                buffers.used[:] = 0
            if rows:
                ages, outcomes = buffers.ages[:, :rows]
                self.tally.add(ages, outcomes, buffers.down[:rows], buffers.missed)
                self.tally.add_latencies(buffers.latency_s[:rows])
                self.tally.add_batteries(buffers.levels_j[:rows], buffers.drawn_j)
                buffers.missed[:] = 0
                if self.listener:
                    self.listener(ages, buffers.down[:rows], buffers.levels_j[:rows])

    def close(self) -> None:
        with uninterrupted():
            try:
                self.flush()
            finally:
                writer, self._writer = self._writer, None
                if writer:
                    writer.close()
