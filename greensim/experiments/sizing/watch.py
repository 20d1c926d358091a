"""Follows a run day by day, to hold it against the requirements while it goes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.experiments.sizing.cases import Calendar
from greensim.experiments.sizing.requirements import MAX_DOWN, MAX_GAP, TARGET_AOS, Requirement
from greensim.model.network import DAY_S, Network

_FORTNIGHT_S, _POINTS = 14 * DAY_S, 336


class Finding(NamedTuple):
    value: float
    who: str
    slot: int
    """Where the week begins that adds most to it."""
    worst_slot: int


def _gather(totals: Array, how: np.ufunc, edges: Array, first: int, block: Array) -> None:
    """Enter a block of slots, from slot `first`, in the bins that start at these edges."""
    bins, starts = np.unique(
        np.searchsorted(edges, first + np.arange(len(block)), "right") - 1, return_index=True
    )
    totals[bins] = how(totals[bins], how.reduceat(block.astype(totals.dtype), starts))


class Watch:
    """A slot that it has not seen counts as the best that can be, so no figure is too high."""

    def __init__(
        self, network: Network, calendar: Calendar, first: int, groups: Mapping[str, Sequence[int]]
    ) -> None:
        self._network, self._calendar, self._next, self._groups = network, calendar, first, groups
        days = np.arange(0, calendar.slots, max(round(DAY_S / network.slot_s), 1))
        self._edges = np.union1d(days, [*calendar.months.values(), calendar.slots])
        self._excess, self._peaks = np.zeros(
            (2, len(self._edges) - 1, len(network.applications)), np.int64
        )
        self._down = np.zeros((len(self._edges) - 1, len(network.nodes)), np.int64)
        self._fortnight = min(max(round(_FORTNIGHT_S / network.slot_s), 1), calendar.slots)
        self._points = np.arange(0, calendar.slots, max(self._fortnight // _POINTS, 1))
        self._charge = np.ones((len(self._points), len(groups)))
        self._sizes_j = np.array([node.battery_j for node in network.nodes]).clip(1e-300, 1e300)

    def add(self, ages: Array, down: Array, levels_j: Array) -> None:
        _gather(self._excess, np.add, self._edges, self._next, ages - 1)
        _gather(self._peaks, np.maximum, self._edges, self._next, ages)
        _gather(self._down, np.add, self._edges, self._next, down)
        shares = levels_j / self._sizes_j
        lowest = np.array([shares[:, rows].min(axis=1) for rows in self._groups.values()]).T
        _gather(self._charge, np.minimum, self._points, self._next, lowest)
        self._next += len(ages)

    def _bins(self, first: int, end: int) -> slice:
        return slice(*np.searchsorted(self._edges, [first, end]))

    def _months(self, year: int) -> dict[str, tuple[int, int]]:
        calendar = self._calendar
        starts, span = (
            list(calendar.months.values()),
            range(calendar.years[year], calendar.end(calendar.years, year)),
        )
        return {
            name: (start, calendar.end(starts, k))
            for k, (name, start) in enumerate(calendar.months.items())
            if start in span
        }

    def finding(self, need: Requirement, year: int) -> Finding:
        spans = [(self._calendar.years[year], self._calendar.end(self._calendar.years, year))]
        months = [
            (a, b)
            for a, b in self._months(year).values()
            if (b - a) * self._network.slot_s >= 7 * DAY_S
        ]
        return max(
            (
                self._within(need, *span)
                for span in (months if need.monthly and months[1:] else spans)
            ),
            key=lambda found: found.value,
        )

    def _within(self, need: Requirement, first: int, end: int) -> Finding:
        network, bins, rows = self._network, self._bins(first, end), list(need.rows)
        table = {MAX_DOWN: self._down, MAX_GAP: self._peaks}.get(need.measure, self._excess)[
            bins, rows
        ]
        if need.measure in (MAX_DOWN, MAX_GAP):
            values = (
                table.sum(axis=0) if need.measure == MAX_DOWN else table.max(axis=0)
            ) * network.slot_s
        else:
            scales = [
                network.applications[r].weight if need.measure == TARGET_AOS else network.slot_s
                for r in rows
            ]
            values = (table.sum(axis=0) + end - first) * np.array(scales) / (end - first)
        k = int(values.argmax())
        worst = int(table[:, k].argmax())
        weeks = np.convolve(table[:, k], np.ones(min(7, len(table))), "valid")
        week = max(worst - 3, 0) if need.measure == MAX_GAP else int(weeks.argmax())
        who = (network.nodes if need.measure == MAX_DOWN else network.applications)[rows[k]].name
        return Finding(
            float(values[k]), who, int(self._edges[bins][week]), int(self._edges[bins][worst])
        )

    def by_month(self, year: int) -> dict[str, dict[str, float]]:
        """Each figure is that of the worst node or application."""
        slot_s, table = self._network.slot_s, {}
        for name, (first, end) in self._months(year).items():
            bins = self._bins(first, end)
            if end > first:
                table[name] = {
                    "down_s": float(self._down[bins].sum(axis=0).max() * slot_s),
                    "max_gap_s": float(self._peaks[bins].max() * slot_s),
                    "mean_age_s": float(
                        (self._excess[bins].sum(axis=0).max() / (end - first) + 1) * slot_s
                    ),
                }
        return table

    def fortnight(self) -> dict[str, Any]:
        """The one in which the batteries are lowest. Each group's curve is its lowest node's."""
        lowest = self._charge.min(axis=1)
        width = int(np.searchsorted(self._points, self._fortnight))
        means = np.convolve(lowest, np.ones(width), "valid")
        # Of those that hold a point as low as any, with some of the days before and after it.
        deepest = (
            np.convolve(lowest <= lowest.min() + 1e-3, np.hanning(width + 2)[1:-1] > 0.2, "valid")
            > 0
        )
        start = int(np.lexsort((means, ~deepest))[0])
        nodes, part = self._network.nodes, slice(start, start + width)
        groups = {
            label: {
                "charge": self._charge[part, g].round(4).tolist(),
                "cutoff": max(nodes[n].cutoff_j / self._sizes_j[n] for n in rows),
                "reserve": max(nodes[n].reserve_j / self._sizes_j[n] for n in rows),
            }
            for g, (label, rows) in enumerate(self._groups.items())
        }
        return {
            "slots": self._points[part].tolist(),
            "slot_s": self._network.slot_s,
            "groups": groups,
        }
