"""Checks that queries leave a user's rule unchanged, and that its constraints match its code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from greensim.controllers.base import Controller
from greensim.controllers.problems import Problems
from greensim.controllers.rehearsal import rehearse
from greensim.controllers.view import View
from greensim.experiments.conformance import passed, trials_of
from greensim.experiments.stepping import Simulation
from greensim.model.embedding import Embedding, Obstacle
from greensim.model.ledger import RULES as BUILT_IN
from greensim.model.network import Application, Collector, Network
from greensim.model.plan import Plan
from greensim.model.rule import RULES
from greensim.optimum.cpsat.solver import Solver
from greensim.optimum.deadline import Deadline
from greensim.optimum.p1 import forms
from greensim.optimum.p1.constraints import Constraints
from greensim.optimum.p1.expression import count
from greensim.optimum.problem import Problem
from greensim.scenario.load import ScenarioLike, load_scenario
from greensim.scenario.schema import Scenario
from greensim.sources.nature import Conditions

_HOSTS = ("gateways", "servers")
_AMPLE = {"battery_j": 1000, "initial_j": 1000}
_TRIALS: dict[str, tuple[str, dict[str, Any]]] = {
    "the base network": ("base", {}),
    "ample energy": ("base", dict.fromkeys(_HOSTS, _AMPLE)),
    "few hosts": ("base", {f"{kinds}.count": 2 for kinds in _HOSTS} | {"applications.vnfs": 3}),
}
# Larger values find more faults, and make the check slower.
_SLOTS = 5  # In each schedule.
_SCHEDULES = 8  # For each scenario.
_REFUSALS = 3  # The refused embeddings of a schedule that are checked against the constraints.
_DRAWS = 4  # The embeddings that are tried for an application in a slot.
# Two bills of energy agree if they differ by at most this share, plus this many joules.
_SHARE, _JOULES = 1e-4, 1e-6
# CP-SAT may round a bill down by this share of its range.
_ROUNDING = 1e-6
_WORK = 5.0  # CP-SAT's budget for each test of feasibility.


@dataclass
class _Slot:
    embeddings: list[Embedding]
    kept: list[str] = field(default_factory=list)
    spent_j: list[float] = field(default_factory=list)


class _Clairvoyant(Controller):
    sees_future = True


def _answer(plan: Plan, embedding: Embedding) -> Obstacle | list[float] | None:
    """The obstacle that refuses the embedding, or else each node's energy bill if it is added."""
    if not plan.add(embedding):
        return plan.why_not(embedding)
    spent_j: list[float] = plan.spent_j.tolist()
    plan.undo()
    return spent_j


class _RandomController(Controller):
    """Draws random embeddings. If `probing`, it first fills a plan that it throws away.

    Probing must make no difference to what a correct rule answers afterwards.
    """

    def __init__(self, seed: int, probing: bool) -> None:
        self._rng, self._probing = np.random.default_rng(seed), probing
        self.slots: list[_Slot] = []
        self.refused: list[tuple[list[_Slot], Obstacle]] = []
        """Schedules whose last embedding was refused."""
        self.is_inconsistent = False
        """Whether the same question got two answers."""

    def decide(self, view: View) -> Plan:
        plan, network, rng = view.plan(), view.network, self._rng
        if self._probing:
            view.plan().fill()
        for r in rng.permutation(len(network.applications))[: rng.integers(len(view.ages)) + 1]:
            for _ in range(_DRAWS):
                if (embedding := self._draw(network, network.applications[r])) is None:
                    continue
                answer = _answer(plan, embedding)
                self.is_inconsistent |= answer != _answer(plan, embedding)
                if not isinstance(answer, Obstacle):
                    plan.add(embedding)
                    break
                self.refused.append(([*self.slots, _Slot([*plan.embeddings, embedding])], answer))
        sleepers = [host.name for host in network.hosts if host.resting_power_w < host.idle_power_w]
        kept = [name for name in sleepers if rng.random() < 0.5 and plan.keep_awake(name)]
        self.slots.append(_Slot(plan.embeddings, kept, plan.spent_j.tolist()))
        return plan

    def _draw(self, network: Network, application: Application) -> Embedding | None:
        nodes, devices = {}, {}
        stages = application.stages
        if stages[1:]:
            stages = tuple(stage for stage in stages if self._rng.random() < 0.7) or stages
        for vnf in (vnf for vnf in application.vnfs if any(vnf.name in s.vnfs for s in stages)):
            if not (hosts := network.hosts_for(vnf)):
                return None
            host = nodes[vnf.name] = hosts[self._rng.integers(len(hosts))].name
            if isinstance(vnf, Collector) and host not in devices:
                if not (own := [each.name for each in network.devices if each.gateway == host]):
                    return None
                devices[host] = own[self._rng.integers(len(own))]
        return Embedding(application.name, nodes, devices)


def _allows(problem: Problem, slots: list[_Slot], bills: str = "") -> bool | None:
    """Whether P1 allows this schedule, or None if the solver cannot tell within its budget.

    `bills` can also limit P1's energy bills: to "no more" than the schedule's, or to "less".
    """
    future = Conditions(*(table[: len(slots)] for table in problem.future))
    p1 = forms.tight(replace(problem, future=future), None)
    named, network, wanted = Constraints(p1, 1), problem.network, []
    for slot, decided in enumerate(slots, 1):
        running = {(each.application, vnf) for each in decided.embeddings for vnf in each.nodes}
        leads = [(stage.application, stage.vnfs[0]) for stage in network.stages]
        wanted += [named.runs(a, slot, vnf) == int((a, vnf) in running) for a, vnf in leads]
        wanted += [
            named.kept_awake(h.name, slot) == int(h.name in decided.kept) for h in network.hosts
        ]
        for each in decided.embeddings:
            application = network.applications[network.application_index[each.application]]
            for vnf, host in each.nodes.items():
                wanted.append(named.places(each.application, vnf, host, slot) == 1)
            for vnf in (c.name for c in application.collectors if c.name in each.nodes):
                device = each.feeds.get(vnf) or each.devices[each.nodes[vnf]]
                wanted.append(named.feeds(each.application, vnf, device, slot) == 1)
    spent = [
        (p1.bill(t, n).joules, joules)
        for t, decided in enumerate(slots)
        for n, joules in enumerate(decided.spent_j)
    ]
    if bills == "no more":
        wanted += [bill <= joules * (1 + _SHARE) + _JOULES for bill, joules in spent]
    elif bills == "less":
        in_all_j = sum(joules for _, joules in spent)
        ranges_j = sum(max(map(abs, p1.range_of(bill.joules))) for bill in p1.billed.values())
        less_j = in_all_j * (1 - _SHARE) - _JOULES - _ROUNDING * ranges_j
        wanted.append(count(bill for bill, _ in spent) <= less_j)
    for k, relation in enumerate(wanted):
        p1.require(relation, "fixed", 0, str(k))
    return Solver(p1).is_feasible(_WORK)


def _objection(problem: Problem, slots: list[_Slot]) -> str | None:
    """How `constrain` disagrees with a schedule that the rule's other methods have admitted."""
    if _allows(problem, slots, "no more") is False:
        if _allows(problem, slots) is False:
            return "constrain rules this schedule out, but refuses and extra_j admit it"
        return "constrain charges more for this schedule than extra_j does"
    if _allows(problem, slots, "less"):
        return "constrain charges less for this schedule than extra_j does"
    return None


def _shown(slots: list[_Slot]) -> Iterator[str]:
    for slot, decided in enumerate(slots, 1):
        for each in decided.embeddings:
            places = ", ".join(f"{vnf} on {host}" for vnf, host in each.nodes.items())
            devices = dict.fromkeys([*each.devices.values(), *each.feeds.values()])
            fed = f", fed by {', '.join(devices)}" if devices else ""
            yield f"  slot {slot}: {each.application} has {places}{fed}"
        if decided.kept:
            yield f"  slot {slot}: kept awake: {', '.join(decided.kept)}"
        if not (decided.embeddings or decided.kept):
            yield f"  slot {slot}: nothing runs"


def _fault(scenario: Scenario) -> str | None:
    slots = min(scenario.simulation.slots, _SLOTS)
    view = Simulation(scenario, _Clairvoyant(), trace=False).view
    whole = Problems(view.network).to_the_end(view, Deadline())
    problem = replace(whole, future=Conditions(*(table[:slots] for table in whole.future)))
    assert problem.rules is not None
    is_stated = problem.rules.book.defining("constrain") and not problem.rules.book.unstated
    for seed in range(_SCHEDULES):
        drawn, probed = (
            _RandomController(seed, probing=False),
            _RandomController(seed, probing=True),
        )
        for controller in (drawn, probed):
            next(rehearse(problem, controller, view))
        if drawn.is_inconsistent or drawn.slots != probed.slots:
            return (
                "its answers change once it has been asked about an embedding. Change its state "
                "only in the methods start and after, and draw no random numbers elsewhere."
            )
        if is_stated and _objection(problem, drawn.slots):
            for end in range(1, slots + 1):
                if objection := _objection(problem, drawn.slots[:end]):
                    return "\n".join([f"{objection}:", *_shown(drawn.slots[:end])])
        # Refusals by the user's rule are checked first, and then those for lack of energy.
        refused = sorted(
            drawn.refused, key=lambda pair: (pair[1].rule in BUILT_IN, "energy" not in pair[1].rule)
        )
        for schedule, obstacle in refused[:_REFUSALS] if is_stated else ():
            if _allows(problem, schedule):
                heading = "constrain allows this schedule, but its last embedding is refused"
                return "\n".join([f"{heading} ({obstacle}):", *_shown(schedule)])
    return None


def check_rule(rule: Any, scenarios: Sequence[ScenarioLike] = ()) -> list[str]:
    """Check that a rule is consistent, and raise `ControllerError` if it is not.

    There are two checks:

    - Asking the rule about an embedding must not change its later answers.
    - If the rule has a `constrain` method, its constraints must admit the same schedules as
      `refuses`, and charge the same energy as `extra_j`. The error shows a schedule on which they
      differ.

    The checks use random schedules for the first five slots of each of `scenarios`. By default
    these are three small scenarios. The function returns the names of the scenarios.
    """
    plugin = RULES.given(rule)

    def fault(scenario: Scenario) -> str | None:
        found = _fault(load_scenario(scenario, rules=[plugin]))
        return found and f"rule {plugin.name!r}: {found}"

    return passed(trials_of(scenarios, _TRIALS), fault)
