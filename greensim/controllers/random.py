"""Random (Section VIII-A)."""

from dataclasses import dataclass

import numpy as np

from greensim.controllers import fields
from greensim.controllers.base import Controller
from greensim.controllers.problems import Problems
from greensim.controllers.view import View
from greensim.model.embedding import Embedding
from greensim.model.network import Network
from greensim.model.plan import Plan
from greensim.optimum.cpsat.solver import Solver
from greensim.optimum.deadline import OutOfTime
from greensim.optimum.p1 import forms
from greensim.optimum.p1.size import check_size
from greensim.optimum.supply import survey_if_sound


@dataclass
class Random(Controller):
    """Picks applications at random, and runs all of them if CP-SAT can place them, or else none."""

    budget: fields.Work = 1.0
    time_limit_s: fields.TimeLimit = None

    history_slots = 0

    def prepare(self, network: Network, slots: int) -> None:
        check_size(network, 1, "tight", "random: applications.count")

    def start(self, view: View) -> None:
        self._problems = Problems(view.network)

    def decide(self, view: View) -> Plan | list[Embedding]:
        network, count = view.network, len(view.applications)
        chosen = view.rng.choice(count, view.rng.integers(1, count, endpoint=True), replace=False)
        no_more = np.empty((0, len(network.nodes))), np.empty((0, len(network.devices)))
        problem = self._problems.ahead(view, *no_more, time_limit_s=self.time_limit_s)
        try:
            p1 = forms.tight(problem, survey_if_sound(problem))
            for name, runs, r in zip(p1.stages, p1.runs[0], p1.ledger.stage["app"], strict=True):
                p1.require(runs == int(r in chosen and problem.wanted[0, r]), "drawn", 0, name)
            schedule, _ = Solver(p1).run(self.budget)
        except OutOfTime:
            return []
        if schedule is None or not view.rules:
            return [] if schedule is None else problem.embeddings(schedule.places, 0)
        problem.enter(schedule.places, 0, plan := view.plan(), mend=True)
        return plan
