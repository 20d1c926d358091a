"""Poses problem P1 from what a view shows."""

import numpy as np

from greensim.arrays import Array
from greensim.controllers.view import View
from greensim.model.layout import failing_in_order, new_ledger
from greensim.optimum.problem import Problem
from greensim.sources.nature import Conditions


class Problems:
    """Each begins with the view's present slot. With `sums`, the ages so far count too."""

    def __init__(self, view: View) -> None:
        self._view, self._blank = view, new_ledger(view.network)
        parts = [*view.network.node_index, *failing_in_order(view.network)]
        self._columns = {part: k for k, part in enumerate(parts)}

    def to_the_end(self) -> Problem:
        """The rest of the run as it will be."""
        future, now = self._view.future, self._view.slot - 1
        return self._pose([table[now:] for table in (*future, future.lost)], sums=True)

    def ahead(self, harvests_j: Array, gains: Array, sums: bool = False) -> Problem:
        """Followed by forecast slots, in which the present outages last and nothing is lost."""
        view, slots = self._view, len(harvests_j) + 1
        out = np.zeros((slots, len(self._columns)), bool)
        out[:, [self._columns[part] for part in view.outages]] = True
        harvests_j, gains = np.vstack([view.harvest_j, harvests_j]), np.vstack([view.gains, gains])
        return self._pose([harvests_j, gains, out, np.zeros(gains.shape, bool)], sums)

    def _pose(self, tables: list[Array], sums: bool) -> Problem:
        view, ledger = self._view, self._blank.copy()
        ledger.node["level_j"], ledger.app["age"] = view.previous_levels_j, view.ages
        ledger.node["waiting"] = view.restarting
        ledger.app["age_sum"] = view.age_sums if sums else 0
        return Problem(view.network, ledger, Conditions(*map(np.ascontiguousarray, tables)))
