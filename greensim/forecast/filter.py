"""A forecaster for weather that stays in one state for many slots, and then jumps."""

import numpy as np

from greensim.arrays import Array
from greensim.forecast.base import Forecaster
from greensim.jit import kernel

# The median of |a - b| for two standard normal draws.
_MEDIAN_STEP = 0.9539
# The prior odds of a jump in one slot. Higher follows a change sooner, but also follows noise.
_JUMP_CHANCE = 0.02
# The rows of the state: the estimated level, its variance, the variance of the noise, and the mean
# and variance of the whole history.
LEVEL, DOUBT, NOISE, MEAN, SPREAD = range(5)


@kernel
def _track(state: Array, rows: Array) -> None:
    """Run a Kalman filter on a level that either stays or jumps.

    The estimates for the two cases are merged after each slot.
    """
    for t in range(len(rows)):
        for k in range(rows.shape[1]):
            seen, level, noise = rows[t, k], state[LEVEL, k], state[NOISE, k]
            if np.isnan(seen):
                continue
            if noise == 0 or not np.isfinite(seen + level):
                state[LEVEL, k], state[DOUBT, k] = seen, noise
                continue
            near, far = state[DOUBT, k] + noise, max(state[SPREAD, k], 100 * noise)
            odds = _JUMP_CHANCE * np.sqrt(near / far)
            odds *= np.exp(
                min((seen - level) ** 2 / near - (seen - state[MEAN, k]) ** 2 / far, 600) / 2
            )
            jumped, gain = odds / (1 + odds), state[DOUBT, k] / near
            stayed = level + gain * (seen - level)
            state[LEVEL, k] = stayed + jumped * (seen - stayed)
            state[DOUBT, k] = jumped * noise + (1 - jumped) * (
                gain * noise + jumped * (seen - stayed) ** 2
            )


class StateFilter:
    """Estimates each series' present level without its noise.

    It learns the noise from a history, and then follows new rows.
    """

    def __init__(self, history: Array) -> None:
        known = np.isfinite(history)
        values, counts = np.where(known, history, 0.0), np.maximum(known.sum(axis=0), 1)
        pairs = known[1:] & known[:-1]
        steps = np.where(pairs, np.abs(np.diff(values, axis=0)), np.inf)
        steps = np.sort(np.vstack([steps, np.full(history.shape[1], np.inf)]), axis=0)
        median = steps[pairs.sum(axis=0) // 2, np.arange(history.shape[1])]
        self._state = state = np.full((5, history.shape[1]), np.nan)
        state[NOISE] = np.where(np.isfinite(median), median / _MEDIAN_STEP, 0.0) ** 2
        state[MEAN] = values.sum(axis=0) / counts
        state[SPREAD] = ((values - state[MEAN]) ** 2 * known).sum(axis=0) / counts
        self.follow(history)

    def follow(self, rows: Array) -> None:
        _track(self._state, np.array(rows, float, order="C"))

    @property
    def level(self) -> Array:
        return self._state[LEVEL]

    @property
    def spread(self) -> Array:
        """The standard deviation of the next value, if the state lasts."""
        return np.sqrt(self._state[NOISE] + self._state[DOUBT])


class FilterForecaster(Forecaster):
    """Estimates the present level of each series without its noise, and predicts that it lasts."""

    def predict(self, recent: Array, steps: int, rng: np.random.Generator) -> Array:
        return np.tile(StateFilter(recent).level, (steps, 1))
