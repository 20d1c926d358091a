"""Chooses between the prices and a greedy rule, by playing each through imagined futures.

Prices treat energy as a fluid, and put no price on CPU, links, limits or what users' rules count.
Where that misleads them, a rollout shows it, since it runs under the true rules of a slot.
"""

import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from greensim.arrays import Array
from greensim.controllers.base import Controller, Decision
from greensim.controllers.greedy import GreedyOlHold
from greensim.controllers.lookahead.pacing import USUAL, Bid, Pacing
from greensim.controllers.problems import Problems, recalled_gains
from greensim.controllers.rehearsal import Rehearsal
from greensim.controllers.view import View, rule_set_of
from greensim.errors import InputError
from greensim.forecast.climate import ENDLESS_J, Learner
from greensim.model.embedding import Embedding
from greensim.model.network import DAY_S
from greensim.model.plan import Plan
from greensim.model.user_rules.calls import Reason, RuleSet
from greensim.model.user_rules.review import MOST_TRIALS
from greensim.optimum.costs import Objective
from greensim.optimum.problem import Problem, UserRules
from greensim.sources.streams import stream

Policy: TypeAlias = Bid | type[Controller]

POLICIES: tuple[Policy, ...] = (
    USUAL,
    Bid(price_factor=0.3, hold=0.5),
    Bid(price_factor=0.03, hold=1.0),
    GreedyOlHold,
)

# The fixed work of playing one slot, in units of the work that one application adds.
_SLOT_WORK = 8
# Users' rules, which are not compiled, make a slot this many times as much work.
_RULES_WORK = 8
# A rollout needs the first number of slots. If it covers only a small share of the run, it needs
# the second, and the end of the run is not worth one.
_FEWEST_SLOTS, _FEWEST_IN_A_LONG_RUN, _SMALL_SHARE = 3, 32, 0.1
# If a rule may hold a budget, only the run's end shows it. So rollouts may be this much longer,
# though few policies play such long ones.
_BUDGET_REACH = 100
# Under users' rules, these shares of the usual bid's runs are also tried, spread evenly over time.
_RATIONS = (1.0, 0.8)
# In a long run the pauses between races double, or grow by this factor if the prices won.
_BACKING_OFF = 4
# After the first future, at most this many policies stay, and only those this near the best.
_FINALISTS, _NEAR, _FUTURES = 4, 0.15, (2, 8)
# A policy must be better by this share to take over. More ignores chance, but also small gains.
_MARGIN = 0.01
# The margin grows by this much, times the share of the run that the rollout leaves out.
_DOUBT = 0.02
# The mean cost's weight beside the worst, which alone is often the same for several policies.
_TIE_BREAK = 0.1
# A cap on the penalty for using up charge. Without it, devices with no harvest would rule out every
# other policy.
_MOST_USED_UP = 2.0


class _Outcome(NamedTuple):
    cost: float
    stored_j: Array
    """What each kind of node has left."""
    runs: float
    """For a bid: how many applications ran in a slot, on average."""


class _Bidder(Controller):
    """A copy of the run's pacing, which goes on in a rehearsal."""

    def __init__(self, pacing: Pacing, bid: Bid, history_slots: int) -> None:
        self._pacing, self._bid, self.history_slots = pacing, bid, history_slots
        self.runs = 0

    def start(self, view: View) -> None:
        self._plan = view.plan()

    def decide(self, view: View) -> Plan:
        self._plan.clear()
        self._pacing.serve(view, self._plan, self._bid)
        self.runs += len(self._plan.added)
        return self._plan


class _ImaginedRules(RuleSet):
    """The users' rules in a rollout.

    Once a whole search has found no place that they accept, no more searches are made until they
    accept a first try. A budget that is spent would otherwise cost a search for each application.
    """

    _refusals = 0

    def refusal(self, view: View, embedding: Embedding, admitted: list[Embedding]) -> Reason | None:
        reason = super().refusal(view, embedding, admitted)
        self._refusals = self._refusals + 1 if reason else 0
        return reason

    def refuses_anywhere(
        self, name: str, view: View, embedding: Embedding, admitted: list[Embedding]
    ) -> bool:
        is_hopeless = self._refusals > MOST_TRIALS
        return is_hopeless or super().refuses_anywhere(name, view, embedding, admitted)


class Rollouts:
    """Decides by the policy that won the last race, in which all policies play imagined futures.

    A race is held at the start, and again when half of the slots that it covered have passed.
    """

    def __init__(
        self,
        view: View,
        problems: Problems,
        objective: Objective,
        learner: Learner,
        history_slots: int,
        work: int,
    ) -> None:
        network = view.network
        self._objective, self._learner, self._history_slots = objective, learner, history_slots
        self._problems, self._pacing = problems, Pacing(view, problems.blank, objective, learner)
        self._longest = work // (len(network.applications) + _SLOT_WORK)
        if rule_set := rule_set_of(view):
            self._longest //= _RULES_WORK
            try:
                rule_set.copy({})
            except InputError:  # A rollout needs a copy of each rule.
                self._longest = 0
        self._kinds = np.array([node.tier for node in network.nodes])
        self._due, self._pause = view.slot, 1
        if np.isnan(view.past_harvests_j(Controller.history_slots)).any():
            self._due = int(min(DAY_S / network.slot_s + 1, view.slots / 4))  # See weather first.
        self._policy: Policy = USUAL
        self._rule: Controller | None = None

    def decide(self, view: View, plan: Plan) -> Decision:
        """Return the decision of the chosen policy. `plan` must be empty."""
        if view.slot >= self._due:
            self._review(view)
        if isinstance(self._policy, Bid):
            self._pacing.serve(view, plan, self._policy)
            return plan
        self._pacing.follow(view)
        if self._rule is None:
            self._rule = self._policy()
            self._rule.start(view)
        return self._rule.decide(view)

    def _review(self, view: View) -> None:
        left, rule_set = view.slots - view.slot + 1, rule_set_of(view)
        may_run_out = rule_set and {*rule_set.defining("after")} & {*rule_set.defining("refuses")}
        reach = self._longest * (_BUDGET_REACH if may_run_out else 1)
        slots = left if left <= reach else self._longest
        is_small = slots < _SMALL_SHARE * view.slots
        if slots < _FEWEST_SLOTS or (is_small and (slots == left or slots < _FEWEST_IN_A_LONG_RUN)):
            self._due = view.slots + 1
            return
        if slots < left and self._learner.daily(view.past_harvests_j(), view.slot):
            # A rollout of some days cannot judge what to keep for the nights after them.
            self._policy, self._due = USUAL, view.slots + 1 - reach
            return
        margin = _MARGIN + _DOUBT * (1 - slots / view.slots)
        if (winner := self._race(view, slots, margin)) != self._policy:
            self._policy, self._rule = winner, None
        if slots < left:
            self._pause *= _BACKING_OFF if winner == USUAL else 2
        self._due = view.slot + max(slots // 2, _FEWEST_SLOTS) * (
            self._pause if slots < left else 1
        )

    def _race(self, view: View, slots: int, margin: float) -> Policy:
        """All policies play one future, and those that stay near the best play more."""
        entered = POLICIES if slots <= self._longest else [USUAL]
        totals = dict.fromkeys([*entered, self._policy], 0.0)
        self._pacing.solve_if_due(view)  # Or each copy of it would.
        for played in range(1, int(np.clip(self._longest // slots, *_FUTURES)) + 1):
            problem = self._imagine(view, slots)
            outcomes = {policy: self._play(view, problem, policy) for policy in totals}
            if view.rules and played == 1:
                runs = outcomes[USUAL].runs
                for most in {min(runs, 1.0), *(share * runs for share in _RATIONS)}:
                    bid = USUAL._replace(most_runs=most)
                    totals[bid], outcomes[bid] = 0.0, self._play(view, problem, bid)
            scores = self._scores(view, problem, [*outcomes.values()])
            for policy, score in zip(outcomes, scores, strict=True):
                totals[policy] += score * (1 if policy in (USUAL, self._policy) else 1 + margin)
            # Policies with equal scores are likely to have made the same decisions.
            sums, distinct = np.unique([*totals.values()], return_index=True)
            distinct = distinct[sums <= sums[0] * (1 + _NEAR / played**0.5)]
            near = [[*totals][k] for k in distinct[:_FINALISTS]]
            if near == [USUAL]:
                break
            # The usual bid stays, as the measure of the others.
            totals = {p: total for p, total in totals.items() if p == USUAL or p in near}
        return near[0]

    def _imagine(self, view: View, slots: int) -> Problem:
        harvests_j = self._learner.imagine(view.past_harvests_j(), view.slot, slots - 1, view.rng)
        gains = recalled_gains(view, view.rng.random((slots - 1, len(view.gains))))
        problem = self._problems.ahead(view, harvests_j, gains, sums=True, losing=view.rng)
        if not (rule_set := rule_set_of(view)):
            return problem
        # The run's own streams would reveal the losses to come.
        streams = partial(stream, int(view.rng.integers(2**63)))
        imagined = _ImaginedRules(rule_set.rules, view.network, rule_set.names.copy(), streams)
        return replace(problem, rules=UserRules(imagined, view.slot))

    def _play(self, view: View, problem: Problem, policy: Policy) -> _Outcome:
        """Play one policy.

        Its cost is for the whole run, as if later slots were like the rollout's.
        """
        if isinstance(policy, Bid):
            pacing = copy.deepcopy(self._pacing, {id(view.network): view.network})
            player: Controller = _Bidder(pacing, policy, self._history_slots)
        else:
            player = policy()
        rehearsal = Rehearsal(problem, player, view)
        rehearsal.play()
        before, after = problem.ledger.app, rehearsal.ledger.app
        played = after["wanted_slots"] - before["wanted_slots"]
        whole = view.wanted_shares * view.slots
        rates = (after["cost_sum"] - before["cost_sum"]) / played.clip(1)
        sums = after["cost_sum"] + rates * (whole - after["wanted_slots"])
        costs = view.weights * sums / whole.clip(1)
        cost = (
            costs.mean() if self._objective == "mean" else costs.max() + _TIE_BREAK * costs.mean()
        )
        stored_j = self._by_kind(rehearsal.ledger.node["level_j"])
        runs = player.runs if isinstance(player, _Bidder) else 0
        return _Outcome(float(cost), stored_j, runs / problem.slots)

    def _scores(self, view: View, problem: Problem, outcomes: list[_Outcome]) -> Array:
        """Return each policy's cost, raised if it leaves less charge than the first policy does.

        That charge will be missed if the run goes on after the rollout. Ages are about inversely
        proportional to the energy, so the cost is raised by the share of the harvest that is
        missing.
        """
        costs, stored_j, _ = map(np.array, zip(*outcomes, strict=True))
        left_out = 1 - problem.slots / (view.slots - view.slot + 1)
        income_j = self._by_kind(problem.future.harvest_j.sum(axis=0))
        used_up = (stored_j[0] - stored_j) / (income_j + 1e-30)
        return np.asarray(costs * (1 + left_out * used_up.max(axis=1).clip(0, _MOST_USED_UP)))

    def _by_kind(self, joules: Array) -> Array:
        return np.bincount(self._kinds, np.where(joules < ENDLESS_J, joules, 0))
