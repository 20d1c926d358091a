"""Irradiance over time, read as means between times, so that no energy is lost or made."""

import math
from typing import Self

import numpy as np

from greensim.arrays import Array
from greensim.model.network import DAY_S


class Curve:
    """Irradiance that is constant between edges. With `repeat` it starts over; else it is dark."""

    def __init__(self, edges_s: Array, w_m2: Array, repeat: bool) -> None:
        self._edges_s, self._repeat = edges_s, repeat
        self._w_m2 = w_m2
        self._j_m2 = np.append(0, np.cumsum(np.nan_to_num(w_m2) * np.diff(edges_s)))
        # Only whole days repeat, or noon would drift.
        self.period_s = math.floor(edges_s[-1] / DAY_S + 1e-6) * DAY_S or float(edges_s[-1])

    def __deepcopy__(self, _: object) -> Self:
        return self  # It never changes.

    def means(self, times_s: Array) -> Array:
        """Between each two of these times."""
        laps, within_s = np.divmod(times_s, self.period_s) if self._repeat else (0, times_s)
        lap_j_m2 = np.interp(self.period_s, self._edges_s, self._j_m2)
        j_m2 = np.interp(within_s, self._edges_s, self._j_m2) + laps * lap_j_m2
        return np.maximum(np.diff(j_m2) / np.diff(times_s), 0.0)

    def known(self, times_s: Array) -> Array:
        k = np.searchsorted(self._edges_s, times_s % self.period_s if self._repeat else times_s) - 1
        return (k >= 0) & (k < len(self._w_m2)) & ~np.isnan(self._w_m2[k % len(self._w_m2)])
