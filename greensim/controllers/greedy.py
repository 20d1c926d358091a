"""GreedyOL (Algorithm 2), as printed and with one change."""

from greensim.controllers.base import Controller
from greensim.controllers.view import View
from greensim.model.plan import Plan


class GreedyOl(Controller):
    """Serves the oldest application first, each VNF on the first host with room (Algorithm 2)."""

    history_slots = 0
    _hold = False

    def start(self, view: View) -> None:
        self._plan = view.plan()

    def decide(self, view: View) -> Plan:
        view.plan(reuse=self._plan).fill(first_fit=True, hold=self._hold)
        return self._plan


class GreedyOlHold(GreedyOl):
    """Runs GreedyOL, but stops for the slot at the first application that must wait for energy."""

    _hold = True
