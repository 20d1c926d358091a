"""GMMPre (Section VIII-A)."""

from dataclasses import dataclass

import numpy as np

from greensim.controllers import fields
from greensim.controllers.base import Controller
from greensim.controllers.registry import as_forecaster
from greensim.controllers.view import View
from greensim.forecast.outlook import Outlook
from greensim.model.plan import Plan


@dataclass
class GmmPre(Controller):
    """Runs GreedyOL on estimated charge: the last true level plus the mean forecast harvest."""

    window: fields.Window = 8
    forecaster: fields.ForecasterChoice = "gmm"
    history_slots: fields.History = 500
    retrain_every: fields.Retraining = 0

    def start(self, view: View) -> None:
        forecaster = as_forecaster(self.forecaster)
        self._harvests = Outlook(forecaster, view.network.slot_s, self.retrain_every)
        self._efficiency = np.array([node.charge_efficiency for node in view.network.nodes])
        self._plan = view.plan()

    def decide(self, view: View) -> Plan:
        arrivals_j = self._harvests.ahead(view.past_harvests_j(), view.slot, self.window, view.rng)
        plan = view.plan(reuse=self._plan)
        plan.clear(view.previous_levels_j + self._efficiency * arrivals_j.mean(axis=0))
        plan.fill(first_fit=True)
        return plan
