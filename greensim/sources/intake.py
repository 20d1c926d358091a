"""What a battery may be offered of its panel's yield: up to a limit, and nothing in the cold."""

from collections.abc import Sequence

import numpy as np

from greensim.arrays import Array
from greensim.model.network import Network
from greensim.sources.nature import Feed, Field

KELVIN = 273.15


class Intake(Field):
    """`air` has the temperature in kelvins, for the nodes that mind it."""

    def __init__(self, network: Network, panels: Sequence[Feed], air: Sequence[Feed]) -> None:
        nodes = network.nodes
        super().__init__(len(nodes), panels)
        self._air, self._minding = Field(len(nodes), air), [n for feed in air for n in feed.columns]
        # A slot's mean comes from a running sum, which must not make 0 °C look a little colder.
        self._least_k = (
            np.array([nodes[n].no_charge_below_c for n in self._minding], float) + KELVIN - 1e-6
        )
        self._most_j = np.array([node.charge_limit_w * network.slot_s for node in nodes])

    def take(self, slots: int) -> Array:
        given_j = super().take(slots)
        taken_j = self._taken(given_j, self._air.take(slots))
        self.refused_j = np.subtract(
            given_j, taken_j, out=np.zeros_like(given_j), where=given_j > taken_j
        )
        return taken_j

    def history(self, slots: int) -> Array:
        return self._taken(super().history(slots), self._air.history(slots))

    def _taken(self, given_j: Array, air_k: Array) -> Array:
        taken_j, cold = np.minimum(given_j, self._most_j), np.zeros(given_j.shape, bool)
        cold[:, self._minding] = air_k[:, self._minding] < self._least_k
        return np.where(cold, 0.0, taken_j)
