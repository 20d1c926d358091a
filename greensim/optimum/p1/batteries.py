"""A battery's level from slot to slot (Eq. 2, 3, 7, 8, 12, 16, 17), with idle draw and reserve.

The rules let a node overdraw by `TOLERANCE` in each slot, and forgive what an empty battery then
owes. With draws of microjoules that decides schedules, so a file states it too.
"""

from typing import Any, NamedTuple

from greensim.model.ledger import TOLERANCE
from greensim.optimum.p1.expression import Linear, Term, total
from greensim.optimum.p1.programme import Bill, Programme

# A node is down if its charge is below what it needs. A solver must see that by a margin: this
# share of the range that the charge can have, and no less than a share of the need itself.
_BELOW, _LEAST_BELOW = 1e-5, 1e-9
# If all draws are larger than this, the tolerance is too small for a solver to see.
_SMALL_J = 1e5 * TOLERANCE


class _Slot(NamedTuple):
    arrival_j: float
    least_j: float
    most_j: float
    """The range of the charge after the harvest, over all schedules."""


def add_battery(p1: Programme, n: int) -> None:
    node: Any = p1.problem.ledger.node[n]
    bills, drains = [p1.bill(t, n) for t in p1.slots], p1.problem.future.taken_j
    costs_j = [cost_j for bill in bills for cost_j, _ in bill.terms]
    taken_j = drains[:, n].tolist() if drains.size else [0.0] * len(bills)
    # A battery that holds all that could ever be drawn acts like any larger one.
    enough_j = sum(costs_j) + len(bills) * node["idle_j"] + node["reserve_j"] + node["restart_j"]
    enough_j += sum(taken_j)
    if costs_j and node["level_j"] < enough_j:
        battery = _Battery(p1, n, float(min(node["battery_j"], enough_j)), bills, taken_j)
        for t in p1.slots:
            battery.add_slot(t)


class _Battery:
    def __init__(
        self, p1: Programme, n: int, size_j: float, bills: list[Bill], taken_j: list[float]
    ) -> None:
        self._bills, self._taken_j = bills, taken_j
        node: Any = p1.problem.ledger.node[n]
        self._p1, self._n, self._name, self._size_j = p1, n, p1.nodes[n], size_j
        self._idle_j, self._reserve_j = float(node["idle_j"]), float(node["reserve_j"])
        self._out = p1.problem.future.out[:, n].tolist()
        # What it takes to be up, and how much more after a brownout.
        self._needed_j = self._idle_j + float(node["cutoff_j"]) - TOLERANCE
        self._more_j = max(float(node["restart_j"]) - TOLERANCE - self._needed_j, 0.0)
        self._level: Any = float(node["level_j"])
        self._waiting: Any = int(node["waiting"])
        draws_j = [cost_j for bill in bills for cost_j, _ in bill.terms]
        has_small_draws = any(0 < draw_j < _SMALL_J for draw_j in (*draws_j, self._idle_j))
        self._exact = has_small_draws and not p1.rounded
        self._slots = self._ranges(node["efficiency"] * p1.problem.future.harvest_j[:, n])
        may_fall_short = not all(
            out or slot.least_j >= self._needed_j
            for slot, out in zip(self._slots, self._out, strict=True)
        )
        may_go_down = self._idle_j > TOLERANCE and p1.may_go_down(n)
        self._steady = not (may_go_down and (may_fall_short or self._waiting * self._more_j))

    def _ranges(self, harvests_j: Any) -> list[_Slot]:
        slots, least_j, most_j = [], self._level, self._level
        always_up = not self._waiting * self._more_j
        for t, arrival_j in enumerate(harvests_j.clip(max=self._size_j).tolist()):
            if taken_j := self._taken_j[t]:
                least_j, most_j = (max(level - taken_j, 0.0) for level in (least_j, most_j))
            least_j, most_j = (min(level + arrival_j, self._size_j) for level in (least_j, most_j))
            slots.append(_Slot(arrival_j, least_j, most_j))
            if self._out[t]:
                continue
            always_up &= least_j >= self._needed_j
            spare_j = max(most_j - self._reserve_j, 0.0) + TOLERANCE
            work_j = sum(cost_j for cost_j, _ in self._bills[t].terms if cost_j <= spare_j)
            if (t, self._n) in self._p1.billed:  # A user's rule may charge any amount.
                work_j = spare_j
            least_j -= self._idle_j
            floor_j = min(least_j, self._reserve_j) - (TOLERANCE if self._exact else 0.0)
            least_j = max(least_j - work_j, floor_j, 0.0)
            most_j = max(most_j - self._idle_j, 0.0) if always_up else most_j
        return slots

    def add_slot(self, t: int) -> None:
        p1, name, slot = self._p1, self._name, self._slots[t]
        (bill_j, terms), gathered = self._bills[t], self._undrained(t) + slot.arrival_j
        bounds = {"least": slot.least_j, "most": slot.most_j}
        up: Linear | int = int(not self._out[t])
        if self._steady:
            charged = p1.amount("charged_j", t, name, **bounds)
            p1.require(charged <= gathered, "harvest", t, name)
        else:  # Going down saves the idle draw, so the solver must not be free to discard charge.
            charged = p1.define(gathered, "charged_j", t, name, **bounds, cap=self._size_j)
        if not self._out[t] and not self._steady:
            up = self._add_state(t, charged)
            for k, (_, x) in enumerate(terms):
                p1.require(x <= up, "works", t, name, str(k))
        left = charged - self._idle_j * up - bill_j
        if self._exact:
            self._level = p1.amount("level_j", t, name, most=slot.most_j)
            self._add_overdraft(t, left, terms)
            return
        self._level = p1.define(left, "level_j", t, name, least=0, most=slot.most_j)
        for k, (cost_j, x) in enumerate(terms if self._reserve_j else ()):
            if cost_j > TOLERANCE:
                p1.require(self._level >= self._reserve_j, "reserve", t, name, str(k), only_if=x)

    def _undrained(self, t: int) -> Any:
        """What is left of the last slot's level once a process has taken what it can."""
        level, taken_j = self._level, min(self._taken_j[t], self._size_j)
        if not taken_j or not isinstance(level, Linear):
            return max(level - taken_j, 0.0) if taken_j else level
        return level - self._p1.define(
            level, "taken_j", t, self._name, least=0, most=taken_j, cap=taken_j
        )

    def _add_state(self, t: int, charged: Linear) -> Linear:
        """Return the flag that the node is up.

        An exported file excludes a charge that is below the node's need by less than the margin.
        """
        p1, name, slot = self._p1, self._name, self._slots[t]
        margin_j = max(_BELOW * (slot.most_j - slot.least_j), _LEAST_BELOW * self._needed_j)
        margin_j = min(margin_j, (self._idle_j - TOLERANCE) / 2)
        # The schedule without any work must stay in, or there might be none at all.
        for need_j in (self._needed_j, self._needed_j + self._more_j):
            if (short_j := need_j - p1.resting_j[t][self._n]) > 0:
                margin_j = min(margin_j, float(short_j))
        up, more = p1.flag("up", t, name), self._more_j * self._waiting
        is_short = charged <= self._needed_j + more
        p1.require(is_short, "browns_out", t, name, only_if=~up, margin=margin_j)
        need_j = self._needed_j + (0.0 if self._exact else TOLERANCE)
        p1.require(charged >= need_j + more, "stays_up", t, name, only_if=up)
        self._waiting = 1 - up
        return up

    def _add_overdraft(self, t: int, left: Any, terms: list[Term]) -> None:
        """The level is what is left, or 0. Work within the tolerance needs no charge at all."""
        p1, name = self._p1, self._name
        # The idle draw and the work may each overdraw.
        debt_j = 2 * TOLERANCE
        drained, spends = p1.flag("drained", t, name), p1.flag("spends", t, name)
        p1.require(self._level <= left + debt_j * drained, "pays", t, name)
        p1.require(self._level >= left, "retains", t, name)
        p1.require(self._level <= 0, "drains", t, name, only_if=drained)
        p1.require(left >= (self._reserve_j + TOLERANCE) * spends - debt_j, "reserve", t, name)
        slight = [(cost_j, x) for cost_j, x in terms if cost_j <= TOLERANCE]
        if (slight_j := sum(cost_j for cost_j, _ in slight)) > TOLERANCE:
            p1.require(total(slight) <= TOLERANCE + slight_j * spends, "slight", t, name)
        for k, (cost_j, x) in enumerate(terms):
            if cost_j > TOLERANCE:
                p1.require(x <= spends, "costs", t, name, str(k))
