"""Round robin: a policy that takes no account of ages, weights or losses.

It is optimal for one upload a slot if the weights are equal and no upload is lost: Kadota et al.,
IEEE/ACM Transactions on Networking 26(6), 2018.
"""

from greensim import Controller, Plan, View


class RoundRobin(Controller):
    """Serves the applications in turn. An application that must wait for energy keeps its turn."""

    history_slots = 0

    def start(self, view: View) -> None:
        self._plan = view.plan()
        self._queue = (-view.ages).argsort(kind="stable").tolist()

    def decide(self, view: View) -> Plan:
        view.plan(reuse=self._plan).fill(self._queue, hold=True)
        self._queue.sort(key=self._plan.delivering.tolist().__getitem__)
        return self._plan
