"""The engine's side of a view: the present slot, and the recent past."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.model.ledger import Ledger
from greensim.model.network import Network
from greensim.model.rulebook import Rulebook
from greensim.sources.nature import Conditions


class Recent:
    """The last few slots of one quantity, in fixed memory."""

    def __init__(self, slots: int, width: int, history: Callable[[int], Array]) -> None:
        """`history(n)` gives the n slots before the run. It is called only if they are read."""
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
    network: Network
    ledger: Ledger
    slots: int
    seed: int
    harvests: Recent
    gains: Recent
    future: Conditions | None
    before: Array
    """The state in which the present slot was entered."""
    book: Rulebook | None = None
    slot: int = 0
    truth: "Present | None" = None
    """If this is a believed state, the true state of the run. Otherwise None."""

    def is_stale(self) -> bool:
        """Return whether this is a belief about a slot that the run has since left."""
        return self.truth is not None and self.truth.slot != self.slot
