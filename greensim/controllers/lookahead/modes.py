"""Which of its modes an application runs in, and whether a run is worth its `cost`.

The modes are ranked by the mean cost that each would reach if the application always used it, at
the present prices. That weighs a mode's energy and `cost` against its losses and its transit. A
lower mode is tried if the better ones do not fit, and must then also make up for what it loses.
An application that lists no modes counts as having one.
"""

import numpy as np

from greensim.arrays import Array, Rows, new_rows
from greensim.controllers.lookahead.worth import IndexRow, WhittleIndices, gain, summed_cost
from greensim.controllers.view import View, rule_set_of
from greensim.forecast.climate import ENDLESS_J
from greensim.jit import direct, inner, kernel
from greensim.model.plan import Plan

# The search for the best time between results lengthens it by this factor, at most this often.
_LONGER, _MOST_LENGTHS = 1.15, 60


class ModeRow:
    app: int
    first_stage: int
    end_stage: int
    cost: float
    """Its own `cost`, and what users' rules last added to it."""

    # As it would be placed in this slot, on full batteries.
    fee: float
    """The price of a try's energy, and its `cost`, in the units of the worth."""
    chance: float
    transit: float

    mean_cost: float
    tries: float
    """The lowest mean cost that it can reach, and its tries in a slot then."""


@inner
def _add_up(mode: ModeRow, app: IndexRow, quotes: tuple[Array, Array, Array]) -> None:
    """Set a mode's fee, chance and transit from those of its stages that fit."""
    bills, chances, transits = quotes
    per_result = mode.chance = mode.transit = 0.0
    for s in range(mode.first_stage, mode.end_stage):
        if chances[s]:
            per_result += bills[s] / chances[s]
            mode.chance, mode.transit = chances[s], mode.transit + transits[s]
    mode.fee = per_result * mode.chance + app.multiplier * mode.cost


@inner
def _find_mean_cost(mode: ModeRow, app: IndexRow, tables: Array, fee: float) -> None:
    """Search for the mean time between results with the lowest mean cost, at this fee for a try."""
    cycle = (mode.transit + 1) / mode.chance
    variance = cycle**2 * (1 - mode.chance)
    for _ in range(_MOST_LENGTHS):
        felt = cycle + variance / cycle  # A slot is more likely to fall in a long wait.
        ages = summed_cost(app, tables, mode.transit, mode.transit + felt) / felt
        mean_cost = app.multiplier * ages + fee / (mode.chance * cycle)
        if mean_cost >= mode.mean_cost:
            return
        mode.mean_cost, mode.tries = mean_cost, 1 / (mode.chance * cycle)
        cycle *= _LONGER


@direct
@kernel
def _weigh(
    modes: Rows[ModeRow],
    apps: Rows[IndexRow],
    tables: Array,
    ages: Array,
    left: int,
    quotes: tuple[Array, Array, Array],
    worth: Array,
) -> None:
    """Set each mode's `mean_cost`, and its `worth`: the most that its energy may cost."""
    for r in range(len(apps)):
        app, least = apps[r], np.inf
        # What a run is worth beyond its fee is the price of whatever else has kept it waiting.
        surplus = 0.0
        for m in range(app.first_mode, app.end_mode):
            mode = modes[m]
            _add_up(mode, app, quotes)
            mode.mean_cost = np.inf
            if not mode.chance or mode.transit > left:
                worth[m] = mode.chance = 0.0
            elif mode.end_stage == mode.first_stage + 1:  # Otherwise `stages` has set the worth.
                # A try that is lost takes as long as any other.
                pace = 1 / (1 + (mode.transit + 1) * (1 / mode.chance - 1))
                index = gain(app, tables, ages[r] + mode.transit, mode.transit, pace)
                worth[m] = app.multiplier * mode.chance * index
            surplus = max(surplus, worth[m] - mode.fee)
        for m in range(app.first_mode, app.end_mode):
            if modes[m].chance:
                _find_mean_cost(modes[m], app, tables, modes[m].fee + surplus)
                least = min(least, modes[m].mean_cost)
        for m in range(app.first_mode, app.end_mode):
            mode = modes[m]
            if mode.mean_cost < np.inf:
                worth[m] -= app.multiplier * mode.cost + (mode.mean_cost - least) / mode.tries


class Modes:
    def __init__(self, view: View, indices: WhittleIndices) -> None:
        ways, apps = view.network.ways, indices.apps
        self._indices, self._costs = indices, np.array([mode.cost for mode in ways])
        counts, stages = apps["end_mode"] - apps["first_mode"], [len(m.stages) for m in ways]
        modes = self._modes = new_rows(ModeRow, len(ways))
        modes["app"], modes["cost"] = np.arange(len(apps)).repeat(counts), self._costs
        modes["end_stage"] = np.cumsum(stages)
        modes["first_stage"] = modes["end_stage"] - stages
        self._of_stage = np.arange(len(ways)).repeat(stages)
        # Row k has each application's k-th mode, or its last.
        self._turns = apps["first_mode"] + np.minimum(np.arange(counts.max())[:, None], counts - 1)
        self._full_j = np.array([node.battery_j for node in view.network.nodes])

    @staticmethod
    def matter(view: View) -> bool:
        """Whether a run differs from another in more than its energy and its chance of success."""
        network, rule_set = view.network, rule_set_of(view)
        has_costs = any(mode.cost for mode in network.ways)
        has_costs |= bool(rule_set and rule_set.defining("extra_cost"))
        return has_costs or network.has_modes or network.has_transit

    def offers(
        self,
        view: View,
        plan: Plan,
        tariff: tuple[Array, Array, Array],
        worth: Array,
        needed: Array | None,
    ) -> list[tuple[Array, Array]]:
        """Return the worth and the stages for `Plan.buy`: those of the best modes, and so on.

        `worth` is by mode, and `needed` marks the stages that a result still needs. The plan must
        be empty, and is left so.
        """
        modes, indices = self._modes, self._indices
        self._ask_the_rules(view, plan, tariff)
        # A good mode is worth waiting for, so it is not billed for draining a low battery.
        plan.clear(self._full_j)
        room_j = self._full_j.clip(max=ENDLESS_J) - view.levels_j.clip(max=ENDLESS_J)
        bills, chances, transits = plan.quote(*tariff[:2], tariff[2] + room_j, needed, transit=True)
        plan.clear()
        left, quotes = view.slots - view.slot, (bills, chances, transits)
        _weigh(modes, indices.apps, indices.tables, view.ages, left, quotes, worth)
        ranking = np.lexsort((modes["mean_cost"], modes["app"]))
        return [(worth[chosen], self._stages_of(chosen)) for chosen in ranking[self._turns]]

    def _stages_of(self, chosen: Array) -> Array:
        return np.asarray(chosen[self._modes["app"][self._of_stage]] == self._of_stage)

    def _ask_the_rules(self, view: View, plan: Plan, tariff: tuple[Array, Array, Array]) -> None:
        """Learn what users' rules add to each mode's cost, from trial placements."""
        rule_set, (worth, prices, depths_j) = rule_set_of(view), tariff
        if not (rule_set and rule_set.defining("extra_cost")):
            return
        for chosen in self._turns:
            plan.clear(self._full_j)
            plan.buy(np.where(worth > 0, np.inf, 0), prices, depths_j, self._stages_of(chosen))
            tried = chosen[plan.added]
            self._modes["cost"][tried] = self._costs[tried]
            for r, cost in rule_set.extra_costs(view, plan.embeddings):
                self._modes["cost"][chosen[r]] += cost
