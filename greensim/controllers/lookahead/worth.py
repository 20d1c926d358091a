"""What it is worth to serve each application now, in slots of the applications' mean age.

Alone, with a fee for each try, an application does best to run once its Whittle index passes the
fee. For the worst cost, multipliers on the weights make the weighted costs meet by the run's end.

The batteries' prices are those of plain ages. So the index of a penalty is scaled to equal a plain
one after the usual wait: the penalty then says when to serve and whom, and the prices how often.
An index that grows faster than a plain one would hardly wait longer when the price rises. So it
passes its steepness on to the prices.
"""

from functools import cached_property

import numpy as np

from greensim.arrays import Array, Rows, new_rows
from greensim.controllers.baselines.index import mode_chances
from greensim.controllers.view import View
from greensim.jit import direct, inlined, inner, kernel
from greensim.model.ages import age_cost
from greensim.model.ledger import NO_THRESHOLD, Ledger, PenaltyRow
from greensim.model.misfits import misfits
from greensim.model.wanted import Windows
from greensim.optimum.costs import Objective

# `_GAIN` is the logarithm of the multiplier for a lag as large as the age sum still to come.
# `_MOST_TILT` caps that logarithm.
_GAIN, _MOST_TILT = 40.0, 3.0
# The slots left are padded by this many usual waits, so that multipliers stay calm at the end.
_LAST_WAITS = 10
# Before a step in the penalty, the chance that a later try finds energy and room. Lower serves
# earlier.
_ROOM = 0.6
# A cap on the steepness, which keeps the prices finite.
_STEEPEST = 8.0
# For a first guess at the multipliers, an exponential penalty counts as this power of the age.
_POWER_OF_EXP = 3.0
_LARGEST = 1e150


class IndexRow(PenaltyRow):
    first_mode: int
    end_mode: int
    """Its positions in `Network.ways`."""
    weight: float
    chance: float
    grace: float
    """The age up to which its penalty does not rise."""
    is_steep: int
    """Whether its penalty rises ever faster."""
    usual: float
    """Its multiplied weight while it is neither ahead nor behind. 0 if it can never run."""
    wait: float
    """The slots that it usually waits."""
    even_sum: float
    """Its weighted cost sum, without the sawtooth of being early or late in a wait."""
    multiplier: float
    """What its `gain` counts for."""
    share: float
    """The multiplier that would give a plain age the same worth after the usual wait."""
    anchor: float
    """The wait after which its index is scaled to equal a plain one."""
    steepness: float
    """The power of the wait with which its index grows there, or 2 if that is more."""
    services: int
    """A running count of the results that kept its age from growing."""
    last_age: int

    wanted: int
    coverage: float
    """The finished slots divided by those in which it was wanted, or 0 if there are none."""
    left: float
    """For how many slots it is still wanted without a break."""


@inlined
def _is_plain(app: IndexRow) -> bool:
    return app.power == 1 and app.above == NO_THRESHOLD and not (app.exp or app.entries)


@inner
def summed_cost(app: IndexRow, tables: Array, low: float, high: float) -> float:
    """The sum of the penalties of the ages above `low`, up to `high`. Neither need be whole."""
    if app.entries:
        total = max(high - max(low, app.entries), 0) * age_cost(app, tables, app.entries)
        for age in range(int(low) + 1, int(min(high + 1, app.entries)) + 1):
            total += (min(high, age) - max(low, age - 1)) * age_cost(app, tables, age)
        return total
    if app.exp:
        rise = age_cost(app, tables, high + 1) - age_cost(app, tables, low + 1)
        return rise / age_cost(app, tables, 1) - (high - low)
    if app.above != NO_THRESHOLD:
        return max(high - max(low, app.above), 0.0)
    return float((high + 0.5) ** (app.power + 1) - (low + 0.5) ** (app.power + 1)) / (app.power + 1)


@inner
def _later_cost(app: IndexRow, tables: Array, age: float, chance: float) -> float:
    """The expected penalty in the slot in which a later try succeeds."""
    fails = 1 - _ROOM * chance
    if app.above != NO_THRESHOLD:
        return float(fails ** max(app.above - age, 0))
    if not app.entries:
        return age_cost(app, tables, age + 1 / chance)
    cost = age_cost(app, tables, age + 1)
    for later in range(int(age) + 1, app.entries - 1):
        rise = age_cost(app, tables, later + 1) - age_cost(app, tables, later)
        cost += rise * fails ** (later - age)
    return cost


@inner
def gain(app: IndexRow, tables: Array, age: float, item_age: float, chance: float) -> float:
    """The Whittle index of a result of this age, for each success rather than each try.

    Each age that it saves would have cost less than the one at which a later try succeeds. See
    Tripathi and Modiano, "A Whittle Index Approach to Minimizing Functions of Age of Information",
    Allerton, 2019. `tables` is `Ledger.penalties`.
    """
    if age <= item_age or not chance:
        return 0.0
    index = (age - item_age) * _later_cost(app, tables, age, chance)
    index -= summed_cost(app, tables, item_age, age)
    if app.left < np.inf:  # It gains nothing once it is no longer wanted.
        spared = age_cost(app, tables, age + app.left) - age_cost(app, tables, item_age + 1)
        index = min(index, app.left * spared)
    return index if index < _LARGEST else _LARGEST


@inlined
def _plain_gain(age: float, chance: float) -> float:
    """The `gain` of a fresh result, if the penalty is the age itself."""
    return age * (age - 1 + 2 / chance) / 2


@inner
def _follow(apps: Rows[IndexRow], ages: Array, sums: Array, slot: int) -> tuple[float, float]:
    """Update each application's usual wait and `even_sum`. Return the mean and the top sum."""
    count = total = top = 1e-30
    for r in range(len(apps)):
        app = apps[r]
        if app.wanted:
            seen = min(max(2.0 * ages[r] - 1, 1.0), 4 * app.wait)
            app.wait += (seen - app.wait) / min(slot + 3, 30 + 10 * app.wait)
        age = min(ages[r], app.wait) if _is_plain(app) else 0.0
        app.even_sum = app.weight * (sums[r] + age * (app.wait - age) / 2) * app.coverage
        if app.usual and app.coverage:
            count, total = count + 1, total + app.even_sum
            top = max(top, app.even_sum) if app.wanted else top
    return total / count, top


@inner
def _scale_penalties(apps: Rows[IndexRow], tables: Array, worst: bool) -> None:
    """Scale the multipliers so that a penalty's index equals a plain one after the usual wait.

    For the mean cost, all applications get the same factor, so that their marginal costs can still
    be compared.
    """
    all_plain = all_own = count = logs = 1e-300
    for r in range(len(apps)):
        if apps[r].share:
            count, logs = count + 1, logs + np.log(apps[r].wait)
    for r in range(len(apps)):
        app = apps[r]
        # Scaled at its own wait, a steep index would count for less the longer it had waited.
        app.anchor = np.exp(logs / count) if app.is_steep else max(app.wait, app.grace)
        app.steepness = min(max(app.power, 1) + 1 + app.exp * app.anchor, _STEEPEST)
        chance, left, app.left = max(app.chance, 1e-3), app.left, np.inf
        plain, own = _plain_gain(app.anchor, chance), gain(app, tables, app.anchor, 0.0, chance)
        app.left = left
        all_plain, all_own = all_plain + app.multiplier * plain, all_own + app.multiplier * own
        if not worst:
            app.share *= own / plain
        elif own:
            app.multiplier *= plain / own
    for r in range(0 if worst else len(apps)):
        apps[r].multiplier *= all_plain / all_own
        apps[r].share *= all_plain / all_own


@kernel
def whittle_indices(
    apps: Rows[IndexRow],
    tables: Array,
    ages: Array,
    sums: Array,
    slot: int,
    left: int,
    worst: bool,
    out: Array,
) -> None:
    """Fill `out` with what a try of each is worth."""
    mean_sum, top_sum = _follow(apps, ages, sums, slot)
    total, has_penalties = 1e-300, False
    for r in range(len(apps)):
        app = apps[r]
        to_come = max(mean_sum / slot, 1e-30) * (left + _LAST_WAITS * app.wait)
        # Measured from the mean, all that lag far behind would reach the cap, and count alike.
        centre = max(mean_sum, top_sum - _MOST_TILT * to_come / _GAIN)
        tilt = _GAIN * (app.even_sum - centre) / to_come if worst and app.coverage else 0.0
        tilt = min(max(tilt, -_MOST_TILT), _MOST_TILT)
        out[r] = app.usual * np.exp(tilt) if app.wanted else 0.0
        total += out[r]
        has_penalties |= not _is_plain(app)
        app.services += 0 < ages[r] <= app.last_age
        app.last_age = ages[r]
    for r in range(len(apps)):
        apps[r].multiplier = apps[r].share = out[r] / total
    if has_penalties:
        _scale_penalties(apps, tables, worst)
    for r in range(len(apps)):
        app = apps[r]
        if has_penalties or app.left < np.inf or not app.chance:
            out[r] = app.multiplier * app.chance * gain(app, tables, ages[r], 0.0, app.chance)
        else:
            out[r] = app.multiplier * app.chance * _plain_gain(ages[r], app.chance)


_whittle_indices = direct(whittle_indices)


class WhittleIndices:
    """Computes each application's worth.

    The multiplied weights of the wanted applications add up to 1, which the prices assume.
    """

    def __init__(self, view: View, blank: Ledger, objective: Objective) -> None:
        network, self._worst, self.tables = view.network, objective == "worst", blank.penalties
        apps = self.apps = new_rows(IndexRow, len(network.applications))
        modes = [len(each.ways) for each in network.applications]
        apps["end_mode"] = np.cumsum(modes)
        apps["first_mode"] = apps["end_mode"] - modes
        apps["weight"] = apps["usual"] = view.weights
        for field in PenaltyRow.__annotations__:
            apps[field] = blank.app[field]
        penalties = (each.penalty for each in network.applications)
        apps["grace"] = [p.table.count(p.table[0]) if p.table else p.above or 0 for p in penalties]
        apps["chance"] = np.maximum.reduceat(mode_chances(network, view), apps["first_mode"])
        apps["wait"], apps["is_steep"] = 2.0, (apps["exp"] > 0) | (apps["power"] > 1)
        apps["wanted"], apps["coverage"], apps["left"] = True, 1.0, np.inf
        if self._worst:
            # For equal weighted costs, the rate has to follow the weight, whatever it takes.
            sizes = np.bincount(blank.vnf["app"], blank.vnf["mcycles"]) / modes
            sizes = (sizes + 1e-9) / (sizes.mean() + 1e-9)
            power = np.where(apps["exp"] > 0, _POWER_OF_EXP, apps["power"].clip(0.5))
            rates = view.weights ** np.where(apps["is_steep"], 1 / power, 2 / power - 1)
            apps["usual"] *= rates * sizes.clip(0.05) / apps["chance"].clip(0.05)
        else:
            apps["usual"] /= view.wanted_shares.clip(1e-3)
        if not view.rules:  # With a saving, anything may fit.
            is_whole = blank.app["end_stage"] - blank.app["first_stage"] == modes
            apps["usual"][[r for r, _, _ in misfits(blank) if is_whole[r]]] = 0
        apps["usual"][apps["chance"] == 0] = 0
        self._ranged = np.array([each.wanted_slots is not None for each in network.applications])
        self._windows = Windows(network) if self._ranged.any() else None
        self._worth = np.empty(len(apps))
        self._has_paused = bool(self._windows) or bool((view.wanted_so_far < view.slot).any())

    @cached_property
    def any_is_steep(self) -> bool:
        return bool(self.apps["is_steep"].any())

    def worth(self, view: View, slot: int, left: int) -> Array:
        ages, sums = view.ages, view.cost_sums
        if self._has_paused or (slot > 1 and 0 in ages.tolist()):
            self._follow_pauses(view)
        _whittle_indices(self.apps, self.tables, ages, sums, slot, left, self._worst, self._worth)
        return self._worth

    def _follow_pauses(self, view: View) -> None:
        apps, wanted, self._has_paused = self.apps, view.wanted, True
        finished = view.wanted_so_far - wanted
        apps["wanted"] = wanted
        apps["coverage"] = np.where(finished > 0, (view.slot - 1) / finished.clip(1), 0.0)
        if self._windows:
            apps["left"][self._ranged] = self._windows.left(view.slot)[self._ranged] + 1
