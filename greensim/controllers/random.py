"""Random (Section VIII-A)."""

from dataclasses import dataclass

import numpy as np

from greensim.controllers import fields
from greensim.controllers.base import Controller
from greensim.controllers.problems import Problems
from greensim.controllers.view import View
from greensim.model.network import Network
from greensim.model.plan import Embedding
from greensim.optimum.budget import Budget
from greensim.optimum.cpsat import solver
from greensim.optimum.cpsat.size import check_size
from greensim.optimum.cpsat.tight import tight_model
from greensim.optimum.supply import survey


@dataclass
class Random(Controller):
    """Draws some applications, and runs them all if CP-SAT finds a way, else none."""

    budget: fields.Work = 1.0
    time_limit_s: fields.TimeLimit = None

    history_slots = 0

    def prepare(self, network: Network, slots: int) -> None:
        check_size(network, 1, "tight", "random: applications.count")

    def start(self, view: View) -> None:
        self._problems = Problems(view)

    def decide(self, view: View) -> list[Embedding]:
        network, count = view.network, len(view.applications)
        chosen = view.rng.choice(count, view.rng.integers(1, count, endpoint=True), replace=False)
        no_more = np.empty((0, len(network.nodes))), np.empty((0, len(network.devices)))
        problem = self._problems.ahead(*no_more)
        encoding = tight_model(problem, survey(problem))
        for r, served in enumerate(encoding.serve[0]):
            encoding.model.add(served == int(r in chosen))
        schedule, _ = solver.run(encoding, self.budget, Budget(self.budget, 0, self.time_limit_s))
        return [] if schedule is None else problem.embeddings(schedule, 0)
