"""The slots in which the applications are wanted, as far as their `wanted_slots` say."""

import numpy as np

from greensim.arrays import Array
from greensim.model.ledger import Ledger
from greensim.model.network import Network

# All applications share one number line, on which their slots start this far apart. No run is this
# long, so they never overlap.
_APART = 2**40


class Windows:
    def __init__(self, network: Network) -> None:
        always, applications = ((1, _APART - 1),), network.applications
        self._origins = _APART * np.arange(len(applications))
        ranges = [
            (origin + first, last + 1 - first)
            for origin, each in zip(self._origins, applications, strict=True)
            for first, last in (always if each.wanted_slots is None else each.wanted_slots)
        ]
        self._starts, self._lengths = np.array([(-1, 0), *ranges]).T
        self._before = self._lengths.cumsum() - self._lengths

    def _up_to(self, slots: Array | int) -> Array:
        """Return a running count of wanted slots.

        Only differences between two counts have meaning.
        """
        places = np.add.outer(slots, self._origins)
        k = self._starts.searchsorted(places, "right") - 1
        return self._before[k] + np.minimum(places + 1 - self._starts[k], self._lengths[k])

    def count(self, first: int, last: int) -> Array:
        """For each application, in how many of these slots it is wanted."""
        return self._up_to(last) - self._up_to(first - 1)

    def table(self, first: int, slots: int) -> Array:
        """(slot, application): whether it is wanted, in that many slots from the `first`."""
        return np.diff(self._up_to(np.arange(first - 1, first + slots)), axis=0) > 0

    def left(self, slot: int) -> Array:
        """For each application, how many more slots its present range has after this one."""
        places = slot + self._origins
        k = self._starts.searchsorted(places, "right") - 1
        return np.maximum(self._starts[k] + self._lengths[k] - 1 - places, 0)


def wanted_in(ledger: Ledger, out: Array) -> Array:
    """Return whether each application is wanted, by (slot, application), from the outages."""
    unwanted = out[:, ledger.app["column"][0] :]
    return ~unwanted if unwanted.shape[1] else np.ones((len(out), len(ledger.app)), bool)
