"""Records a run day by day, so that it can be checked against the requirements as it goes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from greensim.arrays import Array
from greensim.experiments.sizing.cases import Calendar
from greensim.experiments.sizing.requirements import (
    DELIVERED,
    MAX_DOWN,
    MAX_GAP,
    TARGET_AOS,
    Requirement,
)
from greensim.model.network import DAY_S, Network
from greensim.model.periods import due_slots, period_starts, timetable

_FORTNIGHT_S, _POINTS = 14 * DAY_S, 336


class Finding(NamedTuple):
    value: float
    who: str
    slot: int
    """The first slot of the week that contributes most to the value."""
    worst_slot: int


def _gather(totals: Array, how: np.ufunc, edges: Array, first: int, block: Array) -> None:
    """Enter a block of slots, from slot `first`, in the bins that start at these edges."""
    bins, starts = np.unique(
        np.searchsorted(edges, first + np.arange(len(block)), "right") - 1, return_index=True
    )
    totals[bins] = how(totals[bins], how.reduceat(block.astype(totals.dtype), starts))


class Watch:
    """The daily figures of one pass.

    A slot that has not been seen counts as perfect, so no figure is worse than the final one.
    """

    def __init__(
        self, network: Network, calendar: Calendar, first: int, groups: Mapping[str, Sequence[int]]
    ) -> None:
        self._network, self._calendar, self._next, self._groups = network, calendar, first, groups
        day = max(round(DAY_S / network.slot_s), 1)
        self.week, days = 7 * day, np.arange(0, calendar.slots, day)
        self._edges = np.union1d(days, [*calendar.months.values(), calendar.slots])
        self._excess, self._peaks, self._unwanted, self._undelivered = np.zeros(
            (4, len(self._edges) - 1, len(network.applications)), np.int64
        )
        self._down = np.zeros((len(self._edges) - 1, len(network.nodes)), np.int64)
        self._due: dict[tuple[int, int], Array] = {}
        self._fortnight = min(max(round(_FORTNIGHT_S / network.slot_s), 1), calendar.slots)
        self._points = np.arange(0, calendar.slots, max(self._fortnight // _POINTS, 1))
        self._charge = np.ones((len(self._points), len(groups)))
        self._sizes_j = np.array([node.battery_j for node in network.nodes]).clip(1e-300, 1e300)

    def add(self, ages: Array, served: Array, down: Array, levels_j: Array) -> None:
        if self._network.has_tasks:
            due = period_starts(self._network, self._next, len(ages)) & (ages > 0)
            _gather(
                self._undelivered, np.add, self._edges, self._next, due.astype(np.int8) - served
            )
        _gather(self._excess, np.add, self._edges, self._next, (ages - 1).clip(0))
        _gather(self._unwanted, np.add, self._edges, self._next, ages == 0)
        _gather(self._peaks, np.maximum, self._edges, self._next, ages)
        _gather(self._down, np.add, self._edges, self._next, down)
        shares = levels_j / self._sizes_j
        lowest = np.array([shares[:, rows].min(axis=1) for rows in self._groups.values()]).T
        _gather(self._charge, np.minimum, self._points, self._next, lowest)
        self._next += len(ages)

    def finish_like(self, other: "Watch") -> None:
        """Take the rest of the run from another watch. This one must be at the start of a day."""
        rest, later = self._bins(self._next, self._calendar.slots), self._points >= self._next
        self._excess[rest], self._peaks[rest] = other._excess[rest], other._peaks[rest]
        self._down[rest], self._unwanted[rest] = other._down[rest], other._unwanted[rest]
        self._undelivered[rest], self._next = other._undelivered[rest], self._calendar.slots
        self._charge[later] = other._charge[later]

    def down_s(self) -> Array:
        """Each node's time down."""
        return self._down.sum(axis=0) * self._network.slot_s

    def lowest_charge(self) -> float:
        """The lowest charge of any node that is sized, as a share of its battery."""
        return float(self._charge.min())

    def figures(self) -> dict[str, float]:
        """Three figures of a run's summary."""
        slots = self._calendar.slots
        weights = np.array([application.weight for application in self._network.applications])
        return {
            "worst_aos": float(self._mean_ages(0, slots, weights).max()),
            "peak_aos": int(self._peaks.max()),
            "downtime": float(self._down.sum(axis=0).mean() / slots),
        }

    def _bins(self, first: int, end: int) -> slice:
        return slice(*np.searchsorted(self._edges, [first, end]))

    def _mean_ages(self, first: int, end: int, scales: Array | float = 1.0) -> Array:
        """Each application's mean age over its wanted slots, or 0 if it has none."""
        bins = self._bins(first, end)
        slots = end - first - self._unwanted[bins].sum(axis=0)
        return np.asarray((self._excess[bins].sum(axis=0) + slots) * scales / slots.clip(1))

    def _delivered(self, first: int, end: int) -> Array:
        """Each task's share delivered. A period that is still under way counts as delivered."""
        applications = self._network.applications
        if (first, end) not in self._due:
            timetables = {timetable(app): app for app in applications}
            counts = {
                key: np.diff(due_slots(app, end).searchsorted([first, end])).item()
                for key, app in timetables.items()
            }
            self._due[first, end] = np.array([counts[timetable(app)] for app in applications])
        missed = self._undelivered[self._bins(first, end)].sum(axis=0)
        if self._next < end:
            missed -= ~period_starts(self._network, self._next, 1)[0]
        return np.asarray(1 - missed.clip(0) / self._due[first, end].clip(1))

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
            key=lambda found: need.use(found.value),
        )

    def _within(self, need: Requirement, first: int, end: int) -> Finding:
        network, bins, rows = self._network, self._bins(first, end), list(need.rows)
        tables = {MAX_DOWN: self._down, MAX_GAP: self._peaks, DELIVERED: self._undelivered}
        table = tables.get(need.measure, self._excess)[bins, rows]
        if need.measure == DELIVERED:
            values = self._delivered(first, end)[rows]
        elif need.measure in (MAX_DOWN, MAX_GAP):
            values = (
                table.sum(axis=0) if need.measure == MAX_DOWN else table.max(axis=0)
            ) * network.slot_s
        else:
            weights = np.array([application.weight for application in network.applications])
            scales = weights if need.measure == TARGET_AOS else network.slot_s
            values = self._mean_ages(first, end, scales)[rows]
        k = int(values.argmin() if need.measure == DELIVERED else values.argmax())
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
                    "mean_age_s": float(self._mean_ages(first, end).max() * slot_s),
                }
                if self._network.has_tasks:
                    tasks = [r for r, app in enumerate(self._network.applications) if app.task]
                    table[name]["delivered"] = float(self._delivered(first, end)[tasks].min())
        return table

    def fortnight(self) -> dict[str, Any]:
        """The two weeks with the lowest charge. Each group's curve is that of its lowest node."""
        lowest = self._charge.min(axis=1)
        width = int(np.searchsorted(self._points, self._fortnight))
        means = np.convolve(lowest, np.ones(width), "valid")
        # Prefer a fortnight that has the lowest point, with some days before and after that point.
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
