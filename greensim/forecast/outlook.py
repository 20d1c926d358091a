"""Keeps a forecaster trained through a run, and checks what it predicts."""

import copy

import numpy as np

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.forecast.base import Forecaster

# A history that is still filling up is learnt again each time that it has grown by this factor.
_GROWTH = 1.25


class Outlook:
    """Forecasts one quantity, with its own copy of the forecaster."""

    def __init__(self, forecaster: Forecaster, slot_s: float, retrain_every: int) -> None:
        self._forecaster = copy.deepcopy(forecaster)
        self._slot_s, self._retrain_every = slot_s, retrain_every
        self._trained_in = self._trained_on = 0

    def ahead(self, history: Array, slot: int, steps: int, rng: np.random.Generator) -> Array:
        if not history.shape[1]:
            return np.zeros((steps, 0))
        known = len(history) - int(np.isnan(history).sum(axis=0).max())
        if (
            known >= self._trained_on * _GROWTH
            or 0 < self._retrain_every <= slot - self._trained_in
        ):
            self._forecaster.fit(history, self._slot_s, rng)
            self._trained_in, self._trained_on = slot, known
        if steps == 0:
            return history[:0]
        values = np.asarray(self._forecaster.predict(history, steps, rng), float)
        if values.shape != (steps, history.shape[1]) or np.isnan(values).any():
            raise InputError(
                f"{type(self._forecaster).__name__}.predict must return an array of shape "
                f"{(steps, history.shape[1])} without NaN. It returned shape {values.shape}."
            )
        return np.maximum(values, 0.0)
