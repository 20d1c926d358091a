"""Prices each battery's energy, and serves the applications that are worth their bill."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from greensim.arrays import Array, new_rows
from greensim.controllers.lookahead import prices, rates
from greensim.controllers.lookahead.loads import Loads
from greensim.controllers.lookahead.modes import Modes
from greensim.controllers.lookahead.stages import Stages
from greensim.controllers.lookahead.wakefulness import Wakefulness
from greensim.controllers.lookahead.worth import WhittleIndices
from greensim.controllers.view import View
from greensim.forecast.climate import ENDLESS_J, Climate
from greensim.jit import direct
from greensim.model.ledger import Ledger
from greensim.model.network import DAY_S, Network
from greensim.model.plan import Plan
from greensim.optimum.costs import Objective

# The dynamic programme looks this many steps beyond those whose prices are used.
STEPS_AHEAD = 144
# The observed cost of a round is an average over about this many rounds.
_MEMORY_ROUNDS = 50
# The most slots in one step of the dynamic programme.
_LONGEST_STEP = 1000
# The grid of a very large battery spans only this many services, or daily swings of its level.
_MOST_LUMPS, _MOST_SWINGS = 100, 10
# The present brightness is an average over this share of a day.
_RECENT_DAYS = 0.1
# An empty battery is priced as if it kept up this share of the rate that its harvest pays for.
_LEAST_RATE = 0.04
# A battery's last service still covers a whole wait, and is billed at the price halfway through its
# energy. So the grid of levels reaches this many services below the reserve.
_FRESHNESS = 0.5
# How far a host's price usually follows its pool rather than its own battery, from 0 to 1.
_USUAL_POOLING = 0.6


class Weather(Protocol):
    def learn(self, past_j: Array, slot: int, step_slots: int) -> tuple[Climate, int]:
        """Return the climate after this slot, and for how many slots it holds.

        `step_slots` suggests the length of the climate's steps.
        """
        ...


class Bid(NamedTuple):
    """How the prices are applied."""

    price_factor: float
    hold: float
    """As in `Plan.buy`."""
    most_runs: float = math.inf
    """How many applications may run in a slot, on average."""


USUAL = Bid(price_factor=1.0, hold=0.5)

_quote, _solve = direct(prices.quote), direct(rates.solve)


def _pooling(network: Network) -> float:
    """Return how far a host's price follows its pool, from 0 to 1.

    With one price for the whole pool, the charge gathers in a few hosts, which can then keep paying
    their idle draw. Without an idle draw, a host's own level counts too. It always counts if links
    cost energy, because no other host can relay in its place.
    """
    relays = any(link.send_j_per_mbit or link.receive_j_per_mbit for link in network.links)
    idling = any(host.resting_power_w for host in network.hosts)
    return 1.0 if idling and not relays else _USUAL_POOLING


class Pacing:
    def __init__(self, view: View, blank: Ledger, objective: Objective, weather: Weather) -> None:
        """`blank` is a ledger of the network between two slots."""
        network, nodes = view.network, view.network.nodes
        self._weather, self._indices = weather, WhittleIndices(view, blank, objective)
        loads = self._loads = Loads(network)
        batteries = self._batteries = new_rows(rates.BatteryRow, len(nodes))
        batteries["size_j"] = blank.node["battery_j"].clip(max=ENDLESS_J)
        for field in ("reserve_j", "idle_j", "efficiency"):
            batteries[field] = blank.node[field]
        batteries["kind"], batteries["pool"], batteries["brightness"] = loads.kinds, loads.pools, 1
        batteries["steepness"] = 2
        self._shadow = prices.ShadowPrices(
            prices=np.empty(len(nodes)),
            depths_j=np.empty(len(nodes)),
            pairs=loads.pairs,
            pools=np.empty((2, loads.pool_count)),
            paid=np.zeros(3),
            pooling=_pooling(network),
        )
        self._wakefulness = Wakefulness(view)
        self._stages = Stages(blank, self._indices) if network.has_buffers else None
        self._modes = Modes(view, self._indices) if Modes.matter(view) else None
        self._mode_counts = np.array([len(each.ways) for each in network.applications])
        self._solved = self._due = 0
        self._credit = 0.0
        self._step_slots, self._rounds = 1, np.ones(len(nodes))

    def serve(self, view: View, plan: Plan, bid: Bid = USUAL) -> None:
        """Add what is worth its price to an empty plan."""
        worth, shadow = self.follow(view), self._shadow
        tariff = worth, shadow.prices * bid.price_factor, shadow.depths_j
        asked = needed = None
        if self._stages or self._modes:
            worth = worth.repeat(self._mode_counts)
        if self._stages:
            asked, needed = self._stages.choose(view, plan, tariff, worth), self._stages.needed
        if self._modes:
            for offered, stages in self._modes.offers(view, plan, tariff, worth, needed):
                stages = stages if asked is None else stages & asked
                plan.buy(offered, *tariff[1:], stages, hold=bid.hold)
        else:
            plan.buy(worth, *tariff[1:], asked, hold=bid.hold)
        if bid.most_runs < math.inf:
            self._ration(plan, bid.most_runs)
        self._wakefulness.keep(view, plan)

    def _ration(self, plan: Plan, most_runs: float) -> None:
        """Take back the least worthy runs, beyond those that the credit so far allows."""
        self._credit += most_runs
        while len(plan.added) > min(self._credit, math.ceil(most_runs)):
            plan.undo()
        self._credit -= len(plan.added)

    def follow(self, view: View) -> Array:
        """Bring the prices up to this slot, and return what each application is worth in it."""
        slot, shadow = view.slot, self._shadow
        left = view.slots - slot
        self.solve_if_due(view)
        worth = self._indices.worth(view, slot, left)
        self._loads.share_out(self._indices.apps, self._batteries)
        for field in ("anchor", "steepness") if self._indices.any_is_steep else ():
            self._batteries[field] = self._loads.by_node(self._indices.apps[field])
        patience = float(min(left + 1, self._patience))
        present = view.previous_levels_j, view.harvest_j, view.levels_j
        table, since = self._table, slot - self._solved
        _quote(self._batteries, shadow, self._climate, table, since, patience, present)
        return worth

    def solve_if_due(self, view: View) -> None:
        """Solve the dynamic programme again if its table has run out."""
        if view.slot < self._due:
            return
        climate, slots = self._weather.learn(view.past_harvests_j(), view.slot, self._step_slots)
        batteries = self._batteries
        self._climate, self._solved, self._due = climate, view.slot, view.slot + slots
        # Assume that a dark spell does not last much longer than the whole history so far.
        self._patience = 2 * (view.slot + DAY_S / view.network.slot_s)
        usual_j, period = climate.usual_j.mean(axis=1), climate.usual_j.shape[1]
        batteries["memory_j"] = usual_j * climate.step_slots * max(period * _RECENT_DAYS, 1)
        if view.rules:
            self._loads.probe(view)
        self._lay_out(view, usual_j)
        # Without a daily cycle, one table serves all steps, and `patience` allows for the run's
        # end.
        kept = math.ceil((slots + climate.offset) / climate.step_slots) + 1 if period > 1 else 1
        to_the_end = max(round((view.slots - view.slot + climate.offset) / climate.step_slots), 1)
        ends = period > 1 and to_the_end <= kept + STEPS_AHEAD
        steps, shape = kept + STEPS_AHEAD, (climate.brightness.shape[1], rates.LEVELS)
        if ends:
            kept, steps = min(kept, to_the_end), to_the_end
        self._table = np.empty((len(batteries), kept, *shape), np.float32)
        _solve(batteries, climate, steps, ends, self._table, np.empty((2, *shape)))

    def _seen_j(self, view: View) -> Array:
        """What each node has lately paid for a round."""
        self._rounds += self._loads.by_node(self._indices.apps["services"])
        seen_j = self._batteries["spent_j"] / self._rounds
        self._rounds, self._indices.apps["services"] = self._rounds.clip(max=_MEMORY_ROUNDS), 0
        self._batteries["spent_j"] = seen_j * self._rounds
        return seen_j

    def _lay_out(self, view: View, usual_j: Array) -> None:
        """Set each battery's load and grid of levels, and the step length for the next solution."""
        batteries, levels_j = self._batteries, np.minimum(view.levels_j, ENDLESS_J)
        supply_j = batteries["efficiency"] * usual_j + levels_j / (view.slots - view.slot + 1)
        round_j = batteries["round_j"] = self._loads.round_j(supply_j, self._seen_j(view))
        batteries["share"] = self._loads.shares(round_j)
        usual_rate = _LEAST_RATE * (supply_j / (round_j + 1e-30)).clip(1e-4, 1)
        # Charge that the idle draw will take only puts off an outage. So its price is at most what
        # a later start of a day's outage is worth.
        outage_slots = DAY_S / view.network.slot_s
        idling_rate = np.sqrt(batteries["idle_j"] / (2 * outage_slots * round_j + 1e-30))
        batteries["least_rate"] = np.maximum(usual_rate, idling_rate.clip(max=1))
        lump_j = batteries["lump_j"] = np.maximum(round_j, self._loads.vnf_j)
        batteries["low_j"] = batteries["reserve_j"] - _FRESHNESS * lump_j
        reach_j = np.maximum(2 * levels_j, batteries["reserve_j"] + _MOST_LUMPS * lump_j)
        swing_j = np.ptp((self._climate.usual_j - usual_j[:, None]).cumsum(axis=1), axis=1)
        reach_j = np.maximum(reach_j, _MOST_SWINGS * swing_j * self._climate.step_slots)
        batteries["top_j"] = np.minimum(batteries["size_j"], reach_j)
        # In one step, the quickest battery that can run short fills by about one level.
        short = (supply_j < 2 * round_j + batteries["idle_j"]) & (round_j > 0)
        cells_j = (batteries["top_j"] - batteries["low_j"]) / rates.LEVELS
        fillings = cells_j[short] / (supply_j[short] + 1e-30)
        self._step_slots = max(int(fillings.min(initial=_LONGEST_STEP)), 1) if short.any() else 1
