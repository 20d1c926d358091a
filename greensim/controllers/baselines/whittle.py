"""The Whittle index: the fee at which running and waiting are equally good for one application.

Kadota, Sinha, Uysal-Biyikoglu, Singh and Modiano, "Scheduling Policies for Minimizing Age of
Information in Broadcast Wireless Networks", IEEE/ACM Transactions on Networking 26(6), 2018.
"""

import numpy as np

from greensim.controllers.baselines.index import IndexPolicy


class Whittle(IndexPolicy):
    """Serves in order of p w h (h + 2/p - 1), for chance of success p, weight w and age h."""

    def index(self, ages: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return ages * (chances * (ages - 1) + 2)
