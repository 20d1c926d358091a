"""Irradiance over time, read as means between times, so that no energy is lost or made."""

import math
from typing import Self

import numpy as np

from greensim.arrays import Array
from greensim.model.network import DAY_S


class Curve:
    """Irradiance that is constant between edges.

    After the last edge it starts again if `repeat` is set, and is 0 otherwise.
    """

    def __init__(self, edges_s: Array, w_m2: Array, repeat: bool) -> None:
        self._edges_s, self._repeat = edges_s, repeat
        self._w_m2 = w_m2
        self._j_m2 = np.append(0, np.cumsum(np.nan_to_num(w_m2) * np.diff(edges_s)))
        # Only whole days repeat, or noon would drift.
        self.period_s = math.floor(edges_s[-1] / DAY_S + 1e-6) * DAY_S or float(edges_s[-1])

    def __deepcopy__(self, _: object) -> Self:
        return self  # It never changes.

    def means(self, times_s: Array) -> Array:
        """Return the mean irradiance between each pair of consecutive times."""
        laps, within_s = np.divmod(times_s, self.period_s) if self._repeat else (0, times_s)
        lap_j_m2 = np.interp(self.period_s, self._edges_s, self._j_m2)
        j_m2 = np.interp(within_s, self._edges_s, self._j_m2) + laps * lap_j_m2
        return np.maximum(np.diff(j_m2) / np.diff(times_s), 0.0)

    def known(self, times_s: Array) -> Array:
        k = np.searchsorted(self._edges_s, times_s % self.period_s if self._repeat else times_s) - 1
        return (k >= 0) & (k < len(self._w_m2)) & ~np.isnan(self._w_m2[k % len(self._w_m2)])


class Steps(Curve):
    """A curve that repeats in full, and not only its whole days.

    A slot that lies within one row gets exactly that row's value, with no rounding error.
    """

    def __init__(self, edges_s: Array, values: Array, repeat: bool) -> None:
        super().__init__(edges_s, values, repeat)
        self.period_s = float(edges_s[-1])

    def means(self, times_s: Array) -> Array:
        length_s = np.diff(times_s)
        start_s = times_s[:-1] + 1e-6 * length_s
        start_s = start_s % self.period_s if self._repeat else start_s
        row, last = (
            np.searchsorted(self._edges_s, at_s) - 1
            for at_s in (start_s, start_s + (1 - 2e-6) * length_s)
        )
        within = (row == last) & (row >= 0) & (row < len(self._w_m2))
        return np.where(within, self._w_m2[row % len(self._w_m2)], super().means(times_s))
