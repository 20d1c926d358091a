"""The interface between a controller and a forecaster."""

import numpy as np

from greensim.arrays import Array


class Forecaster:
    """Predicts several series at once: the harvest of every node, or the gain of every device.

    Derive a class from this one. Only `predict` is required. Each array has a row for each slot,
    oldest first, and a column for each series. Unknown slots before the run are NaN. The last row
    is never NaN.
    """

    def fit(self, history: Array, slot_s: float, rng: np.random.Generator) -> None:
        """Learn from the `history`, whose slots are `slot_s` seconds long.

        greensim calls this again at each retraining, and from time to time while a short history is
        still growing.
        """

    def predict(self, recent: Array, steps: int, rng: np.random.Generator) -> Array:
        """Return the forecast for the `steps` slots that follow `recent`, with a row for each."""
        raise NotImplementedError(f"{type(self).__name__} needs a method predict")
