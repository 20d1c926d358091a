"""A measured curve, read slot by slot."""

import numpy as np

from greensim.arrays import Array
from greensim.weather.curve import Curve


class Measured:
    """One column, from `start_s` on a curve."""

    def __init__(self, curve: Curve, start_s: float, slot_s: float) -> None:
        self._curve, self._start_s, self._slot_s = curve, start_s, slot_s
        self._next = 0

    def take(self, slots: int) -> Array:
        first, self._next = self._next, self._next + slots
        return self._curve.means(self._edges_s(first, self._next))[:, None]

    def history(self, slots: int) -> Array:
        edges_s = self._edges_s(-slots, 0)
        known = self._curve.known(edges_s[:-1] + self._slot_s / 2)
        return np.where(known, self._curve.means(edges_s), np.nan)[:, None]

    def _edges_s(self, first: int, end: int) -> Array:
        return self._start_s + np.arange(first, end + 1) * self._slot_s
