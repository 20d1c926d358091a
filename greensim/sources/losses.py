"""Losses of uploads or on links, in slots that the scenario lists."""

from collections.abc import Sequence

import numpy as np

from greensim.arrays import Array


class ListedLosses:
    """One column that is True in the listed slots."""

    def __init__(self, slots: Sequence[int]) -> None:
        self._listed, self._next = np.array(slots), 1

    def take(self, slots: int) -> Array:
        self._next += slots
        return np.isin(np.arange(self._next - slots, self._next), self._listed)[:, None]
