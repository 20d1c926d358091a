"""A run's summary figures, added up block by block."""

import copy
import math
from bisect import bisect_left
from collections import Counter
from typing import Any

import numpy as np

from greensim.arrays import Array
from greensim.model.ledger import LOST, REFUSED, RULES, SERVED
from greensim.model.network import DAY_S, TIERS, Network
from greensim.model.periods import period_starts
from greensim.trace.block import COST, DELAY, DROPPED, RUNS, RUNS_IN_VAIN, SAMPLES

_AGE_BITS, _J_PER_KWH = 32, 3.6e6
_SHORTEST_MONTH_S = 7 * DAY_S
NOT_CHOSEN = "not chosen"


def cause(kind: str, rule: str) -> str:
    """What stopped a service, in words: "gateway energy", "link capacity" and so on."""
    fixed = {"": NOT_CHOSEN, "host": "wrong host", "device": "gateway access"}
    fixed |= {"link": "link capacity", "sink_link": "sink link capacity"}
    fixed |= {"service": "missing service", "senses": "missing data", "loss": "lost upload"}
    fixed |= {"no_input": "missing input", "in_transit": "transit time"}
    if rule in ("outage", "brownout", "cpu", "energy"):
        return f"{kind} {rule}".replace("cpu", "CPU")
    return fixed.get(rule, rule.replace("_", " ")) if rule in RULES else rule


def _mean(total: float, count: float) -> float | None:
    return float(f"{total / count:.12g}") if count else None  # The same in blocks of any size.


class Tally:
    def __init__(self, network: Network, months: dict[str, int]) -> None:
        self._network = network
        self.slots = 0
        self._ages = np.zeros(len(network.applications), np.int64)
        self._served, self._refused = np.zeros_like(self._ages), 0
        self._lost, self._latencies_s = np.zeros_like(self._ages), np.zeros(len(self._ages))
        self._runs, self._peaks, self._peak_sums = np.zeros((3, len(self._ages)), np.int64)
        self.totals = np.zeros((DROPPED + 1, len(self._ages)))
        self.starts = np.zeros(len(network.stages), np.int64)
        """These two are the same as in `Block`."""
        self._weights = np.array([application.weight for application in network.applications])
        self._down = np.zeros(len(network.nodes), np.int64)
        self._lowest_j, self.drawn_j = np.full(len(self._down), np.inf), np.zeros(len(self._down))
        self.offered_j = np.zeros(len(self._down))
        self._months, self._month_starts = list(months), np.array(list(months.values()))
        self._month_sums, self._month_slots = np.zeros((2, len(months), len(self._ages)), np.int64)
        self._due, self._has_tasks = np.zeros_like(self._ages), network.has_tasks
        self._missed: Counter[str] = Counter()
        # An age climbs 1, 2, ... between services, so counting the climbs by height gives the whole
        # distribution of ages. A climb from 3 to 7 counts as one of height 7, minus one of 2.
        self._climbs: Counter[int] = Counter()

    def copy(self) -> "Tally":
        twin = copy.copy(self)
        vars(twin).update({k: v.copy() for k, v in vars(self).items() if hasattr(v, "copy")})
        return twin

    def add(
        self, ages: Array, outcomes: Array, down: Array, missed: Array, rules: list[str]
    ) -> None:
        for kind, rule in zip(*missed.nonzero(), strict=True):
            self._missed[cause(TIERS[kind], rules[rule])] += int(missed[kind, rule])
        before = np.vstack([self._ages, ages[:-1]])
        slots, apps = np.nonzero(ages <= before)
        tops, starts = before[slots, apps], ages[slots, apps]
        self._count_climbs(apps, tops, 1)
        self._count_climbs(apps, starts - 1, -1)
        self._peaks += np.bincount(apps[starts > 0], minlength=len(self._ages))
        self._peak_sums += np.bincount(apps, tops * (starts > 0), len(self._ages)).astype(np.int64)
        month = np.searchsorted(self._month_starts, self.slots + np.arange(len(ages)), "right") - 1
        for k in np.unique(month):
            self._month_sums[k] += ages[month == k].sum(axis=0)
            self._month_slots[k] += np.count_nonzero(ages[month == k], axis=0)
        if self._has_tasks:
            self._due += (period_starts(self._network, self.slots, len(ages)) & (ages > 0)).sum(
                axis=0
            )
        self._ages[:] = ages[-1]
        self._served += (outcomes == SERVED).sum(axis=0)
        self._lost += (outcomes == LOST).sum(axis=0)
        self._refused += int((outcomes == REFUSED).sum())
        self._down += down.sum(axis=0)
        self.slots += len(ages)

    def _count_climbs(self, apps: Array, heights: Array, sign: int) -> None:
        keys, counts = np.unique(((apps << _AGE_BITS) + heights)[heights > 0], return_counts=True)
        self._climbs.update(dict(zip(keys.tolist(), (sign * counts).tolist(), strict=True)))

    def add_latencies(self, latencies_s: Array) -> None:
        self._latencies_s += np.nansum(latencies_s, axis=0)
        self._runs += (~np.isnan(latencies_s)).sum(axis=0)

    def add_batteries(self, levels_j: Array, drawn_j: Array, offered_j: Array) -> None:
        """`drawn_j` and `offered_j` are the totals so far, as in `Block`."""
        self._lowest_j = np.minimum(self._lowest_j, levels_j.min(axis=0))
        self.drawn_j[:], self.offered_j[:] = drawn_j, offered_j

    def _batteries(self) -> dict[str, dict[str, float | None]]:
        nodes, slot_s = self._network.nodes, self._network.slot_s
        size_j, cutoff_j = np.array([(node.battery_j, node.cutoff_j) for node in nodes]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            daily_j = self.drawn_j / ((self.slots - self._down) * slot_s / DAY_S)
            columns = {
                "lowest_charge": self._lowest_j / size_j,
                "full_cycles": self.drawn_j / size_j,
                "autonomy_days": (size_j - cutoff_j) / daily_j,
                "down_h": self._down * slot_s / 3600,
            }
        values = np.array(list(columns.values())).T
        rows = [[x if math.isfinite(x) else None for x in row] for row in values.tolist()]
        return {
            node.name: dict(zip(columns, row, strict=True))
            for node, row in zip(nodes, rows, strict=True)
        }

    def summary(self) -> dict[str, Any]:
        climbs = [Counter({age: 1}) for age in self._ages.tolist()]
        for key, count in self._climbs.items():
            climbs[key >> _AGE_BITS][key % 2**_AGE_BITS] += count
        slots, wanted, totals = max(self.slots, 1), self._month_slots.sum(axis=0), self.totals
        sums = [sum(n * h * (h + 1) // 2 for h, n in heights.items()) for heights in climbs]
        runs, counts = self._runs, wanted.tolist()
        applications: dict[str, dict[str, Any]] = {
            application.name: {
                "mean_aos": sums[r] / max(counts[r], 1),
                "served": int(self._served[r]),
                "lost": int(self._lost[r]),
                "latency_s": _mean(self._latencies_s[r], runs[r]),
                "peak_aos": max(climbs[r]),
                "p95_aos": _percentile(climbs[r], counts[r], 95),
                "mean_cost": float(totals[COST, r]) / max(counts[r], 1),
                "mean_peak_aos": _mean(self._peak_sums[r], self._peaks[r]),
                **_work_figures(totals[:, r], self._served[r]),
                **(self._delivery(r) if application.task else {}),
            }
            for r, application in enumerate(self._network.applications)
        }
        for stage, starts in zip(self._network.stages, self.starts.tolist(), strict=True):
            if stage.mode is not None:  # A mode's last stage comes last, so its count stays.
                applications[stage.application].setdefault("modes", {})[stage.mode] = starts
        nodes = self._network.nodes
        peaks = (each["mean_peak_aos"] for each in applications.values())
        worst_aos, mean_aos = self._worst_and_mean(np.array(sums, float), wanted)
        worst_cost, mean_cost = self._worst_and_mean(totals[COST], wanted)
        return {
            "worst_aos": worst_aos,
            "mean_aos": mean_aos,
            "worst_cost": worst_cost,
            "mean_cost": mean_cost,
            "mean_peak_aos": max(filter(None, peaks), default=None),
            "p95_aos": max(entry["p95_aos"] for entry in applications.values()),
            "peak_aos": max(entry["peak_aos"] for entry in applications.values()),
            "served": int(self._served.sum()),
            "refused": self._refused,
            "lost": int(self._lost.sum()),
            "latency_s": _mean(self._latencies_s.sum(), runs.sum()),
            **_work_figures(totals.sum(axis=1), self._served.sum()),
            **self._field_figures(applications),
            "downtime": float(self._down.mean() / slots),
            "down_slots": {nodes[n].name: int(self._down[n]) for n in self._down.nonzero()[0]},
            "batteries": self._batteries(),
            "missed": dict(self._missed.most_common()),
            "months": self._by_month(),
            "applications": applications,
        }

    def _delivery(self, r: int) -> dict[str, Any]:
        due = int(self._due[r])
        return {"due": due, "delivered": int(self._served[r]) / due if due else None}

    def _field_figures(self, applications: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """Return the figures that only a network with tasks, or with mains power, has."""
        figures: dict[str, Any] = {}
        if self._has_tasks:
            shares = (each.get("delivered") for each in applications.values())
            figures["delivered"] = min((each for each in shares if each is not None), default=None)
        drawn = zip(self._network.nodes, self.drawn_j.tolist(), strict=True)
        if mains := {node.name: joules / _J_PER_KWH for node, joules in drawn if node.mains}:
            figures["mains_kwh"] = mains
        return figures

    def _worst_and_mean(self, sums: Array, wanted: Array) -> tuple[float, float]:
        """Return the highest and the mean of the applications' weighted means.

        Each application's mean is over the slots in which it is wanted. An application that is
        never wanted is left out.
        """
        slots = max(self.slots, 1)
        weighted = (self._weights * sums * (slots / wanted.clip(1)))[wanted > 0].tolist() or [0.0]
        return max(weighted) / slots, sum(weighted) / len(weighted) / slots

    def _by_month(self) -> dict[str, float]:
        """`worst_aos` in each month with a week or more of the run, if there are several."""
        lengths = np.diff(self._month_starts.clip(max=self.slots), append=self.slots)
        whole = np.flatnonzero(lengths * self._network.slot_s >= _SHORTEST_MONTH_S)
        worst = (self._month_sums * self._weights / self._month_slots.clip(1)).max(axis=1)
        return {self._months[k]: float(worst[k]) for k in whole if len(whole) > 1}


def _work_figures(totals: Array, served: int) -> dict[str, float | None]:
    return {
        "delay_slots": _mean(totals[DELAY], served),
        "dropped_share": _mean(totals[DROPPED], totals[SAMPLES]),
        "in_vain_share": _mean(totals[RUNS_IN_VAIN], totals[RUNS]),
    }


def _percentile(climbs: Counter[int], slots: int, percent: int) -> int:
    """The lowest age that is not exceeded in this share of the slots."""
    return bisect_left(
        range(max(climbs) + 1),
        percent * slots,
        key=lambda age: 100 * sum(n * min(height, age) for height, n in climbs.items()),
    )
